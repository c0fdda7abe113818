"""A growth rate or a catchability that varies in time, and the parameters of that variation."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple

import pandas as pd
from pydantic import PlainValidator

from bayes_stock.scenario.domains import NumberOrPrior
from bayes_stock.scenario.priors import PRIORS, Prior
from bayes_stock.scenario.schema import WRITTEN, suggestion
from bayes_stock.scenario.surplus.spellings import read_spelled
from bayes_stock.scenario.variation import Varying

KINDS = frozenset(["blocks", "trend", "covariate", "deviations", "creep"])


class Changing(Varying):
    """`creep` is the share by which the parameter grows in each year."""

    base: Annotated[Any, PlainValidator(read_spelled), WRITTEN]
    creep: NumberOrPrior = None

    @property
    def is_multiple(self) -> bool:
        """Whether the yearly values are the base times numbers that do not depend on it."""
        logits = any(part and part.effect == "logit" for part in (self.covariate, self.deviations))
        return not (logits or self.trend or (self.blocks and self.block_effect == "replace"))

    @property
    def is_free(self) -> bool:
        """Whether the data have a say in how it changes."""
        walks = self.deviations is not None and self.deviations.estimate
        return walks or any(isinstance(part.given, Prior) for part in parts_of(self))


class Part(NamedTuple):
    """One parameter of a variation: its key there, its name in results, and its open domain."""

    key: str
    label: str
    given: float | Prior
    low: float = -math.inf
    high: float = math.inf

    @property
    def prior(self) -> Prior | None:
        return self.given.within(self.low, self.high) if isinstance(self.given, Prior) else None

    def name_of(self, parameter: str, group: str) -> str:
        """Such as `r.from_2005` or `q.creep[longline]`."""
        return f"{parameter}.{self.label}" + (f"[{group}]" if group else "")


def parts_of(changing: Changing) -> list[Part]:
    lowest = 0.0 if changing.block_effect == "replace" else -math.inf
    parts = [
        Part(f"blocks.{at}.value", f"from_{block.years[0]}", block.value, lowest)
        for at, block in enumerate(changing.blocks)
    ]
    found: dict[str, tuple[Any, ...]] = {"creep": (changing.creep, -1.0)}
    if trend := changing.trend:
        final = {"direct": (0.0,), "fraction": (0.0, 1.0), "logit-offset": ()}[trend.scale]
        found["trend.final"] = trend.final, *final
        found |= {"trend.midpoint": (trend.midpoint,), "trend.width": (trend.width, 0.0)}
    if covariate := changing.covariate:
        found |= {"covariate.slope": (covariate.slope,), "covariate.centre": (covariate.centre,)}
    if deviations := changing.deviations:
        found["deviations.sd"] = deviations.sd, 0.0
        if deviations.process == "autoregressive":
            found["deviations.autocorrelation"] = deviations.autocorrelation, -1.0, 1.0
    return parts + [Part(key, key, *rest) for key, rest in found.items() if rest[0] is not None]


def domain_faults(place: str, part: Part) -> Iterator[str]:
    """Of a parameter that may be negative, and that needs a proper prior."""
    given, low, high = part.given, part.low, part.high
    ends = (("above", low), ("below", high))
    domain = " and ".join(f"{word} {end:g}" for word, end in ends if math.isfinite(end))
    if not isinstance(given, Prior):
        if not low < given < high:
            yield f"{place}: must be {domain}, not {given:g}"
    elif given.dist not in PRIORS or given.model_fields_set & {"phase", "own_weight"}:
        yield f"{place}: phase, own_weight and SS3's priors are for age-structured models only"
    elif (
        given.support[0] >= high
        or given.support[1] <= low
        or (given.dist == "beta" and (given.support[0] < low or given.support[1] > high))
    ):
        yield f"{place}: must be {domain}; move the prior's bounds"
    elif not given.within(low, high).is_proper:
        yield f"{place}: a {given.dist} prior needs lower and upper here"


def variation_faults(
    place: str, changing: Changing, tables: Mapping[str, pd.DataFrame]
) -> Iterator[str]:
    first, last = tables["catch"].index[[0, -1]]
    years = f"choose years from {first} to {last}"
    for part in parts_of(changing):
        yield from domain_faults(f"{place}.{part.key}", part)
    base = changing.base
    if (
        not changing.is_multiple
        and isinstance(base, Prior)
        and not base.within(0, math.inf).is_proper
    ):
        yield (
            f"{place}.base: needs a proper prior when other values replace it. Or let blocks "
            'multiply it: block_effect = "log" and value = { dist = "normal", mean = 0, sd = 0.5 }'
        )
    effects: dict[str, str] = {"block_effect": changing.block_effect}
    for key in ("covariate", "deviations"):
        effects[f"{key}.effect"] = getattr(getattr(changing, key), "effect", "")
    for key, effect in effects.items():
        if effect in ("add", "accumulate"):
            yield f'{place}.{key}: adding could make the parameter negative; use "log"'
    uses_range = "logit" in effects.values() or (
        changing.trend and changing.trend.scale != "direct"
    )
    if uses_range and (limits := changing.range):
        low, high = base.within(0, math.inf).support if isinstance(base, Prior) else (base, base)
        if not 0 <= limits[0] <= low <= high <= limits[1]:
            yield f"{place}.limits: must be 0 or more, and hold every value that the base can take"
    if changing.trend and (end := changing.trend.last_year) is not None and not first < end <= last:
        yield f"{place}.trend.last_year: choose a year from {first + 1} to {last}"
    for block in changing.blocks:
        if block.years[0] > last or block.years[1] < first:
            yield f"{place}.blocks: the block from {block.years[0]} has no catch year; {years}"
    if covariate := changing.covariate:
        known = list(tables["environment"]) if "environment" in tables else []
        if covariate.density:
            yield f"{place}.covariate.density: is for age-structured models only; name a series"
        elif covariate.series not in known:
            hint = suggestion(covariate.series or "", known) if known else "add it to [data]"
            yield f"{place}.covariate: data.environment has no series '{covariate.series}'; {hint}"
    if deviations := changing.deviations:
        if deviations.years[0] < first or deviations.years[1] > last:
            yield f"{place}.deviations.years: {years}"
        if deviations.penalty != "none" or deviations.phase != 1:
            yield f"{place}.deviations: penalty and phase are for age-structured models only"
