import json
import re
import shutil

import pandas as pd
import pymc as pm
import pytest

import bayes_stock as bs
from bayes_stock.diagnostics.storage import read_results
from bayes_stock.family.variations import variations_of
from bayes_stock.report.figures.diagnostics import diagnostic_sections
from bayes_stock.report.html import write_page
from tests.diagnostics.planted import stock

NAMES = {"survey": "=1+$\\x$ <b>", "cpue": "NA"}


def read(folder, name):
    return pd.read_csv(folder / "diagnostics" / f"{name}.csv", keep_default_na=False)


def diagnostics_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    section = re.search(r'<section id="diagnostics">.*?</section>', page, re.S).group()
    return re.sub(r' data-number="\d+"', "", section)


@pytest.fixture(scope="module")
def saved(clean, tmp_path_factory):
    return clean.save(tmp_path_factory.mktemp("saved"), report=False)


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "fit")


def test_the_whole_set_is_written_and_reported(run, tmp_path, monkeypatch):
    scenario = stock(1)
    tables = {key: scenario.tables[key].rename(columns=NAMES) for key in ("index", "index_se")}
    scenario = scenario.replace({"sampler.draws": 100}, tables=tables)
    folder = bs.fit(scenario, method="mode", progress=False).save(tmp_path / "fit", report=False)
    status, output, _ = run(
        "diagnose", folder, "--peels", 2, "--starts", 1, "--values", "8e3,1e4,2e4"
    )
    assert status == 0
    assert "aspm: This is a production model already." in output
    assert "could not be run" not in output

    assert list(read(folder, "retrospective"))[:3] == ["peel", "quantity", "rho"]
    assert set(read(folder, "retrospective")["peel"]) == {"1", "2", "mean"}
    assert set(read(folder, "retrospective")["quantity"]) == {"B", "F", "B_B0", "B_Bmsy", "F_Fmsy"}
    assert list(read(folder, "runs_test"))[:2] == ["index", "p"]
    assert list(read(folder, "hindcast"))[:2] == ["index", "mase"]
    assert read(folder, "hindcast")["index"].tolist() == ["'" + NAMES["survey"], "NA"]
    assert not read(folder, "parameters").empty
    for name in [
        "runs_test",
        *set(bs.diagnostics.chosen(None)) - {"parameters", "residuals", "aspm"},
    ]:
        assert (folder / "diagnostics" / f"{name}.png").exists()
        assert not read(folder, name).empty

    section = diagnostics_of(folder)
    assert section.index("The checklist") < section.index("<figure>")
    assert "&lt;b&gt;" in section
    assert "<b>" not in section
    (folder / "report.html").unlink()
    # The rest of the page need not be drawn a second time.
    monkeypatch.setattr(
        "bayes_stock.report.write_report", lambda fit, to, extra: write_page(to, "", "", extra)
    )
    assert run("report", folder)[0] == 0
    assert diagnostics_of(folder) == section


@pytest.mark.slow
def test_an_age_structured_fit_is_diagnosed_and_drawn(aged, tmp_path):
    diagnosis = bs.diagnose(aged, "residuals,profile,aspm,priors", values=[8.6, 9, 9.8])
    assert set(diagnosis.checklist()["result"]) <= {"pass", "warn"}
    folder = diagnosis.save(tmp_path / "new", report=False)
    (section,) = diagnostic_sections(aged, read_results(bs.load(folder), folder))
    drawn = {block.name for block in section.blocks if hasattr(block, "png")}
    assert drawn >= {"runs_test_lengths", "profile_fleets", "aspm", "aspm_indices", "priors"}


def test_later_runs_add_to_earlier_ones_until_the_fit_is_replaced(clean, folder, run):
    run("diagnose", folder, "--only", "Priors, aspm", "--no-report")
    (folder / "diagnostics" / "mine.txt").write_text("notes")
    run("diagnose", folder / "posterior.nc", "--only", "residuals", "--no-report")
    listed = read(folder, "checklist")["diagnostic"].unique().tolist()
    assert listed == ["fit", "residuals", "aspm", "priors"]
    assert (folder / "diagnostics" / "priors.csv").exists()
    clean.save(folder, report=False)
    assert [file.name for file in (folder / "diagnostics").iterdir()] == ["mine.txt"]


def test_diagnostics_never_pass_for_another_fits(clean, aged, folder):
    with pytest.raises(bs.InputError, match="holds another fit"):
        bs.diagnose(aged, "priors").save(folder, report=False)
    bs.diagnose(clean, "priors").save(folder, report=False)
    assert list(read_results(clean, folder)) == ["priors"]
    assert read_results(aged, folder) == {}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "is damaged"),
        (lambda text: text.replace('{"priors": {"parameter', '{"../x": {"parameter'), "is damaged"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 2}), "newer release"),
    ],
)
def test_damaged_diagnostics_get_a_message(clean, folder, run, damage, message):
    bs.diagnose(clean, "priors").save(folder, report=False)
    file = folder / "diagnostics" / "diagnostics.json"
    file.write_text(damage(file.read_text()))
    status, _, error = run("report", folder)
    assert status == 2
    assert message in error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--only", "retro"], "retrospective"),
        (["--peels", 39], "from 1 to 38"),
        (["--parameter", "k"], "did you mean 'K'"),
        (["--values", "1;2"], "give numbers"),
        (["--values", "-5,100"], "must be above 0"),
        (["--starts", 0], "from 1 to 1000"),
    ],
)
def test_bad_options_are_refused_before_any_refit(folder, run, options, message):
    status, _, error = run("diagnose", folder, *options)
    assert status == 2
    assert message in error
    assert not (folder / "diagnostics").exists()


