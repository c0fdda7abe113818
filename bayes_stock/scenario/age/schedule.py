"""The catch of each fishery in each season, and the steps whose F is not solved for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_stock.scenario.age.seasons import durations
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.schema import suggestion
from bayes_stock.tables.wording import spans

_TABLES = ("seasonal_catch", "fishing_mortality", "catch_se")
_SAME_TOTAL = 1e-3


class Schedule(NamedTuple):
    """Each field is by year, season and fishery."""

    catch: NDArray[np.float64]
    f: NDArray[np.float64]  # fixed or starting; NaN where none is given
    estimated: NDArray[np.bool_]

    @property
    def solved(self) -> NDArray[np.bool_]:
        return (self.catch > 0) & np.isnan(self.f) & ~self.estimated

    @property
    def fishes(self) -> NDArray[np.bool_]:
        return self.solved | self.estimated | (self.f > 0)


def by_step(settings: AgeSettings, tables: Tables, name: str, values: str | pd.Series) -> NDArray:
    """A column of a table by year, season and fishery, or NaN. A blank season stands for all."""
    catch = tables["catch"]
    result = np.full((len(catch), len(settings.model.seasons), catch.shape[1]), np.nan)
    if (table := tables.get(name)) is None:
        return result
    year, fishery = (
        catch.index.get_indexer(table["year"]),
        catch.columns.get_indexer(table["fleet"]),
    )
    season = table.reindex(columns=["season"])["season"].to_numpy(float)
    given = (table[values] if isinstance(values, str) else values).to_numpy(float)
    every = np.isnan(season)
    result[year[every], :, fishery[every]] = given[every, None]
    result[year[~every], season[~every].astype(int) - 1, fishery[~every]] = given[~every]
    return result


def schedule_of(settings: AgeSettings, tables: Tables) -> Schedule:
    yearly, by_name = tables["catch"], {fleet.name: fleet for fleet in settings.fleet}
    fleets, lengths = [by_name[name] for name in yearly], durations(settings.model.seasons)
    usual = np.transpose([fleet.season_shares or lengths for fleet in fleets])
    split = np.nan_to_num(by_step(settings, tables, "seasonal_catch", "catch"))
    split = np.where(split.any(axis=1, keepdims=True), split, usual)
    catch = yearly.to_numpy(float)[:, None] * (split / split.sum(axis=1, keepdims=True))
    estimated = (catch > 0) & [fleet.estimate_f for fleet in fleets]
    if (table := tables.get("fishing_mortality")) is not None:
        starts = table.reindex(columns=["use"])["use"] == "start"
        use = by_step(settings, tables, "fishing_mortality", starts)
        estimated = np.where(np.isnan(use), estimated, use == 1)
    return Schedule(catch, by_step(settings, tables, "fishing_mortality", "f"), estimated)


def schedule_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    count, catch, faults = len(settings.model.seasons), tables["catch"], []
    for fleet in settings.fleet:
        if fleet.season_shares is not None and len(fleet.season_shares) != count:
            faults.append(f"fleet.{fleet.name}.season_shares: give {count}, one for each season")
        if any(entry.season > count for entry in fleet.initial_seasons):
            faults.append(f"fleet.{fleet.name}.initial_seasons: the model has {count} season(s)")
    for name in (name for name in _TABLES if name in tables):
        table = tables[name]
        if outside := set(table["year"]) - set(catch.index):
            faults.append(
                f"data.{name}: has rows of {spans(outside)}, outside the catch years "
                f"{catch.index[0]}-{catch.index[-1]}; extend the catch, or remove those rows"
            )
        for fleet in set(table["fleet"]) - set(catch):
            faults.append(
                f"data.{name}: '{fleet}' has no column in data.catch; {suggestion(fleet, catch)}"
            )
        if "season" in table and (table["season"] > count).any():
            faults.append(f"data.{name}: has a season above {count}; correct it, or model.seasons")
    yield from faults
    if not faults and "fishing_mortality" in tables:
        schedule = schedule_of(settings, tables)
        beyond = (schedule.estimated & (schedule.f > (settings.fishing.max_f or 0))).any(
            axis=(1, 2)
        )
        if beyond.any():
            years = spans(catch.index[beyond])
            yield f"data.fishing_mortality: F starts above fishing.max_f in {years}; lower it"


def schedule_notices(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    if len(settings.model.seasons) == 1 and "seasonal_catch" not in tables:
        return
    yearly = tables["catch"]
    summed = np.nansum(by_step(settings, tables, "seasonal_catch", "catch"), axis=1)
    shared = {fleet.name for fleet in settings.fleet if fleet.season_shares}
    for name, total, given in zip(yearly, yearly.to_numpy().T, summed.T, strict=True):
        if name not in shared and (even := (total > 0) & (given == 0)).any():
            yield (
                f"The catch of '{name}' in {spans(yearly.index[even])} is spread evenly over the "
                "year. To change that, give season_shares or the table seasonal_catch."
            )
        if (unlike := (given > 0) & ~np.isclose(given, total, rtol=_SAME_TOTAL)).any():
            yield (
                f"The seasonal catches of '{name}' do not add up to data.catch in "
                f"{spans(yearly.index[unlike])}. They only split that total among the seasons."
            )
