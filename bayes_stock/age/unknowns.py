"""The model's free variables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_stock.age.layout import Layout
from bayes_stock.age.parameters import values, variation
from bayes_stock.age.parameters.bounds import FreeVector
from bayes_stock.age.processes import deviations, fishing
from bayes_stock.age.processes.selectivity import deviations as by_bin
from bayes_stock.age.processes.selectivity import selectivity_vector
from bayes_stock.age.starting_f import solved_f
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age import parameter_slots
from bayes_stock.scenario.age.schedule import schedule_of


def free_vectors(scenario: Scenario) -> dict[str, FreeVector]:
    settings, layout = scenario.settings, Layout.of(scenario)
    vectors = (
        values.parameter_vector(settings),
        deviations.deviation_vector(scenario),
        variation.deviation_vector(parameter_slots(settings)),
        selectivity_vector(settings),
        fishing.f_vector(scenario, layout),
    )
    return {vector.name: vector for vector in vectors if vector}


def further_vectors(scenario: Scenario) -> dict[str, FreeVector]:
    """Those besides the parameters with priors and the recruitment deviations."""
    usual = (values.VARIABLE, deviations.VARIABLE)
    return {name: vector for name, vector in free_vectors(scenario).items() if name not in usual}


def further_draws(
    scenario: Scenario,
    vector: FreeVector,
    rng: np.random.Generator,
    drawn: Mapping[str, Array],
    by_path: Mapping[str, Any],
) -> Array:
    """Prior draws of one of `further_vectors`, a row for each `drawn` value of those before it.

    An F has a flat prior, so its catch decides it. One that has no catch to go by keeps its start.
    """
    shape = (len(drawn[values.VARIABLE]), len(vector.labels))
    if vector.name == fishing.VARIABLE:
        schedule = schedule_of(scenario.settings, scenario.tables)
        fitted = [fleet.catch_weight > 0 for fleet in fishing.fisheries_of(scenario)]
        every = {name: rows for name, rows in drawn.items() if rows.size}
        every[vector.name] = np.broadcast_to(vector.start, shape)
        return solved_f(scenario, every, schedule.estimated & (schedule.catch > 0) & fitted)
    found = rng.standard_normal(shape)
    if vector.name == variation.VARIABLE:
        variation.correlate(found, parameter_slots(scenario.settings), by_path)
    else:
        by_bin.correlate(found, scenario.settings, by_path)
    return found
