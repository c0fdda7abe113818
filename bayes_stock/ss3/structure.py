"""The head of the control file: growth patterns, platoons, settlements and movement."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bayes_stock.scenario.age.limits import MAX_PATTERNS, MAX_SETTLEMENTS
from bayes_stock.ss3.cursor import Cursor, Row
from bayes_stock.ss3.layout import Layout, area_name, pattern_name
from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.parameters import ParameterReader

BY_FACTOR, BY_EVENT = 2, 3  # the methods of distributing recruits that have parameters
_OLDEST_SETTLEMENT = 10
USUAL_PLATOONS = {3: (0.15, 0.7, 0.15), 5: (0.031, 0.237, 0.464, 0.237, 0.031)}


class Event(NamedTuple):
    """One line of settlement."""

    pattern: int
    month: float
    area: int
    age: int

    @property
    def timing(self) -> tuple[float, int]:
        return self.month, self.age


@dataclass(frozen=True)
class Structure:
    given_weights: bool
    patterns: int
    platoons: Document | None  # its `sd_ratio` is negative if a parameter line holds it
    method: int
    events: list[Event]
    distribution_lines: int
    first_moving_age: float
    movements: list[Row]

    @property
    def timings(self) -> list[tuple[float, int]]:
        """The distinct months and ages of settlement."""
        return list(dict.fromkeys(event.timing for event in self.events))

    @property
    def platoon_lines(self) -> int:
        return int(self.platoons is not None and self.platoons["sd_ratio"] < 0)


def read_structure(file: Cursor, layout: Layout) -> Structure:
    given_weights = file.integer("the switch for wtatage.ss") > 0
    file.findings.places["weight at age file"] = file.place()
    file.mark("growth_pattern", "platoons")
    patterns = file.integer("the number of growth patterns", 1, MAX_PATTERNS)
    platoons = _read_platoons(file)
    file.mark("model.settlements", "area")
    method = file.integer("the method of distributing recruits", 2, 4)
    file.number("the scope of the stock-recruit curve")
    count = file.integer("the number of settlements", 0, MAX_SETTLEMENTS * patterns * layout.areas)
    if count > 1 and method not in (BY_FACTOR, BY_EVENT):
        file.fault("method 4 of distributing recruits allows only one settlement. Choose method 3.")
    file.number("the unused settlement option")
    events = [_read_event(file, layout, patterns) for _ in range(count)] or [Event(1, 1.0, 1, 0)]
    if method not in (BY_FACTOR, BY_EVENT) and (events[0].area, events[0].pattern) != (1, 1):
        file.fault(
            "method 4 settles all recruits in area 1 and growth pattern 1, but this settlement "
            "names others. Choose method 3."
        )
    for pattern in sorted(set(range(1, patterns + 1)) - {event.pattern for event in events}):
        file.fault(
            f"growth pattern {pattern} has no settlement. Add a settlement, or remove the pattern."
        )
    file.mark("movement")
    first_age, movements = 0.0, []
    if layout.areas > 1 and (moves := file.count("the number of movements")):
        first_age = file.number("the first age that moves")
        movements = [_read_movement(file, layout, patterns) for _ in range(moves)]
    timings = len({event.timing for event in events})
    lines = {BY_FACTOR: patterns + layout.areas + timings, BY_EVENT: count}.get(method, 0)
    return Structure(given_weights, patterns, platoons, method, events, lines, first_age, movements)


def _read_platoons(file: Cursor) -> Document | None:
    if (count := file.integer("the number of platoons", 1, 5)) == 1:
        return None
    if count not in USUAL_PLATOONS:
        raise file.error(f"the number of platoons must be 1, 3 or 5, but is {count}.")
    ratio, *shares = file.numbers(1 + count, "the platoon settings")
    return {"sd_ratio": ratio, "shares": list(USUAL_PLATOONS[count]) if shares[0] < 0 else shares}


def _read_event(file: Cursor, layout: Layout, patterns: int) -> Event:
    pattern = file.integer("a settlement's growth pattern", 1, patterns)
    month = file.number("a settlement's month")
    if not 1 <= month < 13:
        raise file.error(f"a settlement's month must be from 1 to under 13, but is {month:g}.")
    area = file.integer("a settlement's area", 1, layout.areas)
    return Event(pattern, month, area, file.integer("a settlement's age", 0, _OLDEST_SETTLEMENT))


def _read_movement(file: Cursor, layout: Layout, patterns: int) -> Row:
    row = file.row(6, "a movement")
    limits = {"season": layout.seasons, "growth pattern": patterns}
    limits |= dict.fromkeys(("source area", "destination area"), layout.areas)
    for value, (what, highest) in zip(row.values, limits.items(), strict=False):
        file.whole(value, f"a movement's {what}", 1, highest, row.line)
    return row


def distribution_keys(
    reader: ParameterReader,
    layout: Layout,
    structure: Structure,
    lines: list[Line],
    fractions: list[Line],
) -> Document:
    """`[model]`'s settlements, the areas and the patterns, from the lines of their shares."""
    timings, patterns = structure.timings, structure.patterns
    events = list(dict.fromkeys(structure.events))
    areas: list[Document] = [{"name": area_name(i + 1)} for i in range(layout.areas)]
    of_pattern: list[Document] = [{"name": pattern_name(i + 1)} for i in range(patterns)]
    settlements: list[Document] = [
        {"month": event.month, "age": event.age}
        | ({"area": area_name(event.area)} if layout.areas > 1 else {})
        | ({"pattern": pattern_name(event.pattern)} if patterns > 1 else {})
        for event in events
    ]
    # By line, the tables that take it as their log share. A factor with one level has no effect.
    takers: dict[int, list[Document]] = {}
    if structure.method == BY_EVENT and len(events) > 1:
        latest = {event: i for i, event in enumerate(structure.events)}
        takers = {latest[event]: [own] for event, own in zip(events, settlements, strict=True)}
    elif structure.method == BY_FACTOR:
        settled = sorted({event.area - 1 for event in events})
        takers |= {i: [of_pattern[i]] for i in range(patterns) if patterns > 1}
        takers |= {patterns + i: [areas[i]] for i in settled if len(settled) > 1}
        for event, own in zip(events, settlements, strict=True) if len(timings) > 1 else ():
            takers.setdefault(patterns + layout.areas + timings.index(event.timing), []).append(own)
    reader.unused(*(line for i, line in enumerate(lines) if i not in takers))
    shifts = _one_sex_shifts(reader, fractions) if layout.sexes == 1 else []
    for position, (first, *others) in takers.items():
        line = lines[position]
        if shifts and structure.method == BY_FACTOR and position < patterns:
            line = _shifted(reader, line, shifts[position])
        first["log_share"] = reader.entry(line)
        for other in others:
            other["log_share"] = {
                "same_as": f"model.settlements.{settlements.index(first)}.log_share"
            }
    if structure.method == BY_EVENT:
        for pattern, shift in zip(of_pattern, shifts, strict=False):
            pattern["log_share"] = shift

    (month, age), *_ = timings
    plain = len(events) == 1 and layout.areas == 1 and age <= 1
    model = (
        {"settlement_month": month, "settlement_age": age}
        if plain
        else {"settlements": settlements}
    )
    tables = {"area": areas, "growth_pattern": of_pattern}
    return {"model": model} | {key: entries for key, entries in tables.items() if len(entries) > 1}


def _one_sex_shifts(reader: ParameterReader, fractions: list[Line]) -> list[float]:
    """With one sex, SS3 still multiplies each pattern's recruits by its fraction of females."""
    for line in fractions if len(fractions) > 1 else ():
        if reader.estimated(line) or line.varies or line.value <= 0:
            reader.file.fault(
                "with one sex, SS3 multiplies this growth pattern's share of the recruits by this "
                "fraction of females. Fix the fraction at a value above 0, and estimate or vary "
                "the distribution of recruits instead.",
                line.line,
            )
            return []
    values = [line.value for line in fractions]
    return [math.log(value / values[0]) for value in values] if len(set(values)) > 1 else []


def _shifted(reader: ParameterReader, line: Line, shift: float) -> Line:
    if shift and (line.varies or line.prior_type in (3, 4, 5)):
        reader.file.fault(
            "with one sex, SS3 multiplies this share by its pattern's fraction of females. Give "
            "all patterns the same fraction, or choose method 3 of distributing recruits.",
            line.line,
        )
    return line.shifted(shift)
