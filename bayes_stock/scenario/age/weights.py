"""The table of empirical weights and fecundity at age, as whole arrays."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_stock.errors import InputError
from bayes_stock.scenario.age.seasons import season_of
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.documents import Tables
from bayes_stock.tables.wording import spans

_HEADER = ("year", "season", "sex", "pattern", "settlement", "kind", "fleet")


class GivenWeights(NamedTuple):
    """Each array ends in axes of sexes, growth patterns, times of settlement and ages."""

    start: NDArray[np.float64]  # (year,) on 1 January
    catch: NDArray[np.float64]  # (fleet, year, season)
    fecundity: NDArray[np.float64] | None  # (year,)
    spawning: NDArray[np.float64] | None  # (year,) at the start of that season, if males count


def given_weights(settings: AgeSettings, tables: Tables) -> GivenWeights | None:
    """A blank season, sex, pattern, settlement or fleet stands for all that no other row names."""
    if (table := tables.get("weight_at_age")) is None:
        return None
    model, years, names = settings.model, tables["catch"].index, [f.name for f in settings.fleet]
    ages = [column for column in table if column not in _HEADER]
    if [float(age) for age in ages] != list(range(len(ages))) or len(ages) > model.max_age + 1:
        raise InputError(
            f"data.weight_at_age: head its columns with the ages from 0 to {model.max_age}; "
            "the last column also serves any older ages"
        )
    shape: tuple[int, ...] = (len(years), len(model.seasons), model.sexes or 1)
    shape += (len(settings.patterns), len(model.timings))
    values = table[ages].to_numpy(float)[:, np.minimum(np.arange(model.max_age + 1), len(ages) - 1)]
    header = table.reindex(columns=list(_HEADER))
    sex = header["sex"].map({"female": 1, "male": 2})
    numbers = {name: i + 1 for i, name in enumerate(settings.patterns)} | {"": np.nan}
    pattern = header["pattern"].astype("str").fillna("").map(lambda name: numbers.get(name, 0))
    places = np.column_stack(
        [header["year"] - years[0] + 1, header["season"], sex, pattern, header["settlement"]]
    )
    places = places.astype(float)
    if (places[:, 1:] > shape[1:]).any() or (places[:, 1:] < 1).any():
        raise InputError(
            "data.weight_at_age: names a season, sex, pattern or settlement that the model lacks"
        )
    inside = (places[:, 0] >= 1) & (places[:, 0] <= len(years))
    kind, fleet = header["kind"], header["fleet"].astype("str").fillna("")

    def filled(rows: pd.Series, under: NDArray[np.float64] | None = None) -> NDArray[np.float64]:
        result = np.full((*shape, model.max_age + 1), np.nan) if under is None else under.copy()
        chosen = np.flatnonzero(rows & inside)
        for row in chosen[np.argsort(np.isfinite(places[chosen]).sum(axis=1), kind="stable")]:
            at = tuple(slice(None) if np.isnan(p) else int(p) - 1 for p in places[row])
            result[at] = values[row]
        return result

    def whole(array: NDArray[np.float64], what: str) -> NDArray[np.float64]:
        if (absent := np.isnan(array).reshape(len(years), -1).any(axis=1)).any():
            raise InputError(
                f"data.weight_at_age: has no row of {what} for {spans(years[absent])}, or none "
                "for one of their seasons, sexes, patterns or settlements; add them"
            )
        return array

    common = filled((kind == "catch") & (fleet == ""), filled(kind == "middle"))
    catch = [
        whole(
            filled((kind == "catch") & (fleet == n), common), f"kind 'middle', or 'catch' of '{n}',"
        )
        for n in names
    ]
    fecundity, spawning, season = None, None, season_of(model.seasons, model.spawning_month)[0]
    if (kind == "fecundity").any():
        by_sex = filled(kind == "fecundity")[:, season]
        by_sex[:, 1:] = 0.0
        fecundity = whole(by_sex, "kind 'fecundity'")
    start = filled(kind == "start")
    if settings.sex_change and settings.sex_change.male_spawning_share:
        spawning = whole(start[:, season], "kind 'start' in the season of spawning")
    return GivenWeights(whole(start[:, 0], "kind 'start'"), np.array(catch), fecundity, spawning)
