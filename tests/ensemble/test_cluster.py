"""Grids on real schedulers and workers: separate processes, started here, on loopback."""

import asyncio
import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace

import dask.config
import psutil
import pytest
from distributed import Client

import bayes_stock as bs
from bayes_stock.ensemble import running
from bayes_stock.ensemble.design import Cell
from bayes_stock.ensemble.record import BY_CELL, POOLED
from bayes_stock.ensemble.worker import Order
from tests.conftest import ROOT
from tests.ensemble.grids import PRODUCTIVITY, fit_here, grid, grid_file, stamps

VALUES = [0.15, 0.2, 0.25, 0.3, 0.35, 0.4]
# A script with no main guard, as users write them.
SCRIPT = "import bayes_stock as bs\nbs.fit_grid('grid.toml', 'out', workers=1, report=False)"
posix = pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C as a signal")


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def start(stack, folder, *arguments):
    """A Python process with a log, in a group of its own as a terminal would start it."""
    folder.mkdir(exist_ok=True)
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    stack.callback(
        signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler)
    )
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        stdout=stack.enter_context((folder / "log").open("ab")),
        stderr=subprocess.STDOUT,
        start_new_session=True,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    )

    def stop():
        with suppress(psutil.NoSuchProcess):
            for child in (
                psutil.Process(process.pid).children(True) if process.poll() is None else ()
            ):
                child.kill()
        process.kill()
        process.wait()

    stack.callback(stop)
    return process


class Cluster:
    """`dask scheduler`, and `dask worker` processes in folders of their own."""

    def __init__(self, stack, folder):
        self._stack, self._folder, self.workers = stack, folder, {}
        self._private = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        file = folder / "scheduler.json"
        options = [*self._private, "--port", 0, "--scheduler-file", file]
        self.scheduler = start(stack, folder / "scheduler", "-m", "dask", "scheduler", *options)
        until(lambda: file.exists() and file.read_text(encoding="utf-8").endswith("}"))
        self.address = json.loads(file.read_text(encoding="utf-8"))["address"]
        self.client = stack.enter_context(Client(self.address, set_as_default=False))

    def add_worker(self, name):
        options = [*self._private, "--nthreads", 1, "--no-nanny", "--name", name]
        command = ["-m", "dask", "worker", self.address, *options]
        self.workers[name] = start(self._stack, self._folder / name, *command)

    def busy_worker(self):
        names = {a: w["name"] for a, w in self.client.scheduler_info()["workers"].items()}
        return next((names[a] for a, tasks in self.client.processing().items() if tasks), None)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        cluster = Cluster(stack, tmp_path_factory.mktemp("cluster"))
        cluster.add_worker("first")
        cluster.add_worker("second")
        cluster.client.wait_for_workers(2, timeout=240)
        yield cluster


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """The tables of the grid when its cells are fitted one after another in this process."""
    folder = tmp_path_factory.mktemp("serial")
    return tables(fit_here(bs.load_grid(grid_file(folder, VALUES)), folder / "out").folder)


def tables(folder):
    return {name: (folder / f"{name}.csv").read_bytes() for name in BY_CELL + POOLED}


def start_grid(stack, folder, *options):
    command = ["grid", grid_file(folder, VALUES), "--out", "out", "--no-report", *options]
    return start(stack, folder, "-m", "bayes_stock", *command)


def log(folder):
    return (folder / "log").read_text(encoding="utf-8")


