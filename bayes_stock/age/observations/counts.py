"""Samples of fish that are counted in cells: multinomial, or Dirichlet-multinomial."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayes_stock.age.terms import Positions, Tensor
from bayes_stock.family.likelihoods import Likelihood, row_labels
from bayes_stock.family.protocol import Array


def draw_counts(
    rng: np.random.Generator, shares: Array, size: float, concentration: float = np.inf
) -> Array:
    """A sample has as many fish as its likelihood counts, rounded, and at least one."""
    shares = np.maximum(shares, 1e-300)
    if np.isfinite(concentration):
        shares = rng.dirichlet(shares * concentration)
    return rng.multinomial(max(round(size), 1), shares / shares.sum()).astype(float)


def count_likelihood(
    dim: str,
    samples: pd.DataFrame,
    axes: Mapping[str, Sequence[Any]],
    place: Sequence[Positions],
    fish: Array,
    expected: Tensor,
    concentration: Tensor | None = None,
) -> Likelihood:
    """`place` gives each cell's sample, in order, and its place on the other `axes`.

    `fish` and the `expected` proportions are by cell. `concentration` is by sample, and counts
    where the `distribution` is not multinomial.
    """
    owner, count, sizes = place[0], len(samples), samples["sample_size"].to_numpy()
    observed = np.zeros((count, *map(len, axes.values())))
    flat = np.ravel_multi_index(tuple(place), observed.shape)
    observed.flat[flat] = fish
    shape, spare = observed.shape, np.ones(observed.shape)
    spare.flat[flat] = 0
    spread = np.zeros(count, bool)
    if concentration is not None:
        spread = samples["distribution"].ne("multinomial").to_numpy()
    loose, plain = np.flatnonzero(spread[owner]), np.flatnonzero(~spread[owner])

    def density(values: Tensor, expected: Tensor, concentration: Tensor) -> Tensor:
        fish = values.ravel()[flat]
        n = pt.zeros(count)[owner].inc(fish)
        found = pt.gammaln(n + 1)[owner].inc(-pt.gammaln(fish + 1))
        if len(plain):
            found = found[owner[plain]].inc(fish[plain] * pt.log(expected[plain]))
        if len(loose):
            alpha = concentration[owner[loose]] * expected[loose]
            found += spread * (pt.gammaln(concentration) - pt.gammaln(n + concentration))
            found = found[owner[loose]].inc(pt.gammaln(fish[loose] + alpha) - pt.gammaln(alpha))
        astray = pt.abs(values * spare).reshape((count, -1)).sum(axis=1)
        return pt.switch(astray > 0, -np.inf, found)

    def draw(rng: np.random.Generator, expected: Array, concentration: Array) -> Array:
        shares = np.split(expected, np.flatnonzero(np.diff(owner)) + 1)
        each = zip(shares, sizes, np.where(spread, concentration, np.inf), strict=True)
        values = np.zeros(shape)
        values.flat[flat] = np.concatenate([draw_counts(rng, *sample) for sample in each])
        return values

    return Likelihood(
        "DirichletMultinomial" if spread.any() else "Multinomial",
        samples,
        {dim: row_labels(samples), **axes},
        observed,
        (expected, pt.ones(count) if concentration is None else concentration),
        density,
        draw,
    )
