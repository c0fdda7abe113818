"""`bayes-stock fit`."""

from contextlib import nullcontext
from typing import Annotated

import typer

from bayes_stock.cli.common import (
    MethodName,
    NoReport,
    Out,
    ScenarioPath,
    conclude,
    default_folder,
    show_advice,
    show_notices,
    where_to_look,
)

_TABLES = (
    "summary timeseries kobe status management_quantities likelihood "
    "strategy_matrix f_strategy_matrix risk trajectories largest_catch"
)


def command(
    path: ScenarioPath,
    out: Out = None,
    method: Annotated[
        MethodName,
        typer.Option(
            case_sensitive=False,
            help="nuts: the posterior. mode: a quick approximation. initial: the starting values.",
        ),
    ] = MethodName.NUTS,
    seed: Annotated[int | None, typer.Option(min=0, help="Replaces the scenario's seed.")] = None,
    no_report: NoReport = False,
) -> None:
    """Fit a scenario, project it and write the report."""
    from bayes_stock.api import fitting as api
    from bayes_stock.folders import Destination, recover

    scenario = api.load_scenario(path)
    folder = out or default_folder(path)
    names = ["posterior.nc", "scenario.toml", *(f"data/{name}.csv" for name in scenario.tables)]
    names += [f"{name}.csv" for name in _TABLES.split()] + ([] if no_report else ["report.html"])
    recover(folder)
    Destination(folder, "fit", scenario.origin.inputs).check(names)
    show_notices(scenario.notices)

    from bayes_stock.report.refits import started_early

    seeded = scenario if seed is None else scenario.replace({"sampler.seed": seed})
    with nullcontext() if no_report else started_early(seeded, method.value):
        fit = api.fit(seeded, method=method.value)
        show_notices(notice for notice in fit.scenario.notices if notice not in scenario.notices)
        fit.save(folder, report=not no_report)
    show_advice(fit.projections)
    conclude(fit, where_to_look(folder, no_report))
