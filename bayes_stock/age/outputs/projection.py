"""Steps every draw of an age-structured stock forward, under a catch or an F."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayes_stock.age.dynamics.compiled.harvest import Harvester
from bayes_stock.age.dynamics.equilibrium import entrants, equilibrium
from bayes_stock.age.dynamics.recruitment import Parameters, recruits
from bayes_stock.age.dynamics.step import (
    Fishing,
    Fleets,
    WholeYear,
    fish_at,
    run_year,
    take_catch,
    total,
)
from bayes_stock.age.dynamics.types import Rules
from bayes_stock.age.layout import Layout
from bayes_stock.age.outputs.conditions import (
    RECENT,
    Conditions,
    conditions_of,
    conserving,
    flattened,
)
from bayes_stock.age.outputs.conventions import ReportedF, by_fishery, in_yield
from bayes_stock.age.outputs.effort import Effort, as_shares, combined, effort_of, with_fishing
from bayes_stock.age.outputs.future import log_multipliers, never_fished
from bayes_stock.age.outputs.outlook import ByShares, InOneSeason, InPattern
from bayes_stock.age.outputs.points import Draws, Pattern, solve, summed
from bayes_stock.age.outputs.stored import with_conditions
from bayes_stock.age.periods import year_shares
from bayes_stock.family.protocol import Array, Year
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.schedule import schedule_of

_SHARE_PASSES, _SHARES_SETTLED = 30, 1e-7


class State(NamedTuple):
    numbers: Array  # (draw, group, age) on 1 January
    entering: dict[int, Array]  # by years since their spawning, the fish that have yet to settle


class Split(NamedTuple):
    """How the fleets share the fishing; `catch` is by draw, season and fishery."""

    catch: Array  # for each unit of yield
    effort: Effort
    in_yield: Array  # (fishery,)
    f_follows_catch: bool = False  # whether an F, too, is split so as to give those catches


class Projector:
    """The `Forward` of the age-structured family. `log_multiplier` is by draw and year."""

    def __init__(
        self,
        given: Conditions,
        rules: Rules,
        reported: ReportedF,
        start: State,
        split: Split,
        log_multiplier: Array,
        unfished: Callable[[bool], State] | None = None,
        by_spr: bool = False,
    ) -> None:
        self.given, self.rules, self.reported = given, rules, reported
        self._start, self._split, self._log_multiplier = start, split, log_multiplier
        self._unfished, self._by_spr = unfished, by_spr
        self.effort, self.highest = split.effort, self._highest(split.effort)
        self.has_bycatch = bool(split.effort.steady.any() or not split.in_yield.all())
        self._entrants = spawned_entrants(given, rules)
        self.patterns = self._patterns_of(split.effort)
        # Under a catch, only the bycatch that is no part of it keeps a steady F.
        self._steady = split.effort.steady * (1 - split.in_yield)
        natural = given.natural_mortality + combined(rules, self._steady, given.selectivity)
        self._harvesters = [
            [
                Harvester(
                    np.split(natural[:, s], rules.areas, axis=1)[area],
                    given.selectivity[:, s, own],
                    given.selected_weight[:, s, own],
                    rules.max_f,
                    duration,
                )
                for area, own in enumerate(rules.area_fisheries)
            ]
            for s, duration in enumerate([] if rules.pope else rules.durations)
        ]

    def start(self) -> State:
        """The state at the start of the first new year."""
        return self._start

    def unfished(self, sampled: bool) -> State:
        assert self._unfished is not None
        return self._unfished(sampled)

    def step(
        self,
        state: State,
        year_index: int,
        catch: Array | None = None,
        f: Array | None = None,
        *,
        apical: bool = False,
    ) -> tuple[State, Year]:
        """Fish one year. No fleet's F passes its maximum, so less may be taken than is asked."""
        if (catch is None) == (f is None):
            raise ValueError("Give either a catch or an F.")
        asked = np.broadcast_to(
            np.asarray(catch if f is None else f, dtype=float), len(state.numbers)
        )
        with np.errstate(over="ignore"):
            if f is None:
                return self._result(*self._under_catch(state, year_index, asked))
            return self._result(*self._under_f(state, year_index, asked, apical))

    def step_at(self, state: State, year_index: int, multiple: Array) -> tuple[State, Year]:
        """Fish one year at a multiple of `effort`."""
        year = self._at_multiple(state, year_index, self.patterns[0], multiple, ...)
        return self._result(year, self.effort.rates(multiple))

    def outlook(self, state: State, year_index: int) -> InPattern:
        plain = len(self.rules.durations) == 1 and not (self.rules.pope or self.has_bycatch)
        kind = ByShares if self._split.f_follows_catch else InOneSeason if plain else InPattern
        return kind(self, state, year_index)

    def spawning(self, index: int, draws: Draws) -> Callable[[Array], tuple[Array, Array]]:
        curve = Parameters(*(values[draws] for values in self.given.curve))
        return spawning(
            self.rules, curve, self._log_multiplier[draws, index], self._entrants[draws]
        )

    def _result(self, year: WholeYear, rates: Array) -> tuple[State, Year]:
        counted = self._split.in_yield
        found = year_of(self.rules, self.reported, self.given, year, rates, counted, self._by_spr)
        return State(year.next_numbers, year.entering), found

    def _year(
        self, state: State, index: int, draws: Draws, fish: Callable[[int, Array], Fishing]
    ) -> WholeYear:
        transfers = self.given.next_age_transfers
        entering = {lag: values[draws] for lag, values in state.entering.items()}
        return run_year(
            np,
            self.rules,
            state.numbers[draws],
            entering,
            self.given.fecundity[draws],
            self.spawning(index, draws),
            fish,
            None if transfers is None else transfers[draws],
        )

    def _harvest(self, season: int, numbers: Array, wanted: Array) -> Fishing:
        rules, rate, parts = self.rules, np.empty(wanted.shape), []
        by_area = np.split(numbers, rules.areas, axis=1)
        for harvester, own, fish in zip(
            self._harvesters[season], rules.area_fisheries, by_area, strict=True
        ):
            mortality, mean, rate[:, own] = harvester.take(fish, wanted[:, own])
            parts.append((mortality, mean))
        mortality, mean = np.concatenate(parts, axis=2)
        return Fishing(mortality, mean, rate + self._steady[:, season])

    def _under_catch(self, state: State, index: int, catch: Array) -> tuple[WholeYear, Array]:
        given = self.given

        def fish(season: int, numbers: Array) -> Fishing:
            wanted, steady = catch[:, None] * self._split.catch[:, season], self._steady[:, season]
            if self._harvesters:
                return self._harvest(season, numbers, wanted)
            fleets = Fleets(
                given.selectivity[:, season], given.selected_weight[:, season], wanted, steady
            )
            return take_catch(
                np, self.rules, season, numbers, given.natural_mortality[:, season], fleets
            )

        year = self._year(state, index, slice(None), fish)
        return year, _stacked(year, "fleet_rate")

    def _patterns_of(self, effort: Effort) -> tuple[Pattern, Pattern]:
        rules, given = self.rules, self.given
        return Pattern(rules, effort, given.selectivity), Pattern(
            rules, effort, given.selected_weight
        )

    def _under_f(self, state: State, index: int, f: Array, apical: bool) -> tuple[WholeYear, Array]:
        effort = self.effort
        if not self._split.f_follows_catch:
            return self._in_pattern(state, index, f, apical, effort, *self.patterns)
        # The Fs that split the catch as asked depend a little on the mortality that they cause.
        year, rates = self._in_pattern(state, index, 0 * f, True, effort, *self.patterns)
        for _ in range(_SHARE_PASSES):
            before = rates
            available = available_to(self.rules, self.given.selected_weight, year)
            relative = self._split.catch / (available + 1e-100)
            sums = total(relative / self.rules.per_f[:, None])
            effort = Effort(relative / sums[:, None, None], self._steady)
            patterns = self._patterns_of(effort)
            year, rates = self._in_pattern(state, index, f, apical, effort, *patterns)
            if not (np.abs(rates - before) > _SHARES_SETTLED * rates).any():
                break
        return year, rates

    def _at_multiple(
        self, state: State, index: int, killed: Pattern, multiple: Array, draws: Draws
    ) -> WholeYear:
        fished, natural = killed.at(multiple, draws), self.given.natural_mortality[draws]
        return self._year(
            state,
            index,
            draws,
            lambda season, numbers: fish_at(
                np, self.rules, numbers, natural[:, season], fished[:, season], None
            ),
        )

    def _highest(self, effort: Effort) -> Array:
        heaviest = (effort.steered / self.rules.per_f[:, None]).max(axis=(1, 2), initial=1e-100)
        return self.rules.max_f / heaviest

    def _in_pattern(
        self,
        state: State,
        index: int,
        f: Array,
        apical: bool,
        effort: Effort,
        killed: Pattern,
        weight: Pattern,
    ) -> tuple[WholeYear, Array]:
        steady, steered, highest = (
            total(effort.steady),
            total(effort.steered),
            self._highest(effort),
        )

        def shortfall(multiple: Array, draws: Draws) -> Array:
            year = self._at_multiple(state, index, killed, multiple, draws)
            dead = summed(weight.at(multiple, draws), _stacked(year, "mean_numbers"))
            rate = steady[draws] + multiple * steered[draws]
            reached = _f_of(self.reported, self.given, year, rate, dead, draws)
            return 1 - reached / np.maximum(f[draws], 1e-100)

        if apical:
            multiple = np.minimum(f, highest)
        elif self.reported.unit == "apical":
            multiple = np.clip((f - steady) / np.maximum(steered, 1e-100), 0, highest)
        else:
            multiple = solve(shortfall, np.zeros(len(f)), highest * (f > 0))
        return self._at_multiple(state, index, killed, multiple, ...), effort.rates(multiple)


