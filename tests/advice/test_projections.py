from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import bayes_stock as bs
from bayes_stock.advice.largest_catch import largest_safe
from bayes_stock.advice.status import quadrant_shares
from bayes_stock.inference.kobe import overfished, overfishing
from tests.conftest import ROOT
from tests.surplus import stocks


def path(projections, quantity):
    return projections.trajectories().query("quantity == @quantity")["estimate"].to_numpy()


def test_quadrants_and_their_edges():
    biomass, fishing = np.array([1, 0.9, 0.9, 2, 0.5, np.nan]), np.array([1, 1, 0, 1.1, 2, np.nan])
    shares = quadrant_shares(overfished(biomass), overfishing(fishing))
    assert shares == pytest.approx({"green": 1 / 6, "yellow": 2 / 6, "orange": 1 / 6, "red": 2 / 6})


def test_a_schedule_after_interim_catches_follows_the_equation(known):
    catches = [stocks.tables()["catch"].iloc[-1].sum(), 500, 0, 900, 100]
    biomass = [float(known.centre("B")[-1])]
    for catch in catches[:-1]:
        biomass.append(biomass[-1] * (1 + 0.3 * (1 - biomass[-1] / 10_000)) - catch)
    found = bs.project(known, years=4, interim_catch=[500], schedules={"step": [0, 900, 100]})
    assert path(found, "B") == pytest.approx(biomass[1:])
    assert path(found, "F") == pytest.approx(np.divide(catches[1:], biomass[1:]))


def test_fishing_at_fmsy_leads_to_msy_and_is_not_overfishing(known):
    found = bs.project(known, years=150, fmsy_multiples=[1])
    assert (path(found, "B")[-1], path(found, "catch")[-1]) == pytest.approx((5000, 750))
    assert (found.f_strategy_matrix()["p_overfishing"] == 0).all()
    assert found.strategy_matrix().empty


def test_recent_f_is_the_mean_of_the_recent_years(known):
    found = bs.project(known, recent_f_multiples=[1.2], recent_years=2)
    assert path(found, "F") == pytest.approx(1.2 * known.centre("F")[-2:].mean().item())


def test_the_default_is_ten_years_at_60_to_140_percent_of_recent_catch(fit):
    matrix = fit.projections.strategy_matrix()
    recent = stocks.tables()["catch"].sum(axis="columns").iloc[-3:].mean()
    assert list(matrix) == ["year", "catch", "p_overfished", "p_overfishing", "p_green"]
    assert matrix["catch"].unique() == pytest.approx(np.arange(6, 15) / 10 * recent, rel=1e-5)
    assert list(matrix["year"].unique()) == list(range(2021, 2031))


def test_all_strategies_share_their_random_numbers(fit):
    several = bs.project(fit, catches=[700, 701, 702, 900]).strategy_matrix()
    alone = bs.project(fit, catches=[900]).strategy_matrix()
    assert np.array_equal(several.query("catch == 900"), alone)
    green = several.pivot_table("p_green", index="year", columns="catch")
    assert (green.diff(axis="columns").iloc[:, 1:] <= 0).all(axis=None)


def test_process_error_has_the_estimated_spread(known):
    posterior = known.posterior.isel(draw=[0] * 4000).assign_coords(draw=range(4000))
    many = replace(known, method="nuts", idata=xr.DataTree.from_dict({"posterior": posterior}))
    first = bs.project(many, years=1, catches=[0]).trajectories().query("quantity == 'B'")
    sigma = known.centre("sigma_process").item()
    assert np.log(first["upper"] / first["lower"]).item() == pytest.approx(3.92 * sigma, rel=0.06)


def test_a_catch_that_empties_the_stock_is_red_and_its_shortfall_is_reported(fit):
    found = bs.project(fit, catches=[1e6], years=3)
    last = found.risk().iloc[-1]
    assert last[["p_red", "p_below_limit", "p_catch_short"]].tolist() == [1, 1, 1]
    assert last["p_green"] == 0
    assert 0 <= path(found, "catch")[-1] < 100
    assert np.isfinite(found.trajectories()[["estimate", "lower", "upper"]]).all(axis=None)


def test_one_strategy_for_one_year(fit):
    assert bs.project(fit, catches=[500], years=1).strategy_matrix().shape == (1, 5)


def test_the_risk_of_the_limit_stays_after_the_stock_recovers(known):
    found = bs.project(known, years=40, limit=0.7, schedules={"pulse": [2500] + [0] * 39})
    below = path(found, "B_Bmsy") < 0.7
    assert below[1] and not below[-1]
    assert found.risk()["p_below_limit"].tolist() == np.maximum.accumulate(below).tolist()


def test_the_largest_catch_just_keeps_the_probability(fit):
    settings = {"green_probability": 0.7, "green_year": 2027}
    largest = bs.project(fit, **settings).largest_catch()["catch"].item()
    matrix = bs.project(fit, catches=[largest, 1.005 * largest]).strategy_matrix()
    at, above = matrix.query("year == 2027")["p_green"]
    assert at >= 0.7 > above


def test_the_search_for_the_largest_catch():
    assert largest_safe(lambda catch: catch <= 4321, 10) == pytest.approx(4321, rel=1e-3)
    assert np.isnan(largest_safe(lambda catch: False, 10))


def test_management_quantities(known):
    table = known.management_quantities().set_index("quantity")["estimate"]
    catch = stocks.tables()["catch"].sum(axis="columns")
    assert table[["MSY", "B0", "B_msy", "F_msy"]].tolist() == pytest.approx([750, 1e4, 5000, 0.15])
    assert table["catch_MSY_latest"] == pytest.approx(catch.iloc[-1] / 750)
    assert table["catch_recent"] == pytest.approx(catch.iloc[-3:].mean())


@pytest.mark.parametrize("settings", [{"catches": [-1]}, {"years": 0}, {"catchs": [1]}])
def test_bad_settings_are_refused_by_key(fit, settings):
    with pytest.raises(bs.InputError, match=rf"projection\.{next(iter(settings))}"):
        bs.project(fit, **settings)


@pytest.mark.slow
def test_an_age_structured_fit_takes_a_given_f_and_a_multiple_of_msy():
    fit = bs.load(ROOT / "tests" / "fixtures" / "format-2" / "age-structured")
    plan = {"years": 3, "interim_f": 0.02, "f_values": 0.05, "msy_multiples": 0.3}
    paths = bs.project(fit, interim_catch=[], **plan).trajectories()
    rates = paths.query("strategy == 'F 0.05' and quantity == 'F'")["estimate"]
    assert rates.tolist() == pytest.approx([0.02, 0.05, 0.05], rel=1e-3)
    catches = paths.query("strategy == '0.3 x MSY' and quantity == 'catch'")["estimate"]
    assert catches.tolist()[1:] == pytest.approx([0.3 * float(fit.centre("MSY"))] * 2, rel=1e-3)
