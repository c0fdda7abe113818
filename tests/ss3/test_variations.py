"""The importer and the model together, against Stock Synthesis on our own small model."""

import pandas as pd
import pytest

from bayes_stock.scenario import read_scenario, write_scenario
from bayes_stock.ss3 import read_ss3
from tests.age.evaluation import point
from tests.ss3.variations import RESULTS, VARIATIONS, variation

QUICK = (
    "offsets from the young",
    "every prior",
    "regimes that replace",
    "weights",
    "spline with blocks on its knots",
    "ageing error whose first age varies",
    "Ricker-power, steepness above 1",
    "MSY past the largest F",
    "bins that rounding cuts",
    "slips that SS3 passes over",
    "cuts, codes and scaling bins in blocks",
    "offsets of q along a chain",
    "half of each log SD",
    "a lognormal prior on the slope of maturity",
    "the slope of mortality as an offset",
    "male K from estimated multipliers",
    "an initial regime of a base, a block and a covariate",
    "super-periods of unlike fish, and past the last year",
)
EACH = [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in VARIATIONS]
COMPONENTS = {
    "Survey": "index",
    "Length_comp": "length",
    "Age_comp": "age",
    "Size_at_age": "size_at_age",
    "Parm_priors": "priors",
}


@pytest.mark.parametrize("name", EACH)
def test_gives_stock_synthesis_numbers(tmp_path, name):
    expected = pd.read_csv(RESULTS, index_col="variation").loc[name]
    at = point(read_ss3(variation(tmp_path, name)))
    terms = at["negative_log_likelihood"]
    assert float(terms.sum()) == pytest.approx(expected["TOTAL_LogL"], abs=0.02)
    for label, component in COMPONENTS.items():
        ours = terms.where(terms["component"] == component).sum()
        assert float(ours) == pytest.approx(expected[label], abs=0.02), label
    quantities = {"SSB_Virgin": at["B0"], "SSB_MSY": at["B_msy"], "Dead_Catch_MSY": at["MSY"]}
    for prefix, series in {"SSB": "B", "Recr": "recruits", "F": "F"}.items():
        quantities |= {f"{prefix}_{int(value['year'])}": value for value in at[series]}
    for label in expected.index.drop(["TOTAL_LogL", *COMPONENTS]):
        assert float(quantities[label]) == pytest.approx(expected[label], rel=2e-4), label


@pytest.mark.parametrize("defaults", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", EACH)
def test_written_scenario_is_the_folder(tmp_path, name, defaults):
    imported = read_ss3(variation(tmp_path / "model", name))
    again = read_scenario(write_scenario(imported, tmp_path / "out", defaults=defaults))
    assert again.settings == imported.settings
    assert again.tables.keys() == imported.tables.keys()
    for key, table in imported.tables.items():
        pd.testing.assert_frame_equal(again.tables[key], table, check_exact=True)
