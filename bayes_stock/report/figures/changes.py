"""Productivity and catchability by year, for a surplus production fit in which they vary."""

from functools import partial

from matplotlib.axes import Axes

from bayes_stock.family.protocol import YEARLY
from bayes_stock.inference.finished import Fit
from bayes_stock.report.figures.charts import chart, charts
from bayes_stock.report.figures.status import draw_trajectory, figures_of
from bayes_stock.report.figures.style import band, from_zero, year_axis
from bayes_stock.report.html import Block, Section
from bayes_stock.report.words import line_and_band, short


def change_section(fit: Fit) -> Section:
    blocks: list[Block] = []
    if names := [name for name in YEARLY if name in fit.posterior]:
        caption = (
            "Productivity by year, and the reference points that follow from each year's "
            "productivity. Dashed lines mark the Fmsy and the MSY that the advice uses. "
            f"{line_and_band(fit)}"
        )
        panels = [partial(draw_trajectory, fit, name) for name in names]
        blocks.append(chart("productivity", caption, panels, height=1.5))
    if "q_yearly" in fit.posterior:
        count = fit.posterior.sizes["varying_q"]
        panels = [partial(_draw_catchability, fit, at) for at in range(count)]
        caption = f"Catchability by year. {line_and_band(fit)}"
        blocks += charts("catchability", caption, panels, columns=2, height=1.5, left=0.8)
    return Section("Changes in time", blocks)


def _draw_catchability(fit: Fit, position: int, ax: Axes) -> None:
    figures = figures_of(fit, "q_yearly")[:, position]
    band(ax, fit.posterior["year"], figures)
    from_zero(ax, figures[0], figures[2])
    ax.set_title(f"q of {short(fit.posterior['varying_q'][position].item())}")
    year_axis(ax)
