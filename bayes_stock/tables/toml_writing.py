"""Writing TOML: whole documents, and single values for messages."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

_INLINE = ("dist", "same_as", "file")  # a table with one of these keys takes one line
_LAST = ("lower", "upper", "start", "phase", "own_weight")  # among the keys of a prior


def toml_text(document: Mapping[str, Any]) -> str:
    """TOML as a person would write it, a prior on one line, which tomli-w cannot be told to do."""
    return "\n".join(_table_lines(document, ())).lstrip() + "\n"


def _table_lines(table: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    blocks = {key: value for key, value in table.items() if _is_block(value)}
    for key, value in table.items():
        if key not in blocks and value is not None:
            yield f"{_key(key)} = {_inline(value)}"
    for key, block in blocks.items():
        header = ".".join(map(_key, (*path, key)))
        for entry in [block] if isinstance(block, Mapping) else block:
            if entry is not block:
                yield f"\n[[{header}]]"
            elif not all(map(_is_block, block.values())):
                yield f"\n[{header}]"
            yield from _table_lines(entry, (*path, key))


def _is_block(value: Any) -> bool:
    if isinstance(value, Mapping):
        return bool(value) and value.keys().isdisjoint(_INLINE)
    return isinstance(value, list) and bool(value) and all(map(_is_block, value)) and (
        all(isinstance(entry, Mapping) for entry in value)
    )  # fmt: skip


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else _inline(str(key))


def as_toml(value: Any) -> str:
    """A value for a user to paste, with whole numbers written as such."""
    return _inline(value, lambda number: repr(number).removesuffix(".0"))


def _inline(value: Any, spell: Callable[[float], str] = repr) -> str:
    if isinstance(value, Mapping):
        if "dist" in value:
            value = dict(sorted(value.items(), key=lambda pair: pair[0] in _LAST))
        pairs = [
            f"{_key(key)} = {_inline(item, spell)}"
            for key, item in value.items()
            if item is not None
        ]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_inline(item, spell) for item in value)}]"
    if isinstance(value, float):
        return spell(float(value))
    # JSON's strings, integers and booleans are TOML's too, but for the delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
