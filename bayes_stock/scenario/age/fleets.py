"""A fleet: its catch and F, its selectivity, and how its observations are fitted."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bayes_stock.scenario.age.observed import Observing
from bayes_stock.scenario.age.parameters import AboveZero, SteadyFromZero
from bayes_stock.scenario.age.selectivity import Selecting
from bayes_stock.scenario.age.tags import Reporting
from bayes_stock.scenario.domains import Name, Years
from bayes_stock.scenario.schema import NonNegative, Positive, Section, Several, Word


class InitialSeason(Section):
    season: Annotated[int, Field(ge=1)]
    catch: NonNegative = 0.0
    f: SteadyFromZero = None
    log_sd: Positive | None = None


class Bycatch(Section):
    """A fleet that management does not steer. With `f` or `f_years`, its F stays as it is."""

    in_yield: bool = False
    f: NonNegative | None = None
    f_years: Years | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.f is not None and self.f_years is not None:
            raise ValueError("f and f_years both set this fleet's F; keep one")
        return self


class Catching(Section):
    """A fleet's keys on its catch."""

    name: Name
    area: Name | None = None
    catch_unit: Word[Literal["weight", "numbers"]] = "weight"
    catch_log_sd: Positive = 0.01
    catch_weight: NonNegative = 1.0
    catch_multiplier: AboveZero = None
    season_shares: Several[NonNegative] | None = None
    estimate_f: bool = False
    bycatch: Bycatch | None = None
    initial_catch: NonNegative = 0.0
    initial_f: SteadyFromZero = None
    initial_seasons: Several[InitialSeason] = ()
    initial_catch_log_sd: Positive = 0.05
    initial_catch_weight: NonNegative = 1.0

    @model_validator(mode="after")
    def _check_catch(self) -> Self:
        if self.initial_seasons and (self.initial_catch or self.initial_f is not None):
            raise ValueError("initial_seasons takes the place of initial_catch and initial_f")
        if len({entry.season for entry in self.initial_seasons}) < len(self.initial_seasons):
            raise ValueError("initial_seasons names a season twice; keep one")
        if self.season_shares is not None and not sum(self.season_shares) > 0:
            raise ValueError("give at least one season a share above 0")
        return self


class Fleet(Observing, Selecting, Catching):
    """One `[[fleet]]`."""

    tags: Reporting | None = None
