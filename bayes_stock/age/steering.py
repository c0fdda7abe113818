"""Other coordinates for sampling a stock that was fished hard. The posterior is the same.

With its catches given, such a stock is unstable: a few fish less mean a higher F, and so fewer fish
still. Over decades a change can grow a hundredfold, so the posterior is a thin, curved ridge.
Here each recruitment deviation is a free value plus a feedback from the numbers at age, which
steers the stock back to its history at the mode. The feedback depends only on earlier deviations,
so the map is triangular and its Jacobian is 1. Deviations that must sum to zero repay it.

Any gains give the same posterior. Ours are those of a linear-quadratic regulator (Anderson and
Moore 1990, chapter 3).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

from bayes_stock.age.dynamics.plain import first_entering, plain_year
from bayes_stock.age.dynamics.simulate import prepared
from bayes_stock.age.dynamics.types import FEEDBACK_FLOOR, Feedback, LoopInputs, Plan, Rules
from bayes_stock.age.model import objective_graph
from bayes_stock.age.processes.deviations import VARIABLE, centred_deviations, cohorts_of
from bayes_stock.age.stock import Stock, at_points
from bayes_stock.age.terms import Tensor, data, positions
from bayes_stock.age.unknowns import free_vectors
from bayes_stock.family.protocol import Array, Reshaped
from bayes_stock.scenario import Scenario

type Mask = NDArray[np.bool_]

_NUDGE = 1e-6
_STRAYING = 0.15  # how far, on the log scale, data usually let spawning output and F move
_CLEAR_OF_BOUNDS = 4.5  # SDs; a steered deviation meets its bounds as walls
_UNSTABLE = 1.5  # the least growth of a change that makes steering worth a trial


class Linear(NamedTuple):
    """One year, to first order. The state is the log numbers at age, and of the unsettled young."""

    log_numbers: Array  # (age,), and NaN where there are none
    onward: Array  # (state, state + 1): the next state, against this one and the deviation
    watched: Array  # (2, state + 1): log spawning output and log F, likewise


def reshaped(
    scenario: Scenario, point: Mapping[str, Array], sd: Mapping[str, Array]
) -> Reshaped | None:
    """The steered model around `point`, the free variables' values, if the stock needs it."""
    if VARIABLE not in point:
        return None
    settings, cohorts = scenario.settings.recruitment.deviations, cohorts_of(scenario)
    year = cohorts.years[cohorts.estimated] - scenario.years[0]
    room = np.minimum(point[VARIABLE] - settings.lower, settings.upper - point[VARIABLE])
    steered = (year >= 0) & (room > _CLEAR_OF_BOUNDS * sd[VARIABLE])
    if not steered.any() or (years := _linearised(scenario, point)) is None:
        return None
    if _growth(years[year[steered][0] :]) < _UNSTABLE:
        return None
    variance, counted = np.zeros((2, len(years)))
    variance[year[steered]] = sd[VARIABLE][steered] ** 2
    counted[year[steered]] = centred_deviations(scenario, True)[steered]
    return steered_model(scenario, _regulator(years, variance, counted), steered, point)


def steered_model(
    scenario: Scenario, rule: Array, steered: Mask, point: Mapping[str, Array]
) -> Reshaped:
    """`steered` marks the estimated deviations that `rule` may move."""
    vectors, cohorts = free_vectors(scenario), cohorts_of(scenario)
    vectors = {name: vector._replace(start=point[name]) for name, vector in vectors.items()}
    own = vectors[VARIABLE]
    vectors[VARIABLE] = own._replace(
        lower=np.where(steered, -np.inf, own.lower), upper=np.where(steered, np.inf, own.upper)
    )
    at = np.flatnonzero(steered)
    graph = objective_graph(scenario, vectors, True, feedback=rule)
    with graph.model as model:
        year = positions("steered_year", cohorts.years[cohorts.estimated][at] - scenario.years[0])
        moved = graph.free[VARIABLE][positions("steered", at)]
        moved += graph.stock.history.population.steered[year]
        # The bounds hold for the deviations as they end up.
        gaps = pt.concatenate([moved - data("lower", own.lower), data("upper", own.upper) - moved])
        pm.Potential("within_bounds", pt.switch(gaps > 0, 0.0, -np.inf).sum())
    logits = pt.log(gaps[: len(at)] / gaps[len(at) :])
    return Reshaped(model, VARIABLE, at, logits)


