"""Status and reference points, for all draws at once."""

from bayes_stock.age.reference.status import derive_status, numbers_at_age

__all__ = ["derive_status", "numbers_at_age"]
