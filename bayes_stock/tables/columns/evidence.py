"""Columns whose values show that they are no series of their own, whatever they are called."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from bayes_stock.tables.columns import patterns
from bayes_stock.tables.columns.patterns import ENOUGH, Column, common_noise, lies_below, multiple
from bayes_stock.tables.columns.vocabulary import Kind
from bayes_stock.tables.wording import named, quoted


class Sign(NamedTuple):
    """`reason` completes a sentence that begins with the column's name.

    A `slight` sign is one that a real series shows now and then, and so is expected among many.
    """

    column: str
    kind: Kind
    reason: str
    clear: bool
    slight: bool = False


# From tonnes to kilograms and to pounds, and from kilograms to pounds.
_UNITS = (1000, 2204.62, 2.20462)


def neighbours(column: Column, columns: Sequence[Column]) -> list[Column]:
    """The other columns, nearest first, and the left one of two that are equally near."""
    here, most = columns.index(column), _reach(columns)
    near = range(max(here - most, 0), min(here + most + 1, len(columns)))
    order = sorted(near, key=lambda position: abs(position - here + 0.1))
    return [columns[position] for position in order[1 : most + 1]]


def _reach(columns: Sequence[Column]) -> int:
    """Columns that belong together stand together, so a wide table is searched only nearby."""
    return max(600 // len(columns), 2)


def times(columns: Sequence[Column], role: str) -> Iterator[Sign]:
    for column in columns:
        if column.observed.size >= 3 and patterns.is_time(column):
            reason = f"holds times ({_example(column)})"
            yield Sign(column.name, Kind.TIME, reason, column.observed.size >= ENOUGH)
        elif len(columns) > 1 and patterns.counts_years(column):
            # A fishery's early catches may have been filled in along a straight line.
            largest = max(np.median(other.observed) for other in columns)
            if role != "catch" or largest > 10 * column.observed.max():
                yield Sign(column.name, Kind.TIME, "counts the years", False)


def _example(column: Column) -> str:
    return f"{column.observed[0]:.12g} in {column.years[column.seen][0]}"


def intervals(columns: Sequence[Column], role: str) -> Iterator[Sign]:
    """Pairs of columns that enclose a third and move with it, the widest pair first."""
    found = []
    for middle in columns:
        near = neighbours(middle, columns)
        lows = [column for column in near if lies_below(column, middle)][:6]
        highs = [column for column in near if lies_below(middle, column)][:6]
        for low, high in product(lows, highs):
            if (clear := _encloses(low, middle, high, columns, role)) is not None:
                width = np.nanmedian((high.values - low.values)[middle.seen])
                found.append((not clear, -width, low.name, middle.name, high.name))
    estimates: set[str] = set()
    for unclear, _, low_name, name, high_name in sorted(found):
        if estimates.isdisjoint((low_name, high_name)):
            estimates.add(name)
            yield Sign(
                low_name, Kind.LOWER, f"is like a lower limit of {quoted(name)}", not unclear
            )
            yield Sign(
                high_name, Kind.UPPER, f"is like an upper limit of {quoted(name)}", not unclear
            )


def _encloses(
    low: Column, middle: Column, high: Column, columns: Sequence[Column], role: str
) -> bool | None:
    """True for what can only be an interval, False for what may be one, and None otherwise."""
    shared = patterns.shared_years(low, middle, high)
    if shared is None or shared.sum() < ENOUGH:
        return None
    a, m, b = (column.values[shared].sum() for column in (low, middle, high))
    if not 0 < b < 5 * m:
        return None
    in_logs = patterns.is_halfway(low, middle, high, in_logs=True)
    symmetric = in_logs or patterns.is_halfway(low, middle, high, in_logs=False)
    noise = min(common_noise(low, middle), common_noise(middle, high))
    long = shared.sum() >= 2 * ENOUGH
    if long and not symmetric and patterns.common_width(low, middle, high) > 0.85:
        return False
    if role == "catch":
        # One catch that is split among fleets in fixed shares moves as an interval does.
        split = sum(multiple(column, middle) is not None for column in neighbours(middle, columns))
        return False if symmetric and (in_logs or split < 3) and b < 3.5 * a else None
    if symmetric:
        # The mean of two indices lies halfway between them too, but it stands after them.
        last = columns.index(middle) > max(columns.index(low), columns.index(high))
        return not last and not common_noise(low, high) < 0.7
    balanced = 1 / 4 < (b - m) / (m - a) < 6
    return False if balanced and long and noise > 0.8 else None


def totals(columns: Sequence[Column], role: str) -> Iterator[Sign]:
    """Sums of all the other columns or of some, and then what is nearly a sum."""
    nearly = []
    everything = sum(column.observed.sum() for column in columns)
    for column in columns:
        others = [other for other in columns if other is not column and other.observed.any()]
        if len(others) < 2 or len(set(column.observed) - {0}) < 3:
            continue
        large = column.observed.sum() > everything / 5
        share = patterns.share_adding_up(column, others) if large else 0
        parts = others if share == 1 else patterns.parts_of(column, neighbours(column, columns))
        # Fleets with fixed shares of 20%, 30% and 50% add up by chance.
        fixed = bool(parts) and all(multiple(part, column) is not None for part in parts)
        if share == 1:
            clear = role == "catch" and (not fixed or column is columns[-1])
            yield Sign(column.name, Kind.TOTAL, "is the sum of the other columns", clear)
        elif parts and not fixed:
            parts.sort(key=columns.index)
            reason = f"is the sum of {named(part.name for part in parts)}"
            yield Sign(column.name, Kind.TOTAL, reason, role == "catch")
        elif large and _nearly_adds_up(column, others, share):
            nearly.append(column.name)
    for name in nearly:
        yield Sign(name, Kind.TOTAL, "is nearly the sum of the other columns", False)


def _nearly_adds_up(total: Column, parts: Sequence[Column], share: float) -> bool:
    """As a total does that was revised without its parts, or has a small part of its own."""
    whole = patterns.sum_of(parts)
    years = (total.values > 0) & (whole.values > 0)
    if years.sum() < ENOUGH or all(multiple(part, total) is not None for part in parts):
        return False
    misfit = np.abs(total.logs - whole.logs)[years]
    return share >= 0.6 or bool(misfit.max() < 0.05 and total.logs[years].std() > 3 * misfit.max())


def copies(columns: Sequence[Column], role: str) -> Iterator[Sign]:
    """Columns that are computed from another."""
    two = sum(column.observed.any() for column in columns) == 2
    for column in columns:
        for other in neighbours(column, columns):
            later = columns.index(column) > columns.index(other)
            if patterns.is_running_sum(column, other):
                reason = f"is the running sum of {quoted(other.name)}"
                yield Sign(column.name, Kind.TOTAL, reason, True)
            elif patterns.is_logarithm(column, other):
                reason = f"is the logarithm of {quoted(other.name)}"
                yield Sign(column.name, Kind.COPY, reason, True)
            elif later and (reason := _likeness(column, other, role, two)):
                slight = role == "index" and abs((multiple(column, other) or 1) - 1) < 0.01
                yield Sign(column.name, Kind.COPY, reason, False, slight)


def _likeness(column: Column, other: Column, role: str, alone: bool) -> str:
    factor = multiple(column, other)
    if factor is not None and patterns.are_equal(column, other):
        # Fleets may share a catch equally, but one of only two could be the total.
        return f"repeats {quoted(other.name)}" if role != "catch" or alone else ""
    if factor is not None:
        # Discards are often a fixed share of the landings.
        units = any(abs(max(factor, 1 / factor) / unit - 1) < 0.001 for unit in _UNITS)
        return f"is {factor:.4g} times {quoted(other.name)}" if role != "catch" or units else ""
    shared = patterns.shared_years(column, other)
    if role == "catch" or shared is None or shared.sum() < 2 * ENOUGH:
        return ""
    if common_noise(column, other) > 0.97 and patterns.common_trend(column, other) > 0.97:
        return f"follows every rise and fall of {quoted(other.name)}, as a limit or an error does"
    ratio = np.nanmedian(column.values / other.values)
    if 0.02 < ratio < 0.7 and common_noise(column, other) > 0.88:
        return f"is about {ratio:.0%} of {quoted(other.name)} in every year, as an error is"
    return ""


def products(columns: Sequence[Column]) -> Iterator[Sign]:
    """Three columns such as an index, its CV and its standard error."""
    for column in columns:
        earlier = columns[
            max(columns.index(column) - min(_reach(columns), 4), 0) : columns.index(column)
        ]
        for a, b in combinations(earlier, 2):
            orders = ((column, a, b), (a, b, column), (b, a, column))
            if any(patterns.is_product(*order) for order in orders):
                for one, rest in ((b, (a, column)), (column, (a, b))):
                    reason = f"is the product or the ratio of {named(c.name for c in rest)}"
                    yield Sign(one.name, Kind.COPY, reason, False)


def other_roles(columns: Sequence[Column], role: str, rest: Sequence[Column]) -> Iterator[Sign]:
    """Indices and effort among the catches, or the reverse; `rest` is the other table."""
    if len(columns) < 2 or not rest:
        return
    whole_catch = None if role == "catch" else patterns.sum_of(rest)
    for column in columns:
        own, most = neighbours(column, columns), _reach([*columns, *rest])
        catches, indices = (own, list(rest)) if role == "catch" else (list(rest), own)
        total = whole_catch or patterns.sum_of(catches)
        catches = [*catches[:most], total]
        twins = indices[:most] if role == "catch" else catches
        if any(patterns.are_equal(column, twin) for twin in twins):
            whole = role == "index" and patterns.are_equal(column, catches[-1])
            kind = Kind.INDEX if role == "catch" else Kind.CATCH
            reason = "repeats an index" if role == "catch" else "repeats the catch"
            yield Sign(column.name, kind, reason, whole or len(rest) == 1)
            continue
        for catch, index in product(catches, indices[: min(most, 4)]):
            # Effort and CPUE are each the catch divided by the other, so order must decide.
            first = role == "index" and columns.index(column) < columns.index(index)
            if not first and patterns.is_product(catch, column, index):
                reason = f"is the catch divided by {quoted(index.name)}, as effort is"
                yield Sign(column.name, Kind.EFFORT, reason, role == "catch")


def lookalikes(columns: Sequence[Column], role: str) -> Iterator[Sign]:
    """Columns that look like months, errors or sample sizes, and unlike the series beside them."""
    for column in columns:
        others = neighbours(column, columns)
        if column.observed.size < ENOUGH or not (column.observed > 0).all():
            continue
        series = [other for other in others if not patterns.is_flat(other)]
        if series and (found := _lookalike(column, series, role)):
            # Errors and sample sizes usually follow their series directly.
            follows = column is not columns[0] and (others[0].seen == column.seen).all()
            slight = found[0] in (Kind.ERROR, Kind.SAMPLE) and not follows
            yield Sign(column.name, *found, False, slight)


def _lookalike(column: Column, series: Sequence[Column], role: str) -> tuple[Kind, str] | None:
    months = column.is_whole and column.within(1, 12)
    small = column.within(0.01, 1)
    if role == "catch":
        # A small fleet is as small as these, but it is seldom so steady.
        largest = max(np.median(other.observed) for other in series)
        steady = column.seen.sum() >= 2 * ENOUGH and np.ptp(np.log(column.observed)) < np.log(12.1)
        if not ((months or small) and largest > 20 * column.observed.max()):
            return None
        if np.ptp(column.observed) and (not steady or patterns.persistence(column) > 0.4):
            return None
    elif patterns.is_flat(column) and patterns.fits_calendar(column) and not months:
        low, high = column.observed.min(), column.observed.max()
        span = f"is always {low:g}" if low == high else f"stays between {low:g} and {high:g}"
        return Kind.TIME, f"{span}, as a time of the year or an assumed error does"
    elif not (months and len(set(column.observed)) <= 4) and not _is_unrelated(column, series):
        return None
    if months:
        return Kind.MONTH, "holds only whole numbers from 1 to 12, as months do"
    if small:
        return Kind.ERROR, "holds only small fractions with no trend, as errors do"
    if column.is_whole and not all(other.is_whole for other in series):
        return (
            Kind.SAMPLE,
            "holds whole numbers unrelated to the index, as sample sizes do",
        )
    return None


def _is_unrelated(column: Column, series: Sequence[Column]) -> bool:
    """Whether a column has just the years of a series with a trend, and nothing of that trend."""
    twins = [other for other in series if (other.seen == column.seen).all()]
    trending = [other for other in twins if patterns.persistence(other) > 0.5]
    if column.observed.size < 2 * ENOUGH or not trending:
        return False
    trend = max(patterns.common_trend(column, other) for other in trending)
    # Effort has a trend of its own, and errors and sample sizes have none.
    steady = column.within(0, 5000) and patterns.persistence(column) < 0.45
    return trend < 0.45 if steady else column.is_whole and trend < 0.1
