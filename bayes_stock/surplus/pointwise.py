"""A surplus production model's observations; see `bayes_stock.family.pointwise.Pointwise`."""

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.family.noise import log_density
from bayes_stock.family.pointwise import (
    CELL_COLUMNS,
    MEASUREMENT_COLUMNS,
    OBSERVATION_COLUMNS,
    ErrorSetting,
)
from bayes_stock.family.protocol import Array, Method
from bayes_stock.scenario import Scenario
from bayes_stock.surplus.filtering import index_innovations
from bayes_stock.surplus.indices import freedom_of, indices_of
from bayes_stock.surplus.simulation import noisy_tables

__all__ = [
    "composition_cells",
    "error_settings",
    "index_innovations",
    "measurements",
    "replicate",
    "sample_densities",
]


def sample_densities(
    scenario: Scenario, method: Method, draws: xr.Dataset
) -> tuple[pd.DataFrame, Array]:
    """The index values that come after the last catch, which no table by model year holds."""
    rows = indices_of(scenario).rows.query("later")
    table = rows.assign(kind="index", fleet=rows["column"], detail="", weight=1.0)
    density = np.empty((draws.sizes["sample"], len(rows)))
    for at, (name, value) in enumerate(zip(rows["series"], rows["value"], strict=True)):
        expected, sd = (draws[f"later_{key}"].to_numpy()[:, at] for key in ("expected", "log_sd"))
        misfit = np.log(value / expected)
        density[:, at] = log_density(misfit, sd, freedom_of(scenario, name))
    return table[list(OBSERVATION_COLUMNS)], density


def composition_cells(scenario: Scenario, points: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(columns=list(CELL_COLUMNS))


def measurements(scenario: Scenario, points: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(columns=list(MEASUREMENT_COLUMNS))


def error_settings(scenario: Scenario) -> dict[tuple[str, str], ErrorSetting]:
    return {}


def replicate(
    scenario: Scenario, point: xr.Dataset, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """An observation that is not fitted stays as it is."""
    rows = indices_of(scenario).rows
    if rows.empty:
        return {}
    later, (expected, sd) = rows["later"].to_numpy(), np.empty((2, len(rows)))
    within = rows[~later]
    at = within["year"].to_numpy() - scenario.years[0], pd.factorize(within["column"])[0]
    for values, name in ((expected, "expected"), (sd, "log_sd")):
        values[~later] = point[f"index_{name}"].to_numpy()[at]
        values[later] = point.get(f"later_{name}", ())
    return noisy_tables(scenario, rows, np.log(expected), sd, rng)
