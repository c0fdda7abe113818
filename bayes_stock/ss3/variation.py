"""Blocks, trends, environmental links and yearly deviations of a parameter line."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise
from typing import Protocol

from bayes_stock.ss3.cursor import Cursor, Row
from bayes_stock.ss3.lines import Document, Entry, Line, Span, Variation
from bayes_stock.ss3.priors import NORMAL

BLOCK_EFFECTS = ("log", "add", "replace", "accumulate")
TREND_SCALES = {-1: "logit-offset", -2: "direct", -3: "fraction"}
LINK_EFFECTS = {1: "log", 2: "add", 3: "logit", 4: "logistic"}
_DENSITIES = ("spawning-output", "recruitment-deviation", "summary-biomass", "summary-numbers")
DEVIATION_LINKS = {
    1: ("log", "independent"),
    2: ("add", "independent"),
    3: ("add", "random-walk"),
    4: ("add", "autoregressive"),
    5: ("logit", "autoregressive"),
    6: ("add", "autoregressive"),
}


class Further(Protocol):
    def __call__(self, *defaults: Line) -> list[Line]:
        """The next time-varying lines: the file's, or these where SS3 generates them.

        Several that are read in one call all take the settings of the last.
        """


@dataclass
class Timeline:
    """What variation in time refers to."""

    first_cohort: int  # the year in which the first year's oldest fish were born
    first_year: int
    last_year: int
    last_forecast_year: int
    series: dict[int, str]  # the names of the environmental variables that have values
    in_equilibrium: frozenset[str]  # those with one in the year before the first
    environment: list[Row]
    block_designs: list[list[Span]] = field(default_factory=list)
    linked: set[str] = field(default_factory=set)  # the series that a parameter uses
    blocked: dict[str, Line] = field(default_factory=dict)  # by name, the lines that have blocks


def read_block_designs(file: Cursor, timeline: Timeline) -> list[list[Span]]:
    designs = file.count("the number of block designs")
    sizes = [file.count("the number of blocks in a design") for _ in range(designs)]
    first_year, end = timeline.first_year, timeline.last_forecast_year

    def block() -> Span:
        first, last = file.integer("a block's first year"), file.integer("a block's last year")
        first = first if first >= first_year - 1 else first_year
        last = {-1: timeline.last_year, -2: end}.get(last, last)
        if last < first:
            file.fault(
                f"this block ends in {last}, before it begins in {first}. Correct one of the years."
            )
        return first, last

    return [[block() for _ in range(size)] for size in sizes]


def read(
    file: Cursor,
    timeline: Timeline,
    base: Line,
    further: Further,
    next_deviations: Callable[[int, int], Document],
) -> Variation:
    """The further lines of one parameter, in SS3's order."""
    found = Variation()
    if base.blocks > 0:
        found = _blocks(file, timeline, base, further)
        timeline.blocked[base.name] = replace(base, variation=found)
    elif base.blocks:
        found = _trend(file, timeline, base, further)
    effect, variable = divmod(abs(base.environment), 100)
    link = _link_lines(base, effect, further)
    spread = [
        *further(_generated(base, "deviation SD", 0.0001, 2, 0.5, 0.5, phase=-5)),
        *further(_generated(base, "deviation autocorrelation", -0.99, 0.99, 0, 0.5, phase=-6)),
    ] if base.deviations > 0 else []  # fmt: skip
    if link and base.environment > 0 and variable in timeline.series:
        series, words = timeline.series[variable], LINK_EFFECTS[effect]
        found = replace(found, covariate=tuple(link), covariate_effect=words, series=series)
    elif base.environment:
        _explain_idle_link(file, base, effect, variable)
        if base.environment < 0 or variable == 0:
            # SS3 then does not step past the link's lines, and takes them for the deviations'.
            spread, link = (link + spread)[: len(spread)], (link + spread)[len(spread) :]
        found = replace(found, idle=tuple(link))
    if not spread:
        return found
    keys = _deviation_keys(file, timeline, base, next_deviations)
    return replace(found, deviation_lines=tuple(spread), deviation_keys=keys)


def _generated(
    base: Line, part: str, lower: float, upper: float, start: float, sd: float, phase: int = 4
) -> Line:
    """A line as SS3 writes it itself, with a normal prior at its start."""
    name = f"the {part} of {base.name}"
    return Line(name, base.line, lower, upper, start, start, start, sd, NORMAL, phase)


def _copy(base: Line, part: str) -> Line:
    own = (base.lower, base.upper, base.initial, base.initial, base.prior, base.prior_sd)
    return Line(f"the {part} of {base.name}", base.line, *own, base.prior_type, base.phase)


