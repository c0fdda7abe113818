"""The weight of each cell in the pool."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayes_stock.ensemble.cell_file import Outcome
from bayes_stock.ensemble.quantiles import Array
from bayes_stock.ensemble.schema import Weighting

DESCRIPTIONS = {
    "equal": "equal weights",
    "user": "the weights of their levels",
    "mase": "weights in inverse proportion to their hindcast MASE",
    "stacking": "stacking weights, from leave-one-out prediction of the observations",
}
_LEAST_MASE = 1e-6


def left_out_because(outcome: Outcome, weighting: Weighting) -> str:
    """Why a cell cannot be pooled; empty if it can."""
    if not outcome.converged:
        return outcome.reason
    if weighting == "mase" and outcome.mase is None:
        return "converged, but has no MASE: too few index observations lie in the peeled years"
    if weighting == "stacking" and not (outcome.loo and np.isfinite(outcome.loo).all()):
        return "converged, but has no leave-one-out density for some observations"
    return ""


def pool_weights(
    outcomes: Sequence[Outcome], given: Sequence[float], weighting: Weighting
) -> Array:
    """Weights that sum to 1, or are all 0. A level's weight of 0 holds under any weighting."""
    usable = [
        position
        for position, outcome in enumerate(outcomes)
        if given[position] > 0 and not left_out_because(outcome, weighting)
    ]
    weights = np.zeros(len(outcomes))
    if not usable:
        return weights
    match weighting:
        case "equal":
            weights[usable] = 1
        case "user":
            weights[usable] = [given[position] for position in usable]
        case "mase":
            errors = np.array([outcomes[position].mase for position in usable])
            weights[usable] = 1 / np.maximum(errors, _LEAST_MASE)
        case "stacking":
            weights[usable] = stacking(np.array([outcomes[position].loo for position in usable]))
    return weights / weights.sum()


def doubts(outcomes: Sequence[Outcome], weighting: Weighting) -> Iterator[str]:
    """The reasons to doubt the weights, as notes."""
    worst = max(outcomes, key=lambda outcome: outcome.doubtful_loo)
    if weighting == "stacking" and worst.doubtful_loo:
        yield (
            f"In a cell, up to {worst.doubtful_loo} of {len(worst.loo or ())} leave-one-out "
            "densities are unreliable (Pareto k above 0.7), so the weights are rough."
        )
    incomplete = [str(at) for at, outcome in enumerate(outcomes, 1) if outcome.lost_peels]
    if weighting == "mase" and incomplete:
        yield (
            "Some peels did not converge, so the MASE is based on fewer predictions in cells "
            f"{', '.join(incomplete)}."
        )


def stacking(log_densities: Array) -> Array:
    """The mixture of cells (rows) that best predicts the observations (Yao et al. 2018).

    EM steps from equal weights, so cells that predict alike share their weight equally.
    """
    densities = np.exp(log_densities - log_densities.max(axis=0))
    weights = np.full(len(densities), 1 / len(densities))
    for _ in range(200_000):
        slopes = densities @ (1 / (weights @ densities)) / densities.shape[1]
        # The mean log score is within the largest slope, less 1, of its maximum.
        if slopes.max() < 1 + 1e-8:
            break
        weights = np.maximum(weights * slopes, 1e-100)
    return np.where(weights > 1e-6 * weights.max(), weights, 0.0)
