"""Harvest control rules, and the other advice that a projection can give.

docs/advice.md has the equations, and the source of each preset.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bayes_stock.scenario.domains import Years, in_order
from bayes_stock.scenario.references import Biomass, Catch, Fishing, Reference, Referring
from bayes_stock.scenario.schema import (
    NonNegative,
    Positive,
    Section,
    Several,
    Word,
    plain_word,
    worded_error,
)

Probability = Annotated[float, Field(gt=0, lt=1)]

_WEST_COAST = {"ramp_on": "catch", "p_star": 0.45, "sigma": 0.5, "sigma_growth": 0.075}
PRESETS: dict[str, dict[str, Any]] = {
    "40-10": {"target": "Fspr", "trigger": "0.4 B0", "limit": "0.1 B0", **_WEST_COAST},
    "25-5": {"target": "F30%", "trigger": "0.25 B0", "limit": "0.05 B0", **_WEST_COAST},
    "alaska-tier-3": {
        "target": "F40%",
        "trigger": "0.4 B100%",
        "limit": "0.02 B100%",
        "ofl": "F35%",
        "ofl_follows_ramp": True,
    },
    "ices-msy": {"target": "Fmsy", "ramp_to": "origin"},
    "spict": {
        "target": "Fmsy",
        "trigger": "0.5 Bmsy",
        "limit": "0.3 Bmsy",
        "ramp_to": "origin",
        "percentile": 35.0,
    },
    "index": {"index_years": (2, 3), "max_change": 0.2},
}
_TARGETS, _BUFFERS = ("target", "target_catch", "index_years"), ("buffer", "percentile", "p_star")
_OF_INDEX = ("index", "index_target", "index_gain")
# What can be tuned. Each has its usual range: as it stands, or as multiples of the rule's value.
_RANGES = {"buffer": (0.01, 2.0), "percentile": (1.0, 99.0), "p_star": (0.01, 0.5)}
_SCALED = ("target", "target_catch", "trigger", "limit", "cap", "floor", "index_target")
_REACH = (0.01, 3.0)


class Tuning(Section):
    setting: Literal[*_SCALED, *_RANGES] = "target"  # type: ignore[valid-type]
    probability: Probability
    of: Word[Literal["green", "not-overfished", "not-overfishing", "above-limit"]] = "green"
    year: int | None = None
    between: tuple[NonNegative, NonNegative] | None = None


class Rule(Referring):
    name: str = Field(min_length=1)
    preset: Word[Literal[*PRESETS]] | None = None  # type: ignore[valid-type]
    target: Fishing | None = None
    target_catch: Catch | None = None
    trigger: Biomass | None = None
    limit: Biomass | None = None
    ramp_on: Word[Literal["f", "catch"]] = "f"
    ramp_to: Word[Literal["limit", "origin"]] = "limit"
    below_limit: Annotated[float, Field(ge=0, le=1)] = 0.0
    ofl: Fishing | None = None
    ofl_follows_ramp: bool = False
    buffer: Positive | None = None
    percentile: Annotated[float, Field(ge=1, le=99)] | None = None
    p_star: Annotated[float, Field(gt=0, le=0.5)] | None = None
    sigma: Positive | None = None
    sigma_growth: NonNegative | None = None
    max_change: NonNegative | None = None
    max_increase: NonNegative | None = None
    max_decrease: Annotated[float, Field(ge=0, le=1)] | None = None
    steady_above: Word[Literal["limit", "trigger"]] = "limit"
    floor: NonNegative | None = None
    cap: NonNegative | None = None
    every: Annotated[int, Field(ge=1)] = 1
    index: str | None = None
    index_years: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]] | None = None
    index_target: Positive | None = None
    index_gain: Positive | None = None
    recruitment_years: Years | None = None
    tune: Tuning | None = None

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        """A preset gives the keys that the user has not. Its name alone stands for a rule."""
        given = {"preset": given} if isinstance(given, str) else given
        if not isinstance(given, Mapping) or not isinstance(given.get("preset"), str):
            return given
        preset = dict(PRESETS.get(plain_word(given["preset"]), {}))
        if given.keys() & {*_BUFFERS}:
            others = {*_BUFFERS} | (set() if "p_star" in given else {"sigma", "sigma_growth"})
            preset = {key: value for key, value in preset.items() if key not in others}
        if given.keys() & {*_TARGETS}:
            preset = {key: value for key, value in preset.items() if key not in _TARGETS}
        return {"name": plain_word(given["preset"]), **preset, **given}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if faults := [((key,) if key else (), text) for key, text in self._faults()]:
            raise worded_error(faults)
        return self

    def _faults(self) -> Iterator[tuple[str, str]]:
        def named(keys: tuple[str, ...]) -> list[str]:
            return [key for key in keys if getattr(self, key) is not None]

        if len(named(_TARGETS)) != 1:
            yield "", "give one of target (an F), target_catch and index_years, or name a preset"
        if len(buffers := named(_BUFFERS)) > 1:
            yield buffers[1], f"takes the place of {buffers[0]}; keep one"
        if self.p_star is not None and self.sigma is None:
            yield "p_star", "needs sigma, the log-scale SD of the overfishing limit; add it"
        for key in named(("sigma", "sigma_growth")) if self.p_star is None else ():
            yield key, "has no effect without p_star; add p_star, or remove this key"
        for key in named(_OF_INDEX) if self.index_years is None else ():
            yield key, 'is for a rule that follows an index; add preset = "index", or remove it'
        if self.index_years and self.index is None:
            yield "", "a rule that follows an index needs `index`, the name of the series; add it"
        if self.target is None and self.percentile is not None:
            yield "percentile", "applies to the catch at a target F; add target, or use buffer"
        if self.index_years and self.trigger:
            yield "trigger", "a rule that follows an index has no estimate of status; remove it"
        if self.index_years and self.limit:
            yield "limit", "a rule that follows an index has no estimate of status; remove it"
        if self.preset == "ices-msy" and not (self.trigger and self.limit):
            yield "", "add this stock's trigger (MSY Btrigger) and limit (Blim)"
        if self.steady_above == "trigger" and not self.trigger:
            yield "steady_above", "this rule has no trigger; add one, or remove this key"
        if self.trigger and self.limit and self.limit.compares_with(self.trigger):  # noqa: SIM102
            if self.limit.multiple > self.trigger.multiple:
                yield "limit", f"{self.limit} is above the trigger, {self.trigger}; lower the limit"
        if None not in (self.floor, self.cap) and (self.floor or 0) > (self.cap or 0):
            yield "floor", f"{self.floor:g} is above the cap, {self.cap:g}; lower the floor"
        if self.tune:
            yield from (("tune", text) for text in self._tuning_faults(self.tune, buffers))

    def _tuning_faults(self, tune: Tuning, buffers: list[str]) -> Iterator[str]:
        if getattr(self, tune.setting) is None and (tune.setting != "buffer" or buffers):
            yield f"this rule has no {tune.setting} to tune; add one, or name another setting"
            return
        low, high = self.tuning_range
        if not low < high:
            yield "give between = [low, high], with low below high"
        elif tune.setting in _RANGES and not 0 < low < high <= _most(tune.setting):
            yield f"between must lie above 0 and at or below {_most(tune.setting):g}"

    @property
    def tuning_range(self) -> tuple[float, float]:
        """By default it keeps the limit below the trigger, and the floor below the cap."""
        assert self.tune is not None
        setting = self.tune.setting
        if self.tune.between or setting in _RANGES:
            return self.tune.between or _RANGES[setting]
        value = getattr(self, setting)
        low, high = (reach * getattr(value, "multiple", value) for reach in _REACH)
        floors, ceilings = {"cap": self.floor}, {"floor": self.cap}
        if self.trigger and self.limit and self.limit.compares_with(self.trigger):
            floors["trigger"], ceilings["limit"] = self.limit.multiple, self.trigger.multiple
        return max(low, floors.get(setting) or low), min(high, ceilings.get(setting) or high)

    def tuned_to(self, value: float) -> Self:
        """The rule with its tuned setting at a value, which for a reference is its multiple."""
        assert self.tune is not None
        old = getattr(self, self.tune.setting)
        new = old.times(value) if isinstance(old, Reference) else value
        return self.model_copy(update={self.tune.setting: new})


def _most(setting: str) -> float:
    return float("inf") if setting == "buffer" else _RANGES[setting][1]


class ClosedLoop(Section):
    assessment_sd: Annotated[float, Field(ge=0, le=2)]
    assessment_autocorrelation: Annotated[float, Field(ge=0, le=1)]
    assessment_bias: Positive = 1.0
    implementation_sd: Annotated[float, Field(ge=0, le=2)] = 0.0
    implementation_bias: Positive = 1.0


class DecisionTable(Section):
    quantity: str = "B"
    quantiles: tuple[Probability, Probability] = (0.25, 0.75)
    axis: str | None = None
    strategies: Several[str] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(in_order(self.quantiles))) < 2:
            raise ValueError("give two different quantiles, such as [0.25, 0.75]")
        return self


class Rebuilding(Referring):
    target: Biomass | None = None
    probability: Probability = 0.5
