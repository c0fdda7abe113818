"""Results go into real scenarios, and those models then have the life history that was meant."""

import tomllib

import numpy as np
import pytest

import bayes_stock as bs
from bayes_stock.age.family import details
from bayes_stock.surplus.production import bmsy_over_k, production
from tests.age.evaluation import point
from tests.age.scenarios import simulated
from tests.conftest import ROOT
from tests.life_history.examples import (
    CURVES,
    FORMULAS,
    PAPER,
    UNCERTAIN,
    estimates,
    simulated_fish,
)

ATLANTIC = ROOT / "models" / "north-atlantic-blue-shark"


@pytest.fixture(scope="module")
def surplus():
    return bs.load_scenario(ATLANTIC / "scenario.toml")


def pasted(result, scenario):
    """The scenario with the tables of the result's TOML in place of its own."""
    tables = tomllib.loads(result.fragments()[f"for-{scenario.kind}.toml"])
    return scenario.replace(tables)


def biology(scenario):
    return details(scenario, point(scenario)).stock.squeeze()


@pytest.mark.parametrize("bmsy_k", [0.5, 0.42, 0.7, "fowler"])
def test_a_sparse_surplus_stock_grows_at_the_demographic_rate(surplus, bmsy_k):
    result = bs.demography(PAPER, {"assessment.bmsy_k": bmsy_k})
    found = estimates(result)
    fowler = 0.633 - 0.187 * np.log(found["r"] * found["generation_time"])
    for scenario in (surplus.replace(result.changes(surplus)), pasted(result, surplus)):
        r, m = scenario.settings.priors.r, scenario.settings.shape
        assert production(-200.0, r.median, m, None) / np.exp(-200) == pytest.approx(
            found["r"], rel=1e-4
        )
        assert bmsy_over_k(m) == pytest.approx(fowler if bmsy_k == "fowler" else bmsy_k, abs=5e-4)
        assert r.cv == 0.3


def test_matching_fmsy_serves_any_shape(surplus):
    result = bs.demography(PAPER, {"assessment": {"bmsy_k": 0.3, "match": "fmsy"}})
    settings = surplus.replace(result.changes(surplus)).settings
    assert settings.priors.r / settings.shape == pytest.approx(estimates(result)["r"] / 2, rel=1e-4)
    fixed = result.changes(simulated())["recruitment.steepness"]
    assert fixed == pytest.approx(estimates(result)["steepness_leslie"], rel=1e-4)
    assert any("fixed numbers" in notice for notice in result.notices)


def test_priors_have_the_spread_of_the_draws(surplus):
    result = bs.demography(UNCERTAIN, {"assessment.estimate_shape": True})
    draws, priors = result.draws, surplus.replace(result.changes(surplus)).settings.priors
    assert priors.r.cv == pytest.approx(draws["r"].std() / draws["r"].mean(), rel=0.02)
    assert bmsy_over_k(priors.m.median) == pytest.approx(draws["Bmsy_K"].median(), abs=1e-3)
    scenario = simulated()
    prior = scenario.replace(result.changes(scenario)).settings.recruitment.steepness
    moments = prior.distribution().mean(), prior.distribution().std()
    assert moments == pytest.approx(tuple(draws["steepness_leslie"].agg(["mean", "std"])), rel=0.02)


def test_a_shrinking_stock_gives_no_prior(surplus):
    result = bs.demography(PAPER, {"reproduction.litter_size": 2})
    assert estimates(result)["r"] < 0
    assert result.fragments() == {}
    with pytest.raises(bs.InputError, match="cannot grow"):
        result.changes(surplus)


@pytest.mark.parametrize("route", ["python", pytest.param("toml", marks=pytest.mark.slow)])
def test_an_age_structured_model_gets_the_growth_and_mortality(route):
    result = bs.demography(PAPER)
    if route == "python":
        scenario = simulated({"recruitment": {"ricker_beta": 1.0}, "growth.spread_young": 0.07})
        scenario = scenario.replace(result.changes(scenario))
        assert scenario.settings.growth.spread_young == 0.07
    else:
        scenario = pasted(result, simulated({"model.max_age": 30}))
    stock, ages = biology(scenario).isel(age=slice(15)), np.arange(15)
    table = result.analysis.tables["mortality"]
    for sex, curve in CURVES.items():
        own = stock.sel(sex=sex)
        assert own["mean_length"].values == pytest.approx(
            FORMULAS["von-bertalanffy"](ages, **curve), rel=1e-4
        )
        assert own["natural_mortality"].values == pytest.approx(table[sex][:15].values)
    median = scenario.settings.recruitment.steepness.quantile(0.5)
    assert median == pytest.approx(estimates(result)["steepness_leslie"], abs=0.005)


