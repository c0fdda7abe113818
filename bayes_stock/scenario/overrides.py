"""Changing a scenario document by dotted key paths."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from bayes_stock.errors import InputError
from bayes_stock.scenario.schema import Section, suggestion

type KeyPath = str | tuple[str, ...]


def steps(path: KeyPath) -> tuple[str, ...]:
    """Split 'fleet."U.S.".weight' at the dots outside quotes."""
    if not isinstance(path, str):
        return path
    return tuple(quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^."]+)', path))


def plain_copy(value: Any) -> Any:
    """A deep copy in dicts and lists; anything else, such as a DataFrame, is kept as it is."""
    if isinstance(value, Section):
        return value.as_document()
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {key: plain_copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_copy(item) for item in value]
    return value


def with_changes(document: Mapping[str, Any], changes: Mapping[Any, Any]) -> dict[str, Any]:
    """A copy with each path set to its value; None removes the key."""
    changed = plain_copy(document)
    for path, value in changes.items():
        *parents, last = steps(path) or ("",)
        place = changed
        for step in parents:
            key = _key(place, step, path)
            place = place.setdefault(key, {}) if isinstance(place, dict) else place[key]
        key = _key(place, last, path)
        if value is not None:
            place[key] = plain_copy(value)
        elif isinstance(place, list) or key in place:
            del place[key]
    return changed


def _key(place: Any, step: str, path: KeyPath) -> Any:
    """The dict key or list position that a step names; a list's tables go by their `name`."""
    if isinstance(place, dict):
        return step
    spelled = ".".join(steps(path))
    if not isinstance(place, list):
        raise InputError(f"{spelled}: {place!r} has no key '{step}'; replace the whole value")
    names = [item.get("name") if isinstance(item, dict) else None for item in place]
    if step in names:
        return names.index(step)
    if step.isdecimal() and int(step) < len(place):
        return int(step)
    raise InputError(f"{spelled}: none is named '{step}'; {suggestion(step, filter(None, names))}")
