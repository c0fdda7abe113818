"""The sections on reference points and status, which draw on all four of SS3's files."""

from bayes_stock.ss3.cursor import Findings
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.forecast import Forecast
from bayes_stock.ss3.forecast_plan import calendar_years
from bayes_stock.ss3.lines import Document, varies_in_time
from bayes_stock.ss3.starter import Starter

PLAIN_INTENSITIES = {4: "1-SPR", 5: "SPR"}
DEPLETION_BASES = dict(
    enumerate(("B0", "Bmsy", "first B", "last B", "dynamic B0", "benchmark B0"), 1)
)


def reference_points(
    findings: Findings, starter: Starter, data: Data, forecast: Forecast, biology: Document
) -> Document:
    points, layout = dict(forecast.reference_points), data.layout
    given_weights = "weight_at_age" in data.tables
    if starter.first_year_curve:
        points["curve_biology"] = "first-year"
    earlier = set(points.get("biology_years", ())) - {0, layout.last_year}
    patterns = [biology, *biology.get("growth_pattern", ())]
    sizes = [own.get(key) for own in patterns for key in ("growth", "weight")]
    if earlier and not given_weights and varies_in_time(sizes):
        points["last_year_weights"] = True
        findings.notice_at(
            "reference_points",
            "in its reference points, SS3 weighs the catch with the last year's weight at length, "
            "whatever the benchmark years are. We do the same. To use the benchmark years, run "
            "`import-ss3` and remove `reference_points.last_year_weights`.",
        )
    if years := points.get("relative_f_years"):
        first, last = calendar_years(years, layout)
        fished = {year for (year, _, _), catch in data.catches.amounts.items() if catch > 0}
        if fished.isdisjoint(range(first, last + 1)):
            findings.notice_at(
                "reference_points",
                f"there is no catch in the years of relative F, {first}-{last}. SS3 then gives all "
                "F to its first fleet. We do not, so the reference points differ. To choose the "
                "fleets' shares, run `import-ss3` and set `reference_points.relative_f`.",
            )
    return points


def fishing_levels(points: Document, from_virgin: bool, with_f01: bool) -> dict[int, str]:
    """By its code, each F that fishing can be reported against."""
    share = points.get("biomass_target", 0.4)
    target = f"F at {share:.12g} {'B0' if from_virgin else 'benchmark B0'}"
    spr = f"F{100 * points.get('spr_target', 0.4):.10g}%"
    return {1: spr, 2: "Fmsy", 3: "F0.1" if with_f01 else target}


def status(starter: Starter, forecast: Forecast) -> Document:
    """The bases on which SS3 reports depletion, fishing intensity and F."""
    points = forecast.reference_points
    levels = fishing_levels(points, starter.target_from_virgin, forecast.with_f01)
    keys = {
        "fishing_intensity": (levels | PLAIN_INTENSITIES).get(starter.spr_basis),
        "relative_f": levels.get(starter.f_basis),
    }
    if (base := DEPLETION_BASES.get(starter.depletion_basis)) and starter.depletion_share > 0:
        keys["depletion"] = f"{starter.depletion_share:.12g} {base}".removeprefix("1 ")
    return {key: value for key, value in keys.items() if value}
