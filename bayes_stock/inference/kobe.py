"""Which Kobe quadrant a draw lies in, and how well the draws settle the quadrants' shares."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayes_stock.family.protocol import Array
from bayes_stock.inference.mixing import error_of_mean
from bayes_stock.scenario.status import MSY_RATIOS, OWN_RATIOS

MAX_KOBE_ERROR = 0.015
_ROUNDING = 1e-6  # fishing at exactly Fmsy is not overfishing, however the division rounds

type Flags = NDArray[np.bool_]


def overfished(b_bmsy: Array) -> Flags:
    """B is below its reference. A stock that has no value has collapsed, so it counts."""
    return ~(b_bmsy >= 1)


def overfishing(f_fmsy: Array) -> Flags:
    return ~(f_fmsy <= 1 + _ROUNDING)


def kobe_error(posterior: xr.Dataset) -> float | None:
    """The largest Monte Carlo standard error of the last year's four probabilities."""
    if "B_Bmsy" not in posterior:
        return None
    biomass, fishing = (
        posterior[name].isel(year=-1).transpose("chain", "draw").to_numpy()
        for name in (OWN_RATIOS if "B_Bref" in posterior else MSY_RATIOS)
    )
    quadrant = overfished(biomass) + 2 * overfishing(fishing)
    found = np.unique(quadrant)
    errors = (error_of_mean(1.0 * (quadrant == code)) for code in found)
    return float(max(errors)) if len(found) > 1 else 0.0