def _stacked(year: WholeYear, field: str) -> Array:
    return _by_season([getattr(season, field) for season in year.fishing])


def _by_season(arrays: list[Array]) -> Array:
    return np.stack(arrays, axis=1) if len(arrays) > 1 else arrays[0][:, None]


def spawned_entrants(given: Conditions, rules: Rules) -> Array:
    season = np.full(len(rules.groups.age), rules.spawning_season)
    return entrants(np, rules, given.recruit_share, given.natural_mortality, season)


def spawning(
    rules: Rules, curve: Parameters, log_multiplier: Array, fish: Array
) -> Callable[[Array], tuple[Array, Array]]:
    """From spawning output to recruits and entrants; `fish` are the entrants for each recruit."""

    def spawn(output: Array) -> tuple[Array, Array]:
        born = recruits(np, rules.curve, output, curve, log_multiplier)
        return born, born[:, None] * fish

    return spawn


def state_of(rules: Rules, given: Conditions, numbers: Array, born: Array) -> State:
    """From the numbers after the last year, and the recruits by draw and year."""
    fish, lags = spawned_entrants(given, rules), range(1, rules.groups.lag.max() + 1)
    return State(numbers, {lag: born[:, -min(lag, born.shape[1]), None] * fish for lag in lags})


def year_of(
    rules: Rules,
    reported: ReportedF,
    given: Conditions,
    year: WholeYear,
    rates: Array,
    counted: Array,
    by_spr: bool,
) -> Year:
    """`counted` marks the fisheries whose catch is yield."""
    dead, spr = rates * available_to(rules, given.selected_weight, year), None
    if by_spr:
        fished = combined(rules, rates, given.selectivity)
        spr = equilibrium(np, rules, *given.life, fished).spawning_output
        spr = spr / equilibrium(np, rules, *given.life).spawning_output
    f = _f_of(reported, given, year, total(rates), total(dead))
    return Year(year.spawning_output, f, total(dead * counted), spr)


