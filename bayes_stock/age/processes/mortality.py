"""Natural mortality by season, morph and age."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_stock.age.layout import Layout
from bayes_stock.age.parameters.values import Parameters
from bayes_stock.age.periods import ByPeriod, distinct
from bayes_stock.age.processes.growth import Growth
from bayes_stock.age.terms import Positions, Tensor, data, positions
from bayes_stock.family.protocol import Array
from bayes_stock.scenario.age import AgeSettings


def natural_mortality(
    settings: AgeSettings, layout: Layout, parameters: Parameters, growth: Growth
) -> ByPeriod:
    """A rate for each year, by season, morph and age."""
    given, paths = settings.mortality, parameters.under(*layout.sections("mortality"))
    years, period = parameters.periods(paths)
    # As in Stock Synthesis, M follows changes in growth only if it uses the ogive of maturity.
    if given.form == "maturity" and given.midpoint is None:
        years, period = distinct(
            period,
            growth.period,
            parameters.periods(parameters.under(*layout.sections("maturity"))).row,
        )

    def take(key: str) -> Tensor:
        own = layout.by_morph("mortality", key)
        return parameters.column(key, own, years[:, None, None])

    if given.form == "constant":
        shape = (len(layout.seasons), len(layout.morphs.sex), len(layout.ages))
        table = take("rate") * data("every_age", np.ones(shape))
    elif given.form == "at-age":
        table = data("mortality_at_age", _given_at_age(settings, layout)[None])
    elif given.form == "break-points":
        age, breaks = _age_at_season_start(layout), given.break_ages or ()
        table = sum(
            take(f"break_rates.{i}") * data("break_share", np.interp(age, breaks, unit))
            for i, unit in enumerate(np.eye(len(breaks)))
        )
    else:
        middles = layout.mid_season(np.arange(len(layout.seasons))).tolist()
        length = pt.stack([growth.mean(moment).at(years) for moment in middles], axis=1)
        if given.form == "lorenzen":
            table = take("rate") * _lorenzen(given, layout, growth, years, length)
        else:
            table = _by_maturity(settings, layout, parameters, take, years, length)
    return ByPeriod(table, period)


def _age_at_season_start(layout: Layout) -> Array:
    """By season, morph and age. Until it settles, age 0 is given the value of age 1."""
    age = layout.ages + (layout.season_starts[:, None] - layout.morphs.time_of_year)[..., None]
    age[..., 0] += _unsettled(layout)
    return age


def _unsettled(layout: Layout) -> np.ndarray:
    return np.arange(len(layout.seasons))[:, None] < layout.morphs.season


def _given_at_age(settings: AgeSettings, layout: Layout) -> Array:
    sections = [settings.of_pattern(pattern, "mortality") for pattern in layout.morphs.pattern]
    pairs = zip(sections, layout.morphs.sex, strict=True)
    rates = np.array([(own.male if male else own).at_age for own, male in pairs])
    if not settings.mortality.interpolated:
        return np.broadcast_to(rates, (len(layout.seasons), *rates.shape))
    into = layout.season_starts[:, None] - layout.morphs.time_of_year + _unsettled(layout)
    table = rates + into[..., None] * np.diff(rates, append=rates[:, -1:])
    table[..., 0] = np.where(_unsettled(layout), table[..., 1], table[..., 0])
    return table


def _lorenzen(
    given: Any, layout: Layout, growth: Growth, years: Positions, length: Tensor
) -> Tensor:
    """M inversely proportional to length (Lorenzen 2000), integrated over a year of growth."""
    values, period = growth.lengths.values, positions("growth_period", growth.lengths.period[years])
    exponent = values.k_at_age[..., -1:] * values.year_length
    exponent = -exponent if given.growth_year == "previous" else exponent
    gain = (growth.lengths.curve.asymptote * pt.expm1(exponent))[period][:, None]
    relative = pt.log1p(gain / length)
    if given.reference_ages is None:
        first = growth.mean(int(layout.mid_season(0))).table[0]
        reference = pt.log1p(gain / first[:, given.reference_age, None])
    else:
        youngest, oldest = given.reference_ages
        total = relative[..., youngest : oldest + 1].sum(axis=-1, keepdims=True)
        if oldest > layout.ages[-1]:
            total += _beyond_oldest(relative, oldest - int(layout.ages[-1]))
        reference = total / (oldest - youngest + 1)
    table = relative / reference
    if not _unsettled(layout).any():
        return table
    season = np.indices((len(layout.seasons), len(layout.morphs.sex), len(layout.ages)))
    season[0, ..., 0] = np.maximum(season[0, ..., 0], layout.morphs.season)
    return table[(slice(None), *(positions("settled_season", axis) for axis in season))]


def _beyond_oldest(relative: Tensor, years: int) -> Tensor:
    """The sum over ages past the oldest, as Stock Synthesis carries the last changes on."""
    last, before, earlier = (relative[..., age, None] for age in (-1, -2, -3))
    change, earlier_change = 2 - before / last, 2 - earlier / before
    ratio = 2 - earlier_change / change
    return last * change * (ratio ** np.arange(1, years + 1)).sum(axis=-1, keepdims=True)


def _by_maturity(
    settings: AgeSettings,
    layout: Layout,
    parameters: Parameters,
    take: Any,
    years: Positions,
    length: Tensor,
) -> Tensor:
    """A power of length in immature fish, and constant in mature ones (Maunder 2011)."""
    midpoint, slope = (
        take(key)
        if f"mortality.{key}" in parameters
        else parameters.column(key, layout.by_morph("maturity", key), years[:, None, None])
        for key in ("midpoint", "slope")
    )
    owner = settings.mortality if "mortality.slope" in parameters else settings.maturity
    slope = -slope if owner and owner.reversed_slope else slope
    first_age = (
        settings.maturity.first_age
        if settings.maturity
        else settings.mortality.first_mature_age or 0
    )
    mature = pt.sigmoid(slope * (length - midpoint)) * data("may_mature", layout.ages >= first_age)
    immature = take("rate") * (length / take("reference_length")) ** take("length_power")
    return immature + (take("mature_rate") - immature) * mature
