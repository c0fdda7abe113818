"""Medians and 95% intervals of draws, as tables."""

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.family.protocol import Array, Estimated
from bayes_stock.inference.summaries import INTERVAL, quantiles_at, summary_table


def summarise(posterior: xr.Dataset) -> pd.DataFrame:
    quantities = {str(name): Estimated(str(name)) for name in posterior}
    if "sex" in posterior.dims:
        sexes = posterior["sex"].to_numpy()
        quantities = {f"{n}[{s}]": Estimated(n, {"sex": s}) for s in sexes for n in quantities}
    return summary_table(quantities, posterior)


def interval_columns(draws: Array, axis: int | tuple[int, ...]) -> dict[str, Array]:
    """The columns `estimate`, `lower` and `upper`, from draws that lie along `axis`."""
    return dict(zip(INTERVAL, np.quantile(draws, quantiles_at(0.95), axis=axis), strict=True))
