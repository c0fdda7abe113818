"""The lines of each sex and growth pattern, under the convention for offsets that suits them."""

import math
from collections.abc import Callable
from typing import NamedTuple

from bayes_stock.ss3.biology import DIRECT, FROM_FEMALE, FROM_YOUNGER, youngest_multipliers
from bayes_stock.ss3.lines import Line
from bayes_stock.ss3.writing.lines import Lines, fixed

SEX_LABELS = ("Fem", "Mal")
_NEARLY_ZERO = 1e-12  # a male's fixed 0 would ask for the female's value

# Makes a line from its label. Nothing is made until a convention has been chosen.
type Maker = Callable[[str], Line]


class Strain(NamedTuple):
    """One sex of one growth pattern, whose keys start with `place`."""

    male: bool
    pattern: int
    place: str

    def path(self, key: str) -> str:
        return self.place + (key.replace(".", ".male.", 1) if self.male else key)


def strain_lines(lines: Lines, labels: dict[str, str]) -> tuple[int, dict[Strain, list[Line]]]:
    """The first convention that holds all the links, and the lines of the keys of `labels`."""
    outline, keys = lines.outline, list(labels)
    strains = [
        Strain(bool(male), pattern, f"growth_pattern.{name}." if pattern else "")
        for male in range(outline.sexes)
        for pattern, name in enumerate(outline.settings.patterns)
    ]
    plans = {
        convention: {(s, k): _maker(lines, convention, s, k, keys) for s in strains for k in keys}
        for convention in (DIRECT, FROM_FEMALE, FROM_YOUNGER)
    }
    convention = min(plans, key=lambda tried: list(plans[tried].values()).count(None))
    found: dict[Strain, list[Line]] = {strain: [] for strain in strains}
    for (strain, key), make in plans[convention].items():
        if make:
            name = f"{SEX_LABELS[strain.male]}_GP_{strain.pattern + 1}"
            found[strain].append(make(labels[key].format(name)))
        else:
            outline.refuse(
                strain.path(key),
                "SS3 needs the mortality and growth parameters of males and of later growth "
                "patterns to be either all values of their own, or all log ratios to the females "
                "of the first pattern. This parameter is not written in the same way as the "
                "others. Write it in their way, or give it a fixed value.",
            )
    return convention, found


def _maker(
    lines: Lines, convention: int, strain: Strain, key: str, keys: list[str]
) -> Maker | None:
    path, later = strain.path(key), strain.male or strain.pattern > 0
    if key.startswith("weight") or (".k_multipliers." in key and convention != DIRECT):
        return lambda label: lines.line(label, path)
    turned = key == "mortality.slope" and not lines.outline.settings.mortality.reversed_slope
    chained = key == "growth.spread_old" or (key.startswith("mortality") and key != keys[0])
    if convention == FROM_YOUNGER and chained:
        return None if turned else _offset(lines, path, [strain.path(keys[keys.index(key) - 1])])
    if later and convention != DIRECT:
        return _offset(lines, path, [key, *(_multipliers(lines) if key == "growth.k" else ())])
    if later and (code := _copying_code(lines, strain, key)) is not None:
        return lambda label: fixed(label, code)
    if not lines.is_constant(path):
        slot = lines.slots[lines.root(path)]
        if slot.factors or (slot.path != path and slot.steps[0] == lines.slots[path].steps[0]):
            return None

    def make(label: str) -> Line:
        line = lines.line(label, path)
        if later and line.value == 0 and line.phase < 0 and not line.variation:
            return fixed(label, _NEARLY_ZERO)
        return lines.negated(line, path) if turned else line

    # SS3 takes a negative mortality of these for a code.
    negative = key.startswith("mortality") and (lines.values[path] < 0) != turned
    if later and negative and lines.values[path]:
        return (lambda label: fixed(label, -1.0)) if lines.root(path) == key else None
    return make


def _copying_code(lines: Lines, strain: Strain, key: str) -> float | None:
    """The value by which a line asks for the first females' parameter, or its own females'."""
    path = strain.path(key)
    if key.startswith("growth.spread"):
        return 0.0 if lines.follows(path, key) else None
    if strain.male and lines.follows(path, strain.place + key):
        return 0.0
    return -1.0 if key.startswith("mortality") and lines.follows(path, key) else None


def _offset(lines: Lines, path: str, bases: list[str]) -> Maker | None:
    """The log ratio of a parameter to the product of others."""
    if len(bases) == 1 and lines.root(path) == lines.root(bases[0]):
        return lambda label: fixed(label, 0.0)
    if all(map(lines.is_constant, [path, *bases])):
        value, base = lines.values[path], math.prod(lines.values[own] for own in bases)
        if value == base or value * base > 0:
            return lambda label: fixed(label, 0.0 if value == base else math.log(value / base))
        return None
    slot = lines.slots[path]
    if sorted(map(lines.root, slot.factors)) == sorted(map(lines.root, bases)):
        return lambda label: lines.own(label, slot)
    return None


def _multipliers(lines: Lines) -> list[str]:
    growth = lines.outline.settings.growth
    return youngest_multipliers(growth.k_multiplies, growth.k_ages or ())
