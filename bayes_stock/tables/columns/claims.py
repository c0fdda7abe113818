"""Columns that are named as something else, and how far their values bear that out."""

from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum

import numpy as np

from bayes_stock.tables.columns import patterns
from bayes_stock.tables.columns.evidence import Sign, neighbours
from bayes_stock.tables.columns.names import Hint, Strength
from bayes_stock.tables.columns.patterns import Column, common_noise, common_trend, lies_below
from bayes_stock.tables.columns.vocabulary import Kind


class Match(IntEnum):
    """How well the values of a column agree with what its name says."""

    UNLIKE = 0
    POSSIBLE = 1
    TYPICAL = 2


# Errors carry the names of their indices, whatever those are.
_OWN_KINDS = {
    "catch": (Kind.CATCH,),
    "index": (Kind.INDEX,),
    "index_se": (Kind.ERROR, Kind.INDEX, Kind.CATCH),
}
_LAST_VALUE = {Kind.MONTH: 12.99, Kind.SEASON: 4, Kind.DAY: 366, Kind.TIME: 12.99}
_MOST_SAMPLES = 5000


def foreign_names(said: Mapping[str, Hint], role: str) -> dict[str, Hint]:
    own = (*_OWN_KINDS[role], Kind.TOTAL)
    return {name: hint for name, hint in said.items() if hint.kind not in own}


def named_otherwise(
    columns: Sequence[Column], said: Mapping[str, Hint], role: str, rest: Sequence[Column]
) -> Iterator[Sign]:
    """`rest` holds the indices when these are catches, and the reverse."""
    foreign = foreign_names(said, role)
    doubted = {name for name, hint in foreign.items() if hint.strength > Strength.FAINT}
    # Beside a column that is simply called "catch", the others are less likely to be fleets.
    stated = any(hint[:2] == (_OWN_KINDS[role][0], Strength.CERTAIN) for hint in said.values())
    for column in (column for column in columns if column.name in foreign):
        hint, near = foreign[column.name], neighbours(column, columns)
        series = [other for other in near if other.name not in doubted] or near
        backed = hint.attached or (stated and hint.strength > Strength.FAINT)
        matched = _match(column, hint, series, role, backed, rest)
        clear = _verdict(hint, matched, role, backed) if near else _verdict_alone(hint, matched)
        if clear is not None:
            yield Sign(column.name, hint.kind, f"is named as {hint.kind}", clear)


def _verdict(hint: Hint, matched: Match, role: str, backed: bool) -> bool | None:
    """True to leave the column out, False to ask, and None to read it."""
    if role == "index_se" and hint.strength < Strength.CERTAIN and hint.kind is not Kind.SAMPLE:
        return None
    match hint.strength:
        case Strength.CERTAIN:
            by_name_alone = hint.kind in (Kind.CATCH, Kind.INDEX, Kind.OTHER)
            return matched >= (Match.TYPICAL if by_name_alone else Match.POSSIBLE)
        case Strength.VAGUE if matched is Match.TYPICAL:
            return backed or role == "index"
        case Strength.VAGUE if matched is Match.POSSIBLE:
            return backed and hint.kind is Kind.ERROR
        case Strength.PARTIAL:
            return False
        case Strength.FAINT if matched is Match.TYPICAL:
            # Any small fleet has catches that could be sample sizes.
            return None if (role, hint.kind) == ("catch", Kind.SAMPLE) else False
    return None


def _verdict_alone(hint: Hint, matched: Match) -> bool | None:
    """A table's only series is what the user meant, unless it plainly cannot be."""
    plain = hint.kind is Kind.EFFORT or (hint.kind in _LAST_VALUE and matched is Match.TYPICAL)
    return False if plain and hint.strength is Strength.CERTAIN else None