def test_the_shipped_age_structured_scenario_and_a_one_sex_one_take_both_results(growth):
    one_sex = simulated({"growth.male": None})
    for scenario in (bs.load_scenario(ATLANTIC / "age-structured.toml"), one_sex):
        sexes = scenario.settings.model.sexes
        changed = scenario.replace(
            bs.demography(PAPER).changes(scenario) | growth.changes(scenario)
        )
        assert changed.settings.model.sexes == sexes
        expected = estimates(growth)["L_inf[female]" if sexes == 2 else "L_inf[pooled]"]
        assert changed.settings.growth.length_old == pytest.approx(expected, rel=1e-4)


def test_a_growth_fit_gives_its_spread_and_maturity(growth):
    stock, found = biology(pasted(growth, simulated())), estimates(growth)
    assert stock["length_sd"].sel(sex="male").values == pytest.approx(
        found["sigma[male]"], rel=1e-4
    )
    logits = found["length_slope[female]"] * (stock["length"].values - found["length_50[female]"])
    assert stock["maturity_at_length"].values == pytest.approx(1 / (1 + np.exp(-logits)), abs=1e-4)


@pytest.mark.parametrize(
    ("curve", "t0"),
    [
        ("gompertz", 2),
        pytest.param("logistic", 3, marks=pytest.mark.slow),
        ("von-bertalanffy", 0.3),
    ],
)
def test_every_curve_in_millimetres_becomes_the_same_curve_in_centimetres(curve, t0):
    fish = simulated_fish(curve=curve, t0=t0)
    settings = {"curves": curve, "length_unit": "mm FL", "spread": "proportional"}
    data = {"length_at_age": fish.assign(length=30 * fish["length"])}
    fitted = bs.fit_growth({"data": data, **settings}, progress=False)
    scenario = simulated()
    stock = biology(scenario.replace(fitted.changes(scenario))).sel(sex="male", age=slice(1, 12))
    expected = fitted.length_at_age()["estimate"].values[1:] / 10
    assert stock["mean_length"].values == pytest.approx(expected, rel=0.003)
    cv = estimates(fitted)["sigma[pooled]"]
    assert (stock["length_sd"] / stock["mean_length"]).values == pytest.approx(cv, rel=1e-3)


def test_where_quarters_stand_for_years_the_ages_become_quarters():
    fish = simulated_fish()
    staged = fish[["age"]].assign(mature=1 * (fish["age"] + np.arange(len(fish)) % 5 > 7))
    data = {"length_at_age": fish, "maturity": staged}
    fitted = bs.fit_growth({"data": data, "curves": "von-bertalanffy"}, progress=False)
    result = bs.demography(PAPER, {"female.t0": 0.3})
    quarterly = simulated({"model.seasons": [3], "model.max_age": 40})
    changed = quarterly.replace(fitted.changes(quarterly) | result.changes(quarterly))
    stock, years, found = biology(changed).sel(sex="female"), np.arange(41) / 4, estimates(fitted)

    rates = result.analysis.tables["mortality"]["female"].to_numpy()
    assert stock["natural_mortality"].values == pytest.approx(rates[years.astype(int)])
    lengths = FORMULAS["von-bertalanffy"](years, **CURVES["female"] | {"t0": 0.3})
    assert stock["mean_length"].values[4:-1] == pytest.approx(lengths[4:-1], rel=1e-4)
    logits = found["age_slope[pooled]"] * (years[1:] - found["age_50[pooled]"])
    assert stock["maturity"].values[1:] == pytest.approx(1 / (1 + np.exp(-logits)), abs=1e-4)


@pytest.mark.parametrize(
    "curve",
    [
        {"curve": "hockey-stick", "break_point": 0.3, "minimum": 0},
        {"curve": "beverton-holt-ab", "log_alpha": 1, "log_beta": -5},
    ],
)
def test_steepness_replaces_the_keys_of_any_other_curve(curve):
    scenario = simulated({"recruitment": curve})
    changed = scenario.replace(bs.demography(PAPER).changes(scenario))
    assert changed.settings.recruitment.curve == "beverton-holt"
