"""The second part of the forecast file, as the keys of [projection.forecast]."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bayes_stock.errors import InputError
from bayes_stock.scenario.age.projection import Forecast
from bayes_stock.scenario.schema import validate
from bayes_stock.ss3.cursor import END_OF_LIST, Cursor, Findings
from bayes_stock.ss3.layout import Layout, area_name
from bayes_stock.ss3.lines import Document
from bayes_stock.ss3.places import plain
from bayes_stock.ss3.variation import Timeline
from bayes_stock.ss3.yearly import yearly_values

LISTED_YEARS = -12345
MEANS = {1: "mortality", 4: "settlement", 5: "movement", 10: "selectivity"}
RANGES = {11: "relative_f", 12: "recruitment"}  # whose years count whatever their method is
RULES = {1: ("catch", "f"), 2: ("f", "f"), 3: ("catch", "catch"), 4: ("f", "catch")}
CATCH_BASES = {2: "dead-weight", 3: "landed-weight", 5: "dead-numbers", 6: "landed-numbers"}
FIXED_BASES = {2: "dead-catch", 3: "landings"}


def years_of(pair: Sequence[float], layout: Layout) -> list[int]:
    """Years up to 0 count back from the last, and stay so; -999 is the first year."""
    first, last = layout.first_year, layout.last_year
    return [
        first
        if year == -999
        else (max(year, first - last) if year <= 0 else min(max(year, first), last))
        for year in map(int, pair)
    ]


def calendar_years(pair: list[int], layout: Layout) -> list[int]:
    return [year if year > 0 else layout.last_year + year for year in pair]


def read_spans(file: Cursor, layout: Layout) -> dict[str, list[int]]:
    """The years that the forecast takes means of, by what they are for."""
    if (first := file.number("the forecast's years")) != LISTED_YEARS:
        years = years_of([first, *file.numbers(5, "the forecast's years")], layout)
        found = {"relative_f": years[2:4], "recruitment": years[4:]}
        varies = file.number("the switch for forecast selectivity")
        return found if varies else found | {"selectivity": years[:2]}
    found = {name: [0, 0] for name in RANGES.values()}
    while (row := file.numbers(4, "a range of forecast years"))[0] != END_OF_LIST and row[0] <= 12:
        pair = years_of((row[2], 0 if row[3] == -999 else row[3]), layout)
        first, last = calendar_years(pair, layout)
        if name := (RANGES | (MEANS if row[1] == 1 else {})).get(int(row[0])):
            found[name] = pair if first <= last else [first, first]
    return found


def read_control_rule(file: Cursor, layout: Layout, years: int) -> Document:
    """A negative trigger stands for Bmsy, which is then what the limit is a share of."""
    method, trigger = file.numbers(2, "the control rule")
    limit, keys = file.number("the control rule's cutoff"), Document()
    if limit < 0 and (closure := file.number("the control rule's protection level")) > 0:
        keys["closure"] = closure
    buffers = [file.number("the control rule's buffer")]
    if buffers[0] < 0:
        buffers = [0.0] * years
        while (row := file.numbers(2, "a year's buffer"))[0] >= 0:
            start = min(max(int(row[0]) - layout.last_year - 1, 0), years - 1)
            buffers[start:] = [row[1]] * (years - start)
    if trigger < 0:
        trigger, keys["shares_of"] = 1.0, "bmsy"
    if method not in RULES:
        return keys
    ramp_on, buffer_on = RULES[int(method)]
    keys |= {"ramp_on": ramp_on, "trigger": trigger, "limit": abs(limit)}
    return keys | {"buffer": buffers, "buffer_on": buffer_on}


def read_quotas(file: Cursor, layout: Layout, years: int, basis: float) -> Document:
    """The caps, the allocation and the fixed catches. `basis` is that of the first two."""
    names = {
        at: fleet.name for at, fleet in enumerate(layout.fleets, 1) if fleet in layout.fisheries
    }

    def listed(what: str) -> dict[int, float]:
        rows = {int(row.values[0]): row.values[1] for row in file.rows(2, what)}
        return {number: value for number, value in rows.items() if value > 0}

    keys: Document = {"catch_basis": CATCH_BASES.get(int(basis), f"code {basis:g}")}
    if caps := {
        names[at]: cap for at, cap in listed("a fleet's largest catch").items() if at in names
    }:
        keys["fleet_caps"] = caps
    caps_by_area = {
        at: cap for at, cap in listed("an area's largest catch").items() if 0 < at <= layout.areas
    }
    if caps_by_area and layout.areas == 1:
        keys["total_cap"] = caps_by_area[1]
    elif caps_by_area:
        keys["area_caps"] = {area_name(at): cap for at, cap in caps_by_area.items()}
    groups = listed("a fleet's allocation group")
    if (count := int(max(groups.values(), default=0))) >= 1:
        shares = [[0.0] * count] * years
        for row in file.rows(count + 1, "a year's allocation"):
            start = min(max(int(row.values[0]) - layout.last_year - 1, 0), years)
            shares[start:] = [list(row.values[1:])] * (years - start)
        members = ([names[at] for at in names if groups.get(at) == g + 1] for g in range(count))
        keys["allocation"] = [
            {"fleets": fleets, "shares": [own[group] for own in shares]}
            for group, fleets in enumerate(members)
        ]
    return keys | {"fixed": _read_fixed(file, layout, years, names)}


def _read_fixed(file: Cursor, layout: Layout, years: int, names: dict[int, str]) -> list[Document]:
    """As in SS3, the last row for a year wins, and rows outside the forecast are not used."""
    basis, given = file.integer("the basis of forecast catches"), {}
    for row in file.rows(5 if basis == -1 else 4, "a forecast catch"):
        year, season, fleet = map(int, row.values[:3])
        if 0 < year - layout.last_year <= years and fleet in names and 0 < season <= layout.seasons:
            given[fleet, season, year] = row.values[3], int(row.values[4]) if basis == -1 else basis
    series: dict[tuple[str, int, str], dict[int, float]] = defaultdict(dict)
    for (fleet, season, year), (value, code) in sorted(given.items()):
        if value > -1:
            of = "f" if code > 3 or not value else FIXED_BASES.get(code, f"code {code}")
            series[names[fleet], season, of][year] = value
    return [
        {"fleet": fleet, **({"season": season} if layout.seasons > 1 else {}), "of": of}
        | {"years": list(values), "values": list(values.values())}
        for (fleet, season, of), values in series.items()
    ]


def forecast_regime(findings: Findings, timeline: Timeline, recruitment: Document) -> list[Any]:
    """By forecast year, the log offset of plain regimes; "last" where the last year's goes on."""
    if recruitment["curve"] == "survival":
        return []
    line, last = timeline.blocked.get("recruitment.regime"), timeline.last_year
    years = range(last, timeline.last_forecast_year + 1)
    found: list[Any] = ["last"]
    if line and line.variation:
        values = yearly_values(replace(timeline, last_year=years[-1]), line)[-len(years) :]
        spans = list(enumerate((span for span, _ in line.variation.blocks), start=1))
        owners = [max((n for n, (a, b) in spans if a <= y <= b), default=0) for y in years]
        found = ["last" if n == owners[0] else v for n, v in zip(owners, values, strict=True)][1:]
    if not any(regime["years"][1] == last for regime in recruitment.get("regimes", ())):
        found = [0.0 if value == "last" else value for value in found]
    elif "last" in found:
        findings.notice_at(
            "recruitment",
            "the last year's recruitment regime continues in the strategy ss3-forecast, as in SS3, "
            "but not in the other strategies. To give them the recruitment of that regime, run "
            "`import-ss3` and set `projection.resample_years` to its years.",
        )
    return found if any(found) else []


def if_usable(file: Cursor, layout: Layout, plan: Document) -> Document | None:
    """A forecast that makes no sense is left out, with a notice, since the fit does not need it."""
    spans = [span for key, span in plan.items() if key.endswith("_years")]
    spans += [years] if (years := plan.get("recruitment", {}).get("years")) else []
    faults = [
        f"the years {first} and {last} are not in rising order"
        for first, last in (calendar_years(span, layout) for span in spans)
        if first > last
    ]
    try:
        validate(Forecast, plain(plan), "projection.forecast")
    except InputError as error:
        faults += error.faults
    if faults:
        file.notice(
            "the strategy ss3-forecast is left out until this error is corrected: "
            f"{faults[0].rstrip('.')}."
        )
    return None if faults else plan
