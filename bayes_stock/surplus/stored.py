"""What a fit that was saved by an earlier version lacks, worked out from what it has."""

from typing import Any

import numpy as np
import xarray as xr

from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.surplus.catch_error import catch_errors, moments, score_of, total_catch
from bayes_stock.surplus.derived import changes_of
from bayes_stock.surplus.expectations import expected_values, history_of
from bayes_stock.surplus.indices import Indices, indices_of
from bayes_stock.surplus.process import yearly_variance
from bayes_stock.surplus.production import before_catch
from bayes_stock.surplus.unfished import dynamic_b0


def upgraded(scenario: Scenario, draws: xr.Dataset, version: int) -> xr.Dataset:
    if "dynamic_B0" not in draws:
        draws = draws.assign(dynamic_B0=dynamic_b0(scenario, draws))
    return draws if "log_depletion" in draws else _with_free_variables(scenario, draws)


def _with_free_variables(scenario: Scenario, draws: xr.Dataset) -> xr.Dataset:
    """Without them, PyMC's tools would take the stock from its prior."""
    indices, leading = indices_of(scenario), draws["K"].dims
    draws = draws.assign(log_depletion=np.log(draws["B_B0"]))
    if indices.ahead:
        draws["later_log_depletion"] = np.log(draws["later_B_B0"])
    if catch_errors(scenario).any():
        draws["catch_error_score"] = (*leading, "year"), _catch_scores(scenario, draws)
    for change in changes_of(scenario, indices):
        for part in (part for part in change.parts if part.prior is not None):
            values = draws["variation"].sel(variation_of=change.label(part), drop=True)
            draws[change.variable(part.key)] = values
    if indices.all_sampled:
        draws["sampled_q"] = draws["q"]
    if (moved := indices.moved(scenario)).any():
        draws = draws.assign_coords(heavy_q=np.array(indices.q.labels)[moved].tolist())
        draws["log_q_offset"] = (*leading, "heavy_q"), _q_offsets(scenario, draws, indices, moved)
    return draws


def _catch_scores(scenario: Scenario, draws: xr.Dataset) -> Array:
    """In a year with an exact catch, or none, the score has no effect and so cannot be known."""
    K, m, r, path, catch = history_of(draws)
    log_sd, reported, count = catch_errors(scenario), total_catch(scenario), path.shape[-1]
    steps = min(len(reported), count - 1)
    plim = scenario.settings.model.plim or None
    available = before_catch(path[..., :steps], r[..., :steps], m, plim)
    variance = draws["process_variance"].values[..., None]
    variance = np.broadcast_to(yearly_variance(scenario, variance, path, m, count), path.shape)
    mean, sd = np.zeros(catch.shape), np.ones(catch.shape)
    mean[..., :steps], sd[..., :steps] = moments(
        log_sd, reported / K, available, path, variance, steps, np
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = score_of(scenario, np.log(catch / reported) / log_sd, mean, sd)
    return np.where(log_sd * reported > 0, scores, 0.0)


def _q_offsets(scenario: Scenario, draws: xr.Dataset, indices: Indices, moved: Any) -> Array:
    rows = indices.rows
    if indices.changes:
        draws = draws.assign(log_q_multiple=_log_multiples(scenario, draws, indices))
    gaps = expected_values(scenario, draws, indices, rows)[0] - np.log(rows["value"].to_numpy())
    group = indices.q.of(rows["series"].to_numpy())
    return np.stack([gaps[..., group == at].mean(axis=-1) for at in np.flatnonzero(moved)], -1)


def _log_multiples(scenario: Scenario, draws: xr.Dataset, indices: Indices) -> xr.Variable:
    """After the last catch only a creep goes on."""
    yearly = np.log(draws["q_yearly"].values / draws["q"].values[..., list(indices.changes), None])
    creep = np.zeros(yearly.shape[:-1])
    for at, change in enumerate(indices.changes.values()):
        for part in (part for part in change.parts if part.key == "creep"):
            creep[..., at] = draws["variation"].sel(variation_of=change.label(part))
    later = yearly[..., -1:] + np.log1p(creep)[..., None] * np.arange(1, indices.ahead + 1)
    dims = (*draws["K"].dims, "varying_q", "elapsed")
    return xr.Variable(dims, np.concatenate([yearly, later], axis=-1))
