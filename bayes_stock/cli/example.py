"""`bayes-stock example`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_stock.errors import InputError


def command(
    name: Annotated[
        str | None, typer.Argument(help="The example to copy. Omit it to list the examples.")
    ] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="A folder named NAME by default.")
    ] = None,
) -> None:
    """List the example assessments, or copy one."""
    from bayes_stock.folders import copy_new_files
    from bayes_stock.scenario.schema import suggestion

    examples = {path.parent.name: path for path in sorted(shipped_models().glob("*/README.md"))}
    if name is None:
        for known, readme in examples.items():
            title = readme.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
            print(f"{known}: {title}")
        return
    if name not in examples:
        raise InputError(f"no example is named '{name}'; {suggestion(name, examples)}")
    folder = folder or Path(name)
    copy_new_files(examples[name].parent, folder)
    print(f"Copied to {folder}. Its README.md says what to run.")


def shipped_models() -> Path:
    """Inside the package when it is installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_models" if (package / "_models").is_dir() else package.parent / "models"
