"""`bayes-stock check`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_stock.cli.common import ScenarioPath, show_notices
from bayes_stock.cli.grid import check_grid

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 200


def command(
    path: ScenarioPath,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON for a program.")] = False,
) -> None:
    """Validate a file, and show its data as read and every default that applies."""
    from bayes_stock.api.grids import is_grid_file
    from bayes_stock.tables import toml_text

    if is_grid_file(path):
        check_grid(path, as_json)
        return
    scenario = _read(path)
    settings = scenario.settings.as_document()
    if as_json:
        tables = {name: _as_json(table) for name, table in scenario.tables.items()}
        found: dict[str, Any] = {"catch": {}, "index": {}, "index_se": {}} | tables
        print(json.dumps(found | {"settings": settings, "notices": scenario.notices}, indent=1))
        return
    for name, table in scenario.tables.items():
        shown = table.to_string(
            na_rep="",
            float_format="{:.10g}".format,
            index=table.index.name == "year",
            max_rows=_MOST_ROWS,
        )
        print(f"{name}, as read:\n{shown}\n")
    print(f"Settings, with every default:\n{toml_text(settings)}")
    show_notices(scenario.notices)
    print(f"{path} is valid.")


def _read(path: Path) -> Any:
    """A scenario, or the like from the file of another command."""
    from bayes_stock.api.fitting import load_scenario
    from bayes_stock.scenario import Origin
    from bayes_stock.scenario.documents import analysis_kind
    from bayes_stock.tables import read_toml

    match None if path.is_dir() else analysis_kind(read_toml(path)):
        case "growth":
            from bayes_stock.life_history.growth_file import read_growth

            return read_growth(path)
        case "bands":
            from bayes_stock.life_history.bands_file import read_bands

            return read_bands(path)
        case "demography":
            from bayes_stock.api.analyses import demography

            # Some faults show only in the draws, which take a moment.
            solved = demography(path)
            return replace(solved.analysis, origin=Origin(notices=solved.notices))
        case "catch-limits":
            from bayes_stock.advice.catch_limits_file import read_catch_limits

            return read_catch_limits(path)
    return load_scenario(path)


def _as_json(table: "pd.DataFrame") -> Any:
    """Series by name and year, or a list of records; missing values are left out."""
    if table.index.name == "year":
        return {name: column.dropna().to_dict() for name, column in table.items()}
    rows = table.to_dict("records")
    return [{key: value for key, value in row.items() if value == value} for row in rows]
