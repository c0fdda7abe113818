"""What the files of `growth`, `demography` and `catch-limits` have in common."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_stock.errors import InputError, collecting
from bayes_stock.scenario.files import toml_text
from bayes_stock.scenario.overrides import with_changes
from bayes_stock.scenario.scenario import Origin
from bayes_stock.scenario.schema import FORMAT_VERSION, Section, plain_word, suggestion, validate
from bayes_stock.tables import Source, read_toml, resolve_path, stored_entry, write_csv

type Given = str | PathLike[str] | Mapping[str, Any]
type Changes = Mapping[Any, Any] | None

SETTINGS_FILE = "settings.toml"
_OWN_KEYS = {
    "growth": {"length_at_age", "curves"},
    "demography": {"reproduction", "female"},
    "catch-limits": {"limits", "orcs", "species"},
}


class AnalysisSettings(Section):
    format_version: int = FORMAT_VERSION
    type: str
    name: str


@dataclass(frozen=True, eq=False)
class Analysis[S: AnalysisSettings]:
    """Checked settings, with every default, and the data as read."""

    settings: S
    tables: Mapping[str, pd.DataFrame]
    origin: Origin

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.origin.notices))

    def write(self, folder: Path, other_data: Mapping[str, str] | None = None) -> None:
        """Write the settings and data in a form that gives the same result when run again."""
        data: dict[str, Any] = dict(other_data or {})
        for name, table in self.tables.items():
            (folder / "data").mkdir(exist_ok=True)
            write_csv(table, folder / "data" / f"{name}.csv", index=table.index.name == "year")
            data[name] = stored_entry(name, table, f"data/{name}.csv")
        text = toml_text({"data": data or None, **self.settings.as_document()})
        (folder / SETTINGS_FILE).write_text(text, encoding="utf-8")


def analysis_kind(document: Mapping[str, Any]) -> str | None:
    """The command that a file is for, from its `type` or its keys; None for any other file."""
    if (stated := str(plain_word(document.get("type")))) in _OWN_KEYS:
        return stated
    if isinstance(document.get("model"), Mapping):
        return None
    data = document.get("data")
    keys = {*document, *(data if isinstance(data, Mapping) else ())}
    return next((kind for kind, own in _OWN_KEYS.items() if own & keys), None)


def open_analysis[S: AnalysisSettings](
    given: Given,
    changes: Changes,
    schema: type[S],
    tables: Mapping[str, bool],
    objects: Collection[str] = (),
) -> tuple[S, dict[str, Any], Origin]:
    """The settings of a file or dict, and a Source or DataFrame for each entry of its [data].

    `tables` says of each entry whether it is needed. The entries in `objects` may also be
    Python objects, which are passed on as they are.
    """
    if not isinstance(given, str | PathLike | Mapping):
        raise InputError(f"give a TOML file or a dict of its keys, not {type(given).__name__}")
    notices: list[str] = []
    file = None if isinstance(given, Mapping) else Path(given)
    read = given if isinstance(given, Mapping) else read_toml(Path(given), notices)
    document = with_changes(read, changes or {})
    prefix, kind = f"{file}: " if file else "", schema.model_fields["type"].default
    if (found := analysis_kind(document)) not in (kind, None):
        raise InputError(f"{prefix}these are the settings of `{found}`, not of `{kind}`; run that")
    if (version := document.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{prefix}format_version: this release reads format {FORMAT_VERSION}, not "
            f"{version!r}; upgrade bayes-stock"
        )
    data = document.pop("data", {})
    if not isinstance(data, Mapping):
        raise InputError(f"{prefix}data: should be a table, not {data!r}")
    faults = [
        f'{prefix}data.{name}: this key is needed; add {name} = "{name}.csv" to [data]'
        for name, needed in tables.items()
        if needed and name not in data
    ]
    with collecting(faults, prefix):
        settings = validate(schema, document)
    sources: dict[str, Any] = {}
    for name, entry in data.items():
        with collecting(faults, prefix):
            if name not in tables:
                raise InputError(f"data.{name}: unknown key; {suggestion(name, tables)}")
            if name in objects and not isinstance(entry, str | PathLike | Mapping):
                sources[name] = entry
            else:
                sources[name] = read_source(entry, name, file.parent if file else Path(), notices)
    if faults:
        raise InputError(faults)
    files = [source.file for source in sources.values() if isinstance(source, Source)]
    return settings, sources, Origin(file, tuple(filter(None, [file, *files])), tuple(notices))


def read_source(entry: Any, name: str, folder: Path, notices: list[str]) -> Source | pd.DataFrame:
    """One entry of [data], whose path is relative to `folder`."""
    if isinstance(entry, pd.DataFrame | pd.Series):
        return (entry.to_frame() if isinstance(entry, pd.Series) else entry).copy()
    table = {"file": entry} if isinstance(entry, str | PathLike) else entry
    source = validate(Source, table, f"data.{name}")
    file, guesses = resolve_path(folder, str(source.file))
    notices += guesses
    return source.model_copy(update={"file": file.absolute()})


def with_notices(origin: Origin, notices: Collection[str]) -> Origin:
    return Origin(origin.file, origin.inputs, (*origin.notices, *notices))


def refuse(origin: Origin, faults: Collection[str]) -> None:
    """Raise the faults of the settings, if there are any, under the name of their file."""
    if faults:
        raise InputError(f"{origin.file}: {fault}" if origin.file else fault for fault in faults)
