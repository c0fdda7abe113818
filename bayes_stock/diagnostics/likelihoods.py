"""The log-likelihood of every fitted observation, and the statistics of fit that follow from it."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayes_stock.family.pointwise import OBSERVATION_COLUMNS, pointwise_of
from bayes_stock.family.protocol import Array
from bayes_stock.family.variations import variations_of
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.observations import Predicted

MOST_PARETO_K = 0.7  # Vehtari et al. (2024)
IDENTITY = ["kind", "fleet", "year", "detail", "value"]
_STEADY = 1e-9


@dataclass(frozen=True, eq=False)
class Likelihoods:
    """A row an observation, and its unweighted log density by draw and row."""

    observations: pd.DataFrame
    density: Array

    @classmethod
    def of(cls, fit: Fit, draws: xr.Dataset | None = None) -> Self:
        """At the fit's own draws, or at others that lie along `sample`."""
        scenario, draws = fit.scenario, fit.samples if draws is None else draws
        variations, tables, densities = variations_of(scenario), [], []
        for name, series in variations.fitted_indices(scenario).items():
            series, form = series.dropna(), variations.index_likelihood(scenario, str(name))
            predicted = Predicted.of(draws, str(name), series.index.to_numpy(), form)
            densities.append(predicted.log_density(series.to_numpy()))
            labels = {"kind": "index", "fleet": name, "year": series.index, "detail": ""}
            tables.append(pd.DataFrame(labels).assign(weight=form.weight, value=series.to_numpy()))
        others, density = pointwise_of(scenario).sample_densities(scenario, fit.method, draws)
        table = pd.concat([*tables, others] if len(others) or not tables else tables)
        table = table[list(OBSERVATION_COLUMNS)].reset_index(drop=True)
        return cls(table, np.hstack([*densities, density]))

    @property
    def weights(self) -> Array:
        return self.observations["weight"].to_numpy(float)

    def labelled(self, chains: int) -> xr.DataArray:
        labels = {key: ("observation", self.observations[key].to_numpy()) for key in IDENTITY[:-1]}
        values = self.density.reshape(chains, len(self.density) // chains, len(self.observations))
        coords = {**labels, "weight": ("observation", self.weights)}
        return xr.DataArray(values, coords, ("chain", "draw", "observation"), "log_likelihood")

    def leave_one_out(self, chains: int) -> tuple[pd.DataFrame, Array]:
        """The observations with their PSIS-LOO figures, and the weights by observation and draw."""
        scores, log_weights = smoothed(self.density, self.weights, chains)
        return self.observations.assign(**scores), np.exp(log_weights)

    def dic(self) -> dict[str, float]:
        """With half the variance of the deviance as the penalty (Gelman et al. 2013)."""
        deviance = -2 * self.density @ self.weights
        penalty = deviance.var(ddof=1) / 2
        return {"dic": deviance.mean() + penalty, "p_dic": penalty}


def smoothed(density: Array, weight: Array | float, chains: int) -> tuple[dict[str, Array], Array]:
    """PSIS-LOO by point, from log densities (draw, point) that the fit multiplied by `weight`.

    It also gives the log weights, by point and draw, of the posterior without each point.
    A point that cannot be smoothed has NaN throughout.
    """
    from arviz_stats.base import array_stats

    ratios = (weight * density).T
    log_weights, pareto_k = np.full(ratios.shape, np.nan), np.full(len(ratios), np.nan)
    # Nothing moves the density of such a point, so the posterior is the same without it.
    steady = np.ptp(ratios, axis=1) < _STEADY
    log_weights[steady], pareto_k[steady] = -np.log(len(density)), 0.0
    moving = np.flatnonzero(np.isfinite(ratios).all(axis=1) & ~steady)
    with warnings.catch_warnings(action="ignore"):  # the checklist gives its warnings
        some = density.T[moving[:: max(len(moving) // 200, 1)]]
        if len(some):
            by_chain = np.exp(some - some.max(axis=1, keepdims=True)).reshape(len(some), chains, -1)
            efficiency = np.nanmean(array_stats.ess(by_chain, method="mean")) / len(density)
        for at in moving:
            with suppress(ValueError):  # the draws are too few to show a tail, or it is flat
                log_weights[at], pareto_k[at] = array_stats.psislw(ratios[at], r_eff=efficiency)
    elpd = special.logsumexp(log_weights + density.T, axis=1)
    fitted = special.logsumexp(density, axis=0) - np.log(len(density))
    return {"elpd_loo": elpd, "p_loo": fitted - elpd, "pareto_k": pareto_k}, log_weights


def standard_error(pointwise: pd.Series, kinds: pd.Series) -> float:
    """Of a sum over observations. The differences between kinds of data do not count."""
    return float(np.linalg.norm(pointwise - pointwise.groupby(kinds).transform("mean")))
