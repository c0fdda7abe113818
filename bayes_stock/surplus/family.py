"""Surplus production as a model family; see `bayes_stock.family.protocol.Family`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayes_stock.family.protocol import SAMPLE_FIT_COLUMNS, Array, Method, Search
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.priors import LogUniform, Prior, Uniform
from bayes_stock.scenario.surplus.settings import INDEX
from bayes_stock.scenario.surplus.varying import Changing
from bayes_stock.scenario.variation import base_of
from bayes_stock.surplus.derived import changes_of, derive, parameters
from bayes_stock.surplus.equilibria import equilibria
from bayes_stock.surplus.forward import forward
from bayes_stock.surplus.from_priors import prior_draws, stated_priors
from bayes_stock.surplus.generative import generative
from bayes_stock.surplus.graph import build_graph
from bayes_stock.surplus.indices import indices_of
from bayes_stock.surplus.production import production
from bayes_stock.surplus.simulation import simulate
from bayes_stock.surplus.stored import upgraded

__all__ = [
    "LEAST_DRAWS",
    "TIME_SERIES",
    "alternatives",
    "biomass_label",
    "build_model",
    "derive",
    "equilibria",
    "forward",
    "generative",
    "parameters",
    "prior_draws",
    "sample_fits",
    "search",
    "simulate",
    "stated_priors",
    "upgraded",
    "yield_curve",
]

TIME_SERIES = ("B", "F", "B_B0", "B_Bmsy", "F_Fmsy")
LEAST_DRAWS = 1000  # they cost little, and the ends of the intervals need them


def build_model(scenario: Scenario, method: Method) -> pm.Model:
    return build_graph(scenario, method).model


def search(scenario: Scenario, method: Method) -> Search:
    explored = dict.fromkeys(("r", "m", "psi"), True)
    return Search(marginal="process_variance", explored=explored, sizes={"K": True})


def reshaped(scenario: Scenario, point: Mapping[str, Array], sd: Mapping[str, Array]) -> None:
    return None


def fully_corrected(scenario: Scenario) -> None:
    return None


def sampling_notices(scenario: Scenario) -> list[str]:
    return []


def weak_priors(scenario: Scenario, estimates: Mapping[str, float]) -> dict[str, Prior]:
    return {}


def sample_fits(scenario: Scenario, points: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(columns=list(SAMPLE_FIT_COLUMNS))


def biomass_label(scenario: Scenario) -> tuple[str, str]:
    return "Biomass", scenario.settings.catch_unit


def yield_curve(scenario: Scenario, draws: xr.Dataset) -> xr.Dataset:
    depletion = xr.DataArray(np.linspace(0, 1, 101).clip(1e-12), dims="yield_point")
    plim = scenario.settings.model.plim or None
    r = draws["F_msy"] * draws["m"] if "r_yearly" in draws else draws["r"]
    surplus = xr.apply_ufunc(production, np.log(depletion), r, draws["m"], plim)
    return draws["K"] * xr.Dataset({"yield_curve": surplus, "yield_curve_B": depletion})


def alternatives(scenario: Scenario) -> dict[str, Scenario]:
    """Both flat priors on q: a uniform prior on n catchabilities acts like a prior of K^-n."""
    indices, options = indices_of(scenario), scenario.settings.model
    q = scenario.settings.groups("q", [name for group in indices.q.members for name in group])
    # The other auxiliary series are ratios, whose q is about 1 whatever the stock's size.
    scaled = [
        group
        for group, given in q.items()
        if options.measure_of(group[0]) in (INDEX, "effort") and getattr(given, "is_multiple", True)
    ]
    if len(scaled) < 2:
        return {}
    # A catchability that is fixed, or has an informative prior, is left as it is.
    open_ones = [group for group in scaled if _is_flat(base_of(q[group]))] or scaled
    variations = {}
    for flat in (Uniform(), LogUniform()):
        priors = q | {group: _with_base(q[group], flat) for group in open_ones}
        by_index = {name: prior for group, prior in priors.items() for name in group}
        changed = scenario if priors == q else scenario.replace({"priors.q": by_index})
        variations[f"{flat.dist} prior on q"] = changed
    return variations


def _with_base(given: object, base: Prior) -> object:
    return given.model_copy(update={"base": base}) if isinstance(given, Changing) else base


def _is_flat(prior: float | Prior) -> bool:
    return isinstance(prior, Uniform | LogUniform)


def cautions(scenario: Scenario, draws: xr.Dataset) -> list[str]:
    if "draw" in draws.dims:
        return []
    return [
        f"Only sampling can estimate {change.label(part)}: at a mode it comes out too large, and "
        "the deviations with it. Fit by NUTS, or fix it."
        for change in changes_of(scenario, indices_of(scenario))
        for part in change.parts
        if part.key == "deviations.sd" and part.prior is not None
    ]


def rebuilt(scenario: Scenario) -> tuple[str, ...]:
    return ()


def restored(scenario: Scenario, samples: xr.Dataset) -> xr.Dataset:
    return samples


def forecast(
    scenario: Scenario, samples: xr.Dataset, rng: np.random.Generator | None, sampled: bool
) -> dict[str, Array]:
    return {}
