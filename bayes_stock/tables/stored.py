"""Reading checked tables again, with nothing left to guess.

The settings that a table was first read with are gone once it is stored, so without these a fleet
named "Total" or errors that rise with their index would be questioned a second time.
"""

from typing import Any

import pandas as pd

from bayes_stock.tables.findings import Findings
from bayes_stock.tables.source import Source, settings_of

# Values that are refused in an index when far above the rest, unless `missing = []` is set.
LARGE_CODES = (999, 9999, 99999, 999999)
_LABELS = ("catch", "catch_se", "index", "index_se", "auxiliary", "auxiliary_se")
_MARK = "bayes_stock.checked"


def stored_entry(label: str, frame: pd.DataFrame, file: str) -> str | dict[str, Any]:
    """The `[data]` entry that reads back exactly what `write_csv` saved of a checked table."""
    # An age-structured model's `catch_se` has a row for each record, not for each year.
    if label not in _LABELS or frame.index.name != "year":
        return file
    entry: dict[str, Any] = {"file": file, "columns": list(frame.columns)}
    if label.endswith("_se"):
        entry["scale"] = "log"
    if label in ("index", "auxiliary") and frame.isin(LARGE_CODES).any(axis=None):
        entry["missing"] = []
    return entry


def as_checked(label: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The table, marked so that its columns are taken as they stand when it is read again.

    The mark follows a selection of rows or columns, and lapses when a column is added or renamed.
    Impossible values and gaps are refused all the same.
    """
    marked = frame.copy(deep=False)
    if label in _LABELS:
        marked.attrs[_MARK] = (label, tuple(frame.columns))
    return marked


def is_checked(label: str, source: Source | pd.DataFrame) -> bool:
    if isinstance(source, Source) or source.index.name != "year" or source.columns.empty:
        return False
    if settings_of(source).model_fields_set != {"file"}:
        return False
    role, names = source.attrs.get(_MARK, (None, ()))
    return role == label and source.columns.is_unique and set(source.columns) <= set(names)


def settings_for(label: str, source: Source | pd.DataFrame) -> Source:
    """The reading options; a checked DataFrame has those of its stored copy."""
    if isinstance(source, pd.DataFrame) and is_checked(label, source):
        return Source.model_validate(stored_entry(label, source, ""))
    return settings_of(source)


def findings_for(label: str, source: Source | pd.DataFrame, found: Findings) -> Findings:
    """A table that was checked before has had its notices, so only its faults count now."""
    return Findings(found.faults) if is_checked(label, source) else found
