"""Series by year, from wide tables and from long ones."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.tables import limits
from bayes_stock.tables.decimal_years import marked_in_file
from bayes_stock.tables.entries import (
    DecimalYear,
    Entry,
    as_text,
    is_calendar_year,
    is_text,
    to_year,
    year_name_rank,
)
from bayes_stock.tables.findings import Findings
from bayes_stock.tables.layout import file_layout, frame_layout
from bayes_stock.tables.long import misspelt_series, refuse_joining, series_column, value_column
from bayes_stock.tables.numeric import read_numbers
from bayes_stock.tables.sheet import (
    Sheet,
    choose,
    is_row_names,
    read_grid,
    select_rows,
    usable_columns,
)
from bayes_stock.tables.source import Source, Table, refuse_settings, settings_of
from bayes_stock.tables.stored import settings_for
from bayes_stock.tables.wording import abridged, fold, listed, quoted

_YEAR_NOTICES = {
    "date": "dates are read as their years",
    "season": "seasons are read as their first year",
    "marked": "marks beside years are left out",
    "decimal": "decimal years are read as times within the year, and not as codes of months",
}


def read_series(source: Source | pd.DataFrame, label: str) -> Table:
    """A frame with the sorted index "year" and a float column a series; NaN is missing."""
    found = Findings(refuse_settings(settings_of(source), ("scale", "blank_as_zero"), label))
    table = scan_series(source, label, found)
    found.raise_faults()
    assert table is not None
    return table


def scan_series(
    source: Source | pd.DataFrame, label: str, found: Findings, *, timed: bool = False
) -> Table | None:
    """As much of the table as can be read, so that callers can add their faults to `found`.

    A `timed` table may have decimal years, and its frame's index then holds them.
    """
    own = Findings()
    table = None
    try:
        if isinstance(source, Source):
            grid = read_grid(source)
            own.notices.extend(grid.notices)
            grid = marked_in_file(grid, source.year) if timed else grid
            sheet, year = file_layout(grid, source, own)
        else:
            sheet, year = frame_layout(source, label, own, timed)
        table = _read(sheet, year, settings_for(label, source), label, own)
    except InputError as error:
        own.faults.extend(error.faults)
    found.faults.extend(own.faults)
    found.notices.extend(own.notices)
    return table


def _read(sheet: Sheet, year: int, source: Source, label: str, found: Findings) -> Table | None:
    if source.year is None and {"timec", "timei"} <= set(map(fold, sheet.names)):
        raise InputError(
            f"{sheet.origin}: has one column of times for the catch and one for the index. Say "
            'which belongs to this table, as in year = "timeI", columns = ["obsI"].'
        )
    positions = _data_columns(sheet, year, source, found)
    if source.where:
        sheet = select_rows(sheet, source.where)
        filters = [sheet.position(name, "where") for name in source.where]
        positions = [position for position in positions if position not in filters]
    series = series_column(sheet, year, positions, source)
    if series is None:
        if label != "catch" and source.columns is None:
            refuse_joining(sheet, positions)
        return _wide(sheet, year, positions, source, found)
    positions = [position for position in positions if position != series]
    value = value_column(sheet, series, positions, source, label)
    if source.series is None or source.value is None:
        found.notices.append(
            f"{sheet.origin} is read as a long table: {sheet.title(series)} names the series and "
            f"{sheet.title(value)} holds the values. If that is wrong, set `series` and `value`."
        )
    return _long(sheet, year, series, value, source, found)


def _data_columns(sheet: Sheet, year: int, source: Source, found: Findings) -> list[int]:
    """The named columns other than years and row names."""
    positions = [position for position in range(len(sheet.names)) if position != year]
    asked = {fold(name) for name in (*(source.columns or ()), source.series, source.value) if name}
    for position in [p for p in positions if fold(sheet.names[p]) not in asked]:
        if len(positions) > 1 and is_row_names(sheet, position, any_name=position < year):
            positions.remove(position)
            found.notices.append(
                f"{sheet.origin}: {sheet.title(position)} is left out as row names."
            )
            continue
        cells = [cell for cell in sheet.columns[position] if cell != ""]
        rank = year_name_rank(sheet.names[position])
        dates = all(is_text(cell) and len(str(cell)) > 7 for cell in cells)
        if not ((rank or dates) and cells and all(map(is_calendar_year, cells))):
            continue
        pairs = zip(sheet.columns[position], sheet.columns[year], strict=True)
        years = [(to_year(a), to_year(b)) for a, b in pairs]
        if all(a is None or (b and a.value == b.value) for a, b in years):
            positions.remove(position)
            found.notices.append(
                f"{sheet.origin}: {sheet.title(position)} repeats the years and is left out."
            )
        elif rank == 2 and source.year is None:
            raise InputError(
                f"{sheet.origin}: columns {year + 1} and {position + 1} both hold years, and they "
                "differ. Keep one table in a sheet, or name the right column with `year`."
            )
    return usable_columns(sheet, positions, bool(source.columns or source.value), found)


def _wide(
    sheet: Sheet, year: int, positions: list[int], source: Source, found: Findings
) -> Table | None:
    remarks = [p for p in positions if sheet.is_words(p) and not _all_listed(sheet, p, source)]
    available = [sheet.names[p] for p in positions if p not in remarks]
    if source.columns is None:
        positions = [p for p in positions if p not in remarks]
        found.notices.extend(
            f"{sheet.origin}: {sheet.title(p)} holds text, such as "
            f"{quoted(next(cell for cell in sheet.columns[p] if cell))}, and is left out."
            for p in remarks
        )
    if not positions:
        found.faults.append(
            f"{sheet.origin}: has no series. Add a column of numbers beside the years."
        )
    names = choose(sheet.origin, [sheet.names[p] for p in positions], source.columns, found)
    limits.require_at_most(len(names), limits.SERIES, "series", sheet.origin)
    years = _years(sheet, year, found)
    rows = _first_rows(sheet, years, None, found)
    by_name = {sheet.names[position]: position for position in positions}
    numbers = read_numbers(sheet, [by_name[name] for name in names], source, found)
    if not names or not rows:
        return None
    frame = pd.DataFrame(
        {name: numbers[by_name[name]][rows] for name in names},
        index=pd.Index([years[row] for row in rows], name="year"),
    )
    places: dict[Hashable, str] = {years[row]: sheet.places[row] for row in rows}
    return Table(frame.sort_index(), sheet.origin, tuple(found.notices), places, tuple(available))


def _all_listed(sheet: Sheet, position: int, source: Source) -> bool:
    """Whether a column's only words are those that `missing` lists."""
    listed_words = {"", *(str(word).lower() for word in source.missing)}
    return all(str(cell).lower() in listed_words for cell in sheet.columns[position])


