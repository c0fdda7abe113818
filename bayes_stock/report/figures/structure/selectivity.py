"""Selectivity, retention and discard mortality: in the last year, and as they changed."""

from collections.abc import Mapping
from functools import partial

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from bayes_stock.report.figures.charts import Key, Panel, charts
from bayes_stock.report.figures.structure.details import (
    AXES,
    Details,
    draw_by_sex,
    each_sex,
    median_and_band,
    varies,
)
from bayes_stock.report.figures.structure.series import season_colour, two_lines
from bayes_stock.report.figures.style import BLUE, INK, band, from_zero, plain_ticks, year_axis
from bayes_stock.report.html import Block, Heading, Section
from bayes_stock.report.words import short

_MOST_LINES, _MOST_BANDS = 7, 3
_SHADES = mpl.colormaps["viridis"]

type Curves = Mapping[str, xr.DataArray]  # by fleet


def selectivity_section(details: Details) -> Section:
    stock, changes, discards = details.stock, list[Block](), list[Block]()
    for axis in ("length", "age"):
        curves = _by_fleet(stock[f"yearly_{axis}_selectivity"])
        changing = {fleet: values for fleet, values in curves.items() if varies(values, "year")}
        subject = f"Selectivity by {axis}, of the fleets in which it changes"
        if axis == "age" and (stock["length_selectivity"] != 1).any():
            subject += ", without the effect of length"
        changes += _over_time(details, f"selectivity-by-{axis}-and-year", subject, changing)
        if f"{axis}_retention" in stock:
            kept = {
                f: v for f, v in _by_fleet(stock[f"{axis}_retention"]).items() if (v != 1).any()
            }
            dying = {fleet: stock[f"{axis}_discard_mortality"].sel(fleet=fleet) for fleet in kept}
            subject = f"Retention by {axis}: the share of the fish caught that is kept"
            discards += _over_time(details, f"retention-by-{axis}", subject, kept)
            discards += _discard_mortality(details, axis, dying)
    year = details.fit.scenario.years[-1]
    blocks = _latest(details, f" in {year}" if changes else "")
    if changes or discards:
        blocks.insert(0, Heading(f"In {year}"))
    for title, own in (("Changes over time", changes), ("Retention and discards", discards)):
        blocks += [Heading(title), *own] if own else []
    return Section("Selectivity", blocks)


def _discard_mortality(details: Details, axis: str, curves: Curves) -> list[Block]:
    """What is one number is told, and the rest is drawn."""
    shares = {f: float(v.max()) for f, v in curves.items() if v.max() - v.min() < 1e-6}
    subject = f"Discard mortality by {axis}: the share of the fish discarded that dies"
    rest = {fleet: values for fleet, values in curves.items() if fleet not in shares}
    blocks = _over_time(details, f"discard-mortality-by-{axis}", subject, rest)
    if shares:
        told = ", ".join(f"{100 * share:.3g}% in {fleet}" for fleet, share in shares.items())
        blocks.append(f"The share of the fish discarded that dies is {told}.")
    return blocks


def _by_fleet(values: xr.DataArray) -> Curves:
    return {fleet: values.sel(fleet=fleet) for fleet in values["fleet"].to_numpy().tolist()}


def _latest(details: Details, year: str) -> list[Block]:
    stock, layout = details.stock, partial(charts, columns=4, height=1.0, left=0.4)
    by_length: list[Panel] = [
        partial(draw_by_sex, short(fleet, 22), values, top=1.0)
        for fleet, values in _by_fleet(stock["length_selectivity"]).items()
        if (values != 1).any()
    ]
    length = f"Selectivity by length{year}, of the fleets that select by length.{details.bands}"
    seasonal = "seasonal_selectivity" in stock and varies(stock["seasonal_selectivity"], "season")
    by_age: list[Panel] = [
        partial(draw_by_sex, short(fleet, 22), values, top=1.0)
        for fleet, values in _by_fleet(stock["selectivity"]).items()
    ]
    age = f"Selectivity by age{year}"
    if by_length:
        age += f", with the effect of length in {'mid-season' if seasonal else 'mid-year'}"
    if seasonal:
        by_age = [
            partial(_draw_seasons, two_lines(short(fleet, 22), sex), own)
            for fleet, values in _by_fleet(stock["seasonal_selectivity"].median("sample")).items()
            for sex, own in each_sex(values).items()
        ]
    return [
        *layout("selectivity-by-length", length, by_length),
        *layout("selectivity-by-age", f"{age}.{'' if seasonal else details.bands}", by_age),
    ]


