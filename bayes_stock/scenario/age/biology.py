"""The sections on the fish: mortality, growth, weight, maturity, fecundity and recruitment."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bayes_stock.scenario.age.parameters import (
    AboveZero,
    Correlation,
    FromZero,
    Rates,
    Real,
    Share,
    Steepness,
    UsuallyPositive,
)
from bayes_stock.scenario.schema import NonNegative, Positive, Section, Several, Word, worded_error

Age = Annotated[int, Field(ge=0)]
Phase = Annotated[int, Field(ge=1, le=1000)]


def _in_order(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if any(later < earlier for earlier, later in pairwise(values)):
        raise ValueError("give these in rising order")
    return values


def _span_or_nothing(values: tuple[int, ...]) -> tuple[int, ...]:
    if len(values) not in (0, 2):
        raise ValueError("give [first, last], or [] for none")
    return _in_order(values)


def rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values or any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError("give one or more numbers, each above the one before")
    return values


Years = Annotated[tuple[int, int], AfterValidator(_in_order)]
Ages = Annotated[tuple[Age, Age], AfterValidator(_in_order)]
Period = Annotated[tuple[int, ...], AfterValidator(_span_or_nothing)]
Values = Annotated[Several[NonNegative], Field(min_length=1)]


def require_keys(
    section: Section, choice: str, keys: Mapping[str, Iterable[str]], optional: Iterable[str] = ()
) -> None:
    """Check a section whose `choice` key decides which of `keys` it takes."""
    chosen = getattr(section, choice)
    taken, faults = set(keys.get(chosen, ())), []
    for key in dict.fromkeys(key for group in keys.values() for key in group):
        given = getattr(section, key) is not None
        if given and key not in taken:
            others = " or ".join(f'"{name}"' for name, group in keys.items() if key in group)
            faults.append(((key,), f'is for {choice} = {others}, not "{chosen}"; change one'))
        elif not given and key in taken and key not in optional:
            faults.append(((key,), f'{choice} = "{chosen}" needs this key; add it'))
    if faults:
        raise worded_error(faults)


def _with_choice(given: Any, choice: str, signs: Mapping[str, str]) -> Any:
    """Where the `choice` key is omitted, the first key in `signs` that is present sets it."""
    if not isinstance(given, Mapping) or choice in given:
        return given
    return {**given, **next(({choice: form} for key, form in signs.items() if key in given), {})}


class SexMortality(Section):
    rate: AboveZero = None
    at_age: Values | None = None
    break_rates: Rates = None


class Mortality(SexMortality):
    form: Word[Literal["constant", "at-age", "break-points", "lorenzen"]] = "constant"
    break_ages: Annotated[Values, AfterValidator(rising)] | None = None
    reference_age: Age | None = None
    reference_ages: Ages | None = None
    male: SexMortality | None = None

    @model_validator(mode="before")
    @classmethod
    def _infer(cls, given: Any) -> Any:
        signs = {"at_age": "at-age", "break_ages": "break-points", "break_rates": "break-points"}
        signs |= {"reference_age": "lorenzen", "reference_ages": "lorenzen"}
        return _with_choice(given, "form", signs)

    @model_validator(mode="after")
    def _check(self) -> Self:
        references = ("reference_age", "reference_ages")
        keys = {
            "constant": ("rate",),
            "at-age": ("at_age",),
            "break-points": ("break_ages", "break_rates"),
            "lorenzen": ("rate", *references),
        }
        require_keys(self, "form", keys, references)
        if self.form == "lorenzen" and (self.reference_age is None) == (not self.reference_ages):
            raise ValueError("Lorenzen mortality takes one of reference_age and reference_ages")
        for key in self.male.as_document() if self.male else ():
            if key not in keys[self.form]:
                raise worded_error([(("male", key), f'is not for form = "{self.form}"; remove it')])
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
    spread_young: FromZero = None
    spread_old: FromZero = None


class Growth(SexGrowth):
    length_old: AboveZero
    k: AboveZero
    spread_young: FromZero = 0.1
    curve: Word[Literal["von-bertalanffy", "richards"]] = "von-bertalanffy"
    young_age: NonNegative = 0.0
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
        given = _with_choice(given, "curve", {"shape": "richards"})
        return _with_choice(given, "plus_group", {"plus_group_decay": "decay"})

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_keys(self, "curve", {"richards": ("shape",)})
        require_keys(self, "plus_group", {"decay": ("plus_group_decay",)})
        both = self.male and self.male.t0 is not None and self.male.length_young is not None
        if both or (self.t0 is None) == (self.length_young is None):
            raise ValueError("give one of length_young and t0")
        if self.male and self.male.shape is not None and self.curve != "richards":
            raise ValueError('male.shape is for curve = "richards"; remove it')
        if self.old_age is not None and self.old_age <= self.young_age:
            raise ValueError("old_age must be above young_age")
        if self.spread.startswith("sd") and "spread_young" not in self.model_fields_set:
            raise ValueError(f'spread = "{self.spread}" needs spread_young, in cm; add it')
        return self


class SexWeight(Section):
    a: AboveZero = None
    b: AboveZero = None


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
    values: Values | None = None
    first_age: Age = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        logistic, given = ("midpoint", "slope"), ("values",)
        keys = {"length-logistic": logistic, "age-logistic": logistic}
        require_keys(self, "form", {**keys, "at-length": given, "at-age": given})
        return self


_FORMULAS = ("per-weight", "length-power", "weight-power", "length-linear", "weight-linear")


class Fecundity(Section):
    form: Word[
        Literal[
            "per-weight", "length-power", "weight-power", "length-linear", "weight-linear", "at-age"
        ]
    ] = "per-weight"
    a: Real = None
    b: Real = None
    values: Values | None = None
    unit: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _infer(cls, given: Any) -> Any:
        return _with_choice(given, "form", {"values": "at-age"})

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = {**dict.fromkeys(_FORMULAS, ("a", "b")), "at-age": ("values",)}
        require_keys(self, "form", keys, ("a", "b") if self.form == "per-weight" else ())
        return self


class Phases(Section):
    early: Phase = 1
    main: Phase = 1
    late: Phase = 1


class Deviations(Section):
    main: Period | None = None
    early: Period | None = None
    late: Period | None = None
    estimate: Several[Word[Literal["early", "main", "late"]]] = ("early", "main", "late")
    phases: Phases = Field(default_factory=Phases)
    lower: float = -5.0
    upper: float = 5.0
    sum_to_zero: bool = False
    weight: NonNegative = 1.0
    late_weight: NonNegative = 1.0
    bias_ramp: tuple[float, float, float, float] | None = None
    bias_maximum: NonNegative = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.lower < 0 < self.upper:
            raise ValueError("lower must be below 0, and upper above 0")
        return self


class Regime(Section):
    years: Years
    log_offset: Real


class Recruitment(Section):
    curve: Word[Literal["beverton-holt", "ricker", "survival"]] = "beverton-holt"
    log_R0: Real = None
    steepness: Steepness = None
    ricker_beta: AboveZero = None
    z_frac: Share = None
    beta: AboveZero = None
    sigma: AboveZero = 0.4
    autocorrelation: Correlation = 0.0
    initial_offset: Real = 0.0
    initial_offset_weight: NonNegative = 1.0
    initial_on_curve: bool = False
    regimes: Several[Regime] = ()
    deviations: Deviations = Field(default_factory=Deviations)

    @model_validator(mode="before")
    @classmethod
    def _infer(cls, given: Any) -> Any:
        return _with_choice(given, "curve", {"ricker_beta": "ricker", "z_frac": "survival"})

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = {"beverton-holt": ["steepness"], "ricker": ["ricker_beta"]}
        require_keys(self, "curve", keys | {"survival": ["z_frac", "beta"]})
        return self
