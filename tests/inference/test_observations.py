import numpy as np
import pytest
from scipy import stats

import bayes_stock as bs
from bayes_stock.inference.observations import index_groups
from tests.age.scenarios import simulated


@pytest.mark.parametrize(
    ("index", "density"),
    [
        ({"distribution": "lognormal-mean"}, lambda mu, sd: stats.norm(mu - sd**2 / 2, sd)),
        ({"distribution": "student-t", "degrees_of_freedom": 4}, lambda mu, sd: stats.t(4, mu, sd)),
    ],
)
def test_pointwise_densities_follow_the_likelihood_of_the_index(index, density):
    scenario = simulated({"fleet.longline.index": index, "fitting.last_observed_year": 2018})
    fit = bs.fit(scenario, method="initial")
    found = index_groups(fit.scenario, fit.posterior, with_density=True)["log_likelihood"]
    at = fit.estimate.sel(index="longline", year=slice(2006, 2018))
    observed = np.log(scenario.tables["index"].loc[2006:2018, "longline"])
    expected = density(np.log(at["index_expected"].values), at["index_log_sd"].values)
    assert found["log_index"].values.ravel() == pytest.approx(expected.logpdf(observed), rel=1e-4)


def test_a_stock_too_small_for_its_catches_has_not_converged():
    fit = bs.fit(simulated({"recruitment.log_R0": 2}), method="mode", progress=False)
    assert not fit.converged
    assert "cannot supply the reported catches" in fit.verdict.headline
