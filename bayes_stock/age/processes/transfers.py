"""The shares of the fish that move, or change their sex, at the end of a season.

The equations are those of Stock Synthesis (Methot and Wetzel 2013, appendix A).
"""

import numpy as np
import pytensor.tensor as pt

from bayes_stock.age.dynamics.routes import open_ways
from bayes_stock.age.dynamics.simulate import Transfers
from bayes_stock.age.dynamics.types import Rules
from bayes_stock.age.layout import Layout
from bayes_stock.age.parameters.values import Key, Parameters
from bayes_stock.age.periods import ByPeriod
from bayes_stock.age.terms import Positions, Tensor, data, positions
from bayes_stock.scenario.age import AgeSettings
from bayes_stock.scenario.age.structure import covered


def build_transfers(
    settings: AgeSettings, layout: Layout, parameters: Parameters, rules: Rules
) -> Transfers | None:
    (source, target), groups, ages = rules.routes, rules.groups, layout.ages
    if not len(source):
        return None
    years, period = parameters.periods(parameters.under("movement", "sex_change"))
    ways = open_ways(settings)
    way = (np.cumsum(ways) - 1).reshape(ways.shape)
    way = way[groups.pattern[source], groups.area[source], groups.area[target]]
    moving = movement(settings, layout, parameters, years)[:, :, positions("route_way", way)]
    chance = sex_change(settings, layout, parameters, years)
    changes = groups.sex[source] != groups.sex[target]
    may_change = np.isin(source, source[changes])

    def with_sex(chance: Tensor) -> Tensor:
        if not changes.any():
            return moving
        sign = data("change_sign", (2 * changes - 1) * may_change)[:, None]
        return moving * (data("keeps_sex", ~changes)[:, None] + sign * chance[:, :, None])

    if settings.model.conventions == "stock-synthesis":
        # Its years take the chance of the age before, and change no fish of the plus group.
        stepped = chance[..., positions("age_before", np.maximum(ages - 1, 0))]
        stepped *= data("changes_sex", (ages > 0) & (ages < ages[-1]))
        return Transfers(ByPeriod(with_sex(chance), period), ByPeriod(with_sex(stepped), period))
    # Recruits stay where they settle until they have spent a season there.
    seasons = np.arange(len(layout.seasons))[:, None, None]
    arriving = (seasons + 1) % len(seasons) == groups.season[source, None]
    arriving = arriving & (ages == groups.age[source, None])
    stays = data("route_stays", source == target)[:, None]
    by_next_age = pt.switch(data("just_settled", arriving), stays, with_sex(chance))
    next_age = np.minimum(ages + (seasons == seasons[-1]), ages[-1])
    at = np.broadcast_arrays(seasons, np.arange(len(source))[:, None], next_age)
    by_age = by_next_age[(slice(None), *(positions("next_age", axis) for axis in at))]
    return Transfers(ByPeriod(by_age, period), ByPeriod(by_next_age, period))


def movement(
    settings: AgeSettings, layout: Layout, parameters: Parameters, years: Positions
) -> Tensor:
    """By year, season, open way and age: the share of the fish of its origin that go that way."""
    ways, seasons, ages = open_ways(settings), len(layout.seasons), layout.ages
    pattern, origin, destination = np.nonzero(ways)
    keys = np.full((2, seasons, len(origin)), 0.0, dtype=object)
    progress = np.zeros((seasons, len(origin), len(ages)))
    scale = progress + (origin == destination)[:, None]
    for move in settings.movement or ():
        start, end = layout.areas.index(move.origin), layout.areas.index(move.destination)
        own = np.isin(pattern, covered(move.pattern, layout.patterns))
        own &= (origin == start) & (destination == end)
        young: Key = f"movement.{move.name}.log_odds"
        for season in [move.season - 1] if move.season else range(seasons):
            keys[:, season, own] = [[young], [f"{young}_old" if move.ages else young]]
            if move.ages:
                first, last = move.ages
                progress[season, own] = np.clip((ages - first) / max(last - first, 1e-9), 0, 1)
            if start != end:  # fewer fish leave in a short season
                share = layout.durations[season] / layout.durations.sum()
                scale[season, own] = share * (ages >= move.first_age)
    at_young, at_old = (
        parameters.column("log_odds", k.tolist(), years[:, None, None]) for k in keys
    )
    logs = at_young + data("movement_progress", progress) * (at_old - at_young)
    odds = data("movement_scale", scale) * pt.exp(logs)
    start_of = positions("way_origin", pattern * len(layout.areas) + origin)
    totals = data("no_odds", np.zeros((len(years), seasons, ways[..., 0].size, len(ages))))
    return odds / totals[:, :, start_of].inc(odds)[:, :, start_of]


def sex_change(
    settings: AgeSettings, layout: Layout, parameters: Parameters, years: Positions
) -> Tensor:
    """By year, season and age, the chance of changing sex. It rises from 0 as a normal ogive."""
    change, seasons = settings.sex_change, np.arange(len(layout.seasons))[:, None] + 1
    if change is None:
        return data("no_sex_change", np.zeros((len(years), len(seasons), len(layout.ages))))
    midpoint, sd, maximum = (
        parameters.take(key, f"sex_change.{key}", years)[:, None, None]
        for key in ("midpoint", "sd", "maximum")
    )
    ogive = pt.erfc((midpoint - data("sex_change_ages", layout.ages)) / (sd * np.sqrt(2)))
    risen = ogive - ogive[..., :1]
    acts = (layout.ages >= change.first_age) & (seasons == (change.season or seasons))
    return data("sex_changes", acts) * maximum * risen / (risen[..., -1:] + 1e-100)
