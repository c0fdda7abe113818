"""Length compositions."""

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.age.history import History
from bayes_stock.age.observations.cells import cells_of
from bayes_stock.age.observations.compositions import (
    Expected,
    observe_compositions,
    simulate_compositions,
)
from bayes_stock.age.observations.draws import Draws
from bayes_stock.age.observations.observed import Observed
from bayes_stock.age.observations.occasions import Occasions
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age import binning


def observe(history: History) -> Observed:
    return observe_compositions(history, "lengths", "length", _expect)


def _expect(history: History, samples: pd.DataFrame, bins: Array, counts: Array) -> list[Expected]:
    draws = Draws.of(Occasions.of(history, samples), samples)
    draws = draws.in_order(draws.key)
    in_sequence = history.scenario.settings.binning == "stock-synthesis"
    rule = binning.lengths_in_sequence if in_sequence else binning.overlap
    shares = rule(history.layout.length_edges, bins)
    numbers = draws.by_length()
    return [Expected(cells_of(samples, bins, counts), numbers, draws.sample, draws.sex, shares)]


def simulate(scenario: Scenario, fit: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    return simulate_compositions(scenario, "lengths", fit, rng)
