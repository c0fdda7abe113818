"""The report of a grid."""

from collections import Counter
from functools import partial
from itertools import batched
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_stock.advice.status import ratio_labels
from bayes_stock.ensemble.pool_tables import Ensemble
from bayes_stock.inference.summaries import INTERVAL
from bayes_stock.report.figures import grids as figures
from bayes_stock.report.figures.advice import advice_sections, loop_sentence, strategy_name
from bayes_stock.report.figures.charts import Panel, chart
from bayes_stock.report.figures.kobe import draw_quadrant_history
from bayes_stock.report.figures.projections import matrix
from bayes_stock.report.figures.status import RATIOS
from bayes_stock.report.html import (
    Block,
    Callout,
    Cell,
    Heading,
    Lead,
    Points,
    Section,
    Table,
    Tiles,
    write_page,
)
from bayes_stock.report.pages.fit_statistics import statistics_section
from bayes_stock.report.words import (
    MISSING,
    SYMBOLS,
    level_of,
    number,
    percent,
    span,
    with_span,
    with_unit,
)

_METHODS = {"nuts": "sampled by NUTS", "mode": "approximate: at the mode, with Laplace intervals"}
_MOST_ROWS, _MOST_LEVELS, _MOST_STRATEGIES, _MOST_YEARS = 100, 40, 12, 15
_MOST_NOTES = 15
_MANAGEMENT = {
    "MSY": "MSY",
    "B0": "B0",
    "B_msy": "Bmsy",
    "F_msy": "Fmsy",
    "B_B0_latest": "B/B0",
    "B_Bmsy_latest": "B/Bmsy",
    "B_Bmsy_recent": "Recent B/Bmsy",
    "F_Fmsy_latest": "F/Fmsy",
    "F_Fmsy_recent": "Recent F/Fmsy",
    "catch_MSY_latest": "Catch/MSY",
}
_BIOMASS = {
    "B_recent": "B",
    "B_BF0_recent": "B/B(F=0)",
    "B_recent_B_first": "B/first year's",
    "R0": "R0",
    "total_B0": "Total B0",
    "total_B_msy": "Total Bmsy",
    "total_B_recent": "Total B",
    "total_B_B0_recent": "Total B/B0",
    "total_B_BF0_recent": "Total B/B(F=0)",
}
_MOST_COLUMNS = 8
_RISKS = {
    "p_green": "of the green quadrant: {p_green}",
    "p_overfished": "that the stock is overfished: {p_overfished}",
    "p_overfishing": "of overfishing: {p_overfishing}",
    "p_below_limit": "of {limit} in this or an earlier projected year",
    "p_catch_short": "that the stock cannot supply the requested catch",
}


def write_grid_report(ensemble: Ensemble, folder: Path) -> Path:
    """Write report.html and figures/."""
    record, warnings = ensemble.record, []
    if ensemble.failures:
        title = f"{len(ensemble.failures)} of {len(record.cells)} cells are left out of the pool."
        text = (
            "The pooled results are biased towards the assumptions of the remaining cells. See "
            "the section Failures."
        )
        warnings.append(Callout("bad", title, text))
    opening: list[Block] = [ensemble.headline()]
    sections = []
    if ensemble.has_pool:
        opening = [Lead(ensemble.status_sentence()), *opening, _tiles(ensemble)]
        parts = (
            _status,
            _trajectories,
            _levels,
            _spread,
            _sensitivities,
            _statistics,
            _projections,
        )
        sections = [part(ensemble) for part in parts] + _advice(ensemble)
    opening += [Callout("warning", note) for note in ensemble.notes]
    sections += [_failures(ensemble), _cells(ensemble)]
    subtitle = f"Grid of {len(record.cells):,} cells · {record.design} · {_METHODS[record.method]}"
    return write_page(
        folder,
        record.name,
        subtitle,
        sections,
        warnings=warnings,
        opening=opening,
        footer=f"Fitted with bayes-stock {record.release}.",
    )


def _label(ensemble: Ensemble, quantity: str) -> str:
    outcome = ensemble.first
    name, unit = outcome.biomass_label
    units = dict.fromkeys(("B", "B0", "B_msy"), unit) | {"MSY": outcome.units["MSY"]}
    return with_unit(
        {"B": name, **SYMBOLS, **ensemble.basis.symbols}.get(quantity, quantity),
        units.get(quantity, ""),
    )


