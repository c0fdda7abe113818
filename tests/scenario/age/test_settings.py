import importlib
import math
import pickle
import pkgutil
import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from bayes_stock.errors import InputError
from bayes_stock.scenario import age, read_scenario, write_scenario
from bayes_stock.scenario.age import parameter_slots
from bayes_stock.scenario.common import Settings
from bayes_stock.scenario.phased_priors import AGE_PRIORS
from bayes_stock.scenario.schema import Section
from tests.conftest import ROOT
from tests.scenario.age.stock import YEARS, stock

NORMAL = {"dist": "normal", "mean": 0.2, "sd": 0.05}


@pytest.fixture(scope="module")
def plain():
    return stock()


def test_manual_has_every_key():
    pages = ("age-scenario", "time-variation", "selectivity", "observations", "scenario")
    pages += ("stock-structure", "advice", "ss3-forecast")
    manual = " ".join((ROOT / f"docs/{page}.md").read_text(encoding="utf-8") for page in pages)
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]*)`", manual.replace("```", "")))))
    for module in pkgutil.walk_packages(age.__path__, f"{age.__name__}."):
        for kind in vars(importlib.import_module(module.name)).values():
            if isinstance(kind, type) and issubclass(kind, Section):
                assert set(kind.model_fields) - set(Settings.model_fields) <= words, kind


def test_defaults(plain):
    model, (longline, gillnet) = plain.settings.model, plain.settings.fleet
    assert (model.sexes, model.data_length_bins) == (1, (60, 120, 180))
    assert model.length_bins == tuple(range(30, 331, 10))
    assert plain.settings.recruitment.deviations.main == (2000, 2011)
    assert (longline.index.month, longline.age_selectivity.shape) == ("all-year", "flat")
    assert (gillnet.index, gillnet.lengths) == (None, None)
    assert pickle.loads(pickle.dumps(plain.settings)) == plain.settings


def test_t0_by_sex_gives_the_von_bertalanffy_lengths(plain):
    # Table 7 of Courtney et al. (2023) has 77.2 and 69.9 cm at age 0.
    male = {"length_old": 282.4, "k": 0.179, "t0": -1.59}
    growth = {"length_old": 337.3, "k": 0.107, "t0": -2.43, "male": male}
    resolved = plain.replace({"growth": growth}).settings
    assert resolved.model.sexes == 2
    assert resolved.growth.length_young == pytest.approx(77.2, abs=0.05)
    assert resolved.growth.male.length_young == pytest.approx(69.9, abs=0.05)
    assert resolved.weight.male.a.same_as == "weight.a"


def test_default_log_r0_is_twenty_times_the_largest_catch(plain):
    alive = [math.exp(-0.2 * age) for age in range(200)]
    weight = [3.2e-6 * (280 * -math.expm1(-0.13 * (min(a, 20) + 1.2))) ** 3.13 for a in range(200)]
    recruits = math.exp(plain.settings.recruitment.log_R0.mean)
    assert recruits * math.sumprod(alive, weight) == pytest.approx(20 * (111 + 50), rel=1e-3)


def test_every_parameter_can_be_replaced_by_its_path(plain):
    ratio = {"same_as": "mortality.rate", "log_ratio": NORMAL}
    scenario = plain.replace({"mortality.male.rate": ratio})
    slots = parameter_slots(scenario.settings).values()
    estimated = {slot.label: slot for slot in slots if not isinstance(slot.parameter, float)}
    assert set(estimated) == {
        "log_R0",
        "recruitment.steepness",
        "mortality.male.rate.log_ratio",
        "length_selectivity.inflection[longline]",
        "length_selectivity.width[longline]",
    }
    held = scenario.replace({s.replace_path: s.parameter.start for s in estimated.values()})
    after = parameter_slots(held.settings)
    assert all(after[slot.path].parameter == slot.parameter.start for slot in estimated.values())


