"""wtatage.ss: empirical weight and fecundity at age, as the scenario's table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_stock.scenario.age.limits import MAX_ARRAY_SIZE
from bayes_stock.scenario.age.seasons import season_of
from bayes_stock.ss3.cursor import END_OF_LIST, Cursor, Row
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.layout import Layout, pattern_name
from bayes_stock.ss3.structure import Structure
from bayes_stock.tables.wording import spans

# In place of a fleet's number. The arrays here start with these three.
KINDS = {-2: "fecundity", -1: "middle", 0: "start"}
_HEADER = 6
_NEVER = 9999  # a year that marks a row as not to be used


def read_weights(
    file: Cursor, data: Data, structure: Structure, males_spawn: bool, ahead: int
) -> pd.DataFrame:
    """The `ahead` years of the forecast have rows only where they differ from the year before."""
    layout, patterns, settlements = data.layout, structure.patterns, len(structure.timings)
    file.mark("data.weight_at_age")
    ages = 1 + file.integer("the oldest age of the weights", 0, 10_000)
    rows = []
    while not file.next_is(END_OF_LIST):
        rows.append(file.row(_HEADER + ages, "a row of weights at age"))
    shape = (
        len(layout.fleets) + 3,
        len(layout.years),
        layout.seasons,
        layout.sexes * patterns * settlements,
    )
    if np.prod(shape) * min(ages, layout.max_age + 1) > MAX_ARRAY_SIZE:
        raise file.error(
            f"fleets × years × seasons × sexes × settlements × ages is above {MAX_ARRAY_SIZE:,}, "
            "which is the limit. Combine some fleets, or lower the oldest age."
        )
    fitted = len(layout.years)
    chosen = _rows_in_force(file, layout, rows, (shape[0], fitted + ahead, *shape[2:]), patterns)
    values = np.array([row.values[_HEADER:] for row in rows]).reshape(-1, ages)
    values = values[:, : layout.max_age + 1]
    for row in np.unique(chosen[chosen >= 0]):
        if (values[row] < 0).any():
            file.fault(
                "a weight or fecundity cannot be negative. Correct this row.", rows[row].line
            )
    _require_years(file, data, chosen[:, :fitted], rows)
    for year in range(fitted, fitted + ahead):
        chosen[:, year] = np.where(chosen[:, year] < 0, chosen[:, year - 1], chosen[:, year])
    repeated = (np.diff(chosen, axis=1) == 0).all(axis=(0, 2, 3))[fitted - 1 :]
    chosen[:, fitted + np.flatnonzero(repeated)] = -1
    records = [
        (*header, *values[row])
        for *header, row in _records(layout, chosen, values, (patterns, settlements), males_spawn)
    ]
    header = ["year", "season", "sex", "pattern", "settlement", "kind", "fleet"]
    table = pd.DataFrame(records, columns=[*header, *map(str, range(values.shape[1]))])
    counts = {"season": layout.seasons, "sex": layout.sexes, "settlement": settlements}
    counts["pattern"] = patterns
    counts["fleet"] = 1 + table["fleet"].notna().any()
    return table.drop(columns=[name for name, count in counts.items() if count == 1])


def _rows_in_force(
    file: Cursor, layout: Layout, rows: list[Row], shape: tuple[int, ...], patterns: int
) -> NDArray[np.int64]:
    """By fleet, year, season and group, the position of the row that applies, or -1.

    A negative year holds from then on, and so does a fleet's last year if it has no negative one.
    A negative season stands for that season of this and all later fleets.
    """
    headers = [tuple(map(int, row.values[:_HEADER])) for row in rows]
    last: dict[int, int] = {}
    for year, *_, fleet in headers:
        last[fleet] = max(last.get(fleet, 0), abs(year) * (abs(year) < _NEVER))
    held = {fleet for year, *_, fleet in headers if -_NEVER < year < 0}
    chosen, skipped = np.full(shape, -1), []
    for number, (year, season, sex, pattern, birth, fleet) in enumerate(headers):
        # SS3 numbers the groups as if every season had a settlement.
        group = ((sex - 1) * patterns + pattern - 1) * layout.seasons + birth - 1
        absent = abs(season) > layout.seasons or sex > layout.sexes or birth > layout.seasons
        if absent or pattern > patterns or fleet > len(layout.fleets):
            skipped.append(rows[number].line)
        elif min(abs(season), sex, pattern, birth) < 1 or fleet < -2 or group >= shape[-1]:
            file.fault(
                "the model does not have this row's season, sex, growth pattern, settlement or "
                "fleet. Correct the row. Note that with several seasons, SS3 can tell the sexes "
                "apart in this file only if each season has a settlement.",
                rows[number].line,
            )
        else:
            first = max(abs(year), layout.first_year)
            holds = year < 0 or (first == last[fleet] and fleet not in held)
            years = slice(
                first - layout.first_year, None if holds else first - layout.first_year + 1
            )
            fleets = slice(fleet + 2, None if season < 0 else fleet + 3)
            chosen[fleets, years, abs(season) - 1, group] = number
    if skipped:
        file.notice(
            f"{len(skipped)} row(s), starting at this line, are for a season, sex or fleet that "
            "the model does not have. They are left out, as in SS3.",
            skipped[0],
        )
    return chosen


def _require_years(file: Cursor, data: Data, chosen: NDArray[np.int64], rows: list[Row]) -> None:
    """SS3 goes on with weights of -9999 where a year is missing."""
    layout, needed = data.layout, np.zeros(chosen.shape, dtype=bool)
    spawning = season_of(layout.months, layout.spawning_month)[0]
    needed[0, :, spawning, : chosen.shape[-1] // layout.sexes] = needed[2, :, 0] = True
    for number, fleet in enumerate(layout.fleets, start=3):
        for year, season, _ in data.catches.steps(layout, fleet.name):
            needed[number, year - layout.first_year, season - 1] |= fleet.catch_unit == 1
        if data.fleets[fleet.name].get("index", {}).get("unit") == "weight":
            observed = np.isin(layout.years, _index_years(data, fleet.name))
            needed[number, observed & (chosen[number] < 0).any(axis=-1).all(axis=-1)] = True
    names = [f"kind '{kind}'" for kind in KINDS.values()] + [f.name for f in layout.fleets]
    for number, missing in enumerate((needed & (chosen < 0)).any(axis=(2, 3))):
        if missing.any():
            years = np.array(layout.years)[missing].tolist()
            own = [row for row in rows if row.values[5] == number - 2]
            before = [row for row in own if abs(row.values[0]) < years[0]]
            file.fault(
                f"fleet {number - 2} ({names[number]}) has no row for {spans(years)}, or none for "
                "one of their seasons or sexes. Add the rows, or make an earlier year negative so "
                "that it holds from then on.",
                (before[-1:] or own or [Row((), file.line)])[0].line,
            )


def _index_years(data: Data, fleet: str) -> list[int]:
    table = data.tables.get("index", pd.DataFrame())
    return table[fleet].dropna().index.tolist() if fleet in table else []


def _records(
    layout: Layout,
    chosen: NDArray[np.int64],
    values: NDArray[np.float64],
    of_sex: tuple[int, int],
    males_spawn: bool,
) -> Iterator[tuple]:
    """Each row's header and position. A fleet has rows only where it differs from mid-season."""
    spawning = season_of(layout.months, layout.spawning_month)[0]
    for year, season, group in np.ndindex(chosen.shape[1:]):
        sex, pattern, settlement = map(int, np.unravel_index(group, (layout.sexes, *of_sex)))
        kind = ("female", "male")[sex], pattern_name(pattern + 1), settlement + 1
        where = (layout.first_year + year, season + 1, *kind)
        fecundity, middle, start, *fleets = chosen[:, year, season, group]
        # What no result of the fit depends on may be missing; the nearest weights serve for it.
        middle = next((row for row in (middle, start, chosen[2, year, 0, group]) if row >= 0), -1)
        if season in (0, spawning * males_spawn) and start >= 0:
            yield *where, "start", None, start
        if season == spawning and sex == 0 and fecundity >= 0:
            yield *where, "fecundity", None, fecundity
        if middle >= 0:
            yield *where, "middle", None, middle
        for fleet, row in zip(layout.fleets, fleets, strict=True):
            if row >= 0 and (values[row] != values[middle]).any():
                yield *where, "catch", fleet.name, row
