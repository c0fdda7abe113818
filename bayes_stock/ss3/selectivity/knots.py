"""The knots and parameter lines that SS3 generates for a spline (SS_readcontrol_330.tpl)."""

import numpy as np

from bayes_stock.scenario.age.pooling import pool
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.observations.calendar import Observation
from bayes_stock.ss3.observations.compositions import Compositions
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.selectivity.patterns import Pattern

_KNOTS, _ALL_LINES = (1, 11), (2, 12)
_TAIL = 0.025
_SYMMETRIC_BETA = {"prior": 0.0, "prior_sd": 0.001, "prior_type": 1}
_FIXED = {"prior_type": 0, "phase": -99}


def with_generated(
    reader: ParameterReader, data: Data, pattern: Pattern, lines: list[Line]
) -> list[Line]:
    """A spline's lines, after SS3 has acted on the code in the first."""
    if pattern.number not in (27, 42) or int(lines[0].initial) not in (*_KNOTS, *_ALL_LINES):
        return lines
    if pattern.number == 42:
        reader.file.notice(
            f"SS3 mistakes the first bin over which the {pattern.name} is scaled for the code that "
            "generates knots, and writes the knots over the wrong lines. We do the same. Choose "
            "another bin to avoid this.",
            lines[0].line,
        )
    count, changes = pattern.special, [Document() for _ in lines]
    for change, knot in zip(changes[3:], _knots(reader, data, pattern), strict=False):
        change["initial"] = knot
    if int(lines[0].initial) in _ALL_LINES:
        for change in (changes[0], *changes[3 : 3 + count]):
            change |= _FIXED
        changes[1] = _SYMMETRIC_BETA | {"lower": -0.001, "upper": 1.0, "initial": 0.1, "phase": 3}
        changes[2] = _SYMMETRIC_BETA | {
            "lower": -1.0,
            "upper": 0.001,
            "initial": -0.001,
            "phase": 3,
        }
        # The values climb to the middle knot, which is fixed since the curve is scaled.
        middle = count // 2
        for i in range(count):
            start = -5 + 4 * i / middle if i <= middle else 0.0
            keys = _SYMMETRIC_BETA | {"lower": -9.0, "upper": 7.0, "initial": start, "phase": 2}
            changes[3 + count + i] = keys | (_FIXED if i == middle else {})
    return [reader.changed(line, **change) for line, change in zip(lines, changes, strict=True)]


def _knots(reader: ParameterReader, data: Data, pattern: Pattern) -> list[float]:
    """Evenly spaced quantiles of all the fleet's samples together, from 2.5% to 97.5%."""
    samples = data.lengths if pattern.by_length else data.ages
    shares = _pooled_shares(data, samples, pattern)
    if shares is None:
        raise reader.file.error(
            f"the knots of the {pattern.name} are to come from its {pattern.axis} compositions, "
            "but it has none. Give the knots, with a code of 0.",
            pattern.line,
        )
    below, knots = np.cumsum(shares), []
    for quantile in np.linspace(_TAIL, 1 - _TAIL, pattern.special):
        after = min(int(np.searchsorted(below, quantile)), len(below) - 1)
        ends = [max(after - 1, 0), after]
        knots.append(float(np.interp(quantile, below[ends], np.array(samples.bins)[ends])))
    return knots


def _pooled_shares(data: Data, samples: Compositions, pattern: Pattern) -> np.ndarray | None:
    """By bin. Each season counts equally, as does each of its samples, whether fitted or not."""
    rows = data.calendar.every_row["lengths" if pattern.by_length else "ages"]
    by_season = np.zeros((data.layout.seasons, len(samples.bins)))
    for row in (row for row in rows if row.fleet == pattern.fleet):
        by_season[row.season - 1] += _shares(row, samples, pattern.sexes)
    if not by_season.any():
        return None
    by_season[~by_season.any(axis=1)] = 1.0  # a season with no sample is taken to be even
    return (by_season / by_season.sum(axis=1, keepdims=True)).mean(axis=0)


def _shares(row: Observation, samples: Compositions, sexes: int) -> np.ndarray:
    """One sample by bin, after its tails are pooled and its constant is added."""
    given, code = samples.treatments[row.fleet, row.part], row.values[0] if sexes == 2 else 0
    counts = np.maximum(row.values[-sexes * len(samples.bins) :], 0.0).reshape(1, sexes, -1)
    kind = "joint" if code == 3 else "male" if code == 2 else "female"
    if not (counts if code == 3 else counts[0, int(code == 2)]).any():
        return np.zeros(len(samples.bins))
    settings = (kind, given.sexes_pooled, given.tail, given.last_pooled)
    cell = pool(counts, *(np.array([setting]) for setting in settings))
    shares = np.bincount(cell[cell >= 0], counts[cell >= 0], counts.size)
    shares = shares / shares.sum() + given.constant * np.isin(np.arange(counts.size), cell)
    return shares.reshape(sexes, -1).sum(axis=0) / shares.sum()
