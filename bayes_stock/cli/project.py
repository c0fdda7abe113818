"""`bayes-stock project`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayes_stock.cli.common import FitPath, conclude, fit_folder, show_advice, show_notices


def command(
    path: FitPath,
    catch: Annotated[
        list[float] | None, typer.Option(metavar="X", help="A constant catch; repeat for several.")
    ] = None,
    years: Annotated[int | None, typer.Option(metavar="N", help="Years to project.")] = None,
    rule: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PRESET",
            help="A preset control rule, such as 40-10. Repeat the option for several.",
        ),
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A TOML file with the projection settings to use."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="FIT/projection by default.")
    ] = None,
) -> None:
    """Make new projections from a saved fit."""
    from bayes_stock.api import fitting as api
    from bayes_stock.api.assessment import write_projections
    from bayes_stock.folders import Destination

    fit = api.load(path)
    flags = {"catches": catch, "years": years, "rules": rule}
    changes = _read_settings(settings) if settings else {}
    changes |= {key: value for key, value in flags.items() if value is not None}
    projections = api.project(fit, **changes)

    def write(folder: Path) -> None:
        from bayes_stock.report import write_projection_report

        folder.mkdir(exist_ok=True)
        write_projections(projections, folder)
        write_projection_report(projections, folder)

    home = fit_folder(path)
    if out is None or out.resolve() == (home / "projection").resolve():
        # As a part of the fit, they go when a new fit replaces it.
        Destination(home, "fit/projection").publish(lambda draft: write(draft / "projection"))
    else:
        Destination(out, "project", (settings,) if settings else ()).publish(write)
    matrix = projections.strategy_matrix()
    if not matrix.empty:
        green = matrix.pivot_table("p_green", index="catch", columns="year")
        print(
            f"Probability of the green quadrant:\n{green.to_string(float_format='{:.2f}'.format)}"
        )
    short = projections.risk().groupby("strategy", sort=False)["p_catch_short"].max()
    for strategy, share in short[short > 0].items():
        print(f"Note: under {strategy}, the catch falls short in up to {share:.1%} of draws.")
    show_advice(projections)
    conclude(fit, f"Projections: {out or home / 'projection'}")


def _read_settings(file: Path) -> dict[str, Any]:
    from bayes_stock.errors import InputError
    from bayes_stock.tables import read_toml

    notices: list[str] = []
    document = read_toml(file, notices)
    if not isinstance(plan := document.get("projection"), dict):
        raise InputError(f"{file}: has no [projection] table; put the keys under that heading")
    if others := sorted(document.keys() - {"projection"}):
        notices.append(f"Only [projection] is used of {file}, and not {', '.join(others)}.")
    show_notices(notices)
    return plan
