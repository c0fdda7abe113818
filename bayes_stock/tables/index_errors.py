"""Pairing standard errors with their indices, and putting them on the log scale."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_stock.tables.findings import Findings
from bayes_stock.tables.fixes import missing_with
from bayes_stock.tables.source import Source, Table, settings_of
from bayes_stock.tables.wording import find_name, fold, listed, named, quoted, spans, words

_AFFIX = re.compile(r"^(?:log)?(?:se|cv|sd)(?=.)|(?<=.)(?:log)?(?:se|cv|sd)$")


def name_stem(name: str) -> str:
    """`seCPUE` and `CPUE_cv` both give `cpue`."""
    return _AFFIX.sub("", fold(name), count=1)


def match_errors(
    index: Table, used: list[str], errors: Table, source: Source | pd.DataFrame, found: Findings
) -> dict[str, str]:
    """The column of errors for each index in `used`: by name or else, as in JABBA, by position."""
    columns = list(errors.frame.columns)
    by_name = {name: match for name in used if (match := find_name(name, columns)) is not None}
    spare = [column for column in columns if column not in by_name.values()]
    # Errors of an index that is left out are expected; errors of no index at all are a warning
    # that the two files do not belong together.
    strange = [
        column
        for column in spare
        if find_name(column, index.available) is None and errors.frame[column].notna().any()
    ]
    complete = len(set(by_name.values())) == len(used)
    if complete and not (strange and isinstance(source, Source)):
        if strange:
            found.notices.append(f"{errors.origin}: no index for {named(strange)}; left out.")
        found.notices.extend(
            f"{errors.origin}: {quoted(column)} is read as the errors of {quoted(name)}."
            for name, column in by_name.items()
            if name != column
        )
        return by_name

    # When `columns` picks from the indices alone, the two files still correspond as they stand.
    picked = settings_of(source).columns is not None
    orders = [list(index.frame.columns)] if picked else [list(index.available)]
    orders += [list(index.frame.columns), used]
    names = next((order for order in orders if len(order) == len(columns)), [])
    one_file = index.available == errors.available
    moved = _moved(names, columns, list(index.frame.columns) if one_file else index.available)
    # The series of a long table come in no order that a user would think of as one.
    ordered = picked or (index.value is None and errors.value is None)
    if names and not moved and (ordered or [*map(fold, names)] == [*map(name_stem, columns)]):
        pairs = {a: b for a, b in zip(names, columns, strict=True) if a in used}
        if differing := [f"{quoted(b)} for {quoted(a)}" for a, b in pairs.items() if a != b]:
            found.notices.append(
                f"{errors.origin}: the names differ from those of the indices, so errors are "
                f"matched by position: {listed(differing)}."
            )
        return pairs

    lacking = [name for name in used if name not in by_name]
    parts = [f"{errors.origin}: the errors cannot be matched to the indices of {index.origin}."]
    if lacking:
        parts.append(f"Indices without errors: {named(lacking)}.")
    if strange:
        parts.append(f"Errors without an index: {named(strange)}.")
    if moved:
        parts.append(
            f"They cannot be matched by position, because {named(moved)} is in a different "
            "position."
        )
    parts.append(
        "Give each index a column of errors with the same name, or list both in the same order "
        "with `columns`."
    )
    found.faults.append(" ".join(parts))
    return {}


def _moved(names: Sequence[str], columns: Sequence[str], indices: Sequence[str]) -> list[str]:
    """The columns of errors that are named after another index than the one in their place."""
    keys = set(map(fold, indices))
    moved = []
    for name, column in zip(names, columns, strict=False):
        meanings = {fold(column), name_stem(column)}
        if meanings & keys and fold(name) not in meanings:
            moved.append(column)
    return moved


def log_scale_errors(
    index: pd.Series, errors: Table, column: str, settings: Source, found: Findings
) -> pd.Series:
    """One index's errors as standard deviations of its logarithm."""
    given, scale = errors.frame[column], settings.scale
    index = index.reindex(given.index)
    observed = np.isfinite(index) & (index > 0)
    if (negative := given[observed & (given < 0)]).size:
        code = f"{negative.iloc[0]:g}"
        found.faults.append(
            f"{errors.place(negative.index[0], column)}: a standard error cannot be negative, but "
            f"is {code} in {spans(negative.index)}. If that means unknown, leave it blank or set "
            f"{missing_with(settings, negative.unique())}."
        )
    if (zero := given[observed & (given == 0)]).size:
        found.notices.append(
            f"{errors.place(zero.index[0], column)}: the standard error is 0 in "
            f"{spans(zero.index)}. If that means unknown, set {missing_with(settings, [0])}."
        )
    # A code such as -999 beside a missing observation is the error of nothing.
    given = given.where(np.isfinite(given) & (given >= 0))
    if scale in (None, "log"):
        huge = given[observed & (given > 10)]
        if 0 < huge.size < observed.sum() / 2:
            found.notices.append(
                f"{errors.place(huge.index[0], column)}: a log-scale error of {huge.iloc[0]:g} "
                "leaves the observation no weight. If it means unknown, list it in `missing`."
            )
        return given
    cv = given if scale == "cv" else given / index.where(observed)
    if cv[observed].median() > 3:
        found.notices.append(
            f"{errors.origin}: {quoted(column)} gives CVs of about {cv[observed].median():.3g}. "
            "Check `scale`, and write a CV of 20% as 0.2."
        )
    return cv_as_log_sd(cv)


def cv_as_log_sd[T: (pd.Series, pd.DataFrame)](cv: T) -> T:
    """A lognormal variable with log-scale SD s has CV² = exp(s²) - 1."""
    return np.sqrt(np.log1p(cv.clip(upper=1e150) ** 2))


def warn_of_scale(
    observed: pd.DataFrame, errors: Table, pairs: dict[str, str], found: Findings
) -> None:
    """Say when errors that are read as log-scale ones look like something else."""
    natural = [c for name, c in pairs.items() if _looks_natural(observed[name], errors.frame[c])]
    titles = " ".join([errors.origin, errors.value or "", *pairs.values()])
    if natural:
        found.notices.append(
            f"{errors.origin} is read as log-scale standard errors, but those of {named(natural)} "
            "are large or rise with the index, as on the natural scale. If so, set scale = "
            '"natural"; for CVs, write fractions and set scale = "cv"; otherwise set scale = "log".'
        )
    elif {"cv", "cvs"} & set(words(re.sub(r"(?<=[a-z])(?=CV)|(?<=cv)(?=[A-Z])", " ", titles))):
        found.notices.append(
            f"{errors.origin} is read as log-scale standard errors, but its names suggest CVs. "
            'If so, set scale = "cv".'
        )


def _looks_natural(index: pd.Series, errors: pd.Series) -> bool:
    both = pd.DataFrame({"index": index, "error": errors})
    both = both[(np.isfinite(both) & (both > 0)).all(axis=1)]
    if both.empty:
        return False
    log_index, log_error = np.log(both["index"]), np.log(both["error"])
    # Natural-scale errors rise with the index, so dividing by it steadies them.
    follows = len(both) >= 5 and (log_error - log_index).std() < 0.6 * log_error.std()
    # A log-scale error of 1.5 spans a factor of 360 in its 95% interval.
    return bool(follows or both["error"].median() > 1.5)
