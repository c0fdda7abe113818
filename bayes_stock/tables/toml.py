"""TOML files as editors on any system save them."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from bayes_stock.errors import InputError
from bayes_stock.tables import limits
from bayes_stock.tables.files import read_text
from bayes_stock.tables.wording import named, quoted

# Comments and the other kinds of string are matched only so that they are passed over.
_TOKEN = re.compile(
    r"""\#[^\n]* | "{3}(?s:.*?)"{3} | '{3}(?s:.*?)'{3} | '[^'\n]*'
    | "(?P<body>(?:[^"\\\n]|\\.)*+)(?P<closed>"?)
    | (?P<space>[\u00a0\u200b\u202f\u3000] | ^```\w*$)
    | (?P<switch>(?<![\w.-])(?:TRUE|True|FALSE|False)(?=[ \t]*+(?:[,}\#]|$)))""",
    re.VERBOSE | re.MULTILINE,
)
# tomllib's time and memory grow with the square of the number of parts in a dotted key.
_DEEP_KEY = re.compile(r"(?:\.[ \t]*+[\w-]++[ \t]*+){32}")
_PATH = re.compile(r"^(?:[A-Za-z]:|\.\.?)\\|\.(?:csv|tsv|txt|dat|prn|xls[xm]?|toml|nc)$", re.I)
_MEANT_ESCAPE = re.compile(r'\\(?:[\\"]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})')
_HINTS = (
    (r"[“”‘’]", "Use straight quotes, not curly ones."),
    (r"[−–]\d", "Write a minus sign as a plain hyphen."),
    (r"=\s*-?\d+[,\s]\d", "Write numbers with a decimal point and no thousands separators."),
    (r"[=\[,]\s*-?\.\d", "Write a zero before the decimal point."),
    (r"\\", "Write a path with forward slashes, or between single quotes."),
    (r"=\s*(?!true|false)[^\W\d]", "Put text between double quotes."),
    (r"^\s*\w+\s*:", "Write `key = value`."),
)


def read_toml(path: Path | str, notices: list[str] | None = None) -> dict[str, Any]:
    """The file's tables. What had to be guessed is added to `notices`, if that is given."""
    path = Path(path)
    text, guesses = read_text(path, limit=limits.TOML_BYTES)
    # Names in tables are composed too, so an accent typed on a Mac finds its column.
    text = unicodedata.normalize("NFC", text)
    if _DEEP_KEY.search(_TOKEN.sub("text", text)):
        raise InputError(f"{path.name}: a key has more than 32 parts. Check that it is TOML.")
    paths: list[str] = []
    try:
        document = tomllib.loads(_TOKEN.sub(lambda token: _mend(token, paths), text))
    except (ValueError, RecursionError) as error:
        raise InputError(_explain(str(error), text, path.name)) from None
    if notices is not None:
        notices.extend(guesses)
        if paths:
            notices.append(f"{path.name}: backslashes are kept as written in {named(paths)}.")
    return document


def _mend(token: re.Match[str], paths: list[str]) -> str:
    """Accept what has only one meaning: pasted spaces and code fences, R's TRUE, Windows paths."""
    if token["space"]:
        return " "
    if token["switch"]:
        return token[0].lower()
    return _keep_backslashes(token, paths) if token["closed"] else token[0]


def _keep_backslashes(token: re.Match[str], paths: list[str]) -> str:
    r"""Keep "data\new.csv" a path: to TOML it holds a line break, and "data\catch.csv" an error."""
    body = token["body"]
    escapes = set(re.findall(r"\\(.)", _MEANT_ESCAPE.sub("", body)))
    if escapes - set("btnfr") or (escapes and _PATH.search(body)):
        paths.append(body)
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