def _tiles(ensemble: Ensemble) -> Tiles:
    rows, year = ensemble.summary().set_index("quantity"), ensemble.status()["year"].iloc[-1]
    tiles = []
    for name in rows.index.intersection([*ensemble.basis.ratios, "MSY"]):
        estimate, lower, upper = rows.loc[name, list(INTERVAL)]
        title = _label(ensemble, name) + (f" in {year}" if name in RATIOS else "")
        tiles.append((title, number(estimate), f"{level_of(ensemble.first)}: {span(lower, upper)}"))
    green = dict(ensemble.kobe().to_numpy())["green"]
    return Tiles([*tiles, (f"Green in {year}", percent(green), "pooled Kobe probability")])


def _status(ensemble: Ensemble) -> Section:
    record, axis, marks = ensemble.record, None, "the axis that it changes"
    if record.design != "one-at-a-time" or len(record.axes) == 1:
        axis = ensemble.leading_axis()
        marks = f"its level of {axis}" + (
            ", which moves B/Bmsy most" if len(record.axes) > 1 else ""
        )
    caption = (
        f"Kobe plot of each converged cell in its last year, marked by {marks}. The corners give "
        "the pooled probabilities. A cell that lies outside the plot is drawn on its edge."
    )
    draw = partial(figures.draw_cells, ensemble, axis)
    rows = [
        [_label(ensemble, name), with_span(*interval)]
        for name, *interval in ensemble.summary()[["quantity", *INTERVAL]].to_numpy()
        if name in (*SYMBOLS, "B0", "MSY", *ensemble.basis.ratios)
    ]
    history = partial(draw_quadrant_history, ensemble.status())
    blocks: list[Block] = [
        chart("kobe", caption, draw, width=6.8, height=4.4),
        Table(
            "Pooled reference points and latest status.",
            ["", f"Median ({level_of(ensemble.first)} interval)"],
            rows,
        ),
        chart("status-by-year", "Pooled Kobe probabilities in each year.", history, height=1.3),
    ]
    return Section("Stock status", blocks)


def _trajectories(ensemble: Ensemble) -> Section:
    pooled = set(ensemble.timeseries()["quantity"])
    names = [name for name in (*ensemble.basis.ratios, "B_B0", "B") if name in pooled]
    panels = [partial(figures.draw_pooled, ensemble, n, _label(ensemble, n)) for n in names]
    caption = "The pooled history of the stock, drawn over the estimate of each cell."
    return Section("Trajectories", [chart("trajectories", caption, panels)] if panels else [])


def _levels(ensemble: Ensemble) -> Section:
    blocks: list[Block] = [
        "Each dot is the estimate of a converged cell in its last year, and each bar is their "
        "median. An arrow marks a cell outside the plot. The probabilities are means over the "
        "converged cells of a level."
    ]
    by_axis = ensemble.status_by_level().groupby("axis", sort=False)
    for position, (axis, rows) in enumerate(by_axis, 1):
        blocks.append(Heading(axis))
        if len(rows) > _MOST_LEVELS:
            blocks.append(f"Its {len(rows)} levels are in status_by_level.csv.")
            continue
        panels: list[Panel] = [
            partial(figures.draw_levels, ensemble, axis, name) for name in ensemble.basis.ratios
        ]
        panels.append(partial(figures.draw_level_shares, rows))
        left = 0.25 + 0.066 * min(rows["level"].str.len().max(), 20)
        name, caption = f"levels-{position}", f"Status by level of {axis}."
        height = 0.1 + 0.22 * len(rows)
        blocks.append(chart(name, caption, panels, columns=3, height=height, left=left))
    return Section("Status by level", blocks)


def _spread(ensemble: Ensemble) -> Section:
    title, table = "What explains the spread", ensemble.spread()
    if table.empty:
        return Section(title, [])

    def wide(column: str) -> pd.DataFrame:
        shares = table.pivot(index="quantity", columns="source", values=column)
        return shares.loc[table["quantity"].unique(), table["source"].unique()]

    between = wide("share").iloc[:, :-1]
    rows = [[source, *map(percent, shares)] for source, shares in between.items()]
    header = ["", *(SYMBOLS.get(name, name) for name in between.index)]
    caption = (
        "Shares of each quantity's variance, on the log scale: from each axis, from axes acting "
        "together, and from the uncertainty within a typical cell."
    )
    blocks: list[Block] = [
        chart("spread", caption, partial(figures.draw_spread, wide("share_of_total")), height=1.8),
        Table("Shares of the variance between the cells' estimates alone.", header, rows),
    ]
    return Section(title, blocks)


