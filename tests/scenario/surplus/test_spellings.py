"""Priors in JABBA's words, against what its source makes of them."""

import math

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from bayes_stock.scenario.surplus.spellings import first_depletion
from tests.surplus import stocks


def priors(model=None, **given):
    return stocks.scenario(priors=given, model=model or {}).settings.priors


@pytest.mark.parametrize("key", ["r", "K", "psi"])
def test_the_mean_of_lnorm_is_a_median_as_in_jabba(key):
    scenario = stocks.scenario(priors={key: {"dist": "lnorm", "mean": 0.4, "cv": 0.3}})
    expected = {"mu": math.log(0.4), "sigma": math.log(1.09) ** 0.5}
    assert getattr(scenario.settings.priors, key).arguments() == pytest.approx(expected)
    assert any(f"priors.{key} is read as lognormal(median 0.4" in n for n in scenario.notices)


def test_q1_prior_has_both_its_forms():
    q = priors(q={"a": {"dist": "lnorm", "mean": 0.8, "cv": 0.75}, "b": {"range": [0.5, 2]}}).q
    assert q["a"].distribution().mean() == pytest.approx(0.8)
    assert q["a"].distribution().std() == pytest.approx(0.6)
    assert (q["b"].dist, q["b"].support) == ("uniform", (0.5, 2))
    assert priors(q={"range": [0.5, 2]}).q == q["b"]


@pytest.mark.parametrize(
    "given",
    [{"range": [0.05, 0.5]}, {"dist": "range", "range": [0.05, 0.5]}, {"resilience": "Low"}],
)
def test_a_range_or_a_resilience_is_a_lognormal(given):
    assert priors(r=given).r.quantile([0.025, 0.975]) == pytest.approx([0.05, 0.5])
    assert priors(r={"base": given, "creep": 0.01}).r.base == priors(r=given).r


@pytest.mark.parametrize(
    ("model", "given", "bmsy_k", "log_sd"),
    [
        ({"curve": "Pella_m"}, {}, 0.4, 0.3),
        (
            {"curve": "Pella", "bmsy_k": 0.597},
            {"m": {"dist": "lognormal", "log_sd": 0.1}},
            0.597,
            0.1,
        ),
    ],
)
def test_the_prior_on_the_shape_is_centred_on_bmsy_k(model, given, bmsy_k, log_sd):
    scenario = stocks.scenario(model=model, priors=given)
    m = scenario.settings.priors.m
    assert (m.median ** (-1 / (m.median - 1)), m.log_sd) == pytest.approx((bmsy_k, log_sd))
    assert scenario.resolved().replace({}).settings == scenario.settings


def test_a_cmsy_range_is_centred_on_its_middle():
    # range2prior(0.2, 0.6) gives a mean of 0.4 and a CV of 0.255102.
    found = priors(
        psi={"cmsy_range": [0.2, 0.6]},
        depletion={"of": "bbmsy", "year": 2015, "cmsy_range": [0.2, 0.6]},
    )
    for prior in (found.psi, *found.depletion):
        assert (prior.median, prior.cv) == pytest.approx((0.4, 0.255102))
    assert found.depletion[0].of == "B_Bmsy"


@pytest.mark.parametrize(
    ("first_year", "first_catch", "productive", "expected"),
    [  # as `cmsy.bkprior` gives them, for a catch that climbs in a line to 100 over 20 years
        (1985, 1, True, (0.01, 0.2)),
        (1985, 15, True, (0.01, 0.3)),
        (1985, 25, True, (0.01, 0.4)),
        (1985, 3, False, (0.9, 1)),
        (1985, 4, False, (0.8, 1)),
        (1970, 25, True, (0.6, 1)),
        (1970, 50, True, (0.4, 0.8)),
        (1970, 80, True, (0.2, 0.6)),
        (1960, 80, True, (0.4, 0.8)),
    ],
)
def test_the_first_depletion_follows_cmsys_rule(first_year, first_catch, productive, expected):
    catch = pd.Series(np.linspace(first_catch, 100, 20), first_year + np.arange(20))
    assert first_depletion(catch, productive) == expected


def test_psi_from_the_catch_heeds_the_prior_on_r():
    data = {"catch": pd.DataFrame({"catch": np.linspace(15, 100, 20)}, 1985 + np.arange(20))}
    slow, fast = (
        stocks.scenario(
            data, priors={"psi": "from-catch", "r": {"resilience": r}}
        ).settings.priors.psi
        for r in ("very low", "high")
    )
    assert (slow.median, fast.median) == pytest.approx((0.9, 0.155))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"r": {"dist": "lnorm", "mean": 0.2}}, "takes mean, and one of cv and log_sd"),
        ({"r": {"dist": "lognormal", "cv": 0.2}}, "priors.r: a lognormal prior takes median"),
        ({"r": {"range": [0.5, 0.1]}}, "priors.r: range must be"),
        ({"r": {"resilience": "great"}}, "priors.r.resilience"),
        ({"K": {"resilience": "low"}}, "priors.K: resilience gives a prior on r only"),
        ({"r": "from-catch"}, "gives a prior on psi only"),
        ({"m": {"dist": "lnorm", "cv": 0.2}}, "the schaefer curve has a set shape"),
    ],
)
def test_a_spelling_that_cannot_be_meant_is_refused(given, words):
    with pytest.raises(bs.InputError, match=words):
        priors(**given)
