"""What every command's TOML file has: a kind, a format version, and entries in [data]."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.scenario.schema import FORMAT_VERSION, plain_word, validate
from bayes_stock.tables import Source, resolve_path
from bayes_stock.tables.source import settings_of, with_settings
from bayes_stock.tables.stored import is_checked

type Document = dict[str, Any]
type Tables = Mapping[str, pd.DataFrame]

_FOR_FILES = ("sheet", "encoding", "header_row", "year", "where")
_NAMING_KEYS: dict[str, list[tuple[str, ...]]] = {
    "catch": [("fleet", "name"), ("species",), ("projection", "fleet_shares")],
    "index": [
        ("fleet", "name"),
        ("model", "use_indices"),
        ("model", "index_month"),
        ("model", "index_degrees_of_freedom"),
        ("model", "shared_q"),
        ("model", "shared_variance"),
        ("priors", "q"),
        ("priors", "observation_variance"),
    ],
}
_OWN_KEYS = {
    "growth": {"length_at_age", "curves"},
    "bands": {"edges"},
    "demography": {"reproduction", "female"},
    "catch-limits": {"limits", "orcs", "species"},
}


def analysis_kind(document: Mapping[str, Any]) -> str | None:
    """The command that a file is for, from its `type` or its keys; None for any other file."""
    if (stated := str(plain_word(document.get("type")))) in _OWN_KEYS:
        return stated
    if isinstance(document.get("model"), Mapping):
        return None
    data = document.get("data")
    keys = {*document, *(data if isinstance(data, Mapping) else ())}
    return next((kind for kind, own in _OWN_KEYS.items() if own & keys), None)


def check_version(document: Mapping[str, Any], prefix: str = "") -> None:
    if (version := document.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{prefix}format_version: this release reads format {FORMAT_VERSION}, not "
            f"{version!r}; upgrade bayes-stock"
        )


def read_source(
    entry: Any,
    name: str,
    folder: Path,
    notices: list[str],
    document: Mapping[str, Any] | None = None,
) -> Source | pd.DataFrame:
    """One entry of [data], whose path is relative to `folder`.

    A series that the other keys of `document` name is taken as one, whatever it looks like.
    """
    source = _source(entry, name, folder, notices)
    if document is None or is_checked(name, source):
        return source
    chosen = _names(_at(document, "model", "use_indices"))
    named = _names([_at(document, *path) for path in _NAMING_KEYS.get(name, ())])
    settings = settings_of(source).in_context(series=frozenset(named), only_named=bool(chosen))
    return settings if isinstance(source, Source) else with_settings(source, settings)


def _at(value: Any, *path: str) -> Any:
    for key in path:
        if isinstance(value, list):
            value = [_at(item, key) for item in value]
        else:
            value = value.get(key) if isinstance(value, Mapping) else None
    return value


def _names(value: Any) -> set[str]:
    """The names in a list or a list of lists, or the keys of a table by name."""
    if isinstance(value, list | tuple):
        return {name for item in value for name in _names(item)}
    if isinstance(value, Mapping):
        return set() if "dist" in value else set(map(str, value))
    return {value} if isinstance(value, str) else set()


def _source(entry: Any, name: str, folder: Path, notices: list[str]) -> Source | pd.DataFrame:
    if isinstance(entry, pd.DataFrame | pd.Series):
        return (entry.to_frame() if isinstance(entry, pd.Series) else entry).copy()
    table = {"file": entry} if isinstance(entry, str | PathLike) else entry
    if isinstance(table, Mapping) and isinstance(table.get("file"), pd.DataFrame | pd.Series):
        return _frame_with_settings(table, name)
    source = validate(Source, table, f"data.{name}")
    file, guesses = resolve_path(folder, str(source.file))
    notices += guesses
    located = source.model_copy(update={"file": file.absolute()})
    return located.in_context(path=str(source.file).replace("\\", "/"))


def _frame_with_settings(entry: Mapping[str, Any], name: str) -> pd.DataFrame:
    if for_files := [key for key in _FOR_FILES if key in entry]:
        raise InputError(
            f"data.{name}.{key}: applies to a file, not to a DataFrame; remove it"
            for key in for_files
        )
    settings = validate(Source, {**entry, "file": ""}, f"data.{name}")
    return with_settings(pd.DataFrame(entry["file"]), settings)
