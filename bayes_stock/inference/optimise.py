"""Minimising a smooth function of known gradient: quasi-Newton steps, then Newton's."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from bayes_stock.graph.family import Array

type Objective = Callable[[Array], tuple[float, Array]]
type Mask = NDArray[np.bool_]

FLAT = 1e-6  # the least curvature that differences of gradients can tell from none


def restricted(objective: Objective, x: Array, free: Mask) -> Objective:
    """The objective over the `free` elements, with the others held at `x`."""

    def over_free(values: Array) -> tuple[float, Array]:
        point = x.copy()
        point[free] = values
        value, gradient = objective(point)
        return value, gradient[free]

    return over_free


def hessian(objective: Objective, x: Array, gradient: Array | None = None) -> Array:
    """Differences of gradients: central, or forward and half the cost if `gradient` is given."""
    step = 1e-5 if gradient is None else 1e-6
    rows = np.empty((x.size, x.size))
    for i, move in enumerate(np.eye(x.size) * step):
        ahead = objective(x + move)[1]
        if gradient is None:
            rows[i] = (ahead - objective(x - move)[1]) / (2 * step)
        else:
            rows[i] = (ahead - gradient) / step
    return (rows + rows.T) / 2


def descend(objective: Objective, x: Array, *, iterations: int = 500) -> Array:
    """Get near a minimum with L-BFGS."""
    options = {"maxiter": iterations, "maxcor": 30, "ftol": 1e-9, "gtol": 1e-3, "maxls": 40}
    result = optimize.minimize(objective, x, jac=True, method="L-BFGS-B", options=options)
    return result.x if objective(result.x)[0] <= objective(x)[0] else x


def polish(objective: Objective, x: Array, *, tolerance: float = 1e-7, rounds: int = 60) -> Array:
    """Damped Newton steps, until the gain that the next one promises is under `tolerance`."""
    value, gradient = objective(x)
    damping = 0.0
    for _ in range(rounds):
        curvatures, axes = np.linalg.eigh(hessian(objective, x, gradient))
        # Absolute curvatures lead away from a saddle (Dauphin et al. 2014).
        curvatures = np.maximum(np.abs(curvatures), FLAT)
        if np.sum((axes.T @ gradient) ** 2 / curvatures) / 2 < tolerance:
            break
        for attempt in range(25):
            step = -axes @ (axes.T @ gradient / (curvatures + damping))
            if np.abs(step).max() <= 2 and (trial := objective(x + step))[0] < value:
                x, (value, gradient) = x + step, trial
                damping /= 10 if attempt == 0 else 2
                break
            damping = max(4 * damping, 1e-5)
        else:
            break
    return x
