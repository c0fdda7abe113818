import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from tests.life_history.examples import CURVES, FORMULAS, PACIFIC, PAPER, UNCERTAIN, estimates

MORTALITY = pd.read_csv(PACIFIC / "natural_mortality.csv")
FEMALES = {
    "reproduction": {"litter_size": 10},
    "female": {"age_at_maturity": 5, "longevity": 15, **CURVES["female"]},
}
WEIGHT = {"female.weight_a": 5.4e-6, "female.weight_b": 3.1}


def projected_r(cycle):
    """The paper's matrix, applied 3,000 times as it describes."""
    female, male = (np.exp(-MORTALITY[sex].to_numpy()) for sex in ("female", "male"))
    newborn, females, males = 1.0, np.ones(20), np.ones(25)
    for _ in range(3000):
        n_f, n_m = females[5:19].sum() / cycle, males[6:24].sum()
        births = 35.5 * n_f / (n_f + n_m) * (males * male)[6:24].sum()
        births += 35.5 * n_m / (n_f + n_m) * (females * female[:20])[5:19].sum() / cycle
        yearlings = 0.5 * newborn * (female[0] + male[0]) / 2
        growth = births / newborn
        females = np.r_[0, yearlings, (females * female[:20])[1:-1]] / births
        males, newborn = np.r_[0, yearlings, (males * male)[1:-1]] / births, 1.0
    return np.log(growth)


@pytest.mark.parametrize(("cycle", "published"), [(1, 0.221), (2, 0.187)])
def test_r_is_near_the_papers_and_equals_a_long_projection(cycle, published):
    result = bs.demography(PAPER, {"reproduction.cycle": cycle})
    r = estimates(result)["r"]
    assert r == pytest.approx(published, abs=0.02)
    assert r == pytest.approx(projected_r(cycle), abs=1e-9)
    assert np.log(np.linalg.eigvals(result.matrix()).real.max()) == pytest.approx(r)


@pytest.mark.parametrize(("cycle", "wait", "litter"), [(1, 1, 35.5), (3, 2, 35.5), (1, 0, 1.0)])
def test_the_leslie_r_solves_the_euler_lotka_equation(cycle, wait, litter):
    reproduction = {"cycle": cycle, "years_to_first_birth": wait, "litter_size": litter}
    result = bs.demography(PAPER, {"model": "leslie", "reproduction": reproduction})
    found, ages = estimates(result), np.arange(1, 20)
    daughters = np.exp(-MORTALITY["female"][:19].cumsum()) * (ages >= 5 + wait) * litter / 2 / cycle
    assert (daughters * np.exp(-found["r"] * ages)).sum() == pytest.approx(1, abs=1e-10)
    assert found["net_reproductive_rate"] == pytest.approx(daughters.sum())
    assert found["generation_time"] == pytest.approx(np.average(ages, weights=daughters))
    assert np.linalg.eigvals(result.matrix()).real.max() == pytest.approx(found["lambda"])
    # Beverton and Holt's curve with this slope at the origin, at a fifth of unfished spawning.
    slope = daughters.sum()
    assert found["steepness"] == pytest.approx(0.2 * slope / (1 + 0.2 * (slope - 1)))


def test_two_like_sexes_give_the_leslie_rates():
    found = estimates(bs.demography(FEMALES, {"model": "two-sex", "female.mortality": 0.2}))
    for name in ("r", "net_reproductive_rate", "generation_time"):
        assert found[name] == pytest.approx(found[f"{name}_leslie"])


def test_fractions_of_a_year_lie_between_the_whole_years():
    def rate(key, value):
        changes = {"female.mortality": 0.2, f"female.{key}": value}
        return estimates(bs.demography(FEMALES, changes))["net_reproductive_rate"]

    for key, age in {"age_at_maturity": 5, "longevity": 15}.items():
        assert rate(key, age + 0.3) == pytest.approx(
            0.7 * rate(key, age) + 0.3 * rate(key, age + 1)
        )


