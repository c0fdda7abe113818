"""Drawing every input, and building each draw's survival and breeding by age."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import expit

from bayes_stock.errors import InputError
from bayes_stock.family.protocol import Array
from bayes_stock.life_history.curves import VON_BERTALANFFY, Curve
from bayes_stock.life_history.demography_file import GROWTH_KEYS, DemographyAnalysis
from bayes_stock.life_history.matrix import Schedule
from bayes_stock.life_history.mortality import ESTIMATORS, Traits
from bayes_stock.life_history.specimens import OLDEST
from bayes_stock.scenario.priors import Prior

MOST_DRAW_YEARS = 4_000_000


@dataclass(frozen=True)
class LifeTable:
    """Arrays are (draw, age). `inputs` has each single input as drawn, under its key."""

    inputs: dict[str, Array]
    curves: dict[str, Curve]
    mortality: dict[str, Array]
    schedules: dict[str, Schedule]
    litter: Array
    notices: tuple[str, ...]


def _has_distribution(value: Any) -> bool:
    if isinstance(value, dict):
        return "dist" in value or any(map(_has_distribution, value.values()))
    return isinstance(value, list) and any(map(_has_distribution, value))


class _Draws:
    """Columns of draws. Each key has its own stream, so changing one input moves no other."""

    def __init__(self, analysis: DemographyAnalysis) -> None:
        self.analysis, self.settings = analysis, analysis.settings
        mortality = self.settings.mortality
        varies = (
            analysis.growth is not None
            or _has_distribution(self.settings.as_document())
            or (len(mortality.estimators or ()) > 1 and mortality.combine == "draw")
        )
        self.count = self.settings.draws if varies else 1
        self.inputs: dict[str, Array] = {}
        self.notices: list[str] = []
        self.uniform = cache(self._uniform)

    def _uniform(self, key: str) -> Array:
        return np.random.default_rng([self.settings.seed, *key.encode()]).random((self.count, 1))

    def draw(self, key: str, value: float | Prior) -> Array:
        if not isinstance(value, Prior):
            return np.full((self.count, 1), value)
        if (lost := 1 - np.ptp(value.distribution().cdf(value.support))) > 0.01:
            low, high = value.support
            self.notices.append(
                f"{key} is cut to {low:g} to {high:g}, which removes {lost:.0%} of it."
            )
        return value.quantile(self.uniform(key))

    def keep(self, key: str, column: Array) -> Array:
        self.inputs[key] = column[:, 0]
        return column

    def setting(self, section: str, key: str) -> Any:
        value = getattr(getattr(self.settings, section), key)
        return (
            None
            if value is None
            else self.keep(f"{section}.{key}", self.draw(f"{section}.{key}", value))
        )

    def trait(self, sex: str, key: str) -> Any:
        owner = self.settings.owner(sex, key)
        return None if owner is None else self.keep(f"{sex}.{key}", self.setting(owner, key))

    def by_age(self, key: str, values: tuple[Any, ...], ages: int) -> Array:
        """A value for each age from 0, the last one repeated."""
        columns = np.hstack([self.draw(f"{key}.{age}", value) for age, value in enumerate(values)])
        if len(values) == 1:
            self.keep(key, columns)
        return columns[:, np.minimum(np.arange(ages), len(values) - 1)]

    def fitted(self, sex: str, key: str, draws: Array, model: str) -> Array:
        """Posterior draws in an order that a model's parameters share, so they stay joint."""
        order = np.random.default_rng([self.settings.seed, *model.encode()]).permutation(len(draws))
        return self.keep(f"{sex}.{key}", draws[np.resize(order, self.count), None])


def life_table(analysis: DemographyAnalysis) -> LifeTable:
    draws, reproduction = _Draws(analysis), analysis.settings.reproduction
    traits = {sex: _traits(draws, sex) for sex in analysis.sexes}
    oldest = max(each.longevity.max() for each, _ in traits.values())
    if not oldest <= OLDEST or draws.count * oldest > MOST_DRAW_YEARS:
        raise InputError(
            f"longevity: reaches {oldest:.0f} years in some draws. The limits are {OLDEST} years, "
            f"and {MOST_DRAW_YEARS:,} draws times years; give longevity an upper bound, or "
            "lower draws"
        )
    ages = np.arange(np.ceil(max(oldest, 1)) + 1, dtype=float)
    cycle, delay, female = (
        draws.setting("reproduction", key)
        for key in ("cycle", "years_to_first_birth", "fraction_female")
    )
    mortality, schedules = {}, {}
    for sex, (own, slope) in traits.items():
        mortality[sex] = _mortality(draws, sex, own, ages)
        # A fish aged a at the census breeds at a + 1 if it was mature `delay` years before that.
        # A fraction of a year counts as that share of an age class, at both ends of life.
        since = ages + 1 - delay - own.age_at_maturity
        mature = np.clip(since + 1, 0, 1) if slope is None else expit(slope * since)
        alive = np.clip(own.longevity - ages, 0, 1)
        share, rest = (female, cycle) if sex == "female" else (1 - female, 1)
        survival = np.exp(-mortality[sex]) * (alive > 0)
        schedules[sex] = Schedule(share, survival, mature * alive / rest)
    litter = draws.by_age("reproduction.litter_size", reproduction.litter_size, len(ages) + 1)[
        :, 1:
    ]
    curves = {sex: own.curve for sex, (own, _) in traits.items() if own.curve is not None}
    return LifeTable(draws.inputs, curves, mortality, schedules, litter, tuple(draws.notices))


