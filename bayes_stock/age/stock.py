"""From the parameters to the stock's whole history."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_stock.age.dynamics import recruitment as curves
from bayes_stock.age.dynamics.simulate import Births, Life, Removals, simulate
from bayes_stock.age.dynamics.step import total
from bayes_stock.age.dynamics.types import Rules
from bayes_stock.age.history import History
from bayes_stock.age.layout import Layout
from bayes_stock.age.parameters.values import Parameters
from bayes_stock.age.periods import ByPeriod
from bayes_stock.age.processes.biology import build_biology
from bayes_stock.age.processes.deviations import Deviations, build_deviations
from bayes_stock.age.processes.fishing import build_removals
from bayes_stock.age.processes.gear import Gear
from bayes_stock.age.processes.mean_length import growth_periods
from bayes_stock.age.processes.recruitment import build_births
from bayes_stock.age.processes.selectivity import build_selectivity
from bayes_stock.age.processes.transfers import build_transfers
from bayes_stock.age.terms import Tensor, data, positions
from bayes_stock.autodiff.compiled import compile_model
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario

# The loop takes its inputs ready made. Where those depend on the stock itself, the history is
# worked out several times, each from the one before. The plus group's length needs few passes.
_PLUS_GROUP_PASSES = 3


@dataclass(frozen=True)
class Stock:
    """The history, and what drives it."""

    history: History
    rules: Rules
    life: Life
    births: Births
    removals: Removals
    deviations: Deviations
    base_curve: curves.Parameters
    density_change: Tensor | None = None  # the most that the last pass moved a measure of density
    is_one_pass: bool = True  # the loop's inputs owe nothing to the stock or to its recruitment


def build_stock(
    scenario: Scenario,
    free: Mapping[str, Tensor],
    sampling: bool,
    *,
    compiled_loop: bool = True,
    solving: np.ndarray | None = None,
    feedback: Array | None = None,
) -> Stock:
    """`feedback` is a rule that moves the recruitment deviations; see `steering.py`."""
    settings, layout, parameters = (
        scenario.settings,
        Layout.of(scenario),
        Parameters(scenario, free),
    )
    rules, deviations = (
        Rules.of(settings, layout, compiled_loop),
        build_deviations(scenario, parameters, sampling),
    )
    of_year = deviations.values[layout.ages[-1] :]
    linked = {
        slot.varying.covariate.density
        for slot in parameters.slots.values()
        if slot.varying and slot.varying.covariate and slot.varying.covariate.density
    }
    density = {"recruitment-deviation": _from_second_year(of_year)}
    passes = settings.fitting.density_passes if linked - density.keys() else 1
    if growth_periods(layout, parameters).any() and settings.growth.plus_group != "none":
        passes = max(passes, _PLUS_GROUP_PASSES)

    plus_share = selectivity = change = None
    for _ in range(passes):
        parameters = parameters.given(density) if linked else parameters
        biology = build_biology(scenario, layout, parameters, plus_share)
        if linked or selectivity is None:
            selectivity = build_selectivity(settings, layout, parameters)
        gear, (table, row) = Gear(layout, biology, selectivity), biology.natural_mortality
        natural = ByPeriod(table * data("season_duration", layout.durations)[:, None, None], row)
        transfers = build_transfers(settings, layout, parameters, rules)
        life = Life(natural, biology.fecundity, biology.recruit_share, transfers)
        births, base = build_births(scenario, layout, parameters, life, rules, deviations)
        removals = build_removals(scenario, layout, parameters, gear, solving)
        population = simulate(life, births._replace(feedback=feedback), removals, rules)
        if feedback is not None:
            values = deviations.values[layout.ages[-1] :].inc(population.steered)
            deviations, of_year = deviations._replace(values=values), values[layout.ages[-1] :]
        history = History(
            scenario,
            layout,
            parameters,
            biology,
            selectivity,
            gear,
            population,
            of_year,
            sampling,
            rules,
            transfers,
        )
        if passes > 1:
            plus_share, found = plus_group_share(history), density_of(history)
            if moved := [
                found[kind] - density[kind]
                for kind in sorted(linked & found.keys() & density.keys())
            ]:
                change = pt.abs(pt.stack(moved)).max()
            density |= found
    one_pass = passes == 1 and not linked
    return Stock(history, rules, life, births, removals, deviations, base, change, one_pass)


def at_points(
    scenario: Scenario,
    free: Mapping[str, Array],
    outputs: Callable[[Stock], Mapping[str, Tensor]],
    *,
    sampling: bool = False,
    solving: np.ndarray | None = None,
) -> dict[str, Array]:
    """Some outputs of the stock at many values of the free variables, each with a row a point."""
    return evaluator(scenario, free, outputs, sampling=sampling, solving=solving)(slice(None))


def evaluator(
    scenario: Scenario,
    free: Mapping[str, Array],
    outputs: Callable[[Stock], Mapping[str, Tensor]],
    *,
    sampling: bool = False,
    solving: np.ndarray | None = None,
) -> Callable[[slice], dict[str, Array]]:
    """As `at_points`, for some of the points at a time. With no free variable it gives one row."""
    with pm.Model() as model:
        variables = {name: pm.Flat(name, shape=rows.shape[1]) for name, rows in free.items()}
        wanted = outputs(build_stock(scenario, variables, sampling, solving=solving))
        for name, value in wanted.items():
            pm.Deterministic(name, value.copy())
    compiled, points = compile_model(model), np.hstack(list(free.values()) or [np.empty((1, 0))])

    def at(rows: slice) -> dict[str, Array]:
        found = compiled.outputs((points[rows] if free else points)[None])
        return {name: found[name].to_numpy()[0] for name in wanted}

    return at


def _from_second_year(by_year: Tensor) -> Tensor:
    """A measure of density for the year before the first too. It acts from the second year."""
    return pt.concatenate([np.zeros(2), by_year[1:]])


def plus_group_share(history: History) -> Tensor:
    """By year and morph, the plus group's share of the two oldest ages."""
    years, seasons = np.arange(len(history.layout.years)), len(history.layout.seasons)
    # With seasons, Stock Synthesis looks at the last season of the year before.
    steps = np.maximum(years * seasons - (seasons > 1), 0)
    layout, numbers = history.layout, history.population.numbers[steps][..., -2:]
    if history.scenario.settings.model.conventions == "stock-synthesis":
        numbers = layout.by_area(numbers, 1)[:, 0]
    else:
        numbers = layout.to_morphs(numbers, 1)
    middle = np.arange(len(layout.morphs.platoon)) - layout.morphs.platoon
    oldest = numbers[:, positions("middle_platoon", middle)] + 1e-9
    return oldest[..., 1] / oldest.sum(axis=-1)


def density_of(history: History) -> dict[str, Tensor]:
    """The logarithm of the stock's size at the start of each year, relative to its initial size."""
    population, layout, weight = history.population, history.layout, history.biology.weight
    counted = layout.ages >= history.scenario.settings.model.summary_age
    numbers = layout.to_morphs(population.numbers[:: len(layout.seasons)], 1) * counted
    initial, spawning = (
        layout.to_morphs(population.initial_numbers, 0) * counted,
        population.spawning_output,
    )
    ratios = {
        "spawning-output": pt.concatenate([spawning[:1], spawning[:-1]])
        / population.initial_spawning_output,
        "summary-biomass": total(numbers * weight.at()) / total(initial * weight.at(0)),
        "summary-numbers": total(numbers) / total(initial),
    }
    return {kind: _from_second_year(pt.log(ratio)) for kind, ratio in ratios.items()}
