"""The forecast file: the reference points, and the forecast itself."""

from dataclasses import dataclass, replace

from bayes_stock.scenario.age.limits import MAX_YEARS
from bayes_stock.scenario.age.seasons import season_of
from bayes_stock.ss3.cursor import END_OF_LIST, Cursor
from bayes_stock.ss3.forecast_plan import (
    calendar_years,
    if_usable,
    read_control_rule,
    read_quotas,
    read_spans,
    years_of,
)
from bayes_stock.ss3.layout import Layout
from bayes_stock.ss3.lines import Document

_OTHER_F = {4: "recent", 5: "given-f"}
ANCHORS = {1: "b0", 3: "bmsy"}
_AT_START = 1e-4  # years
WITH_F01, _WITH_LIMIT = 2, 3  # as the switch for benchmarks
_AT_BENCHMARKS = (1, 2, 3)  # the kinds of forecast that fish at a reference point
MAXIMISED = {1: "catch-with-bycatch", 2: "catch", 3: "landings"}


@dataclass(frozen=True)
class Forecast:
    """SS3 estimates the late deviations as part of the forecast, so they need `years` above 0."""

    reference_points: Document
    years: int = 1
    late_level: Document | None = None  # of recruitment after the main deviations, if off the curve
    late_place: str = ""
    implementation_sd: float = 0.0
    plan: Document | None = None  # the keys of [projection.forecast], but for its deviations
    deviating: bool = True  # whether the forecast's own deviations act on it
    with_f01: bool = False  # whether F0.1 takes the place of the biomass target


def read_forecast(file: Cursor, layout: Layout) -> Forecast:
    file.mark("reference_points")
    benchmarks = file.integer("the switch for benchmarks", 0, 3)
    basis, basis_line = file.integer("the basis of MSY", 0, 5), file.line
    economics = _read_economics(file, layout) if basis == 5 else {}
    points: Document = {}
    faulty: dict[str, tuple[str, int]] = {}
    for key, what in (("spr_target", "the SPR target"), ("biomass_target", "the biomass target")):
        value = file.number(what)
        if 0 < value < 1:
            points[key] = value
        else:
            faulty[key.replace("_", "-")] = f"{what} of {value:g}", file.line
    if benchmarks == _WITH_LIMIT:
        file.number("the biomass limit")
    falling = []
    # SS3 reads a fifth pair, for the stock-recruit parameters, but takes their latest values.
    for key in ("biology_years", "selectivity_years", "relative_f_years", "settlement_years", ""):
        pair = years_of([file.integer("a benchmark year") for _ in range(2)], layout)
        first, last = calendar_years(pair, layout)
        if key and first <= last:
            points[key] = (
                [0, 0] if first == layout.last_year and key != "relative_f_years" else pair
            )
        elif key:
            falling.append((f"{first} and {last}", file.line))
    as_in_forecast = file.integer("the basis of relative F") == 2
    kind = file.integer("the kind of forecast")
    if not benchmarks and kind in _AT_BENCHMARKS:
        file.notice("this forecast needs the benchmarks, so they are turned on, as in SS3.")
        benchmarks = 1
    points |= _msy_keys(file, basis, basis_line, benchmarks, economics)
    for name, (target, line) in faulty.items():
        if points["msy"] == name:
            file.fault(
                f"{target} is used as the proxy for MSY. Give it a value between 0 and 1.", line
            )
        else:
            file.notice(f"{target} is not between 0 and 1, so the default is used.", line)
    for years, line in falling if benchmarks else ():
        file.fault(
            f"the benchmark years {years} are not in rising order. Put the earlier year first.",
            line,
        )
    if kind <= 0:
        if as_in_forecast:
            file.fault(
                "the benchmarks are to use the relative F of the forecast, but the forecast is "
                "turned off. Turn it on, or set the basis of relative F to 1."
            )
        plan = {"years": 1, "fishing": "recent"} if kind == 0 else None
        return Forecast(points, years=int(kind == 0), plan=plan, with_f01=benchmarks == WITH_F01)
    targets = {
        1: "spr-target",
        2: "msy",
        3: "f0.1" if benchmarks == WITH_F01 else "biomass-target",
    }
    forecast = _read_settings(file, layout, (targets | _OTHER_F).get(kind, f"code {kind}"))
    if as_in_forecast:
        points.pop("relative_f_years", None)
        points |= forecast.reference_points
    return replace(forecast, reference_points=points, with_f01=benchmarks == WITH_F01)


