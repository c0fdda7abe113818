"""How far a fit is from JABBA's results, as shares of the agreed tolerances."""

import numpy as np
import pandas as pd

CASES = (
    "blue-shark-pella",
    "blue-shark-defaults",
    "bigeye-fox",
    "swordfish-pella",
    "swordfish-catch-only",
    "white-marlin-shape",
)


def _beside(folder, name, ours, keys):
    theirs = pd.read_csv(folder / f"{name}.csv")
    if "catch" in keys:
        theirs["catch"] = theirs["catch"].astype(float)
    both = theirs.merge(ours, on=keys, suffixes=("", "_ours"), validate="one_to_one")
    assert len(both) == len(theirs), f"rows of {name}.csv are missing"
    return both


def _gap(table, *columns):
    return np.max([np.abs(table[c] - table[f"{c}_ours"]).to_numpy() for c in columns], axis=0)


def distances(fit, expected):
    """The worst gap of each kind; a fit agrees when none is above 1."""
    summary = _beside(expected, "summary", fit.summary(), ["quantity"])
    fixed = summary["sd"] < 1e-9 * summary["estimate"]
    rounding = 0.002 * summary["estimate"]
    series = _beside(expected, "timeseries", fit.timeseries(), ["year", "quantity"])
    found = {
        "median": _gap(summary, "estimate") / np.where(fixed, rounding, 0.25 * summary["sd"]),
        "interval": _gap(summary, "lower", "upper")
        / np.where(fixed, rounding, 0.75 * summary["sd"]),
        "timeseries": _gap(series, "estimate") / (0.07 * (series["upper"] - series["lower"])),
        "kobe": _gap(_beside(expected, "kobe", fit.kobe(), ["quadrant"]), "probability") / 0.08,
    }
    if (expected / "strategy_matrix.csv").exists():
        matrix = _beside(
            expected, "strategy_matrix", fit.projections.strategy_matrix(), ["year", "catch"]
        )
        found["strategy_matrix"] = _gap(matrix, "p_overfished", "p_overfishing", "p_green") / 0.08
    return {name: float(np.max(np.asarray(gaps))) for name, gaps in found.items()}