def _sensitivities(ensemble: Ensemble) -> Section:
    table = ensemble.sensitivities().head(_MOST_ROWS)
    record = ensemble.record
    reference = ", ".join(f"{axis} = {levels[0]}" for axis, levels in record.axes.items())
    parts = {name: name.removeprefix("likelihood_") for name in table if "likelihood_" in name}
    # A fleet that adds nothing in any cell, as where the catch is met, would only take room.
    fleets = [name for name in parts if "[" in name and table[name].abs().max() >= 0.005]
    fleets.sort(key=lambda name: name.partition("[")[0])
    titles = {name: parts[name].replace("[", ": ", 1)[:-1] for name in fleets}
    parts = {name: part for name, part in parts.items() if "[" not in name}
    biomass = {name: title for name, title in _BIOMASS.items() if name in table}

    def rows(columns: dict[str, str], compared: bool) -> list[list[str | Cell]]:
        found: list[list[str | Cell]] = []
        written = _log_likelihood if compared else number
        for axis, part in table.groupby("axis", sort=False):
            found += [[Cell(axis, "strong"), *[""] * len(columns)]] if axis else []
            for row in part.to_dict("records"):
                good = row["converged"]
                first = row["level"] if good else Cell(f"{row['level']} (not converged)", "bad")
                look = "" if good and (row["same_data"] or not compared) else "muted"
                found.append([first, *(Cell(written(row.get(c, np.nan)), look) for c in columns)])
        return found

    blocks: list[Block] = [
        f"Each cell here differs on one axis from the reference ({reference}). Values are in "
        "each cell's own units; sensitivities.csv has more.",
        Table(
            "Management quantities: status in the last year, and its mean over recent years.",
            ["", *_MANAGEMENT.values()],
            rows(_MANAGEMENT, False),
        ),
        Table(
            "Biomass, as means over recent years. B(F=0) is what there would be had the stock "
            "never been fished.",
            ["", *biomass.values()],
            rows(biomass, False),
        ),
        Table(
            "The negative log-likelihood by component. A lower value is a better fit. Grey rows "
            "have different data or weights from the reference, so they cannot be compared.",
            ["", *(name.replace("_", " ") for name in parts.values())],
            rows(parts, True),
        ),
    ]
    for some in batched(fleets, _MOST_COLUMNS):
        columns = {name: titles[name] for name in some}
        blocks.append(Table("The same by fleet.", ["", *columns.values()], rows(columns, True)))
    return Section("One-change sensitivities", blocks if len(table) > 1 else [])


def _statistics(ensemble: Ensemble) -> Section:
    return statistics_section(ensemble.fit_statistics().drop(columns="cell").head(_MOST_ROWS))


def _log_likelihood(value: float) -> str:
    return MISSING if np.isnan(value) else f"{value:z,.2f}".replace("-", "−")


