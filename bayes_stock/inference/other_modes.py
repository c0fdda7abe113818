"""A brief search for other modes, which chains that start around one would not find."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bayes_stock.autodiff.compiled import Compiled
from bayes_stock.family.protocol import Array, Search
from bayes_stock.inference.journal import remembered
from bayes_stock.inference.mode import LEAST_CURVATURE, Mode, by_element, objective_of
from bayes_stock.inference.optimise import Mask, Objective, descend, hessian, restricted
from bayes_stock.threads import in_parallel

_DISTANCES = (4.0, 12.0, 36.0)  # SDs from the mode
_FURTHEST = 3.0  # on the unconstrained scale
_JITTERS = (2.0, 2.0, 4.0, 4.0)  # SDs of every parameter at once
_MOST_CLUES = 6
_BACK = 2.0  # a descent that comes within so many SDs of the mode is going back to it
_WITHIN_REACH = 15.0  # units of log density; a poorer mode has no weight
_GRADIENTS, _MORE_GRADIENTS = 120, 1500  # for each descent, and for one that comes within reach


class _Ended(Exception):
    """A descent that is not worth going on with."""


def log_weight(mode: Mode) -> float:
    """The logarithm of the probability around a mode, by Laplace's method, but for a constant."""
    curvatures = np.maximum(np.abs(np.linalg.eigvalsh(mode.hessian)), LEAST_CURVATURE)
    return float(-mode.objective - np.log(curvatures).sum() / 2)


def far_starts(compiled: Compiled, mode: Mode, search: Search) -> list[Array]:
    """Points that may lie in another mode's basin.

    Each parameter is moved far from the mode, with the others following as their correlations say.
    Such a point is a start if the parameter is one of stock size, or the density rises beyond it.
    """
    objective, spread = objective_of(compiled), mode.spread(LEAST_CURVATURE)
    sd = np.linalg.norm(spread, axis=1)
    added = dict.fromkeys(compiled.extension, True)
    sizes, explored = (
        by_element(compiled, {**marks, **added}, False) for marks in (search.sizes, search.explored)
    )
    sizes[np.flatnonzero(sizes)[_MOST_CLUES:]] = False
    starts, clues = [], []
    for i in np.flatnonzero(sizes | explored):
        for line in (sign * spread @ spread[i] / sd[i] for sign in (-1, 1)):
            for distance in np.unique(np.minimum(_DISTANCES, _FURTHEST / np.abs(line).max())):
                if sizes[i]:
                    starts.append(mode.x + distance * line)
                    continue
                value, gradient = objective(mode.x + distance * line)
                if gradient @ line < 0:
                    clues.append((value, mode.x + distance * line))
                if value > mode.objective + 50 * _WITHIN_REACH:
                    break
    starts += [x for _, x in sorted(clues, key=lambda clue: clue[0])[:_MOST_CLUES]]
    noise = np.random.default_rng(0).standard_normal((len(_JITTERS), mode.x.size))
    jitters = np.array(_JITTERS)[:, None] * noise @ spread.T
    return starts + list(mode.x + np.clip(jitters, -_FURTHEST, _FURTHEST))


def other_modes(
    compiled: Compiled, mode: Mode, search: Search, starts: Sequence[Array], cores: int
) -> list[tuple[float, Array]]:
    """The distinct modes that `starts` lead to, each with its log weight against that of `mode`."""
    # A variance that shrinks to nothing at a joint mode stays where it is.
    free = ~by_element(compiled, {search.marginal or "": True}, False)
    objective = restricted(objective_of(compiled), mode.x, free)
    known = _restricted_mode(objective, mode, free)
    spread = known.spread(LEAST_CURVATURE)
    inverse, root = spread @ spread.T, np.linalg.inv(spread)

    def work() -> tuple[Array, Array]:
        ends = in_parallel(lambda x: _end(objective, known, inverse, root, x[free]), starts, cores)
        found: list[Mode] = []
        for x in sorted((x for x in ends if x is not None), key=lambda x: objective(x)[0]):
            if all(np.linalg.norm(root @ (x - other.x)) > _BACK for other in [known, *found]):
                value, gradient = objective(x)
                found.append(Mode(x, value, gradient, hessian(objective, x, gradient, cores)))
            if len(found) == 3:
                break
        # Where a descent merely stalled, a Newton step would still gain much.
        found = [other for other in found if other.gain_left(LEAST_CURVATURE) < 1]
        points = np.tile(mode.x, (len(found), 1))
        points[:, free] = np.reshape([other.x for other in found], (len(found), free.sum()))
        return np.array([log_weight(other) - log_weight(known) for other in found]), points

    weights, points = remembered([mode.x, mode.gradient, *starts], work)
    return list(zip(weights.tolist(), points, strict=True))


def _restricted_mode(objective: Objective, mode: Mode, free: Mask) -> Mode:
    if free.all():
        return mode
    value, gradient = objective(mode.x[free])
    part = mode.hessian[np.ix_(free, free)]
    return replace(mode, x=mode.x[free], objective=value, gradient=gradient, hessian=part)


def _end(
    objective: Objective, known: Mode, inverse: Array, root: Array, start: Array
) -> Array | None:
    """Where a descent ends, unless it goes back to the known mode or stays far poorer."""
    count, best = 0, np.inf

    def watched(x: Array) -> tuple[float, Array]:
        nonlocal count, best
        value, gradient = objective(x)
        count, near = count + 1, value < best and np.linalg.norm(root @ (x - known.x)) < _BACK
        best = min(best, value)
        allowed = _MORE_GRADIENTS if best < known.objective + _WITHIN_REACH else _GRADIENTS
        if near or count > allowed:
            raise _Ended
        return value, gradient

    with suppress(_Ended):
        end = descend(watched, start, inverse, tolerance=1e-3)
        return end if best < known.objective + _WITHIN_REACH else None
    return None
