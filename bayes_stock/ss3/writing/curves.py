"""Each shape of selectivity as one of SS3's patterns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np

from bayes_stock.scenario.age.selectivity.bins import Bins
from bayes_stock.ss3.selectivity import curves, free
from bayes_stock.ss3.selectivity.patterns import CODE
from bayes_stock.ss3.selectivity.readers import BY_AGE, BY_LENGTH
from bayes_stock.ss3.writing.lines import Lines

type Item = str | float  # a parameter's path, or a number
_NO_SLOPE = 1e30
_NUDGES = (0, *(10.0**power * i for power in (-13, -12, -11) for i in range(1, 100)))


class Inexpressible(Exception):
    """Holds the key within the curve, what SS3 lacks, and what to do about it."""


@dataclass(frozen=True)
class Curve:
    """One fleet's selectivity on one axis."""

    lines: Lines
    path: str
    form: Any
    bins: Bins

    def keys(self, words: str) -> list[Item]:
        return [f"{self.path}.{key}" for key in words.split()]

    def listed(self, key: str, within: str = "") -> list[str]:
        form = getattr(self.form, within) if within else self.form
        place = ".".join(filter(None, (self.path, within, key)))
        return [f"{place}.{i}" for i in range(len(getattr(form, key)))]

    def bin(self, edge: float) -> int:
        """SS3 counts length bins from 1, and ages from 0."""
        return self.bins.position(edge) + self.bins.is_length

    def ends(self) -> list[Item]:
        span = self.bins.span(self.form.first, self.form.last)
        return [span[0] + self.bins.is_length, span[-1] + self.bins.is_length]

    def scaling(self) -> list[Item]:
        return [self.bin(edge) for edge in self.form.scale_over or ()]

    def youngest(self) -> int:
        """`first`, which most patterns have only by age."""
        first = self.bins.position(self.form.first) if self.form.first is not None else 0
        if first and self.bins.is_length:
            raise Inexpressible(
                "first", f"a {self.form.shape} curve that starts at some length", "Remove this key"
            )
        return first

    def numbers(self, reader: Callable[..., Any]) -> list[int]:
        """The patterns on this axis that a function reads."""
        known = BY_LENGTH if self.bins.is_length else BY_AGE
        if found := [number for number, own in known.items() if own.form is reader]:
            return found
        raise Inexpressible(
            "shape", f"a {self.form.shape} curve by {self.bins.name}", "Choose another shape"
        )


@dataclass(frozen=True)
class Pattern:
    number: int
    items: list[Item] = field(default_factory=list)
    youngest: int = 0
    special: int = 0


def pattern_of(curve: Curve) -> Pattern:
    form = curve.form
    if form.shape not in _PATTERNS:
        raise Inexpressible("shape", f"a curve of the shape {form.shape}", "Choose another shape")
    if form.male and form.shape not in ("random-walk", "logits"):
        raise Inexpressible("male", "a separate curve for males", "Use an offset or a dogleg")
    return _PATTERNS[form.shape](curve)


def _plain(reader: Callable[..., Any], keys: str) -> Callable[[Curve], Pattern]:
    return lambda curve: Pattern(curve.numbers(reader)[0], curve.keys(keys), curve.youngest())


def _range(curve: Curve) -> Pattern:
    if not curve.bins.is_length and (curve.form.first, curve.form.last) == (1, None):
        return Pattern(curve.numbers(curves.all_but_age_0)[0])
    return Pattern(curve.numbers(curves.bin_range)[0], curve.ends())


def _mirror(curve: Curve) -> Pattern:
    numbers, source = curve.numbers(curves.mirror), curve.lines.outline.number(curve.form.fleet)
    if len(curve.bins.span(curve.form.first, curve.form.last)) == len(curve.bins):
        return Pattern(numbers[-1], special=source)
    if not curve.bins.is_length:
        raise Inexpressible("fleet", "a mirror of only some ages", "Remove first and last")
    return Pattern(numbers[0], curve.ends(), special=source)


