"""Tuning one setting of a rule to a stated probability."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_stock.advice.risks import probabilities
from bayes_stock.advice.simulator import Simulator
from bayes_stock.advice.strategies import loop_of, ruled
from bayes_stock.scenario.rules import Rule
from bayes_stock.tables.wording import whole_percent

COLUMNS = ["strategy", "loop", "setting", "value", "of", "year", "goal", "probability"]
_HALVINGS = 12
_RISKS = {
    "not-overfished": "p_overfished",
    "not-overfishing": "p_overfishing",
    "above-limit": "p_below_limit",
}


class Tuned(NamedTuple):
    """If no value in the range meets the goal, `value` is the end that comes nearest."""

    value: float
    probability: float


def goal_year(simulator: Simulator, rule: Rule) -> int:
    assert rule.tune is not None
    return rule.tune.year or simulator.green_year


def chance(simulator: Simulator, rule: Rule, value: float) -> float:
    """The probability that the rule is tuned for, with its setting at a value."""
    assert rule.tune is not None
    years = goal_year(simulator, rule) - int(simulator.fit.scenario.years[-1])
    found = probabilities(simulator.paths(ruled(rule.tuned_to(value)), years), simulator.plan)
    risk = _RISKS.get(rule.tune.of)
    return float(1 - found[risk][-1] if risk else found["p_green"][-1])


def tune(chance_at: Callable[[float], float], goal: float, ends: tuple[float, float]) -> Tuned:
    """Bisect for the value that just meets the goal, from one end that does and one that fails."""
    risky, safe = sorted((Tuned(end, chance_at(end)) for end in ends), key=lambda t: t.probability)
    if risky.probability >= goal or safe.probability < goal:
        return risky if risky.probability >= goal else safe
    for _ in range(_HALVINGS):
        value = (risky.value + safe.value) / 2
        middle = Tuned(value, chance_at(value))
        risky, safe = (risky, middle) if middle.probability >= goal else (middle, safe)
    return safe


def tuned_rules(simulator: Simulator) -> dict[str, Tuned]:
    """By name, each rule that asks to be tuned."""
    return {
        rule.name: tune(partial(chance, simulator, rule), rule.tune.probability, rule.tuning_range)
        for rule in simulator.plan.rules or ()
        if rule.tune
    }


def tuning_table(fresh: Simulator, tuned: Mapping[str, Tuned]) -> pd.DataFrame:
    """`fresh` has random numbers that the tuning did not use."""
    rows, loop = [], loop_of("rule", fresh.plan.closed_loop)
    for rule in fresh.plan.rules or ():
        if goal := rule.tune:
            value, reached = tuned[rule.name]
            rows.append([
                ruled(rule).name, loop, goal.setting,
                value if reached >= goal.probability else np.nan,
                goal.of, goal_year(fresh, rule), goal.probability, reached,
                chance(fresh, rule, value),
            ])  # fmt: skip
    return pd.DataFrame(rows, columns=[*COLUMNS, "p_fresh"])


def tuning_note(rule: Rule, tuned: Tuned) -> str:
    """What the user must know if the probability is not the one asked for; else nothing."""
    assert rule.tune is not None
    name, setting, ends = rule.name, rule.tune.setting, rule.tuning_range
    goal = rule.tune.probability
    at = f"At {tuned.value:.4g} the probability is {whole_percent(tuned.probability)}."
    span = f"from {ends[0]:.4g} to {ends[1]:.4g}"
    if tuned.probability < goal:
        return f"No {setting} {span} gives the rule '{name}' a probability of {goal:.0%}. {at}"
    if np.isclose(tuned.value, ends).any():
        return f"Every {setting} {span} meets the goal of the rule '{name}'; widen `between`. {at}"
    if tuned.probability > goal + 0.02:
        return f"For the rule '{name}', the probability jumps past the goal of {goal:.0%}. {at}"
    return ""
