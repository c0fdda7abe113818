"""A fleet: its catch, its selectivity, and how its observations are fitted."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, model_validator

from bayes_stock.scenario.age.biology import require_keys, rising
from bayes_stock.scenario.age.parameters import (
    ANALYTIC,
    Catchability,
    FromZero,
    Real,
    Reals,
    UsuallyPositive,
)
from bayes_stock.scenario.schema import (
    NonNegative,
    Positive,
    Section,
    Word,
    plain_word,
    suggestion,
    worded_error,
)
from bayes_stock.tables.wording import clean

ALL_YEAR = "all-year"
SAMPLES = ("lengths", "ages", "size_at_age")
SELECTIVITIES = ("length_selectivity", "age_selectivity")


def _name(text: str) -> str:
    if not clean(text):
        raise ValueError("a fleet needs a name")
    return clean(text)


def _month(given: Any) -> float | str:
    if plain_word(given) == ALL_YEAR:
        return ALL_YEAR
    if isinstance(given, bool) or not isinstance(given, int | float) or not 1 <= given < 13:
        raise ValueError(f'should be a number from 1 to under 13, or "{ALL_YEAR}", not {given!r}')
    return float(given)


Name = Annotated[str, AfterValidator(_name), Field(max_length=200)]
Month = Annotated[Any, PlainValidator(_month)]
Sex = Word[Literal["female", "male"]]
Count = Annotated[int, Field(ge=0)]


class Dogleg(Section):
    sex: Sex
    position: Real
    at_first: Real = 0.0
    at_position: Real = 0.0
    at_last: Real = 0.0


class LogisticOffset(Section):
    sex: Sex
    inflection: Real = 0.0
    width: Real = 0.0
    scale: FromZero = 1.0


class DoubleNormalOffset(Section):
    sex: Sex
    peak: Real = 0.0
    ascending: Real = 0.0
    descending: Real = 0.0
    end: Real = 0.0
    scale: FromZero = 1.0


class Selectivity(Section):
    shape: str

    @model_validator(mode="after")
    def _check(self) -> Self:
        first, last = getattr(self, "first", None), getattr(self, "last", None)
        if first is not None and last is not None and first > last:
            raise ValueError("first must not be above last")
        if getattr(self, "offset", None) and getattr(self, "dogleg", None):
            raise ValueError("the sexes differ by an offset or by a dogleg; keep one")
        return self


class Flat(Selectivity):
    dogleg: Dogleg | None = None


class Range(Selectivity):
    first: NonNegative | None = None
    last: NonNegative | None = None
    dogleg: Dogleg | None = None


class Mirror(Selectivity):
    fleet: Name
    first: NonNegative | None = None
    last: NonNegative | None = None


class Logistic(Selectivity):
    inflection: Real = None
    width: UsuallyPositive = None
    first: NonNegative | None = None
    offset: LogisticOffset | None = None
    dogleg: Dogleg | None = None


class DoubleNormal(Selectivity):
    peak: Real = None
    top_logit: Real = None
    ascending_log_width: Real = None
    descending_log_width: Real = None
    start_logit: Real = None
    end_logit: Real = None
    first: NonNegative | None = None
    last: NonNegative | None = None
    unscaled_end: bool = False
    offset: DoubleNormalOffset | None = None
    dogleg: Dogleg | None = None


class Spline(Selectivity):
    knots: Annotated[tuple[float, ...], AfterValidator(rising), Field(min_length=3, max_length=100)]
    log_values: Reals
    slope_first: Real = None
    slope_last: Real = None
    zero_below_knots: bool = False
    first: NonNegative | None = None
    dogleg: Dogleg | None = None

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.log_values) != len(self.knots):
            raise ValueError("give as many log_values as knots")
        return self


class RandomWalk(Selectivity):
    steps: Reals
    first: NonNegative | None = None
    last: NonNegative | None = None
    dogleg: Dogleg | None = None


_SHAPES: dict[str, type[Selectivity]] = {
    "flat": Flat,
    "range": Range,
    "mirror": Mirror,
    "logistic": Logistic,
    "double-normal": DoubleNormal,
    "spline": Spline,
    "random-walk": RandomWalk,
}


def _read_selectivity(given: Any) -> Selectivity:
    if not isinstance(given, Mapping) or "shape" not in given:
        raise ValueError('give a table with a shape, such as { shape = "logistic" }')
    shape = str(plain_word(given["shape"]))
    if shape not in _SHAPES:
        raise worded_error([(("shape",), f"unknown shape; {suggestion(shape, _SHAPES)}")])
    return _SHAPES[shape].model_validate({**given, "shape": shape})


Shaped = Annotated[
    Any,
    PlainValidator(_read_selectivity),
    PlainSerializer(lambda form: form and form.as_document()),
]


class Index(Section):
    unit: Word[Literal["weight", "numbers", "spawning-output", "recruits", "depletion"]] = "weight"
    month: Month = None
    log_q: Catchability = ANALYTIC
    q_bias_adjusted: bool = False
    q_power: Real = 0.0
    distribution: Word[Literal["lognormal", "lognormal-mean", "student-t"]] = "lognormal"
    degrees_of_freedom: Positive | None = None
    se: Positive = 0.2
    added_se: float = 0.0
    extra_se: UsuallyPositive = 0.0
    weight: NonNegative = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_keys(self, "distribution", {"student-t": ("degrees_of_freedom",)})
        if self.q_bias_adjusted and self.log_q != ANALYTIC:
            raise ValueError("q_bias_adjusted is for an analytic log_q; remove one")
        return self


class Samples(Section):
    weight: NonNegative = 1.0
    sample_size_multiplier: NonNegative = 1.0
    month: Month = None


class Compositions(Samples):
    distribution: Word[
        Literal["multinomial", "dirichlet-multinomial", "dirichlet-multinomial-saturating"]
    ] = "multinomial"
    log_theta: Real = None
    min_sample_size: Positive = 0.001
    added_constant: Annotated[float, Field(ge=0, le=1)] = 0.0001
    tail_proportion: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    pooled_last_bins: Count = 0
    sexes_pooled_bins: Count = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.distribution == "multinomial" and self.log_theta is not None:
            raise ValueError('log_theta is for distribution = "dirichlet-multinomial"; change one')
        return self


class Fleet(Section):
    name: Name
    catch_unit: Word[Literal["weight", "numbers"]] = "weight"
    catch_log_sd: Positive = 0.01
    catch_weight: NonNegative = 1.0
    initial_catch: NonNegative = 0.0
    initial_f: FromZero = None
    initial_catch_log_sd: Positive = 0.05
    initial_catch_weight: NonNegative = 1.0
    mirror: Name | None = None
    length_selectivity: Shaped = None
    age_selectivity: Shaped = None
    index: Index | None = None
    lengths: Compositions | None = None
    ages: Compositions | None = None
    size_at_age: Samples | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mirror and (self.length_selectivity or self.age_selectivity):
            raise ValueError(
                "mirror takes both selectivities from another fleet; to take one, write "
                f'length_selectivity = {{ shape = "mirror", fleet = "{self.mirror}" }}'
            )
        return self
