"""Sizes far above real use, past which input is refused before it costs time or memory."""

from bayes_stock.errors import InputError

FILE_BYTES = 20_000_000
TOML_BYTES = 1_000_000
UNPACKED_BYTES = 50_000_000
WORKBOOK_TAGS = 2_000_000
ROWS = 200_000
COLUMNS = 2_000
CELLS = 2_000_000
CELL_CHARACTERS = 10_000
YEARS = 1_000
SERIES = 500


def require_at_most(count: int, limit: int, what: str, origin: str) -> None:
    if count > limit:
        raise InputError(
            f"{origin}: has more than {limit:,} {what}, which is the limit. Check that this is "
            "the right file, and keep only the data that the assessment uses."
        )


def require_shape(rows: int, columns: int, origin: str) -> None:
    require_at_most(rows, ROWS, "rows", origin)
    require_at_most(columns, COLUMNS, "columns", origin)
    require_at_most(rows * columns, CELLS, "cells", origin)
