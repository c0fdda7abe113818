"""The tables of advice that are not mixtures of the cells' own: each is found for the pool."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from bayes_stock.advice import decisions, tuning
from bayes_stock.ensemble.cell_file import Advice, Outcome
from bayes_stock.ensemble.members import Members
from bayes_stock.ensemble.quantiles import Array
from bayes_stock.errors import InputError


def largest_catch(advice: Sequence[Advice], weights: Array) -> pd.DataFrame:
    """The catch that the chosen share of all the draws can bear; no row if the goals differ."""
    table = pd.DataFrame({own.green for own in advice}, columns=["year", "p_green"])
    catches = np.array([own.safe_catches for own in advice])
    order = np.argsort(-catches, axis=None)
    green = np.cumsum(np.repeat(weights / catches.shape[1], catches.shape[1])[order])
    catch = catches.ravel()[order][
        min(int(np.searchsorted(green, advice[0].green[1])), len(green) - 1)
    ]
    return table.assign(catch=catch if catch >= 0 else np.nan).head(int(len(table) == 1))


def tuned(advice: Sequence[Advice], weights: Array) -> pd.DataFrame:
    """One value of each rule's setting for all cells, from their probabilities at many values."""

    def chance(name: str, value: float) -> float:
        curves = (own.curves[name] for own in advice)
        return float(
            weights @ [PchipInterpolator(own.values, own.chances)(value) for own in curves]
        )

    rows = []
    for name, first in advice[0].curves.items():
        ends = first.values[0], first.values[-1]
        same = (first.about, *ends)
        if all(
            (c := own.curves.get(name)) and (c.about, c.values[0], c.values[-1]) == same
            for own in advice
        ):
            setting, of, year, goal = first.about
            value, reached = tuning.tune(partial(chance, name), goal, ends)
            value = value if reached >= goal else np.nan
            rows.append([f"rule {name}", advice[0].loop, setting, value, of, year, goal, reached])
    return pd.DataFrame(rows, columns=tuning.COLUMNS).assign(p_fresh=np.nan)


def likelihood(outcomes: Sequence[Outcome], weights: Array) -> pd.DataFrame:
    """The weighted mean over the cells; a source that a cell lacks counts as 0 there."""
    means = weights @ pd.DataFrame([outcome.likelihood for outcome in outcomes]).fillna(0.0)
    rows = {}
    for key, value in means.drop("total").items():
        component, _, fleet = str(key).partition("[")
        rows[component, fleet[:-1]] = value
        if fleet:  # a component's own row keeps only what belongs to no fleet
            rows[component, ""] -= value
    with_fleets = {component for component, fleet in rows if fleet}
    kept = [
        (component, fleet, value)
        for (component, fleet), value in rows.items()
        if fleet or component not in with_fleets or abs(value) > 1e-9
    ]
    return pd.DataFrame(kept, columns=["component", "fleet", "value"])


def shared_streams(members: Members, asked: Sequence[str] | None) -> dict[str, list[float]]:
    """By strategy, the series of catches that all cells have; only those `asked` for, if any."""
    first, *others = (own.streams for own in members.advice())
    shared = {
        name: first[name]
        for name in members.pool.tables["risk"]["strategy"].unique()
        if name in first and all(np.array_equal(own[name], first[name], True) for own in others)
    }
    names = asked or shared
    if not names or set(names) - set(shared):
        raise InputError(
            "decision_table: a grid needs catches that are the same in every cell; give "
            "projection.catches or projection.schedules in its [set], and name only those"
        )
    return {name: shared[name] for name in names}


def decision_table(
    axis: str,
    states: Mapping[str, tuple[float, Mapping[str, pd.DataFrame]]],
    streams: Mapping[str, Sequence[float]],
) -> pd.DataFrame:
    """`states` has, by level of the axis, its weight and the pooled tables of its cells."""
    parts, whole = [], sum(weight for weight, _ in states.values())
    for name, stream in streams.items():
        for level, (weight, tables) in states.items():
            paths, risk = (
                tables[t][tables[t]["strategy"] == name] for t in ("trajectories", "risk")
            )
            medians = paths.pivot(index="year", columns="quantity", values="estimate")
            labels = {"strategy": name, "year": medians.index, "catch": stream, "state": level}
            labels |= {"probability": weight / whole, "quantity": axis, "value": np.nan}
            labels |= {q: medians[q].to_numpy() for q in decisions.MEDIANS if q in medians}
            labels |= {p: risk[p].to_numpy() for p in decisions.CHANCES if p in risk}
            parts.append(pd.DataFrame(labels))
    return pd.concat(parts, ignore_index=True)
