"""`bayes-stock diagnose`."""

from typing import Annotated

import typer

from bayes_stock.cli.common import FitPath, FittingMethod, NoReport, conclude, fit_folder
from bayes_stock.errors import InputError


def command(
    path: FitPath,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...",
            help="The diagnostics to run, from: parameters, residuals, osa, indices, "
            "retrospective, hindcast, profile, aspm, jitter, predictive, influence, priors, "
            "self-test. By default, all except self-test are run.",
        ),
    ] = None,
    method: Annotated[
        FittingMethod | None,
        typer.Option(
            case_sensitive=False,
            help="The method for the retrospective peels, the self-test and the refits without an "
            "index. The default is nuts for a sampled surplus production model, and "
            "otherwise mode.",
        ),
    ] = None,
    peels: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of retrospective peels, 5 by default."),
    ] = None,
    parameter: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The parameter to profile, K or log_R0 by default."),
    ] = None,
    values: Annotated[
        str | None, typer.Option(metavar="X,...", help="The values of the profiled parameter.")
    ] = None,
    starts: Annotated[
        int | None, typer.Option(metavar="N", help="The number of jittered starts, 20 by default.")
    ] = None,
    replicates: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of data sets in the self-test, 50 by default."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The number of refits that run at once. The default is one for each core.",
        ),
    ] = None,
    no_report: NoReport = False,
) -> None:
    """Test whether a saved fit can be trusted, and add the results to its folder and report."""
    from bayes_stock.diagnostics import chosen

    names = chosen(only or None)
    try:
        numbers = None if values is None else [float(value) for value in values.split(",")]
    except ValueError:
        raise InputError(f"--values: give numbers such as 7.5,7.6,7.7, not {values!r}") from None

    from bayes_stock.api import fitting as api
    from bayes_stock.api.diagnosing import diagnose
    from bayes_stock.diagnostics import storage
    from bayes_stock.folders import Destination
    from bayes_stock.inference.storage import FILE_NAME

    fit, folder = api.load(path), fit_folder(path)
    if path.is_file() and path.name != FILE_NAME:
        raise InputError(
            f"{path}: the diagnostics are saved beside the fit, so put it in a folder of its own "
            f"and name it {FILE_NAME}"
        )
    Destination(folder, "fit").check([storage.FILE, *([] if no_report else ["report.html"])])
    storage.read_results(fit, folder)  # so that a damaged file is refused before the long work
    diagnosis = diagnose(
        fit,
        names,
        method=None if method is None else method.value,
        peels=peels,
        parameter=parameter,
        values=numbers,
        starts=starts,
        workers=workers,
        replicates=replicates,
    )
    print(diagnosis, flush=True)
    diagnosis.save(folder, report=not no_report)
    tables = f"Diagnostics: {folder / storage.FOLDER}"
    conclude(fit, tables if no_report else f"{tables}\nReport: {folder / 'report.html'}")
