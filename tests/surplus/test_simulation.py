"""The simulator against the textbook equations, which are written out here and share no code."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayes_stock as bs
from bayes_stock.surplus.simulation import simulate

TRUTH = {"K": 9000, "r": 0.3, "psi": 0.8}
CATCH = np.interp(range(25), [0, 12, 24], [200, 900, 400])
WIDE = {"depletion_limits": [1e-6, 100], "catch_log_sd": 0}


def scenario(catch=CATCH, indices=(), **settings):
    years = pd.RangeIndex(1801, 1801 + len(catch), name="year")
    data = {"catch": pd.DataFrame({"catch": catch}, years)}
    if indices:
        data["index"] = pd.DataFrame(dict.fromkeys(indices, 5.0), years)
    return bs.Scenario(data=data, **settings)


def next_biomass(biomass, catch, K, r, m=2.0):
    return biomass + r / (m - 1) * biomass * (1 - (biomass / K) ** (m - 1)) - catch


def path(K, r, psi, m=2.0):
    biomass = [psi * K]
    for catch in CATCH[:-1]:
        biomass.append(max(next_biomass(biomass[-1], catch, K, r, m), 0))
    return np.array(biomass)


def prior_sample(given, name, count=100):
    rng = np.random.default_rng(1)
    return np.array([simulate(given, rng, None).draw[name].item() for _ in range(count)])


def follows(values, distribution):
    return stats.kstest(values, distribution.cdf).pvalue > 0.001


@pytest.mark.parametrize("m", [2.0, 1.3, 0.7])
def test_without_noise_the_stock_follows_the_production_equation(m):
    simulation = bs.simulate(scenario(model=WIDE), TRUTH | {"m": m, "sigma_process": 1e-9})
    biomass, b_msy = path(**TRUTH, m=m), 9000 * m ** (-1 / (m - 1))
    series = simulation.timeseries
    np.testing.assert_allclose(series["B"], biomass, rtol=1e-6)
    np.testing.assert_allclose(series["B_Bmsy"], biomass / b_msy, rtol=1e-6)
    np.testing.assert_allclose(series["F_Fmsy"], CATCH / biomass / (0.3 / m), rtol=1e-6)
    assert simulation.truth["MSY"] == pytest.approx(next_biomass(b_msy, 0, 9000, 0.3, m) - b_msy)
    assert simulation.truth["B_B0"] == pytest.approx(biomass[-1] / 9000)


@pytest.mark.parametrize(
    ("kind", "errors"),
    [("symmetric", stats.norm(0, 0.2)), ("under-reported", stats.halfnorm(0, 0.2))],
)
def test_each_kind_of_error_has_its_stated_spread(kind, errors):
    model = WIDE | {"catch_log_sd": 0.2, "catch_error": kind, "added_index_se": 0.3}
    given = scenario(np.full(400, 200.0), ["survey"], model=model)
    values = {"sigma_process": 0.05, "q[survey]": 0.01, "tau[survey]": 0.4}
    simulation = bs.simulate(given, TRUTH | values)
    biomass, fishing = simulation.timeseries[["B", "F"]].to_numpy().T
    catch, tables = fishing * biomass, simulation.scenario.tables
    expected = next_biomass(biomass, catch, 9000, 0.3)
    process = np.log(biomass[1:] / expected[:-1])
    observation = np.log(tables["index"]["survey"] / (0.01 * biomass))
    assert follows(np.log(catch / 200), errors)
    for found, sd in ((process, 0.05), (observation, 0.5)):
        assert follows(found, stats.norm(0, sd))
        assert found.std() == pytest.approx(sd, rel=3.3 / np.sqrt(2 * 400))
    assert (tables["catch"]["catch"] == 200).all()


def test_a_stock_that_cannot_bear_the_catches_is_refused_with_its_parameters():
    priors = TRUTH | {"K": {"dist": "uniform", "lower": 1000, "upper": 12_000}}
    given = scenario(model={"catch_log_sd": 0}, priors=priors | {"process_variance": 1e-12})
    least = optimize.brentq(lambda K: path(K, 0.3, 0.8).min() / K - 0.02, 1000, 12_000)
    drawn = prior_sample(given, "K")
    assert drawn.min() > 0.99 * least
    assert follows(drawn, stats.uniform(least, 12_000 - least))


def test_a_depletion_prior_multiplies_the_other_priors():
    depletion = {"year": 1801, "median": 0.3, "log_sd": 0.2}
    psi = {"dist": "lognormal", "median": 0.6, "log_sd": 0.2}
    priors = {"K": 1e6, "r": 0.3, "psi": psi, "process_variance": 1e-12, "depletion": depletion}
    drawn = prior_sample(scenario(CATCH[:3], priors=priors), "psi")
    assert follows(drawn, stats.lognorm(0.2 / np.sqrt(2), scale=np.sqrt(0.3 * 0.6)))


def test_a_variance_stops_at_its_soft_limit():
    variance = {"dist": "log-uniform", "lower": 0.02, "upper": 4}
    priors = TRUTH | {"process_variance": variance}
    drawn = prior_sample(scenario(CATCH[:3], model=WIDE, priors=priors), "process_variance")
    excess = np.log(np.sqrt(drawn) / 0.2)
    assert 0 < excess.max() < 4 / np.sqrt(1000)


def test_gaps_and_scale_are_kept_and_no_real_observation_is():
    model = {"use_indices": ["a"], "last_index_year": 1815, "shared_q": [["a", "b"]]}
    given = scenario(indices=["a", "b"], model=model)
    index = given.tables["index"].mask(np.eye(25, 2, -3, dtype=bool))
    simulation = bs.simulate(given.replace(tables={"index": index}), {"tau[a]": 0.01}, seed=3)
    simulated = simulation.scenario.tables["index"]
    pd.testing.assert_frame_equal(simulated.isna(), index.isna())
    assert not (simulated == 5).any(axis=None)
    assert np.log(simulated["a"]).mean() == pytest.approx(np.log(5), abs=0.1)
    assert simulation.scenario.settings.priors == given.settings.priors
    assert "simulated" in simulation.scenario.settings.name
    fit = bs.fit(simulation.scenario, method="initial")
    assert set(simulation.truth.index) == set(fit.summary()["quantity"])


def test_the_seed_decides_the_stock():
    first, again, other = (bs.simulate(scenario(), seed=seed).truth for seed in (4, 4, 5))
    assert first.equals(again)
    assert first["K"] != other["K"]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"K": 500}, "none of .* stays within model.depletion_limits"),
        ({"sigma_proces": 0.1}, "sigma_process"),
        ({"r": -1}, "above 0"),
        ({"r": "high"}, "'r' should be a number"),
        (3, "should map names to numbers"),
    ],
)
def test_impossible_parameters_are_refused(parameters, message):
    with pytest.raises(bs.InputError, match=message):
        bs.simulate(scenario(priors={"process_variance": 0.001}), parameters)
