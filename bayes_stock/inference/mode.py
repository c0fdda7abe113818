"""The posterior mode, and the normal approximation around it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from bayes_stock.autodiff.compiled import Compiled
from bayes_stock.errors import InputError
from bayes_stock.family.protocol import Array, Search
from bayes_stock.inference.journal import remembered
from bayes_stock.inference.optimise import (
    FLAT,
    Folding,
    Objective,
    descend,
    hessian,
    polish,
    restricted,
)
from bayes_stock.threads import in_parallel, stop_if_abandoned

LEAST_CURVATURE = 0.1  # a flatter direction is ended by the curve of a transform, not by data
_REJECTED = 1e30  # line searches back off from a huge value, but stop at an infinite one
_MARGINAL_STEP = 0.3
_COLLAPSE_GAIN = 100.0  # a step of relief that gains more than this was still in a collapse
_MOST_RELIEF = 40
_ROUGH = 1e-3


@dataclass(frozen=True)
class Mode:
    """A minimum of the negative log density, with its gradient and Hessian there.

    `rivals` are the points at which the search's other routes ended.
    """

    x: Array
    objective: float
    gradient: Array
    hessian: Array
    rivals: tuple[Array, ...] = ()

    def spread(self, least_curvature: float = FLAT) -> Array:
        """A square root of the covariance."""
        curvatures, axes = np.linalg.eigh(self.hessian)
        return axes / np.sqrt(np.maximum(np.abs(curvatures), least_curvature))

    def gain_left(self, least_curvature: float = FLAT) -> float:
        """How far a Newton step would still lower the objective."""
        return float(np.sum((self.spread(least_curvature).T @ self.gradient) ** 2) / 2)


def objective_of(compiled: Compiled) -> Objective:
    """The negative log density, with a point where it fails counted as very bad."""

    def objective(x: Array) -> tuple[float, Array]:
        stop_if_abandoned()
        density, gradient = compiled.logp_and_gradient(x)
        if np.isfinite(density) and np.isfinite(gradient).all():
            return -density, -gradient
        return _REJECTED, np.zeros_like(x)

    return objective


def find_mode(
    compiled: Compiled, search: Search, start: Array | None = None, cores: int = 1
) -> Mode:
    """Find the mode from the model's starting values, or from `start`."""
    x = (compiled.start if start is None else start).copy()

    def work() -> tuple[Array, ...]:
        mode = _searched(compiled, search, x, cores)
        return mode.x, np.array(mode.objective), mode.gradient, mode.hessian, *mode.rivals

    found = remembered([x, *compiled.logp_and_gradient(x), repr(search)], work)
    return Mode(found[0], float(found[1]), found[2], found[3], found[4:])


def nearest_minimum(compiled: Compiled, search: Search, start: Array, cores: int = 1) -> Array:
    """Where the mode of a like model moves to in this one, well enough to compare results."""
    folding = Folding(by_element(compiled, search.logits, False))
    folded = folding.of(objective_of(compiled))

    def work() -> tuple[Array]:
        u = polish(folded, folding.fold(start), tolerance=_ROUGH, rounds=2, cores=cores)
        return (folding.unfold(u),)

    return remembered([start, *compiled.logp_and_gradient(start), "nearest"], work)[0]


