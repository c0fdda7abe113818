"""What a grid keeps of a cell's projections, so that its advice can be pooled."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bayes_stock.advice import tuning
from bayes_stock.advice.rebuilding import rebuilding_target, rebuilt_chances
from bayes_stock.advice.risks import events, probabilities, scores
from bayes_stock.advice.simulator import Simulator
from bayes_stock.advice.strategies import Strategy, loop_of, no_fishing, strategies_of
from bayes_stock.advice.trajectories import TRAJECTORIES, first_advice
from bayes_stock.ensemble.cell_file import Advice, Curve, Row
from bayes_stock.ensemble.quantiles import Array

_HALVINGS = 8  # for each draw's largest catch; their errors of 1% mostly cancel
_CATCH_POINTS = 201
_EVEN_POINTS, _FURTHER_POINTS = 7, 20  # of a tuned rule's probability


def pooled_strategies(simulator: Simulator) -> list[Strategy]:
    """Tuned rules are left out, because each cell would tune a different rule for itself."""
    strategies = strategies_of(simulator.fit, simulator.plan)
    return [own for own in strategies if not (own.rule and own.rule.tune)]


def projected(simulator: Simulator, chances: dict[Row, float]) -> Iterator[tuple[list[Row], Array]]:
    """Rows with their draws. The probabilities and other means over draws are put in `chances`."""
    plan, target = simulator.plan, str(rebuilding_target(simulator.fit)[0])
    unfished = no_fishing(plan)
    for strategy in (unfished, *pooled_strategies(simulator)):
        paths, name = simulator.paths(strategy), strategy.name
        years = simulator.years_of(paths).tolist()
        for year, chance in zip(years, rebuilt_chances(simulator, paths), strict=True):
            chances[Row(target, year, name, "rebuilding")] = chance
        if strategy is unfished:
            continue
        for event, values in probabilities(paths, plan).items():
            chances |= {Row(event, year, name): p for year, p in zip(years, values, strict=True)}
        if strategy.kind != "forecast":
            figures = scores(paths, plan, simulator.green_position)
            chances |= {Row(key, None, name, "trade_offs"): v for key, v in figures.items()}
        for quantity in (quantity for quantity in TRAJECTORIES if quantity in paths):
            first = plan.interim_years if quantity == "ofl" and strategy.rule else 0
            yield [Row(quantity, year, name) for year in years[first:]], paths[quantity][first:]
        for (_, year, quantity), draws in first_advice(simulator, strategy):
            yield [Row(quantity, year, name, "catch_advice")], draws[None]


def advice_of(simulator: Simulator) -> Advice:
    plan = simulator.plan
    strategies, curves = pooled_strategies(simulator), {}
    for rule in plan.rules or ():
        if goal := rule.tune:
            about = goal.setting, goal.of, tuning.goal_year(simulator, rule), goal.probability
            points = _traced(partial(tuning.chance, simulator, rule), rule.tuning_range)
            curves[rule.name] = Curve(about=about, values=[*points], chances=[*points.values()])
    return Advice(
        loop=loop_of("rule", plan.closed_loop) if plan.rules else None,
        green=(simulator.green_year, plan.green_probability),
        safe_catches=_safe_catches(simulator),
        curves=curves,
        streams={
            own.name: [
                *(plan.interim_catch or [np.nan] * plan.interim_years),
                *map(float, own.catches),
            ]
            for own in strategies
            if own.catches and own.kind != "msy"
        },
        rebuilding=rebuilding_target(simulator.fit)[1],
        asks_rebuilding=plan.rebuilding is not None,
        decision_table=plan.decision_table.as_document() if plan.decision_table else None,
    )


def _traced(chance: Callable[[float], float], ends: tuple[float, float]) -> dict[float, float]:
    """Probabilities by rising value. The points lie closest where the probability changes most."""
    points = {value: chance(value) for value in np.linspace(*ends, _EVEN_POINTS).tolist()}
    for _ in range(_FURTHER_POINTS):
        values = sorted(points)
        areas = np.abs(np.diff([points[value] for value in values]) * np.diff(values))
        middle = sum(values[areas.argmax() :][:2]) / 2
        points[middle] = chance(middle)
    return dict(sorted(points.items()))


def _safe_catches(simulator: Simulator) -> list[float]:
    """Quantiles of each draw's largest constant catch that ends green, or -1 if none does."""
    plan, msy = simulator.plan, np.nan_to_num(simulator.fit.samples["MSY"].to_numpy())
    low, high = np.zeros(len(msy)), np.ones(len(msy))  # of catch / (catch + MSY)

    def middle() -> tuple[Array, Array]:
        share = (low + high) / 2
        return share, msy * share / (1 - share)

    for _ in range(_HALVINGS):
        share, catch = middle()
        strategy = Strategy("", "schedule", np.nan, (catch,) * plan.years)
        green = events(simulator.paths(strategy, simulator.green_position + 1), plan)["p_green"]
        low, high = np.where(green[-1], share, low), np.where(green[-1], high, share)
    at = (np.arange(_CATCH_POINTS) + 0.5) / _CATCH_POINTS
    found = np.quantile(np.where(low > 0, middle()[1], -1.0), at, method="inverted_cdf")
    return [float(f"{catch:.5g}") for catch in found]
