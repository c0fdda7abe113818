"""The process error, written once for NumPy and PyTensor. Years lie along the last axis."""

from typing import Any

import numpy as np

from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.surplus.production import bmsy_over_k

QUIET_VARIANCE = 1e-4  # JABBA's, before the first year of process error


def later_years(scenario: Scenario, count: int) -> list[int]:
    return [int(scenario.years[-1]) + ahead for ahead in range(1, count + 1)]


def is_quiet(scenario: Scenario, count: int) -> Array:
    """1 for those of `count` years, from the first on, that come before `process_from`."""
    years = scenario.years[0] + np.arange(count)
    return (years < (scenario.settings.model.process_from or 0)).astype(float)


def rise_with_depletion(log_depletion: Any, m: Any, xp: Any = np) -> Any:
    """JABBA's `proc.dyn`: what multiplies the variance of the step that leaves this depletion."""
    return bmsy_over_k(m, xp) * xp.exp(-log_depletion) + 0.01


def yearly_variance(
    scenario: Scenario, variance: Any, log_depletion: Any, m: Any, count: int, xp: Any = np
) -> Any:
    """The variance of the new part of each year's error; `variance` itself if that is steady."""
    options = scenario.settings.model
    if options.process_from is not None:
        quiet = is_quiet(scenario, count)
        variance = variance * (1 - quiet) + QUIET_VARIANCE * quiet
    if options.process_error == "rises-with-depletion":
        before, has_before = _year_before(count)
        rise = rise_with_depletion(log_depletion[..., before], m, xp)
        variance = variance * (rise * has_before + (1 - has_before))
    return variance


def innovations(deviation: Any, autocorrelation: Any, count: int) -> Any:
    """What is new in each year's deviation. The first year's is wholly new."""
    before, has_before = _year_before(count)
    return deviation - autocorrelation * has_before * deviation[..., before]


def _year_before(count: int) -> tuple[np.ndarray, Array]:
    years = np.arange(count)
    return np.maximum(years - 1, 0), (years > 0).astype(float)


def misfit(squared_score: Any, freedom: Any, xp: Any = np) -> Any:
    """Twice the negative log density of a score, less its constant: normal, or Student's t."""
    if freedom is None:
        return squared_score
    return (freedom + 1) * xp.log1p(squared_score / freedom)