@pytest.mark.parametrize(
    ("periods", "main", "late"),
    [
        ({}, (2000, 2007), (2008, 2011)),
        ({"main": [2000, 2009]}, (2000, 2007), (2008, 2011)),
        ({"main": [2000, 2005]}, (2000, 2005), (2006, 2011)),
        ({"late": []}, (2000, 2007), ()),
        ({"main": [2009, 2010]}, (), (2009, 2011)),
    ],
)
def test_peel_ends_the_main_deviations(plain, periods, main, late):
    full = plain.replace({"recruitment.deviations": periods})
    for scenario in (full, full.resolved()):
        peeled = scenario.replace({"fitting.last_observed_year": 2007})
        deviations = peeled.settings.recruitment.deviations
        assert (deviations.main, deviations.late) == (main, late)
        assert peeled.resolved().replace().settings == peeled.settings


def test_start_on_a_bound_moves_in_and_open_ends_are_cut(plain):
    scenario = plain.replace({"mortality.rate": NORMAL | {"upper": 0.5, "start": 0.5}})
    rate = scenario.settings.mortality.rate
    assert (rate.support, rate.start) == ((0, 0.5), pytest.approx(0.4995))
    assert "mortality.rate starts on its bound, 0.5; 0.4995 is used." in scenario.notices


@pytest.mark.parametrize(
    "prior",
    [
        {"dist": "normal-in-log", "mode": 0.3, "log_sd": 0.5},
        {"dist": "symmetric-beta", "shape": 2},
        {"dist": "scaled-beta", "mean": 0.4, "sd": 0.1},
    ],
)
def test_quantiles_of_stock_synthesis_priors(prior):
    densities = {
        "normal-in-log": lambda x: math.exp(-0.5 * (math.log(x / 0.3) / 0.5) ** 2),
        "symmetric-beta": lambda x: ((x - 0.1) * (0.9 - x)) ** 2,
        "scaled-beta": lambda x: (x - 0.1) ** 4.25 * (0.9 - x) ** 7.75,
    }
    density = densities[prior["dist"]]
    quartile = AGE_PRIORS[prior["dist"]](**prior, lower=0.1, upper=0.9).quantile(0.25)
    assert quad(density, 0.1, quartile)[0] / quad(density, 0.1, 0.9)[0] == pytest.approx(0.25, 1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"growth.kk": 1}, "growth.kk: unknown key; did you mean 'k'?"),
        ({"mortality.rate": NORMAL | {"upper": 0.5, "start": 0.6}}, "start = 0.6 is outside"),
        ({"mortality.rate": NORMAL | {"start": -1}}, "mortality.rate: must be above 0"),
        ({"mortality.rate": 0}, "mortality.rate: must be above 0, but is 0"),
        ({"mortality.rate": {"same_as": "mortality.rate"}}, "the links run in a circle"),
        ({"mortality.rate": {"same_as": "growth.K"}}, "did you mean 'growth.k'?"),
        ({"mortality.at_age": [0.2]}, 'mortality.rate: is for form = "constant" or "maturity"'),
        ({"recruitment.steepness.lower": None}, "stretch it with lower = 0.2"),
        ({"recruitment.curve": "Ricker"}, 'ricker_beta: curve = "ricker" needs this key'),
        ({"growth.k": NORMAL}, "growth.t0: needs a von Bertalanffy curve"),
        ({"maturity": {"form": "at-age", "values": [0, 1]}}, "has 2 values; give 21"),
        ({"maturity": None}, "maturity: this table is needed"),
        ({"fleet.gillnet.name": "longline"}, "2 fleets are named 'longline'"),
        ({"fleet.gillnet.name": "Gillnet"}, "no [[fleet]] is named 'gillnet'"),
        ({"fleet.gillnet.age_selectivity": None}, "fleet.gillnet: needs a length_selectivity"),
        ({"fleet.gillnet.age_selectivity.last": 25}, "25 is not an age of the model; is it 20?"),
        ({"fleet.gillnet.age_selectivity": {"shape": "mirror", "fleet": "gillnet"}}, "mirror too"),
        ({"model.sexes": 1, "weight.male.a": 1e-5}, "weight.male: tells the sexes apart"),
        ({"recruitment.deviations.main": [1970, 2011]}, "must lie within 1980"),
        ({"projection.fleet_shares": {"trawl": 1}}, "'trawl' has no catch column"),
        ({"model.data_length_bins": [60, 130, 180]}, "data.lengths in 120, 130"),
        ({"model.length_bins.last": 150}, "reach beyond model.length_bins, 30 to 150"),
        ({"model.max_age": 10**9}, "model.max_age: should be less than or equal to 200"),
        ({"model.length_bins.width": 1e-9}, "more than 500 bins"),
        ({"fleet": [{"name": str(i)} for i in range(201)]}, "more than 200"),
    ],
)
def test_faults(plain, changes, message):
    with pytest.raises(InputError) as caught:
        plain.replace(changes)
    assert message in str(caught.value)


