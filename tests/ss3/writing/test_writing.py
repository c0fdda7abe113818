"""Scenarios written by hand or edited: the files that they give, and what is refused."""

import pandas as pd
import pytest
from scipy import stats

import bayes_stock as bs
from bayes_stock.ss3 import read_ss3
from bayes_stock.ss3.par import read_par
from bayes_stock.ss3.priors import prior_term
from bayes_stock.ss3.writing.folder import translate
from tests.conftest import ROOT
from tests.ss3.writing.against_ss3 import assert_ss3_agrees, at_start, needs_ss3, run_ss3

NORMAL = {"dist": "normal", "mean": 0.1, "sd": 0.02}
LOGNORMAL = {"dist": "lognormal", "median": 0.2, "log_sd": 0.3}
ANY = {"dist": "normal", "mean": 0, "sd": 1, "start": 0.3}
WALK = {"years": [2000, 2003], "sd": 0.05, "effect": "add", "values": [1, -1, 0.5, 2]}
LOG_WALK = WALK | {"effect": "log", "process": "random-walk"}
DENSITY = {"density": "spawning-output", "slope": 0.1}
KNOTS = {"knots": [60, 130.1, 200.2, 270.3], "log_values": [-3, ANY, 0, -1]}
SPLINE, OTHER_KNOTS = {"shape": "spline"} | KNOTS, {"knots": [60, 100, 180, 270]}
LONGLINE = "fleet.longline.length_selectivity"
PLAN, GIVEN = {"years": 4, "fishing": "msy"}, {"deviations": [0.5, -0.6]}


@pytest.fixture(scope="module")
def small():
    return bs.load_scenario(ROOT / "models/small-ss3-model")


@pytest.fixture(scope="module")
def shark():
    return bs.load_scenario(ROOT / "models/simulated-shark/scenario.toml")


@pytest.fixture(scope="module")
def flatfish():
    return bs.load_scenario(ROOT / "models/simulated-flatfish/scenario.toml")


def read_back(scenario, folder):
    for name, text in translate(scenario).files.items():
        (folder / name).write_text(text, "utf-8")
    return read_ss3(folder)


def test_edits_of_an_imported_model_are_exported(small, tmp_path):
    catch = small.tables["catch"] * 1.5
    changes = {"recruitment.steepness": 0.55, "recruitment.deviations.bias_maximum": 0.25}
    again = read_back(small.replace(changes, tables={"catch": catch}), tmp_path)
    assert again.settings.recruitment.steepness == 0.55
    assert again.settings.recruitment.deviations.bias_maximum == 0.25
    pd.testing.assert_frame_equal(again.tables["catch"], catch)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (LOGNORMAL, stats.lognorm(0.3, scale=0.2)),
        ({"dist": "gamma", "shape": 4, "rate": 20}, stats.gamma(4, scale=1 / 20)),
        ({"dist": "beta", "alpha": 3, "beta": 6}, stats.beta(3, 6)),
    ],
)
@pytest.mark.parametrize("start", [0.1, 0.4])
def test_a_prior_keeps_its_density_but_for_the_stated_constant(flatfish, prior, density, start):
    translation = translate(flatfish.replace({"mortality.rate": prior | {"start": start}}))
    line, constant = translation.estimated[0], translation.prior_excess
    constant -= translate(flatfish).prior_excess
    assert line.name == "NatM_uniform_Fem_GP_1"
    assert prior_term(line) + constant == pytest.approx(-density.logpdf(start), abs=0.002)


def test_a_slope_takes_ss3s_sign_in_its_line_and_in_its_draws(flatfish):
    slope = {"dist": "normal", "mean": 0.4, "sd": 0.1, "lower": 0.1, "upper": 0.9}
    line = translate(flatfish.replace({"maturity.slope": slope})).estimated[0]
    assert (line.lower, line.upper, line.value, line.prior) == (-0.9, -0.1, -0.4, -0.4)
    assert (line.path, line.shift, line.scale) == ("maturity.slope", 0, -1)


def test_a_mirror_comes_after_its_source_and_names_become_one_word(shark, tmp_path):
    names = {"longline": "=long line #1's", "gillnet": "007"}
    document, tables = shark.document, shark.tables
    for fleet in document["fleet"]:
        fleet["name"] = names[fleet["name"]]
    document["fleet"][0]["length_selectivity"] = {"shape": "mirror", "fleet": "007"}
    tables = {name: table.rename(columns=names) for name, table in tables.items()}
    tables["lengths"]["fleet"] = tables["lengths"]["fleet"].map(names)
    scenario = bs.Scenario(data=tables, **document)
    again = read_back(scenario, tmp_path)
    assert [fleet.name for fleet in again.settings.fleet] == ["007", "_long_line__1_s"]
    assert again.tables["catch"]["007"].tolist() == tables["catch"]["007"].tolist()
    assert any("is _long_line__1_s" in notice for notice in translate(scenario).notices)


