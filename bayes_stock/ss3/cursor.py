"""Stock Synthesis's files as streams of values that remember their lines."""

import codecs
import math
import re
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from bayes_stock.errors import InputError
from bayes_stock.ss3.places import PlacedFloat, PlacedInt
from bayes_stock.tables.files import read_bytes
from bayes_stock.tables.limits import require_at_most

_MAX_LINES = 500_000
END_OF_LIST = -9999
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_LARGEST = 1e100
_NUMBERS = re.compile(r"(?:-?\d{1,30}+(?:\.\d{0,30}+)?+(?:[eE]-\d{1,3}+)?+(?: |$))++", re.ASCII)
_MOST_PLACED = 14
RELEASE = "3.30.25"  # of SS3, whose meaning of each setting is ours
# A word such as "Fleet#1" is a name; after a number, or alone, a # starts a comment.
_COMMENT = re.compile(r"(?:^|(?<=\s))([-+.\d][^\s#]*)?#.*")
# SS3 takes the number that a word starts with. Further digits would be lost, so they are refused.
_TRAILING = re.compile(r"(?<=[\d.])[^\d.]+$")
# But published assessments have thousands with a comma, and their results rest on SS3's reading.
_THOUSANDS = re.compile(r"([1-9]\d{0,2})(,\d{3}){1,4}(\.\d{0,30})?", re.ASCII)


@dataclass
class Findings:
    """What reading has turned up: settings that we refuse, and things the user should know."""

    faults: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    # Where each part of the scenario that has no numbers of its own was read, by its key.
    places: dict[str, str] = field(default_factory=dict)

    def notice_at(self, key: str, message: str) -> None:
        self.notices.append(f"{self.places[f'{key}.']}: {message}")


@dataclass(frozen=True)
class Row:
    """Values that belong together, and the line on which they start."""

    values: tuple[float, ...]
    line: int


def find_file(folder: Path, *names: str) -> Path | None:
    """The first of `names` in the folder, in any letter case and with either kind of slash."""
    for name in names:
        found: Path | None = folder
        for part in PureWindowsPath(name).parts:
            found = _child(found, part) if found else None
        if found and found.is_file():
            return found
    return None


def _child(folder: Path, name: str) -> Path | None:
    if name == "..":
        return folder / name
    try:
        matches = sorted(p for p in folder.iterdir() if p.name.casefold() == name.casefold())
    except OSError:
        return None
    exact = [path for path in matches if path.name == name]
    if len(matches) > 1 and not exact:
        both = " and ".join(path.name for path in matches)
        raise InputError(f"{folder}: {both} could each be {name}. Remove or rename one of them.")
    return next(iter(exact or matches), None)


def read_lines(path: Path) -> list[str]:
    """A file's lines, whatever its encoding and line endings."""
    raw = read_bytes(path)
    require_at_most(max(raw.count(b"\n"), raw.count(b"\r")), _MAX_LINES, "lines", path.name)
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    elif b"\0" in raw[:2]:
        text = raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", errors="replace")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return re.split(r"\r\n|\r|\n", text)


def to_number(word: str) -> float | None:
    """The finite number that a word spells, if it does."""
    if len(word) > 400:
        return None
    if not _NUMBER.fullmatch(word) and not _NUMBER.fullmatch(word := _TRAILING.sub("", word)):
        return None
    value = float(word)
    return value if math.isfinite(value) and abs(value) < _LARGEST else None


