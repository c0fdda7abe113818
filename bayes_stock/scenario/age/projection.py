"""The keys of [projection] that only an age-structured model has, among them SS3's forecast."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bayes_stock.scenario.age.choices import require_keys
from bayes_stock.scenario.age.limits import MAX_YEARS
from bayes_stock.scenario.age.recruitment import LateLevel
from bayes_stock.scenario.domains import Name
from bayes_stock.scenario.projection import Projection
from bayes_stock.scenario.schema import NonNegative, Section, Several, Word


class Fixed(Section):
    """One fleet's catch, in its own unit, or its F, in one season of some years."""

    fleet: Name
    season: Annotated[int, Field(ge=1)] = 1
    of: Word[Literal["dead-catch", "landings", "f"]] = "dead-catch"
    years: Several[int]
    values: Several[NonNegative]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.years) != len(self.values):
            raise ValueError(f"has {len(self.years)} years; give as many values")
        return self


class Allocation(Section):
    """A group of fleets, and its share of the catch in each year; the last share goes on."""

    fleets: Annotated[Several[Name], Field(min_length=1)]
    shares: Annotated[Several[NonNegative], Field(min_length=1)]


class Forecast(Section):
    """Stock Synthesis's forecast. A list with a value for each year goes on with its last."""

    years: int = Field(ge=1, le=MAX_YEARS)
    fishing: Word[Literal["spr-target", "msy", "biomass-target", "f0.1", "recent", "given-f"]]
    given_f: NonNegative | None = None
    relative_f_years: tuple[int, int] | None = None
    relative_f: dict[str, NonNegative | tuple[NonNegative, ...]] | None = None
    selectivity_years: tuple[int, int] | None = None
    mortality_years: tuple[int, int] | None = None
    settlement_years: tuple[int, int] | None = None
    movement_years: tuple[int, int] | None = None
    ramp_on: Word[Literal["f", "catch"]] | None = None
    trigger: NonNegative | None = None
    limit: NonNegative | None = None
    closure: NonNegative | None = None
    shares_of: Word[Literal["b0", "benchmark-b0", "bmsy"]] = "benchmark-b0"
    buffer: Annotated[Several[NonNegative], Field(min_length=1)] = (1.0,)
    buffer_on: Word[Literal["f", "catch"]] = "f"
    fixed: Several[Fixed] = ()
    catch_basis: Word[Literal["dead-weight", "landed-weight", "dead-numbers", "landed-numbers"]] = (
        "dead-weight"
    )
    fleet_caps: dict[str, NonNegative] | None = None
    area_caps: dict[str, NonNegative] | None = None
    total_cap: NonNegative | None = None
    allocation: Several[Allocation] = ()
    caps_from: int | None = None
    recruitment: LateLevel | None = None
    regime: Several[float | Literal["last"]] = ()
    deviations: Several[float] = ()
    bias_corrected: bool = False
    catch_follows_deviations: bool = True
    implementation_sd: NonNegative = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_keys(self, "fishing", {"given-f": ["given_f"]})
        if len({self.ramp_on is None, self.trigger is None, self.limit is None}) > 1:
            raise ValueError("ramp_on, trigger and limit go together; give all three or none")
        if self.ramp_on and (self.limit or 0) >= (self.trigger or 0):
            raise ValueError(f"the limit must lie below the trigger, {self.trigger:g}; lower it")
        if self.relative_f is not None and (self.relative_f_years or self.fishing == "recent"):
            raise ValueError('relative_f takes the place of relative_f_years and of "recent" F')
        return self


class AgeProjection(Projection):
    recruitment_autocorrelation: Annotated[float, Field(gt=-1, lt=1)] | None = None
    forecast: Forecast | None = None

    @property
    def forecast_years(self) -> int:
        return self.forecast.years if self.forecast else 0