def test_a_maturity_curve_litters_by_age_and_first_year_survival():
    changes = {
        "female.mortality": [0.5, 0.2],
        "female.maturity_slope": 2,
        "reproduction.litter_size": [0, 0, 0, 0, 4, 6, 8, 10],
        "mortality.first_year_survival": 0.4,
        "reproduction.fraction_female": 0.6,
    }
    ages = np.arange(1, 16)
    litters = np.interp(ages, [3, 4, 7], [0, 4, 10]) / (1 + np.exp(-2 * (ages - 1 - 5)))
    expected = (0.4 * np.exp(-0.2 * (ages - 1)) * 0.6 * litters).sum()
    assert estimates(bs.demography(FEMALES, changes))["net_reproductive_rate"] == pytest.approx(
        expected
    )


def mortality(estimators, **changes):
    table = bs.demography(
        FEMALES, {"mortality.estimators": estimators, **WEIGHT, **changes}
    ).life_table()
    return table[table["quantity"] == "mortality"]["estimate"].to_numpy()


@pytest.mark.parametrize(
    ("name", "expected"),
    # The first three are as R's FSA package prints them.
    [("then", 0.41002265), ("then-growth", 0.47024562), ("jensen", 0.45), ("jensen-maturity", 0.33),
     ("hoenig", np.exp(1.46 - 1.01 * np.log(15)))],
)  # fmt: skip
def test_constant_estimators(name, expected):
    assert mortality(name, **{"female.k": 0.3, "female.L_inf": 50}) == pytest.approx(expected)


def test_estimators_by_age():
    ages, (_, k, t0) = np.arange(16), CURVES["female"].values()
    grams = 5.4e-3 * FORMULAS["von-bertalanffy"](ages, **CURVES["female"]) ** 3.1
    assert mortality("Peterson Wroblewski") == pytest.approx(1.92 / grams**0.25)
    assert mortality("lorenzen") == pytest.approx(3 / grams**0.288)
    # In the form that Chen and Watanabe give.
    senescence = -np.log(1 - np.exp(k * t0)) / k + t0
    rest, past = np.exp(-k * (senescence - t0)), ages - senescence
    old = k / (1 - rest + k * rest * past - k**2 * rest * past**2 / 2)
    assert 0 < senescence < 15
    expected = np.where(past <= 0, k / (1 - np.exp(-k * (ages - t0))), old)
    assert mortality("chen-watanabe") == pytest.approx(expected)


def test_estimators_are_combined():
    both = ["jensen", "jensen-maturity"]
    assert mortality(both, **{"mortality.combine": "mean"}) == pytest.approx((0.2205 + 0.33) / 2)
    assert mortality(both, **{"mortality.combine": "lowest"}) == pytest.approx(0.2205)
    shares = (
        bs.demography(FEMALES, {"mortality.estimators": both})
        .draws["r"]
        .round(9)
        .value_counts(True)
    )
    singly = [
        estimates(bs.demography(FEMALES, {"mortality.estimators": name}))["r"] for name in both
    ]
    assert sorted(shares.index) == pytest.approx(sorted(singly))
    assert list(shares) == pytest.approx([0.5, 0.5], abs=0.02)


def test_each_uncertain_draw_is_the_fixed_analysis_of_its_inputs():
    draws = bs.demography(UNCERTAIN).draws
    assert len(draws) == 10_000
    litters = draws["reproduction.litter_size"]
    assert (litters.mean(), litters.std()) == pytest.approx((35.5, 3), abs=0.1)
    assert draws["reproduction.cycle"].mean() == pytest.approx(4 / 3, abs=0.01)
    assert abs(draws["female.longevity"].corr(draws["male.longevity"])) < 0.04
    for row in (draws["r"].idxmin(), 0, draws["r"].idxmax()):
        fixed = bs.demography(UNCERTAIN, draws.filter(like=".").loc[row].to_dict())
        assert estimates(fixed)["r"] == pytest.approx(draws["r"][row])


