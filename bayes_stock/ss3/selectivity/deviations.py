"""Deviations of selectivity by year and bin, which SS3 calls 2D autoregression."""

from collections.abc import Collection, Iterator

import numpy as np

from bayes_stock.scenario.age.limits import MAX_ARRAY_SIZE, MAX_YEARS
from bayes_stock.ss3.cursor import Row
from bayes_stock.ss3.lines import Document
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.selectivity.patterns import Pattern

BEYOND = {0: "none", 1: "nearest", 3: "mean"}


def read_deviations(
    reader: ParameterReader, patterns: list[Pattern], years_with_data: Collection[int]
) -> Iterator[tuple[Pattern, Document]]:
    """Each curve that has deviations, and their table. `patterns` has those by length first."""
    file, fleets, seen = reader.file, len(patterns) // 2, set()
    if file.integer("the switch for 2D autoregressive selectivity") <= 0:
        return
    while (row := file.row(11, "a fleet's 2D autoregression")).values[0] >= 0:
        fleet = file.whole(row.values[0], "the fleet", 1, fleets, row.line)
        axis = file.whole(row.values[7], "the switch for length or age", 1, 2, row.line)
        pattern = patterns[(axis - 1) * fleets + fleet - 1]
        if pattern in seen:
            file.fault(
                f"the {pattern.name} already has deviations. Remove one of its two rows.", row.line
            )
        seen.add(pattern)
        yield pattern, _table(reader, pattern, row, years_with_data)


def _table(
    reader: ParameterReader, pattern: Pattern, row: Row, years_with_data: Collection[int]
) -> Document:
    file, timeline, of = reader.file, reader.timeline, f"of the deviations in the {pattern.name}"
    _, first_year, last_year, low, high, last_sd, with_rho, _, phase, *beyond = map(int, row.values)
    first, last = (
        pattern.edge(file, end, "a bin with deviations", row.line) for end in (low, high)
    )
    years, bins = last_year - first_year + 1, high - low + 1
    if not (0 < years <= MAX_YEARS and 0 < years * bins <= MAX_ARRAY_SIZE // 100):
        raise file.error(
            f"the years and the bins {of} must be in rising order, with at most {MAX_YEARS} years "
            f"and {MAX_ARRAY_SIZE // 100:,} deviations in all. Correct this row.",
            row.line,
        )
    keys: Document = {"years": [first_year, last_year], "first": first, "last": last}
    needed = first_year > timeline.first_year, last_year < timeline.last_year
    for key, code, used in zip(("before", "after"), beyond, needed, strict=True):
        if used and code not in BEYOND:
            file.fault(f"the rule for the years {key} those {of} must be 0, 1 or 3.", row.line)
        keys[key] = BEYOND.get(code, "none")

    count = min(max(last_sd, low), high) - low + 1
    lines = [reader.read("selparm", f"SD {i + 1} {of}", width=7) for i in range(count)]
    keys["sd"] = [reader.entry(line) for line in lines]
    for axis in ("year", "bin") if with_rho == 1 else ():
        line = reader.read("selparm", f"the correlation between {axis}s {of}", width=7)
        keys[f"{axis}_correlation"] = reader.changed(line, phase=-1).value
    if with_rho == 1 and count > 1:
        file.notice(
            f"because there are several SDs, the correlations {of} only add a constant to the "
            "likelihood, as in SS3.",
            row.line,
        )
    values = np.reshape(reader.next_deviations(years * bins) or np.zeros(years * bins), (years, -1))
    reader.deviation_vectors.append(None)
    estimate = reader.active(phase)
    return keys | {
        "density": "stock-synthesis",
        "years_with_data": sum(first_year <= year <= last_year for year in years_with_data),
        "estimate": estimate,
        "phase": reader.phase_number(phase) if estimate else 1,
        "values": values.tolist() if values.any() else [],
    }
