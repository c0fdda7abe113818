"""Options that no reference model uses, against Stock Synthesis 3.30 built from its source.

Each expectation is from its model `simple`, edited likewise and run without estimation.
"""

import numpy as np
import pytest

from bayes_stock.ss3 import read_ss3
from tests.age.evaluation import point

INITIAL_CATCH = {
    "fleet.FISHERY.initial_catch": 1500,
    "fleet.FISHERY.initial_f": 0.05,
    "recruitment.initial_on_curve": True,
}
NEXT_YEAR = {"model.settlement_age": 1}
# In the last year: B, F, dynamic B0 and SPR. Then Bmsy, Fmsy and MSY.
CASES = {
    "ricker": (
        INITIAL_CATCH
        | {"recruitment.curve": "ricker", "recruitment.steepness": None}
        | {"recruitment.ricker_beta": 0.9, "fishing.unit": "exploitation-numbers"},
        [0.0212912, 0.431758, 42304.0, 0.00748748, 22520.9, 0.0226702, 2273.7],
    ),
    "survival": (
        INITIAL_CATCH
        | {"recruitment.curve": "survival", "recruitment.steepness": None}
        | {"recruitment.z_frac": 0.5, "recruitment.beta": 2}
        | {"fishing.unit": "mean", "fishing.ages": [3, 12]},
        [3793.52, 0.190507, 44677.4, 0.119653, 26107.9, 0.0395743, 4293.75],
    ),
    "spawning in July": (
        INITIAL_CATCH
        | NEXT_YEAR
        | {"model.spawning_month": 7, "model.settlement_month": 2}
        | {"fishing.unit": "mean-unweighted", "fishing.ages": [3, 12]},
        [0.569944, 1.41617, 42291.6, 0.00720319, 16256.5, 0.0450991, 3016.04],
    ),
    "settling at age 1, with a proxy for MSY": (
        NEXT_YEAR
        | {"model.settlement_month": 4, "fishing.unit": "exploitation"}
        | {"reference_points.msy": "spr-target"},
        [1902.95, 0.366892, 42428.1, 0.0503013, 13097.8, 0.0723514, 2956.96],
    ),
    "F at its maximum": (
        {"fishing.max_f": 0.25, "fishing.iterations": 2, "recruitment.log_R0": 8.4},
        [3180.04, 0.250065, 27931.4, 0.208851, 10766.1, 0.094012, 1998.2],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_history_and_msy_equal_ss3(shared, case):
    changes, expected = CASES[case]
    at = point(read_ss3(shared / "reference/ss3/simple/model").replace(changes)).isel(year=-1)
    names = ("B", "F", "dynamic_B0", "SPR", "B_msy", "F_msy", "MSY")
    np.testing.assert_allclose([at[name] for name in names], expected, rtol=1e-4)
