"""The command and the function, on the small SS3 model."""

import os
import subprocess

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from bayes_stock.api import exporting
from bayes_stock.inference.storage import write_fit
from tests.conftest import ROOT
from tests.ss3.writing.against_ss3 import at_start, needs_ss3, run_ss3

DRAWS = ("posteriors.sso", "derived_posteriors.sso")
NAME = '=1+1, "a stock"'


@pytest.fixture(scope="module")
def small():
    return bs.load_scenario(ROOT / "models/small-ss3-model")


@pytest.fixture(scope="module")
def fit(small):
    return at_start(small.replace({"recruitment.log_R0.start": 9.8}))


@pytest.fixture(scope="module")
def posterior(small):
    """Far too short to converge."""
    sampler = {"chains": 2, "draws": 20, "tune": 40, "retries": 0}
    return bs.fit(small.replace({"name": NAME, "sampler": sampler}), seed=1, progress=False)


@pytest.fixture(scope="module")
def exported(posterior, tmp_path_factory):
    return bs.export(posterior, tmp_path_factory.mktemp("export"))


def read_draws(file):
    return pd.read_csv(file, sep=" ")


def test_the_command_writes_a_saved_fit_and_importing_gives_it_again(fit, run, tmp_path):
    saved, out = tmp_path / "posterior.nc", tmp_path / "out"
    write_fit(fit, saved)
    status, said, _ = run("export", saved, "--to", "ss3", "--out", out)
    assert status == 0 and "ss3.par" in said and not (out / "mcmc").exists()
    again = at_start(bs.load_scenario(out))
    assert again.estimate["B"].values == pytest.approx(fit.estimate["B"].values, rel=1e-6)
    ours, theirs = (own.likelihood()["value"].tolist() for own in (fit, again))
    assert theirs == pytest.approx(ours, abs=1e-4)
    assert run("export", saved, "--to", "casal", "--out", out)[::2] == (
        2,
        "Error: to: there is no format 'casal'. The only one is 'ss3'.\n",
    )


def test_a_users_own_model_is_never_written_over(fit, tmp_path):
    (tmp_path / "control.ss").write_text("mine", "ascii")
    with pytest.raises(bs.InputError, match=r"control\.ss: was not written by bayes-stock"):
        bs.export(fit, tmp_path)
    assert [file.read_text("ascii") for file in tmp_path.iterdir()] == ["mine"]


def test_files_that_read_back_as_another_model_are_not_written(fit, tmp_path, monkeypatch):
    translate = exporting.translate
    monkeypatch.setattr(
        exporting, "translate", lambda own: translate(own.replace({"recruitment.steepness": 0.3}))
    )
    with pytest.raises(bs.InputError, match=r"the spawning output of .* differs by"):
        bs.export(fit, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_only_an_age_structured_fit_is_exported(small, tmp_path):
    surplus = bs.load_scenario(ROOT / "models/north-atlantic-blue-shark/scenario.toml")
    with pytest.raises(bs.InputError, match="SS3 cannot express a surplus-production model"):
        bs.export(at_start(surplus), tmp_path)
    with pytest.raises(bs.InputError, match="takes a fit, not a Scenario"):
        bs.export(small, tmp_path)


def test_the_draws_are_the_posteriors(posterior, exported):
    samples, last = posterior.samples, posterior.scenario.years[-1]
    drawn, derived = (
        read_draws(exported.folder / f"mcmc/{n}posteriors.sso") for n in ("", "derived_")
    )
    assert drawn["Iter"].tolist() == derived["Iter"].tolist() == list(range(1, len(drawn) + 1))
    assert drawn["SR_LN(R0)"].values == pytest.approx(samples["log_R0"].values)
    deviation = samples["recruitment_deviation"].sel(cohort=last - 10)
    assert drawn[f"Main_RecrDev_{last - 10}"].values == pytest.approx(deviation.values)
    assert derived[f"SSB_{last}"].values == pytest.approx(samples["B"].sel(year=last).values)
    ratio = derived[f"SSB_{last}"] / derived["SSB_Virgin"]
    assert derived[f"Bratio_{last}"].values == pytest.approx(ratio.values)
    start = bs.load_scenario(exported.folder).settings.recruitment.log_R0.start
    assert start == pytest.approx(np.median(samples["log_R0"]))
    assert exported.notices[0].startswith("WARNING") != posterior.converged


def test_the_kobe_table_gives_the_fits_probabilities_and_its_name_as_text(posterior, exported):
    table = pd.read_csv(exported.folder / "mcmc/kobe_draws.csv")
    green = ((table["stock"] >= 1) & (table["harvest"] <= 1)).groupby(table["year"]).mean()
    assert green.tolist() == pytest.approx(posterior.status()["green"].tolist())
    assert 0 < green.mean() < 1
    assert set(table["run"]) == {f"'{NAME}"}


@pytest.mark.slow
@needs_ss3
def test_ss3_at_a_draw_gives_that_draws_derived_quantities(posterior, tmp_path):
    one = bs.Assessment.of(posterior)
    vars(one)["samples"] = posterior.samples.isel(sample=[7])
    bs.export(one, tmp_path)
    ours = pd.concat([read_draws(tmp_path / "mcmc" / name).iloc[0, 2:] for name in DRAWS])
    theirs = run_ss3(tmp_path).derived
    # SS3 reports no ratios for years before the first catch, nor depletion for the first year.
    assert len(ours) - len(common := ours[ours.index.isin(theirs)]) <= 3
    assert common.to_dict() == pytest.approx({k: theirs[k] for k in common.index}, 2e-3, 1e-5)


@pytest.mark.slow
@needs_ss3
def test_ss3s_search_stays_at_our_mode(small, tmp_path):
    fit = bs.fit(small, method="mode", progress=False)
    bs.export(fit, tmp_path)
    theirs = run_ss3(tmp_path, "-nohess")
    found = [theirs.derived[f"SSB_{year}"] for year in small.years]
    assert found == pytest.approx(fit.estimate["B"].values, rel=1e-3)
    assert bs.verify(tmp_path).agrees


READ_WITH_R4SS = """
run <- r4ss::SS_output(".", dir.mcmc = "mcmc", covar = FALSE, verbose = FALSE)
inputs <- r4ss::SS_read(".", verbose = FALSE)
last <- paste0("SSB_", inputs$dat$endyr)
stopifnot(all(names(run$mcmc)[-(1:2)] %in% c(run$parameters$Label, run$derived_quants$Label) |
  grepl("ratio_|^F_", names(run$mcmc)[-(1:2)])))
cat("\\nfound", run$derived_quants[last, "Value"], nrow(run$mcmc), median(run$mcmc[[last]]))
"""


@pytest.mark.slow
@needs_ss3
@pytest.mark.skipif("RSCRIPT" not in os.environ, reason="needs an Rscript with r4ss in RSCRIPT")
def test_r4ss_reads_the_inputs_the_run_and_the_draws(posterior, tmp_path):
    bs.export(posterior, tmp_path)
    start = at_start(bs.load_scenario(tmp_path)).estimate["B"][-1]
    run_ss3(tmp_path)
    (tmp_path / "read.R").write_text(READ_WITH_R4SS, "ascii")
    command = [os.environ["RSCRIPT"], "read.R"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    expected = [start, posterior.samples.sizes["sample"], posterior.centre("B")[-1]]
    found = list(map(float, done.stdout.rpartition("found")[2].split()))
    assert found == pytest.approx(list(map(float, expected)), rel=1e-4)
