"""Curves of selectivity with no parameters, and those built of logistic functions.

The equations are those of Stock Synthesis (Methot and Wetzel 2013, appendix A; SS_selex.tpl).
"""

import math
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from bayes_stock.scenario.age.selectivity import roles
from bayes_stock.scenario.age.selectivity.bins import Bins
from bayes_stock.scenario.age.selectivity.curve import (
    Curve,
    Module,
    Offset,
    Values,
    place_prior,
    width_prior,
)
from bayes_stock.scenario.age.selectivity.modifiers import SELECTIVITY
from bayes_stock.scenario.documents import Document
from bayes_stock.scenario.domains import Name
from bayes_stock.scenario.schema import NonNegative, Word

_FLOOR = 1e-6


@SELECTIVITY.add("flat")
class Flat(Curve):
    """S = 1."""

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        return np.ones((1, len(bins)))


@SELECTIVITY.add("range")
class Range(Curve):
    """S = 1 from `first` to `last`."""

    first: NonNegative | None = None
    last: NonNegative | None = None

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        return np.ones((1, len(bins)))


@SELECTIVITY.add("mirror")
class Mirror(Curve):
    """Another fleet's curve in each year, with all that modifies it."""

    fleet: Name
    first: NonNegative | None = None
    last: NonNegative | None = None


class LogisticOffset(Offset):
    inflection: roles.Position = 0.0
    width: roles.Distance = 0.0
    scale: roles.Level = 1.0


@SELECTIVITY.add("logistic")
class Logistic(Curve):
    """S = 1 / (1 + 19^(-(x - inflection) / width))."""

    inflection: roles.Position = None
    width: roles.Width = None
    first: NonNegative | None = None
    offset: LogisticOffset | None = None

    @classmethod
    def defaults(cls, low: float, high: float) -> Document:
        return {"inflection": place_prior(low, high), "width": width_prior(low, high)}

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        return p.scale * xp.sigmoid(math.log(19) / p.width * (bins.points - p.inflection))


@SELECTIVITY.add("logistic-product")
class LogisticProduct(Curve):
    """S ∝ σ(s₁(x - i₁)) · σ(-s₂(x - i₂)), with σ the logistic function. Its highest value is 1."""

    ascending_inflection: roles.Position
    ascending_slope: roles.Slope
    descending_inflection: roles.Position
    descending_slope: roles.Slope
    descending_is_offset: bool = False
    first: NonNegative | None = None

    def mask(self, bins: Bins) -> NDArray[np.float64]:
        return np.ones(len(bins))

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        x, within = bins.points, bins.within(self.first, None)
        falls_at = (
            p.descending_inflection + float(self.descending_is_offset) * p.ascending_inflection
        )
        rising = xp.sigmoid(p.ascending_slope * (x - p.ascending_inflection))
        product = rising * xp.sigmoid(p.descending_slope * (falls_at - x))
        product = xp.where(within, product, 0.0) + _FLOOR * bins.is_length
        scaled = product / product.max(axis=1, keepdims=True)
        return scaled if bins.is_length else xp.where(within, scaled, _FLOOR)


@SELECTIVITY.add("exponential-logistic")
class ExponentialLogistic(Curve):
    """S = exp(γu) / (1 - γ + γ·exp(u)), with u = slope · (peak - x) and γ the `dome`."""

    slope: roles.Slope
    peak_fraction: roles.UsuallyFraction
    dome: roles.UsuallyFraction
    first: NonNegative | None = None

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        x = bins.points
        u = p.slope * (p.peak_fraction * (x[-1] - x[0]) + (x[0] - x))
        large = xp.maximum(u, 0.0)  # divided out, so that a steep curve cannot overflow
        below = (1 - p.dome) * xp.exp(-large) + p.dome * xp.exp(u - large)
        return xp.exp(p.dome * u - large) / below


@SELECTIVITY.add("double-logistic")
class DoubleLogistic(Curve):
    """A plateau between two limbs. Each limb is a logistic function, stretched to run from 0 to 1
    and raised to the power that keeps it at a half at its inflection.
    """

    peak: roles.Position
    start_level: roles.UsuallyFraction
    ascending_logit: roles.Logit
    ascending_slope: roles.Slope = None
    ascending_log_slope: roles.LogSlope = None
    end_logit: roles.Logit
    descending_logit: roles.Logit
    descending_slope: roles.Slope = None
    descending_log_slope: roles.LogSlope = None
    top_width: roles.Distance
    joins: Word[Literal["smooth", "sharp"]] = "smooth"
    ends_at: Word[Literal["last-bin", "oldest-fish"]] = "last-bin"
    first: NonNegative | None = None

    @model_validator(mode="after")
    def _check_slopes(self) -> Self:
        for limb in ("ascending", "descending"):
            keys = f"{limb}_slope", f"{limb}_log_slope"
            if sum(getattr(self, key) is not None for key in keys) != 1:
                raise ValueError(f"give one of {keys[0]} and {keys[1]}")
        return self

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        x, sharp = bins.points, self.joins == "sharp"
        end = bins.oldest() if self.ends_at == "oldest-fish" else x[-1]
        top_end, end_level = p.peak + p.top_width, xp.sigmoid(p.end_logit)
        # These margins keep the base of the power above 0.
        under, over = (1e-7 if sharp else 1e-4), (1e-4 if bins.is_length else 1e-5)

        def limb(name: str, start: Any, stop: Any, margin: float) -> Values:
            slope = getattr(p, f"{name}_slope")
            slope = xp.exp(getattr(p, f"{name}_log_slope")) if slope is None else slope
            middle = start + xp.sigmoid(getattr(p, f"{name}_logit")) * (stop - start)
            low = xp.sigmoid(slope * (start - middle)) * (1 - margin)
            rise = xp.sigmoid(slope * (stop - middle)) * (1 + over) - low
            power = math.log(0.5) / xp.log((0.5 - low) / rise)
            return xp.abs((xp.sigmoid(slope * (x - middle)) - low) / rise) ** power

        rising = limb("ascending", bins.edges[0], p.peak, under)
        up = p.start_level + (1 - p.start_level) * rising
        down = 1 + (end_level - 1) * limb("descending", top_end, end, 1e-4)
        if sharp:
            return xp.where(p.peak >= x + bins.step, up, xp.where(top_end < x, down, 1.0))

        def joined(before: Values, at: Any, after: Values) -> Values:
            steepness = 10.0 if bins.is_length else 30.0
            past = steepness * (x - at)
            return before * xp.sigmoid(-past) + after * xp.sigmoid(past)

        curve = joined(joined(up, p.peak, 1.0), top_end, down)
        return joined(curve, end, end_level) if bins.is_length else curve
