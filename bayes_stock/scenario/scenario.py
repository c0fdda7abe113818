"""A scenario: checked settings and data, frozen together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from bayes_stock.errors import InputError, collecting
from bayes_stock.markup import prose_html
from bayes_stock.scenario.advice_checks import advice_faults
from bayes_stock.scenario.documents import analysis_kind, check_version, read_source
from bayes_stock.scenario.overrides import plain_copy, steps, with_changes
from bayes_stock.scenario.schema import plain_word, suggestion, validate
from bayes_stock.tables import Source, toml_text

_SCHEMAS = {"surplus-production": "surplus", "age-structured": "age"}


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from, and what was guessed while reading it."""

    file: Path | None = None
    inputs: tuple[Path, ...] = ()
    notices: tuple[str, ...] = ()


class Scenario:
    """The settings and data of an assessment, which are checked and cannot be changed.

    Use `load_scenario` to read a scenario from a file, and `replace` to make a changed copy.

    Parameters
    ----------
    data : dict
        The data tables, by their keys in `[data]`. Each is a DataFrame, a path, or a dictionary of
        settings that includes `file`.
    **settings
        The other top-level keys of a scenario file, such as `model` and `priors`.

    Attributes
    ----------
    tables : dict of pandas.DataFrame
        The data as they were read, by their keys in `[data]`.
    years : pandas.Index
        The years of the model, which are those of the catch.
    notices : tuple of str
        The guesses that were made in reading the data and the settings.

    Examples
    --------
    >>> import pandas as pd
    >>> catch = pd.DataFrame({"year": range(2001, 2011), "trawl": range(100, 200, 10)})
    >>> bs.Scenario(data={"catch": catch}, model={"curve": "fox"}).years.size
    10
    """

    settings: Any
    kind: str
    notices: tuple[str, ...]
    origin: Origin
    _document: dict[str, Any]
    _sources: dict[str, Source | pd.DataFrame]
    _tables: dict[str, pd.DataFrame]

    def __init__(self, *, data: Mapping[str, Any], **settings: Any) -> None:
        self._fill({"data": data, **settings}, Origin())

    @classmethod
    def from_document(cls, document: Mapping[str, Any], origin: Origin) -> "Scenario":
        """Check the contents of a scenario file; its paths are relative to `origin.file`."""
        scenario = object.__new__(cls)
        scenario._fill(document, origin)
        return scenario

    def _fill(
        self, given: Mapping[str, Any], origin: Origin, read: "Scenario | None" = None
    ) -> None:
        document = plain_copy(given)
        data = document.pop("data", None)
        prefix = f"{origin.file}: " if origin.file else ""
        faults: list[str] = []
        with collecting(faults, prefix):
            kind = _kind(document)
        if faults:
            raise InputError(faults)
        schema = import_module(f"bayes_stock.scenario.{_SCHEMAS[kind]}")
        settings = tables = None
        with collecting(faults, prefix):
            settings = validate(schema.SETTINGS, document)
        if read is not None and read.kind == kind:
            sources, tables = read._sources, read._tables
        else:
            folder = origin.file.parent if origin.file else Path()
            sources, guesses = _sources(data, document, schema, folder, faults, prefix)
            with collecting(faults):
                if sources.keys() & {"catch", "seasonal_catch"}:
                    tables, found = schema.read_tables(sources)
                    guesses += found
            files = [source.file for source in sources.values() if isinstance(source, Source)]
            origin = Origin(
                origin.file,
                tuple(dict.fromkeys([*origin.inputs, *files])),
                tuple(dict.fromkeys([*origin.notices, *guesses])),
            )
        # Checks across tables would only echo a table that failed to load.
        if settings is None or tables is None or faults:
            raise InputError(faults)
        with collecting(faults, prefix):
            settings.sampler.check_size(len(tables["catch"]))
        with collecting(faults, prefix):
            projection = settings.projection.resolved(int(tables["catch"].index[-1]))
            settings = settings.model_copy(update={"projection": projection})
        faults += [prefix + fault for fault in advice_faults(settings, tables)]
        with collecting(faults, prefix):
            settings, notices = schema.resolve(settings, tables)
        if faults:
            raise InputError(faults)
        self.__dict__.update(
            settings=settings,
            kind=kind,
            notices=tuple(dict.fromkeys([*origin.notices, *notices])),
            origin=origin,
            _document=document,
            _sources=sources,
            _tables=tables,
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Scenario is frozen; replace() makes a changed copy.")

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The data as read, by their keys in [data]."""
        return {name: table.copy(deep=False) for name, table in self._tables.items()}

    @property
    def document(self) -> dict[str, Any]:
        """The settings as given, without defaults and without [data]."""
        return plain_copy(self._document)

    @property
    def years(self) -> pd.Index:
        return self._tables["catch"].index

    def replace(
        self,
        changes: Mapping[Any, Any] | None = None,
        *,
        tables: Mapping[str, pd.DataFrame | None] | None = None,
    ) -> "Scenario":
        """Make a checked copy of the scenario, with some settings or tables changed.

        Parameters
        ----------
        changes : dict, optional
            New values by their dotted paths, such as `{"model.curve": "fox"}`. A value of None
            removes the key.
        tables : dict of pandas.DataFrame, optional
            New data tables, by their keys in `[data]`. A value of None removes the table.

        Returns
        -------
        Scenario
            The copy. The original is not changed.

        Examples
        --------
        >>> variant = scenario.replace({"priors.r": 0.3}, tables={"index_se": None})
        >>> sorted(variant.tables)
        ['catch', 'index']
        """
        changes = dict(changes or {})
        rereads = any(steps(path)[:1] == ("data",) for path in changes)
        data = {**(self._sources if rereads else self._tables), **(tables or {})}
        data = {name: table for name, table in data.items() if table is not None}
        document = with_changes({**self._document, "data": data}, changes)
        scenario = object.__new__(Scenario)
        scenario._fill(document, self.origin, None if rereads or tables else self)
        return scenario

    def resolved(self) -> "Scenario":
        """A copy with every default spelled out, so that none follows a later change of data."""
        return self._copy(_document=self.settings.as_document())

    def unchecked(self, settings: Any, tables: Mapping[str, pd.DataFrame]) -> "Scenario":
        """A copy with other resolved settings and tables, for a family's own use."""
        return self._copy(settings=settings, _tables=dict(tables))

    def with_notices(self, notices: Sequence[str]) -> "Scenario":
        """A copy that has more to tell its user; its variations keep these notices."""
        origin = Origin(self.origin.file, self.origin.inputs, (*self.origin.notices, *notices))
        return self._copy(origin=origin, notices=(*self.notices, *notices))

    def _copy(self, **changed: Any) -> "Scenario":
        scenario = object.__new__(Scenario)
        scenario.__dict__.update(self.__dict__, **changed)
        return scenario

    def __repr__(self) -> str:
        indices = len(self._tables["index"].columns) if "index" in self._tables else 0
        return (
            f"<Scenario {self.settings.name!r}: {self.kind}, "
            f"{self.years[0]}-{self.years[-1]}, {indices} {'index' if indices == 1 else 'indices'}>"
        )

    def _repr_html_(self) -> str:
        title = f"<b>{escape(self.settings.name)}</b>: {self.kind} model"
        settings = escape(toml_text(self.settings.as_document()))
        return (
            f"<p>{title}, {self.years[0]}-{self.years[-1]}</p>"
            + _contents(self._tables).to_html(index=False)
            + "".join(f"<p>Note: {prose_html(notice)}</p>" for notice in self.notices)
            + f"<details><summary>Settings, with every default</summary><pre>{settings}</pre>"
            + "</details>"
        )


def _contents(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each series of each table, or for each fleet's records."""
    rows = []
    for name, table in tables.items():
        if table.index.name == "year":
            years = {series: values.dropna().index for series, values in table.items()}
        elif {"fleet", "year"} <= set(table):
            years = dict(iter(table.groupby("fleet", sort=False)["year"]))
        else:
            years = {}
            rows.append((name, "", "", len(table)))
        if not name.endswith("_se"):  # errors follow their series
            for series, at in years.items():
                rows.append((name, series, f"{min(at)}-{max(at)}" if len(at) else "", len(at)))
    return pd.DataFrame(rows, columns=["table", "series", "years", "rows"])


def _kind(document: Mapping[str, Any]) -> str:
    check_version(document)
    if command := analysis_kind(document):
        raise InputError(f"these are the settings of `{command}`, not a scenario; run that command")
    model = document.get("model")
    given = model.get("type") if isinstance(model, Mapping) else None
    kind = "surplus-production" if given is None else str(plain_word(given))
    if kind not in _SCHEMAS:
        raise InputError(f"model.type: unknown type {given!r}; {suggestion(kind, _SCHEMAS)}")
    return kind


def _sources(
    data: Any,
    document: Mapping[str, Any],
    schema: ModuleType,
    folder: Path,
    faults: list[str],
    prefix: str,
) -> tuple[dict[str, Source | pd.DataFrame], list[str]]:
    """Turn [data] into sources; a faulty entry is added to `faults` and the rest go on."""
    sources: dict[str, Source | pd.DataFrame] = {}
    notices: list[str] = []
    if not isinstance(data, Mapping) or not data.keys() & {"catch", "seasonal_catch"}:
        faults.append(f'{prefix}data.catch: this key is needed; add catch = "catch.csv" to [data]')
    for name, given in data.items() if isinstance(data, Mapping) else ():
        with collecting(faults, prefix):
            if name not in schema.TABLES:
                raise InputError(f"data.{name}: unknown key; {suggestion(name, schema.TABLES)}")
            sources[name] = read_source(given, name, folder, notices, document)
    return sources, notices
