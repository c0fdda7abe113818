"""The sections on the fish: mortality, growth, weight, maturity and fecundity."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bayes_stock.scenario.age.choices import require_keys, with_choice
from bayes_stock.scenario.age.parameters import (
    AboveZero,
    Rates,
    Real,
    SteadyFromZero,
    SteadyReals,
    UsuallyPositive,
)
from bayes_stock.scenario.domains import in_order, rising
from bayes_stock.scenario.schema import NonNegative, Positive, Section, Several, Word, worded_error

Age = Annotated[int, Field(ge=0)]


Ages = Annotated[tuple[Age, Age], AfterValidator(in_order)]
Values = Annotated[Several[NonNegative], Field(min_length=1)]


class SexMortality(Section):
    rate: AboveZero = None
    at_age: Values | None = None
    break_rates: Rates = None
    mature_rate: AboveZero = None
    length_power: Real = None
    reference_length: AboveZero = None
    midpoint: Real = None
    slope: Real = None


class Mortality(SexMortality):
    form: Word[Literal["constant", "at-age", "break-points", "lorenzen", "maturity"]] = "constant"
    interpolated: bool | None = None
    break_ages: Annotated[Values, AfterValidator(rising)] | None = None
    reference_age: Age | None = None
    reference_ages: Ages | None = None
    growth_year: Word[Literal["next", "previous"]] | None = None  # over which Lorenzen's is taken
    reversed_slope: bool | None = None
    first_mature_age: Age | None = None  # where there is no [maturity] to give it
    male: SexMortality | None = None

    @model_validator(mode="before")
    @classmethod
    def _infer(cls, given: Any) -> Any:
        signs = {"at_age": "at-age", "break_ages": "break-points", "break_rates": "break-points"}
        signs |= {"reference_age": "lorenzen", "reference_ages": "lorenzen"}
        signs |= {"mature_rate": "maturity"}
        return with_choice(given, "form", signs)

    @model_validator(mode="after")
    def _check(self) -> Self:
        references = ("reference_age", "reference_ages", "growth_year")
        ogive = ("midpoint", "slope", "reversed_slope", "first_mature_age")
        keys = {
            "constant": ("rate",),
            "at-age": ("at_age", "interpolated"),
            "maturity": ("rate", "mature_rate", "length_power", "reference_length", *ogive),
            "break-points": ("break_ages", "break_rates"),
            "lorenzen": ("rate", *references),
        }
        require_keys(self, "form", keys, optional=(*references, "interpolated", *ogive))
        if self.form == "lorenzen" and (self.reference_age is None) == (not self.reference_ages):
            raise ValueError("Lorenzen mortality takes one of reference_age and reference_ages")
        if self.reversed_slope and self.slope is None:
            raise ValueError("reversed_slope is for this table's own slope; add that, or remove it")
        for key in self.male.as_document() if self.male else ():
            if key not in keys[self.form]:
                raise worded_error([(("male", key), f'is not for form = "{self.form}"; remove it')])
            if getattr(self, key) is None:
                raise worded_error([(("male", key), f"needs the females' {key} too; add that")])
        for sex in (self, self.male or self):
            if sex.at_age and sex.at_age[-1] == 0:
                raise ValueError("the last of at_age must be above 0, or the oldest never die")
            if sex.break_rates is not None and len(sex.break_rates) != len(self.break_ages or ()):
                raise ValueError("give as many break_rates as break_ages")
        return self


class SexGrowth(Section):
    length_young: UsuallyPositive = None
    t0: float | None = None
    length_old: AboveZero = None
    k: AboveZero = None
    shape: Real = None
    k_multipliers: Rates = None
    spread_young: SteadyFromZero = None
    spread_old: SteadyFromZero = None


class Growth(SexGrowth):
    length_old: AboveZero
    k: AboveZero
    spread_young: SteadyFromZero = 0.1
    curve: Word[Literal["von-bertalanffy", "richards", "cessation"]] = "von-bertalanffy"
    k_ages: Several[Age] | None = None
    k_multiplies: Word[Literal["younger", "older", "base"]] | None = None
    seasonal_log_k: SteadyReals = None
    cohort_factor: Real = None
    young_age: float = 0.0
    old_age: Positive | None = None
    spread: Word[
        Literal["cv-by-length", "cv-by-age", "sd-by-length", "sd-by-age", "log-sd-by-age"]
    ] = "cv-by-length"
    added_sd: NonNegative = 0.0
    plus_group: Word[Literal["linear", "decay", "none"]] = "linear"
    plus_group_decay: Positive | None = None
    male: SexGrowth | None = None

    @model_validator(mode="before")
    @classmethod
    def _infer(cls, given: Any) -> Any:
        given = with_choice(given, "curve", {"shape": "richards"})
        return with_choice(given, "plus_group", {"plus_group_decay": "decay"})

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_keys(self, "curve", {"richards": ("shape",), "cessation": ("shape",)})
        for sex in (self, self.male or self):
            multipliers = sex.k_multipliers or self.k_multipliers or ()
            if len(multipliers) != len(set(self.k_ages or ())):
                raise ValueError(
                    "give the same number of k_multipliers as k_ages, and list each age only once"
                )
        if self.k_ages and self.curve != "von-bertalanffy":
            raise ValueError('k_ages is for curve = "von-bertalanffy"; change one')
        if self.curve == "cessation" and (self.young_age or self.old_age):
            raise ValueError('curve = "cessation" starts at age 0; remove young_age and old_age')
        require_keys(self, "plus_group", {"decay": ("plus_group_decay",)})
        both = self.male and self.male.t0 is not None and self.male.length_young is not None
        if both or (self.t0 is None) == (self.length_young is None):
            raise ValueError("give one of length_young and t0")
        if self.male and self.male.shape is not None and self.curve == "von-bertalanffy":
            raise ValueError('male.shape is for curve = "richards"; remove it')
        if self.old_age is not None and self.old_age <= self.young_age:
            raise ValueError("old_age must be above young_age")
        if self.spread.startswith("sd") and "spread_young" not in self.model_fields_set:
            raise ValueError(f'spread = "{self.spread}" needs spread_young, in cm; add it')
        return self


class SexWeight(Section):
    a: AboveZero = None
    b: AboveZero = None
    seasonal_log_a: SteadyReals = None
    seasonal_log_b: SteadyReals = None


class Weight(SexWeight):
    a: AboveZero
    b: AboveZero
    male: SexWeight | None = None


class Maturity(Section):
    form: Word[Literal["length-logistic", "age-logistic", "at-length", "at-age"]] = (
        "length-logistic"
    )
    midpoint: Real = None
    slope: UsuallyPositive = None
    reversed_slope: bool | None = None  # the slope has Stock Synthesis's sign
    values: Values | None = None
    first_age: Age = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        logistic, given = ("midpoint", "slope", "reversed_slope"), ("values",)
        keys = {"length-logistic": logistic, "age-logistic": logistic}
        require_keys(self, "form", {**keys, "at-length": given, "at-age": given}, logistic[2:])
        return self


_FORMULAS = ("per-weight", "length-power", "weight-power", "length-linear", "weight-linear")


class Fecundity(Section):
    form: Word[Literal[*_FORMULAS, "at-age"]] = "per-weight"  # type: ignore[valid-type]
    a: Real = None
    b: Real = None
    values: Values | None = None
    unit: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _infer(cls, given: Any) -> Any:
        return with_choice(given, "form", {"values": "at-age"})

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = {**dict.fromkeys(_FORMULAS, ("a", "b")), "at-age": ("values",)}
        require_keys(self, "form", keys, ("a", "b") if self.form == "per-weight" else ())
        return self
