"""JABBA's soft limits on depletion and on the two kinds of error."""

import math
from typing import Any

import numpy as np


def penalty(log_excess: Any, xp: Any = np) -> Any:
    """The negative log density of going past a limit: a half-normal of precision 1000."""
    return 500 * xp.maximum(log_excess, 0.0) ** 2


def variance_ceiling(sd_limit: float) -> float:
    """Where a variance's transform ends, with the penalty at 31.

    Against a wall this steep an open-ended log transform diverges.
    """
    return (sd_limit * math.exp(0.25)) ** 2
