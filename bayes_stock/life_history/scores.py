"""Comparing models of single fish by LOO and WAIC (Vehtari, Gelman and Gabry 2017)."""

import warnings

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from bayes_stock.family.protocol import Array

_EVEN_WEIGHT = 3  # times the mean


def density_scores(density: Array) -> dict[str, Array]:
    """From log densities shaped (fish, chain, draw)."""
    draws, lowest = (1, 2), density.min(axis=(1, 2))
    ratios = np.exp(lowest[:, None, None] - density)  # importance ratios, the largest being 1
    fitted, variance = logsumexp(density, draws, 1 / density[0].size), density.var(draws, ddof=1)
    elpd, pareto_k = lowest - np.log(ratios.mean(draws)), np.zeros(len(density))
    # Smoothing takes most of the time, and changes nothing where no draw weighs much.
    uneven = ratios.mean(draws) < 1 / _EVEN_WEIGHT
    uneven &= np.isfinite(density).all(draws)
    if uneven.any():
        with warnings.catch_warnings(action="ignore"):
            elpd[uneven], pareto_k[uneven], _ = array_stats.loo(density[uneven])
    return {
        "elpd_loo": elpd,
        "p_loo": fitted - elpd,
        "elpd_waic": fitted - variance,
        "p_waic": variance,
        "pareto_k": pareto_k,
    }


def comparison[K](pointwise: dict[K, pd.DataFrame]) -> pd.DataFrame:
    """A row a model, best first. `loo` and `waic` are on the scale of deviance."""
    best = max(
        pointwise.values(),
        key=lambda fish: np.nan_to_num(fish["elpd_loo"].to_numpy().sum(), nan=-np.inf),
    )
    rows = {}
    for case, fish in pointwise.items():
        totals = fish.sum(numeric_only=True, skipna=False)
        loss = 2 * (best["elpd_loo"] - fish["elpd_loo"]).to_numpy()
        rows[case] = {
            "loo": -2 * totals["elpd_loo"],
            "loo_difference": loss.sum(),
            "difference_se": loss.std() * np.sqrt(len(loss)),
            "p_loo": totals["p_loo"],
            "waic": -2 * totals["elpd_waic"],
            "p_waic": totals["p_waic"],
            "high_pareto_k": int((fish["pareto_k"] > 0.7).sum()),
        }
    return pd.DataFrame.from_dict(rows, orient="index").sort_values("loo", kind="stable")
