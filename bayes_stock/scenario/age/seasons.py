"""Where a month falls among the seasons."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FULL_YEAR = 11.9  # months; as in Stock Synthesis, a shorter year is a season that stands for one


def stands_for_year(seasons: Sequence[float]) -> bool:
    """Whether each of the model's years is really a season."""
    return sum(seasons) < _FULL_YEAR


def year_length(seasons: Sequence[float]) -> float:
    """The length of one of the model's years, and so of one of its ages, in calendar years."""
    return sum(seasons) / 12 if stands_for_year(seasons) else 1.0


def durations(seasons: Sequence[float]) -> NDArray[np.float64]:
    """The length of each season, in years."""
    return np.divide(seasons, 12.0 if stands_for_year(seasons) else sum(seasons))


def time_of_month(seasons: Sequence[float], month: Any) -> Any:
    """The share of the model's year that has passed."""
    return (month - 1) / (sum(seasons) if stands_for_year(seasons) else 12.0)


def season_of(seasons: Sequence[float], month: float) -> tuple[int, float]:
    """The season that holds a month, counted from 0, and the years since its start."""
    time, starts = time_of_month(seasons, month), np.cumsum(durations(seasons)) - durations(seasons)
    season = int(np.searchsorted(starts, time + 1e-9, side="right")) - 1
    elapsed = time - float(starts[season])
    return season, elapsed if elapsed > 1e-9 else 0.0
