"""How the surplus production model's parameters and data are drawn, for PyMC's tools."""

from functools import partial

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayes_stock.autodiff.random import Drawn
from bayes_stock.errors import InputError
from bayes_stock.family import noise
from bayes_stock.family.generative import Generative, Source
from bayes_stock.family.likelihoods import (
    INDEX_DATA,
    Integrated,
    Likelihood,
    catch_likelihood,
    index_likelihood,
)
from bayes_stock.family.priors import priors_of
from bayes_stock.family.protocol import Array, Method
from bayes_stock.family.tensors import Tensor
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.priors import Prior
from bayes_stock.surplus.catch_error import catch_errors, drawn_errors, score_of, total_catch
from bayes_stock.surplus.changes import SCORES
from bayes_stock.surplus.graph import Graph, build_graph
from bayes_stock.surplus.indices import FittedIndices, freedom_of
from bayes_stock.surplus.simulation import run_forward


def generative(scenario: Scenario, method: Method) -> Generative:
    graph, years = build_graph(scenario, method), len(scenario.years)
    model, sources, likelihoods = graph.model, {}, {}
    for rv in model.free_RVs:
        if priors := priors_of(rv):
            label = priors[0].dist.title().replace("-", "")
            sources[rv.name] = Source(label, partial(_from_priors, rv.name, priors))
        elif rv.name.endswith(f"_{SCORES}"):
            shape = np.shape(model.rvs_to_initial_values[rv])
            sources[rv.name] = Source("Normal", partial(noise.scores, shape=shape))

    errors = Drawn(partial(drawn_errors, scenario, (years,))).of(np.zeros(years))
    log_sd = catch_errors(scenario) * (method != "initial")
    path = _path(scenario, graph, model["reported_catch"] * pt.exp(log_sd * errors))
    sources["log_depletion"] = Source.equal_to("Process", path[:years])
    if graph.ahead:
        sources["later_log_depletion"] = Source.equal_to("Process", path[years:])
    if graph.catch_error:
        score = score_of(scenario, errors, *graph.catch_error, pt)
        sources["catch_error_score"] = Source.equal_to("CatchError", score)
    if fitted := graph.indices:
        # A stock that was drawn, and not taken from a posterior, knows nothing of the indices.
        likelihoods["log_index"] = _indices(
            scenario, fitted, pt.eq(model["log_depletion"][0], path[0])
        )
        if "log_q_offset" in model:
            sources["log_q_offset"] = _offset_source(fitted)
    if (unsure := np.flatnonzero(catch_errors(scenario) * total_catch(scenario))).size:
        likelihoods["log_catch"] = catch_likelihood(
            "catch_row",
            pd.DataFrame({"fleet": "", "year": scenario.years[unsure], "weight": 1.0}),
            pt.log(model["reported_catch"][unsure]),
            pt.log(graph.stock.catch[unsure]),
            catch_errors(scenario)[unsure],
            under_reported=scenario.settings.model.catch_error == "under-reported",
        )
    return Generative(model, sources, likelihoods, {"reported_catch", INDEX_DATA})


def _from_priors(name: str, priors: list[Prior], rng: np.random.Generator) -> Array:
    if not all(prior.is_proper for prior in priors):
        raise InputError(f"{name}: a flat prior cannot be drawn from; give it lower and upper")
    return np.concatenate([prior.quantile(rng.random(1)) for prior in priors])


def _path(scenario: Scenario, graph: Graph, catch: Tensor) -> Tensor:
    """Log depletion under this catch, with new process errors."""
    model, stock, ahead = graph.model, graph.stock, graph.ahead
    count, freedom = len(scenario.years) + ahead, scenario.settings.model.process_degrees_of_freedom

    def draw(rng: np.random.Generator, *parameters: Array) -> Array:
        rows = (np.asarray(values)[None] for values in parameters)
        return run_forward(scenario, noise.scores(rng, (1, count), freedom), *rows)[0]

    rho = model.named_vars.get("process_autocorrelation", 0.0)
    given = (stock.K, stock.m, model["psi"], model["process_variance"], rho)
    return Drawn(draw).of(np.zeros(count), *given, pt.atleast_1d(stock.r), catch)


def _indices(scenario: Scenario, fitted: FittedIndices, is_prior: Tensor) -> Likelihood:
    indices, back = fitted.indices, np.argsort(fitted.order)
    rows = indices.listed
    freedom = np.array([freedom_of(scenario, name) for name in rows["series"]], dtype=float)
    rows = rows.assign(fleet=rows["column"], weight=1.0, degrees_of_freedom=freedom)
    group, q = indices.q.of(rows["series"].to_numpy()), None
    if fitted.q.integrated.any():
        mean, sd = _lognormal_priors(fitted, fitted.q.integrated)
        q = Integrated(fitted.q.log_sd, pt.zeros_like(mean), fitted.q.log_sd)
        if sd.any():
            from_prior = is_prior & (sd > 0)
            q = q._replace(
                shift=pt.switch(from_prior, mean - fitted.q.log_q, 0.0),
                spread=pt.switch(from_prior, sd, q.sd),
            )
    centre = pt.sum(fitted.seen, axis=0)[back] + fitted.q.log_q[group]
    sd = pt.sqrt(fitted.variance[back])
    return index_likelihood(rows, fitted.observed, centre, sd, group, q)


def _lognormal_priors(fitted: FittedIndices, wanted: np.ndarray) -> tuple[Array, Array]:
    """By group, the mean and SD of log q in its prior; 0 if it is flat or not wanted."""
    terms = [term or (0.0, 0.0, 0.0) for term in fitted.indices.terms]
    _, precision, mean = np.transpose(terms) * wanted
    return mean, np.divide(1, np.sqrt(precision), out=np.zeros_like(mean), where=precision > 0)


def _offset_source(fitted: FittedIndices) -> Source:
    """As in `simulate`, a q with a flat prior keeps the index at its present scale."""
    moved = fitted.q.moved
    mean, sd = (values[moved] for values in _lognormal_priors(fitted, moved))

    def draw(rng: np.random.Generator, residual: Array | float = 0.0) -> Array:
        return np.where(sd > 0, rng.normal(mean, sd) - residual, 0.0)

    return Source("Catchability", draw, (fitted.q.mean_residual,) if sd.any() else ())
