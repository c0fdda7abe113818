"""Control rules against calculations by hand, and the closed loop against the open one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import brentq

import bayes_stock as bs
from bayes_stock.advice.control import errors_of
from bayes_stock.age.outputs.outlook import InPattern
from bayes_stock.family.protocol import Intensity
from bayes_stock.scenario.rules import ClosedLoop
from tests.age.scenarios import simulated
from tests.surplus import stocks

NO_ERRORS = {"assessment_sd": 0, "assessment_autocorrelation": 0.7}
ERRORS = {"assessment_sd": 0.3, "assessment_autocorrelation": 0.7, "implementation_sd": 0.1}


@pytest.fixture(scope="module")
def aged():
    """No fish is caught, or spawns, at age 0, so a year's catch owes nothing to its recruits."""
    selectivity = {"shape": "range", "first": 2, "last": 15}
    changes = {"fleet.longline": {"name": "longline", "age_selectivity": selectivity}}
    return bs.fit(simulated(changes, lengths=None), method="initial")


def changed(fit, **variables):
    posterior = fit.posterior.assign(variables)
    return replace(fit, idata=xr.DataTree.from_dict({"posterior": posterior}))


def at_biomass(known, *biomass):
    """The known stock, with a draw that starts the projection at each biomass."""
    draws = known.posterior.isel(draw=[0] * len(biomass)).assign_coords(draw=range(len(biomass)))
    many = replace(known, idata=xr.DataTree.from_dict({"posterior": draws}))
    # Nothing grows at K, so the last catch sets next year's biomass.
    ones = xr.ones_like(many.posterior["B_B0"])
    return changed(many, B_B0=ones, catch=ones * (10_000 - xr.DataArray([*biomass], dims="draw")))


def run(fit, rule, **plan):
    projections = bs.project(fit, rules=[{"name": "it"} | rule], **plan)
    return projections.paths(projections.strategies[0])


def test_the_ices_rule_by_hand(known):
    rule = {"preset": "ices-msy", "trigger": "MSY Btrigger = 4000", "limit": "Blim = 2500"}
    paths = run(at_biomass(known, 6000, 3000, 2400), rule)
    assert paths["catch"][0] == pytest.approx([0.15 * 6000, 0.15 * 3000 / 4000 * 3000, 0])
    assert paths["ofl"][0] == pytest.approx([900, 450, 360])


def test_spicts_rule_by_hand(known):
    biomass = [1400, 2000, *np.linspace(3000, 7000, 99)]
    paths = run(at_biomass(known, *biomass), {"preset": "spict"})
    ordered = np.sort(biomass)
    buffer = ordered[35] / ordered[50]
    expected = np.array([0, 0.15 * 2000 / 2500 * 2000, 0.15 * 3000]) * buffer
    assert paths["catch"][0, :3] == pytest.approx(expected)
    assert np.median(paths["catch"][0]) == pytest.approx(0.15 * ordered[35])


class Textbook:
    """Spawners per recruit and Baranov's catch, from the stock's own tables."""

    def __init__(self, fit):
        def of(name):
            return fit.samples[f"stock_{name}"].to_numpy()[0]

        shares = of("rate")[0] / of("rate").sum()
        self.m, self.fecundity, self.numbers = (
            of("natural_mortality")[0],
            of("fecundity"),
            of("numbers"),
        )
        self.selected, self.weighed = (
            np.tensordot(shares, of(name)[0], 1) for name in ("selectivity", "selected_weight")
        )

    def per_recruit(self, f):
        z = self.m[0] + f * self.selected[0]
        alive = 0.5 * np.exp(-np.append(0, np.cumsum(z[:-1])))
        alive[-1] /= 1 - np.exp(-z[-1])
        return alive @ self.fecundity[0]

    def f_at(self, spr):
        return brentq(lambda f: self.per_recruit(f) / self.per_recruit(0) - spr, 0, 5, xtol=1e-12)

    def catch(self, f, scale):
        z = self.m + f * self.selected
        return (scale * self.numbers * f * self.weighed * (1 - np.exp(-z)) / z).sum()

    def scale_for(self, spawning):
        return spawning / (self.numbers * self.fecundity).sum()


