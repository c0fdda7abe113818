"""Bayesian fish stock assessment: surplus production and age-structured models in PyMC."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayes_stock import diagnostics, plots
    from bayes_stock.advice.projections import Projections
    from bayes_stock.api.analyses import (
        catch_limits,
        demography,
        fit_bands,
        fit_growth,
        load_growth,
    )
    from bayes_stock.api.assessment import Assessment
    from bayes_stock.api.diagnosing import Diagnosis, Reweighting, diagnose, reweight
    from bayes_stock.api.exporting import Export, export
    from bayes_stock.api.fitting import build_model, fit, load, load_scenario, project, simulate
    from bayes_stock.api.grids import compare, fit_grid, load_ensemble, load_grid
    from bayes_stock.api.verifying import Verification, verify
    from bayes_stock.ensemble.pool_tables import Ensemble
    from bayes_stock.errors import InputError
    from bayes_stock.inference.simulation import Simulation
    from bayes_stock.scenario import Scenario

__all__ = [
    "Assessment",
    "Diagnosis",
    "Ensemble",
    "Export",
    "InputError",
    "Projections",
    "Reweighting",
    "Scenario",
    "Simulation",
    "Verification",
    "build_model",
    "catch_limits",
    "compare",
    "demography",
    "diagnose",
    "diagnostics",
    "export",
    "fit",
    "fit_bands",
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
    "verify",
]

# Names are imported on first use, so that `--help` and `check` never wait for PyMC.
_HOMES = {
    "Assessment": "api.assessment",
    "fit_bands": "api.analyses",
    "Ensemble": "ensemble.pool_tables",
    "InputError": "errors",
    "Projections": "advice.projections",
    "Scenario": "scenario",
    "Simulation": "inference.simulation",
    **dict.fromkeys(["catch_limits", "demography", "fit_growth", "load_growth"], "api.analyses"),
    **dict.fromkeys(["Diagnosis", "Reweighting", "diagnose", "reweight"], "api.diagnosing"),
    **dict.fromkeys(["compare", "fit_grid", "load_ensemble", "load_grid"], "api.grids"),
    **dict.fromkeys(["Export", "export"], "api.exporting"),
    **dict.fromkeys(["Verification", "verify"], "api.verifying"),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'bayes_stock' has no attribute {name!r}")
    if name in ("diagnostics", "plots"):
        return import_module(f"bayes_stock.{name}")
    return getattr(import_module(f"bayes_stock.{_HOMES.get(name, 'api.fitting')}"), name)


def __dir__() -> list[str]:
    return __all__
