"""What the files of `growth`, `bands`, `demography` and `catch-limits` have in common."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_stock.errors import InputError, collecting
from bayes_stock.scenario.documents import analysis_kind, check_version, read_source
from bayes_stock.scenario.files import data_entries, write_tables
from bayes_stock.scenario.overrides import with_changes
from bayes_stock.scenario.scenario import Origin
from bayes_stock.scenario.schema import FORMAT_VERSION, Section, suggestion, validate
from bayes_stock.tables import Source, read_toml, toml_text

type Given = str | PathLike[str] | Mapping[str, Any]
type Changes = Mapping[Any, Any] | None

SETTINGS_FILE = "settings.toml"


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
        write_tables(self.tables, folder)
        data = {**(other_data or {}), **data_entries(self.tables)}
        text = toml_text({"data": data or None, **self.settings.as_document()})
        (folder / SETTINGS_FILE).write_text(text, encoding="utf-8")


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
    check_version(document, prefix)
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


def with_notices(origin: Origin, notices: Collection[str]) -> Origin:
    return Origin(origin.file, origin.inputs, (*origin.notices, *notices))


def refuse(origin: Origin, faults: Collection[str]) -> None:
    """Raise the faults of the settings, if there are any, under the name of their file."""
    if faults:
        raise InputError(f"{origin.file}: {fault}" if origin.file else fault for fault in faults)
