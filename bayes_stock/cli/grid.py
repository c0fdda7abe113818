"""`bayes-stock grid`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bayes_stock.cli.common import (
    NOT_CONVERGED,
    FittingMethod,
    NoReport,
    Out,
    default_folder,
    show_notices,
    where_to_look,
)

if TYPE_CHECKING:
    from bayes_stock.ensemble.pool_tables import Ensemble

_MOST_FAILURES = 20


def command(
    path: Annotated[Path, typer.Argument(metavar="GRID", help="A grid file.")],
    out: Out = None,
    method: Annotated[
        FittingMethod | None,
        typer.Option(
            case_sensitive=False, help="The fitting method, in place of the one in the grid file."
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="The number of local workers. The default is one for each core.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    no_report: NoReport = False,
) -> None:
    """Fit every cell of a grid, and pool them. A second run fits only what is new."""
    from bayes_stock.api.grids import fit_grid, load_grid

    grid, folder = load_grid(path), out or default_folder(path)
    show_notices(grid.origin.notices)
    ensemble = fit_grid(
        grid,
        folder,
        method=method.value if method else None,
        workers=workers,
        scheduler=scheduler,
        report=not no_report,
    )
    _conclude(ensemble, where_to_look(folder, no_report))


def redraw_grid(folder: Path) -> None:
    """`report` for a grid's folder."""
    from bayes_stock.api.grids import draw_report, load_ensemble
    from bayes_stock.folders import Destination

    ensemble, destination = load_ensemble(folder), Destination(folder, "grid")
    destination.check(["report.html"])
    destination.publish(None, lambda draft: draw_report(ensemble, draft))
    _conclude(ensemble, f"Report: {folder / 'report.html'}")


def _conclude(ensemble: "Ensemble", written: str) -> None:
    """End with the failures, the pooled status and where to look; exit 3 if a cell is left out."""
    print()
    record = ensemble.record
    for number, reason in list(ensemble.failures.items())[:_MOST_FAILURES]:
        print(f"LEFT OUT: cell {number} ({record.label(record.cells[number - 1])}): {reason}")
    if (more := len(ensemble.failures) - _MOST_FAILURES) > 0:
        print(f"LEFT OUT: {more} more cells; cells.csv gives each one's reason.")
    show_notices(ensemble.notes)
    if ensemble.has_pool:
        print(ensemble.status_sentence())
    print(ensemble.headline(), written, sep="\n")
    if not ensemble.converged:
        raise typer.Exit(NOT_CONVERGED)


def check_grid(path: Path, as_json: bool) -> None:
    """`check` for a grid file: validate every cell, and list them."""
    from bayes_stock.api.grids import load_grid

    grid = load_grid(path)
    settings = grid.settings
    about = {"design": settings.design, "method": settings.method, "weighting": grid.weighting}
    if as_json:
        cells = [
            {"cell": at, "levels": dict(zip(grid.axes, c.levels, strict=True)), "weight": c.weight}
            for at, c in enumerate(grid.cells, 1)
        ]
        found = {"name": grid.name, **about, "axes": grid.axes, "cells": cells}
        print(json.dumps(found | {"notices": grid.origin.notices}, indent=1))
        return
    table = grid.table()
    if grid.weighting == "user":
        total = sum(cell.weight for cell in grid.cells)
        shares = [f"{cell.weight / total:.4g}" for cell in grid.cells]
        table.insert(table.shape[1], "weight", shares, allow_duplicates=True)
    print(table.reset_index(allow_duplicates=True).to_string(index=False), end="\n\n")
    print(*(f"{key}: {value}" for key, value in about.items()), sep="\n")
    show_notices(grid.origin.notices)
    print(f"{path} is valid: {len(grid.cells)} cells.")
