"""The catches and the observations of a model with ages."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit
from bayes_stock.report.figures.charts import Key, chart, charts
from bayes_stock.report.figures.data import Covered, coverage_charts, draw_stacked, notice_blocks
from bayes_stock.report.figures.indices import index_fit, index_names
from bayes_stock.report.figures.status import figures_of
from bayes_stock.report.figures.structure.details import Details
from bayes_stock.report.figures.structure.series import (
    by_fleet,
    is_fitted,
    part_note,
    super_periods,
)
from bayes_stock.report.figures.style import band, from_zero, year_axis
from bayes_stock.report.html import Block, Heading, Section, folded
from bayes_stock.report.words import label, line_and_band, short, with_unit
from bayes_stock.scenario.age.tags import RECAPTURES, RELEASES

_FEW_FLEETS = 9
_KEYS = ["fleet", "year", "super_period", "part", "fitted", "at_length"]
_KINDS = {"normal_index": "Indices", "size_at_age": "Mean size at age"}


def data_section(details: Details) -> Section:
    fit = details.fit
    # The table of catches may mix weights with numbers.
    dead, caption = (
        by_year(fit, "fleet_catch"),
        "Catch by fleet, in weight, as estimated by the model.",
    )
    parts = {"Catch": dead}
    if "fleet_landings" in fit.posterior:
        draws = fit.posterior if fit.estimate is None else fit.estimate
        lost = (draws["fleet_catch"] - draws["fleet_landings"]).transpose(..., "year", "fishery")
        median = np.median(lost.to_numpy().reshape(-1, *dead.shape), axis=0).clip(0)
        parts = {
            "Landings": by_year(fit, "fleet_landings"),
            "Dead discards": pd.DataFrame(median, dead.index, dead.columns),
        }
        caption += " Elsewhere in this report, the catch is the landings plus the dead discards."
    apart = [f.name for f in details.settings.fleet if f.bycatch and not f.bycatch.in_yield]
    if apart:
        caption += f" The bycatch of {', '.join(apart)} is left out of the total catch and of MSY."
    panels = [partial(_draw_part, fit, name, table) for name, table in parts.items()]
    blocks: list[Block] = [
        Heading("Catch"),
        chart("catch", caption, panels, columns=1, height=1.9 if len(parts) == 1 else 1.5),
    ]
    if len(dead.columns) > _FEW_FLEETS:
        blocks += each_fleet(fit, "fleet_catch", "catch-of-each-fleet", label(fit, "catch"))
    blocks += [Heading("Years with data"), *coverage_charts(fit, list(coverage(details)))]
    return Section("Data", [*blocks, *notice_blocks(fit)])


def by_year(fit: Fit, name: str) -> pd.DataFrame:
    """A variable's estimate, with a column for each fishery."""
    return pd.DataFrame(fit.centre(name).transpose("year", ...).to_pandas())


def each_fleet(fit: Fit, variable: str, name: str, subject: str) -> list[Block]:
    """A panel for each fishery."""
    fleets, figures = fit.posterior["fishery"].to_numpy().tolist(), figures_of(fit, variable)
    panels = [partial(_draw_fleet, fit, own, figures[..., at]) for at, own in enumerate(fleets)]
    caption = f"{subject} of each fleet, on its own scale. {line_and_band(fit)}"
    each = charts(name, caption, panels, columns=4, height=0.9, left=0.5)
    return folded(f"Each of the {len(fleets)} fleets", each, when=len(fleets) > _FEW_FLEETS)


def _draw_fleet(fit: Fit, name: str, figures: Array, ax: Axes) -> None:
    band(ax, fit.posterior["year"], figures, linewidth=1.1)
    from_zero(ax, figures[0], figures[2])
    ax.set_title(short(name, 22), fontsize=8)
    year_axis(ax)


def _draw_part(fit: Fit, name: str, table: pd.DataFrame, ax: Axes) -> Key:
    ax.set_ylabel(with_unit(name, fit.scenario.settings.catch_unit))
    return draw_stacked(ax, table, by_year(fit, "fleet_catch").sum())


def coverage(details: Details) -> Iterator[Covered]:
    fit, tables = details.fit, details.fit.scenario.tables
    for name, catch in tables["catch"].items():
        if (catch > 0).any():
            yield Covered("Catch", str(name), catch.index[catch > 0].to_numpy())
    for name in index_names(fit):
        seen = index_fit(fit, name).dropna(subset="observed")
        yield _covered("Indices", name, seen.reset_index(names="year"))
    for table, found in details.fits.items():
        if table == RECAPTURES:
            fitted = np.unique(found["year"][found["fitted"] & (found["observed"] > 0)])
            others = np.setdiff1d(tables[table]["year"], fitted)
            yield Covered("Tags", "Releases", tables[RELEASES]["year"].unique())
            yield Covered("Tags", "Recaptures", fitted, others)
            continue
        labels = {str(key): v.to_numpy() for key, v in found.coords.items() if v.dims == ("cell",)}
        rows = pd.DataFrame(labels)
        at_length = rows.filter(["min_length", "max_length"]).notna().any(axis="columns")
        rows = rows.assign(fitted=is_fitted(rows), part=rows.get("part", "whole"))
        rows = rows.assign(at_length=at_length).drop_duplicates(_KEYS)
        members = super_periods(fit.scenario).groupby("name")["year"].unique()
        years = [members.get(name, [year]) for name, year in rows[["super_period", "year"]].values]
        rows = rows.assign(year=years).explode("year").astype({"year": int})
        for conditional, of_kind in rows.groupby("at_length"):
            kind = _KINDS.get(table, table.replace("_", " ").capitalize())
            kind += " at length" if conditional else ""
            for fleet, of_fleet in by_fleet(fit.scenario, of_kind):
                for part, own in of_fleet.groupby("part", sort=False):
                    name = ", ".join(filter(None, [fleet, part_note(of_fleet, str(part))]))
                    yield _covered(kind, name, own)
    if "environment" in tables:
        for name, years in tables["environment"].groupby("series", sort=False)["year"]:
            yield Covered("Covariates", str(name), np.intersect1d(years, fit.scenario.years))


def _covered(kind: str, name: str, rows: pd.DataFrame) -> Covered:
    fitted = rows.loc[rows["fitted"], "year"].unique()
    return Covered(kind, name, fitted, np.setdiff1d(rows["year"], fitted))
