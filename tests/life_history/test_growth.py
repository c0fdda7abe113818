import runpy
import shutil

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, special, stats

import bayes_stock as bs
from bayes_stock.life_history.curves import Curve
from bayes_stock.life_history.growth_file import read_growth
from tests.life_history.examples import CURVES, FORMULAS, PACIFIC, estimates, simulated_fish

FISH = pd.read_csv(PACIFIC / "simulated_length_at_age.csv")


def fit(fish, **settings):
    document = {"data": {"length_at_age": fish}, "curves": "von-bertalanffy", **settings}
    return bs.fit_growth(document, progress=False)


def test_the_shipped_fish_are_what_the_script_simulates():
    pd.testing.assert_frame_equal(runpy.run_path(PACIFIC / "simulate.py")["simulate"](), FISH)
    assert FISH["sex"].value_counts().to_dict() == {"M": 659, "F": 620}


def test_the_simulated_truth_lies_within_the_intervals(growth):
    rows = growth.summary().set_index("quantity")
    assert growth.converged
    for sex, age_50 in {"female": 5.3, "male": 5.9}.items():
        for name, truth in (
            CURVES[sex] | {"sigma": 10.5, "age_50": age_50, "age_slope": 1.5}
        ).items():
            assert rows.loc[f"{name}[{sex}]", "lower"] < truth < rows.loc[f"{name}[{sex}]", "upper"]


def test_both_criteria_prefer_separate_sexes_and_the_true_curve(growth):
    table = growth.comparison().set_index(["curve", "sexes"])
    assert table["loo"].idxmin() == table["waic"].idxmin() == ("von-bertalanffy", "separate")
    pooled = table.loc["von-bertalanffy", "pooled"]
    assert pooled["loo_difference"] > 2 * pooled["difference_se"]


def test_taylors_longevity_from_the_papers_estimates():
    longevity = {
        sex: Curve("von-bertalanffy", **values).longevity for sex, values in CURVES.items()
    }
    assert {sex: round(age, 1) for sex, age in longevity.items()} == {"male": 24.3, "female": 19.4}


@pytest.mark.parametrize("curve", FORMULAS)
def test_each_curve_agrees_with_least_squares_on_its_usual_formula(growth, curve):
    males = FISH[FISH["sex"] == "M"]
    best, covariance = optimize.curve_fit(
        FORMULAS[curve], males["age"], males["length"], [280, 0.2, 0]
    )
    rows = growth.parameters().set_index(["curve", "quantity"]).loc[curve]
    own = rows.loc[["L_inf[male]", "k[male]", "t0[male]"]]
    errors = np.sqrt(np.diag(covariance))
    assert (abs(own["estimate"] - best) < 0.2 * errors).all()
    assert list(own["sd"]) == pytest.approx(errors, rel=0.2)
    aged = FORMULAS[curve](Curve(curve, *best).longevity, *best)
    assert aged == pytest.approx(0.95 * best[0])


def test_maturity_by_length_agrees_with_maximum_likelihood(growth):
    females = FISH[FISH["sex"] == "F"]

    def misfit(values):
        share = special.expit(values[1] * (females["length"] - values[0]))
        return -stats.bernoulli.logpmf(females["mature"], share).sum()

    best = optimize.minimize(misfit, [150, 0.1], method="Nelder-Mead").x
    own = estimates(growth)[["length_50[female]", "length_slope[female]"]]
    assert list(own) == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize("spread", ["constant", "proportional", "lognormal"])
