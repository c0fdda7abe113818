"""The growth curves: length in equilibrium, and how it changes within a season.

The equations are those of Stock Synthesis (Methot and Wetzel 2013, appendix A). Arrays end in axes
of morphs and ages, and may start with one of years.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
import pytensor.tensor as pt

from bayes_stock.age.layout import Layout
from bayes_stock.age.terms import Tensor, data
from bayes_stock.family.protocol import Array


class Values(NamedTuple):
    """A curve's parameters. `k` is that of the oldest fish, and `k_at_age` has every age's."""

    young: Tensor
    old: Tensor
    k: Tensor
    k_at_age: Tensor
    shape: Tensor | None
    year_length: Tensor  # the sum over seasons of each one's duration, times its multiplier of k


class Curve(Protocol):
    """An `age` is the time since settlement. `pace` is the season's multiplier of k."""

    asymptote: Tensor

    def __init__(self, settings: Any, layout: Layout, values: Values) -> None: ...

    def equilibrium(self, age: Array, on_curve: np.ndarray) -> Tensor:
        """On 1 January, if these parameters had always held."""

    def from_young(self, young: Tensor, age: Array, pace: Tensor) -> Tensor | None:
        """The length of fish that have just passed the young age, at which they were `young`."""

    def grown(self, length: Tensor, age: Array, years: float, pace: Tensor) -> Tensor:
        """The length after some part of a year."""


class VonBertalanffy:
    """With a shape, Richards's curve, which is von Bertalanffy's for a power of length."""

    def __init__(self, settings: Any, layout: Layout, values: Values) -> None:
        self._settings, self._layout, self._values = settings, layout, values
        span = self._raised(values.old) - self._raised(values.young)
        if settings.old_age is not None:
            years = data("growth_years", settings.old_age - settings.young_age)
            span /= -pt.expm1(-values.k * values.year_length * years)
        self._limit = self._raised(values.young) + span
        self.asymptote = self._lowered(self._limit)

    def _raised(self, length: Tensor) -> Tensor:
        return length if self._values.shape is None else length**self._values.shape

    def _lowered(self, power: Tensor) -> Tensor:
        return power if self._values.shape is None else power ** (1 / self._values.shape)

    def _towards_limit(self, length: Tensor, exponent: Tensor) -> Tensor:
        return self._lowered(self._limit + (self._raised(length) - self._limit) * pt.exp(-exponent))

    def equilibrium(self, age: Array, on_curve: np.ndarray) -> Tensor:
        values, elapsed = self._values, age - self._settings.young_age
        if not self._settings.k_ages:
            exponent = values.k * data("years_of_growth", np.maximum(elapsed, 0.0))
        else:
            spent = data("years_at_each_k", _years_at_each_age(elapsed, on_curve))
            exponent = (spent * values.k_at_age[..., None, :]).sum(axis=-1)
        return self._towards_limit(values.young, exponent * values.year_length)

    def from_young(self, young: Tensor, age: Array, pace: Tensor) -> Tensor:
        elapsed = np.maximum(age - self._settings.young_age, 0.0) * self._layout.durations.sum()
        young = young if self._values.shape is None else self._values.young
        return self._towards_limit(
            young, self._values.k_at_age * pace * data("past_young", elapsed)
        )

    def grown(self, length: Tensor, age: Array, years: float, pace: Tensor) -> Tensor:
        return self._towards_limit(length, self._values.k_at_age * pace * years)


def _years_at_each_age(elapsed: Array, on_curve: np.ndarray) -> Array:
    """By morph, age and earlier age: how long the fish have grown at that earlier age's k."""
    spent = np.zeros((*elapsed.shape, elapsed.shape[1]))
    for morph, age in np.ndindex(elapsed.shape):
        if on_curve[morph, age]:
            spent[morph, age] = spent[morph, age - 1]
        spent[morph, age, max(age - 1, 0)] += 1.0 if on_curve[morph, age] else elapsed[morph, age]
    return spent


class Cessation:
    """Growth at a steady rate k that then stops (Maunder et al. 2018, Mar. Biol. 165)."""

    def __init__(self, settings: Any, layout: Layout, values: Values) -> None:
        self._values, self.asymptote = values, values.old
        self._rate = values.k * values.year_length
        exponent = (values.old - values.young) * values.shape / self._rate
        self._midpoint = (exponent + pt.log(-pt.expm1(-exponent))) / values.shape

    def _at(self, age: Array) -> Tensor:
        """The length gained since age 0, for a rate of 1."""
        shape: Tensor = self._values.shape
        years = data("cessation_age", age)
        lost = pt.softplus(shape * (years - self._midpoint)) - pt.softplus(-shape * self._midpoint)
        return years - lost / shape

    def equilibrium(self, age: Array, on_curve: np.ndarray) -> Tensor:
        return self._values.young + self._rate * self._at(age)

    def from_young(self, young: Tensor, age: Array, pace: Tensor) -> None:
        """This curve has no young age, so all fish grow on from the start of the season."""

    def grown(self, length: Tensor, age: Array, years: float, pace: Tensor) -> Tensor:
        return length + self._rate * (self._at(age + 1) - self._at(age)) * years


CURVES: dict[str, type[Curve]] = {
    "von-bertalanffy": VonBertalanffy,
    "richards": VonBertalanffy,
    "cessation": Cessation,
}
