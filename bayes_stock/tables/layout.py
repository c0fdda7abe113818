"""Finding a table of years among titles, notes and totals."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.tables.decimal_years import marked_in_frame
from bayes_stock.tables.entries import (
    Entry,
    as_text,
    is_calendar_year,
    is_missing,
    is_number,
    is_summary_label,
    is_text,
    is_word,
    to_number,
    to_year,
    year_name_rank,
)
from bayes_stock.tables.findings import Findings
from bayes_stock.tables.rows import HEADER_ROWS, SPACES, Row, Rows
from bayes_stock.tables.sheet import Sheet, assemble, given_header, note_left_out, sheet_from_frame
from bayes_stock.tables.source import Source
from bayes_stock.tables.wording import fold, named, quoted

_HEADER_CELLS = 40_000  # how many are searched for a header


def frame_layout(
    frame: pd.DataFrame, label: str, found: Findings, timed: bool = False
) -> tuple[Sheet, int]:
    """A DataFrame's cells and the position of its years, which may be its index."""
    in_columns = any(year_name_rank(name) == 2 for name in frame.columns)
    counts_rows = frame.index.equals(pd.RangeIndex(len(frame)))
    keep_index = any(frame.index.names) or not (in_columns or counts_rows)
    sheet = sheet_from_frame(frame, label, keep_index)
    if not sheet.places:
        raise InputError(f"{sheet.origin}: has no rows of data. Add them.")
    if timed:
        sheet = marked_in_frame(sheet, keep_index)
    ranks = [year_name_rank(name) for name in sheet.names]
    if 2 in ranks:
        return sheet, ranks.index(2)
    for position in sorted(range(len(ranks)), key=lambda position: -ranks[position]):
        if all(map(is_calendar_year, sheet.columns[position])):
            if position or not keep_index:
                found.notices.append(f"{sheet.origin}: {sheet.title(position)} is read as years.")
            return sheet, position
    raise InputError(f"{sheet.origin}: has no years. Name a column, or the index, 'year'.")


