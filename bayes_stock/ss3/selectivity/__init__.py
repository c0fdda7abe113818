"""The control file's selectivity and retention, and the Dirichlet parameters that follow them."""

from itertools import chain, islice
from typing import NamedTuple

from bayes_stock.scenario.age.observed import SAMPLES
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.layout import SURVEY
from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.selectivity import retention
from bayes_stock.ss3.selectivity.deviations import read_deviations
from bayes_stock.ss3.selectivity.knots import with_generated
from bayes_stock.ss3.selectivity.patterns import Pattern, read_pattern
from bayes_stock.ss3.selectivity.periods import read_by_period
from bayes_stock.ss3.selectivity.readers import line_count
from bayes_stock.ss3.selectivity.sexes import sex_keys


class _Lines(NamedTuple):
    """One pattern's, in the order of the file."""

    curve: list[Line]
    retention: list[Line]
    sexes: list[Line]


def read_selectivity(reader: ParameterReader, data: Data, given_weights: bool) -> list[Line]:
    """Reads each fleet's curves into `data.fleets`, and returns the Dirichlet parameters."""
    file, layout = reader.file, data.layout
    names = tuple(fleet.name for fleet in layout.fleets)
    lengths, ages = (
        [
            read_pattern(file, name, edges, layout.sexes, names, by_length=by_length)
            for name in names
        ]
        for by_length, edges in (
            (True, data.population_bins),
            (False, tuple(range(layout.max_age + 1))),
        )
    )
    lines, dirichlet = _read_lines(reader, data, lengths, ages)
    deviations = dict(read_deviations(reader, lengths + ages, data.years_with_data))
    for pattern, own in lines.items():
        if _is_ignored(reader, data, pattern, lengths, pattern in deviations):
            reader.unused(*own.curve, *own.sexes)
            form: Document = {"shape": "flat"}
        else:
            curve = with_generated(reader, data, pattern, own.curve)
            form = read_by_period(reader, pattern, curve, own.sexes)
            form |= {"deviations": deviations[pattern]} if pattern in deviations else {}
            _notice_stale_mirror(reader, pattern, own, form)
        data.fleets[pattern.fleet][pattern.key] = form
    for by_length, by_age in zip(lengths, ages, strict=True):
        found = [
            retention.own_curves(reader, pattern, lines[pattern].retention)
            | retention.mirrored_curves(reader, pattern, others)
            for pattern, others in ((by_length, lengths), (by_age, ages))
        ]
        if all(found):
            problem = f"{by_age.fleet} has retention by both length and age. Remove one of them."
            file.fault(problem, by_age.line)
        elif found[1]:
            retention.notice_lost_retention(reader, by_length, by_age, ages, given_weights)
        data.fleets[by_age.fleet] |= found[0] or found[1]
    return dirichlet


def _read_lines(
    reader: ParameterReader, data: Data, lengths: list[Pattern], ages: list[Pattern]
) -> tuple[dict[Pattern, _Lines], list[Line]]:
    file, lines, counts, starts = reader.file, list[Line](), {}, {}
    for pattern in lengths + ages:
        option = file.whole(pattern.retention, "the retention option", -1000, 4, pattern.line)
        counts[pattern] = {
            "parameter": line_count(file, pattern),
            "retention": retention.RETENTION_LINES[max(option, 0)],
            "sex offset": len(sex_keys(file, pattern)),
        }
        starts[pattern] = len(lines)
        for part, count in counts[pattern].items():
            lines += [
                reader.read("selparm", f"{pattern.name}, {part} {i + 1}") for i in range(count)
            ]
    count = data.dirichlet_parameters
    lines += [reader.read("selparm", f"Dirichlet parameter {i + 1}") for i in range(count)]
    for by_length, by_age in zip(lengths, ages, strict=True):
        # SS3 looks among the lines by length, even for the asymptote of a retention by age.
        pattern = by_age if by_age.retention > 0 else by_length
        at = starts[by_length] + counts[pattern]["parameter"] + retention.ASYMPTOTE
        if counts[pattern]["retention"] and at < len(lines):
            is_asymptote = starts[pattern] == starts[by_length]
            lines[at] = retention.as_logit(reader, lines[at], is_asymptote)
    varied = iter(reader.read_variation("selparm", lines))
    by_pattern = {
        pattern: _Lines(*(list(islice(varied, count)) for count in parts.values()))
        for pattern, parts in counts.items()
    }
    return by_pattern, list(varied)


def _is_ignored(
    reader: ParameterReader, data: Data, pattern: Pattern, lengths: list[Pattern], deviates: bool
) -> bool:
    """Whether SS3 skips this selectivity by length. A notice says so, and where we cannot."""
    fleet = pattern.fleet
    if not pattern.by_length:
        return False
    if pattern.number == 0 and (pattern.male_option > 0 or deviates):
        reason = "its pattern is 0, whatever dogleg or deviations it has"
        in_catch = pattern.retention != 0
    elif pattern.number and fleet in data.special_indices and _has_samples(data, fleet):
        reason, in_catch = "its index has a unit of 30 or more", True
    else:
        return False
    number = pattern.fleets.index(fleet) + 1
    mirrored = any(other.number in (5, 15) and other.special == number for other in lengths)
    kept = mirrored or (in_catch and data.layout.fleets[number - 1].kind != SURVEY)
    outcome = (
        "It still applies to the catch or to a mirror, so we apply it everywhere, and the results "
        "differ from SS3's."
        if kept
        else "It is therefore flat here."
    )
    reader.file.notice(
        f"SS3 does not apply the {pattern.name} to that fleet's samples, because {reason}. "
        f"{outcome}",
        pattern.line,
    )
    return not kept


def _has_samples(data: Data, fleet: str) -> bool:
    return any(fleet in set(data.tables[key]["fleet"]) for key in data.tables.keys() & set(SAMPLES))


def _notice_stale_mirror(
    reader: ParameterReader, pattern: Pattern, lines: _Lines, form: Document
) -> None:
    varies = "deviations" in form or any(line.variation for line in chain(*lines[1:]))
    if form["shape"] == "mirror" and varies:
        reader.file.notice(
            f"the {pattern.name} is a mirror that also has its own variation in time. SS3's report "
            "applies that variation in every year, as we do, but its estimation applies it only in "
            f"the years in which {form['fleet']} changes. The estimates may differ.",
            pattern.line,
        )
