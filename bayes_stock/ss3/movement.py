"""Movement between areas, from its definitions and its parameter lines."""

import math

from bayes_stock.scenario.age.seasons import durations, season_of, time_of_month
from bayes_stock.ss3.layout import Layout, area_name, pattern_name
from bayes_stock.ss3.lines import Document, Entry, Line
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.structure import Structure

AS_FIRST, AS_YOUNG = -9999, -9998  # in place of a value


def movement_keys(
    reader: ParameterReader, layout: Layout, structure: Structure, lines: list[Line]
) -> list[Document]:
    """There are two lines for each movement: at its young age and at its old one."""
    rows, moves = structure.movements, []
    latest = {row.values[:4]: i for i, row in enumerate(rows)}
    paths: dict[int, str] = {}

    def entry(position: int, path: str) -> Entry:
        source = position % 2 if lines[position].value == AS_FIRST else position
        if source % 2 and lines[source].value == AS_YOUNG:
            source = position - 1
            source = 0 if lines[source].value == AS_FIRST else source
        if source in paths:
            return {"same_as": paths[source]}
        paths[source] = path
        return reader.entry(lines[source])

    for number in sorted(latest.values()):
        season, pattern, origin, destination = map(int, rows[number].values[:4])
        move: Document = {"origin": area_name(origin), "destination": area_name(destination)}
        move |= {"season": season} if layout.seasons > 1 else {}
        move |= {"pattern": pattern_name(pattern)} if structure.patterns > 1 else {}
        name = f"{origin} to {destination}" + f", season {season}" * (layout.seasons > 1)
        name += f", pattern {pattern}" * (structure.patterns > 1)
        young, old = rows[number].values[4:]
        if young % 1 or old % 1 or young < 0:
            reader.file.fault(
                "the two ages of a movement must be whole numbers, and must not be negative. "
                "Correct them.",
                rows[number].line,
            )
        moves.append(
            {"name": name}
            | move
            | {
                "first_age": first_moving_age(layout, structure, season - 1, pattern),
                "log_odds": entry(2 * number, f"movement.{name}.log_odds"),
                "log_odds_old": entry(2 * number + 1, f"movement.{name}.log_odds_old"),
                "ages": [int(young), int(max(young, old))],
            }
        )
    reader.unused(*(line for i, line in enumerate(lines) if i not in paths))
    return moves


def first_moving_age(layout: Layout, structure: Structure, season: int, pattern: int) -> int:
    """The first age that is old enough in the season's last subseason, as SS3 finds it.

    It looks at the last of the pattern's times of settlement that share a season with its first.
    """
    months, timings = layout.months, {e.timing for e in structure.events if e.pattern == pattern}
    own = [timing for timing in structure.timings if timing in timings]
    month, age = [t for t in own if season_of(months, t[0])[0] == season_of(months, own[0][0])[0]][
        -1
    ]
    shares = durations(months) / durations(months).sum()
    now = shares[:season].sum() + shares[season] * (1 - 1 / layout.subseasons)
    if structure.first_moving_age <= 0:
        return 0
    return max(
        math.ceil(structure.first_moving_age + age + time_of_month(months, month) - now - 1e-9), 0
    )
