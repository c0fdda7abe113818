"""The share of the selected fish that is kept, and the share of the rest that dies.

The equations are those of Stock Synthesis (Methot and Wetzel 2013, appendix A; SS_selex.tpl).
"""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from bayes_stock.scenario.age.selectivity import roles
from bayes_stock.scenario.age.selectivity.bins import Bins
from bayes_stock.scenario.age.selectivity.curve import (
    Curve,
    Module,
    Offset,
    Shapes,
    Values,
    place_prior,
    width_prior,
)
from bayes_stock.scenario.documents import Document
from bayes_stock.scenario.domains import Name
from bayes_stock.scenario.schema import Word

RETENTION, DISCARD_MORTALITY = Shapes("logistic"), Shapes("constant")


def _rise(xp: Module, distance: Values, width: Values) -> Values:
    """A width of 0 gives a knife edge."""
    return xp.sigmoid(distance * (1 / xp.where(xp.abs(width) > 0, width, 1e-9)))


class Retention(Curve):
    by: Word[Literal["length", "age"]] = "length"


class InflectionOffset(Offset):
    inflection: roles.Position = 0.0


class DomeOffset(InflectionOffset):
    descending_inflection: roles.Position = 0.0


@RETENTION.add("mirror")
@DISCARD_MORTALITY.add("mirror")
class Mirror(Curve):
    """Another fleet's curve in each year."""

    fleet: Name


@RETENTION.add("all-discarded")
class AllDiscarded(Retention):
    """R = 0."""

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        return np.zeros((1, len(bins)))


@RETENTION.add("constant")
class ConstantRetention(Retention):
    """R = level."""

    level: roles.Fraction

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        return p.level + np.zeros(len(bins))


@RETENTION.add("logistic")
class LogisticRetention(Retention):
    """R = σ(asymptote_logit) · σ((x - inflection) / width), with σ the logistic function."""

    inflection: roles.Position = None
    width: roles.Width = None
    asymptote_logit: roles.Logit = None
    offset: InflectionOffset | None = None

    @classmethod
    def defaults(cls, low: float, high: float) -> Document:
        return {"inflection": place_prior(low, high), "width": width_prior(low, high)}

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        rising = _rise(xp, bins.points - p.inflection, p.width)
        return rising if p.asymptote_logit is None else xp.sigmoid(p.asymptote_logit) * rising


@RETENTION.add("dome")
class DomeRetention(LogisticRetention):
    """The logistic curve, times σ((descending_inflection - x) / descending_width)."""

    descending_inflection: roles.Position
    descending_width: roles.Width
    offset: DomeOffset | None = None

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        falling = _rise(xp, p.descending_inflection - bins.points, p.descending_width)
        return super().values(xp, bins, p) * falling


@DISCARD_MORTALITY.add("constant")
class ConstantMortality(Curve):
    """D = level."""

    level: roles.Fraction

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        return p.level + np.zeros(len(bins))


@DISCARD_MORTALITY.add("logistic")
class LogisticMortality(Curve):
    """D = 1 - (1 - level) · σ((x - inflection) / width): from 1 in small fish to `level`."""

    inflection: roles.Position
    width: roles.Width
    level: roles.UsuallyFraction
    offset: InflectionOffset | None = None

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        survival = xp.maximum(1 - p.level, 0.0)
        return 1 - survival * _rise(xp, bins.points - p.inflection, p.width)


def read_discard_mortality(given: Any) -> Curve:
    """A parameter alone stands for a constant share."""
    is_parameter = isinstance(given, int | float) or (
        isinstance(given, Mapping) and given.keys() & {"dist", "base", "same_as"}
    )
    return DISCARD_MORTALITY.read({"shape": "constant", "level": given} if is_parameter else given)
