"""Parameters that come one to a year, as deviations and Fs do: summarised, and drawn by year."""

import re
from functools import partial

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from bayes_stock.inference.convergence import MAX_R_HAT, MIN_ESS
from bayes_stock.inference.finished import Fit
from bayes_stock.report.figures.charts import Key, charts
from bayes_stock.report.figures.style import BLUE, GREY, plain_ticks, reference_line, year_axis
from bayes_stock.report.html import Block, Cell, Heading, Table
from bayes_stock.report.words import MISSING, level_of, number, span, wrapped

# Their names in a summary: growth.k.deviation_1990, age_selectivity.deviation_1990_at_3[trawl],
# F_1990_season_2[trawl] and recruitment_deviation[1990].
_NAME = re.compile(
    r"(?P<name>[^\[]*deviation|F)[_\[](?P<year>-?\d+)\]?"
    r"(?:_at_(?P<bin>[\d.e+]+))?(?:_season_\d+)?(?P<fleet>\[.*\])?",
    re.DOTALL,
)
_SHADES = mpl.colormaps["RdBu"]


def yearly_sets(fit: Fit) -> dict[str, pd.DataFrame]:
    """The summary's rows of each set, with their `year` and any `bin`."""
    found = {
        name: (
            match["name"] + (match["fleet"] or ""),
            int(match["year"]),
            float(match["bin"] or "nan"),
        )
        for name, quantity in fit.quantities.items()
        if quantity.prior and not quantity.path and (match := _NAME.fullmatch(name))
    }
    places = pd.DataFrame(list(found.values()), list(found), ["set", "year", "bin"])
    rows = places.join(fit.summary().set_index("quantity"))
    return {str(name): own for name, own in rows.groupby("set", sort=False)}


def deviation_blocks(fit: Fit) -> list[Block]:
    sets = yearly_sets(fit)
    if not sets:
        return []
    # Recruitment and fishing have sections of their own.
    own = {name: rows for name, rows in sets.items() if ".deviation" in name.partition("[")[0]}
    grids = {name: rows for name, rows in own.items() if rows["bin"].notna().any()}
    lines = [partial(_draw_years, name, rows) for name, rows in own.items() if name not in grids]
    caption = "The yearly deviations of parameters, in units of their standard deviation."
    caption += "" if fit.method == "initial" else f" Bars are {level_of(fit)} intervals."
    reach = max([1.0, *(np.ceil(rows["estimate"].abs().max()) for rows in grids.values())])
    maps = [partial(_draw_grid, name, rows, reach) for name, rows in grids.items()]
    by_bin = "The deviations of selectivity by year and bin, in units of their standard deviation."
    return [
        Heading("Parameters with a value for each year"),
        _table(fit, sets),
        *charts("deviations", caption, lines, columns=3, height=1.1, left=0.45),
        *charts("selectivity-deviations", by_bin, maps, columns=2, height=1.7, left=0.6),
    ]


def _table(fit: Fit, sets: dict[str, pd.DataFrame]) -> Table:
    sampled, rows = fit.method == "nuts", []
    for name, own in sets.items():
        values = own["estimate"]
        cells: list[str | Cell] = [
            name,
            f"{own['year'].min()}–{own['year'].max()}",
            str(len(own)),
            span(values.min(), values.max()),
            number(float(np.sqrt((values**2).mean()))),
        ]
        if sampled:
            cells += mixing_cells(own["r_hat"].max(), own[["ess_bulk", "ess_tail"]].min().min())
        rows.append(cells)
    caption = (
        "Each set of yearly parameters, with the range and root mean square (RMS) of its "
        "estimates. summary.csv has a row for each parameter."
    )
    header = ["Set", "Years", "Number", "Range", "RMS", *["Largest R-hat", "Least ESS"] * sampled]
    return Table(caption, header, rows)


def mixing_cells(r_hat: float, ess: float) -> list[Cell]:
    """R-hat and ESS, marked if they fail."""
    return [
        Cell(MISSING if np.isnan(r_hat) else f"{r_hat:.3f}", "bad" * int(r_hat > MAX_R_HAT)),
        Cell(MISSING if np.isnan(ess) else f"{ess:,.0f}", "bad" * int(ess < MIN_ESS)),
    ]


def _draw_years(name: str, rows: pd.DataFrame, ax: Axes) -> None:
    ax.vlines(rows["year"], rows["lower"], rows["upper"], color=BLUE, linewidth=0.8, alpha=0.5)
    ax.plot(rows["year"], rows["estimate"], "o", color=BLUE, markersize=2.5)
    reference_line(ax, 0)
    ax.set_title(wrapped(name.replace(".deviation", "", 1), 34), fontsize=7.5)
    year_axis(ax)


def _draw_grid(name: str, rows: pd.DataFrame, reach: float, ax: Axes) -> Key:
    grid = rows.pivot_table("estimate", "bin", "year")
    ax.pcolormesh(grid.columns, grid.index, grid, cmap=_SHADES, vmin=-reach, vmax=reach)
    ax.grid(False)
    ax.set_title(wrapped(name.replace(".deviation", "", 1), 50), fontsize=7.5)
    ax.set_ylabel("Age (years)" if name.startswith("age") else "Length (cm)")
    plain_ticks(ax.yaxis, 6, whole=True)
    year_axis(ax)
    marks = np.linspace(-1, 1, 5)
    return {
        f"{reach * mark:g}".replace("-", "−"): Patch(fc=_SHADES((mark + 1) / 2), ec=GREY, lw=0.4)
        for mark in marks
    }
