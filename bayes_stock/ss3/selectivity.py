"""The control file's selectivity, and the Dirichlet parameters that follow it."""

from dataclasses import dataclass

from bayes_stock.scenario.age.fleets import SAMPLES
from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.layout import Layout
from bayes_stock.ss3.parameters import Document, Entry, Line, ParameterReader

_DOUBLE_NORMAL = ["peak", "top_logit", "ascending_log_width", "descending_log_width"]
_DOGLEG = ["position", "at_first", "at_position", "at_last"]
_OFFSETS = {
    "logistic": ["inflection", "width", "scale"],
    "double-normal": ["peak", "ascending", "descending", "end", "scale"],
}
_UNUSED = -999  # at or below it, a double normal's end is a code and not a level
_NO_SLOPE = 0.99e30  # from here up, a spline's end is left free

# By pattern: our shape, and the fixed number of its parameters.
_BY_LENGTH = {
    0: ("flat", 0),
    1: ("logistic", 2),
    2: ("double-normal", 6),
    5: ("mirror", 2),
    11: ("range", 2),
    15: ("mirror", 0),
    24: ("double-normal", 6),
    27: ("spline", 3),
}
_BY_AGE = {
    0: ("flat", 0),
    10: ("range", 0),
    11: ("range", 2),
    12: ("logistic", 2),
    15: ("mirror", 0),
    17: ("random-walk", 1),
    20: ("double-normal", 6),
    27: ("spline", 3),
}
# By pattern: its name, its fixed number of parameters, and how many more for each special unit.
_OTHERS = {
    6: ("non-parametric", 2, 1),
    8: ("double logistic", 8, 0),
    9: ("simple double logistic", 6, 0),
    13: ("double logistic", 8, 0),
    14: ("a parameter for each age", 0, 0),
    16: ("Coleraine's Gaussian", 2, 0),
    18: ("double logistic", 8, 0),
    19: ("simple double logistic", 6, 0),
    21: ("non-parametric", 0, 2),
    22: ("CASAL's double normal", 4, 0),
    23: ("a double normal that may pass 1", 6, 0),
    25: ("exponential-logistic", 3, 0),
    26: ("exponential-logistic", 3, 0),
    41: ("a rescaled random walk", 3, 1),
    42: ("a rescaled cubic spline", 5, 2),
    43: ("rescaled non-parametric", 4, 1),
    44: ("a random walk by sex", 0, 0),
    45: ("a parameter for each age and sex", 0, 0),
}
_RETENTION_LINES = {1: 4, 2: 8, 4: 11}


@dataclass(frozen=True)
class _Pattern:
    fleet: str
    by_length: bool
    number: int
    youngest: int
    retention: int
    sexes: int
    special: int
    line: int

    @property
    def key(self) -> str:
        return "length_selectivity" if self.by_length else "age_selectivity"

    @property
    def shape(self) -> str | None:
        return (_BY_LENGTH if self.by_length else _BY_AGE).get(self.number, (None, 0))[0]


def read_selectivity(reader: ParameterReader, data: Data) -> list[Line]:
    """Reads each fleet's selectivity into `data.fleets`, and returns the Dirichlet parameters."""
    file, layout = reader.file, data.layout
    patterns = [
        _read_pattern(file, fleet.name, by_length)
        for by_length in (True, False)
        for fleet in layout.fleets
    ]
    lines: list[Line] = []
    for pattern in patterns:
        name = f"{pattern.key.replace('_', ' ')} of {pattern.fleet}"
        own, retention, by_sex = (
            [reader.read("selparm", f"{name}, {part} {i + 1}") for i in range(count)]
            for part, count in _line_counts(file, layout, pattern).items()
        )
        lines += own + retention + by_sex
        _refuse_ignored_lengths(file, data, pattern)
        if pattern.shape is not None:
            form = _form(reader, data, pattern, own)
            data.fleets[pattern.fleet][pattern.key] = form | _by_sex(reader, pattern, form, by_sex)
    treatments = (*data.lengths.treatments, *data.ages.treatments)
    count = max([data.size_frequency_parameters, *(t.parameter for t in treatments)])
    dirichlet = [reader.read("selparm", f"Dirichlet parameter {i + 1}") for i in range(count)]
    reader.refuse_varying("selparm", lines + dirichlet)
    _refuse_deviations(reader)
    return dirichlet


