"""The calibration benchmark tells honest intervals from dishonest ones."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import calibration


def results(bias=0.0, width=1.0, optimism=1.0):
    """Of 200 fits whose posteriors are normal, and shifted or narrowed by so much."""
    rng = np.random.default_rng(1)
    chance = rng.random(200)
    table = {"p_green": chance ** (1 / optimism), "green": rng.random(200) < chance}
    for name in calibration.QUANTITIES:
        table[name] = stats.norm.cdf(rng.standard_normal(200), bias, width)
    return pd.DataFrame({"kind": "surplus", "method": "NUTS", **table})


@pytest.mark.parametrize("fault", [{}, {"bias": 0.4}, {"width": 0.7}, {"optimism": 2.5}])
def test_only_honest_fits_pass(fault):
    found = results(**fault)
    passed = calibration.within_chance(calibration.coverage(found), calibration.reliability(found))
    assert passed == (not fault)


@pytest.mark.slow
def test_a_second_run_goes_on_from_the_first(tmp_path):
    first = calibration.run({"surplus": 1, "age": 1}, tmp_path)
    second = calibration.run({"surplus": 2, "age": 1}, tmp_path)
    kept = second[second["seed"] == 1].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept, first)  # the seconds too, so nothing was fitted again
    assert set(second["seed"]) == {1, 2}
    assert second["converged"].all()
