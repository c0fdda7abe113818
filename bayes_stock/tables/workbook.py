"""The cells of one sheet of an Excel workbook."""

import io
import re
import warnings
import zipfile
from typing import Any

from bayes_stock.errors import InputError
from bayes_stock.tables import limits
from bayes_stock.tables.entries import is_number, to_entry
from bayes_stock.tables.fixes import entry_with
from bayes_stock.tables.rows import Row, Rows
from bayes_stock.tables.source import Source
from bayes_stock.tables.wording import did_you_mean, find_name, named, quoted

_EXCEL_ROWS = 1_048_576


def read_workbook(data: bytes, source: Source) -> Rows:
    name = source.file.name
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, none of which hold values.
            warnings.simplefilter("ignore")
            return _read(data, source)
    except InputError:
        raise
    except Exception as error:
        # A damaged archive surfaces as almost any error of zipfile, zlib, expat or openpyxl.
        raise InputError(
            f"{name}: is damaged, or is not an Excel workbook. Open it in a spreadsheet program "
            "and save it as .xlsx or CSV."
        ) from error


def _read(data: bytes, source: Source) -> Rows:
    name, sheet = source.file.name, source.sheet
    has_formulas = _inspect_archive(data, name)
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    titles = [worksheet.title for worksheet in book.worksheets]
    notices: tuple[str, ...] = ()
    if sheet is not None:
        title = find_name(sheet, titles)
        if title is None:
            raise InputError(
                f"{name}: has no sheet {quoted(sheet)}.{did_you_mean(sheet, titles)} Set `sheet` "
                f"to one of {named(titles)}."
            )
    elif len(titles) == 1:
        title = titles[0]
    else:
        tables = [title for title in titles if _holds_numbers(book[title])]
        if len(tables) != 1:
            raise InputError(
                f"{name}: has the sheets {named(titles)}. Name one, as in "
                f"{entry_with(source, sheet=(tables or titles)[0])}."
            )
        title = tables[0]
        notices = (f"{name}: sheet {quoted(title)} is read, the only one with a table.",)
    origin = f"{name}, sheet {quoted(title)}" if len(titles) > 1 else name
    formulas = None
    if has_formulas:
        formulas = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)[title]
    return Rows(origin, _rows(book[title], formulas, origin), notices=notices)


def _inspect_archive(data: bytes, name: str) -> bool:
    """Refuse what would unpack to too much, and say whether a formula may lack its result."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        size = sum(part.file_size for part in parts)
        limits.require_at_most(size, limits.UNPACKED_BYTES, "bytes when unpacked", name)
        tags, has_formulas = 0, False
        for part in parts:
            with archive.open(part) as file:
                content = file.read(part.file_size)
            if b"<!ENTITY" in content:
                raise ValueError("XML entities can expand without limit")
            tags += content.count(b"<") - content.count(b"</")
            has_formulas |= bool(re.search(rb"<(?:\w{1,9}:)?f[ >]", content))
        limits.require_at_most(tags, limits.WORKBOOK_TAGS, "XML elements", name)
    return has_formulas


def _holds_numbers(worksheet: Any) -> bool:
    rows = worksheet.iter_rows(max_row=200, max_col=100, values_only=True)
    counts = [sum(is_number(to_entry(value)) for value in row if value is not None) for row in rows]
    return sum(counts) > 2


def _rows(worksheet: Any, formulas: Any, origin: str) -> list[Row]:
    # The size that a sheet declares is often wrong, and trusting it would cut rows off.
    worksheet.reset_dimensions()
    written = None
    if formulas is not None:
        formulas.reset_dimensions()
        written = formulas.iter_rows(values_only=True)
    rows, width, visited = [], 0, 0
    for number, stored in enumerate(worksheet.iter_rows(), start=1):
        visited += len(stored)
        limits.require_at_most(number, _EXCEL_ROWS, "rows", origin)
        limits.require_at_most(visited, 2 * limits.CELLS, "cells, counting empty ones", origin)
        values = [cell.value for cell in stored]
        if written is not None:
            # A formula that was never calculated would otherwise pass for an empty cell.
            for position, formula in enumerate(next(written)):
                if formula and values[position] is None and stored[position].data_type == "n":
                    values[position] = formula if isinstance(formula, str) else "=..."
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        limits.require_at_most(longest, limits.CELL_CHARACTERS, "characters in a cell", origin)
        cells = [to_entry(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
            width = max(width, len(cells))
            limits.require_shape(len(rows), width, origin)
    return rows
