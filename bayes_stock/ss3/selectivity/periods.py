"""A curve whose settings vary in time, as a curve for each period in which they do not.

Settings are the lines that are no parameters here: knots, the bins that a curve is scaled over, and
codes such as -999. SS3 takes no gradient through them, so they keep their starting values.
"""

from dataclasses import replace
from itertools import groupby
from typing import Any

from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.selectivity.patterns import Pattern
from bayes_stock.ss3.selectivity.readers import reading_of
from bayes_stock.ss3.selectivity.sexes import by_sex
from bayes_stock.ss3.yearly import yearly_values


def read_by_period(
    reader: ParameterReader, pattern: Pattern, lines: list[Line], sexes: list[Line]
) -> Document:
    """The first year's curve, with `periods` for the years that have another."""
    sexes = [replace(line, whole=line) for line in sexes]

    def read(values: tuple[float, ...]) -> Document:
        own = [replace(line, value=v, whole=line) for line, v in zip(lines, values, strict=True)]
        form = reading_of(reader.file, pattern).form(reader, pattern, own)
        return form | by_sex(reader, pattern, form, sexes)

    yearly = list(zip(*(yearly_values(reader.timeline, line) for line in lines), strict=True))
    forms = {values: read(values) for values in dict.fromkeys(yearly or [()])}
    entered = {id(reader.entered.get(line.position)) for line in lines + sexes}
    first, periods, year = next(iter(forms.values())), [], reader.timeline.first_year
    for _, run in groupby((forms[v] for v in yearly), lambda form: _skeleton(form, entered)):
        form, *others = run
        if _skeleton(form, entered) != _skeleton(first, entered):
            periods.append({"years": [year, year + len(others)], "curve": form})
        year += 1 + len(others)
    idle = (line.whole or line for line in lines + sexes if line.position not in reader.entered)
    reader.unused(*(line for line in idle if reader.counts(line)))
    whole = first | ({"periods": periods} if periods else {})
    return _linked(whole, pattern.path, entered, {})


def _is_parameter(part: Any, entered: set[int]) -> bool:
    """Whether it is estimated, or varies. Any other parameter is just a number."""
    return isinstance(part, dict) and id(part) in entered


def _skeleton(part: Any, entered: set[int]) -> Any:
    """The same for curves with the same settings, and the same parameters in the same places."""
    if _is_parameter(part, entered):
        return ("parameter", id(part))
    if isinstance(part, dict):
        return {key: _skeleton(item, entered) for key, item in part.items()}
    return [_skeleton(item, entered) for item in part] if isinstance(part, list) else part


def _linked(part: Any, path: str, entered: set[int], paths: dict[int, str]) -> Any:
    """With each further use of a parameter as a link to its first, whose path goes into `paths`."""
    if _is_parameter(part, entered):
        first = paths.setdefault(id(part), path)
        return part if first == path else {"same_as": first}
    if isinstance(part, dict):
        return {key: _linked(item, f"{path}.{key}", entered, paths) for key, item in part.items()}
    if isinstance(part, list):
        return [_linked(item, f"{path}.{i}", entered, paths) for i, item in enumerate(part)]
    return part
