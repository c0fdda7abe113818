"""Recruits against spawning output, and their deviations from the curve."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayes_stock.inference.finished import Fit
from bayes_stock.report.figures.charts import Key, chart
from bayes_stock.report.figures.status import figures_of
from bayes_stock.report.figures.structure.details import Details, median_and_band
from bayes_stock.report.figures.style import (
    BLUE,
    INK,
    SERIES,
    band,
    from_zero,
    mark_ends,
    reference_line,
    year_axis,
)
from bayes_stock.report.html import Section
from bayes_stock.report.words import label, level_of

_PERIODS = {"early": (SERIES[4], "s"), "main": (BLUE, "o"), "late": (SERIES[1], "^")}


def recruitment_section(details: Details) -> Section:
    fit, stock = details.fit, details.stock
    caption = "Recruits against the spawning output that produced them, and the fitted curve"
    changes = any(name.startswith(("recruitment.", "log_R0")) for name in stock["varying"].values)
    caption += f" of {fit.scenario.years[-1]}." if changes else "."
    caption += details.bands
    curve = partial(draw_stock_and_recruits, fit, stock)
    blocks = [chart("stock-recruitment", caption, curve, width=6.8, height=2.7)]
    if stock["estimated"].any():
        caption = (
            "Recruitment deviations, which are the differences between each cohort's log "
            "recruitment and the stock-recruitment curve."
        )
        caption += "" if fit.method == "initial" else f" Bars are {level_of(fit)} intervals."
        deviations = partial(_draw_deviations, fit, stock)
        blocks.append(chart("recruitment-deviations", caption, deviations))
    return Section("Recruitment", blocks)


def draw_stock_and_recruits(fit: Fit, stock: xr.Dataset, ax: Axes) -> Key:
    spawners, recruits = figures_of(fit, "B")[0], figures_of(fit, "recruits")[0]
    sizes, curves = (
        stock[v].transpose("sample", ...).values for v in ("wide_curve_B", "wide_curve_recruits")
    )
    # The points lie closest near zero, where a steep curve bends.
    grid = np.linspace(0, 1, 121) ** 2 * 1.05 * max(spawners.max(), float(fit.centre("B0")))
    on_grid = np.array(
        [np.interp(grid, *pair, right=np.nan) for pair in zip(sizes, curves, strict=True)]
    )
    figures = median_and_band(xr.DataArray(on_grid, dims=("sample", "point")))
    key = {"Expected recruits": band(ax, grid, figures)}
    (key["Year by year"],) = ax.plot(
        spawners, recruits, "o-", color=INK, markersize=3, linewidth=0.4
    )
    key |= mark_ends(ax, fit.scenario.years, spawners, recruits)
    from_zero(ax, [*figures[0], *recruits], figures[2])
    ax.set_xlim(left=0)
    ax.set(xlabel=label(fit, "B"), ylabel=label(fit, "recruits"))
    return key


def _draw_deviations(fit: Fit, stock: xr.Dataset, ax: Axes) -> Key:
    cohorts = stock.sel(cohort=fit.posterior["cohort"])
    estimate, lower, upper = figures_of(fit, "recruitment_deviation")
    years, key = cohorts["cohort"].to_numpy(), {}
    for period, (colour, marker) in _PERIODS.items():
        if (rows := (cohorts["estimated"] & (cohorts["period"] == period)).to_numpy()).any():
            ax.vlines(years[rows], lower[rows], upper[rows], color=colour, linewidth=0.9, alpha=0.6)
            (dots,) = ax.plot(years[rows], estimate[rows], marker, color=colour)
            key[f"{period.capitalize()} deviations"] = dots
    reference_line(ax, 0)
    ax.set_ylabel("Deviation (log scale)")
    year_axis(ax)
    return key
