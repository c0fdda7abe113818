"""How the recruits are shared among settlements, areas, growth patterns, platoons and sexes."""

import numpy as np
import pytensor.tensor as pt

from bayes_stock.age.layout import Layout
from bayes_stock.age.parameters.values import Parameters
from bayes_stock.age.periods import ByPeriod
from bayes_stock.age.terms import Positions, data
from bayes_stock.scenario.age import AgeSettings
from bayes_stock.scenario.age.structure import covered


def female_shares(layout: Layout, patterns: Positions) -> list[str]:
    paths = ["model.fraction_female", *layout.sections("fraction_female")[1:]]
    return [paths[pattern] for pattern in patterns]


def recruit_share(settings: AgeSettings, layout: Layout, parameters: Parameters) -> ByPeriod:
    """The log shares of a group's settlement, area and growth pattern add up."""
    groups, model = layout.groups, settings.model
    settlement = np.full((len(model.timings), len(layout.areas), len(layout.patterns)), -1)
    for number, entry in enumerate(model.settlements):
        places = covered(entry.area, layout.areas), covered(entry.pattern, layout.patterns)
        settlement[np.ix_([model.timings.index((entry.month, entry.age))], *places)] = number
    numbers = settlement[groups.settlement, groups.area, groups.pattern]
    factors = (
        [f"model.settlements.{number}" for number in numbers],
        [f"area.{layout.areas[area]}" for area in groups.area],
        [f"growth_pattern.{layout.patterns[pattern]}" for pattern in groups.pattern],
    )
    keys = [[parameters.optional(f"{path}.log_share", 0.0) for path in paths] for paths in factors]
    females = female_shares(layout, groups.pattern) if len(layout.sexes) == 2 else []
    years, period = parameters.periods({*keys[0], *keys[1], *keys[2], *females})
    logs = parameters.take("log_share", keys, years[:, None, None]).sum(axis=1)
    given = (numbers >= 0) | (not model.settlements)
    if settings.platoons:
        given = given * np.take(settings.platoons.shares, groups.platoon - groups.platoon.min())
    shares = pt.exp(logs) * data("given_share", given)
    if females:
        female = parameters.take("fraction_female", females, years[:, None])
        shares *= pt.switch(data("is_female", groups.sex == 0), female, 1 - female)
    return ByPeriod(shares / shares.sum(axis=1, keepdims=True), period)
