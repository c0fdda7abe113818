"""Hindcasting: how well each peel predicts the next year's index (Kell et al. 2021)."""

import numpy as np
import pandas as pd

from bayes_stock.diagnostics.findings import Check, Findings, NotApplicable, graded, some
from bayes_stock.diagnostics.refits import Study, refit_checks

LEAST_PREDICTIONS = 2
# No model beats a naive forecast of a series that barely moves, so the adjusted MASE takes each
# naive error as at least this, as JABBA does.
LEAST_NAIVE_ERROR = 0.1
_PREDICTIONS = ["index", "peel", "year", "observed", "predicted", "naive"]
_SCORES = ["mase", "mase_adjusted", "predictions", "prediction_error", "naive_error", "result"]


def mase(predictions: pd.DataFrame) -> dict[str, float | str]:
    """The mean absolute error of log `predicted`, scaled by that of log `naive`."""
    logs = np.log(predictions[["observed", "predicted", "naive"]].astype(float))
    error = (logs["predicted"] - logs["observed"]).abs().mean()
    naive = (logs["naive"] - logs["observed"]).abs()
    scaled, adjusted, result = np.nan, np.nan, "not testable"
    if len(logs) >= LEAST_PREDICTIONS and naive.any():
        scaled, adjusted = error / naive.mean(), error / naive.clip(lower=LEAST_NAIVE_ERROR).mean()
        result = "pass" if scaled < 1 else "fail"
    figures = [scaled, adjusted, len(logs), error, naive.mean(), result]
    return dict(zip(_SCORES, figures, strict=True))


def joint_mase(table: pd.DataFrame, column: str = "mase") -> float:
    """The MASE of all the testable indices' predictions together, from a `hindcast` table."""
    rows = table.dropna(subset=column)
    if rows.empty:
        return np.nan
    errors = rows["prediction_error"] * rows["predictions"]
    scale = rows["naive_error"] * (rows["mase"] / rows[column]).fillna(1)
    return float(errors.sum() / (scale * rows["predictions"]).sum())


def run(study: Study) -> Findings:
    observed = study.observed
    if observed.columns.empty:
        raise NotApplicable("No index is fitted, so there is none to predict.")
    recent = observed.loc[study.peel_years[-1] + 1 :].notna().any(axis=None)
    refits = study.peeled if recent else []
    rows, curves = [], []
    for peel, (year, refit) in enumerate(zip(study.peel_years, refits, strict=False), start=1):
        for name, series in observed.items():
            # Without an earlier observation a peel knows neither q nor a naive forecast.
            known = series.loc[:year].dropna()
            if refit.usable is None or known.empty:
                continue
            expected = refit.usable.values["index_expected"].sel(index=name).to_series()
            span = expected.loc[known.index[0] : year + 1]
            curves += [(name, peel, *point) for point in span.items()]
            if pd.notna(actual := series[year + 1]):
                rows.append((name, peel, year + 1, actual, expected[year + 1], known.iloc[-1]))
    predictions = pd.DataFrame(rows, columns=_PREDICTIONS)
    table = pd.DataFrame(
        [{"index": name, **mase(predictions[predictions["index"] == name])} for name in observed]
    )
    tables = {
        "hindcast": table,
        "hindcast_predictions": predictions,
        "hindcast_series": pd.DataFrame(curves, columns=["index", "peel", "year", "expected"]),
    }
    return Findings(tables, [_check(table), *refit_checks(refits)])


def _check(table: pd.DataFrame) -> Check:
    title, tested = "Prediction skill (MASE)", table.dropna(subset="mase")
    if tested.empty:
        figure = f"no index has {LEAST_PREDICTIONS} predictions in the peeled years"
        return Check(title, "not testable", figure, "", "Peel more years.")
    joint, adjusted = joint_mase(table), joint_mase(table, "mase_adjusted")
    figure = f"{joint:.2f} jointly, {adjusted:.2f} adjusted"
    if poor := [
        f"{row['index']} ({row.mase:.2f})" for _, row in tested.iterrows() if row.mase >= 1
    ]:
        figure += f"; no skill for {some(poor)}"
    if len(tested) < len(table):
        figure += f"; not testable: {some(table['index'][table['mase'].isna()])}"
    advice = "The model predicts no better than last year's value: treat projections with caution."
    threshold = "< 1 for each index; fails if the adjusted joint MASE is not"
    return graded(title, figure, threshold, advice, warn=poor, fail=adjusted >= 1)
