"""A prior as the bounds and the three settings of a parameter line."""

import math
from typing import NamedTuple

from bayes_stock.scenario.priors import Prior
from bayes_stock.ss3.priors import BETA, GAMMA, LOGNORMAL, NORMAL, SYMMETRIC_BETA

_TAIL = 1e-9  # of a prior, which a bound that SS3 needs may cut off
_ROOM = 20.0  # on the open side of a flat prior, in multiples of its start or of 1


class Density(NamedTuple):
    """`excess` is how much more our negative log density is than SS3's, at any value."""

    prior: float = 0.0
    prior_sd: float = 0.0
    prior_type: int = 0
    excess: float = 0.0


def density_of(prior: Prior) -> Density | None:
    """The same density up to a constant, or None if SS3 has no such prior."""
    given, standard = prior.model_dump(), prior.arguments()
    match prior.dist:
        case "uniform":
            return Density()
        case "normal" | "half-normal":
            return Density(standard.get("mu", 0.0), standard["sigma"], NORMAL)
        case "normal-in-log":
            return Density(math.log(given["mode"]), given["log_sd"], LOGNORMAL)
        case "lognormal":  # SS3's lacks the factor 1/x, which moves the mode by the variance
            mu, sigma = standard["mu"], standard["sigma"]
            excess = mu - sigma**2 / 2 + math.log(sigma * math.sqrt(2 * math.pi))
            return Density(mu - sigma**2, sigma, LOGNORMAL, excess)
        case "symmetric-beta":
            return Density(0.0, given["shape"], SYMMETRIC_BETA)
        case "scaled-beta":
            return Density(given["mean"], given["sd"], BETA)
        case "gamma":
            shape, rate = standard["alpha"], standard["beta"]
            return Density(shape / rate, math.sqrt(shape) / rate, GAMMA)
        case "beta":  # SS3's is 0 at its mean
            mean, sd = float(prior.distribution().mean()), float(prior.distribution().std())
            return Density(mean, sd, BETA, -float(prior.log_density(mean)))
    return None


def bounds_of(prior: Prior, start: float) -> tuple[float, float]:
    """Finite ones. SS3 skips a lognormal prior unless its lower bound is above 0."""
    low, high = prior.support
    logged = prior.dist in ("lognormal", "normal-in-log") and low <= 0
    if math.isfinite(high - low) and not logged:
        return low, high
    room = _ROOM * max(abs(start), 1.0)
    ends = prior.quantile([_TAIL, 1 - _TAIL]) if prior.is_proper else (start - room, start + room)
    lowest, highest = min(ends[0], start - abs(start) / 2), max(ends[1], start + abs(start) / 2)
    return (
        float(f"{lowest:.3g}") if logged or not math.isfinite(low) else low,
        high if math.isfinite(high) else float(f"{highest:.3g}"),
    )
