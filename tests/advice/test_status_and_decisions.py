"""Status against the user's reference points, decision tables, rebuilding and deviations."""

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from bayes_stock.scenario import read_scenario, write_scenario
from bayes_stock.scenario.references import read_reference
from tests.age.scenarios import simulated
from tests.ensemble import grids
from tests.surplus import stocks

KNOWN = {"K": 10_000, "r": 0.3}
LOOP = {"assessment_sd": 0.2, "assessment_autocorrelation": 0.5}


def known(**settings):
    return bs.fit(stocks.scenario(priors=KNOWN, **settings), method="initial")


def series(table, quantity):
    return table.loc[table["quantity"] == quantity, "estimate"].to_numpy()


@pytest.fixture(scope="module")
def fit():
    status = {"biomass": "0.4 B0", "recent_years": [2010, 2014]}
    return bs.fit(stocks.scenario(status=status, interval_level=0.8), method="mode", progress=False)


@pytest.fixture(scope="module")
def aged():
    status = {"biomass": "0.4 dynamic B0", "fishing": "F40%", "relative_f": "F at 0.4 B0"}
    changes = {"status": status, "sampler": {"chains": 2, "draws": 1000}}
    return bs.fit(
        simulated(
            changes
            | {
                "recruitment.deviations.main": [2001, 2017],
                "recruitment.deviations.estimate": ["main"],
            }
        ),
        method="mode",
        progress=False,
    )


@pytest.mark.parametrize(
    ("measure", "given", "written"),
    [
        ("B", "40% of b0", "0.4 B0"),
        ("B", "0.5*B_msy", "0.5 Bmsy"),
        ("B", "Blim=9e3", "Blim = 9000"),
        ("B", "B at F0.1", "B at F0.1"),
        ("F", "0.75 x f37.3%", "0.75 F37.3%"),
        ("F", "F at 0.4 B100%", "F at 0.4 B100%"),
    ],
)
def test_references_are_read_as_they_are_written(measure, given, written):
    assert str(read_reference(measure, given)) == written
    assert read_reference(measure, written) == read_reference(measure, given)


@pytest.mark.parametrize(
    ("status", "biomass", "f"),
    [
        ({"biomass": "0.4 B0"}, 4000, 0.18),  # F = r (1 - B/K)
        ({"fishing": "F at 0.3 B0"}, 3000, 0.21),
        ({"biomass": "B at 0.5 Fmsy"}, 7500, 0.075),
        ({"biomass": "Blim = 2000", "fishing": 0.2}, 2000, 0.2),
    ],
)
def test_status_of_a_schaefer_stock_by_hand(status, biomass, f):
    fit = known(status=status)
    for table in (fit.timeseries(), bs.project(fit, catches=[300]).trajectories()):
        assert series(table, "B_Bref") == pytest.approx(series(table, "B") / biomass)
        assert series(table, "F_Fref") == pytest.approx(series(table, "F") / f)
        assert series(table, "B_Bmsy") == pytest.approx(series(table, "B") / 5000)


def test_probabilities_follow_the_reference_and_the_labels_name_it(fit, tmp_path):
    last = fit.samples.isel(year=-1)
    green = (last["B_B0"] >= 0.4) & (last["F"] <= 0.6 * last["r"])
    assert fit.kobe()["probability"][0] == pytest.approx(green.mean().item(), abs=1e-3)
    assert green.mean() > ((last["B_Bmsy"] >= 1) & (last["F_Fmsy"] <= 1)).mean() + 0.02
    assert "(B/(0.4 B0) " in repr(fit) and "(F/(F at 0.4 B0) " in repr(fit)
    again = bs.load(fit.save(tmp_path, report=False))
    pd.testing.assert_frame_equal(again.projections.risk(), fit.projections.risk())
    assert pd.read_csv(tmp_path / "definitions.csv")["meaning"][0] == "B/(0.4 B0)"


def test_the_level_of_intervals_and_the_recent_years(fit):
    ends = np.quantile(fit.samples["B"][:, -1], [0.1, 0.9])
    row = fit.timeseries().query("quantity == 'B'").iloc[-1]
    assert row[["lower", "upper"]].tolist() == pytest.approx(ends)
    recent = fit.management_quantities().set_index("quantity").loc["B_recent"]
    draws = fit.samples["B"].sel(year=slice(2010, 2014)).mean("year")
    assert recent["years"] == "2010-2014"
    assert recent[["lower", "upper"]].tolist() == pytest.approx(np.quantile(draws, [0.1, 0.9]))


