"""A harvest control rule at work: from an estimate of the stock to a catch, in every draw."""

from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bayes_stock.family.protocol import Array, Intensity, Outlook
from bayes_stock.inference.kobe import Flags
from bayes_stock.scenario.rules import ClosedLoop, Rule

_TINY = 1e-300


class Levels(NamedTuple):
    """A rule's references by draw. `trigger` and `limit` are by projected year too."""

    target: Intensity | None
    target_catch: Array | None
    ofl: Intensity
    trigger: Array
    limit: Array


class Errors(NamedTuple):
    """By year and draw: the estimated stock over the true one, and the catch over the advice."""

    assessment: Array
    implementation: Array


def errors_of(
    loop: ClosedLoop | None, shape: tuple[int, int], rng: np.random.Generator | None
) -> Errors:
    """The assessment's log error is a stationary AR(1), with a median of its bias.

    The implementation error has a mean of its bias. Without `rng` only the biases remain.
    """
    if loop is None:
        return Errors(*np.ones((2, shape[0], 1)))
    walk, noise = np.zeros((2, *shape))
    if rng is not None:
        walk, noise = rng.standard_normal((shape[0], 2, shape[1])).transpose(1, 0, 2)
        noise = noise - loop.implementation_sd / 2
    rho = loop.assessment_autocorrelation
    for year in range(1, shape[0]):
        walk[year] = rho * walk[year - 1] + np.sqrt(1 - rho**2) * walk[year]
    return Errors(
        loop.assessment_bias * np.exp(loop.assessment_sd * walk),
        loop.implementation_bias * np.exp(loop.implementation_sd * noise),
    )


def ramp(rule: Rule, biomass: Array, trigger: Array, limit: Array) -> Array:
    """The share of the target: 1 from the trigger up, and `below_limit` under the limit."""
    foot = limit * (rule.ramp_to == "limit")
    rising = np.clip((biomass - foot) / np.maximum(trigger - foot, _TINY), 0, 1)
    share = np.where(biomass >= trigger, 1.0, rule.below_limit + (1 - rule.below_limit) * rising)
    return np.where(biomass >= limit, share, rule.below_limit)


def p_star_buffer(rule: Rule, position: int) -> float:
    """The buffer exp(z σ). σ starts to grow after the second projected year."""
    assert rule.p_star is not None and rule.sigma is not None
    sigma = rule.sigma * (1 + (rule.sigma_growth or 0.0) * max(position - 1, 0))
    return float(np.exp(NormalDist().inv_cdf(rule.p_star) * sigma))


@dataclass
class Manager:
    """Applies one rule, year after year. `advice` starts as the catch before its first year.

    `index` has the values so far, by year and draw, of the index that the rule follows.
    """

    rule: Rule
    levels: Levels
    first: Outlook  # of the rule's first year
    advice: Array
    index: list[Array] = field(default_factory=list)

    def advise(
        self, outlook: Outlook, position: int, error: Array, due: bool
    ) -> tuple[Array, Array]:
        """The true overfishing limit and the advice, which is set anew only if it is `due`."""
        rule, levels = self.rule, self.levels
        biomass, at_ofl = outlook.at(levels.ofl)
        trigger, limit, ofl = levels.trigger[position], levels.limit[position], at_ofl

        def catch_at(fishing: Intensity, seen: Array) -> Array:
            share = ramp(rule, seen, trigger, limit)
            if rule.ramp_on == "f" and (share != 1).any():
                return outlook.at(fishing._replace(f=fishing.f * share))[1]
            if rule.ramp_on == "catch":
                # The line falls from the catch that the same F would give at the trigger.
                share = share * np.maximum(trigger / (seen + 1e-100), 1.0)
            return share * (at_ofl if fishing is levels.ofl else outlook.at(fishing)[1])

        if rule.ofl_follows_ramp:
            ofl = catch_at(levels.ofl, biomass)
        if due:
            estimate = biomass * error
            if levels.target is not None:
                # The assessment has the right ages and reference points, but the wrong numbers.
                catch = error * catch_at(levels.target, estimate)
            elif levels.target_catch is not None:
                catch = levels.target_catch * ramp(rule, estimate, trigger, limit)
            else:
                catch = self.advice * self._trend()
            steady = estimate >= (
                np.maximum(trigger, limit) if rule.steady_above == "trigger" else limit
            )
            self.advice = self._bounded(np.nan_to_num(catch * self._buffer(position)), steady)
        return ofl, self.advice

    def _buffer(self, position: int) -> float:
        if self.rule.p_star is not None:
            return p_star_buffer(self.rule, position)
        return self._percentile_buffer if self.rule.percentile else self.rule.buffer or 1.0

    @cached_property
    def _percentile_buffer(self) -> float:
        """The posterior of the first year's catch stands for that of every later assessment."""
        assert self.levels.target is not None and self.rule.percentile is not None
        catch = np.nan_to_num(self.first.at(self.levels.target)[1])
        chosen, median = np.percentile(catch, [self.rule.percentile, 50])
        return float(chosen / median) if median > 0 else 1.0

    def _trend(self) -> Array:
        """The index's latest mean over its earlier one, or over its target."""
        assert self.rule.index_years is not None
        latest, earlier = self.rule.index_years
        values = np.array(self.index[-latest - earlier :])
        known = np.isfinite(values)
        now, before = (
            np.where(known, values, 0)[rows].sum(axis=0) / known[rows].sum(axis=0)
            for rows in (slice(-latest, None), slice(-latest))
        )
        ratio = now / (self.rule.index_target or before)
        return np.where(np.isfinite(ratio), ratio, 1.0) ** (self.rule.index_gain or 1.0)

    def _bounded(self, catch: Array, steady: Flags) -> Array:
        """A closed fishery can reopen at any catch. The floor and the cap are applied last."""
        rule = self.rule
        up, down = (
            next(change for change in (own, rule.max_change, np.inf) if change is not None)
            for own in (rule.max_increase, rule.max_decrease)
        )
        held = np.clip(catch, self.advice * (1 - down), self.advice * (1 + up))
        return np.clip(np.where(steady & (self.advice > 0), held, catch), rule.floor, rule.cap)
