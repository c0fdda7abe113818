"""The figures of a grid's report."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from bayes_stock.advice.status import ratio_labels
from bayes_stock.ensemble.pool_tables import Ensemble
from bayes_stock.ensemble.sensitivity import cells_at
from bayes_stock.inference.summaries import INTERVAL
from bayes_stock.report.figures.charts import Key
from bayes_stock.report.figures.kobe import MEANINGS, draw_quadrants
from bayes_stock.report.figures.status import RATIOS
from bayes_stock.report.figures.style import (
    BLUE,
    GREY,
    INK,
    KOBE,
    SERIES,
    SILVER,
    band,
    finite_max,
    from_zero,
    reference_line,
    series_style,
    year_axis,
)
from bayes_stock.report.words import SYMBOLS, level_of, short

_MOST_COLOURS = 16


def draw_cells(ensemble: Ensemble, axis: str | None, ax: Axes) -> Key:
    """A Kobe plot of every converged cell, marked by its level of `axis`, or by its one change."""
    record, points = ensemble.record, _estimates(ensemble)
    groups: dict[str, list[int]] = {}
    for at in np.flatnonzero(np.isfinite(points).all(axis=1)).tolist():
        cell = record.cells[at]
        levels = dict(zip(record.axes, cell.levels, strict=True))
        name = levels[axis] if axis else next(iter(record.changed_axes(cell)), "reference")
        groups.setdefault(name, []).append(at)
    if len(groups) > _MOST_COLOURS:
        groups = {"Cells": [at for group in groups.values() for at in group]}
    pooled = (
        ensemble.summary()
        .set_index("quantity")
        .loc[list(ensemble.basis.ratios), list(INTERVAL)]
        .to_numpy()
    )
    right, top = (
        max(2.0, 1.1 * min(finite_max(points[:, at], pooled[at]), max(6.0, 2 * pooled[at, 0])))
        for at in (0, 1)
    )
    draw_quadrants(
        ax,
        right,
        top,
        dict(ensemble.kobe().to_numpy()),
        labels=ratio_labels(ensemble.basis).values(),
    )
    size = float(np.interp(len(points), [60, 1000], [7, 4.5]))
    look: dict[str, Any] = {
        "markersize": size,
        "markeredgecolor": "white",
        "markeredgewidth": size / 12,
    }
    key = {}
    for position, (name, members) in enumerate(groups.items()):
        x, y = np.minimum(points[members], (right, top)).T
        style = series_style(position) | look
        (key[name],) = ax.plot(
            x, y, linestyle="", clip_on=False, zorder=7 + (name == "reference"), **style
        )
    (b, *b_ends), (f, *f_ends) = pooled
    ax.plot([*b_ends, np.nan, b, b], [f, f, np.nan, *f_ends], color=INK, linewidth=1.2, zorder=9)
    (key[f"Pooled median and {level_of(ensemble.first)} intervals"],) = ax.plot(
        b, f, "o", color=INK, markerfacecolor="white", markersize=8, markeredgewidth=1.5, zorder=10
    )
    return key


def draw_pooled(ensemble: Ensemble, quantity: str, title: str, ax: Axes) -> Key:
    """The pooled series over the estimate of each cell in the pool."""
    rows = ensemble.timeseries().query("quantity == @quantity")
    cells = ensemble.cell_timeseries()
    cells = cells[ensemble.weights[cells["cell"] - 1] > 0]
    lines = [part.to_numpy() for _, part in cells.groupby("cell")[["year", quantity]]]
    faint = float(np.clip(3 / np.sqrt(len(lines)) - 0.04, 0.04, 0.5))
    ax.add_collection(LineCollection(lines, colors=GREY, linewidths=0.5, alpha=faint, zorder=1))
    line = band(ax, rows["year"], rows[list(INTERVAL)].T, linewidth=2)
    if quantity in RATIOS:
        reference_line(ax, 1)
    from_zero(ax, rows["estimate"], [*rows["upper"], *cells[quantity]], 1.1 * (quantity in RATIOS))
    ax.set_title(title)
    year_axis(ax)
    return {
        f"Pooled median and {level_of(ensemble.first)} interval": line,
        "Cells": Line2D([], [], color=GREY, lw=0.6),
    }


def draw_levels(ensemble: Ensemble, axis: str, quantity: str, ax: Axes) -> None:
    """Each level's cells as dots, with a bar at their median."""
    values = _estimates(ensemble)[:, ensemble.basis.ratios.index(quantity)]
    levels = ensemble.record.axes[axis]
    right = max(1.2, 1.05 * min(finite_max(values), max(4, 4 * np.nanmedian(values))))
    few = len(values) <= 60
    for row, level in enumerate(levels):
        own = values[cells_at(ensemble.record, axis, level)]
        if not (own := own[np.isfinite(own)]).size:
            continue
        # The golden ratio scatters the dots evenly, and the same way every time.
        offsets = (np.arange(own.size) * 0.618 + 0.5) % 1 - 0.5
        look: dict[str, Any] = {
            "markersize": 5 if few else 2.6,
            "alpha": 0.8 if few else 0.4,
            "mew": 0,
        }
        for marker, shown in (("o", own <= right), (">", own > right)):
            x, y = np.minimum(own[shown], right), row + 0.55 * offsets[shown]
            ax.plot(x, y, marker, color=BLUE, clip_on=False, **look)
        if own.size > 1:
            ax.plot([np.median(own)] * 2, [row - 0.38, row + 0.38], color=INK, linewidth=1.4)
    ax.axvline(1, color=GREY, linewidth=0.8, linestyle=(0, (4, 3)))
    ax.set_xlim(0, right)
    _name_rows(ax, levels, ratio_labels(ensemble.basis)[quantity])


