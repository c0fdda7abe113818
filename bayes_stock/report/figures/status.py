"""Where the stock stands, and how it got there."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from bayes_stock.advice import status
from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.summaries import INTERVAL, interval
from bayes_stock.report.figures.charts import chart
from bayes_stock.report.figures.kobe import draw_kobe, draw_quadrant_history
from bayes_stock.report.figures.style import (
    OUTLIER,
    band,
    from_zero,
    reference_line,
    ring,
    year_axis,
)
from bayes_stock.report.html import Block, Section, Table
from bayes_stock.report.words import (
    centre_name,
    label,
    level_of,
    line_and_band,
    ratios_of,
    with_span,
)
from bayes_stock.scenario.status import MSY_RATIOS, OWN_RATIOS

RATIOS = (*MSY_RATIOS, *OWN_RATIOS)
_REFERENCES = {"B": "B_msy", "F": "F_msy", "catch": "MSY"}
_REFERENCES |= {"F_msy_yearly": "F_msy", "MSY_yearly": "MSY"}


def figures_of(fit: Fit, name: str) -> Array:
    """A variable's estimate, lower end and upper end, along a new first axis."""
    if name in fit.series:
        series = fit.timeseries()
        return series.loc[series["quantity"] == name, list(INTERVAL)].to_numpy().T
    return interval(
        fit.posterior[name], None if fit.estimate is None else fit.estimate[name], fit.level
    )


def status_section(fit: Fit) -> Section:
    year = fit.scenario.years[-1]
    caption = "Kobe plot: the track of the stock's status."
    if fit.method != "initial":
        caption += f" The probabilities and the grey regions of uncertainty refer to {year}."
    kobe = chart("kobe", caption, partial(draw_kobe, fit), width=6.4, height=4.4)
    blocks: list[Block] = [kobe, *_management_tables(fit)]
    if fit.method != "initial":
        history = partial(draw_quadrant_history, status.status_by_year(fit))
        caption = "The probability of each Kobe quadrant in each year."
        blocks.append(chart("status-by-year", caption, history, height=1.3))
    return Section("Stock status", blocks)


def _management_tables(fit: Fit) -> list[Block]:
    points: list[list[str]] = []
    series: dict[str, dict[str, str]] = {}
    for quantity, years, *figures in status.management_quantities(fit).to_numpy():
        name = label(fit, quantity.removesuffix("_latest").removesuffix("_recent"))
        if years:
            series.setdefault(name, {})[years] = with_span(*figures)
        else:
            points.append([name, with_span(*figures)])
    spans = [
        f"Mean of {y.replace('-', '–')}" if "-" in y else y for y in next(iter(series.values()))
    ]
    centre = centre_name(fit) + ("" if fit.method == "initial" else f" ({level_of(fit)} interval)")
    rows = [[name, *cells.values()] for name, cells in series.items()]
    return [
        Table("Reference points.", ["", centre], points),
        Table(f"Management quantities. {centre}.", ["", *spans], rows),
    ]


def trajectory_section(fit: Fit) -> Section:
    by_label: dict[str, str] = {}
    for name in (*ratios_of(fit), *MSY_RATIOS, *fit.series, "catch"):
        by_label.setdefault(label(fit, name), name)
    names = by_label.values()
    panels = [partial(draw_trajectory, fit, name) for name in names]
    caption = f"The stock's history. {line_and_band(fit)} Dashed lines mark the levels at MSY."
    if fit.scenario.settings.basis.symbols:
        caption = f"{caption[:-1]}, or 1 for a ratio to another reference point."
    return Section("Trajectories", [chart("trajectories", caption, panels, height=1.6)])


def draw_trajectory(fit: Fit, quantity: str, ax: Axes) -> None:
    figures = figures_of(fit, quantity)
    band(ax, fit.posterior["year"], figures)
    level = msy_level(fit, quantity)
    if np.isfinite(level):
        reference_line(ax, level)
    from_zero(ax, figures[0], figures[2], np.nan_to_num(1.1 * level))
    ax.set_title(label(fit, quantity))
    year_axis(ax)


def msy_level(fit: Fit, quantity: str) -> float:
    """A time series' level at MSY, or NaN if it has none."""
    if quantity == "B_B0":
        point = fit.posterior if fit.estimate is None else fit.estimate
        return float(np.median(point["B_msy"] / point["B0"]))
    if quantity in _REFERENCES:
        return float(fit.centre(_REFERENCES[quantity]))
    is_ratio = "/" in fit.scenario.settings.basis.symbols.get(quantity, "")
    return 1.0 if is_ratio or quantity in (*RATIOS, "F_Fmsy_yearly") else np.nan


def process_section(fit: Fit) -> Section:
    blocks = []
    if "process_deviation" in fit.posterior:
        caption = (
            "The process errors, which are the differences between each year's log biomass and "
            "the value predicted from production and catch. A long run on one side of zero is a "
            f"change that the model does not explain. {line_and_band(fit)}"
        )
        if "process_score" in fit.posterior:
            years = ", ".join(map(str, fit.scenario.years[_is_outlier(fit)]))
            caption += (
                f" The errors have heavy tails. Outliers, over {OUTLIER:g} times their scale, "
                + (f"are ringed: {years}." if years else "were not found.")
            )
        blocks.append(chart("process-deviations", caption, partial(_draw_process, fit)))
    return Section("Process deviations", blocks)


def _is_outlier(fit: Fit) -> np.ndarray:
    return np.abs(fit.centre("process_score").to_numpy()) > OUTLIER


def _draw_process(fit: Fit, ax: Axes) -> None:
    figures = figures_of(fit, "process_deviation")
    band(ax, fit.posterior["year"], figures, marker="o", markersize=3)
    if "process_score" in fit.posterior:
        ring(ax, fit.scenario.years[_is_outlier(fit)], figures[0][_is_outlier(fit)])
    reference_line(ax, 0)
    ax.set_ylabel("Deviation (log scale)")
    year_axis(ax)