@pytest.mark.parametrize(
    ("preset", "spr", "depletion", "share"),
    [
        ("40-10", 0.4, 0.6, 1),
        ("40-10", 0.4, 0.25, (0.25 - 0.1) / (0.4 - 0.1) * 0.4 / 0.25),
        ("40-10", 0.4, 0.09, 0),
        ("25-5", 0.3, 0.3, 1),
        ("25-5", 0.3, 0.1, (0.1 - 0.05) / (0.25 - 0.05) * 0.25 / 0.1),
        ("25-5", 0.3, 0.04, 0),
    ],
)
def test_the_west_coast_rules_by_hand(aged, preset, spr, depletion, share):
    book = Textbook(aged)
    scale = book.scale_for(depletion * aged.centre("B0").item())
    paths = run(
        changed(aged, stock_numbers=scale * aged.posterior["stock_numbers"]), {"preset": preset}
    )
    ofl = book.catch(book.f_at(spr), scale)
    assert paths["ofl"][0] == pytest.approx(ofl, rel=1e-6)
    assert paths["catch"][0] == pytest.approx(ofl * np.exp(-0.1256613 * 0.5) * share, rel=1e-6)


def test_the_west_coast_buffers_are_those_of_the_petrale_soles_forecast_file(known):
    paths = run(
        known, {"target": "0.2 Fmsy", "p_star": 0.45, "sigma": 0.5, "sigma_growth": 0.075}, years=12
    )
    published = [0.935, 0.93, 0.926, 0.922, 0.917, 0.913, 0.909, 0.904, 0.9, 0.896]
    assert (paths["F_Fmsy"][2:, 0] / 0.2).round(3).tolist() == published


@pytest.mark.parametrize(("status", "share"), [(1.3, 1), (0.5, 0.45 / 0.95), (0.04, 0)])
def test_alaskas_tier_3_by_hand(aged, status, share):
    book = Textbook(aged)
    b40 = 0.4 * book.per_recruit(0) * aged.centre("recruits").mean().item()
    scale = book.scale_for(status * b40)
    stock = changed(aged, stock_numbers=scale * aged.posterior["stock_numbers"])
    paths = run(stock, {"preset": "alaska-tier-3"})
    assert paths["ofl"][0] == pytest.approx(book.catch(share * book.f_at(0.35), scale), rel=1e-6)
    assert paths["catch"][0] == pytest.approx(book.catch(share * book.f_at(0.4), scale), rel=1e-6)


def test_the_index_rule_by_hand(known):
    tables = stocks.tables()
    index, last = tables["index"]["a"].to_numpy()[-5:], tables["catch"].iloc[-1].sum()
    paths = run(known, {"preset": "index", "index": "a", "max_change": 10})
    first = last * index[3:].mean() / index[:3].mean()
    new = paths["B"][0, 0] * index.mean() / known.centre("B")[-5:].mean().item()
    second = first * (index[4] + new) / 2 / index[1:4].mean()
    assert paths["catch"][:2, 0] == pytest.approx([first, second])
    falling = {"preset": "index", "index": "a", "index_target": 100 * index[-1]}
    assert run(known, falling)["catch"][:2, 0] == pytest.approx([0.8 * last, 0.64 * last])


def test_changes_are_limited_and_advice_holds_between_assessments(known):
    last = stocks.tables()["catch"].iloc[-1].sum()
    stock = at_biomass(known, 9000)
    rule = {"target_catch": "2 MSY", "max_increase": 0.1, "every": 2, "cap": 1.25 * last}
    expected = np.array([1.1, 1.1, 1.21, 1.21, 1.25, 1.25]) * last
    assert run(stock, rule, years=6)["advice"][:, 0] == pytest.approx(expected)


def test_the_limit_overrides_the_greatest_change_but_not_the_floor(known):
    rule = {"target": "Fmsy", "limit": "0.4 Bmsy", "max_change": 0.1}
    stock = at_biomass(known, 1900)
    catch, biomass = (run(stock, rule)[name][:2, 0] for name in ("catch", "B"))
    assert catch == pytest.approx([0, 0.15 * biomass[1]])
    assert run(stock, rule | {"floor": 50})["catch"][0] == pytest.approx(50)


def test_a_share_of_the_target_may_remain_below_the_limit(known):
    rule = {"target": "0.8 Fmsy", "trigger": "Bmsy", "limit": "0.4 Bmsy", "below_limit": 0.125}
    paths = run(at_biomass(known, 6000, 3500, 1000), rule)
    assert paths["F_Fmsy"][0] == pytest.approx([0.8, 0.45, 0.1])


