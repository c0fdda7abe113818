"""Growth, mortality and reproduction, and whatever changes from year to year."""

from functools import partial

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bayes_stock.report.figures.charts import Key, Panel, chart, charts
from bayes_stock.report.figures.structure.details import (
    Details,
    draw_by_sex,
    each_sex,
    median_and_band,
    varies,
)
from bayes_stock.report.figures.style import BLUE, GREY, SEXES, from_zero, year_axis
from bayes_stock.report.html import Block, Section
from bayes_stock.report.words import with_unit, wrapped

_AGES_SHOWN, _YEARS_BEFORE = 8, 10
_TITLES = {
    "mean_length": "Length at age (cm)",
    "weight_at_length": "Weight at length (kg)",
    "weight": "Weight at age (kg)",
    "natural_mortality": "Natural mortality (per year)",
    "maturity_at_length": "Share mature",
    "maturity": "Share mature",
    "fecundity": "Spawning output at age",
}


def biology_section(details: Details) -> Section:
    fit, stock, model = details.fit, details.stock, details.settings.model
    names = schedules(details)
    panels: list[Panel] = [
        partial(_draw_growth, stock)
        if name == "mean_length"
        else partial(draw_by_sex, _TITLES[name], stock[name])
        for name in names
    ]
    yearly = {name: stock[f"yearly_{name}"] for name in names if f"yearly_{name}" in stock}
    yearly = {name: values for name, values in yearly.items() if varies(values, "year")}

    output = with_unit("spawning output", fit.family.biomass_label(fit.scenario)[1])
    caption = "Growth, mortality and reproduction"
    caption += f" in {fit.scenario.years[-1]}." if yearly else "."
    caption += f" Sizes are those at the start of the year, and {output} is that of a thousand "
    caption += "females." if model.sexes == 2 else "fish."
    if len(model.seasons) > 1:
        caption += " Natural mortality is that of the first season."
    if len(model.settlements) > 1:
        caption += " The fish are those of the first settlement."
    if "weight_at_age" in fit.scenario.tables:
        caption += " Weights at age are given as data."
    caption += details.bands
    blocks: list[Block] = [chart("biology", caption, panels, columns=3, height=1.5, left=0.55)]
    panels = [
        partial(_draw_ages, ", ".join(filter(None, [_TITLES[name], sex])), own)
        for name, values in yearly.items()
        for sex, own in each_sex(values.median("sample")).items()
    ]
    caption = "The biology that changes from year to year, at some of the ages."
    blocks += charts("biology-by-year", caption, panels, columns=2, height=1.7, left=0.55)
    return Section("Biology", blocks)


def schedules(details: Details) -> list[str]:
    unused = _unused(details)
    return [name for name in _TITLES if name in details.stock and name not in unused]


def _unused(details: Details) -> set[str]:
    """With weights at age as data, a growth curve may play no part, and hold any numbers."""
    stock, tables = details.stock, details.fit.scenario.tables
    unused = {"maturity"} if "maturity_at_length" in stock else set()
    if "weight_at_age" not in tables or "maturity" in stock:
        return unused
    measured = {"lengths", "size_frequencies", "size_at_age", "mean_sizes"} & set(tables)
    at_length = "ages" in tables and tables["ages"].filter(like="_length").notna().any(axis=None)
    selected = (stock["yearly_length_selectivity"] != 1).any()
    if not (measured or at_length or selected or details.settings.mortality.form == "lorenzen"):
        unused.add("mean_length")
    return unused if measured - {"lengths"} else unused | {"weight_at_length"}


def _draw_growth(stock: xr.Dataset, ax: Axes) -> Key:
    key = draw_by_sex(_TITLES["mean_length"], stock["mean_length"], ax)
    mean, sd = (stock[name].median("sample") for name in ("mean_length", "length_sd"))
    for sex in stock["sex"].to_numpy():
        for side in (-1.96, 1.96):
            edge = (mean + side * sd).sel(sex=sex)
            ax.plot(stock["age"], edge, ":", color=SEXES[sex]["color"], linewidth=0.9)
    from_zero(ax, mean + 1.96 * sd)
    return {**key, "95% of the fish": Line2D([], [], linestyle=":", color=GREY, linewidth=0.9)}


def _draw_ages(title: str, values: xr.DataArray, ax: Axes) -> Key:
    oldest = int(values["age"].max())
    ages = [0, *np.unique(np.geomspace(1, oldest, _AGES_SHOWN).round().astype(int)).tolist()]
    colours, key = mpl.colormaps["viridis"](np.linspace(0.9, 0, len(ages))), {}
    for age, colour in zip(ages, colours, strict=True):
        (key[f"Age {age}"],) = ax.plot(values["year"], values.sel(age=age), color=colour, lw=1.2)
    from_zero(ax, values.sel(age=ages))
    ax.set_title(title)
    year_axis(ax)
    return key


def yearly_parameter_section(details: Details) -> Section:
    title = "Parameters by year"
    if "yearly_parameter" not in details.stock:
        return Section(title, [])
    values = details.stock["yearly_parameter"]
    changed = (values != values.isel(year=0)).any("sample")
    values = values.isel(varying=changed.any("year").to_numpy())
    first = int(changed.any("varying").to_numpy().argmax())
    values = values.isel(year=slice(max(first - _YEARS_BEFORE, 0), None))
    panels = [
        partial(draw_yearly_parameter, name, values.isel(varying=position))
        for position, name in enumerate(values["varying"].to_numpy().tolist())
    ]
    caption = (
        "Each parameter that changes over time, with its blocks, trend, covariate and deviations "
        f"applied.{details.bands}"
    )
    if first > _YEARS_BEFORE:
        caption += " None of them changes in the earlier years."
    figures = charts("parameters-by-year", caption, panels, columns=3, height=0.95, left=0.55)
    return Section(title, figures)


def draw_yearly_parameter(name: str, values: xr.DataArray, ax: Axes) -> None:
    estimate, lower, upper = median_and_band(values).repeat(2, axis=1)
    edges = np.add.outer(values["year"].to_numpy(), [-0.5, 0.5]).ravel()
    ax.fill_between(edges, lower, upper, color=BLUE, alpha=0.17, linewidth=0)
    ax.plot(edges, estimate, color=BLUE, linewidth=1.3)
    ax.set_title(wrapped(name, 34), fontsize=7.5)
    year_axis(ax)
