"""The log of true over reported catch, in units of its SD. Years lie along the last axis.

Given the depletions, a year's error enters one transition only. Linearising that transition gives
the error's conditional mean and SD, and the sampler moves the error in those units, as a *score*.
The change of variables is exact, however rough the linearisation.
"""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_stock.family.protocol import Array
from bayes_stock.family.tensors import Tensor
from bayes_stock.scenario import Scenario


def total_catch(scenario: Scenario) -> Array:
    """The catch of all columns, summed exactly so that their order cannot matter."""
    return np.array([math.fsum(row) for row in scenario.tables["catch"].to_numpy()])


def catch_errors(scenario: Scenario) -> Array:
    """The SD of the log of each year's catch."""
    return np.zeros(len(scenario.years)) + scenario.settings.model.catch_log_sd


def _is_folded(scenario: Scenario) -> bool:
    """The error is then half-normal: the true catch is never lower."""
    return scenario.settings.model.catch_error == "under-reported"


def drawn_errors(scenario: Scenario, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    errors = rng.standard_normal(shape)
    return np.abs(errors) if _is_folded(scenario) else errors


def moments(
    log_sd: Any, catch_over_k: Any, available: Any, path: Any, variance: Any, steps: int, xp: Any
) -> tuple[Any, Any]:
    """The conditional mean and SD in each of the `steps` years whose catch enters a transition."""
    following, taken = xp.exp(path[..., 1 : steps + 1]), catch_over_k[..., :steps]
    variance = variance[..., 1 : steps + 1] if variance.ndim else variance
    slope = log_sd[:steps] * taken / following
    surplus = (available[..., :steps] - taken) / following - 1
    return slope * surplus / (variance + slope**2), xp.sqrt(variance / (variance + slope**2))


def add_error(scenario: Scenario, mean: Tensor, sd: Tensor) -> Tensor:
    """Add the scores and their density to the model in context, and give the errors."""
    score = pm.Flat("catch_error_score", dims="year", initval=np.zeros(len(scenario.years)))
    error, log_jacobian = mean + sd * score, pt.log(sd)
    if _is_folded(scenario):
        error, log_jacobian = sd * pt.softplus(error / sd), log_jacobian - pt.softplus(-error / sd)
    pm.Potential("catch_error", (log_jacobian - error**2 / 2).sum())
    return error


def score_of(scenario: Scenario, error: Any, mean: Any, sd: Any, xp: Any = np) -> Any:
    """The inverse of `add_error`."""
    if _is_folded(scenario):
        error = xp.maximum(error, 1e-100)
        error = error + sd * xp.log(-xp.expm1(-error / sd))
    return (error - mean) / sd
