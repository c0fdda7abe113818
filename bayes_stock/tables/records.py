"""Tidy tables: a row a record, with text and numeric columns."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.tables.entries import (
    Entry,
    as_text,
    is_missing,
    is_number,
    is_summary_label,
    is_text,
    is_word,
    year_name_rank,
)
from bayes_stock.tables.findings import Findings
from bayes_stock.tables.numeric import read_numbers
from bayes_stock.tables.rows import SPACES, Row, Rows
from bayes_stock.tables.sheet import (
    Sheet,
    assemble,
    choose,
    given_header,
    is_row_names,
    note_left_out,
    read_grid,
    select_rows,
    sheet_from_frame,
    usable_columns,
)
from bayes_stock.tables.source import Source, Table, refuse_settings, settings_of
from bayes_stock.tables.wording import did_you_mean, find_name, fold, named, quoted

_FOR_SERIES = ("series", "value", "scale", "blank_as_zero")


def read_records(
    source: Source | pd.DataFrame,
    label: str,
    text: Sequence[str] = (),
    required: Sequence[str] = (),
) -> Table:
    """Rows in the file's order under a default index.

    Columns in `text` are strings, with "" for a blank; the others are floats, with NaN. Columns in
    `required` must be there. Both kinds are found in any letter case and get the spelling given
    here, and a year column under any usual name becomes "year".
    """
    settings = settings_of(source)
    found = Findings(refuse_settings(settings, _FOR_SERIES, label))
    known = list(dict.fromkeys([*text, *required]))
    try:
        if isinstance(source, Source):
            sheet = _file_sheet(read_grid(source), source, text, known, found)
            sheet = select_rows(sheet, source.where or {})
        else:
            filled = source.dropna(how="all")
            sheet = sheet_from_frame(filled, label, keep_index=any(source.index.names))
        sheet = _with_known_names(sheet, known, settings, found)
    except InputError as error:
        raise InputError([*found.faults, *error.faults]) from None
    positions = _columns(sheet, known, settings, found)
    present = [name for name in sheet.names if name]
    found.faults.extend(
        f"{sheet.origin}: has no column {quoted(name)}.{did_you_mean(name, present)} Add it, or "
        f"rename one of {named(present)}."
        for name in required
        if name not in sheet.names
    )
    numeric = [position for position in positions if sheet.names[position] not in text]
    numbers = read_numbers(sheet, numeric, settings, found)
    found.raise_faults()
    columns = {
        sheet.names[p]: numbers[p]
        if p in numbers
        else pd.array([as_text(cell) for cell in sheet.columns[p]], dtype="str")
        for p in positions
    }
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(sheet.places)))
    places: dict[Hashable, str] = dict(enumerate(sheet.places))
    return Table(frame, sheet.origin, tuple(found.notices), places, tuple(present))


def _file_sheet(
    grid: Rows, source: Source, text: Sequence[str], known: Sequence[str], found: Findings
) -> Sheet:
    found.notices.extend(grid.notices)
    if source.header_row is None:
        start = _header(grid, known)
        note_left_out(grid, grid.rows[:start], "a title above the header", found)
    else:
        start = given_header(grid, source.header_row)
    header, body = grid.rows[start].cells, grid.rows[start + 1 :]
    keys = set(map(fold, text))
    labels = {p for p, name in enumerate(header) if fold(as_text(name)) in keys}
    data, notes = [], []
    for row in body:
        outside = row is body[0] or row.number >= body[max(len(body) - 20, 0)].number
        if row.cells == header or (outside and _is_note(grid, row, header, labels)):
            notes.append(row)
        elif not all(map(is_missing, row.cells)):
            data.append(row)
    note_left_out(grid, notes, "notes or totals, not data", found)
    # R's write.table gives row names no cell in the header. Between commas the same shape could
    # come from decimal commas, so there it is refused.
    if grid.separator not in (None, ",") and data:
        longer = all(len(row.cells) == len(header) + 1 for row in data)
        if longer and any(row.cells[-1] != "" for row in data):
            header = ["", *header]
    if not data:
        found.notices.append(f"{grid.origin} has a header but no rows of data.")
        return Sheet(grid.origin, list(map(as_text, header)), [[] for _ in header], [])
    return assemble(grid, header, data, found)


def _header(grid: Rows, known: Sequence[str]) -> int:
    """The first row with the most expected names or, among the full rows, the most text."""
    keys = set(map(fold, known))
    rows = grid.rows[:100]
    width = max(len(row.filled) for row in rows if any(map(is_number, row.cells)) or row is rows[0])

    def score(position: int) -> tuple[int, bool, int]:
        cells = rows[position].filled
        expected = len(keys & {fold(cell) for cell in cells if isinstance(cell, str)})
        words = sum(map(is_text, cells))
        full = words > 0 and len(cells) >= max(width - 1, min(width, 2))
        return expected if len(cells) >= min(width, 2) else 0, full, words

    # A header stands above the first rows that are all numbers; a note below them is not one.
    numeric = (i for i, row in enumerate(rows) if len(row.filled) > 1 and not score(i)[2])
    start = max(range(next(numeric, len(rows))), key=score, default=None)
    if start is None or not score(start)[2]:
        raise InputError(
            f"{grid.origin}: there is no header. Add a first row that names the columns"
            + (f", such as {named(known)}." if known else ".")
        )
    return start


def _is_note(grid: Rows, row: Row, header: list[Entry], labels: set[int]) -> bool:
    """Whether a row at the top or the bottom holds units, a remark or totals."""
    position, first = next((p, cell) for p, cell in enumerate(row.cells) if cell != "")
    if not is_text(first) or len(labels) == len(header):
        return False
    numbers = any(map(is_number, row.cells))
    if position in labels:
        years = [p for p, name in enumerate(header) if year_name_rank(name) == 2]
        if is_summary_label(first) and years and row.at(years[0]) == "":
            return True
        units = [is_text(cell) for p, cell in enumerate(row.cells) if p not in labels and cell]
        alone = all(row.at(p) == "" for p in labels - {position})
        prose = len(row.cells) == 1 or bool(re.search(r":|^[#*]| \S+ ", str(first)))
        remark = alone and prose
        return not numbers and (remark or (bool(units) and all(units)))
    if grid.separator == SPACES and len(row.cells) == len(header) + 1 and numbers:
        return False
    marked = is_summary_label(first) or bool(re.match(r"# |\*|\D*:", str(first)))
    return marked or (not numbers and (is_word(first) or first == "```"))


def _with_known_names(sheet: Sheet, known: list[str], source: Source, found: Findings) -> Sheet:
    names = list(sheet.names)
    for name in known:
        if (match := find_name(name, names)) is not None and match not in known:
            names = [name if other == match else other for other in names]
    years = [p for p, name in enumerate(names) if year_name_rank(name) == 2 and name not in known]
    if source.year is not None:
        names[sheet.position(source.year, "year")] = "year"
    elif len(years) == 1 and "year" not in names:
        if names[years[0]].lower() != "year":
            found.notices.append(f"{sheet.origin}: {sheet.title(years[0])} is read as 'year'.")
        names[years[0]] = "year"
    # Bins such as 22,5 in a file with decimal commas.
    names = [name.replace(",", ".") if re.fullmatch(r"\d+,\d\d?", name) else name for name in names]
    return replace(sheet, names=names)


def _columns(sheet: Sheet, known: list[str], source: Source, found: Findings) -> list[int]:
    positions = list(range(len(sheet.names)))
    first_is_spare = len(positions) > 1 and sheet.places and sheet.names[0] not in known
    if first_is_spare and is_row_names(sheet, 0, any_name=False):
        positions.remove(0)
        found.notices.append(f"{sheet.origin}: the first column is left out as row names.")
    positions = usable_columns(sheet, positions, source.columns is not None, found)
    wanted = None
    if source.columns is None:
        remarks = [p for p in positions if sheet.names[p] not in known and sheet.is_words(p)]
        positions = [p for p in positions if p not in remarks]
        found.notices.extend(
            f"{sheet.origin}: {sheet.title(p)} holds text and is left out." for p in remarks
        )
    else:
        # Like the years of a series, the columns that identify a record need not be listed.
        asked = [
            "year" if "year" in sheet.names and (year_name_rank(n) == 2 or n == source.year) else n
            for n in source.columns
        ]
        wanted = [name for name in sheet.names if name in known or name == "year"] + asked
    names = [sheet.names[position] for position in positions]
    return [positions[names.index(name)] for name in choose(sheet.origin, names, wanted, found)]