@pytest.mark.parametrize("stock", ["fit", "aged"])
def test_a_rule_without_a_ramp_is_a_constant_f(stock, request):
    found = bs.project(
        request.getfixturevalue(stock), fmsy_multiples=[1], rules=[{"name": "it", "target": "Fmsy"}]
    )
    constant, rule = map(found.paths, found.strategies)
    for name in ("B", "F", "catch"):
        assert rule[name] == pytest.approx(constant[name], rel=1e-7)
    assert (found.risk()["p_overfishing"] == 0).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"model.seasons": [3, 9], "model.spawning_month": 6},
        {"fishing.method": "pope"},
        {"fishing.unit": "mean", "fishing.ages": [2, 8]},
        {"fleet.gillnet.bycatch": {"f": 0.02}},
        {"fleet.gillnet.bycatch": {"f": 0.02, "in_yield": True}},
        {"projection.fleet_shares": {"longline": 1, "gillnet": 2}},
    ],
    ids=str,
)
def test_so_it_is_with_seasons_bycatch_and_the_like(changes):
    fit = bs.fit(simulated(changes), method="initial")
    rules = [{"name": "it", "target": "Fmsy"}, {"name": "spr", "target": "F40%"}]
    found = bs.project(fit, years=150, fmsy_multiples=[1], rules=rules)
    constant, rule, by_spr = map(found.paths, found.strategies)
    for name in ("B", "F", "catch"):
        assert rule[name] == pytest.approx(constant[name], rel=1e-5)
    assert found.risk().query("strategy == 'rule it'")["p_overfishing"].max() == 0
    if "projection.fleet_shares" not in changes:
        assert by_spr["B"][-1] == pytest.approx(fit.centre("B_spr").item(), rel=1e-3)


@pytest.mark.parametrize("unit", ["exploitation", "exploitation-numbers", "apical", "mean"])
@pytest.mark.parametrize("late", [False, True])
def test_the_short_cut_for_one_season_equals_the_whole_step(aged, unit, late):
    forward = aged.family.forward(aged.scenario, aged.samples, None)
    forward.reported = replace(forward.reported, unit=unit, ages=(2, 6))
    forward.rules = replace(forward.rules, spawning_share=0.4 * late)
    quick, whole = forward.outlook(forward.start(), 0), InPattern(forward, forward.start(), 0)
    assert type(quick) is not InPattern
    f = Intensity(np.array([0.07]))
    assert np.array(quick.at(f)) == pytest.approx(np.array(whole.at(f)), rel=1e-8)
    assert pytest.approx(0.07, rel=1e-8) == quick.take(quick.at(f)[1])[1].F
    assert quick.take(np.array([1e12]))[1].catch == pytest.approx(
        whole.take(np.array([1e12]))[1].catch
    )


@pytest.mark.parametrize(
    ("stock", "presets"), [("fit", ["spict"]), ("aged", ["40-10", "alaska-tier-3"])]
)
def test_with_no_errors_the_closed_loop_equals_the_open_one(stock, presets, request):
    index = {"preset": "index", "index": "a" if stock == "fit" else "longline", "every": 3}
    plan = {"rules": [*presets, index], "interim_catch": [400]}
    fit = request.getfixturevalue(stock)
    opened, closed = bs.project(fit, **plan), bs.project(fit, **plan, closed_loop=NO_ERRORS)
    for name in ("risk", "trajectories", "trade_offs"):
        ours, theirs = getattr(opened, name)(), getattr(closed, name)()
        assert (set(ours.pop("loop")), set(theirs.pop("loop"))) == ({"open"}, {"closed"})
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_the_errors_have_the_stated_spread_and_autocorrelation():
    errors = errors_of(ClosedLoop(**ERRORS), (6, 40_000), np.random.default_rng(1))
    logs = np.log(errors.assessment)
    assert logs.std(axis=1) == pytest.approx(0.3, rel=0.02)
    assert np.corrcoef(logs)[2, 3:5] == pytest.approx([0.7, 0.49], abs=0.015)
    assert errors.implementation.mean() == pytest.approx(1, abs=1e-3)
    assert np.log(errors.implementation).std() == pytest.approx(0.1, rel=0.01)


def test_a_biased_assessment_moves_the_status_and_the_catch(known):
    loop = NO_ERRORS | {"assessment_bias": 1.2, "implementation_bias": 1.1}
    paths = run(at_biomass(known, 3000), {"target": "Fmsy", "trigger": "Bmsy"}, closed_loop=loop)
    assert paths["catch"][0] == pytest.approx(1.1 * 0.15 * 3600 / 5000 * 3600)
    assert paths["ofl"][0] == pytest.approx(450)


