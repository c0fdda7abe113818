"""PyMC's own tools on the age-structured model."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import bayes_stock as bs
from bayes_stock.age import family
from bayes_stock.age.details import details
from bayes_stock.autodiff.compiled import compile_model
from bayes_stock.scenario.age.observed import SAMPLES
from tests import pymc_tools as tools
from tests.age import scenarios
from tests.age.dynamics import stocks
from tests.age.evaluation import point
from tests.age.observations import textbook
from tests.age.observations.textbook import AGES, EDGES, MIDDLES, WEIGHT, met, rows
from tests.age.structure import populations, test_tags
from tests.conftest import ROOT

pytestmark = tools.IGNORE_POTENTIALS

WHEN = {"year": [2003, 2005], "season": [1, 2]}
MET = np.array([met(2003, 0), met(2005, 1)])  # by sample, age and length
THETA = 0.5


def counts(bins, fish):
    header = rows(**WHEN, sample_size=np.sum(fish, axis=1))
    return header.join(pd.DataFrame(fish, columns=[f"{edge:g}" for edge in bins], dtype=float))


def shares(fish):
    return fish / fish.sum(axis=1, keepdims=True)


LENGTHS = np.array([[1, 3, 5, 9, 8, 6, 4, 2, 1, 1], [1, 1, 2, 4, 6, 3, 1, 1, 1, 0]])
AGED = np.array([[2, 9, 7, 5, 3, 2, 1, 0, 1], [6, 7, 5, 2, 2, 1, 1, 1, 0]])
SIZES = np.array([[30, 20], [12, 8]])
TABLES = {
    "lengths": counts(EDGES, LENGTHS),
    "ages": counts(AGES, AGED),
    "size_frequencies": counts([10, 50], SIZES),
    "discards": rows(**WHEN, discard=[90.0, 40.0], se=0.3),
    "mean_sizes": rows(**WHEN, mean=[50.0, 45.0], cv=0.05),
    "size_at_age": rows(**WHEN, age=3, mean=[55.0, 60.0], sample_size=10),
    "normal_index": rows(**WHEN, value=[100.0, 90.0], se=30.0),
}
PLAIN = {"added_constant": 0.0, "tail_proportion": None}
KEYS = {
    "size_bins": [{"name": "market", "measure": "length"}],
    "lengths": PLAIN | {"weight": 0.4},
    "ages": PLAIN | {"distribution": "dirichlet-multinomial", "log_theta": np.log(THETA)},
    "size_frequencies": PLAIN,
    "discards": {"distribution": "lognormal", "unit": "weight", "weight": 3.0},
    "mean_sizes": {"degrees_of_freedom": 4},
}


def as_idata(scenario, draws=1):
    at = point(scenario).drop_vars(["chain", "draw"], errors="ignore")
    return xr.DataTree.from_dict({"posterior": at.expand_dims(chain=[0], draw=range(draws))})


@pytest.fixture(scope="module")
def stock():
    return textbook.scenario(KEYS, **TABLES)


@pytest.fixture(scope="module")
def model(stock):
    return bs.build_model(stock)


@pytest.fixture(scope="module")
def distributions(stock):
    """Of each kind's two observations, with expectations from the textbook where it has them."""
    by_length, fits = MET.sum(axis=1), details(stock, point(stock))
    discarded = [textbook.caught(*at, "discarded") @ WEIGHT for at in [(2003, 0), (2005, 1)]]
    halves = np.add.reduceat(by_length, [0, 4], axis=1)
    alpha = THETA * AGED.sum(axis=1, keepdims=True) * shares(MET.sum(axis=2))
    at_age = shares(MET[:, 3]) @ MIDDLES
    spread = np.sqrt((shares(MET[:, 3]) @ MIDDLES**2 - at_age**2) / 10)
    return {
        "lengths": stats.multinomial(LENGTHS.sum(axis=1), shares(by_length)),
        "ages": stats.dirichlet_multinomial(alpha, AGED.sum(axis=1)),
        "size_frequencies": stats.multinomial(SIZES.sum(axis=1), shares(halves)),
        "discards": stats.lognorm(0.3, scale=np.sum(discarded, axis=1)),
        "mean_sizes": stats.t(4, shares(by_length) @ MIDDLES, [2.5, 2.25]),
        "size_at_age": stats.norm(at_age, spread),
        "normal_index": stats.norm(fits.normal_index["expected"].to_numpy(), 30),
    }


