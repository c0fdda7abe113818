"""From draws to the tables of estimates and intervals."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.family.protocol import REFERENCE_POINTS, STATUS, Estimated
from bayes_stock.inference.mixing import MIXING, mixing_figures

INTERVAL = ("estimate", "lower", "upper")
WATCHED = {"B_B0": "B/B0", "B_Bmsy": "B/Bmsy", "F_Fmsy": "F/Fmsy", "MSY": "MSY"}


def watched(draws: xr.Dataset) -> xr.Dataset:
    """The last year's status and MSY, by which two fits of a stock are compared."""
    return draws[list(WATCHED)].isel(year=-1).reset_coords(drop=True)


def headline_quantities(last_year: int) -> dict[str, Estimated]:
    """The reference points and last year's status, which open every summary."""
    points = {name: Estimated(name) for name in REFERENCE_POINTS}
    return points | {name: Estimated(name, {"year": last_year}) for name in STATUS}


def quantiles_at(level: float) -> list[float]:
    """The probabilities of the median, and of the two ends of a central interval."""
    return [0.5, round((1 - level) / 2, 12), round((1 + level) / 2, 12)]


def interval(
    draws: xr.DataArray | xr.Variable,
    estimate: xr.DataArray | xr.Variable | None = None,
    level: float = 0.95,
) -> np.ndarray:
    """The median, or `estimate`, and the ends of a central interval, along a new first axis.

    A single draw has no interval.
    """
    values = draws.transpose("chain", "draw", ...).to_numpy()
    values = values.reshape(-1, *values.shape[2:])
    with np.errstate(invalid="ignore"):
        figures = np.quantile(values, quantiles_at(level), axis=0).astype(float)
    if estimate is not None:
        figures[0] = estimate.to_numpy()
    if len(values) == 1:
        figures[1:] = np.nan
    return figures


def summary_table(
    quantities: Mapping[str, Estimated],
    draws: xr.Dataset,
    estimate: xr.Dataset | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """The rows of summary.csv. With an `estimate` the draws are no chains, so have no R-hat."""
    rows = []
    for name, quantity in quantities.items():
        values = quantity.values(draws)
        centre = None if estimate is None else quantity.values(estimate)
        chains = values.transpose("chain", "draw").to_numpy()
        constant = chains.min() == chains.max()
        with np.errstate(all="ignore"):
            sd = np.nan if chains.size == 1 else 0.0 if constant else chains.std(ddof=1)
        sampled = estimate is None and not constant and np.isfinite(chains).all()
        figures = mixing_figures(chains) if sampled else [np.nan] * len(MIXING)
        rows.append([name, *interval(values, centre, level), sd, *figures])
    return pd.DataFrame(rows, columns=["quantity", *INTERVAL, "sd", *MIXING])


def timeseries_table(
    names: Iterable[str], draws: xr.Dataset, estimate: xr.Dataset | None = None, level: float = 0.95
) -> pd.DataFrame:
    parts = []
    for name in names:
        figures = interval(draws[name], None if estimate is None else estimate[name], level)
        columns = dict(zip(INTERVAL, figures, strict=True))
        parts.append(pd.DataFrame({"year": draws["year"].to_numpy(), "quantity": name, **columns}))
    return pd.concat(parts, ignore_index=True)
