"""The fish of each growth pattern in a sample, which are multinomial."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from scipy.special import xlogy

from bayes_stock.age.history import History
from bayes_stock.age.observations.counts import count_likelihood, draw_counts
from bayes_stock.age.observations.observed import Observed, by_row, counted, rows_of
from bayes_stock.age.observations.occasions import Occasions
from bayes_stock.age.terms import data
from bayes_stock.family.likelihoods import Likelihood
from bayes_stock.scenario import Scenario

_TABLE, _SAMPLE = "pattern_counts", ["year", "season", "fleet", "month", "part"]
_NO_FISH = 1e-100


def _cells(scenario: Scenario) -> pd.DataFrame:
    """A row for each pattern of each sample. `observation` is its first row in the table."""
    rows = rows_of(scenario, _TABLE, "sample_size_multiplier", "added_constant")
    sample = rows.groupby(_SAMPLE, sort=False, dropna=False).ngroup().to_numpy()
    patterns, first = scenario.settings.patterns, np.unique(sample, return_index=True)[1]
    counts = np.zeros((len(first), len(patterns)))
    np.add.at(counts, (sample, rows["pattern"].map(patterns.index)), rows["count"])
    first = np.repeat(first, len(patterns))
    cells = rows.iloc[first].reset_index(drop=True)
    return cells.assign(
        observation=first,
        pattern=np.resize(patterns, len(first)),
        share=(counts / counts.sum(axis=1, keepdims=True)).ravel(),
        sample_size=cells["sample_size"] * cells["sample_size_multiplier"],
        super_period="",
    )


def observe(history: History) -> Observed:
    layout, cells = history.layout, _cells(history.scenario)
    count = len(layout.patterns)
    occasions = Occasions.of(history, cells[::count])
    by_morph = occasions.to_members(occasions.size_moments(False, 1)[:, 0].sum(axis=2))
    of_pattern = data("morph_pattern", np.eye(count)[layout.morphs.pattern])
    fish = by_morph @ of_pattern + _NO_FISH
    added, size = cells["added_constant"].to_numpy(), cells["sample_size"].to_numpy()
    expected = (fish / fish.sum(axis=1, keepdims=True)).ravel() + data("added_constant", added)
    expected /= data("added_total", 1 + count * added)
    observed = (cells["share"].to_numpy() + added) / (1 + count * added)
    values = data("perfect_fit", size * xlogy(observed, observed))
    values -= data("fish_of_pattern", size * observed) * pt.log(expected)
    se = pt.sqrt(expected * (1 - expected) / data("pattern_sample_size", size))
    fit = (expected, se, (data("pattern_share", observed) - expected) / se, values)
    labels = ("observation", "part", "pattern", "sample_size")
    found = by_row("growth_pattern", cells, observed, fit, labels)

    def likelihood() -> Likelihood | None:
        if not len(at := np.flatnonzero(counted(cells))):
            return None
        axes, place = {"growth_pattern": list(layout.patterns)}, np.divmod(range(len(at)), count)
        samples, fish = cells.iloc[at[::count]], (size * observed)[at]
        return count_likelihood("pattern_sample", samples, axes, place, fish, expected[at])

    return replace(found, likelihood=likelihood)


def simulate(scenario: Scenario, fit: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    cells, count = _cells(scenario), len(scenario.settings.patterns)
    added = cells["added_constant"].to_numpy()
    shares = (fit["expected"].to_numpy() * (1 + count * added) - added).reshape(-1, count)
    samples = zip(shares, cells["sample_size"][::count], strict=True)
    drawn = np.array([draw_counts(rng, *sample) for sample in samples], dtype=int)
    table = scenario.tables[_TABLE].iloc[cells["observation"].to_numpy()].reset_index(drop=True)
    return table.assign(pattern=cells["pattern"], count=drawn.ravel())
