"""The control file's stock-recruit curve and its regime."""

from dataclasses import dataclass, replace
from itertools import groupby

from bayes_stock.scenario.age.recruitment import CURVE_KEYS
from bayes_stock.ss3.deviations import Deviations, read_deviations
from bayes_stock.ss3.forecast import Forecast
from bayes_stock.ss3.lines import Document, Entry, Line, Variation
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.priors import needs_positive_values

CURVES = {
    2: "ricker",
    3: "beverton-holt",
    4: "constant",
    5: "hockey-stick",
    6: "flat-topped",
    7: "survival",
    8: "shepherd",
    9: "ricker-power",
    10: "beverton-holt-ab",
}
# Lines that these curves have, but take no value from.
IDLE = {"constant": ("steepness",), "beverton-holt-ab": ("log_R0", "steepness")}
_STEADY = ("sigma", "autocorrelation")
_FLAT = 0.999999  # a fixed steepness from which SS3 takes recruitment to be R0


@dataclass(frozen=True)
class Recruitment:
    section: Document
    deviations: Deviations
    varies: bool  # whether any of its lines varies in time, be it only the regime's


def read_recruitment(
    reader: ParameterReader, forecast: Forecast, last_observed: int
) -> Recruitment:
    file = reader.file
    file.mark("recruitment")
    curve = CURVES[file.integer("the stock-recruit function", 2, 10)]
    on_curve = file.integer("the switch for steepness in the initial equilibrium") != 0
    file.number("the unused stock-recruit option")
    idle = IDLE.get(curve, ())
    names = dict.fromkeys(
        ["log_R0", *idle, *CURVE_KEYS[curve], "sigma", "regime", "autocorrelation"]
    )
    lines = {name: reader.read("SRparm", f"recruitment.{name}") for name in names}
    varying = [name for name in lines if name not in _STEADY]
    lines |= zip(varying, reader.read_variation("SRparm", [lines[n] for n in varying]), strict=True)
    varies = any(lines[name].varies for name in varying)
    if reader.delayed:
        if lines["log_R0"].phase < 0:
            file.notice(
                "with a depletion index, SS3 estimates log R0 whatever its phase is. We do the "
                "same. To leave the phases as they are, set the link_info of that index's "
                "catchability to 2.",
                lines["log_R0"].line,
            )
        lines["log_R0"] = replace(lines["log_R0"], phase=0)  # the first, and never delayed
    steepness = lines.get("steepness")
    if curve == "beverton-holt" and steepness and steepness.phase < 0 and steepness.value >= _FLAT:
        reader.unused(*list(steepness.with_parts())[1:])
        lines["steepness"] = replace(steepness, value=min(steepness.value, 1.0), variation=None)
    reader.unused(*(lines.pop(name) for name in idle))
    changing = [n for n in varying if n in lines and n != "regime" and lines[n].varies]
    if len(changing) > 1:
        file.notice(
            f"several parameters of the stock-recruit curve vary in time. After {changing[-1]} has "
            "first changed, SS3 updates R0 and B0 only in the years in which it changes again. We "
            "update them at every change, so the results may differ.",
            lines[changing[-1]].line,
        )
    regime = _regime_keys(reader, lines.pop("regime"), curve)
    deviations = read_deviations(reader, forecast, last_observed, curve, lines)
    section: Document = {"curve": curve} | {
        name: reader.entry(line) for name, line in lines.items()
    }
    section |= regime | {"initial_on_curve": on_curve, "deviations": deviations.section}
    if deviations.cycle:
        section["cycle"] = deviations.cycle
    return Recruitment(section, deviations, varies)


