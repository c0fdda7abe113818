"""Expected length and age compositions, and their likelihoods."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from scipy.special import gammaln, xlogy

from bayes_stock.age.cells import Cells, Positions, ageing_matrices, bin_overlap
from bayes_stock.age.parameters import Parameters
from bayes_stock.age.sampling import Sampled
from bayes_stock.age.terms import Tensor, Term, data, fleet_term, positions
from bayes_stock.graph.family import Array
from bayes_stock.scenario import Scenario

_NO_FISH = 1e-15  # a sample that expects far fewer fish than this expects them evenly


@dataclass(frozen=True)
class Compositions:
    """The fit of all samples of lengths, or of ages."""

    cells: Cells
    expected: Tensor  # (cell,) proportions
    negative_log_likelihood: Tensor  # (cell,) unweighted; a sample's is the sum over its cells
    effective_sample_size: Tensor  # (sample,) as the likelihood takes it
    term: Term


def build_lengths(cells: Cells, sampled: Sampled, parameters: Parameters) -> Compositions:
    met, by_length = sampled.met(cells.samples)
    caught = sampled.through_keys(met, cells.samples["month"], to_lengths=True) * by_length

    overlap = bin_overlap(sampled.layout.length_edges, cells.bins)
    length, bin_ = np.nonzero(overlap)
    sample, sex, piece = np.nonzero(cells.target[:, :, bin_] >= 0)
    shape = (len(sampled.layout.sexes), len(cells.samples), len(overlap))
    source = np.ravel_multi_index((sex, sample, length[piece]), shape)
    target, share = cells.target[sample, sex, bin_[piece]], overlap[length, bin_][piece]
    return _fit("length", cells, _proportions(cells, caught, source, target, share), parameters)


def build_ages(
    scenario: Scenario, cells: Cells, sampled: Sampled, parameters: Parameters
) -> Compositions:
    samples, edges = cells.samples, sampled.layout.length_edges
    met, by_length = sampled.met(samples)
    low, high = (samples[key].to_numpy(float)[:, None] for key in ("min_length", "max_length"))
    aged = data("aged_lengths", ~(edges < low - 0.01) & ~(edges > high + 0.01))
    caught = met * sampled.through_keys(by_length * aged, samples["month"], to_lengths=False)

    # Every method of ageing is applied to every sample, and each takes the columns of its own.
    matrices, method = ageing_matrices(scenario, sampled.layout, samples["ageing_error"])
    read = caught @ data("ageing_error", np.concatenate(list(matrices), axis=1))
    sample, sex, bin_ = np.nonzero(cells.target >= 0)
    shape = (len(sampled.layout.sexes), len(samples), len(matrices), len(cells.bins))
    source = np.ravel_multi_index((sex, sample, method[sample], bin_), shape)
    expected = _proportions(cells, read, source, cells.target[sample, sex, bin_], np.ones(len(sex)))
    return _fit("age", cells, expected, parameters)


def _proportions(
    cells: Cells, numbers: Tensor, source: Positions, target: Positions, share: Array
) -> Tensor:
    """Add shares of the flat `numbers` to cells, and scale them as the observations were."""
    constant = cells.of_sample("added_constant")
    scale = 1 / (1 + constant * cells.counts[cells.sample])
    moved = numbers.ravel()[positions("cell_source", source)] * data("cell_share", share)
    least = data("cell_least", np.maximum(_NO_FISH * constant * scale, 1e-100))
    pooled = least[positions("cell_target", target)].inc(moved)
    sample = positions("cell_sample", cells.sample)
    total = data("sample_zeros", np.zeros(len(cells.samples)))[sample].inc(pooled)
    return pooled / total[sample] * data("cell_scale", scale) + data("cell_floor", constant * scale)


def _fit(component: str, cells: Cells, expected: Tensor, parameters: Parameters) -> Compositions:
    samples = cells.samples
    fish = cells.of_sample("sample_size") * cells.observed
    plain = cells.of_sample("distribution") == "multinomial"
    size = data("sample_size", samples["sample_size"])
    # The multinomial is taken relative to a perfect fit, as in Stock Synthesis.
    values = data("perfect_fit", plain * xlogy(fish, cells.observed))
    if plain.any():
        values -= data("fish_in_cell", plain * fish) * pt.log(expected)
    if not plain.all():
        dirichlet, size = _dirichlet(component, cells, expected, size, parameters)
        values += data("is_dirichlet", ~plain) * dirichlet

    fleets = list(dict.fromkeys(samples["fleet"]))
    owner = np.array([fleets.index(name) for name in samples["fleet"]])[cells.sample]
    weight = data(f"{component}_weight", cells.of_sample("weight") * cells.of_sample("fitted"))
    term = fleet_term(component, weight * values, fleets, positions("cell_fleet", owner))
    return Compositions(cells, expected, values, size, term)


def _dirichlet(
    component: str, cells: Cells, expected: Tensor, size: Tensor, parameters: Parameters
) -> tuple[Tensor, Tensor]:
    """The Dirichlet-multinomial by cell, and its effective sample sizes (Thorson et al. 2017)."""
    samples, sample = cells.samples, positions("cell_sample", cells.sample)
    paths = [f"fleet.{name}.{component}s.log_theta" for name in samples["fleet"]]
    theta = pt.exp(parameters.take("log_theta", [parameters.optional(p, 0.0) for p in paths]))
    linear = samples["distribution"] == "dirichlet-multinomial"
    concentration = theta * data("theta_multiplier", np.where(linear, samples["sample_size"], 1.0))

    fish = cells.of_sample("sample_size") * cells.observed
    whole = pt.gammaln(size + concentration) - pt.gammaln(concentration) - pt.gammaln(size + 1)
    alpha = concentration[sample] * expected
    values = (
        (whole / data("cells_in_sample", cells.counts))[sample]
        + data("log_orderings", gammaln(fish + 1))
        + pt.gammaln(alpha)
        - pt.gammaln(data("dirichlet_fish", fish) + alpha)
    )
    effective = size * (1 + concentration) / (size + concentration)
    plain = data("is_multinomial", samples["distribution"] == "multinomial")
    return values, pt.switch(plain, size, effective)
