"""The Python interface to grids, ensembles and comparisons. PyMC is imported only when needed."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from bayes_stock.api.fitting import load, load_scenario
from bayes_stock.ensemble.design import Grid, plan_grid
from bayes_stock.ensemble.record import BY_CELL, FILE_NAME, POOLED, Record
from bayes_stock.errors import InputError, collecting
from bayes_stock.folders import Destination, recover
from bayes_stock.progress import quiet, stage
from bayes_stock.scenario import Origin
from bayes_stock.tables import read_toml, write_csv

if TYPE_CHECKING:
    from bayes_stock.api.assessment import Assessment
    from bayes_stock.ensemble.comparison import Comparison
    from bayes_stock.ensemble.pool_tables import Ensemble

type Place = str | PathLike[str]


def is_grid_file(path: Path) -> bool:
    """Whether a file is meant as a grid rather than as a scenario."""
    if not path.is_file():
        return False
    keys = read_toml(path).keys()
    return "data" not in keys and not keys.isdisjoint(("base", "axis", "design"))


def is_grid_folder(path: Path) -> bool:
    return (path / FILE_NAME).is_file()


def load_grid(grid: Place | Mapping[str, Any]) -> Grid:
    """Read a grid, and check the scenario of every cell.

    Parameters
    ----------
    grid : str, path or dict
        A grid file, or a dictionary of its keys. In a dictionary, `base` may be a Scenario.

    Returns
    -------
    Grid
        The checked grid, which you can pass to `fit_grid`.

    Examples
    --------
    >>> axis = {"name": "curve", "key": "model.curve", "values": ["schaefer", "fox"]}
    >>> len(bs.load_grid({"base": scenario, "axis": [axis]}).table())
    2
    """
    if isinstance(grid, Mapping):
        return plan_grid(grid, Origin(), load_scenario)
    file, notices = Path(grid), list[str]()
    document = read_toml(file, notices)
    if "data" in document and "base" not in document:
        raise InputError(f'{file}: is a scenario; a grid file names one, as base = "{file.name}"')
    return plan_grid(document, Origin(file, (file,), tuple(notices)), load_scenario)


def fit_grid(
    grid: Grid | Place | Mapping[str, Any],
    out: Place,
    *,
    method: Literal["nuts", "mode"] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    report: bool = True,
    progress: bool = True,
) -> "Ensemble":
    """Fit the cells of a grid, pool them, and write the tables and the report.

    Parameters
    ----------
    grid : Grid, str, path or dict
        The result of `load_grid`, or anything that `load_grid` accepts.
    out : str or path
        The folder for the results. Cells that it already holds are not fitted again.
    method : {"nuts", "mode"}, optional
        A fitting method that replaces the grid's.
    workers : int, optional
        The number of local worker processes. The default is one for each core.
    scheduler : str, Dask client or Dask cluster, optional
        Where to run the cells, in place of local processes. A string is the address of a Dask
        scheduler. A client or cluster is left running.
    report : bool
        Whether to draw the report as well as the tables.
    progress : bool
        Whether to print the progress of the work.

    Returns
    -------
    Ensemble
        The pooled results.

    Examples
    --------
    >>> ensemble = bs.fit_grid(grid, "results/grid", report=False, progress=False)
    >>> ensemble.converged
    True
    """
    with quiet(not progress):
        grid = grid if isinstance(grid, Grid) else load_grid(grid)
        method, folder = method or grid.settings.method, Path(out)
        _check_run(grid, method, workers, scheduler)
        from bayes_stock.ensemble.running import run_cells

        recover(folder)
        destination = Destination(folder, "grid", grid.origin.inputs)
        names = [FILE_NAME, "cells/new", *(f"{name}.csv" for name in BY_CELL + POOLED)]
        destination.check(names + ["report.html"] * report)
        run_cells(grid, folder, method, workers, scheduler)

        with stage("Pooling the cells"):
            from bayes_stock.ensemble.pool_tables import Ensemble

            ensemble = Ensemble(folder.absolute(), Record.of(grid, method))
            _ = ensemble.notes
        destination.publish(
            lambda draft: _write_tables(ensemble, draft),
            (lambda draft: draw_report(ensemble, draft)) if report else None,
        )
    return ensemble


def load_ensemble(folder: Place) -> "Ensemble":
    """Reopen the results of a grid.

    Parameters
    ----------
    folder : str or path
        The folder in which the grid was fitted.

    Returns
    -------
    Ensemble
        The pooled results.

    Examples
    --------
    >>> len(bs.load_ensemble("results/grid").cells())
    2
    """
    recover(Path(folder))
    record = Record.read(Path(folder))
    from bayes_stock.ensemble.pool_tables import Ensemble

    ensemble = Ensemble(Path(folder).absolute(), record)
    _ = ensemble.outcomes
    return ensemble


def compare(
    fits: "Mapping[str, Assessment | Ensemble | Place] | Iterable[Assessment | Ensemble | Place]",
    out: Place | None = None,
) -> "Comparison":
    """Compare fits or ensembles with the first one.

    Parameters
    ----------
    fits : list or dict
        Two or more fits, ensembles or their folders. The keys of a dictionary are used as their
        names. The items of a list are named after their folders or scenarios.
    out : str or path, optional
        A folder to which the tables and a report are written.

    Returns
    -------
    Comparison
        The comparison, with a method for each table.

    Examples
    --------
    >>> comparison = bs.compare({"base": fit, "pool": "results/grid"})
    >>> list(comparison.kobe()["fit"].unique())
    ['base', 'pool']
    """
    from bayes_stock.ensemble.comparison import TABLES, Comparison, Side
    from bayes_stock.ensemble.pool_tables import Ensemble
    from bayes_stock.inference.finished import Fit

    listed = [fits] if isinstance(fits, str | PathLike) or not isinstance(fits, Iterable) else fits
    given = list(listed.values() if isinstance(listed, Mapping) else listed)
    for fit in given:
        if not isinstance(fit, str | PathLike | Fit | Ensemble):
            raise InputError(f"fits: should be fits, ensembles or their folders, not {fit!r}")
    named = listed if isinstance(listed, Mapping) else _named(given)
    if len(named) < 2:
        raise InputError("A comparison needs two fits or more.")
    sides, faults = {}, list[str]()
    for name, fit in named.items():
        with collecting(faults):
            sides[str(name)] = Side.of(
                _opened(Path(fit)) if isinstance(fit, str | PathLike) else fit
            )
    if faults:
        raise InputError(faults)
    comparison = Comparison(sides)

    def write_tables(folder: Path) -> None:
        for name in TABLES:
            _write_table(getattr(comparison, name)(), folder / f"{name}.csv")

    if out is not None:
        from bayes_stock.report.pages.comparison import write_comparison_report

        destination = Destination(Path(out), "compare")
        destination.check(["report.html", *(f"{name}.csv" for name in TABLES)])
        destination.publish(write_tables, lambda draft: write_comparison_report(comparison, draft))
    return comparison


def _check_run(grid: Grid, method: str, workers: int | None, scheduler: Any) -> None:
    if method not in ("nuts", "mode"):
        raise InputError(f"method: should be nuts or mode, not {method!r}")
    if workers is not None and scheduler is not None:
        raise InputError("workers: sizes the local cluster; leave it out when giving a scheduler")
    if workers is not None and workers < 1:
        raise InputError(f"workers: should be 1 or more, not {workers}")
    if grid.weighting == "stacking" and method == "mode":
        raise InputError(
            'weighting: stacking needs posterior draws; use method nuts, or weighting = "mase"'
        )


def draw_report(ensemble: "Ensemble", folder: Path) -> None:
    from bayes_stock.report.pages.grid import write_grid_report

    with stage("Drawing the report"):
        write_grid_report(ensemble, folder)


def _write_tables(ensemble: "Ensemble", folder: Path) -> None:
    ensemble.record.write(folder)
    for name in BY_CELL + (POOLED if ensemble.has_pool else ()):
        _write_table(getattr(ensemble, name)(), folder / f"{name}.csv")
    for name, table in ensemble.further_tables.items():
        _write_table(table, folder / f"{name}.csv")


def _write_table(table: pd.DataFrame, file: Path) -> None:
    """A CSV file whose switches read true or false."""
    words = {name: np.where(table[name], "true", "false") for name in table.select_dtypes(bool)}
    write_csv(table.assign(**words), file)


def _opened(path: Path) -> "Assessment | Ensemble":
    return load_ensemble(path) if is_grid_folder(path) else load(path)


def _named(fits: list[Any]) -> dict[str, Any]:
    """By the shortest ending of their paths that tells them apart, or else by number."""

    def parts(fit: Any) -> tuple[str, ...]:
        if isinstance(fit, str | PathLike):
            path = Path(fit).resolve()
            return (path.parent if path.name == "posterior.nc" else path).parts
        return (fit.record.name if hasattr(fit, "record") else fit.scenario.settings.name,)

    paths = [parts(fit) for fit in fits]
    for length in range(1, 4):
        names = ["/".join(path[-length:]) for path in paths]
        if len(set(names)) == len(names):
            return dict(zip(names, fits, strict=True))
    return {f"{at}: {paths[at - 1][-1]}": fit for at, fit in enumerate(fits, 1)}
