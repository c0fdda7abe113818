"""The control file's recruitment deviations, their bias correction, and cycles."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean

import pandas as pd

from bayes_stock.ss3.forecast import Forecast
from bayes_stock.ss3.lines import Document, Entry, Line
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.variation import Timeline

_PAR_GROUPS = {"early": "recdev_early", "main": "recdev", "late": "Fcast_recruitments"}
SUM_TO_ZERO, ABOUT_R0, SUM_PENALISED = 1, 3, 4
_ROUNDING = 1e-9  # of the mean of deviations that already sum to 0
ALL_YEARS, FITTED_YEARS, NO_YEARS = -1, -2, -3  # as the largest bias correction


@dataclass(frozen=True)
class Deviations:
    """`in_forecast` has what the forecast's years add to each component of SS3's objective."""

    section: Document
    table: pd.DataFrame | None
    cycle: list[Entry]
    in_forecast: dict[str, float]
    late_phase_follows: bool  # whether the late deviations take a phase after all others
    forecast: Document | None  # the keys of [projection.forecast], with those of its recruitment


@dataclass(frozen=True)
class _Period:
    years: range
    phase: int


@dataclass(frozen=True)
class _Options:
    early_start: int
    early_phase: int
    late_phase: int
    late_weight: float
    ramp: list[float]
    bias: float
    lower: float
    upper: float
    cycle: list[Line]
    listed: dict[int, float]


def read_deviations(
    reader: ParameterReader,
    forecast: Forecast,
    last_observed: int,
    curve: str,
    lines: dict[str, Line],
) -> Deviations:
    """`lines` has those of sigma and the autocorrelation."""
    file, timeline = reader.file, reader.timeline
    file.mark("recruitment.deviations", "data.deviations")
    kind = file.integer("the kind of recruitment deviations", 0, 4)
    first, last, phase = (file.integer("the main deviations' years and phase") for _ in range(3))
    line = file.line
    options = _read_options(reader, last)
    main = _Period(range(max(first, timeline.first_cohort), min(last, last_observed) + 1), phase)
    if options.early_start >= main.years.start or (kind and not main.years):
        problem = (
            "the early deviations must start before the main ones, and the main ones must not end "
            "before they start. Correct their years."
        )
        raise file.error(problem, line)
    level = forecast.late_level if curve != "survival" and forecast.years else None
    periods = _periods(timeline, options, main, kind > 0, forecast.years > 0, bool(level))
    section: Document = _period_keys(reader, periods) | {
        "about": "r0" if kind >= ABOUT_R0 and curve != "survival" else "curve",
        "lower": options.lower,
        "upper": options.upper,
        "sum_to_zero": kind == SUM_TO_ZERO,
        "sum_to_zero_when_sampled": kind == SUM_TO_ZERO,
        "sum_penalty": kind == SUM_PENALISED,
        "late_weight": options.late_weight,
    }
    if level and periods["late"].years:
        section["late_level"] = level
        if level["about"] == "mean" and level["years"][1] >= periods["late"].years[0]:
            file.findings.faults.append(
                f"{forecast.late_place}: recruitment after {main.years.stop - 1} is to be the mean "
                f"of a range of years, but that range runs past {main.years.stop - 1}. End the "
                "forecast's range of recruitment years in that year or earlier."
            )
    corrects = kind > 0 and curve != "constant"
    section |= _bias_keys(options, corrects)
    values = _values(reader, periods, options.listed, forecast, kind > 0)
    if kind == SUM_TO_ZERO and "main" in section["estimate"]:
        mean = fmean(values[year] for year in main.years)
        values |= {year: values[year] - mean for year in main.years if abs(mean) > _ROUNDING}
    table = _table(periods, section["estimate"], values, options.listed if corrects else {})
    in_forecast = _in_forecast(reader, forecast, values, lines) if kind else {}
    all_years = options.bias == ALL_YEARS and options.late_phase >= 0
    if corrects and all_years and forecast.years:
        in_forecast["recruitment"] = forecast.years * math.log(max(lines["sigma"].value, 1e-300))
        if reader.estimated(lines["sigma"]):
            file.notice(
                f"with a bias correction of -1, SS3 counts log sigma for its {forecast.years} "
                "forecast year(s) too. We do not, so our estimate of sigma is a little higher."
            )
    follows = kind > 0 and forecast.years > 0 and options.late_phase == 0
    plan = forecast.plan and dict(forecast.plan)
    if plan and curve == "survival":
        plan.pop("recruitment", None)
    if plan and forecast.deviating:
        ahead = [values.get(timeline.last_year + 1 + i, 0.0) for i in range(forecast.years)]
        plan["deviations"] = ahead if any(ahead) else []
        off_mean = plan.get("recruitment", {}).get("about") != "mean"
        plan["bias_corrected"] = corrects and all_years and off_mean
    cycle = list(map(reader.entry, options.cycle))
    return Deviations(section, table, cycle, in_forecast, follows, plan)


def _read_options(reader: ParameterReader, last_main: int) -> _Options:
    file, timeline = reader.file, reader.timeline
    if not file.integer("the switch for advanced recruitment options", 0, 1):
        ramp = [
            timeline.first_year - 1000.0,
            timeline.first_cohort,
            last_main,
            timeline.last_year + 1,
        ]
        return _Options(0, -4, 0, 1.0, ramp, 1.0, -5.0, 5.0, [], {})
    what = "the advanced recruitment options"
    start, early_phase, late_phase, late_weight, *ramp, bias = file.numbers(9, what)
    period = max(file.integer("the period of a recruitment cycle"), 0)
    lower, upper = file.numbers(2, "the bounds of the deviations")
    count = file.count("the number of deviations to read")
    cycle = [reader.read("recdev_cycle_parm", f"year {i + 1} of the cycle") for i in range(period)]
    # SS3 counts such a line's prior, and its share of the penalty on the mean, only with an SD.
    cycle = [line if line.prior_sd > 0 else replace(line, prior_type=0) for line in cycle]
    rows = [file.row(2, "a year and its deviation") for _ in range(count)]
    listed = {int(row.values[0]): row.values[1] for row in rows}
    phases = int(start), int(early_phase), int(late_phase)
    return _Options(*phases, late_weight, ramp, bias, lower, upper, cycle, listed)


def _periods(
    timeline: Timeline, options: _Options, main: _Period, deviating: bool, late: bool, level: bool
) -> dict[str, _Period]:
    first, start = main.years.start, options.early_start
    early = max(start + first if start < 0 else start or first, timeline.first_cohort)
    end, none = timeline.last_year + 1, _Period(range(0), -1)
    after = range(max(main.years.stop, timeline.first_cohort), end)
    if not deviating:  # the years after the main ones still take the forecast's level
        before = range(early, min(first, after.start if level else end, end))
        return {
            "early": _Period(before, -1),
            "main": none,
            "late": _Period(after, -1) if level else none,
        }
    return {
        "early": _Period(range(early, first), options.early_phase),
        "main": main,
        "late": _Period(after, options.late_phase) if late else none,
    }


def _period_keys(reader: ParameterReader, periods: dict[str, _Period]) -> Document:
    section: Document = {"estimate": [], "phases": {}}
    for name, period in periods.items():
        if period.years and (name != "late" or not periods["main"].years):
            section[name] = [period.years[0], period.years[-1]]
        elif name == "main" or (name == "late" and period.phase < 0 and not period.years):
            section[name] = []
        # Late deviations keep their phase when there are none, as a peel would make some.
        if (period.years or name == "late") and reader.active(period.phase):
            section["phases"][name] = reader.phase_number(period.phase)
    return section | {"estimate": list(section["phases"])}


def _bias_keys(options: _Options, corrects: bool) -> Document:
    if not corrects or options.bias == NO_YEARS:
        return {"bias_maximum": 0.0}
    if options.bias in (ALL_YEARS, FITTED_YEARS):
        return {"bias_maximum": 1.0}
    return {"bias_ramp": options.ramp, "bias_maximum": options.bias}


def _values(
    reader: ParameterReader,
    periods: dict[str, _Period],
    listed: dict[int, float],
    forecast: Forecast,
    deviating: bool,
) -> dict[int, float]:
    """By year, the forecast's among them."""
    found: dict[int, float] = {}
    last = reader.timeline.last_year
    for name, period in periods.items():
        years = list(period.years)
        if name == "late":
            years = [*years, *range(last + 1, last + forecast.years + 1)] if deviating else []
        values = [listed.get(year, 0.0) for year in years]
        if reader.par and years:
            values = reader.par.groups.get(_PAR_GROUPS[name], [])
            # A forecast of another length, as when it was changed after the fit, does no harm.
            if len(values) < len(period.years) or (name != "late" and values[len(years) :]):
                raise reader.par.mismatch(_PAR_GROUPS[name], str(len(years)))
        found |= dict(zip(years, map(float, values), strict=False))
    return found


