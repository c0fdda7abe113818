"""What a diagnostic gives: tables, and lines of the checklist."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.tables.wording import listed

type Grade = Literal["pass", "warn", "fail", "not testable", "does not apply"]

LEVEL = 0.05  # of a single test


class NotApplicable(InputError):
    """The diagnostic has no meaning for this fit; the message says why."""


@dataclass(frozen=True)
class Check:
    """A line of the checklist. `figure` is what was found, and `advice` what to do about it."""

    check: str
    result: Grade
    figure: str
    threshold: str = ""
    advice: str = ""


@dataclass(frozen=True, eq=False)
class Findings:
    """`tables` are by the names of their files, the main one first."""

    tables: Mapping[str, pd.DataFrame]
    checks: Sequence[Check]


def graded(
    check: str, figure: str, threshold: str, advice: str, *, warn: object, fail: object = False
) -> Check:
    """A check that gives its advice unless it passes."""
    if not (warn or fail):
        return Check(check, "pass", figure, threshold, "Nothing to do.")
    return Check(check, "fail" if fail else "warn", figure, threshold, advice)


def unless(lacking: object, check: Check, reason: str, advice: str = "Nothing to do.") -> Check:
    """A check passes only if it could have failed. A warning or a failure is kept."""
    if not lacking or check.result != "pass":
        return check
    return replace(check, result="not testable", figure=reason, advice=advice)


def p_value_check(check: str, p: pd.Series, what: str, advice: str) -> Check:
    """Grade one test for each label.

    Among many tests some fall under the level by chance, which only warns. To fail, one must do so
    after Bonferroni's correction. Those without a p-value are named.
    """
    untested, p = p.index[p.isna()], p.dropna()
    if p.empty:
        return Check(check, "not testable", f"too few points in all {what}", "", "Nothing to do.")
    low, strict = p[p < LEVEL].sort_values(), min(LEVEL / len(p), 0.01)
    figure = f"{len(p) - len(low)} of {len(p)} {what} pass"
    if not low.empty:
        figure += f"; not {some(f'{name} ({p_text(value)})' for name, value in low.items())}"
    if len(untested):
        figure += f"; not testable: {some(untested)}"
    threshold = f"p ≥ {LEVEL}; fails under {strict:.2g}"
    return graded(check, figure, threshold, advice, warn=len(low), fail=p.min() < strict)


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def some(names: Iterable[object]) -> str:
    return listed([str(name) for name in names], 6)
