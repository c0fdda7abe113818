"""Retrospective analysis: Mohn's (1999) rho, and the bias of a forecast one year ahead."""

import numpy as np
import pandas as pd

from bayes_stock.diagnostics.findings import Check, Findings, NotApplicable, graded, unless
from bayes_stock.diagnostics.refits import SERIES, UNMOVED, Study, refit_checks, series_table

# Hurtado-Ferro et al. (2015), as Carvalho et al. (2021) apply them.
LONG_LIVED, SHORT_LIVED = (-0.15, 0.20), (-0.22, 0.30)
CHECKED = {"B": "B", "F": "F", "B_Bmsy": "B/Bmsy", "F_Fmsy": "F/Fmsy"}
_SEE_TABLE = "See retrospective.csv."
_FREE_SOMETHING = (
    "The observations have no effect on the estimates. Check whether every parameter is fixed."
)


def run(study: Study) -> Findings:
    if not study.evidence.any():
        raise NotApplicable(
            "A peel removes nothing, because the model fits no composition and no index with two "
            "or more values."
        )
    full, refits, years = study.reference, study.peeled, study.peel_years
    rows = []
    for peel, (year, refit) in enumerate(zip(years, refits, strict=True), start=1):
        for name in SERIES:
            whole = full.values[name].sel(year=[year, year + 1]).to_numpy()
            part = np.full(2, np.nan)
            if refit.usable:
                part = refit.usable.values[name].sel(year=[year, year + 1]).to_numpy()
            # F is 0 in a year without catch, which has no relative error.
            errors = np.divide(part - whole, whole, out=np.full(2, np.nan), where=whole > 0)
            rows.append([str(peel), name, *errors, year, part[0], whole[0], refit.state])
    columns = ["peel", "quantity", "rho", "forecast_bias", "year", "estimate", "full", "refit"]
    table = pd.DataFrame(rows, columns=columns).astype({"year": "Int64"})
    by_quantity = table.groupby("quantity", sort=False)
    means = by_quantity[["rho", "forecast_bias"]].mean().assign(peel="mean")
    means["refit"] = [f"{count} of {len(years)} peels" for count in by_quantity["rho"].count()]

    unmoved = not (table[["rho", "forecast_bias"]].abs() > UNMOVED).any(axis=None)
    start = ""
    if study.last_observed_year < study.fit.scenario.years[-1]:
        start = f", counted back from the last observed year, {study.last_observed_year}"
    checks = []
    for name, label in CHECKED.items():
        check = _check(label, means.loc[name], start)
        few = 2 * by_quantity["rho"].count()[name] < len(years)
        check = unless(few, check, f"only {means['refit'][name]} give a value", _SEE_TABLE)
        checks.append(unless(unmoved, check, "no peel changes any estimate", _FREE_SOMETHING))
    fits = {"0": full} | {str(peel): refit.usable for peel, refit in enumerate(refits, start=1)}
    series = series_table(fits, "peel")
    series = series[series["year"] <= years[0] + 2 - series["peel"].astype(int)]
    tables = {
        "retrospective": pd.concat([table, means.reset_index()], ignore_index=True),
        "retrospective_series": series.reset_index(drop=True),
    }
    return Findings(tables, checks + refit_checks(refits))


def _check(label: str, mean: pd.Series, start: str) -> Check:
    title, biases = f"Retrospective, {label}", mean[["rho", "forecast_bias"]].astype(float)
    if np.isnan(biases["rho"]):
        return Check(title, "not testable", "no peel gives a value", "", _SEE_TABLE)
    figure = "Mohn's rho {:+.3f} and forecast bias {:+.3f}, from {}".format(*biases, mean["refit"])
    figure += start
    threshold = "both {:+.2f} to {:+.2f}; fails outside {:+.2f} to {:+.2f}".format(
        *LONG_LIVED, *SHORT_LIVED
    )
    direction = "down" if biases[biases.abs().idxmax()] > 0 else "up"
    advice = (
        f"{label} is revised {direction} as years are added: look for missing catch, or a change "
        "in catchability, selectivity or mortality."
    )
    warn, fail = (not biases.dropna().between(*ends).all() for ends in (LONG_LIVED, SHORT_LIVED))
    return graded(title, figure, threshold, advice, warn=warn, fail=fail)
