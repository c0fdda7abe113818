import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from bayes_stock.diagnostics.runs import rmse, runs_test
from bayes_stock.family.variations import variations_of
from tests.diagnostics.planted import stock

JABBA_RMSE = {"blue-shark-pella": 54.9, "swordfish-pella": 20.9}


def expected(shared, case, name):
    return pd.read_csv(shared / "reference/jabba" / case / "expected" / f"{name}.csv", index_col=0)


@pytest.mark.parametrize("case", JABBA_RMSE)
def test_jabbas_residuals_give_its_tests_limits_and_rmse(shared, case):
    residuals, theirs = (expected(shared, case, name) for name in ("residuals", "runs_test"))
    ours = pd.DataFrame([runs_test(residuals[name]) for name in theirs.index], theirs.index)
    assert ours["p"].round(3).tolist() == theirs["p"].tolist()
    limits = ["lower_3sigma", "upper_3sigma"]
    np.testing.assert_allclose(ours[limits], theirs[limits], rtol=2e-4)

    scenario = bs.load_scenario(shared / "reference/jabba" / case / "scenario.toml")
    parameters = variations_of(scenario).rmse_parameters(scenario)
    assert round(100 * rmse(residuals, parameters), 1) == JABBA_RMSE[case]


def assert_same_clear_verdicts(fit, theirs):
    ours = bs.diagnostics.residuals(fit).set_index("index")["p"]
    clear = theirs["p"][(theirs["p"] < 0.01) | (theirs["p"] > 0.2)]
    assert len(clear) == 5
    assert (ours[clear.index] < 0.05).to_dict() == (clear < 0.05).to_dict()


def test_our_blue_shark_fit_gives_jabbas_clear_verdicts(shared, blue_shark):
    assert_same_clear_verdicts(blue_shark, expected(shared, "blue-shark-pella", "runs_test"))


@pytest.mark.slow
def test_our_swordfish_fit_gives_jabbas_clear_verdicts(shared):
    scenario = bs.load_scenario(shared / "reference/jabba/swordfish-pella/scenario.toml")
    fit = bs.fit(scenario, progress=False)
    assert_same_clear_verdicts(fit, expected(shared, "swordfish-pella", "runs_test"))


def test_runs_by_hand():
    # Five of each sign in two runs: the mean is 6 and the variance 20/9, so z is -2.683.
    assert runs_test([1] * 5 + [np.nan, 0] + [-1] * 5).p == pytest.approx(0.003645, rel=1e-3)
    assert runs_test([1, -1] * 5).p == pytest.approx(1 - 0.003645, rel=1e-3)
    assert runs_test([0.2] * 6) == (0.001, 0, 0)
    assert np.isnan(runs_test([1, -1, 1])).all()
    assert np.isnan(runs_test([])).all()


def test_an_index_with_few_points_is_not_testable(diagnosed):
    scenario = stock(1)
    index = scenario.tables["index"].copy()
    index.loc[:2019, "cpue"] = np.nan
    tables, checks = diagnosed(scenario.replace(tables={"index": index}), "residuals,predictive")
    assert tables["runs_test"].set_index("index")["result"].to_dict() == {
        "survey": "pass",
        "cpue": "not testable",
    }
    assert "1 of 1 indices pass" in checks["figure"]["Runs test, indices"]
    assert tables["predictive"].set_index("name")["p_trend"].isna().tolist() == [False, True]


def test_a_shift_in_lengths_fails_their_runs_test(aged, diagnosed):
    tables, checks = diagnosed(aged, "residuals")
    lengths = aged.scenario.tables["lengths"].copy()
    counts = lengths.iloc[:, -19:].to_numpy()
    middles = np.arange(12.5, 103, 5)
    means = counts @ middles / counts.sum(axis=1)
    np.testing.assert_allclose(tables["residuals_compositions"]["observed"], means, rtol=2e-3)
    assert checks["result"]["Runs test, mean lengths"] != "fail"

    lengths.iloc[13:, -19:] = np.roll(counts[13:], -2, axis=1) * (middles < 90)
    changes = {"recruitment.deviations.estimate": []}
    _, checks = diagnosed(aged.scenario.replace(changes, tables={"lengths": lengths}), "residuals")
    assert checks["result"]["Runs test, mean lengths"] == "fail"
