"""The text of an input file: rows of values, each with a comment."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bayes_stock.ss3.cursor import END_OF_LIST, RELEASE


def spelled(value: Any) -> str:
    """A number with all its digits, so that it is read back as the same."""
    return value if isinstance(value, str) else repr(float(value) + 0.0).removesuffix(".0")


def code_of(word: Any, table: Mapping[int, Any] | Sequence[Any], first: int = 0) -> int:
    """The first code under which a reader's table has this word."""
    pairs = table.items() if isinstance(table, Mapping) else enumerate(table, first)
    return next(code for code, own in pairs if own == word)


class Text:
    """It is headed with the release, since some settings changed their meaning in it."""

    def __init__(self, title: str = "") -> None:
        self._lines = [f"#V{RELEASE}", f"# {title}, written by bayes-stock"] if title else []

    def add(self, comment: str, *values: Any) -> None:
        remark = f"# {' '.join(comment.split())}" if comment else ""
        self._lines.append(" ".join([*map(spelled, values), remark]).strip())

    def rows(self, heading: str, rows: Iterable[Sequence[Any]], width: int = 0) -> None:
        """With a `width`, they are a list that a row of that width closes."""
        self.add(heading)
        for row in rows:
            self.add("", *row)
        if width:
            self.add("", END_OF_LIST, *[0] * (width - 1))

    def extend(self, other: "Text") -> None:
        self._lines += other._lines

    def __str__(self) -> str:
        return "\n".join(self._lines) + "\n"
