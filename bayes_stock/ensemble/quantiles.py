"""Quantiles of a weighted mixture of cells, in memory that does not grow with their number.

A cell keeps a sketch of each quantity: its quantiles at `KNOTS`. Between knots the quantile
function is taken as linear.
"""

import math

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]

_TAIL = (0, 0.002, 0.006, 0.0125, 0.025, 0.045, 0.075, 0.12, 0.18, 0.25, 0.33, 0.415)
KNOTS = np.array([*_TAIL, 0.5, *(round(1 - p, 4) for p in reversed(_TAIL))])
REPORTED = np.array([0.5, 0.025, 0.975])
_HUGE = float(np.finfo(np.float32).max)  # stands for infinity, which cannot be interpolated
_FINENESS = 40  # points between the knots of a cell that holds all the weight
_MOST_POINTS, _KEPT_POINTS = 2_000, 500
_ROWS_AT_ONCE = 128


def sketch(draws: Array) -> Array:
    """The quantiles at `KNOTS` of each row of draws; a row with a missing draw has none."""
    ordered = np.sort(np.clip(draws, -_HUGE, _HUGE), axis=1)
    knots = _between(ordered, KNOTS * (ordered.shape[1] - 1))
    return np.where(np.isnan(ordered[:, -1:]), np.nan, knots)


class Mixture:
    """Gathers sketches, each with a row a quantity, as weighted points."""

    def __init__(self) -> None:
        self._points: list[NDArray[np.float32]] = []
        self._masses: list[Array] = []

    def add(self, sketches: Array, weight: float) -> None:
        """Add a cell, whose weight is its share of the whole."""
        fineness = min(math.ceil(4 * weight * _FINENESS), _FINENESS)
        positions = np.arange((len(KNOTS) - 1) * fineness + 1) / fineness
        at = np.interp(positions, np.arange(len(KNOTS)), KNOTS)
        self._points.append(_between(sketches.astype(float), positions).astype(np.float32))
        self._masses.append(weight * np.diff([0, *(at[1:] + at[:-1]) / 2, 1]))
        if sum(map(len, self._masses)) > _MOST_POINTS:
            total = sum(masses.sum() for masses in self._masses)
            self._points = [self._at((np.arange(_KEPT_POINTS) + 0.5) / _KEPT_POINTS)]
            self._masses = [np.full(_KEPT_POINTS, total / _KEPT_POINTS)]

    def interval(self) -> Array:
        """The median and the 2.5% and 97.5% quantiles, as three columns."""
        found = self._at(REPORTED).astype(float)
        return np.where(np.abs(found) >= _HUGE, np.copysign(np.inf, found), found)

    def _at(self, probabilities: Array) -> NDArray[np.float32]:
        masses = np.concatenate(self._masses)
        targets = probabilities * masses.sum()
        found = np.empty((len(self._points[0]), len(targets)), dtype=np.float32)
        for first in range(0, len(found), _ROWS_AT_ONCE):
            block = np.hstack([points[first : first + _ROWS_AT_ONCE] for points in self._points])
            order = np.argsort(block, axis=1)
            below = np.cumsum(masses[order], axis=1)
            for row, points in enumerate(block):
                picked = points[order[row, np.searchsorted(below[row, :-1], targets)]]
                found[first + row] = np.nan if np.isnan(points[order[row, -1]]) else picked
        return found


def _between(ordered: Array, positions: Array) -> Array:
    """Each row's values at fractional positions."""
    low = np.floor(positions).astype(int)
    high = np.minimum(low + 1, ordered.shape[1] - 1)
    return ordered[:, low] + (positions - low) * (ordered[:, high] - ordered[:, low])