def _linearised(scenario: Scenario, point: Mapping[str, Array]) -> list[Linear] | None:
    """None if the loop's inputs depend on its results."""
    built: list[tuple[Stock, Plan]] = []

    def loop_inputs(stock: Stock) -> dict[str, Tensor]:
        inputs, plan, _ = prepared(stock.life, stock.births, stock.removals, stock.rules)
        built.append((stock, plan))
        return inputs._asdict()

    rows = {name: values[None] for name, values in point.items()}
    found = at_points(scenario, rows, loop_inputs, sampling=True)
    inputs, (stock, plan) = LoopInputs(**{name: v[0] for name, v in found.items()}), built[0]
    return _years(inputs, plan, stock.rules) if stock.is_one_pass else None


def _years(inputs: LoopInputs, plan: Plan, rules: Rules) -> list[Linear]:
    """By finite differences: the first of each batch is the history itself."""
    numbers, entering, ages = inputs.first_numbers, first_entering(inputs, rules), rules.ages
    size = ages + len(entering)
    nudges = _NUDGE * np.eye(size + 2, size + 1, k=-1)
    # The loop counts the young that settle at spawning too late for the feedback.
    seen = np.arange(ages) > rules.groups.age[rules.groups.lag == 0].max(initial=-1)
    born: list[Array] = []
    years = []
    for _ in plan.level:
        start = numbers * np.exp(nudges[:, None, :ages])
        young = {lag: fish * np.exp(nudges[:, [ages + lag - 1]]) for lag, fish in entering.items()}
        whole, _ = plain_year(np, inputs, plan, rules, born, start, young, nudges[:, -1])
        state = [whole.next_numbers.sum(axis=1), *(f.sum(axis=1) for f in whole.entering.values())]
        rate = sum((f.fleet_rate.sum(axis=-1) for f in whole.fishing), np.zeros(size + 2))
        watched = [whole.spawning_output, rate]
        slopes = (np.log(np.column_stack(parts) + FEEDBACK_FLOOR) for parts in (state, watched))
        total = np.where(seen & (numbers.sum(axis=0) > 0), numbers.sum(axis=0), np.nan)
        years.append(Linear(np.log(total), *((s[1:] - s[0]).T / _NUDGE for s in slopes)))
        numbers, entering = whole.next_numbers[0], {k: f[0] for k, f in whole.entering.items()}
        born.append(whole.recruits[0])
    return years


def _growth(years: list[Linear]) -> float:
    """The most that spawning output moves, when all numbers in some earlier year move by 1."""
    changes, most = np.zeros((len(years[0].onward), 0)), 0.0
    for year in years:
        changes = np.column_stack([changes, np.ones(len(changes))])
        most = max(most, np.abs(year.watched[0, :-1] @ changes).max())
        changes = year.onward[:, :-1] @ changes
    return most


def _regulator(years: list[Linear], variance: Array, counted: Array) -> Array:
    """The rule, by Riccati's recursion. The state's last element is the sum of what is counted."""
    size, ages = len(years[0].onward) + 1, len(years[0].log_numbers)
    rule, ahead = np.zeros((len(years), Feedback.GAINS + ages)), np.zeros((size, size))
    for at in range(len(years) - 1, int(np.flatnonzero(variance)[0]) - 1, -1):
        # Both are against the state, and then the deviation.
        onward = np.insert(years[at].onward, -1, 0.0, axis=1)
        onward = np.vstack([onward, np.append(np.eye(size)[-1], counted[at])])
        watched = np.insert(years[at].watched, -1, 0.0, axis=1) / _STRAYING
        cost, gains = onward.T @ ahead @ onward + watched.T @ watched, np.zeros(size)
        if variance[at]:
            cost[-1, -1] += 1 / variance[at]
            if counted[at] and not counted[at + 1 :].any():
                gains[-1] = 1.0
            else:
                usable = np.isfinite(np.append(years[at].log_numbers, [np.nan] * (size - ages)))
                usable[-1] = counted[at:].any()
                gains = cost[-1, :-1] / cost[-1, -1] * usable
        closed = np.vstack([np.eye(size), -gains])
        ahead, offset = closed.T @ cost @ closed, np.nansum(gains[:ages] * years[at].log_numbers)
        rule[at] = offset, counted[at], gains[-1], *gains[:ages]
    return rule
