"""The patterns of selectivity that have a fixed number of parameters."""

from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.selectivity.patterns import CODE, Pattern, entries
from bayes_stock.ss3.yearly import yearly_values

DOME = "peak top_logit ascending_log_width descending_log_width"


def flat(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    return {"shape": "flat"}


def all_but_age_0(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    return {"shape": "range", "first": 1}


def bin_range(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    keys = _range(reader, pattern, lines, open_ended=False)
    return {"shape": "range" if keys else "flat"} | keys


def mirror(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    if not 1 <= pattern.special <= pattern.fleets.index(pattern.fleet):
        raise reader.file.error(
            f"{pattern.fleet} must mirror an earlier fleet. Give that fleet's number as the last "
            "value of this line.",
            pattern.line,
        )
    form = {"shape": "mirror", "fleet": pattern.fleets[pattern.special - 1]}
    return form | (_range(reader, pattern, lines, open_ended=True) if lines else {})


def _range(
    reader: ParameterReader, pattern: Pattern, lines: list[Line], open_ended: bool
) -> Document:
    """SS3 takes the bins from the control file alone, and drops their priors and phases."""
    reader.without_prior(*lines)
    (first, last), end = (pattern.position(line.initial) for line in lines), len(pattern.edges) - 1
    first, last = max(first, 0), end if last < 0 and open_ended else min(last, end)
    if first > last:
        raise reader.file.error(
            f"the range of the {pattern.name} contains no bin. Correct its first or last bin.",
            lines[0].line,
        )
    keys = {"first": pattern.edges[first]} if first else {}
    return keys | ({"last": pattern.edges[last]} if last < end else {})


def logistic(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    return (
        {"shape": "logistic"} | entries(reader, "inflection width", lines) | pattern.from_youngest
    )


def double_normal(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    """Each end has a level, or none from -999 down, or below -1000 a bin at which it is cut."""
    form = {"shape": "double-normal", "unscaled_end": pattern.number == 2}
    form |= entries(reader, DOME, lines)
    if pattern.youngest:
        form |= pattern.from_youngest | {"floor": 0.0}
    ends = ("start_logit", "end_level" if pattern.number == 23 else "end_logit")
    for line, level, cut in zip(lines[4:], ends, ("first", "last"), strict=True):
        values = [(whole := line.whole or line).value, *yearly_values(reader.timeline, whole)]
        # Where codes and levels lie far apart, one curve serves all years that have no cut.
        apart = min((value for value in values if value > CODE), default=CODE) > CODE / 2
        if line.value > CODE or (apart and line.value >= -1000):
            form[level] = reader.entry(line)
            if apart and min(values) <= CODE:  # halfway, as a start on its bound is moved a little
                form["free_below"] = CODE / 2
        elif line.value < -1000:
            form[cut] = pattern.edge(
                reader.file, -1000 - int(line.value), f"the {cut} bin", line.line
            )
            if cut == "first":
                form.pop("floor", None)
    return form


def sharp_double_normal(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    return {"shape": "sharp-double-normal"} | entries(reader, DOME, lines)


def half_normal(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    keys = entries(reader, "peak_logit ascending_log_width", lines)
    return {"shape": "half-normal"} | keys | pattern.from_youngest


def exponential_logistic(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    keys = entries(reader, "slope peak_fraction dome", lines)
    return {"shape": "exponential-logistic"} | keys | pattern.from_youngest


def double_logistic(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    slope = "log_slope" if pattern.by_length else "slope"
    keys = (
        f"peak start_level ascending_logit ascending_{slope} "
        f"end_logit descending_logit descending_{slope} top_width"
    )
    form = {"shape": "double-logistic"} | entries(reader, keys, lines) | pattern.from_youngest
    form |= {"joins": "sharp"} if pattern.number == 13 else {}
    return form | ({"ends_at": "oldest-fish"} if pattern.by_length and pattern.special else {})


def logistic_product(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    keys = "ascending_inflection ascending_slope descending_inflection descending_slope"
    first, is_offset = (line.value for line in lines[4:])
    if is_offset not in (0, 1):
        reader.file.fault(f"{lines[5].name} is a switch. Set it to 0 or 1.", lines[5].line)
    form = {"shape": "logistic-product", "descending_is_offset": is_offset == 1}
    if pattern.position(first) > 0:
        form["first"] = pattern.edge(reader.file, first, "the first bin", lines[4].line)
    return form | entries(reader, keys, lines)