def file_layout(grid: Rows, source: Source, found: Findings) -> tuple[Sheet, int]:
    """A file's header and data rows, and the position of its years."""
    rows = grid.rows
    if source.header_row is not None:
        rows = rows[given_header(grid, source.header_row) :]
    depth = min(HEADER_ROWS, _HEADER_CELLS // max(len(row.cells) for row in rows))
    headers = rows[: 1 if source.header_row else depth]
    located = _by_name(rows, headers, source.year)
    if located is None and source.year is None:
        if across := _years_across(grid, rows, headers, found):
            return across, 0
        located = _by_values(rows, headers)
    if located is None:
        raise InputError(_no_years(grid, rows, source))
    start, year, shifted = located
    header: list[Entry] = ["", *rows[start].cells] if shifted else list(rows[start].cells)
    if grid.separator == SPACES:
        header[0] = as_text(header[0]).removeprefix("# ")
    for row in rows[:start]:
        if is_calendar_year(row.at(year)) and sum(map(is_number, row.cells)) > 1:
            raise InputError(
                f"{grid.origin}, {grid.row_word} {row.number}: data stand above the header, which "
                f"is on {grid.row_word} {rows[start].number}. Move the header to the top or, to "
                "leave out what is above it, set `header_row`."
            )
    note_left_out(grid, rows[:start], "a title above the header", found)
    header, body = _second_header(grid, header, rows[start + 1 :], year, found)
    sheet = assemble(grid, header, _data_rows(grid, header, body, year, found), found)
    if source.year is None and year_name_rank(sheet.names[year]) < 2:
        found.notices.append(
            f"{grid.origin}: {sheet.title(year)} is read as years. If that is wrong, set `year`."
        )
    return sheet, year


def _by_name(
    rows: list[Row], headers: list[Row], wanted: str | None
) -> tuple[int, int, bool] | None:
    """The header's row, the years' column, and whether R's row names push the data one right."""
    best, best_score = None, (0, False, 0, 0)
    for start, row in enumerate(headers):
        if best and to_year(row.at(best[1])) and not any(map(year_name_rank, row.cells)):
            break
        below = rows[start + 1 : start + 6]
        size = len(set(row.filled)), sum(map(is_text, row.cells))
        for position, cell in enumerate(row.cells):
            rank = year_name_rank(cell, wanted)
            # A title such as "Catch by year" must not outrank a header, whatever its name.
            counts = size[0] > 1 or (rank == 2 and size[1] > 1)
            score = (rank if counts else 0, not str(row.at(0)).startswith("# "), *size)
            if not score[0] or score <= best_score:
                continue
            shifted = _has_row_names(row, below, position)
            cells = [other.at(position + shifted) for other in below]
            across = rank == 2 and not wanted and _runs_through_years(row)
            if across and not any(map(is_calendar_year, cells)):
                continue
            if any(map(to_year if rank == 2 else is_calendar_year, cells)):
                best, best_score = (start, position + shifted, shifted), score
    if best and best_score[0] == 1:
        other = _by_values(rows, headers)
        if other and len(rows[other[0]].filled) > len(rows[best[0]].filled):
            return other
    return best


def _has_row_names(header: Row, below: list[Row], year: int) -> bool:
    """R's write.table gives row names no cell in the header."""
    dated = [row for row in below if is_calendar_year(row.at(year + 1))]
    return 2 * len(dated) > len(below) and all(
        len(row.cells) == len(header.cells) + 1
        and (row.at(year) == row.at(year + 1) or year > 0 or not is_calendar_year(row.at(0)))
        and not (row.cells[-1] == "" and is_calendar_year(row.at(year)))
        for row in dated
    )


def _by_values(rows: list[Row], headers: list[Row]) -> tuple[int, int, bool] | None:
    """The column that runs through calendar years, under a row of names."""
    for start, row in enumerate(headers):
        below = rows[start + 1 : start + 6]
        if not below or not any(map(is_text, row.cells)):
            continue
        spans = {}
        for position in range(len(below[0].cells)):
            years = [to_year(r.at(position)) for r in below if is_calendar_year(r.at(position))]
            values = sorted({year.value for year in years if year})
            if (
                is_calendar_year(below[0].at(position))
                and not is_number(row.at(position))
                and len(years) >= max(len(below) - 1, 2)
                and all(b - a <= 10 for a, b in pairwise(values))
            ):
                spans[position] = values[-1] - values[0] if len(values) > 1 else math.inf
        if spans:
            # Catches of about 2,000 t pass for years too, but seldom rise by one a row.
            position = min(spans, key=spans.__getitem__)
            unnamed = position == 0 and row.at(0) != ""
            shifted = unnamed and all(len(r.cells) == len(row.cells) + 1 for r in below)
            return start, position, shifted
    return None


def _runs_through_years(row: Row) -> bool:
    years = [to_year(cell) for cell in row.cells[1:] if is_calendar_year(cell)]
    steps = [b.value - a.value for a, b in pairwise(year for year in years if year)]
    return len(steps) >= 2 and (all(0 < s <= 5 for s in steps) or all(-5 <= s < 0 for s in steps))


def _years_across(grid: Rows, rows: list[Row], headers: list[Row], found: Findings) -> Sheet | None:
    """A table with a year a column and a series a row, turned the usual way."""
    start = next((i for i, row in enumerate(headers) if _runs_through_years(row)), None)
    if start is None or is_number(rows[start].at(0)):
        return None
    below = rows[start + 1 :]
    body = [row for row in below if any(map(is_number, row.cells[1:]))]
    if not body or not all(is_text(row.at(0)) for row in body):
        return None
    lying = assemble(grid, rows[start].cells, body, found)
    used = [p for p in range(1, len(lying.names)) if lying.names[p] or not lying.is_empty(p)]
    totals = [p for p in used if is_summary_label(lying.names[p])]
    used = [p for p in used if p not in totals]
    note_left_out(grid, rows[:start], "a title above the header", found)
    note_left_out(grid, [r for r in below if not any(map(is_number, r.cells[1:]))], "notes", found)
    found.notices.append(
        f"{grid.origin}: the years run across {grid.row_word} {rows[start].number}, so each "
        f"{grid.row_word} below is read as a series."
    )
    found.notices.extend(f"{grid.origin}: {lying.title(p)} is left out." for p in totals)
    years: list[Entry] = [lying.names[p] for p in used]
    series = [[lying.columns[p][row] for p in used] for row in range(len(lying.places))]
    names = ["year", *map(as_text, lying.columns[0])]
    places = [f"cell {p + 1} of the {grid.row_word}" for p in used]
    return Sheet(grid.origin, names, [years, *series], places, grid.separator)


def _no_years(grid: Rows, rows: list[Row], source: Source) -> str:
    top = max(rows[:20], key=lambda row: sum(map(is_text, row.cells)))
    place = f"{grid.origin}, {grid.row_word} {top.number}"
    if len(top.filled) < 2 and grid.separator and all(len(row.filled) < 2 for row in rows):
        return (
            f"{grid.origin}: has only one column. It needs a year column and one column a series, "
            "separated by commas, semicolons, tabs or spaces."
        )
    if not any(map(is_text, top.cells)):
        return f"{place}: there is no header. Add a first row of names, such as 'year,catch'."
    if top is rows[-1]:
        return f"{grid.origin}: has a header but no rows of data. Add them."
    for position, cell in enumerate(top.cells):
        if year_name_rank(cell, source.year):
            first = rows[rows.index(top) + 1]
            return (
                f"{grid.origin}, {grid.row_word} {first.number}, column {quoted(cell)}: "
                f"{quoted(as_text(first.at(position)))} is not a year. Write years as whole "
                "numbers, or as dates with four-digit years."
            )
    wanted = f" {quoted(source.year)}" if source.year else ""
    return (
        f"{place}: no year column{wanted} among {named(map(as_text, top.filled))}. Name it "
        "'year', or give its name with `year`."
    )


def _second_header(
    grid: Rows, header: list[Entry], body: list[Row], year: int, found: Findings
) -> tuple[list[Entry], list[Row]]:
    """Take in a second row of names that stands under merged cells."""
    if not body or body[0].at(year) != "" or any(map(is_number, body[0].cells)):
        return header, body
    upper, lower = Row(0, header), body[0]
    if all(upper.at(p) != "" for p, cell in enumerate(lower.cells) if cell != ""):
        return header, body
    if len(lower.filled) < 2:
        return header, body
    repeats = len(set(lower.filled)) < len(lower.filled)
    names: list[Entry] = []
    group: Entry = ""
    for position in range(max(len(header), len(lower.cells))):
        group = upper.at(position) or group
        name = as_text(lower.at(position))
        names.append(
            (f"{as_text(group)} {name}" if repeats else name) if name else upper.at(position)
        )
    found.notices.append(
        f"{grid.origin}: the header has two rows; the columns are named "
        f"{named(name for name in names if name)}."
    )
    return names, body[1:]


def _data_rows(
    grid: Rows, header: list[Entry], body: list[Row], year: int, found: Findings
) -> list[Row]:
    """Leave out notes and totals. Any other row stays, to be refused if it has no year."""
    dated = [row for row in body if to_year(row.at(year)) and not _is_sentence(grid, row)]
    dated = [row for row in dated if not _is_citation(row, year)]
    numbers = {row.number for row in dated}
    data, notes = [], []
    totals: list[Row] = []
    for row in body:
        if row.number in numbers:
            data.append(row)
            continue
        if all(map(is_missing, row.cells)):
            continue
        below = bool(dated) and row.number > dated[-1].number
        # Sums cost a pass over the table, so only the first rows below it are tried.
        may_be_sum = below and len(totals) + len(data) - len(dated) < 5
        if data and not below and _is_new_header(row, header, year):
            raise InputError(
                f"{grid.origin}, {grid.row_word} {row.number}: a second table starts here, with "
                "other column names. Give each table its own file or sheet, or its own columns."
            )
        if dated and _is_next_year(row, dated, year):
            data.append(row)
        elif row.cells == header or _is_note(grid, row) or (below and _is_prose(row, year)):
            notes.append(row)
        elif _has_summary_label(row, year) or (may_be_sum and _is_sum(row, dated, year)):
            totals.append(row)
        elif below and is_word(row.at(year)) and row.number > data[-1].number + 1:
            # An empty row, a note or a total has already closed the table.
            notes.append(row)
        else:
            data.append(row)
    note_left_out(grid, notes, "notes, not data", found)
    note_left_out(grid, totals, "totals, not data", found)
    return data


def _is_next_year(row: Row, dated: Sequence[Row], year: int) -> bool:
    """Numbers under a label such as "Provisional: 2022" are data, however like a note it looks."""
    label = as_text(row.at(year))
    values = [cell for p, cell in enumerate(row.cells) if p != year and not is_missing(cell)]
    if label.startswith("#") or not values or not all(map(is_number, values)):
        return False
    ends = [end.value for other in (dated[0], dated[-1]) if (end := to_year(other.at(year)))]
    return re.findall(r"\d+", label) in ([str(min(ends) - 1)], [str(max(ends) + 1)])


def _is_new_header(row: Row, header: list[Entry], year: int) -> bool:
    names = [fold(as_text(cell)) for cell in row.filled]
    same = names == [fold(as_text(cell)) for cell in header if cell != ""]
    return year_name_rank(row.at(year)) == 2 and len(names) > 1 and not same


def _has_summary_label(row: Row, year: int) -> bool:
    return is_summary_label(row.filled[0]) or is_summary_label(row.at(year))


def _is_prose(row: Row, year: int) -> bool:
    """A note that separators cut up, as in "From ICCAT, Madrid, 2023"."""
    numbers = [cell for cell in row.cells if is_number(cell)]
    mostly_words = sum(map(is_text, row.cells)) > len(numbers)
    cited = len(numbers) == 1 and is_calendar_year(numbers[0]) and " " in str(row.at(year))
    return is_word(row.at(year)) and (mostly_words or cited)


def _is_citation(row: Row, year: int) -> bool:
    """A note such as "Source: ICCAT, 2023" whose year happens to fall in the years' column."""
    first = row.filled[0]
    labelled = year > 0 and isinstance(first, str) and re.match(r"\D*:", first)
    return bool(labelled) and sum(map(is_number, row.cells)) == 1


def _is_sentence(grid: Rows, row: Row) -> bool:
    """A comment, or a note such as "2021 data are preliminary" that spaces cut into cells."""
    if str(row.at(0)).startswith("#") and not is_missing(row.at(0)) and not row.at(1):
        return True
    return grid.separator == SPACES and len(row.cells) > 2 and all(map(is_text, row.cells[1:]))


def _is_note(grid: Rows, row: Row) -> bool:
    first = as_text(row.filled[0])
    if _is_sentence(grid, row) or (is_text(first) and re.match(r"[#*]|\D*:", first)):
        return True
    # A row of data with the wrong separator is one cell of text, but it is no note.
    pieces = [piece for piece in re.split(r"[,;| ]", first) if piece]
    if len(pieces) > 1 and is_number(pieces[0]) and not any(map(is_text, pieces[1:3])):
        return False
    return not any(map(is_number, row.cells))


def _is_sum(row: Row, dated: Sequence[Row], year: int) -> bool:
    """Whether a row, whatever its label, holds the sums of the columns above it."""

    def adds_up(position: int, mark: str) -> bool:
        cells = [other.at(position) for other in (row, *dated)]
        total, *parts = (to_number(c, mark) if isinstance(c, str) else c for c in cells)
        above = sum(part or 0 for part in parts)
        return total is not None and math.isclose(total, above, rel_tol=1e-3)

    positions = [position for position, cell in enumerate(row.cells) if is_number(cell)]
    if len(dated) < 3 or not positions or is_calendar_year(row.at(year)):
        return False
    return any(all(adds_up(p, mark) for p in positions) for mark in ".,")
