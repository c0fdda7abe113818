"""What a family works out again at a few of a fit's draws, and how such values are drawn."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit
from bayes_stock.report.figures.charts import Key
from bayes_stock.report.figures.style import SEXES, band, from_zero, plain_ticks
from bayes_stock.report.words import short
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age import AgeSettings
from bayes_stock.scenario.age.tags import RELEASES

AXES = {"age": "Age (years)", "length": "Length (cm)", "weight": "Weight (kg)"}
_DRAWS, _FEWEST_DRAWS = 100, 20
_MOST_CELLS = 10_000_000  # of all samples and yearly curves, in all draws


@dataclass(frozen=True)
class Details:
    """The stock, and the fits to each table of samples, with one or more draws along `sample`."""

    fit: Fit
    stock: xr.Dataset
    fits: Mapping[str, xr.Dataset]

    @property
    def settings(self) -> AgeSettings:
        return settings_of(self.fit.scenario)

    @property
    def bands(self) -> str:
        """The sentence of a caption that says what bands are, if there are any."""
        count = self.stock.sizes["sample"]
        return f" Bands, where estimated, hold 95% of {count} posterior draws." if count > 1 else ""


def has_details(fit: Fit) -> bool:
    return hasattr(fit.family, "details")


def details_of(fit: Fit) -> Details | None:
    if not has_details(fit):
        return None
    found = fit.family.details(fit.scenario, _points(fit))  # type: ignore[attr-defined]
    return Details(fit, found.stock, found.fits)


def settings_of(scenario: Scenario) -> AgeSettings:
    return cast(AgeSettings, scenario.settings)


def _points(fit: Fit) -> xr.Dataset:
    """The estimate, or draws from all over the posterior, along `sample`."""
    if fit.estimate is not None:
        return fit.estimate.expand_dims("sample")
    settings = settings_of(fit.scenario)
    bins = len(settings.model.length_bins) + settings.model.max_age
    cells = sum(table.size for table in fit.scenario.tables.values())
    cells += len(settings.fleet) * len(fit.scenario.years) * (settings.model.sexes or 1) * bins
    cells += (
        len(fit.scenario.tables.get(RELEASES, ())) * len(settings.fleet) * len(fit.scenario.years)
    )
    count = min(_DRAWS, max(_MOST_CELLS // cells, _FEWEST_DRAWS))
    return fit.samples.isel(sample=slice(None, None, max(1, fit.samples.sizes["sample"] // count)))


def median_and_band(values: xr.DataArray) -> Array:
    """The median and the ends of the 95% interval, which are NaN if the draws agree."""
    figures = np.quantile(values.transpose("sample", ...), [0.5, 0.025, 0.975], axis=0)
    if np.allclose(figures[1], figures[2], rtol=1e-9, atol=0):
        figures[1:] = np.nan
    return figures


def varies(values: xr.DataArray, dim: str) -> bool:
    if dim not in values.dims:
        return False
    rows = np.moveaxis(values.to_numpy(), values.get_axis_num(dim), 0)
    return not np.allclose(rows, rows[0], rtol=1e-9, atol=1e-12)


def each_sex(values: xr.DataArray) -> dict[str, xr.DataArray]:
    """By "females" and "males" if they differ, or else under no name."""
    if varies(values, "sex"):
        return {f"{sex}s": values.sel(sex=sex) for sex in values["sex"].to_numpy().tolist()}
    return {"": values.isel(sex=0, missing_dims="ignore")}


def draw_by_sex(title: str, values: xr.DataArray, ax: Axes, *, top: float = 0.0) -> Key:
    """A schedule by age or length; one without sexes is the females'."""
    along = "age" if "age" in values.dims else "length"
    sexes = values["sex"].to_numpy().tolist() if "sex" in values.dims else [""]
    key, drawn = {}, []
    for sex in sexes:
        drawn.append(median_and_band(values.sel(sex=sex) if sex else values))
        line = band(ax, values[along], drawn[-1], **SEXES[sex or "female"])
        if len(sexes) > 1:
            key[sex.capitalize()] = line
    estimates, _, uppers = np.hstack(drawn)
    from_zero(ax, estimates, uppers, top)
    plain_ticks(ax.xaxis, 5, whole=True)
    ax.set(title=short(title, 32), xlabel=AXES[along])
    return key
