"""The screen of the parameters: correlations, CVs and bounds (Courtney et al. 2023)."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.diagnostics.findings import Check, Findings, NotApplicable, graded, some, unless
from bayes_stock.diagnostics.refits import HEADLINE, Study
from bayes_stock.errors import InputError
from bayes_stock.family.protocol import Array, Estimated
from bayes_stock.inference.convergence import on_a_bound

MOST_CORRELATION, LEAST_CORRELATION, MOST_CV = 0.95, 0.01, 0.5
# These are worked out from the stock's size, so they follow it by construction.
_CATCHABILITIES = ("q", "log_q")


def run(study: Study) -> Findings:
    fit = study.fit
    if fit.method == "initial":
        raise NotApplicable("The model was not fitted, so its parameters have no standard errors.")
    parameters = {
        name: row
        for name, row in fit.quantities.items()
        if row.prior is not None and row.variable not in _CATCHABILITIES
    }
    if not parameters:
        raise NotApplicable("Every parameter is fixed.")
    centres = xr.Dataset({row.variable: fit.centre(row.variable) for row in parameters.values()})
    bounded = on_a_bound(parameters, centres)
    # At a mode, the curvature says nothing of a parameter that lies on a bound.
    inside = {name: row for name, row in parameters.items() if name not in bounded}
    at_mode = _at_mode(study, inside)
    correlation = at_mode
    if correlation is None or fit.method == "nuts":
        values = _values(parameters if fit.method == "nuts" else inside, fit.samples)
        correlation = _correlation(values - values.mean())

    names = [*HEADLINE, *parameters]
    table = fit.summary().set_index("quantity").loc[names, ["estimate", "sd"]]
    table["cv"] = [_cv(name, fit.quantities[name], *table.loc[name]) for name in names]
    table["on_bound"] = table.index.isin(bounded)
    pairs = _pairs(correlation)
    strongest = pd.concat(
        [pairs, pairs.rename(columns={"parameter": "other", "other": "parameter"})]
    )
    strongest = strongest.sort_values("correlation", key=abs, ascending=False, kind="stable")
    table = table.join(strongest.drop_duplicates("parameter").set_index("parameter"))
    high = pairs[pairs["correlation"].abs() > MOST_CORRELATION].reset_index(drop=True)
    tables = {
        "parameters": table.rename_axis("parameter").reset_index(),
        "parameter_correlations": high,
    }
    return Findings(tables, list(_checks(table, pairs, _lone_check(at_mode, inside), parameters)))


def _values(parameters: Mapping[str, Estimated], draws: xr.Dataset) -> pd.DataFrame:
    columns = {name: row.values(draws).to_numpy() for name, row in parameters.items()}
    return pd.DataFrame(columns, dtype=float)


def _at_mode(study: Study, parameters: Mapping[str, Estimated]) -> pd.DataFrame | None:
    """The Hessian's correlations, as draws are too noisy to show one of 0.01."""
    try:
        slopes = study.slopes
    except InputError:  # the model was extended, or a sampled one has no mode
        return None
    values = _values(
        {n: r for n, r in parameters.items() if n in study.mode.quantities}, slopes.probes
    )
    return (
        _correlation(pd.DataFrame(slopes.of(values), columns=values.columns))
        if values.size
        else None
    )


def _correlation(centred: pd.DataFrame) -> pd.DataFrame:
    """A parameter that does not move is correlated with nothing."""
    scaled = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    return scaled.T @ scaled


def _pairs(correlation: pd.DataFrame) -> pd.DataFrame:
    """Each pair once, the strongest first."""
    first, second = np.triu_indices(len(correlation), 1)
    values: Array = correlation.to_numpy()[first, second]
    names = correlation.index
    pairs = pd.DataFrame({"parameter": names[first], "other": names[second], "correlation": values})
    return pairs.sort_values("correlation", key=abs, ascending=False, kind="stable")


def _cv(name: str, row: Estimated, estimate: float, sd: float) -> float:
    """Of a positive quantity, or of one whose logarithm this is. No other has a CV."""
    if name.partition("[")[0].rpartition(".")[2].startswith("log_") and row.path:
        return float(np.sqrt(np.expm1(min(sd, 10.0) ** 2)))
    positive = row.prior is None or row.prior.support[0] >= 0
    return sd / estimate if positive and estimate > 0 else np.nan


def _lone_check(correlation: pd.DataFrame | None, parameters: Mapping[str, Estimated]) -> Check:
    title = "Uncorrelated parameters"
    if correlation is None or len(correlation) < 2:
        return Check(
            title, "not testable", "there is no mode with two parameters inside their bounds"
        )
    largest = (correlation - np.diag(np.diag(correlation))).abs().max()
    lone = largest.index[largest < LEAST_CORRELATION]
    # The deviation of a year without data is expected to be uncorrelated.
    own = [name for name in lone if parameters[name].path]
    figure = f"{len(own)} correlated with nothing" + (f": {some(own)}" if own else "")
    if len(lone) > len(own):
        figure += f"; so are {len(lone) - len(own)} of the yearly values, which does no harm"
    advice = (
        "The data may hold no information on those parameters. If a posterior is the same as its "
        "prior, give that parameter a fixed value."
    )
    return graded(title, figure, f"some |r| ≥ {LEAST_CORRELATION}", advice, warn=own)


def _checks(
    table: pd.DataFrame, pairs: pd.DataFrame, lone: Check, parameters: Mapping[str, Estimated]
) -> Iterator[Check]:
    texts = [f"{a} with {b} ({r:.3f})" for a, b, r in pairs.head(1000).to_numpy()]
    count = int((pairs["correlation"].abs() > MOST_CORRELATION).sum())
    figure = some(texts[:count]) if count else f"the strongest is {some(texts[:1])}"
    advice = (
        "The data can hardly separate those parameters. For one of each pair, give a "
        "well-founded prior or a fixed value."
    )
    check = graded("Correlated parameters", figure, f"|r| ≤ {MOST_CORRELATION}", advice, warn=count)
    yield unless(pairs.empty, check, "there are fewer than two parameters to compare")
    yield lone

    # A yearly F is as uncertain as the stock in that year, which the status already shows.
    judged = [name for name in table.index if name in HEADLINE or parameters[name].path]
    cv = table.loc[judged].query("~on_bound")["cv"].dropna().sort_values(ascending=False)
    texts = [f"{name} ({value:.0%})" for name, value in cv.items()]
    count = int((cv > MOST_CV).sum())
    figure = some(texts[:count]) if count else f"the largest is of {some(texts[:1])}"
    advice = (
        "Those quantities are poorly estimated. Give their intervals with the advice, or add "
        "information."
    )
    check = graded("Large CVs", figure, f"CV ≤ {MOST_CV:.0%}", advice, warn=count)
    yield unless(not (cv > 0).any(), check, "no quantity has a CV")

    bounded = table.index[table["on_bound"]]
    limited = [p for p in parameters.values() if p.prior and np.isfinite(p.prior.support).all()]
    figure = f"{len(bounded)} of {len(limited)}" + (f": {some(bounded)}" if len(bounded) else "")
    advice = "Widen the bounds or, if a bound is intended, give that parameter a fixed value."
    threshold = "none within 1% of its range"
    check = graded("Parameters on bounds", figure, threshold, advice, warn=len(bounded))
    yield unless(not limited, check, "no parameter has two bounds")
