"""Each function in `bayes_stock.diagnostics` runs one diagnostic and returns its main table.

A diagnostic that does not apply to the fit raises an `InputError` that says why. To run several at
once, and to get their checklist, other tables and figures, use `bayes_stock.diagnose`.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from bayes_stock.errors import InputError
from bayes_stock.scenario.schema import suggestion

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from bayes_stock.inference.finished import Fit

__all__ = [
    "aspm",
    "hindcast",
    "indices",
    "influence",
    "jitter",
    "log_likelihood",
    "osa",
    "parameters",
    "predictive",
    "priors",
    "profile",
    "residuals",
    "retrospective",
    "self_test",
]

# In the order of the checklist, with the module that has each one's `run`.
MODULES = {
    "parameters": "screening",
    "residuals": "runs",
    "osa": "one_step",
    "indices": "conflict",
    "retrospective": "peels",
    "hindcast": "hindcasting",
    "profile": "profiling",
    "aspm": "production",
    "jitter": "jittering",
    "predictive": "replicates",
    "influence": "leaving_out",
    "priors": "prior_influence",
    "self-test": "self_testing",
}
ON_REQUEST = ("self-test",)

WEIGHTED = ("indices", "compositions", "measurements", "ramp")

type RefitMethod = Literal["nuts", "mode"] | None


def chosen(only: str | Iterable[str] | None, known: Iterable[str] = MODULES) -> list[str]:
    """The names asked for, in their usual order. A string holds names between commas."""
    known = list(known)
    if only is None:
        return [name for name in known if name not in ON_REQUEST]
    parts = [only] if isinstance(only, str) else only
    asked = [word for part in parts for word in str(part).lower().replace(",", " ").split()]
    asked = [word.replace("_", "-") for word in asked]
    unknown = [name for name in asked or [""] if name not in known]
    if unknown:
        raise InputError(f"only: there is no '{n}'; {suggestion(n, known)}" for n in unknown)
    return [name for name in known if name in asked]


def _table(name: str, fit: "Fit", **options: Any) -> "pd.DataFrame":
    from bayes_stock.diagnostics.refits import Study
    from bayes_stock.diagnostics.suite import run_one

    return next(iter(run_one(name, Study(fit, **options)).tables.values()))


def parameters(fit: "Fit") -> "pd.DataFrame":
    """Screen the parameters for large CVs, strong correlations and values on a bound.

    Parameters
    ----------
    fit : Assessment
        The fitted model.

    Returns
    -------
    pandas.DataFrame
        The columns are `parameter`, `estimate`, `sd`, `cv`, `on_bound`, `other` and `correlation`.
        `other` is the parameter with which the correlation is strongest.

    Examples
    --------
    >>> uncertain = bs.diagnostics.parameters(fit).query("cv > 0.5")
    """
    return _table("parameters", fit)


def osa(fit: "Fit") -> "pd.DataFrame":
    """Calculate the one-step-ahead residuals of the indices, lengths and ages.

    Parameters
    ----------
    fit : Assessment
        The fitted model.

    Returns
    -------
    pandas.DataFrame
        The columns are `kind`, `fleet`, `year`, `bin` and `residual`.

    Examples
    --------
    >>> sorted(bs.diagnostics.osa(age_fit)["kind"].unique())
    ['age', 'index', 'length']
    """
    return _table("osa", fit)


def residuals(fit: "Fit") -> "pd.DataFrame":
    """Apply the runs test to the residuals of each index.

    Parameters
    ----------
    fit : Assessment
        The fitted model.

    Returns
    -------
    pandas.DataFrame
        The columns are `index`, `p`, `lower_3sigma`, `upper_3sigma`, `points`, `outside`, `rmse`
        and `result`.

    Examples
    --------
    >>> list(bs.diagnostics.residuals(fit)["index"])
    ['longline', 'survey']
    """
    return _table("residuals", fit)


def indices(
    fit: "Fit", *, method: RefitMethod = None, workers: int | None = None
) -> "pd.DataFrame":
    """Look for conflicts between the indices, and refit the model without each of them.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    method : {"nuts", "mode"}, optional
        The method of the refits. The default is "nuts" for a sampled surplus production model, and
        "mode" otherwise.
    workers : int, optional
        The number of refits that run at once. The default is one for each core.

    Returns
    -------
    pandas.DataFrame
        A row for each index, with its cluster, its lowest correlation with another index, and the
        status when it is left out.

    Examples
    --------
    >>> table = bs.diagnostics.indices(fit, method="mode")
    >>> changes = table.set_index("index")["change_B_Bmsy"]
    """
    return _table("indices", fit, method=method, workers=workers)


def retrospective(
    fit: "Fit", peels: int | None = None, *, method: RefitMethod = None, workers: int | None = None
) -> "pd.DataFrame":
    """Run a retrospective analysis, which refits the model without its last years of data.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    peels : int, optional
        The number of retrospective peels, 5 by default.
    method : {"nuts", "mode"}, optional
        The method of the refits. The default is "nuts" for a sampled surplus production model, and
        "mode" otherwise.
    workers : int, optional
        The number of refits that run at once. The default is one for each core.

    Returns
    -------
    pandas.DataFrame
        The columns are `peel`, `quantity`, `rho`, `forecast_bias`, `year`, `estimate`, `full` and
        `refit`. The rows whose `peel` is "mean" hold Mohn's rho.

    Examples
    --------
    >>> table = bs.diagnostics.retrospective(fit, peels=3, method="mode")
    >>> list(table.query("peel == 'mean'")["quantity"])
    ['B', 'F', 'B_B0', 'B_Bmsy', 'F_Fmsy']
    """
    return _table("retrospective", fit, peels=peels, method=method, workers=workers)


def hindcast(
    fit: "Fit", peels: int | None = None, *, method: RefitMethod = None, workers: int | None = None
) -> "pd.DataFrame":
    """Measure how well the model predicts each index one year ahead.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    peels : int, optional
        The number of retrospective peels, 5 by default.
    method : {"nuts", "mode"}, optional
        The method of the refits. The default is "nuts" for a sampled surplus production model, and
        "mode" otherwise.
    workers : int, optional
        The number of refits that run at once. The default is one for each core.

    Returns
    -------
    pandas.DataFrame
        The columns are `index`, `mase`, `mase_adjusted`, `predictions`, `prediction_error`,
        `naive_error` and `result`. A mean absolute scaled error (`mase`) below 1 is better than a
        naive forecast.

    Examples
    --------
    >>> mase = bs.diagnostics.hindcast(fit, peels=3, method="mode").set_index("index")["mase"]
    """
    return _table("hindcast", fit, peels=peels, method=method, workers=workers)


def profile(
    fit: "Fit",
    parameter: str | None = None,
    values: Sequence[float] | None = None,
    *,
    workers: int | None = None,
) -> "pd.DataFrame":
    """Calculate a likelihood profile, by finding the mode with one parameter fixed at each value.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    parameter : str, optional
        The parameter to fix. The default is K or log_R0.
    values : list of float, optional
        The values at which to fix it. By default, they reach well beyond the 95% interval.
    workers : int, optional
        The number of refits that run at once. The default is one for each core.

    Returns
    -------
    pandas.DataFrame
        The columns are `parameter`, `value`, `component`, `fleet`, `negative_log_likelihood`,
        `change` and `refit`.

    Examples
    --------
    >>> table = bs.diagnostics.profile(fit, "r", [0.1, 0.2, 0.3])
    >>> table.query("component == 'total'")["value"].tolist()
    [0.1, 0.2, 0.3]
    """
    return _table("profile", fit, parameter=parameter, values=values, workers=workers)


def aspm(fit: "Fit", *, workers: int | None = None) -> "pd.DataFrame":
    """Compare an age-structured model with its age-structured production model (ASPM).

    Parameters
    ----------
    fit : Assessment
        A fitted age-structured model.
    workers : int, optional
        The number of refits that run at once. The default is one for each core.

    Returns
    -------
    pandas.DataFrame
        A row for the full model, and rows for the ASPM without and with recruitment deviations. The
        columns are `model`, `B0`, `MSY`, `B_B0`, `B_Bmsy`, `F_Fmsy`, `index_rmse` and `refit`.

    Examples
    --------
    >>> len(bs.diagnostics.aspm(age_fit))
    3
    """
    return _table("aspm", fit, workers=workers)


def jitter(fit: "Fit", starts: int | None = None, *, workers: int | None = None) -> "pd.DataFrame":
    """Repeat the search for the mode from scattered starting values.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    starts : int, optional
        The number of starts, 20 by default.
    workers : int, optional
        The number of refits that run at once. The default is one for each core.

    Returns
    -------
    pandas.DataFrame
        The columns are `start`, `objective`, `change`, `B0`, `MSY`, `B_B0`, `B_Bmsy`, `F_Fmsy`,
        `refit` and `problem`.

    Examples
    --------
    >>> better = bs.diagnostics.jitter(fit, starts=4).query("change < -0.05")
    >>> better.empty
    True
    """
    return _table("jitter", fit, starts=starts, workers=workers)


def predictive(fit: "Fit") -> "pd.DataFrame":
    """Run prior and posterior predictive checks of each series.

    Parameters
    ----------
    fit : Assessment
        The fitted model.

    Returns
    -------
    pandas.DataFrame
        A row for each series, with its predictive p-values, the coverage of its predictive
        intervals, and its leave-one-out score.

    Examples
    --------
    >>> coverage = bs.diagnostics.predictive(fit).set_index("name")["coverage"]
    """
    return _table("predictive", fit)


def priors(fit: "Fit") -> "pd.DataFrame":
    """Measure how much the status depends on each prior, and whether it conflicts with the data.

    Parameters
    ----------
    fit : Assessment
        The fitted model.

    Returns
    -------
    pandas.DataFrame
        The columns are `parameter`, `sensitivity_B_Bmsy`, `sensitivity_F_Fmsy`, `contraction`,
        `shift` and `p_conflict`.

    Examples
    --------
    >>> influential = bs.diagnostics.priors(fit).query("sensitivity_B_Bmsy > 0.05")
    """
    return _table("priors", fit)


def influence(fit: "Fit") -> "pd.DataFrame":
    """Estimate how the status would change if each observation were left out.

    Parameters
    ----------
    fit : Assessment
        The fitted model.

    Returns
    -------
    pandas.DataFrame
        A row for each observation, with the largest change first. The relative changes are in
        `change_B_Bmsy` and `change_F_Fmsy`. A sampled fit also has leave-one-out scores.

    Examples
    --------
    >>> largest = bs.diagnostics.influence(fit).head(5)[["fleet", "year", "change_B_Bmsy"]]
    """
    return _table("influence", fit)


def self_test(
    fit: "Fit",
    replicates: int | None = None,
    *,
    method: RefitMethod = None,
    workers: int | None = None,
) -> "pd.DataFrame":
    """Refit the model to data that are simulated from the fit, to measure bias and coverage.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    replicates : int, optional
        The number of simulated data sets, 50 by default.
    method : {"nuts", "mode"}, optional
        The method of the refits. The default is "nuts" for a sampled surplus production model, and
        "mode" otherwise.
    workers : int, optional
        The number of refits that run at once. The default is one for each core.

    Returns
    -------
    pandas.DataFrame
        A row for B0, MSY and each measure of status, with the median relative error in `bias` and
        the coverage of the 95% intervals in `coverage`.

    Examples
    --------
    >>> table = bs.diagnostics.self_test(fit, replicates=10, method="mode")
    >>> bias = table.set_index("quantity")["bias"]
    """
    return _table("self-test", fit, replicates=replicates, method=method, workers=workers)


def log_likelihood(fit: "Fit") -> "xr.DataArray":
    """Calculate the unweighted log-likelihood of every fitted observation, for use with ArviZ.

    Parameters
    ----------
    fit : Assessment
        A model that was fitted by NUTS.

    Returns
    -------
    xarray.DataArray
        The log-likelihood by chain, draw and observation.

    Examples
    --------
    >>> bs.diagnostics.log_likelihood(fit).dims[:2]
    ('chain', 'draw')
    """
    from bayes_stock.diagnostics.likelihoods import Likelihoods
    from bayes_stock.diagnostics.refits import Study

    if Study(fit).fit.method != "nuts":
        raise InputError("fit: pointwise likelihoods need a sampled posterior; use method nuts")
    return Likelihoods.of(fit).labelled(fit.posterior.sizes["chain"])
