"""The data file's generalised size frequencies."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from bayes_stock.scenario.age.limits import MAX_BINS
from bayes_stock.ss3.cursor import Cursor, Row
from bayes_stock.ss3.observations.calendar import Calendar, Kind, table_of
from bayes_stock.ss3.observations.compositions import Treatment, sample_rows, treatment

SCALES = {1: ("weight", 1.0), 2: ("weight", 0.4536), 3: ("length", 1.0), 4: ("length", 2.54)}
_MOST_METHODS = 200


@dataclass(frozen=True)
class Method:
    keys: dict[str, Any]  # its entry of the scenario's `size_bins`
    treatment: Treatment


def read_size_frequencies(
    file: Cursor, calendar: Calendar
) -> tuple[tuple[Method, ...], pd.DataFrame | None]:
    what = "the number of size-frequency methods"
    first = file.integer(what, -_MOST_METHODS, _MOST_METHODS)
    each = range(file.integer(what, 0, _MOST_METHODS) if first < 0 else first)
    bins = [file.integer("a method's number of size bins", 2, MAX_BINS) for _ in each]
    units = [file.integer("a method's unit", 1, 2) for _ in each]
    scales = [file.integer("a method's scale", 1, 4) for _ in each]
    constants = [file.number("a method's added constant") for _ in each]
    samples = [file.count("a method's number of samples") for _ in each]
    errors, parameters = (
        [file.number(f"a method's {what}") if first == -1 else 0 for _ in each]
        for what in ("error type", "parameter number")
    )
    line, methods = file.line, []
    for i in each:
        own = treatment(file, (-1, constants[i], 0, 0, errors[i], parameters[i], 0), line)
        methods.append(Method(_bins(file, i + 1, bins[i], units[i], scales[i]), own))

    rows, method_of, sexes = [], {}, calendar.layout.sexes
    for method, count in zip(methods, samples, strict=True):
        edges = method.keys["edges"]
        for _ in range(count):
            width = 7 + sexes * len(edges)
            row = file.row(width, f"a size frequency with {len(edges)} bins")
            rows.append(Row(row.values[1:], row.line))
            method_of[row.line] = method
    records = []
    kind = Kind(
        "size_frequencies",
        "size frequencies",
        share=2,
        part=1,
        alike=lambda row: (method_of[row.line].keys["name"], row.values[0] * (sexes == 2)),
        unlike="has another method or sex code, so SS3 would add up bins that differ",
    )
    for sample in calendar.fitted(rows, kind):
        keys, (sex, _, size, *counts) = method_of[sample.line].keys, sample.values
        details = {"size_bins": keys["name"], "sample_size": size}
        code = sex if sexes == 2 else 0
        records += sample_rows(calendar, sample, code, details, counts, keys["edges"])
    if len(set().union(*records)) > MAX_BINS:
        file.fault(
            f"the size frequencies have more than {MAX_BINS} different bins in all, which is the "
            "limit. Use wider bins, or let the methods share their edges.",
            line,
        )
    return tuple(methods), table_of(records)


def _bins(file: Cursor, number: int, count: int, unit: int, scale: int) -> dict[str, Any]:
    """A negative first edge asks for smaller fish to be counted in the first bin."""
    first, *others = file.numbers(count, "the size-frequency bins")
    measure, factor = SCALES[scale]
    edges = [float(f"{edge * factor:.10g}") for edge in (abs(first), *others)]
    if any(high <= low for low, high in pairwise(edges)):
        raise file.error(f"the size-frequency bins must be {count} numbers in rising order.")
    if unit == 1 and measure == "length":
        file.fault(
            "SS3 cannot count weight in bins of length. Change the unit or the scale of method "
            f"{number}."
        )
    return {
        "name": f"method {number}",
        "measure": measure,
        "counted_in": "weight" if unit == 1 else "numbers",
        "edges": edges,
        "smaller_fish": "in-first-bin" if first < 0 else "left-out",
    }
