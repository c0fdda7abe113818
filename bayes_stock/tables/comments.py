"""Rows that start with `#`."""

import re
from dataclasses import replace

from bayes_stock.tables.entries import (
    Entry,
    as_text,
    is_missing,
    is_number,
    is_text,
    year_name_rank,
)
from bayes_stock.tables.rows import Row, Rows

# A broken formula in the first column must be refused, not passed over.
_SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d_]+(?:/0)?[!?]|#{4,}")


def without_comments(grid: Rows, header_row: int | None) -> Rows:
    """The rows that are not comments, with a notice. A header may start with `#` too."""
    first = min(next(p for p, cell in enumerate(row.cells) if cell != "") for row in grid.rows)
    comments = [row for row in grid.rows if _is_comment(row, first)]
    numbers = {row.number for row in comments}
    rest = [row for row in grid.rows if row.number not in numbers]
    labels = [as_text(row.at(first)) for row in comments]
    if len(rest) == 1 and labels and all(re.fullmatch(r"# ?\d{1,3}", label) for label in labels):
        return grid  # The rows are numbered #1, #2 and so on.
    if header_row is None:
        numbers -= {row.number for row in _possible_headers(comments, rest)}
    else:
        numbers -= {header_row}
    if not numbers:
        return grid
    left_out = [row for row in comments if row.number in numbers]
    notice = grid.left_out(left_out, "comments" if len(left_out) > 1 else "a comment")
    rows = [row for row in grid.rows if row.number not in numbers]
    return replace(grid, rows=rows, notices=(*grid.notices, notice))


def _is_comment(row: Row, first: int) -> bool:
    cell = row.at(first)
    if not (isinstance(cell, str) and cell.startswith("#")) or row.escaped:
        return False
    error = _SPREADSHEET_ERROR.fullmatch(cell) and any(map(is_number, row.cells))
    return not (is_missing(cell) or error)


def _possible_headers(comments: list[Row], rest: list[Row]) -> list[Row]:
    """The comments that could name the columns, as NumPy's `# year catch` does."""
    data = next((row for row in rest if any(map(is_number, row.cells))), None)
    if data is None:
        return []
    plain = [row for row in rest if row.number <= data.number]
    if any(_names_years(row) for row in plain if len(row.filled) > 1 and not _is_units(row, data)):
        return []
    above = [row for row in comments if row.number < data.number and _is_names(row, data)]
    if dated := [row for row in above if _names_years(row)]:
        return dated
    named = any(len(row.filled) >= max(len(data.filled), 2) for row in plain[:-1])
    return [] if named else above


def _names_years(row: Row) -> bool:
    return any(year_name_rank(cell) == 2 for cell in row.cells)


def _is_units(row: Row, data: Row) -> bool:
    return row is not data and all(re.fullmatch(r"[(\[].*[)\]]", as_text(c)) for c in row.filled)


def _is_names(row: Row, data: Row) -> bool:
    """Whether a comment has words where the data have numbers, unlike a row that is set aside."""
    cells: list[Entry] = [as_text(row.filled[0]).lstrip("# "), *row.filled[1:]]
    words = sum(map(is_text, cells))
    return len(cells) > 1 and words > sum(map(is_text, data.cells))
