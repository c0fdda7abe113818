"""Retention and discard mortality, as an option and lines of the control file."""

import math
from typing import Any

from bayes_stock.scenario.age.fleets import Fleet
from bayes_stock.scenario.age.selectivity.fleet import axis_of, original
from bayes_stock.ss3.lines import Line
from bayes_stock.ss3.selectivity.retention import (
    ALL_DISCARDED,
    ALL_KEPT,
    ASYMPTOTE,
    DOME,
    LOGISTIC,
    WITH_MORTALITY,
)
from bayes_stock.ss3.writing.curves import Item
from bayes_stock.ss3.writing.lines import Lines, fixed

_LEVEL = (-100.0, 1.0)  # the inflection and width of a logistic curve that is 1 for every fish
_RETENTION = ("infl", "width", "asymptote_logit", "maleoffset")
_DESCENT = ("dome_infl", "dome_width", "dome_maleoffset")
_MORTALITY = ("infl", "width", "level_old", "male_offset")


def retention_lines(lines: Lines, fleet: Fleet, axis: str) -> tuple[int, list[Line]]:
    outline, settings = lines.outline, lines.outline.settings
    if fleet.retention is None or axis_of(settings, fleet, "retention") != axis:
        return 0, []
    keeping, dying = (original(settings, fleet, key) for key in ("retention", "discard_mortality"))
    # A mirror by length leaves the discard mortality behind, and one by age takes it along.
    along = None if axis == "length" else original(settings, keeping, "discard_mortality")
    if keeping is not fleet and dying is along:
        return -outline.number(keeping.name), []
    shape = keeping.retention.shape
    if shape == "all-discarded" and dying is None:
        return ALL_DISCARDED, []
    items = _retention(lines, f"fleet.{keeping.name}.retention", keeping.retention)
    words = [f"Retain_{axis[0].upper()}_{word}" for word in (*_RETENTION, *_DESCENT)[: len(items)]]
    option = DOME if shape == "dome" else WITH_MORTALITY if dying else LOGISTIC
    if option != LOGISTIC:
        items += _mortality(lines, dying)
        words += [f"DiscMort_{axis[0].upper()}_{word}" for word in _MORTALITY]
    labels = (f"{word}_{outline.label(fleet.name)}" for word in words)
    found = [item_line(lines, label, item) for label, item in zip(labels, items, strict=True)]
    if found[ASYMPTOTE].lower >= 0:
        problem = (
            "SS3 reads this parameter as a proportion, and not as a logit, unless its lower bound "
            "is negative. Give it a negative lower bound."
        )
        outline.refuse(str(items[ASYMPTOTE]), problem)
    return option, found


def item_line(lines: Lines, label: str, item: Item, default: float = 0.0) -> Line:
    return lines.line(label, item, default) if isinstance(item, str) else fixed(label, item)


def _offset(lines: Lines, path: str, form: Any, key: str = "inflection") -> str:
    if form.offset and form.offset.sex != "male":
        problem = 'SS3 has this offset only for males. Write the curve with sex = "male".'
        lines.outline.refuse(f"{path}.offset", problem)
    return f"{path}.offset.{key}"


def _retention(lines: Lines, path: str, form: Any) -> list[Item]:
    if form.shape in ("all-discarded", "constant"):
        if not lines.is_constant(f"{path}.level"):
            problem = (
                "SS3 can estimate this level only as the asymptote_logit of a logistic curve. Use "
                "that shape, or give the level a fixed value."
            )
            lines.outline.refuse(f"{path}.level", problem)
        level = lines.values.get(f"{path}.level", 0.0)
        logit = math.log(level / (1 - level)) if 0 < level < 1 else ALL_KEPT * (2 * level - 1)
        return [*_LEVEL, logit, 0.0]
    top = ALL_KEPT if form.asymptote_logit is None else f"{path}.asymptote_logit"
    items: list[Item] = [f"{path}.inflection", f"{path}.width", top, _offset(lines, path, form)]
    if form.shape == "dome":
        items += [f"{path}.descending_inflection", f"{path}.descending_width"]
        items.append(_offset(lines, path, form, "descending_inflection"))
    return items


def _mortality(lines: Lines, fleet: Fleet | None) -> list[Item]:
    if fleet is None:
        return [*_LEVEL, 1.0, 0.0]
    path, form = f"fleet.{fleet.name}.discard_mortality", fleet.discard_mortality
    if form.shape == "constant":
        return [*_LEVEL, f"{path}.level", 0.0]
    return [f"{path}.inflection", f"{path}.width", f"{path}.level", _offset(lines, path, form)]
