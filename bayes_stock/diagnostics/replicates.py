"""Predictive checks: could the priors, and the posterior, have given these observations?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special, stats

from bayes_stock.diagnostics import observations
from bayes_stock.diagnostics.findings import (
    Check,
    Findings,
    NotApplicable,
    graded,
    p_value_check,
    unless,
)
from bayes_stock.diagnostics.leaving_out import loo_check
from bayes_stock.diagnostics.likelihoods import smoothed
from bayes_stock.diagnostics.prior_points import prior_points
from bayes_stock.diagnostics.quantile_residuals import normal_scores
from bayes_stock.diagnostics.refits import Study
from bayes_stock.family.protocol import Array
from bayes_stock.inference.observations import Predicted
from bayes_stock.scenario.priors import Prior
from bayes_stock.tables.wording import whole_percent

COLLAPSED = 0.02  # of B0
_PRIOR_DRAWS = 1000
_LEAST_SURVIVORS = 0.05
_LEAST_POINTS = 3
_QUANTILES = {"median": 0.5, "lower": 0.025, "upper": 0.975}
_COLUMNS = [
    *("kind", "name", "points", "p_spread", "p_trend", "coverage", "p_prior_trend"),
    *("elpd_loo", "p_loo", "max_pareto_k"),
]


def run(study: Study) -> Findings:
    fit = study.fit
    if fit.method == "initial":
        raise NotApplicable("The model was not fitted, so it has no posterior.")
    series = {name: _index(study, name) for name in study.observed}
    rows = [row for row, _ in series.values()] + list(_compositions(study))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    tables = {"predictive": table}
    if series:
        tables["predictive_points"] = pd.concat(
            [at for _, at in series.values()], ignore_index=True
        )

    if fit.added is None:
        tables["prior_predictive"], trends, checks = _from_priors(study)
        table["p_prior_trend"] = table["name"].map(trends).where(table["kind"] == "index")
    else:
        checks = [Check("Prior predictive", "does not apply", "The model was extended in Python.")]
    if not table.empty:
        checks += _posterior_checks(table)
    if fit.method != "nuts":
        checks += [Check("PSIS-LOO", "does not apply", "It needs a posterior sampled by NUTS.")]
    elif series:
        checks += [_loo_check(tables["predictive_points"])]
    return Findings(tables, checks)


def _discrepancies(scores: Array, years: Array) -> dict[str, float]:
    """Posterior predictive p-values from standard normal scores shaped (draw, point).

    Replicated scores have a chi-squared sum of squares and a normal slope, so none are drawn.
    A small `p_spread` means more scatter than the errors allow, and a small `p_trend` a rise.
    """
    count = scores.shape[1]
    found = {"points": count, "coverage": _coverage(scores)}
    if count >= _LEAST_POINTS:
        found["p_spread"] = stats.chi2.sf((scores**2).sum(axis=1), count).mean()
        if np.ptp(years):
            centred = years - years.mean()
            found["p_trend"] = special.ndtr(-scores @ centred / np.linalg.norm(centred)).mean()
    return found


def _coverage(scores: Array) -> float:
    """The share of the points that lie inside their 95% predictive intervals."""
    return float((np.abs(special.ndtr(scores).mean(axis=0) - 0.5) <= 0.475).mean())


def _index(study: Study, name: str) -> tuple[dict, pd.DataFrame]:
    fit, observed = study.fit, study.observed[name].dropna()
    form = study.variations.index_likelihood(fit.scenario, name)
    years = observed.index.to_numpy()
    predicted = Predicted.of(fit.samples, name, years, form)
    standard = predicted.standardised(observed.to_numpy())
    scores = normal_scores(standard, form.degrees_of_freedom)
    row = {"kind": "index", "name": name, **_discrepancies(scores, years)}

    replicates = predicted.draw(study.generator(2))
    bands = np.exp(np.quantile(replicates, [*_QUANTILES.values()], axis=0))
    points = pd.DataFrame({"index": name, "year": years, "observed": observed.to_numpy()})
    points = points.assign(**dict(zip(_QUANTILES, bands, strict=True)))
    if fit.method == "nuts":
        density = predicted.log_density(observed.to_numpy())
        points = points.assign(**smoothed(density, form.weight, fit.posterior.sizes["chain"])[0])
        row |= points[["elpd_loo", "p_loo"]].sum(skipna=False).to_dict()
        row["max_pareto_k"] = points["pareto_k"].max()
    return row, points


def _compositions(study: Study) -> Iterator[dict]:
    samples = observations.sample_fits(study.fit)
    if samples.empty:
        return
    means = observations.independent_means(samples)
    for (kind, fleet), rows in means.groupby(observations.SAMPLE_KEYS):
        scores = rows.pivot_table("score", "draw", ["year", "unit"]).dropna(axis="columns")
        years = scores.columns.get_level_values("year").to_numpy(float)
        yield {"kind": kind, "name": fleet, **_discrepancies(scores.to_numpy(), years)}


def _from_priors(study: Study) -> tuple[pd.DataFrame, dict[str, float], list[Check]]:
    """Stocks drawn from the priors and fished with the reported catch."""
    fit, rng = study.fit, study.generator(3)
    compiled, points = prior_points(fit, fit.method, _PRIOR_DRAWS, rng)
    assert fit.mode_point is not None
    nothing_drawn = np.isnan(points).all()
    points = np.where(np.isnan(points), fit.mode_point[compiled.labels].to_numpy(), points)
    with np.errstate(all="ignore"):
        draws = fit.family.derive(fit.scenario, compiled.outputs(points[None]), None).isel(chain=0)
    alive = (draws["B_B0"] > COLLAPSED).cumprod("year").astype(bool)
    survivors = draws.isel(draw=alive.isel(year=-1).to_numpy())
    table = pd.DataFrame({"year": draws["year"], "surviving": alive.mean("draw")})
    table[[*_QUANTILES]] = (
        survivors["B_B0"].to_pandas().quantile([*_QUANTILES.values()]).T.to_numpy()
    )

    share = table["surviving"].iloc[-1]
    figure = f"{whole_percent(share)} of stocks drawn from the priors survive the catches"
    advice = (
        "The priors expect a stock too small or unproductive for this catch: check their units."
    )
    few, none = share < _LEAST_SURVIVORS, share < _LEAST_SURVIVORS / 5
    threshold = f"≥ {_LEAST_SURVIVORS:.0%}; fails under {_LEAST_SURVIVORS / 5:.0%}"
    check = graded("Prior predictive, catch", figure, threshold, advice, warn=few, fail=none)
    scale = study.variations.SCALE
    size = study.variations.parameter_settings(fit.scenario)[scale]
    fitted_size = isinstance(size, Prior) and not size.is_proper
    reason = f"the prior on {scale} is improper, so every stock has the size that was fitted"
    checks = [unless(fitted_size, check, reason)]
    trends = {}
    for name, series in () if few else study.observed.items():
        if len(series := series.dropna()) >= _LEAST_POINTS:
            at = {"index": name, "year": series.index.to_numpy()}
            centred = at["year"] - np.mean(at["year"])
            noise = np.linalg.norm(centred * fit.centre("index_log_sd").sel(at).to_numpy())
            # A stock that has collapsed by then fell faster than any that was observed.
            living = alive.sel(year=series.index[-1]).to_numpy()
            expected = draws["index_expected"].sel(at).to_numpy()[living]
            gaps = np.log(expected / series.to_numpy())
            trends[name] = float(np.nansum(special.ndtr(gaps @ centred / noise)) / len(living))
    if trends:
        advice = (
            "The priors rule out a trend that was observed. Widen them, or check whether that "
            "index is reliable."
        )
        p = _two_sided(pd.Series(trends))
        checks.append(p_value_check("Prior predictive, trends", p, "indices", advice))
    reason = "no parameter has a proper prior to draw from"
    return table, trends, [unless(nothing_drawn, check, reason) for check in checks]


def _two_sided(p: pd.Series) -> pd.Series:
    return 2 * np.minimum(p, 1 - p)


def _posterior_checks(table: pd.DataFrame) -> list[Check]:
    table = table.set_index(observations.series_names(table["name"], table["kind"]))
    spread = "Those series scatter more than their errors allow: run `reweight`."
    trend = "Those series drift away from the model: look for a change in q or in selectivity."
    return [
        p_value_check("Posterior predictive, spread", table["p_spread"], "series", spread),
        p_value_check("Posterior predictive, trend", _two_sided(table["p_trend"]), "series", trend),
    ]


def _loo_check(points: pd.DataFrame) -> Check:
    return loo_check("PSIS-LOO", points.assign(kind="index", fleet=points["index"], detail=""))
