"""Decimal years, such as 1995.625, in the tables that may have them.

A catch of 1995.6 t looks the same, so only the cells under the name of the years are taken as such.
"""

from collections.abc import Sequence
from dataclasses import replace

from bayes_stock.tables.entries import DecimalYear, Entry, to_number, year_name_rank
from bayes_stock.tables.rows import HEADER_ROWS, Rows
from bayes_stock.tables.sheet import Sheet


def _marked(cell: Entry) -> Entry:
    readings = [to_number(cell, mark) for mark in ".,"] if isinstance(cell, str) else [cell]
    time = next((x for x in readings if x is not None and 1500 <= x < 2300), None)
    return cell if time is None or time.is_integer() else DecimalYear(time)


def _best(names: Sequence[Entry], wanted: str | None) -> tuple[int, int]:
    """The rank and the position of the first name that most surely means years."""
    ranks = [year_name_rank(name, wanted) for name in names] or [0]
    return max(ranks), ranks.index(max(ranks))


def marked_in_file(grid: Rows, wanted: str | None) -> Rows:
    headers = [row for row in grid.rows[:HEADER_ROWS] if len(row.filled) > 1]
    if not headers:
        return grid
    header = max(headers, key=lambda row: _best(row.cells, wanted)[0])
    rank, position = _best(header.cells, wanted)
    if not rank:
        return grid
    rows = []
    for row in grid.rows:
        # R's write.table gives row names no cell in the header.
        named = len(row.cells) == len(header.cells) + 1 and row.cells[-1] != ""
        at = position + named
        if row.number > header.number and at < len(row.cells):
            row = row._replace(
                cells=[*row.cells[:at], _marked(row.cells[at]), *row.cells[at + 1 :]]
            )
        rows.append(row)
    return replace(grid, rows=rows)


def marked_in_frame(sheet: Sheet, has_index: bool) -> Sheet:
    """If no name means years, a DataFrame's own index holds them."""
    rank, position = _best(sheet.names, None)
    if not (rank or has_index):
        return sheet
    columns = list(sheet.columns)
    columns[position] = [_marked(cell) for cell in columns[position]]
    return replace(sheet, columns=columns)
