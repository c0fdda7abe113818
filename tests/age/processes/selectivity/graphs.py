"""A scenario's curves, from the model's own graph at its starting values."""

import numpy as np
import pymc as pm

from bayes_stock.age.layout import Layout
from bayes_stock.age.parameters import variation
from bayes_stock.age.parameters.values import Parameters, parameter_vector
from bayes_stock.age.processes.selectivity import SELECTED, build_selectivity, selectivity_vector
from bayes_stock.autodiff.evaluate import evaluate
from bayes_stock.scenario.age import parameter_slots
from tests.age.evaluation import starts


def graph(scenario):
    """A model with the scenario's parameters, and its selectivity."""
    settings, layout = scenario.settings, Layout.of(scenario)
    vectors = (
        parameter_vector(settings),
        variation.deviation_vector(parameter_slots(settings)),
        selectivity_vector(settings),
    )
    with pm.Model() as model:
        free = {vector.name: vector.build() for vector in vectors if vector}
        return model, build_selectivity(settings, layout, Parameters(scenario, free))


def curves(scenario):
    """By SS3's names for them, arrays by fleet, year, sex and bin, and the penalty."""
    model, built = graph(scenario)
    tables = {
        "length": built.by_length,
        "age": built.by_age,
        "Ret": built.retention["length"],
        "Aret": built.retention["age"],
        "Mort": built.discard_mortality["length"],
        "Amort": built.discard_mortality["age"],
    }
    values = evaluate([*(t.table for t in tables.values()), *built.penalties], starts(model))
    found = {k: np.asarray(v)[t.row] for (k, t), v in zip(tables.items(), values, strict=False)}
    found |= {"Lsel": found["length"][SELECTED], "Asel": found["age"][SELECTED]}
    return found | {"penalty": sum(values[len(tables) :])}
