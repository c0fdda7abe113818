"""The tables of an age-structured scenario, each checked on its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from bayes_stock.errors import InputError, collecting
from bayes_stock.scenario.age.forms import (
    PAIR,
    TEXT,
    WORDS,
    Form,
    blank,
    remember_places,
    with_columns,
)
from bayes_stock.scenario.age.limits import MAX_BINS
from bayes_stock.scenario.age.observed import SAMPLES
from bayes_stock.scenario.age.samples import sample_numbers
from bayes_stock.scenario.age.tags import TAG_FORMS
from bayes_stock.scenario.schema import plain_word, suggestion
from bayes_stock.tables import Source, Table, as_checked, read_fishery_data, read_records
from bayes_stock.tables.wording import abridged, find_name, listed, nearest_name, quoted

_SERIES = ("catch", "index", "index_se")
_FORMS = {
    **SAMPLES,
    **TAG_FORMS,
    "ageing_error": Form("name age mean sd", "name age", signed="mean"),
    "index_months": Form("year [season] fleet [month] [super_period]", "year fleet"),
    "super_periods": Form(
        "name year [season] [month] [part] [share] [ageing_error] [min_length] [max_length]",
        positive="share",
    ),
    "catch_se": Form("year [season] fleet se", "year season fleet", positive="se"),
    "deviations": Form("year value [corrected]", "year", signed="value"),
    "seasonal_catch": Form("year season fleet catch", "year season fleet"),
    "fishing_mortality": Form("year [season] fleet [f] [use]", "year season fleet", filled="f"),
    "environment": Form("year series value", "year series", signed="value"),
    "weight_at_age": Form(
        "year [season] [sex] [pattern] [settlement] kind [fleet]",
        "year season sex pattern settlement kind fleet",
        binned=True,
    ),
}
TABLES = (*_SERIES, *_FORMS)


def read_tables(
    sources: Mapping[str, Source | pd.DataFrame],
) -> tuple[dict[str, pd.DataFrame], Sequence[str]]:
    """The tables, and notices. One that has no record left is absent."""
    tables: dict[str, pd.DataFrame] = {}
    faults: list[str] = []
    notices: list[str] = []
    with collecting(faults):
        catch = sources["catch"] if "catch" in sources else _yearly(sources["seasonal_catch"])
        tables, found = read_fishery_data(catch, sources.get("index"), sources.get("index_se"))
        notices += found
    for name in _FORMS:
        source = sources.get(name)
        if source is None or (isinstance(source, pd.DataFrame) and source.empty):
            continue
        with collecting(faults):
            if len(frame := _read(name, source, notices)):
                tables[name] = frame
    if faults:
        raise InputError(faults)
    return tables, notices


def _yearly(source: Source | pd.DataFrame) -> pd.DataFrame:
    """Each fleet's catch in every year from the first to the last."""
    rows = _read("seasonal_catch", source, [])
    if rows.empty:
        raise InputError("data.seasonal_catch: has no rows. Add the catches.")
    catch = rows.pivot_table("catch", "year", "fleet", "sum", fill_value=0.0, sort=False)
    years = pd.RangeIndex(rows["year"].min(), rows["year"].max() + 1, name="year")
    return as_checked("catch", catch.reindex(years, fill_value=0.0).rename_axis(columns=None))


def _read(name: str, source: Source | pd.DataFrame, notices: list[str]) -> pd.DataFrame:
    form = _FORMS[name]
    columns = form.names
    table = read_records(source, name, [c for c in columns if c in TEXT], form.required)
    notices += table.notices
    spelled = {find_name(column, list(table.frame)): column for column in columns}
    frame = table.frame.rename(columns=spelled)
    faults: list[str] = []
    bins = _bin_columns(table, [c for c in frame if c not in columns], form, faults)
    faults += _misnamed(table, [c for c in columns if c in TEXT and c not in frame])
    frame = frame.rename(columns=bins)
    kept = [c for c in columns if c in frame or c in form.filled.split()]
    frame = frame.assign(**{c: blank(c) for c in kept if c not in frame})
    for column in WORDS.keys() & set(kept):
        words = frame[column].map(plain_word)
        # A super-period's blank part is that of the observation.
        stays_blank = column in form.required or name == "super_periods"
        frame[column] = (words if stays_blank else words.replace("", blank(column))).astype("str")
    if "corrected" in frame:
        frame["corrected"] = frame["corrected"].fillna(blank("corrected"))
    table = replace(table, frame=frame)
    faults += _cell_faults(table, form)
    if faults:
        raise InputError(faults)
    edges = sorted(bins.values(), key=float)
    frame = frame[[*kept, *edges]].astype({"year": "int64"} if "year" in kept else {})
    table = replace(table, frame=frame)
    if form.counts_fish:
        frame = _with_fish(table, edges, form, notices)
    elif "sample_size" in kept:
        _note_left_out(table, frame["sample_size"] == 0, "a sample size of 0", notices)
        frame = frame[frame["sample_size"] > 0]
    places = [table.rows.get(row, f"row {row + 1}") for row in frame.index]
    frame = frame.reset_index(drop=True)
    remember_places(frame, table.origin, places)
    return frame


