"""The panels of one-step-ahead residuals, of the observations' influence and of the self-test."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from bayes_stock.diagnostics.leaving_out import CHANGES, names_of
from bayes_stock.diagnostics.one_step import information
from bayes_stock.report.figures.charts import Key
from bayes_stock.report.figures.style import (
    BLUE,
    FAINT,
    GREY,
    INK,
    ORANGE,
    bubbles,
    plain_ticks,
    reference_line,
    year_axis,
)
from bayes_stock.report.words import SYMBOLS, short

_MOST_QUANTILES = 400
_FEW_FISH = 0.05


def quantiles(title: str, residuals: pd.Series, test: pd.Series, ax: Axes) -> Key:
    """A normal QQ plot, with the 95% range of each order statistic."""
    ordered, count = np.sort(residuals.to_numpy(float)), len(residuals)
    rank = np.arange(1, count + 1)
    if count > _MOST_QUANTILES:  # evenly along the axis, so that the tails keep every point
        reach = stats.norm.isf(0.5 / count)
        shares = stats.norm.cdf(np.linspace(-reach, reach, _MOST_QUANTILES))
        rank = np.unique(np.clip(np.ceil(count * shares).astype(int), 1, count))
    normal = stats.norm.ppf((rank - 0.5) / count)
    ends = stats.norm.ppf(stats.beta.ppf([[0.025], [0.975]], rank, count + 1 - rank))
    shade = ax.fill_between(normal, *ends, color=FAINT, linewidth=0)
    ax.plot(normal, normal, color=GREY, linewidth=0.8)
    (dots,) = ax.plot(normal, ordered[rank - 1], "o", color=INK, markersize=2)
    inside = test["sd_lower"] <= test["sd"] <= test["sd_upper"]
    text = "SD {sd:.2f} ({sd_lower:.2f}–{sd_upper:.2f})".format(**test)
    ax.text(0.03, 0.97, text, transform=ax.transAxes, va="top", color=INK if inside else ORANGE)
    ax.set(title=short(title, 28), xlabel="Normal quantile")
    return {"Residuals": dots, "95% range if the model is right": shade}


def by_year(title: str, rows: pd.DataFrame, ax: Axes) -> None:
    ax.axhspan(-1.96, 1.96, color=FAINT, linewidth=0, zorder=0)
    ax.vlines(rows["year"], 0, rows["residual"], color=GREY, linewidth=0.8)
    ax.plot(rows["year"], rows["residual"], "o", color=INK, markersize=3)
    reference_line(ax, 0)
    ax.use_sticky_edges = False
    ax.set_title(short(title, 28))
    year_axis(ax)


def by_year_and_bin(cells: pd.DataFrame) -> pd.DataFrame:
    """The samples of a year as one, by a weighted sum that stays standard normal."""
    weight = information(cells["expected"].to_numpy(float))
    parts = cells.assign(residual=weight * cells["residual"], square=weight**2)
    sums = parts.groupby(["year", "bin"])[["residual", "square", "observed", "expected"]].sum()
    shown = sums[(sums[["observed", "expected"]] > _FEW_FISH).any(axis="columns")]
    return (shown["residual"] / np.sqrt(shown["square"])).reset_index(name="residual")


def bubble_area(panels: Iterable[pd.DataFrame]) -> float:
    """In square points, of a residual of 1: as large as the typical panel has room for."""
    rooms = [min(260 / (np.ptp(rows["year"]) + 2), 160 / rows["bin"].nunique()) for rows in panels]
    return float(np.clip(np.median(rooms or [9]), 3, 9)) ** 2 / 2


def by_bin(title: str, axis: str, rows: pd.DataFrame, unit: float, ax: Axes) -> Key:
    x = rows["year"]
    key = bubbles(ax, x, rows["bin"], rows["residual"], unit)
    ax.set(title=short(title, 44), ylabel=axis, xlim=(x.min() - 1, x.max() + 1))
    plain_ticks(ax.yaxis, 6, whole=axis == "Age")
    year_axis(ax)
    return key


def influence(points: pd.DataFrame, ax: Axes) -> Key:
    rows, key = np.arange(len(points)), {}
    for (column, name), move, colour in zip(
        CHANGES.items(), (-0.2, 0.2), (BLUE, ORANGE), strict=True
    ):
        key[SYMBOLS[name]] = ax.barh(rows + move, 100 * points[column], 0.4, color=colour)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(rows, [short(name, 46) for name in names_of(points)], fontsize=7.5)
    ax.set(xlabel="Change without the observation (%)", ylim=(len(points) - 0.5, -0.5))
    return key


def self_test(replicates: pd.DataFrame, table: pd.DataFrame, ax: Axes) -> Key:
    key: dict[str, Any] = {}
    for at, row in enumerate(table.to_dict("records")):
        own = replicates[replicates["quantity"] == row["quantity"]].dropna(subset="error")
        x = at + np.linspace(-0.3, 0.3, len(own))
        covered = own["truth"].between(own["lower"], own["upper"]).to_numpy()
        looks = {"holds": (covered, "o", BLUE), "misses": (~covered, "X", ORANGE)}
        for word, (rows, marker, colour) in looks.items():
            (key[f"The interval {word} the truth"],) = ax.plot(
                x[rows], 100 * own["error"][rows], marker, color=colour, markersize=3.5
            )
        ax.vlines(at + 0.4, 100 * row["bias_lower"], 100 * row["bias_upper"], color=INK)
        (key["Median, with its 95% interval"],) = ax.plot(at + 0.4, 100 * row["bias"], "D", c=INK)
    reference_line(ax, 0)
    ax.set_xticks(range(len(table)), [SYMBOLS.get(name, name) for name in table["quantity"]])
    ax.set_ylabel("Error of the estimate (%)")
    return key
