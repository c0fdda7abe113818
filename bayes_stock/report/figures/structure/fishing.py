"""Fishing mortality by fleet, and what it does to the stock."""

from functools import partial

from matplotlib.axes import Axes

from bayes_stock.inference.finished import Fit
from bayes_stock.report.figures.charts import Key, Panel, chart
from bayes_stock.report.figures.data import draw_stacked
from bayes_stock.report.figures.production import yield_against
from bayes_stock.report.figures.status import draw_trajectory, figures_of, msy_level
from bayes_stock.report.figures.structure.data import by_year, each_fleet
from bayes_stock.report.figures.structure.details import Details
from bayes_stock.report.figures.style import GREY, SERIES, band, from_zero, year_axis
from bayes_stock.report.html import Block, Section
from bayes_stock.report.words import label, line_and_band, wrapped


def fishing_section(details: Details) -> Section:
    fit, settings = details.fit, details.settings
    pope = settings.fishing.method == "pope"
    subject, axis = ("Harvest rate",) * 2 if pope else ("Fishing mortality", "F (per year)")
    stacked = f"{subject} by fleet, of the fish that each selects fully"
    stacked += ", over all seasons." if len(settings.model.seasons) > 1 else "."
    if fit.posterior.sizes["fishery"] > 1:
        stacked += (
            " If fleets select different ages or fish in different areas, their sum is greater "
            "than the F on any one fish."
        )
    blocks: list[Block] = [chart("fishing-by-fleet", stacked, partial(_draw_fleets, fit, axis))]

    if fit.posterior.sizes["fishery"] > 1:
        blocks += each_fleet(fit, "fleet_F", "fishing-of-each-fleet", subject)
    panels: list[Panel] = [
        partial(_draw_yield, fit),
        partial(draw_trajectory, fit, "SPR"),
        partial(_draw_dynamic_b0, fit),
    ]
    effects = (
        "The effects of fishing: the equilibrium yield at each F, the spawning potential ratio "
        f"(SPR), and the size that the stock would have had without fishing. {line_and_band(fit)}"
    )
    blocks.append(chart("fishing-effects", effects, panels, columns=3, height=1.7, left=0.55))
    return Section("Fishing", blocks)


def _draw_fleets(fit: Fit, axis: str, ax: Axes) -> Key:
    ax.set_ylabel(axis)
    return draw_stacked(ax, by_year(fit, "fleet_F"), by_year(fit, "fleet_catch").sum())


def _draw_yield(fit: Fit, ax: Axes) -> None:
    f_msy, msy = msy_level(fit, "F"), msy_level(fit, "catch")
    grid, figures = yield_against(fit, "F")
    band(ax, grid, figures)
    ax.plot([0, f_msy, f_msy], [msy, msy, 0], "--", color=GREY, linewidth=0.9)
    from_zero(ax, figures[0], figures[2])
    ax.set_xlim(left=0)
    ax.set(title=label(fit, "yield"), xlabel=label(fit, "F"))


def _draw_dynamic_b0(fit: Fit, ax: Axes) -> Key:
    years, unfished = fit.posterior["year"], figures_of(fit, "dynamic_B0")
    key = {
        "Without fishing (dynamic B0)": band(ax, years, unfished, SERIES[1], linestyle="--"),
        "As fished": band(ax, years, figures_of(fit, "B")),
    }
    from_zero(ax, unfished[0], unfished[2])
    ax.set_title(wrapped(label(fit, "B")))
    year_axis(ax)
    return key
