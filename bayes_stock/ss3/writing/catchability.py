"""The control file's catchability."""

from dataclasses import replace
from typing import Any

from bayes_stock.scenario.age.parameters import ANALYTIC
from bayes_stock.ss3.lines import Line
from bayes_stock.ss3.observations.catchability import FURTHER
from bayes_stock.ss3.writing.lines import FIXED, Lines, fixed
from bayes_stock.ss3.writing.text import Text, code_of

_PLAIN, _MIRROR = 1, 2  # as links
_PHASES_STAY = 2  # as the option of a depletion index
_LABELS = {"q_power": "Q_power", "q_offset": "Q_mirror_scale", "abundance_offset": "Q_offset"}


def catchability_lines(lines: Lines) -> tuple[list[list[Any]], list[Line]]:
    """The rows of options and the lines. A row may hold a path in place of its vector's number."""
    outline, rows, found = lines.outline, [], list[Line]()
    earlier: dict[int, list[str]] = {}  # by fleet, the parameters that add up to its q
    for fleet in outline.fleets:
        if (keys := fleet.index or fleet.normal_index) is None:
            continue
        section, key = ("index", "log_q") if fleet.index else ("normal_index", "q")
        place, name = f"fleet.{outline.owner(fleet.name)}.{section}", outline.label(fleet.name)
        label, floats = f"{'Ln' * bool(fleet.index)}Q_base_{name}", getattr(keys, key) == ANALYTIC
        offsets = [path for path in lines.slots if f"{path}.".startswith(f"{place}.q_offset.")]
        terms = [
            lines.root(f"{place}.{key}"),
            *(lines.root(path) for path in offsets if not lines.slots[path].part_of),
        ]
        further = {
            k: f"{place}.{k}"
            for k in ("abundance_offset", "q_power")
            if not lines.is_zero(f"{place}.{k}")
        }
        source, extra = (0, []) if floats else _mirrored(lines, terms, earlier)
        if (floats or source) and (further or (floats and offsets)):
            outline.refuse(
                place,
                "SS3 allows no power or offset with a q that is analytic or shared. Give this "
                "index a q of its own, as a number or a prior.",
            )
        further |= dict(zip(["q_offset"], extra, strict=False))
        link = code_of(list(further), FURTHER) if list(further) in FURTHER.values() else _PLAIN
        link = _MIRROR if source and not extra else link
        line = fixed(label, 0.0) if floats or source else lines.summed(label, terms)
        if keys.q_prior is not None:
            if not (floats or source):
                problem = "SS3 has this prior only for a q that is analytic or shared. Remove it."
                outline.refuse(f"{place}.q_prior", problem)
            line = replace(lines.with_prior(label, "", keys.q_prior), phase=FIXED)
        info: Any = getattr(keys, "parameter", None) or source
        if keys.unit == "depletion":
            info = _PHASES_STAY
            if floats or source or line.phase > 0:
                problem = "SS3 fixes the q of a depletion index. Give a number, such as log_q = 0."
                outline.refuse(f"{place}.{key}", problem)
        further |= {} if lines.is_zero(f"{place}.extra_se") else {"extra_se": f"{place}.extra_se"}
        found.append(line)
        found += [
            lines.line(f"{_LABELS.get(own, 'Q_extraSD')}_{name}", path, steady=True)
            for own, path in further.items()
        ]
        number, adjusted = outline.number(fleet.name), getattr(keys, "q_bias_adjusted", False)
        rows.append([number, link, info, "extra_se" in further, adjusted, floats])
        if not floats:
            earlier[number] = terms
    return rows, found


def _mirrored(
    lines: Lines, terms: list[str], earlier: dict[int, list[str]]
) -> tuple[int, list[str]]:
    """The earlier fleet whose q this one's is, but for at most one offset; and that offset."""
    for count in (0, 1):
        for number, theirs in earlier.items():
            extra = [path for path in terms if path not in theirs]
            shared = set(theirs) <= set(terms) and not all(map(lines.is_constant, theirs))
            if shared and len(extra) == count:
                return number, extra
    return 0, []


def write_catchability(text: Text, lines: Lines, rows: list[list[Any]]) -> None:
    """The options, once all vectors of deviations have their numbers."""
    for row in (row for row in rows if isinstance(row[2], str)):
        row[2] = lines.deviating.index(row[2]) + 1 if row[2] in lines.deviating else 0
    text.rows("catchability: fleet, link, its option, extra SE, bias adjusted, floats", rows, 6)
