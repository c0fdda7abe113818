"""The report of a reweighting: old and new side by side."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from bayes_stock.diagnostics.reweighting import Reweighted
from bayes_stock.report.figures.charts import Key, chart, charts
from bayes_stock.report.figures.style import BLUE, GREY, INK, from_zero, year_axis
from bayes_stock.report.html import Block, Callout, Section, Table, write_page
from bayes_stock.report.words import SYMBOLS, short


def write_weighting_report(tuned: Reweighted, folder: Path) -> Path:
    rows = [
        [row.setting, row.of, f"{row.old:.5g}", f"{row.new:.5g}", _interval(row), row.method]
        for row in tuned.weights.itertuples()
    ]
    header = ["Setting", "Of", "Old", "New", "95% interval", "Method"]
    status = tuned.comparison.replace({"quantity": SYMBOLS}).rename(columns=str.capitalize)
    tables = [
        Table(
            "The old and new weights. scenario.toml has the new ones.",
            header,
            rows,
            words=(0, 1, 5),
        ),
        Table.of(
            "The effect of the new weights on the results at the mode. The status is that of the "
            "last year.",
            status,
        ),
    ]
    sections = [
        Section("Old and new", tables),
        Section("Index errors", _smoothers(tuned.details.get("smoothers"))),
        Section("Bias correction", _ramp(tuned.details.get("ramp"))),
        Section("Variation in recruitment", _sigma(tuned.details.get("recruitment_sigma"))),
    ]
    verdict = Callout("bad" if tuned.problem else "good", tuned.headline)
    title = f"{tuned.scenario.settings.name}: data weights"
    return write_page(folder, title, "Two-stage weighting", sections, opening=[verdict])


def _interval(row: Any) -> str:
    return "" if pd.isna(row.lower) else f"{row.lower:.3g}–{row.upper:.3g}"


def _sigma(table: pd.DataFrame | None) -> list[Block]:
    if table is None:
        return []
    header = ["Period", "Deviations", "σ", "SD of the estimates", "Their error", "Implied σ"]
    caption = (
        "The σ that the recruitment deviations and their errors imply. The new scenario keeps its "
        "own: change `recruitment.sigma` if the two differ much."
    )
    return [Table.of(caption, table.set_axis(header, axis="columns"))]


def _smoothers(table: pd.DataFrame | None) -> list[Block]:
    if table is None:
        return []
    panels = [partial(draw_smoother, *pair) for pair in table.groupby("index", sort=False)]
    caption = (
        "Each index with a LOESS smoother. The mean standard error of an index is made at least "
        "as large as its scatter around the smoother."
    )
    return [*charts("smoothers", caption, panels, columns=3, height=1.4, left=0.55)]


def draw_smoother(name: str, rows: pd.DataFrame, ax: Axes) -> Key:
    (observed,) = ax.plot(rows["year"], rows["observed"], "o", color=INK, markersize=3)
    (smooth,) = ax.plot(rows["year"], rows["smooth"], color=BLUE)
    from_zero(ax, rows[["observed", "smooth"]])
    ax.set_title(short(name, 28))
    year_axis(ax)
    return {"Observed": observed, "Smoother": smooth}


def _ramp(table: pd.DataFrame | None) -> list[Block]:
    caption = (
        "The fraction of the bias correction that is appropriate for each recruitment deviation, "
        "which is 1 minus its variance divided by σ², and the ramp that is fitted to these "
        "values."
    )
    return [] if table is None else [chart("bias-ramp", caption, partial(draw_ramp, table))]


def draw_ramp(table: pd.DataFrame, ax: Axes) -> Key:
    (shares,) = ax.plot(table["year"], table["share"], "o", color=INK)
    (old,) = ax.plot(table["year"], table["old"], "--", color=GREY)
    (new,) = ax.plot(table["year"], table["new"], color=BLUE)
    ax.set_ylabel("Share")
    year_axis(ax)
    return {"Deviations": shares, "Old ramp": old, "New ramp": new}
