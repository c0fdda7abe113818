"""The data file's discards."""

import math
from typing import Any

import pandas as pd

from bayes_stock.ss3.cursor import Cursor, Row
from bayes_stock.ss3.observations.calendar import Calendar, Kind, table_of

KIND = Kind("discards", "discards", share=1, once=True)
DISTRIBUTIONS = {0: "normal", -1: "normal", -2: "lognormal", -3: "truncated-normal"}
WITH_SE = (-1, -2)  # the other error types have a CV
_LEAST_ERROR = 0.001


def read_discards(
    file: Cursor, calendar: Calendar, fleets: dict[str, dict[str, Any]]
) -> pd.DataFrame | None:
    layout, count = calendar.layout, file.count("the number of fleets with discards")
    if not count:
        return None
    codes = {fleet.name: (1, 0) for fleet in layout.fleets}
    for _ in range(count):
        setup = file.row(3, "a fleet's unit and error of discards")
        name = layout.fleet(file, setup.values[0], setup.line).name
        error = file.whole(setup.values[2], "the error type of discards", -3, 10**6, setup.line)
        codes[name] = int(setup.values[1]), error
    # A negative discard marks a row as a negative fleet does.
    rows = [
        Row((*row.values[:2], -abs(row.values[2]), *row.values[3:]), row.line)
        if row.values[3] < 0
        else row
        for row in file.rows(5, "a discard observation")
    ]
    records = []
    for row in calendar.fitted(rows, KIND):
        (unit, error), (value, spread) = codes[row.fleet], row.values
        if spread < 0 or (value == 0 and DISTRIBUTIONS.get(error) == "lognormal"):
            problem = (
                "the error of a discard cannot be negative, and a discard with lognormal errors "
                "cannot be 0. Correct this row."
            )
            file.fault(problem, row.line)
        keys: dict[str, Any] = {"distribution": DISTRIBUTIONS.get(error, "student-t")}
        keys |= {"degrees_of_freedom": error} if error > 0 else {}
        keys |= {"unit": "fraction" if unit == 2 else "numbers"} if unit in (2, 3) else {}
        fleets[row.fleet]["discards"] = keys
        errors = {"cv": math.nan, "se": math.nan}
        errors["se" if error in WITH_SE else "cv"] = spread or _LEAST_ERROR
        when = calendar.when(row) | ({"season": row.season} if layout.seasons > 1 else {})
        del when["month"]
        records.append(when | {"discard": value} | errors)
    return table_of(records)


def cost_without_catch(keys: dict[str, Any], row: pd.Series, log_sd_terms: float) -> float:
    """What SS3 counts for a discard in a season with no catch, of which it expects -1."""
    if keys["distribution"] not in ("normal", "student-t"):
        return math.nan
    se = row["se"] if pd.notna(row.get("se")) else row["cv"] * row["discard"]
    sd = max(se + keys.get("added_se", 0.0), _LEAST_ERROR)
    square, freedom = ((row["discard"] + 1) / sd) ** 2, keys.get("degrees_of_freedom")
    misfit = (freedom + 1) * math.log1p(square / freedom) if freedom else square
    return keys.get("weight", 1.0) * (misfit / 2 + log_sd_terms * math.log(sd))