def _blocks(file: Cursor, timeline: Timeline, base: Line, further: Further) -> Variation:
    designs, of = timeline.block_designs, f"of {base.name}"
    if base.blocks > len(designs):
        problem = (
            f"{base.name} uses block design {base.blocks}, but the file has only {len(designs)} "
            "design(s)."
        )
        raise file.error(f"{problem} Add the design, or correct the number.", base.line)
    effect = BLOCK_EFFECTS[file.whole(base.block_form, f"the block form {of}", 0, 3, base.line)]
    low, high = base.lower - base.initial, base.upper - base.initial
    if effect == "log":
        positive = min(base.lower, base.initial, base.upper) > 0
        ratios = (base.lower / base.initial, base.upper / base.initial) if positive else (1, 1)
        low, high = map(math.log, ratios)
    blocks = []
    for years in designs[base.blocks - 1]:
        part = f"block from {years[0]}"
        default = _generated(base, part, low, high, 0.0, (high - low) / 4)
        (line,) = further(_copy(base, part) if effect == "replace" else default)
        if effect == "log" and low == high and line.line == base.line:
            file.fault(
                f"SS3 can generate blocks that multiply {base.name} only if its bounds and start "
                "are positive. Write their lines out, or choose another block form.",
                base.line,
            )
        blocks.append((years, line))
    return Variation(blocks=tuple(blocks), block_effect=effect)


def _trend(file: Cursor, timeline: Timeline, base: Line, further: Further) -> Variation:
    scale = TREND_SCALES[file.whole(base.blocks, f"the trend of {base.name}", -3, -1, base.line)]
    first, last = timeline.first_year, timeline.last_year
    share = (base.initial - base.lower) / (base.upper - base.lower or 1)
    settings: dict[str, list[tuple[float, float, float]]] = {
        "logit-offset": [(-4, 4, 0.0), (-4, 4, 0.0)],
        "direct": [(0, 0, 0.0), (first, last, (first + last) / 2)],
        "fraction": [(0.0001, 0.999, share), (0.0001, 0.999, 0.5)],
    }
    final, midpoint = settings[scale]
    end = "trend's final value"
    defaults = (
        _copy(base, end) if scale == "direct" else _generated(base, end, *final, 0.5),
        _generated(base, "trend's midpoint", *midpoint, 0.5),
        _generated(base, "trend's width", 1, 20, 3.0, 3),
    )
    return Variation(trend=tuple(further(line)[0] for line in defaults), trend_scale=scale)


def _link_lines(base: Line, effect: int, further: Further) -> list[Line]:
    if effect not in LINK_EFFECTS:
        return []
    if LINK_EFFECTS[effect] == "logistic":
        parts = ("link's centre", "link's slope")
        return further(*(_generated(base, part, -0.9, 0.9, 0.0, 0.5) for part in parts))
    bound = 1.8 if LINK_EFFECTS[effect] == "logit" else 10
    return further(_generated(base, "link's slope", -bound, bound, 1.0, 0.5))


def _explain_idle_link(file: Cursor, base: Line, effect: int, variable: int) -> None:
    if effect in LINK_EFFECTS and base.environment < 0 and 1 <= variable <= len(_DENSITIES):
        keys = f'density = "{_DENSITIES[variable - 1]}", effect = "{LINK_EFFECTS[effect]}"'
        file.notice(
            f"SS3 3.30.25 reads the density-dependent link of {base.name} but never applies it, "
            "and we give SS3's numbers. To apply it, import the model and write the parameter as "
            f"{{ base = ..., covariate = {{ {keys}, slope = ... }} }}.",
            base.line,
        )
    elif effect in LINK_EFFECTS and base.environment > 0 and variable:
        file.fault(
            f"{base.name} is linked to environmental variable {variable}, which has no value in "
            "the model's years. Add its values to the data file, or remove the link.",
            base.line,
        )
    else:
        file.notice(
            f"the code {base.environment} does not name both a link and a variable, so {base.name} "
            "has no environmental link, as in SS3. For example, the code 201 would add variable 1 "
            "to it.",
            base.line,
        )


def _deviation_keys(
    file: Cursor, timeline: Timeline, base: Line, next_deviations: Callable[[int, int], Document]
) -> Document:
    continues = base.deviations > 20
    log_sd = base.deviations - 20 * continues > 10
    link = base.deviations - 20 * continues - 10 * log_sd
    first = max(base.deviation_years[0], timeline.first_year)
    last = min(base.deviation_years[1], timeline.last_forecast_year)
    if link not in DEVIATION_LINKS or last < first:
        raise file.error(
            f"the deviations of {base.name} need a link from 1 to 6 (plus 10, 20 or 30), and a "
            "first and a last year within the model's years. Correct this line.",
            base.line,
        )
    effect, process = DEVIATION_LINKS[link]
    return {
        "years": [first, last],
        "effect": effect,
        "process": process,
        "penalty": "unit-variance" if link == 6 else "log-sd" if log_sd else "none",
        "continues": continues,
    } | next_deviations(last - first + 1, base.deviation_phase)