def _match(
    column: Column,
    hint: Hint,
    series: Sequence[Column],
    role: str,
    backed: bool,
    rest: Sequence[Column],
) -> Match:
    kind = hint.kind
    partners = [other for other in series if patterns.shared_years(column, other) is not None]
    match kind:
        case Kind.MONTH | Kind.SEASON | Kind.DAY | Kind.TIME:
            return _match_as_time(column, kind, role)
        case Kind.LOWER | Kind.UPPER | Kind.LIMIT:
            matches = [_match_as_limit(column, kind, other, role) for other in partners]
        case Kind.ERROR:
            matches = [_match_as_error(column, other, role, backed) for other in partners or series]
        case Kind.SAMPLE:
            return _match_as_sample(column, partners)
        case Kind.CODE:
            few = len(set(column.observed)) <= min(3, column.observed.size / 3)
            coded = column.is_whole and column.observed.all() and few
            return Match.TYPICAL if coded and hint.strength > Strength.FAINT else Match.UNLIKE
        case Kind.CATCH | Kind.INDEX if rest and any(
            patterns.are_equal(column, twin) for twin in (*rest, patterns.sum_of(rest))
        ):
            return Match.TYPICAL
        case _:
            # Any values could be effort or depths. But a survey has a catch, and hooks are a gear.
            if hint.strength is Strength.CERTAIN:
                return Match.TYPICAL if backed and kind is not Kind.CATCH else Match.POSSIBLE
            largest = max((other.observed.max() for other in series), default=0)
            apart = column.observed.min() > 20 * largest or (
                column.is_whole and not any(other.is_whole for other in series)
            )
            odd = backed or (kind is not Kind.INDEX and apart)
            return Match.POSSIBLE if odd else Match.UNLIKE
    return max(matches, default=Match.UNLIKE)


def _match_as_time(column: Column, kind: Kind, role: str) -> Match:
    if kind is Kind.TIME and (patterns.is_time(column) or patterns.counts_years(column)):
        return Match.TYPICAL
    if not column.within(0, _LAST_VALUE[kind]) or not column.observed.any():
        return Match.UNLIKE
    if patterns.is_flat(column) or (column.is_whole and column.within(1, 12)):
        return Match.TYPICAL if role != "catch" else Match.POSSIBLE
    possible = column.is_whole or column.within(0, 1) or kind is Kind.MONTH
    return Match.POSSIBLE if possible else Match.UNLIKE


def _match_as_limit(column: Column, kind: Kind, estimate: Column, role: str) -> Match:
    below = kind is not Kind.UPPER and lies_below(column, estimate)
    above = kind is not Kind.LOWER and lies_below(estimate, column)
    if not (below or above):
        return Match.UNLIKE
    noise = common_noise(column, estimate)
    ratio = np.nanmedian(column.values / estimate.values)
    if noise > 0.8 and 0.3 < ratio < 3.3:
        return Match.TYPICAL
    return Match.POSSIBLE if ratio < 10 and (role == "index" or not noise < 0.3) else Match.UNLIKE


def _match_as_error(column: Column, series: Column, role: str, backed: bool) -> Match:
    # An error has the years of its series, or is filled in for all years.
    beside = (column.seen == series.seen).all() or not np.ptp(column.observed)
    if not (backed or beside or patterns.shared_years(column, series) is not None):
        return Match.UNLIKE
    if np.median(column.observed) <= 0.8 and column.within(0, 3):
        # An index in small units shares the trend of the others, and a CV does not.
        typical = beside and column.observed.all() and not common_trend(column, series) > 0.6
        return Match.TYPICAL if typical else Match.POSSIBLE
    ratio = (column.values / series.values)[column.seen & (series.values > 0)]
    if ratio.size and np.median(ratio) < 0.7:
        typical = role == "index" and beside and common_noise(column, series) > 0.8
        return Match.TYPICAL if typical else Match.POSSIBLE
    # A CV may be given in percent.
    return Match.POSSIBLE if column.within(0, 150) and column.observed.min() > 2 else Match.UNLIKE


def _match_as_sample(column: Column, partners: Sequence[Column]) -> Match:
    if not column.is_whole:
        return Match.UNLIKE
    # Numbers of fish follow the stock, and numbers of samples do not.
    follows = any(common_trend(column, other) > 0.6 for other in partners)
    few = column.within(0, _MOST_SAMPLES)
    beside = any((column.seen == other.seen).all() for other in partners)
    if few and beside and not follows and not patterns.persistence(column) > 0.45:
        return Match.TYPICAL
    return Match.POSSIBLE if few or not follows else Match.UNLIKE