def test_every_kind_is_observed_and_drawn_as_a_graph(stock, model):
    # Those two need a structured stock, and have their own test.
    assert TABLES.keys() == SAMPLES.keys() - {"pattern_counts"}
    assert {rv.name for rv in model.observed_RVs} == {*TABLES, "log_catch"}
    # PyMC would take a variable of the posterior for the observed one of the same name.
    assert not {rv.name for rv in model.observed_RVs} & set(point(stock))
    assert model.coords["discard_row"] == ("trawl 2003", "trawl 2005")
    source = pm.model_to_graphviz(model).source
    assert all(f"estimated -> {name}\n" in source for name in ("lengths", "discards", "log_catch"))
    assert "length_sample (2) x length_sex (1) x length_bin (10)" in source


@pytest.mark.slow
def test_the_density_is_that_of_a_fit(stock, model):
    tools.assert_same_density(model, family.build_model(stock, "nuts"))


def test_the_log_likelihood_has_every_constant_and_no_weight(stock, model, distributions):
    found = tools.log_likelihood(model, as_idata(stock)).isel(chain=0, draw=0)
    observed = {"lengths": LENGTHS, "ages": AGED, "size_frequencies": SIZES}
    for name, own in distributions.items():
        if name in observed:
            expected = own.logpmf(observed[name])
        else:
            expected = own.logpdf(TABLES[name].filter(["discard", "mean", "value"]).squeeze())
        assert_allclose(found[name], expected, rtol=1e-5, err_msg=name)
    sd = stock.settings.fleet[0].catch_log_sd
    assert_allclose(found["log_catch"], stats.norm.logpdf(0, 0, sd), rtol=1e-6)


@pytest.mark.slow
def test_the_posterior_predictive_of_every_kind(stock, model, distributions):
    drawn = tools.posterior_predictive(model, as_idata(stock, 600)).isel(chain=0)
    for name, own in distributions.items():
        values = drawn[name].to_numpy()
        if values.ndim == 2:
            assert stats.kstest(own.cdf(values).ravel(), "uniform").pvalue > 1e-3, name
            continue
        values, variance = values[:, :, 0], np.diagonal(own.cov(), axis1=1, axis2=2)
        assert_allclose(values.sum(axis=2), np.tile(own.mean().sum(axis=1), (600, 1)))
        assert (abs(values.mean(axis=0) - own.mean()) < 4 * np.sqrt(variance / 600) + 2e-3).all()
        assert_allclose(values.var(axis=0).sum(axis=1), variance.sum(axis=1), rtol=0.23)


@pytest.mark.slow
def test_other_observed_values_count_with_their_weights(stock, model):
    fish, discards = LENGTHS[:, ::-1], np.array([70.0, 55.0])
    observed = pm.observe(model, {"lengths": 1.0 * fish[:, None], "discards": discards})
    tables = {
        "lengths": counts(EDGES, fish),
        "discards": TABLES["discards"].assign(discard=discards),
    }
    wanted = compile_model(family.build_model(stock.replace(tables=tables), "nuts"))
    x = wanted.start + 0.05
    slopes = compile_model(observed).logp_and_gradient(x)[1]
    assert_allclose(slopes, wanted.logp_and_gradient(x)[1], atol=1e-6, rtol=0)
    assert abs(slopes - compile_model(model).logp_and_gradient(x)[1]) > 1
    with pytest.raises(bs.InputError, match="lengths does not observe the scenario's data"):
        bs.fit(stock, method="initial", model=observed)


@pytest.mark.slow
def test_tags_and_growth_patterns():
    keys = {"tags.weight": 2.0, "tags.fleet_weight": 0.5}
    tagged = test_tags.tagged.__wrapped__()[0].replace(keys)
    model = bs.build_model(tagged)
    tools.assert_same_density(model, family.build_model(tagged, "nuts"))
    expected = test_tags.by_hand(1000, 0, 4, 5)[1] + 1e-6
    number = stats.nbinom(expected.sum() / 2, 1 / 3)

    def parts(fish):
        split = stats.multinomial.logpmf(fish, sum(fish), expected / expected.sum())
        return np.array([number.logpmf(sum(fish)), split])

    found = tools.log_likelihood(model, as_idata(tagged))["tag_recaptures"]
    assert found[0, 0, 0] == pytest.approx(parts([20, 11, 0]).sum())
    values = model.rvs_to_values[model["tag_recaptures"]].data.copy()
    values[0] = [15, 9, 2]
    x = compile_model(model).start
    before, after = (
        compile_model(m).logp_and_gradient(x)[0]
        for m in (model, pm.observe(model, {"tag_recaptures": values}))
    )
    assert after - before == pytest.approx((parts([15, 9, 2]) - parts([20, 11, 0])) @ [2, 0.5])
    drawn = tools.posterior_predictive(model, as_idata(tagged, 400))["tag_recaptures"][0, :, 0]
    assert drawn.sum("tag_fleet").var() == pytest.approx(number.var(), rel=4 * np.sqrt(2.4 / 400))
    assert (abs(drawn.mean("draw") - expected) < 4 * np.sqrt(3 * expected / 400)).all()

    keys = {"mortality": test_tags.KEYS["mortality"]}
    keys |= {"fleet.trawl.pattern_counts": {"added_constant": 0}}
    mixed = stocks.simulated(
        populations.PATTERNS, test_tags.FLAT, keys, pattern_counts=populations.COUNTS
    )
    model, fast = bs.build_model(mixed), stats.binom(50, 1 / (1 + np.exp(-0.5)))
    found = tools.log_likelihood(model, as_idata(mixed))["pattern_counts"]
    assert found.item() == pytest.approx(fast.logpmf(35))
    drawn = tools.posterior_predictive(model, as_idata(mixed, 200), var_names=["pattern_counts"])
    mean = drawn["pattern_counts"].sel(growth_pattern="fast").mean()
    assert mean == pytest.approx(fast.mean(), abs=4 * fast.std() / np.sqrt(200))


