"""The data file's mean body weights and lengths, and its mean sizes at age."""

from typing import Any

import pandas as pd

from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.observations.calendar import Calendar, Kind, table_of
from bayes_stock.ss3.observations.compositions import AgeingError, Bins, error_name

BODY = Kind("mean_sizes", "mean body size", share=None, part=0)
AT_AGE = Kind(
    "size_at_age",
    "mean size at age",
    share=3,
    part=1,
    alike=lambda row: row.values[2] > 0,
    unlike="would average lengths with weights, because its ageing error has the other sign",
)
_WEIGHT = 2


def read_mean_sizes(
    file: Cursor, calendar: Calendar, fleets: dict[str, dict[str, Any]]
) -> pd.DataFrame | None:
    if file.integer("the switch for mean body size") <= 0:
        return None
    freedom, records = file.number("the degrees of freedom of mean body size"), []
    for row in calendar.fitted(file.rows(7, "a mean body size"), BODY):
        _, kind, mean, cv = row.values
        if mean <= 0 or cv < 0:
            file.fault(
                "a mean body size must be positive, and its CV cannot be negative. Correct this "
                "row.",
                row.line,
            )
        fleets[row.fleet]["mean_sizes"] = {"degrees_of_freedom": freedom}
        measure = "weight" if int(kind) == _WEIGHT else "length"
        records.append(
            calendar.when(row) | {"part": row.part, "measure": measure, "mean": mean, "cv": cv}
        )
    return table_of(records)


def read_size_at_age(
    file: Cursor, calendar: Calendar, bins: Bins, errors: tuple[AgeingError, ...]
) -> pd.DataFrame | None:
    if file.integer("the switch for mean size at age") <= 0:
        return None
    layout = calendar.layout
    width = layout.sexes * len(bins)
    samples = calendar.fitted(file.rows(7 + 2 * width, f"mean sizes at {len(bins)} ages"), AT_AGE)
    pooled = [sample.line for sample in samples if sample.values[0] == 0 and layout.sexes == 2]
    if pooled:
        file.notice(
            "mean sizes with sex code 0 are compared with the sizes of females, as in SS3.",
            pooled[0],
        )
    sexes = ("female", "male") if layout.sexes == 2 else ("pooled",)
    cells = [(sex, age) for sex in sexes for age in bins]
    records = []
    for sample in samples:
        error, means, sizes = sample.values[2], sample.values[4:][:width], sample.values[-width:]
        shared = calendar.when(sample) | {
            "part": sample.part,
            "ageing_error": error_name(file, abs(error), errors, sample.line),
            "measure": "length" if error > 0 else "weight",
        }
        records += [
            shared | {"sex": sex, "age": age, "mean": mean, "sample_size": size}
            for (sex, age), mean, size in zip(cells, means, sizes, strict=False)
            if mean > 0 and size > 0
        ]
    calendar.describe_members(
        AT_AGE,
        lambda row: {"ageing_error": error_name(file, abs(row.values[2]), errors, row.line)},
    )
    return table_of(records)
