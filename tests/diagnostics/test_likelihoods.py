"""The log-likelihood of each observation, and what is built on it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_stock as bs
from bayes_stock.age.details import details
from bayes_stock.diagnostics.likelihoods import smoothed
from bayes_stock.family.pointwise import pointwise_of
from tests.age.evaluation import point
from tests.age.observations.textbook import AGES, EDGES, YEARS, rows, samples, scenario
from tests.diagnostics.aged import aged_stock

WHEN = {"year": YEARS[:4], "season": [1, 2, 1, 2]}


def densities(stock):
    at = point(stock)
    table, density = pointwise_of(stock).sample_densities(stock, "mode", at.expand_dims("sample"))
    return table.assign(density=density[0]).groupby("kind")["density"], details(stock, at)


def test_each_kind_has_its_whole_density():
    counts = np.array([0, 1, 4, 9, 12, 8, 4, 1, 1, 0])
    lengths, ages = samples(EDGES, **WHEN), samples(AGES, **WHEN)
    lengths.iloc[:, -10:], ages.iloc[:, -9:] = counts, counts[:9]
    changes = {
        "lengths": {"added_constant": 0, "weight": 0.5},
        "ages": {"added_constant": 0, "distribution": "dirichlet-multinomial", "log_theta": -1.0},
        "discards": {"distribution": "lognormal"},
        "mean_sizes": {"degrees_of_freedom": 4},
    }
    found, fits = densities(
        scenario(
            changes,
            lengths=lengths,
            ages=ages,
            discards=rows(**WHEN, discard=90.0, se=0.3),
            mean_sizes=rows(**WHEN, mean=50.0, cv=0.05),
            normal_index=rows(**WHEN, value=100.0, se=3000.0),
        )
    )
    shares = {
        k: getattr(fits, k)["expected"].to_numpy().reshape(4, -1) for k in ("lengths", "ages")
    }
    expected = {
        "length": stats.multinomial.logpmf(counts, 40, shares["lengths"]),
        "age": stats.dirichlet_multinomial.logpmf(counts[:9], 40 / np.e * shares["ages"], 40),
        "discard": stats.lognorm.logpdf(90, 0.3, scale=fits.discards["expected"]),
        "mean_size": stats.t.logpdf(50, 4, fits.mean_sizes["expected"], 2.5),
        "normal_index": stats.norm.logpdf(100, fits.normal_index["expected"], 3000),
    }
    assert set(found.groups) == set(expected)
    for kind, values in expected.items():
        assert found.get_group(kind).to_numpy() == pytest.approx(values, rel=1e-6), kind


@pytest.mark.slow
def test_a_truncated_discard_has_its_whole_density_and_a_peel_leaves_out_its_years():
    changes = {"discards": {"distribution": "truncated-normal", "unit": "fraction"}}
    stock = scenario(changes, discards=rows(**WHEN, discard=0.2, se=0.3))
    found, fits = densities(stock.replace({"fitting.last_observed_year": 2002}))
    mean = fits.discards["expected"].to_numpy()[:2]
    expected = stats.truncnorm.logpdf(0.2, -mean / 0.3, (1 - mean) / 0.3, mean, 0.3)
    assert found.get_group("discard").to_numpy() == pytest.approx(expected)


def without(fit, row):
    tables = fit.scenario.tables
    if row.kind == "length":
        return {"lengths": tables["lengths"].query(f"year != {row.year}").reset_index(drop=True)}
    index = tables["index"].copy()
    index.loc[row.year, row.fleet] = np.nan
    return {"index": index}


@pytest.mark.parametrize("kind", ["length", "index"])
@pytest.mark.slow
def test_influence_at_a_mode_is_near_that_of_a_refit(aged, kind):
    row = next(bs.diagnostics.influence(aged).query("kind == @kind").itertuples())
    refit = bs.fit(aged.scenario.replace(tables=without(aged, row)), method="mode", progress=False)
    change = float(refit.estimate["F_Fmsy"][-1] / aged.estimate["F_Fmsy"][-1]) - 1
    # A first-order figure falls short by the observation's leverage.
    assert 0.7 < row.change_F_Fmsy / change < 1.05


def test_an_outlier_in_the_last_year_is_named(clean, diagnosed):
    index = clean.scenario.tables["index"].copy()
    index.loc[2020, "survey"] *= 0.3
    tight = clean.scenario.replace({"priors.observation_variance": 0.001}, tables={"index": index})
    _, checks = diagnosed(tight, "influence")
    assert checks["result"]["Influential observations"] == "warn"
    assert checks["figure"]["Influential observations"].startswith("survey 2020")


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_the_fit_statistics_are_arviz_s_and_jabba_s(blue_shark, clean):
    import arviz as az

    table = bs.compare({"sampled": blue_shark, "mode": clean}).fit_statistics()
    row, density = table.iloc[0], blue_shark.idata["log_likelihood"]["log_index"]
    loo = az.loo(blue_shark.idata)
    assert (row["elpd_loo"], row["elpd_se"]) == pytest.approx((loo.elpd, loo.se), abs=0.5)
    deviance = -2 * density.sum("observation").astype(float)
    assert row["dic"] == pytest.approx(float(deviance.mean() + deviance.var(ddof=1) / 2), abs=0.01)
    joint = bs.diagnose(blue_shark, "residuals", progress=False).tables["rmse"].iloc[0]
    assert row["rmse"] == pytest.approx(joint["rmse"])
    assert row["residual_df"] == joint["points"] - joint["parameters"]
    assert row["elpd_difference"] == 0
    assert table.loc[1, ["dic", "elpd_difference"]].isna().all() and table["rmse"].notna().all()
    np.testing.assert_allclose(bs.diagnostics.log_likelihood(blue_shark), density, atol=1e-3)
    with pytest.raises(bs.InputError, match="need a sampled posterior"):
        bs.diagnostics.log_likelihood(clean)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_tells_from_the_compositions_that_selectivity_is_wrong():
    right = aged_stock()
    fits = {
        "right": right,
        "wrong": right.replace({"fleet.trawl.length_selectivity.width": 25.0}),
        "other data": aged_stock(stated=50),
    }
    fits = {name: bs.fit(stock, progress=False) for name, stock in fits.items()}
    table = bs.compare(fits).fit_statistics().set_index("fit")
    assert table["observations"].tolist() == [75] * 3
    assert table["elpd_difference"]["wrong"] < -3 * table["difference_se"]["wrong"]
    assert pd.isna(table["elpd_difference"]["other data"])
    # Each sample's density differs from the objective's term by a constant.
    density = bs.diagnostics.log_likelihood(fits["right"])
    total = density.sel(observation=density["kind"] == "length").sum("observation")
    terms = fits["right"].posterior["negative_log_likelihood"]
    assert np.ptp((total + terms.sel(source="length: trawl")).to_numpy()) < 1e-3
    import arviz as az

    fits["right"].idata["log_likelihood"] = density.to_dataset()
    assert az.loo(fits["right"].idata).elpd == pytest.approx(table["elpd_loo"]["right"], abs=0.5)
    points = bs.diagnostics.influence(fits["right"])
    assert points["elpd_loo"].sum() == pytest.approx(table["elpd_loo"]["right"])


def test_an_index_value_after_the_last_catch_is_scored_too(clean):
    later = {
        name: pd.concat([table, table.tail(1).rename(index={2020: 2021})])
        for name, table in clean.scenario.tables.items()
        if name != "catch"
    }
    stock = bs.Scenario(
        data={"catch": clean.scenario.tables["catch"], **later}, sampler={"draws": 10}
    )
    fit = bs.fit(stock, method="mode", progress=False)
    points = bs.diagnostics.influence(fit)
    terms = fit.likelihood().query("component == 'index'")["value"]
    assert (len(points), (points["year"] == 2021).sum()) == (82, 2)
    assert points["log_likelihood"].sum() == pytest.approx(-terms.sum())


def test_points_that_cannot_be_smoothed_are_missing_and_stop_nothing():
    density = np.random.default_rng(1).normal(-1, 0.1, (400, 3))
    density[:, 1], density[7, 2] = -2.0, np.nan
    elpd = smoothed(density, 1.0, 2)[0]["elpd_loo"]
    assert elpd[:2] == pytest.approx([-1, -2], abs=0.03) and np.isnan(elpd[2])
    few = smoothed(density[:20, :1], 1.0, 2)[0]
    assert np.isnan([few["elpd_loo"], few["pareto_k"]]).all()
