"""Size frequencies: by length or weight, in numbers or weight, and with bins of their own."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr

from bayes_stock.age.history import History
from bayes_stock.age.observations.cells import Cells, cells_of
from bayes_stock.age.observations.compositions import (
    Expected,
    observe_compositions,
    simulate_compositions,
)
from bayes_stock.age.observations.draws import Draws
from bayes_stock.age.observations.observed import Observed
from bayes_stock.age.observations.occasions import Occasions, scaled, summed, times_matrices
from bayes_stock.age.periods import distinct
from bayes_stock.age.terms import Tensor, data, positions
from bayes_stock.autodiff.evaluate import evaluate
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age import binning
from bayes_stock.scenario.age.samples import columns_of

_TABLE = "size_frequencies"


def observe(history: History) -> Observed:
    return observe_compositions(history, _TABLE, "size_frequency", _expect, ("size_bins",))


def _expect(history: History, samples: pd.DataFrame, edges: Array, counts: Array) -> list[Expected]:
    """Sets of bins that differ only in name are taken together, which is quicker."""
    scenario, sets = history.scenario, []
    alike = defaultdict(list)
    for bins in scenario.settings.size_bins:
        alike[bins.model_copy(update={"name": "any"})].append(bins.name)
    for bins, names in alike.items():
        own = samples["size_bins"].isin(names).to_numpy()
        if own.any():
            columns = columns_of(bins, scenario.tables[_TABLE])
            cells = cells_of(samples[own], edges[columns], counts[own][..., columns])
            sets.append(_expected(history, bins, cells))
    return sets


def _expected(history: History, bins: Any, cells: Cells) -> Expected:
    samples, layout = cells.samples, history.layout
    occasions = Occasions.of(history, samples)
    draws = Draws.of(occasions, samples)
    draws = draws.in_order(draws.key)
    numbers = draws.by_length()
    if "weight" in (bins.measure, bins.counted_in):
        period = history.biology.weight_at_length.row[draws.year, occasions.season[draws.view]]
        numbers = times_matrices(
            numbers,
            distinct(period, draws.strain).row,
            lambda at: _shares(history, bins, cells.bins, int(period[at]), int(draws.strain[at])),
        )
        shares = np.eye(len(cells.bins))
    else:
        (shares,) = evaluate([_shares(history, bins, cells.bins, 0, 0)])
    if len(occasions.row) > occasions.count:
        numbers = _as_proportions(draws, numbers, shares)
    if history.scenario.settings.binning == "stock-synthesis":
        # It also adds the constant to the cells of a sex that a sample lacks, and then drops them.
        added, full = samples["added_constant"].to_numpy(), len(layout.sexes) * len(cells.bins)
        kept = (1 + added * cells.counts) / (1 + added * full)
        cells = replace(cells, observed=cells.observed * kept[cells.sample])
    return Expected(cells, numbers, draws.sample, draws.sex, shares)


def _as_proportions(draws: Draws, numbers: Tensor, shares: Array) -> Tensor:
    """A super-period is the mean of its members' proportions, and not of their numbers."""
    occasions = draws.occasions
    pooled = np.bincount(occasions.row)[draws.sample] > 1
    own, member = (
        positions("pooled_draw", np.flatnonzero(pooled)),
        occasions.member[draws.view[pooled]],
    )
    fish = (numbers[own] * data("size_share", shares.sum(axis=1))).sum(axis=1)
    totals = summed(fish, member, len(occasions.row))[positions("member", member)] + 1e-100
    factors = data("member_share", occasions.member_share[member]) / totals
    return numbers[own].set(scaled(numbers[own], factors))


def _shares(history: History, bins: Any, edges: Array, period: int, strain: int) -> Tensor:
    """By population length bin and size bin, what one fish adds."""
    layout, parameters = history.layout, history.parameters
    weight = history.biology.sampled_weight.table[period, strain]
    ends = np.append(layout.length_edges, 2 * layout.lengths[-1] - layout.length_edges[-1])
    sizes = data("length_edges", ends)
    if bins.measure == "weight":
        # Weight is a power of length, so two midpoints give it at every edge.
        logs = np.log(layout.lengths)
        along = data("log_length", (np.log(ends) - logs[0]) / (logs[-1] - logs[0]))
        sizes = weight[0] * pt.exp(along * pt.log(weight[-1] / weight[0]))
    as_first = history.scenario.settings.model.conventions == "stock-synthesis"
    sections = layout.sections("weight")[: 1 if as_first else None]
    estimated = any(map(parameters.is_estimated, parameters.under(*sections)))
    moving = estimated and "weight" in (bins.measure, bins.counted_in)
    if history.scenario.settings.binning == "stock-synthesis" and not moving:
        counted = evaluate([weight])[0] if bins.counted_in == "weight" else None
        return data("size_shares", _in_sequence(bins, edges, evaluate([sizes])[0], counted))

    low, high = sizes[:-1, None], sizes[1:, None]
    below = pt.minimum(pt.maximum((data("size_edges", edges) - low) / (high - low), 0.0), 1.0)
    if bins.smaller_fish == "in-first-bin":
        below *= data("is_inner_edge", np.arange(len(edges)) > 0)
    shares = pt.concatenate([below[:, 1:], pt.ones_like(low)], axis=1) - below
    return shares * weight[:, None] if bins.counted_in == "weight" else shares


def _in_sequence(bins: Any, edges: Array, sizes: Array, weight: Array | None) -> Array:
    """Stock Synthesis's shares (SS_expval.tpl). It leaves out only whole bins of smaller fish."""
    first = int((sizes[1:] < edges[0]).sum()) * (bins.smaller_fish == "left-out")
    staying, passing = binning.in_sequence(sizes[:-1], edges, first)
    if weight is None:
        return staying + passing
    if bins.measure == "length":
        return (staying + passing) * weight[:, None]
    past, low, width = passing.sum(axis=1), sizes[:-1], np.diff(sizes)
    lighter = np.where(past == 0, weight, low + (1 - past) / 2 * width)
    return staying * lighter[:, None] + passing * (low + (1 - past / 2) * width)[:, None]


def simulate(scenario: Scenario, fit: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    return simulate_compositions(scenario, _TABLE, fit, rng)
