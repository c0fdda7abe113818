"""Sizes far above real use, past which a model is refused before it costs time or memory."""

from bayes_stock.tables.limits import YEARS as MAX_YEARS

__all__ = [
    "MAX_AGE",
    "MAX_AREAS",
    "MAX_ARRAY_SIZE",
    "MAX_BINS",
    "MAX_FLEETS",
    "MAX_PATTERNS",
    "MAX_PLATOONS",
    "MAX_SEASONS",
    "MAX_SETTLEMENTS",
    "MAX_YEARS",
]

MAX_AGE = 200
MAX_AREAS = 100
MAX_BINS = 500
MAX_FLEETS = 200
MAX_PATTERNS = 100
MAX_PLATOONS = 9
MAX_SEASONS = 24
MAX_SETTLEMENTS = 24  # that differ in month or age
# Of any one of the model's large arrays, such as years by fleets by sexes by ages.
MAX_ARRAY_SIZE = 20_000_000
