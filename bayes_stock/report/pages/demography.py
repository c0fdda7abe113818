"""The report of a demographic analysis."""

from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from bayes_stock.inference.summaries import INTERVAL
from bayes_stock.life_history.demography import SolvedDemography
from bayes_stock.report.figures.charts import Key, chart
from bayes_stock.report.figures.style import BLUE, DASHES, INK, band, from_zero, log_scale
from bayes_stock.report.html import Block, Callout, Lead, Section, Table, Tiles
from bayes_stock.report.pages.analysis import SEX_COLOURS, fragment_section, write_analysis_page
from bayes_stock.report.words import number, span

_NAMES = {
    "r": "r (per year)",
    "generation_time": "Generation time (years)",
    "net_reproductive_rate": "Net reproductive rate",
    "steepness": "Steepness",
    "lambda": "λ = exp(r)",
    "Bmsy_K": "Bmsy/K by Fowler's rule",
}
_HEADLINE = tuple(_NAMES)[:4]
_SCHEDULES = {
    "mortality": "Natural mortality (per year)",
    "survivorship": "Survivorship",
    "breeding": "Share breeding in the year",
}


def write_report(result: SolvedDemography, folder: Path) -> Path:
    draws, rows = result.draws, result.summary().set_index("quantity")
    model = "Two-sex" if result.analysis.settings.model == "two-sex" else "Female-only Leslie"
    subtitle = (
        f"{model} matrix model · {f'{len(draws):,} draws' if len(draws) > 1 else 'fixed inputs'}"
    )
    r, finite = rows.loc[["r", "lambda"], "estimate"]
    lead = (
        f"Unfished and at low density, the stock would {'grow' if r > 0 else 'shrink'} by "
        f"{abs(finite - 1):.0%} a year (r = {number(r)})."
    )
    tiles = [(_NAMES[name], *_figures(rows.loc[name], "95%: ")) for name in _HEADLINE]
    sections = [
        _result_section(result, rows),
        _schedule_section(result),
        _input_section(result),
        fragment_section(result.fragments()),
    ]
    warnings = [] if result.converged else [Callout("bad", "The growth fit did NOT CONVERGE.")]
    return write_analysis_page(
        result, folder, subtitle, [Lead(lead), Tiles(tiles)], sections, warnings
    )


def _figures(row: pd.Series, prefix: str = "") -> tuple[str, str]:
    fixed = row["lower"] == row["upper"]
    return number(row["estimate"]), "fixed" if fixed else prefix + span(row["lower"], row["upper"])


def draw_histogram(draws: pd.Series, ax: Axes) -> None:
    ax.hist(draws, 40, range=tuple(draws.quantile([0.001, 0.998])), color=BLUE, alpha=0.5)
    ax.axvline(draws.median(), color=INK, linewidth=1)
    ax.set_title(_NAMES[str(draws.name)])
    ax.yaxis.set_visible(False)
    ax.spines["left"].set_visible(False)


def _result_section(result: SolvedDemography, rows: pd.DataFrame) -> Section:
    two_sex = "r_leslie" in rows.index
    table = [
        [
            title,
            *_figures(rows.loc[name]),
            *(
                _figures(rows.loc[f"{name}_leslie"])
                if f"{name}_leslie" in rows.index
                else ["", ""] * two_sex
            ),
        ]
        for name, title in _NAMES.items()
        if name in rows.index
    ]
    header = ["Quantity", "Median", "95% interval", *["Females only", "95% interval"] * two_sex]
    caption = "Generation time is the mean age at which a cohort has its young."
    blocks: list[Block] = [Table(caption, header, table)]
    if panels := [
        partial(draw_histogram, result.draws[n]) for n in _HEADLINE if rows.loc[n, "sd"] > 0
    ]:
        caption = "The draws, and their median."
        blocks.insert(0, chart("rates", caption, panels, columns=4, height=1.2, left=0.2))
    return Section("Rates", blocks)


def draw_schedule(table: pd.DataFrame, quantity: str, ax: Axes) -> Key:
    key, table = {}, table[(table["quantity"] == quantity) & table["lived"]]
    for (sex, rows), dash in zip(table.groupby("sex"), DASHES, strict=False):
        figures = rows[list(INTERVAL)].to_numpy().T
        key[str(sex).capitalize()] = band(
            ax, rows["age"], figures, SEX_COLOURS[str(sex)], linestyle=dash
        )
    if quantity == "survivorship":
        log_scale(ax.yaxis)
        ax.set_ylim(table["estimate"].min() / 2, 1.1)
    else:
        from_zero(ax, table["estimate"], table["upper"])
    ax.set(title=_SCHEDULES[quantity], xlabel="Age (years)")
    return key


def _schedule_section(result: SolvedDemography) -> Section:
    table = result.life_table()
    longevity = table["sex"].map(lambda sex: result.draws[f"{sex}.longevity"].median())
    table["lived"] = table["age"] < longevity
    panels = [partial(draw_schedule, table, quantity) for quantity in _SCHEDULES]
    caption = "By age, up to the median longevity." + " Bands hold 95% of the draws." * (
        len(result.draws) > 1
    )
    return Section("Life table", [chart("life-table", caption, panels, columns=3, left=0.55)])


def _input_section(result: SolvedDemography) -> Section:
    rows = []
    for key in sorted(result.table.inputs):
        draws = result.draws[key]
        figures = pd.Series(draws.quantile([0.5, 0.025, 0.975]).to_numpy(), INTERVAL)
        varies = draws.nunique() > 1 and result.draws["r"].nunique() > 1
        influence = f"{draws.rank().corr(result.draws['r'].rank()):.2f}" if varies else ""
        rows.append([key, *_figures(figures), influence.replace("-", "−")])
    caption = (
        "The inputs that were drawn. The rank correlation with r shows which of their "
        "uncertainties matter most."
    )
    return Section(
        "Inputs", [Table(caption, ["Input", "Median", "95% interval", "Correlation with r"], rows)]
    )
