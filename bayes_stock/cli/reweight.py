"""`bayes-stock reweight`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bayes_stock.cli.common import NOT_CONVERGED, ScenarioPath, default_folder, show_notices


class CompositionMethod(StrEnum):
    AUTO = "auto"
    FRANCIS = "francis"
    MCALLISTER_IANELLI = "mcallister-ianelli"


def command(
    path: ScenarioPath,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="results/NAME-reweighted by default.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...",
            help="What to tune, from: indices, compositions, measurements, ramp. By default, all.",
        ),
    ] = None,
    compositions: Annotated[
        CompositionMethod,
        typer.Option(
            case_sensitive=False,
            help="The method for compositions. auto is Francis's method or, with ten years of "
            "samples or fewer, whichever gives the smaller weight.",
        ),
    ] = CompositionMethod.AUTO,
) -> None:
    """Tune a scenario's data weights, and write it as a new scenario."""
    from bayes_stock.api import fitting as api
    from bayes_stock.diagnostics import WEIGHTED, chosen
    from bayes_stock.folders import Destination, recover

    steps, scenario = chosen(only or None, WEIGHTED), api.load_scenario(path)
    folder = out or Path(f"{default_folder(path)}-reweighted")
    names = ["scenario.toml", "weights.csv", "comparison.csv", "report.html"]
    recover(folder)
    Destination(folder, "reweight", scenario.origin.inputs).check(
        [*names, *(f"data/{name}.csv" for name in scenario.tables)]
    )
    show_notices(scenario.notices)

    from bayes_stock.api.diagnosing import reweight

    result = reweight(scenario, steps, compositions=compositions.value)
    result.save(folder)
    print(f"\n{result}\nScenario: {folder / 'scenario.toml'}\nReport: {folder / 'report.html'}")
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
