"""Residuals: runs tests, three-sigma limits and RMSE, in JABBA's conventions."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from bayes_stock.diagnostics import observations
from bayes_stock.diagnostics.findings import (
    LEVEL,
    Check,
    Findings,
    NotApplicable,
    graded,
    p_value_check,
    unless,
)
from bayes_stock.diagnostics.refits import Study

LEAST_POINTS = 4
MOST_RMSE = 0.3  # Winker et al. (2018)
_ONE_SIGN_P = 0.001  # JABBA's p where every residual has one sign, and the test has no variance
_TEST_COLUMNS = ["p", "lower_3sigma", "upper_3sigma", "points", "outside", "rmse", "result"]


class RunsTest(NamedTuple):
    p: float
    lower_3sigma: float
    upper_3sigma: float


def runs_test(residuals: ArrayLike) -> RunsTest:
    """Wald and Wolfowitz's test for too few runs of one sign. All is NaN with too few points."""
    values = np.asarray(residuals, dtype=float)
    values = values[~np.isnan(values)]
    above = values[values != 0] > 0
    if len(above) < LEAST_POINTS:
        return RunsTest(np.nan, np.nan, np.nan)
    # An individuals chart: sigma is the mean moving range over 1.128, once the ranges beyond their
    # own control limit are left out (Nelson 1982).
    ranges = np.abs(np.diff(values))
    limit = float(3 * ranges[ranges <= 3.267 * ranges.mean()].mean() / 1.128)
    n, pairs = len(above), 2 * above.sum() * (~above).sum()
    if not pairs:
        return RunsTest(_ONE_SIGN_P, -limit, limit)
    runs = 1 + int(np.count_nonzero(above[1:] != above[:-1]))
    return RunsTest(_p_of_runs(runs, n, pairs), -limit, limit)


def _p_of_runs(runs: int, n: int, pairs: int) -> float:
    variance = pairs * (pairs - n) / (n**2 * (n - 1))
    return float(ndtr((runs - 1 - pairs / n) / np.sqrt(variance)))


def _can_fail(residuals: pd.Series) -> bool:
    """Whether these signs would fail in their worst order, two runs. Five of mixed sign cannot."""
    above, below = int((residuals > 0).sum()), int((residuals < 0).sum())
    if above + below < LEAST_POINTS:
        return False
    return not above * below or _p_of_runs(2, above + below, 2 * above * below) < LEVEL


def rmse(residuals: ArrayLike, parameters: int = 0) -> float:
    """The root of the sum of squares over the points less the parameters; NaN if none are left."""
    values = np.asarray(residuals, dtype=float)
    freedom = np.count_nonzero(~np.isnan(values)) - parameters
    return float(np.sqrt(np.nansum(values**2) / freedom)) if freedom > 0 else np.nan


def _tests(points: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    rows = []
    for labels, series in points.groupby(keys, sort=False):
        values = series.sort_values("year")["residual"]
        test = runs_test(values)
        result = "not testable" if not _can_fail(values) else "fail" if test.p < LEVEL else "pass"
        outside = int((values.abs() > test.upper_3sigma).sum())
        rows.append([*labels, *test, len(values), outside, rmse(values), result])
    return pd.DataFrame(rows, columns=[*keys, *_TEST_COLUMNS])


def _testable_p(tests: pd.DataFrame, label: str) -> pd.Series:
    tests = tests.set_index(label)
    return tests["p"].where(tests["result"] != "not testable")


def run(study: Study) -> Findings:
    fit, observed = study.fit, study.observed
    samples = observations.sample_fits(fit)
    if observed.columns.empty and samples.empty:
        raise NotApplicable("No index and no composition is fitted, so there are no residuals.")
    points = pd.DataFrame(columns=["index", "year", "residual"])
    checks = []
    if not observed.columns.empty:
        wide = observations.log_residuals(observed, fit.centre("index_expected"))
        points = wide.T.stack().dropna().rename_axis(["index", "year"]).reset_index(name="residual")
    tables = {"runs_test": _tests(points, ["index"]), "residuals": points}
    if not points.empty:
        advice = (
            "Look for a change in catchability or a conflict between indices; split, down-weight "
            "or drop the series."
        )
        p = _testable_p(tables["runs_test"], "index")
        checks += [p_value_check("Runs test, indices", p, "indices", advice)]
        checks += [_rmse_check(study, points["residual"])]
    joint = [
        ["index", len(points), _counted(study, len(points)), _joint(study, points["residual"])]
    ]
    if not samples.empty:
        keys = observations.SAMPLE_KEYS
        means = observations.pooled_means(observations.over_draws(samples), [*keys, "year"])
        means["residual"] = np.log(means["observed"] / means["expected"])
        tests = _tests(means, keys)
        tables |= {"runs_test_compositions": tests, "residuals_compositions": means}
        advice = "Look for a change in that fleet's selectivity, or in growth, and reweight it."
        for kind, rows in tests.groupby("kind", sort=False):
            p = _testable_p(rows, "fleet")
            checks.append(p_value_check(f"Runs test, mean {kind}s", p, "fleets", advice))
            values = means["residual"][means["kind"] == kind]
            joint.append([kind, len(values), 0, rmse(values)])
    table = pd.DataFrame(joint, columns=["kind", "points", "parameters", "rmse"])
    return Findings(tables | {"rmse": table[table["points"] > 0]}, checks)


def _counted(study: Study, points: int) -> int:
    """The parameters that the joint RMSE allows for, unless they outnumber the points."""
    count = study.variations.rmse_parameters(study.fit.scenario)
    return count if count < points else 0


def _joint(study: Study, residuals: pd.Series) -> float:
    return rmse(residuals, _counted(study, len(residuals)))


def _rmse_check(study: Study, residuals: pd.Series) -> Check:
    value = _joint(study, residuals)
    advice = (
        "The indices are noisy, or they disagree. The joint residual plot shows which is the case."
    )
    check = graded(
        "RMSE, indices", f"{value:.1%}", f"≤ {MOST_RMSE:.0%}", advice, warn=not value <= MOST_RMSE
    )
    # A catchability takes up one point of its index, so that a lone value is always fitted exactly.
    few = len(residuals) - study.observed.shape[1] < LEAST_POINTS - 1
    return unless(few, check, "the indices have too few points beyond one for each catchability")
