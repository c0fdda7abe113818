"""Maturity, and the spawning output of one fish."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayes_stock.age.layout import Layout
from bayes_stock.age.parameters.values import Parameters
from bayes_stock.age.periods import ByPeriod, distinct
from bayes_stock.age.processes.growth import Growth
from bayes_stock.age.processes.settlement import female_shares
from bayes_stock.age.terms import Positions, Tensor, data
from bayes_stock.scenario.age import AgeSettings
from bayes_stock.scenario.age.weights import GivenWeights


class Reproduction(NamedTuple):
    """The fields of `Biology` that have these names."""

    maturity_at_length: ByPeriod | None
    maturity: ByPeriod | None
    fecundity: ByPeriod
    female_fecundity: ByPeriod


def build_reproduction(
    settings: AgeSettings,
    layout: Layout,
    parameters: Parameters,
    growth: Growth,
    at_length: ByPeriod,
    given: GivenWeights | None,
) -> Reproduction:
    """`at_length` is the weight at length, and `given` has any empirical weights by morph."""
    years, morphs = np.arange(len(layout.years)), layout.morphs
    mature_lengths = maturity = None
    if given is not None and given.fecundity is not None:
        fecundity = ByPeriod(data("fecundity_by_year", given.fecundity), years)
    elif settings.fecundity.form == "at-age":
        values = [settings.of_pattern(pattern, "fecundity").values for pattern in morphs.pattern]
        fecundity = ByPeriod(data("fecundity_at_age", [values]), 0 * years)
    else:
        mature_lengths, maturity, fecundity = _from_curves(
            settings, layout, parameters, growth, at_length
        )

    spawners = data("is_spawner", np.outer(morphs.sex == 0, np.ones(len(layout.ages))))
    if len(layout.sexes) == 1 and settings.model.female_spawners_only:
        spawners *= parameters.column("fraction_female", female_shares(layout, morphs.pattern))
    females = both = ByPeriod(fecundity.table * spawners, fecundity.row)
    if settings.sex_change and settings.sex_change.male_spawning_share:
        if given is None or given.spawning is None:
            season = layout.spawning[0]
            first, period = distinct(growth.period, at_length.row[:, season])
            means = growth.mean_at_age(
                at_length.at(first, season), first, season * layout.subseasons
            )
            both = _with_males(settings, layout, females, ByPeriod(means, period))
        else:
            males = ByPeriod(data("spawning_weight", given.spawning), years)
            both = _with_males(settings, layout, females, males)
    return Reproduction(mature_lengths, maturity, both, females)


def _with_males(
    settings: AgeSettings, layout: Layout, females: ByPeriod, weight: ByPeriod
) -> ByPeriod:
    """A male adds a share of his weight at the start of the season of spawning."""
    assert settings.sex_change is not None
    # A year class that is spawned in that very season cannot be among its own parents.
    parents = (layout.ages > 0) | (settings.model.conventions == "stock-synthesis")
    share = settings.sex_change.male_spawning_share * np.outer(layout.morphs.sex, parents)
    years, period = distinct(females.row, weight.row)
    return ByPeriod(females.at(years) + data("male_share", share) * weight.at(years), period)


def _from_curves(
    settings: AgeSettings, layout: Layout, parameters: Parameters, growth: Growth, weight: ByPeriod
) -> tuple[ByPeriod | None, ByPeriod, ByPeriod]:
    """Maturity by length and by age, and fecundity."""
    own = parameters.periods(parameters.under(*layout.sections("maturity", "fecundity"))).row
    season, moment = layout.spawning[0], layout.spawning_moment
    years, period = distinct(growth.period, weight.row[:, season], own)
    lengths, by_strain = data("length_midpoints", layout.lengths), weight.at(years, season)
    by_length, by_age = _maturity(settings, layout, parameters, lengths, years)
    output = _output_at_length(
        settings.fecundity.form, layout, parameters, lengths, by_strain, years
    )
    mature = pt.ones_like(by_strain) * (1.0 if by_length is None else by_length)
    maturity, fecundity = (
        ByPeriod(by_age * growth.mean_at_age(values, years, moment), period)
        for values in (mature, mature * output)
    )
    return None if by_length is None else ByPeriod(mature[:, 0], period), maturity, fecundity


def _maturity(
    settings: AgeSettings, layout: Layout, parameters: Parameters, lengths: Tensor, years: Positions
) -> tuple[Tensor | None, Tensor]:
    """The two factors of maturity: by strain and length, if any, and by morph and age."""
    given = settings.maturity
    assert given is not None
    by_length = "length" in given.form
    if given.form.endswith("logistic"):
        paths = layout.by_strain if by_length else layout.by_morph
        midpoint, slope = (
            parameters.column(f"maturity_{key}", paths("maturity", key), years[:, None])
            for key in ("midpoint", "slope")
        )
        position = lengths if by_length else data("maturity_ages", layout.ages)
        mature = pt.sigmoid((-slope if given.reversed_slope else slope) * (position - midpoint))
    else:
        patterns = layout.strains[1] if by_length else layout.morphs.pattern
        mature = data(
            "maturity_values", [settings.of_pattern(i, "maturity").values for i in patterns]
        )
    old_enough = data("old_enough_to_spawn", layout.ages >= given.first_age)
    return (mature, old_enough) if by_length else (None, mature * old_enough)


def _output_at_length(
    form: str,
    layout: Layout,
    parameters: Parameters,
    length: Tensor,
    weight: Tensor,
    years: Positions,
) -> Tensor:
    """The spawning output of a mature female."""
    a, b = (
        parameters.column(f"fecundity_{k}", layout.by_strain("fecundity", k), years[:, None])
        for k in "ab"
    )
    if form == "per-weight":
        return weight * (a + b * weight)
    size = length if form.startswith("length") else weight
    return a * size**b if form.endswith("power") else pt.maximum(a + b * size, 0.0)
