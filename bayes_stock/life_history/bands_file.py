"""The settings of `bands`, and its table of the edges of vertebrae or otoliths."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from bayes_stock.errors import InputError
from bayes_stock.scenario.analysis import (
    Analysis,
    AnalysisSettings,
    Changes,
    Given,
    open_analysis,
    refuse,
    with_notices,
)
from bayes_stock.scenario.sampler import Sampler
from bayes_stock.scenario.schema import Word
from bayes_stock.tables import Source, Table, read_records
from bayes_stock.tables.wording import abridged, fold, named

MONTHS = np.arange(1, 13)
LEAST_FISH, LEAST_MONTHS = 20, 6


class BandSettings(AnalysisSettings):
    type: Word[Literal["bands"]] = "bands"
    name: str = "Periodicity of growth bands"
    sampler: Sampler = Field(default_factory=lambda: Sampler.model_validate({}))


type BandAnalysis = Analysis[BandSettings]


def read_bands(given: Given, changes: Changes = None) -> BandAnalysis:
    settings, sources, origin = open_analysis(given, changes, BandSettings, {"edges": True})
    months, notices = _by_month(sources["edges"])
    refuse(origin, list(_faults(months)))
    if empty := sorted(set(MONTHS) - set(months["month"])):
        notices.append(
            f"These months have no fish, so a peak there would be missed: {named(map(str, empty))}."
        )
    return Analysis(settings, {"edges": months}, with_notices(origin, notices))


def _by_month(source: Source | pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The fish of each month that has any, and how many of them have the band at the edge."""
    table = read_records(source, "edges", required=["month", "band"])
    frame, notices = table.frame, list(table.notices)
    count = next((name for name in frame if fold(name) == "fish"), None)
    fish = frame[count] if count else pd.Series(1.0, frame.index)
    faults = _wrong(table, "month", frame["month"].isin(MONTHS), "a whole number from 1 to 12")
    if count:
        faults += _wrong(table, count, (fish >= 0) & (fish % 1 == 0), "a whole number, 0 or more")
    allowed = "a count, from 0 to that of `fish`" if count else "1 or 0, as there is no `fish`"
    band = frame["band"]
    faults += _wrong(table, "band", (band >= 0) & (band % 1 == 0) & ~(band > fish), allowed)
    if faults:
        raise InputError(abridged(faults, table.origin))
    if unused := [name for name in frame if name not in ("month", "band", count)]:
        notices.append(f"{table.origin}: {named(unused)} not used.")
    totals = frame[["month", "band"]].assign(fish=fish).astype(int).groupby("month").sum()
    return totals.loc[totals["fish"] > 0, ["fish", "band"]].reset_index(), notices


def _wrong(table: Table, column: str, right: pd.Series, allowed: str) -> list[str]:
    return [
        f"{table.place(row, column)}: is {'blank' if np.isnan(value) else f'{value:g}'}, but must "
        f"be {allowed}. Correct it, or remove the row."
        for row, value in table.frame[column][~right].items()
    ]


def _faults(months: pd.DataFrame) -> Iterator[str]:
    fish, band = months["fish"].sum(), months["band"].sum()
    if fish < LEAST_FISH or len(months) < LEAST_MONTHS:
        yield (
            f"data.edges: a cycle needs {LEAST_FISH} fish from {LEAST_MONTHS} different months, "
            f"and there are {fish} from {len(months)}; add fish"
        )
    elif band in (0, fish):
        yield "data.edges: every fish has the same kind of edge; check the column `band`"
