"""What the model must do that SS3's reports cannot show."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bayes_stock as bs
from bayes_stock.age import family
from bayes_stock.age.details import details
from bayes_stock.age.observations import sample_means
from bayes_stock.autodiff.compiled import compile_model
from tests.age.evaluation import assert_gradient_matches_differences, likelihood, point
from tests.age.scenarios import YEARS, lengths, simulated

CURVES = {
    "beverton-holt": {},
    "ricker": {"recruitment.steepness": None, "recruitment.ricker_beta": 1.1},
    "survival": {
        "recruitment.steepness": None,
        "recruitment.z_frac": 0.5,
        "recruitment.beta": 2,
        "fecundity": {"form": "length-linear", "a": -20, "b": 0.25},
    },
}
INDEX = ("fleet", "longline", "index")


def catches(longline, gillnet):
    return pd.DataFrame({"year": YEARS, "longline": longline, "gillnet": gillnet})


def compiled_for(scenario, method="nuts"):
    return compile_model(family.build_model(scenario, method), jacobian=method == "nuts")


@pytest.mark.parametrize("curve", CURVES)
def test_with_almost_no_catch_the_stock_stays_at_b0(curve):
    changes = CURVES[curve] | {"recruitment.deviations.estimate": []}
    at = point(simulated(changes, catch=catches(1e-9, 0.0)))
    assert_allclose(at["B_B0"], 1, rtol=1e-5)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("catch", [1e5, 1e9])
def test_catch_larger_than_the_stock_has_a_finite_density_that_asks_for_more_fish(curve, catch):
    compiled = compiled_for(simulated(CURVES[curve], catch=catches(catch, catch)))
    value, gradient = compiled.logp_and_gradient(compiled.start)
    assert np.isfinite(value) and np.isfinite(gradient).all()
    assert gradient[compiled.labels.index("estimated[log_R0]")] > 0


def test_a_fleet_with_no_catch_in_some_years_or_in_all():
    for gillnet in (np.where(YEARS % 3, 0.0, 400.0), np.zeros(20)):
        scenario = simulated(catch=catches(np.where(YEARS < 2004, 0.0, 900.0), gillnet))
        assert_gradient_matches_differences(compiled_for(scenario))
        fished = point(scenario)["fleet_F"].sel(fishery="gillnet") > 0
        assert fished.values.tolist() == (gillnet > 0).tolist()


def test_steepness_of_one():
    scenario = simulated({"recruitment.steepness": 1})
    assert_gradient_matches_differences(compiled_for(scenario))
    assert_allclose(point(scenario)["recruits"], np.exp(7 - 0.3**2 / 2))


def test_a_sample_of_fish_that_the_fleet_cannot_catch_is_finite():
    changes = {
        ("fleet", "longline", "length_selectivity"): {"shape": "logistic", "width": 0.01},
        ("fleet", "longline", "lengths", "added_constant"): 0,
    }
    compiled = compiled_for(simulated(changes))
    value, gradient = compiled.logp_and_gradient(compiled.start)
    assert np.isfinite(value) and np.isfinite(gradient).all()


def test_with_nothing_estimated_and_no_observations():
    fixed = {"shape": "logistic", "inflection": 120, "width": 30}
    changes = {
        "recruitment.log_R0": 7,
        "recruitment.deviations.estimate": [],
        ("fleet", "longline", "length_selectivity"): fixed,
    }
    scenario = simulated(changes, index=None, lengths=None)
    for method in ("initial", "mode"):
        fit = bs.fit(scenario, method=method)
        assert_allclose(fit.posterior["B"].isel(chain=0, draw=0), point(scenario)["B"])


PRIORS = [
    ({"dist": "normal", "mean": 0.2, "sd": 0.05}, stats.norm(0.2, 0.05)),
    ({"dist": "lognormal", "median": 0.2, "log_sd": 0.3}, stats.lognorm(0.3, scale=0.2)),
    ({"dist": "gamma", "shape": 4, "rate": 20}, stats.gamma(4, scale=1 / 20)),
    ({"dist": "inverse-gamma", "shape": 4, "scale": 0.7}, stats.invgamma(4, scale=0.7)),
    ({"dist": "half-normal", "sd": 0.3}, stats.halfnorm(scale=0.3)),
    (
        {"dist": "beta", "alpha": 2, "beta": 5, "lower": 0.05, "upper": 0.6},
        stats.beta(2, 5, 0.05, 0.55),
    ),
    ({"dist": "log-uniform", "lower": 0.05, "upper": 0.6}, stats.loguniform(0.05, 0.6)),
    ({"dist": "uniform", "lower": 0.05, "upper": 0.6}, stats.uniform(0.05, 0.55)),
]


@pytest.mark.parametrize(("prior", "known"), PRIORS, ids=[prior["dist"] for prior, _ in PRIORS])
def test_sampled_density_is_the_prior_with_its_jacobian(prior, known):
    """With no data and almost no catch, the density of the unconstrained value is the prior's."""
    changes = {"mortality.rate": prior | {"start": 0.2}}
    compiled = compiled_for(simulated(changes, catch=catches(1.0, 1.0), index=None, lengths=None))
    moved = np.equal(compiled.labels, "estimated[mortality.rate]")
    points = compiled.start + np.linspace(-0.8, 0.8, 81)[:, None] * moved
    rates = compiled.outputs(points)["estimated"].sel(parameter="mortality.rate").values[0]
    density = np.exp([compiled.logp_and_gradient(x)[0] for x in points])
    ours, expected = integrate.cumulative_simpson(density, initial=0), known.cdf(rates)
    assert_allclose(ours / ours[-1], (expected - expected[0]) / np.ptp(expected), atol=2e-5)


