"""Pooling cells into the tables of a single fit, one cell in memory at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_stock.advice import risks, trajectories
from bayes_stock.advice.rebuilding import rebuilding_table
from bayes_stock.advice.status import QUADRANTS
from bayes_stock.advice.strategies import NO_FISHING, loop_of
from bayes_stock.advice.trajectories import ADVICE_COLUMNS, QUARTILES
from bayes_stock.ensemble.cell_file import MOMENTS, Outcome, Result, Row
from bayes_stock.ensemble.quantiles import Array, Mixture
from bayes_stock.family.protocol import REFERENCE_POINTS, STATUS
from bayes_stock.inference.mixing import MIXING
from bayes_stock.inference.summaries import INTERVAL, quantiles_at
from bayes_stock.scenario.status import OWN_RATIOS

# A reader expects these, so a note names those that cannot be pooled.
_EXPECTED = (*REFERENCE_POINTS, "B", "F", "catch", "p_below_limit")
_OF_THE_PAST = ("management_quantities", "timeseries_by_area")


@dataclass(frozen=True)
class Pool:
    """Tables by the names of their files, and notes on what could not be pooled."""

    tables: dict[str, pd.DataFrame]
    notes: tuple[str, ...]


def pool(outcomes: Sequence[Outcome], weights: Array, results: Iterable[Result]) -> Pool:
    """Mix the cells' distributions. The three arguments run in step, and the weights sum to 1."""
    quantities, strategies, notes = _comparable(outcomes)
    sums = None
    for weight, result in zip(weights, results, strict=True):
        sums = sums or _Sums(result, quantities, strategies)
        sums.add(result, weight)
    assert sums is not None
    first = outcomes[0]
    all_figures, all_chances = sums.figures(first.level), sums.chances()
    figures, chances = (rows[rows["table"] == ""] for rows in (all_figures, all_chances))
    past, future = figures[figures["strategy"].isna()], figures[figures["strategy"].notna()]
    series = past[past["year"].notna()].astype({"year": int})
    status = _wide(chances[chances["strategy"].isna()].astype({"year": int}), ["year"], QUADRANTS)
    last = status.iloc[-1:]
    tables = {
        "summary": _summary(past, int(last["year"].iloc[0]) if len(last) else None),
        "timeseries": series[["year", "quantity", *INTERVAL]],
        "kobe": last[list(QUADRANTS)].melt(var_name="quadrant", value_name="probability"),
        "status": status,
        **_risks(chances[chances["strategy"].notna()].astype({"year": int}), first),
        "trajectories": future.astype({"year": int})[trajectories.COLUMNS],
        **_further(all_figures, all_chances, first),
    }
    if first.advice and first.advice.loop:
        for name in ("risk", "trajectories", "rebuilding"):
            tables[name] = tables[name].assign(loop=_loops(tables[name], first))
    return Pool({name: table.reset_index(drop=True) for name, table in tables.items()}, (*notes,))


def _further(
    figures: pd.DataFrame, chances: pd.DataFrame, first: Outcome
) -> dict[str, pd.DataFrame]:
    def of(rows: pd.DataFrame, table: str, label: str = "strategy") -> pd.DataFrame:
        return (
            rows[rows["table"] == table]
            .rename(columns={"strategy": label})
            .astype({"year": "Int64"})
        )

    scores = _wide(of(chances, "trade_offs"), ["strategy"], ["mean_catch"])
    scores.insert(1, "kind", [first.strategies[name][0] for name in scores["strategy"]])
    scores.insert(2, "loop", _loops(scores, first))
    rebuilt = of(chances, "rebuilding")
    by_strategy = rebuilt.set_index("year").groupby("strategy", sort=False)["chance"]
    target = next(iter(rebuilt["quantity"]), "")
    advice = of(figures, "catch_advice").assign(loop="open")
    return {
        "management_quantities": of(figures, "management_quantities", "years")[
            ["quantity", "years", *INTERVAL]
        ],
        "timeseries_by_area": of(figures, "timeseries_by_area", "area")[
            ["year", "area", "quantity", *INTERVAL]
        ],
        "catch_advice": advice[ADVICE_COLUMNS],
        "trade_offs": scores,
        "rebuilding": rebuilding_table(
            {str(name): part for name, part in by_strategy},
            target,
            first.advice.rebuilding if first.advice else np.nan,
        ),
    }


def _loops(table: pd.DataFrame, first: Outcome) -> list[str]:
    closed = first.advice and first.advice.loop == "closed"
    return [loop_of(first.strategies.get(name, ("",))[0], closed) for name in table["strategy"]]


def _comparable(outcomes: Sequence[Outcome]) -> tuple[set[str], set[str], list[str]]:
    """The quantities whose units differ, the strategies that all cells share, and notes."""
    notes, differing = [], set()
    by_units: dict[tuple[str, ...], list[str]] = {}
    for name in outcomes[0].units:
        units = tuple(dict.fromkeys(outcome.units.get(name, "") for outcome in outcomes))
        if len(units) > 1:
            differing.add(name)
            if name in _EXPECTED:
                by_units.setdefault(units, []).append(name)
    for units, names in by_units.items():
        notes.append(f"Not pooled, as their units differ: {', '.join(names)} ({'; '.join(units)}).")

    everywhere = set.intersection(*(set(outcome.strategies) for outcome in outcomes))
    if any(outcome.strategies.keys() - everywhere for outcome in outcomes):
        notes.append(
            "Only the strategies that every cell has are pooled. To project all cells alike, "
            "give projection.catches in the grid's [set]."
        )
    if "catch" in differing:
        differing.add("ofl")
        kinds = outcomes[0].strategies
        everywhere = {name for name in everywhere if kinds[name][0] not in ("catch", "schedule")}
    if "F" in differing:
        everywhere = {name for name in everywhere if outcomes[0].strategies[name][0] != "f"}
    if len(ends := {outcome.last_year or 0 for outcome in outcomes}) > 1:
        everywhere = set()
        notes.append(
            f"The cells end in different years, so status is pooled up to {min(ends)} and "
            "projections are not pooled."
        )
    return differing, everywhere, notes


