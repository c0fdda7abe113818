"""Published assessments, at SS3's estimates, against SS3's results."""

import csv
import re

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from bayes_stock.scenario import read_scenario, write_scenario
from bayes_stock.ss3 import read_ss3
from bayes_stock.ss3.results import read_results
from tests.conftest import ROOT

INDEX = ROOT.parent / "shared/reference/assessments/index.csv"
pytestmark = pytest.mark.assessments
# Its published results are not those of its input files, which SS3 3.30.25 will not run either.
BROKEN = "chilean-hake-2022"
# Its forecast is at Fmsy, and SS3's search for that stopped 5% short of the peak.
STOPPED_SHORT = "bothnian-bay-vendace-2021"


def models(kind):
    if not INDEX.exists():
        return ["unlisted"]  # the fixture `shared` then skips, or fails in CI
    rows = csv.DictReader(INDEX.read_text("utf-8").splitlines())
    return [row["model"] for row in rows if row["set"] == kind and row["model"] != BROKEN]


@pytest.fixture
def folder(shared, name):
    return INDEX.parent / name / "model"


def test_there_are_47_and_one_that_is_broken(shared):
    assert (len(models("single")), len(models("structured"))) == (36, 11)
    with pytest.raises(bs.InputError, match=r"ss\.dat, line 328: the population's length bins are"):
        read_ss3(INDEX.parent / BROKEN / "model")
    # The data start in 1940 and have no lengths; the results start in 1994 and fit lengths.
    results = read_results(INDEX.parent / BROKEN / "model")
    assert results.likelihood["length"] > 600
    assert "SSB_1994" in results.derived and "SSB_1993" not in results.derived


def assert_forecast_agrees(name, checked, results):
    """Every catch and overfishing limit of SS3's forecast is compared, and is within 1%."""
    rows = checked.table.query("stage == 'forecast'")
    labels = [key for key in results.derived if re.fullmatch(r"(ForeCatch|OFLCatch)_\d+", key)]
    assert len(rows) == len(labels)
    assert rows["agrees"].all() == (name != STOPPED_SHORT), rows.to_string()


@pytest.mark.parametrize(
    "name", ["indian-ocean-blue-shark", "north-atlantic-mako", "south-atlantic-albacore", "simple"]
)
def test_the_first_four_models_give_ss3s_forecast(shared, name):
    folder = shared / "reference" / "ss3" / name / "model"
    assert_forecast_agrees(name, bs.verify(folder), read_results(folder))


def test_with_ss3s_own_fmsy_the_vendaces_forecast_agrees_too(shared):
    folder = INDEX.parent / STOPPED_SHORT / "model"
    results, fit = read_results(folder), bs.fit(read_ss3(folder, True), method="initial")
    equilibria = fit.family.equilibria(fit.scenario, fit.samples)
    f = equilibria.at("F", np.array([results.derived["annF_MSY"]])).apical.item()
    plan = fit.scenario.settings.projection.forecast.as_document()
    found = bs.project(fit, forecast=plan | {"fishing": "given-f", "given_f": f}).forecast()
    for quantity, label in {"catch": "ForeCatch", "ofl": "OFLCatch"}.items():
        ours = found[found["quantity"] == quantity]
        theirs = [results.derived[f"{label}_{year}"] for year in ours["year"]]
        assert ours["estimate"].tolist() == pytest.approx(theirs, rel=0.01)


@pytest.mark.parametrize("name", models("single") + models("structured"))
def test_gives_ss3s_results(folder, name):
    checked = bs.verify(folder)
    assert_forecast_agrees(name, checked, read_results(folder))
    assert checked.agrees, str(checked)


@pytest.mark.parametrize("from_par", [False, True])
@pytest.mark.parametrize("name", models("single") + models("structured"))
def test_written_scenario_reads_back_the_same(folder, from_par, tmp_path):
    imported = read_ss3(folder, from_par)
    again = read_scenario(write_scenario(imported, tmp_path, defaults=False))
    assert again.settings == imported.settings
    assert again.tables.keys() == imported.tables.keys()
    for key, table in imported.tables.items():
        pd.testing.assert_frame_equal(again.tables[key], table, check_exact=True)


@pytest.mark.parametrize("name", ["indian-ocean-skipjack-2020"])
def test_without_the_spread_of_the_report_we_give_the_objective_that_ss3_minimised(folder):
    minimised = re.search(r"function value = (\S+)", (folder / "ss3.par").read_text("ascii"))[1]
    (note,) = (note for note in bs.verify(folder).notes if "report_spread" in note)
    assert float(re.search(r"Its total is ([\d.]+)", note)[1]) == pytest.approx(
        float(minimised), abs=0.02
    )


@pytest.mark.parametrize("name", ["noaa-two-morph-seas-areas"])
@pytest.mark.parametrize(
    ("label", "value"),
    [
        ("annF_F01", 0.12618),  # as annF_MSY, so that the search has settled
        ("annF_F01", 0.13),  # a swing that our F0.1 is not in the middle of
        ("Dead_Catch_MSY", 6625),  # within 0.5% of ours, but off our curve
    ],
)
def test_bmsy_is_excused_only_by_a_swing_about_our_f01(folder, tmp_path, label, value):
    text = (folder.parent / "expected/ss_summary.sso").read_text("latin-1")
    changed = tmp_path / "ss_summary.sso"
    changed.write_text(re.sub(rf"(?m)^{label} \S+", f"{label} {value}", text), "latin-1")
    assert bs.verify(folder, changed).begins_in == "reference points"
