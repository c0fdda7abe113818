"""Biology, selectivity and recruitment in the years of a forecast.

Blocks, covariates, yearly deviations and empirical weights may all reach past the last year. So the
model's own processes are built again over the longer span, from the same parameters.
"""

from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayes_stock.age.dynamics.simulate import Life
from bayes_stock.age.layout import Layout
from bayes_stock.age.outputs.conditions import Conditions
from bayes_stock.age.outputs.effort import effort_years
from bayes_stock.age.outputs.quotas import of_year
from bayes_stock.age.parameters.values import Parameters
from bayes_stock.age.periods import ByPeriod, distinct, year_shares
from bayes_stock.age.processes.biology import build_biology
from bayes_stock.age.processes.gear import Gear
from bayes_stock.age.processes.recruitment import log_regime, yearly_curve
from bayes_stock.age.processes.selectivity import DEAD, RETAINED, build_selectivity
from bayes_stock.age.processes.transfers import build_transfers
from bayes_stock.age.stock import Stock, density_of, plus_group_share
from bayes_stock.age.terms import Positions, Tensor, data
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.schema import validate

# By the words of a catch basis: which fish, and whether they are weighed.
TABLES = {
    "dead-numbers": (DEAD, False),
    "dead-weight": (DEAD, True),
    "landed-numbers": (RETAINED, False),
    "landed-weight": (RETAINED, True),
}
CURVE = Conditions._fields[-4:]


class Continued:
    """Gives the outputs of a graph that a forecast needs, for the fleets' `tables` that it names.

    Once the graph is built, `period` has the row that each forecast year takes in those outputs
    that are by period: all but the curve, `log_regime` and `season_rate`.
    """

    period: Positions

    def __init__(self, scenario: Scenario, tables: set[str]) -> None:
        self._scenario, self._tables = scenario, sorted(tables)
        self._forecast = scenario.settings.projection.forecast

    def __call__(self, stock: Stock) -> dict[str, Tensor]:
        scenario, ahead, rules = _longer(self._scenario), self._forecast.years, stock.rules
        settings, layout = scenario.settings, Layout.of(scenario)
        parameters, plus_share = Parameters(scenario, stock.history.parameters.free), None
        if not stock.is_one_pass:  # what depends on the stock itself keeps its last value
            plus_share = _held(plus_group_share(stock.history), len(self._scenario.years), ahead)
            density = density_of(stock.history)
            count = len(self._scenario.years) + 1
            density = {kind: _held(values, count, ahead) for kind, values in density.items()}
            parameters = parameters.given(density)
        biology = build_biology(scenario, layout, parameters, plus_share)
        gear = Gear(layout, biology, build_selectivity(settings, layout, parameters))
        table, row = biology.natural_mortality
        natural = ByPeriod(table * data("season_duration", layout.durations)[:, None, None], row)
        transfers = build_transfers(settings, layout, parameters, rules)
        life = Life(natural, biology.fecundity, biology.recruit_share, transfers)

        tables = [natural, life.fecundity, life.recruit_share, biology.weight, *(transfers or ())]
        rows = [own.row for own in (*tables, biology.weight_at_length)] + [biology.growth.period]
        if not self._forecast.selectivity_years:
            rows += [own.row.T for own in (gear.selectivity.by_length, gear.selectivity.by_age)]
        columns = np.column_stack([own[-ahead:].reshape(ahead, -1) for own in rows])
        first, self.period = distinct(*columns.T)
        by_period = [self._in_year(stock, gear, life, year - ahead) for year in first]
        found = {name: pt.stack([own[name] for own in by_period]) for name in by_period[0]}
        curve = yearly_curve(settings, parameters, life, rules, life.unfished(rules, 0))
        found |= {name: values[-ahead:] for name, values in zip(CURVE, curve, strict=True)}
        found["log_regime"] = log_regime(settings, layout, parameters)[-ahead:]
        found["log_regime"] += _plain_regime(self._scenario, parameters)
        if (seasons := len(layout.seasons)) > 1:
            weights = effort_years(self._scenario, self._forecast.relative_f_years or (0, 0))
            rates = stock.history.population.fleet_rate.reshape((len(weights), seasons, -1))
            found["season_rate"] = (rates * data("forecast_effort", weights)[:, None]).sum(axis=0)
        return found

    def _in_year(self, stock: Stock, gear: Gear, life: Life, year: int) -> dict[str, Tensor]:
        own, to_groups = np.eye(len(gear.layout.years))[year], stock.rules.to_groups

        def shares(span: tuple[int, int] | None) -> Any:
            past = self._scenario.years.to_numpy()
            return np.pad(year_shares(past, span), (0, self._forecast.years)) if span else own

        forecast = self._forecast
        selecting = shares(forecast.selectivity_years)
        found = {
            "natural_mortality": to_groups(
                life.natural_mortality.mean(shares(forecast.mortality_years))
            ),
            "fecundity": to_groups(life.fecundity.mean(own)),
            "weight": to_groups(gear.biology.weight.mean(own)),
            "recruit_share": life.recruit_share.mean(shares(forecast.settlement_years)),
            **{name: gear.averaged(*TABLES[name], own, selecting) for name in self._tables},
        }
        names = ("transfers", "next_age_transfers")
        for name, moves in zip(names, life.transfers or (), strict=False):
            found[name] = moves.mean(shares(forecast.movement_years))
        return found


def _plain_regime(scenario: Scenario, parameters: Parameters) -> Tensor:
    """By forecast year, a given log offset, or that of `recruitment.regimes` in the last year."""
    plan, last = scenario.settings.projection.forecast, scenario.years[-1]
    given = [of_year(plan.regime or [0.0], year) for year in range(plan.years)]
    total = data("forecast_regime", [0.0 if value == "last" else value for value in given])
    for number, regime in enumerate(scenario.settings.recruitment.regimes):
        if regime.years[1] == last:
            offset = parameters.take("regime", f"recruitment.regimes.{number}.log_offset")
            total += data("keeps_regime", [value == "last" for value in given]) * offset
    return total


def _held(by_year: Tensor, count: int, ahead: int) -> Tensor:
    return by_year[np.minimum(np.arange(count + ahead), count - 1)]


def _longer(scenario: Scenario) -> Scenario:
    """The scenario with the forecast's years as its own. Trends end where they did."""
    settings, tables, last = scenario.settings, scenario.tables, int(scenario.years[-1])
    years = range(last + 1, last + settings.projection.forecast.years + 1)
    index = pd.Index([*scenario.years, *years], name="year")
    tables["catch"] = tables["catch"].reindex(index, fill_value=0.0)
    if (weights := tables.get("weight_at_age")) is not None:
        for year in sorted(set(years) - set(weights["year"])):
            before = weights[weights["year"] == year - 1]
            weights = pd.concat([weights, before.assign(year=year)], ignore_index=True)
        tables["weight_at_age"] = weights

    def ended(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(ended, value))
        if not isinstance(value, dict):
            return value
        if {"base", "trend"} <= value.keys():
            return value | {"trend": {"last_year": last} | value["trend"]}
        return {key: ended(item) for key, item in value.items()}

    return scenario.unchecked(validate(type(settings), ended(settings.as_document())), tables)
