"""Ageing error: the chance that a fish of each true age is read as each of the data's ages."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from scipy.special import ndtr

from bayes_stock.age.history import History
from bayes_stock.age.periods import distinct
from bayes_stock.age.terms import Positions, Tensor, data
from bayes_stock.scenario.age.parameters import starting_values


class Readings(NamedTuple):
    """`case` numbers the distinct matrices of some entries, and `matrix` gives an entry's."""

    case: Positions
    matrix: Callable[[int], Tensor]  # (age, bin)


def readings(history: History, names: np.ndarray, years: Positions) -> Readings:
    """For entries with these ageing errors, in years given by their positions."""
    parameters = history.parameters
    method, methods = pd.factorize(names)
    periods = np.array([parameters.periods(parameters.under(f"ageing.{m}")).row for m in methods])
    first, case = distinct(method, periods[method, years])
    return Readings(case, lambda at: _matrix(history, names[at], int(years[first[case[at]]])))


def _matrix(history: History, name: str, year: int) -> Tensor:
    settings, ages = history.scenario.settings, history.layout.ages
    edges = np.array(settings.model.data_age_bins, dtype=float)[1:]
    for ageing in settings.ageing or ():
        if ageing.name == name:
            mean, sd = _mean_and_sd(history, ageing, year)
            below = (
                pt.erfc((mean[:, None] - data("age_edges", edges)) / sd[:, None] / np.sqrt(2)) / 2
            )
            none = pt.zeros_like(mean)[:, None]
            return pt.concatenate([below, none + 1], axis=1) - pt.concatenate([none, below], axis=1)
    below = (ages[:, None] < edges).astype(float)
    if name:
        table = history.scenario.tables["ageing_error"]
        rows = table[table["name"] == name].set_index("age").loc[ages]
        mean, sd = (rows[key].to_numpy(float)[:, None] for key in ("mean", "sd"))
        below = ndtr((edges - mean) / np.maximum(sd, 1e-12))
    shares = np.diff(below, prepend=0.0, append=1.0, axis=1)
    # Products with the far tails could be denormal numbers, which are slow.
    return data("ageing_error", np.where(shares < 1e-60, 0.0, shares))


def _mean_and_sd(history: History, ageing: Any, year: int) -> tuple[Tensor, Tensor]:
    """Of the age that is read (SS_miscfxn.tpl). Below `young_age` the SD goes with age.

    Which ages lie below it is settled by its starting value, so that the density stays smooth.
    """
    ages, path = history.layout.ages, f"ageing.{ageing.name}"

    def take(key: str) -> Tensor:
        return history.parameters.take(key, f"{path}.{key}", year)

    young = take("young_age")
    since, span = data("age", ages.astype(float)) - young, ages[-1] - young

    def curve(key: str) -> Tensor:
        progress = since / span
        if getattr(ageing, f"{key}_bend") is not None:
            bend = take(f"{key}_bend")
            progress = pt.expm1(-bend * since) / pt.expm1(-bend * span)
        return take(f"{key}_young") + (take(f"{key}_old") - take(f"{key}_young")) * progress

    start = starting_values(history.parameters.slots)[f"{path}.young_age"]
    older, middle = data("is_old_enough", ages >= int(start)), data("middle_of_age", ages + 0.5)
    early_sd = take("sd_young") * middle / (young + 0.5)
    return middle + older * curve("bias"), pt.switch(older, curve("sd"), early_sd)
