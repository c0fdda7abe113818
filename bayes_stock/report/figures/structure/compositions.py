"""Fits to samples of lengths, ages and sizes: pooled, by year, their residuals and their means."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from bayes_stock.family.protocol import Array
from bayes_stock.report.figures.charts import Key, chart, charts
from bayes_stock.report.figures.structure.details import AXES, Details, settings_of
from bayes_stock.report.figures.structure.series import (
    by_fleet,
    draw_in_time,
    explain_stamps,
    is_fitted,
    only_time,
    pad_years,
    part_note,
    timed,
    two_lines,
    year_span,
)
from bayes_stock.report.figures.style import (
    GREY,
    LARGEST_BUBBLE,
    SEXES,
    SILVER,
    bubbles,
    plain_ticks,
)
from bayes_stock.report.html import Block, Chart, Heading, Section, Table, folded
from bayes_stock.report.words import number, short
from bayes_stock.scenario import Scenario

_OBSERVED = "#c3cad2"
_ACROSS, _DOWN, _MOST_SHEETS = 8, 12, 60
_UNSEEN = 0.02  # of a sample's fullest bin
_FEW_SOURCES = 3
# What is counted, the start of the figures' names, and the section's title.
_KINDS = {
    "lengths": ("length", "lengths", "Fits to length compositions"),
    "ages": ("age", "ages", "Fits to age compositions"),
    "size_frequencies": ("size", "size-frequencies", "Fits to size frequencies"),
}


@dataclass(frozen=True)
class Source:
    """A fleet's samples of one form. `cells` has a row for each bin and sex of each sample."""

    fleet: str
    cells: pd.DataFrame
    conditional: bool = False
    notes: str = ""
    axis: str = AXES["length"]

    @property
    def name(self) -> str:
        return f"{self.fleet}, {self.notes}" if self.notes else self.fleet

    def title(self, *more: str) -> str:
        return two_lines(self.fleet, self.notes, *more)

    @cached_property
    def sexes(self) -> list[str]:
        return sorted(self.cells["sex"].unique())

    @cached_property
    def edges(self) -> Array:
        last = self.cells.loc[self.cells["bin"].idxmax()]
        return np.append(np.unique(self.cells["bin"]), 2 * last["midpoint"] - last["bin"])

    @cached_property
    def shown(self) -> slice:
        """The bins without the tails in which no sample has, or should have, any fish to see."""
        share = self.cells[["observed", "expected"]].max(axis="columns")
        seen = share > _UNSEEN * share.groupby(self.cells["observation"]).transform("max")
        bins = self.cells.loc[seen | (self.cells["pearson_residual"].abs() > 1), "bin"]
        first, last = np.searchsorted(self.edges, [bins.min(), bins.max()]).tolist()
        return slice(max(first - 1, 0), last + 2)

    @property
    def shown_edges(self) -> Array:
        return self.edges[self.shown.start : self.shown.stop + 1]


