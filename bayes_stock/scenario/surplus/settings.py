"""The settings of a surplus production scenario, with JABBA's defaults."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    model_validator,
)

from bayes_stock.scenario.common import Settings
from bayes_stock.scenario.domains import Years
from bayes_stock.scenario.priors import InverseGamma, LogNormal, Parameter, Prior, Uniform
from bayes_stock.scenario.projection import Projection
from bayes_stock.scenario.schema import (
    WRITTEN,
    NonNegative,
    Positive,
    Section,
    Several,
    Status,
    Word,
    plain_word,
    suggestion,
)
from bayes_stock.scenario.surplus.spellings import is_spelled, range_moments, read_spelled
from bayes_stock.scenario.surplus.varying import KINDS, Changing

INDEX = "index"
# What an auxiliary series can measure, with JABBA's word for it.
MEASURES = {
    "effort": "effort",
    "Z": "z",
    "F": "f",
    "B_B0": "bk",
    "B_Bmsy": "bbmsy",
    "F_Fmsy": "ffmsy",
}
_FIXED_SHAPES = {"schaefer": 2.0, "fox": 1.001}
_DEFAULT_Q = Uniform()
_AUXILIARY_Q = LogNormal(median=1, log_sd=0.1)
_DEFAULT_OBSERVATION_VARIANCE = InverseGamma(shape=0.001, scale=0.001)
_SHAPE_LOG_SD = 0.3


def _read_steady(given: Any) -> Any:
    if isinstance(given, Mapping) and "dist" not in given and given.keys() & {"base", *KINDS}:
        raise ValueError("only r and q can vary in time; give a number or a prior")
    return read_spelled(given)


def _read_changing(given: Any) -> Any:
    if isinstance(given, Mapping) and "dist" not in given and given.keys() & Changing.model_fields:
        return Changing.model_validate(given)
    return read_spelled(given)


def _one_or_by_name(read: Callable[[Any], Any]) -> PlainValidator:
    """One value for all series, or a table of them by the series' names."""

    def validate(given: Any) -> Any:
        if not isinstance(given, Mapping) or "dist" in given or is_spelled(given):
            return read(given)
        if "base" in given and given.keys() & KINDS:
            return read(given)
        return TypeAdapter(dict[str, Annotated[Any, PlainValidator(read)]]).validate_python(given)

    return PlainValidator(validate)


def _number(low: float, high: float = math.inf, kind: type = float) -> Callable[[Any], Any]:
    def read(given: Any) -> Any:
        given = given.item() if hasattr(given, "item") else given
        what = "a whole number" if kind is int else "a number"
        if type(given) not in (int, kind):
            raise ValueError(f"should be {what}, not {given!r}")
        if not (low <= given <= high and math.isfinite(given)):
            ends = f"from {low:g} to {high:g}" if math.isfinite(high) else f"of {low:g} or more"
            raise ValueError(f"should be {what} {ends}, not {given!r}")
        return kind(given)

    return read


def _measure(given: Any) -> str:
    word = str(plain_word(str(given).replace("/", "_"))).replace("-", "")
    for name, jabbas in MEASURES.items():
        if word in (name.lower().replace("_", ""), jabbas):
            return name
    raise ValueError(f"{given!r} is not known; {suggestion(str(given), MEASURES)}")


def _read_catch_log_sd(given: Any) -> Any:
    read = _number(0, 2)
    given = given.to_dict() if hasattr(given, "to_dict") else given
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, str):
        raise ValueError("give a number or a list. A file of errors is `catch_se` in [data]")
    if isinstance(given, Mapping):
        return {str(year): read(value) for year, value in given.items()}
    return tuple(map(read, given)) if isinstance(given, list | tuple) else read(given)


def _word_or(word: str, read: Callable[[Any], Any]) -> PlainValidator:
    def validate(given: Any) -> Any:
        if isinstance(given, str) and plain_word(given) != word:
            raise ValueError(f'should be a number or "{word}", not {given!r}')
        return word if isinstance(given, str) else read(given)

    return PlainValidator(validate)


def _curve(given: Any) -> Any:
    return "pella-tomlinson" if plain_word(given) == "pella" else plain_word(given)


# Until the scenario is checked against its data, a prior may still be in JABBA's words.
_Steady = Annotated[float | Prior, PlainValidator(_read_steady), WRITTEN]
_Freedom = _number(1)


