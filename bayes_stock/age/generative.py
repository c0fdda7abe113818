"""How the age-structured model's parameters and data are drawn, for PyMC's tools."""

from functools import partial

import numpy as np

from bayes_stock.age.model import build_graph
from bayes_stock.age.observations.catches import catch_likelihoods
from bayes_stock.age.parameters import values as parameters
from bayes_stock.age.parameters.bounds import FreeVector
from bayes_stock.age.processes import deviations, fishing
from bayes_stock.age.simulation import (
    deviation_draws,
    parameter_draws,
    refuse_flat_priors,
    values_by_path,
)
from bayes_stock.age.unknowns import free_vectors, further_draws
from bayes_stock.errors import InputError
from bayes_stock.family.generative import Generative, Source
from bayes_stock.family.likelihoods import INDEX_DATA
from bayes_stock.family.protocol import Array, Method
from bayes_stock.family.simulation import BATCH
from bayes_stock.scenario import Scenario


def generative(scenario: Scenario, method: Method) -> Generative:
    graph, sources = build_graph(scenario, method), dict[str, Source]()
    for name, vector in free_vectors(scenario).items():
        if name == parameters.VARIABLE:
            sources[name] = Source("Priors", partial(_parameters, scenario))
            continue
        is_f = name == fishing.VARIABLE
        given = [parent for parent in sources if is_f or parent == parameters.VARIABLE]
        sources[name] = Source(
            "FromCatch" if is_f else "Normal",
            partial(_vector, scenario, vector, given),
            [graph.free[parent] for parent in given],
        )
    likelihoods = catch_likelihoods(graph.stock.history)
    for name, observed in graph.observed.items():
        if likelihood := observed.likelihood():
            likelihoods["log_index" if name == "index" else name] = likelihood
    return Generative(graph.model, sources, likelihoods, {INDEX_DATA})


def _parameters(scenario: Scenario, rng: np.random.Generator) -> Array:
    drawn = parameter_draws(scenario, rng, 1)
    if np.isnan(drawn).any():
        refuse_flat_priors(scenario, "fix {}")
    return drawn


def _vector(
    scenario: Scenario,
    vector: FreeVector,
    names: list[str],
    rng: np.random.Generator,
    *parents: Array,
) -> Array:
    drawn = {parameters.VARIABLE: np.empty((1, 0))}
    drawn |= {name: values[None] for name, values in zip(names, parents, strict=True)}
    by_path = values_by_path(scenario, drawn[parameters.VARIABLE])
    if vector.name != deviations.VARIABLE:
        return further_draws(scenario, vector, rng, drawn, by_path)
    for _ in range(BATCH):
        found = deviation_draws(scenario, rng, by_path, 1)
        if (np.greater(found, vector.lower) & np.less(found, vector.upper)).all():
            return found
    raise InputError(
        f"recruitment.deviations: none of {BATCH} draws lay within lower and upper; widen them, or "
        "give sigma a narrower prior"
    )
