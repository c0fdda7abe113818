"""The fits to recaptures of tags, and to counts of each growth pattern."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayes_stock.report.figures.charts import Key, chart, charts
from bayes_stock.report.figures.structure.details import Details
from bayes_stock.report.figures.structure.series import (
    by_fleet,
    draw_in_time,
    is_fitted,
    part_note,
    timed,
    two_lines,
)
from bayes_stock.report.figures.style import BLUE, INK, from_zero, plain_ticks, reference_line
from bayes_stock.report.html import Block, Section, folded
from bayes_stock.report.words import short
from bayes_stock.scenario.age.tags import RECAPTURES

_FEW_PANELS = 8


def tag_section(details: Details) -> Section:
    if (found := details.fits.get(RECAPTURES)) is None or not found["fitted"].any():
        return Section("Tags", [])
    found = found.median("sample").isel(cell=found["fitted"].to_numpy())
    cells = found[["observed", "expected", "residual"]].to_dataframe()
    cells["number"] = pd.factorize(cells["release"])[0] + 1
    sums = {"period": "Periods since release", "year": "Year", "number": "Release, in order"}
    panels = [
        partial(_draw_sums, cells, key, {"xlabel": axis, "ylabel": "Tags recaptured"})
        for key, axis in sums.items()
    ]
    panels.append(partial(_draw_residuals, cells))
    caption = (
        "The recaptures after the mixing periods, summed in three ways, and the residual of each "
        "release in each period, in standard errors. The last period includes all later "
        "recaptures."
    )
    blocks: list[Block] = [chart("tags", caption, panels)]
    by_fishery = []
    for at, name in enumerate(details.fit.scenario.tables["catch"]):
        own = {key: found[f"fleet_{key}"].to_numpy()[:, at] for key in ("observed", "expected")}
        if own["observed"].any() or own["expected"].sum() >= 1:
            by_fishery.append(
                partial(_draw_sums, cells.assign(**own), "year", {"title": short(str(name), 22)})
            )
    caption = "The same recaptures by year, for each fleet that reported any or was expected to."
    each = charts("tags-by-fleet", caption, by_fishery, columns=4, height=1.0, left=0.5)
    blocks += folded("The tags of each fleet", each, when=len(by_fishery) > _FEW_PANELS)
    return Section("Tags", blocks)


def _draw_sums(cells: pd.DataFrame, key: str, words: dict[str, str], ax: Axes) -> Key:
    sums = cells.groupby(key)[["observed", "expected"]].sum()
    (line,) = ax.plot(sums.index, sums["expected"], "_-", color=BLUE, linewidth=1.2, markersize=4)
    (dots,) = ax.plot(sums.index, sums["observed"], "o", color=INK, markersize=2.5, clip_on=False)
    from_zero(ax, sums.to_numpy())
    plain_ticks(ax.xaxis, 3 if "title" in words else 6, whole=True)
    ax.set(**words)
    return {"Observed": dots, "Model": line}


def _draw_residuals(cells: pd.DataFrame, ax: Axes) -> Key:
    ax.plot(cells["period"], cells["residual"], "o", color=INK, markersize=2, alpha=0.4)
    reference_line(ax, 0)
    ax.set_yscale("symlog", linthresh=2)
    top = max(float(np.abs(cells["residual"]).max()), 2.0) * 1.3
    ticks = [t for t in (-2, 0, 2, 10, 100, 1000) if t <= top]
    ax.set_yticks(ticks, [f"{tick}".replace("-", "−") for tick in ticks])
    ax.minorticks_off()
    plain_ticks(ax.xaxis, 6, whole=True)
    ax.set(
        xlabel="Periods since release",
        ylabel="Residual",
        ylim=(min(-2.6, 1.3 * cells["residual"].min()), top),
    )
    return {}


def pattern_count_section(details: Details) -> Section:
    title = "Counts of growth patterns"
    if (found := details.fits.get("pattern_counts")) is None:
        return Section(title, [])
    scenario, records, panels = details.fit.scenario, found.median("sample").to_dataframe(), []
    for fleet, of_fleet in by_fleet(scenario, records.assign(fitted=is_fitted(records))):
        for (part, pattern), rows in of_fleet.groupby(["part", "pattern"], sort=False):
            name = two_lines(fleet, str(pattern), part_note(of_fleet, str(part)))
            panels.append(partial(_draw_share, name, timed(scenario, rows)))
    caption = "The share of each growth pattern in the samples, and in the model."
    return Section(
        title, charts("pattern-counts", caption, panels, columns=3, height=1.2, left=0.5)
    )


def _draw_share(title: str, rows: pd.DataFrame, ax: Axes) -> Key:
    ax.set(title=title, ylim=(0, 1.02))
    return draw_in_time(ax, rows)
