"""Edited copies of the small SS3 model. An edit finds its line by the comment at its end."""

import re
import shutil
from pathlib import Path

SMALL = Path(__file__).parents[2] / "models" / "small-ss3-model"
FILES = ("starter.ss", "data.ss", "control.ss", "forecast.ss")


def line(start, phase=-1, *, low=-1010, high=1e31, prior=(0, 0, 0), varying="0 0 0 0 0 0 0"):
    """A parameter line; `prior` is its mean, SD and type."""
    return f"{low} {high} {start} {' '.join(map(str, prior))} {phase} {varying}"


def fixed(*values):
    return "\n".join(map(line, values))


def edited(folder, edits=()):
    """A copy in `folder`. Each key is a line's comment or, in a tuple, a regular expression.

    The value replaces what the line had, which `{}` stands for.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for name in FILES:
        shutil.copyfile(SMALL / name, folder / name)
    for key, new in dict(edits).items():
        pattern = key[0] if isinstance(key, tuple) else rf"^[^#\n]+(?=# {re.escape(key)}$)"
        found = 0
        for name in FILES:
            text = (folder / name).read_text(encoding="utf-8")
            text, count = re.subn(pattern, replacing(key, str(new)), text, flags=re.M)
            (folder / name).write_text(text, encoding="utf-8")
            found += count
        assert found == 1 or (found and isinstance(key, tuple)), f"{key!r} matches {found} lines"
    return folder


def replacing(key, new):
    return new if isinstance(key, tuple) else lambda match: new.replace("{}", match[0]) + " "


def line_number(folder, name, comment):
    lines = (folder / name).read_text(encoding="utf-8").splitlines()
    return next(i for i, text in enumerate(lines, start=1) if text.endswith(f"# {comment}"))