def _read_pattern(file: Cursor, fleet: str, by_length: bool) -> _Pattern:
    axis = "length" if by_length else "age"
    row = file.row(4, f"the {axis} selectivity options of {fleet}")
    number, retention, sexes, special = (
        file.whole(value, f"a selectivity option of {fleet}", -1000, 100_000, row.line)
        for value in row.values
    )
    youngest, number = divmod(number, 100) if number >= 100 else (0, number)
    youngest *= not by_length
    pattern = _Pattern(fleet, by_length, number, youngest, retention, sexes, special, row.line)
    if retention:
        file.refuse(f"discards and retention ({fleet})", row.line)
    if pattern.shape is None:
        if number not in _OTHERS:
            raise file.error(f"not supported: {axis} selectivity pattern {number} ({fleet}).")
        name = _OTHERS[number][0]
        file.refuse(f"{axis} selectivity pattern {number} ({name}, {fleet})", row.line)
    return pattern


def _refuse_ignored_lengths(file: Cursor, data: Data, pattern: _Pattern) -> None:
    """SS3 leaves length selectivity out of the samples of a fleet with a special index."""
    if not (pattern.by_length and pattern.number and pattern.fleet in data.special_indices):
        return
    if any(pattern.fleet in set(data.tables[key]["fleet"]) for key in data.tables.keys() & SAMPLES):
        file.refuse(
            f"length selectivity with samples and an index unit of 30 or more ({pattern.fleet})",
            pattern.line,
            "Give the index a survey of its own.",
        )


def _line_counts(file: Cursor, layout: Layout, pattern: _Pattern) -> dict[str, int]:
    number, special = pattern.number, abs(pattern.special)
    if pattern.shape is not None:
        own = (_BY_LENGTH if pattern.by_length else _BY_AGE)[number][1]
        own += {"spline": 2 * special, "random-walk": special or layout.max_age}.get(
            pattern.shape, 0
        )
    elif number in (44, 45):
        own = 2 + layout.sexes * (1 + special)
    elif number == 14:
        own = layout.max_age + 1
    else:
        _, fixed, each = _OTHERS[number]
        own = fixed + each * (special or (layout.max_age if number == 41 else 0))
    by_sex = 0
    if pattern.sexes > 0:
        has_offsets = pattern.shape == "double-normal" or (number == 1 and pattern.by_length)
        if layout.sexes == 1 or pattern.sexes > 4 or (pattern.sexes > 2 and not has_offsets):
            raise file.error(
                f"male option {pattern.sexes} does not go with this selectivity, or with one sex.",
                pattern.line,
            )
        by_sex = len(_OFFSETS[str(pattern.shape)] if pattern.sexes > 2 else _DOGLEG)
    retention = _RETENTION_LINES.get(pattern.retention, 0)
    return {"parameter": own, "retention": retention, "sex offset": by_sex}


def _form(reader: ParameterReader, data: Data, pattern: _Pattern, lines: list[Line]) -> Document:
    file, layout = reader.file, data.layout
    edges = data.population_bins if pattern.by_length else tuple(range(layout.max_age + 1))
    form: Document = {"shape": pattern.shape}
    if pattern.shape == "mirror":
        names = [fleet.name for fleet in layout.fleets]
        if not 1 <= pattern.special <= names.index(pattern.fleet):
            raise file.error(f"{pattern.fleet} must mirror an earlier fleet.", pattern.line)
        form["fleet"] = names[pattern.special - 1]
    if pattern.shape in ("mirror", "range"):
        # Bins count from 1 and ages from 0. SS3 takes these from the control file alone.
        first, last = [int(line.initial) - pattern.by_length for line in lines] or [0, len(edges)]
        first = 1 if pattern.number == 10 else max(first, 0)
        last = (
            len(edges) - 1 if last < 0 and pattern.shape == "mirror" else min(last, len(edges) - 1)
        )
        if first > last:
            raise file.error(f"the range of {pattern.fleet} holds no bin.", lines[0].line)
        form |= {"first": edges[first]} if first else {}
        form |= {"last": edges[last]} if last < len(edges) - 1 else {}
        return {"shape": "flat"} if form == {"shape": "range"} else form
    if pattern.shape == "random-walk":
        return form | _random_walk(reader, pattern, layout, lines)
    if pattern.youngest and pattern.shape != "flat":
        form["first"] = pattern.youngest
    if pattern.shape == "logistic":
        form |= {"inflection": reader.entry(lines[0]), "width": reader.entry(lines[1])}
    elif pattern.shape == "double-normal":
        form |= dict(zip(_DOUBLE_NORMAL, map(reader.entry, lines[:4]), strict=True))
        form |= _ends(reader, pattern, edges, *lines[4:])
    elif pattern.shape == "spline":
        form |= _spline(reader, pattern, lines)
    return form


