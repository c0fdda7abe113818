"""JABBA's soft limits, and priors on status, written once for NumPy and PyTensor."""

import math
from typing import Any

import numpy as np

from bayes_stock.scenario import Scenario
from bayes_stock.surplus.measures import History
from bayes_stock.surplus.production import bmsy_over_k


def penalty(log_excess: Any, xp: Any = np) -> Any:
    """The negative log density of going past a limit: a half-normal of precision 1000."""
    return 500 * xp.maximum(log_excess, 0.0) ** 2


def depletion_penalty(scenario: Scenario, log_depletion: Any, xp: Any = np) -> Any:
    """Summed over the years, which lie along the last axis."""
    low, high = np.log(scenario.settings.model.depletion_limits)
    return penalty(xp.maximum(low - log_depletion, log_depletion - high), xp).sum(axis=-1)


def status_costs(scenario: Scenario, stock: History, xp: Any = np) -> list[Any]:
    """The negative log density, less its constant, of each prior on the status in some year."""
    K, m, r, path, catch = stock
    path, costs = path[..., : len(scenario.years)], []
    for prior in scenario.settings.priors.depletion:
        log_status = path
        if prior.of == "B_Bmsy":
            log_status = path - xp.log(bmsy_over_k(m, xp))
        elif prior.of == "F_Fmsy":
            log_status = xp.log(catch / K / (r / m)) - path
        mu, sigma = prior.arguments().values()
        costs.append(((log_status[..., scenario.years.get_loc(prior.year)] - mu) / sigma) ** 2 / 2)
    return costs


def variance_ceiling(sd_limit: float) -> float:
    """Where a variance's transform ends, with the penalty at 31.

    Against a wall this steep an open-ended log transform diverges.
    """
    return (sd_limit * math.exp(0.25)) ** 2
