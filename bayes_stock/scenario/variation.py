"""How a parameter varies in time. The parts apply in the order of the keys of `Varying`."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bayes_stock.scenario.domains import Domain, NumberOrPrior, Phase, Years
from bayes_stock.scenario.priors import Prior
from bayes_stock.scenario.schema import Section, Several, Word
from bayes_stock.tables.limits import YEARS as MAX_YEARS

_Free = Annotated[NumberOrPrior, Domain()]
_Optional = Annotated[NumberOrPrior | None, Domain()]
Density = Literal["spawning-output", "recruitment-deviation", "summary-biomass", "summary-numbers"]


class Block(Section):
    years: Years
    value: _Free


class Trend(Section):
    """A normal curve's climb from the base value in the first year to `final` in the last."""

    final: _Free
    midpoint: _Free
    width: Annotated[NumberOrPrior, Domain(0, binding=False)]
    scale: Word[Literal["direct", "logit-offset", "fraction"]] = "direct"
    last_year: int | None = None  # of the climb, if not the model's


class Covariate(Section):
    """A link to a series of the table `environment`, or to the state of the stock."""

    series: str | None = None
    density: Word[Density] | None = None
    effect: Word[Literal["log", "add", "logit", "logistic"]] = "log"
    slope: _Free
    centre: _Optional = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.series is None) == (self.density is None):
            raise ValueError("give one of series and density")
        if (self.centre is None) == (self.effect == "logistic"):
            raise ValueError('centre goes with effect = "logistic"; give both or neither')
        return self


class YearlyDeviations(Section):
    """Standard normal values, times `sd`. `values` are their starting or fixed values."""

    years: Years
    sd: Annotated[NumberOrPrior, Domain(0, from_low=True)]
    effect: Word[Literal["log", "add", "logit"]] = "log"
    process: Word[Literal["independent", "random-walk", "autoregressive"]] = "independent"
    autocorrelation: Annotated[NumberOrPrior, Domain(-1, 1)] = 0.0
    penalty: Word[Literal["none", "log-sd", "unit-variance"]] = "none"
    continues: bool = False
    estimate: bool = True
    phase: Phase = 1
    values: Annotated[Several[float], Field(max_length=MAX_YEARS)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = self.years[1] - self.years[0] + 1
        if self.values and len(self.values) != count:
            raise ValueError(f"has {len(self.values)} values; give {count}, one for each year")
        used = self.process == "autoregressive" or self.penalty == "log-sd"
        if self.autocorrelation != 0 and not used:
            raise ValueError('autocorrelation is for process = "autoregressive"; change one')
        return self


class Varying(Section):
    base: NumberOrPrior
    blocks: Annotated[Several[Block], Field(max_length=MAX_YEARS)] = ()
    block_effect: Word[Literal["replace", "add", "log", "accumulate"]] = "replace"
    later_blocks_win: bool = False  # blocks may overlap, and the last that has a year takes it
    trend: Trend | None = None
    covariate: Covariate | None = None
    deviations: YearlyDeviations | None = None
    limits: tuple[float, float] | None = None

    @property
    def range(self) -> tuple[float, float] | None:
        """What a logit or a fraction refers to: `limits`, or else the bounds of the base."""
        bounded = isinstance(self.base, Prior) and max(map(abs, self.base.support)) < float("inf")
        return self.limits or (self.base.support if bounded else None)

    def blocks_until(self, last_year: int) -> list[dict[str, Any]]:
        """An estimated block that begins after a peel's last year takes the value of that year."""
        blocks = [block.as_document() for block in self.blocks]
        held = next((b for b in blocks if b["years"][0] <= last_year <= b["years"][1]), None)
        kept = []
        for block in sorted(blocks, key=lambda block: block["years"]):
            if block["years"][0] <= last_year or not isinstance(block["value"], dict):
                kept.append(block)
            elif held is not None and kept[-1] is held:
                held["years"] = [held["years"][0], block["years"][1]]
        return [block for block in blocks if any(block is other for other in kept)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.blocks and self.trend:
            raise ValueError("blocks and a trend both set the level; keep one")
        for before, after in pairwise(sorted(block.years for block in self.blocks)):
            if after[0] <= before[1] and not (self.later_blocks_win and after[0] > before[0]):
                raise ValueError(
                    f"the blocks {before[0]}-{before[1]} and {after[0]}-{after[1]} overlap; "
                    "end one before the other begins"
                )
        logits = any(part and part.effect == "logit" for part in (self.covariate, self.deviations))
        if (logits or (self.trend and self.trend.scale != "direct")) and self.range is None:
            raise ValueError("a logit or a fraction needs a range; add limits = [lower, upper]")
        if self.limits and self.limits[0] >= self.limits[1]:
            raise ValueError("give limits as [lower, upper], with the lower below the upper")
        return self


def base_of(parameter: Any) -> Any:
    """A parameter without its variation in time."""
    return parameter.base if isinstance(parameter, Varying) else parameter
