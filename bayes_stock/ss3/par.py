"""Values that take the place of the control file's: the `.par` file, and profilevalues.ss."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from bayes_stock.errors import InputError
from bayes_stock.ss3.cursor import Cursor, read_lines, to_number
from bayes_stock.ss3.places import PlacedFloat

_RENAMED = {"SR_parm": "SRparm", "recdev1": "recdev", "recdev2": "recdev"}


@dataclass(frozen=True)
class ParFile:
    name: str
    groups: dict[str, list[float]]
    lines: dict[str, int]  # on which each group ends

    def mismatch(self, group: str, needed: str) -> InputError:
        line = self.lines.get(group) or max(self.lines.values(), default=1)
        return InputError(
            f"{self.name}, line {line}: the file has {len(self.groups.get(group, ()))} values of "
            f"{group}, but the control file needs {needed}. It is cut short, or belongs to another "
            "model. Run SS3 again to replace it."
        )


def read_par(path: Path) -> ParFile:
    """The values of a `.par` file, by the vector that its comments assign them to."""
    groups: dict[str, list[float]] = defaultdict(list)
    group, lines = "", {}
    for number, text in enumerate(read_lines(path), start=1):
        values, _, comment = text.partition("#")
        place = f"{path.name}, line {number}"
        for word in values.split():
            value = to_number(word)
            if value is None:
                raise InputError(
                    f"{place}: {word[:40]!r} is not a number. Correct it, or run SS3 again to "
                    "replace the file."
                )
            groups[group].append(PlacedFloat(value).at(place))
            lines[group] = number
        if label := re.fullmatch(r"(\w+)(?:\[\d+\]|\(\d+\))?:", comment.strip()):
            group = _RENAMED.get(label[1], label[1])
    return ParFile(path.name, dict(groups), lines)


def read_profile_values(file: Cursor, runs: Cursor | None) -> list[float]:
    """The values of the run that SS3 would make next, as runnumber.ss counts the runs."""
    count = file.count("the number of parameters to profile")
    run = 1 + (runs.integer("the number of runs so far", 0, 10**6) if runs else 0)
    what = f"the values of run {run}" + " (runnumber.ss holds the run before it)" * bool(runs)
    file.numbers(count * (run - 1), what)
    values = [file.number(what) for _ in range(count)]
    file.notice(f"parameters with a phase of -9999 are fixed at {what}.")
    return values
