"""The data file's morph compositions, which count the fish of each growth pattern."""

from typing import Any

from bayes_stock.scenario.age.limits import MAX_PATTERNS
from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.layout import pattern_name
from bayes_stock.ss3.observations.calendar import Kind, table_of
from bayes_stock.ss3.observations.reading import Observations

KIND = Kind("pattern_counts", "morph compositions", share=None, once=True)


def read_pattern_counts(file: Cursor, into: Observations, fleets: dict[str, dict[str, Any]]) -> int:
    """Adds their table, and returns how many patterns each has."""
    file.mark("data.pattern_counts")
    if not file.integer("the switch for morph compositions"):
        return 0
    count, records = file.count("the number of morph compositions"), []
    patterns = file.integer("the number of morphs", 1, MAX_PATTERNS)
    constant = file.number("the constant that is added to morph compositions")
    rows = [file.row(5 + patterns, "a morph composition") for _ in range(count)]
    for row in into.calendar.fitted(rows, KIND):
        _, size, *counts = row.values
        if min(size, *counts) < 0 or not any(counts):
            file.fault(
                "a morph composition must have some fish, and cannot have a negative number. "
                "Correct or remove this row.",
                row.line,
            )
        fleets[row.fleet][KIND.table] = {"added_constant": constant}
        # SS3 reads the partition, but always takes the retained fish.
        sample = into.calendar.when(row) | {"part": "retained", "sample_size": size}
        records += [
            sample | {"pattern": pattern_name(number), "count": fish}
            for number, fish in enumerate(counts, start=1)
        ]
    if (table := table_of(records)) is not None:
        into.tables[KIND.table] = table
    return patterns if records else 0