def _table(
    periods: dict[str, _Period],
    estimated: list[str],
    values: dict[int, float],
    listed: dict[int, float],
) -> pd.DataFrame | None:
    """SS3 corrects the bias of a fixed deviation only if it is listed, or its phase is too late."""
    rows = []
    for name, period in periods.items():
        for year in period.years:
            corrected = period.phase >= 0 or year in listed
            if values.get(year) or (corrected and name not in estimated):
                rows.append((year, values.get(year, 0.0), int(corrected)))
    table = pd.DataFrame(rows, columns=["year", "value", "corrected"])
    return (
        None if not rows else table.drop(columns="corrected") if table["corrected"].all() else table
    )


def _in_forecast(
    reader: ParameterReader, forecast: Forecast, values: dict[int, float], lines: dict[str, Line]
) -> dict[str, float]:
    last, rho = reader.timeline.last_year, lines["autocorrelation"].value
    chain = [values.get(year, 0.0) for year in range(last, last + forecast.years + 1)]
    variance = lines["sigma"].value ** 2 * (1 - rho**2)
    squares = sum((now - rho * before) ** 2 for before, now in pairwise(chain))
    total = squares / (2 * variance) if variance > 0 else 0.0
    if reader.par and forecast.implementation_sd > 1e-100:
        errors = reader.par.groups.get("Fcast_impl_error", [])
        total += sum((error / forecast.implementation_sd) ** 2 for error in errors) / 2
    return {"late_recruitment": total}
