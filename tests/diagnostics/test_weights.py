"""The weights of measurements, the interval of Francis's weight, and the implied sigma R."""

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from bayes_stock.diagnostics import weights
from bayes_stock.diagnostics.measurement_errors import called_for
from bayes_stock.family.pointwise import ErrorSetting, pointwise_of
from tests.age.observations.textbook import YEARS, rows, scenario
from tests.diagnostics.aged import aged_stock

ADDS, MULTIPLIES = ErrorSetting((), 0.0, False), ErrorSetting((), 1.0, True)


def measured(residual, freedom=np.nan):
    columns = {"standard_error": 0.1, "error_unit": 1.0, "degrees_of_freedom": freedom}
    return pd.DataFrame({"residual": residual, **columns})


def test_errors_rise_to_meet_the_residuals_and_never_fall_below_those_given():
    wide, narrow = measured([3.0, -3.0] * 5), measured([0.5, -0.5] * 5)
    assert called_for(wide, ADDS, 0.0) == pytest.approx((0.2, 2.0))
    assert called_for(wide, MULTIPLIES, 1.0)[0] == pytest.approx(1 / 9)
    assert called_for(narrow, ADDS, 0.0) == (0.0, 0.0)
    assert called_for(narrow, MULTIPLIES, 1.0) == (1.0, 0.0)
    assert called_for(narrow, ADDS._replace(value=0.08), 0.08)[0] == pytest.approx(0.03)
    # 84% of Student's t with 4 degrees of freedom lies under 1.1416, as of a normal under 1.
    assert called_for(measured([3.0] * 9, 4), ADDS, 0.0)[0] == pytest.approx(
        0.3 / 1.1416 - 0.1, 1e-3
    )


def test_the_interval_of_francis_holds_the_true_multiplier_in_95_percent():
    rng, held = np.random.default_rng(1), []
    fixed = {"kind": "length", "fleet": "a", "draw": 0, "conditional": False, "expected": 50.0}
    fixed |= {"standard_error": 1.0, "input_sample_size": 100, "effective_sample_size": 100}
    samples = pd.DataFrame({"year": range(8), "observation": range(8), **fixed})
    found = weights.francis_interval(samples.assign(observed=50 + 2 * (-1) ** samples["year"]))
    # The variance is 32/7, and chi-squared with 7 degrees of freedom lies from 1.690 to 16.013.
    assert found == pytest.approx([1.690 / 32, 16.013 / 32], rel=1e-3)
    for _ in range(40):
        lower, upper = weights.francis_interval(samples.assign(observed=rng.normal(50, 2, 8)))
        held.append(lower < 0.25 < upper)
    assert sum(held) >= 33


@pytest.mark.slow
def test_the_implied_sigma_moves_to_that_of_the_stock(tmp_path):
    """The deviations were simulated with a sigma of 0.3."""
    stock = aged_stock(years=60, fish=2000).replace({"recruitment.sigma": 0.8})
    tuned = bs.reweight(stock, ["compositions", "ramp"], progress=False)
    row = pd.read_csv(tuned.save(tmp_path) / "recruitment_sigma.csv").iloc[0]
    assert (row["period"], row["sigma"]) == ("main", 0.8)
    assert row["sd_of_deviations"] < row["implied_sigma"] == pytest.approx(0.3, abs=0.12)
    francis = tuned.weights().iloc[0]
    assert francis["lower"] < francis["new"] < francis["upper"]
    assert tuned.scenario.settings.recruitment.sigma == 0.8


@pytest.mark.slow
def test_understated_errors_of_each_kind_are_found(tmp_path):
    when = {"year": np.repeat(YEARS, 20), "season": [1, 2] * 80}
    true = scenario(
        {"discards": {"distribution": "lognormal"}},
        normal_index=rows(**when, value=100.0, se=300.0),
        discards=rows(**when, discard=90.0, se=0.3),
        mean_sizes=rows(**when, mean=50.0, cv=0.05),
        size_at_age=rows(**when, age=3, mean=55.0, sample_size=10),
    )
    at = bs.fit(true, method="initial", progress=False).estimate
    data = pointwise_of(true).replicate(true, at, np.random.default_rng(1))
    stated = {
        "normal_index": data["normal_index"].assign(se=100.0),
        "discards": data["discards"].assign(se=0.1),
        "mean_sizes": data["mean_sizes"].assign(cv=0.01),
        "size_at_age": data["size_at_age"].assign(sample_size=40),
    }
    tuned = bs.reweight(true.replace(tables=stated), "measurements", progress=False)
    expected = {
        "normal index added se": (200, 0.3),
        "discard added se": (0.2, 0.3),
        "mean size added cv": (0.04, 0.25),
        "size at age sample size multiplier": (0.25, 0.4),
    }
    found = tuned.weights().set_index("setting")["new"]
    assert tuned.converged and set(found.index) == set(expected)
    for name, (value, tolerance) in expected.items():  # about 3.5 standard errors of 160 points
        assert found[name] == pytest.approx(value, rel=tolerance), name
    again = bs.load_scenario(tuned.save(tmp_path) / "scenario.toml")
    assert again.settings.fleet[0].discards.added_se == found["discard added se"]