def _double_normal(curve: Curve) -> Pattern:
    form, by_length, youngest = curve.form, curve.bins.is_length, 0
    start: Item = CODE if form.start_logit is None else f"{curve.path}.start_logit"
    level = "end_logit" if form.end_level is None else "end_level"
    end: Item = CODE if getattr(form, level) is None else f"{curve.path}.{level}"
    if form.floor is not None:
        if form.floor or by_length:
            raise Inexpressible(
                "floor", "a floor, unless it is 0 and the curve is by age", "Remove this key"
            )
        youngest = curve.youngest()
    elif form.first is not None and curve.bin(form.first):
        if start != CODE:
            raise Inexpressible("first", "both a first bin and a start_logit", "Remove one of them")
        start = -1000 - curve.bin(form.first)
    if form.last is not None:
        if end != CODE:
            raise Inexpressible("last", f"both a last bin and an {level}", "Remove one of them")
        end = -1000 - curve.bin(form.last)
    if form.end_level is not None and not by_length:
        raise Inexpressible("end_level", "this key in a curve by age", "Use end_logit")
    number = 23 if form.end_level is not None else 2 if form.unscaled_end else 24
    return Pattern(number if by_length else 20, [*curve.keys(curves.DOME), start, end], youngest)


def _double_logistic(curve: Curve) -> Pattern:
    form, by_length, lines = curve.form, curve.bins.is_length, curve.lines
    if by_length and form.joins == "sharp":
        raise Inexpressible("joins", "sharp joins in a curve by length", "Remove this key")

    def slope(limb: str) -> Item:
        keys = ("log_slope", "slope") if by_length else ("slope", "log_slope")
        wanted, other = (f"{curve.path}.{limb}_{key}" for key in keys)
        if wanted in lines.slots:
            return wanted
        if not lines.is_constant(other) or (by_length and lines.values[other] <= 0):
            raise Inexpressible(
                other.rpartition(".")[2],
                f"this key in a curve by {curve.bins.name}",
                f"Use {wanted.rpartition('.')[2]}",
            )
        return (math.log if by_length else math.exp)(lines.values[other])

    items = [*curve.keys("peak start_level ascending_logit"), slope("ascending")]
    items += [
        *curve.keys("end_logit descending_logit"),
        slope("descending"),
        *curve.keys("top_width"),
    ]
    number = 8 if by_length else 13 if form.joins == "sharp" else 18
    return Pattern(number, items, curve.youngest(), by_length and form.ends_at == "oldest-fish")


def _logistic_product(curve: Curve) -> Pattern:
    items = curve.keys(
        "ascending_inflection ascending_slope descending_inflection descending_slope"
    )
    items += [curve.bin(curve.form.first or 0), float(curve.form.descending_is_offset)]
    return Pattern(curve.numbers(curves.logistic_product)[0], items)


def _spline(curve: Curve) -> Pattern:
    form = curve.form
    slopes: list[Item] = [
        _NO_SLOPE if getattr(form, key) is None else f"{curve.path}.{key}"
        for key in ("slope_first", "slope_last")
    ]
    items = [*curve.scaling(), 10 * form.zero_below_knots, *slopes, *form.knots]
    number = curve.numbers(free.spline)[form.scale_over is not None]
    return Pattern(number, [*items, *curve.listed("log_values")], curve.youngest(), len(form.knots))


def _log_linear(curve: Curve) -> Pattern:
    knots, values = curve.form.knots, list[Item](curve.listed("log_values"))
    number = curve.numbers(free.log_linear)[curve.form.scale_over is not None]
    if not np.allclose(np.diff(knots), np.diff(knots)[0]):
        raise Inexpressible("knots", "knots that are unevenly spaced", "Space them evenly")
    # SS3 reaches each knot by adding to the one before, and misses the last if that overshoots.
    level, gaps = curve.lines.follows(str(values[-1]), str(values[-2])), len(knots) - 1
    for last in (knots[-1] + nudge for nudge in _NUDGES):
        *_, reached = accumulate([knots[0], *[(last - knots[0]) * (1 / gaps)] * gaps])
        if (reached > last) == level:
            values[-1] = 0.0 if level else values[-1]
            break
    return Pattern(
        number, [*curve.scaling(), knots[0], last, *values], curve.youngest(), len(knots)
    )