@pytest.mark.slow
def test_age_structured_status_by_spr_and_dynamic_b0(aged):
    point = aged.estimate
    assert point["F_Fref"].values == pytest.approx((1 - point["SPR"].values) / 0.6)
    assert point["B_Bref"].values == pytest.approx((point["B"] / point["dynamic_B0"]).values / 0.4)
    assert point["relative_F"].values == pytest.approx((point["F"] / point["F_target"]).values)
    found = bs.project(aged, years=2, rules=[{"name": "it", "target": "F50%"}])
    assert found.paths(found.strategies[0])["F_Fref"] == pytest.approx(0.5 / 0.6, rel=1e-6)


def projected_dynamic_b0(fit):
    """That of the first new year. Without fishing, the stock must come to meet it."""
    table = bs.project(fit, catches=[0], years=150).trajectories()
    ratios = series(table, "B_Bref")
    assert ratios[0] < 1.95 and ratios[-1] == pytest.approx(2, rel=1e-4)
    return 2 * series(table, "B")[0] / ratios[0]


def test_dynamic_b0_goes_on_by_the_production_equation():
    fit = known(status={"biomass": "0.5 dynamic B0"})
    last = fit.centre("dynamic_B0")[-1].item()
    assert projected_dynamic_b0(fit) == pytest.approx(last * (1.3 - 0.3 * last / 1e4))


def test_dynamic_b0_goes_on_as_in_an_age_structured_model_with_one_more_year():
    def evaluated(years):
        catch = pd.DataFrame({"year": range(2001, 2001 + years), "longline": 900.0, "gillnet": 9.0})
        return bs.fit(
            simulated({"status.biomass": "0.5 dynamic B0"}, catch=catch), method="initial"
        )

    expected = evaluated(21).centre("dynamic_B0")[-1].item()
    assert projected_dynamic_b0(evaluated(20)) == pytest.approx(expected)


def multipliers(fit, **plan):
    return bs.project(fit, **plan).simulator._forward._log_multiplier


@pytest.mark.slow
def test_autocorrelated_recruitment_starts_from_the_last_estimated_deviation(aged):
    last = aged.samples["recruitment_deviation"].sel(cohort=2017).to_numpy()
    found = multipliers(aged, recruitment_autocorrelation=0.9, years=2)
    new = found[:, 0] + 0.3**2 / 2 - 0.9**4 * last
    assert new.mean() == pytest.approx(0, abs=0.02)
    assert new.std() == pytest.approx(0.3 * np.sqrt(1 - 0.9**8), rel=0.05)
    assert np.polyfit(*found.T, 1)[0] == pytest.approx(0.9, abs=0.03)


@pytest.mark.slow
def test_deviations_are_resampled_from_the_chosen_years(aged, fit):
    found = multipliers(aged, resample_years=[2005, 2006], years=30)
    assert {len(set(draw)) for draw in found} == {2}
    own = aged.samples["stock_log_multiplier"].sel(year=[2005, 2006]).to_numpy()
    assert np.median(found.max(axis=1)) == pytest.approx(np.median(own.max(axis=1)), abs=0.01)
    projections = bs.project(fit, resample_years=[2000, 2000], catches=[0], years=2)
    first, second = projections.paths(projections.strategies[0])["B_B0"]
    r, deviation = fit.samples["r"].values, fit.samples["process_deviation"].sel(year=2000).values
    assert second == pytest.approx(first * (1 + r * (1 - first)) * np.exp(deviation))
    with pytest.raises(bs.InputError, match="2018 has no estimated recruitment deviation"):
        bs.project(aged, resample_years=[2010, 2020])


def test_rebuilding_by_hand():
    fit = known()
    asked = {"years": 30, "catches": [300, 800], "rebuilding": {"target": "0.85 B0"}}
    table = bs.project(fit, **asked).rebuilding().set_index("strategy")["year"]
    for name, catch in {"no fishing": 0, "catch 300": 300}.items():
        biomass, taken, year = fit.centre("B")[-1].item(), fit.centre("catch")[-1].item(), 2020
        while biomass < 8500:
            biomass, taken, year = biomass * (1.3 - 0.3 * biomass / 1e4) - taken, catch, year + 1
        assert table[name] == year
    assert pd.isna(table["catch 800"])


