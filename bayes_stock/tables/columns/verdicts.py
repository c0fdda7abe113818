"""Deciding which columns are series, from their names and their values together.

A column is left out when the case is clear. When it is not, the table is refused with the two
entries that settle it. Columns that the user lists are not judged at all.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from bayes_stock.tables.columns import evidence, patterns
from bayes_stock.tables.columns.claims import foreign_names, named_otherwise
from bayes_stock.tables.columns.evidence import Sign
from bayes_stock.tables.columns.names import Hint, Strength, has_word, hints, regions
from bayes_stock.tables.columns.patterns import Column, lies_below
from bayes_stock.tables.columns.vocabulary import LANDINGS, Kind
from bayes_stock.tables.wording import quoted

# With more columns than this, a slight sign is only remarked on.
_FEW = 5
_LIMITS = (Kind.LOWER, Kind.UPPER, Kind.LIMIT)


@dataclass
class Verdicts:
    """The columns that are not, or may not be, series; and those that only deserve a remark."""

    signs: dict[str, Sign] = field(default_factory=dict)
    remarks: dict[str, Sign] = field(default_factory=dict)
    oddly_named: list[str] = field(default_factory=list)

    def having(self, clear: bool) -> list[Sign]:
        return [sign for sign in self.signs.values() if sign.clear == clear]


def judge(
    frame: pd.DataFrame,
    role: str,
    other: pd.DataFrame | None = None,
    trusted: Collection[str] = (),
    with_errors: Collection[str] = (),
) -> Verdicts:
    """Judge the columns of the table for `role`.

    `other` holds the indices when these are catches, and the reverse. The user has named the
    `trusted` series, and has given standard errors for those `with_errors`.
    """
    years = frame.index if other is None else frame.index.union(other.index)
    columns = patterns.columns_of(frame, years)
    rest = [] if other is None else patterns.columns_of(other, years)
    said = hints([column.name for column in columns])
    firm = {name: hint for name, hint in said.items() if hint.strength > Strength.FAINT}
    faint = {name: hint for name, hint in said.items() if name not in firm}
    verdicts = Verdicts()

    def with_names(find: Callable[..., Iterable[Sign]]) -> Callable[..., Iterator[Sign]]:
        return lambda left: (_confirmed(sign, said.get(sign.column)) for sign in find(left))

    # Each step sees only what the earlier ones left, so an error does not hide a total.
    steps: list[Callable[[list[Column]], Iterable[Sign]]] = [
        with_names(partial(evidence.times, role=role)),
        partial(_named_intervals, said=firm, role=role),
        partial(named_otherwise, said=firm, role=role, rest=rest),
    ]
    if role != "index_se":
        steps += [
            with_names(partial(evidence.other_roles, role=role, rest=rest)),
            partial(evidence.intervals, role=role),
            partial(_totals, said=said, role=role),
            partial(evidence.copies, role=role),
            evidence.products if role == "index" else lambda left: (),
            partial(named_otherwise, said=faint, role=role, rest=rest),
            partial(evidence.lookalikes, role=role),
        ]
    vouched = {*with_errors, *regions(list(frame))} - set(said)
    with np.errstate(all="ignore"):
        for step in steps:
            left = [column for column in columns if column.name not in verdicts.signs]
            for sign in list(step(left)):
                if sign.column in trusted:
                    continue
                guess = sign.slight or sign.kind in (Kind.ERROR, Kind.SAMPLE)
                if (sign.slight and len(left) > _FEW) or (guess and sign.column in vouched):
                    verdicts.remarks.setdefault(sign.column, sign)
                else:
                    verdicts.signs.setdefault(sign.column, sign)
    if len(verdicts.signs) == len(columns):
        # Something in this table was meant as a series, and fleets may be named after their CPUE.
        verdicts.signs = {
            name: sign._replace(clear=False)
            for name, sign in verdicts.signs.items()
            if sign.kind not in (Kind.CATCH, Kind.INDEX)
        }
    verdicts.remarks = {n: sign for n, sign in verdicts.remarks.items() if n not in verdicts.signs}
    verdicts.signs = {name: verdicts.signs[name] for name in frame if name in verdicts.signs}
    verdicts.oddly_named = [
        name
        for name, hint in foreign_names(said, role).items()
        if (hint.strength > Strength.FAINT or name in ("SE", "SD", "CV"))
        and hint.kind not in (Kind.CODE, Kind.DAY)
        and name not in (*verdicts.signs, *trusted)
    ]
    return verdicts


def _confirmed(sign: Sign, hint: Hint | None) -> Sign:
    """What the values suggest is clear when the name says the same."""
    agrees = hint is not None and hint.kind is sign.kind and hint.strength > Strength.FAINT
    return sign._replace(clear=True) if agrees else sign


def _named_intervals(columns: list[Column], said: dict[str, Hint], role: str) -> Iterator[Sign]:
    """Limits by both name and values, which need no further evidence."""
    limits = {name for name, hint in said.items() if hint.kind in _LIMITS}
    for sign in evidence.intervals(columns, role) if limits and role != "index_se" else ():
        if sign.column in limits:
            yield sign._replace(clear=True)


def _totals(columns: list[Column], said: dict[str, Hint], role: str) -> Iterator[Sign]:
    """Sums by their values and, where those are too few or do not add up, by their names."""
    whole = {
        name
        for name, hint in said.items()
        if hint.strength >= Strength.VAGUE
        and (hint.kind is Kind.TOTAL or (hint.kind is Kind.CATCH and not has_word(name, LANDINGS)))
    }
    left = list(columns)
    # Largest first, so that a grand total is seen before its subtotals have gone, and again after.
    while len(left) > 1 and (sign := _next_total(left, whole, said, role)):
        yield sign
        left = [column for column in left if column.name != sign.column]


def _next_total(
    columns: list[Column], whole: set[str], said: dict[str, Hint], role: str
) -> Sign | None:
    for column in (column for column in columns if column.name in whole):
        others = [other for other in columns if other is not column]
        if patterns.share_adding_up(column, others) == 1:
            return Sign(column.name, Kind.TOTAL, "is the sum of the other columns", role == "catch")
    if signs := list(evidence.totals(columns, role)):
        return max(signs, key=lambda sign: sign.clear)
    for column in (column for column in columns if column.name in whole and role == "catch"):
        others = [other for other in columns if other is not column]
        if said[column.name][:2] == (Kind.TOTAL, Strength.CERTAIN):
            reason = "is named as a total, and adding it to the others may count catch twice"
            return Sign(column.name, Kind.TOTAL, reason, False)
        for other in others:
            if has_word(other.name, LANDINGS) and lies_below(other, column):
                reason = f"may include {quoted(other.name)}, which would count catch twice"
                return Sign(column.name, Kind.TOTAL, reason, False)
    return None
