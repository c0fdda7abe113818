"""Observations with their fleets' keys applied."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_stock.scenario.age.forms import PAIR, with_columns
from bayes_stock.scenario.age.observed import ALL_YEAR, COMPOSITIONS, SAMPLES, SizeBins
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.documents import Tables


class Series(NamedTuple):
    """Some of a fleet's observations: the keys that hold for them, and where to change those."""

    fleet: str
    keys: Any
    path: tuple[str, ...]


def _own_keys(section: Any) -> dict[str, Any]:
    return {key: value for key, value in section if value is not None and key != "name"}


def index_series(settings: AgeSettings) -> dict[str, Series]:
    """By column of the table `index`."""
    found = {}
    for fleet in settings.fleet:
        if fleet.index is None:
            continue
        path = ("fleet", fleet.name, "index")
        found[fleet.name] = Series(fleet.name, fleet.index, path)
        for column in fleet.index.further_columns or ():
            timed = column.month is not None or column.season is not None
            timing = {"month": ALL_YEAR, "season": None} if timed else {}
            keys = fleet.index.model_copy(update=timing | _own_keys(column))
            found[column.name] = Series(fleet.name, keys, (*path, "further_columns", column.name))
    return found


def composition_series(
    settings: AgeSettings, tables: Tables, name: str
) -> tuple[dict[str, Series], NDArray[np.str_]]:
    """The series of a table of compositions by their labels, and each row's label.

    A label is the fleet's name, followed by the subset's if the fleet has samples of several.
    """
    rows = full_rows(settings, tables, name)
    sections = {fleet.name: getattr(fleet, name) for fleet in settings.fleet}
    pairs = list(zip(rows["fleet"], rows[COMPOSITIONS[name].subset], strict=True))
    distinct, found, labels = list(dict.fromkeys(pairs)), {}, {}
    for fleet, subset in distinct:
        keys, path = sections[fleet], ("fleet", fleet, name)
        series = Series(fleet, keys, path)
        for own in keys.subsets or ():
            if own.name == subset:
                changes = _own_keys(own) | {"weight": keys.weight * own.weight}
                series = Series(fleet, keys.model_copy(update=changes), (*path, "subsets", subset))
        several = sum(other == fleet for other, _ in distinct) > 1
        label = labels[fleet, subset] = f"{fleet} ({subset})" if several else fleet
        found[label] = series
    return found, np.array([labels[pair] for pair in pairs])


def month_or_zero(month: float | str | None) -> float:
    return month if isinstance(month, float) else 0.0


def full_rows(settings: AgeSettings, tables: Tables, name: str) -> pd.DataFrame:
    """Every column that a table of observations can have, but for its counts.

    `month` is filled in from the fleet, and is 0 for a mean over the season or the year.
    """
    rows = with_columns(tables[name], list(dict.fromkeys([*SAMPLES[name].names, "month"])))
    usual = {
        fleet.name: month_or_zero(getattr(getattr(fleet, name), "month", None))
        for fleet in settings.fleet
    }
    month = rows["fleet"].map(usual).astype(float).where(rows["season"].isna(), 0.0)
    if "size_bins" in rows and settings.size_bins and len(settings.size_bins) == 1:
        rows["size_bins"] = rows["size_bins"].replace("", settings.size_bins[0].name)
    return rows.assign(month=rows["month"].fillna(month))


def sample_numbers(header: pd.DataFrame) -> NDArray[np.int64]:
    """Each row's sample, in order of appearance; the two rows of a joint sample have the same."""
    columns = list(header)
    # A row alone is told from all others by its position; twin joint samples pair off in order.
    repeat = header.groupby(columns, dropna=False).cumcount()
    tag = repeat.where(header["sex"].isin(PAIR), -1 - np.arange(len(header)))
    keys = header.drop(columns="sex").assign(tag=tag)
    return keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()


def bin_edges(table: pd.DataFrame) -> tuple[float, ...]:
    """The lower edges that head a table of compositions."""
    return tuple(float(c) for c in table.columns[list(table).index("sample_size") + 1 :])


def columns_of(bins: SizeBins, table: pd.DataFrame) -> NDArray[np.int64]:
    """The position of each of a set's edges among the table's bins, or -1."""
    place = {f"{edge:.12g}": i for i, edge in enumerate(bin_edges(table))}
    return np.array([place.get(f"{edge:.12g}", -1) for edge in bins.edges or bin_edges(table)])


def composition_samples(
    settings: AgeSettings, tables: Tables, name: str
) -> tuple[pd.DataFrame, tuple[float, ...], NDArray[np.float64]]:
    """A table of compositions as a row a sample, its bins, and counts by sample, sex and bin.

    `sex` is pooled, female, male or joint, and pooled fish are counted under the first sex.
    """
    series = composition_series(settings, tables, name)[1]
    return as_samples(tables[name], name, full_rows(settings, tables, name).assign(series=series))


def as_samples(
    table: pd.DataFrame, name: str, header: pd.DataFrame
) -> tuple[pd.DataFrame, tuple[float, ...], NDArray[np.float64]]:
    """The same, from a `header` that describes each of the table's rows."""
    bins, sample = bin_edges(table), sample_numbers(with_columns(table, SAMPLES[name].names))
    counts = np.zeros((sample.max() + 1, 2, len(bins)))
    male = header["sex"].isin(["male", "joint-male"]).to_numpy(int)
    counts[sample, male] = table.iloc[:, -len(bins) :].to_numpy(float)
    header = header.assign(sex=header["sex"].replace(list(PAIR), "joint"))
    first_rows = np.unique(sample, return_index=True)[1]
    return header.iloc[first_rows].reset_index(drop=True), bins, counts


def steps_of(table: pd.DataFrame, settings: AgeSettings, first_year: int) -> pd.Series:
    """Each row's season, counted from 0 through all years."""
    season = with_columns(table, ["season"])["season"].fillna(1).astype("int64")
    return (table["year"] - first_year) * len(settings.model.seasons) + season - 1
