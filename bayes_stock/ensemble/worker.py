"""What runs on a worker. A cell arrives with its data and leaves as bytes, so no disk is shared.

The scheduler imports this module too, so PyMC is imported only when a cell is fitted.
"""

import tempfile
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from bayes_stock.ensemble import identity
from bayes_stock.ensemble.design import Cell
from bayes_stock.ensemble.result import Outcome, Result
from bayes_stock.ensemble.schema import GridMethod
from bayes_stock.errors import InputError

if TYPE_CHECKING:
    from bayes_stock.inference.fit import Fit

# A cell's file, and its posterior.nc if that is kept.
type Files = tuple[bytes, bytes | None]

# Building a model holds the GIL, so a worker's threads are better spent on one cell's chains.
_ONE_CELL = threading.Lock()


@dataclass(frozen=True)
class Order:
    """How every cell of a run is fitted. `peels` asks for a hindcast."""

    method: GridMethod
    peels: int | None = None
    keep_fits: bool = False
    cores: int = 1
    release: str = identity.release()


def run_on_worker(cell: Cell, order: Order) -> Files:
    from distributed import get_worker

    if identity.release() != order.release:
        raise InputError(f"it has bayes-stock {identity.release()}, not {order.release}")
    with _ONE_CELL:
        return fit_cell(cell, replace(order, cores=order.cores * get_worker().state.nthreads))


def fit_cell(cell: Cell, order: Order) -> Files:
    """Fit a cell. Any failure becomes its result."""
    from bayes_stock.ensemble.summarising import summarise
    from bayes_stock.inference.runner import Job, run_job

    def keep(job: Job, fit: "Fit") -> tuple[Result, bytes | None]:
        return summarise(fit, order.peels), _whole(fit) if order.keep_fits else None

    try:
        with threadpool_limits(1):
            ran = run_job(Job(cell.content, cell.scenario, order.method), keep, order.cores)
    except (MemoryError, OSError) as error:
        return passing_failure(f"its worker ran out of memory or disk ({error!r})")
    result, whole = ran.kept or (Result(Outcome(converged=False, reason=ran.problem)), None)
    timed = result.outcome.model_copy(update={"seconds": ran.seconds})
    return replace(result, outcome=timed).to_bytes(), whole


def passing_failure(reason: str) -> Files:
    reason += "; the next run tries it again"
    return Result(Outcome(converged=False, reason=reason, passing=True)).to_bytes(), None


def _whole(fit: "Fit") -> bytes:
    from bayes_stock.inference.storage import FILE_NAME, write_fit

    with tempfile.TemporaryDirectory() as folder:
        write_fit(fit, file := Path(folder) / FILE_NAME)
        return file.read_bytes()