def composition_section(details: Details, table: str) -> Section:
    """The mean of the draws is shown."""
    word, stem, title = _KINDS[table]
    if table not in details.fits:
        return Section(title, [])
    cells = details.fits[table].mean("sample").to_dataframe()
    sources = list(sources_of(details.fit.scenario, table, cells))
    pooled = (
        f"The proportion of fish in each {word} bin, with all years pooled by sample size. Where "
        "the sexes are recorded separately, females are above the line and males below it."
    )
    if any(np.ptp(np.diff(source.shown_edges)) > 1e-6 for source in sources):
        pooled += " The bins differ in width, and a wider one holds more fish."
    averages = (
        f"Mean {word} over time. Bars are the 95% intervals that the sample sizes imply: if the "
        "model misses many more than one in twenty, the samples have too much weight or the model "
        "lacks something."
    )
    misfit = (
        f"Pearson residuals; those beyond ±{LARGEST_BUBBLE:g} are drawn at that size. Bands or "
        "patches of one colour show misfit. Residuals that would overlap are summed and rescaled."
    )
    grid = partial(charts, columns=3, height=1.3, left=0.6)
    unit = float(np.clip(400 / np.median([len(source.shown_edges) for source in sources]), 6, 12))
    residuals = [partial(_draw_residuals, s, sex, unit) for s in sources for sex in s.sexes]
    figures = charts(f"{stem}-residuals", misfit, residuals, columns=2, height=1.9, left=0.6)
    blocks: list[Block] = [
        Heading("All years"),
        *grid(f"{stem}-pooled", pooled, [partial(draw_pooled, s) for s in sources]),
        _size_table(sources),
        Heading(f"Mean {word}"),
        *grid(f"{stem}-mean", averages, [partial(_draw_means, s) for s in sources]),
        Heading("Residuals"),
        *figures,
    ]
    if sheets := _by_year(word, stem, [source for source in sources if not source.conditional]):
        blocks += [Heading("Year by year"), *sheets]
    return Section(title, blocks)


def sources_of(scenario: Scenario, table: str, cells: pd.DataFrame) -> Iterator[Source]:
    """Samples that differ in anything but their time are kept apart."""
    lengths = [key for key in ("min_length", "max_length") if key in cells]
    cells = cells.assign(
        fitted=is_fitted(cells),
        sexed=cells["sex"] != "pooled",
        conditional=cells[lengths].notna().any(axis="columns"),
        size_bins=cells.get("size_bins", ""),
    )
    if table == "ages":  # a fish of age 3 is drawn at 3, and not half way to 4
        cells[["bin", "midpoint"]] -= 0.5
    sets = {bins.name: bins for bins in settings_of(scenario).size_bins or ()}
    for fleet, of_fleet in by_fleet(scenario, cells):
        mixed = of_fleet.groupby(["part", "conditional"])["sexed"].nunique() > 1
        forms = of_fleet.groupby(
            ["part", "size_bins", "sexed", "conditional", "fitted"], sort=False
        )
        for (part, size_bins, sexed, conditional, fitted), own in forms:
            bins, own = sets.get(size_bins), timed(scenario, own)
            notes = {
                part_note(of_fleet, str(part)): True,
                str(size_bins): of_fleet["size_bins"].nunique() > 1,
                "shares of weight": bins and bins.counted_in == "weight",
                "by sex": sexed and mixed[part, conditional],
                "at length": conditional,
                only_time(own): True,
                "not fitted": not fitted,
            }
            text = ", ".join(note for note, holds in notes.items() if note and holds)
            axis = AXES[bins.measure if bins else _KINDS[table][0]]
            yield Source(fleet, own, bool(conditional), text, axis)


def _size_table(sources: list[Source]) -> Table:
    rows, sizes = [], ["input_sample_size", "sample_size", "effective_sample_size"]
    for source in sources:
        samples = source.cells.drop_duplicates("observation")
        figures = map(number, samples[[*sizes, "weight"]].mean())
        rows.append([source.name, year_span(samples), str(len(samples)), *figures])
    caption = (
        "The number of samples, and three mean sample sizes: the input size, the size adjusted "
        "by the fleet's multiplier, and the effective size in the likelihood, which is smaller "
        "with a Dirichlet-multinomial. The weight multiplies the log-likelihood."
    )
    header = ["Fleet", "Years", "Samples", "Given", "Adjusted", "Effective", "Weight"]
    return Table(caption, header, rows)


def _pooled(source: Source, cells: pd.DataFrame) -> Array:
    """Observed and expected shares, by sex and bin, over the samples in `cells`."""
    sizes = cells["sample_size"].to_numpy().clip(1e-12)
    edges, sexes = source.edges, source.sexes
    at = np.searchsorted(sexes, cells["sex"]), np.searchsorted(edges, cells["bin"])
    shares = np.zeros((2, len(sexes), len(edges) - 1))
    for totals, column in zip(shares, ("observed", "expected"), strict=True):
        np.add.at(totals, at, sizes * cells[column].to_numpy())
    return shares / shares[0].sum()


