"""The likelihood and the simulator that lengths, ages and size frequencies share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from scipy.special import gammaln, xlogy

from bayes_stock.age.history import History
from bayes_stock.age.observations.cells import Cells, samples_of
from bayes_stock.age.observations.counts import count_likelihood, draw_counts
from bayes_stock.age.observations.observed import (
    ROW_LABELS,
    Observed,
    by_cell,
    counted,
    weighted_term,
)
from bayes_stock.age.observations.occasions import summed
from bayes_stock.age.terms import Positions, Tensor, data, positions
from bayes_stock.family.likelihoods import Likelihood
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.forms import PAIR
from bayes_stock.scenario.age.observed import SAMPLES
from bayes_stock.scenario.age.samples import bin_edges

_NO_FISH = 1e-15  # a sample that expects far fewer fish than this expects them evenly
_LEAST_CONSTANT = 1e-100  # keeps the logarithm of an empty cell finite
_SPARSE = 0.25  # of the cells; ages at length have fish in fewer
_LABELS = ("observation", *ROW_LABELS, "part", "series", "input_sample_size", "sample_size")


class Expected(NamedTuple):
    """Samples with the same bins, and rows of fish that add up to what each is drawn from."""

    cells: Cells
    numbers: Tensor  # (row, column)
    sample: Positions  # by row
    sex: Positions  # by row
    shares: Array  # (column, bin): what one fish adds


# From samples, their bins, and their counts by sample, sex and bin.
type Expect = Callable[[History, pd.DataFrame, Array, Array], list[Expected]]


def observe_compositions(
    history: History, table: str, component: str, expect: Expect, labels: Sequence[str] = ()
) -> Observed:
    """Samples that do not count get an expectation too, but cost the objective nothing."""
    samples, bins, counts = samples_of(history.scenario, table)
    fit = _fit(component, history, expect(history, samples, bins, counts), labels)
    fitted = counted(samples)
    if fitted.all():
        return fit
    (term,), fit = fit.terms, replace(fit, likelihood=lambda: None)
    totals = data("uncounted", np.zeros(len(term.sources)))
    if fitted.any():
        sets = expect(history, samples[fitted], bins, counts[fitted])
        part = _fit(component, history, sets, ())
        (own,), fit = part.terms, replace(fit, likelihood=part.likelihood)
        places = positions("counted_source", [term.sources.index(source) for source in own.sources])
        totals = totals[places[own.owner]].inc(own.values)
    return replace(fit, terms=[term._replace(values=totals, owner=None)])


def _fit(
    component: str, history: History, sets: Sequence[Expected], labels: Sequence[str]
) -> Observed:
    samples = pd.concat([each.cells.samples for each in sets], ignore_index=True)
    counts = np.concatenate([each.cells.counts for each in sets])
    observed = np.concatenate([each.cells.observed for each in sets])
    owner = np.repeat(np.arange(len(samples)), counts)
    pooled = [_pooled(each) for each in sets]
    in_cell, in_sample = (pt.concatenate(parts) for parts in zip(*pooled, strict=True))
    values = pt.concatenate(
        [_multinomial(e.cells, *own) for e, own in zip(sets, pooled, strict=True)]
    )

    plain = samples["distribution"].eq("multinomial").to_numpy()
    sample, size = positions("cell_sample", owner), data("sample_size", samples["sample_size"])
    fish = samples["sample_size"].to_numpy()[owner] * observed
    expected, in_plain, dispersion = in_cell / in_sample[sample], fish * plain[owner], None
    cell_values = data("perfect_cell", xlogy(in_plain, observed))
    cell_values -= data("fish_in_cell", in_plain) * pt.log(expected)
    if not plain.all():
        rows, cells = positions("dirichlet", np.flatnonzero(~plain)), ~plain[owner]
        own = positions("dirichlet_cell", np.flatnonzero(cells))
        whole, parts, effective, concentration = _dirichlet(
            history, samples[~plain], counts[~plain], fish[cells], (in_cell[own], in_sample[rows])
        )
        values = values[rows].inc(whole)
        cell_values, size = cell_values[own].inc(parts), size[rows].set(effective)
        dispersion = pt.ones(len(samples))[rows].set(concentration)

    sd = pt.sqrt(pt.maximum(expected * (1 - expected), 1e-300) / size[sample])
    variables = by_cell(
        expected=expected,
        pearson_residual=(observed - expected) / sd,
        effective_sample_size=size[sample],
        negative_log_likelihood=cell_values,
    )
    named = {name: samples[name].to_numpy()[owner] for name in (*_LABELS, *labels)}
    by_set = [each.cells.labels for each in sets]
    named |= {name: np.concatenate([own[name] for own in by_set]) for name in by_set[0]}
    likelihood = partial(_likelihood, component, samples, owner, named, fish, expected, dispersion)
    terms = [weighted_term(component, samples, values)]
    return Observed(terms, variables, observed, named, likelihood)


def _likelihood(
    component: str, samples: pd.DataFrame, owner: Positions, cells: dict[str, Any], *fit: Any
) -> Likelihood:
    """By sample, sex and bin. Fish that are pooled stand in the bin that takes them."""
    (sexes, sex), (bins, bin_) = (np.unique(cells[k], return_inverse=True) for k in ("sex", "bin"))
    axes = {f"{component}_sex": sexes.tolist(), f"{component}_bin": bins.tolist()}
    return count_likelihood(f"{component}_sample", samples, axes, (owner, sex, bin_), *fit)


def _pooled(expected: Expected) -> tuple[Tensor, Tensor]:
    """The fish in each cell, with the constant that the observations got, and in each sample."""
    cells, numbers, samples, sexes, shares = expected
    # Most of `shares` is 0 and nearly all the rest is 1, so adding is quicker than a product.
    parts, targets = [], []
    for is_whole in (True, False):
        column, bin_ = np.nonzero((shares != 0) & ((shares == 1) == is_whole))
        if len(column):
            fish = numbers[:, positions("cell_source", column)]
            parts.append((fish if is_whole else fish * data("split", shares[column, bin_])).ravel())
            targets.append(cells.target[samples, sexes][:, bin_].ravel())
    total = data("no_fish", np.zeros(len(cells.samples)))
    for moved, target in zip(parts, targets, strict=True):
        total = total[positions("source_sample", cells.sample[target])].inc(moved)
    constant = np.maximum(cells.samples["added_constant"].to_numpy(float), _LEAST_CONSTANT)
    added = (total + _NO_FISH) * data("added_constant", constant)
    in_cell = added[positions("cell_sample", cells.sample)]
    in_sample = total + added * data("cells_in_sample", cells.counts)
    return in_cell[positions("cell_target", np.concatenate(targets))].inc(
        pt.concatenate(parts)
    ), in_sample


def _multinomial(cells: Cells, in_cell: Tensor, in_sample: Tensor) -> Tensor:
    """By sample, relative to a perfect fit as in Stock Synthesis; 0 for another distribution.

    No proportion is worked out, as passes over all cells are most of the cost of a gradient.
    """
    sample, count = cells.sample, len(cells.samples)
    size = cells.samples["sample_size"] * (cells.samples["distribution"] == "multinomial")
    fish, logs = size.to_numpy()[sample] * cells.observed, pt.log(in_cell)
    values = data("perfect_fit", np.bincount(sample, xlogy(fish, cells.observed)))
    values += data("fish_in_sample", np.bincount(sample, fish)) * pt.log(in_sample)
    least = np.minimum.reduceat(fish, np.searchsorted(sample, np.arange(count)))
    if (filled := fish > least[sample]).mean() < _SPARSE:
        # The empty cells of a sample all hold the added constant, so one product serves them.
        values -= data("least_fish", least) * summed(logs, sample, count)
        logs = logs[positions("filled_cell", np.flatnonzero(filled))]
        fish, sample = (fish - least[sample])[filled], sample[filled]
    return values[positions("cell_sample", sample)].inc(data("fish_in_cell", -fish) * logs)


def _dirichlet(
    history: History,
    samples: pd.DataFrame,
    counts: Positions,
    fish: Array,
    expected: tuple[Tensor, Tensor],
) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The Dirichlet-multinomial by sample and by cell, its effective sizes and concentrations.

    The two forms are those of Thorson et al. (2017).
    """
    parameters, (in_cell, in_sample) = history.parameters, expected
    which, paths = pd.factorize(samples["path"])
    # A subset without a parameter of its own has the fleet's.
    own = [(f"{path}.log_theta", f"{path.partition('.subsets.')[0]}.log_theta") for path in paths]
    keys = [first if first in parameters else second for first, second in own]
    years = samples["year"].to_numpy(int) - history.layout.years[0]
    theta = pt.exp(parameters.take("log_theta", [keys[i] for i in which], years))
    linear, size = samples["distribution"] == "dirichlet-multinomial", samples["sample_size"]
    concentration = theta * data("theta_multiplier", np.where(linear, size, 1.0))

    owner = np.repeat(np.arange(len(samples)), counts)
    sample, n = positions("cell_sample", owner), data("dirichlet_size", size)
    whole = pt.gammaln(n + concentration) - pt.gammaln(concentration)
    whole += data("log_orderings", np.bincount(owner, gammaln(fish + 1)) - gammaln(size + 1))
    alpha = (concentration / in_sample)[sample] * in_cell
    parts = pt.gammaln(alpha) - pt.gammaln(data("dirichlet_fish", fish) + alpha)
    orderings = gammaln(fish + 1)
    orderings -= (np.bincount(owner, orderings) / counts)[owner]
    shared = (whole / data("cells_in_sample", counts))[sample] + data("cell_orderings", orderings)
    effective = n * (1 + concentration) / (n + concentration)
    return whole[sample].inc(parts), parts + shared, effective, concentration


