"""Errors that are normal or Student's t. Degrees of freedom of None or NaN mean normal."""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln

from bayes_stock.family.protocol import Array


def log_density(error: Any, sd: Any, freedom: Any = None, xp: Any = np) -> Any:
    """With its constant, in NumPy or PyTensor. For Student's t, `sd` is the scale."""
    squares, freedom = (error / sd) ** 2, np.array(freedom, dtype=float)
    density = -(squares + math.log(2 * math.pi)) / 2
    if (heavy := ~np.isnan(freedom)).any():
        df = np.where(heavy, freedom, 1.0)
        constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(df * math.pi) / 2
        density = xp.where(heavy, -xp.log1p(squares / df) * (df + 1) / 2 + constant, density)
    return density - xp.log(sd)


def scores(rng: np.random.Generator, shape: tuple[int, ...], freedom: Any = None) -> Array:
    """Errors with a scale of 1. `freedom` is one value, or one for each place on the last axis."""
    freedom = np.array(freedom, dtype=float)
    if not freedom.ndim and not np.isnan(freedom):
        return rng.standard_t(freedom, shape)
    drawn = rng.standard_normal(shape)
    for at in np.flatnonzero(~np.isnan(freedom)):
        drawn[..., at] = rng.standard_t(freedom[at], shape[:-1])
    return drawn