def test_an_extended_model_is_never_refitted_without_its_extension(clean):
    with bs.build_model(clean.scenario, method="mode") as model:
        pm.Potential("tagging", -((model["r"] - 0.2) ** 2) / 1e-4)
    fit = bs.fit(clean.scenario, method="mode", model=model, progress=False)
    checks = bs.diagnose(fit, progress=False).checklist()
    refused = checks[checks["figure"].str.contains("extended in Python")]["diagnostic"]
    assert set(refused) == {
        "indices",
        "retrospective",
        "hindcast",
        "profile",
        "jitter",
        "predictive",
        "influence",
    }
    with pytest.raises(bs.InputError, match="extended in Python"):
        bs.diagnostics.retrospective(fit)


def test_peels_of_starting_values_are_compared_with_the_mode(clean):
    initial = bs.fit(clean.scenario, method="initial")
    tables = [bs.diagnostics.retrospective(fit, 1) for fit in (initial, clean)]
    assert tables[0]["rho"].tolist() == pytest.approx(tables[1]["rho"].tolist(), abs=2e-3)
    with pytest.raises(bs.InputError, match="not fitted"):
        bs.diagnostics.priors(initial)


def awkward_scenarios(aged):
    plain = stock(1)
    index, catch = plain.tables["index"], plain.tables["catch"].copy()
    catch.loc[[1981, 2019, 2020]] = 0
    one_point = index.assign(cpue=index["cpue"].where(index.index == 2020))
    return {
        "one index": plain.replace({"model.use_indices": ["cpue"]}),
        "a single point": plain.replace(tables={"index": one_point}),
        "indices end early": plain.replace(tables={"index": index.loc[:2010], "index_se": None}),
        "no index": plain.replace(tables={"index": None, "index_se": None}),
        "zero catch": plain.replace({"model.catch_log_sd": 0.1}, tables={"catch": catch}),
        "shared q": plain.replace({"model.shared_q": [["cpue", "survey"]]}),
        "three years": plain.replace(tables={k: t.loc[2018:] for k, t in plain.tables.items()}),
        "lengths only": aged.replace(tables={"index": None}),
        "no lengths": aged.replace(tables={"lengths": None}),
        "one sample": aged.replace(tables={"lengths": aged.tables["lengths"].iloc[-1:]}),
    }


@pytest.mark.slow
def test_awkward_data_are_diagnosed_stored_and_drawn(aged, tmp_path):
    for name, scenario in awkward_scenarios(aged.scenario).items():
        fit = bs.fit(scenario.replace({"sampler.draws": 100}), method="mode", progress=False)
        centre = fit.centre(variations_of(scenario).SCALE).item()
        values = [0.95 * centre, centre, 1.05 * centre]
        diagnosis = bs.diagnose(fit, peels=1, starts=1, values=values, progress=False)
        assert "could not be run" not in repr(diagnosis), name
        folder = diagnosis.save(tmp_path / name, report=False)
        (section,) = diagnostic_sections(fit, read_results(fit, folder))
        assert len(section.blocks[0].rows) == len(diagnosis.checklist()), name


@pytest.mark.slow
def test_when_every_refit_fails_the_report_says_so(clean, folder, monkeypatch):
    def broken(*arguments, **options):
        raise FloatingPointError("overflow")

    monkeypatch.setattr("bayes_stock.inference.runner.fit_scenario", broken)
    diagnosis = bs.diagnose(clean, "indices,retrospective,hindcast,profile,jitter", starts=2)
    checks = diagnosis.checklist().query("diagnostic != 'fit' and check != 'Negative correlations'")
    assert "pass" not in set(checks["result"])
    assert checks.query("check == 'Refits'")["result"].tolist() == ["fail"] * 4
    diagnosis.save(folder, report=False)
    (section,) = diagnostic_sections(clean, read_results(clean, folder))
    assert "overflow" in str(section.blocks[0].rows)


@pytest.mark.slow
def test_a_sampled_age_structured_fit_is_refitted_at_the_mode(aged):
    fit = bs.fit(aged.scenario.replace({"sampler.chains": 4}), progress=False)
    diagnosis = bs.diagnose(fit, peels=2, starts=2, values=[8.8, 9, 9.2], progress=False)
    assert "fail" not in set(diagnosis.checklist()["result"]), diagnosis
    at_mode = bs.diagnostics.retrospective(aged, 2)["rho"]
    assert diagnosis.tables["retrospective"]["rho"].tolist() == pytest.approx(
        at_mode.tolist(), abs=0.01
    )
    assert diagnosis.tables["predictive"]["elpd_loo"].notna().tolist() == [True, True, False]
