"""Fitting each cycle of band formation, by maximum likelihood for AIC and by NUTS for LOO."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy import optimize, stats
from scipy.special import expit, log_expit, xlogy
from threadpoolctl import threadpool_limits

from bayes_stock.family.protocol import Array
from bayes_stock.life_history.bands import CYCLES, FittedBands, harmonics
from bayes_stock.life_history.bands_file import BandAnalysis
from bayes_stock.life_history.intervals import interval_columns
from bayes_stock.life_history.sampling import sample_model
from bayes_stock.life_history.scores import comparison, density_scores
from bayes_stock.progress import quiet, stage

_PRIOR_SD = 2.5  # of each term of the log odds
_THROUGH_THE_YEAR = np.arange(4, 101) / 8  # month m spans m - 0.5 to m + 0.5


def fit_bands(analysis: BandAnalysis) -> FittedBands:
    months = analysis.tables["edges"]
    likeliest, pointwise, curves, problems = {}, {}, [], []
    with threadpool_limits(1, "blas"), stage("Fitting the cycles"), quiet():
        for cycle in CYCLES:
            model = _model(months, cycle)
            groups, verdict = sample_model(model, _terms, analysis.settings.sampler)
            terms = groups["posterior"].to_dataarray().to_numpy()
            problems += [f"{cycle}: {problem}" for problem in verdict.problems]
            likeliest[cycle] = maximum_likelihood(months, cycle)
            pointwise[cycle] = _fish_scores(months, cycle, terms)
            curves.append(_curve(cycle, terms))
    table = pd.DataFrame.from_dict(likeliest, orient="index")
    table.insert(3, "aic_difference", table["aic"] - table["aic"].min())
    table = table.join(comparison(pointwise).drop(columns=["waic", "p_waic"]))
    table = table.sort_values("aic", kind="stable").rename_axis("cycle").reset_index()
    return FittedBands(analysis, table, pd.concat(curves, ignore_index=True), tuple(problems))


def maximum_likelihood(months: pd.DataFrame, cycle: str) -> dict[str, float]:
    """Each fish is one Bernoulli trial. `p_fit` tests the cycle against a share for each month."""
    design = harmonics(cycle, months["month"].to_numpy())
    fish, band = (months[key].to_numpy(float) for key in ("fish", "band"))

    def objective(terms: Array) -> tuple[float, Array]:
        logit = design @ terms
        value = -band @ log_expit(logit) - (fish - band) @ log_expit(-logit)
        return value, (fish * expit(logit) - band) @ design

    found = optimize.minimize(objective, np.zeros(design.shape[1]), jac=True, tol=1e-9)
    count, peak = design.shape[1], np.nan
    perfect = (xlogy(band, band / fish) + xlogy(fish - band, 1 - band / fish)).sum()
    if CYCLES[cycle]:
        period = 12 / CYCLES[cycle]
        peak = (period * np.arctan2(found.x[2], found.x[1]) / (2 * np.pi) - 0.5) % period + 0.5
    return {
        "parameters": count,
        "log_likelihood": -found.fun,
        "aic": 2 * found.fun + 2 * count,
        "peak_month": peak,
        "p_fit": stats.chi2.sf(2 * (perfect + found.fun), len(fish) - count),
    }


def _model(months: pd.DataFrame, cycle: str) -> pm.Model:
    design = harmonics(cycle, months["month"].to_numpy())
    with pm.Model(check_bounds=False) as model:
        terms = pm.Normal("terms", 0.0, _PRIOR_SD, shape=design.shape[1])
        logit = (pm.Data("harmonics", design) * terms).sum(axis=1)
        fish, band = (pm.Data(key, months[key].to_numpy(float)) for key in ("fish", "band"))
        pm.Potential("edges", (band * logit - fish * pt.softplus(logit)).sum())
    return model


def _terms(draws: xr.Dataset) -> xr.Dataset:
    terms, names = draws["terms"], ("level", "cosine", "sine")
    return xr.Dataset({names[at]: terms[..., at] for at in range(terms.shape[-1])})


def _fish_scores(months: pd.DataFrame, cycle: str, terms: Array) -> pd.DataFrame:
    """A row a fish. Those of one month and kind of edge are alike, and are scored once."""
    logit = np.tensordot(harmonics(cycle, months["month"].to_numpy()), terms, 1)
    counts = np.concatenate([months["band"], months["fish"] - months["band"]])
    scores = pd.DataFrame(density_scores(log_expit(np.concatenate([logit, -logit]))[counts > 0]))
    return scores.loc[scores.index.repeat(counts[counts > 0])].reset_index(drop=True)


def _curve(cycle: str, terms: Array) -> pd.DataFrame:
    shares = expit(np.tensordot(harmonics(cycle, _THROUGH_THE_YEAR), terms, 1))
    columns = interval_columns(shares, axis=(1, 2))
    return pd.DataFrame({"cycle": cycle, "month": _THROUGH_THE_YEAR, **columns})