def simulate_compositions(
    scenario: Scenario, table: str, fit: xr.Dataset, rng: np.random.Generator
) -> pd.DataFrame:
    """`fit` must have a cell for each bin, as it has when nothing is pooled."""
    given, samples = scenario.tables[table], samples_of(scenario, table)[0]
    edges, header = bin_edges(given), [name for name in SAMPLES[table].names if name in given]
    cells, rows, counts = fit.to_dataframe().groupby("observation"), [], []
    for (_, own), sample in zip(cells, samples.to_dict("records"), strict=True):
        size, effective = sample["sample_size"], own["effective_sample_size"].iloc[0]
        concentration = np.inf
        if 1 < effective < size:  # a Dirichlet-multinomial
            concentration = size * (effective - 1) / (size - effective)
        drawn = draw_counts(rng, own["expected"].to_numpy(), size, concentration)
        sexes = PAIR if sample["sex"] == "joint" else [sample["sex"]]
        for sex, fish in zip(sexes, drawn.reshape(len(sexes), -1), strict=True):
            rows.append({**sample, "sex": sex, "sample_size": sample["input_sample_size"]})
            counts.append(np.zeros(len(edges), int))
            counts[-1][np.searchsorted(edges, own["bin"].to_numpy()[: len(fish)] * (1 - 1e-10))] = (
                fish
            )
    drawn_counts = pd.DataFrame(counts, columns=given.columns[-len(edges) :])
    return pd.DataFrame(rows)[header].join(drawn_counts)
