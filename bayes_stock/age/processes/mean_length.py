"""Mean length at age through the seasons. Once growth has changed, it follows each cohort."""

from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_stock.age.layout import Layout
from bayes_stock.age.parameters.values import Parameters
from bayes_stock.age.processes.growth_curves import CURVES, Curve, Values
from bayes_stock.age.terms import Positions, Tensor, data

_PLUS_GROUP_MORTALITY = 0.2
# How a length is found: on a line from the first bin's edge, from the young length, or by growing.
_LINEAR, _FROM_YOUNG, _GROWING = range(3)


def growth_periods(layout: Layout, parameters: Parameters) -> Positions:
    """By year: 0 until growth first changes, and after that a period for every year."""
    period = parameters.periods(parameters.under(*layout.sections("growth"))).row
    return np.cumsum(np.maximum.accumulate(period != period[0]))


class MeanLengths:
    """`plus_share` is, by year and morph, the share of the two oldest ages that is the older."""

    def __init__(
        self, settings: Any, layout: Layout, parameters: Parameters, plus_share: Tensor | None
    ) -> None:
        self._settings, self._layout, self._parameters = settings, layout, parameters
        self._plus_share = plus_share
        self.period = growth_periods(layout, parameters)
        self._years = np.unique(self.period, return_index=True)[1]
        moments = np.arange(len(layout.seasons) * layout.subseasons)
        self.age = np.maximum(layout.time_since_settlement(moments), 0.0)  # (moment, morph, age)
        self._way = self._ways()
        paces = parameters.under("growth.seasonal_log_k") or np.zeros(len(layout.seasons)).tolist()
        self._pace = pt.exp(parameters.take("seasonal_log_k", paces))
        self.values = self._values(self._years[:, None])  # by period
        self.curve = CURVES[settings.curve](settings, layout, self.values)

    def _ways(self) -> Positions:
        past = self.age > self._settings.young_age + 1e-12
        # Fish grow on from the start of a season only if they were past the young age before it.
        ends = past[self._layout.subseasons - 1 :: self._layout.subseasons].transpose(1, 2, 0)
        earlier = np.cumsum(ends.reshape(len(ends), -1), axis=1).reshape(ends.shape) - ends
        growing = np.repeat(earlier.transpose(2, 0, 1) > 0, self._layout.subseasons, axis=0)
        return np.where(past, np.where(growing, _GROWING, _FROM_YOUNG), _LINEAR)

    def _values(self, years: Any) -> Values:
        settings, layout = self._settings, self._layout

        def take(key: str) -> Tensor:
            return self._parameters.column(key, layout.by_morph("growth", key), years)

        k = k_at_age = take("k")
        for number, age in enumerate(settings.k_ages or ()):
            ages = {"younger": layout.ages >= max(age, 1), "older": layout.ages <= age}
            within = ages.get(settings.k_multiplies or "younger", layout.ages == age)
            multiplier = take(f"k_multipliers.{number}")
            k_at_age = k_at_age * (1 + data("has_k_multiplier", within) * (multiplier - 1))
        if settings.k_ages and settings.k_multiplies in (None, "younger"):
            k = k_at_age[..., -1:]
        shape = None if settings.shape is None else take("shape")
        year_length = (self._pace * data("season_length", layout.durations)).sum()
        return Values(take("length_young"), take("length_old"), k, k_at_age, shape, year_length)

    def _of_cohort(self, key: str, years: Any, before: float | None = None) -> Tensor:
        """By morph and age, a parameter as it was in the year of birth."""
        born = np.asarray(years)[..., None, None] - self._layout.ages
        paths = [f"growth.{key}"] if before is not None else self._layout.by_morph("growth", key)
        values = self._parameters.take(key, [[path] for path in paths], np.maximum(born, 0))
        if before is None:
            return values
        # As in Stock Synthesis, year classes from before growth first changes have no factor.
        plain = (born != 0) & (self.period[np.maximum(born, 0)] == 0)
        return pt.switch(data("born_before", plain), before, values)

    def _placed(
        self, curve: Curve, years: Any, start: Tensor, moment: int, elapsed: float, at: int
    ) -> Tensor:
        """Lengths `elapsed` years after a season's `start`, found in the ways of `moment`.

        `at` is the moment whose ages they then have.
        """
        settings, way, layout = self._settings, self._way[moment], self._layout
        season, age = moment // layout.subseasons, self.age[at % len(self.age)]
        if at == len(self.age):
            age = np.maximum(layout.time_since_settlement(0) + 1, 0.0)
        pace, young = self._pace[season], self._of_cohort("length_young", years)
        factor = (
            1.0 if settings.cohort_factor is None else self._of_cohort("cohort_factor", years, 1.0)
        )
        length = start
        if elapsed:
            gain = curve.grown(start, self.age[at if at == moment else 0], elapsed, pace) - start
            changed = self.period[years] > 0
            if changed.any():  # fish do not shrink
                guarded = _not_negative(start, gain, curve, factor, at == moment)
                if settings.curve == "cessation" and at != moment:  # whose gain is always positive
                    guarded = gain * factor
                gain = pt.switch(data("growth_changed", changed)[..., None, None], guarded, gain)
            length = start + gain
        if (fresh := curve.from_young(young, age, pace)) is not None:
            fresh = fresh if settings.cohort_factor is None else young + (fresh - young) * factor
            length = pt.switch(data("grows_from_young", way == _FROM_YOUNG), fresh, length)
        share = (
            np.minimum(age / settings.young_age, 1) if settings.young_age else np.ones(age.shape)
        )
        smallest = data("smallest_length", layout.length_edges[0])
        linear = smallest + data("linear_growth_share", share) * (young - smallest)
        keeps_growing = at != moment and fresh is None
        return (
            length
            if keeps_growing
            else pt.switch(data("grows_linearly", way == _LINEAR), linear, length)
        )

    @cached_property
    def _starts(self) -> list[Tensor]:
        """For each season, the lengths at its start by period."""
        layout, subseasons = self._layout, self._layout.subseasons
        by_period, length = [], None
        for period, year in enumerate(self._years):
            values = self._values(year)
            curve = CURVES[self._settings.curve](self._settings, layout, values)
            if length is None:
                length = self._equilibrium(curve, values)
            starts = [length]
            for season, duration in enumerate(layout.durations):
                first, end = season * subseasons, (season + 1) * subseasons
                start = self._placed(curve, year, starts[-1], first, 0.0, first)
                starts[-1:] = [start, self._placed(curve, year, start, end - 1, duration, end)]
            by_period.append(starts[:-1])
            length = starts[0] if period == 0 else self._aged(starts[-2], starts[-1], year)
        return [pt.stack(season) for season in zip(*by_period, strict=True)]

    def _equilibrium(self, curve: Curve, values: Values) -> Tensor:
        settings, ages = self._settings, self._layout.ages
        length = curve.equilibrium(self.age[0], self._way[0] == _GROWING)
        if settings.plus_group == "none":
            return length
        if settings.plus_group == "decay":
            years = np.arange(2 * ages[-1] + 1)
            weights = np.exp(-settings.plus_group_decay * years)
            left = pt.exp(-values.k * values.year_length * data("years_in_plus_group", years))
            left *= data("plus_group_weights", weights / weights.sum())
            share = 1 - left.sum(axis=-1, keepdims=True)
        else:
            share = np.average(ages / ages[-1], weights=np.exp(-_PLUS_GROUP_MORTALITY * ages))
        return length + data("is_plus_group", ages == ages[-1]) * (curve.asymptote - length) * share

    def _aged(self, start: Tensor, end: Tensor, year: int) -> Tensor:
        """The next year's first lengths, from those at the start and end of the last season."""
        oldest = start[:, -1]
        if self._settings.plus_group != "none":
            staying = oldest + (end[:, -1] - oldest) * _positive(end[:, -1] - start[:, -2])
            guess = np.exp(-_PLUS_GROUP_MORTALITY)
            share = guess if self._plus_share is None else self._plus_share[year]
            joining = end[:, -2]
            if self._settings.curve != "von-bertalanffy":
                # With these curves Stock Synthesis lets no fish join at less than the group's mean.
                joining = oldest + (joining - oldest) * _positive(joining - oldest)
            oldest = joining + share * (staying - joining)
        return pt.concatenate([start[:, :1], end[:, :-2], oldest[:, None]], axis=1)

    def at(self, moment: int) -> Tensor:
        """By period, morph and age."""
        season, part = divmod(moment, self._layout.subseasons)
        if not part:
            return self._starts[season]
        elapsed = self._layout.durations[season] * part / self._layout.subseasons
        return self._placed(self.curve, self._years, self._starts[season], moment, elapsed, moment)


def _positive(change: Tensor) -> Tensor:
    """A smooth step from 0 to 1."""
    return pt.sigmoid(200 * change / (1 + pt.abs(change)))


def _not_negative(start: Tensor, gain: Tensor, curve: Curve, factor: Any, within: bool) -> Tensor:
    # Over a whole season Stock Synthesis asks whether the fish is below the asymptote.
    return gain * factor * _positive(gain * factor if within else curve.asymptote - start)
