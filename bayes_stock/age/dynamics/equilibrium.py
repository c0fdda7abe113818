"""Equilibrium age structure, and the state of the stock before the first year.

`xp` is `numpy` or `pytensor.tensor`. Arrays may have leading axes, such as draws.
"""

from types import ModuleType
from typing import NamedTuple

from bayes_stock.age.dynamics.recruitment import equilibrium_recruits
from bayes_stock.age.dynamics.types import (
    SETTLEMENT_AGE,
    SETTLEMENT_TIME,
    SPAWNING_TIME,
    Rules,
    Stock,
    Values,
)


class InitialState(NamedTuple):
    """The stock before the first year's recruitment."""

    numbers: Values  # (sex, age) with the early deviations applied
    mean_numbers: Values  # (sex, age) over a year of the initial equilibrium
    entrants: Values  # (sex,)
    B0: Values
    spawning_output: Values


def entrants(xp: ModuleType, stock: Stock, timing: Values) -> Values:
    """Fish of each sex on 1 January for each recruit. `timing` is `Rules.as_array()`.

    Recruits are counted when they settle, but are carried from the start of that year, so their
    number is raised by the natural mortality that they will meet until then.
    """
    mortality = stock.natural_mortality
    at_settlement = xp.where(timing[SETTLEMENT_AGE] > 0, mortality[..., 1], mortality[..., 0])
    return stock.recruit_share * xp.exp(at_settlement * timing[SETTLEMENT_TIME])


def survivorship(xp: ModuleType, total_mortality: Values, timing: Values) -> Values:
    """Equilibrium numbers at age (the last axis) for each entrant; the last age accumulates."""
    ages = xp.arange(total_mortality.shape[-1])
    settled = ages >= timing[SETTLEMENT_AGE]
    met = total_mortality * settled
    alive = settled * xp.exp(met - xp.cumsum(met, axis=-1))
    staying = (ages >= total_mortality.shape[-1] - 1) * xp.exp(-total_mortality[..., -1])[..., None]
    return alive / (1 - staying)


def spawning_output(
    xp: ModuleType, numbers: Values, total_mortality: Values, fecundity: Values, timing: Values
) -> Values:
    """Spawning output of the females, among numbers by sex and age, that live to spawn."""
    living = numbers[..., 0, :] * xp.exp(-timing[SPAWNING_TIME] * total_mortality[..., 0, :])
    return (living * fecundity).sum(axis=-1)


def mean_survival(xp: ModuleType, total_mortality: Values) -> Values:
    """The share of the fish that are alive, averaged over a year."""
    return -xp.expm1(-total_mortality) / total_mortality


def initial_state(xp: ModuleType, stock: Stock, rules: Rules, timing: Values) -> InitialState:
    """The equilibrium with the initial F and offset, disturbed by the early deviations."""
    entering = entrants(xp, stock, timing)
    natural = stock.natural_mortality
    unfished = entering[..., None] * survivorship(xp, natural, timing)
    unfished_per_recruit = spawning_output(xp, unfished, natural, stock.fecundity, timing)

    total = natural + (stock.initial_F[..., None, None] * stock.selectivity).sum(axis=-3)
    fished = entering[..., None] * survivorship(xp, total, timing)
    per_recruit = spawning_output(xp, fished, total, stock.fecundity, timing)

    recruits = xp.exp(stock.log_R0 + stock.initial_offset)
    if rules.initial_steepness:
        spr = per_recruit / unfished_per_recruit
        recruits = recruits * equilibrium_recruits(
            xp, rules.curve, spr, unfished_per_recruit, stock.steepness, stock.beta
        )
    numbers = recruits[..., None, None] * fished
    return InitialState(
        numbers=numbers * xp.exp(stock.initial_deviation)[..., None, :],
        mean_numbers=numbers * mean_survival(xp, total),
        entrants=entering,
        B0=xp.exp(stock.log_R0) * unfished_per_recruit,
        spawning_output=recruits * per_recruit,
    )
