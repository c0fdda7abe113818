"""What every command's TOML file has: a kind, a format version, and entries in [data]."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.scenario.schema import FORMAT_VERSION, plain_word, validate
from bayes_stock.tables import Source, resolve_path

_OWN_KEYS = {
    "growth": {"length_at_age", "curves"},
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


def read_source(entry: Any, name: str, folder: Path, notices: list[str]) -> Source | pd.DataFrame:
    """One entry of [data], whose path is relative to `folder`."""
    if isinstance(entry, pd.DataFrame | pd.Series):
        return (entry.to_frame() if isinstance(entry, pd.Series) else entry).copy()
    table = {"file": entry} if isinstance(entry, str | PathLike) else entry
    source = validate(Source, table, f"data.{name}")
    file, guesses = resolve_path(folder, str(source.file))
    notices += guesses
    return source.model_copy(update={"file": file.absolute()})
