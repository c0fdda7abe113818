"""R-hat and effective sample sizes of draws by chain and draw (Vehtari et al. 2021).

The figures are ArviZ's, and a test holds them to it. The sampler asks for them again and again,
for hundreds of parameters, and importing and calling ArviZ would take a tenth of a small fit.
"""

import math

import numpy as np
from scipy.special import ndtri

from bayes_stock.family.protocol import Array

MIXING = ("r_hat", "ess_bulk", "ess_tail")
_TAILS = (0.05, 0.95)
_LEAST_DRAWS = 4


def mixing_figures(chains: Array) -> list[float]:
    """The rank-normalised R-hat, and the bulk and tail ESS. One chain has no R-hat."""
    if chains.shape[1] < _LEAST_DRAWS or np.isnan(chains).any():
        return [math.nan] * len(MIXING)
    halves = _halves(chains)
    scores, r_hat = _normal_scores(halves), math.nan
    if len(chains) > 1:
        r_hat = max(_r_hat(scores), _r_hat(_normal_scores(np.abs(halves - np.median(halves)))))
    tail = min(_ess(1.0 * (halves <= end)) for end in np.quantile(chains, _TAILS))
    return [r_hat, _ess(scores), tail]


def error_of_mean(chains: Array) -> float:
    """The Monte Carlo standard error."""
    if chains.shape[1] < _LEAST_DRAWS:
        return math.nan
    return float(chains.std(ddof=1)) / math.sqrt(_ess(_halves(chains)))


def ranks(values: Array) -> Array:
    """From 1, among all the values. Equal values share their mean rank."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (counts.cumsum() - (counts - 1) / 2)[places].reshape(values.shape)


def _halves(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]])


def _normal_scores(values: Array) -> Array:
    return ndtri((ranks(values) - 3 / 8) / (values.size + 1 / 4))  # their equation 14


def _variances(chains: Array) -> tuple[np.floating, np.floating]:
    """Within chains, and in all (their equations 2 and 3)."""
    between = chains.mean(axis=1).var(ddof=1)
    return chains.var(axis=1, ddof=1).mean(), chains.var(axis=1).mean() + between


def _r_hat(chains: Array) -> float:
    within, total = _variances(chains)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.sqrt(total / within))


def _ess(chains: Array) -> float:
    """Their equations 10 to 13, with Geyer's (1992) initial monotone sequence."""
    if chains.min() == chains.max():
        return float(chains.size)
    count, (within, total) = chains.shape[1], _variances(chains)
    power = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * count)) ** 2
    correlation = 1 - (within - np.fft.irfft(power.mean(axis=0))[:count] / count) / total
    correlation[0] = 1.0
    pairs = correlation[: 2 * max((count - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(np.append(pairs[:-1], 0.0) <= 0))
    # The next lag steadies the estimate for chains that alternate.
    last = correlation[2 * end] if pairs[end] >= 0 else max(correlation[2 * end], 0.0)
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + last
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
