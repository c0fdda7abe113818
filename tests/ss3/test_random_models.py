"""Random small models that mix options, against SS3 3.30.25 at their starting values.

random_models.json keeps SS3's figures for some. With SS3 itself, to compare 596 or record again:

    SS3=/path/to/ss3 pytest -m slow tests/ss3/test_random_models.py
    SS3=/path/to/ss3 python -m tests.ss3.test_random_models
"""

import json
import math
import os
import re
import tempfile
from pathlib import Path

import pytest

from bayes_stock.api.verifying import compared
from bayes_stock.ss3.folder import import_folder
from bayes_stock.ss3.results import Results, read_results
from tests.ss3.generator import oracle, write_model
from tests.ss3.generator.options import FIRST_RARE, FIRST_STRUCTURED
from tests.ss3.generator.par import start_from_par

KEPT = Path(__file__).with_name("random_models.json")
SEEDS = (*range(36), 60, 98, 131, 140, 144, 153, 172, 196)  # the last eight once showed faults
SEEDS += (1000, 1002, 1005, 1009, 1010, 1012, 1016, 1018)  # which have several populations
LATER = range(13, 36)  # each has an option that no other has, so CI must run them too
EVERY_SEED = [*range(300), *range(FIRST_STRUCTURED, FIRST_STRUCTURED + 240)]
EVERY_SEED += range(FIRST_RARE, FIRST_RARE + 56)
# The notices of what docs/ss3.md lists as our differences on purpose.
ON_PURPOSE = (
    "so the results differ",
    "results differ from SS3's",
    "the results may differ",
    "the curves differ",
    "so the two differ",
    "so the likelihoods differ",
)


def run_ss3(seed, folder):
    """What a comparison needs of SS3, or None if SS3 rejects the model."""
    model = folder / "model"
    options = oracle.write_with_par(seed, model)
    if (figures := oracle.evaluate(model, folder))["status"] != "ok":
        return None
    results = read_results(folder)
    # With Pope's method SS3's MSY may need more than the largest harvest rate, and ours never does.
    lacks_msy = figures["msy_failed"] or ("f:pope" in options and figures["msy_capped"])
    labels = r"SSB_(Virgin|\d+)" + "|SSB_MSY|Dead_Catch_MSY" * (not lacks_msy)
    found = {
        "likelihood": results.likelihood,
        "derived": {k: v for k, v in results.derived.items() if re.fullmatch(labels, k)},
    }
    # SS3 works its report out afresh, and in some models that is not what it minimises.
    if not figures["report_matches_objective"] or any("settlement:several" in o for o in options):
        if not math.isfinite(figures["minimised"]["objective"]):
            return None
        found["minimised"] = figures["minimised"]
    if "start:par" in options:
        found |= {"par": (model / "ss3.par").read_text("ascii"), "asks_for_par": True}
    elif any(name.startswith(("f:by", "f:param")) for name in options):
        # Told to skip its phases, SS3 does not start F from the catches, so we need its values.
        oracle.run_ss3(model, folder / "run")
        found["par"] = (folder / "run/ss3.par").read_text("ascii")
    return found


def assert_agrees(seed, theirs, folder):
    options = write_model(seed, folder)
    if theirs.get("asks_for_par"):
        start_from_par(folder, theirs["par"])
    elif "par" in theirs:
        (folder / "ss3.par").write_text(theirs["par"], "ascii")
    imported = import_folder(folder, "par" in theirs)
    report = Results((), "3.30.25", theirs["likelihood"], theirs["derived"])
    if minimised := theirs.get("minimised"):
        derived = {f"SSB_{year}": value for year, value in minimised["spawning_output"].items()}
        derived["SSB_Virgin"] = theirs["derived"]["SSB_Virgin"]
        checked = compared(
            imported, Results((), "3.30.25", {"total": minimised["objective"]}, derived)
        )
        agrees = checked.table.query("quantity in ['B0', 'B', 'total']")["agrees"].all()
    else:
        agrees = (checked := compared(imported, report)).agrees
    told = [n for n in checked.notices if any(words in n for words in ON_PURPOSE)]
    if not agrees and told:
        # Where a notice says that SS3's search contradicts its report, we must give the report.
        if all("report" in notice for notice in told):
            checked = compared(imported, report)
            assert checked.agrees, f"{sorted(options)}\n{checked}"
        pytest.xfail(told[0])
    assert agrees, f"{sorted(options)}\n{checked}"


def kept():
    return json.loads(KEPT.read_text("ascii")) if KEPT.exists() else {}


@pytest.mark.parametrize(
    "seed",
    [pytest.param(s, marks=pytest.mark.assessments if int(s) in LATER else ()) for s in kept()],
)
def test_gives_ss3s_kept_figures(tmp_path, seed):
    assert_agrees(int(seed), kept()[seed], tmp_path)


@pytest.mark.slow
def test_verify_takes_lorenzens_curve_from_the_release_of_the_results(tmp_path):
    theirs = kept()["32"]
    assert "mortality:lorenzen-range" in " ".join(write_model(32, tmp_path))
    control = tmp_path / "control.ss"
    control.write_text(control.read_text("ascii").replace("#V3.30.25", "#V3.30.21"), "ascii")
    imported, figures = import_folder(tmp_path, False), (theirs["likelihood"], theirs["derived"])
    checked = compared(imported, Results((), "3.30.25", *figures))
    assert checked.agrees and 'growth_year = "previous"' in str(checked)
    assert not compared(imported, Results((), "3.30.21", *figures)).agrees


@pytest.mark.slow
@pytest.mark.skipif("SS3" not in os.environ, reason="needs the path of SS3 in the variable SS3")
@pytest.mark.parametrize("seed", EVERY_SEED)
def test_gives_ss3s_figures(tmp_path, seed):
    if (theirs := run_ss3(seed, tmp_path)) is None:
        pytest.skip("SS3 rejects this model, or gives no numbers")
    assert_agrees(seed, theirs, tmp_path / "ours")


if __name__ == "__main__":
    rows = []
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as name:
            if figures := run_ss3(seed, Path(name)):
                rows.append(f'"{seed}": {json.dumps(figures)}')
    KEPT.write_text("{\n" + ",\n".join(rows) + "\n}\n", "ascii")
