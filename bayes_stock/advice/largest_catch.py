"""The largest constant catch that keeps the required probability of the green quadrant."""

from collections.abc import Callable

import numpy as np

from bayes_stock.advice.risks import probabilities
from bayes_stock.advice.simulator import Simulator
from bayes_stock.advice.strategies import constant_catch

_PRECISION = 1e-3


def largest_catch(simulator: Simulator) -> float:
    """It is NaN if even a closed fishery does not reach that probability."""
    plan = simulator.plan

    def is_safe(catch: float) -> bool:
        paths = simulator.paths(constant_catch(catch, plan), simulator.green_position + 1)
        return probabilities(paths, plan)["p_green"][-1] >= plan.green_probability

    return largest_safe(is_safe, float(simulator.fit.centre("MSY")))


def largest_safe(is_safe: Callable[[float], bool], guess: float) -> float:
    """Bisect for the largest safe catch, to 0.1% of its size or of the guess."""
    if not (guess > 0 and is_safe(0.0)):
        return np.nan
    low, high = 0.0, guess
    for _ in range(60):
        if not is_safe(high):
            break
        low, high = high, 2 * high
    while high - low > _PRECISION * max(low, guess):
        middle = (low + high) / 2
        low, high = (middle, high) if is_safe(middle) else (low, middle)
    return low
