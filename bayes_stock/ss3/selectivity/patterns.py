"""A fleet's line of selectivity options, and the parameter lines that belong to it."""

from dataclasses import dataclass

from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.parameters import ParameterReader

CODE = -999  # at or below it, a value is an instruction and not a level


@dataclass(frozen=True)
class Pattern:
    """`edges` are the lower edges of the population's length bins, or its ages."""

    fleet: str
    by_length: bool
    number: int
    youngest: int
    retention: int
    male_option: int
    special: int
    line: int
    edges: tuple[float, ...]
    sexes: int
    fleets: tuple[str, ...]

    @property
    def axis(self) -> str:
        return "length" if self.by_length else "age"

    @property
    def key(self) -> str:
        return f"{self.axis}_selectivity"

    @property
    def name(self) -> str:
        return f"{self.axis} selectivity of {self.fleet}"

    @property
    def path(self) -> str:
        return f"fleet.{self.fleet}.{self.key}"

    @property
    def from_youngest(self) -> Document:
        return {"first": self.youngest} if self.youngest else {}

    def position(self, number: float) -> int:
        """SS3 counts length bins from 1, and ages from 0."""
        return int(number) - self.by_length

    def edge(self, file: Cursor, number: float, what: str, line: int) -> float:
        lowest, what = int(self.by_length), f"{what} of the {self.name}"
        number = file.whole(int(number), what, lowest, lowest + len(self.edges) - 1, line)
        return self.edges[self.position(number)]


def read_pattern(
    file: Cursor,
    fleet: str,
    edges: tuple[float, ...],
    sexes: int,
    fleets: tuple[str, ...],
    *,
    by_length: bool,
) -> Pattern:
    row = file.row(4, f"the {'length' if by_length else 'age'} selectivity options of {fleet}")
    number, *options = (
        file.whole(value, f"a selectivity option of {fleet}", -1000, 100_000, row.line)
        for value in row.values
    )
    youngest, number = divmod(number, 100) if number >= 100 else (0, number)
    if youngest >= len(edges) and not by_length:
        raise file.error(
            f"the youngest age that {fleet} selects is above the model's oldest age. Correct the "
            "hundreds of this pattern number.",
            row.line,
        )
    retention, male_option, special = options
    given = (number, youngest * (not by_length), retention, male_option, special)
    return Pattern(fleet, by_length, *given, row.line, edges, sexes, fleets)


def entries(reader: ParameterReader, keys: str, lines: list[Line]) -> Document:
    """The first lines, under the keys that are the words of `keys`."""
    return {key: reader.entry(line) for key, line in zip(keys.split(), lines, strict=False)}


def scale_over(
    reader: ParameterReader, pattern: Pattern, lines: list[Line], lowest: int = 0
) -> list:
    """The bins over which a curve's mean is set, moved inside the model's as SS3 moves them."""
    low, high = (pattern.position(line.value) for line in lines[:2])
    low, last = max(low, lowest), len(pattern.edges) - 1
    if low > last:
        problem = f"the {pattern.name} is scaled over bins past the last. Lower the first of them."
        raise reader.file.error(problem, lines[0].line)
    return [pattern.edges[low], pattern.edges[min(max(high, low), last)]]
