"""Retention and discard mortality."""

import math

from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.selectivity.patterns import Pattern, entries

LOGISTIC, WITH_MORTALITY, ALL_DISCARDED, DOME = 1, 2, 3, 4
RETENTION_LINES = {0: 0, LOGISTIC: 4, WITH_MORTALITY: 8, ALL_DISCARDED: 0, DOME: 11}
ASYMPTOTE = 2  # its place among those lines
ALL_KEPT, _LOGIT_BOUND = 999.0, 10.0


def as_logit(reader: ParameterReader, line: Line, is_asymptote: bool) -> Line:
    """SS3 takes an asymptote whose lower bound is not negative for a share, as it once was."""
    if line.lower < 0:
        return line

    def logit(share: float) -> float:
        if not line.lower < share < line.upper:
            return -_LOGIT_BOUND if share <= line.lower else _LOGIT_BOUND
        return math.log(share / (1 - share)) if share < 1 else ALL_KEPT

    reason = (
        f"the lower bound of {line.name} is not negative, so SS3 takes it for a share"
        if is_asymptote
        else f"SS3 mistakes {line.name} for the asymptote of a retention by age, given as a share"
    )
    reader.file.notice(
        f"{reason}. SS3 converts its starting value and prior mean to logits between -10 and 10. "
        "We do the same.",
        line.line,
    )
    bounds = {"lower": -_LOGIT_BOUND, "upper": _LOGIT_BOUND}
    return reader.changed(line, initial=logit(line.initial), prior=logit(line.prior), **bounds)


def own_curves(reader: ParameterReader, pattern: Pattern, lines: list[Line]) -> Document:
    """The keys `retention` and `discard_mortality` of a fleet that mirrors neither."""
    if pattern.retention == ALL_DISCARDED:
        return {"retention": {"shape": "all-discarded", "by": pattern.axis}}
    if pattern.retention <= 0:
        return {}
    form = {"shape": "logistic", "by": pattern.axis} | entries(reader, "inflection width", lines)
    if (asymptote := reader.entry(lines[ASYMPTOTE])) != ALL_KEPT:
        form["asymptote_logit"] = asymptote
    shifts = {"inflection": lines[3]}
    if pattern.retention == DOME:
        form |= entries(reader, "descending_inflection descending_width", lines[4:])
        form["shape"], shifts["descending_inflection"] = "dome", lines[6]
    keys = {"retention": form | _offset(reader, pattern, shifts)}
    if pattern.retention != LOGISTIC:
        form = {"shape": "logistic"} | entries(reader, "inflection width level", lines[-4:])
        keys["discard_mortality"] = form | _offset(reader, pattern, {"inflection": lines[-1]})
    return keys


def _offset(reader: ParameterReader, pattern: Pattern, lines: dict[str, Line]) -> Document:
    if pattern.sexes == 1:
        reader.unused(*lines.values())
        return {}
    shifts = {key: reader.entry(line) for key, line in lines.items()}
    return {"offset": {"sex": "male"} | shifts} if any(shifts.values()) else {}


def mirrored_curves(reader: ParameterReader, pattern: Pattern, others: list[Pattern]) -> Document:
    """The same keys of a fleet that takes them from another; `others` are all on its axis."""
    file, source = reader.file, pattern
    for _ in others:
        if source.retention < 0:
            what = f"the fleet whose retention {source.fleet} mirrors"
            source = others[file.whole(-source.retention, what, 1, len(others), source.line) - 1]
    if source.retention < 0:
        raise file.error(
            f"the retention of {pattern.fleet} mirrors itself, directly or through other fleets. "
            "Give one of them its own retention.",
            pattern.line,
        )
    if source is pattern or not source.retention:
        return {}
    mirror = {"shape": "mirror", "fleet": source.fleet}
    some_live = source.retention in (WITH_MORTALITY, DOME)
    if some_live and pattern.by_length:
        file.notice(
            f"{pattern.fleet} mirrors the retention of {source.fleet}, but SS3 does not mirror the "
            "discard mortality, so all of its discards die. We do the same. To mirror both, run "
            "`import-ss3` and add "
            f'discard_mortality = {{ shape = "mirror", fleet = "{source.fleet}" }}.',
            pattern.line,
        )
    with_mortality = some_live and not pattern.by_length
    return {"retention": mirror} | ({"discard_mortality": mirror} if with_mortality else {})


def notice_lost_retention(
    reader: ParameterReader, by_length: Pattern, by_age: Pattern, ages: list[Pattern], weighed: bool
) -> None:
    """SS3's catch lacks some kinds of retention by age (SS_selex.tpl, Make_FishSelex)."""
    option = by_age.retention if by_age.retention > 0 else ages[-by_age.retention - 1].retention
    if by_length.number and not weighed:
        loss = (
            "because it also has selectivity by length, SS3 applies the retention to the samples "
            "but not to the catch"
        )
    elif option == DOME or option < 0:
        loss = (
            "SS3 calculates no retained or dead catch for a dome-shaped retention by age, or for a "
            "mirror of a mirror"
        )
    else:
        return
    reader.file.notice(
        f"{by_age.fleet} has retention by age, and {loss}. We apply it to the catch too, so the "
        "results differ from SS3's.",
        by_age.line,
    )
