"""The age-structured model as a family; see `bayes_stock.family.protocol.Family`."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayes_stock.age.details import details
from bayes_stock.age.generative import generative
from bayes_stock.age.model import build_graph
from bayes_stock.age.outputs.cautions import cautions
from bayes_stock.age.outputs.derived import derive, parameters
from bayes_stock.age.outputs.forecast import forecast
from bayes_stock.age.outputs.projection import forward
from bayes_stock.age.outputs.stated_priors import stated_priors
from bayes_stock.age.outputs.status import equilibria
from bayes_stock.age.outputs.stored import rebuilt, upgraded
from bayes_stock.age.outputs.stored import with_conditions as restored
from bayes_stock.age.parameters import values as scalars
from bayes_stock.age.parameters.weak_priors import weak_priors
from bayes_stock.age.processes.deviations import fully_corrected, sampling_notices
from bayes_stock.age.sample_fits import sample_fits
from bayes_stock.age.simulation import prior_draws, simulate
from bayes_stock.age.steering import reshaped
from bayes_stock.age.unknowns import free_vectors
from bayes_stock.family.protocol import Method, Search
from bayes_stock.scenario import Scenario

__all__ = [
    "LEAST_DRAWS",
    "TIME_SERIES",
    "alternatives",
    "biomass_label",
    "build_model",
    "cautions",
    "derive",
    "details",
    "equilibria",
    "forecast",
    "forward",
    "fully_corrected",
    "generative",
    "parameters",
    "prior_draws",
    "rebuilt",
    "reshaped",
    "restored",
    "sample_fits",
    "sampling_notices",
    "search",
    "simulate",
    "stated_priors",
    "upgraded",
    "weak_priors",
    "yield_curve",
]

TIME_SERIES = ("B", "F", "B_B0", "B_Bmsy", "F_Fmsy", "recruits", "total_biomass")
LEAST_DRAWS = 250
_RELIEF = 0.25  # of log R0


def build_model(scenario: Scenario, method: Method) -> pm.Model:
    return build_graph(scenario, method).model


def search(scenario: Scenario, method: Method) -> Search:
    """Stock Synthesis's mode: that of the parameters as they are written, freed phase by phase."""
    vectors = free_vectors(scenario)
    phases = {name: vector.phase for name, vector in vectors.items()}
    restarts, larger = (
        tuple({scalars.VARIABLE: steps} for steps in scalars.restarts(scenario.settings, shifts))
        for shifts in (scenario.settings.fitting.log_R0_restarts or (), [_RELIEF])
    )
    relief = larger[0] if larger else {}
    if method == "nuts":  # the Jacobian keeps this mode off the bounds
        sizes = {name: np.not_equal(steps, 0) for name, steps in relief.items()}
        along: dict[str, Any] = {"explored": {scalars.VARIABLE: True}, "sizes": sizes}
        return Search(phases=phases, restarts=restarts, relief=relief, **along)
    logits = {name: np.isfinite(v.lower) & np.isfinite(v.upper) for name, v in vectors.items()}
    return Search(jacobian=False, phases=phases, logits=logits, restarts=restarts, relief=relief)


def biomass_label(scenario: Scenario) -> tuple[str, str]:
    return "Spawning output", scenario.settings.fecundity.unit or ""


def yield_curve(scenario: Scenario, draws: xr.Dataset) -> xr.Dataset:
    return draws[["yield_curve", "yield_curve_B"]]


def alternatives(scenario: Scenario) -> dict[str, Scenario]:
    return {}
