"""Comparing names, and the pieces that messages share."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


def clean(text: str) -> str:
    """Text without the stray spaces and invisible characters that pasting leaves."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def unaccented(text: str) -> str:
    """Text in lower case and without accents."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", letters).casefold()


def words(name: str) -> list[str]:
    """The words of a name, in lower case and without accents."""
    return re.findall(r"[^\W_]+", unaccented(name))


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A key under which `US-Obs`, `us obs` and R's `US.Obs` are the same name."""
    return "".join(words(name)) or name


def find_name(wanted: str, names: Sequence[str]) -> str | None:
    """The name as given or, failing that, the only one that differs in case or punctuation."""
    if wanted in names:
        return wanted
    key = fold(wanted)
    alike = {name for name in names if name and fold(name) == key}
    return alike.pop() if len(alike) == 1 else None


def nearest_name(wanted: object, names: Iterable[object]) -> str | None:
    """The name that was most likely meant, if any is spelled nearly like `wanted`."""
    by_key = {str(name).casefold(): str(name) for name in names}
    nearest = difflib.get_close_matches(str(wanted).casefold(), by_key, n=1)
    return by_key[nearest[0]] if nearest else None


def did_you_mean(wanted: str, names: Iterable[str]) -> str:
    """A sentence to add to a message, or nothing."""
    nearest = nearest_name(wanted, names)
    return "" if nearest is None else f" Did you mean {quoted(nearest)}?"


def quoted(value: object) -> str:
    text = clean(str(value))
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def listed(items: Sequence[object], most: int = 25) -> str:
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def named(names: Iterable[object]) -> str:
    return listed([quoted(name) for name in names])


def spans(numbers: Iterable[float]) -> str:
    """Years or line numbers as runs: `1971-1975, 1980`."""
    runs: list[list[float]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return listed([f"{a:.12g}" if a == b else f"{a:.12g}-{b:.12g}" for a, b in runs], most=10)


def abridged(messages: Sequence[str], origin: str, most: int = 10) -> list[str]:
    """The first messages of one kind, so that a thousand of them do not hide the other kinds."""
    if len(messages) <= most + 1:
        return list(messages)
    return [*messages[:most], f"{origin}: and {len(messages) - most} more like the last."]


def whole_percent(probability: float, sign: str = "%") -> str:
    """Whole percentages. What is rare is not rounded to never, nor what is usual to always."""
    rounded = round(100 * probability)
    if 0 < probability < 1 and rounded in (0, 100):
        return f"{'>99' if rounded else '<1'}{sign}"
    return f"{rounded}{sign}"
