"""Age compositions, of all fish or of those in a range of lengths."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr

from bayes_stock.age.history import History
from bayes_stock.age.observations.ageing import readings
from bayes_stock.age.observations.cells import cells_of
from bayes_stock.age.observations.compositions import (
    Expected,
    observe_compositions,
    simulate_compositions,
)
from bayes_stock.age.observations.draws import Draws
from bayes_stock.age.observations.observed import Observed
from bayes_stock.age.observations.occasions import Occasions, scaled, summed, times_matrices
from bayes_stock.age.periods import distinct
from bayes_stock.age.processes.selectivity import FLAT
from bayes_stock.age.terms import Tensor, data, positions
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario

_NARROW = 4  # length bins; up to this many, picking a key's columns is quicker than a product


def observe(history: History) -> Observed:
    return observe_compositions(history, "ages", "age", _expect, ("min_length", "max_length"))


def _expect(history: History, samples: pd.DataFrame, bins: Array, counts: Array) -> list[Expected]:
    draws = Draws.of(Occasions.of(history, samples), samples)
    draws = draws.in_order(readings(history, draws.aged("ageing_error"), draws.year).case)
    numbers = draws.by_age() * _within_lengths(draws)
    read = times_matrices(numbers, *readings(history, draws.aged("ageing_error"), draws.year))
    cells = cells_of(samples, bins, counts)
    return [Expected(cells, read, draws.sample, draws.sex, np.eye(len(bins)))]


def _within_lengths(draws: Draws) -> Tensor:
    """By draw and age, the share of the fish that are selected by length and are in the range.

    Thousands of samples share a few hundred such *windows*, and most are one or two bins wide.
    """
    history = draws.occasions.history
    edges, curves = history.layout.length_edges, history.selectivity.by_length
    low, high = (draws.aged(key).astype(float) for key in ("min_length", "max_length"))
    start = np.searchsorted(edges, np.nan_to_num(low) - 0.01)
    end = np.searchsorted(edges, np.nan_to_num(high, nan=np.inf) + 0.01)
    curve, key, sex = curves.row[draws.curve], draws.key, draws.sex
    every = (curve == FLAT) & (end - start == len(edges))
    kind = np.where(every, 0, np.where(end - start > _NARROW, 1, 2))
    first, window = distinct(*(x * ~every for x in (kind, key, curve, start, end)))
    wide, narrow = (first[kind[first] == number] for number in (1, 2))

    parts = [data("every_length", np.ones((1, len(history.layout.ages))))] if every.any() else []
    if len(wide):
        bins = np.arange(len(edges))
        chosen = curves.table[positions("length_curve", curve[wide]), positions("sex", sex[wide])]
        chosen *= data("aged_lengths", (bins >= start[wide, None]) & (bins < end[wide, None]))
        parts.append(times_matrices(chosen, key[wide], lambda at: draws.key_of(wide[at]).T))
    if len(narrow):
        owner, offset = np.nonzero(np.arange(_NARROW) < (end - start)[narrow, None])
        draw, length = narrow[owner], positions("aged_length", start[narrow[owner]] + offset)
        keys, which = distinct(key[draw])
        table = pt.stack([draws.key_of(at).T for at in draw[keys]])
        chosen = curves.table[
            positions("length_curve", curve[draw]), positions("sex", sex[draw]), length
        ]
        parts.append(
            summed(scaled(table[positions("key", which), length], chosen), owner, len(narrow))
        )
    return pt.concatenate(parts)[positions("window", window)]


def simulate(scenario: Scenario, fit: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    return simulate_compositions(scenario, "ages", fit, rng)