def _traits(draws: _Draws, sex: str) -> tuple[Traits, Array | None]:
    """A sex's traits, and the slope of its maturity curve unless maturity is knife-edged."""
    analysis, curve = draws.analysis, None
    if analysis.growth is not None:
        fitted = analysis.growth.curve(sex)
        values = (analysis.growth.centimetres() * fitted.L_inf, fitted.k, fitted.t0)
        pairs = zip(GROWTH_KEYS, values, strict=True)
        curve = Curve(fitted.form, *(draws.fitted(sex, *pair, "growth") for pair in pairs))
    elif analysis.has_curve(sex):
        curve = Curve(VON_BERTALANFFY, *(draws.trait(sex, key) for key in GROWTH_KEYS))
    longevity = draws.trait(sex, "longevity")
    if longevity is None and curve is not None:
        longevity = draws.keep(f"{sex}.longevity", curve.longevity)
    slope = draws.trait(sex, "maturity_slope")
    if ogive := analysis.fitted_ogive(sex):
        maturity = draws.fitted(sex, "age_at_maturity", ogive[0], "maturity")
        if analysis.settings.owner(sex, "maturity_slope") != sex:
            slope = draws.fitted(sex, "maturity_slope", ogive[1], "maturity")
    else:
        maturity = draws.trait(sex, "age_at_maturity")
    weight_a, weight_b = (draws.trait(sex, key) for key in ("weight_a", "weight_b"))
    target, span = draws.setting("mortality", "target"), analysis.settings.mortality.target_ages
    return Traits(curve, longevity, maturity, weight_a, weight_b, target, span), slope


def _mortality(draws: _Draws, sex: str, traits: Traits, ages: Array) -> Array:
    settings, tables = draws.settings, draws.analysis.tables
    if settings.mortality.estimators:
        rates = _estimated(draws, sex, traits, ages)
    else:
        if owner := settings.owner(sex, "mortality"):
            key, given = f"{owner}.mortality", getattr(settings, owner).mortality
        else:
            column = tables["mortality"].get(sex, tables["mortality"]["female"])
            key, given = f"{sex}.mortality", tuple(column.dropna())
        rates = draws.by_age(key, given, len(ages))
        if 1 < len(given) < np.median(traits.longevity):
            draws.notices.append(
                f"The {sex} mortality at age {len(given) - 1} is used for all older ages."
            )
    rates = rates * draws.setting("mortality", "multiplier")
    if (first := draws.setting("mortality", "first_year_survival")) is not None:
        rates[:, :1] = -np.log(first)
    if not np.isfinite(rates).all():
        raise InputError(
            f"mortality.estimators: in {1 - np.isfinite(rates).all(axis=1).mean():.1%} of the "
            f"draws the {sex} curve has no length at a young age. Keep t0 below 0; for estimators "
            "by weight, mid_year = true or first_year_survival may be enough"
        )
    return rates


def _estimated(draws: _Draws, sex: str, traits: Traits, ages: Array) -> Array:
    settings = draws.settings.mortality
    names = settings.estimators or ()
    # One estimator serves both sexes and all ages of a draw.
    drawn = (draws.uniform("mortality.estimators") * len(names)).astype(int)
    combined = np.full((draws.count, len(ages)), np.inf if settings.combine == "lowest" else 0.0)
    for position, name in enumerate(names):
        age = ages + 0.5 * (settings.mid_year and "target" not in ESTIMATORS[name].needs)
        with np.errstate(all="ignore"):
            rates = ESTIMATORS[name].rate(traits, age)
        if "birth" in ESTIMATORS[name].needs:
            rates = np.where(traits.curve.length(age) > 0, rates, np.nan)
        if settings.combine == "lowest":
            combined = np.minimum(combined, rates)
        elif settings.combine == "mean":
            combined += rates / len(names)
        else:
            combined = np.where(drawn == position, rates, combined)
    if traits.curve is not None and traits.weight_a is not None and traits.weight_b is not None:
        length, grams = np.median(traits.curve.L_inf), np.median(traits.grams(np.inf))
        # Fulton's condition is near 1 for most fish, and 0.1 for eels.
        if not 0.03 < 100 * grams / length**3 < 10:
            raise InputError(
                f"{sex}.weight_a: a fish of {length:.3g} cm would weigh {grams / 1000:.3g} kg. "
                "Give weight_a and weight_b for kg from cm"
            )
    return combined
