"""The offsets and doglegs by which one sex's selectivity differs from the other's."""

from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.selectivity.patterns import Pattern

DOGLEG = ("position", "at_first", "at_position", "at_last")
_DOME = ("peak", "ascending", "descending", "end", "scale")
_WITH_OWN_MALES = (15, 44, 45)
OFFSETS = {1: ("inflection", "width", "scale"), 2: _DOME, 20: _DOME, 24: _DOME}


def sex_keys(file: Cursor, pattern: Pattern) -> tuple[str, ...]:
    """A key for each line that the male option brings."""
    option = pattern.male_option
    if option <= 0:
        return ()
    if pattern.sexes == 1 or option > 4 or (option > 2 and pattern.number not in OFFSETS):
        raise file.error(
            f"male option {option} cannot be used for the {pattern.name}. Male options run from 0 "
            "to 4 and need two sexes, and options 3 and 4 need pattern 1, 2, 20 or 24. Choose "
            "another option.",
            pattern.line,
        )
    return OFFSETS[pattern.number] if option > 2 else DOGLEG


def by_sex(
    reader: ParameterReader, pattern: Pattern, form: Document, lines: list[Line]
) -> Document:
    if not lines:
        return {}
    if pattern.by_length and form["shape"] == "mirror":
        reader.file.notice(
            f"SS3 applies no dogleg to a mirror by length, so {pattern.fleet} has none here.",
            pattern.line,
        )
        return {}
    named = dict(zip(sex_keys(reader.file, pattern), lines, strict=True))
    if "end" in named and "end_logit" not in form:
        del named["end"]
    sex = "male" if pattern.male_option % 2 else "female"
    keys = {"sex": sex} | {key: reader.entry(line) for key, line in named.items()}
    if pattern.male_option > 2:
        return {"offset": keys}
    # SS3 starts a dogleg at the youngest age, and gives males no selectivity before it.
    if pattern.youngest > form.get("first", 0) or (pattern.youngest and "floor" not in form):
        unselected = sex == "male" and form["shape"] != "mirror"
        keys |= pattern.from_youngest | {"below_first": "unselected" if unselected else "equal"}
        if sex == "male" and pattern.number in _WITH_OWN_MALES:
            reader.file.notice(
                f"below age {pattern.youngest}, SS3 gives the males of {pattern.fleet} the curve "
                "that they would have without the dogleg. We do not, so the results may differ.",
                pattern.line,
            )
    return {"dogleg": keys}
