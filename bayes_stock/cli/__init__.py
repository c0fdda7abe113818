"""The command line: one thin module a command, each with a function named `command`."""

import atexit
import gc
import os
import sys
from importlib import import_module

import typer

from bayes_stock.errors import InputError
from bayes_stock.waiting import Busy

COMMANDS = (
    "fit",
    "check",
    "new",
    "example",
    "import-ss3",
    "verify",
    "export",
    "project",
    "diagnose",
    "reweight",
    "report",
    "grid",
    "compare",
    "growth",
    "bands",
    "demography",
    "catch-limits",
)
BAD_INPUT = 2


def application() -> typer.Typer:
    app = typer.Typer(
        help="Bayesian fish stock assessment.",
        epilog="The exit status is 0 on success, 2 for bad input, and 3 if the results were "
        "written but did not converge.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in COMMANDS:
        app.command(name)(import_module(f"bayes_stock.cli.{name.replace('-', '_')}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # The libraries make a million lasting objects; searching them for cycles costs 2 s a run.
        gc.set_threshold(100_000, 20, 20)
        atexit.register(gc.freeze)
        # The matrices are small, and idle threads would spin on the core that draws the report.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A console that is not UTF-8 must not crash on a name with accents.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        application()(arguments, prog_name="bayes-stock")
    except InputError as error:
        for fault in error.faults:
            print(f"Error: {fault}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except Busy as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
