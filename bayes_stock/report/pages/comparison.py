"""The report that sets fits side by side."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from bayes_stock.advice.status import QUADRANTS, ratio_labels
from bayes_stock.ensemble.comparison import Comparison, Side
from bayes_stock.inference.summaries import INTERVAL
from bayes_stock.report.figures.charts import Key, chart
from bayes_stock.report.figures.kobe import draw_quadrants
from bayes_stock.report.figures.status import RATIOS
from bayes_stock.report.figures.style import (
    band,
    distinct_line,
    finite_max,
    from_zero,
    reference_line,
    series_style,
    year_axis,
)
from bayes_stock.report.html import Block, Callout, Section, Table, write_page
from bayes_stock.report.pages.fit_statistics import statistics_section
from bayes_stock.report.words import (
    MISSING,
    SYMBOLS,
    level_of,
    number,
    percent,
    with_span,
    with_unit,
)

_MOST_BANDS = 4
_POINTS = ("MSY", "B0", "B_msy", "F_msy")


def write_comparison_report(comparison: Comparison, folder: Path) -> Path:
    """Write report.html and figures/."""
    sides = comparison.sides
    shared = [
        name
        for name in (*comparison.basis.ratios, "B_B0", "B", "F", "recruits")
        if len({side.units.get(name) for side in sides.values()}) == 1
        and not any(side.series(name).empty for side in sides.values())
    ]
    panels = [partial(_draw_series, comparison, name) for name in shared]
    caption = "Each fit's estimates" + (
        f", with {_intervals(comparison)}." if len(sides) <= _MOST_BANDS else "."
    )
    kobe = f"Kobe plot: each fit's track, and its last year with {_intervals(comparison)}."
    status: list[Block] = [
        chart("kobe", kobe, partial(_draw_kobe, comparison), width=6.8, height=4.4),
        _table("Status in each fit's last year.", comparison, (*comparison.basis.ratios, "B_B0")),
        _probabilities(comparison),
        _table(f"Reference points. {_units(comparison)}", comparison, _POINTS),
    ]
    sections = [
        Section("Trajectories", [chart("trajectories", caption, panels)]),
        Section("Status and reference points", status),
        _errors(comparison),
        statistics_section(comparison.fit_statistics()),
    ]
    return write_page(
        folder,
        "Comparison of fits",
        f"{len(sides)} fits · reference: {next(iter(sides))}",
        sections,
        warnings=[Callout("bad", "NOT CONVERGED:", warning) for warning in comparison.warnings],
        opening=[Callout("note", "Note:", note) for note in comparison.notes],
    )


def _intervals(comparison: Comparison) -> str:
    levels = dict.fromkeys(map(level_of, comparison.sides.values()))
    return f"{' or '.join(levels)} intervals"


def _units(comparison: Comparison) -> str:
    found = {tuple(side.units[q] for q in ("MSY", "B", "F")) for side in comparison.sides.values()}
    if len(found) > 1:
        return "Their units differ between the fits, as the notes above say."
    return "MSY is in {}, B is the {}, and F is the {}.".format(*found.pop())


def _label(comparison: Comparison, quantity: str) -> str:
    """A series' name, with the unit that all the fits give it."""
    unit = next(iter(comparison.sides.values())).units.get(quantity, "")
    if quantity == "B" or " F" in unit:
        return unit[0].upper() + unit[1:]
    names = SYMBOLS | comparison.basis.symbols
    return names.get(quantity) or with_unit(quantity.capitalize(), unit)


def _draw_series(comparison: Comparison, quantity: str, ax: Axes) -> Key:
    key, drawn = {}, []
    for position, (name, side) in enumerate(comparison.sides.items()):
        rows = side.series(quantity)
        figures = rows[list(INTERVAL)].to_numpy(copy=True).T
        if len(comparison.sides) > _MOST_BANDS:
            figures[1:] = np.nan
        key[name] = band(ax, rows.index, figures, **distinct_line(position))
        drawn.append(figures)
    if quantity in RATIOS:
        reference_line(ax, 1)
    estimates, _, uppers = np.hstack(drawn)
    from_zero(ax, estimates, uppers, 1.1 * (quantity in RATIOS))
    ax.set_title(_label(comparison, quantity))
    year_axis(ax)
    return key


def _draw_kobe(comparison: Comparison, ax: Axes) -> Key:
    tracks = {
        name: [side.series(ratio)[list(INTERVAL)].to_numpy() for ratio in comparison.basis.ratios]
        for name, side in comparison.sides.items()
    }
    right, top = (finite_max(*(track[at][:, 0] for track in tracks.values())) for at in (0, 1))
    draw_quadrants(
        ax,
        max(2.0, 1.15 * right),
        max(2.0, 1.15 * top),
        labels=ratio_labels(comparison.basis).values(),
    )
    key = {}
    for position, (name, (x, y)) in enumerate(tracks.items()):
        style = series_style(position)
        (b, *b_ends), (f, *f_ends) = x[-1], y[-1]
        # Without its white edge, a track would be lost on the quadrant of its own colour.
        ax.plot(x[:, 0], y[:, 0], color="white", linewidth=2.2, alpha=0.8, zorder=1.9)
        ax.plot(x[:, 0], y[:, 0], color=style["color"], linewidth=1)
        cross = [*b_ends, np.nan, b, b], [f, f, np.nan, *f_ends]
        ax.plot(*cross, color="white", linewidth=3, zorder=3.5)
        ax.plot(*cross, color=style["color"], linewidth=1.6, zorder=4)
        (key[name],) = ax.plot(b, f, ls="", markersize=9, mec="white", zorder=5, **style)
    return key


def _table(caption: str, comparison: Comparison, quantities: tuple[str, ...]) -> Table:
    def figure(side: Side, name: str) -> str:
        rows = side.summary.set_index("quantity")
        return with_span(*rows.loc[name, list(INTERVAL)]) if name in rows.index else MISSING

    rows = [[name, *(figure(s, q) for q in quantities)] for name, s in comparison.sides.items()]
    header = ["Fit", *((SYMBOLS | comparison.basis.symbols).get(name, name) for name in quantities)]
    return Table(f"{caption} Estimates, with {_intervals(comparison)}.", header, rows)


def _probabilities(comparison: Comparison) -> Table:
    rows = [
        [name, str(side.years.max()), *map(percent, side.kobe["probability"])]
        for name, side in comparison.sides.items()
    ]
    return Table("Kobe probabilities.", ["Fit", "Year", *map(str.capitalize, QUADRANTS)], rows)


def _errors(comparison: Comparison) -> Section:
    rows = [
        [name, MISSING if np.isnan(depletion) else f"{first}, {last}", *map(number, (b, depletion))]
        for name, first, last, b, depletion in comparison.percent_error().itertuples(index=False)
    ]
    blocks: list[Block] = [
        "The mean absolute difference from the reference, as a percentage of it (Courtney et al. "
        "2023). For biomass it is over B0, and B in the first and last years that the two fits "
        "share; for depletion, over B/B0 in those years.",
        Table(
            f"Average percent error from {next(iter(comparison.sides))}.",
            ["Fit", "Years", "Biomass (%)", "Depletion (%)"],
            rows,
        ),
    ]
    return Section("Average percent error", blocks)