class _Sums:
    """Running sums over the rows of the first cell. A row that any cell lacks is dropped."""

    def __init__(self, first: Result, differing: set[str], strategies: set[str]) -> None:
        shared = {None, *strategies, *([NO_FISHING] if strategies else [])}

        def wanted(rows: Sequence[Row]) -> list[Row]:
            return [
                row
                for row in rows
                if _measured(row.quantity) not in differing
                and (row.strategy in shared or row.table in _OF_THE_PAST)
            ]

        self._rows, self._events = wanted(first.rows), wanted(first.events)
        self._has_row = np.ones(len(self._rows), dtype=bool)
        self._has_event = np.ones(len(self._events), dtype=bool)
        self._mixture, self._chances = Mixture(), np.zeros(len(self._events))
        self._weight, self._mean, self._squares = 0.0, *np.zeros((2, len(self._rows)))
        self._mixing = np.full((len(self._rows), len(MIXING)), np.nan)

    def add(self, result: Result, weight: float) -> None:
        at = _positions(self._events, result.events)
        self._has_event &= at >= 0
        self._chances += weight * result.chances[at]

        at = _positions(self._rows, result.rows)
        self._has_row &= at >= 0
        figures = result.figures[at]
        self._mixture.add(figures[:, len(MOMENTS) :], weight)
        with np.errstate(invalid="ignore"):
            # The law of total variance, updated as in West (1979).
            gap = figures[:, MOMENTS.index("mean")] - self._mean
            share = weight / (self._weight + weight)
            self._squares += weight * figures[:, MOMENTS.index("sd")] ** 2
            self._squares += self._weight * share * gap**2
            self._mean += share * gap
        self._weight += weight

        summarised = (at >= 0) & (at < len(result.mixing))
        own, worst = result.mixing[at[summarised]], self._mixing[summarised]
        self._mixing[summarised, 0] = np.fmax(worst[:, 0], own[:, 0])
        self._mixing[summarised, 1:] = np.fmin(worst[:, 1:], own[:, 1:])

    def figures(self, level: float) -> pd.DataFrame:
        table = pd.DataFrame(self._rows, columns=Row._fields)
        quantiles = [*quantiles_at(level), *QUARTILES.values()]
        table[[*INTERVAL, *QUARTILES]] = self._mixture.interval(quantiles)
        table["mean"] = self._mean
        table["sd"] = np.sqrt(self._squares)
        table[list(MIXING)] = self._mixing
        return table[self._has_row]

    def chances(self) -> pd.DataFrame:
        table = pd.DataFrame(self._events, columns=Row._fields)
        most = np.where(table["quantity"].isin(["mean_catch", "catch_variation"]), np.inf, 1)
        return table.assign(chance=np.clip(self._chances, 0, most))[self._has_event]


def _measured(quantity: str) -> str:
    """The quantity whose unit this one has."""
    return quantity.removeprefix("mean_").removesuffix("_latest").removesuffix("_recent")


def _positions(wanted: Sequence[Row], present: Sequence[Row]) -> np.ndarray:
    positions = {row: position for position, row in enumerate(present)}
    return np.array([positions.get(row, -1) for row in wanted], dtype=int)


def _summary(past: pd.DataFrame, last_year: int | None) -> pd.DataFrame:
    """Status is that of the last year that all cells reach."""
    columns = [*INTERVAL, "sd"]
    summary = past[past["year"].isna()].set_index("quantity")
    latest = past[past["year"] == last_year].set_index("quantity")
    names = [*STATUS, *summary.index.intersection(OWN_RATIOS)]
    summary.loc[names, columns] = latest.reindex(names)[columns]
    return summary.reset_index()[["quantity", *columns, *MIXING]]


def _wide(chances: pd.DataFrame, by: list[str], needed: Sequence[str]) -> pd.DataFrame:
    """A column for each event, with rows and columns in their first order."""
    rows: dict[tuple, dict[str, float]] = {}
    for *labels, event, chance in chances[[*by, "quantity", "chance"]].itertuples(index=False):
        rows.setdefault(tuple(labels), dict(zip(by, labels, strict=True)))[event] = chance
    columns = dict.fromkeys([*by, *chances["quantity"], *needed])
    return pd.DataFrame(list(rows.values()), columns=list(columns))


def _risks(chances: pd.DataFrame, first: Outcome) -> dict[str, pd.DataFrame]:
    risk = _wide(chances, ["year", "strategy"], risks.PROBABILITIES)
    risk.insert(2, "kind", [first.strategies[name][0] for name in risk["strategy"]])
    risk.insert(3, "level", [first.strategies[name][1] for name in risk["strategy"]])
    return {
        "strategy_matrix": risks.strategy_matrix(risk),
        "f_strategy_matrix": risks.f_strategy_matrix(risk),
        "risk": risk,
    }
