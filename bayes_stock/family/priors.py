"""Priors as PyMC variables. Their settings are pm.Data, so a new value needs no compiling."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval, log

from bayes_stock.scenario.priors import Prior

_DISTRIBUTIONS = {
    "lognormal": pm.LogNormal,
    "normal": pm.Normal,
    "gamma": pm.Gamma,
    "inverse-gamma": pm.InverseGamma,
    "half-normal": pm.HalfNormal,
    "beta": pm.Beta,
}


def starting_value(prior: Prior, guess: float) -> float:
    """The prior's own `start`, or else `guess`, moved strictly inside the support."""
    low, high = prior.support
    start = guess if prior.start is None else prior.start
    if low < start < high:
        return start
    margin = 0.01 * (high - low if math.isfinite(high - low) else abs(low) or 1.0)
    return low + margin if start <= low else high - margin


def scalar(
    name: str, parameter: float | Prior, guess: float, ceiling: float = math.inf, floor: float = 0.0
) -> Any:
    """A parameter above `floor`: a random variable, or data if it is fixed."""
    if not isinstance(parameter, Prior):
        return pm.Deterministic(name, pm.Data(f"{name}_fixed", np.float64(parameter)))
    return _variable(name, [parameter], [guess], ceiling, None, floor)


def vector(
    name: str,
    parameters: Sequence[float | Prior],
    guesses: Sequence[float],
    dim: str,
    ceiling: float = math.inf,
) -> Any:
    """Positive parameters along `dim`, with one random variable for each kind of prior."""
    model = pm.modelcontext(None)
    kinds: dict[str, dict[int, Prior]] = {}
    for position, parameter in enumerate(parameters):
        if isinstance(parameter, Prior):
            bounded = parameter.dist == "beta" or math.isfinite(min(parameter.support[1], ceiling))
            kind = parameter.dist.replace("-", "_") + ("_bounded" if bounded else "")
            kinds.setdefault(kind, {})[position] = parameter
    if len(kinds) == 1 and len(priors := next(iter(kinds.values()))) == len(parameters):
        return _variable(name, list(priors.values()), guesses, ceiling, dim)
    fixed = [1.0 if isinstance(parameter, Prior) else parameter for parameter in parameters]
    values = pm.Data(f"{name}_fixed", np.array(fixed), dims=dim)
    for kind, priors in kinds.items():
        model.add_coord(f"{dim}_{kind}", [model.coords[dim][at] for at in priors])
        starts = [guesses[at] for at in priors]
        part = _variable(f"{name}_{kind}", [*priors.values()], starts, ceiling, f"{dim}_{kind}")
        values = values[pm.Data(f"{name}_{kind}_at", np.array(list(priors)))].set(part)
    return pm.Deterministic(name, values, dims=dim)


def _variable(
    name: str,
    priors: Sequence[Prior],
    guesses: Sequence[float],
    ceiling: float,
    dim: str | None,
    floor: float = 0.0,
) -> Any:
    def shaped(values: Sequence[float]) -> np.ndarray:
        return np.array(values if dim else values[0], dtype=float)

    def data(setting: str, values: Sequence[float]) -> Any:
        return pm.Data(f"{name}_{setting}", shaped(values), dims=dim)

    dist = priors[0].dist
    cut = [prior.within(floor, ceiling) for prior in priors]
    starts = shaped([starting_value(*pair) for pair in zip(cut, guesses, strict=True)])
    low, high = zip(*(prior.support for prior in cut), strict=True)
    options = {"initval": starts, "dims": dim}
    arguments = {
        key: data(key, [prior.arguments()[key] for prior in priors])
        for key in priors[0].arguments()
    }
    if math.isfinite(high[0] - low[0]):
        # A transform can take its bounds only from its variable's own arguments.
        variable = pm.Uniform(name, data("lower", low), data("upper", high), **options)
    else:
        above = Interval(bounds_fn=lambda *inputs: (shaped(low), None))
        options["default_transform"] = above if any(low) else log
        if not math.isfinite(low[0]):
            below = Interval(bounds_fn=lambda *inputs: (None, shaped(high)))
            options["default_transform"] = below if math.isfinite(high[0]) else None
        if dist in _DISTRIBUTIONS:
            return _with_priors(_DISTRIBUTIONS[dist](name, **arguments, **options), cut)
        variable = pm.Flat(name, **options)
    if dist == "log-uniform":
        pm.Potential(f"{name}_prior", -pt.log(variable))
    elif dist != "uniform":
        value = variable
        if dist == "beta":
            origin = data("origin", [prior.support[0] for prior in priors])
            value = (value - origin) / (data("end", [p.support[1] for p in priors]) - origin)
        pm.Potential(f"{name}_prior", pm.logp(_DISTRIBUTIONS[dist].dist(**arguments), value))
    return _with_priors(variable, priors if dist == "beta" else cut)


def _with_priors(variable: Any, priors: Sequence[Prior]) -> Any:
    variable.tag.priors = list(priors)
    return variable


def priors_of(variable: Any) -> list[Prior]:
    """By element, those of a free variable that this module made; none for any other."""
    return getattr(variable.tag, "priors", [])


def unconstrained(value: float, lower: float, upper: float) -> float:
    """A value on the scale that is searched and sampled: a logit, a logarithm, or itself."""
    gaps = ((1, value - lower), (-1, upper - value))
    logs = [sign * np.log(gap) for sign, gap in gaps if np.isfinite(gap)]
    return float(sum(logs)) if logs else value
