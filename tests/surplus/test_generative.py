"""PyMC's own tools on the surplus production model."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bayes_stock as bs
from bayes_stock.autodiff.compiled import compile_model
from bayes_stock.inference.observations import index_groups
from bayes_stock.surplus import family
from tests import pymc_tools as tools
from tests.conftest import ROOT
from tests.surplus import everything, stocks

pytestmark = tools.IGNORE_POTENTIALS

DATA = stocks.tables()
CATCH = DATA["catch"].sum(axis="columns").to_numpy()
LOGS = np.log(DATA["index"]).unstack().dropna()  # by index and year
Q = {"a": everything.lognormal(2e-3, 0.3), "b": {"dist": "uniform"}, "c": {"dist": "log-uniform"}}
PRIORS = {
    "K": everything.lognormal(30_000, 0.2),
    "r": {"dist": "normal", "mean": 0.3, "sd": 0.1, "lower": 0.25, "upper": 0.6},
    "process_variance": 0.05**2,
    "observation_variance": 0.1**2,
    "q": Q,
}
SD = np.sqrt(DATA["index_se"] ** 2 + 0.001**2 + 0.1**2).unstack().dropna()


def is_standard_normal(scores):
    return stats.kstest(np.ravel(scores), "norm").pvalue > 1e-3


@pytest.fixture(scope="module")
def fit():
    scenario = stocks.scenario(model={"curve": "schaefer", "catch_log_sd": 0.2}, priors=PRIORS)
    return bs.fit(scenario.replace({"sampler.draws": 10}), method="mode", progress=False)


@pytest.fixture(scope="module")
def model(fit):
    return bs.build_model(fit.scenario)


def on_a_grid(at, name, without=None):
    """A grid of log q, and its posterior density given the stock and the index's values."""
    gaps = (LOGS[name] - np.log(at["B"].to_series())).dropna().drop(without or [])
    grid = gaps.mean() + np.linspace(-0.5, 0.5, 1001)
    logs = stats.norm.logpdf(gaps, grid[:, None], SD[name][gaps.index]).sum(axis=1)
    logs += {"a": stats.norm.logpdf(grid, np.log(2e-3), 0.3), "b": grid, "c": 0}[name]
    density = np.exp(logs - logs.max())
    return grid, density / integrate.trapezoid(density, grid)


@pytest.mark.slow
def test_the_density_is_that_of_a_fit_with_every_option():
    scenario = everything.scenario()
    tools.assert_same_density(bs.build_model(scenario), family.build_model(scenario, "nuts"))


def test_the_log_likelihood_has_q_integrated_out_given_the_other_values(fit, model):
    found = tools.log_likelihood(model, fit.idata).isel(chain=0, draw=3)
    at = fit.posterior.isel(chain=0, draw=3)
    for name, year in [("a", 1991), ("a", 2010), ("b", 2020), ("c", 2000)]:
        grid, density = on_a_grid(at, name, [year])
        centre = grid + np.log(at["B"].sel(year=year).item())
        own = stats.norm.pdf(LOGS[name, year], centre, SD[name, year])
        expected = np.log(integrate.trapezoid(own * density, grid))
        assert found["log_index"].sel(observation=f"{name} {year}") == pytest.approx(expected)
    at = fit.idata.copy()
    at["posterior"] = fit.estimate.expand_dims(chain=[0], draw=[0])
    expected = stats.norm.logpdf(np.log(CATCH), np.log(fit.estimate["catch"]), 0.2)
    assert_allclose(tools.log_likelihood(model, at)["log_catch"][0, 0], expected)


