"""One-step-ahead residuals, which are independent and standard normal if the model is right."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from bayes_stock.diagnostics import observations
from bayes_stock.diagnostics.findings import (
    LEVEL,
    Check,
    Findings,
    NotApplicable,
    p_value_check,
    some,
)
from bayes_stock.diagnostics.quantile_residuals import composition_residuals, normal_scores
from bayes_stock.diagnostics.refits import Study
from bayes_stock.family.pointwise import pointwise_of

COLUMNS = ["kind", "fleet", "year", "bin", "residual"]
KINDS = ("index", "length", "age")  # of osa.csv, which other programs read
NEIGHBOURS = ("bins", "years", "cohorts")
_LEAST_RESIDUALS, _LEAST_PAIRS = 3, 8
_OF_CELLS = ["kind", "series", "sample", "year", "detail", "sex", "bin", "observed", "expected"]


def run(study: Study) -> Findings:
    fit = study.fit
    points, pointwise = observations.few_points(fit), pointwise_of(fit.scenario)
    parts = [*_indices(study), _normal_indices(pointwise.measurements(fit.scenario, points))]
    cells = with_residuals(pointwise.composition_cells(fit.scenario, points), study.generator(4))
    if not (parts := [part for part in (*parts, cells) if len(part)]):
        raise NotApplicable("No index and no composition is fitted, so there are no residuals.")
    every = pd.concat(parts, ignore_index=True).reindex(columns=[*_OF_CELLS, "fleet", "residual"])
    every["expected"] = every["expected"].fillna(np.inf)
    tests = pd.DataFrame(
        {"kind": kind, "series": series, **statistics(rows)}
        for (kind, series), rows in every.groupby(["kind", "series"], sort=False)
    )
    listed = every.loc[every["kind"].isin(KINDS), COLUMNS].reset_index(drop=True)
    tables = {"osa": listed, "osa_tests": tests}
    if len(cells):
        tables["osa_compositions"] = cells[[*_OF_CELLS, "residual"]]
    return Findings(tables, list(_checks(tests)))


def _indices(study: Study) -> Iterator[pd.DataFrame]:
    if study.observed.columns.empty:
        return
    scenario = study.fit.scenario
    innovations = pointwise_of(scenario).index_innovations(scenario, study.fit.centre)
    for name in study.observed:
        errors = innovations[name].dropna()
        freedom = study.variations.index_likelihood(scenario, name).degrees_of_freedom
        columns = {"year": errors.index, "residual": normal_scores(errors.to_numpy(), freedom)}
        yield pd.DataFrame({"kind": "index", "series": name, "fleet": name, **columns})


def _normal_indices(measurements: pd.DataFrame) -> pd.DataFrame:
    rows = measurements.loc[measurements["kind"] == "normal_index", ["fleet", "year", "residual"]]
    return rows.assign(kind="index", series=rows["fleet"])


def with_residuals(cells: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The cells that have a residual: all but each sample's last."""
    if cells.empty:
        return cells
    sample = cells.groupby(["kind", "sample"], sort=False).ngroup().to_numpy()
    fish, expected, concentration = (
        cells[["observed", "expected", "concentration"]].to_numpy(float).T
    )
    residuals = composition_residuals(sample, fish, expected, concentration, rng.random(len(cells)))
    has_next = pd.Series(sample).duplicated("last").to_numpy()
    return cells.assign(residual=residuals)[has_next].reset_index(drop=True)


def statistics(rows: pd.DataFrame) -> dict[str, float]:
    """One series' SD about 0 with its 95% range, and the patterns in its residuals."""
    z, count = rows["residual"].to_numpy(float), len(rows)
    lower, upper = np.sqrt(stats.chi2.ppf([LEVEL / 2, 1 - LEVEL / 2], count) / count)
    found = {"residuals": count, "mean": z.mean(), "sd": np.sqrt(z @ z / count)}
    found |= {"sd_lower": lower, "sd_upper": upper}
    found["p_sd"] = stats.chi2.sf(z @ z, count) if count >= _LEAST_RESIDUALS else np.nan

    z = z * information(rows["expected"].to_numpy(float))
    rows, chances = rows.reset_index(drop=True), []
    for name, (first, second) in zip(NEIGHBOURS, _neighbours(rows), strict=True):
        products = z[first] * z[second]
        found[f"correlation_{name}"] = np.nan
        if len(products) >= _LEAST_PAIRS and products.any():
            scale = np.linalg.norm(z[first]) * np.linalg.norm(z[second])
            found[f"correlation_{name}"] = products.sum() / scale
            chances.append(stats.norm.sf(_score(products)))
    found["trend"] = np.nan
    if rows["year"].nunique() > _LEAST_PAIRS:
        found["trend"] = _score((z - z.mean()) * (rows["year"] - rows["year"].mean()).to_numpy())
        chances.append(2 * stats.norm.sf(abs(found["trend"])))
    found["p_pattern"] = min(min(chances) * len(chances), 1.0) if chances else np.nan
    return found


def information(expected: np.ndarray) -> np.ndarray:
    """A weight from 0 to 1. Where almost no fish is expected, a residual is mostly random."""
    return np.sqrt(-np.expm1(-np.maximum(expected, 1e-12)))


def _score(terms: np.ndarray) -> float:
    """Scaled by its own terms, a sum about 0 is standard normal whatever their spread."""
    return float(terms.sum() / max(np.linalg.norm(terms), 1e-300))


def _neighbours(rows: pd.DataFrame) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The positions of pairs: in successive bins, in successive samples, and along a cohort."""
    rows = rows.assign(cohort=rows["year"] - rows["bin"])
    kind = rows["kind"].iloc[0]
    for applies, alike, order in (
        (kind != "index", ["sample", "sex"], "bin"),
        (True, ["detail", "sex", "bin"], "year"),
        (kind == "age", ["detail", "sex", "cohort"], "year"),
    ):
        ordered = rows.sort_values(order, kind="stable").reset_index(names="position")
        following = ordered.groupby(alike, dropna=False)["position"].shift(-1).to_numpy()
        paired = ~np.isnan(following) & applies
        yield ordered["position"].to_numpy()[paired], following[paired].astype(int)


def _checks(tests: pd.DataFrame) -> Iterator[Check]:
    tests = tests.set_index(observations.series_names(tests["series"], tests["kind"]))
    advice = "Those series scatter more than their errors or sample sizes allow: run `reweight`."
    check = p_value_check("One-step-ahead, spread", tests["p_sd"], "series", advice)
    if len(narrow := tests.index[(tests["sd"] < tests["sd_lower"]) & tests["p_sd"].notna()]):
        figure = f"{check.figure}; less spread than expected in {some(narrow)}"
        check = replace(check, figure=figure)
    yield check
    advice = (
        "Those residuals have a pattern: look in the figures for a change in catchability or "
        "selectivity, or for a curve of the wrong shape."
    )
    yield p_value_check("One-step-ahead, pattern", tests["p_pattern"], "series", advice)
