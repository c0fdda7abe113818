"""Areas and movement, growth patterns and platoons, and the sex ratio."""

from functools import partial
from itertools import product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayes_stock.inference.finished import Fit
from bayes_stock.report.figures.charts import Key, chart, charts
from bayes_stock.report.figures.status import figures_of
from bayes_stock.report.figures.structure.details import AXES, Details, median_and_band
from bayes_stock.report.figures.style import (
    DASHES,
    band,
    distinct_line,
    from_zero,
    line_style,
    plain_ticks,
    year_axis,
)
from bayes_stock.report.html import Block, Heading, Section, Table, folded
from bayes_stock.report.words import label, level_of, line_and_band, short, with_span

_SERIES = ("B", "B_B0", "total_biomass", "recruits")
_FEW_PANELS = 12


def area_section(details: Details) -> Section:
    fit, stock = details.fit, details.stock
    if "area_B" not in fit.posterior:
        return Section("Areas", [])
    caption = (
        "The stock in each area. The depletion of an area is relative to its own unfished "
        "spawning output, but the status of the stock refers to all areas together. "
        f"{line_and_band(fit)}"
    )
    panels = [partial(_draw_areas, fit, name) for name in _SERIES]
    blocks: list[Block] = [chart("areas", caption, panels), _area_table(fit)]
    if "movement" in stock:
        blocks += [Heading("Movement"), *_movement_charts(details)]
    return Section("Areas", blocks)


def _draw_areas(fit: Fit, name: str, ax: Axes) -> Key:
    figures, areas = figures_of(fit, f"area_{name}"), fit.posterior["area"].to_numpy().tolist()
    key = {
        area: band(ax, fit.posterior["year"], figures[..., at], linewidth=1.2, **distinct_line(at))
        for at, area in enumerate(areas)
    }
    from_zero(ax, figures[0], figures[2])
    ax.set_ylabel(label(fit, name))
    year_axis(ax)
    return key


def _area_table(fit: Fit) -> Table:
    columns = [
        figures_of(fit, "area_B0"),
        *(figures_of(fit, f"area_{n}")[:, -1] for n in _SERIES[:2]),
    ]
    rows = [
        [area, *(with_span(*figures[:, at]) for figures in columns)]
        for at, area in enumerate(fit.posterior["area"].to_numpy().tolist())
    ]
    last = [f"{label(fit, name)} in {fit.scenario.years[-1]}" for name in _SERIES[:2]]
    return Table(
        "Each area." if fit.method == "initial" else f"Each area, with {level_of(fit)} intervals.",
        ["Area", label(fit, "B0"), *last],
        rows,
    )


def _movement_charts(details: Details) -> list[Block]:
    shares, panels = details.stock["movement"], []
    cases = (shares[dim].to_numpy().tolist() for dim in ("origin", "pattern", "season"))
    for origin, pattern, season in product(*cases):
        own = shares.sel(origin=origin, pattern=pattern, season=season)
        if own.drop_sel(destination=origin).any():
            notes = pattern, f"season {season}" * (shares.sizes["season"] > 1)
            lines = f"From {origin}", ", ".join(filter(None, notes))
            title = "\n".join(short(line, 20) for line in lines if line)
            panels.append(partial(_draw_movement, title, origin, own))
    caption = (
        f"The share of an area's fish that leave for each other area at the end of a season, in "
        f"{details.fit.scenario.years[-1]}.{details.bands}"
    )
    each = charts("movement", caption, panels, columns=4, height=1.2, left=0.62)
    return folded("Movement from each area", each, when=len(panels) > _FEW_PANELS)


def _draw_movement(title: str, origin: str, shares: xr.DataArray, ax: Axes) -> Key:
    key, drawn = {}, []
    for at, area in enumerate(shares["destination"].to_numpy().tolist()):
        if area != origin and (own := shares.sel(destination=area)).any():
            drawn.append(median_and_band(own))
            key[f"To {area}"] = band(ax, shares["age"], drawn[-1], **distinct_line(at))
    estimates, _, uppers = np.hstack(drawn)
    from_zero(ax, estimates, uppers)
    plain_ticks(ax.xaxis, 4, whole=True)
    ax.set(title=title, xlabel=AXES["age"])
    return key


def morph_section(details: Details) -> Section:
    stock, title = details.stock, "Growth patterns and platoons"
    if "morph_numbers" not in stock:
        return Section(title, [])
    numbers = stock["morph_numbers"].isel(age=slice(1, None)).sum("age")
    panels = [
        partial(_draw_morphs, "Mean length (cm)", stock["morph_mean_length"], "age"),
        partial(_draw_morphs, "Share of the fish", numbers / numbers.sum("morph"), "year"),
    ]
    caption = (
        "The mean length of each kind of fish at the start of the last year, and its share of the "
        "fish aged 1 or more. Other figures of biology show the first pattern."
    )
    return Section(title, [chart("growth-patterns", caption + details.bands, panels, height=2.2)])


def _draw_morphs(axis: str, values: xr.DataArray, along: str, ax: Axes) -> Key:
    figures = median_and_band(values.transpose("sample", along, "morph"))
    key = {
        short(name, 44): band(
            ax, values[along], figures[..., at], linewidth=1.1, **distinct_line(at)
        )
        for at, name in enumerate(values["morph"].to_numpy().tolist())
    }
    from_zero(ax, figures[0], figures[2])
    plain_ticks(ax.xaxis, 6, whole=True)
    ax.set(ylabel=axis, xlabel=AXES.get(along, ""))
    return key


def sex_section(details: Details) -> Section:
    stock, years = details.stock, details.fit.scenario.years
    if "sex_change" not in stock:
        return Section("Sex change", [])
    older = stock["numbers"].isel(age=slice(1, None))

    def males(numbers: xr.DataArray) -> xr.DataArray:
        return numbers.sel(sex="male") / numbers.sum("sex")

    by_age = {str(year): males(older.sel(year=year)) for year in dict.fromkeys(years[[0, -1]])}
    panels = [
        partial(_draw_shares, "Chance of changing sex", {"": stock["sex_change"].max("season")}),
        partial(_draw_shares, "Share of males at age", by_age),
        partial(_draw_shares, "Share of males, age 1 and over", {"": males(older.sum("age"))}),
    ]
    caption = (
        f"The chance that a fish changes its sex in one season of change, in {years[-1]}, and the "
        f"sex ratio on 1 January.{details.bands}"
    )
    return Section("Sex change", [chart("sex-ratio", caption, panels, columns=3, left=0.5)])


def _draw_shares(title: str, lines: dict[str, xr.DataArray], ax: Axes) -> Key:
    key = {}
    for at, (name, values) in enumerate(lines.items()):
        along = "age" if "age" in values.dims else "year"
        style = line_style(at + bool(name)) | {"linestyle": DASHES[at]}
        key[name] = band(ax, values[along], median_and_band(values), **style)
    plain_ticks(ax.xaxis, 5, whole=True)
    ax.set(title=title, xlabel=AXES.get(along, "Year"), ylim=(0, 1.02))
    return {name: line for name, line in key.items() if name}