class DepletionPrior(LogNormal):
    of: Status[Literal["B_B0", "B_Bmsy", "F_Fmsy"]] = "B_B0"
    year: int
    dist: Word[Literal["lognormal"]] = "lognormal"

    @model_validator(mode="before")
    @classmethod
    def _jabbas_words(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        given = dict(given)
        if plain_word(given.get("dist")) == "lnorm":
            del given["dist"]
            if "mean" in given and "median" not in given:
                given["median"] = given.pop("mean")
        if "cmsy_range" in given and not given.keys() & {"median", "cv"}:
            ends = TypeAdapter(tuple[Positive, Positive]).validate_python(given.pop("cmsy_range"))
            given |= range_moments(*ends)
        names = {MEASURES[name]: name for name in ("B_B0", "B_Bmsy", "F_Fmsy")}
        if isinstance(of := given.get("of"), str):
            given["of"] = names.get(of.lower().replace("/", ""), of)
        return given


class SurplusModel(Section):
    type: Word[Literal["surplus-production"]] = "surplus-production"
    curve: Annotated[Literal["schaefer", "fox", "pella-tomlinson"], BeforeValidator(_curve)] = (
        "schaefer"
    )
    bmsy_k: Annotated[float, Field(ge=0.05, le=0.9)] | None = None
    plim: Annotated[float, Field(ge=0, lt=1)] = 0.0
    reference_years: Years | None = None
    catch_log_sd: Annotated[Any, PlainValidator(_read_catch_log_sd), WRITTEN] = 0.1
    catch_error: Word[Literal["symmetric", "under-reported"]] = "symmetric"
    later_catch: Several[NonNegative] | None = None
    added_index_se: NonNegative | None = None
    index_month: Annotated[Any, _one_or_by_name(_number(1, 12.99)), WRITTEN] = None
    index_degrees_of_freedom: Annotated[Any, _one_or_by_name(_Freedom), WRITTEN] = None
    use_indices: Several[str] | None = None
    last_index_year: int | None = None
    shared_q: tuple[tuple[str, ...], ...] = ()
    shared_variance: tuple[tuple[str, ...], ...] = ()
    auxiliary_measures: Annotated[Any, _one_or_by_name(_measure), WRITTEN] = None
    auxiliary_lag: Annotated[Any, _one_or_by_name(_number(0, 50, int)), WRITTEN] = None
    added_auxiliary_se: NonNegative | None = None
    process_error: Word[Literal["constant", "rises-with-depletion"]] = "constant"
    process_from: Annotated[Any, _word_or("first-index", _number(0, kind=int)), WRITTEN] = None
    process_degrees_of_freedom: Annotated[float, Field(ge=2)] | None = None
    depletion_limits: tuple[Positive, Positive] = (0.02, 1.3)
    sigma_process_limit: Positive = 0.2
    tau_limit: Positive = 1.0

    def of_series(self, key: str, name: str) -> Any:
        """One series' value of a key that is given once or by name; None if it has none."""
        setting = getattr(self, key)
        return setting.get(name, setting.get("default")) if isinstance(setting, dict) else setting

    def measure_of(self, name: str) -> str:
        """What a series measures. A checked scenario has its auxiliary series by name."""
        return (self.auxiliary_measures or {}).get(name, INDEX)


class SurplusPriors(Section):
    K: _Steady | None = None
    r: Annotated[float | Prior | Changing, PlainValidator(_read_changing), WRITTEN] = LogNormal(
        median=0.2, log_sd=0.5
    )
    psi: _Steady = LogNormal(median=0.9, cv=0.25)
    m: _Steady | None = None
    q: Annotated[Any, _one_or_by_name(_read_changing), WRITTEN] = _DEFAULT_Q
    process_variance: _Steady = InverseGamma(shape=4, scale=0.01)
    process_autocorrelation: Parameter | None = None
    observation_variance: Annotated[Any, _one_or_by_name(_read_steady), WRITTEN] = (
        _DEFAULT_OBSERVATION_VARIANCE
    )
    depletion: Several[DepletionPrior] = ()


class SurplusProjection(Projection):
    """With the keys that replace the fitted process error, as in JABBA's `fw_jabba`."""

    process_sd: Annotated[float, Field(ge=0, le=2)] | None = None
    process_autocorrelation: Annotated[
        Any, _word_or("residuals", _number(-0.999, 0.999)), WRITTEN
    ] = None
    recent_deviations: Annotated[int, Field(ge=1)] | None = None


class SurplusSettings(Settings):
    projection: SurplusProjection = Field(
        default_factory=lambda: SurplusProjection.model_validate({})
    )
    model: SurplusModel = Field(default_factory=SurplusModel)
    priors: SurplusPriors = Field(default_factory=SurplusPriors)

    @model_validator(mode="before")
    @classmethod
    def _pella_m(cls, given: Any) -> Any:
        """JABBA's `Pella_m` is the Pella-Tomlinson curve with a prior on its shape."""
        model = given.get("model") if isinstance(given, Mapping) else None
        if not (isinstance(model, Mapping) and plain_word(model.get("curve")) == "pella-m"):
            return given
        priors = given.get("priors", {})
        if isinstance(priors, Mapping):
            priors = {"m": {"dist": "lognormal", "log_sd": _SHAPE_LOG_SD}, **priors}
        return {**given, "model": {**model, "curve": "pella-tomlinson"}, "priors": priors}

    @property
    def shape(self) -> float | Prior:
        """The shape m, from the curve, from Bmsy/K or as given."""
        if self.priors.m is not None:
            return self.priors.m
        return _FIXED_SHAPES.get(self.model.curve) or shape_for(self.model.bmsy_k or 0.4)

    def groups(self, key: str, series: Sequence[str]) -> dict[tuple[str, ...], Any]:
        """The sets of series that share a `q` or an `observation_variance`, with their priors.

        A prior for all indices does not reach the auxiliary series, which are in other units.
        """
        shared = self.model.shared_q if key == "q" else self.model.shared_variance
        setting, usual = getattr(self.priors, key), SurplusPriors.model_fields[key].default
        by_name = setting if isinstance(setting, dict) else {"default": setting}
        groups = {}
        for name in series:
            default = by_name.get("default", usual)
            if (measure := self.model.measure_of(name)) != INDEX:
                default = _AUXILIARY_Q if key == "q" and measure != "effort" else usual
            group = next((group for group in shared if name in group), (name,))
            named = [by_name[member] for member in group if member in by_name]
            groups[tuple(member for member in group if member in series)] = (named or [default])[0]
        return groups


def shape_for(bmsy_k: float) -> float:
    """Solve Bmsy/K = m^(-1/(m-1)) for m, by bisection, which keeps scipy out of `check`."""
    low, high = 1e-3, 1e3
    for _ in range(70):
        m = math.sqrt(low * high)
        low, high = (m, high) if peak_of(m) < bmsy_k else (low, m)
    return m


def peak_of(m: float) -> float:
    """Bmsy/K."""
    return math.exp(-1.0 if m == 1 else -math.log(m) / (m - 1))