def test_the_local_cluster_listens_on_loopback_only(stack, expected, tmp_path):
    grid_file(tmp_path, VALUES)
    (tmp_path / "script.py").write_text(SCRIPT, encoding="utf-8")
    client = start(stack, tmp_path, "script.py")
    until(lambda: stamps(tmp_path / "out") or client.poll() is not None)
    assert client.poll() is None, log(tmp_path)
    family = [psutil.Process(client.pid), *psutil.Process(client.pid).children(True)]
    listening = [
        connection.laddr
        for process in family
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert len(listening) >= 3  # the scheduler, the worker and its nanny
    assert {address.ip for address in listening} == {"127.0.0.1"}
    assert client.wait(240) == 0, log(tmp_path)
    assert tables(tmp_path / "out") == expected


@posix
def test_an_interrupted_client_resumes(cluster, stack, expected, run, tmp_path):
    client, out = start_grid(stack, tmp_path, "--scheduler", cluster.address), tmp_path / "out"
    until(lambda: stamps(out))
    client.send_signal(signal.SIGINT)
    assert client.wait(60) == 130
    assert "run the same command" in log(tmp_path)
    assert "Traceback" not in log(tmp_path)
    saved = stamps(out)
    assert 0 < len(saved) < len(VALUES)

    options = ["--out", out, "--no-report", "--scheduler", cluster.address]
    status, _, errors = run("grid", tmp_path / "grid.toml", *options)
    assert status == 0
    assert f"Cells to fit: {len(VALUES) - len(saved)}." in errors
    assert saved.items() < stamps(out).items()
    assert tables(out) == expected


def test_a_client_is_used_from_a_running_event_loop_as_in_a_notebook(cluster, tmp_path):
    async def notebook_cell():
        options = {"report": False, "progress": False}
        return bs.fit_grid(grid(PRODUCTIVITY), tmp_path, scheduler=cluster.client, **options)

    assert asyncio.run(notebook_cell()).converged
    assert cluster.client.status == "running"


def test_a_worker_of_another_release_is_refused(cluster):
    cells = {"cell": grid(PRODUCTIVITY).cells[0]}
    with pytest.raises(bs.InputError, match="same release"):
        list(running._fitted(cluster.client, cells, Order("mode", release="0")))


def test_a_worker_killed_midway_loses_nothing(cluster, expected, run, tmp_path):
    out = tmp_path / "out"

    def kill_a_worker():
        until(lambda: stamps(out))
        cluster.workers[until(cluster.busy_worker)].kill()
        return len(stamps(out))

    options = ["--out", out, "--no-report", "--scheduler", cluster.address]
    with ThreadPoolExecutor(1) as thread:
        saved_by_then = thread.submit(kill_a_worker)
        status, _, errors = run("grid", grid_file(tmp_path, VALUES), *options)
    assert status == 0, errors
    assert saved_by_then.result() < len(VALUES)
    assert len(cluster.client.nthreads()) == 1
    assert tables(out) == expected


def test_an_unreachable_scheduler_is_a_clear_error(run, tmp_path, monkeypatch):
    monkeypatch.setattr("bayes_stock.ensemble.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        options = ["--out", tmp_path / "out", "--scheduler", address]
        status, _, errors = run("grid", grid_file(tmp_path), *options)
    assert status == 2
    assert f"scheduler {address}: could not be reached" in errors
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_scheduler_that_dies_is_a_clear_error(stack, tmp_path):
    cluster = Cluster(stack, tmp_path)
    client = start_grid(stack, tmp_path, "--scheduler", cluster.address)
    until(lambda: "waiting for one" in log(tmp_path))
    cluster.client.close()
    cluster.scheduler.kill()
    assert client.wait(120) == 2
    assert "connection to the scheduler was lost" in log(tmp_path)
    assert "Traceback" not in log(tmp_path)


@posix
@pytest.mark.slow
def test_ctrl_c_stops_the_local_cluster_and_two_workers_resume(stack, expected, tmp_path):
    client = start_grid(stack, tmp_path, "--workers", 1)
    until(lambda: stamps(tmp_path / "out"))
    children = psutil.Process(client.pid).children(True)
    os.killpg(client.pid, signal.SIGINT)
    assert client.wait(60) == 130
    assert "Traceback" not in log(tmp_path)
    until(lambda: not any(c.is_running() and c.status() != psutil.STATUS_ZOMBIE for c in children))
    assert len(stamps(tmp_path / "out")) < len(VALUES)
    assert start_grid(stack, tmp_path, "--workers", 2).wait(240) == 0
    assert tables(tmp_path / "out") == expected


class Fatal(Cell):
    def scenario(self):
        os._exit(1)


@pytest.mark.slow
def test_a_cell_that_kills_its_workers_fails_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    sound = grid(PRODUCTIVITY | {"values": VALUES[:3]})
    fatal = replace(sound, cells=(Fatal(**vars(sound.cells[0])), *sound.cells[1:]))
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}):
        ensemble = bs.fit_grid(fatal, tmp_path, workers=1, report=False, progress=False)
    assert list(ensemble.failures) == [1]
    assert "worker died" in ensemble.failures[1]
