"""Every reference assessment and shipped example, exported and then read back or run by SS3.

SS3=/path/to/ss3 pytest -m slow -s tests/ss3/writing
"""

import pytest

import bayes_stock as bs
from bayes_stock.age.parameters.values import estimated_slots
from bayes_stock.ss3 import read_ss3
from bayes_stock.ss3.results import read_results
from bayes_stock.ss3.writing.folder import translate
from tests.conftest import ROOT
from tests.ss3.test_assessments import models
from tests.ss3.writing.against_ss3 import assert_ss3_agrees, at_start, needs_ss3

FIRST = ("indian-ocean-blue-shark", "north-atlantic-mako", "south-atlantic-albacore", "simple")
REFERENCES = [*FIRST, *models("single"), *models("structured")]
# SS3 3.30.25 stops at its estimates, with "Negative Length calculated ... Len@age = -0.0234172".
NEGATIVE_LENGTH = "vermilion-rockfish-oregon-2021"
EXAMPLES = [
    "small-ss3-model",
    "simulated-flatfish/scenario.toml",
    "simulated-shark/scenario.toml",
    "north-atlantic-blue-shark/age-structured.toml",
]


def folder_of(shared, name):
    return shared / "reference" / ("ss3" if name in FIRST else "assessments") / name / "model"


def components(fit):
    return fit.likelihood().groupby("component")["value"].sum().loc[lambda own: own.abs() > 1e-6]


@pytest.mark.parametrize("name", REFERENCES)
def test_importing_an_export_gives_the_same_result(shared, name, tmp_path):
    scenario = read_ss3(folder_of(shared, name), from_par=True)
    for file, text in translate(scenario).files.items():
        (tmp_path / file).write_text(text, "utf-8")
    again = read_ss3(tmp_path)
    assert len(estimated_slots(again.settings)) == len(estimated_slots(scenario.settings))
    first, second = at_start(scenario), at_start(again)
    for quantity in ("B", "recruits", "F", "B_msy", "MSY", *scenario.settings.basis.symbols):
        expected = first.estimate[quantity].values
        assert second.estimate[quantity].values == pytest.approx(expected, rel=1e-5, nan_ok=True)
    assert components(second).to_dict() == pytest.approx(components(first).to_dict(), abs=1e-3)


def test_estimates_at_which_ss3_would_stop_are_refused(shared, tmp_path):
    fit = at_start(read_ss3(folder_of(shared, NEGATIVE_LENGTH), from_par=True))
    with pytest.raises(bs.InputError, match=r"growth\.male\.length_young: .* of -0\.0234,"):
        bs.export(fit, tmp_path)


@pytest.mark.slow
@needs_ss3
@pytest.mark.parametrize("name", [name for name in REFERENCES if name != NEGATIVE_LENGTH])
def test_ss3_gives_our_results_for_an_assessment(shared, name, tmp_path):
    fit = at_start(read_ss3(folder_of(shared, name), from_par=True))
    bs.export(fit, tmp_path)
    assert_ss3_agrees(fit, tmp_path)
    theirs = read_results(tmp_path, tmp_path / "ss_summary.sso").derived
    for line in translate(fit.scenario).estimated:
        assert theirs[line.name] == pytest.approx(line.value, rel=1e-4, abs=1e-4), line.name


@pytest.mark.slow
@needs_ss3
@pytest.mark.parametrize("name", EXAMPLES)
def test_ss3_gives_our_results_at_the_mode_of_an_example(name, tmp_path):
    fit = bs.fit(bs.load_scenario(ROOT / "models" / name), method="mode", progress=False)
    bs.export(fit, tmp_path)
    assert_ss3_agrees(fit, tmp_path)
