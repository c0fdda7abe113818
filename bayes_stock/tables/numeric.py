"""Columns of cells as numbers, with the decimal mark that the table itself shows."""

import math
import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from bayes_stock.tables.entries import Entry, is_missing, to_number
from bayes_stock.tables.findings import Findings
from bayes_stock.tables.fixes import entry_with
from bayes_stock.tables.sheet import Sheet
from bayes_stock.tables.source import Source
from bayes_stock.tables.wording import abridged, clean, quoted

# Stands for a cell that already has its fault, so that later checks do not call it blank.
UNREADABLE = math.inf

# A cell's value with a decimal point and with a decimal comma.
type Readings = tuple[float | None, float | None]
_MARKS = (".", ",")
# The commonest kind of cell, taken by a short cut: its point cannot separate thousands.
_ONLY_POINT = re.compile(r"-?(?:0\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))")


def read_numbers(
    sheet: Sheet, positions: Sequence[int], source: Source, found: Findings
) -> dict[int, np.ndarray]:
    """Float columns by position, with NaN where a value is missing."""
    missing_text = {clean(x).lower() for x in source.missing if isinstance(x, str)}
    codes = [to_number(x, ".") if isinstance(x, str) else x for x in source.missing]

    @cache
    def readings(text: str) -> Readings:
        if is_missing(text) or text.lower() in missing_text:
            return math.nan, math.nan
        if _ONLY_POINT.fullmatch(text):
            return float(text), None
        unit = 1
        if source.scale == "cv" and text.endswith("%"):
            text, unit = text[:-1].rstrip(), 100
        point, comma = (to_number(text, mark) for mark in _MARKS)
        return point and point / unit, comma and comma / unit

    texts = [
        {cell: readings(cell) for cell in cells if isinstance(cell, str)} for cells in sheet.columns
    ]
    shown = [_marks_shown(column) for column in texts]
    in_table = {mark for marks in shown for mark in marks}
    numbers = {}
    faults: list[str] = []
    remarks: dict[str, tuple[str, float]] = {}
    for position in positions:
        cells = sheet.columns[position]
        mark = source.decimal or _decimal_mark(
            sheet, position, texts[position], in_table, source, faults
        )
        if mark is None:
            numbers[position] = np.full(len(cells), UNREADABLE)
            continue
        values = {text: both[_MARKS.index(mark)] for text, both in texts[position].items()}
        column = [values[cell] if isinstance(cell, str) else cell for cell in cells]
        for row, value in enumerate(column):
            if value is None or math.isinf(value):
                faults.append(f"{sheet.place(row, position)}: {_why_not(cells[row], mark)}")
                column[row] = UNREADABLE
        numbers[position] = np.array(column, dtype=float)
        numbers[position][np.isin(numbers[position], [x for x in codes if x is not None])] = np.nan
        for text, value in values.items():
            if value is not None and math.isfinite(value) and not source.decimal:
                if _MARKS[mark == "."] in text or " " in text or "'" in text:
                    remarks.setdefault("thousands separators", (text, value))
                elif "," in text:
                    remarks.setdefault("decimal commas", (text, value))
    found.faults.extend(abridged(faults, sheet.origin))
    found.notices.extend(
        f"{sheet.origin} is read with {what}: {quoted(text)} is {value:.15g}."
        for what, (text, value) in remarks.items()
    )
    return numbers


def _marks_shown(texts: dict[str, Readings]) -> dict[str, str]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    shown: dict[str, str] = {}
    for text, (point, comma) in texts.items():
        if (point is None) != (comma is None):
            shown.setdefault("." if comma is None else ",", text)
    return shown


def _decimal_mark(
    sheet: Sheet,
    position: int,
    texts: dict[str, Readings],
    in_table: set[str],
    source: Source,
    faults: list[str],
) -> str | None:
    """The column's decimal mark, or None with a fault that asks for it."""

    def place(text: str) -> str:
        return sheet.place(sheet.columns[position].index(text), position)

    shown = _marks_shown(texts)
    if len(shown) == 2:
        faults.append(
            f"{place(shown[','])}: {quoted(shown[','])} has a decimal comma, but "
            f"{quoted(shown['.'])} in the same column has a decimal point. Use one of the two."
        )
        return None
    either = {
        text: (point, comma)
        for text, (point, comma) in texts.items()
        if point is not None and comma is not None and abs(point - comma) > 0
    }
    marks = set(shown) or in_table
    if not either:
        return next(iter(shown), ".")
    others = [abs(x) for x in sheet.columns[position] if not isinstance(x, str)]
    others += [
        abs(a or b or 0) for text, (a, b) in texts.items() if text not in either and "e" not in text
    ]
    largest = max((x for x in others if not math.isnan(x)), default=0)
    if len(marks) == 1:
        (mark,) = marks
        grouped = [text for text in either if abs(either[text][mark == ","]) >= 1000]
        # 1,234 among values like 0.9 and 1.1 is more likely a slip than a thousandfold jump.
        if not grouped or not shown or largest >= 20:
            return mark
        text = grouped[0]
    else:
        text = next((text for text in either if "," in text), next(iter(either)))
        # Points are decimal where commas or spaces separate, unless 1.234 stands beside 987.
        plain = sheet.separator not in (";", "\t") and (largest < 100 or len(either) < 2)
        if "," not in text and plain:
            return "."
    point, comma = either[text]
    faults.append(
        f"{place(text)}: {quoted(text)} could be {point:.15g} or {comma:.15g}. Set "
        'decimal = "." for the first or decimal = "," for the second, as in '
        f"{entry_with(source, decimal='.')}."
    )
    return None


def _why_not(cell: Entry, mark: str) -> str:
    text = str(cell)
    if text.startswith("="):
        return (
            f"the formula {quoted(text)} has no stored result. Open the file in a spreadsheet "
            "program and save it again."
        )
    if text.startswith("#"):
        return f"{quoted(text)} is a spreadsheet error. Correct the cell, or leave it blank."
    if text.endswith("%"):
        return f'{quoted(text)} is a percentage. Write a fraction or, for CVs, set scale = "cv".'
    if to_number(text, mark) is None and to_number(text, _MARKS[mark == "."]) is not None:
        return f'{quoted(text)} is not a number with decimal = "{mark}". Correct one of the two.'
    return (
        f"{quoted(text)} is not a finite number. Correct it or, if it means no observation, "
        "leave it blank or list it in `missing`."
    )