def _piecewise_linear(curve: Curve) -> Pattern:
    items: list[Item] = [*curve.listed("knots"), *curve.listed("levels")]
    number = curve.numbers(free.piecewise_linear)[0]
    return Pattern(number, items, curve.youngest(), len(curve.form.knots))


def _carried(curve: Curve, paths: list[str], females: list[Item] | None = None) -> list[Item]:
    """With a code for each parameter that is the one before, or the females'."""
    found: list[Item] = []
    for i, path in enumerate(paths):
        if i and curve.lines.follows(path, paths[i - 1]):
            found.append(CODE)
        elif females and curve.lines.follows(path, str(females[i])):
            found.append(free.OTHER)
        else:
            found.append(path)
    return found


def _random_walk(curve: Curve) -> Pattern:
    form, numbers = curve.form, curve.numbers(free.random_walk)
    if form.male or form.log_scale is not None:
        return _by_sex(curve, "steps", 44)
    first, steps = curve.youngest(), _carried(curve, curve.listed("steps"))
    if not all(map(curve.lines.is_zero, curve.listed("steps")[: max(first - 1, 0)])):
        raise Inexpressible("steps", "steps below the first age", "Set those steps to 0")
    if form.last is not None:
        if form.last < len(steps):
            raise Inexpressible("last", "steps past the last age", "Remove those steps")
        steps += [0.0] * (int(form.last) - len(steps))
    items: list[Item] = [0.0, *steps]
    items[:first] = [free.OTHER] * first
    count = len(items) - 1
    number = numbers[form.scale_over is not None]
    return Pattern(
        number, [*curve.scaling(), *items], special=count if form.last is None else -count
    )


def _logits(curve: Curve) -> Pattern:
    number, form = curve.numbers(free.logits)[0], curve.form
    if form.male or form.log_scale is not None or form.scale_over:
        return _by_sex(curve, "logits", 45)
    items = _carried(curve, curve.listed("logits"))
    return Pattern(number, items + [CODE] * (len(curve.bins) - len(items)), curve.youngest())


def _by_sex(curve: Curve, key: str, number: int) -> Pattern:
    form, male, first = curve.form, curve.form.male, curve.youngest()
    shared = ("shape", "scale_over", "first")
    if not form.scale_over or form.log_scale is not None or getattr(form, "last", None):
        problem = "this curve by sex without scale_over, or with last or the females' log_scale"
        raise Inexpressible("scale_over", problem, "Give scale_over, and remove the other two keys")
    if male and (
        any(getattr(male, k, None) != getattr(form, k) for k in shared)
        or len(getattr(male, key)) != len(getattr(form, key))
    ):
        raise Inexpressible(
            "male",
            f"a male curve that differs in more than {key} and log_scale",
            "Give both sexes the same other keys and the same ages",
        )
    females = _carried(curve, curve.listed(key)[first:])
    items = [first, *curve.scaling(), *females]
    if curve.lines.outline.sexes == 2:
        copies: list[Item] = [CODE if item == CODE else free.OTHER for item in females]
        items.insert(3, f"{curve.path}.male.log_scale")
        items += _carried(curve, curve.listed(key, "male")[first:], females) if male else copies
    return Pattern(number, items, special=len(females))


_PATTERNS: dict[str, Callable[[Curve], Pattern]] = {
    "flat": lambda curve: Pattern(0),
    "range": _range,
    "mirror": _mirror,
    "logistic": _plain(curves.logistic, "inflection width"),
    "double-normal": _double_normal,
    "sharp-double-normal": _plain(curves.sharp_double_normal, curves.DOME),
    "half-normal": _plain(curves.half_normal, "peak_logit ascending_log_width"),
    "exponential-logistic": _plain(curves.exponential_logistic, "slope peak_fraction dome"),
    "double-logistic": _double_logistic,
    "logistic-product": _logistic_product,
    "spline": _spline,
    "log-linear": _log_linear,
    "piecewise-linear": _piecewise_linear,
    "random-walk": _random_walk,
    "logits": _logits,
}
