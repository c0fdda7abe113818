"""The kinds of observation: each one's table, and the keys that say how a fleet's are fitted."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, PlainValidator, field_validator, model_validator

from bayes_stock.scenario.age.choices import require_keys
from bayes_stock.scenario.age.forms import Form
from bayes_stock.scenario.age.limits import MAX_BINS
from bayes_stock.scenario.age.parameters import (
    ANALYTIC,
    AboveZero,
    Addends,
    Catchability,
    FromZero,
    Real,
    UsuallyPositive,
)
from bayes_stock.scenario.domains import Name, NumberOrPrior, rising
from bayes_stock.scenario.priors import Prior
from bayes_stock.scenario.schema import (
    NonNegative,
    Positive,
    Section,
    Several,
    Word,
    plain_word,
)

ALL_YEAR = "all-year"
SELECTED_UNITS = ("weight", "numbers")  # the units of an index that depend on selectivity
_MOST_NAMED = 200


def _month(given: Any) -> float | str:
    if plain_word(given) == ALL_YEAR:
        return ALL_YEAR
    if isinstance(given, bool) or not isinstance(given, int | float) or not 1 <= given < 13:
        raise ValueError(f'should be a number from 1 to under 13, or "{ALL_YEAR}", not {given!r}')
    return float(given)


def _named_once(entries: tuple[Any, ...]) -> tuple[Any, ...]:
    names = [entry.name for entry in entries]
    if len(names) > _MOST_NAMED:
        raise ValueError(f"has more than {_MOST_NAMED} entries, which is the limit")
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two entries are named '{twice[0]}'; rename or remove one")
    return entries


Month = Annotated[Any, PlainValidator(_month)]
Season = Annotated[int, Field(ge=1)]
Count = Annotated[int, Field(ge=0)]
Constant = Annotated[float, Field(ge=0, le=1)]
Tail = Annotated[float, Field(ge=0, lt=0.5)]
Distribution = Word[
    Literal["multinomial", "dirichlet-multinomial", "dirichlet-multinomial-saturating"]
]
Unit = Literal[
    "weight",
    "numbers",
    "spawning-output",
    "recruits",
    "depletion",
    "effort",
    "recruitment-multiplier",
    "spawning-output-times-multiplier",
]
NAMED_ONCE = AfterValidator(_named_once)


class Abundance(Section):
    """The keys that all indices have."""

    month: Month = None
    q_power: Real = 0.0
    q_offset: Addends = None
    q_year: int | None = None
    q_prior: NumberOrPrior | None = None
    abundance_offset: Real = None
    times_duration: bool = False
    se: Positive = 0.2
    added_se: float = 0.0
    extra_se: UsuallyPositive = 0.0
    weight: NonNegative = 1.0

    @field_validator("q_prior")
    @classmethod
    def _is_prior(cls, given: Any) -> Any:
        if given is not None and not isinstance(given, Prior):
            raise ValueError('should be a prior, such as { dist = "normal", mean = 0, sd = 0.3 }')
        return given


class IndexColumn(Section):
    """A further column of the table `index`, which shares a fleet's catchability."""

    name: Name
    month: Month = None
    season: Season | None = None
    added_se: float | None = None
    weight: NonNegative | None = None


class Index(Abundance):
    unit: Word[Unit] = "weight"
    season: Season | None = None
    log_q: Catchability = ANALYTIC
    q_bias_adjusted: bool = False
    distribution: Word[Literal["lognormal", "lognormal-mean", "student-t"]] = "lognormal"
    degrees_of_freedom: Positive | None = None
    further_columns: Annotated[Several[IndexColumn], NAMED_ONCE] | None = None

    @field_validator("distribution", mode="before")
    @classmethod
    def _on_log_scale(cls, given: Any) -> Any:
        if plain_word(given) == "normal":
            raise ValueError("an index with normal errors goes in the table data.normal_index")
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_keys(self, "distribution", {"student-t": ("degrees_of_freedom",)})
        if self.q_bias_adjusted and self.log_q != ANALYTIC:
            raise ValueError("q_bias_adjusted is for an analytic log_q; remove one")
        if self.log_q == ANALYTIC and self.q_year is not None:
            raise ValueError("q_year is for a log_q that varies in time; remove it")
        return self


class NormalIndex(Abundance):
    unit: Word[Literal[Unit, "recruitment-deviation", "parameter-deviation"]] = "weight"
    parameter: str | None = None
    q: Real = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_keys(self, "unit", {"parameter-deviation": ("parameter",)})
        if self.unit.endswith("deviation") and self.q_power != 0:
            raise ValueError("a deviation can be negative, so it has no power; remove q_power")
        return self


class Samples(Section):
    weight: NonNegative = 1.0
    sample_size_multiplier: NonNegative = 1.0
    month: Month = None


