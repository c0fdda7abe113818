"""The production curve: what the stock can yield for ever at each size."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.summaries import quantiles_at
from bayes_stock.report.figures.charts import Key, chart
from bayes_stock.report.figures.status import figures_of, msy_level
from bayes_stock.report.figures.style import GREY, INK, band, from_zero, mark_ends
from bayes_stock.report.html import Section
from bayes_stock.report.words import label, line_and_band

_DRAWS, _POINTS = 500, 101
_SPENT = 0.15  # of the largest yield: a curve that ends this low is about to reach zero


def production_section(fit: Fit) -> Section:
    caption = (
        "The yield curve, which is the catch that the stock can sustain at each size, with the "
        "catches that were taken. When the catch is above the curve, the stock tends to decline. "
        f"{line_and_band(fit)}"
    )
    if "r_yearly" in fit.posterior:
        caption += " Productivity varies, and the curve is that of the reference years."
    points = getattr(fit.scenario.settings, "reference_points", None)
    if points and points.msy != "maximum":
        caption += (
            f' MSY is a proxy here (`reference_points.msy = "{points.msy}"`), so it need not lie '
            "at the peak of the curve."
        )
    figure = chart("production", caption, partial(draw_production, fit), width=6.8, height=2.9)
    return Section("Production curve", [figure])


def draw_production(fit: Fit, ax: Axes) -> Key:
    depletion, figures = yield_against(fit, "B")
    key = {"Equilibrium yield": band(ax, depletion, figures)}
    x, catch = figures_of(fit, "B_B0")[0], fit.centre("catch").to_numpy()
    (key["Catch"],) = ax.plot(x, catch, "o-", color=INK, markersize=2.6, linewidth=0.8)
    key |= mark_ends(ax, fit.scenario.years, x, catch)
    peak, msy = msy_level(fit, "B_B0"), msy_level(fit, "catch")
    (key["MSY and Bmsy"],) = ax.plot([0, peak, peak], [msy, msy, 0], "--", color=GREY, lw=0.9)
    from_zero(ax, [*figures[0], *catch], figures[2])
    ax.set_xlim(left=0)
    ax.set(xlabel="B/B0", ylabel=label(fit, "yield"))
    return key


def yield_against(fit: Fit, measure: str) -> tuple[Array, Array]:
    """A grid of B/B0 (for "B") or of F, and the yield on it with its interval."""

    def curves(draws: xr.Dataset) -> tuple[Array, Array]:
        curve = fit.family.yield_curve(fit.scenario, draws)
        at = curve["yield_curve_B"] / draws["B0"] if measure == "B" else draws["yield_curve_F"]
        x, y = (values.transpose("sample", ...).to_numpy() for values in (at, curve["yield_curve"]))
        order = np.argsort(x, axis=1, kind="stable")
        return np.take_along_axis(x, order, 1), np.take_along_axis(y, order, 1)

    def on_grid(x: Array, y: Array) -> Array:
        # A curve that stops while the stock still yields says nothing of what lies beyond.
        ends = np.where(y[:, [0, -1]] > _SPENT * y.max(axis=1, keepdims=True), np.nan, 0.0)
        return np.array([np.interp(grid, *row, *end) for *row, end in zip(x, y, ends, strict=True)])

    step = max(1, fit.samples.sizes["sample"] // _DRAWS)
    x, y = curves(fit.samples.isel(sample=slice(None, None, step)))
    grid = np.linspace(0, 1 if measure == "B" else np.median(x[:, -1]), _POINTS)
    figures = np.quantile(on_grid(x, y), quantiles_at(fit.level), axis=0)
    if fit.estimate is not None:
        figures[0] = on_grid(*curves(fit.estimate.expand_dims("sample")))[0]
    if len(x) == 1:
        figures[1:] = np.nan
    return grid, figures
