"""Recognising a long table, in which one column names the series and another holds the values."""

import re
import unicodedata
from collections import defaultdict
from itertools import combinations, groupby

from bayes_stock.errors import InputError
from bayes_stock.tables.columns.claims import foreign_names
from bayes_stock.tables.columns.names import Strength, hints
from bayes_stock.tables.entries import (
    DecimalYear,
    Entry,
    as_text,
    is_number,
    is_text,
    to_year,
)
from bayes_stock.tables.sheet import (
    Sheet,
)
from bayes_stock.tables.source import Source
from bayes_stock.tables.toml_writing import as_toml
from bayes_stock.tables.wording import fold, named

_SERIES_NAMES = frozenset([
    "series", "serie", "fleet", "fleetname", "flota", "index", "indexname", "indice", "name",
    "survey", "variable", "gear", "flag", "country", "fishery", "species",
])  # fmt: skip
_VALUE_NAMES = {
    "catch": {"catch", "catches", "landings", "captura"},
    "index": {"index", "cpue", "obs", "value", "estimate"},
    "index_se": {"se", "logse", "selog", "indexse", "stderr", "logsd", "sd", "cv"},
}
_VALUE_NAMES |= {"auxiliary": _VALUE_NAMES["index"], "auxiliary_se": _VALUE_NAMES["index_se"]}
_ANY_VALUE_NAME = set.union(*_VALUE_NAMES.values())


def series_column(sheet: Sheet, year: int, positions: list[int], source: Source) -> int | None:
    """The column that names the series, if the table is a long one."""
    if source.series is not None:
        return sheet.position(source.series, "series")
    years = [
        cell if isinstance(cell, DecimalYear) else found
        for cell in sheet.columns[year]
        if (found := to_year(cell))
    ]
    repeats = len(years) - len(set(years))
    keys = {fold(sheet.names[position]) for position in positions}
    candidates = [
        p for p in positions if len(positions) > 1 and _is_labels(sheet, p, repeats, keys)
    ]
    headers = {fold(sheet.names[p]) for p in positions if p not in candidates}
    if not repeats and source.columns and keys >= set(map(fold, source.columns)):
        candidates = []
    if len(candidates) > 1:
        candidates = [p for p in candidates if len(set(sheet.columns[p])) > 1] or candidates[:1]
    if len(candidates) > 1 or (source.value is not None and not candidates):
        choices = named(sheet.names[p] for p in candidates or positions)
        raise InputError(
            f"{sheet.origin}: is a long table, and it is not clear which column names the "
            f"series. Set `series` to one of {choices}."
        )
    if candidates and source.value is None and len(set(sheet.columns[candidates[0]])) == 1:
        # Beside series with names of their own, one label throughout only describes the table.
        return candidates[0] if headers <= _ANY_VALUE_NAME else None
    return candidates[0] if candidates else None


def _is_labels(sheet: Sheet, position: int, repeats: int, keys: set[str]) -> bool:
    """Whether a column could name series, by words, by codes such as 3Ps, or by numbers."""
    cells, key = sheet.columns[position], fold(sheet.names[position])
    labels = set(cells)
    stacked = repeats >= len(labels) > 1 and "" not in labels
    if key not in _SERIES_NAMES:
        return stacked and (sheet.is_words(position) or all(map(is_text, labels)))
    # Indices that follow one another in time repeat no year, yet must not be joined.
    if sheet.is_words(position):
        return True
    codes = all(is_text(label) or as_text(label).isdigit() for label in labels)
    beside_values = (keys - {key}) & (_VALUE_NAMES["catch"] | _VALUE_NAMES["index"])
    runs = len(list(groupby(cells)))
    return codes and (stacked or (bool(beside_values) and 2 * runs <= len(cells)))


def refuse_joining(sheet: Sheet, positions: list[int]) -> None:
    """Ask when labels cut one column into periods, each of which may have its own catchability."""
    texts = [position for position in positions if sheet.is_words(position)]
    values = [position for position in positions if position not in texts]
    if texts and len(values) > 1:
        strays = foreign_names(hints([sheet.names[position] for position in values]), "index")
        out = {name for name, hint in strays.items() if hint.strength > Strength.FAINT}
        values = [position for position in values if sheet.names[position] not in out]
    for position in texts if len(values) == 1 else []:
        cells = sheet.columns[position]
        labels = dict.fromkeys(cells)
        remark = sheet.is_remarks(position)
        if not remark and "" not in labels and 1 < len(labels) <= len(cells) / 2:
            value = as_toml(sheet.names[values[0]])
            raise InputError(
                f"{sheet.origin}: {sheet.title(position)} ({named(labels)}) may name separate "
                f"series. If it does, set series = {as_toml(sheet.names[position])}, value = "
                f"{value}; if this is one series, set columns = [{value}]."
            )


def value_column(
    sheet: Sheet, series: int, positions: list[int], source: Source, label: str
) -> int:
    if source.value is not None:
        return sheet.position(source.value, "value")
    numeric = [p for p in positions if any(map(is_number, sheet.columns[p]))]
    if len(numeric) == 1:
        return numeric[0]
    # Beside a column of unknown meaning, such as discards, no choice is safe.
    names = {position: fold(sheet.names[position]) for position in numeric}
    usual = [position for position in numeric if names[position] in _VALUE_NAMES.get(label, ())]
    if len(usual) == 1 and set(names.values()) <= _ANY_VALUE_NAME:
        return usual[0]
    raise InputError(
        f"{sheet.origin}: is a long table with its series in {sheet.title(series)}, and it is not "
        f"clear which column holds the values. Set `value` to one of "
        f"{named(sheet.names[p] for p in numeric or positions)}."
    )


def misspelt_series(sheet: Sheet, year: int, series: int) -> list[str]:
    """Faults for one series under two spellings, which would be read as two."""
    years: dict[str, set[Entry]] = defaultdict(set)
    for label, cell in zip(sheet.columns[series], sheet.columns[year], strict=True):
        years[as_text(label)].add(cell)
    spellings = defaultdict(list)
    for label in years:
        # Signs and the points between digits tell series apart, as in "1" and "1+".
        plain = unicodedata.normalize("NFKC", label)
        spellings[fold(plain), *re.findall(r"[+<>]|\d+", plain)].append(label)
    return [
        f"{sheet.origin}, {sheet.title(series)}: {named([a, b])} differ only in letter case, "
        "accents or punctuation. Spell one series one way, or give two series distinct names."
        for alike in spellings.values()
        for a, b in combinations(alike, 2)
        if a.casefold() == b.casefold() or years[a].isdisjoint(years[b])
    ]
