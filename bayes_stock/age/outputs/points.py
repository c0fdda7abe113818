"""Equilibria under a constant F: the yield curve, MSY, F0.1, and the SPR and biomass targets.

The fleets fish in fixed proportions, so an equilibrium depends on one number, the sum of their
apical Fs. Every root is found to the last few bits, because the intervals of a posterior mode
come from finite differences of these results.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root

from bayes_stock.age.dynamics.equilibrium import Equilibrium, equilibrium
from bayes_stock.age.dynamics.recruitment import Parameters, equilibrium_recruits
from bayes_stock.age.dynamics.step import total
from bayes_stock.age.dynamics.types import Rules
from bayes_stock.age.outputs.conditions import Conditions
from bayes_stock.age.outputs.conventions import ReportedF
from bayes_stock.age.outputs.effort import Effort, combined
from bayes_stock.family.protocol import Array, Held, Steady
from bayes_stock.scenario.age.settings import ReferencePoints as Targets

YIELD_POINTS = 41
# The yield curve ends where so little of B0 is left, or where F reaches its maximum.
_COLLAPSE = 1e-3
# Stock Synthesis looks no further than this sum of apical Fs for a target.
_TARGET_LIMIT = 40.0
# For MSY it looks as far as this multiple of the biomass target's F, whatever the largest F is.
_MSY_REACH = 3.0
# A difference this wide errs by 1e-9, smoothly; a narrower one would add rounding noise.
_DIFFERENCE = 1e-4

type Draws = Any  # positions along the first axis, or ... for all


class Point(NamedTuple):
    """A stock in equilibrium, by draw. `F` is in the reporting unit and `catch` in weight."""

    B: Array
    F: Array
    catch: Array
    spr: Array
    total_biomass: Array


class Goal(NamedTuple):
    """What MSY maximises: a table of weights, and each fishery's price and cost of F."""

    weight: Array
    prices: Array
    costs: Array | None = None


class ReferencePoints(NamedTuple):
    """The equilibria that management refers to. `curve` has a last axis of rising F."""

    unfished: Point
    msy: Point
    spr_target: Point
    biomass_target: Point
    tenth: Point  # F0.1
    curve: Point


def solve(excess: Callable[[Array, Draws], Array], low: Array, high: Array) -> Array:
    """Where a falling function of (values, draws) is 0 in each draw, or else the nearer end."""
    draws = np.arange(len(low))

    def unsettled(values: Array, some: Array) -> Array:
        return excess(values, ... if len(some) == len(draws) else some)  # which copies no table

    with np.errstate(invalid="ignore", divide="ignore"):
        found = find_root(unsettled, (low, high), args=(draws,), tolerances={"xrtol": 1e-12})
    return np.where(found.success, found.x, np.where(found.f_bracket[1] > 0, high, low))


class Pattern:
    """A table summed over the fleets, as a function of the multiple of F."""

    def __init__(
        self, rules: Rules, effort: Effort, table: Array, by_fishery: Array | float = 1.0
    ) -> None:
        self.steered = combined(rules, effort.steered * by_fishery, table)
        self._steady = (
            combined(rules, effort.steady * by_fishery, table) if effort.steady.any() else None
        )

    def at(self, multiple: Array, draws: Draws = ...) -> Array:
        values = multiple[:, None, None, None] * self.steered[draws]
        return values if self._steady is None else values + self._steady[draws]


def summed(pattern: Array, numbers: Array) -> Array:
    return np.einsum("dsga,dsga->d", pattern, numbers)


