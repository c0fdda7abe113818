"""The control file's stock-recruit curve, regimes and recruitment deviations."""

from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from bayes_stock.ss3.forecast import Forecast
from bayes_stock.ss3.layout import Layout
from bayes_stock.ss3.parameters import Document, Entry, Line, ParameterReader

_RICKER, _BEVERTON_HOLT, _CONSTANT, _SURVIVAL = 2, 3, 4, 7
_CURVES = {
    _RICKER: ("ricker", ["ricker_beta"]),
    _BEVERTON_HOLT: ("beverton-holt", ["steepness"]),
    _CONSTANT: ("beverton-holt", ["steepness"]),
    _SURVIVAL: ("survival", ["z_frac", "beta"]),
}
# With the number of their parameters after log R0.
_OTHER_CURVES = {
    5: ("hockey-stick", 2),
    6: ("flat-topped Beverton-Holt", 1),
    8: ("Shepherd", 2),
    9: ("Ricker-power", 2),
    10: ("alpha-beta Beverton-Holt", 3),
}
_ADDED, _REPLACING, _STEPPING = 1, 2, 3  # forms of a block
_PAR_GROUPS = {"early": "recdev_early", "main": "recdev", "late": "Fcast_recruitments"}


@dataclass(frozen=True)
class _Period:
    years: range
    phase: int


def read_recruitment(
    reader: ParameterReader, layout: Layout, forecast: Forecast, last_observed: int
) -> tuple[Document, pd.DataFrame | None]:
    """The section `[recruitment]`, and the table of starting or fixed deviations."""
    file = reader.file
    kind = file.integer("the stock-recruit function", 2, 10)
    if kind in _OTHER_CURVES:
        name, count = _OTHER_CURVES[kind]
        file.refuse(f"{name} recruitment (function {kind})", fix="Functions 2, 3, 4 and 7 are.")
    curve, keys = _CURVES.get(kind) or ("", [f"parameter {i + 2}" for i in range(count)])
    on_curve = file.integer("the switch for steepness in the initial equilibrium") != 0
    file.number("the unused stock-recruit option")
    names = ["log_R0", *keys, "sigma", "regime", "autocorrelation"]
    lines = {name: reader.read("SRparm", f"recruitment.{name}") for name in names}
    reader.refuse_varying("SRparm", [lines[name] for name in ("log_R0", *keys)])
    regimes = _read_regimes(reader, lines.pop("regime"), layout)
    constant: Document = {}
    if kind == _CONSTANT:
        reader.unused(lines.pop("steepness"))
        constant = {"steepness": 1.0}
    section = {"curve": curve} | {name: reader.entry(line) for name, line in lines.items()}
    deviations, table = _read_deviations(reader, layout, forecast, last_observed)
    if kind == _CONSTANT:
        deviations = {k: v for k, v in deviations.items() if k != "bias_ramp"} | {"bias_maximum": 0}
    section |= constant | regimes | {"initial_on_curve": on_curve, "deviations": deviations}
    return section, table


def _read_regimes(reader: ParameterReader, base: Line, layout: Layout) -> Document:
    """SS3's regime parameter by year. Its value in the year before the first is the offset."""
    blocks = reader.read_blocks("SRparm", base)
    reader.refuse_varying("SRparm", [base], blocks_read=True)
    neutral = base.value == 0 and not reader.estimated(base)
    plain = base.block_form == _ADDED or (base.block_form == _STEPPING and len(blocks) == 1)
    if blocks and neutral and base.block_form == 0:
        reader.unused(*(line for _, line in blocks))
        blocks = []
    elif blocks and not (base.block_form == _REPLACING or (neutral and plain)):
        reader.file.refuse(
            "regime blocks that are added to a value other than 0, or to one another",
            base.line,
            "Block form 2, which replaces the value, is.",
        )
    lines = [base, *(line for _, line in blocks)]
    owner = dict.fromkeys(range(layout.first_year - 1, layout.last_year + 1), 0)
    for number, ((first, last), _) in enumerate(blocks, start=1):
        owner |= {year: number for year in owner if first <= year <= last}
        if last > layout.last_year >= first:
            reader.file.notice("a regime ends with the last year here, not later.", base.line)
    paths: dict[int, str] = {}

    def entry(number: int, path: str) -> Entry:
        if number in paths:
            return {"same_as": paths[number]}
        paths[number] = path
        return reader.entry(lines[number])

    initial = owner.pop(layout.first_year - 1)
    section: Document = {}
    if base.blocks > 0:  # without blocks, SS3 leaves the initial equilibrium alone
        section["initial_offset"] = entry(initial, "recruitment.initial_offset")
    regimes = section["regimes"] = []
    for number, run in groupby(owner, owner.__getitem__):
        years = list(run)
        if lines[number].value != 0 or reader.estimated(lines[number]):
            offset = entry(number, f"recruitment.regimes.{len(regimes)}.log_offset")
            regimes.append({"years": [years[0], years[-1]], "log_offset": offset})
    reader.unused(*(line for number, line in enumerate(lines) if number not in paths))
    return section


