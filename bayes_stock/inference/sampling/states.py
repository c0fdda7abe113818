"""A chain's state, and the log density there, compiled.

A state has three rows: the position z, the momentum, and the gradient. Its log density is in the
column after the position.
"""

import math
from typing import Any

import numba
import numpy as np

from bayes_stock.autodiff.native import OPTIONS, call, exp_less, log

Array = np.ndarray

Z, MOMENTUM, GRADIENT = range(3)
CENTRE, LOCATION, SCALE, SKEW, POWER = range(5)  # the rows of a map; see `Whitening`

summing = numba.njit(
    _nrt=False, no_cpython_wrapper=True, **OPTIONS | {"fastmath": {"reassoc", "contract"}}
)


@summing
def evaluate(target: Any, state: Array) -> None:
    """The log density of z and its gradient, or -inf."""
    function, table, rows, spread, work = target
    n = len(spread)
    x, found, slopes, curves, z, gradient = work[0], work[1], work[2], work[3], state[0], state[2]
    for i in range(n):
        y, row = rows[CENTRE, i], spread[i]
        for j in range(i + 1):
            y += row[j] * z[j]
        x[i] = y
    log_jacobian = 0.0
    for i in range(n):
        y = x[i]
        root = math.sqrt(1 + y * y)
        angle = math.copysign(log(abs(y) + root), y)
        grown = exp_less((angle + rows[SKEW, i]) / rows[POWER, i], 0.0)
        bent, cosh = (grown - 1 / grown) / 2, (grown + 1 / grown) / 2
        rate = 1 / (root * rows[POWER, i])
        log_jacobian += log(cosh * rate)
        x[i] = rows[LOCATION, i] + rows[SCALE, i] * bent
        slopes[i], curves[i] = rows[SCALE, i] * cosh * rate, bent / cosh * rate - y / (root * root)
        gradient[i] = 0.0
    places = (np.int64(x.ctypes.data), table, np.int64(found.ctypes.data), n + 1)
    check = found[0] + log_jacobian if call(function, places) == n + 1 else math.nan
    z[n] = found[0] + log_jacobian
    for i in range(n):
        by_y, row = found[1 + i] * slopes[i] + curves[i], spread[i]
        check += by_y
        for j in range(i + 1):
            gradient[j] += row[j] * by_y
    if not math.isfinite(check):
        z[n] = -math.inf


@summing
def copy(source: Array, state: Array) -> None:
    for row in range(3):
        for i in range(source.shape[1]):
            state[row, i] = source[row, i]
