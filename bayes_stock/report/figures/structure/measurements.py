"""Fits to observations that are single numbers: discards, mean sizes, some indices."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayes_stock.report.figures.charts import Key, charts
from bayes_stock.report.figures.indices import half_width
from bayes_stock.report.figures.structure.details import AXES, Details
from bayes_stock.report.figures.structure.series import (
    by_fleet,
    draw_in_time,
    is_fitted,
    only_time,
    part_note,
    timed,
    two_lines,
    year_span,
)
from bayes_stock.report.figures.style import (
    BLUE,
    INK,
    SILVER,
    from_zero,
    plain_ticks,
    reference_line,
)
from bayes_stock.report.html import Block, Section, Table
from bayes_stock.report.words import centre_name, number, with_unit

_SUBJECTS = {
    "discards": "The fish that each fleet discarded, dead or alive",
    "mean_sizes": "The mean size of the fish",
    "normal_index": "Each index with normal errors, in its own unit",
}
_MEASURES = {
    "weight": "Biomass index",
    "numbers": "Numbers index",
    "recruitment-multiplier": "Recruitment multiplier",
    "spawning-output-times-multiplier": "Spawners × multiplier",
}


@dataclass(frozen=True)
class Series:
    """`rows` have what `timed` gives, and each observation's 95% interval: `low` to `high`."""

    fleet: str
    notes: str
    axis: str
    rows: pd.DataFrame


def measures(unit: str) -> str:
    """What an index of this unit follows."""
    return _MEASURES.get(unit, unit.replace("-", " ").capitalize())


def series_of(details: Details, table: str) -> Iterator[Series]:
    scenario = details.fit.scenario
    records = details.fits[table].median("sample").to_dataframe()
    keys = {fleet.name: getattr(fleet, table) for fleet in details.settings.fleet}
    records = records.assign(
        fitted=is_fitted(records),
        **{c: "" for c in ("part", "measure", "unit", "distribution") if c not in records},
    )
    for fleet, of_fleet in by_fleet(scenario, records):
        for (part, measure, unit), rows in of_fleet.groupby(["part", "measure", "unit"]):
            rows = _with_bars(
                timed(scenario, rows), getattr(keys[fleet], "degrees_of_freedom", None)
            )
            notes = [part_note(of_fleet, str(part)) if part else "", only_time(rows)]
            axis = AXES.get(str(measure)) or _axis(details, table, str(unit))
            yield Series(fleet, ", ".join(filter(None, notes)), axis, rows)


def _axis(details: Details, table: str, unit: str) -> str:
    if table != "discards":
        return measures(unit)
    units = {"weight": details.settings.catch_unit, "numbers": "thousands"}
    return with_unit("Discards", units[unit]) if unit in units else "Share discarded"


def _with_bars(rows: pd.DataFrame, freedom: float | None) -> pd.DataFrame:
    observed, reach = rows["observed"], half_width(freedom) * rows["standard_error"]
    factor, logged = np.exp(reach.clip(upper=20)), rows["distribution"] == "lognormal"
    return rows.assign(
        low=(observed - reach).mask(logged, observed / factor),
        high=(observed + reach).mask(logged, observed * factor),
    )


def measurement_section(details: Details, table: str) -> Section:
    return Section(f"Fits to {table.replace('_', ' ')}", measurement_blocks(details, table))


def measurement_blocks(details: Details, table: str) -> list[Block]:
    if "standard_error" not in details.fits.get(table, ()):
        return []
    found, centre = list(series_of(details, table)), centre_name(details.fit).lower()
    caption = (
        f"{_SUBJECTS.get(table, 'The observations')}, against the model's {centre}. Bars are 95% "
        "intervals of the observation error."
    )
    panels = [partial(draw_series, series, table == "discards") for series in found]
    columns, name = {1: 1, 2: 2, 4: 2}.get(len(found), 3), table.replace("_", "-")
    figures = charts(name, caption, panels, columns=columns, height=1.4, left=0.65)
    return [*figures, _table(name.replace("-", " "), found)]


def draw_series(series: Series, amounts: bool, ax: Axes) -> Key:
    """`amounts` cannot be negative, and are shown from zero."""
    rows = series.rows
    key, used = draw_in_time(ax, rows), rows[rows["fitted"]]
    ax.vlines(used["time"], used["low"], used["high"], color=SILVER, linewidth=0.8, zorder=1)
    if amounts:
        from_zero(ax, rows[["observed", "expected"]], used["high"])
        if (rows["unit"] == "fraction").all():
            ax.set_ylim(top=min(ax.get_ylim()[1], 1.05))
    elif (rows["measure"] != "").all():
        ax.set_ylim(bottom=max(ax.get_ylim()[0], 0))
    elif ax.get_ylim()[0] < 0:
        reference_line(ax, 0)
    ax.set(title=two_lines(series.fleet, series.notes), ylabel=series.axis)
    return key


def _table(subject: str, found: list[Series]) -> Table:
    rows = []
    for series in found:
        used = series.rows[series.rows["fitted"]]
        figures = used["residual"].mean(), (used["residual"] ** 2).mean() ** 0.5
        name = ", ".join(filter(None, [series.fleet, series.notes]))
        rows.append([name, series.axis, year_span(used), str(len(used)), *map(number, figures)])
    caption = (
        f"Residuals of the {subject}, as observed minus expected, in units of the standard error. "
        "If the model and the errors are right, their mean is near 0 and their root mean square "
        "(RMS) near 1."
    )
    header = ["Fleet", "Measure", "Years fitted", "Observations", "Mean", "RMS"]
    return Table(caption, header, rows, words=(0, 1))


def size_section(details: Details) -> Section:
    title, scenario = "Fits to mean size at age", details.fit.scenario
    if "size_at_age" not in details.fits:
        return Section(title, [])
    panels = []
    records = details.fits["size_at_age"].mean("sample").to_dataframe()
    for fleet, of_fleet in by_fleet(scenario, records):
        groups = timed(scenario, of_fleet).groupby(["part", "when", "sex", "measure"])
        for (part, when, sex, measure), rows in groups:
            sexes = "both sexes" if sex == "pooled" else f"{sex}s"
            name = two_lines(fleet, sexes, part_note(of_fleet, str(part)), str(when))
            panels.append(partial(_draw_sizes, name, str(measure), rows))
    caption = (
        "Mean size at each observed age. Each point is a sample, and the line is the model's "
        "mean over the samples."
    )
    return Section(title, charts("size-at-age", caption, panels, columns=3, height=1.3, left=0.55))


def _draw_sizes(title: str, measure: str, records: pd.DataFrame, ax: Axes) -> Key:
    expected, fitted = records.groupby("age")["expected"].mean(), is_fitted(records)
    key = {"Model": ax.plot(expected.index, expected, color=BLUE)[0]}
    for name, rows, face in (("Observed", fitted, INK), ("Observed, not fitted", ~fitted, "white")):
        if rows.any():
            x, y = records.loc[rows, "age"], records.loc[rows, "observed"]
            (key[name],) = ax.plot(x, y, "o", color=INK, markerfacecolor=face, markersize=2.5)
    from_zero(ax, records[["observed", "expected"]])
    plain_ticks(ax.xaxis, 5, whole=True)
    ax.set(title=title, xlabel=AXES["age"], ylabel=AXES[measure])
    return key
