"""Observations beside what a fit expects of them."""

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.inference.finished import Fit

_DRAWS = 40  # expected compositions are not stored, so they are worked out again at these few
SAMPLE_KEYS = ["kind", "fleet"]


def log_residuals(observed: pd.DataFrame, values: xr.DataArray) -> pd.DataFrame:
    """Log observed less log expected, by year and index; `values` is an `index_expected`."""
    expected = values.transpose("year", "index").to_pandas().astype(float)
    return np.log(observed / expected.reindex_like(observed))


def series_names(names: pd.Series, kinds: pd.Series) -> pd.Series:
    """For a reader: an index by its own name, and compositions as in "trawl lengths"."""
    return names.where(kinds == "index", names + " " + kinds + "s")


def few_points(fit: Fit) -> xr.Dataset:
    """Along `draw`, a few draws of a sampled fit, and otherwise the estimate.

    A normal approximation's draws of selectivity fit far worse than the posterior's would.
    """
    if fit.estimate is not None:
        return fit.estimate.expand_dims("draw")
    count = fit.samples.sizes["sample"]
    chosen = np.linspace(0, count - 1, min(count, _DRAWS)).astype(int)
    return fit.samples.isel(sample=chosen).rename(sample="draw")


def sample_fits(fit: Fit) -> pd.DataFrame:
    return fit.family.sample_fits(fit.scenario, few_points(fit))


def over_draws(samples: pd.DataFrame) -> pd.DataFrame:
    """Each sample's median over the draws."""
    keys = [*SAMPLE_KEYS, "observation", "year", "conditional"]
    return samples.groupby(keys, sort=False, as_index=False).median()


def pooled_means(samples: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Mean lengths or ages of groups of samples, weighted by their sizes (Punt 2017)."""
    groups = [samples[key] for key in keys]
    size = samples["input_sample_size"]
    share = size / size.groupby(groups).transform("sum")
    parts = samples[["observed", "expected"]].mul(share, axis="index")
    parts["standard_error"] = (share * samples["standard_error"]) ** 2
    means = parts.groupby(groups).sum().reset_index()
    return means.assign(standard_error=np.sqrt(means["standard_error"]))


def independent_means(samples: pd.DataFrame) -> pd.DataFrame:
    """Each sample's mean, with a year's ages at length taken as one; and its standard score."""
    samples = samples.assign(unit=samples["observation"].where(~samples["conditional"], -1))
    means = pooled_means(samples, [*SAMPLE_KEYS, "draw", "year", "unit"])
    return means.assign(score=(means["observed"] - means["expected"]) / means["standard_error"])
