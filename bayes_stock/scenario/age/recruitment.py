"""The section on recruitment: its curve, and the deviations from it."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bayes_stock.scenario.age.choices import require_keys, with_choice
from bayes_stock.scenario.age.parameters import (
    AboveZero,
    Correlation,
    FromZero,
    Real,
    Share,
    SteadyAboveZero,
    SteadyReal,
    SteadyReals,
    Steepness,
)
from bayes_stock.scenario.domains import Domain, Phase, Years, in_order
from bayes_stock.scenario.schema import NonNegative, Positive, Section, Several, Word


def _span_or_nothing(values: tuple[int, ...]) -> tuple[int, ...]:
    if len(values) not in (0, 2):
        raise ValueError("give [first, last], or [] for none")
    return in_order(values)


YearsOrNone = Annotated[tuple[int, ...], AfterValidator(_span_or_nothing)]


class Phases(Section):
    early: Phase = 1
    main: Phase = 1
    late: Phase = 1


class LateLevel(Section):
    """What the late deviations vary about, if not the curve itself."""

    about: Word[Literal["curve", "r0", "mean"]] = "curve"
    multiplier: Positive = 1.0
    years: Years | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_keys(self, "about", {"mean": ["years"]})
        return self


class Deviations(Section):
    about: Word[Literal["curve", "r0"]] = "curve"
    main: YearsOrNone | None = None
    early: YearsOrNone | None = None
    late: YearsOrNone | None = None
    estimate: Several[Word[Literal["early", "main", "late"]]] = ("early", "main", "late")
    phases: Phases = Field(default_factory=Phases)
    lower: float = -5.0
    upper: float = 5.0
    sum_to_zero: bool = False
    sum_to_zero_when_sampled: bool = False
    sum_penalty: bool = False
    late_level: LateLevel | None = None
    weight: NonNegative = 1.0
    late_weight: NonNegative = 1.0
    bias_ramp: tuple[float, float, float, float] | None = None
    bias_maximum: NonNegative = 1.0
    ramp_follows_peel: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.lower < 0 < self.upper:
            raise ValueError("lower must be below 0, and upper above 0")
        return self


class Regime(Section):
    years: Years
    log_offset: SteadyReal


# The keys of each curve, in the order in which its function takes them.
CURVE_KEYS = {
    "beverton-holt": ("steepness",),
    "ricker": ("ricker_beta",),
    "survival": ("z_frac", "beta"),
    "constant": (),
    "hockey-stick": ("break_point", "minimum"),
    "flat-topped": ("steepness",),
    "shepherd": ("steepness", "beta"),
    "ricker-power": ("steepness", "beta"),
    "beverton-holt-ab": ("log_alpha", "log_beta"),
}


class Recruitment(Section):
    curve: Word[Literal[*CURVE_KEYS]] = "beverton-holt"  # type: ignore[valid-type]
    log_R0: Real = None
    steepness: Steepness = None
    break_point: AboveZero = None
    minimum: FromZero = None
    log_alpha: Real = None
    log_beta: Real = None
    ricker_beta: AboveZero = None
    z_frac: Share = None
    beta: AboveZero = None
    sigma: SteadyAboveZero = 0.4
    autocorrelation: Correlation = 0.0
    initial_offset: SteadyReal = 0.0
    initial_offset_weight: NonNegative = 1.0
    initial_on_curve: bool = False
    regime: Real = None
    initial_regime: Real = None  # of which only the value in the year before the first counts
    cycle: SteadyReals = None
    regimes: Several[Regime] = ()
    deviations: Deviations = Field(default_factory=Deviations)

    @property
    def own_domains(self) -> dict[str, Domain]:
        """A domed curve may give more than R0 at a fifth of B0."""
        return {"steepness": Domain(0.2)} if self.curve == "ricker-power" else {}

    @model_validator(mode="before")
    @classmethod
    def _infer(cls, given: Any) -> Any:
        return with_choice(given, "curve", {"ricker_beta": "ricker", "z_frac": "survival"})

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_keys(self, "curve", CURVE_KEYS)
        if self.curve == "beverton-holt-ab" and self.log_R0 is not None:
            raise ValueError("log_alpha and log_beta set the stock's size; remove log_R0")
        return self
