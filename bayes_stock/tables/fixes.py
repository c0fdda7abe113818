"""Entries and settings that a message proposes, written so that they can be pasted."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from bayes_stock.tables.source import Source, settings_of
from bayes_stock.tables.toml_writing import as_toml


def entry_with(source: Source | pd.DataFrame, **changes: Any) -> str:
    """The user's own entry in [data], with its path and its other settings, and these changes."""
    settings = settings_of(source)
    given = settings.model_dump(exclude_unset=True, exclude_none=True, exclude={"file"}) | changes
    if settings.file.name:
        return as_toml({"file": settings.context.path or settings.file.as_posix()} | given)
    pairs = [f'"{key}": {x if x is True or x is False else as_toml(x)}' for key, x in given.items()]
    return f'{{"file": your_frame, {", ".join(pairs)}}}'


def missing_with(settings: Source, codes: Iterable[float]) -> str:
    """`missing` with these codes as well as those that it has."""
    return f"`missing = {as_toml([*settings.missing, *map(float, codes)])}`"