def _read_settings(file: Cursor, layout: Layout, fishing: str) -> Forecast:
    """Its `reference_points` hold the forecast's relative F."""
    if not (years := file.integer("the number of forecast years", 0, MAX_YEARS)):
        file.notice(
            "SS3 3.30.25 stops at a forecast of 0 years. We use a forecast of 1 year instead."
        )
        years = 1
    f, spans = file.number("the F of the forecast"), read_spans(file, layout)
    rule = read_control_rule(file, layout, years)
    loops, first_deviating = file.numbers(2, "the forecast loops")
    option, multiplier = int(file.number("forecast recruitment")), file.number("its multiplier")
    mean = {"about": "mean", "years": calendar_years(spans.pop("recruitment"), layout)}
    level = {
        1: {"about": "curve", "multiplier": multiplier} if multiplier != 1 else None,
        2: {"about": "r0", "multiplier": multiplier},
        3: mean,
        4: mean | {"multiplier": multiplier},
    }.get(option)
    place = file.place()
    what = "the settings for caps, implementation error and the rebuilder"
    anchor, caps_from, error = file.numbers(6, what)[:3]
    listed = file.integer("the basis of the forecast's relative F", 1, 2) == 2
    basis, f_years = file.number("the basis of forecast catch"), spans.pop("relative_f")
    shares = (
        {"relative_f": _read_relative_f(file, layout)} if listed else {"relative_f_years": f_years}
    )
    quotas = read_quotas(file, layout, years, basis)
    file.finish()

    plan: Document = {"years": years, "fishing": fishing, **shares}
    plan |= {f"{name}_years": span for name, span in spans.items()}
    plan |= {"given_f": f} if fishing == "given-f" else {}
    plan |= {"recruitment": level} if level else {}
    if loops > 1:  # the first loop only fishes at the forecast's F
        plan |= {"shares_of": ANCHORS.get(int(anchor), "benchmark-b0")} | rule | quotas
        if quotas.keys() - {"catch_basis", "fixed"}:
            plan["caps_from"] = int(caps_from)
    if loops > 2:
        plan["implementation_sd"] = max(error, 0.0)
    # SS3 holds deviations back from its early loops only if spawning is at the start of a season.
    at_start = season_of(layout.months, layout.spawning_month)[1] < _AT_START
    plan["catch_follows_deviations"] = not (at_start and loops > 2 and first_deviating > 2)
    deviating = not at_start or first_deviating <= loops
    usable = if_usable(file, layout, plan)
    return Forecast(shares, years, level, place, max(error, 0.0), usable, deviating)


def _msy_keys(
    file: Cursor, basis: int, line: int, benchmarks: int, economics: Document
) -> Document:
    if benchmarks == 0:
        file.notice(
            "the benchmarks are turned off here. We still calculate MSY, as the greatest "
            "equilibrium yield.",
            line,
        )
        return {"msy": "maximum"}
    if basis == 0:
        file.notice(
            "with MSY option 0, SS3 uses the F of the SPR target as Fmsy. We do the same.", line
        )
    if basis == 4:
        file.notice(
            "with MSY option 4, SS3 defines Fmsy as the F at which the fleets' apical Fs add up to "
            "1, and not as the last year's F. We do the same. To use another F, run `import-ss3` "
            "and set `reference_points.given_f`.",
            line,
        )
        return {"msy": "given-f", "given_f": 1.0}
    target = "f0.1" if benchmarks == WITH_F01 else "biomass-target"
    return {"msy": {0: "spr-target", 1: "spr-target", 3: target}.get(basis, "maximum")} | economics


def _read_economics(file: Cursor, layout: Layout) -> Document:
    """A negative fleet stands for that one and all after it which management steers."""
    maximise = MAXIMISED.get(file.integer("the unit of MEY"), "profit")
    given = {fleet.name: (0.0, 0.0, 1.0) for fleet in layout.fisheries}
    while (row := file.numbers(4, "a fleet's cost and price"))[0] > END_OF_LIST:
        number = int(row[0])
        for position, fleet in enumerate(layout.fleets, start=1):
            steered = not fleet.bycatch or fleet.bycatch[1] == 1
            if fleet.name in given and (
                position == number or (steered and 0 <= -number <= position)
            ):
                given[fleet.name] = row[1], row[2], row[3]
    keys = {"maximise": maximise, "held_fleets": [n for n, row in given.items() if row[2] != 1]}
    for position, key in enumerate(("costs", "prices") if maximise == "profit" else ()):
        keys[key] = {name: row[position] for name, row in given.items()}  # type: ignore[assignment]
    return keys


def _read_relative_f(file: Cursor, layout: Layout) -> Document:
    shares = {fleet.name: [0.0] * layout.seasons for fleet in layout.fisheries}
    for row in file.rows(3, "a fleet's relative F"):
        season = file.whole(row.values[0], "the season", 1, layout.seasons, row.line)
        name = layout.fleet(file, row.values[1], row.line).name
        if name in shares:
            shares[name][season - 1] = row.values[2]
        else:
            file.fault(
                f"{name} is not a fishery, so it has no relative F. Remove this line.", row.line
            )
    return {name: own if layout.seasons > 1 else own[0] for name, own in shares.items()}