def _read_deviations(
    reader: ParameterReader, layout: Layout, forecast: Forecast, last_observed: int
) -> tuple[Document, pd.DataFrame | None]:
    file, oldest = reader.file, layout.first_year - layout.max_age
    kind = file.integer("the kind of recruitment deviations", 0, 4)
    if kind > 2:
        file.refuse(f"recruitment deviations from R0, not from the curve (option {kind})")
    first, last, phase = (file.integer("the main deviations' years and phase") for _ in range(3))
    early_start, early_phase, late_phase, late_weight = 0.0, -4.0, 0.0, 1.0
    ramp = [layout.first_year - 1000.0, oldest, last, layout.last_year + 1]
    bias, lower, upper = 1.0, -5.0, 5.0
    listed: dict[float, float] = {}
    if file.integer("the switch for advanced recruitment options", 0, 1):
        what = "the advanced recruitment options"
        early_start, early_phase, late_phase, late_weight, *ramp, bias = file.numbers(9, what)
        if cycle := max(file.integer("the period of a recruitment cycle"), 0):
            file.refuse("cycles in recruitment")
        lower, upper = file.numbers(2, "the bounds of the deviations")
        count = file.count("the number of deviations to read")
        for _ in range(cycle):
            file.row(14, "a parameter of the recruitment cycle")
        rows = [file.row(2, "a year and its deviation") for _ in range(count)]
        listed = {row.values[0]: row.values[1] for row in rows}
    first, last = min(max(first, oldest), layout.last_year + 1), min(last, last_observed)
    if early_start >= first or (kind and last < first):
        raise file.error(
            "the early deviations must start before the main ones, and those end later."
        )
    early = int(early_start + first if early_start < 0 else early_start or first)
    has_late = bool(kind) and forecast.late_deviations
    periods = {
        "early": _Period(range(max(early, oldest), first), int(early_phase) if kind else -1),
        "main": _Period(range(first, last + 1) if kind else range(0), phase if kind else -1),
        "late": _Period(range(last + 1, layout.last_year + 1), int(late_phase))
        if has_late
        else _Period(range(0), -1),
    }
    if forecast.other_recruitment and (last < layout.last_year and forecast.late_deviations):
        file.findings.faults.append(
            f"{forecast.other_recruitment}: not supported: forecast recruitment off the curve, "
            f"which SS3 also applies to the years after {last}. Option 0 is."
        )
    section = _period_keys(reader, periods)
    section |= {
        "lower": lower,
        "upper": upper,
        "sum_to_zero": kind == 1,
        "late_weight": late_weight,
    }
    if bias >= 0 and kind:
        section |= {"bias_ramp": ramp, "bias_maximum": bias}
    else:  # -1 and -2 ask for the full correction in every year, and -3 for none
        section["bias_maximum"] = float(bool(kind) and bias in (-1, -2))
    return section, _values(reader, periods, section["estimate"], listed)


def _period_keys(reader: ParameterReader, periods: dict[str, _Period]) -> Document:
    section: Document = {"estimate": [], "phases": {}}
    for name, period in periods.items():
        if period.years and name != "late":
            section[name] = [period.years[0], period.years[-1]]
        elif name == "main" or (name == "late" and period.phase < 0 and not period.years):
            section[name] = []
        # Late deviations keep their phase when there are none, as a peel would make some.
        if name == "late" and period.phase == 0:
            section["phases"][name] = reader.highest_phase + 1
        elif (period.years or name == "late") and reader.active(period.phase):
            section["phases"][name] = max(period.phase, 1)
    return section | {"estimate": list(section["phases"])}


def _values(
    reader: ParameterReader,
    periods: dict[str, _Period],
    estimated: list[str],
    listed: dict[float, float],
) -> pd.DataFrame | None:
    rows = []
    for name, period in periods.items():
        values = [listed.get(year, 0.0) for year in period.years]
        if reader.par and values:
            values = reader.par.groups.get(_PAR_GROUPS[name], [])
            # The late ones run on into the forecast.
            if len(values) < len(period.years) or (name != "late" and values[len(period.years) :]):
                raise reader.par.mismatch(_PAR_GROUPS[name], str(len(period.years)))
        # SS3 corrects the bias of a fixed deviation that is listed, or has too late a phase.
        never_reached = name not in estimated and period.phase >= 0
        rows += [
            (year, value)
            for year, value in zip(period.years, values, strict=False)
            if value or never_reached or (year in listed and name not in estimated)
        ]
    return pd.DataFrame(rows, columns=["year", "value"]) if rows else None
