"""Timing a whole `bayes-stock` process, as a user would see it."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT.parent / "shared" / "reference"


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    status: int
    core_seconds: float


def run_command(*arguments: object, cache: Path | None = None) -> Run:
    """Run a command. An empty `cache` folder makes it compile as on a first run."""
    # An installed package has its bytecode, so that is one of the warm caches.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    if cache is not None:
        environment["PYTENSOR_FLAGS"] = f"base_compiledir={cache}"
        environment["NUMBA_CACHE_DIR"] = environment["MPLCONFIGDIR"] = str(cache)
    command = [sys.executable, "-m", "bayes_stock", *map(str, arguments)]
    started = time.perf_counter()
    process = subprocess.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 3):
        raise SystemExit(f"{' '.join(command)} failed with status {process.returncode}")
    seconds, core_seconds = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
    return Run(seconds, usage.ru_maxrss / 1024, process.returncode, core_seconds)
