"""Draws from the priors, as points of a compiled model."""

import numpy as np
import pytensor.tensor as pt

from bayes_stock.graph.evaluate import evaluate
from bayes_stock.graph.family import Array, Method
from bayes_stock.inference.compiled import Compiled, compile_model
from bayes_stock.inference.fit import Fit


def prior_points(
    fit: Fit, method: Method, count: int, rng: np.random.Generator
) -> tuple[Compiled, Array]:
    """The model, and `count` unconstrained points; NaN where a parameter has no prior to draw."""
    scenario, family = fit.scenario, fit.family
    model = family.build_model(scenario, method)
    compiled = compile_model(model, jacobian=family.search(scenario, method).jacobian)
    points = np.full((count, compiled.start.size), np.nan)
    for name, values in family.prior_draws(scenario, count, rng).items():
        if name in compiled.slices:
            variable = model[name]
            if (transform := model.rvs_to_transforms.get(variable)) is not None:
                forward = transform.forward(pt.as_tensor(values), *variable.owner.inputs)
                (values,) = evaluate([forward])
            points[:, compiled.slices[name]] = np.reshape(values, (count, -1))
    return compiled, np.where(np.isfinite(points), points, np.nan)
