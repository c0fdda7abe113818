import gzip

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from bayes_stock.diagnostics import reweighting, weights
from bayes_stock.diagnostics.observations import sample_fits
from bayes_stock.family.variations import variations_of
from bayes_stock.scenario import write_scenario
from tests.diagnostics.aged import aged_stock
from tests.diagnostics.planted import stock

# Section 2.3.4 of the 2023 North Atlantic assessment: each index's mean error after adjustment.
PAPER = {
    "ESP-LL-N": 0.0789,
    "JP-LL-N": 0.1510,
    "CTP-LL-N": 0.6320,
    "US-Obs-E": 0.2971,
    "US-Obs-L": 0.2826,
    "VEN-LL": 1.3730,
    "POR-LL-N": 0.0849,
    "MOR-LL": 0.2020,
}
# HarMean_effN over mean_Nsamp_in, from Stock Synthesis's report of the Indian Ocean model.
RECOMMENDED = {
    "F2_GL": 15.0047 / 10.6875,
    "F3_OTHER_LL": 15.0623 / 31.2338,
    "F4_JPN_LL": 143.736 / 46.1722,
    "F5_KOR_LL": 53.2181 / 23.3281,
    "F6_PRT_LL": 246.513 / 43.6139,
    "F7_TWN_LL": 90.3987 / 28.2911,
    "F8_ESP_LL": 65.0751 / 6.83636,
}


def test_index_floors_are_the_papers(blue_shark):
    scenario = blue_shark.scenario.replace({"model.added_index_se": 0})
    result = bs.reweight(scenario, progress=False)
    assert result.weights().set_index("of")["new"].to_dict() == pytest.approx(PAPER, rel=0.02)
    assert result.scenario.tables["index_se"].mean().to_dict() == pytest.approx(PAPER, rel=0.02)


def test_the_smoother_keeps_a_parabola():
    years = np.array([1990, 1991, 1993, 1994, 1998, 1999, 2000, 2004, 2005])
    np.testing.assert_allclose(weights.loess(years, (years - 1996) ** 2), (years - 1996) ** 2)


@pytest.mark.parametrize("kind", ["surplus", "age"])
def test_a_floor_raises_the_whole_error_once(kind, aged):
    scenario = stock(1).replace(tables={"index_se": None})
    if kind == "age":
        scenario = aged.scenario.replace({("fleet", "survey", "index", "se"): 0.05})
    first = bs.reweight(scenario, "indices", progress=False)
    row = first.weights().set_index("of").loc["survey"]
    assert row["old"] < row["new"] == pytest.approx(0.15, abs=0.04)
    fit = bs.fit(
        variations_of(scenario).fix(
            first.scenario, {"tau[survey]": 0} if kind == "surplus" else {}
        ),
        method="initial",
    )
    assert fit.centre("index_log_sd").sel(index="survey").mean() == pytest.approx(
        row["new"], abs=1e-5
    )
    again = bs.reweight(first.scenario, "indices", progress=False).weights()
    assert (again["old"] == again["new"]).all()


def test_mcallister_ianelli_weights_are_stock_synthesiss(indian_ocean):
    fleets = sample_fits(indian_ocean[0]).groupby("fleet")
    ours = {name: weights.mcallister_ianelli(samples) for name, samples in fleets}
    assert ours == pytest.approx(RECOMMENDED, rel=2e-3)


def samples(**columns):
    given = {"kind": "age", "fleet": "a", "draw": 0, "conditional": False, "expected": 5.0}
    given |= {"standard_error": 0.5, "input_sample_size": 10.0, "effective_sample_size": 10.0}
    return pd.DataFrame(given | columns).rename_axis("observation").reset_index()


def test_francis_weights_by_hand():
    plain = samples(year=[1, 2, 3], observed=[4, 5, 6])  # scores of -2, 0 and 2
    assert weights.francis(plain) == pytest.approx(1 / 4)
    assert weights.francis(plain.assign(effective_sample_size=40.0)) == pytest.approx(1)
    # A year's ages at length are one point: two alike have the error 0.5 / √2.
    at_length = samples(year=[1, 1, 2, 2], observed=[4, 5, 5, 6], conditional=True)
    assert weights.francis(at_length) == pytest.approx(1 / 4)
    assert np.isnan(weights.francis(plain[:1]))