def test_loo_and_waic_agree_with_arviz_on_scipys_densities(spread):
    fish = simulated_fish(t0=0.4)
    fish.loc[0, "length"] *= 1.2
    fitted = fit(pd.concat([fish, fish[:5]]), spread=spread)
    age, length = (fitted.analysis.tables["length_at_age"][key].to_numpy() for key in fish)
    draws = {name: values.to_numpy() for name, values in fitted.idata.posterior.data_vars.items()}
    mean, sigma = (
        FORMULAS["von-bertalanffy"](age, draws["L_inf"], draws["k"], draws["t0"]),
        draws["sigma"],
    )
    if spread == "lognormal":
        density = stats.lognorm.logpdf(length, sigma, scale=mean * np.exp(-(sigma**2) / 2))
    else:
        density = stats.norm.logpdf(length, mean, sigma * (mean if spread == "proportional" else 1))
    tree = fitted.idata.copy()
    tree["log_likelihood"] = xr.Dataset({"length": (("chain", "draw", "fish"), density)})
    row = fitted.comparison().iloc[0]
    assert row["loo"] == pytest.approx(-2 * az.loo(tree).elpd, abs=0.1)
    waic = np.log(np.exp(density).mean(axis=(0, 1))) - density.var(axis=(0, 1), ddof=1)
    assert row["waic"] == pytest.approx(-2 * waic.sum())
    found = fitted.summary().set_index("quantity")
    for name, truth in {
        "t0": 0.4,
        "k": 0.3,
        **({} if spread == "constant" else {"sigma": 0.05}),
    }.items():
        assert (
            abs(found.loc[f"{name}[pooled]", "estimate"] - truth)
            < 3 * found.loc[f"{name}[pooled]", "sd"]
        )


def test_a_better_curve_than_the_reported_one_is_pointed_out():
    fitted = fit(
        simulated_fish(240, "logistic", t0=5, cv=0.03), curves=["von-bertalanffy", "logistic"]
    )
    assert fitted.comparison()["curve"][0] == "logistic"
    assert any("predicts clearly better" in notice for notice in fitted.notices)


@pytest.fixture(scope="module")
def with_options():
    """Stated priors, maturity from other fish, and a unit that is not metric."""
    staged = FISH[FISH["sex"] == "F"].drop(columns="age")
    data = {"length_at_age": FISH[::8].drop(columns="mature"), "maturity": staged}
    priors = {"length_young": 36, "male": {"L_inf": {"dist": "normal", "mean": 320, "sd": 0.1}}}
    settings = {"curves": "von-bertalanffy", "length_unit": "inches", "young_age": 0}
    return bs.fit_growth({"data": data, "priors": priors, **settings}, progress=False)


def test_priors_by_sex_and_a_fixed_length_at_birth(with_options):
    found = estimates(with_options)
    assert found["L0[female]"] == found["L0[male]"] == 36
    assert found["L_inf[male]"] == pytest.approx(320, abs=0.3)
    assert found["L_inf[female]"] < 290


def test_a_spanish_spreadsheet_reads_as_the_clean_table(tmp_path):
    local = FISH.rename(columns={"sex": "Sexo", "age": "Edad (años)", "length": "LPC"})
    local["Sexo"] = local["Sexo"].map({"F": "Hembra", "M": "MACHO"})
    local["Estadio"] = 2 + local.pop("mature")
    local["Marea"] = "A-7"
    local.to_csv(tmp_path / "peces.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    analysis = read_growth({
        "data": {"length_at_age": tmp_path / "peces.csv"},
        "columns": {"sex": "sexo", "age": "Edad (años)", "length": "LPC", "mature": "Estadio"},
        "codes": {"immature": [1, 2], "mature": [3, 4]},
    })  # fmt: skip
    for name, table in read_growth(PACIFIC / "growth.toml").tables.items():
        pd.testing.assert_frame_equal(analysis.tables[name], table)


def test_fish_that_are_left_out_are_counted():
    fish = FISH.copy()
    fish.loc[:2, "sex"], fish.loc[3:4, "age"] = ["", "NA", "U"], np.nan
    analysis = read_growth({"data": {"length_at_age": fish}})
    assert len(analysis.tables["length_at_age"]) == len(FISH) - 5
    assert "2 fish without an age" in " ".join(analysis.notices)
    assert "3 fish of unknown sex" in " ".join(analysis.notices)


