"""The forecast file: reference points, and what of the forecast reaches into the fitted years."""

from dataclasses import dataclass
from typing import Any

from bayes_stock.ss3.cursor import END_OF_LIST, Cursor
from bayes_stock.ss3.layout import FISHERY, Layout

_LISTED_YEARS = -12345
_RELATIVE_F_FACTOR = 11


@dataclass(frozen=True)
class Forecast:
    reference_points: dict[str, Any]
    late_deviations: bool = True  # SS3 estimates them as part of the forecast
    other_recruitment: str | None = None  # the place that sets recruitment off the curve


def read_forecast(file: Cursor, layout: Layout) -> Forecast:
    benchmarks = file.integer("the switch for benchmarks", 0, 3)
    points: dict[str, Any] = {"msy": _read_msy_basis(file, benchmarks)}
    for key, what in (("spr_target", "the SPR target"), ("biomass_target", "the biomass target")):
        target = file.number(what)
        if 0 < target < 1:
            points[key] = target
        elif points["msy"] == key.replace("_", "-"):
            file.fault(f"{what} must lie between 0 and 1, but is {target:g}.")
        else:
            file.notice(f"{what} of {target:g} is not between 0 and 1, so the default is used.")
    if benchmarks == 3:
        file.number("the biomass limit")
    years = file.numbers(10, "the benchmark years")
    relative_f = {"relative_f_years": _years(years[4:6], layout)}
    as_in_forecast = file.integer("the basis of relative F") == 2
    kind = file.integer("the kind of forecast")
    if kind <= 0:
        if as_in_forecast:
            file.fault("relative F is to be that of the forecast, but there is no forecast.")
        return Forecast(points | relative_f, late_deviations=kind == 0)
    file.notice(
        "SS3's forecast (its years, control rule, catches and caps) is not imported; "
        "`[projection]` and the `project` command make projections."
    )
    file.numbers(2, "the years and F of the forecast")
    forecast_f = {"relative_f_years": _read_forecast_years(file, layout)}
    _skip_control_rule(file)
    file.numbers(2, "the forecast loops")
    option, multiplier = file.number("forecast recruitment"), file.number("its multiplier")
    on_curve = option <= 0 or (option == 1 and multiplier == 1)
    other_recruitment = None if on_curve else file.place()
    file.numbers(6, "the settings for caps, implementation error and the rebuilder")
    listed = file.integer("the basis of the forecast's relative F", 1, 2) == 2
    file.number("the basis of forecast catch")
    shares = _read_relative_f(file, layout) if listed else None
    _skip_caps_and_catches(file)
    file.finish()
    if as_in_forecast:
        points |= forecast_f if shares is None else {"relative_f": shares}
    else:
        points |= relative_f
    return Forecast(points, other_recruitment=other_recruitment)


def _read_msy_basis(file: Cursor, benchmarks: int) -> str:
    basis = file.integer("the basis of MSY", 0, 5)
    line = file.line
    if basis == 5:
        file.number("the unit of MEY")
        while file.numbers(4, "a fleet's cost and price")[0] > END_OF_LIST:
            pass
    if benchmarks == 0 or basis == 0:
        file.notice("no MSY is asked for here; we find it as the greatest yield.", line)
        return "maximum"
    fix = "Option 2 finds MSY itself."
    if basis == 5:
        file.refuse("maximum economic yield (MSY option 5)", line, fix)
    elif basis == 4:
        file.refuse("the last year's F in place of Fmsy (MSY option 4)", line, fix)
    elif basis == 3 and benchmarks == 2:
        file.refuse("F0.1 in place of Fmsy", line, fix)
    return {1: "spr-target", 3: "biomass-target"}.get(basis, "maximum")


def _years(pair: tuple[float, ...], layout: Layout) -> list[int]:
    """Years up to 0 count back from the last, and stay so; -999 is the first year."""
    first, last = layout.first_year, layout.last_year
    return [
        first
        if year == -999
        else int(max(year, first - last) if year <= 0 else min(max(year, first), last))
        for year in pair
    ]


def _read_forecast_years(file: Cursor, layout: Layout) -> list[int]:
    """The years that give the forecast's relative F."""
    if file.number("the forecast's years") != _LISTED_YEARS:
        years = file.numbers(5, "the forecast's years")
        file.number("the switch for forecast selectivity")
        return _years(years[1:3], layout)
    found = [0, 0]
    while (row := file.numbers(4, "a range of forecast years"))[0] != END_OF_LIST and row[0] <= 12:
        if row[0] == _RELATIVE_F_FACTOR:
            found = _years((row[2], 0 if row[3] == -999 else row[3]), layout)
    return found


def _skip_control_rule(file: Cursor) -> None:
    file.numbers(2, "the control rule")
    if file.number("the control rule's cutoff") < 0:
        file.number("the control rule's protection level")
    if file.number("the control rule's buffer") < 0:
        while file.numbers(2, "a year's buffer")[0] >= 0:
            pass


def _read_relative_f(file: Cursor, layout: Layout) -> dict[str, float]:
    shares = {fleet.name: 0.0 for fleet in layout.fleets if fleet.kind == FISHERY}
    for row in file.rows(3, "a fleet's relative F"):
        shares[layout.fleet(file, row.values[1], row.line).name] = row.values[2]
    return shares


def _skip_caps_and_catches(file: Cursor) -> None:
    file.rows(2, "a fleet's largest catch")
    file.rows(2, "an area's largest catch")
    groups = max((row.values[1] for row in file.rows(2, "a fleet's allocation group")), default=0)
    if groups >= 1:
        file.rows(int(groups) + 1, "a year's allocation")
    basis = file.integer("the basis of forecast catches")
    file.rows(5 if basis == -1 else 4, "a forecast catch")
