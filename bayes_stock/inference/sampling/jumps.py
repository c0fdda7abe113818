"""Metropolis-Hastings steps of a few parameters, for where NUTS is slow; compiled.

Where a parameter no longer changes its curve, the posterior has a tail that is far longer than its
peak is wide, and NUTS crosses it in steps that suit the peak. But there the parameter is free of
the others, so a jump can take it anywhere along the tail at once. A hop takes a few parameters
from one of their modes to the matching place in another; see `hops`.

Both work on scores: the elements of the whitening's y, in SDs from their centres.
"""

import math
from typing import Any

from bayes_stock.autodiff.native import allocating
from bayes_stock.inference.sampling.states import Array, Z, copy, evaluate, summing

_SCALE = 3.0  # of the half-Cauchy distribution from which a jump's new score is drawn
# Beyond the onset a jump is always tried. A normal parameter tries in 2% of the transitions.
_ONSET, _STEEPNESS = 3.0, 6


@summing
def _score(scoring: Array, state: Array, i: int) -> float:
    score = 0.0
    for j in range(i + 1):
        score += scoring[i, j] * state[Z, j]
    return score


@summing
def _shift(axes: Array, state: Array, i: int, change: float) -> None:
    for j in range(i, len(axes)):
        state[Z, j] += change * axes[i, j]


@summing
def _chance(score: float) -> float:
    return min(abs(score) / _ONSET, 1.0) ** _STEEPNESS


@allocating
def _try(target: Any, state: Array, proposed: Array, log_odds: float, rng: Any) -> None:
    evaluate(target, proposed)
    if -rng.standard_exponential() < proposed[Z, -1] - state[Z, -1] + log_odds:
        copy(proposed, state)


@allocating
def jump(target: Any, frame: Array, state: Array, spare: Array, rng: Any) -> int:
    """Let each parameter try a jump on its own side of the centre. Gives the gradients spent."""
    scoring, axes, spent = frame[0], frame[1], 0
    for i in range(len(axes)):
        now = _score(scoring, state, i)
        if rng.random() < _chance(now):
            new = math.copysign(_SCALE * math.tan(math.pi / 2 * rng.random()), now)
            odds = _chance(new) * (_SCALE**2 + new**2) / (_chance(now) * (_SCALE**2 + now**2))
            copy(state, spare)
            _shift(axes, spare, i, new - now)
            _try(target, state, spare, math.log(odds), rng)
            spent += 1
    return spent


@allocating
def hop(target: Any, frame: Array, hops: Any, state: Array, spare: Array, rng: Any) -> int:
    """Try each of the `Hops`, and give the gradients spent."""
    members, cuts, chances, log_jacobians, centres, stretches = hops
    scoring, axes, spent = frame[0], frame[1], 0
    for at in range(len(cuts)):
        side = int(_score(scoring, state, members[at, 0]) > cuts[at])
        if rng.random() >= chances[at, side]:
            continue
        own = members[at][members[at] >= 0]
        copy(state, spare)
        for column, j in enumerate(own):
            _shift(axes, spare, j, centres[at, 1 - side, column] - centres[at, side, column])
            away = _score(scoring, state, j) - centres[at, side, column]
            for row, i in enumerate(own):
                _shift(axes, spare, i, stretches[at, side, row, column] * away)
        # From the same side, the way back would be another one.
        if int(_score(scoring, spare, members[at, 0]) > cuts[at]) != side:
            odds = chances[at, 1 - side] / chances[at, side]
            _try(target, state, spare, math.log(odds) + (1 - 2 * side) * log_jacobians[at], rng)
            spent += 1
    return spent
