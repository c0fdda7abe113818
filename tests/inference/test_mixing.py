"""R-hat and effective sample sizes, against ArviZ."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal, stats

from bayes_stock.inference.mixing import error_of_mean, mixing_figures, ranks


def simulated(shape, correlation, seed):
    noise = np.random.default_rng(seed).standard_normal(shape)
    return signal.lfilter([1.0], [1.0, -correlation], noise)


@pytest.mark.parametrize("shape", [(4, 1000), (4, 251), (1, 300), (2, 9), (3, 4), (4, 3)])
@pytest.mark.parametrize("correlation", [-0.8, 0.0, 0.6, 0.999])
def test_the_figures_are_those_of_arviz(shape, correlation):
    chains = simulated(shape, correlation, 1)
    apart = chains + np.arange(len(chains))[:, None]
    for values in (chains, apart, np.exp(chains), chains.round(), 1.0 * (chains > 1)):
        with np.errstate(all="ignore"):
            expected = [
                array_stats.rhat(values),
                array_stats.ess(values, method="bulk"),
                array_stats.ess(values, method="tail", prob=(0.05, 0.95)),
                array_stats.mcse(values, method="mean"),
            ]
        found = [*mixing_figures(values), error_of_mean(values)]
        np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_equal_values_share_their_rank():
    values = simulated((3, 50), 0.5, 2).round()
    np.testing.assert_array_equal(ranks(values).ravel(), stats.rankdata(values))
