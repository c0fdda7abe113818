"""Each observation left out in turn: how well the others predict it, and how the status moves."""

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.diagnostics.findings import Check, Findings, NotApplicable, graded, some, unless
from bayes_stock.diagnostics.likelihoods import MOST_PARETO_K, Likelihoods, standard_error
from bayes_stock.diagnostics.refits import UNMOVED, Study
from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit

CHANGES = {"change_B_Bmsy": "B_Bmsy", "change_F_Fmsy": "F_Fmsy"}
# Half of what the loss of a whole index may change. The literature has no such limit.
MOST_CHANGE = 0.1


def run(study: Study) -> Findings:
    fit = study.fit
    if fit.method == "initial":
        raise NotApplicable("The model was not fitted, so no observation has influenced it.")
    if not study.variations.observations_by_year(fit.scenario).any():
        raise NotApplicable("No observation is fitted.")
    points = _sampled(fit) if fit.method == "nuts" else _at_mode(study)
    by_series = points.groupby(["kind", "fleet"], sort=False)
    sums = [key for key in ("log_likelihood", "elpd_loo", "p_loo") if key in points]
    totals = by_series[sums].sum(skipna=False)
    totals.insert(0, "observations", by_series.size())
    if fit.method == "nuts":
        totals["max_pareto_k"] = by_series["pareto_k"].max()
    order = np.argsort(-largest_change(points).to_numpy(), kind="stable")
    points = points.drop(columns="value").iloc[order].reset_index(drop=True)
    checks = [_change_check(points)]
    # `predictive` has the same check of the indices.
    if fit.method == "nuts" and (points["kind"] != "index").any():
        checks.append(loo_check("PSIS-LOO, all data", points))
    return Findings({"influence": points, "influence_by_fleet": totals.reset_index()}, checks)


def largest_change(points: pd.DataFrame) -> pd.Series:
    return points[list(CHANGES)].abs().max(axis="columns")


def _log_status(draws: xr.Dataset) -> Array:
    """By draw and ratio. F is 0 in a year without catch, and then nothing moves it."""
    last = [draws[name].isel(year=-1).to_numpy() for name in CHANGES.values()]
    return np.log(np.maximum(np.column_stack(last), 1e-300))


def _sampled(fit: Fit) -> pd.DataFrame:
    """The posterior without an observation is the whole one under importance weights."""
    likelihoods, status = Likelihoods.of(fit), _log_status(fit.samples)
    points, weights = likelihoods.leave_one_out(fit.posterior.sizes["chain"])
    points.insert(5, "log_likelihood", likelihoods.density.mean(axis=0))
    points[list(CHANGES)] = np.expm1(weights @ (status - status.mean(axis=0)))
    return points


def _at_mode(study: Study) -> pd.DataFrame:
    """One Newton step from the mode without the observation: the infinitesimal jackknife."""
    slopes = study.slopes
    likelihoods = Likelihoods.of(study.fit, slopes.probes)
    points = likelihoods.observations.assign(log_likelihood=likelihoods.density[0])
    pull = slopes.of(likelihoods.density) * likelihoods.weights
    points[list(CHANGES)] = np.expm1(-pull.T @ slopes.of(_log_status(slopes.probes)))
    return points


def names_of(points: pd.DataFrame) -> pd.Series:
    kind = (" " + points["kind"].str.replace("_", " ")).where(points["kind"] != "index", "")
    detail = (", " + points["detail"]).where(points["detail"] != "", "")
    year = points["year"].astype(int).astype(str)
    return (points["fleet"].fillna("") + kind + " " + year + detail).str.strip()


def _change_check(points: pd.DataFrame) -> Check:
    change = largest_change(points)
    texts = [f"{name} ({at:.1%})" for name, at in zip(names_of(points), change, strict=True)]
    count = int((change > MOST_CHANGE).sum())
    figure = some(texts[:count]) if count else f"the most influential is {texts[0]}"
    advice = (
        "The status depends strongly on each of those observations. Check them for errors, and "
        "try a fit without them."
    )
    threshold = f"none moves B/Bmsy or F/Fmsy by {MOST_CHANGE:.0%}"
    check = graded("Influential observations", figure, threshold, advice, warn=count)
    check = unless(change.isna().any(), check, "some observations have no figure")
    return unless(not (change > UNMOVED).any(), check, "no observation moves the status")


def loo_check(title: str, points: pd.DataFrame) -> Check:
    """Whether PSIS-LOO is reliable for these observations."""
    elpd, pareto_k = points["elpd_loo"], points["pareto_k"]
    figure = f"elpd {elpd.sum(skipna=False):.1f} ± {standard_error(elpd, points['kind']):.1f}"
    figure += f", largest Pareto k {pareto_k.max():.2f}"
    if len(high := points[pareto_k > MOST_PARETO_K]):
        figure += f"; too high for {some(names_of(high))}"
    advice = (
        "Each of those observations strongly influences the fit, so its leave-one-out results "
        "are unreliable. Check them for errors."
    )
    check = graded(title, figure, f"Pareto k ≤ {MOST_PARETO_K}", advice, warn=len(high))
    unknown = pareto_k.isna().sum()
    return unless(unknown, check, f"{unknown} of {len(points)} observations have no Pareto k")
