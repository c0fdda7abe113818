"""TOML files as editors on any system save them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from bayes_stock.errors import InputError
from bayes_stock.tables import limits
from bayes_stock.tables.files import read_text
from bayes_stock.tables.wording import quoted

# Comments and the other kinds of string are matched only so that they are passed over.
_TOKEN = re.compile(r'''#[^\n]*|"""(?s:.*?)"""|'{3}(?s:.*?)'{3}|'[^'\n]*'|"((?:[^"\\\n]|\\.)*+)"''')
_PATH = re.compile(r"^(?:[A-Za-z]:|\.\.?)\\|\.(?:csv|tsv|txt|dat|prn|xls[xm]?|toml|nc)$", re.I)
_MEANT_ESCAPE = re.compile(r'\\(?:[\\"]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})')
_HINTS = (
    (r"[“”‘’]", "Use straight quotes, not curly ones."),
    (r"[\u00a0\u200b\u3000]", "The line holds a non-breaking or invisible space: retype it."),
    (r"[−–]\d", "Write a minus sign as a plain hyphen."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*-?\d+[, ]\d", "Write numbers with a decimal point and no thousands separators."),
    (r"[=\[,]\s*-?\.\d", "Write a zero before the decimal point."),
    (r"\\", "Write a path with forward slashes, or between single quotes."),
    (r"^```", "Remove the code fence."),
    (r"=\s*(?!true|false)[^\W\d]", "Put text between double quotes."),
    (r"^\s*\w+\s*:", "Write `key = value`."),
)


def read_toml(path: Path | str, notices: list[str] | None = None) -> dict[str, Any]:
    """The file's tables. What had to be guessed is added to `notices`, if that is given."""
    path = Path(path)
    text, guesses = read_text(path, limit=limits.TOML_BYTES)
    if notices is not None:
        notices.extend(guesses)
    try:
        return tomllib.loads(_TOKEN.sub(_keep_backslashes, text))
    except (ValueError, RecursionError) as error:
        raise InputError(_explain(str(error), text, path.name)) from None


def _keep_backslashes(token: re.Match[str]) -> str:
    r"""Keep "data\new.csv" a path: to TOML it holds a line break, and "data\catch.csv" an error."""
    body = token[1]
    if body and _PATH.search(body) and "\\" in _MEANT_ESCAPE.sub("", body):
        return '"' + re.sub(r"\\\\?", r"\\\\", body) + '"'
    return token[0]


def _explain(message: str, text: str, origin: str) -> str:
    found = re.search(r" \(at line (\d+), column \d+\)", message)
    if not found:
        return f"{origin}: is not valid TOML: {message}. Check its quotes and brackets."
    line = text.split("\n")[int(found[1]) - 1]
    reason = message[: found.start()]
    if reason.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        hint = "Give each key and each table once."
    else:
        hint = next(
            (hint for pattern, hint in _HINTS if re.search(pattern, line[:500])),
            "Check the quotes, commas and brackets here and on the line before.",
        )
    return f"{origin}, line {found[1]}: {quoted(line)} is not valid TOML ({reason}). {hint}"
