"""The control file's settings of hermaphroditism."""

from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.layout import Layout
from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.parameters import ParameterReader


def read_sex_change(file: Cursor, layout: Layout) -> Document | None:
    """The section without its parameters."""
    file.mark("sex_change")
    if not (option := file.integer("the hermaphroditism option", -1, 1)):
        return None
    if layout.sexes == 1:
        file.fault(
            "hermaphroditism needs two sexes. Give the data file two sexes, or set this option to "
            "0."
        )
    # The decimal of this number is the first age that changes.
    code = file.number("the season of hermaphroditism")
    if int(code) != -1 and not 1 <= int(code) <= layout.seasons:
        file.fault(f"the season of hermaphroditism must be -1, or from 1 to {layout.seasons}.")
    return {
        "into": "male" if option > 0 else "female",
        "first_age": int(abs(code) % 1 * 10 + 1e-6),
        "male_spawning_share": max(file.number("the share of males in the spawning output"), 0.0),
    } | ({"season": int(code)} if code >= 1 else {})


def sex_change_keys(reader: ParameterReader, section: Document, lines: list[Line]) -> Document:
    for line in (line for line in lines if line.varies):
        reader.file.notice(
            "SS3 may apply a change in this parameter only in the years in which weight or "
            "maturity also changes, and it gives tagged fish the last year's value. We use each "
            "year's own value, so the results differ.",
            line.line,
        )
    return section | dict(zip(("midpoint", "sd", "maximum"), map(reader.entry, lines), strict=True))
