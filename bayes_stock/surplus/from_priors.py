"""The priors as diagnostics see them, and stocks drawn from them."""

from dataclasses import replace

import numpy as np

from bayes_stock.graph.family import Array, Estimated
from bayes_stock.scenario import Scenario
from bayes_stock.surplus.derived import parameters
from bayes_stock.surplus.graph import total_catch
from bayes_stock.surplus.production import after_catch, before_catch
from bayes_stock.surplus.variations import parameter_settings


def stated_priors(scenario: Scenario) -> dict[str, Estimated]:
    """The variances' priors end at their soft limits, which is what makes a vague one proper."""
    model = scenario.settings.model
    limits = {"sigma_process": model.sigma_process_limit, "tau": model.tau_limit}
    stated = {
        name: replace(row, prior=row.prior.within(0, limits.get(row.variable, np.inf) ** row.power))
        for name, row in parameters(scenario).items()
        if row.prior is not None
    }
    for prior in scenario.settings.priors.depletion:
        stated[f"{prior.of}[{prior.year}]"] = Estimated(prior.of, {"year": prior.year}, prior)
    return stated


def prior_draws(scenario: Scenario, count: int, rng: np.random.Generator) -> dict[str, Array]:
    stated, fixed = stated_priors(scenario), parameter_settings(scenario)

    def draw(name: str) -> Array:
        if name in stated and (prior := stated[name].prior) is not None:
            return prior.quantile(rng.random(count)) ** (1 / stated[name].power)
        return np.full(count, fixed[name])

    K, r, m, psi, sigma = map(draw, ("K", "r", "m", "psi", "sigma_process"))
    plim = scenario.settings.model.plim or None
    path = [np.log(psi) + sigma * rng.standard_normal(count)]
    for catch in total_catch(scenario)[:-1]:
        expected = after_catch(before_catch(path[-1], r, m, plim), catch / K)
        path.append(expected + sigma * rng.standard_normal(count))
    scalars = {"K": K, "r": r, "m": m, "psi": psi, "process_variance": sigma**2}
    return scalars | {"log_depletion": np.column_stack(path)}
