"""The values that a parameter may take, and the plainest kinds of key."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator

from bayes_stock.scenario.phased_priors import AGE_PRIORS
from bayes_stock.scenario.priors import Prior, read_parameter
from bayes_stock.scenario.schema import WRITTEN, Section
from bayes_stock.tables.wording import clean


@dataclass(frozen=True)
class Domain:
    """The values that make sense for a parameter. A prior's open ends are cut to them.

    `low` itself is allowed if `from_low`, and `high` if `to_high`. Where the domain is not
    `binding`, the user may go outside it on purpose. `role` says what kind of quantity it is, such
    as a length or a logit, where that decides its weak prior. A `steady` one cannot vary in time.
    """

    low: float = -math.inf
    high: float = math.inf
    from_low: bool = False
    to_high: bool = False
    binding: bool = True
    role: str = ""
    steady: bool = False

    def allows(self, value: float) -> bool:
        above = value > self.low or (self.from_low and value == self.low)
        below = value < self.high or (self.to_high and value == self.high)
        return (above and below) or not self.binding

    def __str__(self) -> str:
        low = f"{'at least' if self.from_low else 'above'} {self.low:g}"
        high = f"{'at most' if self.to_high else 'below'} {self.high:g}"
        ends = ((low, self.low), (high, self.high))
        return " and ".join(words for words, end in ends if math.isfinite(end)) or "finite"


def number_or_prior(given: Any) -> float | Prior:
    return read_parameter(given, AGE_PRIORS)


def in_order(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if any(later < earlier for earlier, later in pairwise(values)):
        raise ValueError("give these in rising order")
    return values


def rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values or any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError("give one or more numbers, each above the one before")
    return values


def _name(text: str) -> str:
    if not clean(text):
        raise ValueError("a name cannot be blank")
    return clean(text)


Name = Annotated[str, AfterValidator(_name), Field(max_length=200)]
NumberOrPrior = Annotated[Any, PlainValidator(number_or_prior), WRITTEN]
Phase = Annotated[int, Field(ge=1, le=1000)]
Years = Annotated[tuple[int, int], AfterValidator(in_order)]


@cache
def parameter_keys(kind: type[Section]) -> Mapping[str, Domain]:
    """The keys of a section that hold parameters, with their domains."""
    return {
        key: item
        for key, info in kind.model_fields.items()
        for item in info.metadata
        if isinstance(item, Domain)
    }
