"""`bayes-stock import-ss3`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_stock.cli.common import show_notices


def command(
    folder: Annotated[Path, typer.Argument(help="The folder that holds starter.ss.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the scenario.")],
    from_par: Annotated[
        bool, typer.Option("--from-par", help="Take starting values from the .par file.")
    ] = False,
) -> None:
    """Write a Stock Synthesis 3.30 model as a scenario file and CSV tables."""
    from bayes_stock.folders import Destination
    from bayes_stock.scenario import write_scenario
    from bayes_stock.ss3 import read_ss3

    scenario = read_ss3(folder, from_par)
    show_notices(scenario.notices)
    destination = Destination(out, "import-ss3", scenario.origin.inputs)
    destination.check(["scenario.toml", *(f"data/{name}.csv" for name in scenario.tables)])
    destination.publish(lambda draft: write_scenario(scenario, draft, defaults=False))
    print(f"Wrote {out / 'scenario.toml'}, with its tables in {out / 'data'}.")