def _spline(reader: ParameterReader, pattern: _Pattern, lines: list[Line]) -> Document:
    (code, *slopes), count = lines[:3], abs(pattern.special)
    knots, values = lines[3 : 3 + count], lines[3 + count :]
    if code.initial % 10:
        reader.file.refuse(
            f"a spline whose knots SS3 is to generate ({pattern.fleet})",
            code.line,
            "control.ss_new has the generated ones: use it, with this code set to 0 (or 10).",
        )
    reader.unused(code, *knots)
    keys = {
        "knots": [line.value for line in knots],
        "log_values": [reader.entry(line) for line in values],
        "zero_below_knots": code.value >= 10,
    }
    ends = zip(("slope_first", "slope_last"), slopes, strict=True)
    return keys | {key: reader.entry(line) for key, line in ends if line.value < _NO_SLOPE}


def _random_walk(
    reader: ParameterReader, pattern: _Pattern, layout: Layout, lines: list[Line]
) -> Document:
    """The first line is age 0's. -1000 leaves the youngest ages out, and -999 repeats a step."""
    first = next((age for age, line in enumerate(lines) if line.value != -1000), None)
    if first is None or len(lines) > layout.max_age + 1:
        raise reader.file.error(f"the ages of {pattern.fleet}'s walk do not fit.", pattern.line)
    reader.unused(lines[0], *(line for line in lines[1:] if line.value <= _UNUSED))
    steps: list[Entry] = []
    latest: Entry = 0.0
    for line in lines[1:]:
        steps.append(reader.entry(line) if line.value > _UNUSED else latest)
        if line.value > _UNUSED:
            path = f"fleet.{pattern.fleet}.{pattern.key}.steps.{len(steps) - 1}"
            latest = {"same_as": path} if reader.estimated(line) else line.value
    keys: Document = {"steps": steps} | ({"first": first} if first else {})
    return keys | ({"last": len(steps)} if pattern.special < 0 else {})


def _ends(
    reader: ParameterReader, pattern: _Pattern, edges: tuple[float, ...], start: Line, end: Line
) -> Document:
    """A double normal's end levels or, below -1000, the bins at which it is cut."""
    keys: Document = {"unscaled_end": pattern.number == 2}
    first = -1001 - int(start.value) + (not pattern.by_length)
    last = -1000 - int(end.value) - pattern.by_length
    for line, level, cut, position in (
        (start, "start_logit", "first", first),
        (end, "end_logit", "last", last),
    ):
        if line.value > _UNUSED:
            keys[level] = reader.entry(line)
            continue
        reader.unused(line)
        if line.value < -1000:
            position = reader.file.whole(position, "the bin", 0, len(edges) - 1, line.line)
            keys[cut] = edges[position]
    return keys


def _by_sex(
    reader: ParameterReader, pattern: _Pattern, form: Document, lines: list[Line]
) -> Document:
    if not lines:
        return {}
    if pattern.shape == "mirror":
        if not pattern.by_length:
            reader.file.refuse(f"a sex offset to a mirror ({pattern.fleet})", pattern.line)
        reader.unused(*lines)
        return {}
    table, keys = ("offset", _OFFSETS[form["shape"]]) if pattern.sexes > 2 else ("dogleg", _DOGLEG)
    named = dict(zip(keys, lines, strict=True))
    if "end" in named and "end_logit" not in form:
        reader.unused(named.pop("end"))
    sex = "male" if pattern.sexes % 2 else "female"
    return {table: {"sex": sex} | {key: reader.entry(line) for key, line in named.items()}}


def _refuse_deviations(reader: ParameterReader) -> None:
    file = reader.file
    if file.integer("the switch for 2D autoregressive selectivity") <= 0:
        return
    while (row := file.row(11, "a fleet's 2D autoregression")).values[0] >= 0:
        file.refuse("semi-parametric selectivity (2D autoregressive deviations)", row.line)
        youngest, oldest, last_sigma, with_rho = map(int, row.values[3:7])
        count = min(max(last_sigma, youngest), oldest) - youngest + 1 + 2 * (with_rho == 1)
        for _ in range(count):
            reader.read("selparm", "the 2D autoregression", width=7)