def _outlines(source: Source, shares: Array) -> tuple[list[Array], list[Array]]:
    """The corners of each sex's observed histogram and expected curve; males point down."""
    edges, bars, curves = source.shown_edges, [], []
    for sex, observed, expected in zip(source.sexes, *shares[..., source.shown], strict=True):
        sign = -1 if sex == "male" else 1
        bars.append(np.column_stack([edges.repeat(2), [0, *sign * observed.repeat(2), 0]]))
        curves.append(np.column_stack([(edges[1:] + edges[:-1]) / 2, sign * expected]))
    return bars, curves


def _draw_shapes(source: Source, bars: list[Array], curves: list[Array], ax: Axes) -> Key:
    colours = [SEXES[sex]["color"] for sex in source.sexes]
    ax.add_collection(PolyCollection(bars, facecolors=_OBSERVED, linewidths=0))
    ax.add_collection(LineCollection(curves, colors=colours, linewidths=1.1))
    names = [f"Model, {sex}s" if sex != "pooled" else "Model" for sex in source.sexes]
    lines = {name: Line2D([], [], color=c) for name, c in zip(names, colours, strict=True)}
    return {"Observed": Patch(color=_OBSERVED), **lines}


def draw_pooled(source: Source, ax: Axes) -> Key:
    key = _draw_shapes(source, *_outlines(source, _pooled(source, source.cells)), ax)
    ax.autoscale_view()
    if "male" not in source.sexes:
        ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * abs(share):.3g}%")
    times = source.cells["when"]
    pooled = "months" if times.str.startswith("month").any() else "seasons"
    ax.set(title=source.title(f"{pooled} pooled" * (times.nunique() > 1)), xlabel=source.axis)
    return key


def _by_year(word: str, stem: str, sources: list[Source]) -> list[Block]:
    blocks: list[Block] = []
    step, count = _ACROSS * _DOWN, 0
    for source in sources:
        times = list(source.cells.groupby(["time", "stamp"]))
        sheets = []
        for at in range(0, len(times), step):
            if (count := count + 1) <= _MOST_SHEETS:
                sheets.append(
                    _sheet(f"{stem}-by-year-{count}", word, source, times[at : at + step])
                )
        title = f"{source.name} ({year_span(source.cells)})"
        blocks += folded(title, sheets, when=len(sources) > _FEW_SOURCES)
    if count > _MOST_SHEETS:
        blocks.append(f"The first {_MOST_SHEETS} of {count} such figures are drawn.")
    return blocks


def _sheet(name: str, word: str, source: Source, years: list) -> Chart:
    rows = math.ceil(len(years) / _ACROSS)
    caption = (
        f"{source.name}: {word}s by year. Each panel has its own vertical scale, and n is the "
        "adjusted sample size."
    )
    caption += explain_stamps(source.cells["stamp"])
    height = rows * (0.72 if len(source.sexes) > 1 else 0.55)
    return chart(name, caption, partial(_draw_years, source, years), height=height, left=0.2)


