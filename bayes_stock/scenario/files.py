"""Reading and writing scenario files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.scenario.scenario import Origin, Scenario
from bayes_stock.tables import read_toml, stored_entry, toml_text, write_csv


def read_scenario(file: Path) -> Scenario:
    """Read and check a scenario file and its data."""
    notices: list[str] = []
    document = read_toml(file, notices)
    if "base" in document and "data" not in document:
        raise InputError(f"{file}: is a grid, not a scenario; run it with `bayes-stock grid`")
    return Scenario.from_document(document, Origin(file, (file,), tuple(notices)))


def write_scenario(scenario: Scenario, folder: Path, *, defaults: bool = True) -> Path:
    """Write scenario.toml and data/*.csv; with `defaults`, every default is spelled out."""
    write_tables(scenario.tables, folder)
    file = folder / "scenario.toml"
    file.write_text(scenario_text(scenario, defaults=defaults), encoding="utf-8")
    return file


def scenario_text(scenario: Scenario, *, defaults: bool = True) -> str:
    """The scenario as the text that `write_scenario` saves."""
    document = scenario.settings.as_document() if defaults else scenario.document
    return toml_text({"data": data_entries(scenario.tables), **document})


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for name, table in tables.items():
        (folder / "data").mkdir(parents=True, exist_ok=True)
        write_csv(table, folder / "data" / f"{name}.csv", index=table.index.name == "year")


def data_entries(tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """The section [data] that reads back what `write_tables` saved."""
    return {name: stored_entry(name, table, f"data/{name}.csv") for name, table in tables.items()}
