"""The diagnostics that fit variations: peels, indices left out, profiles, ASPM and jitter."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr

import bayes_stock as bs
from bayes_stock.diagnostics import conflict
from bayes_stock.diagnostics.hindcasting import joint_mase, mase
from bayes_stock.family.variations import variations_of
from bayes_stock.inference import runner
from bayes_stock.inference.convergence import Verdict
from tests.diagnostics.planted import stock


def with_index(scenario, **years_blank):
    index = scenario.tables["index"].copy()
    for name, years in years_blank.items():
        index.loc[years, name] = np.nan
    return scenario.replace(tables={"index": index})


def test_peels_agree_with_stock_synthesis(indian_ocean):
    fit, expected = indian_ocean
    theirs, table = expected("retrospective"), bs.diagnostics.retrospective(fit)
    ours = table[table["quantity"] == "B"].set_index("peel")
    assert ours["year"].iloc[:5].tolist() == theirs["year"].tolist()
    np.testing.assert_allclose(ours["estimate"].iloc[:5], theirs["B_peel"], rtol=0.01)
    rho = (theirs["B_peel"] / theirs["B_full"] - 1).mean()
    assert ours["rho"]["mean"] == pytest.approx(rho, abs=0.01)


@pytest.mark.slow
def test_the_r0_profile_agrees_with_stock_synthesis(indian_ocean, diagnosed):
    fit, expected = indian_ocean
    theirs = expected("profile").set_index("log_R0")
    tables, checks = diagnosed(fit, "profile", values=theirs.index)
    assert checks["result"]["Profile of log_R0"] == "pass"
    ours = tables["profile"].query("fleet == ''").pivot_table("change", "value", "component")
    np.testing.assert_allclose(ours[theirs.columns], theirs - theirs.min(), atol=0.2)


def test_a_peel_is_the_fit_without_those_years(clean, diagnosed):
    tables, _ = diagnosed(clean, "retrospective,hindcast", peels=2)
    short = with_index(clean.scenario, survey=slice(2019, None), cpue=slice(2019, None))
    peel = bs.fit(short, method="mode", progress=False)
    errors = (peel.centre("B") / clean.centre("B") - 1).to_series()
    table = tables["retrospective"].query("quantity == 'B'").set_index("peel")
    assert table.loc["2", ["rho", "forecast_bias"]].tolist() == pytest.approx(
        errors.loc[2018:2019].tolist(), abs=2e-3
    )
    assert table["rho"]["mean"] == pytest.approx(table["rho"].iloc[:2].mean())

    row = tables["hindcast_predictions"].query("index == 'cpue' and year == 2019").iloc[0]
    predicted = peel.centre("index_expected").sel(index="cpue", year=2019).item()
    assert row["predicted"] == pytest.approx(predicted, rel=2e-3)
    assert (
        row[["naive", "observed"]].tolist()
        == clean.scenario.tables["index"]["cpue"].loc[2018:2019].tolist()
    )


def test_mase_by_hand():
    logs = pd.DataFrame({"observed": [0, 0], "predicted": [0.1, -0.2], "naive": [0.04, -0.36]})
    scores = mase(np.exp(logs))
    assert scores["mase"] == pytest.approx(0.15 / 0.2)
    assert scores["mase_adjusted"] == pytest.approx(0.15 / 0.23)
    worse = mase(np.exp(pd.DataFrame({"observed": 0, "predicted": [0.5] * 4, "naive": 0.2})))
    assert (scores["result"], worse["result"]) == ("pass", "fail")
    table = pd.DataFrame([scores, worse, mase(np.exp(logs[:1]))])
    assert table["result"].iloc[-1] == "not testable"
    assert joint_mase(table) == pytest.approx(2.3 / 1.2)
    assert joint_mase(table, "mase_adjusted") == pytest.approx(2.3 / 1.26)


@pytest.mark.parametrize("kind", ["clean", "aged"])
def test_a_peel_may_remove_a_whole_index(kind, request, diagnosed):
    scenario = with_index(request.getfixturevalue(kind).scenario, survey=slice(None, 2018))
    tables, checks = diagnosed(scenario, "retrospective,hindcast", peels=3)
    assert set(tables["retrospective"]["refit"]) == {"converged", "3 of 3 peels"}
    assert tables["retrospective"]["rho"].notna().all()
    # Only the first peel has seen the survey, and one prediction is too few.
    scores = tables["hindcast"].set_index("index")
    assert scores.loc["survey", ["predictions", "result"]].tolist() == [1, "not testable"]
    assert scores.drop("survey")["predictions"].item() == 3
    assert "not testable: survey" in checks["figure"]["Prediction skill (MASE)"]


def test_a_bad_refit_is_named_and_enters_no_mean(clean, diagnosed, monkeypatch):
    fit_scenario = runner.fit_scenario

    def unreliable(scenario, *arguments, **options):
        year = scenario.settings.model.last_index_year
        if year == 2018:
            raise FloatingPointError("overflow")
        fit = fit_scenario(scenario, *arguments, **options)
        return replace(fit, verdict=Verdict(False, "", ("stuck",))) if year == 2017 else fit

    monkeypatch.setattr(runner, "fit_scenario", unreliable)
    tables, checks = diagnosed(clean, "retrospective,hindcast", peels=3)
    table = tables["retrospective"].query("quantity == 'B'").set_index("peel")
    assert table["refit"].tolist() == ["converged", "failed", "not converged", "1 of 3 peels"]
    assert table["rho"].isna().tolist() == [False, True, True, False]
    assert table["rho"]["mean"] == table["rho"]["1"]
    assert set(tables["hindcast_predictions"]["peel"]) == {1}
    for _, line in checks.loc["Refits"].iterrows():
        assert line["result"] == "warn"
        assert "peel 2 (failed" in line["figure"]
        assert "peel 3 (not converged: stuck)" in line["figure"]


def test_correlations_lags_and_clusters():
    rng = np.random.default_rng(1)
    walk = rng.normal(size=43).cumsum()
    logs = {"a": walk[3:], "late": walk[:-3], "b": walk[3:] + rng.normal(0, 0.2, 40)}
    index = np.exp(pd.DataFrame(logs | {"opposed": -logs["b"], "short": logs["a"]}))
    index.loc[4:, "short"] = np.nan
    lagged = conflict.cross_correlations(index)
    delayed = lagged.query("index == 'a' and other == 'late'").set_index("lag")
    assert delayed.loc[3, ["correlation", "years"]].tolist() == pytest.approx([1, 37])

    pairs = conflict.correlations(lagged)
    by_name = pairs.set_index(["index", "other"])
    test = pearsonr(logs["late"], -logs["b"], alternative="less")
    assert by_name.loc[("late", "opposed"), ["correlation", "p"]].tolist() == pytest.approx(test)
    assert by_name["correlation"].xs("short", level="other").isna().all()
    groups = conflict.clusters(list(index), pairs)
    assert groups["a"] == groups["b"] != groups["opposed"]


@pytest.mark.slow
def test_leaving_out_an_index_is_the_fit_of_the_others(aged):
    table = bs.diagnostics.indices(aged).set_index("index")
    alone = aged.scenario.replace(tables={"index": aged.scenario.tables["index"][["trawl"]]})
    status = bs.fit(alone, method="mode", progress=False).centre("B_Bmsy")[-1].item()
    assert table["B_Bmsy"]["survey"] == pytest.approx(status, rel=1e-3)
    assert table["B_Bmsy"]["trawl"] != pytest.approx(status, rel=1e-3)


@pytest.mark.slow
def test_a_profiles_sources_add_up_and_its_least_is_near_the_estimate(clean):
    table = bs.diagnostics.profile(clean)
    parts = table.query("fleet == ''").pivot_table("negative_log_likelihood", "value", "component")
    np.testing.assert_allclose(parts.drop(columns="total").sum(axis="columns"), parts["total"])
    fleets = table.query("fleet != ''").groupby("value")["negative_log_likelihood"].sum()
    np.testing.assert_allclose(fleets, parts["index"])
    low, high = clean.summary().set_index("quantity").loc["K", ["lower", "upper"]]
    assert parts.index[0] < low < parts["total"].idxmin() < high < parts.index[-1]


@pytest.mark.slow
def test_a_bound_that_comes_from_the_prior_on_q_is_not_credited_to_the_data(blue_shark, diagnosed):
    # Under a log-uniform prior on q the median of K is 930,000 t.
    tables, checks = diagnosed(blue_shark, "profile", values=[200_000, 330_000, 900_000])
    change = tables["profile"].query("fleet == ''").pivot_table("change", "value", "component")
    assert change["total"].idxmin() == 330_000
    assert change["total"][900_000] > 5
    assert checks["result"]["Profile of K"] == "warn"


@pytest.mark.slow
def test_a_fixed_parameter_is_profiled_within_its_domain(aged, diagnosed):
    fixed = aged.scenario.replace(
        {"recruitment.steepness": 0.9, "recruitment.deviations.estimate": []}
    )
    tables, _ = diagnosed(fixed, "profile", parameter="recruitment.steepness")
    values = tables["profile"]["value"]
    assert values.min() < 0.7
    assert values.max() == 1


@pytest.mark.parametrize(
    ("name", "value"), [("m", 1.5), ("sigma_process", 0.1), ("tau[cpue]", 0.3), ("q[cpue]", 1e-4)]
)
def test_any_surplus_parameter_can_be_fixed(name, value):
    scenario = stock(1)
    variations = variations_of(scenario)
    before = variations.parameter_settings(scenario)
    after = variations.parameter_settings(variations.fix(scenario, {name: value}))
    assert after.pop(name) == pytest.approx(value)
    assert after == {key: setting for key, setting in before.items() if key != name}


def test_production_models_estimate_only_scale_and_deviations(aged):
    estimates = aged.summary().set_index("quantity")["estimate"].to_dict()
    models = variations_of(aged.scenario).production_models(aged.scenario, lambda: estimates)
    sizes = {}
    for name, scenario in models.items():
        assert "lengths" not in scenario.tables
        selectivity = scenario.settings.fleet[0].length_selectivity
        assert selectivity.inflection == estimates["length_selectivity.inflection[trawl]"]
        sizes[name] = sum(v.size for v in bs.build_model(scenario).initial_point().values())
    assert sizes == {"ASPM": 1, "ASPM with deviations": 26}


@pytest.mark.slow
def test_aspm_warns_when_the_indices_do_not_give_the_scale(aged, diagnosed):
    _, checks = diagnosed(aged, "aspm")
    assert checks["result"]["ASPM with deviations"] == "pass"
    flat = aged.scenario.tables["index"] ** 0.05
    noisy = {("fleet", name, "index", "se"): 0.6 for name in flat}
    _, checks = diagnosed(aged.scenario.replace(noisy, tables={"index": flat}), "aspm")
    assert checks["result"]["ASPM"] == "warn"


@pytest.mark.parametrize("kind", ["clean", pytest.param("aged", marks=pytest.mark.slow)])
def test_jitter_finds_the_same_mode(kind, request, diagnosed):
    tables, checks = diagnosed(request.getfixturevalue(kind), "jitter", starts=3)
    assert checks["figure"]["Jitter"] == "3 of 3 starts find the same mode"
    assert tables["jitter"]["objective"].nunique() > 1  # they did not all start at one place


def test_jitter_fails_a_search_that_stopped_early(aged, diagnosed, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("bayes_stock.inference.mode.descend", lambda objective, x, **options: x)
        patch.setattr("bayes_stock.inference.mode.polish", lambda objective, x, **options: x)
        stuck = bs.fit(aged.scenario, method="mode", progress=False)
    tables, checks = diagnosed(stuck, "jitter", starts=1)
    assert checks["result"]["Jitter"] == "fail"
    best = tables["jitter_best"].set_index("quantity")["best"]
    assert best["log_R0"] == pytest.approx(aged.centre("log_R0").item(), abs=1e-3)


def test_the_runner_keeps_order_and_goes_on_after_a_failure(clean):
    jobs = [
        runner.Job("whole", clean.scenario, "mode"),
        runner.Job("bad", lambda: clean.scenario.replace({"priors.r": -1}), "mode"),
        runner.Job("fixed", clean.scenario.replace({"priors.r": 0.25}), "initial"),
    ]
    seen = []
    outcomes = runner.run_jobs(
        jobs, lambda job, fit: fit.centre("r").item(), "Fits", workers=3, finished=seen.append
    )
    assert [o.kept for o in outcomes] == [clean.centre("r").item(), None, 0.25]
    assert [o.state for o in outcomes] == ["converged", "failed", "converged"]
    assert "priors.r: must be above 0" in outcomes[1].problem
    assert len(seen) == 3
