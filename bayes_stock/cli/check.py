"""`bayes-stock check`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_stock.cli.common import ScenarioPath, show_notices

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 200


def command(
    path: ScenarioPath,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON for a program.")] = False,
) -> None:
    """Validate a scenario, and show its data as read and every default that applies."""
    from bayes_stock.api import load_scenario
    from bayes_stock.scenario.files import toml_text

    scenario = load_scenario(path)
    settings = scenario.settings.as_document()
    if as_json:
        tables = {name: _as_json(table) for name, table in scenario.tables.items()}
        found = {"catch": {}, "index": {}, "index_se": {}} | tables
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


def _as_json(table: "pd.DataFrame") -> Any:
    """Series by name and year, or a list of records; missing values are left out."""
    if table.index.name == "year":
        return {name: column.dropna().to_dict() for name, column in table.items()}
    rows = table.to_dict("records")
    return [{key: value for key, value in row.items() if value == value} for row in rows]
