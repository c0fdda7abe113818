"""Dask clusters: a private one on loopback, or the user's."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from typing import Any

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, WorkerPlugin

from bayes_stock.errors import InputError

CONNECT_SECONDS = 5
_LOOPBACK = "127.0.0.1"
_LOCAL_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Dask's watching of itself would take a few percent of every core.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "1s",
    # Its logs of recent messages would each keep a cell's data alive.
    "distributed.admin.low-level-log-length": 10,
    # Its habit of handing memory back at once makes large temporary arrays slow.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


@contextmanager
def connected(scheduler: Any, workers: int | None, cells: int) -> Iterator[tuple[Client, int]]:
    """A client, and the cores that each of a worker's threads may give to a cell's chains.

    `scheduler` is an address, a client or a cluster, which is left running; or None.
    """
    if isinstance(scheduler, Client):
        yield scheduler, 1
    elif scheduler is not None:
        # Dask would log a lost connection as tracebacks, which the caller puts into words.
        with _logs_silenced(), _client_of(scheduler) as client:
            yield client, 1
    else:
        cores = workers or CPU_COUNT
        count = min(cores, cells)
        with local_cluster(count) as cluster, Client(cluster, set_as_default=False) as client:
            yield client, cores // count


@contextmanager
def local_cluster(workers: int) -> Iterator[LocalCluster]:
    """Single-threaded worker processes that only this machine can reach."""
    with (
        dask.config.set(_LOCAL_SETTINGS),
        _main_module_left_alone(),
        _environment_restored(),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host=_LOOPBACK,
            # Dask opens an HTTP port even with no dashboard. It is private and serves nothing.
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            env=dict.fromkeys(_THREAD_VARIABLES, "1"),
            plugins=[_LeaveCtrlCToTheClient()],
        ) as cluster,
    ):
        yield cluster


@contextmanager
def _logs_silenced() -> Iterator[None]:
    with ExitStack() as restoring:
        for handler in logging.getLogger("distributed").handlers:
            restoring.callback(handler.setLevel, handler.level)
            handler.setLevel(logging.CRITICAL)
        yield


def _client_of(scheduler: Any) -> Client:
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"scheduler {scheduler}: could not be reached ({error}). Give the address that "
            "`dask scheduler` printed, such as tcp://HOST:8786, or leave it out to run here."
        ) from None


class _LeaveCtrlCToTheClient(WorkerPlugin):
    """A terminal sends Ctrl-C to the workers too, which would stop them in the middle of a cell."""

    def setup(self, worker: Any) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _main_module_left_alone() -> Iterator[None]:
    """Keep new workers from running the user's script again, so that it needs no main guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


@contextmanager
def _environment_restored() -> Iterator[None]:
    """Dask sets its workers' variables in this process, where they would outlast the cluster."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
