"""Curves of selectivity whose limbs are halves of normal curves.

The equations are those of Stock Synthesis (Methot and Wetzel 2013, appendix A; SS_selex.tpl).
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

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
    normal,
    place_prior,
)
from bayes_stock.scenario.age.selectivity.modifiers import SELECTIVITY
from bayes_stock.scenario.documents import Document
from bayes_stock.scenario.schema import NonNegative

_FLOOR = 1e-6


def _dome_priors(low: float, high: float) -> Document:
    return {
        "peak": place_prior(low, high),
        "top_logit": normal(-3, 2),
        "ascending_log_width": normal(2 * math.log((high - low) / 6), 2),
        "descending_log_width": normal(2 * math.log((high - low) / 3), 2),
    }


class DoubleNormalOffset(Offset):
    peak: roles.Position = 0.0
    ascending: roles.LogWidth = 0.0
    descending: roles.LogWidth = 0.0
    end: roles.Logit = 0.0
    scale: roles.Level = 1.0

    renamed: ClassVar[Mapping[str, str]] = {
        "ascending": "ascending_log_width",
        "descending": "descending_log_width",
        "end": "end_logit",
    }


@SELECTIVITY.add("double-normal")
class DoubleNormal(Curve):
    """S = up · (1 - j₁) + j₁ · (1 - j₂ + j₂ · down): two half normals and a plateau, with smooth
    steps j between them. A limb that has a level is stretched to pass through it at its end.
    """

    peak: roles.Position = None
    top_logit: roles.Logit = None
    ascending_log_width: roles.LogWidth = None
    descending_log_width: roles.LogWidth = None
    start_logit: roles.Logit = None
    end_logit: roles.Logit = None
    end_level: roles.UsuallyFraction = None
    first: NonNegative | None = None
    last: NonNegative | None = None
    floor: NonNegative | None = None
    unscaled_end: bool = False
    free_below: float | None = None  # lets a block of years do without a limb's level
    offset: DoubleNormalOffset | None = None

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.end_level is not None and (self.end_logit is not None or self.offset):
            raise ValueError(
                "end_level cannot be used together with end_logit or an offset; keep one"
            )
        if self.floor is not None and self.first is None:
            raise ValueError(
                "floor is the selectivity below the key `first`; give first, or remove floor"
            )
        return self

    @classmethod
    def defaults(cls, low: float, high: float) -> Document:
        return _dome_priors(low, high)

    def mask(self, bins: Bins) -> NDArray[np.float64]:
        return np.ones(len(bins))

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        span, start = bins.span(self.first, self.last), bins.first_observed
        # Outside these bins the curve is only carried on.
        lowest = min(start, span[-1]) if self.first is None else span[0]
        x = bins.points[lowest : span.stop]
        narrowest = p.peak + bins.step
        top_end = narrowest + (0.99 * x[-1] - narrowest) * xp.sigmoid(p.top_logit)

        def drop(centre: Values, log_width: Values, end: float, given: Any, level: Any) -> Values:
            """How far a limb is below the plateau, times the step that joins the two."""
            distance, rate = x - centre, -xp.exp(-log_width)
            depth = -p.scale
            if given is not None:
                stretched = (p.scale - level) / xp.expm1(rate * (end - centre) ** 2)
                free = self.free_below
                depth = stretched if free is None else xp.where(given < free, depth, stretched)
            return depth * xp.expm1(rate * distance**2), distance / (1 + xp.abs(distance))

        start_level = None if p.start_logit is None else xp.sigmoid(p.start_logit)
        end_given = end_level = p.end_level
        if p.end_logit is not None:
            end_given, end_level = p.end_logit, xp.sigmoid(p.end_logit)
            end_level *= p.scale if bins.is_length and not self.unscaled_end else 1.0
        up, past_peak = drop(
            p.peak, p.ascending_log_width, bins.points[start], p.start_logit, start_level
        )
        down, past_top = drop(top_end, p.descending_log_width, x[-1], end_given, end_level)
        rising, falling = p.scale - up, p.scale - xp.sigmoid(20 * past_top) * down
        curve = rising + xp.sigmoid(20 * past_peak) * (falling - rising)

        every = np.arange(len(bins))
        curve = curve[:, np.clip(every - lowest, 0, len(x) - 1)]
        if self.first is not None:
            return xp.where(every >= lowest, curve, _FLOOR if self.floor is None else self.floor)
        # Below the first bin of the data it falls with the square of length.
        return curve * np.minimum(bins.points / x[0], 1) ** 2 if lowest else curve


@SELECTIVITY.add("sharp-double-normal")
class SharpDoubleNormal(Curve):
    """Two half normals that meet a plateau with no smoothing between them."""

    peak: roles.Position = None
    top_logit: roles.Logit = None
    ascending_log_width: roles.LogWidth = None
    descending_log_width: roles.LogWidth = None
    first: NonNegative | None = None

    @classmethod
    def defaults(cls, low: float, high: float) -> Document:
        return _dome_priors(low, high)

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        x = bins.points
        top_end = p.peak + (0.99 * bins.edges[-1] - p.peak) * xp.sigmoid(p.top_logit)
        rising = (x - p.peak) ** 2 * -xp.exp(-p.ascending_log_width)
        falling = xp.maximum(x - top_end, 0.0) ** 2 * -xp.exp(-p.descending_log_width)
        return xp.exp(xp.where(p.peak > x, rising, falling))


@SELECTIVITY.add("half-normal")
class HalfNormal(Curve):
    """S = exp(-(x - peak)² / exp(w)) below the peak and 1 above, with peak = x_last · σ(logit)."""

    peak_logit: roles.Logit
    ascending_log_width: roles.LogWidth
    first: NonNegative | None = None

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        short = xp.maximum(bins.points[-1] * xp.sigmoid(p.peak_logit) - bins.points, 0.0)
        return xp.exp(short**2 * -xp.exp(-p.ascending_log_width))
