"""The report of how often growth bands form."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayes_stock.inference.summaries import INTERVAL
from bayes_stock.life_history.bands import WORDS, FittedBands
from bayes_stock.life_history.bands_file import MONTHS
from bayes_stock.report.figures.charts import Key, chart
from bayes_stock.report.figures.style import DASHES, GREY, INK, SERIES, band
from bayes_stock.report.html import Block, Callout, Lead, Section, Table
from bayes_stock.report.pages.analysis import write_analysis_page
from bayes_stock.report.words import MISSING

_MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_COLUMNS = {
    "aic": "AIC",
    "aic_difference": "AIC above the best",
    "loo": "LOO",
    "loo_difference": "LOO above the best",
    "difference_se": "Its SE",
    "peak_month": "First peak (month)",
}


def write_report(fit: FittedBands, folder: Path) -> Path:
    rows = [
        [WORDS[row["cycle"]].capitalize(), *(_figure(row[key]) for key in _COLUMNS)]
        for row in fit.comparison().to_dict("records")
    ]
    caption = (
        "The fraction of fish with the band at the edge, with 95% intervals, and the posterior "
        "median under each cycle. The best cycle by AIC is shown with its 95% band. The numbers "
        "at the top are the numbers of fish."
    )
    blocks: list[Block] = [
        chart("edges", caption, partial(draw_months, fit), height=3),
        Table("The cycles. Lower scores are better.", ["Cycle", *_COLUMNS.values()], rows),
    ]
    subtitle = f"Periodicity of growth bands, from {fit.months()['fish'].sum():,} edges"
    warnings = [] if fit.converged else [Callout("bad", fit.verdict)]
    sections = [Section("Edges by month", blocks)]
    return write_analysis_page(fit, folder, subtitle, [Lead(fit.preference)], sections, warnings)


def _figure(value: float) -> str:
    return MISSING if np.isnan(value) else f"{value:,.1f}"


def draw_months(fit: FittedBands, ax: Axes) -> Key:
    months, best = fit.months(), fit.comparison()["cycle"].iloc[0]
    key: dict[str, Any] = {}
    for position, (cycle, rows) in enumerate(fit.curves.groupby("cycle", sort=False)):
        figures = rows[list(INTERVAL)].to_numpy(copy=True).T
        if cycle != best:
            figures[1:] = np.nan
        line = band(ax, rows["month"], figures, SERIES[position], linestyle=DASHES[position])
        key[WORDS[str(cycle)].capitalize()] = line
    ax.vlines(months["month"], months["lower"], months["upper"], color=INK, linewidth=0.9)
    (key["Observed"],) = ax.plot(months["month"], months["share"], "o", color=INK)
    for month, fish in zip(months["month"], months["fish"], strict=True):
        ax.text(month, 1.03, f"{fish:,}", ha="center", color=GREY)
    ax.set_xticks(MONTHS, _MONTH_NAMES)
    ax.set(ylim=(0, 1.1), ylabel="Share with the band at the edge")
    return key