def test_a_decision_table_splits_the_draws_and_fixes_the_catches(fit):
    asked = {"catches": [600], "rules": ["spict"], "decision_table": {"quantity": "r"}}
    found = bs.project(fit, **asked)
    table, r = found.decision_table(), fit.samples["r"].to_numpy()
    low = r <= np.quantile(r, 0.25)
    constant, rule = map(found.paths, found.strategies)
    rows = table.query("strategy == 'catch 600' and state == 'low'")
    assert rows["B"].to_numpy() == pytest.approx(np.median(constant["B"][:, low], axis=1))
    assert table.groupby("state", sort=False)["probability"].first().tolist() == [0.25, 0.5, 0.25]
    middle = ~low & (r <= np.quantile(r, 0.75))
    for _, rows in table.query("strategy == 'rule spict'").groupby("state"):
        assert rows["catch"].to_numpy() == pytest.approx(
            np.median(rule["catch"][:, middle], axis=1)
        )


def test_a_faulty_decision_table_does_not_lose_the_other_tables(fit):
    found = bs.project(fit, catches=[600], decision_table={"quantity": "m"})
    assert "risk" in found.tables() and "decision_table" not in found.tables()
    assert "does not vary enough" in found.notes[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"status": {"fishing": "F40%"}}, "status.fishing: F40% needs ages"),
        ({"status": {"biomass": 0}}, "give a value above 0"),
        ({"status": {"recent_years": [1900, 2020]}}, "within the model's years"),
        ({"projection": {"closed_loop": LOOP}}, "acts only on rules"),
        ({"projection": {"limit_of": "B_Bref"}}, "needs a reference in"),
        ({"projection": {"decision_table": {"strategies": ["rule x"]}}}, "none is named 'rule x'"),
        ({"interval_level": 80}, "interval_level: should be less than 1"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(bs.InputError, match=words):
        stocks.scenario(**settings)


def test_the_settings_read_back(tmp_path):
    rules = [{"preset": "40-10", "target": 0.1, "buffer": 0.9}, {"preset": "index", "index": "a"}]
    plan = {"rules": rules, "closed_loop": LOOP, "rebuilding": {}, "decision_table": {}}
    scenario = stocks.scenario(status={"biomass": "Blim = 2000"}, projection=plan)
    assert read_scenario(write_scenario(scenario, tmp_path)).settings == scenario.settings


@pytest.mark.slow
def test_the_example_goes_from_a_fit_to_a_tuned_rule_and_a_decision_table(run, tmp_path):
    example = grids.MODELS / "advice.toml"
    status, printed, _ = run("fit", example, "--out", tmp_path, "--no-report")
    assert status == 0 and "Under rule tuned, target is tuned to" in printed
    assert pd.read_csv(tmp_path / "tuning.csv")["p_fresh"].item() == pytest.approx(0.6, abs=0.03)
    assert set(pd.read_csv(tmp_path / "decision_table.csv")["state"]) == {"low", "middle", "high"}
    assert run("project", tmp_path, "--settings", example)[0] == 0
    for name in ("tuning.csv", "decision_table.csv", "rebuilding.csv"):
        assert (tmp_path / "projection" / name).read_bytes() == (tmp_path / name).read_bytes()
    status, _, error = run("project", tmp_path, "--rule", "25-5")
    assert status == 2 and "F30% needs ages" in error


def test_a_trend_may_end_before_the_last_year():
    def scenario(last_year):
        trend = {"final": 0.2, "midpoint": 2000, "width": 5, "last_year": last_year}
        return stocks.scenario(priors={"K": 10_000, "r": {"base": 0.3, "trend": trend}})

    r = bs.fit(scenario(2005), method="initial").centre("r_yearly")
    assert r.sel(year=2004) > 0.201 and r.sel(year=slice(2005, None)).values == pytest.approx(0.2)
    with pytest.raises(bs.InputError, match="last_year: choose a year from 1992 to 2020"):
        scenario(1980)