def test_with_few_years_the_smaller_weight_is_taken():
    def rows(years):
        return samples(
            year=range(years), observed=np.resize([4.9, 5.1], years), implied_sample_size=30
        )

    assert reweighting.multiplier(rows(10), "auto") == ("McAllister-Ianelli", pytest.approx(3))
    assert reweighting.multiplier(rows(12), "auto") == ("Francis", pytest.approx(25 * 11 / 12))
    assert reweighting.multiplier(rows(1), "auto")[0] == "McAllister-Ianelli"
    assert reweighting.multiplier(rows(1), "francis") is None


@pytest.mark.parametrize(
    ("rule", "tolerance"),
    [("francis", 0.3), pytest.param("mcallister-ianelli", 0.15, marks=pytest.mark.slow)],
)
def test_weights_recover_a_planted_sample_size(rule, tolerance):
    # Francis's estimate from n samples has a CV of √(2/n), which is 0.12 here.
    scenario = aged_stock(fish=50, stated=400, samples=6)
    result = bs.reweight(scenario, "compositions", compositions=rule, progress=False)
    assert result.converged
    multiplier = result.scenario.settings.fleet[0].lengths.sample_size_multiplier
    assert 400 * multiplier == pytest.approx(50, rel=tolerance)
    assert result.weights()[["old", "new"]].to_numpy().tolist() == [[1, multiplier]]


def test_a_planted_ramp_is_recovered():
    ramp, years = (1975.5, 1992.3, 2014.2, 2019.6, 0.62), np.arange(1970, 2021)
    shares = pd.Series(np.interp(years, ramp[:4], [0, 0.62, 0.62, 0]), years)
    assert weights.fitted_ramp(shares) == pytest.approx(ramp, abs=0.01)


def test_deviations_variances_are_stock_synthesiss(indian_ocean, shared):
    report = shared / "reference/ss3/indian-ocean-blue-shark/expected/Report.sso.gz"
    rows = [line.split() for line in gzip.decompress(report.read_bytes()).decode().splitlines()]
    sds = {
        int(row[1][-4:]): float(row[10])
        for row in rows
        if len(row) > 10 and row[0].isdigit() and "_RecrDev_" in row[1]
    }
    theirs = 1 - (pd.Series(sds) / 0.2) ** 2
    assert len(theirs) == 38
    np.testing.assert_allclose(weights.deviations(indian_ocean[0])["share"], theirs, atol=0.01)


@pytest.mark.slow
def test_reweight_writes_a_scenario_whose_weights_have_settled(aged, run, tmp_path):
    file = write_scenario(aged.scenario, tmp_path / "old")
    status, output, _ = run("reweight", file, "--out", tmp_path / "new")
    assert status == 0
    assert "The weights settled" in output
    table = pd.read_csv(tmp_path / "new" / "weights.csv").set_index(["setting", "of"])
    new = bs.load_scenario(tmp_path / "new")
    deviations = new.settings.recruitment.deviations
    assert [*deviations.bias_ramp, deviations.bias_maximum] == table["new"]["bias ramp"].tolist()
    assert 0.3 < deviations.bias_maximum < 1
    assert (tmp_path / "new" / "figures" / "bias-ramp.png").exists()
    assert repr(bs.reweight(new, progress=False)).endswith("No weight needs to change.")

    status, _, error = run("reweight", file, "--out", file.parent)
    assert status == 2
    assert "is an input" in error


def test_weights_that_do_not_settle_say_so(aged, monkeypatch):
    monkeypatch.setattr(reweighting, "MOST_ROUNDS", 0)
    result = bs.reweight(aged, "ramp", progress=False)
    assert not result.converged
    assert "NOT CONVERGED" in repr(result)


def test_nothing_to_weight_is_refused():
    with pytest.raises(bs.InputError, match="Nothing of that kind"):
        bs.reweight(stock(1), "ramp")
