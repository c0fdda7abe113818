"""Decision tables: the outcome of each series of catches in each state of nature."""

import numpy as np
import pandas as pd

from bayes_stock.advice.risks import events
from bayes_stock.advice.simulator import Simulator
from bayes_stock.advice.strategies import Strategy
from bayes_stock.errors import InputError
from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit
from bayes_stock.scenario.rules import DecisionTable
from bayes_stock.scenario.schema import suggestion

STATES = ("low", "middle", "high")
MEDIANS = ("B", "B_B0", "B_Bmsy", "F_Fmsy", "B_Bref", "F_Fref")
CHANCES = ("p_green", "p_below_limit", "p_catch_short")


def states_of_nature(fit: Fit, table: DecisionTable) -> tuple[Array, np.ndarray]:
    """Each draw's value of the chosen quantity, and its position in `STATES`."""
    place, name = "projection.decision_table.quantity", table.quantity
    if name in fit.quantities:
        values = fit.quantities[name].values(fit.samples).to_numpy()
    elif name in fit.series:
        values = fit.samples[name].to_numpy()[:, -1]
    else:
        hint = suggestion(name, [*fit.series, *fit.quantities])
        raise InputError(f"{place}: the fit has no quantity '{name}'; {hint}")
    cuts = np.quantile(values, table.quantiles)
    state = np.searchsorted(cuts, values)
    if len(np.unique(state)) < len(STATES):
        raise InputError(
            f"{place}: '{name}' does not vary enough to give three states of nature; "
            "choose a quantity that is estimated, and fit by NUTS or at the mode"
        )
    return values, state


def decision_table(
    simulator: Simulator, strategies: list[Strategy], table: DecisionTable
) -> pd.DataFrame:
    """For a rule or a constant F, the series is its median catch in the middle state."""
    values, state = states_of_nature(simulator.fit, table)
    plan, parts = simulator.plan, []
    for strategy in _chosen(strategies, table):
        stream = strategy.catches
        if stream is None:
            catch = simulator.paths(strategy)["catch"][plan.interim_years : plan.years]
            stream = tuple(np.median(catch[:, state == 1], axis=1))
        count = plan.interim_years + len(stream)
        paths = simulator.paths(Strategy(strategy.name, "schedule", np.nan, stream), count)
        flags = events(paths, plan)
        for position, name in enumerate(STATES):
            own = state == position
            columns = {
                "strategy": strategy.name,
                "year": simulator.years_of(paths),
                "catch": [*np.median(paths["catch"][: plan.interim_years], axis=1), *stream],
                "state": name,
                "probability": own.mean(),
                "quantity": table.quantity,
                "value": np.median(values[own]),
                **{q: np.median(paths[q][:, own], axis=1) for q in MEDIANS if q in paths},
                **{p: flags[p][:, own].mean(axis=1) for p in CHANCES},
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _chosen(strategies: list[Strategy], table: DecisionTable) -> list[Strategy]:
    known = {strategy.name: strategy for strategy in strategies}
    for name in (name for name in table.strategies or () if name not in known):
        raise InputError(
            f"projection.decision_table.strategies: none is named '{name}'; "
            + suggestion(name, known)
        )
    return [known[name] for name in table.strategies or known]
