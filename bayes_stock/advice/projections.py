"""The public result of projecting a fit: a method for each table, each calculated once."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_stock.advice import decisions, rebuilding, risks, trajectories, tuning
from bayes_stock.advice.largest_catch import largest_catch
from bayes_stock.advice.simulator import Paths, Simulator
from bayes_stock.advice.strategies import (
    SS3_FORECAST,
    Strategy,
    loop_of,
    no_fishing,
    ruled,
    strategies_of,
)
from bayes_stock.advice.trajectories import AdviceKey, first_advice, trajectory_table
from bayes_stock.advice.tuning import Tuned
from bayes_stock.errors import InputError
from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit
from bayes_stock.scenario.projection import Projection
from bayes_stock.scenario.rules import DecisionTable
from bayes_stock.tables.wording import whole_percent

_MOST_SHOWN = 10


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
        return self.simulator.years.copy()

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
        return risks.strategy_matrix(self._tables.risk)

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
        return risks.f_strategy_matrix(self._tables.risk)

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
        year, probability = self.simulator.green_year, self.plan.green_probability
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
        return trajectories.advice_table(self.simulator, self.advice_draws)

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
        target, probability = rebuilding.rebuilding_target(self.fit)
        table = rebuilding.rebuilding_table(self._rebuilt, str(target), probability)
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
            return pd.DataFrame(columns=trajectories.COLUMNS)
        return trajectory_table(self.simulator, SS3_FORECAST, self.paths(SS3_FORECAST))

    @cached_property
    def notes(self) -> list[str]:
        """Anything that could not be done as it was asked for."""
        return list(filter(None, self._notes()))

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
        # A fault here must not lose the other tables, so it is reported in `notes`.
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
    def advice_draws(self) -> dict[AdviceKey, Array]:
        """The draws behind `catch_advice`, by strategy, year and quantity."""
        return dict(pair for own in self.strategies for pair in first_advice(self.simulator, own))

    def paths(self, strategy: Strategy, years: int | None = None) -> Paths:
        """The draws of each quantity, shaped (year, sample), for all years or the first `years`."""
        return self.simulator.paths(strategy, years)

    def __repr__(self) -> str:
        headline, table = self._overview()
        return f"{headline}\n{table.to_string(float_format=whole_percent)}"

    def _repr_html_(self) -> str:
        headline, table = self._overview()
        return f"<p>{escape(headline)}</p>{table.to_html(float_format=whole_percent)}"

    def _overview(self) -> tuple[str, pd.DataFrame]:
        """The probability of green under each strategy, in ten years at most."""
        risk = self._tables.risk
        green = risk.pivot_table("p_green", "strategy", "year", sort=False)
        shown = self.years[:: -math.ceil(len(self.years) / _MOST_SHOWN)][::-1]
        warning = "" if self.fit.converged else " The fit did NOT converge."
        name = self.fit.scenario.settings.name
        return f"{name}: the probability of the green quadrant.{warning}", green[shown]

    def _notes(self) -> Iterator[str]:
        for rule in self.plan.rules or ():
            if rule.tune:
                yield tuning.tuning_note(rule, self._tuned[rule.name])
            if rule.percentile and self.simulator.count == 1:
                yield f"Without uncertainty, the percentile of '{rule.name}' has no effect."
        for rule in filter(None, (strategy.rule for strategy in self.strategies)):
            levels = self.simulator.levels(rule)
            if share := (levels.limit > levels.trigger).any(axis=0).mean():
                yield (
                    f"In {whole_percent(share)} of the draws, the limit of the rule '{rule.name}' "
                    "is above its trigger. In those draws, the rule changes directly from its "
                    "limit to its target."
                )
        if self.plan.rules:
            yield from trajectories.skew_notes(self.simulator, self.strategies, self.advice_draws)
        if self.plan.decision_table:
            try:
                self.decision_table()
            except InputError as error:
                yield f"There is no decision table. {error.faults[0]}."

    def _with_loop(self, table: pd.DataFrame) -> pd.DataFrame:
        """Where there are rules, every row says which loop it is from."""
        if not self.plan.rules:
            return table
        loops = {own.name: loop_of(own.kind, self.plan.closed_loop) for own in self.strategies}
        return table.assign(loop=[loops.get(name, "none") for name in table["strategy"]])

    @cached_property
    def _tables(self) -> _Tables:
        """Each strategy's draws are summarised and let go, so memory does not grow with them."""
        simulator, plan = self.simulator, self.plan
        risk, series, scores, rebuilt = [], [], [], {}
        for strategy in self.strategies:
            paths, name, kind = self.paths(strategy), strategy.name, strategy.kind
            labels = {"year": simulator.years_of(paths), "strategy": name}
            about = {"kind": kind, "level": strategy.level}
            risk.append(pd.DataFrame(labels | about | risks.probabilities(paths, plan)))
            series.append(trajectory_table(simulator, strategy, paths))
            rebuilt[name] = rebuilding.rebuilt_chances(simulator, paths)
            if kind != "forecast":
                figures = risks.scores(paths, plan, simulator.green_position).values()
                scores.append([name, kind, loop_of(kind, plan.closed_loop), *figures])
        return _Tables(
            self._with_loop(pd.concat(risk, ignore_index=True)),
            self._with_loop(pd.concat(series, ignore_index=True)),
            pd.DataFrame(scores, columns=["strategy", "kind", "loop", *risks.SCORES]),
            rebuilt,
        )

    @cached_property
    def _rebuilt(self) -> dict[str, pd.Series]:
        unfished = no_fishing(self.plan)
        chances = rebuilding.rebuilt_chances(self.simulator, self.paths(unfished))
        return {unfished.name: chances} | self._tables.rebuilt

    @cached_property
    def _decisions(self) -> pd.DataFrame:
        asked = self.plan.decision_table or DecisionTable()
        return self._with_loop(decisions.decision_table(self.simulator, self.strategies, asked))

    @cached_property
    def _tuned(self) -> dict[str, Tuned]:
        return tuning.tuned_rules(self.simulator)

    @cached_property
    def _tuning(self) -> pd.DataFrame:
        return tuning.tuning_table(Simulator(self.fit, fresh=True), self._tuned)

    @cached_property
    def _largest_catch(self) -> float:
        return largest_catch(self.simulator)


def project(fit: Fit, **changes: Any) -> Projections:
    """Project with the scenario's [projection] table, after any changes to its keys."""
    if not isinstance(fit, Fit):
        raise InputError(f"fit: should be a fit, not {fit!r}; use `fit` or `load`")
    if changes:
        plan = fit.scenario.settings.projection.with_strategies(changes)
        fit = replace(fit, scenario=fit.scenario.replace({"projection": plan}).resolved())
    return Projections(fit)
