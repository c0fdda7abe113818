"""The parts of the age-structured model, assembled into a PyMC model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_stock.age.layout import Layout
from bayes_stock.age.observations import observe
from bayes_stock.age.observations.catches import ballpark_terms, catch_terms
from bayes_stock.age.outputs.kept import kept_variables
from bayes_stock.age.parameters.bounds import FreeVector
from bayes_stock.age.parameters.penalties import deviation_terms, prior_terms
from bayes_stock.age.processes.deviations import deviation_term
from bayes_stock.age.processes.recruitment import initial_terms, residuals
from bayes_stock.age.starting_f import with_starting_f
from bayes_stock.age.stock import Stock, build_stock
from bayes_stock.age.terms import Tensor, Term, data
from bayes_stock.age.unknowns import free_vectors
from bayes_stock.family.protocol import Array, Method
from bayes_stock.scenario import Scenario


@dataclass(frozen=True)
class Graph:
    """A model with handles on its parts. `observed` is by the name of each kind's table."""

    model: pm.Model
    free: dict[str, Tensor]
    stock: Stock
    observed: dict[str, Any]


def build_graph(scenario: Scenario, method: Method, *, compiled_loop: bool = True) -> Graph:
    """The whole model. The methods differ in data alone, so all share one compiled graph.

    Without `compiled_loop` every step is written out: slow, but open to every PyTensor backend.
    """
    vectors = with_starting_f(scenario, free_vectors(scenario))
    graph = objective_graph(scenario, vectors, method == "nuts", compiled_loop=compiled_loop)
    with graph.model:
        for name, (dims, value) in kept_variables(graph.stock).items():
            pm.Deterministic(name, value, dims=dims)
    return graph


def objective_graph(
    scenario: Scenario,
    vectors: Mapping[str, FreeVector],
    sampling: bool,
    *,
    compiled_loop: bool = True,
    feedback: Array | None = None,
) -> Graph:
    """The model without the results that a fit keeps."""
    layout = Layout.of(scenario)
    coords = {"year": layout.years, "age": layout.ages, "sex": layout.sexes}
    coords |= {"season": range(1, len(layout.seasons) + 1), "group": layout.group_names}
    if len(layout.areas) > 1:
        coords |= {"area": layout.areas, "morph": layout.morph_names}
    with pm.Model(coords=coords | {"fishery": layout.fisheries}) as model:
        free = {name: vector.build() for name, vector in vectors.items()}
        stock = build_stock(
            scenario, free, sampling, compiled_loop=compiled_loop, feedback=feedback
        )
        observed = observe(stock.history)
        _add_objective(
            [*(term for kind in observed.values() for term in kind.terms), *_own_terms(stock)]
        )
    return Graph(model, free, stock, observed)


def _own_terms(stock: Stock) -> list[Term]:
    """The terms that involve no observation but the catches."""
    history, deviations, births = stock.history, stock.deviations, stock.births
    scenario, layout, parameters = history.scenario, history.layout, history.parameters
    residual = residuals(
        scenario, layout, parameters, stock.rules, births, deviations, history.population
    )
    mortality, sampling = history.biology.natural_mortality, history.sampling
    return [
        *catch_terms(history),
        deviation_term(scenario, parameters, deviations, residual, sampling),
        *initial_terms(
            scenario, layout, parameters, births, deviations.sigma, residual, mortality, sampling
        ),
        *prior_terms(scenario.settings, parameters, sampling),
        *deviation_terms(
            scenario.settings, [*parameters.penalties, *history.selectivity.penalties]
        ),
        *ballpark_terms(history),
    ]


def _add_objective(terms: list[Term]) -> None:
    """A potential for each term, and the negative log-likelihood of each source."""
    totals = []
    for term in terms:
        pm.Potential(f"{term.name}_term", -term.values.sum())
        if term.owner is None:
            totals.append(term.values)
        else:
            zeros = data("source_zeros", np.zeros(len(term.sources)))
            totals.append(zeros[term.owner].inc(term.values))
    labels = [f"{name}: {fleet}" if fleet else name for t in terms for name, fleet in t.sources]
    pm.modelcontext(None).add_coord("source", labels)
    pm.Deterministic("negative_log_likelihood", pt.concatenate(totals), dims="source")