def test_an_index_at_another_time_than_the_samples_gets_a_mirror(flatfish, tmp_path):
    *_, survey, mirror = read_back(flatfish, tmp_path).settings.fleet
    assert (survey.index, mirror.index.month) == (None, 9)
    assert mirror.length_selectivity.fleet == "survey"


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"growth.spread_young": {"dist": "inverse-gamma", "shape": 9, "scale": 1}},
         "growth.spread_young: SS3 has no inverse-gamma prior"),
        ({"maturity.slope": LOGNORMAL}, "maturity.slope: SS3 gives this slope the other sign"),
        ({"weight.b": NORMAL | {"mean": 3}, "weight.male.b": None},
         "weight.male.b: SS3 cannot use the estimated parameter weight.b"),
        ({"recruitment.z_frac": {"base": 0.3, "deviations": LOG_WALK}},
         "recruitment.z_frac.deviations: SS3 has no deviations with"),
        ({"maturity.midpoint": {"base": 145, "covariate": DENSITY}},
         "maturity.midpoint.covariate.density: SS3 3.30.25 does not apply"),
        ({"fleet.longline.index.q_power": 0.2}, "fleet.longline.index: SS3 allows no power"),
        ({f"{LONGLINE}.first": 100}, f"{LONGLINE}.first: SS3 cannot have a logistic curve that"),
        ({f"{LONGLINE}.male": {"shape": "flat"}}, f"{LONGLINE}.male: SS3 cannot have"),
        ({"recruitment.regime": 0.1}, "recruitment.regime: SS3 applies no regime to the"),
        ({"recruitment.deviations": {"main": [2000, 2010], "early": [1980, 1990]}},
         "recruitment.deviations.early: SS3's early, main and late"),
        ({"fitting.log_sd_terms": False, "growth.spread_young": NORMAL},
         "fitting.log_sd_terms: SS3 needs these terms to estimate growth.spread_young"),
        ({"growth": {"length_young": 35, "length_old": 250, "old_age": 30, "k": 0.15}},
         "growth.old_age: SS3 needs this age to be at most"),
        ({"fleet.gillnet.bycatch": {"in_yield": False}}, "fleet.gillnet.bycatch: SS3 neither"),
        ({"recruitment.deviations": {"main": []}, "projection.forecast": PLAN | GIVEN},
         "projection.forecast: SS3 has deviations in its forecast only if"),
        ({"reference_points": {"msy": "given-f", "given_f": 0.2}}, "reference_points.given_f: SS3"),
    ],
)  # fmt: skip
def test_what_ss3_cannot_express_is_refused_by_its_key(shark, changes, fault):
    with pytest.raises(bs.InputError) as refused:
        translate(shark.replace(changes))
    assert [found[: len(fault)] for found in refused.value.faults] == [fault]


def test_all_faults_come_at_once(flatfish):
    lengths = flatfish.tables["lengths"].drop(columns="season")
    changed = flatfish.replace({"fleet.trawl.initial_catch": 10}, tables={"lengths": lengths})
    with pytest.raises(bs.InputError) as refused:
        translate(changed)
    keys = [fault.partition(":")[0] for fault in refused.value.faults]
    assert keys == ["data.lengths", "fleet.trawl.initial_catch"]


def with_forecast(small, keys):
    """Sigma is 0.5, and the last deviation is 0.8, with an autocorrelation of 0.5."""
    last = pd.DataFrame({"year": [2020], "value": [0.8]})
    changes = {"recruitment.autocorrelation": 0.5, "projection.forecast": PLAN | keys}
    return small.replace(changes, tables={"deviations": last})


FORECASTS = [
    (GIVEN, [0.5, -0.6, 0, 0]),
    ({}, [0.4, 0.2, 0.1, 0.05]),
    (GIVEN | {"bias_corrected": True}, [0.375, -0.725, -0.125, -0.125]),
]


@pytest.mark.parametrize(("keys", "expected"), FORECASTS)
def test_ss3_starts_from_the_deviations_of_our_forecast(small, keys, expected, tmp_path):
    par = tmp_path / "ss3.par"
    par.write_text(translate(with_forecast(small, keys)).files[par.name], "utf-8")
    assert read_par(par).groups["Fcast_recruitments"][-4:] == pytest.approx(expected)