def penalty(parts: Variation) -> float:
    """What a parameter's deviations add to SS3's objective at their values."""
    keys, (sd, autocorrelation) = parts.deviation_keys or {}, parts.deviation_lines
    count = keys["years"][1] - keys["years"][0] + 1
    values, rho = keys["values"] or [0.0] * count, autocorrelation.value * _is_correlated(keys)
    if abs(rho) >= 1 or sd.value <= 0:
        return 0.0
    squares = sum((now - rho * before) ** 2 for before, now in pairwise([0.0, *values]))
    return (
        squares / (2 * (1 - rho**2))
        + {
            "none": 0.0,
            "log-sd": count * math.log(sd.value),
            "unit-variance": 100 * (1 - sum(value**2 for value in values) / count) ** 2,
        }[keys["penalty"]]
    )


def _is_correlated(keys: Document) -> bool:
    return keys["process"] == "autoregressive" or keys["penalty"] == "log-sd"


def entry(
    file: Cursor,
    timeline: Timeline,
    line: Line,
    base: Entry,
    steady: Callable[[Line], Entry],
    unused: Callable[..., None],
) -> Entry:
    """The scenario's table for a parameter that varies, or `base` if nothing makes it vary."""
    parts = line.variation or Variation()
    keys: Document = {}
    if parts.blocks:
        keys |= _block_keys(file, timeline, line, steady, unused)
    if parts.trend:
        trend = dict(zip(("final", "midpoint", "width"), map(steady, parts.trend), strict=True))
        keys["trend"] = trend | {"scale": parts.trend_scale}
    if parts.covariate:
        timeline.linked.add(parts.series)
        link = dict(zip(("slope", "centre"), map(steady, parts.covariate[::-1]), strict=False))
        keys["covariate"] = {"series": parts.series, "effect": parts.covariate_effect} | link
    if given := parts.deviation_keys:
        sd, autocorrelation = parts.deviation_lines
        given["sd"] = steady(sd)
        if _is_correlated(given):
            given["autocorrelation"] = steady(autocorrelation)
        else:
            unused(autocorrelation)
        keys["deviations"] = given
    effects = [keys[key]["effect"] for key in ("covariate", "deviations") if key in keys]
    if "logit" in effects or (parts.trend and parts.trend_scale != "direct"):
        keys["limits"] = [line.lower, line.upper]
    return {"base": base} | keys if keys else base


def _block_keys(
    file: Cursor,
    timeline: Timeline,
    line: Line,
    steady: Callable[[Line], Entry],
    unused: Callable[..., None],
) -> Document:
    """Each block keeps the years that no later block takes, as far as they form a span.

    No data bear on a block that lies wholly in the forecast, so it is fixed.
    """
    assert line.variation is not None
    blocks, effect = line.variation.blocks, line.variation.block_effect
    # Only recruitment has a value of its own in the initial equilibrium.
    years = range(timeline.first_year - (line.position[0] == "SRparm"), timeline.last_year + 1)
    whole = range(years.start, timeline.last_forecast_year + 1)
    owner = {y: i for i, (span, _) in enumerate(blocks) for y in whole if span[0] <= y <= span[1]}
    kept = []
    for number, (span, block) in enumerate(blocks):
        if own := [year for year in whole if owner.get(year) == number]:
            if own[0] not in years:
                unused(block)
            value = steady(block) if own[0] in years else block.value
            kept.append({"years": [own[0], own[-1]], "value": value})
        elif effect == "accumulate" and number < max(owner.values(), default=-1):
            file.fault(
                f"the block {span[0]}-{span[1]} of {line.name} has no year of its own, but adds "
                "to the blocks after it. Remove it from its design, and add its value to the next.",
                line.line,
            )
        else:
            unused(block)
    if _overlap([span for span, _ in blocks], years):
        file.notice(
            f"blocks of design {line.blocks} overlap. In the years that they share, {line.name} "
            "takes the block that is listed last, as in SS3.",
            line.line,
        )
    nested = _overlap([block["years"] for block in kept], whole)
    keys = {"blocks": kept, "block_effect": effect} | ({"later_blocks_win": True} if nested else {})
    return keys if kept else {}


def _overlap(spans: list, years: range) -> bool:
    return any(
        max(a[0], b[0], years[0]) <= min(a[1], b[1], years[-1]) for a, b in combinations(spans, 2)
    )
