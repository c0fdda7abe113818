"""Numbers that remember their file and line, so that a scenario's faults can name them too."""

from collections.abc import Iterator, Mapping
from itertools import takewhile
from typing import Any, Self


class PlacedFloat(float):
    place: str = ""

    def at(self, place: str) -> Self:
        self.place = place
        return self


class PlacedInt(int):
    place: str = ""

    def at(self, place: str) -> Self:
        self.place = place
        return self


def plain(value: Any) -> Any:
    """A document with ordinary numbers."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    kind = {PlacedFloat: float, PlacedInt: int}.get(type(value))
    return kind(value) if kind else value


def walk(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Everything in a document, with its path and a closing dot."""
    yield path, value
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from walk(item, f"{path}{key}.")
    elif isinstance(value, list | tuple):
        for position, item in enumerate(value):
            name = item.get("name", position) if isinstance(item, Mapping) else position
            yield from walk(item, f"{path}{name}.")


def places_in(document: Mapping[str, Any]) -> dict[str, str]:
    """By its path, the place of each number that has one."""
    placed = (PlacedFloat, PlacedInt)
    return {path: value.place for path, value in walk(document) if isinstance(value, placed)}


def with_paths(document: dict[str, Any], deviations: list[Any]) -> dict[str, Any]:
    """Where a key refers to a parameter by holding its deviations, put that parameter's path."""
    tables = [(path, value) for path, value in walk(document) if isinstance(value, dict)]
    owners = {
        id(table["deviations"]): path
        for path, table in tables
        if "base" in table and "deviations" in table
    }
    for _, table in tables:
        for key, value in table.items():
            if "base" not in table and any(value is vector for vector in deviations):
                table[key] = owners.get(id(value), "").removesuffix(".").removesuffix(".log_ratio")
    return document


def located(fault: str, places: Mapping[str, str]) -> str:
    """A fault that starts with a scenario's key, after the place of the nearest number to it."""
    key = fault.partition(": ")[0].replace("[", ".").replace("]", "").partition(",")[0]

    def shared_steps(path: str) -> int:
        pairs = zip(path.split("."), key.split("."), strict=False)
        return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))

    return f"{places[max(places, key=shared_steps)]}: {fault}"