def test_model_past_the_limit_is_refused():
    names = [f"fleet {i}" for i in range(200)]
    catch = pd.DataFrame(1.0, pd.RangeIndex(1800, 2050, name="year"), names)
    flat = [{"name": name, "age_selectivity": {"shape": "flat"}} for name in names]
    changes = {"fleet": flat, "model.max_age": 200, "model.sexes": 2}
    with pytest.raises(InputError, match="is above 20,000,000"):
        stock(changes | {"data.index": None, "data.lengths": None}, catch=catch)


PRIORS = st.sampled_from(
    [
        0.25,
        NORMAL | {"phase": 3},
        {"dist": "LogNormal", "range": [0.1, 0.4]},
        {"dist": "symmetric-beta", "shape": 1, "lower": 0.1, "upper": 0.3, "start": 0.1},
        {"same_as": "recruitment.sigma", "log_ratio": {"dist": "uniform", "lower": -1, "upper": 1}},
    ]
)
OPTIONS = {
    "mortality.rate": PRIORS,
    "growth.male.spread_old": PRIORS,
    "fleet.longline.index.extra_se": PRIORS,
    "fleet.longline.initial_catch": st.floats(0, 100),
    "fleet.longline.lengths.distribution": st.just("Dirichlet multinomial"),
    "fleet.longline.length_selectivity.shape": st.sampled_from(["flat", "double_normal"]),
    "model.spawning_month": st.floats(1, 12.9),
    "recruitment.regimes": st.just([{"years": [2003, 2005], "log_offset": NORMAL}]),
    "fitting.last_observed_year": st.sampled_from(YEARS.tolist()),
}
NAMES = st.sampled_from(
    ["gill net", "Pêche côtière", 'a."b"', "=1+1", "0", "../x", "<b>$x$", "刺网"]
)


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.fixed_dictionaries({}, optional=OPTIONS), NAMES, st.booleans())
def test_round_trip(tmp_path_factory, changes, name, defaults):
    catch = pd.DataFrame({"year": YEARS, "longline": 100 / 3, name: 50.0})
    scenario = stock(changes | {"fleet.gillnet.name": name}, catch=catch)
    file = write_scenario(scenario, tmp_path_factory.mktemp("saved"), defaults=defaults)
    again = read_scenario(file)
    assert again.settings == scenario.settings
    assert all(again.tables[key].equals(table) for key, table in scenario.tables.items())


def test_males_cannot_have_an_ogive_of_mortality_that_females_lack(plain):
    rates = {"rate": 0.3, "mature_rate": 0.2, "length_power": -1, "reference_length": 100}
    with pytest.raises(InputError, match=r"mortality\.male\.midpoint: needs the females' midpoint"):
        plain.replace({"mortality": rates | {"male": {"midpoint": 50}}})


def test_an_error_of_the_catch_in_another_year_is_one_fault():
    errors = pd.DataFrame({"year": [1990], "fleet": "longline", "se": 0.1})
    with pytest.raises(InputError, match="outside the catch years") as raised:
        stock(catch_se=errors)
    assert len(raised.value.faults) == 1
