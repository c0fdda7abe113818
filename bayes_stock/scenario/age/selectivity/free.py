"""Curves of selectivity that have a parameter for each knot or bin.

The equations are those of Stock Synthesis (Methot and Wetzel 2013, appendix A; SS_selex.tpl).
"""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from bayes_stock.scenario.age.selectivity import roles
from bayes_stock.scenario.age.selectivity.bins import Bins
from bayes_stock.scenario.age.selectivity.curve import Curve, Module, Values
from bayes_stock.scenario.age.selectivity.modifiers import SELECTIVITY
from bayes_stock.scenario.domains import in_order, rising
from bayes_stock.scenario.schema import NonNegative

Knots = Annotated[tuple[float, ...], AfterValidator(rising), Field(max_length=100)]
Span = Annotated[tuple[NonNegative, NonNegative], AfterValidator(in_order)]

_LOG_AT_FIRST_BIN = -10.0
_HIGHEST_LOGIT, _MEAN_LOGIT = 9.0, 8.0


def _reference(values: Values, bins: Bins, scale_over: Sequence[float] | None) -> Values:
    """What is taken from each case's values: their mean over some bins, or else the highest."""
    if scale_over is None:
        return values.max(axis=1, keepdims=True)
    span = bins.span(*scale_over)
    return values[:, span.start : span.stop].sum(axis=1, keepdims=True) / len(span)


class _LogsAtKnots(Curve):
    knots: Knots
    log_values: roles.Logs

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.log_values) != len(self.knots):
            raise ValueError("give as many log_values as knots")
        return self

    def faults(self, bins: Bins) -> Iterator[tuple[str, str]]:
        low, high = bins.edges[[0, -1]]
        if not (self.knots[0] < high and self.knots[-1] > low):
            yield "knots", f"lie outside the bins, {low:g} to {high:g}; move them"


@SELECTIVITY.add("spline")
class Spline(_LogsAtKnots):
    """log S is a cubic spline. Its end cubics run on, as far as the first bin past the knots."""

    knots: Annotated[Knots, Field(min_length=3)]
    slope_first: roles.Log = None
    slope_last: roles.Log = None
    zero_below_knots: bool = False
    scale_over: Span | None = None
    first: NonNegative | None = None

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

        slopes = [slope for slope in (p.slope_first, p.slope_last) if slope is not None]
        x, count = bins.points, len(self.knots)
        unit = np.eye(count + len(slopes))
        flat = (2, np.zeros(len(unit)))  # an end with no slope has no curvature
        ends = (
            flat if p.slope_first is None else (1, unit[count]),
            flat if p.slope_last is None else (1, unit[-1]),
        )
        weights = CubicSpline(self.knots, unit[:count], bc_type=ends)(x)
        logs = xp.concatenate([p.log_values, *slopes], axis=1) @ weights.T
        past = min(int(np.searchsorted(x, self.knots[-1], side="right")), len(x) - 1)
        first = int(np.searchsorted(x, self.knots[0])) if self.zero_below_knots else 0
        # As in Stock Synthesis, the last bin that is set to 0 still counts towards the highest.
        compared = logs if self.scale_over else logs[:, max(first - 1, 0) : past + 1]
        every = np.arange(len(x))
        logs = logs[:, np.clip(every, min(first, past), past)]
        scaled = xp.exp(logs - _reference(compared, bins, self.scale_over))
        return xp.where(every >= first, scaled, 0.0)


@SELECTIVITY.add("log-linear")
class LogLinear(_LogsAtKnots):
    """log S is linear between the knots, from -10 in the first bin, and level after the last."""

    knots: Annotated[Knots, Field(min_length=2)]
    scale_over: Span | None = None
    first: NonNegative | None = None

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        x = bins.points
        knots = [x[0] if x[0] < self.knots[0] else self.knots[0] - 1, *self.knots]
        weights = np.array([np.interp(x, knots, unit) for unit in np.eye(len(knots))])
        logs = p.log_values @ weights[1:] + _LOG_AT_FIRST_BIN * weights[0]
        return xp.exp(logs - _reference(logs, bins, self.scale_over))


@SELECTIVITY.add("piecewise-linear")
class PiecewiseLinear(Curve):
    """S is linear between the knots, from 0 at 0, and level after the last. It is not scaled, and
    is taken at the bins' lower edges.
    """

    knots: roles.Positions
    levels: roles.Levels
    first: NonNegative | None = None

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.levels) != len(self.knots):
            raise ValueError("give as many levels as knots")
        fixed = [knot for knot in self.knots if isinstance(knot, float)]
        if (np.diff([0.0, *fixed]) <= 0).any():
            raise ValueError("give knots above 0, in rising order")
        return self

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        change = np.eye(len(self.knots)) - np.eye(len(self.knots), k=1)
        run, rise = (p.knots @ change)[:, :, None], (p.levels @ change)[:, :, None]
        progress = 1 + (bins.edges - p.knots[:, :, None]) / run
        return (rise * xp.minimum(xp.maximum(progress, 0.0), 1.0)).sum(axis=1)


@SELECTIVITY.add("random-walk")
class RandomWalk(Curve):
    """Each step is the change in log S from one bin to the next. After the last, S is level."""

    steps: roles.Logs
    log_scale: roles.Log = None
    scale_over: Span | None = None
    first: NonNegative | None = None
    last: NonNegative | None = None

    def faults(self, bins: Bins) -> Iterator[tuple[str, str]]:
        if len(self.steps) >= len(bins):
            yield "steps", f"there are only {len(bins) - 1} steps between bins; give fewer"

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        held = np.minimum(np.arange(len(bins)), len(self.steps))
        logs = xp.cumsum(xp.concatenate([0 * p.steps[:, :1], p.steps], axis=1), axis=1)
        reference = _reference(logs[:, held] if self.scale_over else logs, bins, self.scale_over)
        if p.log_scale is not None:
            reference -= p.log_scale
        return xp.exp(logs - reference)[:, held]


@SELECTIVITY.add("logits")
class Logits(Curve):
    """A logit for each bin, shifted so that the highest is 9, or the mean over some bins is 8.
    After the last, S is level.
    """

    logits: roles.Logits
    log_scale: roles.Log = None
    scale_over: Span | None = None
    first: NonNegative | None = None

    def faults(self, bins: Bins) -> Iterator[tuple[str, str]]:
        if len(self.logits) > len(bins):
            yield "logits", f"there are only {len(bins)} bins; give fewer"

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        logits = p.logits[:, np.minimum(np.arange(len(bins)), len(self.logits) - 1)]
        top = _HIGHEST_LOGIT if self.scale_over is None else _MEAN_LOGIT
        curve = xp.sigmoid(logits + (top - _reference(logits, bins, self.scale_over)))
        return curve if p.log_scale is None else curve * xp.exp(p.log_scale)