def test_errors_raise_the_risk_and_leave_next_years_advice_alone(fit):
    opened = bs.project(fit, rules=["spict"])
    closed = bs.project(fit, rules=["spict"], closed_loop=ERRORS)
    assert opened.risk()["p_overfishing"].max() == 0 < 0.2 < closed.risk()["p_overfishing"].min()
    pd.testing.assert_frame_equal(opened.catch_advice(), closed.catch_advice())


@pytest.mark.parametrize(
    "goal",
    [
        {"probability": 0.6, "year": 2028},
        {"probability": 0.7, "setting": "trigger", "of": "not-overfished", "between": [0, 10]},
        {"probability": 0.5, "setting": "buffer", "of": "above-limit"},
    ],
)
def test_a_tuned_rule_meets_its_probability_on_fresh_random_numbers(fit, goal):
    rule = {"name": "it", "target": "Fmsy", "trigger": "0.5 Bmsy"}
    plan = {"closed_loop": ERRORS, "limit": 0.8}
    found = bs.project(fit, rules=[rule | {"tune": goal}], **plan)
    (row,) = found.tuning().to_dict("records")
    assert found.notes == []
    assert 0 <= row["probability"] - goal["probability"] < 0.002
    written = {"target": "{} Fmsy", "trigger": "{} Bmsy"}.get(row["setting"])
    rule[row["setting"]] = written.format(row["value"]) if written else row["value"]
    risk = bs.project(fit, rules=[rule], seed=99, **plan).risk().set_index("year").loc[row["year"]]
    chances = {"not-overfished": 1 - risk["p_overfished"], "above-limit": 1 - risk["p_below_limit"]}
    # Three standard errors of the difference between two shares of 4,000 draws.
    for fresh in (chances.get(row["of"], risk["p_green"]), row["p_fresh"]):
        assert fresh != row["probability"]
        assert fresh == pytest.approx(goal["probability"], abs=3 * np.sqrt(2 * 0.25 / 4000))


def test_a_goal_that_cannot_be_met_is_said_so(fit):
    rule = {"preset": "spict", "tune": {"probability": 0.999, "year": 2021}}
    found = bs.project(fit, rules=[rule])
    assert found.tuning()["value"].isna().all()
    assert "No target from 0.01 to 3" in found.notes[0]


def test_trade_offs_by_hand(known):
    table = bs.project(
        known, years=4, interim_catch=[9], schedules={"s": [100, 300, 200]}
    ).trade_offs()
    assert table.loc[0, ["mean_catch", "catch_variation"]].tolist() == pytest.approx(
        [200, 300 / 450]
    )


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (
            {"preset": "spict", "limit": "0.6 Bmsy"},
            "limit: 0.6 Bmsy is above the trigger.*lower the",
        ),
        ({"preset": "25-5"}, 'target: F30% needs ages.*such as "Fmsy"'),
        ({"preset": "alaska-tier-3", "target": "Fmsy"}, "trigger: 0.4 B100% needs ages"),
        ({"preset": "ices-msy"}, "add this stock's trigger"),
        ({"preset": "spict", "trigger": "B40%"}, "two meanings"),
        ({"preset": "spict", "trigger": "Fmsy"}, 'a name such as "Bmsy"'),
        ({"preset": "spict", "floor": 9, "cap": 8}, "floor: 9 is above the cap"),
        ({"preset": "spict", "p_star": 0.4}, "needs sigma"),
        (
            {"preset": "spict", "tune": {"probability": 0.6, "year": 2050}},
            "choose a year from 2021",
        ),
        ({"preset": "spict", "tune": {"probability": 0.6, "setting": "cap"}}, "no cap to tune"),
        ({"preset": "index", "index": "c"}, "needs a value in the last 2 years"),
        ({"preset": "index", "index": "d"}, "no index is named 'd'"),
        ({"name": "empty"}, "give one of target"),
    ],
)
def test_a_rule_that_makes_no_sense_is_refused_before_fitting(rule, words):
    with pytest.raises(bs.InputError, match=words):
        stocks.scenario(projection={"rules": [rule]})


def test_a_limit_that_passes_the_trigger_only_in_the_draws_is_pointed_out(fit):
    assert (
        "is above its trigger"
        in bs.project(fit, rules=[{"preset": "spict", "limit": 9e9}]).notes[0]
    )
