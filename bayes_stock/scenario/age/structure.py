"""The sections on the stock's structure: areas, movement, growth patterns, platoons, sex change."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bayes_stock.scenario.age.biology import (
    Age,
    Ages,
    SexGrowth,
    SexMortality,
    SexWeight,
    Values,
)
from bayes_stock.scenario.age.limits import MAX_PLATOONS
from bayes_stock.scenario.age.observed import Season
from bayes_stock.scenario.age.parameters import (
    AboveZero,
    Chance,
    Real,
    Share,
    SteadyAboveZero,
    UsuallyPositive,
)
from bayes_stock.scenario.domains import Name
from bayes_stock.scenario.schema import NonNegative, Positive, Section, Several, Word

BIOLOGY = ("mortality", "growth", "weight", "maturity", "fecundity")


class Area(Section):
    name: Name
    log_share: Real = None


class Movement(Section):
    """The log odds are those of going this way against staying."""

    name: Name
    origin: Name
    destination: Name
    season: Season | None = None
    pattern: Name | None = None
    first_age: Age = 0
    log_odds: Real
    log_odds_old: Real = None
    ages: Ages | None = None

    @model_validator(mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or "name" in given:
            return given
        words = [f"{given.get('origin')} to {given.get('destination')}"]
        words += [f"{key} {given[key]}" for key in ("season", "pattern") if given.get(key)]
        return {"name": ", ".join(words), **given}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.ages is None) != (self.log_odds_old is None):
            raise ValueError("ages and log_odds_old go together; give both or neither")
        return self


class PatternMortality(SexMortality):
    male: SexMortality | None = None


class PatternGrowth(SexGrowth):
    male: SexGrowth | None = None


class PatternWeight(SexWeight):
    male: SexWeight | None = None


class PatternMaturity(Section):
    midpoint: Real = None
    slope: UsuallyPositive = None
    values: Values | None = None


class PatternFecundity(Section):
    a: Real = None
    b: Real = None
    values: Values | None = None


class GrowthPattern(Section):
    """The first pattern has the scenario's own biology. The others give what differs from that."""

    name: Name
    log_share: Real = None
    fraction_female: Share = None
    mortality: PatternMortality | None = None
    growth: PatternGrowth | None = None
    weight: PatternWeight | None = None
    maturity: PatternMaturity | None = None
    fecundity: PatternFecundity | None = None


class Platoons(Section):
    """`sd_ratio` is the SD of length within a platoon over that between platoons."""

    shares: Annotated[Several[Positive], Field(max_length=MAX_PLATOONS)] = (0.15, 0.7, 0.15)
    sd_ratio: SteadyAboveZero

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.shares) < 3 or len(self.shares) % 2 == 0:
            raise ValueError("give 3, 5 or another odd number of shares, from the smallest fish up")
        return self


class SexChange(Section):
    into: Word[Literal["male", "female"]]
    midpoint: Real
    sd: AboveZero
    maximum: Chance
    first_age: Age = 0
    season: Season | None = None
    male_spawning_share: NonNegative = 0.0


def covered(name: str | None, known: Sequence[str]) -> Sequence[int]:
    """The position of an area or a pattern; without a name, those of all."""
    return range(len(known)) if name is None else [known.index(name)]
