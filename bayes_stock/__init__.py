"""Bayesian fish stock assessment: surplus production and age-structured models in PyMC."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayes_stock import diagnostics, plots
    from bayes_stock.advice.projections import Projections
    from bayes_stock.analyses import catch_limits, demography, fit_growth, load_growth
    from bayes_stock.api import build_model, fit, load, load_scenario, project, simulate
    from bayes_stock.assessment import Assessment
    from bayes_stock.diagnosis import Diagnosis, Reweighting, diagnose, reweight
    from bayes_stock.ensemble.results import Ensemble
    from bayes_stock.errors import InputError
    from bayes_stock.grids import compare, fit_grid, load_ensemble, load_grid
    from bayes_stock.inference.simulation import Simulation
    from bayes_stock.scenario import Scenario

__all__ = [
    "Assessment",
    "Diagnosis",
    "Ensemble",
    "InputError",
    "Projections",
    "Reweighting",
    "Scenario",
    "Simulation",
    "build_model",
    "catch_limits",
    "compare",
    "demography",
    "diagnose",
    "diagnostics",
    "fit",
    "fit_grid",
    "fit_growth",
    "load",
    "load_ensemble",
    "load_grid",
    "load_growth",
    "load_scenario",
    "plots",
    "project",
    "reweight",
    "simulate",
]

# Names are imported on first use, so that `--help` and `check` never wait for PyMC.
_HOMES = {
    "Assessment": "assessment",
    "Ensemble": "ensemble.results",
    "InputError": "errors",
    "Projections": "advice.projections",
    "Scenario": "scenario",
    "Simulation": "inference.simulation",
    **dict.fromkeys(["catch_limits", "demography", "fit_growth", "load_growth"], "analyses"),
    **dict.fromkeys(["Diagnosis", "Reweighting", "diagnose", "reweight"], "diagnosis"),
    **dict.fromkeys(["compare", "fit_grid", "load_ensemble", "load_grid"], "grids"),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'bayes_stock' has no attribute {name!r}")
    if name in ("diagnostics", "plots"):
        return import_module(f"bayes_stock.{name}")
    return getattr(import_module(f"bayes_stock.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
