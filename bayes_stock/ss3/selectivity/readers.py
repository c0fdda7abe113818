"""For each of SS3's patterns, its number of parameter lines and the function that reads them."""

from collections.abc import Callable
from typing import NamedTuple

from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.selectivity import curves, free
from bayes_stock.ss3.selectivity.patterns import Pattern

_MAX_KNOTS = 100


class Reading(NamedTuple):
    """It has `fixed` lines, and `each` more for each of at least `least` knots or ages."""

    form: Callable[[ParameterReader, Pattern, list[Line]], Document]
    fixed: int
    each: int = 0
    least: int = 1


BY_LENGTH = {
    0: Reading(curves.flat, 0),
    1: Reading(curves.logistic, 2),
    2: Reading(curves.double_normal, 6),
    5: Reading(curves.mirror, 2),
    6: Reading(free.log_linear, 2, 1, 2),
    8: Reading(curves.double_logistic, 8),
    9: Reading(curves.logistic_product, 6),
    11: Reading(curves.bin_range, 2),
    15: Reading(curves.mirror, 0),
    21: Reading(free.piecewise_linear, 0, 2),
    22: Reading(curves.sharp_double_normal, 4),
    23: Reading(curves.double_normal, 6),
    24: Reading(curves.double_normal, 6),
    25: Reading(curves.exponential_logistic, 3),
    27: Reading(free.spline, 3, 2, 3),
    42: Reading(free.spline, 5, 2, 3),
    43: Reading(free.log_linear, 4, 1, 2),
}
BY_AGE = {
    0: Reading(curves.flat, 0),
    10: Reading(curves.all_but_age_0, 0),
    11: Reading(curves.bin_range, 2),
    12: Reading(curves.logistic, 2),
    13: Reading(curves.double_logistic, 8),
    14: Reading(free.logits, 1, 1),
    15: Reading(curves.mirror, 0),
    16: Reading(curves.half_normal, 2),
    17: Reading(free.random_walk, 1, 1),
    18: Reading(curves.double_logistic, 8),
    19: Reading(curves.logistic_product, 6),
    20: Reading(curves.double_normal, 6),
    26: Reading(curves.exponential_logistic, 3),
    27: Reading(free.spline, 3, 2, 3),
    41: Reading(free.random_walk, 3, 1),
    42: Reading(free.spline, 5, 2, 3),
    44: Reading(free.by_sex, 2, 1),
    45: Reading(free.by_sex, 2, 1),
}


def reading_of(file: Cursor, pattern: Pattern) -> Reading:
    known = BY_LENGTH if pattern.by_length else BY_AGE
    if pattern.number not in known:
        raise file.error(
            f"SS3 has no {pattern.axis} selectivity pattern {pattern.number}, which "
            f"{pattern.fleet} asks for. Use one of {', '.join(map(str, known))}.",
            pattern.line,
        )
    return known[pattern.number]


def line_count(file: Cursor, pattern: Pattern) -> int:
    reading, oldest = reading_of(file, pattern), len(pattern.edges) - 1
    if not reading.each:
        return reading.fixed
    if reading.form is free.logits:
        return reading.fixed + oldest
    if reading.form is free.random_walk:
        return reading.fixed + (abs(pattern.special) or oldest)
    what = f"the number of knots or ages of the {pattern.name}"
    count = file.whole(pattern.special, what, reading.least, _MAX_KNOTS, pattern.line)
    if reading.form is free.by_sex:
        return reading.fixed + pattern.sexes * (1 + count)
    return reading.fixed + reading.each * count