def test_the_posterior_predictive_has_the_uncertainty_of_q(fit, model):
    drawn = tools.posterior_predictive(model, tools.repeated(fit, 300), var_names=["log_index"])
    at = fit.posterior.isel(chain=0, draw=0)
    for name in Q:
        labels = [f"{name} {year}" for year in LOGS[name].index]
        biomass = at["B"].sel(year=LOGS[name].index).to_numpy()
        gaps = drawn["log_index"].sel(observation=labels).to_numpy()[0] - np.log(biomass)
        grid, density = on_a_grid(at, name)
        mean = integrate.trapezoid(grid * density, grid)
        variance = integrate.trapezoid((grid - mean) ** 2 * density, grid)
        variance += (SD[name] ** 2).mean() / len(labels)
        assert is_standard_normal((gaps.mean(axis=1) - mean) / np.sqrt(variance))
        assert gaps.mean(axis=1).var() == pytest.approx(variance, rel=4 * np.sqrt(2 / 300))


def test_the_prior_predictive_follows_the_priors_and_an_intervention(model):
    names = ["r", "B", "catch", "log_index", "log_catch"]
    drawn = tools.prior_predictive(pm.do(model, {"K": 50_000.0}), 150, var_names=names)
    r, B, catch = (drawn[name].to_numpy() for name in names[:3])
    assert stats.kstest(r, stats.truncnorm(-0.5, 3, 0.3, 0.1).cdf).pvalue > 1e-3
    expected = (B + r[:, None] * B * (1 - B / 50_000) - catch)[:, :-1]
    assert is_standard_normal(np.log(B[:, 1:] / expected) / 0.05)
    assert is_standard_normal(np.log(catch / CATCH) / 0.2)
    assert is_standard_normal((drawn["log_catch"] - np.log(catch)) / 0.2)
    gaps = drawn["log_index"].sel(observation="a 1991") - np.log(2e-3 * B[:, 0])
    assert is_standard_normal(gaps / np.hypot(0.3, SD["a", 1991]))


def test_a_flat_prior_is_named_and_does_not_stop_the_drawing_of_the_graph():
    model = bs.build_model(stocks.scenario(priors={"q": {"dist": "uniform", "lower": 1e-9}}))
    with pytest.raises(bs.InputError, match="sampled_q: a flat prior cannot be drawn from"):
        tools.prior_predictive(model, 1)
    source = pm.model_to_graphviz(model).source
    for part in ("K -> log_depletion", "log_depletion -> log_index", f"observation ({len(LOGS)})"):
        assert part in source


@pytest.mark.slow
def test_changed_data_are_used_or_refused(fit, model):
    changed = DATA["index"] * np.exp(0.01 * np.arange(30))[:, None]
    values = np.log(changed).unstack().dropna().to_numpy()
    wanted = compile_model(
        family.build_model(fit.scenario.replace(tables={"index": changed}), "nuts")
    )
    own = model.copy()
    pm.set_data({"observed_log_index": values}, model=own)
    for found, _ in tools.densities(own, compile_model(own).start):
        assert found == pytest.approx(wanted.logp_and_gradient(wanted.start)[0])
    observed = pm.observe(model, {"log_index": values})
    with pytest.raises(ValueError, match=r"change them with pm\.set_data"):
        observed.compile_logp(mode="FAST_COMPILE")(observed.initial_point())
    for other in (own, observed, pm.do(model, {"log_index": LOGS.to_numpy()})):
        with pytest.raises(bs.InputError, match="log_index does not observe the scenario's data"):
            bs.fit(fit.scenario, method="initial", model=other)
    with pytest.raises(bs.InputError, match="K was replaced"):
        bs.fit(fit.scenario, method="initial", model=pm.do(model, {"K": 9000.0}))


@pytest.mark.slow
def test_a_fit_that_pymc_has_added_to_can_be_saved(tmp_path):
    fit = bs.load(ROOT / "tests" / "fixtures" / "format-2" / "surplus-production")
    tools.posterior_predictive(bs.build_model(fit.scenario), fit.idata, extend_inferencedata=True)
    saved = bs.load(fit.save(tmp_path, report=False))
    assert saved.likelihood().equals(fit.likelihood())
    assert saved.posterior["reported_catch"].equals(fit.posterior["reported_catch"])
    assert saved.idata["posterior_predictive"]["log_index"].shape[-1] == 27


