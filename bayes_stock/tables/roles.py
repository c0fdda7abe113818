"""Which columns serve as catch, as indices and as errors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import pandas as pd

from bayes_stock.tables.columns.names import Strength, has_word, hints
from bayes_stock.tables.columns.verdicts import Verdicts, judge
from bayes_stock.tables.columns.vocabulary import DISCARDS, VOCABULARY, Kind
from bayes_stock.tables.findings import Findings
from bayes_stock.tables.fixes import entry_with
from bayes_stock.tables.source import Source, Table, settings_of
from bayes_stock.tables.stored import settings_for
from bayes_stock.tables.wording import abridged, find_name, named, quoted

type Given = Source | pd.DataFrame

_AS = {"catch": "catch", "index": "an index", "index_se": "standard errors"}
_OPPOSITE = {"catch": "index", "index": "catch"}


def _listing(label: str, source: Given, columns: Sequence[str]) -> str:
    entry = entry_with(source, columns=columns)
    return f"{label} = {entry}" if isinstance(source, Source) else f'"{label}": {entry}'


def without_strays(
    sources: Mapping[str, Given], tables: Mapping[str, Table], found: Findings
) -> dict[str, Table]:
    """The tables without the columns that are no series. One that is in doubt is refused."""
    kept = dict(tables)
    # The indices go first, since their names vouch for errors and their values betray effort.
    for label in ("index", "catch", "index_se"):
        if label not in kept:
            continue
        table, settings = kept[label], settings_for(label, sources[label])
        if settings.columns is not None:
            continue
        verdicts = _judged(label, kept, settings)
        out, doubts = verdicts.having(clear=True), verdicts.having(clear=False)
        remarks = list(verdicts.remarks.values())
        if label == "index" and settings.context.only_named:
            remarks, doubts = remarks + doubts, []
        names = [name for name in table.frame if name not in {sign.column for sign in out}]
        notices = [
            f"{table.origin}: {quoted(sign.column)} {sign.reason} and is left out. To read it as "
            f"{_AS[label]}, list it in `columns`."
            for sign in out
        ]
        notices += [
            f"{table.origin}: {quoted(sign.column)} {sign.reason}, but is read as {_AS[label]}. "
            "If that is wrong, choose the columns with `columns`."
            for sign in remarks
        ]
        found.notices.extend(abridged(notices, table.origin, most=25))
        if verdicts.oddly_named:
            found.notices.append(
                f"{table.origin}: read as {_AS[label]}, though the name suggests otherwise: "
                f"{named(verdicts.oddly_named)}. If that is wrong, choose the columns with "
                "`columns`."
            )
        sure = [name for name in names if name not in {sign.column for sign in doubts}]
        if doubts:
            found.faults.append(_question(label, sources[label], table, verdicts, sure, names))
        kept[label] = replace(table, frame=table.frame[sure or names])
    return kept


def _judged(label: str, tables: Mapping[str, Table], settings: Source) -> Verdicts:
    frame = tables[label].frame
    other = tables[_OPPOSITE[label]].frame if _OPPOSITE.get(label) in tables else None
    trusted = {match for name in settings.context.series if (match := find_name(name, list(frame)))}
    with_errors: list[str] = []
    if label == "index_se" and "index" in tables:
        trusted |= {name for name in frame if find_name(name, list(tables["index"].frame))}
    elif label == "index" and "index_se" in tables:
        errors = tables["index_se"].frame
        errors = errors.loc[:, (errors.median() < 1.5).to_numpy()]
        by_position = errors.columns.size == frame.columns.size
        with_errors = [name for name in frame if by_position or find_name(name, list(errors))]
    return judge(frame, label, other, trusted, with_errors)


def _question(
    label: str, source: Given, table: Table, verdicts: Verdicts, sure: list[str], names: list[str]
) -> str:
    doubts = verdicts.having(clear=False)
    reasons = " ".join(f"{quoted(sign.column)} {sign.reason}." for sign in doubts[:25])
    them = "it" if len(doubts) == 1 else "them"
    head = f"{table.origin}: it is not clear which columns to read as {_AS[label]}. {reasons}"
    if not any(table.frame[name].notna().any() for name in sure):
        return (
            f"{head} That leaves no series, so check that this is the right table. To read {them} "
            f"all the same, write {_listing(label, source, names)}."
        )
    choice = ""
    if label == "catch" and len(doubts) == 1 and doubts[0].kind is Kind.TOTAL:
        choice = f" If it is the whole catch, write {_listing(label, source, [doubts[0].column])}."
    return (
        f"{head} To leave {them} out, write {_listing(label, source, sure)}.{choice} To read "
        f"{them} too, write {_listing(label, source, names)}."
    )


def read_twice(
    sources: Mapping[str, Given], tables: Mapping[str, Table], found: Findings
) -> set[str]:
    """Refuse a column of one file in two roles, and return the tables that took too much."""
    clashes = {}
    for first, second in combinations(tables, 2):
        a, b, one, other = sources[first], sources[second], tables[first], tables[second]
        if not (isinstance(a, Source) and isinstance(b, Source)):
            continue
        same = a.file.resolve() == b.file.resolve() and one.origin == other.origin
        shared = [name for name in one.frame.columns if name in other.frame.columns]
        if same and shared and (one.value, a.where) == (other.value, b.where):
            clashes[first, second] = shared
    involved = [label for label in tables if any(label in pair for pair in clashes)]
    greedy = [label for label in involved if settings_of(sources[label]).columns is None]
    if clashes:
        origin = tables[involved[0]].origin
        what = [
            f"{named(shared)} would be read both as `{first}` and as `{second}`"
            for (first, second), shared in clashes.items()
        ][: 1 if len(greedy) > 2 else None]
        shares = _shared_out({label: tables[label] for label in involved}, greedy)
        if greedy and all(shares.values()):
            entries = " and ".join(_listing(k, sources[k], shares[k]) for k in greedy)
            fix = f"Give each its own `columns`, as in {entries}."
        else:
            fix = "Give each its own `columns`, with no column in two of them, or its own file."
        found.faults.append(f"{origin}: {'; '.join(what)}. {fix}")
    return set(greedy)


def _shared_out(tables: Mapping[str, Table], greedy: Sequence[str]) -> dict[str, list[str]]:
    """The columns that each entry without `columns` probably means."""
    if not greedy:
        return {}
    taken = {name for label in tables if label not in greedy for name in tables[label].frame}
    frame = tables[greedy[0]].frame.dropna(axis="columns", how="all")
    said = hints(list(frame))
    free = [name for name in frame if name not in taken]
    kinds = {n: said[n].kind for n in free if n in said and said[n].strength > Strength.FAINT}
    shares = {}
    if "index_se" in greedy:
        errors = [name for name in free if kinds.get(name) is Kind.ERROR]
        # The errors of the catch, as in `seCatch`, belong to no index.
        shares["index_se"] = [
            name for name in errors if not has_word(name, VOCABULARY[Kind.CATCH].plain)
        ] or (free if len(greedy) == 1 else [])
        free = [name for name in free if name not in errors]
    if "catch" in greedy:
        # Catch has no gaps.
        full = [name for name in free if frame[name].notna().all()] or free
        if "index" in greedy:
            stated = [name for name in free if kinds.get(name) in (Kind.CATCH, Kind.TOTAL)]
            indices = [name for name in free if kinds.get(name) is Kind.INDEX]
            unknown = _series([name for name in full if name not in indices], frame, "catch")
            discards = [name for name in unknown if has_word(name, DISCARDS)]
            full = [*stated, *discards] if stated else unknown if indices else unknown[:1]
        shares["catch"] = _series(full, frame, "catch")
        free = [name for name in free if name not in full]
    if "index" in greedy:
        shares["index"] = _series(free, frame, "index")
    return shares


def _series(names: list[str], frame: pd.DataFrame, role: str) -> list[str]:
    signs = judge(frame[names], role).signs if names else {}
    return [name for name in names if name not in signs]
