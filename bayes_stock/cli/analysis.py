"""What `growth`, `demography` and `catch-limits` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_stock.cli.common import NOT_CONVERGED, show_notices

if TYPE_CHECKING:
    import pandas as pd

SettingsPath = Annotated[Path, typer.Argument(metavar="FILE", help="The settings, in TOML.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write the tables only.")]


def finish(result: Any, table: "pd.DataFrame", folder: Path, no_report: bool, *lines: str) -> None:
    """Save, then end with the notices, the main table and where to look."""
    from bayes_stock.report.words import number

    result.save(folder, report=not no_report)
    show_notices(result.notices)
    shown = table.to_string(
        index=False, float_format=lambda x: number(x).replace("−", "-"), na_rep=""
    )
    print("", shown, "", *lines, sep="\n")
    print(f"Results: {folder}" if no_report else f"Report: {folder / 'report.html'}")
    if not getattr(result, "converged", True):
        raise typer.Exit(NOT_CONVERGED)