def _searched(compiled: Compiled, search: Search, x: Array, cores: int) -> Mode:
    objective = objective_of(compiled)
    if objective(x)[0] >= _REJECTED:
        raise InputError(
            "The model cannot be evaluated at its starting values. Check that the priors, any "
            "`start` and the fixed values are in the units of the data and allow the catches."
        )
    phases = by_element(compiled, search.phases, 1)
    held = by_element(compiled, {search.marginal or "": True}, False)
    folding = Folding(by_element(compiled, search.logits, False))
    folded = folding.of(objective)

    def through(point: Array, stages: Iterable[float]) -> Array:
        for phase in stages:
            free, u = (phases <= phase) & ~held, folding.fold(point)
            u[free] = descend(restricted(folded, u, free), u[free])
            point = folding.unfold(u)
        return point

    # Phases rescue poor starting values, but can lead away from good ones to a poorer minimum.
    stages = np.unique(phases[~held])
    routes = [stages, stages[-1:]] if len(stages) > 1 else [stages]
    starts = [x, *(x + by_element(compiled, steps, 0.0) for steps in search.restarts)]
    if search.relief:
        starts += _relieved(objective, x, by_element(compiled, search.relief, 0.0))
    ends = in_parallel(lambda way: through(*way), list(product(starts, routes)), cores)
    x, *rivals = sorted(ends, key=lambda point: objective(point)[0])
    if held.any():
        return _marginal_mode(objective, x, int(held.argmax()))
    x = folding.unfold(polish(folded, folding.fold(x), cores=cores))
    return Mode(x, *objective(x), hessian(objective, x, cores=cores), tuple(rivals))


def _relieved(objective: Objective, start: Array, step: Array) -> list[Array]:
    """A further start, if this one is in a collapse: the first point along `step` that is not.

    From a collapse the descent is so steep that it overshoots, to a stock so large that its size
    no longer changes the fit, and stays there.
    """
    values = [objective(start)[0]]
    for count in range(1, _MOST_RELIEF + 1):
        values.append(objective(start + count * step)[0])
        if values[-1] > values[-2] - _COLLAPSE_GAIN:
            break
    return [start + count * step] if count > 1 else []


def by_element(compiled: Compiled, by_variable: Mapping[str, Any], default: Any) -> np.ndarray:
    values = np.full(compiled.start.size, default)
    for name in by_variable.keys() & compiled.slices.keys():
        values[compiled.slices[name]] = np.ravel(by_variable[name])
    return values


def _marginal_mode(objective: Objective, start: Array, scale: int) -> Mode:
    """The mode of one element with the others integrated out, and theirs given it.

    A joint mode shrinks a process variance towards zero. Laplace's approximation to its marginal
    (Tierney and Kadane 1986) does not: it adds half the log determinant of the others' Hessian.
    """
    free = np.arange(start.size) != scale

    def given(x: Array, value: float) -> tuple[float, Mode]:
        x = x.copy()
        x[scale] = value
        others = restricted(objective, x, free)
        x[free] = polish(others, x[free])
        least, gradient = others(x[free])
        mode = Mode(x, least, gradient, hessian(others, x[free], gradient))
        # A nearly flat direction, such as a variance that the data barely bound, would add noise.
        curvatures = np.maximum(np.linalg.eigvalsh(mode.hessian), 0.25)
        return least + np.log(curvatures).sum() / 2, mode

    step = _MARGINAL_STEP
    trio = [given(start, start[scale] + move) for move in (-step, 0, step)]
    for _ in range(60):
        best = int(np.argmin([value for value, _ in trio]))
        if best == 1:
            break
        edge = trio[best][1].x
        beyond = given(edge, edge[scale] + (best - 1) * step)
        trio = [beyond, *trio[:2]] if best == 0 else [*trio[1:], beyond]
    (below, low), (middle, centre), (above, high) = trio
    curvature = max((below - 2 * middle + above) / step**2, FLAT)
    slope = (above - below) / (2 * step)
    move = float(np.clip(-slope / curvature, -step, step))
    marginal, mode = given(centre.x, centre.x[scale] + move)

    # The others are normal around a line in the scale, which is itself normal.
    from_line = np.eye(start.size)[free]
    from_line[:, scale] = -(high.x - low.x)[free] / (2 * step)
    joint = from_line.T @ mode.hessian @ from_line
    joint[scale, scale] += curvature
    gradient = from_line.T @ mode.gradient
    gradient[scale] += slope + curvature * move
    return Mode(mode.x, marginal, gradient, joint)