def test_one_bound_above_and_linked_parameters():
    changes = {
        "growth.k": {"dist": "lognormal", "median": 0.15, "log_sd": 0.1},
        "growth.male.k": {
            "same_as": "growth.k",
            "log_ratio": {"dist": "normal", "mean": 0.2, "sd": 0.1},
        },
        "recruitment.log_R0": {"dist": "normal", "mean": 7, "sd": 1, "upper": 9},
    }
    scenario = simulated(changes)
    compiled = compiled_for(scenario)
    assert_gradient_matches_differences(compiled)
    assert compiled.outputs(compiled.start + 30)["stock_log_R0"].item() <= 9
    males = details(scenario, point(scenario)).stock["mean_length"].sel(sex="male", age=3)
    assert float(males) == pytest.approx(250 - 200 * np.exp(-3 * 0.15 * np.exp(0.2)))


def test_old_age_past_the_plus_group():
    changes = {"growth.old_age": 30, "growth.spread": "cv-by-age", "growth.spread_old": 0.04}
    scenario = simulated(changes)
    stock = details(scenario, point(scenario)).stock.sel(sex="female")
    assert_allclose(stock["length_sd"] / stock["mean_length"], np.linspace(0.1, 0.04, 16))


def test_lorenzen_mortality_averages_to_its_rate_and_falls_with_length():
    scenario = simulated({"mortality.reference_ages": [3, 8]})
    stock = details(scenario, point(scenario)).stock.sel(sex="female")
    assert float(stock["natural_mortality"].sel(age=slice(3, 8)).mean()) == pytest.approx(0.2)
    # M is the integral of 1/length over a year of growth from mid-year.
    raw = [
        integrate.quad(lambda t: 1 / (280 - 230 * np.exp(-0.15 * t)), age + 0.5, age + 1.5)[0]
        for age in range(15)
    ]
    assert_allclose(stock["natural_mortality"][:15], 0.2 * np.divide(raw, np.mean(raw[3:9])))


def test_sampling_takes_the_whole_bias_correction_and_no_optimisers_terms():
    deviations = {"bias_ramp": [2002, 2006, 2015, 2020], "bias_maximum": 0.6, "sum_to_zero": True}
    changes = {
        "recruitment.deviations": deviations,
        "fitting": {"soft_bounds": True, "f_ballpark": {"value": 0.5, "year": 2010}},
    }
    scenario = simulated(changes, deviations=pd.DataFrame({"year": [2005], "value": [0.4]}))
    mode, history = point(scenario, "mode"), point(scenario, "nuts")
    given, ramp = 0.4 * (YEARS == 2005), np.interp(YEARS, deviations["bias_ramp"], [0, 0.6, 0.6, 0])
    assert_allclose(mode["stock_log_multiplier"], given - given.mean() - ramp * 0.045, atol=1e-12)
    assert_allclose(history["stock_log_multiplier"], given - 0.045)
    for component in ("soft_bounds", "f_ballpark"):
        assert likelihood(mode, component).sum() > 0 == likelihood(history, component).sum()


def test_sampled_deviations_are_a_stationary_autoregression():
    values = np.random.default_rng(2).normal(0, 0.3, 20)
    table = pd.DataFrame({"year": YEARS, "value": values})
    changes = {"recruitment.autocorrelation": 0.6, "recruitment.deviations.main": [2001, 2016]}
    at = point(simulated(changes, deviations=table), "nuts")
    ours = likelihood(at, "recruitment").sum() + likelihood(at, "late_recruitment").sum()
    covariance = 0.3**2 * 0.6 ** np.abs(YEARS - YEARS[:, None])
    expected = -stats.multivariate_normal(cov=covariance).logpdf(values) - 10 * np.log(2 * np.pi)
    assert ours == pytest.approx(expected)


