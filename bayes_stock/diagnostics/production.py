"""The age-structured production model: can the catch and a production curve explain the indices?"""

import numpy as np
import pandas as pd

from bayes_stock.diagnostics.findings import Check, Findings, NotApplicable, graded, unless
from bayes_stock.diagnostics.observations import log_residuals
from bayes_stock.diagnostics.refits import (
    MATERIAL_CHANGE,
    Estimates,
    Study,
    expected_indices,
    headline_of,
    refit_checks,
    series_table,
)
from bayes_stock.diagnostics.runs import LEAST_POINTS, rmse

_FULL = "full model"
_SAME = 1e-3


def run(study: Study) -> Findings:
    def estimates() -> dict[str, float]:
        summary = study.mode.summary()
        return dict(zip(summary["quantity"], summary["estimate"], strict=True))

    models = study.variations.production_models(study.lean, estimates)
    if not models:
        raise NotApplicable("This is a production model already.")
    if study.observed.columns.empty:
        raise NotApplicable("No index is fitted, and a production model has no other data.")
    full, refits = Estimates.of(study.mode), study.refit("Production models", models, "mode")
    fits = {_FULL: full} | {refit.name: refit.usable for refit in refits}
    rows = [{"model": _FULL, **full.headline()}]
    rows += [{"model": refit.name, **headline_of(refit)} for refit in refits]
    usable = {name: fit for name, fit in fits.items() if fit is not None}
    residuals = {
        name: log_residuals(study.observed, fit.values["index_expected"])
        for name, fit in usable.items()
    }
    table = pd.DataFrame(rows)
    table["index_rmse"] = [rmse(residuals.get(name, np.nan)) for name in fits]
    table["refit"] = ["", *(refit.state for refit in refits)]
    tables = {
        "aspm": table,
        "aspm_series": series_table(fits, "model"),
        "aspm_indices": expected_indices(study.observed, usable, "model"),
    }
    by_model = table.set_index("model")
    # A refit starts at the full model's mode, and stays there unless something moves it.
    short = study.observed.count().max() < LEAST_POINTS
    only_indices = not study.evidence.gt(study.observed.count(axis="columns")).any()
    checks = []
    for name in (refit.name for refit in refits if refit.usable):
        row, whole = by_model.loc[name], by_model.loc[_FULL]
        same = only_indices and all(abs(row[k] / whole[k] - 1) < _SAME for k in ("B0", "B_Bmsy"))
        check = unless(short, _check(name, row, whole), f"no index has {LEAST_POINTS} points")
        checks.append(unless(same, check, "it leaves out nothing that informs the full model"))
    return Findings(tables, checks + refit_checks(refits))


def _check(name: str, row: pd.Series, full: pd.Series) -> Check:
    size, status = (row[key] / full[key] - 1 for key in ("B0", "B_Bmsy"))
    figure = (
        f"B0 {size:+.0%} and B/Bmsy {status:+.0%} from the full model; "
        f"index RMSE {row['index_rmse']:.0%} against {full['index_rmse']:.0%}"
    )
    advice = (
        "The catch and the indices alone do not give this stock size and trend, so these come "
        "from the compositions or from recruitment. Check growth, selectivity and the weights of "
        "the compositions."
    )
    close = abs(size) <= MATERIAL_CHANGE and abs(status) <= MATERIAL_CHANGE
    return graded(name, figure, f"both within {MATERIAL_CHANGE:.0%}", advice, warn=not close)
