"""The patterns of selectivity that have a parameter for each knot or age."""

from itertools import accumulate, pairwise

import numpy as np

from bayes_stock.ss3.lines import Document, Entry, Line
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.selectivity.patterns import CODE, Pattern, scale_over

_NO_SLOPE = 0.99e30  # from here up, a spline's end is left free
SCALED = (41, 42, 43)  # their first two lines are the bins that they are scaled over
OTHER = -1000  # leaves an age out of a walk, or gives males the females' value


def _scaled(
    reader: ParameterReader, pattern: Pattern, lines: list[Line], lowest: int = 0
) -> tuple[Document, list[Line]]:
    if pattern.number not in SCALED:
        return {}, lines
    return {"scale_over": scale_over(reader, pattern, lines, lowest)}, lines[2:]


def _require_rising(
    reader: ParameterReader, pattern: Pattern, knots: list[float], line: int
) -> None:
    if any(later <= earlier for earlier, later in pairwise(knots)):
        listed = ", ".join(f"{knot:g}" for knot in knots)
        reader.file.fault(
            f"the knots of the {pattern.name} must be in rising order, but are {listed}.", line
        )


def spline(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    form, (code, *lines) = _scaled(reader, pattern, lines, pattern.youngest)
    slopes, knots, values = lines[:2], lines[2 : 2 + pattern.special], lines[2 + pattern.special :]
    form |= pattern.from_youngest | {
        "knots": [line.value for line in knots],
        "log_values": [reader.entry(line) for line in values],
        "zero_below_knots": code.value >= 10,
    }
    _require_rising(reader, pattern, form["knots"], knots[0].line)
    for key, line in zip(("slope_first", "slope_last"), slopes, strict=True):
        if line.value < _NO_SLOPE:
            form[key] = reader.entry(line)
    return {"shape": "spline"} | form


def log_linear(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    form, lines = _scaled(reader, pattern, lines)
    (first, last), lines = (line.value for line in lines[:2]), lines[2:]
    # SS3 reaches each knot by adding to the one before, with the rounding that this brings.
    gaps = len(lines) - 1
    knots = list(accumulate([first, *[(last - first) * (1 / gaps)] * gaps]))
    _require_rising(reader, pattern, knots, pattern.line)
    values = [reader.entry(line) for line in lines[:-1]]
    if knots[-1] <= last:
        values.append(reader.entry(lines[-1]))
    else:
        values.append(values[-1])
        reader.file.notice(
            f"because of rounding, SS3 never reaches the last knot of the {pattern.name}, and the "
            "curve is flat from the knot before it. We do the same. To avoid this, move the first "
            "or the last knot slightly.",
            lines[-1].line,
        )
    widths = np.diff(pattern.edges)
    next_bin = np.searchsorted(pattern.edges + np.append(widths, widths[-1]) / 2, knots)
    if (np.diff(next_bin) == 0).any() and next_bin[0] < len(pattern.edges):
        reader.file.notice(
            f"two knots of the {pattern.name} have no length bin between them. SS3 passes only one "
            "knot in each bin, and so falls behind. We do not, so the curves differ. Use fewer "
            "knots to avoid this.",
            pattern.line,
        )
    form |= {"knots": [round(knot, 10) for knot in knots], "log_values": values}
    return {"shape": "log-linear"} | form


def piecewise_linear(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    count = pattern.special
    knots = [(line.whole or line).value for line in lines[:count]]
    _require_rising(reader, pattern, [0, *knots], lines[0].line)
    given = [reader.entry(line) for line in lines]
    return {"shape": "piecewise-linear", "knots": given[:count], "levels": given[count:]}


def _carried(
    reader: ParameterReader, lines: list[Line], start: int, females: list[Line] | None = None
) -> list[Entry]:
    """A list that has zeros before `start`. From -999 down a line repeats the last."""
    found: list[Entry] = [0.0] * start
    latest: Entry = 0.0
    for i, line in enumerate(lines):
        if line.value > CODE:
            latest = reader.entry(line)
        elif line.value == OTHER and females:
            if females[i].value <= CODE:
                latest = females[i].value
                reader.file.notice(
                    f"{line.name} copies the females' line, which has the code {latest:g}. SS3 "
                    "then reads that as a value and not as a code. We do the same. To avoid this, "
                    "give the males' line that code too.",
                    line.line,
                )
            else:
                latest = reader.entry(females[i])
        found.append(latest)
    return found


def random_walk(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    """The first line is age 0's, and -1000 leaves the youngest ages out."""
    form, lines = _scaled(reader, pattern, lines)
    first = next((age for age, line in enumerate(lines) if line.value != OTHER), None)
    if first is None or len(lines) > len(pattern.edges):
        raise reader.file.error(
            f"the random walk of the {pattern.name} leaves out every age, or has more ages than "
            "the model. Correct its lines, or the last value of this line.",
            pattern.line,
        )
    form["steps"] = _carried(reader, lines[1:], 0)
    _notice_long_span(reader, pattern, form, len(lines) - 1)
    form |= {"first": first} if first else {}
    return (
        {"shape": "random-walk"} | form | ({"last": len(lines) - 1} if pattern.special < 0 else {})
    )


def logits(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    """A code at the youngest age repeats the 0 before it."""
    given = [age for age, line in enumerate(lines) if line.value > CODE]
    first = next((age for age in given if age >= pattern.youngest), None)
    if first is None:
        raise reader.file.error(
            f"the {pattern.name} selects no age. Give at least one of its lines a value above "
            "-999.",
            pattern.line,
        )
    values = _carried(reader, lines, 0)
    values[: given[0]] = [line.value for line in lines[: given[0]]]
    return {"shape": "logits", "logits": values} | ({"first": first} if first else {})


def by_sex(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    """Patterns 44 and 45: steps or logits for each sex, from a first age."""
    is_walk, count, start = pattern.number == 44, pattern.special, 2 + pattern.sexes
    shape, key = ("random-walk", "steps") if is_walk else ("logits", "logits")
    first = int(pattern.edge(reader.file, lines[0].value, "the first age", lines[0].line))
    last = first + count - (not is_walk)
    if last >= len(pattern.edges):
        raise reader.file.error(
            f"the ages of the {pattern.name} run past the oldest age. Lower its first age, or its "
            "number of ages.",
            pattern.line,
        )
    form: Document = {"shape": shape, "scale_over": scale_over(reader, pattern, lines[1:])}
    form |= {"first": first} if first else {}
    _notice_long_span(reader, pattern, form, last)
    females, males = lines[start : start + count], lines[start + count :]
    own = {key: _carried(reader, females, first)}
    if pattern.sexes == 1 or pattern.male_option in (1, 2):  # a dogleg replaces the males' curve
        return form | own
    values = _carried(reader, males, first, females)
    return form | own | {"male": form | {key: values, "log_scale": reader.entry(lines[3])}}


def _notice_long_span(reader: ParameterReader, pattern: Pattern, form: Document, last: int) -> None:
    if form.get("scale_over", [0, 0])[1] > last:
        reader.file.notice(
            f"the {pattern.name} is scaled over ages past {last}, which is the last age that has a "
            "parameter. For those ages SS3 uses numbers that are not part of the curve. We use the "
            f"curve, so the two differ. End the range at age {last} to avoid this.",
            pattern.line,
        )
