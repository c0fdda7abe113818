"""Catch, abundance indices and their errors, checked against one another."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_stock.tables import limits
from bayes_stock.tables.columns.verdicts import judge
from bayes_stock.tables.columns.vocabulary import Kind
from bayes_stock.tables.findings import Findings
from bayes_stock.tables.fixes import missing_with
from bayes_stock.tables.index_errors import log_scale_errors, match_errors, warn_of_scale
from bayes_stock.tables.roles import Given, read_twice, without_strays
from bayes_stock.tables.series import scan_series
from bayes_stock.tables.source import Source, Table, refuse_settings, settings_of
from bayes_stock.tables.stored import (
    LARGE_CODES,
    as_checked,
    findings_for,
    settings_for,
)
from bayes_stock.tables.wording import abridged, listed, named, quoted, spans

_NOT_APPLICABLE = {
    "catch": ("scale",),
    "index": ("scale", "blank_as_zero"),
    "index_se": ("blank_as_zero",),
}


def read_fishery_data(
    catch: Given,
    index: Given | None = None,
    index_se: Given | None = None,
    *,
    any_time: bool = False,
) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
    """The wide frames "catch", "index" and "index_se" on the catch years, and notices.

    Catch keeps its columns and has no gaps. Errors are on the log scale, under the names of their
    indices, and NaN where blank. A table that is not given is absent, and so are the index and its
    errors when a DataFrame holds no observation, as after a retrospective peel.

    With `any_time`, indices may have decimal years and may outlast the catch. Their frames then
    have a row for each time.
    """
    found = Findings()
    given = {"catch": catch, "index": index, "index_se": index_se}
    sources = {label: source for label, source in given.items() if source is not None}
    tables = {}
    for label, source in sources.items():
        if isinstance(source, pd.DataFrame) and label != "catch" and source.empty:
            continue
        found.faults.extend(refuse_settings(settings_of(source), _NOT_APPLICABLE[label], label))
        timed = any_time and label != "catch"
        if (table := scan_series(source, label, found, timed=timed)) is not None:
            tables[label] = table
    if index is None and index_se is not None:
        found.faults.append("`index_se` is given without `index`. Add the indices, or remove it.")
    for label in read_twice(sources, tables, found):
        del tables[label]
    tables = without_strays(sources, tables, found)

    frames, years = {}, None
    if "catch" in tables:
        settings = settings_for("catch", catch)
        frames["catch"] = _checked_catch(
            tables["catch"], settings, findings_for("catch", catch, found)
        )
        if settings_of(catch).columns is not None:
            _warn_of_totals(replace(tables["catch"], frame=frames["catch"]), found)
        years = frames["catch"].index
    if "index" in tables:
        observed = checked_index(tables["index"], years, sources["index"], found, later=any_time)
        if observed.columns.size:
            frames["index"] = observed
            if "index_se" in tables:
                errors, source = tables["index_se"], sources["index_se"]
                own = findings_for("index_se", source, found)
                frames["index_se"] = checked_errors(tables["index"], observed, errors, source, own)
    found.raise_faults()
    times = _times(frames["index"], years) if "index" in frames else years
    frames = {
        label: as_checked(label, frame.reindex(years if label == "catch" else times))
        for label, frame in frames.items()
    }
    return frames, tuple(dict.fromkeys(found.notices))


def _times(index: pd.DataFrame, years: pd.Index) -> pd.Index:
    """The rows of the indices: their decimal years, or else every year from the first catch on."""
    observed = index.index[index.notna().any(axis="columns")]
    if (observed.to_numpy() % 1).any():
        return observed
    if observed[-1] <= years[-1]:
        return years
    return pd.Index(np.arange(years[0], int(observed[-1]) + 1), name="year")


def _checked_catch(table: Table, source: Source, found: Findings) -> pd.DataFrame:
    frame, origin = table.frame, table.origin
    first, last = frame.index[0], frame.index[-1]
    span = last - first + 1
    if absent := sorted(set(range(first, last + 1)) - set(frame.index)):
        typo = " Or is a year mistyped?" if span > min(2 * len(frame), limits.YEARS) else ""
        found.faults.append(
            f"{origin}: there is a gap in the catch years: no row for {spans(absent)}. Add every "
            f"year from {first} to {last}, with 0 where nothing was caught.{typo}"
        )
    empty = [name for name in frame.columns if frame[name].isna().all()]
    if len(empty) == frame.columns.size:
        found.faults.append(f"{origin}: has no catch in {named(empty)}. Fill it in.")
        return frame
    if empty and not source.blank_as_zero:
        frame = frame.drop(columns=empty)
        found.notices.append(f"{origin}: no values in {named(empty)}; left out of the catch.")

    negative, blank = [], []
    for name, values in frame.items():
        negative += [
            f"{table.place(year, name)}: the catch of {year} is negative ({value:g}). Correct it; "
            "a year without catch is 0."
            for year, value in values[values < 0].items()
        ]
        years = values.index[values.isna()]
        if years.size and source.blank_as_zero:
            found.notices.append(f"{origin}: blank catch of {quoted(name)} is 0 in {spans(years)}.")
        elif years.size:
            blank.append(
                f"{table.place(years[0], name)}: the catch is missing in {spans(years)}. Enter it, "
                "or 0 if nothing was caught; `blank_as_zero = true` reads every blank as 0, and "
                "`columns` chooses the columns that are catch."
            )
    found.faults.extend(abridged(negative, origin) + abridged(blank, origin))
    return frame.fillna(0.0)


def _warn_of_totals(table: Table, found: Findings) -> None:
    """Columns that the user lists are added up as they stand, even if one looks like a total."""
    found.notices.extend(
        f"{table.origin}: {quoted(sign.column)} is added to the other columns, as `columns` "
        "asks. If it includes any of them, that catch is counted twice."
        for sign in judge(table.frame, "catch").signs.values()
        if sign.kind is Kind.TOTAL
    )


def checked_index(
    table: Table,
    years: pd.Index | None,
    source: Given,
    found: Findings,
    label: str = "index",
    *,
    later: bool = False,
) -> pd.DataFrame:
    """The series that have values. With `later`, those may come after the last catch."""
    frame, faults = table.frame, []
    settings = settings_for(label, source)
    no_codes = "missing" in settings.model_fields_set and not settings.missing
    clear = "blank the cells that `missing` lists and " if settings.missing else ""
    empty = [name for name in frame.columns if frame[name].isna().all()]
    if len(empty) == frame.columns.size and isinstance(source, Source):
        found.faults.append(
            f"{table.origin}: has no observations in {named(empty)}. Fill them in or, to fit "
            f"{'catch alone' if label == 'index' else 'without them'}, remove `{label}`."
        )
    elif empty:
        found.notices.append(f"{table.origin}: no values in {named(empty)}; left out of the fit.")
    frame = frame.drop(columns=empty)
    for name in frame.columns:
        values = frame[name].dropna()
        if (bad := values[values <= 0]).size:
            codes = listed([f"{code:.15g}" for code in bad.unique()], most=3)
            faults.append(
                f"{table.place(bad.index[0], name)}: an index must be above zero, but is {codes} "
                f"in {spans(bad.index)}. If that means no observation, leave it blank or set "
                f"{missing_with(settings, bad.unique())}."
            )
        usable = values[(values > 0) & np.isfinite(values)]
        for code in () if no_codes else LARGE_CODES:
            coded, rest = usable[usable == code], usable[usable != code]
            if coded.size and rest.size > 2 and code / 20 > rest.max():
                faults.append(
                    f"{table.place(coded.index[0], name)}: {code} in {spans(coded.index)} is far "
                    "above the other values. If it means no observation, set "
                    f"{missing_with(settings, [code])}; if it is real, {clear}set `missing = []`."
                )
        if years is not None:
            last = np.inf if later else years[-1]
            outside = usable.index[(usable.index < years[0]) | (usable.index > last)]
            if outside.size:
                faults.append(
                    f"{table.place(outside[0], name)}: observed in {spans(outside)}, outside the "
                    f"catch years {years[0]}-{years[-1]}. Extend the catch, or remove those values."
                )
    found.faults.extend(abridged(faults, table.origin, most=25))
    return frame


def checked_errors(
    index: Table,
    observed: pd.DataFrame,
    errors: Table,
    source: Given,
    found: Findings,
    label: str = "index_se",
) -> pd.DataFrame:
    errors = _at_times(errors, observed, found)
    pairs = match_errors(index, list(observed.columns), errors, source, found)
    settings = settings_for(label, source)
    scale = settings.scale
    columns = {
        name: log_scale_errors(observed[name], errors, pairs[name], settings, found)
        for name in observed.columns
        if name in pairs
    }
    if scale is None and pairs:
        warn_of_scale(observed, errors, pairs, found)
    elif scale in ("cv", "natural"):
        ratio = "CV" if scale == "cv" else "SE / index"
        found.notices.append(
            f"{errors.origin}: errors are converted to the log scale as sqrt(log(1 + ({ratio})²))."
        )
    return pd.DataFrame(columns)


def _at_times(errors: Table, observed: pd.DataFrame, found: Findings) -> Table:
    """Errors by whole years hold for every observation of their year; decimal years must agree."""
    times, given = observed.index[observed.notna().any(axis="columns")], errors.frame.index
    if (given.to_numpy() % 1).any():
        if (absent := times.difference(given)).size:
            found.faults.append(
                f"{errors.origin}: has no row for {spans(absent)}. Write the same times as in the "
                "table of the indices, or whole years."
            )
        return errors
    if not (times.to_numpy() % 1).any():
        return errors
    return replace(errors, frame=errors.frame.reindex(times.astype(int)).set_axis(times))
