"""An age-structured stock, and the indices and samples that might be taken from it."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.age.details import details
from bayes_stock.age.observations import kinds_of
from bayes_stock.age.parameters import values as parameters
from bayes_stock.age.processes import deviations as recruitment
from bayes_stock.age.unknowns import further_draws, further_vectors
from bayes_stock.errors import InputError
from bayes_stock.family.protocol import Array
from bayes_stock.family.simulation import BATCH, Outputs, Simulated, first_accepted
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age import parameter_slots
from bayes_stock.scenario.age.observed import COMPOSITIONS

_UNPOOLED = {
    "added_constant": 0.0,
    "tail_proportion": None,
    "pooled_last_bins": 0,
    "sexes_pooled_bins": 0,
}
# The terms of the objective that involve no observation but the catches, which are given.
_CONDITIONS = {
    "catch": "can supply the catches",
    "initial_catch": "gives the initial_catch",
    "initial_recruitment": "has an initial_offset as small as sigma allows",
}


def simulate(scenario: Scenario, rng: np.random.Generator, outputs: Outputs) -> Simulated:
    """A weight says how a fit counts its data, so none changes what is simulated."""
    refuse_flat_priors(scenario, "give '{}' a value in `parameters`")
    draw = first_accepted(partial(_stocks, scenario, rng, outputs), rng)
    return Simulated(observations_at(scenario, draw.isel(chain=0, draw=0), rng), draw)


def refuse_flat_priors(scenario: Scenario, remedy: str) -> None:
    slots = parameters.estimated_slots(scenario.settings)
    if flat := [slot for slot, prior in slots if not prior.is_proper]:
        raise InputError(
            f"{slot.path}: a flat prior cannot be drawn from; give it lower and upper, or "
            + remedy.format(slot.label)
            for slot in flat
        )


def observations_at(
    scenario: Scenario, point: xr.Dataset, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """Fish are drawn bin by bin; a fit then pools them as it would real ones."""
    kinds, plain = kinds_of(scenario), with_composition_keys(scenario, _UNPOOLED)
    fits = details(plain, point) if kinds.keys() - {"index"} else None
    return {
        name: kind.simulate(plain, point if name == "index" else getattr(fits, name), rng)
        for name, kind in kinds.items()
    }


def prior_draws(scenario: Scenario, rng: np.random.Generator) -> dict[str, Array]:
    drawn = {parameters.VARIABLE: parameter_draws(scenario, rng, BATCH)}
    by_path = values_by_path(scenario, drawn[parameters.VARIABLE])
    drawn[recruitment.VARIABLE] = deviation_draws(scenario, rng, by_path, BATCH)
    for name, vector in further_vectors(scenario).items():
        drawn[name] = further_draws(scenario, vector, rng, drawn, by_path)
    return drawn


def parameter_draws(scenario: Scenario, rng: np.random.Generator, count: int) -> Array:
    columns = [
        prior.quantile(rng.random(count)) if prior.is_proper else np.full(count, np.nan)
        for _, prior in parameters.estimated_slots(scenario.settings)
    ]
    return np.reshape(columns, (-1, count)).T


def values_by_path(scenario: Scenario, estimated: Array) -> dict[str, Any]:
    """Every parameter, from rows of the estimated ones."""
    paths = [slot.path for slot, _ in parameters.estimated_slots(scenario.settings)]
    drawn, values = dict(zip(paths, estimated.T, strict=True)), dict[str, Any]()
    for path, slot in parameter_slots(scenario.settings).items():
        own: Any = drawn.get(path, slot.parameter)
        factors = [values[other] for other in slot.factors]
        values[path] = math.prod(factors, start=np.exp(own)) if factors else own
    return values


def deviation_draws(
    scenario: Scenario, rng: np.random.Generator, by_path: Mapping[str, Any], count: int
) -> Array:
    """By draw and estimated cohort: a first-order autoregression whose stationary SD is sigma."""
    estimated, rho = (
        recruitment.cohorts_of(scenario).estimated,
        by_path["recruitment.autocorrelation"],
    )
    values = by_path["recruitment.sigma"] * rng.standard_normal((len(estimated), count))
    for at in np.flatnonzero(estimated[1:] & estimated[:-1]) + 1:
        values[at] = rho * values[at - 1] + np.sqrt(1 - rho**2) * values[at]
    if recruitment.centred_deviations(scenario, True).any():
        return _with_zero_sum(values[estimated].T, scenario, by_path, rng)
    return values[estimated].T


def _stocks(
    scenario: Scenario, rng: np.random.Generator, outputs: Outputs
) -> tuple[xr.Dataset, dict[str, Array]]:
    drawn = prior_draws(scenario, rng)
    stocks, deviations = outputs(drawn), drawn[recruitment.VARIABLE]
    bounds = scenario.settings.recruitment.deviations
    inside = ((deviations > bounds.lower) & (deviations < bounds.upper)).all(axis=1)
    costs = {"keeps its deviations within their bounds": np.where(inside, 0.0, np.inf)}
    terms = stocks["negative_log_likelihood"].to_numpy()[0]
    components = np.array([label.partition(": ")[0] for label in stocks["source"].to_numpy()])
    for component, condition in _CONDITIONS.items():
        cost = terms[:, components == component].sum(axis=1)
        # Given values may settle the first year, whatever is drawn; they are then taken as given.
        if component == "catch" or not (cost == cost[0]).all():
            costs[condition] = cost - np.nanmin(cost, initial=0.0)
    return stocks, costs


def _with_zero_sum(
    drawn: Array, scenario: Scenario, values: Mapping[str, Any], rng: np.random.Generator
) -> Array:
    """Deviations given that the main ones sum to zero, plus the mean that centring takes off."""
    centred = recruitment.centred_deviations(scenario, True)
    linked = np.diff(np.flatnonzero(recruitment.cohorts_of(scenario).estimated)) == 1
    rho = values["recruitment.autocorrelation"]
    # Each one's correlations with the earlier, and with the later, main deviations, added up.
    earlier, later = np.tile(1.0 * centred, (2, len(drawn), 1))
    for at in np.flatnonzero(linked):
        earlier[:, at + 1] += rho * earlier[:, at]
    for at in np.flatnonzero(linked)[::-1]:
        later[:, at] += rho * later[:, at + 1]
    with_sum = earlier + later - centred
    excess = drawn[:, centred].sum(axis=1) / with_sum[:, centred].sum(axis=1)
    mean = values["recruitment.sigma"] * rng.standard_normal(len(drawn)) / np.sqrt(centred.sum())
    return drawn - excess[:, None] * with_sum + mean[:, None] * centred


def with_composition_keys(scenario: Scenario, keys: Mapping[str, Any]) -> Scenario:
    """The scenario with these keys set for every composition."""
    places = []
    for fleet in scenario.settings.fleet:
        for name in (name for name in COMPOSITIONS if getattr(fleet, name)):
            path, subsets = ("fleet", fleet.name, name), getattr(fleet, name).subsets or ()
            places += [path, *((*path, "subsets", subset.name) for subset in subsets)]
    changes = {(*path, key): value for path in places for key, value in keys.items()}
    return scenario.replace(changes) if changes else scenario