def _regime_keys(reader: ParameterReader, line: Line, curve: str) -> Document:
    """The regime multiplies recruitment. If it varies in time, it does in the equilibrium too."""
    timeline, variation = reader.timeline, line.variation
    years = [timeline.first_year, timeline.last_year]
    neutral = line.value == 0 and not reader.estimated(line)
    blocks = variation.blocks if variation else ()
    later = [block for span, block in blocks if span[0] <= years[1] and span[1] >= years[0]]
    if variation:
        later += [*variation.trend, *variation.covariate, *variation.deviation_lines]
    if curve == "survival" and (later or not neutral):
        reader.file.notice(
            "SS3 applies no regime to the survival curve, except in the initial equilibrium. We do "
            "the same. To apply one, run `import-ss3` and set `recruitment.regime`, which works "
            "with any curve.",
            line.line,
        )
    elif variation and (later or not neutral):
        if _is_one_line_a_year(variation, neutral):
            return _regimes(reader, line, variation)
        entry = reader.entry(line)
        return {"regime": entry if isinstance(entry, dict) and "base" in entry else {"base": entry}}
    elif not neutral:
        return {"regimes": [{"years": years, "log_offset": reader.entry(line)}]}
    initial = _initial_regime(reader, line)
    used = {part.position for part in initial.with_parts()} if initial else set()
    reader.unused(
        *(replace(p, variation=None) for p in line.with_parts() if p.position not in used)
    )
    if initial is None:
        return {}
    return {"initial_regime" if initial.variation else "initial_offset": reader.entry(initial)}


def _is_one_line_a_year(variation: Variation, neutral: bool) -> bool:
    if variation.trend or variation.covariate or variation.deviation_lines:
        return False
    effect = variation.block_effect
    adds = effect == "add" or (effect == "accumulate" and len(variation.blocks) == 1)
    return effect == "replace" or (neutral and adds)


def _regimes(reader: ParameterReader, line: Line, variation: Variation) -> Document:
    """Plain blocks, as the keys `initial_offset` and `regimes`. Users' programs name these."""
    lines = [replace(line, blocks=0, variation=None), *(own for _, own in variation.blocks)]
    paths: dict[int, str] = {}

    def owner(year: int) -> int:
        spans = enumerate((span for span, _ in variation.blocks), start=1)
        return max((i for i, (first, last) in spans if first <= year <= last), default=0)

    def entry(number: int, path: str) -> Entry:
        if paths.setdefault(number, path) != path:
            return {"same_as": paths[number]}
        return reader.entry(lines[number])

    first, last = reader.timeline.first_year, reader.timeline.last_year
    initial, regimes = entry(owner(first - 1), "recruitment.initial_offset"), list[Document]()
    for number, run in groupby(range(first, last + 1), owner):
        if lines[number].value != 0 or reader.estimated(lines[number]):
            years = list(run)
            offset = entry(number, f"recruitment.regimes.{len(regimes)}.log_offset")
            regimes.append({"years": [years[0], years[-1]], "log_offset": offset})
    reader.unused(*(own for number, own in enumerate(lines) if number not in paths))
    reader.unused(*variation.idle)
    return {"initial_offset": initial, "regimes": regimes}


def _initial_regime(reader: ParameterReader, line: Line) -> Line | None:
    """The regime with only those parts that count in the year before the first, if any does."""
    if (variation := line.variation) is None:
        return None
    year, effect = reader.timeline.first_year - 1, variation.block_effect
    covering = [i for i, (span, _) in enumerate(variation.blocks) if span[0] <= year <= span[1]]
    blocks = variation.blocks[: covering[-1] + 1] if covering else ()
    blocks = blocks if effect == "accumulate" else blocks[-1:]
    parts = replace(variation, blocks=blocks, trend=(), deviation_lines=(), deviation_keys=None)
    if variation.series in reader.timeline.in_equilibrium:
        return replace(line, variation=parts)
    base = replace(line, blocks=0, environment=0, deviations=0, variation=None)
    block = blocks[-1][1] if blocks else None
    if block is None or effect == "replace":
        return block or base
    if not reader.estimated(base):
        adds = effect != "log" and len(blocks) == 1
        if adds and not (base.value and needs_positive_values(block)):
            return block.shifted(base.value) if base.value else block
        if effect == "log" and base.value == 0:
            return None
    return replace(line, variation=replace(parts, covariate=()))
