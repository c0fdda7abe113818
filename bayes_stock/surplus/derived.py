"""From draws of the graph to status, reference points and the likelihood by source."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayes_stock.family.noise import log_density
from bayes_stock.family.protocol import LINEAR_WITHIN, Array, Estimated
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.priors import Prior
from bayes_stock.scenario.variation import base_of
from bayes_stock.surplus.catch_error import catch_errors, total_catch
from bayes_stock.surplus.changes import SCORES, Change, productivity_change
from bayes_stock.surplus.expectations import expected_values, with_indices
from bayes_stock.surplus.indices import Indices, freedom_of, indices_of
from bayes_stock.surplus.limits import depletion_penalty, penalty
from bayes_stock.surplus.process import innovations, yearly_variance
from bayes_stock.surplus.production import bmsy_over_k
from bayes_stock.surplus.unfished import dynamic_b0

_WORKING = ["log_q_mean", "log_q_sd", "log_q_multiple", "elapsed"]
# These may be all above 0 by chance, and must not then be taken for quantities that have a log.
_SIGNED = (
    *("log_depletion", "later_log_depletion", "catch_error_score", "log_q_offset"),
    *("later_process_deviation", "process_score"),
)


def changes_of(scenario: Scenario, indices: Indices) -> list[Change]:
    return [*filter(None, [productivity_change(scenario)]), *indices.changes.values()]


def parameters(scenario: Scenario) -> dict[str, Estimated]:
    return _parameters(scenario, indices_of(scenario))


def _parameters(scenario: Scenario, indices: Indices) -> dict[str, Estimated]:
    settings = scenario.settings

    def estimated(
        variable: str, given: float | Prior, *path: str, power: int = 1, **selection: str
    ) -> Estimated:
        prior = given.within(0, math.inf) if isinstance(given, Prior) else None
        return Estimated(variable, selection, prior, ("priors", *path), power)

    reported = {
        "K": estimated("K", settings.priors.K, "K"),
        "r": estimated("r", base_of(settings.priors.r), "r"),
        "m": estimated("m", settings.shape, "m"),
        "psi": estimated("psi", settings.priors.psi, "psi"),
        "sigma_process": estimated(
            "sigma_process", settings.priors.process_variance, "process_variance", power=2
        ),
    }
    if (rho := settings.priors.process_autocorrelation) is not None:
        name, prior = (
            "process_autocorrelation",
            rho.within(-1, 1) if isinstance(rho, Prior) else None,
        )
        reported[name] = Estimated(name, {}, prior, ("priors", name))
    q, variance = indices.q, indices.variance
    for label, members, given in zip(q.labels, q.members, q.priors, strict=True):
        if isinstance(given, Prior):
            reported[f"q[{label}]"] = estimated("q", given, "q", members[0], q_group=label)
    for label, members, given in zip(
        variance.labels, variance.members, variance.priors, strict=True
    ):
        if isinstance(given, Prior):
            reported[f"tau[{label}]"] = estimated(
                "tau", given, "observation_variance", members[0], power=2, variance_group=label
            )
    for change in changes_of(scenario, indices):
        for part in change.parts:
            label, path = change.label(part), (*change.path, *part.key.split("."))
            reported[label] = Estimated("variation", {"variation_of": label}, part.prior, path)
    return reported


def derive(scenario: Scenario, draws: xr.Dataset, rng: np.random.Generator | None) -> xr.Dataset:
    out, indices = draws.copy(), indices_of(scenario)
    out["reported_catch"] = ("year", total_catch(scenario))
    out["sigma_process"] = np.sqrt(out["process_variance"])
    out["B0"] = out["K"]
    out["B_msy"] = out["K"] * bmsy_over_k(out["m"].values)
    out["F_msy"] = _reference_r(scenario, out) / out["m"]
    out["MSY"] = out["F_msy"] * out["B_msy"]
    out["B_B0"] = np.exp(out["log_depletion"])
    out["F"] = out["catch"] / out["B"]
    out["B_Bmsy"] = out["B"] / out["B_msy"]
    out["F_Fmsy"] = out["F"] / out["F_msy"]
    if "r_yearly" in out:
        out["F_msy_yearly"] = out["r_yearly"] / out["m"]
        out["MSY_yearly"] = out["F_msy_yearly"] * out["B_msy"]
        out["F_Fmsy_yearly"] = out["F"] / out["F_msy_yearly"]
    out["dynamic_B0"] = dynamic_b0(scenario, out)
    if indices.ahead:
        out["later_B_B0"] = np.exp(out["later_log_depletion"])
    changes = changes_of(scenario, indices)
    out = _with_variation(out, changes)

    sources: dict[tuple[str, str], Array] = {}
    if not indices.rows.empty:
        out = with_indices(scenario, out, indices, rng)
        sources |= _index_likelihood(scenario, out, indices)
    new, sd = _process_errors(scenario, out, indices.ahead)
    freedom = scenario.settings.model.process_degrees_of_freedom
    if freedom is not None:
        out["process_score"] = (("chain", "draw", "year"), (new / sd)[..., : out.sizes["year"]])
    sources |= _catch_likelihood(scenario, out)
    sources["process", ""] = -log_density(new, sd, freedom).sum(-1)
    scores = [name for change in changes if (name := change.variable(SCORES)) in out]
    if scores:
        each = [-log_density(out[name].values, 1.0).sum(-1) for name in scores]
        sources["parameter_deviations", ""] = np.sum(each, axis=0)
    sources |= _from_priors(scenario, out, indices)
    out["negative_log_likelihood"] = (
        ("chain", "draw", "source"),
        np.stack([*sources.values()], -1),
    )
    components, fleets = zip(*sources, strict=True)
    out = out.assign_coords(component=("source", [*components]), fleet=("source", [*fleets]))
    for name in (name for name in (*_SIGNED, *scores) if name in out):
        out[name].attrs[LINEAR_WITHIN] = (-math.inf, math.inf)
    # Every free variable stays, for PyMC's tools. This one is free only if all q are sampled.
    return out.drop_vars(_WORKING + ["sampled_q"] * (not indices.all_sampled), errors="ignore")


def _reference_r(scenario: Scenario, out: xr.Dataset) -> xr.DataArray:
    """The growth rate behind the advice: its mean over the reference years, or the last one."""
    if "r_yearly" not in out:
        return out["r"]
    first, last = scenario.settings.model.reference_years or scenario.years[[-1, -1]]
    return out["r_yearly"].sel(year=slice(first, last)).mean("year", skipna=False)


def _with_variation(out: xr.Dataset, changes: list[Change]) -> xr.Dataset:
    """The parameters of all variation in time as one variable, under their names in results."""
    names = {c.label(part): c.variable(part.key) for c in changes for part in c.parts}
    if not names:
        return out
    values = np.stack([out[name].values for name in names.values()], -1)
    for name, prior in ((c.variable(part.key), part.prior) for c in changes for part in c.parts):
        if prior is None:
            out = out.drop_vars(name)
        else:
            out[name].attrs[LINEAR_WITHIN] = prior.support
    out = out.assign_coords(variation_of=list(names))
    return out.assign(variation=(("chain", "draw", "variation_of"), values))


def _index_likelihood(
    scenario: Scenario, out: xr.Dataset, indices: Indices
) -> Iterator[tuple[tuple[str, str], Array]]:
    rows = indices.rows
    log_expected, sd = expected_values(scenario, out, indices, rows)
    residual, series = np.log(rows["value"].to_numpy()) - log_expected, rows["series"].to_numpy()
    for table, name in dict.fromkeys(zip(rows["table"], series, strict=True)):
        own, freedom = series == name, freedom_of(scenario, name)
        yield (table, name), -log_density(residual[..., own], sd[..., own], freedom).sum(-1)


def _catch_likelihood(
    scenario: Scenario, out: xr.Dataset
) -> Iterator[tuple[tuple[str, str], Array]]:
    log_sd, reported = catch_errors(scenario), out["reported_catch"].values
    if log_sd.any():
        unsure = (reported > 0) & (log_sd > 0)
        errors = np.log(out["catch"].values[..., unsure] / reported[unsure])
        folded = math.log(2) * (scenario.settings.model.catch_error == "under-reported")
        yield ("catch", ""), (-log_density(errors, log_sd[unsure]) - folded).sum(-1)


def _process_errors(scenario: Scenario, out: xr.Dataset, ahead: int) -> tuple[Array, Array]:
    """The new part of each year's deviation and its SD, the years after the last catch included."""
    deviation, path = (
        np.concatenate([out[name], out[f"later_{name}"]], -1) if ahead else out[name].values
        for name in ("process_deviation", "log_depletion")
    )
    count = path.shape[-1]
    if "process_autocorrelation" in out:
        deviation = innovations(deviation, out["process_autocorrelation"].values[..., None], count)
    variance, m = (out[name].values[..., None] for name in ("process_variance", "m"))
    return deviation, np.sqrt(yearly_variance(scenario, variance, path, m, count))


def _from_priors(
    scenario: Scenario, out: xr.Dataset, indices: Indices
) -> Iterator[tuple[tuple[str, str], Array]]:
    options = scenario.settings.model
    from_priors = np.zeros(out["K"].shape)
    from_limits = depletion_penalty(scenario, out["log_depletion"].values)
    limits = {"sigma_process": options.sigma_process_limit, "tau": options.tau_limit}
    for parameter in _parameters(scenario, indices).values():
        if parameter.prior is not None:
            values = parameter.values(out).values
            from_priors -= parameter.prior.log_density(values**parameter.power)
            if parameter.variable in limits:
                from_limits += penalty(np.log(values / limits[parameter.variable]))
    for prior in scenario.settings.priors.depletion:
        mu, sd = prior.arguments().values()
        status = out[status_variable(scenario, prior.of)].sel(year=prior.year).values
        from_priors -= log_density(np.log(status) - mu, sd)
    yield ("priors", ""), from_priors
    yield ("soft_limits", ""), from_limits


def status_variable(scenario: Scenario, of: str) -> str:
    """What a depletion prior is on. A year's F is judged by that year's own productivity."""
    return "F_Fmsy_yearly" if of == "F_Fmsy" and productivity_change(scenario) else of
