"""The transitions of NUTS leave known distributions as they are."""

from dataclasses import replace
from types import SimpleNamespace

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayes_stock.autodiff.compiled import compile_model
from bayes_stock.inference.convergence import MAX_DIVERGENT
from bayes_stock.inference.sampling.chains import Chains, Tuning
from bayes_stock.inference.sampling.hops import Hops, stragglers
from bayes_stock.inference.sampling.whitening import Bend, Whitening

LEVELS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])


def identity(size):
    return Whitening.linear(np.zeros(size), np.eye(size))


def moved(model, whitening, tuning, count, cores=1, extra=0):
    z = np.zeros((4, len(whitening.centre)))
    return Chains(compile_model(model), 1, cores).move(whitening, z, tuning, count, extra)


def assert_follows(draws, distribution):
    for level in LEVELS:
        below = 1.0 * (draws < distribution.ppf(level))
        error = np.sqrt(level * (1 - level) / az.ess(below, method="mean"))
        assert abs(below.mean() - level) < 4 * error < 0.03


def normals():
    with pm.Model() as model:
        pm.Normal("x", [1.0, -2.0], [0.5, 3.0])
    return model


def test_badly_chosen_coordinates_still_give_the_posterior():
    bend = Bend(*np.array([[1.0, -2.0], [0.5, 3.0], [0.6, -0.4], [1.3, 0.8]]))
    whitening = Whitening(np.array([0.3, -0.2]), np.array([[1.0, 0.0], [-0.3, 1.2]]), bend)
    stretch = moved(normals(), whitening, Tuning(0.4, 0.8), 10_000, extra=1)
    for draw in range(2):  # the further draws of an orbit follow the posterior too
        x = whitening.to_model(stretch.z[:, :, draw])
        assert_follows(x[..., 0], stats.norm(1, 0.5))
        assert_follows(x[..., 1], stats.norm(-2, 3))
    x, gradient = whitening.draws(stretch.z[0, :50, 1], stretch.gradient[0, :50, 1])
    np.testing.assert_allclose(gradient, -(x - [1, -2]) / [0.25, 9], rtol=1e-8, atol=1e-10)


def test_steps_are_split_at_a_cliff():
    """The logarithm of a gamma variable has a long tail on one side, and a cliff on the other."""
    with pm.Model() as model:
        pm.Gamma("x", 0.2, 1.0)
    plain, split = (
        moved(model, identity(1), Tuning(2.0, 0.8, halvings=halvings), 20_000)
        for halvings in (0, 6)
    )
    assert plain.statistic("diverging").mean() > MAX_DIVERGENT
    assert split.statistic("diverging").mean() < MAX_DIVERGENT / 10
    assert_follows(split.z[:, :, 0, 0], stats.loggamma(0.2))


def test_the_neck_of_a_funnel_is_reached():
    with pm.Model() as model:
        pm.Normal("x", 0, pt.exp(pm.Normal("log_sd", 0, 1)), shape=3)
    stretch = moved(model, identity(4), Tuning(0.3, 0.8), 40_000)
    assert_follows(stretch.z[:, :, 0, 0], stats.norm())


def test_a_wall_counts_as_a_divergence_and_is_never_passed():
    with pm.Model() as model:
        pm.Potential("wall", pt.switch(pm.Normal("x") < 1, 0.0, -np.inf))
    stretch = moved(model, identity(1), Tuning(0.5, 0.8), 10_000)
    assert stretch.statistic("diverging").mean() > 0.05
    assert_follows(stretch.z[:, :, 0, 0], stats.truncnorm(-np.inf, 1))


@pytest.mark.parametrize("target", [0.7, 0.95])
def test_the_step_size_moves_to_its_acceptance_rate(target):
    stretch = moved(normals(), identity(2), Tuning(0.01, target, rate=0.2), 2000)
    assert stretch.statistic("acceptance_rate")[:, 500:].mean() == pytest.approx(target, abs=0.01)


def test_the_draws_do_not_depend_on_the_cores():
    one, three = (moved(normals(), identity(2), Tuning(0.1, 0.8, 0.2), 200, n) for n in (1, 3))
    np.testing.assert_array_equal(one.z, three.z)
    assert len({chain.tobytes() for chain in one.z}) == 4


def two_modes():
    """Two parameters of three share a second, small mode, 14 SDs away and of another shape."""
    with pm.Model() as model:
        x = pm.Flat("x", shape=3)
        large = pm.MvNormal.dist([0, 0], [[1, 0.8], [0.8, 1]])
        small = pm.MvNormal.dist([14, -6], [[0.25, -0.5], [-0.5, 4]])
        both = [np.log(0.85) + pm.logp(large, x[:2]), np.log(0.15) + pm.logp(small, x[:2])]
        pm.Potential("density", pt.logaddexp(*both) - x[2] ** 2 / 2)
    return compile_model(model)


def test_hops_find_the_weights_of_two_modes_that_nuts_cannot_cross():
    chains, tuning = Chains(two_modes(), 1, 1), Tuning(0.3, 0.8)
    whitening = Whitening.linear(np.ones(3), np.array([[1, 0, 0], [0.5, 1, 0], [0, -0.3, 0.9]]))
    z = whitening.from_model(np.array([[0, 0, 0], [0, 0, 0], [14, -6, 0], [14, -6, 0]]))
    apart = chains.move(whitening, z, tuning, 200).z[:, :, 0]
    assert (whitening.to_model(apart)[..., 0] > 7).mean() == 0.5
    hops = Hops.learnt(apart.reshape(-1, 3) @ whitening.frame[0].T, [0])
    x = whitening.to_model(chains.move(whitening, z, replace(tuning, hops=hops), 6000).z[:, :, 0])
    for i, small in enumerate([stats.Normal(mu=14, sigma=0.5), stats.Normal(mu=-6, sigma=2)]):
        mixture = stats.Mixture([stats.Normal(), small], weights=[0.85, 0.15])
        assert_follows(x[..., i], SimpleNamespace(ppf=mixture.icdf))
    assert_follows(x[..., 2], stats.norm())


def test_jumps_cross_a_long_flat_tail_and_leave_its_weight_as_it_is():
    with pm.Model() as model:
        pm.NormalMixture("x", [0.9, 0.1], mu=[0, -15], sigma=[1, 12])
    parts = [stats.Normal(), stats.Normal(mu=-15, sigma=12)]
    mixture, short = stats.Mixture(parts, weights=[0.9, 0.1]), Tuning(0.5, 0.8, max_depth=3)
    plain, jumping = (
        moved(model, identity(1), replace(short, hops=hops), 20_000).z[:, :, 0, 0]
        for hops in (None, Hops.learnt(np.zeros((1, 1)), []))
    )
    assert_follows(jumping, SimpleNamespace(ppf=mixture.icdf))
    assert az.ess(jumping, method="mean") > 3 * az.ess(plain, method="mean")


def test_only_a_parameter_that_lags_far_behind_is_a_straggler():
    points = np.random.default_rng(1).standard_normal((4, 300, 5))
    assert stragglers(points) == []
    points[2, 100:200, 3] += 8
    assert stragglers(points) == [3]
