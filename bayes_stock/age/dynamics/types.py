"""What goes into the population dynamics, and what comes out."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

# A tensor in the graph; after sampling, a NumPy array with a leading axis of draws.
type Values = Any


class Curve(IntEnum):
    """The stock-recruitment functions."""

    BEVERTON_HOLT = 0
    RICKER = 1
    SURVIVAL = 2


@dataclass(frozen=True)
class Rules:
    """The settings of the dynamics that are never estimated. Times are fractions of a year."""

    curve: Curve = Curve.BEVERTON_HOLT
    spawning_time: float = 0.0
    settlement_time: float = 0.0
    settlement_age: int = 0
    max_f: float = 4.0
    f_iterations: int = 4
    initial_steepness: bool = False

    @property
    def delayed(self) -> bool:
        """Whether recruits settle in the calendar year after the one they were spawned in."""
        return self.spawning_time > 0 or self.settlement_age > 0

    def as_array(self) -> np.ndarray:
        """The settings that the compiled loop reads at run time, so that one build serves all."""
        return np.array(
            [
                self.curve,
                self.spawning_time,
                self.settlement_time,
                self.settlement_age,
                self.delayed,
                self.max_f,
                self.f_iterations,
            ],
            dtype=np.float64,
        )


# Positions in `Rules.as_array`.
CURVE, SPAWNING_TIME, SETTLEMENT_TIME, SETTLEMENT_AGE, DELAYED, MAX_F, F_ITERATIONS = range(7)


class Stock(NamedTuple):
    """Everything that parameters determine. Ages start at 0, and the first sex is the female."""

    natural_mortality: Values
    fecundity: Values  # spawning output of one female, maturity included
    weight: Values  # at the start of the year
    recruit_share: Values
    selectivity: Values
    selected_weight: Values  # selectivity times the mean weight of the fish selected
    log_R0: Values
    steepness: Values  # h, Ricker's exponent, or z_frac
    beta: Values  # of the survival curve
    initial_F: Values
    initial_offset: Values  # on log recruitment in the initial equilibrium
    initial_deviation: Values  # on the log of the first year's numbers
    log_multiplier: Values  # on each year's expected recruitment


STOCK_DIMS: dict[str, tuple[str, ...]] = {
    "natural_mortality": ("sex", "age"),
    "fecundity": ("age",),
    "weight": ("sex", "age"),
    "recruit_share": ("sex",),
    "selectivity": ("fishery", "sex", "age"),
    "selected_weight": ("fishery", "sex", "age"),
    "log_R0": (),
    "steepness": (),
    "beta": (),
    "initial_F": ("fishery",),
    "initial_offset": (),
    "initial_deviation": ("age",),
    "log_multiplier": ("year",),
}


class LoopInputs(NamedTuple):
    """The arguments of the year loop, in order."""

    first_numbers: Values  # (sex, age)
    natural_mortality: Values  # (sex, age)
    fecundity: Values  # (age,)
    entrants: Values  # (sex,) fish on 1 January for each recruit that settles
    selectivity: Values  # (fishery, sex, age)
    selected_catch: Values  # (fishery, sex, age) selectivity in the unit of the fleet's catch
    recruitment: Values  # R0, B0, steepness, beta
    log_multiplier: Values  # (year,)
    catch: Values  # (year, fishery)
    rules: Values  # from `Rules.as_array`


class Years(NamedTuple):
    """The results of the year loop, in order."""

    numbers: Values  # (year, sex, age) on 1 January, with that year's recruits
    mean_numbers: Values  # (year, sex, age) averaged over the year
    total_mortality: Values  # (year, sex, age)
    fleet_F: Values  # (year, fishery) apical
    catch: Values  # (year, fishery) in each fleet's own unit
    spawning_output: Values  # (year,)
    recruits: Values  # (year,) by year of spawning
    next_numbers: Values  # (sex, age) on 1 January after the last year


class Population(NamedTuple):
    """The fields of `Years`, then the unfished and the initial equilibrium."""

    numbers: Values
    mean_numbers: Values
    total_mortality: Values
    fleet_F: Values
    catch: Values
    spawning_output: Values
    recruits: Values
    next_numbers: Values
    B0: Values
    initial_spawning_output: Values
    initial_catch: Values  # (fishery,) in each fleet's own unit
