"""Medians and intervals of the projected draws: by year, and for the first year's advice."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_stock.advice.simulator import Paths, Simulator
from bayes_stock.advice.strategies import SS3_FORECAST, Strategy
from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.summaries import INTERVAL, quantiles_at

# A strategy has the first six, and any of the others that apply to it.
TRAJECTORIES = ("B", "F", "catch", "B_B0", "B_Bmsy", "F_Fmsy", "B_Bref", "F_Fref", "ofl")
QUARTILES = {"quartile_1": 0.25, "quartile_3": 0.75}
COLUMNS = ["year", "strategy", "quantity", *INTERVAL]
ADVICE_COLUMNS = ["strategy", "loop", "year", "quantity", *INTERVAL, *QUARTILES, "mean", "sd"]
_NOTABLE_SKEW = 0.05

type AdviceKey = tuple[str, int, str]  # a strategy, a year and a quantity


def trajectory_table(simulator: Simulator, strategy: Strategy, paths: Paths) -> pd.DataFrame:
    """As in SS3, an imported forecast of a fit at the mode has its estimates at that point."""
    names, years = [name for name in TRAJECTORIES if name in paths], simulator.years_of(paths)
    figures = np.hstack([_interval(simulator.fit, paths[name]) for name in names])
    if strategy.kind == "forecast" and simulator.at_mode:
        point = simulator.at_mode.paths(strategy)
        figures[0] = np.concatenate([point[name][:, 0] for name in names])
    columns = np.tile(years, len(names)), strategy.name, np.repeat(names, len(years)), *figures
    table = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))
    return table[table["estimate"].notna() | (table["quantity"] != "ofl")]


def first_advice(simulator: Simulator, strategy: Strategy) -> Iterator[tuple[AdviceKey, Array]]:
    """The draws of a rule's or a forecast's overfishing limit and catch in its first year."""
    if strategy.kind in ("rule", "forecast"):
        at = simulator.plan.interim_years if strategy.rule else 0
        paths, year = simulator.paths(strategy, at + 1, errors=False), int(simulator.years[at])
        yield (strategy.name, year, "ofl"), paths["ofl"][at].copy()
        yield (strategy.name, year, "catch"), paths.get("advice", paths["catch"])[at].copy()


def advice_table(simulator: Simulator, advice: Mapping[AdviceKey, Array]) -> pd.DataFrame:
    rows = []
    for (name, year, quantity), draws in advice.items():
        spread = [*np.quantile(draws, [*QUARTILES.values()]), draws.mean(), draws.std()]
        spread = spread if len(draws) > 1 else [np.nan] * len(spread)
        figures = _interval(simulator.fit, draws[None])[:, 0]
        if name == SS3_FORECAST.name and simulator.at_mode:
            figures[0] = simulator.at_mode.paths(SS3_FORECAST)[quantity][0, 0]
        rows.append([name, "open", year, quantity, *figures, *spread])
    return pd.DataFrame(rows, columns=ADVICE_COLUMNS)


def skew_notes(
    simulator: Simulator, strategies: Sequence[Strategy], advice: Mapping[AdviceKey, Array]
) -> Iterator[str]:
    """The sum of many uncertain year classes has its median above its value at the mode."""
    first = next((own for own in strategies if own.rule), None)
    if first is None or simulator.at_mode is None:
        return
    (key, (point,)), _ = first_advice(simulator.at_mode, first)
    median = float(np.median(advice[key]))
    if abs(median - point) > _NOTABLE_SKEW * point:
        yield (
            f"Under {first.name}, the median overfishing limit of {key[1]} is {median:,.5g}, but "
            f"at the mode itself it is {point:,.5g}. The medians depend on the normal "
            "approximation, so fit by NUTS before you give this advice."
        )


def _interval(fit: Fit, draws: Array) -> Array:
    """The nearest draws, because an infinite F cannot be interpolated."""
    figures = np.quantile(draws, quantiles_at(fit.level), axis=1, method="nearest")
    if fit.method == "initial":
        figures[1:] = np.nan
    return figures
