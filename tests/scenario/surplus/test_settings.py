import math

import pytest

import bayes_stock as bs
from tests.surplus import stocks


def test_the_defaults_are_jabbas():
    data = stocks.tables()
    with_errors = bs.Scenario(data=data).settings
    assert with_errors.priors.K.median == pytest.approx(8 * data["catch"].sum(axis=1).max())
    assert with_errors.priors.K.arguments()["sigma"] == pytest.approx(math.log(2) ** 0.5)
    assert (with_errors.shape, with_errors.model.catch_log_sd) == (2, 0.1)
    assert with_errors.model.added_index_se == 0.001
    del data["index_se"]
    assert bs.Scenario(data=data).settings.model.added_index_se == 0.1


def test_the_shape_follows_from_bmsy_over_k():
    assert stocks.scenario(model={"curve": "pella-tomlinson"}).settings.shape == pytest.approx(
        1.188, abs=5e-4
    )
    shape = stocks.scenario(model={"curve": "pella-tomlinson", "bmsy_k": 0.5}).settings.shape
    assert shape == pytest.approx(2)


def test_a_range_holds_95_percent_of_a_lognormal():
    prior = stocks.scenario(
        priors={"r": {"dist": "lognormal", "range": [0.1, 0.6]}}
    ).settings.priors.r
    assert prior.quantile([0.025, 0.975]) == pytest.approx([0.1, 0.6])


def test_words_are_understood_in_any_case():
    def settings(spell):
        depletion = {
            "of": spell("B_Bmsy"),
            "dist": spell("lognormal"),
            "year": 2000,
            "median": 1,
            "cv": 0.2,
        }
        return stocks.scenario(
            model={"curve": spell("pella-tomlinson"), "type": spell("surplus-production")},
            priors={"depletion": depletion, "q": {"dist": spell("log-uniform")}},
            projection={"limit_of": spell("B_B0")},
        ).settings

    assert settings(str.upper) == settings(str.lower) == settings(str)


def test_a_scenario_is_frozen_and_replace_makes_a_checked_copy():
    scenario = stocks.scenario()
    table = scenario.tables["catch"]
    table.iloc[0] = 0
    assert scenario.tables["catch"].iloc[0].sum() > 0
    assert (
        scenario.replace({"priors.r": 0.3}).settings.priors.r == 0.3 != scenario.settings.priors.r
    )
    with pytest.raises(AttributeError):
        scenario.kind = "other"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"priors.r": -0.1}, "priors.r: must be above 0"),
        ({"priors.r": True}, "priors.r: give a number"),
        ({"priors.r": {"dist": "lognormel", "median": 1, "cv": 1}}, "did you mean 'lognormal'"),
        ({"priors.K": {"dist": "uniform"}}, "priors.K: a uniform prior on K needs lower and upper"),
        ({"priors.K": {"dist": "uniform", "lower": 9, "upper": 3}}, "allows no value"),
        ({"priors.m": 1.5}, "the schaefer curve has a set shape"),
        ({"priors.q": {"d": 1.0}}, "no index is named 'd'"),
        ({"model.shared_q": [["a", "b"], ["b", "c"]]}, "'b' is listed twice"),
        ({"priors.depletion": {"year": 1900, "median": 1, "cv": 1}}, "outside the catch years"),
        ({"projection.green_year": 2050}, "choose a year from 2021 to 2030"),
        ({"sampler.draws": 10**7}, "sampler.draws"),
        ({"sampler": {"draws": 10**5, "chains": 10}}, "at most 33,333 draws"),
        ({"format_version": 2}, "upgrade bayes-stock"),
    ],
)
def test_an_impossible_setting_is_refused_by_its_key(changes, words):
    with pytest.raises(bs.InputError, match=words):
        stocks.scenario().replace(changes)
