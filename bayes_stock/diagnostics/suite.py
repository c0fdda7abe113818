"""Running a set of diagnostics, and their checklist."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from importlib import import_module

import pandas as pd

from bayes_stock.diagnostics import MODULES
from bayes_stock.diagnostics.findings import Check, Findings, NotApplicable
from bayes_stock.diagnostics.refits import Study
from bayes_stock.inference.convergence import MAX_DIVERGENT, MAX_R_HAT, MIN_ESS
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.runner import in_words


def run_one(name: str, study: Study) -> Findings:
    return import_module(f"bayes_stock.diagnostics.{MODULES[name]}").run(study)


def run_all(names: Iterable[str], study: Study) -> dict[str, Findings]:
    """One that does not apply, or cannot be run, says so in the checklist, and the rest go on."""
    results = {}
    for name in names:
        try:
            results[name] = run_one(name, study)
        except NotApplicable as reason:
            results[name] = Findings({}, [Check(name, "does not apply", str(reason))])
        except (MemoryError, OSError):
            raise
        except Exception as error:
            figure = f"it could not be run: {in_words(error)}"
            advice = "Correct the fit first. This diagnostic gave no result."
            results[name] = Findings({}, [Check(name, "fail", figure, "", advice)])
    return results


def checklist(fit: Fit, results: Mapping[str, Findings]) -> pd.DataFrame:
    """The fit's convergence, then every check, a row each."""
    verdict, threshold = fit.verdict, "no gradient; a positive definite Hessian"
    if fit.method == "nuts":
        threshold = f"R-hat ≤ {MAX_R_HAT}, ESS ≥ {MIN_ESS}, ≤ {MAX_DIVERGENT:.1%} divergent"
    if fit.method == "initial":
        first = Check("Convergence", "does not apply", verdict.headline)
    elif fit.converged and fit.mode_point is not None and fit.mode_point.empty:
        first = Check("Convergence", "does not apply", "Every parameter is fixed.")
    elif fit.converged:
        first = Check("Convergence", "pass", verdict.headline, threshold, "Nothing to do.")
    else:
        problems, advice = "; ".join(verdict.problems), " ".join(verdict.advice[:1])
        first = Check("Convergence", "fail", problems, threshold, advice)
    checks = [("fit", first)]
    checks += [(n, check) for n in MODULES if n in results for check in results[n].checks]
    columns = ["diagnostic", *(field.name for field in fields(Check))]
    return pd.DataFrame([{"diagnostic": n, **asdict(c)} for n, c in checks], columns=columns)