def draw_level_shares(rows: pd.DataFrame, ax: Axes) -> Key:
    """The Kobe probabilities of an axis's rows of `status_by_level`, as stacked bars."""
    _stack(ax, rows[list(KOBE)].fillna(0), list(KOBE.values()))
    _name_rows(ax, list(rows["level"]), "Kobe probabilities")
    return {MEANINGS[name]: Patch(color=colour) for name, colour in KOBE.items()}


def draw_spread(shares: pd.DataFrame, ax: Axes) -> Key:
    """Shares of variance, with a row a quantity and a column a source, axes first."""
    colours = [SERIES[at % len(SERIES)] for at in range(shares.shape[1] - 2)]
    colours += [SILVER, "#dde2e7"]
    _stack(ax, shares.fillna(0), colours)
    _name_rows(ax, [SYMBOLS.get(name, name) for name in shares.index], "")
    return {str(name): Patch(color=c) for name, c in zip(shares, colours, strict=True)}


def draw_projected(ensemble: Ensemble, names: pd.Series, quantity: str, ax: Axes) -> Key:
    """The recent past, and pooled medians under the strategies that `names` labels."""
    past = ensemble.timeseries().query("quantity == @quantity").tail(10)
    band(ax, past["year"], past[list(INTERVAL)].T, INK)
    futures = ensemble.trajectories().query("quantity == @quantity").groupby("strategy")
    key, drawn = {}, [past]
    for position, (strategy, name) in enumerate(names.items()):
        rows = pd.concat([past.tail(1), futures.get_group(strategy)])
        rows[list(INTERVAL)] = rows[list(INTERVAL)].clip(upper=1e15)
        if 0 < position < len(names) - 1:
            rows[["lower", "upper"]] = np.nan
        colour = colormaps["viridis"](0.8 * position / max(len(names) - 1, 1))
        key[name] = band(ax, rows["year"], rows[list(INTERVAL)].T, colour)
        drawn.append(rows)
    reference_line(ax, 1)
    # F has no ceiling as a stock collapses.
    ceiling = max(3, *past["estimate"]) if quantity.startswith("F") else np.inf
    estimates, uppers = pd.concat(drawn)[["estimate", "upper"]].clip(upper=ceiling).to_numpy().T
    from_zero(ax, estimates, uppers, 1.1)
    ax.set_title((SYMBOLS | ensemble.basis.symbols)[quantity])
    year_axis(ax)
    return key


def _estimates(ensemble: Ensemble) -> np.ndarray:
    """The two ratios of status by cell; missing where it did not converge."""
    return np.array(
        [
            [o.estimates[name] if o.converged else np.nan for name in ensemble.basis.ratios]
            for o in ensemble.outcomes
        ]
    )


def _stack(ax: Axes, shares: pd.DataFrame, colours: list[str]) -> None:
    left = np.zeros(len(shares))
    for widths, colour in zip(shares.to_numpy().T, colours, strict=True):
        ax.barh(range(len(shares)), widths, 0.72, left, color=colour, edgecolor="white", lw=0.4)
        left += widths
    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _name_rows(ax: Axes, names: list[str] | tuple[str, ...], title: str) -> None:
    ax.set_yticks(range(len(names)), [short(name, 20) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_title(title)
    ax.tick_params(axis="y", length=0)
    ax.grid(False)
