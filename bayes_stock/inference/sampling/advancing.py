"""A run of one chain's transitions as machine code."""

import math
from functools import cache
from typing import Any

import numba
import numpy as np

from bayes_stock.autodiff.caching import compiled_once
from bayes_stock.autodiff.native import OPTIONS
from bayes_stock.inference.sampling.jumps import hop, jump
from bayes_stock.inference.sampling.orbit import EDGE, transition
from bayes_stock.inference.sampling.states import GRADIENT, Array, Z, evaluate


def _advance(
    addresses: Array,
    rows: Array,
    spread: Array,
    frame: Array,
    hops: Any,
    z: Array,
    tuning: Array,
    rules: Any,
    rng: Any,
    points: Array,
    records: Array,
    edges: Array,
    halt: Array,
) -> None:
    """Make a transition from `z` for each row of `records`, unless `halt` is set.

    `points` gets z and its gradient, by transition and draw from its orbit, and `edges` where a
    transition diverged. `tuning` holds the step size, which is changed in place, the acceptance
    rate to aim at, and how fast to move towards that. With an empty `frame`, nothing jumps.
    """
    n = len(spread)
    target = (addresses[0], addresses[1], rows, spread, np.zeros((4, n + 1)))
    drawn = np.zeros((points.shape[1], 3, n + 1))
    states = np.zeros((6 + 2 * rules[2] + len(drawn), 3, n + 1))
    for i in range(n):
        drawn[0, Z, i] = z[i]
    evaluate(target, drawn[0])
    for count in range(len(records)):
        if halt[0]:
            return
        spent = jump(target, frame, drawn[0], states[EDGE], rng)
        spent += hop(target, frame, hops, drawn[0], states[EDGE], rng)
        transition(target, drawn, states, tuning[0], rules, rng, records[count])
        records[count, 4] += spent
        tuning[0] *= math.exp(tuning[2] * (records[count, 6] - tuning[1]))
        for i in range(n if records[count, 0] else 0):
            edges[count, i] = states[EDGE, Z, i]
        for row in range(len(drawn)):
            for i in range(n):
                points[count, row, 0, i] = drawn[row, Z, i]
                points[count, row, 1, i] = drawn[row, GRADIENT, i]


@cache
def advance() -> Any:
    """`_advance` as machine code. It releases the GIL."""
    floats = [numba.types.Array(numba.float64, axes, "C") for axes in range(5)]
    words, generator = numba.int64[::1], numba.typeof(np.random.default_rng(0))
    rules = numba.types.Tuple([numba.float64, numba.int64, numba.int64])
    hops = numba.types.Tuple([numba.int64[:, ::1], *(floats[axes] for axes in (1, 2, 1, 3, 4))])
    maps = (words, floats[2], floats[2], floats[3], hops)
    results = (floats[4], floats[2], floats[2])
    signature = numba.void(*maps, floats[1], floats[1], rules, generator, *results, words)
    build = numba.njit([signature], cache=True, no_cfunc_wrapper=True, **OPTIONS)
    return compiled_once(build, _advance, "the sampler")
