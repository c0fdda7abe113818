"""A file's cells, before anything is known of the table in them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from bayes_stock.errors import InputError
from bayes_stock.tables import limits
from bayes_stock.tables.entries import Entry, as_text, is_missing, is_number, to_year
from bayes_stock.tables.wording import clean, quoted, spans
from bayes_stock.tables.writing import unescape_formula

SPACES = " "
HEADER_ROWS = 200  # how far down a header is looked for
# Printable ASCII without spaces or apostrophes, as most rows are, needs no cleaning.
_TIDY = re.compile(r"[!-&(-~]*")
_QUOTED_LINE = re.compile(r'"(?:[^"]++|"")*+"')


class Row(NamedTuple):
    """`escaped` is whether the row starts with `'#`, which is a name and no comment."""

    number: int
    cells: list[Entry]
    escaped: bool = False

    def at(self, position: int) -> Entry:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[Entry]:
        return [cell for cell in self.cells if cell != ""]


@dataclass(frozen=True)
class Rows:
    """The rows that hold anything. `separator` is None for a workbook."""

    origin: str
    rows: list[Row]
    separator: str | None = None
    notices: tuple[str, ...] = ()

    @property
    def row_word(self) -> str:
        return "line" if self.separator else "row"

    def left_out(self, rows: Sequence[Row], what: str) -> str:
        """The notice that these rows are not read, which quotes the first of them."""
        first = quoted(" ".join(map(as_text, rows[0].filled)))
        return (
            f"{self.origin}, {self.row_word}{'s' * (len(rows) > 1)} "
            f"{spans(row.number for row in rows)}: left out as {what} ({first})."
        )


def split_text(text: str, origin: str, notices: tuple[str, ...] = ()) -> Rows:
    limits.require_at_most(text.count("\n"), limits.ROWS, "rows", origin)
    limits.require_at_most(max(map(text.count, ",;\t|")), limits.CELLS, "cells", origin)
    if (unquoted := _unquote_lines(text)) is not None:
        text = unquoted
        notices += (f"{origin}: each line is one quoted cell; the table inside them is read.",)
    if declared := re.match(r'"?sep=([,;\t|])"?[,;\t]*\n', text, re.I):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _detect_separator(text)
    rows: list[Row] = []
    width = 0
    try:
        for number, cells in _split(text, separator):
            width = max(width, len(cells))
            limits.require_shape(len(rows) + 1, width, origin)
            if any(_swallows_rows(cell, separator) for cell in cells if "\n" in cell):
                raise InputError(
                    f'{origin}, line {number}: a quotation mark (") is not closed, so the lines '
                    "after it would be lost. Remove or close it."
                )
            longest = max(map(len, cells), default=0)
            limits.require_at_most(longest, limits.CELL_CHARACTERS, "characters in a cell", origin)
            escaped = bool(cells) and cells[0].startswith("'#")
            if not _TIDY.fullmatch("".join(cells)):
                cells = [unescape_formula(clean(cell)) for cell in cells]
            if any(cells):
                rows.append(Row(number, list(cells), escaped))
    except csv.Error as error:
        raise InputError(
            f'{origin}: is not a table ({error}). Look for a quotation mark (") that is not '
            "closed, or save it again as CSV."
        ) from None
    return Rows(origin, rows, separator, notices)


def _unquote_lines(text: str) -> str | None:
    """Undo what Excel saves after opening a CSV file of another locale as a single column."""
    lines = text.split("\n")
    if not all(_QUOTED_LINE.fullmatch(line) for line in lines if line):
        return None
    if not re.search(r"[,;\t]", text):
        return None
    return "\n".join(line[1:-1].replace('""', '"') for line in lines)


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == SPACES:
        for number, line in enumerate(text.split("\n"), start=1):
            # NumPy and gnuplot write a header as "# year catch": the mark is no cell of its own.
            pattern = r'"([^"]*)"|(?:^#[ \t]*+)?[^ \t]+'
            tokens = islice(re.finditer(pattern, line), limits.COLUMNS + 1)
            yield number, [token[0] if token[1] is None else token[1] for token in tokens]
        return
    number = 1

    def lines() -> Iterator[str]:
        for count, line in enumerate(io.StringIO(text), start=1):
            # A stray quotation mark in a comment must not open a cell.
            stray = count == number and line.lstrip().startswith("#") and line.count('"') % 2
            yield line.replace('"', "") if stray else line

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        yield number, cells
        number = reader.line_num + 1


def _swallows_rows(cell: str, separator: str) -> bool:
    """Whether a cell's further lines are rows of data, rather than a wrapped name or note."""
    lines = (line.split(separator) for line in cell.split("\n")[1:])
    return any(len(cells) > 1 and any(is_number(clean(c)) for c in cells) for cells in lines)


def _detect_separator(text: str) -> str:
    """The separator that turns most of the first lines into numbers.

    Counting characters would not do: decimal commas can outnumber semicolons.
    """
    lines = [line[:2000] for line in text.split("\n", 3000)[:3000] if line.strip()]
    plain = [line for line in lines if not line.lstrip().startswith("#")]
    lines = (plain if len(plain) > 1 else lines)[:300]
    samples = {
        separator: [
            [clean(cell) for cell in cells]
            for line in lines
            for _, cells in _split(line, separator)
        ]
        for separator in ("\t", ";", ",", "|", SPACES)
    }
    scores = {separator: sum(map(_data_share, rows)) for separator, rows in samples.items()}
    widths = {separator: set(map(len, rows)) for separator, rows in samples.items()}
    if not any(scores.values()):
        return max(",;\t", key=lambda separator: lines[0].count(separator) if lines else 0)
    if even := [s for s in "\t;,|" if len(widths[s]) == 1 and scores[s]]:
        return max(even, key=scores.__getitem__)
    best = max("\t;,|", key=scores.__getitem__)
    # Spaces also stand inside names and between thousands, so they must win clearly.
    if scores[SPACES] > (2 * scores[best] if best != "," else scores[best]):
        return SPACES
    # Columns lined up by eye with runs of tabs: ragged by tabs, and even by white space.
    return SPACES if best == "\t" and len(widths[SPACES]) == 1 else best


def _data_share(cells: list[str]) -> float:
    values = [cell for cell in cells[:30] if not is_missing(cell)]
    if len(cells) < 2 or not values:
        return 0.0
    return sum(is_number(cell) or to_year(cell) is not None for cell in values) / len(values)
