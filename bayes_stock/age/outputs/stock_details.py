"""The stock's biology, selectivity and numbers, for `details`.

What has no axis of years is that of the last year, its first season and the first settlement. What
is by sex is that of the first area and growth pattern and the middle platoon, except for numbers.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_stock.age.dynamics.recruitment import Parameters, recruits
from bayes_stock.age.dynamics.routes import open_ways
from bayes_stock.age.layout import Layout
from bayes_stock.age.outputs.kept import Variables
from bayes_stock.age.periods import ByPeriod
from bayes_stock.age.processes.deviations import bias_share, cohorts_of
from bayes_stock.age.processes.selectivity import DEAD, RETAINED, SELECTED
from bayes_stock.age.processes.transfers import movement, sex_change
from bayes_stock.age.stock import Stock
from bayes_stock.age.terms import Tensor

_CURVE_POINTS, _WIDE_POINTS = 61, 400
_BY_AGE = ("sex", "age")


def stock_details(stock: Stock) -> Variables:
    parts = (_biology, _selectivity, _history, _structure, _stock_and_recruitment)
    return {name: variable for part in parts for name, variable in part(stock).items()}


def stock_coords(stock: Stock) -> dict[str, Any]:
    scenario, layout = stock.history.scenario, stock.history.layout
    cohorts = cohorts_of(scenario)
    coords: dict[str, Any] = {}
    if len(layout.areas) > 1:
        coords |= {key: list(layout.areas) for key in ("area", "origin", "destination")}
    if len(layout.areas) > 1 or len(layout.patterns) > 1:
        coords["pattern"] = list(layout.patterns)
    if _has_morphs(layout):
        coords["morph"] = layout.morph_names
    return coords | {
        "year": layout.years,
        "season": np.arange(len(layout.seasons)) + 1,
        "sex": list(layout.sexes),
        "age": layout.ages,
        "length": layout.lengths,
        "fleet": list(layout.fleets),
        "varying": list(_varying(stock)),
        "cohort": cohorts.years,
        "period": ("cohort", cohorts.period),
        "estimated": ("cohort", cohorts.estimated),
        "bias_share": ("cohort", bias_share(scenario, cohorts, sampling=False)),
    }


def _varying(stock: Stock) -> dict[str, str]:
    """By label, the paths of the parameters that vary in time."""
    slots = stock.history.parameters.slots.items()
    return {slot.label.replace(".log_ratio", ""): path for path, slot in slots if slot.varying}


def _first_of_each_sex(stock: Stock, values: Tensor) -> Tensor:
    morphs = stock.history.layout.morphs
    return values[..., np.unique(morphs.sex, return_index=True)[1] + morphs.platoon.max(), :]


def _biology(stock: Stock) -> Variables:
    layout, biology = stock.history.layout, stock.history.biology
    growth, middle = biology.growth, int(layout.mid_season(0))
    start, mid = growth.mean(0).at(-1), growth.mean(middle).at(-1)
    by_group = {
        "mean_length": start,
        "length_sd": growth.sd_of(start, 0),
        "mid_year_mean_length": mid,
        "mid_year_length_sd": growth.sd_of(mid, middle),
        "weight": biology.weight.at(-1),
        "natural_mortality": biology.natural_mortality.at(-1)[0],
    }
    yearly = {
        "yearly_mean_length": growth.mean(0).at(),
        "yearly_weight": biology.weight.at(),
        "yearly_natural_mortality": biology.natural_mortality.at()[:, 0],
    }
    female = int(layout.morphs.platoon.max())
    key = _first_of_each_sex(stock, growth.keys(middle).at(-1).transpose(2, 0, 1)).transpose(
        1, 2, 0
    )
    variables: Variables = {
        **{name: (_BY_AGE, _first_of_each_sex(stock, v)) for name, v in by_group.items()},
        **{name: (("year", *_BY_AGE), _first_of_each_sex(stock, v)) for name, v in yearly.items()},
        "age_length_key": ((*_BY_AGE, "length"), key),
        "weight_at_length": (
            ("sex", "length"),
            biology.weight_at_length.at(-1, 0)[:: len(layout.patterns)],
        ),
        "fecundity": (("age",), biology.fecundity.at(-1)[female]),
        "yearly_fecundity": (("year", "age"), biology.fecundity.at()[:, female]),
    }
    if biology.maturity_at_length:
        variables["maturity_at_length"] = (("length",), biology.maturity_at_length.at(-1))
    if biology.maturity:
        variables["maturity"] = (("age",), biology.maturity.at(-1)[female])
    return variables


def _selectivity(stock: Stock) -> Variables:
    history = stock.history
    variables: Variables = {}
    layout, curves = history.layout, history.selectivity
    fleets, years = np.arange(len(layout.fleets)), np.arange(len(layout.years))
    for axis, (table, row) in (("length", curves.by_length), ("age", curves.by_age)):
        yearly = ByPeriod(table, row[SELECTED]).at()
        variables[f"{axis}_selectivity"] = (("fleet", "sex", axis), yearly[:, -1])
        variables[f"yearly_{axis}_selectivity"] = (("fleet", "year", "sex", axis), yearly)
        for name in ("retention", "discard_mortality"):
            if (row[RETAINED] != row[SELECTED]).any() and axis in getattr(curves, name):
                variables[f"{axis}_{name}"] = (
                    ("fleet", "year", "sex", axis),
                    getattr(curves, name)[axis].at(),
                )
    for name, part in (("selectivity", SELECTED), ("dead_selectivity", DEAD)):
        both = history.gear.at_age(part, fleets, years[-1], layout.mid_season(0), False)
        variables[name] = (("fleet", *_BY_AGE), _first_of_each_sex(stock, both.at()))
    if len(layout.seasons) > 1:
        middles = layout.mid_season(np.arange(len(layout.seasons)))
        both = history.gear.at_age(SELECTED, fleets[:, None], years[-1], middles, False)
        seasonal = _first_of_each_sex(stock, both.at())
        variables["seasonal_selectivity"] = (("fleet", "season", *_BY_AGE), seasonal)
    return variables


def _history(stock: Stock) -> Variables:
    history = stock.history
    layout, population = history.layout, history.population
    shape = (len(layout.years), len(layout.seasons), -1, len(layout.ages))
    numbers = layout.to_sexes(layout.to_morphs(population.numbers, 1), 1).reshape(shape)
    mortality = _first_of_each_sex(stock, population.total_mortality).reshape(shape)
    variables: Variables = {
        "numbers": (("year", *_BY_AGE), numbers[:, 0]),
        "seasonal_numbers": (("year", "season", *_BY_AGE), numbers),
        "total_mortality": (("year", *_BY_AGE), mortality.sum(axis=1)),
    }
    if paths := list(_varying(stock).values()):
        years = np.arange(len(layout.years))[:, None]
        variables["yearly_parameter"] = (
            ("year", "varying"),
            history.parameters.take("varying", paths, years),
        )
    return variables


def _has_morphs(layout: Layout) -> bool:
    return len(layout.patterns) > 1 or bool(layout.morphs.platoon.any())


def _structure(stock: Stock) -> Variables:
    """What only a stock with areas, growth patterns, platoons or sex change has."""
    history = stock.history
    variables: Variables = {}
    settings, layout, biology = history.scenario.settings, history.layout, history.biology
    given = (settings, layout, history.parameters, np.array([len(layout.years) - 1]))
    numbers = history.population.numbers[:: len(layout.seasons)]
    if len(layout.areas) > 1:
        by_sex = layout.to_sexes(layout.by_area(numbers, 1), 2)
        variables["area_numbers"] = (("year", "area", *_BY_AGE), by_sex)
    if settings.movement and len(layout.areas) > 1:
        ways = open_ways(settings)
        shares = movement(*given)[0][:, (np.cumsum(ways) - 1).reshape(ways.shape)] * ways[..., None]
        variables["movement"] = (("season", "pattern", "origin", "destination", "age"), shares)
    if settings.sex_change:
        variables["sex_change"] = (("season", "age"), sex_change(*given)[0])
    if _has_morphs(layout):
        lengths = biology.growth.platoon_lengths(biology.growth.mean(0).at(-1), 0)[0]
        variables["morph_mean_length"] = (("morph", "age"), lengths)
        variables["morph_numbers"] = (("year", "morph", "age"), layout.to_morphs(numbers, 1))
    return variables


def _stock_and_recruitment(stock: Stock) -> Variables:
    population, curve, by_year = stock.history.population, stock.rules.curve, stock.births.by_year
    spawning, last = population.spawning_output, Parameters(*(value[-1] for value in by_year))
    grid = np.linspace(0, 1.05, _CURVE_POINTS) * pt.maximum(population.B0, spawning.max())
    # One draw's curve must also span the stock sizes of other draws, which may be far larger.
    wide = grid[-1] * np.append(0, np.geomspace(1e-4, 100, _WIDE_POINTS))
    return {
        "wide_curve_B": (("wide_curve_point",), wide),
        "wide_curve_recruits": (("wide_curve_point",), recruits(pt, curve, wide, last, 0.0)),
        "curve_B": (("curve_point",), grid),
        "curve_recruits": (("curve_point",), recruits(pt, curve, grid, last, 0.0)),
        "expected_recruits": (("year",), recruits(pt, curve, spawning, by_year, 0.0)),
    }