def test_sampling_integrates_an_analytic_q_out():
    def differences(extra):
        scenario = simulated(
            {(*INDEX, "extra_se"): {"dist": "half-normal", "sd": 1, "start": extra}}
        )
        at = point(scenario, "nuts").sel(index="longline")
        misfit = np.log(scenario.tables["index"]["longline"] / at["index_expected"].to_series())
        density = stats.norm(0, 0.2 + extra).logpdf
        area = integrate.quad(lambda q: np.exp(density(misfit.dropna() - q).sum()), -1, 1)[0]
        return likelihood(at, "index").sum() + np.log(area)

    assert differences(0.01) == pytest.approx(differences(0.3), abs=1e-6)


def test_drawn_q_has_the_spread_that_integrating_removed():
    scenario = simulated()
    compiled = compiled_for(scenario)
    draws = compiled.outputs(np.tile(compiled.start, (400, 1)))
    log_q = family.derive(scenario, draws, np.random.default_rng(0))["log_q"]
    assert float(log_q.std()) == pytest.approx(0.2 / np.sqrt(15), rel=0.12)


def test_an_index_of_depletion():
    at = point(simulated({(*INDEX, "unit"): "depletion", (*INDEX, "log_q"): 0}))
    assert_allclose(at["index_expected"].sel(index="longline"), at["B_B0"], atol=2e-6)


def test_dirichlet_multinomial_is_scipys():
    table = lengths().assign(sample_size=80.0)
    settings = {"distribution": "dirichlet-multinomial", "log_theta": -0.5, "added_constant": 0}
    scenario = simulated({("fleet", "longline", "lengths"): settings}, lengths=table)
    at = point(scenario)
    expected = details(scenario, at).lengths["expected"].values.reshape(3, -1)
    counts = table.iloc[:, 4:].to_numpy()
    known = stats.dirichlet_multinomial.logpmf(counts, 80 * np.exp(-0.5) * expected, 80)
    assert likelihood(at, "length").sum() == pytest.approx(-known.sum())


def test_a_peel_equals_removing_the_later_observations_and_still_predicts_them():
    peeled = simulated({"fitting.last_observed_year": 2014})
    tables = peeled.tables
    cut = peeled.replace(
        tables={
            "index": tables["index"].loc[:2014],
            "lengths": tables["lengths"].query("year < 2015"),
        }
    )
    at = point(peeled)
    assert_allclose(at["negative_log_likelihood"], point(cut)["negative_log_likelihood"])
    assert at["index_fitted"].values.ravel().tolist() == [2006 <= year <= 2014 for year in YEARS]
    assert sample_means(details(peeled, at).lengths)["fitted"].tolist() == [True, True, False]


def test_standard_error_of_a_mean_length_is_that_of_simulated_samples():
    scenario = simulated()
    fit = details(scenario, point(scenario)).lengths
    first = fit.isel(cell=fit["observation"] == 0)
    samples = np.random.default_rng(0).multinomial(25, first["expected"].values, 20_000)
    spread = (samples @ first["midpoint"].values / 25).std()
    assert sample_means(fit)["standard_error"][0] == pytest.approx(spread, rel=0.02)


def test_details_of_several_draws_follow_each_draw():
    scenario = simulated()
    compiled = compiled_for(scenario)
    points = compiled.start + 0.2 * np.random.default_rng(0).standard_normal(
        (2, 3, compiled.start.size)
    )
    draws = family.derive(scenario, compiled.outputs(points), None)
    stock = details(scenario, draws).stock
    output = (stock["numbers"].sel(sex="female") * stock["fecundity"]).sum("age")
    assert_allclose(output, draws["B"])


def test_a_mode_on_a_bound_is_reached_and_one_inside_is_reached_from_a_bound():
    def fitted(**bounds):
        prior = {"dist": "normal", "mean": 7, "sd": 1, **bounds}
        fit = bs.fit(simulated({"recruitment.log_R0": prior}), method="mode")
        assert fit.verdict.converged
        return fit.summary().set_index("quantity").loc["log_R0", "estimate"], fit.verdict.notes

    free, _ = fitted()
    on_bound, notes = fitted(lower=free + 0.3, upper=12, start=10)
    assert on_bound == pytest.approx(free + 0.3) and "On a bound: log_R0" in " ".join(notes)
    assert fitted(lower=3, upper=9, start=9 - 1e-10)[0] == pytest.approx(free, abs=1e-5)


def test_a_user_can_extend_the_model():
    scenario = simulated()
    plain = compile_model(bs.build_model(scenario))
    with bs.build_model(scenario) as model:
        pm.Normal("tagging", mu=model["stock_log_R0"], sigma=0.5, observed=[7.4, 7.9])
    added = compile_model(model).logp_and_gradient(plain.start)[0]
    added -= plain.logp_and_gradient(plain.start)[0]
    assert added == pytest.approx(stats.norm(7, 0.5).logpdf([7.4, 7.9]).sum())
