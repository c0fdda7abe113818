from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from bayes_stock.diagnostics import chosen
from bayes_stock.diagnostics.self_testing import performance
from tests.diagnostics.aged import aged_stock
from tests.diagnostics.planted import stock

LINES = ["Self-test, bias", "Self-test, coverage"]


def test_it_runs_only_on_request_and_a_few_replicates_prove_nothing(clean, diagnosed):
    assert "self-test" not in chosen(None) and chosen("self_test") == ["self-test"]
    with pytest.raises(bs.InputError, match="only if `only` names it"):
        bs.diagnose(clean, "osa", replicates=5)
    tables, checks = diagnosed(clean, "self-test", replicates=2)
    assert set(checks["result"][LINES]) == {"not testable"}
    found = tables["self_test_replicates"].query("quantity == 'MSY'")
    assert set(found["truth"]) == {float(clean.estimate["MSY"])} and found["estimate"].is_unique


def test_the_interval_of_the_median_is_the_textbook_s():
    """Of 20 values, the 6th and the 15th hold the median with a chance of 95.9%."""
    errors = np.arange(1.0, 21)
    rows = pd.DataFrame({"error": errors, "truth": errors, "lower": 0, "upper": 15.5})
    found = performance(rows)
    assert [found[key] for key in ("bias", "bias_lower", "bias_upper")] == [10.5, 6, 15]
    assert found["coverage"] == 0.75 and found["p_coverage"] == pytest.approx(0.00257, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("make", [lambda: stock(1), aged_stock])
def test_a_well_specified_model_has_no_bias(make, diagnosed):
    tables, checks = diagnosed(make(), "self-test", replicates=40)
    assert checks["result"]["Self-test, bias"] == "pass"
    assert checks["result"]["Self-test, coverage"] != "fail"
    assert tables["self_test"]["bias"].abs().max() < 0.06


@pytest.mark.slow
def test_a_prior_that_pulls_against_the_data_shows_as_bias(diagnosed):
    """The stock's mortality is 0.3."""
    prior = {"dist": "lognormal", "median": 0.6, "log_sd": 0.05}
    _, checks = diagnosed(
        aged_stock().replace({"mortality.rate": prior}), "self-test", replicates=20
    )
    assert checks["result"]["Self-test, bias"] in ("warn", "fail")


@pytest.mark.slow
def test_a_planted_bias_is_measured_and_spoils_the_coverage(clean, diagnosed):
    """Refits that are told half of the catch must find half of the B0 and of the MSY."""
    halved = {"catch": clean.scenario.tables["catch"] / 2}
    misled = replace(
        clean, scenario=clean.scenario.replace({"priors.K.median": 5000}, tables=halved)
    )
    tables, checks = diagnosed(misled, "self-test", replicates=12)
    bias = tables["self_test"].set_index("quantity")["bias"]
    assert bias[["B0", "MSY"]].tolist() == pytest.approx([-0.5, -0.5], abs=0.02)
    assert set(checks["result"][LINES]) == {"fail"}


@pytest.mark.slow
def test_a_sampled_fit_takes_each_truth_from_its_posterior_whatever_the_workers():
    fit = bs.fit(stock(1), progress=False)
    one, two = (
        bs.diagnose(fit, "self-test", replicates=3, workers=workers, progress=False).tables
        for workers in (1, 2)
    )
    pd.testing.assert_frame_equal(one["self_test_replicates"], two["self_test_replicates"])
    truths = one["self_test_replicates"].query("quantity == 'MSY'")["truth"]
    assert truths.is_unique and np.isin(truths, fit.posterior["MSY"]).all()
