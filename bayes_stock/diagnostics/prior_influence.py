"""The priors: how far each drives the status, and what the data made of it."""

import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bayes_stock.diagnostics.findings import (
    Check,
    Findings,
    NotApplicable,
    graded,
    p_value_check,
    some,
    unless,
)
from bayes_stock.diagnostics.refits import Study
from bayes_stock.family.protocol import Array
from bayes_stock.inference.convergence import on_a_bound
from bayes_stock.scenario.priors import Prior

SENSITIVE = 0.05  # Kallioinen et al. (2024)
LEARNT = 0.1  # a contraction under which the posterior is hardly more than the prior
_POWERS = (0.99, 1.01)
_STATUS = ("B_Bmsy", "F_Fmsy")
_OF_SCALES = ("lognormal", "normal-in-log", "gamma", "inverse-gamma", "log-uniform", "uniform")
_SCORES = np.linspace(-6, 6, 481)


def run(study: Study) -> Findings:
    fit = study.fit
    if fit.method == "initial":
        raise NotApplicable("The model was not fitted, so it has no posterior.")
    stated = fit.family.stated_priors(fit.scenario)
    if not stated:
        raise NotApplicable("No parameter has a prior.")
    status = {name: fit.quantities[name].values(fit.samples).to_numpy() for name in _STATUS}

    def sensitivities(density: Array) -> dict[str, float]:
        return {f"sensitivity_{name}": sensitivity(at, density) for name, at in status.items()}

    # The normal approximation says nothing of a parameter whose mode is on a bound.
    bounded = [] if fit.estimate is None else on_a_bound(fit.quantities, fit.estimate)
    rows, alike = [], defaultdict(list)
    for name, row in stated.items():
        assert row.prior is not None
        values = row.values(fit.samples).to_numpy().astype(float) ** row.power
        if name in bounded:
            values = np.full(len(values), np.nan)
        density = scaled_density(row.prior, values)
        described = row.prior.describe() + (" on its square" if row.power == 2 else "")
        figures = sensitivities(density) | learning(row.prior, values)
        rows.append({"parameter": name, **figures, "prior": described})
        if name not in bounded:
            alike[name.partition("[")[0]].append(density)
    # One choice, made for every index or fleet, can matter though each of its copies hardly does.
    rows += [
        {"parameter": f"every {name}", **sensitivities(np.sum(densities, axis=0))}
        for name, densities in alike.items()
        if len(densities) > 1
    ]
    table = pd.DataFrame(rows)
    if fit.estimate is not None:
        # Where the data say nothing, the approximation can be far wider than the prior.
        table.loc[table["contraction"] < -1, ["shift", "p_conflict"]] = np.nan
        table["contraction"] = table["contraction"].clip(lower=0)
    checks = _checks(table.set_index("parameter"))
    if bounded:
        figure = f"these are on a bound, so their priors are not tested: {some(bounded)}"
        advice = "Widen the bounds, or fix those parameters."
        checks.append(Check("Bounds", "warn", figure, "none within 1% of a bound", advice))
    return Findings({"priors": table}, checks)


def scaled_density(prior: Prior, values: Array) -> Array:
    """The log density that is raised to a power: that of the logarithm, for a scale parameter.

    On its own scale a uniform prior on q is constant, and would seem to have no influence, though
    it can reverse the advice.
    """
    with np.errstate(all="ignore"):
        density = prior.log_density(np.clip(values, *prior.support))
        return density + np.log(values) if is_of_a_scale(prior) else density


def is_of_a_scale(prior: Prior) -> bool:
    """Whether the prior is of a positive parameter, and spans orders of magnitude."""
    low, high = prior.support
    return prior.dist in _OF_SCALES and 0 <= 1000 * low < high


def sensitivity(values: Array, log_density: Array) -> float:
    """ArviZ's power-scaling sensitivity of `values` to one term of the log density."""
    from arviz_stats.base import array_stats

    finite = np.isfinite(values) & np.isfinite(log_density)
    if finite.mean() < 0.9:
        return np.nan
    values, log_density = values[finite], log_density[finite]
    if np.ptp(log_density) < 1e-6 or not np.ptp(values):
        return 0.0
    with warnings.catch_warnings(action="ignore"):  # of tails too short to smooth, which is good
        weights = [np.exp(array_stats.power_scale_lw(log_density, power)) for power in _POWERS]
    lower, upper = (weight[None] / weight.sum() for weight in weights)
    return float(array_stats.power_scale_sense(values[None], lower, upper, *_POWERS))


def learning(prior: Prior, values: Array) -> dict[str, float]:
    """The posterior on the scale where the prior is standard normal; NaN if that is improper.

    There, if the prior is right, the posterior mean varies from stock to stock by as much as the
    variance contracts. A mean beyond that is a conflict between the prior and the data.
    """
    mean = sd = np.nan
    if prior.is_proper:
        with np.errstate(all="ignore"):
            quantiles = prior.quantile(ndtr(_SCORES))
        known = np.isfinite(quantiles)
        if known.any():
            scores = np.interp(values, quantiles[known], _SCORES[known])
            mean, sd = scores.mean(), scores.std()
    contraction = 1 - sd**2
    # A small contraction is mostly noise, and must not make a small shift look large.
    p = 2 * ndtr(-abs(mean) / np.sqrt(np.maximum(contraction, 0.25)))
    return {"contraction": contraction, "shift": mean, "p_conflict": p}


def _checks(table: pd.DataFrame) -> list[Check]:
    advice = "The data disagree with those priors: check their source and units, or widen them."
    single = table[table["prior"].notna()]
    conflict = p_value_check("Priors against the data", single["p_conflict"], "priors", advice)
    if conflict.result == "not testable":
        conflict = Check(conflict.check, "not testable", "no prior is proper and within its bounds")
    taught = single["contraction"][single["p_conflict"].notna()] >= LEARNT
    conflict = unless(not taught.any(), conflict, "the data say little of any of these parameters")
    largest = table.filter(like="sensitivity").max(axis="columns").dropna()
    driving = largest[largest > SENSITIVE].sort_values(ascending=False)
    figure = f"the largest sensitivity is {largest.max():.3f}"
    if not driving.empty:
        figure = f"the status follows {some(f'{name} ({at:.2f})' for name, at in driving.items())}"
    if unlearnt := [name for name in driving.index if table["contraction"][name] < LEARNT]:
        figure += f"; the data say little of {some(unlearnt)}"
    if len(untested := table.index.difference(largest.index, sort=False)):
        figure += f"; not testable: {some(untested)}"
    advice = (
        "Justify those priors with independent evidence, and show the status under other priors "
        "too."
    )
    threshold = f"power-scaling sensitivity ≤ {SENSITIVE}"
    check = graded("Influence of priors", figure, threshold, advice, warn=len(driving))
    reason = "no prior's density varies over the draws, so scaling them changes nothing"
    return [conflict, unless(not (largest > 0).any(), check, reason)]