@pytest.mark.parametrize("report", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_saved_growth_fit_gives_joint_draws(growth, saved_growth, tmp_path, report):
    settings = {
        "data": {"growth": saved_growth},
        "reproduction": {"litter_size": 35.5},
        "mortality": {"estimators": ["jensen", "then"]},
        "draws": growth.posterior("female").sizes["sample"] + 100,
    }
    result = bs.demography(settings)
    for sex in ("female", "male"):
        posterior = growth.posterior(sex)
        names = ["L_inf", "k", "t0", "longevity"]
        joint = set(zip(*(posterior[name].to_numpy() for name in names), strict=True))
        assert (
            set(map(tuple, result.draws[[f"{sex}.{name}" for name in names]].to_numpy())) == joint
        )
        assert set(result.draws[f"{sex}.age_at_maturity"]) == set(growth.ogive("age", sex)[0])
    pd.testing.assert_frame_equal(
        bs.demography(settings, {"data.growth": growth}).draws, result.draws
    )
    again = bs.demography(result.save(tmp_path, report=report) / "settings.toml")
    pd.testing.assert_frame_equal(again.draws, result.draws)
    with pytest.raises(bs.InputError, match="gives the curve; keep one"):
        bs.demography(settings, {"female.k": 0.1})


def test_what_is_cut_repeated_or_left_out_is_said():
    changes = {
        "female.mortality": [0.3, {"dist": "normal", "mean": 0.1, "sd": 0.1}],
        "female.age_at_maturity": {"dist": "uniform", "lower": 2, "upper": 15.2},
        "male.longevity": 12,
        "male.age_at_maturity": 3,
    }
    notices = " ".join(bs.demography(FEMALES, changes).notices)
    for words in (
        "removes 16%",
        "used for all older ages",
        "no fish lives to breed",
        "cannot grow",
    ):
        assert words in notices
    assert "Males are given the females' mortality" in notices


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "give mortality"),
        ({"female.mortality": 0.2, "mortality.estimators": "then"}, "each give mortality"),
        ({"mortality.estimators": "hoening"}, "did you mean 'hoenig'"),
        ({"mortality.estimators": "lorenzen"}, "needs weight"),
        ({"mortality.estimators": "lorenzen", **WEIGHT, "female.weight_a": 0.0054}, "kg from cm"),
        ({"mortality.estimators": "chen-watanabe", "female.t0": 0.2}, "Keep t0 below 0"),
        ({"female.mortality": 0.2, "female.age_at_maturity": 15}, "no fish lives to breed"),
        ({"female.mortality": 0.2, "female.k": None}, "needs all of L_inf, k and t0"),
        ({"female.mortality": 0.2, "reproduction.cycle": 0.5}, "cycle: must be at least 1"),
        (
            {"female.mortality": {"dist": "uniform", "lower": -1, "upper": 1}},
            "move the distribution",
        ),
        ({"female.mortality": 0.2, "female.longevity": None, "female.k": 0.001}, "limits are 500"),
        ({"female.mortality": 0.2, "assessment.bmsy_k": 0.37}, "no finite growth rate"),
        ({"data.mortality": MORTALITY[1:]}, "from 0 up"),
        ({"data.mortality": MORTALITY.assign(male=-0.1)}, "must be above 0"),
        ({"data.mortality": MORTALITY.rename(columns={"female": "a"})}, "two columns female and"),
        ({"female.mortality": 0.2, "data.growth": "nowhere"}, "no such file"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(bs.InputError, match=message):
        bs.demography(FEMALES, changes)


def test_the_command(run, tmp_path):
    assert run("check", PAPER)[0] == 0
    assert run("demography", PAPER, "--out", tmp_path)[0] == 0
    summary = pd.read_csv(tmp_path / "summary.csv", index_col="quantity")
    assert list(summary) == ["estimate", "lower", "upper", "sd", "r_hat", "ess_bulk", "ess_tail"]
    assert list(summary.loc["r"][:4]) == pytest.approx([projected_r(1)] * 3 + [0])
    assert "for-surplus-production.toml" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert run("growth", PAPER, "--out", tmp_path)[0] == 2
