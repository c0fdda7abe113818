"""The control file's options for natural mortality."""

from bayes_stock.ss3.cursor import RELEASE, Cursor
from bayes_stock.ss3.layout import Layout
from bayes_stock.ss3.lines import Document
from bayes_stock.ss3.structure import Structure

BY_MATURITY = ("rate", "length_power", "reference_length", "mature_rate", "midpoint", "slope")


def read_mortality(
    file: Cursor, layout: Layout, structure: Structure
) -> tuple[list[Document], list[str]]:
    """The section without its parameters, then any of later patterns; and the keys of its lines."""
    file.mark("mortality")
    kind = file.integer("the type of natural mortality", 0, 6)
    if kind == 0:
        return [{"form": "constant"}], ["mortality.rate"]
    if kind == 1:
        count = file.integer("the number of mortality break points", 1, layout.max_age + 1)
        ages = list(file.numbers(count, "the ages of the break points"))
        keys = [f"mortality.break_rates.{i}" for i in range(count)]
        return [{"form": "break-points", "break_ages": ages}], keys
    if kind == 2:
        age = int(file.number("the reference age of Lorenzen mortality"))
        return [{"form": "lorenzen", "reference_age": age}], ["mortality.rate"]
    if kind == 6:
        span = [file.integer("the reference ages of Lorenzen mortality") for _ in range(2)]
        section: Document = {"form": "lorenzen", "reference_ages": span}
        return [section | _year_of_growth(file)], ["mortality.rate"]
    if kind == 5:
        own_ogive = file.integer("the option of mortality linked to maturity", 0, 3) == 3
        return [{"form": "maturity"}], [
            f"mortality.{key}" for key in BY_MATURITY[: 4 + 2 * own_ogive]
        ]
    rows = [
        list(file.row(layout.max_age + 1, "natural mortality at age").values)
        for _ in range(layout.sexes * structure.patterns)
    ]
    (month, _), *others = structure.timings
    same_all_year = layout.months == (12,) and not others
    if kind == 4 and same_all_year and month > 1:
        file.notice("mortality at age is interpolated to the ages since settlement, as in SS3.")
        rows = [_interpolated(row, (month - 1) / 12) for row in rows]
    section = {"form": "at-age", "at_age": rows[0]}
    if kind == 4 and not same_all_year:
        section["interpolated"] = True
    sections = [section, *({"at_age": row} for row in rows[1 : structure.patterns])]
    for own, row in zip(sections, rows[structure.patterns :], strict=False):
        own["male"] = {"at_age": row}
    return sections, []


def _year_of_growth(file: Cursor) -> Document:
    """SS3 3.30.25 reversed the sign of k, and get_natmort allows for that in type 2 but not 6."""
    changed = (
        "up to SS3 3.30.24, Lorenzen mortality over a range of ages has the same curve as type 2. "
        f"SS3 {RELEASE} gives k the other sign in that curve, which raises the M of young fish and "
        "leaves the M of the smallest fish undefined."
    )
    if file.is_of_our_release:
        file.notice(
            f"{changed} That release wrote this file, so we follow it. For the earlier curve, run "
            "`import-ss3` and remove `mortality.growth_year`."
        )
        return {"growth_year": "previous"}
    file.notice(
        f"{changed} This file is not headed #V{RELEASE}, so it has the earlier curve here. If you "
        f"run it with {RELEASE}, the two differ unless you add that heading as its first line."
    )
    return {}


def _interpolated(rates: list[float], lag: float) -> list[float]:
    pairs = zip(rates, [*rates[1:], rates[-1]], strict=True)
    return [round(rate - lag * (older - rate), 12) for rate, older in pairs]
