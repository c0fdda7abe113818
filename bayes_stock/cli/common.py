"""What several commands share: arguments, default folders and closing lines."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from bayes_stock.advice.projections import Projections
    from bayes_stock.inference.finished import Fit

NOT_CONVERGED = 3

ScenarioPath = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A scenario file or a Stock Synthesis folder.")
]
FitPath = Annotated[Path, typer.Argument(metavar="FIT", help="A fit's folder or its posterior.nc.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The results folder; results/NAME by default.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write the tables only.")]


class FittingMethod(StrEnum):
    NUTS = "nuts"
    MODE = "mode"


class MethodName(StrEnum):
    NUTS = "nuts"
    MODE = "mode"
    INITIAL = "initial"


def default_folder(source: Path) -> Path:
    """results/NAME, named after the input's folder and file."""
    source = source.resolve()
    name = source.name if source.is_dir() else f"{source.parent.name}-{source.stem}"
    folder = Path("results") / name.removesuffix("-scenario").strip("-")
    is_own_folder = folder.resolve() in (source, source.parent)
    return folder.with_name(f"{folder.name}-again") if is_own_folder else folder


def fit_folder(path: Path) -> Path:
    return path if path.is_dir() else path.parent


def where_to_look(folder: Path, no_report: bool) -> str:
    return f"Results: {folder}" if no_report else f"Report: {folder / 'report.html'}"


def show_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"Note: {notice}", flush=True)


def show_advice(projections: "Projections") -> None:
    """The first year's advice of each rule, and the values that were tuned."""
    from bayes_stock.report.words import percent, with_span

    unit, tables = projections.fit.scenario.settings.catch_unit, projections.tables()
    for row in tables["tuning"].to_dict("records") if "tuning" in tables else ():
        if row["probability"] >= row["goal"]:
            print(
                "Under {strategy}, {setting} is tuned to {value:.4g} ({loop} loop). With fresh "
                "random numbers, the probability of '{of}' in {year} is {}.".format(
                    percent(row["p_fresh"]), **row
                )
            )
    if "catch_advice" in tables:
        for (name, year), rows in tables["catch_advice"].groupby(["strategy", "year"], sort=False):
            ofl, catch = (
                with_span(*row) for row in rows[["estimate", "lower", "upper"]].to_numpy()
            )
            print(
                f"Under {name}, the catch in {year} is {catch} {unit} and the overfishing limit "
                f"{ofl} {unit}."
            )
    show_notices(projections.notes)


def conclude(fit: "Fit", written: str) -> None:
    """End with the status, the verdict and where to look; exit 3 if the fit did not converge."""
    from bayes_stock.advice.status import status_sentence

    verdict = fit.verdict
    notes = [*verdict.notes, *(f"WARNING: {caution}" for caution in fit.cautions)]
    print("", *notes, status_sentence(fit), verdict.headline, *verdict.advice, sep="\n")
    print(written)
    if not fit.converged:
        raise typer.Exit(NOT_CONVERGED)