def _projections(ensemble: Ensemble) -> Section:
    risk, units = ensemble.risk(), ensemble.first.units
    if risk.empty:
        return Section("Projections", [])
    risk["name"] = [strategy_name(name, units["catch"]) for name in risk["strategy"]]
    strategies = risk.drop_duplicates("strategy").set_index("strategy")
    catches = strategies[strategies["kind"] == "catch"]
    names = (strategies if catches.empty else catches)["name"]
    names = names.iloc[:: -(-len(names) // _MOST_STRATEGIES)]
    panels = [
        partial(figures.draw_projected, ensemble, names, name) for name in ensemble.basis.ratios
    ]
    caption = (
        f"Pooled medians, with {level_of(ensemble.first)} intervals of the past and of the first "
        "and last strategy."
    )
    blocks: list[Block] = [chart("projections", caption, panels, height=2.1)]
    rules = strategies.loc[strategies["kind"].isin(["rule", "forecast"]), "name"]
    if len(rules) and len(catches):
        shown = rules.head(_MOST_STRATEGIES)
        panels = [
            partial(figures.draw_projected, ensemble, shown, n) for n in ensemble.basis.ratios
        ]
        blocks.append(chart("projection-rule", caption + loop_sentence(risk), panels, height=2.1))
    years = risk["year"].unique()
    if len(years) > _MOST_YEARS:
        risk = risk[risk["year"].isin(years[:: -len(years) // _MOST_YEARS])]
        blocks.append("Some years are left out here; risk.csv has them all.")
    limit = _limit(ensemble)
    for column, words in _RISKS.items():
        if column in risk and (column != "p_catch_short" or risk[column].any()):
            caption = (
                f"Pooled probability (%) {words.format(limit=limit, **ensemble.basis.events)}."
            )
            # No probability reaches this target, as the cells' own targets may differ.
            blocks.append(matrix(caption, risk, column, np.inf if column == "p_green" else None))
    return Section("Projections", blocks)


def _limit(ensemble: Ensemble) -> str:
    quantity, _, level = ensemble.first.units["p_below_limit"].partition(" ")
    return f"{_label(ensemble, quantity)} {level}"


def _advice(ensemble: Ensemble) -> list[Section]:
    first, status = ensemble.first, ensemble.basis.ratios[0]
    labels = {"unit": first.units["catch"], "limit": _limit(ensemble).replace(" under ", " of ")}
    labels |= {"status": status, "biomass": _label(ensemble, status)}
    labels["green_year"] = str(first.advice.green[0]) if first.advice else ""
    return advice_sections(ensemble.further_tables, labels, level_of(first))


def _failures(ensemble: Ensemble) -> Section:
    record, failures = ensemble.record, list(ensemble.failures.items())
    if not failures:
        return Section("Failures", [Callout("good", "Every cell converged.")])
    rows = [[str(at), record.label(record.cells[at - 1]), why] for at, why in failures[:_MOST_ROWS]]
    caption = "Cells that are left out of the pool."
    if len(rows) < len(failures):
        caption += f" These are the first {len(rows)}; cells.csv has them all."
    levels = ensemble.status_by_level().query("converged < cells")
    counts = [
        [axis, level, f"{cells - converged} of {cells}"]
        for axis, level, cells, converged in levels.iloc[:_MOST_ROWS, :4].to_numpy()
    ]
    blocks: list[Block] = [Table(caption, ["Cell", "Levels", "Reason"], rows, words=(1, 2))]
    if counts and len(failures) > 1:
        blocks.insert(0, Table("Failures by level.", ["Axis", "Level", "Cells"], counts, (0, 1)))
    return Section("Failures", blocks)


def _cells(ensemble: Ensemble) -> Section:
    record = ensemble.record
    blocks: list[Block] = [f"cells.csv has a row for each of the {len(record.cells):,} cells."]
    if len(record.cells) <= _MOST_ROWS:
        rows: list[list[str | Cell]] = []
        for at, (cell, outcome) in enumerate(zip(record.cells, ensemble.outcomes, strict=True)):
            status = [
                with_span(outcome.estimates[name], *outcome.intervals[name])
                if outcome.converged
                else MISSING
                for name in (*ensemble.basis.ratios, "MSY")
            ]
            left_out = at + 1 in ensemble.failures
            weight = Cell("left out", "bad") if left_out else f"{ensemble.weights[at]:.1%}"
            rows.append([str(at + 1), record.label(cell), *status, weight])
        header = ["Cell", "Levels", *ratio_labels(ensemble.basis).values(), "MSY", "Weight"]
        blocks.append(
            Table(
                f"Estimates, with {level_of(ensemble.first)} intervals.", header, rows, words=(1,)
            )
        )
    counts = Counter(note for outcome in ensemble.outcomes for note in outcome.notes)
    notes = [[note, str(n)] for note, n in counts.most_common() if "largest gradient" not in note]
    if notes:
        caption = "The commonest notes on the fits; cells.csv has each cell's."
        blocks.append(Table(caption, ["Note", "Cells"], notes[:_MOST_NOTES]))
    if record.notices:
        blocks += [Heading("Notes on the inputs"), Points(record.notices)]
    return Section("Cells", blocks)