class Equilibria:
    """Equilibria of all draws, or of those at some positions, as functions of apical F."""

    def __init__(
        self, given: Conditions, rules: Rules, reported: ReportedF, effort: Effort, goal: Goal
    ) -> None:
        self._given, self._rules, self._reported = given, rules, reported
        self._effort, self._goal = effort, goal
        self._killed = Pattern(rules, effort, given.selectivity)
        self._weight = Pattern(rules, effort, given.selected_weight)
        self._valued = Pattern(rules, effort, goal.weight, goal.prices)
        self._unfished = equilibrium(np, rules, *given.life)
        heaviest = (self._killed.steered / rules.per_f[:, None, None]).max(axis=(1, 2, 3))
        self.highest = rules.max_f / np.maximum(heaviest, 1e-3)
        self.limit = self.highest if rules.pope else np.full_like(heaviest, _TARGET_LIMIT)

    def _per_recruit(self, f: Array, draws: Draws) -> Equilibrium:
        share, natural, fecundity, transfers = (
            None if values is None else values[draws] for values in self._given.life
        )
        killed = self._killed.at(f, draws)
        return equilibrium(np, self._rules, share, natural, fecundity, transfers, killed)

    def _recruits(self, state: Equilibrium, draws: Draws = ...) -> Array:
        curve = Parameters(*(values[draws] for values in self._given.curve))
        return equilibrium_recruits(np, self._rules.curve, state.spawning_output, curve)

    def spr(self, f: Array, draws: Draws = ...) -> Array:
        """The spawning potential ratio."""
        return self._per_recruit(f, draws).spawning_output / self._unfished.spawning_output[draws]

    def spawning_output(self, f: Array, draws: Draws = ...) -> Array:
        state = self._per_recruit(f, draws)
        return self._recruits(state, draws) * state.spawning_output

    def value_per_recruit(self, f: Array, draws: Draws = ...) -> Array:
        return summed(self._valued.at(f, draws), self._per_recruit(f, draws).exposed)

    def value(self, f: Array, draws: Draws = ...) -> Array:
        """What MSY maximises."""
        state = self._per_recruit(f, draws)
        value = self._recruits(state, draws) * summed(self._valued.at(f, draws), state.exposed)
        if self._goal.costs is None:
            return value
        rates = Effort(*(part[draws] for part in self._effort)).rates(f)
        return value - total(rates / self._rules.per_f[:, None] * self._goal.costs)

    def unfished(self) -> Point:
        return self._point(self._unfished, *np.zeros((3, len(self.highest))))

    def at(self, f: Array) -> Point:
        """Everything about the equilibrium of every draw."""
        state = self._per_recruit(f, ...)
        dead = summed(self._weight.at(f), state.exposed)
        catch = dead if self._goal.costs is not None else summed(self._valued.at(f), state.exposed)
        return self._point(state, total(self._effort.rates(f)), dead, catch)

    def reported_f(self, f: Array, draws: Draws = ...) -> Array:
        given, state = self._given, self._per_recruit(f, draws)
        rate = total(Effort(*(part[draws] for part in self._effort)).rates(f))
        dead = summed(self._weight.at(f, draws), state.exposed)
        by_season = (state.numbers, given.natural_mortality[draws], state.total_mortality)
        return self._reported(np, *by_season, given.weight[draws], rate, dead)

    def apical_f(self, of: Held, value: Array) -> Array:
        """The F that gives this spawning output, reported F or spawning potential ratio."""
        excess = {
            "B": lambda f, d: self.spawning_output(f, d) / (value[d] + 1e-300) - 1,
            "F": lambda f, d: 1 - self.reported_f(f, d) / (value[d] + 1e-300),
            "spr": lambda f, d: np.log(self.spr(f, d) / value[d] + 1e-300),
        }[of]
        with np.errstate(all="ignore"):
            return solve(excess, np.zeros(len(value)), self.limit * (of != "F" or value > 0))

    def steady(self, f: Array) -> Steady:
        with np.errstate(all="ignore"):
            point = self.at(f)
        return Steady(point.B, point.F, f, point.spr, point.spr * self._unfished.spawning_output)

    def _point(self, state: Equilibrium, rate: Array, dead: Array, catch: Array) -> Point:
        given, recruits = self._given, self._recruits(state)
        by_season = (state.numbers, given.natural_mortality, state.total_mortality)
        return Point(
            B=recruits * state.spawning_output,
            F=self._reported(np, *by_season, given.weight, rate, dead),
            catch=recruits * catch,
            spr=state.spawning_output / self._unfished.spawning_output,
            total_biomass=recruits * total(state.numbers[:, 0] * given.weight),
        )


def reference_points(
    model: Equilibria, for_msy: Equilibria, targets: Targets, b0: Array
) -> ReferencePoints:
    """`for_msy` may differ from `model` in what it maximises, and in fleets whose F is held."""
    unfished = model.unfished()
    none = np.zeros(len(unfished.B))

    def at_depletion(source: Equilibria, share: float, of: Array, end: Array) -> Array:
        return solve(lambda f, d: source.spawning_output(f, d) / of[d] - share, none, end)

    f_spr = model.apical_f("spr", none + targets.spr_target)
    base = b0 if targets.biomass_target_of == "b0" else unfished.B
    f_biomass = at_depletion(model, targets.biomass_target, base, model.limit)
    f_tenth = _tenth_of_slope(model)
    highest = for_msy.highest
    if targets.past_max_f:
        rising = _slope(for_msy.value, highest, ...) > 0
        highest = np.maximum(highest, rising * _MSY_REACH * f_biomass)
    collapse = at_depletion(for_msy, _COLLAPSE, unfished.B, highest)
    grid = collapse[:, None] * np.linspace(0, 1, YIELD_POINTS)
    steps = [for_msy.at(f) for f in grid.T]
    curve = Point(*(np.stack(field, axis=-1) for field in zip(*steps, strict=True)))
    proxies = {"spr-target": f_spr, "biomass-target": f_biomass, "f0.1": f_tenth}
    proxies["given-f"] = none + (targets.given_f or 0.0)
    if targets.msy in proxies:
        msy = model.at(proxies[targets.msy])
    else:
        values = np.transpose([for_msy.value(f) for f in grid.T]) if targets.costs else curve.catch
        msy = for_msy.at(_maximum(for_msy, grid, values))
    spr, biomass, tenth = map(model.at, (f_spr, f_biomass, f_tenth))
    return ReferencePoints(unfished, msy, spr, biomass, tenth, curve)


def _slope(function: Callable[[Array, Draws], Array], f: Array, draws: Draws) -> Array:
    rise = function(f * (1 + _DIFFERENCE), draws) - function(f * (1 - _DIFFERENCE), draws)
    return rise / (2 * _DIFFERENCE * f)


def _tenth_of_slope(model: Equilibria) -> Array:
    """Where the yield per recruit rises a tenth as fast as at first (Gulland and Boerema 1973)."""
    least = 1e-6 * model.highest
    first = _slope(model.value_per_recruit, least, ...)
    return solve(
        lambda f, d: _slope(model.value_per_recruit, f, d) / first[d] - 0.1, least, model.highest
    )


def _maximum(model: Equilibria, grid: Array, values: Array) -> Array:
    """The F of the highest yield, between the neighbours of the curve's best point."""
    draws, best = np.arange(len(grid)), values.argmax(axis=1)
    low = np.maximum(grid[draws, np.maximum(best - 1, 0)], 1e-3 * grid[:, 1])
    high = grid[draws, np.minimum(best + 1, YIELD_POINTS - 1)]
    return solve(lambda f, d: _slope(model.value, f, d), low, high)
