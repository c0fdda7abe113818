"""The data file's indices."""

from collections import Counter, defaultdict
from typing import Any

import pandas as pd

from bayes_stock.ss3.cursor import Cursor, Row
from bayes_stock.ss3.observations.calendar import Calendar, Kind, Observation, table_of

KIND = Kind("index", "indices", share=1, once=True)
NORMAL, _UNFITTED = -1, -2
UNITS = {
    0: "numbers",
    1: "weight",
    2: "effort",
    30: "spawning-output",
    31: "recruitment-multiplier",
    32: "spawning-output-times-multiplier",
    33: "recruits",
    34: "depletion",
    35: "parameter-deviation",
    36: "recruitment-deviation",
}


def read_indices(
    file: Cursor, units: dict[str, Row], calendar: Calendar, fleets: dict[str, dict[str, Any]]
) -> dict[str, pd.DataFrame | None]:
    by_fleet: dict[str, list[Observation]] = defaultdict(list)
    for observation in calendar.fitted(file.rows(5, "an index observation"), KIND):
        by_fleet[observation.fleet].append(observation)
    columns: dict[str, list[Observation]] = {}
    unusual, normal = [], []
    for name, unit_row in units.items():
        rows = by_fleet[name]
        if not rows or (keys := _keys(file, name, unit_row, rows)) is None:
            continue
        if unit_row.values[2] == NORMAL:
            fleets[name]["normal_index"] = keys
            normal += [calendar.when(o) | {"value": o.values[0], "se": o.values[1]} for o in rows]
            continue
        entries = []
        for column, own in _columns(name, rows, set(fleets)).items():
            month, season = Counter((o.month, o.season) for o in own).most_common(1)[0][0]
            timing = {"month": month or "all-year"}
            timing |= {"season": season} if not month and calendar.layout.seasons > 1 else {}
            entries.append({"name": column} | timing)
            columns[column] = own
            unusual += [
                calendar.when(o) | {"fleet": column}
                for o in own
                if (o.month, o.season) != (month, season) or o.super_period
            ]
        entries[0].pop("name")
        further = {"further_columns": entries[1:]} if len(entries) > 1 else {}
        fleets[name]["index"] = keys | entries[0] | further
    tables: dict[str, pd.DataFrame | None] = {
        key: pd.DataFrame(
            {name: {o.year: o.values[i] for o in own} for name, own in columns.items()}
        )
        .sort_index()
        .rename_axis("year")
        for i, key in enumerate(("index", "index_se"))
        if columns
    }
    return tables | {"index_months": table_of(unusual), "normal_index": table_of(normal)}


def _columns(name: str, rows: list[Observation], taken: set[str]) -> dict[str, list[Observation]]:
    """Series with at most one observation a year. The longest has the fleet's name."""
    if len({row.year for row in rows}) == len(rows):
        return {name: rows}
    series: dict[str, list[Observation]] = defaultdict(list)
    for row in rows:
        label = f"{name} month {int(row.month)}" if row.month else f"{name} season {row.season}"
        while label in taken or any(other.year == row.year for other in series[label]):
            label += "'"
        series[label].append(row)
    longest = max(series, key=lambda label: len(series[label]))
    return {name: series.pop(longest)} | series


def _keys(file: Cursor, name: str, row: Row, rows: list[Observation]) -> dict[str, Any] | None:
    unit, error, line = int(row.values[1]), int(row.values[2]), row.line
    if error == _UNFITTED:
        file.notice(
            f"SS3 does not fit an index with error type -2, so the index of {name} is left out.",
            line,
        )
        return None
    if unit not in UNITS or error < _UNFITTED:
        file.fault(
            f"the index of {name} needs a unit of 0 to 2 or 30 to 36, and an error type of -1 or "
            "more.",
            line,
        )
        return None
    if unit >= 35 and error != NORMAL:
        file.fault(
            f"the index of {name} is of deviations, which can be negative. Give it normal errors "
            "(error type -1).",
            line,
        )
    for observation in rows:
        value, se = observation.values
        if (error != NORMAL and value <= 0) or se < 0:
            file.fault(
                "an index must be positive unless it has normal errors, and its standard error "
                "cannot be negative. Correct this row.",
                observation.line,
            )
    keys: dict[str, Any] = {"unit": UNITS[unit]}
    if error == 1:
        keys["distribution"] = "lognormal-mean"
        file.notice(
            f"the index of {name} has error type 1. We read this as a bias-corrected lognormal, as "
            "recent releases of SS3 do. Older releases read it as Student's t with 1 degree of "
            "freedom.",
            line,
        )
    elif error > 1:
        keys |= {"distribution": "student-t", "degrees_of_freedom": error}
    return keys
