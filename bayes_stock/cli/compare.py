"""`bayes-stock compare`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_stock.cli.common import NOT_CONVERGED, show_notices


def command(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="FIT...", help="The folders of fits or grids. The first is the reference."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")] = Path(
        "results/comparison"
    ),
) -> None:
    """Compare fits, and give their average percent error relative to the first."""
    from bayes_stock.api.grids import compare
    from bayes_stock.family.protocol import REFERENCE_POINTS, STATUS

    comparison = compare(paths, out)
    estimates = comparison.summary().pivot(index="fit", columns="quantity", values="estimate")
    shown = estimates.reindex(index=list(comparison.sides), columns=[*STATUS, *REFERENCE_POINTS])
    print(shown.reset_index().to_string(index=False, na_rep="", float_format="{:.6g}".format))
    print(f"\nAverage percent error from {next(iter(comparison.sides))}:")
    errors = comparison.percent_error()
    print(errors.to_string(index=False, na_rep="", float_format="{:.2f}".format), end="\n\n")
    scores = comparison.fit_statistics().set_index("fit")
    scores = scores[["rmse", "dic", "elpd_loo", "elpd_difference", "difference_se"]]
    if not (scores := scores.dropna(axis="columns", how="all")).empty:
        shown = scores.reset_index().to_string(index=False, na_rep="", float_format="{:.3f}".format)
        print(
            f"Fit statistics. DIC and elpd can be compared only between fits of the same data.\n"
            f"{shown}\n"
        )
    show_notices(comparison.notes)
    for warning in comparison.warnings:
        print(f"NOT CONVERGED: {warning}")
    print(f"Report: {out / 'report.html'}")
    if comparison.warnings:
        raise typer.Exit(NOT_CONVERGED)