def test_maturity_may_come_from_other_fish_with_lengths_alone(with_options):
    names = estimates(with_options).index
    assert [name for name in names if "_50" in name] == ["length_50[female]"]
    assert any("No male maturity curve" in notice for notice in with_options.notices)


def test_an_unknown_unit_gives_no_keys_and_says_so(with_options):
    assert not with_options.fragments()
    assert any("'inches' cannot be put in cm" in notice for notice in with_options.notices)


@pytest.mark.parametrize(
    ("fish", "settings", "message"),
    [
        (FISH.assign(sex=FISH["sex"].map({"F": 2, "M": 1})), {}, r"'2' is not a known code"),
        (FISH.assign(length=FISH["length"].mask(FISH.index == 7, -999)), {}, "-999.*`missing`"),
        (FISH.drop(columns="length"), {}, "no column 'length'"),
        (FISH, {"columns": {"sex": "gender"}}, "no column 'gender'"),
        (FISH[:625], {}, "there are 5 male fish"),
        (FISH.assign(length=400 - FISH["length"]), {}, "does not rise with age"),
        (FISH.assign(mature=1 - FISH["mature"]), {}, "Check the codes"),
        (FISH, {"priors": {"length_young": 35}}, "say at which age"),
        (FISH, {"priors": {"k": {"dist": "uniform"}}}, "priors.k: .*needs lower and upper"),
        (FISH, {"curves": ["schnute"]}, "curves"),
    ],
)
def test_bad_input_is_named(fish, settings, message):
    with pytest.raises(bs.InputError, match=message):
        read_growth({"data": {"length_at_age": fish}, **settings})


def test_a_saved_fit_reopens_from_its_posterior_alone(growth, saved_growth, tmp_path):
    again = bs.load_growth(shutil.copy(saved_growth / "posterior.nc", tmp_path))
    pd.testing.assert_frame_equal(again.summary(), growth.summary())
    assert again.fragments() == growth.fragments()
    rerun = read_growth(saved_growth / "settings.toml")
    assert rerun.settings == growth.analysis.settings
    for name, table in growth.analysis.tables.items():
        pd.testing.assert_frame_equal(rerun.tables[name], table)
    drawn = {file.stem for file in (saved_growth / "figures").iterdir()}
    assert drawn == {"growth", "residuals", "curves", "maturity"}


def test_a_damaged_or_newer_fit_is_named(saved_growth, tmp_path):
    file = tmp_path / "posterior.nc"
    file.write_bytes((saved_growth / "posterior.nc").read_bytes()[:5000])
    with pytest.raises(bs.InputError, match="is damaged"):
        bs.load_growth(tmp_path)
    xr.DataTree(xr.Dataset(attrs={"format_version": 2})).to_netcdf(file, engine="h5netcdf")
    with pytest.raises(bs.InputError, match="upgrade"):
        bs.load_growth(file)


def test_the_command_exits_3_without_convergence_and_so_does_demography(run, tmp_path):
    simulated_fish().to_csv(tmp_path / "fish.csv", index=False)
    text = 'curves = "gompertz"\ndata.length_at_age = "fish.csv"\n'
    text += "sampler = { draws = 20, retries = 0 }"
    (tmp_path / "growth.toml").write_text(text, encoding="utf-8")
    assert run("check", tmp_path / "growth.toml")[0] == 0
    status, output, _ = run("growth", tmp_path / "growth.toml", "--out", tmp_path / "fit")
    assert (status, "NOT CONVERGED" in output) == (3, True)
    assert "NOT CONVERGED" in (tmp_path / "fit" / "report.html").read_text(encoding="utf-8")
    text = 'data.growth = "fit"\nreproduction.litter_size = 9\n'
    text += "female = { age_at_maturity = 3, mortality = 0.2 }"
    (tmp_path / "r.toml").write_text(text, encoding="utf-8")
    assert run("demography", tmp_path / "r.toml", "--out", tmp_path / "r", "--no-report")[0] == 3
