"""Projections of every draw under each strategy, and the tables of risk that they give."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.advice import decisions, tuning
from bayes_stock.advice.simulator import Paths, Simulator, probabilities
from bayes_stock.advice.strategies import (
    Strategy,
    constant_catch,
    loop_of,
    no_fishing,
    ruled,
    strategies_of,
)
from bayes_stock.advice.tuning import Tuned
from bayes_stock.errors import InputError
from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.summaries import INTERVAL, quantiles_at
from bayes_stock.scenario.common import FORECAST, Projection
from bayes_stock.scenario.rules import DecisionTable

PROBABILITIES = ["p_overfished", "p_overfishing", "p_green"]
# A strategy has the first six, and any of the others that apply to it.
TRAJECTORIES = ("B", "F", "catch", "B_B0", "B_Bmsy", "F_Fmsy", "B_Bref", "F_Fref", "ofl")
QUARTILES = {"quartile_1": 0.25, "quartile_3": 0.75}
_PRECISION = 1e-3
_MOST_SHOWN = 10
_NOTABLE_SKEW = 0.05
_PERCENT = "{:.0%}".format


class _Tables(NamedTuple):
    risk: pd.DataFrame
    trajectories: pd.DataFrame
    scores: pd.DataFrame
    rebuilt: dict[str, pd.Series]


@dataclass(frozen=True, eq=False, repr=False)
class Projections:
    """A fit that is projected under several strategies, all with the same random numbers.

    `project` returns it, and so does the attribute `projections` of a fit.

    Attributes
    ----------
    fit : Assessment
        The fit that is projected.
    years : numpy.ndarray
        The projected years.
    notes : list of str
        Anything that could not be done as it was asked for.

    Examples
    --------
    >>> bs.project(fit, catches=[400], years=3).years.tolist()
    [2025, 2026, 2027]
    """

    fit: Fit

    @property
    def plan(self) -> Projection:
        return self.fit.scenario.settings.projection

    @property
    def years(self) -> np.ndarray:
        return int(self.fit.scenario.years[-1]) + 1 + np.arange(self.plan.years)

    def strategy_matrix(self) -> pd.DataFrame:
        """Give the Kobe II strategy matrix, which has probabilities by year and constant catch.

        Returns
        -------
        pandas.DataFrame
            The columns are `year`, `catch`, `p_overfished`, `p_overfishing` and `p_green`.

        Examples
        --------
        >>> matrix = bs.project(fit, catches=[400, 600], years=5).strategy_matrix()
        >>> matrix.pivot(index="catch", columns="year", values="p_green").shape
        (2, 5)
        """
        rows = self._tables.risk.query("kind == 'catch'").rename(columns={"level": "catch"})
        return rows[["year", "catch", *PROBABILITIES]].reset_index(drop=True)

    def f_strategy_matrix(self) -> pd.DataFrame:
        """Give the probabilities of the strategy matrix for each strategy of constant F.

        Returns
        -------
        pandas.DataFrame
            The columns are `year`, `strategy`, `of`, `multiple`, `p_overfished`, `p_overfishing`
            and `p_green`. If `of` is `f`, then `multiple` is the F itself.

        Examples
        --------
        >>> len(bs.project(fit, fmsy_multiples=[0.75, 1], years=5).f_strategy_matrix())
        10
        """
        rows = self._tables.risk.query("kind in ['fmsy', 'recent_f', 'f']")
        rows = rows.rename(columns={"kind": "of", "level": "multiple"})
        return rows[["year", "strategy", "of", "multiple", *PROBABILITIES]].reset_index(drop=True)

    def risk(self) -> pd.DataFrame:
        """Give the probabilities of each outcome, for every strategy and year.

        Returns
        -------
        pandas.DataFrame
            The columns are `year`, `strategy`, `kind`, `level`, `p_overfished`, `p_overfishing`,
            `p_green`, `p_red`, `p_below_limit` and `p_catch_short`. `p_below_limit` is the
            probability that the biomass has been below the limit in this or an earlier projected
            year. `p_catch_short` is the probability that the stock cannot supply the requested
            catch.

        Examples
        --------
        >>> risk = bs.project(fit, catches=[800], limit=0.5).risk()
        >>> risk["p_below_limit"].is_monotonic_increasing
        True
        """
        return self._tables.risk.copy()

    def trajectories(self) -> pd.DataFrame:
        """Give the projected biomass, F, status and catch taken, with intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are `year`, `strategy`, `quantity`, `estimate`, `lower` and `upper`.

        Examples
        --------
        >>> biomass = fit.projections.trajectories().query("quantity == 'B'")
        """
        return self._tables.trajectories.copy()

    def largest_catch(self) -> pd.DataFrame:
        """Find the largest constant catch that gives the required probability of green.

        Returns
        -------
        pandas.DataFrame
            One row. The columns are `year`, `p_green` and `catch`. The catch is missing if even
            closing the fishery does not reach that probability.

        Examples
        --------
        >>> largest = bs.project(fit, green_probability=0.6, green_year=2030).largest_catch()
        >>> largest["year"].tolist()
        [2030]
        """
        year, probability = self.plan.green_year or int(self.years[-1]), self.plan.green_probability
        return pd.DataFrame({"year": [year], "p_green": probability, "catch": self._largest_catch})

    def catch_advice(self) -> pd.DataFrame:
        """Give the posterior of each rule's catch and overfishing limit in its first year.

        The posterior is itself the assessment for that year, so no assessment error is added.

        Returns
        -------
        pandas.DataFrame
            The columns are `strategy`, `loop`, `year`, `quantity`, `estimate`, `lower`, `upper`,
            `quartile_1`, `quartile_3`, `mean` and `sd`.

        Examples
        --------
        >>> sorted(bs.project(fit, rules=["spict"]).catch_advice()["quantity"])
        ['catch', 'ofl']
        """
        rows = []
        for (name, year, quantity), draws in self.advice_draws.items():
            spread = [*np.quantile(draws, [*QUARTILES.values()]), draws.mean(), draws.std()]
            spread = spread if len(draws) > 1 else [np.nan] * len(spread)
            figures = self._figures(draws[None])[:, 0]
            if name == FORECAST and self._at_mode:
                figures[0] = self._at_mode.paths(self.strategies[-1])[quantity][0, 0]
            rows.append([name, "open", year, quantity, *figures, *spread])
        labels = ["strategy", "loop", "year", "quantity"]
        return pd.DataFrame(rows, columns=[*labels, *INTERVAL, *QUARTILES, "mean", "sd"])

    def trade_offs(self) -> pd.DataFrame:
        """Give each strategy's mean catch, its variation and its risks, after the interim years.

        Returns
        -------
        pandas.DataFrame
            The columns are `strategy`, `kind`, `loop`, `mean_catch`, `catch_variation`, `p_green`,
            `p_green_mean` and `p_below_limit`. `p_green` refers to `green_year`, and `p_green_mean`
            is the mean over the years. An imported forecast covers other years, so it is not
            listed.

        Examples
        --------
        >>> len(bs.project(fit, rules=["spict"], catches=[500]).trade_offs())
        2
        """
        return self._tables.scores.copy()

    def tuning(self) -> pd.DataFrame:
        """Give the tuned value of each rule that has a `tune` table.

        Returns
        -------
        pandas.DataFrame
            The columns are `strategy`, `loop`, `setting`, `value`, `of`, `year`, `goal`,
            `probability` and `p_fresh`. `p_fresh` is the probability with random numbers that the
            tuning did not use. `value` is missing if the goal cannot be met.

        Examples
        --------
        >>> rule = {"preset": "spict", "tune": {"probability": 0.6, "year": 2034}}
        >>> bs.project(fit, rules=[rule]).tuning()["setting"].tolist()
        ['target']
        """
        return self._tuning.copy()

    def decision_table(self) -> pd.DataFrame:
        """Give the outcome of each series of catches under low, middle and high states of nature.

        Returns
        -------
        pandas.DataFrame
            The columns are `strategy`, `year`, `catch`, `state`, `probability`, `quantity` and
            `value`, then the medians of biomass and status, and then `p_green`, `p_below_limit` and
            `p_catch_short`.

        Examples
        --------
        >>> projections = bs.project(fit, catches=[400, 600], decision_table={"quantity": "r"})
        >>> projections.decision_table()["state"].nunique()
        3
        """
        return self._decisions.copy()

    def rebuilding(self) -> pd.DataFrame:
        """Give the first year in which the stock is rebuilt, with no fishing and by strategy.

        Returns
        -------
        pandas.DataFrame
            The columns are `strategy`, `target`, `probability`, `year`, `last_year` and
            `p_last_year`. `year` is missing if the probability is not reached by `last_year`.

        Examples
        --------
        >>> goal = {"target": "0.6 B0", "probability": 0.7}
        >>> len(bs.project(fit, catches=[300], years=40, rebuilding=goal).rebuilding())
        2
        """
        target, probability = decisions.rebuilding_target(self.fit)
        table = decisions.rebuilding_table(self._rebuilt, str(target), probability)
        return self._with_loop(table)

    def forecast(self) -> pd.DataFrame:
        """Give the trajectories of the strategy `ss3-forecast`, without projecting the others.

        Returns
        -------
        pandas.DataFrame
            The columns are `year`, `strategy`, `quantity`, `estimate`, `lower` and `upper`. The
            table is empty if the scenario has no forecast.

        Examples
        --------
        >>> ofl = age_fit.projections.forecast().query("quantity == 'ofl'")
        >>> ofl["year"].tolist()
        [2021]
        """
        if not self.plan.forecast_years:
            return pd.DataFrame(columns=["year", "strategy", "quantity", *INTERVAL])
        paths = self.paths(Strategy(FORECAST, "forecast", np.nan))
        return self._trajectories(FORECAST, paths)

    @cached_property
    def notes(self) -> list[str]:
        """What is not as it was asked for."""
        found = []
        for rule in self.plan.rules or ():
            if rule.tune:
                about = rule.name, rule.tune.setting, rule.tune.probability
                found.append(tuning.tuning_note(*about, self._tuned[rule.name], rule.tuning_range))
            if rule.percentile and self.simulator.count == 1:
                found.append(f"Without uncertainty, the percentile of '{rule.name}' has no effect.")
        for rule in filter(None, (strategy.rule for strategy in self.strategies)):
            levels = self.simulator.levels(rule)
            if share := (levels.limit > levels.trigger).any(axis=0).mean():
                found.append(
                    f"In {share:.0%} of the draws, the limit of the rule '{rule.name}' is above "
                    "its trigger. In those draws, the rule changes directly from its limit to "
                    "its target."
                )
        found.append(self._skew_note())
        if self.plan.decision_table:
            try:
                self.decision_table()
            except InputError as error:
                found.append(f"There is no decision table. {error.faults[0]}.")
        return list(filter(None, found))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give every table that the scenario asks for.

        Returns
        -------
        dict of pandas.DataFrame
            The tables, by the names of their CSV files.

        Examples
        --------
        >>> "strategy_matrix" in fit.projections.tables()
        True
        """
        plan = self.plan
        names = ["strategy_matrix", "f_strategy_matrix", "risk", "trajectories", "largest_catch"]
        names += ["catch_advice"] * bool(plan.rules or plan.forecast_years)
        names += ["trade_offs"] * bool(plan.rules) + ["tuning"] * bool(self._tuned)
        names += ["rebuilding"] * bool(plan.rebuilding)
        found = {name: getattr(self, name)() for name in names}
        # A fault here must not lose the fit, so `notes` tells of it.
        with suppress(InputError):
            found |= {"decision_table": self.decision_table()} if plan.decision_table else {}
        return found

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.fit)

    @cached_property
    def strategies(self) -> list[Strategy]:
        """With their rules tuned."""
        return [
            ruled(own.rule.tuned_to(self._tuned[own.rule.name].value))
            if own.rule and own.rule.tune
            else own
            for own in strategies_of(self.fit, self.plan)
        ]

    @cached_property
    def advice_draws(self) -> dict[tuple[str, int, str], Array]:
        """By strategy, year and quantity."""
        return {key: draws for own in self.strategies for key, draws in self.first_advice(own)}

    def first_advice(self, strategy: Strategy) -> Iterator[tuple[tuple[str, int, str], Array]]:
        if strategy.kind in ("rule", "forecast"):
            at = self.plan.interim_years if strategy.rule else 0
            paths = self.simulator.paths(strategy, at + 1, errors=False)
            yield (strategy.name, int(self.years[at]), "ofl"), paths["ofl"][at].copy()
            catch = paths.get("advice", paths["catch"])[at].copy()
            yield (strategy.name, int(self.years[at]), "catch"), catch

    def paths(self, strategy: Strategy, years: int | None = None) -> Paths:
        """The draws of each quantity, shaped (year, sample), for all years or the first `years`."""
        return self.simulator.paths(strategy, years)

    def years_of(self, paths: Paths) -> np.ndarray:
        return self.years[0] + np.arange(len(paths["B"]))

    @property
    def green_position(self) -> int:
        return (self.plan.green_year or int(self.years[-1])) - int(self.years[0])

    def __repr__(self) -> str:
        headline, table = self._overview()
        return f"{headline}\n{table.to_string(float_format=_PERCENT)}"

    def _repr_html_(self) -> str:
        headline, table = self._overview()
        return f"<p>{escape(headline)}</p>{table.to_html(float_format=_PERCENT)}"

    def _overview(self) -> tuple[str, pd.DataFrame]:
        """The probability of green under each strategy, in ten years at most."""
        risk = self._tables.risk
        green = risk.pivot_table("p_green", "strategy", "year", sort=False)
        shown = self.years[:: -math.ceil(len(self.years) / _MOST_SHOWN)][::-1]
        warning = "" if self.fit.converged else " The fit did NOT converge."
        name = self.fit.scenario.settings.name
        return f"{name}: the probability of the green quadrant.{warning}", green[shown]

    def _figures(self, draws: Array) -> Array:
        figures = np.quantile(draws, quantiles_at(self.fit.level), axis=1, method="nearest")
        if self.fit.method == "initial":
            figures[1:] = np.nan
        return figures

    def _trajectories(self, strategy: str, paths: Paths) -> pd.DataFrame:
        names, years = [name for name in TRAJECTORIES if name in paths], self.years_of(paths)
        figures = np.hstack([self._figures(paths[name]) for name in names])
        if strategy == FORECAST and self._at_mode:
            point = self._at_mode.paths(Strategy(FORECAST, "forecast", np.nan))
            figures[0] = np.concatenate([point[name][:, 0] for name in names])
        labels = {"year": np.tile(years, len(names)), "strategy": strategy}
        labels["quantity"] = np.repeat(names, len(years))
        table = pd.DataFrame(labels | dict(zip(INTERVAL, figures, strict=True)))
        return table[table["estimate"].notna() | (table["quantity"] != "ofl")]

    @cached_property
    def _at_mode(self) -> "Projections | None":
        """For a fit at the mode, the projections of that one point, with no new deviations."""
        if self.fit.method != "mode" or self.fit.estimate is None:
            return None
        point = xr.DataTree.from_dict({"posterior": self.fit.estimate.expand_dims(chain=1, draw=1)})
        return Projections(Fit(self.fit.scenario, "initial", point, self.fit.verdict))

    def _skew_note(self) -> str:
        """The sum of many uncertain year classes has its median above its value at the mode."""
        first = next((own for own in self.strategies if own.rule), None)
        if first is None or self._at_mode is None:
            return ""
        (key, point), _ = self._at_mode.first_advice(first)
        median = float(np.median(self.advice_draws[key]))
        if not abs(median - point[0]) > _NOTABLE_SKEW * point[0]:
            return ""
        return (
            f"Under {first.name}, the median overfishing limit of {key[1]} is {median:,.5g}, but "
            f"at the mode itself it is {point[0]:,.5g}. The medians depend on the normal "
            "approximation, so fit by NUTS before you give this advice."
        )

    def _with_loop(self, table: pd.DataFrame) -> pd.DataFrame:
        """Where there are rules, every row says which loop it is from."""
        if not self.plan.rules:
            return table
        loops = {own.name: loop_of(own.kind, self.plan) for own in self.strategies}
        return table.assign(loop=[loops.get(name, "none") for name in table["strategy"]])

    @cached_property
    def _tables(self) -> _Tables:
        """Each strategy's draws are summarised and let go, so memory does not grow with them."""
        risks, trajectories, scores, rebuilt = [], [], [], {}
        for strategy in self.strategies:
            paths, name = self.paths(strategy), strategy.name
            labels = {"year": self.years_of(paths), "strategy": name}
            about = {"kind": strategy.kind, "level": strategy.level}
            risks.append(pd.DataFrame(labels | about | probabilities(paths, self.plan)))
            trajectories.append(self._trajectories(name, paths))
            rebuilt[name] = self._rebuilt_by_year(paths)
            if strategy.kind != "forecast":
                figures = decisions.scores(paths, self.plan, self.green_position).values()
                scores.append([name, strategy.kind, loop_of(strategy.kind, self.plan), *figures])
        return _Tables(
            self._with_loop(pd.concat(risks, ignore_index=True)),
            self._with_loop(pd.concat(trajectories, ignore_index=True)),
            pd.DataFrame(scores, columns=["strategy", "kind", "loop", *decisions.SCORES]),
            rebuilt,
        )

    def _rebuilt_by_year(self, paths: Paths) -> pd.Series:
        return pd.Series(decisions.rebuilt_chances(self.simulator, paths), self.years_of(paths))

    @cached_property
    def _rebuilt(self) -> dict[str, pd.Series]:
        closed = no_fishing(self.plan)
        return {closed.name: self._rebuilt_by_year(self.paths(closed))} | self._tables.rebuilt

    @cached_property
    def _decisions(self) -> pd.DataFrame:
        asked = self.plan.decision_table or DecisionTable()
        return self._with_loop(decisions.decision_table(self.simulator, self.strategies, asked))

    @cached_property
    def _tuned(self) -> dict[str, Tuned]:
        return {
            rule.name: tuning.tune(
                partial(tuning.chance, self.simulator, rule),
                rule.tune.probability,
                rule.tuning_range,
            )
            for rule in self.plan.rules or ()
            if rule.tune
        }

    @cached_property
    def _tuning(self) -> pd.DataFrame:
        fresh, rows = Simulator(self.fit, fresh=True), []
        for rule in self.plan.rules or ():
            if goal := rule.tune:
                value, reached = self._tuned[rule.name]
                rows.append([
                    ruled(rule).name, loop_of("rule", self.plan), goal.setting,
                    value if reached >= goal.probability else np.nan,
                    goal.of, tuning.goal_year(fresh, rule), goal.probability, reached,
                    tuning.chance(fresh, rule, value),
                ])  # fmt: skip
        return pd.DataFrame(rows, columns=[*tuning.COLUMNS, "p_fresh"])

    @cached_property
    def _largest_catch(self) -> float:
        def is_safe(catch: float) -> bool:
            paths = self.paths(constant_catch(catch, self.plan), self.green_position + 1)
            return probabilities(paths, self.plan)["p_green"][-1] >= self.plan.green_probability

        return largest_safe(is_safe, float(self.fit.centre("MSY")))


def project(fit: Fit, **changes: Any) -> Projections:
    """Project with the scenario's [projection] table, after any changes to its keys."""
    if changes:
        plan = fit.scenario.settings.projection.with_strategies(changes)
        fit = replace(fit, scenario=fit.scenario.replace({"projection": plan}).resolved())
    return Projections(fit)


def largest_safe(is_safe: Callable[[float], bool], guess: float) -> float:
    """Bisect for the largest safe catch, to 0.1% of its size or of the guess."""
    if not (guess > 0 and is_safe(0.0)):
        return np.nan
    low, high = 0.0, guess
    for _ in range(60):
        if not is_safe(high):
            break
        low, high = high, 2 * high
    while high - low > _PRECISION * max(low, guess):
        middle = (low + high) / 2
        low, high = (middle, high) if is_safe(middle) else (low, middle)
    return low
