"""The simulator against a textbook stock, which is written out here and shares no code with it."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayes_stock as bs

AGES, EDGES = np.arange(9), np.arange(10, 101, 10)
M, H, R0, SIGMA, Q = 0.3, 0.7, 3000.0, 0.4, 0.002
MIDDLES = EDGES + 5.0
WEIGHT = 1e-5 * MIDDLES**3
MATURE = 1 / (1 + np.exp(-0.2 * (MIDDLES - 50)))
SELECTED = 1 / (1 + 19 ** (-(MIDDLES - 42) / 15))


def scenario(years=20, changes=None, **tables):
    index = pd.RangeIndex(1801, 1801 + years, name="year")
    catch = np.interp(np.arange(years), [0, 10, 20], [300, 1300, 700])
    selectivity = {"shape": "logistic", "inflection": 42, "width": 15}
    return bs.Scenario(
        data={"catch": pd.DataFrame({"trawl": catch}, index), **tables},
        model={"type": "age-structured", "max_age": 8, "length_bins": EDGES.tolist()},
        mortality={"rate": M},
        growth={"length_young": 15, "length_old": 80, "k": 0.3, "plus_group": "none"},
        weight={"a": 1e-5, "b": 3},
        maturity={"midpoint": 50, "slope": 0.2},
        recruitment={"log_R0": np.log(R0), "steepness": H, "sigma": SIGMA},
        fleet=[{"name": "trawl", "length_selectivity": selectivity}],
    ).replace(changes)


def samples(years, bins, size, **columns):
    header = pd.DataFrame({"year": years, "fleet": "trawl", "sample_size": size, **columns})
    return header.assign(**{str(edge): 1 for edge in bins})


def key(time):
    """The share of each age in each length bin."""
    mean = (80 - 65 * np.exp(-0.3 * (AGES + time)))[:, None]
    return np.diff(stats.norm.cdf(EDGES[1:], mean, 0.1 * mean), prepend=0, append=1)


SPAWN = key(0) @ (MATURE * WEIGHT) * (AGES > 0)
VULNERABLE, CAUGHT_WEIGHT = key(0.5) @ SELECTED, key(0.5) @ (SELECTED * WEIGHT)


def per_recruit(f):
    z = M + f * VULNERABLE
    alive = np.exp(-np.append(0, z[:-1].cumsum()))
    alive[-1] /= 1 - np.exp(-z[-1])
    return alive


def mean_numbers(numbers, f):
    z = M + f * VULNERABLE
    return numbers * (1 - np.exp(-z)) / z


def baranov(f, numbers):
    return f * mean_numbers(numbers, f) @ CAUGHT_WEIGHT


B0 = R0 * per_recruit(0) @ SPAWN


def beverton_holt(spawners):
    return 4 * H * R0 * spawners / (B0 * (1 - H) + spawners * (5 * H - 1))


def history(simulation):
    """By year, the numbers on 1 January and their mean over the year."""
    numbers, found = R0 * per_recruit(0), []
    for year, catch in simulation.scenario.tables["catch"]["trawl"].items():
        deviation = simulation.truth[f"recruitment_deviation[{year}]"]
        numbers[0] = beverton_holt(numbers @ SPAWN) * np.exp(deviation - SIGMA**2 / 2)
        f = optimize.brentq(lambda f, n, c: baranov(f, n) - c, 0, 4, (numbers, catch))
        found.append((numbers, mean_numbers(numbers, f)))
        left = numbers * np.exp(-M - f * VULNERABLE)
        numbers = np.array([0, *left[:-2], left[-2] + left[-1]])
    return np.moveaxis(found, 1, 0)


def equilibrium(f):
    alive = per_recruit(f)
    return alive * optimize.brentq(lambda r: beverton_holt(r * alive @ SPAWN) - r, 1e-6, 2 * R0)


def follows(values, distribution):
    return stats.kstest(values, distribution.cdf).pvalue > 0.001


@pytest.fixture(scope="module")
def precise():
    """So many fish and so small an error that the observations are their expectations."""
    years = [1805, 1812, 1820]
    sizes = {"year": 1812, "fleet": "trawl", "age": [2, 5], "mean": 1.0, "sample_size": 1e8}
    given = scenario(
        changes={
            "fleet.trawl.index": {"se": 1e-7, "log_q": np.log(Q)},
            "fleet.trawl.lengths": {"tail_proportion": 0.2, "added_constant": 0.01},
        },
        index=pd.DataFrame({"year": range(1803, 1821), "trawl": 1.0}),
        lengths=samples(years, EDGES, 1e10),
        ages=samples(years, AGES, 1e10),
        size_at_age=pd.DataFrame(sizes),
    )
    return bs.simulate(given)


def test_the_stock_follows_baranov_and_beverton_holt(precise):
    numbers, _ = history(precise)
    np.testing.assert_allclose(precise.timeseries["B"], numbers @ SPAWN, rtol=2e-4)
    np.testing.assert_allclose(precise.timeseries["recruits"], numbers[:, 0], rtol=2e-4)
    assert precise.timeseries["B_B0"].min() < 0.7


def test_the_true_status_is_relative_to_the_greatest_equilibrium_yield(precise):
    best = optimize.minimize_scalar(lambda f: -baranov(f, equilibrium(f)), bounds=(0, 0.8))
    at_msy, last = equilibrium(best.x), history(precise)[0][-1]
    catch, weight = precise.scenario.tables["catch"]["trawl"].iloc[-1], key(0) @ WEIGHT
    expected = {
        "B0": B0,
        "MSY": -best.fun,
        "B_Bmsy": last @ SPAWN / (at_msy @ SPAWN),
        "F_Fmsy": catch / (last @ weight) / (-best.fun / (at_msy @ weight)),
    }
    assert precise.truth[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)


def test_every_kind_of_observation_sees_that_stock(precise):
    alive, tables = history(precise)[1], precise.scenario.tables
    index = np.where(np.arange(20) < 2, np.nan, Q * alive @ CAUGHT_WEIGHT)
    np.testing.assert_allclose(tables["index"]["trawl"], index, rtol=2e-4)
    caught = alive[[4, 11, 19], :, None] * key(0.5) * SELECTED
    caught /= caught.sum(axis=(1, 2), keepdims=True)
    for name, bins, axis in (("lengths", EDGES, 1), ("ages", AGES, 2)):
        shares = tables[name][bins.astype(str)] / 1e10
        np.testing.assert_allclose(shares, caught.sum(axis), atol=1e-4)
    means = [np.average(MIDDLES, weights=caught[1, age]) for age in (2, 5)]
    np.testing.assert_allclose(tables["size_at_age"]["mean"], means, rtol=1e-4)
    assert precise.scenario.settings.fleet[0].lengths.tail_proportion == 0.2


@pytest.mark.parametrize(
    ("index", "errors", "lengths", "inflation"),
    [
        ({"distribution": "lognormal-mean"}, stats.norm(-0.5, 1), {}, 1),
        (
            {"distribution": "student-t", "degrees_of_freedom": 1},
            stats.t(1),
            {"distribution": "dirichlet-multinomial", "log_theta": np.log(0.25)},
            (100 + 25) / (1 + 25),
        ),
    ],
)
def test_each_kind_of_error_has_its_stated_spread(index, errors, lengths, inflation):
    years, rho, se = np.arange(1801, 2101), 0.6, 1 if "degrees_of_freedom" not in index else 0.01
    changes = {
        "recruitment.autocorrelation": rho,
        "fleet.trawl.index": {"se": se, "log_q": np.log(Q), **index},
        "fleet.trawl.lengths": {"sample_size_multiplier": 0.5, **lengths},
    }
    observed = pd.DataFrame({"year": years, "trawl": 1.0})
    given = scenario(300, changes, index=observed, lengths=samples(years, EDGES, 200))
    simulation = bs.simulate(given)
    alive, tables = history(simulation)[1], simulation.scenario.tables

    deviations = simulation.truth.filter(like="recruitment_deviation").to_numpy()
    innovations = (deviations[1:] - rho * deviations[:-1]) / np.sqrt(1 - rho**2)
    assert innovations.std() == pytest.approx(SIGMA, rel=3.3 / np.sqrt(2 * 300))
    assert abs(np.corrcoef(innovations, deviations[:-1])[0, 1]) < 3.3 / np.sqrt(300)
    assert follows(np.log(tables["index"]["trawl"] / (Q * alive @ CAUGHT_WEIGHT)) / se, errors)

    counts, caught = tables["lengths"][EDGES.astype(str)].to_numpy(), alive @ key(0.5) * SELECTED
    share = caught[:, :5].sum(axis=1) / caught.sum(axis=1)
    scores = (counts[:, :5].sum(axis=1) - 100 * share) / np.sqrt(100 * share * (1 - share))
    assert (counts.sum(axis=1) == 100).all()
    assert (tables["lengths"]["sample_size"] == 200).all()
    assert scores.std() == pytest.approx(np.sqrt(inflation), rel=3.3 / np.sqrt(2 * 300))


def test_each_sex_of_a_joint_sample_gets_its_own_fish():
    lengths = samples(1801, EDGES, 1e8, sex=["joint-male", "joint-female", "male"])
    changes = {"model.fraction_female": 0.2, "recruitment.log_R0": 20}
    simulated = bs.simulate(scenario(3, changes, lengths=lengths)).scenario.tables["lengths"]
    fish = simulated.set_index("sex")[EDGES.astype(str)].sum(axis="columns") / 1e8
    expected = {"joint-female": 0.2, "joint-male": 0.8, "male": 1}
    assert fish.to_dict() == pytest.approx(expected, abs=1e-3)


def test_a_drawn_stock_supplies_the_catches_and_the_initial_catch():
    log_r0 = {"dist": "normal", "mean": 6, "sd": 0.7}  # most of these stocks collapse
    given = scenario(changes={"recruitment.log_R0": log_r0, "fleet.trawl.initial_catch": 200})
    simulation = bs.simulate(given)
    truth, series = simulation.truth, simulation.timeseries
    np.testing.assert_allclose(
        series["F"] * series["total_biomass"], given.tables["catch"]["trawl"], rtol=0.04
    )
    f = truth["initial_f[trawl]"]
    assert baranov(f, np.exp(truth["log_R0"]) * per_recruit(f)) == pytest.approx(200, rel=0.2)


def test_a_flat_prior_needs_a_value():
    given = scenario(changes={"recruitment.log_R0": {"dist": "uniform", "start": 8}})
    with pytest.raises(bs.InputError, match="flat prior cannot be drawn from"):
        bs.simulate(given)
    simulation = bs.simulate(given, {"log_R0": np.log(R0)})
    assert simulation.truth["B0"] == pytest.approx(B0)
    assert simulation.scenario.settings.recruitment.log_R0.dist == "uniform"
