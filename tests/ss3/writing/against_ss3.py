"""What the tests of exports share: comparing with a fit, and running SS3 on a folder."""

import os
import re
import subprocess

import pytest

import bayes_stock as bs
from bayes_stock.age.outputs.against_ss3 import likelihood_figures, stock_figures
from bayes_stock.ss3.folder import import_folder
from bayes_stock.ss3.results import Results, read_results
from bayes_stock.ss3.writing.folder import translate

needs_ss3 = pytest.mark.skipif(
    "SS3" not in os.environ, reason="needs the path of SS3 in the variable SS3"
)


def at_start(scenario):
    return bs.fit(scenario, method="initial", progress=False)


def run_ss3(folder, *options):
    """As a reviewer would, in the folder itself."""
    command = [os.environ["SS3"], *(options or ("-stopph", "0", "-nohess"))]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=1800)
    warnings = (folder / "warning.sso").read_text("latin-1")
    assert done.returncode == 0 and (folder / "ss_summary.sso").exists(), warnings
    return read_results(folder, folder / "ss_summary.sso")


def minimised(folder, results):
    """The figures of SS3's search, which its report works out afresh and sometimes otherwise."""
    objective = re.search(r"function value = (\S+)", (folder / "ss3.par").read_text("ascii"))[1]
    series = (folder / "ss3.rep").read_text("latin-1").partition("Year SSBio")[2]
    rows = re.findall(r"^(\d+) (\S+)", series.partition("EXPLOITATION")[0], re.M)
    derived = {f"SSB_{year}": float(value) for year, value in rows}
    derived["SSB_Virgin"] = results.derived["SSB_Virgin"]
    return Results((), results.release, {"total": float(objective)}, derived)


def assert_ss3_agrees(fit, folder):
    """Spawning output within 0.1% and likelihoods within 0.1, but for the stated constants."""
    constants = dict(import_folder(folder, True).left_out)
    constants["priors"] = constants.get("priors", 0.0) - translate(fit.scenario).prior_excess
    report = run_ss3(folder)
    search = minimised(folder, report)
    whole = abs(search.likelihood["total"] - report.likelihood["total"]) > 0.06
    results = search if whole else report
    stock = list(stock_figures(results, fit.estimate))
    terms = list(likelihood_figures(fit.scenario, results, fit.estimate, constants))
    terms = terms[-1:] if results is search else terms
    largest = max(abs(own.ours / own.ss3 - 1) for own in stock)
    gaps = {own.quantity: own.ours - own.ss3 for own in terms}
    stated = {name: round(value, 3) for name, value in constants.items() if abs(value) > 0.005}
    print(f"B {largest:.1e}, likelihood {max(map(abs, gaps.values())):.3f}", stated, whole, end=" ")
    assert len(stock) == 1 + len(fit.scenario.years)
    assert largest < 0.001
    assert gaps == pytest.approx(dict.fromkeys(gaps, 0.0), abs=0.1)
