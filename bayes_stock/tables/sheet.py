"""Named columns of raw cells, from a file or a DataFrame."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.tables import limits
from bayes_stock.tables.comments import without_comments
from bayes_stock.tables.entries import (
    Entry,
    as_text,
    is_missing,
    is_number,
    is_text,
    is_word,
    to_entry,
)
from bayes_stock.tables.files import decode, read_bytes
from bayes_stock.tables.findings import Findings
from bayes_stock.tables.rows import SPACES, Row, Rows, split_text
from bayes_stock.tables.source import Source
from bayes_stock.tables.wording import abridged, did_you_mean, find_name, fold, named, quoted, spans
from bayes_stock.tables.workbook import read_workbook

_REMARKS = re.compile(
    "not[ae]|[ck]omm?ent|remar|status|estado|observac|bemerk|anmerk|opmerk|merknad|примеч|備考|备注"
)


@dataclass(frozen=True)
class Sheet:
    """A header and its data. A name may be empty or repeated; `places` are like "line 12"."""

    origin: str
    names: list[str]
    columns: list[list[Entry]]
    places: list[str]
    separator: str | None = None

    def place(self, row: int, column: int) -> str:
        return f"{self.origin}, {self.places[row]}, {self.title(column)}"

    def title(self, column: int) -> str:
        name = self.names[column]
        return f"column {quoted(name) if name else column + 1}"

    def position(self, wanted: str, setting: str) -> int:
        name = find_name(wanted, self.names)
        if name is None:
            raise InputError(absent_name(self.origin, wanted, self.names, setting))
        return self.names.index(name)

    def is_empty(self, column: int) -> bool:
        return all(map(is_missing, self.columns[column]))

    def is_words(self, column: int) -> bool:
        """Whether a column holds labels or remarks, and no number."""
        cells = self.columns[column]
        # Under such a name, "2 tows lost" is a remark rather than a number gone wrong.
        is_label = is_text if self.is_remarks(column) else is_word
        return not any(map(is_number, cells)) and any(map(is_label, cells))

    def is_remarks(self, column: int) -> bool:
        return bool(_REMARKS.match(fold(self.names[column])))

    def take(self, rows: Sequence[int]) -> "Sheet":
        columns = [[cells[row] for row in rows] for cells in self.columns]
        places = [self.places[row] for row in rows]
        return Sheet(self.origin, self.names, columns, places, self.separator)


def select_rows(sheet: Sheet, where: dict[str, str | float]) -> Sheet:
    """The rows that `where` asks for."""
    for name, value in where.items():
        position = sheet.position(name, "where")
        labels = [as_text(cell) for cell in sheet.columns[position]]
        wanted = as_text(to_entry(value))
        rows = [row for row, label in enumerate(labels) if label.casefold() == wanted.casefold()]
        if not rows:
            raise InputError(
                f"{sheet.origin}: no row has {quoted(wanted)} in {sheet.title(position)}. In "
                f"`where`, give one of {named(dict.fromkeys(labels))}."
            )
        sheet = sheet.take(rows)
    return sheet


def absent_name(origin: str, wanted: str, names: Sequence[str], setting: str) -> str:
    present = [name for name in names if name]
    return (
        f"{origin}: `{setting}` names {quoted(wanted)}, which is not there."
        f"{did_you_mean(wanted, present)} The table has {named(present)}."
    )


def read_grid(source: Source) -> Rows:
    data, name = read_bytes(source.file), source.file.name
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{name}: is an old-format (.xls) or password-protected workbook. Save it as .xlsx "
            "without a password, or as CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        grid = read_workbook(data, source)
    elif source.sheet is not None:
        raise InputError(f"{name}: is not an Excel workbook, so it has no sheets. Remove `sheet`.")
    else:
        text, notices = decode(data, name, source.encoding)
        grid = split_text(text, name, notices)
    if not grid.rows:
        raise InputError(f"{grid.origin}: is empty. It needs a header row and rows of data.")
    grid = without_comments(grid, source.header_row)
    if not grid.rows:
        raise InputError(f"{grid.origin}: every row starts with #, so it is a comment. Add data.")
    return grid


def sheet_from_frame(frame: pd.DataFrame, label: str, keep_index: bool) -> Sheet:
    origin = f"the {label} table"
    limits.require_shape(len(frame), frame.columns.size, origin)
    if frame.columns.nlevels > 1:
        raise InputError(f"{origin}: has several levels of column names. Flatten them to one.")
    places = [f"row {row}" for row in frame.index]
    named_values = list(frame.items())
    if keep_index:
        levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        named_values = [(level.name, level.to_series()) for level in levels] + named_values
    names = [as_text(to_entry(name)) for name, _ in named_values]
    columns = [
        ["" if absent else to_entry(x) for x, absent in zip(v.tolist(), v.isna(), strict=True)]
        for _, v in named_values
    ]
    return Sheet(origin, names, columns, places)


def given_header(grid: Rows, number: int) -> int:
    for position, row in enumerate(grid.rows):
        if row.number == number:
            return position
    raise InputError(
        f"{grid.origin}: `header_row` is {number}, but that {grid.row_word} is empty. Give the "
        f"number of the {grid.row_word} that holds the column names."
    )


def note_left_out(grid: Rows, rows: Sequence[Row], what: str, found: Findings) -> None:
    if rows:
        found.notices.append(grid.left_out(rows, what))


def assemble(grid: Rows, header: list[Entry], body: list[Row], found: Findings) -> Sheet:
    """Put rows under their header, refusing those whose cells may have slipped sideways."""
    if not body:
        raise InputError(f"{grid.origin}: has a header but no rows of data. Add them.")
    if grid.separator:
        body = _aligned_rows(grid, header, body, found)
    width = max(len(header), *(len(row.cells) for row in body))
    names = [as_text(cell) for cell in header] + [""] * (width - len(header))
    columns = [[row.at(position) for row in body] for position in range(width)]
    places = [f"{grid.row_word} {row.number}" for row in body]
    return Sheet(grid.origin, names, columns, places, grid.separator)


def _aligned_rows(grid: Rows, header: list[Entry], body: list[Row], found: Findings) -> list[Row]:
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    named_width = max((i + 1 for i, cell in enumerate(header) if cell != ""), default=0)
    kept, short, faults = [], [], []
    for row in body:
        count, extra = len(row.cells), row.cells[len(header) :]
        if grid.separator == SPACES and count != len(header):
            fix = "Between spaces, write NA for a missing value and quote names that hold spaces."
        elif grid.separator == "," and extra and _may_be_split(row, usual, extra):
            fix = (
                "A comma inside a number or name splits it: remove it, quote the cell, or name "
                "the extra column."
            )
        elif any(map(is_number, extra)) or (extra and count > usual and grid.separator != ","):
            fix = "Remove the extra separator, or name the extra column."
        else:
            kept.append(row)
            if count < named_width:
                short.append(row.number)
            continue
        faults.append(
            f"{grid.origin}, line {row.number}: has {count} cells, but the header has "
            f"{len(header)}. {fix}"
        )
    if not kept:
        raise InputError(abridged(faults, grid.origin, most=3))
    found.faults.extend(abridged(faults, grid.origin))
    if short:
        found.notices.append(
            f"{grid.origin}, line{'s' * (len(short) > 1)} {spans(short)}: fewer cells than the "
            "header; the last columns are read as blank. Check that no separator is lost."
        )
    return kept


def _may_be_split(row: Row, usual: int, extra: list[Entry]) -> bool:
    """Whether an over-long row could come from `1,234` or `12,5` written without quotes."""
    if len(row.cells) <= usual and not any(map(is_number, extra)):
        return False
    pairs = pairwise(map(str, row.cells[1:]))
    return any(map(is_number, extra)) or any(a.isdigit() and b[:1].isdigit() for a, b in pairs)


def is_row_names(sheet: Sheet, position: int, any_name: bool) -> bool:
    """Whether a column only numbers the rows, as R, pandas and databases do."""
    name, labels = sheet.names[position], [as_text(cell) for cell in sheet.columns[position]]
    if not all(re.fullmatch(r"[0-9]{1,9}", label) for label in labels):
        return False
    first = all(map(sheet.is_empty, range(position)))
    if re.fullmatch(r"Unnamed: 0(?:\.\d)?|\.\.\.\d", name) or (first and not name):
        return len(set(labels)) == len(labels)
    steps = [int(b) - int(a) for a, b in pairwise(labels)]
    counts = labels[0] in ("0", "1") and set(steps) <= {1}
    # R calls a nameless column X on reading it, and a selection of rows keeps their old numbers.
    if re.fullmatch(r"X(?:\.\d)?", name) and any_name:
        return counts or (len(steps) > 1 and min(steps) > 0 and 2 * steps.count(1) > len(steps))
    if name == "X" and first:
        return counts
    counter = fold(name) in ("id", "no", "nr", "row", "#") or (any_name and first)
    return counts and counter and len(labels) > 2


def usable_columns(
    sheet: Sheet, positions: Sequence[int], chosen: bool, found: Findings
) -> list[int]:
    """The named columns among `positions`. Numbers need a name, unless columns were `chosen`."""
    nameless = [p for p in positions if not sheet.names[p] and not sheet.is_empty(p)]
    if not chosen:
        numeric = [p + 1 for p in nameless if not sheet.is_words(p)]
        if numeric:
            found.faults.append(
                f"{sheet.origin}, column {spans(numeric)}: values without a name in the header. "
                "Name or delete them, or choose the columns to read with `columns`."
            )
        found.notices.extend(
            f"{sheet.origin}: {sheet.title(p)} has no name and holds text; it is left out."
            for p in nameless
            if sheet.is_words(p)
        )
    return [p for p in positions if sheet.names[p]]


def choose(
    origin: str, names: Sequence[str], wanted: Sequence[str] | None, found: Findings
) -> list[str]:
    """The names that `columns` asks for, in its order, or all; each must be there once."""
    chosen = []
    for name in names if wanted is None else wanted:
        match = find_name(name, names)
        if match is None:
            found.faults.append(absent_name(origin, name, names, "columns"))
        elif names.count(match) > 1:
            found.faults.append(
                f"{origin}: {names.count(match)} columns are named {quoted(match)}. Give each "
                "its own name."
            )
        else:
            chosen.append(match)
    return list(dict.fromkeys(chosen))
