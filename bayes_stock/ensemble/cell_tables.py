"""The tables of a grid that have a row for each cell."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_stock.advice.status import QUADRANTS
from bayes_stock.diagnostics.fit_statistics import as_table
from bayes_stock.ensemble.cell_file import Outcome, Result
from bayes_stock.ensemble.quantiles import Array
from bayes_stock.ensemble.record import Record
from bayes_stock.ensemble.weights import left_out_because
from bayes_stock.family.protocol import REFERENCE_POINTS, STATUS


def cells(record: Record, outcomes: Sequence[Outcome], weights: Array) -> pd.DataFrame:
    entries = record.cells
    estimates = pd.DataFrame([outcome.estimates for outcome in outcomes], dtype=float)
    headline = [*REFERENCE_POINTS, *STATUS]
    columns = {
        "converged": [outcome.converged for outcome in outcomes],
        "reason": [left_out_because(outcome, record.weighting) for outcome in outcomes],
        "weight": weights,
        "year": pd.array([outcome.last_year for outcome in outcomes], dtype="Int64"),
        **estimates.reindex(columns=headline),
        **{f"p_{name}": [o.kobe.get(name, np.nan) for o in outcomes] for name in QUADRANTS},
        **estimates.drop(columns=headline, errors="ignore"),
    }
    if record.weighting == "mase":
        columns["mase"] = np.array([outcome.mase for outcome in outcomes], dtype=float)
    if record.weighting == "stacking":
        columns["elpd_loo"] = [sum(outcome.loo or [np.nan]) for outcome in outcomes]
    columns["notes"] = [" ".join(outcome.notes) for outcome in outcomes]
    columns |= {"seed": [cell.seed for cell in entries], "key": [cell.key for cell in entries]}
    levels: dict[str, object] = {}
    for position, name in enumerate(record.axes):
        while name in {"cell", *columns, *levels}:
            name += "_level"
        levels[name] = [cell.levels[position] for cell in entries]
    return pd.DataFrame({"cell": range(1, len(entries) + 1), **levels, **columns})


def timeseries(files: Iterable[Path], ratios: Sequence[str]) -> pd.DataFrame:
    """`ratios` are those of the Kobe plot."""
    names = list(dict.fromkeys(["B", "F", *STATUS, *ratios]))
    blocks = [np.empty((0, 2 + len(names)))]
    for number, result in enumerate(map(Result.read, files), 1):
        past = {
            row[:2]: estimate
            for row, estimate in zip(result.rows, result.figures[:, 0].tolist(), strict=True)
            if row.strategy is None
        }
        years = [year for name, year in past if name == "B"]
        rows = [[number, y, *(past.get((name, y), np.nan) for name in names)] for y in years]
        blocks += [np.array(rows)] if rows else []
    table = pd.DataFrame(np.concatenate(blocks), columns=["cell", "year", *names])
    return table.astype({"cell": int, "year": int})


def fit_statistics(record: Record, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    entries = record.cells
    table = as_table([outcome.statistics or {} for outcome in outcomes])
    table.insert(0, "cell", range(1, len(entries) + 1))
    table.insert(1, "levels", [", ".join(cell.levels) for cell in entries])
    return table.assign(same_data=[cell.data == entries[0].data for cell in entries])
