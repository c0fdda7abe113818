"""The priors as diagnostics see them, and stocks drawn from them."""

import numpy as np

from bayes_stock.age import parameters as scalars
from bayes_stock.age import recruitment
from bayes_stock.age.derived import parameters
from bayes_stock.graph.family import Array, Estimated
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age import parameter_slots
from bayes_stock.scenario.age.parameters import starting_values


def stated_priors(scenario: Scenario) -> dict[str, Estimated]:
    """The deviations are left out: their distribution is a part of the model."""
    if not scenario.settings.fitting.prior_weight:
        return {}
    return {name: row for name, row in parameters(scenario).items() if row.prior and row.path}


def prior_draws(scenario: Scenario, count: int, rng: np.random.Generator) -> dict[str, Array]:
    settings = scenario.settings
    by_path = {
        slot.path: prior.quantile(rng.random(count)) if prior.is_proper else np.full(count, np.nan)
        for slot, prior in scalars.estimated_slots(settings)
    }
    sigma = np.full(count, starting_values(parameter_slots(settings))["recruitment.sigma"])
    sigma = np.where(np.isnan(drawn := by_path.get("recruitment.sigma", sigma)), sigma, drawn)
    cohorts = recruitment.cohorts_of(scenario).estimated.sum()
    return {
        scalars.VARIABLE: np.reshape([*by_path.values()], (-1, count)).T,
        recruitment.VARIABLE: sigma[:, None] * rng.standard_normal((count, cohorts)),
    }