class Subset(Section):
    """The keys that differ for one part of the catch, or for one set of size bins."""

    name: Name
    weight: NonNegative = 1.0
    sample_size_multiplier: NonNegative | None = None
    distribution: Distribution | None = None
    log_theta: Real = None
    min_sample_size: Positive | None = None
    added_constant: Constant | None = None
    tail_proportion: Tail | None = None
    pooled_last_bins: Count | None = None
    sexes_pooled_bins: Count | None = None


class Compositions(Samples):
    distribution: Distribution = "multinomial"
    log_theta: Real = None
    min_sample_size: Positive = 0.001
    added_constant: Constant = 0.0001
    tail_proportion: Tail | None = None
    pooled_last_bins: Count = 0
    sexes_pooled_bins: Count = 0
    subsets: Annotated[Several[Subset], NAMED_ONCE] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        sections: list[Compositions | Subset] = [self, *(self.subsets or ())]
        for keys in sections:
            plain = (keys.distribution or self.distribution) == "multinomial"
            if plain and keys.log_theta is not None:
                raise ValueError(
                    'log_theta is for distribution = "dirichlet-multinomial"; change one'
                )
        return self


class Discards(Section):
    unit: Word[Literal["weight", "numbers", "fraction"]] | None = None
    distribution: Word[Literal["normal", "student-t", "lognormal", "truncated-normal"]] = "normal"
    degrees_of_freedom: Positive | None = None
    added_se: float = 0.0
    weight: NonNegative = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_keys(self, "distribution", {"student-t": ("degrees_of_freedom",)})
        return self


class MeanSizes(Section):
    month: Month = None
    degrees_of_freedom: Positive | None = None
    added_cv: float = 0.0
    weight: NonNegative = 1.0


class PatternCounts(Samples):
    added_constant: Constant = 0.0001


_WHEN = "year [season] fleet [month] [super_period]"


class Observing(Section):
    """A fleet's keys on its observations. Each key with a `Form` is also the name of a table."""

    index: Index | None = None
    normal_index: Annotated[NormalIndex | None, Form(f"{_WHEN} value [se]", signed="value")] = None
    lengths: Annotated[
        Compositions | None, Form(f"{_WHEN} [sex] [part] sample_size", binned=True)
    ] = None
    ages: Annotated[
        Compositions | None,
        Form(
            f"{_WHEN} [sex] [part] [ageing_error] [min_length] [max_length] sample_size",
            binned=True,
        ),
    ] = None
    size_frequencies: Annotated[
        Compositions | None, Form(f"{_WHEN} [size_bins] [sex] [part] sample_size", binned=True)
    ] = None
    size_at_age: Annotated[
        Samples | None,
        Form(
            f"{_WHEN} [sex] [part] [ageing_error] [measure] age mean sample_size",
            positive="mean",
            filled="month sex ageing_error measure",
        ),
    ] = None
    discards: Annotated[
        Discards | None,
        Form("year [season] fleet [super_period] discard [cv] [se]", positive="cv se"),
    ] = None
    mean_sizes: Annotated[
        MeanSizes | None, Form(f"{_WHEN} [part] [measure] mean cv", positive="mean")
    ] = None
    pattern_counts: Annotated[
        PatternCounts | None,
        Form(
            "year [season] fleet [month] [part] sample_size pattern count",
            "year season fleet month part pattern",
        ),
    ] = None


SAMPLES = {
    name: form
    for name, field in Observing.model_fields.items()
    for form in field.metadata
    if isinstance(form, Form)
}


class CompositionKind(NamedTuple):
    word: str  # in the results of diagnostics
    subset: str  # the column that a subset is named by


COMPOSITIONS = {
    "lengths": CompositionKind("length", "part"),
    "ages": CompositionKind("age", "part"),
    "size_frequencies": CompositionKind("size", "size_bins"),
}


class SizeBins(Section):
    """One way of sorting fish by size."""

    name: Name
    measure: Word[Literal["length", "weight"]] = "length"
    counted_in: Word[Literal["numbers", "weight"]] = "numbers"
    edges: (
        Annotated[
            tuple[NonNegative, ...],
            Field(min_length=2, max_length=MAX_BINS),
            AfterValidator(rising),
        ]
        | None
    ) = None
    smaller_fish: Word[Literal["in-first-bin", "left-out"]] = "in-first-bin"


class Ageing(Section):
    """An ageing error whose bias and SD run from `young_age` to the oldest age."""

    name: Name
    young_age: FromZero = 0.0
    bias_young: Real = 0.0
    bias_old: Real = 0.0
    bias_bend: Real = None
    sd_young: AboveZero
    sd_old: AboveZero
    sd_bend: Real = None


class ObservationSettings(Section):
    """The top-level keys on observations."""

    ageing: Annotated[Several[Ageing], NAMED_ONCE] | None = None
    size_bins: Annotated[Several[SizeBins], NAMED_ONCE] | None = None
    binning: Word[Literal["overlap", "stock-synthesis"]] | None = None