@pytest.mark.slow
@pytest.mark.parametrize("error", ["symmetric", "under-reported"])
def test_an_earlier_fit_gets_its_free_variables_back(error):
    scenario = everything.scenario().replace({"model.catch_error": error}).resolved()
    compiled = compile_model(family.build_model(scenario, "nuts"))
    points = compiled.start + np.random.default_rng(0).normal(0, 0.05, (3, compiled.start.size))
    draws = family.derive(scenario, compiled.outputs(points), None)
    lost = ["log_depletion", "later_log_depletion", "catch_error_score", "log_q_offset"]
    lost += ["r_from_2008", "r_covariate_slope", "q1_creep", "q3_from_2000"]
    found = family.upgraded(scenario, draws.drop_vars(lost), 2)
    draws["catch_error_score"] *= np.array(everything.CATCH_LOG_SD) > 0  # the others have no effect
    xr.testing.assert_allclose(found[lost], draws[lost], atol=1e-9)

    model, observed = bs.build_model(scenario), index_groups(scenario, draws, with_density=True)
    assert {rv.name for rv in model.free_RVs} <= set(found)
    assert_allclose(model["observed_log_index"].get_value(), observed["observed_data"]["log_index"])
    # The heavy tails of b and c keep their q from being integrated out.
    ours = observed["log_likelihood"]["log_index"]
    theirs = tools.log_likelihood(model, xr.DataTree.from_dict({"posterior": draws}))["log_index"]
    heavy = np.isin(ours["index"], ["b", "c"])
    assert_allclose(theirs[..., heavy], ours[..., heavy], rtol=1e-5)


@pytest.mark.parametrize("version", [1, 2])
def test_saved_fits_of_each_format_have_every_free_variable(version):
    fit = bs.load(ROOT / "tests" / "fixtures" / f"format-{version}" / "surplus-production")
    model = family.build_model(fit.scenario, "nuts")
    assert {rv.name for rv in model.free_RVs} <= set(fit.idata["posterior"])


@pytest.mark.assessments
@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_plain_sampling_agrees_with_a_fit_of_the_example(blue_shark):
    with bs.build_model(blue_shark.scenario):
        idata = pm.sample(random_seed=1, cores=1, chains=4, progressbar=False)
        pm.compute_log_likelihood(idata, progressbar=False)
        pm.sample_posterior_predictive(idata, extend_inferencedata=True, random_seed=1)
    names = ["K", "r", "psi", "process_variance", "observation_variance", "B"]
    theirs, ours = (tree["posterior"].to_dataset()[names] for tree in (idata, blue_shark.idata))
    assert az.rhat(theirs).to_dataarray().max() < 1.02
    for level in (0.1, 0.5, 0.9):
        first, second = (d.quantile(level, ["chain", "draw"]) for d in (theirs, ours))
        errors = [az.mcse(d, method="quantile", prob=level) for d in (theirs, ours)]
        scores = abs(first - second) / np.hypot(*errors)
        assert scores.to_dataarray().max() < 4.5, level

    # One has q integrated out, and the other has draws of q: they estimate the same number.
    assert az.loo(idata).elpd == pytest.approx(az.loo(blue_shark.idata).elpd, abs=1.5)
    observed = blue_shark.idata["observed_data"]
    at = blue_shark.posterior.sel(index=observed["index"], year=observed["year"])
    centre, draws = np.log(at["index_expected"]), ["chain", "draw"]
    sd = np.sqrt(centre.var(draws) + (at["index_log_sd"] ** 2).mean(draws)).to_numpy()
    drawn = idata["posterior_predictive"]["log_index"]
    assert (abs(drawn.mean(draws).to_numpy() - centre.mean(draws).to_numpy()) < 0.12 * sd).all()
    assert_allclose(drawn.std(draws), sd, rtol=0.1)
