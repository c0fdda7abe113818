"""Time grids at the mode, as whole processes. Run on a quiet machine with two cores or more.

    python benchmarks/grid.py [--table-4] [--workers] [--full] [--out DIR]

--table-4  the eight Indian Ocean runs, beside Stock Synthesis's and the paper's (under a minute)
--workers  one worker against two, on 90 of the 1,080 cells (about two minutes)
--full     the 1,080 cells: time, memory, failures, and an unchanged second run
"""

import argparse
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import psutil
from process import REFERENCE, ROOT

from bayes_stock.tables import toml_text

LARGE = ROOT / "models" / "north-atlantic-blue-shark" / "grid-1080.toml"


@dataclass
class Run:
    """`memory` has the cells saved so far, and the client's and largest worker's megabytes."""

    seconds: float
    saved_at: dict[str, float]
    memory: list[tuple[int, float, float]] = field(repr=False)

    @property
    def cells_a_second(self) -> float:
        """Once every worker has started: from the fifth cell saved to the last."""
        times = sorted(self.saved_at.values())[4:]
        return (len(times) - 1) / (times[-1] - times[0])


def run_grid(file: Path, out: Path, *options: object) -> Run:
    command = [sys.executable, "-m", "bayes_stock", "grid", file, "--out", out, *options]
    started, memory = time.perf_counter(), []
    with tempfile.TemporaryFile() as log:
        client = psutil.Popen([*map(str, command)], stdout=log, stderr=log)
        while client.poll() is None:
            with suppress(psutil.Error):
                sizes = [p.memory_info().rss / 2**20 for p in (client, *client.children(True))]
                memory.append((len(saved_at(out)), sizes[0], max(sizes[1:], default=0)))
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                client.wait(1)
        seconds = time.perf_counter() - started
        if client.returncode not in (0, 3):
            log.seek(0)
            raise SystemExit(log.read().decode())
    return Run(seconds, saved_at(out), memory)


def saved_at(out: Path) -> dict[str, float]:
    return {file.name: file.stat().st_mtime for file in out.glob("cells/*.npz")}


def written(keys: dict, file: Path) -> Path:
    file.write_text(toml_text(keys), encoding="utf-8")
    return file


def table_4(folder: Path) -> None:
    sys.path.append(str(ROOT))
    from tests.ensemble.test_indian_ocean import PAPER, table_4

    keys, runs = table_4(REFERENCE / "ss3" / "indian-ocean-blue-shark")
    run = run_grid(written(keys, folder / "table-4.toml"), folder / "table-4", "--workers", 2)
    cells = pd.read_csv(folder / "table-4" / "cells.csv")
    sources = {"ours": cells, "SS3": runs, "paper": pd.DataFrame(PAPER)}
    table = pd.DataFrame({(q, name): of[q] for q in PAPER for name, of in sources.items()})
    print(table.set_index(cells["run"]).to_string(float_format="{:.6g}".format))
    gap = (cells[list(PAPER)] / runs[list(PAPER)] - 1).abs().max(axis=None)
    print(f"Table 4: {run.seconds:.0f} s with its report; at most {gap:.3%} from SS3")


def workers(folder: Path) -> None:
    keys = tomllib.loads(LARGE.read_text(encoding="utf-8"))
    keys["base"] = str(LARGE.parent / keys["base"])
    for axis in keys["axis"]:
        if axis["name"] not in ("indices", "mortality", "curve"):
            listing = "level" if "level" in axis else "values"
            axis[listing] = axis[listing][:1]
    file = written(keys, folder / "part.toml")
    one, two = (
        run_grid(file, folder / f"{n}-workers", "--workers", n, "--no-report") for n in (1, 2)
    )
    for name, run in {"One worker": one, "Two workers": two}.items():
        rate = f"{run.cells_a_second:.2f} cells a second"
        print(f"{name}: {len(run.saved_at)} cells in {run.seconds:.0f} s; once started, {rate}")
    print(
        f"Two workers are {two.cells_a_second / one.cells_a_second:.2f} times as fast once "
        f"started, and {one.seconds / two.seconds:.2f} times over the whole command"
    )


def full(folder: Path) -> None:
    out = folder / "1080"
    first = run_grid(LARGE, out, "--workers", 2)
    cells = pd.read_csv(out / "cells.csv")
    print(f"{len(cells)} cells: {first.seconds:.0f} s; {cells['converged'].mean():.1%} converged")
    for _, cell in cells[~cells["converged"]].iterrows():
        levels = ", ".join(map(str, cell.iloc[1 : cells.columns.get_loc("converged")]))
        print(f"  cell {cell['cell']} ({levels}): {cell['reason']}")
    memory = pd.DataFrame(first.memory, columns=["saved", "client", "worker"])
    for count in (len(cells) // 10, len(cells) // 2, len(cells) - 1, len(cells)):
        client, worker = memory[memory["saved"] <= count][["client", "worker"]].max()
        when = f"up to cell {count}" if count < len(cells) else "with pooling and the report"
        print(f"  peak memory {when}: client {client:.0f} MB, a worker {worker:.0f} MB")
    size = sum(file.stat().st_size for file in out.glob("cells/*")) / len(cells)
    print(f"  {size / 1000:.0f} kB a cell on disk")
    second = run_grid(LARGE, out, "--workers", 2)
    refitted = len(second.saved_at.items() - first.saved_at.items())
    print(f"Unchanged second run: {second.seconds:.0f} s; {refitted} cells refitted")


def main() -> None:
    parts = {"table_4": table_4, "workers": workers, "full": full}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name in parts:
        parser.add_argument(f"--{name.replace('_', '-')}", action="store_true")
    parser.add_argument("--out", type=Path, help="a new folder in which to keep the results")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = asked.out or Path(temporary) / "grids"
        folder.mkdir(parents=True)
        for name in [name for name in parts if getattr(asked, name)] or parts:
            parts[name](folder)


if __name__ == "__main__":
    main()
