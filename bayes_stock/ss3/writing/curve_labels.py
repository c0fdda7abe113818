"""SS3's labels of the lines of selectivity (SS_readcontrol_330.tpl)."""

from bayes_stock.ss3.selectivity.free import SCALED
from bayes_stock.ss3.writing.curves import Pattern
from bayes_stock.ss3.writing.outline import Outline

_DOME = ("peak", "top_logit", "ascend_se", "descend_se", "start_logit", "end_logit")
_DOGLEG = ("MaleDogleg", "MaleatZero", "MaleatDogleg", "MaleatMaxage")
_OFFSETS = {"inflection": "Infl", "width": "Slope", "ascending": "Ascend", "end": "Final"}
_OFFSETS |= {"descending": "Descend", "peak": "Peak", "scale": "Scale"}


def curve_labels(outline: Outline, fleet: str, pattern: Pattern, by_length: bool) -> list[str]:
    number, count, axis = pattern.number, pattern.special, "Size" if by_length else "Age"
    name, each = outline.label(fleet), range(1, pattern.special + 1)
    words = [f"{axis}Sel_P{i + 1}" for i in range(len(pattern.items))]
    if number in (1, 12):
        words = [f"{axis}_inflection", f"{axis}_95%width"]
    elif number in (20, 24):
        words = [f"{axis}_DblN_{word}" for word in _DOME]
    elif number in (27, 42):
        words = ["ScaleLo", "ScaleHi"] * (number in SCALED) + ["Code", "GradLo", "GradHi"]
        words += [f"{word}_{i}" for word in ("Knot", "Val") for i in each]
        words = [f"{axis}Spline_{word}" for word in words]
        name = name if by_length else f"{outline.names[fleet]}_{outline.number(fleet)}"
    elif number in SCALED:
        words = [f"{axis}Sel_ScaleLo", f"{axis}Sel_ScaleHi", *words[:-2]]
    elif number in (44, 45):
        word = "ln(selchange)" if number == 44 else "sel_logit"
        sexes = ("female_", "male_") if outline.sexes == 2 else ("" if number == 44 else "female_",)
        words = ["first_selage", "first_age_mean", "last_age_mean", "Male_ln(ratio)"]
        words = words[: 2 + outline.sexes] + [
            f"{sex}{word}_{i + 1}" for sex in sexes for i in range(count)
        ]
    return [f"{word}_{name}" for word in words]


def sex_labels(
    outline: Outline, fleet: str, keys: tuple[str, ...], option: int, by_length: bool
) -> list[str]:
    sex = "Male_" if option % 2 else "Fem_"
    words = [sex + _OFFSETS[key] for key in keys] if option > 2 else _DOGLEG
    if by_length:
        return [f"SzSel_{word}_{outline.label(fleet)}" for word in words]
    return [f"AgeSel_{outline.number(fleet)}{word}_{outline.names[fleet]}" for word in words]
