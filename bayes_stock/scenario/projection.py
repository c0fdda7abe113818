"""The keys of [projection] that both kinds of model share."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from bayes_stock.errors import InputError
from bayes_stock.scenario.domains import Years
from bayes_stock.scenario.rules import ClosedLoop, DecisionTable, Rebuilding, Rule
from bayes_stock.scenario.schema import (
    NonNegative,
    Positive,
    Section,
    Several,
    Status,
    plain_word,
    validate,
    worded_error,
)

FORECAST = "ss3-forecast"
_STRATEGIES = (
    "catches",
    "catch_multiples",
    "schedules",
    "fmsy_multiples",
    "recent_f_multiples",
    "msy_multiples",
    "f_values",
    "rules",
)
_DEFAULT_STRATEGIES = {
    "catch_multiples": (0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4),
    "fmsy_multiples": (1.0,),
    "recent_f_multiples": (0.8, 1.0, 1.2),
}
MAX_STRATEGIES = 200


def _read_f(given: Any) -> Any:
    if plain_word(given) == "recent":
        return "recent"
    if isinstance(given, bool) or not isinstance(given, int | float) or not 0 <= given < 100:
        raise ValueError(f'should be an F of 0 or more, or "recent", not {given!r}')
    return float(given)


class Projection(Section):
    years: int = Field(10, ge=1, le=200)
    interim_catch: Several[NonNegative] = ()
    interim_f: Several[Annotated[Any, PlainValidator(_read_f)]] | None = None
    catches: Several[NonNegative] = ()
    catch_multiples: Several[NonNegative] = ()
    msy_multiples: Several[NonNegative] | None = None
    schedules: dict[str, Several[NonNegative]] = Field(default_factory=dict)
    fmsy_multiples: Several[NonNegative] = ()
    recent_f_multiples: Several[NonNegative] = ()
    f_values: Several[NonNegative] | None = None
    recent_years: int = Field(3, ge=1)
    limit: Positive = 0.4
    limit_of: Status[Literal["B_Bmsy", "B_B0", "B_Bref", "B"]] = "B_Bmsy"
    green_probability: float = Field(0.6, gt=0, lt=1)
    green_year: int | None = None
    fleet_shares: dict[str, NonNegative] | None = None
    rules: Several[Rule] | None = None
    closed_loop: ClosedLoop | None = None
    decision_table: DecisionTable | None = None
    rebuilding: Rebuilding | None = None
    resample_years: Years | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None

    @property
    def forecast_years(self) -> int:
        """The length of the strategy `FORECAST`, or 0 if there is none."""
        return 0

    @property
    def interim_years(self) -> int:
        return len(self.interim_catch or self.interim_f or ())

    @model_validator(mode="after")
    def _check(self) -> Self:
        ruled = self.years - self.interim_years
        faults: list[tuple[tuple[int | str, ...], str]] = [
            (("schedules", name), f"has {len(catches)} catches; give one for each of the {ruled} "
             "years after the interim ones")
            for name, catches in self.schedules.items()
            if len(catches) != ruled
        ]  # fmt: skip
        if ruled < 1:
            faults = [(("years",), "leaves no year after the interim catches; raise it")]
        if sum(len(getattr(self, key) or ()) for key in _STRATEGIES) > MAX_STRATEGIES:
            faults.append(((), f"has more than {MAX_STRATEGIES} strategies; ask for fewer"))
        if self.interim_catch and self.interim_f:
            faults.append((("interim_f",), "takes the place of interim_catch; keep one"))
        if self.fleet_shares is not None and not sum(self.fleet_shares.values()) > 0:
            faults.append((("fleet_shares",), "give at least one fleet a share above 0"))
        for name, count in Counter(rule.name for rule in self.rules or ()).items():
            if count > 1:
                faults.append((("rules",), f"{count} are named '{name}'; give each its own name"))
        if self.closed_loop and not self.rules:
            faults.append((("closed_loop",), "acts only on rules; add a rule, or remove it"))
        if faults:
            raise worded_error(faults)
        return self

    def resolved(self, last_year: int) -> Self:
        """Check the target year, and fill in the strategies if the user named none."""
        first, last = last_year + 1 + self.interim_years, last_year + self.years
        years = {"green_year": self.green_year}
        years |= {f"rules.{r.name}.tune.year": r.tune.year for r in self.rules or () if r.tune}
        faults = [
            f"projection.{key}: {year} is not a year of the strategies; "
            f"choose a year from {first} to {last}"
            for key, year in years.items()
            if year is not None and not first <= year <= last
        ]
        if faults:
            raise InputError(faults)
        named = any(getattr(self, key) for key in _STRATEGIES)
        return self.model_copy(update={} if named else _DEFAULT_STRATEGIES)

    def with_strategies(self, changes: Mapping[str, Any]) -> "Projection":
        """Apply changes; naming any strategy replaces all of the present ones."""
        document = self.as_document()
        if changes.keys() & set(_STRATEGIES):
            gone = {*_STRATEGIES, "forecast", *(() if changes.get("rules") else ["closed_loop"])}
            document = {key: value for key, value in document.items() if key not in gone}
            document.get("decision_table", {}).pop("strategies", None)
        return validate(type(self), document | dict(changes), "projection")
