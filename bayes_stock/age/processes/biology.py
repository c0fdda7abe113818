"""The fish, whatever is caught: their growth, mortality, weight and fecundity."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayes_stock.age.layout import Layout
from bayes_stock.age.parameters.values import Parameters
from bayes_stock.age.periods import ByPeriod, distinct
from bayes_stock.age.processes.growth import Growth
from bayes_stock.age.processes.mortality import natural_mortality
from bayes_stock.age.processes.reproduction import build_reproduction
from bayes_stock.age.processes.settlement import recruit_share
from bayes_stock.age.terms import Tensor, data
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.weights import GivenWeights, given_weights


@dataclass(frozen=True)
class Biology:
    """Each table's rows are by year, unless it says otherwise."""

    growth: Growth
    natural_mortality: ByPeriod  # (season, morph, age)
    weight_at_length: ByPeriod  # (strain, length), with rows by year and season
    sampled_weight: ByPeriod  # the same, as indices and samples weigh their fish
    weight: ByPeriod  # (morph, age) on 1 January
    maturity_at_length: ByPeriod | None  # (length,) of the first pattern, if it goes by length
    maturity: ByPeriod | None  # (morph, age), unless fecundity is given with maturity included
    fecundity: ByPeriod  # (morph, age): the spawning output of one fish, mature or not
    female_fecundity: ByPeriod  # the same without the males, who may count where sex changes
    recruit_share: ByPeriod  # (group,)
    given_weight: Array | None  # (fleet, year, season, morph, age) of the catch, if it is empirical


def build_biology(
    scenario: Scenario, layout: Layout, parameters: Parameters, plus_share: Tensor | None = None
) -> Biology:
    settings, years = scenario.settings, np.arange(len(layout.years))
    spreads = bool(settings.model.report_spread), bool(settings.model.shared_spread)
    growth = Growth(settings.growth, layout, parameters, plus_share, *spreads)
    at_length = _weight_at_length(layout, parameters)
    given = _given_weights(scenario, layout)
    if given is None:
        first, period = distinct(growth.period, at_length.row[:, 0])
        weight = ByPeriod(growth.mean_at_age(at_length.at(first, 0), first, 0), period)
    else:
        weight = ByPeriod(data("weight_at_age", given.start), years)
    reproduction = build_reproduction(settings, layout, parameters, growth, at_length, given)
    sampled = at_length
    if settings.model.conventions == "stock-synthesis" and len(layout.patterns) > 1:
        sampled = _weight_at_length(layout, parameters, first_pattern=True)
    return Biology(
        growth=growth,
        natural_mortality=natural_mortality(settings, layout, parameters, growth),
        weight_at_length=at_length,
        sampled_weight=sampled,
        weight=weight,
        maturity_at_length=reproduction.maturity_at_length,
        maturity=reproduction.maturity,
        fecundity=reproduction.fecundity,
        female_fecundity=reproduction.female_fecundity,
        recruit_share=recruit_share(settings, layout, parameters),
        given_weight=None if given is None else given.catch,
    )


def _given_weights(scenario: Scenario, layout: Layout) -> GivenWeights | None:
    """The empirical weights by morph."""
    if (given := given_weights(scenario.settings, scenario.tables)) is None:
        return None
    at = (..., layout.morphs.sex, layout.morphs.pattern, layout.morphs.settlement, slice(None))
    return GivenWeights._make(None if values is None else values[at] for values in given)


def _weight_at_length(
    layout: Layout, parameters: Parameters, first_pattern: bool = False
) -> ByPeriod:
    """With `first_pattern`, every pattern has the weights of the first."""
    paths, seasons = parameters.under(*layout.sections("weight")), np.arange(len(layout.seasons))
    seasonal = any("seasonal" in path for path in paths)
    first, row = distinct(parameters.periods(paths).row[:, None], seasons * seasonal)
    year, season = np.divmod(first, len(seasons))

    def paths_of(key: str) -> list[str]:
        own, count = layout.by_strain("weight", key), len(layout.patterns)
        return [own[sex * count] for sex in layout.strains[0]] if first_pattern else own

    def take(key: str) -> Tensor:
        values = parameters.column(f"weight_{key}", paths_of(key), year[:, None])
        if not seasonal:
            return values
        by_season = [paths_of(f"seasonal_log_{key}.{i}") for i in season]
        effects = [[parameters.optional(path, 0.0) for path in sexes] for sexes in by_season]
        return values * pt.exp(parameters.take("seasonal_weight", effects))[..., None]

    return ByPeriod(take("a") * data("length_midpoints", layout.lengths) ** take("b"), row)
