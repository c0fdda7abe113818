"""When each observation was made, and the fish that its fleet met then.

An observation is a weighted mean over its *members*: the times of its super-period, or only its
own. A member is a weighted sum of *views*, each of one part of the catch in one season. The whole
of a year with seasons takes a view of each, and the discards are the selected less the retained.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayes_stock.age.history import History
from bayes_stock.age.layout import ALL_YEAR
from bayes_stock.age.periods import ByPeriod, distinct
from bayes_stock.age.processes.selectivity import RETAINED, SELECTED
from bayes_stock.age.terms import Positions, Tensor, data, positions
from bayes_stock.family.protocol import Array
from bayes_stock.scenario.age.forms import with_columns

_TIME = ["year", "season", "month", "part"]
_AGED = ["ageing_error", "min_length", "max_length"]
# One matrix product of all pairs is quicker than picking the pairs, up to this many times as many.
_PRODUCT_GAIN = 12


def summed(values: Tensor, target: Positions, count: int) -> Tensor:
    """Add the rows of `values` into `count` rows."""
    if len(target) == count == len(np.unique(target)):
        order = np.argsort(target)
        return values if (order == np.arange(count)).all() else values[positions("order", order)]
    zeros = pt.zeros((count, *tuple(values.shape)[1:]))
    return zeros[positions("sum_target", target)].inc(values)


def scaled(values: Tensor, factors: Tensor) -> Tensor:
    """Multiply each row by a number."""
    return values * factors.dimshuffle(0, *"x" * (values.ndim - 1))


def times_matrices(
    values: Tensor,
    case: Positions,
    matrix: Callable[[int], Tensor],
    factors: Tensor | None = None,
) -> Tensor:
    """Multiply each row by its case's matrix, which `matrix` gives from one of the case's rows.

    The result is multiplied by any `factors`. It is quickest with the rows in the order of cases.
    """
    order, parts = np.argsort(case, kind="stable"), []
    for rows in np.split(order, np.flatnonzero(np.diff(case[order])) + 1):
        together = rows[-1] - rows[0] == len(rows) - 1
        at = slice(int(rows[0]), int(rows[-1]) + 1) if together else positions("case_row", rows)
        product = values[at] @ matrix(int(rows[0]))
        parts.append(product if factors is None else product * factors[at])
    return summed(pt.concatenate(parts) if len(parts) > 1 else parts[0], order, len(order))


def _members(history: History, rows: pd.DataFrame) -> pd.DataFrame:
    own = with_columns(rows, ["fleet", *_TIME, *_AGED, "super_period"]).reset_index(drop=True)
    own = own.assign(row=own.index, share=1.0)
    pooled = own["super_period"] != ""
    if not pooled.any():
        return own
    given = history.scenario.tables["super_periods"]
    times = with_columns(given, ["name", *_TIME, *_AGED, "share"]).assign(
        part=given.get("part", "")
    )
    times = own[pooled].merge(times, left_on="super_period", right_on="name", suffixes=("_own", ""))
    share = times["share"].fillna(1.0)
    times = times.assign(
        month=times["month"].fillna(times["month_own"].where(times["season"].isna(), ALL_YEAR)),
        season=times["season"].fillna(times["season_own"].where(times["month"].isna())),
        **{c: times[c].where(times[c] != "", times[f"{c}_own"]) for c in ("part", "ageing_error")},
        **{c: times[c].fillna(times[f"{c}_own"]) for c in ("min_length", "max_length")},
        share=share / share.groupby(times["row"]).transform("sum"),
    )
    members = pd.concat([own[~pooled], times[own.columns]])
    return members.sort_values("row", kind="stable").reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Occasions:
    """The members and views of some rows. Fleets and years are positions."""

    history: History
    count: int  # of rows
    row: Positions  # this and the next three are by member
    aged: pd.DataFrame  # the ageing error, and the range of lengths
    member_year: Positions
    member_share: Array
    member: Positions  # this and the rest are by view
    fleet: Positions
    year: Positions
    season: Positions
    moment: Positions
    elapsed: Array
    part: Positions
    share: Array
    fishery: Positions  # whose rate of fishing multiplies the share, or -1

    @classmethod
    def of(cls, history: History, rows: pd.DataFrame, seasons: str = "catch") -> Self:
        """A year's `seasons` count by their "duration", or by the "catch" if the fleet has any.

        With "removed", each view is of the fish that were taken, and the views add up.
        """
        layout, members = history.layout, _members(history, rows)
        whole_year = ((members["month"] == ALL_YEAR) & members["season"].isna()).to_numpy()
        spans = np.where(whole_year, len(layout.seasons), 1)
        discarded = (members["part"] == "discarded").to_numpy()
        member = np.repeat(np.arange(len(members)), spans * (1 + discarded))
        taken_away, nth = np.divmod(
            np.arange(len(member)) - np.searchsorted(member, member), spans[member]
        )
        views = members.iloc[member]
        season = np.where(whole_year[member], nth, views["season"].fillna(1).to_numpy(int) - 1)
        timing = layout.timing(views["month"].to_numpy(float), season)
        year = views["year"].to_numpy(np.int64) - layout.years[0]

        fishery = pd.Index(layout.fisheries).get_indexer(pd.Index(views["fleet"]))
        caught = history.scenario.tables["catch"].to_numpy()[year, fishery] > 0
        by_rate = (seasons == "catch") & (spans[member] > 1) & (fishery >= 0) & caught
        by_rate |= seasons == "removed"
        duration = layout.durations[timing.season] / layout.durations.sum()
        return cls(
            history=history,
            count=len(rows),
            row=members["row"].to_numpy(np.int64),
            aged=members[_AGED],
            member_year=members["year"].to_numpy(np.int64) - layout.years[0],
            member_share=members["share"].to_numpy(float),
            member=member,
            fleet=layout.fleet_positions(views["fleet"]),
            year=year,
            season=timing.season,
            moment=timing.moment,
            elapsed=timing.elapsed,
            part=np.where((views["part"] == "retained") | (taken_away > 0), RETAINED, SELECTED),
            share=np.where(whole_year[member] & ~by_rate, duration, 1.0) * (1 - 2 * taken_away),
            fishery=np.where(by_rate, fishery, -1),
        )

    @property
    def step(self) -> Positions:
        return self.year * len(self.history.layout.seasons) + self.season

    @property
    def view_row(self) -> Positions:
        return self.row[self.member]

    def of_views(self, rows: pd.DataFrame, column: str) -> np.ndarray:
        return rows[column].to_numpy()[self.view_row]

    def shares(self) -> Tensor:
        """Of each view in its member."""
        shares, by_rate = data("view_share", self.share), self.fishery >= 0
        if not by_rate.any():
            return shares
        at = positions("rate_step", self.step), positions("rate_fishery", self.fishery * by_rate)
        return shares * pt.switch(
            data("by_rate", by_rate), self.history.population.fleet_rate[at], 1.0
        )

    def to_members(self, values: Tensor) -> Tensor:
        """From values by view."""
        return summed(scaled(values, self.shares()), self.member, len(self.row))

    def to_rows(self, values: Tensor) -> Tensor:
        """From values by member."""
        return summed(scaled(values, data("member_share", self.member_share)), self.row, self.count)

    def alive(self, catch: bool = False) -> ByPeriod:
        """For each view, the numbers by morph and age in its area, at its time or as a mean."""
        population, averaged = self.history.population, np.isnan(self.elapsed)
        layout = self.history.layout
        place = self.step * len(layout.areas) + layout.fleet_areas[self.fleet]
        numbers, mean_numbers, mortality = (
            values.reshape((-1, len(layout.morphs.sex), len(layout.ages)))
            for values in (population.numbers, population.mean_numbers, population.total_mortality)
        )
        first, row = distinct(averaged, place, np.nan_to_num(self.elapsed))
        timed, means, parts = first[~averaged[first]], first[averaged[first]], []
        if len(timed):
            step = positions("timed_step", place[timed])
            deaths = scaled(mortality[step], data("elapsed", -self.elapsed[timed]))
            parts.append(numbers[step] * pt.exp(deaths))
        if len(means):
            parts.append(mean_numbers[positions("mean_step", place[means])])
        table = pt.concatenate(parts) if len(parts) > 1 else parts[0]
        settled = layout.settled(self.moment[first])
        # The catch takes recruits from the start of their season, but no sample sees them so soon.
        return ByPeriod(table if catch or settled.all() else table * data("settled", settled), row)

    def selected(self, weighed: Any, *, catch: bool = False) -> Tensor:
        """For each view, the numbers or the weight of the fish in its part."""
        at = (self.part, self.fleet, self.year, self.moment, weighed)
        gear, alive = self.history.gear.at_age(*at, catch=catch), self.alive(catch)
        times, curves = alive.row.max() + 1, gear.row.max() + 1
        if times * curves > _PRODUCT_GAIN * len(gear.row):
            return (alive.at() * gear.at()).sum(axis=(1, 2))
        table = pt.flatten(alive.table, 2) @ pt.flatten(gear.table, 2).T
        return table[positions("time", alive.row), positions("curve", gear.row)]

    def size_moments(self, weighed: Any, powers: int) -> Tensor:
        """By view, power, morph and age: the sum over its fish of their size to that power."""
        history, layout = self.history, self.history.layout
        growth, weights = history.biology.growth, history.biology.sampled_weight
        by_length, by_age = history.selectivity.by_length, history.selectivity.by_age
        curve = (self.part, self.fleet, self.year)
        size = weighed * (1 + weights.row[self.year, self.season])
        first, case = distinct(self.moment, growth.period[self.year], by_length.row[curve], size)
        lengths = data("size_lengths", np.tile(layout.lengths, (1, len(layout.strains[0]), 1)))
        sizes = pt.concatenate([lengths, weights.table])[positions("size", size[first])]
        terms = [layout.sexes_to_strains(by_length.at(*(axis[first] for axis in curve)), 1)]
        for _ in range(powers - 1):
            terms.append(terms[-1] * sizes)
        at = self.year[first], self.moment[first]
        means = pt.stack([growth.mean_at_age(term, *at) for term in terms], axis=1)
        met = self.alive().at() * layout.sexes_to_morphs(by_age.at(*curve), 1)
        return met[:, None] * means[positions("size_case", case)]