def _long(
    sheet: Sheet, year: int, series: int, value: int, source: Source, found: Findings
) -> Table | None:
    labels = [as_text(cell) for cell in sheet.columns[series]]
    available = [label for label in dict.fromkeys(labels) if label]
    limits.require_at_most(len(available), limits.SERIES, "series", sheet.origin)
    unnamed = [
        f"{sheet.place(row, series)}: is blank. Name the series on every row."
        for row, label in enumerate(labels)
        if not label
    ]
    found.faults.extend(abridged(unnamed, sheet.origin))
    found.faults.extend(misspelt_series(sheet, year, series))
    names = choose(sheet.origin, available, source.columns, found)
    chosen = set(names)
    sheet = sheet.take([row for row, label in enumerate(labels) if label in chosen])
    labels = [label for label in labels if label in chosen]
    years = _years(sheet, year, found)
    rows = _first_rows(sheet, years, labels, found)
    numbers = read_numbers(sheet, [value], source, found)[value]
    if not rows:
        return None
    index = pd.Index(sorted({years[row] for row in rows}), name="year")
    values = np.full((len(index), len(names)), np.nan)
    across = pd.Index(names).get_indexer([labels[row] for row in rows])
    values[index.get_indexer([years[row] for row in rows]), across] = numbers[rows]
    places: dict[Hashable, str] = {(years[row], labels[row]): sheet.places[row] for row in rows}
    frame = pd.DataFrame(values, index=index, columns=names)
    notices = tuple(found.notices)
    return Table(frame, sheet.origin, notices, places, tuple(available), sheet.names[value])


def _years(sheet: Sheet, column: int, found: Findings) -> dict[int, float]:
    """The year of each row that has one: a whole number, unless it is a decimal year."""
    cells = sheet.columns[column]
    parsed = {cell: to_year(cell) for cell in dict.fromkeys(cells)}
    distinct = {year.value for year in parsed.values() if year}
    limits.require_at_most(len(distinct), limits.YEARS, "years", sheet.origin)
    years: dict[int, float] = {}
    faults = []
    examples: dict[str, tuple[Entry, object]] = {}
    for row, cell in enumerate(cells):
        if isinstance(cell, DecimalYear):
            years[row] = float(cell)
            examples.setdefault("decimal", (cell, f"{cell % 1:.0%} of the way through {int(cell)}"))
        elif year := parsed[cell]:
            years[row] = year.value
            examples.setdefault(year.form, (cell, year.value))
        elif cell == "":
            faults.append(
                f"{sheet.place(row, column)}: the year is blank. Add it, or delete the row."
            )
        else:
            faults.append(
                f"{sheet.place(row, column)}: {quoted(as_text(cell))} is not a year such "
                f"as 1998. Write whole years, one a row, and delete rows that are not data."
            )
    found.faults.extend(abridged(faults, sheet.origin, most=5))
    found.notices.extend(
        f"{sheet.origin}: {_YEAR_NOTICES[form]} ({quoted(cell)} is {value})."
        for form, (cell, value) in examples.items()
        if form != "plain"
    )
    return years


def _first_rows(
    sheet: Sheet, years: dict[int, float], labels: Sequence[str] | None, found: Findings
) -> list[int]:
    """The first row of each year (of each series), with a fault for every repeat."""
    groups = defaultdict(list)
    for row, year in years.items():
        groups[year, f" of {quoted(labels[row])}" if labels else ""].append(row)
    fix = "" if labels else " If the table stacks several series, set `series` or `where`."
    faults = [
        f"{sheet.origin}: year {year}{of} is repeated, on "
        f"{listed([sheet.places[row] for row in rows], most=4)}. Keep one row a year.{fix}"
        for (year, of), rows in groups.items()
        if len(rows) > 1
    ]
    found.faults.extend(abridged(faults, sheet.origin, most=5))
    return [rows[0] for rows in groups.values()]
