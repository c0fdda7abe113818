"""The top-level sections of an age-structured scenario."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    FiniteFloat,
    PlainValidator,
    TypeAdapter,
    model_validator,
)

from bayes_stock.scenario.age.biology import (
    Age,
    Ages,
    Fecundity,
    Growth,
    Maturity,
    Mortality,
    Weight,
)
from bayes_stock.scenario.age.choices import require_keys
from bayes_stock.scenario.age.fleets import Fleet
from bayes_stock.scenario.age.limits import (
    MAX_AGE,
    MAX_AREAS,
    MAX_BINS,
    MAX_FLEETS,
    MAX_PATTERNS,
    MAX_SEASONS,
    MAX_SETTLEMENTS,
)
from bayes_stock.scenario.age.observed import ObservationSettings
from bayes_stock.scenario.age.parameters import Real, Share
from bayes_stock.scenario.age.projection import AgeProjection
from bayes_stock.scenario.age.recruitment import Recruitment
from bayes_stock.scenario.age.structure import Area, GrowthPattern, Movement, Platoons, SexChange
from bayes_stock.scenario.age.tags import Tags
from bayes_stock.scenario.common import Settings
from bayes_stock.scenario.domains import Name, rising
from bayes_stock.scenario.schema import NonNegative, Positive, Section, Several, Word


class EvenBins(Section):
    first: NonNegative
    last: NonNegative
    width: Positive


def _edges(given: Any) -> Any:
    if not isinstance(given, Mapping):
        edges = given.tolist() if hasattr(given, "tolist") else given
        if isinstance(edges, list | tuple) and len(edges) > MAX_BINS:
            raise ValueError(f"has more than {MAX_BINS} bins, which is the limit; use wider ones")
        return edges
    bins = EvenBins.model_validate(given)
    widths = (bins.last - bins.first) / bins.width
    if widths >= MAX_BINS:
        raise ValueError(f"has more than {MAX_BINS} bins, which is the limit; use wider ones")
    if widths < 0 or abs(widths - round(widths)) > 1e-6:
        raise ValueError("last must lie a whole number of widths above first")
    return [round(bins.first + bins.width * i, 10) for i in range(round(widths) + 1)]


Bins = Annotated[tuple[NonNegative, ...], BeforeValidator(_edges), AfterValidator(rising)]
MonthOfYear = Annotated[float, Field(ge=1, lt=13)]
Target = Annotated[float, Field(gt=0, lt=1)]


class Settlement(Section):
    """Without an area or a pattern, it is of each of them."""

    month: MonthOfYear = 1.0
    age: Annotated[int, Field(ge=0, le=10)] | None = None
    area: Name | None = None
    pattern: Name | None = None
    log_share: Real = 0.0


class Model(Section):
    type: Word[Literal["age-structured"]] = "age-structured"
    max_age: int = Field(ge=2, le=MAX_AGE)
    length_bins: Bins
    sexes: Literal[1, 2] | None = None
    fraction_female: Share = None
    female_spawners_only: bool | None = None
    seasons: Annotated[Several[Positive], Field(min_length=1, max_length=MAX_SEASONS)] = (12.0,)
    spawning_month: MonthOfYear = 1.0
    settlement_month: MonthOfYear = 1.0
    settlement_age: Literal[0, 1] | None = None
    settlements: Annotated[Several[Settlement], Field(max_length=MAX_SETTLEMENTS * MAX_AREAS)] = ()
    subseasons: int = Field(2, ge=2, le=366)
    summary_age: Age = 0
    data_length_bins: Bins | None = None
    data_age_bins: Bins | None = None
    conventions: Word[Literal["consistent", "stock-synthesis"]] | None = None
    report_spread: bool | None = None
    shared_spread: bool | None = None

    @property
    def timings(self) -> list[tuple[float, int | None]]:
        """The distinct months and ages at which recruits settle."""
        given = [(entry.month, entry.age) for entry in self.settlements]
        return list(dict.fromkeys(given)) or [(self.settlement_month, self.settlement_age)]


class Fishing(Section):
    method: Word[Literal["hybrid", "pope"]] = "hybrid"
    max_f: Annotated[float, Field(gt=0, le=100)] | None = None
    crash_weight: NonNegative = 1.0
    iterations: Annotated[int, Field(ge=1, le=50)] = 4
    unit: Word[
        Literal["exploitation", "exploitation-numbers", "apical", "mean", "mean-unweighted"]
    ] = "exploitation"
    ages: Ages | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_keys(self, "unit", {"mean": ["ages"], "mean-unweighted": ["ages"]})
        if self.method == "pope" and not 0.2 < (self.max_f or 0.9) < 1:
            raise ValueError('with method = "pope", max_f is a harvest rate; give 0.2 to 1')
        return self


class ReferencePoints(Section):
    spr_target: Target = 0.4
    biomass_target: Target = 0.4
    biomass_target_of: Word[Literal["benchmark-b0", "b0"]] | None = None
    msy: Word[Literal["maximum", "spr-target", "biomass-target", "f0.1", "given-f"]] = "maximum"
    given_f: Positive | None = None
    maximise: Word[Literal["catch", "catch-with-bycatch", "landings", "profit"]] = "catch"
    prices: dict[str, NonNegative] | None = None
    costs: dict[str, NonNegative] | None = None
    held_fleets: Several[str] = ()
    past_max_f: bool | None = None
    relative_f_years: tuple[int, int] | None = None
    relative_f: dict[str, NonNegative | tuple[NonNegative, ...]] | None = None
    biology_years: tuple[int, int] = (0, 0)
    selectivity_years: tuple[int, int] = (0, 0)
    settlement_years: tuple[int, int] = (0, 0)
    last_year_weights: bool | None = None
    curve_biology: Word[Literal["benchmark-years", "first-year"]] = "benchmark-years"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.relative_f is not None and self.relative_f_years is not None:
            raise ValueError("relative_f and relative_f_years both set the shares of F; keep one")
        require_keys(self, "msy", {"given-f": ["given_f"]})
        require_keys(self, "maximise", {"profit": ["prices", "costs"]})
        if self.relative_f is not None and not any(map(np.any, self.relative_f.values())):
            raise ValueError("give at least one fleet a relative_f above 0")
        return self


class Ballpark(Section):
    value: NonNegative
    year: int
    weight: NonNegative = 1.0


def _switch_or_weight(given: Any) -> bool | float:
    is_weight = isinstance(given, int | float) and given not in (0, 1)
    return TypeAdapter(FiniteFloat if is_weight else bool).validate_python(given)


class Fitting(Section):
    last_observed_year: int | None = None
    weak_priors: bool = True
    prior_weight: NonNegative = 1.0
    parameter_deviation_weight: NonNegative = 1.0
    density_passes: Annotated[int, Field(ge=2, le=50)] = 10
    log_sd_terms: Annotated[Any, PlainValidator(_switch_or_weight)] = True
    soft_bounds: bool = False
    f_ballpark: Ballpark | None = None
    log_R0_restarts: Annotated[Several[float], Field(max_length=20)] = ()


class AgeSettings(ObservationSettings, Settings):
    """As `resolve` returns them, every key that the model uses has its value."""

    projection: AgeProjection = Field(default_factory=lambda: AgeProjection.model_validate({}))
    model: Model
    mortality: Mortality
    growth: Growth
    weight: Weight
    maturity: Maturity | None = None
    fecundity: Fecundity = Field(default_factory=Fecundity)
    recruitment: Recruitment
    fishing: Fishing = Field(default_factory=Fishing)
    reference_points: ReferencePoints = Field(default_factory=ReferencePoints)
    fitting: Fitting = Field(default_factory=Fitting)
    area: Annotated[Several[Area], Field(min_length=1, max_length=MAX_AREAS)] | None = None
    movement: Several[Movement] | None = None
    growth_pattern: (
        Annotated[Several[GrowthPattern], Field(min_length=1, max_length=MAX_PATTERNS)] | None
    ) = None
    platoons: Platoons | None = None
    sex_change: SexChange | None = None
    tags: Tags | None = None
    fleet: Several[Fleet]

    @property
    def areas(self) -> tuple[str, ...]:
        """Their names. The one area of a stock that names none is ""."""
        return tuple(area.name for area in self.area) if self.area else ("",)

    @property
    def patterns(self) -> tuple[str, ...]:
        """The same for the growth patterns."""
        return tuple(own.name for own in self.growth_pattern) if self.growth_pattern else ("",)

    def of_pattern(self, pattern: int, table: str) -> Any:
        """One pattern's section on a part of the biology."""
        return getattr(
            self.growth_pattern[pattern] if self.growth_pattern and pattern else self, table
        )

    def pattern_path(self, pattern: int, table: str) -> str:
        return f"growth_pattern.{self.patterns[pattern]}.{table}" if pattern else table

    @model_validator(mode="before")
    @classmethod
    def _limit_fleets(cls, given: Any) -> Any:
        fleets = given.get("fleet") if isinstance(given, Mapping) else None
        if isinstance(fleets, list | tuple) and len(fleets) > MAX_FLEETS:
            raise ValueError(f"fleet: there are more than {MAX_FLEETS}, which is the limit")
        return given
