"""`bayes-stock new`."""

from pathlib import Path
from typing import Annotated

import typer


def command(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a commented scenario and small tables to start from."""
    from bayes_stock.folders import copy_new_files

    copy_new_files(Path(__file__).with_name("template"), folder)
    print(
        f"Wrote {folder / 'scenario.toml'}. Put your own data in the CSV files beside it, "
        f"then run: bayes-stock check {folder / 'scenario.toml'}"
    )
