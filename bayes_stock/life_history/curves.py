"""Growth curves, written once for NumPy and PyTensor: pass either module as `xp`.

Each is von Bertalanffy's curve for a power of length (Richards 1959), so that one compiled model
serves all three.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

VON_BERTALANFFY = "von-bertalanffy"
POWERS = {VON_BERTALANFFY: 1.0, "gompertz": 0.0, "logistic": -1.0}
TITLES = {VON_BERTALANFFY: "von Bertalanffy", "gompertz": "Gompertz", "logistic": "logistic"}
_OLD = 0.95  # of the asymptotic length (Taylor 1958)


def shortfall(share: Any, power: Any, xp: Any = np) -> Any:
    """How far a share of L∞ lies below 1, on the scale where that decays as exp(-k·age)."""
    return xp.where(power > 0, 1 - share, xp.where(power < 0, 1 / share - 1, -xp.log(share)))


def share_of_asymptote(shortfall: Any, power: Any, xp: Any = np) -> Any:
    curved = xp.where(power < 0, 1 / (1 + shortfall), xp.exp(-shortfall))
    return xp.where(power > 0, 1 - shortfall, curved)


def log_density(
    mean: Any, sigma: Any, spread: tuple[Any, Any], classes: tuple[Any, Any, Any], xp: Any = np
) -> Any:
    """The normal log density of classes of fish that share a mean length.

    `spread` says whether the SD is proportional to the mean, and whether lengths are logged.
    `classes` gives their count, mean and sum of squared deviations, on that scale.
    """
    (proportional, logged), (count, centre, squares) = spread, classes
    sd = sigma * xp.where(proportional, mean, 1.0)
    location = xp.where(logged, xp.log(mean) - sigma**2 / 2, mean)
    misfit = squares + count * (centre - location) ** 2
    return -count * (xp.log(sd) + np.log(2 * np.pi) / 2) - misfit / (2 * sd**2)


@dataclass(frozen=True)
class Curve:
    """Numbers, or arrays of draws. `t0` is the age at length 0, or else of the inflection."""

    form: str
    L_inf: Any
    k: Any
    t0: Any

    @classmethod
    def through(cls, form: str, L_inf: Any, k: Any, age: float, length: Any) -> "Curve":
        with np.errstate(all="ignore"):
            return cls(form, L_inf, k, age + np.log(shortfall(length / L_inf, POWERS[form])) / k)

    def length(self, age: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.L_inf * share_of_asymptote(
                np.exp(-self.k * (age - self.t0)), POWERS[self.form]
            )

    @property
    def longevity(self) -> Any:
        """Taylor's: the age at 95% of L∞, which for von Bertalanffy's curve is t0 + 2.996/k."""
        return self.t0 - np.log(shortfall(_OLD, POWERS[self.form])) / self.k