class Cursor:
    """Reads one file's values in order. A value that cannot be read raises InputError."""

    def __init__(self, path: Path, findings: Findings) -> None:
        self.name = path.name
        self.findings = findings
        self._words: list[str] = []
        self._lines: list[int] = []
        self._count_on_line: dict[int, int] = {}
        lines = read_lines(path)
        # SS3 heads the files that it writes with its release.
        self.is_of_our_release = any(f"#V{RELEASE}" in text for text in lines[:5])
        for number, text in enumerate(lines, start=1):
            words = (_COMMENT.sub(r"\1", text, count=1) if "#" in text else text).split()
            self._words += words
            self._lines += [number] * len(words)
            self._count_on_line[number] = len(words)
        self._next = 0
        self._doubt: tuple[int, str] | None = None

    @property
    def line(self) -> int:
        """The line of the value read last."""
        return self._lines[self._next - 1] if self._next else 1

    def place(self, line: int | None = None) -> str:
        return f"{self.name}, line {line or self.line}"

    def error(self, message: str, line: int | None = None) -> InputError:
        faults = [f"{self.place(line)}: {message}"]
        if self._doubt:  # the reading probably lost its place there, so what followed is noise
            del self.findings.faults[self._doubt[0] :]
            faults.insert(0, self._doubt[1])
        return InputError(faults)

    def fault(self, message: str, line: int | None = None) -> None:
        """Record a fault that does not stop the reading."""
        self.findings.faults.append(f"{self.place(line)}: {message}")

    def notice(self, message: str, line: int | None = None) -> None:
        self.findings.notices.append(f"{self.place(line)}: {message}")

    def mark(self, *keys: str) -> None:
        """Note that these keys of the scenario are read next."""
        line = self._lines[min(self._next, len(self._lines) - 1)] if self._lines else 1
        self.findings.places |= {f"{key}.": self.place(line) for key in keys}

    def next_is(self, value: float) -> bool:
        return self._next < len(self._words) and to_number(self._words[self._next]) == value

    def word(self, what: str) -> str:
        if self._next == len(self._words):
            raise self.error(f"the file ends here, before {what}. It may have been cut short.")
        self._next += 1
        return self._words[self._next - 1]

    def number(self, what: str) -> float:
        word = self.word(what)
        value = to_number(word)
        if value is None and (thousands := _THOUSANDS.fullmatch(word)):
            value = float(thousands[1])
            problem = f"{what} has {word!r}, and what follows a comma is lost. Remove the comma."
            self._go_on(problem, value, None)
        if value is None:
            raise self.error(
                f"expected a number for {what}, but found {word[:40]!r}. Correct the value, or put "
                "# before it if it is a comment. Note that decimals take a point, not a comma."
            )
        if not word[-1].isdigit() and word[-1] not in ".,_":
            self._go_on(f"{what} is {word[:40]!r}, which is not a plain number.", value, None)
        return PlacedFloat(value).at(self.place())

    def _go_on(self, problem: str, taken: float, line: int | None) -> None:
        """Accept what SS3 accepts, but remember it as the likely cause of a later error."""
        self.notice(f"{problem} It is read as {taken:g}, as in SS3.", line)
        self._doubt = self._doubt or (len(self.findings.faults), f"{self.place(line)}: {problem}")

    def integer(self, what: str, lowest: int = -(10**9), highest: int = 10**9) -> int:
        return self.whole(self.number(what), what, lowest, highest)

    def whole(
        self, value: float, what: str, lowest: int, highest: int, line: int | None = None
    ) -> int:
        """A value already read, which must be a whole number in a range."""
        if value != int(value) or not lowest <= value <= highest:
            limits = f" from {lowest} to {highest}" if highest < 10**9 else ""
            problem = f"{what} must be a whole number{limits}, but is {value:g}."
            if not lowest <= int(value) <= highest:
                raise self.error(problem, line)
            self._go_on(problem, int(value), line)
        return PlacedInt(value).at(self.place(line))

    def count(self, what: str) -> int:
        """How many of something follow, which the rest of the file must be able to hold."""
        value = self.integer(what)
        if not 0 <= value <= max(len(self._words), 1000):
            raise self.error(
                f"{what} is {value}, which this file cannot hold. Correct it, or look for a "
                "missing or extra value above it."
            )
        return value

    def numbers(self, count: int, what: str) -> tuple[float, ...]:
        if count > _MOST_PLACED:  # a row of samples, whose faults its reader finds
            words = self._words[self._next : self._next + count]
            if len(words) == count and _NUMBERS.fullmatch(" ".join(words)):
                self._next += count
                return tuple(map(float, words))
        return tuple(self.number(what) for _ in range(count))

    def row(self, width: int, what: str) -> Row:
        """Values that end where a line ends: a row of the wrong width would shift all the rest."""
        first = self.number(what)
        line = self.line
        found = self._count_on_line[line]
        values = (first, *self.numbers(width - 1, what))
        line_goes_on = self._next < len(self._words) and self._lines[self._next] == self.line
        if line_goes_on and (self.line != line or found % width):
            if found == width:
                problem = "starts in the middle of this line. Look for a missing value above it."
                raise self.error(f"{what} {problem}", line)
            raise self.error(f"{what} needs {width} values, but this line has {found}.", line)
        return Row(values, line)

    def rows(self, width: int, what: str) -> list[Row]:
        """The rows of a list, up to the one that starts with -9999."""
        rows = []
        while (row := self.row(width, what)).values[0] != END_OF_LIST:
            rows.append(row)
        return rows

    def finish(self) -> None:
        value = self.number("the closing 999")
        if value != 999:
            raise self.error(
                f"expected the closing 999, but found {value:g}. "
                "A value is missing or extra somewhere above."
            )
