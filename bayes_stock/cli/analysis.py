"""What `growth`, `bands`, `demography` and `catch-limits` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_stock.cli.common import NOT_CONVERGED, show_notices, where_to_look

if TYPE_CHECKING:
    import pandas as pd

SettingsPath = Annotated[Path, typer.Argument(metavar="FILE", help="The settings, in TOML.")]


def finish(result: Any, table: "pd.DataFrame", folder: Path, no_report: bool, *lines: str) -> None:
    """Save, then end with the notices, the main table and where to look."""
    from bayes_stock.report.words import number

    result.save(folder, report=not no_report)
    show_notices(result.notices)
    shown = table.to_string(
        index=False, float_format=lambda x: number(x).replace("−", "-"), na_rep=""
    )
    print("", shown, "", *lines, sep="\n")
    print(where_to_look(folder, no_report))
    if not getattr(result, "converged", True):
        raise typer.Exit(NOT_CONVERGED)
