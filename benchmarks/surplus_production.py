"""The blue shark Pella-Tomlinson case as a whole process, against JABBA's default run.

python benchmarks/surplus_production.py
"""

import statistics
import tempfile
from pathlib import Path

import pandas as pd
from process import REFERENCE, run_command

SCENARIO = REFERENCE / "jabba" / "blue-shark-pella" / "scenario.toml"
JABBA_SECONDS, JABBA_ESS = 74, 36  # JABBA 2.3.5 with its default settings, on two cores


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cache, out = Path(scratch, "cache"), Path(scratch, "out")
        cache.mkdir()
        cold = run_command("fit", SCENARIO, "--out", out, cache=cache)
        print(f"first run, nothing cached: {cold.seconds:.1f} s, {cold.megabytes:.0f} MB")
        for label, flags in {"with the report": [], "without the report": ["--no-report"]}.items():
            runs = [
                run_command("fit", SCENARIO, "--out", out, "--seed", seed, *flags, cache=cache)
                for seed in (1, 2, 3)
            ]
            seconds = statistics.median(run.seconds for run in runs)
            print(
                f"{label}: {seconds:.1f} s (median of {[round(run.seconds, 1) for run in runs]}), "
                f"{JABBA_SECONDS / seconds:.1f} times as fast as JABBA, "
                f"{max(run.megabytes for run in runs):.0f} MB"
            )
        ess = pd.read_csv(out / "summary.csv")["ess_bulk"].min()
        print(f"smallest bulk ESS: {ess:.0f}, against JABBA's {JABBA_ESS}")
        print(f"check: {run_command('check', SCENARIO).seconds:.1f} s")


if __name__ == "__main__":
    main()