def _draw_seasons(title: str, values: xr.DataArray, ax: Axes) -> Key:
    key = {}
    looks = {f"Season {s}": (s, season_colour(s)) for s in values["season"].to_numpy().tolist()}
    if not varies(values, "season"):
        looks = {"All seasons": (1, INK)}
    for name, (season, colour) in looks.items():
        (key[name],) = ax.plot(values["age"], values.sel(season=season), color=colour, lw=1.1)
    from_zero(ax, values, least=1.0)
    plain_ticks(ax.xaxis, 5, whole=True)
    ax.set(title=title, xlabel=AXES["age"])
    return key


def _over_time(details: Details, name: str, subject: str, curves: Curves) -> list[Block]:
    """A line for each period where there are few, and otherwise a map of years and bins."""
    drawn: dict[str, xr.DataArray] = {}
    twins: dict[str, list[str]] = {}
    for fleet, values in curves.items():
        same = (f for f, other in drawn.items() if np.array_equal(values, other))
        if varies(values, "year") and (first := next(same, None)):
            twins.setdefault(first, []).append(fleet)
        else:
            drawn[fleet] = values
    lines: list[Panel] = []
    maps = {}
    for fleet, values in drawn.items():
        for sex, own in each_sex(values).items():
            if len(periods(own)) <= _MOST_LINES:
                lines.append(partial(draw_periods, two_lines(fleet, sex), own))
            else:
                maps[fleet, sex] = own.median("sample")

    def caption(text: str, mapped: bool) -> str:
        shown = {f: others for f, others in twins.items() if any(f == m for m, _ in maps) == mapped}
        notes = [
            f" The panel of {f} also serves {', '.join(others)}." for f, others in shown.items()
        ]
        return f"{subject}.{text}{''.join(notes)}"

    top = max([1.0, *(float(values.max()) for values in maps.values())])
    panels = [partial(_draw_map, two_lines(*key), values, top) for key, values in maps.items()]
    shades = " Colour shows its value in each year, from the year before it first changes."
    return [
        *charts(
            name, caption(details.bands, False), lines, columns=3, height=1.3, left=0.4, right=0.85
        ),
        *charts(f"{name}-map", caption(shades, True), panels, columns=2, height=1.8, left=0.6),
    ]


def periods(values: xr.DataArray) -> list[np.ndarray]:
    """The positions of the years that have the same curve, in the order of their first years."""
    rows = values.isel(sample=0).transpose("year", ...).to_numpy().round(10) + 0.0
    found: dict[bytes, list[int]] = {}
    for position, row in enumerate(rows):
        found.setdefault(row.tobytes(), []).append(position)
    return [np.array(own) for own in found.values()]


def _spans(years: np.ndarray) -> str:
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    texts = ["–".join(map(str, dict.fromkeys([run[0], run[-1]]))) for run in runs]
    return ",\n".join(texts if len(texts) <= 3 else [*texts[:2], "and others"])


def draw_periods(title: str, values: xr.DataArray, ax: Axes) -> None:
    along, found = "age" if "age" in values.dims else "length", periods(values)
    colours = _SHADES(np.linspace(0.9, 0, len(found))) if len(found) > 1 else [BLUE]
    drawn = [median_and_band(values.isel(year=own[0])) for own in found]
    for own, figures, colour in zip(found, drawn, colours, strict=True):
        if len(found) > _MOST_BANDS:
            figures[1:] = np.nan
        years = _spans(values["year"].to_numpy()[own]) if len(found) > 1 else "All years"
        band(ax, values[along], figures, colour, linewidth=1.3, label=years)
    ax.legend(
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize=6.5,
        handlelength=1,
        labelspacing=0.25,
        borderaxespad=0,
    )
    estimates, _, uppers = np.hstack(drawn)
    from_zero(ax, estimates, uppers, 1.0)
    plain_ticks(ax.xaxis, 5, whole=True)
    ax.set(title=title, xlabel=AXES[along])


def _draw_map(title: str, values: xr.DataArray, top: float, ax: Axes) -> Key:
    along = "age" if "age" in values.dims else "length"
    first = int((values != values.isel(year=0)).any(along).to_numpy().argmax())
    shown = values.isel(year=slice(max(first - 1, 0), None)).transpose(along, "year")
    ax.pcolormesh(shown["year"], shown[along], shown, cmap=_SHADES, vmin=0, vmax=top)
    ax.grid(False)
    plain_ticks(ax.yaxis, 6, whole=True)
    ax.set(title=title, ylabel=AXES[along])
    year_axis(ax)
    return {f"{top * share:.2g}": Patch(color=_SHADES(share)) for share in np.linspace(0, 1, 6)}
