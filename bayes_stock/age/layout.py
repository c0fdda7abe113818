"""The model's dimensions: years and seasons, groups of fish, ages, and length bins.

A step is one season of one year. A moment is the start of one subseason, counted through the year.
A strain is one sex of one growth pattern. A morph is fish that share their biology: one platoon of
one strain, from one time of settlement. A group is one morph in one area. Biology and selectivity
are by morph, and numbers are by group, with the areas outermost.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bayes_stock.age.terms import Positions, Tensor
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age import AgeSettings
from bayes_stock.scenario.age import seasons as calendar

ALL_YEAR = 0.0  # the month of an observation that is a mean over its season


def bin_midpoints(edges: ArrayLike) -> Array:
    """From lower edges; the last bin is as wide as the one before it."""
    edges = np.asarray(edges, dtype=float)
    widths = np.diff(edges) if len(edges) > 1 else np.ones(1)
    return edges + np.append(widths, widths[-1])[: len(edges)] / 2


class Groups(NamedTuple):
    """Each field is by group, or by morph."""

    area: Positions
    sex: Positions
    pattern: Positions
    settlement: Positions  # among the distinct times of settlement
    platoon: Positions  # counted from the middle one
    season: Positions  # in which its recruits enter
    age: Positions  # at which they do
    lag: Positions  # calendar years from spawning until then
    time_of_year: Array  # at which they are counted
    time_in_season: Array  # the same, in years since the season began


def _morphs(settings: AgeSettings) -> Groups:
    model, rows = settings.model, []
    reach = len(settings.platoons.shares) // 2 if settings.platoons else 0
    settled = {(entry.month, entry.age, entry.pattern) for entry in model.settlements}
    for sex, (pattern, name), (number, (month, age)) in product(
        range(model.sexes or 1), enumerate(settings.patterns), enumerate(model.timings)
    ):
        if settled and settled.isdisjoint([(month, age, name), (month, age, None)]):
            continue
        season, elapsed = calendar.season_of(model.seasons, month)
        lag = max(age or 0, int(month < model.spawning_month))
        timing = (season, age, lag, calendar.time_of_month(model.seasons, month), elapsed)
        rows += [(0, sex, pattern, number, i, *timing) for i in range(-reach, reach + 1)]
    return Groups(*map(np.array, zip(*rows, strict=True)))


def _spread(values: Tensor, index: Positions, axis: int) -> Tensor:
    return values if len(index) == index.max() + 1 else values.take(index, axis=axis)


class Timing(NamedTuple):
    """When observations were made. `elapsed` is the share of the season, or NaN for its mean."""

    season: Positions
    moment: Positions
    elapsed: Array


@dataclass(frozen=True, eq=False)
class Layout:
    """The axes of the model's arrays. `fleets` includes surveys; `fisheries` have catches."""

    years: Positions
    last_observed_year: int
    seasons: tuple[float, ...]  # in months
    subseasons: int
    spawning_month: float
    sexes: tuple[str, ...]
    areas: tuple[str, ...]
    patterns: tuple[str, ...]
    morphs: Groups
    ages: Positions
    length_edges: Array
    fleets: tuple[str, ...]
    fisheries: tuple[str, ...]
    fleet_areas: Positions  # 0 for a fleet that meets no fish

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        settings, years = scenario.settings, scenario.years.to_numpy(np.int64)
        model, last = settings.model, settings.fitting.last_observed_year
        edges = np.array(model.length_bins, dtype=float)
        edges[0] = edges[0] or 0.001  # as in Stock Synthesis, whose bins must have a logarithm
        areas = settings.areas
        return cls(
            years=years,
            last_observed_year=int(years[-1]) if last is None else last,
            seasons=model.seasons,
            subseasons=model.subseasons,
            spawning_month=model.spawning_month,
            sexes=("female", "male") if model.sexes == 2 else ("pooled",),
            areas=areas,
            patterns=settings.patterns,
            morphs=_morphs(settings),
            ages=np.arange(model.max_age + 1),
            length_edges=edges,
            fleets=tuple(fleet.name for fleet in settings.fleet),
            fisheries=tuple(scenario.tables["catch"].columns),
            fleet_areas=np.array([areas.index(f.area or areas[0]) for f in settings.fleet]),
        )

    @cached_property
    def groups(self) -> Groups:
        tiled = Groups._make(np.tile(field, len(self.areas)) for field in self.morphs)
        return tiled._replace(area=np.repeat(np.arange(len(self.areas)), len(self.morphs.sex)))

    @property
    def morph_strains(self) -> Positions:
        return self.morphs.sex * len(self.patterns) + self.morphs.pattern

    @property
    def strains(self) -> tuple[Positions, Positions]:
        """The sex and the pattern of each."""
        return np.divmod(np.arange(len(self.sexes) * len(self.patterns)), len(self.patterns))

    @cached_property
    def lengths(self) -> Array:
        """The midpoints of the length bins, at which weight and selectivity are taken."""
        return bin_midpoints(self.length_edges)

    @cached_property
    def durations(self) -> Array:
        """Of the seasons, in years."""
        return calendar.durations(self.seasons)

    @property
    def season_starts(self) -> Array:
        return np.cumsum(self.durations) - self.durations

    @property
    def morph_names(self) -> list[str]:
        morphs = self.morphs
        parts = [[self.sexes[sex] for sex in morphs.sex]]
        if len(self.patterns) > 1:
            parts.append([self.patterns[pattern] for pattern in morphs.pattern])
        for word, numbers in (("settlement", morphs.settlement), ("platoon", morphs.platoon)):
            if numbers.any():
                parts.append([f"{word} {number - numbers.min() + 1}" for number in numbers])
        return [", ".join(words) for words in zip(*parts, strict=True)]

    @property
    def group_names(self) -> list[str]:
        if len(self.areas) == 1:
            return self.morph_names
        return [f"{area}: {morph}" for area in self.areas for morph in self.morph_names]

    @property
    def spawning(self) -> tuple[int, float]:
        """The season of spawning, and the years since its start."""
        return calendar.season_of(self.seasons, self.spawning_month)

    @property
    def spawning_moment(self) -> int:
        season, elapsed = self.spawning
        return int(self._moment(np.array(season), np.array(elapsed / self.durations[season])))

    def mid_season(self, season: ArrayLike) -> Positions:
        """The moment whose lengths at age hold for the season's catch."""
        return np.asarray(season) * self.subseasons + self.subseasons // 2

    def timing(self, month: ArrayLike, season: ArrayLike = 0) -> Timing:
        """`season`, counted from 0, is read only where the month is `ALL_YEAR`."""
        month, season = np.broadcast_arrays(np.asarray(month, dtype=float), season)
        averaged = month == ALL_YEAR
        time = calendar.time_of_month(self.seasons, month) * self.durations.sum()
        holding = np.searchsorted(self.season_starts, time + 1e-9, side="right") - 1
        season = np.where(averaged, season, holding).astype(np.int64)
        elapsed = np.maximum(time - self.season_starts[season], 0) / self.durations[season]
        moment = self._moment(season, np.where(averaged, 0.5, elapsed))
        return Timing(season, moment, np.where(averaged, np.nan, elapsed))

    def _moment(self, season: Positions, elapsed: Array) -> Positions:
        part = np.floor((elapsed + 1e-9 / self.durations[season]) * self.subseasons)
        return season * self.subseasons + np.minimum(part, self.subseasons - 1).astype(np.int64)

    def step(self, year: ArrayLike, season: ArrayLike) -> Positions:
        """From calendar years, and seasons counted from 0."""
        return (np.asarray(year, dtype=np.int64) - self.years[0]) * len(self.seasons) + season

    def time_since_settlement(self, moment: ArrayLike) -> Array:
        """By moment, morph and age, in the model's years; negative before the fish settle."""
        season, part = np.divmod(np.asarray(moment), self.subseasons)
        into = self.season_starts[season] + part / self.subseasons * self.durations[season]
        settles = self.morphs.time_of_year + self.morphs.age
        return self.ages - settles[:, None] + (into / self.durations.sum())[..., None, None]

    def settled(self, moment: ArrayLike) -> Array:
        """By moment, morph and age, 1 where there are fish to observe."""
        return (self.time_since_settlement(moment) > -1e-9).astype(float)

    def fleet_positions(self, names: ArrayLike) -> Positions:
        position = {name: i for i, name in enumerate(self.fleets)}
        return np.array([position[name] for name in np.asarray(names)], dtype=np.int64)

    def sections(self, *tables: str) -> list[str]:
        """The paths of some parts of the biology, for each growth pattern in turn."""
        prefixes = ["", *(f"growth_pattern.{name}." for name in self.patterns[1:])]
        return [prefix + table for prefix in prefixes for table in tables]

    def by_strain(self, table: str, key: str) -> list[str]:
        """The paths of a biological parameter. Males take a female's maturity and fecundity."""
        sections, sexed = self.sections(table), table not in ("maturity", "fecundity")
        pairs = zip(*self.strains, strict=True)
        return [f"{sections[pattern]}.{'male.' * int(sex * sexed)}{key}" for sex, pattern in pairs]

    def by_morph(self, table: str, key: str) -> list[str]:
        paths = self.by_strain(table, key)
        return [paths[strain] for strain in self.morph_strains]

    def sexes_to_strains(self, values: Tensor, axis: int) -> Tensor:
        return _spread(values, self.strains[0], axis)

    def sexes_to_morphs(self, values: Tensor, axis: int) -> Tensor:
        return _spread(values, self.morphs.sex, axis)

    def strains_to_morphs(self, values: Tensor, axis: int) -> Tensor:
        return _spread(values, self.morph_strains, axis)

    def to_sexes(self, values: Tensor, axis: int) -> Tensor:
        """Sum an axis of morphs, which are in the order of sexes, into one of sexes."""
        if len(self.morphs.sex) == len(self.sexes):
            return values
        return _split(values, axis, len(self.sexes)).sum(axis % values.ndim + 1)

    def by_area(self, values: Tensor, axis: int) -> Tensor:
        """Split an axis of groups into one of areas and one of morphs."""
        return _split(values, axis, len(self.areas))

    def to_morphs(self, values: Tensor, axis: int) -> Tensor:
        """Sum an axis of groups over the areas."""
        return self.by_area(values, axis).sum(axis % values.ndim) if self.areas[1:] else values


def _split(values: Tensor, axis: int, count: int) -> Tensor:
    axis, shape = axis % values.ndim, tuple(values.shape)
    return values.reshape((*shape[:axis], count, -1, *shape[axis + 1 :]))
