"""Time and memory of a whole surplus production fit, at ten times the usual size.

python benchmarks/size.py
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from process import run_command

USUAL = {"years": 50, "indices": 4, "draws": 1000}


def write_stock(folder: Path, years: int, indices: int, draws: int) -> Path:
    """A simulated Schaefer stock under fishing that rises and falls."""
    rng, by_year = np.random.default_rng(1), pd.RangeIndex(2021 - years, 2021, name="year")
    fishing = 0.12 - 0.1 * np.cos(np.arange(years) / 8)
    biomass = [9000.0]
    for f in fishing[:-1]:
        b = biomass[-1]
        biomass.append((b + 0.3 * b * (1 - b / 10_000) - f * b) * rng.lognormal(0, 0.05))
    pd.DataFrame({"catch": fishing * biomass}, by_year).to_csv(folder / "catch.csv")
    series = {f"index {i}": biomass * rng.lognormal(0, 0.2, years) for i in range(indices)}
    pd.DataFrame(series, by_year).to_csv(folder / "index.csv")
    text = f'[data]\ncatch = "catch.csv"\nindex = "index.csv"\n[sampler]\ndraws = {draws}\n'
    (folder / "scenario.toml").write_text(text + "retries = 0\n", encoding="utf-8")
    return folder / "scenario.toml"


def main() -> None:
    for size in [USUAL, *(USUAL | {name: 10 * usual} for name, usual in USUAL.items())]:
        with tempfile.TemporaryDirectory() as scratch:
            scenario = write_stock(Path(scratch), **size)
            run = run_command("fit", scenario, "--out", Path(scratch, "out"), "--no-report")
        print(f"{size}: {run.seconds:.1f} s, {run.megabytes:.0f} MB, exit {run.status}", flush=True)


if __name__ == "__main__":
    main()