def _draw_years(source: Source, years: list, ax: Axes) -> Key:
    """Small plots in unit squares of one Axes, as an Axes for each would take seconds."""
    edges, rows = source.shown_edges, math.ceil(len(years) / _ACROSS)
    stretch = 0.9 / (edges[-1] - edges[0])
    bars, curves, floors = [], [], []
    for position, ((_, year), cells) in enumerate(years):
        down, across = divmod(position, _ACROSS)
        shares = _pooled(source, cells)
        room, floor = (0.36, 0.4) if "male" in source.sexes else (0.68, 0.06)
        scale = np.array([stretch, room / shares.max()])
        origin = np.array([across - edges[0] * stretch, floor - down - 1])
        observed, expected = _outlines(source, shares)
        bars += [origin + scale * corners for corners in observed]
        curves += [origin + scale * corners for corners in expected]
        floors.append([(across, origin[1]), (across + 0.9, origin[1])])
        size = cells["sample_size"][~cells["observation"].duplicated()].sum()
        text = f"{year}, n = {size:.0f}" if size >= 9.5 else f"{year}, n = {size:.2g}"
        ax.text(across, -down - 0.04, text, va="top", fontsize=7)
    ax.add_collection(LineCollection(floors, colors=GREY, linewidths=0.4))
    key = _draw_shapes(source, bars, curves, ax)
    marks = MaxNLocator(4, steps=[1, 2, 5, 10], integer=True).tick_values(edges[0], edges[-1])
    marks = [mark for mark in marks if edges[0] <= mark <= edges[-1] - 0.08 / stretch]
    columns = range(min(len(years), _ACROSS))
    places = [across + (mark - edges[0]) * stretch for across in columns for mark in marks]
    ax.set_xticks(places, [f"{mark:g}" for mark in marks] * len(columns), fontsize=7)
    ax.set(
        xlim=(0, _ACROSS - 0.1), ylim=(-rows, 0), xlabel=source.axis, title=short(source.name, 90)
    )
    ax.yaxis.set_visible(False)
    ax.spines[:].set_visible(False)
    return key


def yearly_means(cells: pd.DataFrame) -> pd.DataFrame:
    """Each time's observed and expected mean, its samples pooled by size, and the `error` of the
    observed one if the model is right (Francis 2011)."""
    sizes, middle, year = cells["sample_size"].clip(1e-12), cells["midpoint"], cells["time"]
    weight = sizes / (sizes * cells["observed"]).groupby(year).transform("sum")
    sample_mean = (cells["expected"] * middle).groupby(cells["observation"]).transform("sum")
    spread = cells["expected"] * (middle - sample_mean) ** 2
    parts = cells[["observed", "expected"]].mul(weight * middle, axis=0)
    parts["error"] = weight**2 * spread / cells["effective_sample_size"]
    years = parts.groupby(year).sum()
    return years.assign(error=np.sqrt(years["error"]))


def _draw_means(source: Source, ax: Axes) -> Key:
    years = yearly_means(source.cells)
    reach, observed = 1.96 * years["error"], years["observed"]
    when = source.cells.groupby("time")[["when", "first_year", "last_year"]].first()
    key = draw_in_time(ax, years.join(when).assign(fitted=True).reset_index())
    ax.vlines(
        years.index, observed - reach, observed + reach, color=SILVER, linewidth=0.8, zorder=1
    )
    low, high = ax.get_ylim()
    ax.set_ylim(max(low, source.edges[0]), min(high, source.edges[-1]))
    ax.set(title=source.title(), ylabel=source.axis)
    return key


def _draw_residuals(source: Source, sex: str, unit: float, ax: Axes) -> Key:
    """Bubbles of `unit` square points for each unit of residual."""
    cells = source.cells[source.cells["sex"] == sex]
    along = cells["min_length"].fillna(0.0) if source.conditional else cells["time"]
    groups = cells.groupby([along, "midpoint"])
    residuals = groups["pearson_residual"].sum() / np.sqrt(groups.size())
    x, y = (residuals.index.get_level_values(level).to_numpy() for level in (0, 1))
    key = bubbles(ax, x, y, residuals, unit)
    title = source.title("" if sex == "pooled" else f"{sex}s")
    ax.set(title=title, ylabel=source.axis, ylim=source.shown_edges[[0, -1]])
    plain_ticks(ax.yaxis, 6, whole=source.axis == AXES["age"])
    if source.conditional:
        ax.set_xlabel("Length (cm)")
    else:
        pad_years(ax, x)
    return key