def _f_of(
    reported: ReportedF,
    given: Conditions,
    year: WholeYear,
    rate: Array,
    dead: Array,
    draws: Draws = ...,
) -> Array:
    numbers, mortality = _by_season(year.numbers), _stacked(year, "total_mortality")
    natural, weight = given.natural_mortality[draws], given.weight[draws]
    return reported(np, numbers, natural, mortality, weight, rate, dead)


def available_to(rules: Rules, table: Array, year: WholeYear) -> Array:
    """By draw, season and fishery, the catch of a table for a rate of 1."""
    found = np.empty(table.shape[:3])
    by_area = np.split(_stacked(year, "mean_numbers"), rules.areas, axis=2)
    for own, numbers in zip(rules.area_fisheries, by_area, strict=True):
        tables = table[:, :, own] if rules.areas > 1 else table
        found[..., own] = np.einsum("dsfga,dsga->dsf", tables, numbers)
    return found


def _split_of(scenario: Scenario, rules: Rules, caught: Array, rates: Array) -> Split:
    """A catch is split by `fleet_shares`, or as in the last `recent_years`.

    An F is split as in the reference points, unless `fleet_shares` is given.
    """
    projection, counted = scenario.settings.projection, in_yield(scenario)
    effort, schedule = (
        effort_of(scenario, rules, rates),
        schedule_of(scenario.settings, scenario.tables),
    )
    recent = year_shares(scenario.years.to_numpy(), (1 - projection.recent_years, 0))
    recent = with_fishing(recent, schedule.fishes.any(axis=(1, 2)))
    seasons = np.einsum("y,ysf->sf", recent, schedule.catch)
    seasons = np.where(seasons.any(axis=0), seasons, rules.durations[:, None])
    given = by_fishery(scenario, projection.fleet_shares)
    by_fleet = recent @ caught if given is None else np.tile(given, (len(caught), 1))
    catch = as_shares(by_fleet[:, None]) * seasons / seasons.sum(axis=0)
    catch = catch * np.maximum(counted, ~effort.steady.any(axis=(0, 1)))
    catch /= np.maximum(total(catch * counted), 1e-100)[:, None, None]
    return Split(catch, effort, counted, given is not None)


def forward(
    scenario: Scenario, posterior: xr.Dataset, rng: np.random.Generator | None
) -> Projector:
    """A stepper for the scenario's projection; the posterior's draws lie along `sample`."""
    settings, sample = scenario.settings, ("sample",)
    posterior = with_conditions(scenario, posterior)
    rules = Rules.of(settings, Layout.of(scenario))
    given = conserving(rules, conditions_of(posterior, sample, RECENT))

    def draws(name: str) -> Array:
        return flattened(posterior[name], posterior, sample)

    def unfished(sampled: bool) -> State:
        return state_of(rules, given, *never_fished(scenario, posterior, sampled))

    return Projector(
        given,
        rules,
        ReportedF.of(scenario),
        state_of(rules, given, draws("stock_numbers"), draws("recruits")),
        _split_of(scenario, rules, draws("fleet_catch"), draws("stock_rate")),
        log_multipliers(scenario, posterior, rules, given.curve, settings.projection.years, rng),
        unfished,
        settings.basis.by_spr,
    )
