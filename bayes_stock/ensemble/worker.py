"""What runs on a worker. A cell arrives with its data and leaves as bytes, so no disk is shared.

The scheduler imports this module too, so PyMC is imported only when a cell is fitted.
"""

import gc
import tempfile
import threading
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Self

from threadpoolctl import threadpool_limits

from bayes_stock.ensemble import identity
from bayes_stock.ensemble.cell_file import Outcome, Result
from bayes_stock.ensemble.design import Cell, Grid
from bayes_stock.ensemble.schema import GridMethod
from bayes_stock.errors import InputError
from bayes_stock.waiting import Busy

if TYPE_CHECKING:
    from bayes_stock.inference.finished import Fit

# A cell's file, and its posterior.nc if that is kept.
type Files = tuple[bytes, bytes | None]

# Building a model holds the GIL, so a worker's threads are better spent on one cell's chains.
_ONE_CELL = threading.Lock()


@dataclass(frozen=True)
class Order:
    """How every cell of a run is fitted. `peels` asks for a hindcast, and `loo` for PSIS-LOO."""

    method: GridMethod
    peels: int | None = None
    loo: bool = False
    keep_fits: bool = False
    cores: int = 1
    release: str = identity.release()

    @classmethod
    def of(cls, grid: Grid, method: GridMethod) -> Self:
        peels = grid.settings.peels if grid.weighting == "mase" else None
        return cls(method, peels, grid.weighting == "stacking", grid.settings.keep_fits)


def run_on_worker(cell: Cell, order: Order) -> Files:
    from distributed import get_worker

    if identity.release() != order.release:
        raise InputError(f"it has bayes-stock {identity.release()}, not {order.release}")
    with _ONE_CELL:
        _settle_in()
        return fit_cell(cell, replace(order, cores=order.cores * get_worker().state.nthreads))


@cache
def _settle_in() -> None:
    """Keep the libraries out of garbage collection, which would spend a tenth of the time there."""
    gc.disable()
    try:
        import_module("bayes_stock.ensemble.summarising")
        import_module("bayes_stock.inference.runner")
        gc.freeze()
    finally:
        gc.enable()


def fit_cell(cell: Cell, order: Order) -> Files:
    """Fit a cell. Any failure becomes its result."""
    from bayes_stock.ensemble.summarising import summarise
    from bayes_stock.inference.runner import Job, run_job

    scenario = cache(cell.scenario)

    def keep(job: Job, fit: "Fit") -> tuple[Result, bytes | None]:
        result = summarise(fit, scenario().notices, order.peels, order.loo)
        return result, _whole(fit) if order.keep_fits else None

    try:
        with threadpool_limits(1):
            ran = run_job(Job(cell.content, scenario, order.method), keep, order.cores)
    except Busy as error:
        return passing_failure(str(error).rstrip("."))
    except (MemoryError, OSError) as error:
        return passing_failure(f"its worker ran out of memory or disk ({error!r})")
    result, whole = ran.kept or (Result(Outcome(converged=False, reason=ran.problem)), None)
    return result.to_bytes(), whole


def passing_failure(reason: str) -> Files:
    reason += "; the next run tries it again"
    return Result(Outcome(converged=False, reason=reason, passing=True)).to_bytes(), None


def _whole(fit: "Fit") -> bytes:
    from bayes_stock.inference.storage import FILE_NAME, write_fit

    with tempfile.TemporaryDirectory() as folder:
        write_fit(fit, file := Path(folder) / FILE_NAME)
        return file.read_bytes()