def _misnamed(table: Table, absent: list[str]) -> list[str]:
    """A column of text is left out as remarks, which must not happen to a misspelt `sex`."""
    return [
        f"{table.origin}: unknown column {quoted(name)}; did you mean '{nearest}'?"
        for name in table.available
        if name not in table.frame
        and (nearest := nearest_name(name.lower().replace("gender", "sex"), absent))
    ]


def _bin_columns(table: Table, others: list[str], form: Form, faults: list[str]) -> dict[str, str]:
    """The columns of counts, with their lower edges spelled alike. R writes `X30` for 30."""
    bins: dict[str, str] = {}
    for column in others:
        number = column.strip().lstrip("XxLlAa_").removesuffix("+")
        if form.binned and number.isascii() and number.replace(".", "", 1).isdecimal():
            edge = f"{float(number[:20]):.12g}"
            if edge in bins.values():
                faults.append(f"{table.origin}: two columns are the bin {edge}. Remove one.")
            else:
                bins[column] = edge
            continue
        hint = "a bin is headed by its lower edge alone; for other columns, " * form.binned
        hint += suggestion(column, form.names)
        faults.append(f"{table.origin}: unknown column {quoted(column)}; {hint}")
    if form.binned and not 2 <= len(bins) <= MAX_BINS:
        faults.append(
            f"{table.origin}: has {len(bins)} bins. Give 2 to {MAX_BINS} columns of counts, each "
            "headed by its bin's lower edge."
        )
    return bins


def _cell_faults(table: Table, form: Form) -> list[str]:
    frame, faults = table.frame, []

    def refuse(column: str, bad: pd.Series, problem: str) -> None:
        found = [f"{table.place(row, column)}: {problem}." for row in frame.index[bad]]
        faults.extend(abridged(found, table.origin))

    for column, values in frame.items():
        column = str(column)
        if column in form.required or (column not in form.names and not form.counts_fish):
            empty = values == "" if column in TEXT else values.isna()
            refuse(column, empty, "is blank. Fill it in, or remove the row")
        if column in WORDS:
            words = [*WORDS[column], *(PAIR if column == "sex" and form.counts_fish else ())]
            refuse(column, ~values.isin([*words, ""]), f"should be one of {listed(words)}")
        elif column == "year":
            refuse(column, (values % 1 > 0) | (values.abs() > 1e5), "should be a whole year")
        elif column in ("season", "settlement"):
            refuse(column, (values % 1 > 0) | (values < 1), "should be a whole number from 1")
        elif column == "corrected":
            refuse(column, ~values.isin([0, 1]), "should be 1 or 0")
        elif column == "month":
            bad = (values != 0) & ((values < 1) | (values >= 13))
            refuse(column, bad, "should be from 1 to under 13, or 0 for the whole year")
        elif column in form.positive.split():
            refuse(column, values <= 0, "should be above 0")
        elif column not in (*TEXT, *form.signed.split()):
            refuse(column, values < 0, "cannot be negative")
    if "f" in form.names:
        fixed = with_columns(frame, ["use"])["use"] == "fixed"
        refuse("f", frame["f"].isna() & fixed, 'is blank. Fill it in, or set use to "start"')
    if key := [column for column in form.key.split() if column in frame]:
        refuse(key[0], frame.duplicated(key), f"repeats an earlier {' and '.join(key)}. Keep one")
    return faults


def _note_left_out(table: Table, rows: pd.Series, why: str, notices: list[str]) -> None:
    if rows.any():
        places = listed([table.rows.get(row, f"row {row + 1}") for row in rows.index[rows]], 10)
        notices.append(f"{table.origin}: left out for {why}: {places}.")


def _with_fish(table: Table, bins: list[str], form: Form, notices: list[str]) -> pd.DataFrame:
    """The compositions that hold any information, with blank counts as 0."""
    blanks = table.frame[bins].isna()
    frame = table.frame.fillna(dict.fromkeys(bins, 0.0))
    header = with_columns(frame, form.names)
    sample = pd.Series(sample_numbers(header), index=frame.index)
    single = header["sex"].isin(PAIR) & (sample.groupby(sample).transform("size") == 1)
    if single.any():
        faults = [
            f"{table.place(row, 'sex')}: a joint sample needs a joint-female and a joint-male row "
            "that differ only in their counts. Add the other, with the whole sample's size."
            for row in frame.index[single]
        ]
        raise InputError(abridged(faults, table.origin))
    empty = frame[bins].sum(axis="columns").groupby(sample).transform("sum") == 0
    unsized = ~empty & (frame["sample_size"] == 0)
    _note_left_out(table, empty, "having no fish", notices)
    _note_left_out(table, unsized, "a sample size of 0", notices)
    kept = ~empty & ~unsized
    # Size frequencies may have several sets of bins, and each leaves the others' columns blank.
    if "size_bins" not in frame and (count := int(blanks[kept].to_numpy().sum())):
        notices.append(f"{table.origin}: {count} blank count(s) are read as 0.")
    return frame[kept]