@pytest.mark.slow
def test_an_analytic_q_is_integrated_out_given_the_other_weighted_values():
    scenario = scenarios.simulated({"fleet.longline.index": {"weight": 0.5}})
    fit = bs.fit(scenario, method="initial", progress=False)
    model, at = bs.build_model(scenario), fit.estimate.sel(year=slice(2006, None)).squeeze("index")
    logs = fit.idata["observed_data"]["log_index"].to_numpy()
    assert_allclose(model["observed_log_index"].get_value(), logs)
    gaps, sd = logs - np.log(at["index_expected"].to_numpy()), at["index_log_sd"].to_numpy()[0]
    others = (gaps.sum() - gaps) / 14
    expected = stats.norm.logpdf(gaps, others, sd * np.sqrt(1 + 1 / (0.5 * 14)))
    assert_allclose(tools.log_likelihood(model, fit.idata)["log_index"][0, 0], expected, rtol=1e-5)


def test_the_prior_predictive_follows_the_priors_and_an_intervention():
    sigma = {"dist": "lognormal", "median": 0.4, "log_sd": 0.5}
    keys = {"recruitment.sigma": sigma, "recruitment.autocorrelation": 0.6}
    model = bs.build_model(scenarios.simulated(keys))
    labels = list(model.coords["parameter"])
    drawn = tools.prior_predictive(model, 60, var_names=["estimated"])["estimated"]
    assert stats.kstest(drawn.sel(parameter="log_R0"), stats.norm(7, 1).cdf).pvalue > 1e-3
    values = drawn.median("draw").to_numpy()
    values[labels.index("recruitment.sigma")] = 0.1
    given = pm.do(model, {"estimated": values})
    drawn = tools.prior_predictive(given, 60, var_names=["free_deviation"])["free_deviation"].values
    scores = (drawn[:, 1:] - 0.6 * drawn[:, :-1]) / (0.1 * 0.8)
    assert stats.kstest(scores.ravel(), "norm").pvalue > 1e-3


@pytest.mark.slow
def test_a_flat_prior_is_named():
    model = bs.build_model(
        textbook.scenario({"recruitment.log_R0": {"dist": "uniform", "start": 8}})
    )
    with pytest.raises(bs.InputError, match=r"recruitment\.log_R0: a flat prior cannot be drawn"):
        tools.prior_predictive(model, 1)


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
def test_a_saved_fit_has_the_log_likelihood_of_the_diagnostics(version):
    fit = bs.load(ROOT / "tests" / "fixtures" / f"format-{version}" / "age-structured")
    theirs = tools.log_likelihood(bs.build_model(fit.scenario), fit.idata)["lengths"]
    ours = bs.diagnostics.log_likelihood(fit)
    assert_allclose(theirs, ours[..., ours["kind"] == "length"], rtol=1e-8)


@pytest.mark.slow
def test_pymc_s_own_compiler_and_sampler():
    scenario = scenarios.simulated({"fleet.longline.lengths": {"weight": 0.5}})
    fit = bs.fit(scenario, progress=False)
    with bs.build_model(fit.scenario):
        idata = pm.sample(random_seed=1, cores=1, chains=2, progressbar=False)
        drawn = pm.sample_posterior_predictive(fit.idata, random_seed=1, progressbar=False)
    theirs, ours = (
        tree["posterior"].to_dataset()[["estimated", "B"]] for tree in (idata, fit.idata)
    )
    gaps = theirs.median(["chain", "draw"]) - ours.median(["chain", "draw"])
    errors = np.hypot(*(az.mcse(d, method="median") for d in (theirs, ours)))
    assert (abs(gaps) / errors).to_dataarray().max() < 4.5
    assert (drawn["posterior_predictive"]["lengths"].sum(["length_sex", "length_bin"]) == 25).all()