@pytest.mark.slow
@needs_ss3
@pytest.mark.parametrize("keys", [keys for keys, _ in FORECASTS])
def test_ss3_gives_our_forecast(small, keys, tmp_path):
    fit = at_start(with_forecast(small, keys))
    assert not [n for n in bs.export(fit, tmp_path).notices if n.startswith("WARNING")]
    theirs, ours = run_ss3(tmp_path).derived, fit.projections.forecast()
    expected = [theirs[f"ForeCatch_{year}"] for year in range(2021, 2025)]
    assert ours.query("quantity == 'catch'")["estimate"].tolist() == pytest.approx(expected, 1e-3)


def test_a_forecast_that_ss3_will_not_repeat_gets_a_warning(small, tmp_path):
    fit = at_start(with_forecast(small, {}).replace({"projection.resample_years": [2000, 2005]}))
    assert bs.export(fit, tmp_path).notices[-1].startswith("WARNING: SS3's forecast will differ")


AREAS = {
    "area": [{"name": "north"}, {"name": "south", "log_share": ANY}],
    "movement": [{"origin": "north", "destination": "south", "log_odds": ANY, "first_age": 2}],
    "fleet.longline.area": "north",
    "fleet.gillnet.area": "south",
}
LARGER = {"recruitment.log_R0": {"dist": "normal", "mean": 10, "sd": 2}}
# Ways of writing a model that no import gives.
BY_HAND = {
    "one spread for all": {"growth.spread_young": NORMAL},
    "males as a ratio": {
        "growth": {"length_young": 35, "length_old": 256, "k": NORMAL},
        "growth.male": {"k": {"same_as": "growth.k", "log_ratio": ANY}, "length_old": 280},
    },
    "a slope that varies": {"maturity.slope": {"base": 0.14, "deviations": WALK | {"sd": 0.02}}},
    "regimes": {
        "recruitment": {"steepness": {"dist": "beta", "mean": 0.6, "sd": 0.1, "lower": 0.2}},
        "recruitment.initial_offset": ANY | {"start": -0.1},
        "recruitment.regimes": [{"years": [2000, 2005], "log_offset": ANY}],
    },
    "a peel": {
        "fitting.last_observed_year": 2012,
        "recruitment.deviations.ramp_follows_peel": True,
    },
    "F as parameters": {"fleet.gillnet.estimate_f": True},
    "an initial F without a catch": {"fleet.gillnet.initial_f": 0.01},
    "a q with an offset": {"fleet.longline.index.log_q": -7, "fleet.longline.index.q_offset": ANY},
    "constant retention": {
        "fleet.gillnet.retention": {"shape": "constant", "level": 0.7},
        "fleet.gillnet.discard_mortality": {"dist": "uniform", "start": 0.4},
    },
    "knots": {LONGLINE: {"shape": "log-linear"} | KNOTS},
    "knots that move": {
        LONGLINE: SPLINE | {"periods": [{"years": [2005, 2010], "curve": SPLINE | OTHER_KNOTS}]},
    },
    "Dirichlet lengths": {"fleet.longline.lengths.distribution": "dirichlet-multinomial"},
    "a dynamic B0": {"status.depletion": "dynamic B0"},
    "listed shares of F": {"reference_points.relative_f": {"longline": 1, "gillnet": 3}},
    "areas": AREAS | {"model.conventions": "stock-synthesis", "reference_points.past_max_f": True},
}  # fmt: skip


@pytest.mark.slow
@needs_ss3
@pytest.mark.parametrize("name", BY_HAND)
@pytest.mark.parametrize("size", [{}, LARGER], ids=["own", "larger"])
def test_ss3_gives_our_results_for_a_scenario_written_by_hand(shark, name, size, tmp_path):
    fit = at_start(shark.replace(BY_HAND[name]).replace(size))
    assert not [n for n in bs.export(fit, tmp_path).notices if n.startswith("WARNING")]
    assert_ss3_agrees(fit, tmp_path)


@pytest.mark.slow
def test_a_model_that_changes_in_ss3s_form_is_refused_with_the_key_that_it_needs(shark, tmp_path):
    with pytest.raises(bs.InputError, match=r'spawning output of .* model.conventions = "stock-s'):
        bs.export(at_start(shark.replace(AREAS)), tmp_path / "out")
    assert not (tmp_path / "out").exists()
