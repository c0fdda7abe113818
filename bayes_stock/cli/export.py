"""`bayes-stock export`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_stock.cli.common import FitPath, show_notices


def command(
    path: FitPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the files.")],
    to: Annotated[str, typer.Option(metavar="FORMAT", help="The only format is ss3.")] = "ss3",
) -> None:
    """Write a fit as a folder that Stock Synthesis runs, starting from our estimates."""
    from bayes_stock.api.exporting import EVALUATE, export
    from bayes_stock.api.fitting import load

    written = export(load(path), out, to=to)
    show_notices(written.notices)
    print(f"Wrote {', '.join(written.files)} in {out}.")
    print(f"To see SS3's results at our estimates, run `{EVALUATE}` there.")
