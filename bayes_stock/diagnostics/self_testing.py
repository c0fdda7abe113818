"""The self-test: data are simulated from the fit and fitted again (Deroba et al. 2015)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from bayes_stock.diagnostics.findings import (
    LEVEL,
    Check,
    Findings,
    NotApplicable,
    graded,
    p_value_check,
    some,
    unless,
)
from bayes_stock.diagnostics.refits import HEADLINE, MATERIAL_CHANGE, Study, refit_checks
from bayes_stock.family.pointwise import pointwise_of
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.runner import Job, run_jobs
from bayes_stock.inference.summaries import INTERVAL
from bayes_stock.scenario import Scenario
from bayes_stock.tables import as_checked

REPLICATES = 50
SOME_BIAS = MATERIAL_CHANGE / 2
_COVERAGE = 0.95
_LEAST_REPLICATES = 10
_AROUND_A_MODE = {"sampler.chains": 2, "sampler.draws": 500}
_COLUMNS = ["replicate", "quantity", "truth", *INTERVAL, "refit"]


def run(study: Study) -> Findings:
    if study.fit.method == "initial":
        raise NotApplicable("The model was not fitted, so there is no estimate to simulate from.")
    if not study.evidence.any():
        raise NotApplicable("No composition is fitted, and no index of two values or more.")
    fit, method = study.full, study.refit_method
    truths = _truths(fit, study.replicates or REPLICATES, study.generator(5))
    scenario = fit.scenario.resolved().replace(_AROUND_A_MODE if method == "mode" else {})
    jobs = [
        Job(f"replicate {at}", partial(_simulated, scenario, truth, at), method, fit.mode_point)
        for at, truth in enumerate(truths, start=1)
    ]
    refits = run_jobs(jobs, lambda _, fit: _intervals(fit), "Self-test", workers=study.workers)
    rows = [
        [at, name, fit.quantities[name].values(truth).item()]
        + (refit.usable[name] if refit.usable else [np.nan] * len(INTERVAL))
        + [refit.state]
        for at, (truth, refit) in enumerate(zip(truths, refits, strict=True), start=1)
        for name in HEADLINE
    ]
    replicates = pd.DataFrame(rows, columns=_COLUMNS)
    # F is 0 in a year without catch, and then it has no relative error.
    replicates["error"] = replicates["estimate"] / replicates["truth"].replace(0, np.nan) - 1
    table = pd.DataFrame(
        {"quantity": name, **performance(own.dropna(subset="error"))}
        for name, own in replicates.groupby("quantity", sort=False)
    )
    tables = {"self_test": table, "self_test_replicates": replicates}
    return Findings(tables, [*_checks(table.set_index("quantity")), *refit_checks(refits)])


def _truths(fit: Fit, count: int, rng: np.random.Generator) -> list[xr.Dataset]:
    """The mode each time, or a different draw of the posterior each time."""
    if fit.estimate is not None:
        return [fit.estimate] * count
    order = np.resize(rng.permutation(fit.samples.sizes["sample"]), count)
    return [fit.samples.isel(sample=at) for at in order]


def _simulated(scenario: Scenario, truth: xr.Dataset, number: int) -> Scenario:
    rng = np.random.default_rng([scenario.settings.sampler.seed, 200, number])
    tables = pointwise_of(scenario).replicate(scenario, truth, rng)
    checked = {name: as_checked(name, table) for name, table in tables.items()}
    # Coverage is judged against the usual 95%.
    changes = {"sampler.seed": int(rng.integers(2**31)), "interval_level": None}
    return scenario.replace(changes, tables=checked)


def _intervals(fit: Fit) -> dict[str, list[float]]:
    rows = fit.summary().set_index("quantity")
    return {name: rows.loc[name, list(INTERVAL)].tolist() for name in HEADLINE}


def performance(rows: pd.DataFrame) -> dict[str, float]:
    """The median relative error with its 95% interval, from the order statistics; and coverage."""
    errors, count = np.sort(rows["error"].to_numpy()), len(rows)
    if not count:
        return {"replicates": 0}
    outside = int(stats.binom.ppf(LEVEL / 2, count, 0.5))
    lower, upper = (errors[outside - 1], errors[-outside]) if outside else (np.nan, np.nan)
    covered = int(rows["truth"].between(rows["lower"], rows["upper"]).sum())
    return {
        "replicates": count,
        **{"bias": np.median(errors), "bias_lower": lower, "bias_upper": upper},
        "typical_error": np.median(np.abs(errors)),
        "coverage": covered / count,
        "p_coverage": stats.binom.cdf(covered, count, _COVERAGE),
    }


def _checks(table: pd.DataFrame) -> Iterator[Check]:
    count, table = table["replicates"].max(), table[table["replicates"] >= _LEAST_REPLICATES]
    more = "Run more replicates."
    if table.empty:
        reason = f"only {count} refits give a result, and at least {_LEAST_REPLICATES} are needed"
        yield from (
            Check(f"Self-test, {name}", "not testable", reason, "", more)
            for name in ("bias", "coverage")
        )
        return
    size, ends = table["bias"].abs(), table[["bias_lower", "bias_upper"]]
    certain = (ends > 0).all(axis="columns") | (ends < 0).all(axis="columns")
    biased = size[certain & (size > SOME_BIAS)].sort_values(ascending=False)

    def texts(names: pd.Index) -> str:
        return some(
            "{} {:+.1%} ({:+.1%} to {:+.1%})".format(name, table["bias"][name], *ends.loc[name])
            for name in names
        )

    largest = f"the largest is {texts(size.nlargest(1).index)}"
    figure = f"{texts(biased.index) if len(biased) else largest}, from {count} replicates"
    threshold = f"median error within {SOME_BIAS:.0%}; fails beyond {MATERIAL_CHANGE:.0%}"
    advice = (
        "The model does not recover its own stock: look for a prior that pulls against the data, "
        "a parameter that they do not identify, or a large recent deviation that few data support."
    )
    fail = (biased > MATERIAL_CHANGE).any()
    check = graded("Self-test, bias", figure, threshold, advice, warn=len(biased), fail=fail)
    open_ = table.index[(ends.abs() > MATERIAL_CHANGE).any(axis="columns")]
    yield unless(len(open_), check, f"a large bias cannot be ruled out: {texts(open_)}", more)

    advice = "Those 95% intervals miss the truth too often, so they understate the uncertainty."
    check = p_value_check("Self-test, coverage", table["p_coverage"], "quantities", advice)
    figure = f"at least {table['coverage'].min():.0%} of the intervals hold the truth; "
    yield replace(check, figure=figure + check.figure)
