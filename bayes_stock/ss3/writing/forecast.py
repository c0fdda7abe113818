"""The forecast file: the reference points, and the forecast itself."""

from collections.abc import Iterator

import numpy as np

from bayes_stock.scenario.age.projection import Forecast
from bayes_stock.ss3.forecast import ANCHORS, MAXIMISED, WITH_F01
from bayes_stock.ss3.forecast_plan import (
    CATCH_BASES,
    FIXED_BASES,
    LISTED_YEARS,
    MEANS,
    RANGES,
    RULES,
)
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.rows import Row
from bayes_stock.ss3.writing.text import Text, code_of

_MSY = {"spr-target": 1, "maximum": 2, "biomass-target": 3, "f0.1": 3, "given-f": 4}
_FISHING = {"spr-target": 1, "msy": 2, "biomass-target": 3, "f0.1": 3, "recent": 4, "given-f": 5}
_ECONOMIC, _PROFIT, _GIVEN_F = 5, 4, 99
_NO_RAMP = (0.002, 0.001)  # a trigger and a limit that no stock reaches


def with_f01(outline: Outline) -> bool:
    """Whether F0.1 takes the place of the biomass target, as SS3 has only one of the two."""
    settings, plan = outline.settings, outline.forecast
    used = {settings.reference_points.msy, plan.fishing if plan else None}
    if {"f0.1", "biomass-target"} <= used:
        problem = (
            "SS3 calculates either F0.1 or the biomass target, but not both. Use the same one here "
            "as in reference_points.msy."
        )
        outline.refuse("projection.forecast.fishing", problem)
    reported = map(str, (settings.basis.fishing_intensity, settings.basis.relative_f))
    return "f0.1" in used or ("F0.1" in reported and "biomass-target" not in used)


def write_forecast(outline: Outline) -> Text:
    text, points, plan = (
        Text("Reference points and forecast"),
        outline.settings.reference_points,
        outline.forecast,
    )
    if points.given_f not in (None, 1):
        outline.refuse(
            "reference_points.given_f",
            "SS3 allows only a given F of 1. Set this key to 1, or choose another "
            "reference_points.msy.",
        )
    economic = points.msy == "maximum" and (points.maximise != "catch" or points.held_fleets)
    if economic and points.relative_f:  # SS3 stops with a fatal error
        problem = (
            "SS3 cannot combine listed shares of F with maximise or held_fleets. Use "
            "relative_f_years in their place."
        )
        outline.refuse("reference_points.relative_f", problem)
    text.add("benchmarks; 2 has F0.1", WITH_F01 if with_f01(outline) else 1)
    text.add(f"basis of MSY: {points.msy}", _ECONOMIC if economic else _MSY[points.msy])
    if economic:
        unit = _PROFIT if points.maximise == "profit" else code_of(points.maximise, MAXIMISED)
        text.add(f"what is maximised: {points.maximise}", unit)
        costs, prices = points.costs or {}, points.prices or {}
        rows = [
            (
                outline.number(n),
                costs.get(n, 0),
                prices.get(n, unit != _PROFIT),
                n not in points.held_fleets,
            )
            for n in (fleet.name for fleet in outline.fisheries)
        ]
        text.rows("fleet, cost, price, whether its F changes", rows, 4)
    text.add("SPR target", points.spr_target)
    text.add("biomass target", points.biomass_target)
    text.add(
        "years of biology, selectivity, relative F, settlement and the stock-recruit curve",
        *(*points.biology_years, *points.selectivity_years, *(points.relative_f_years or (0, 0))),
        *(*points.settlement_years, 0, 0),
    )
    if (
        points.relative_f
        and plan
        and _shares(outline, plan.relative_f) != _shares(outline, points.relative_f)
    ):
        problem = (
            "SS3 takes listed shares of F from its forecast. Give projection.forecast.relative_f "
            "the same shares."
        )
        outline.refuse("reference_points.relative_f", problem)
    text.add("relative F: 1 of those years, 2 as in the forecast", 2 if points.relative_f else 1)
    text.add("forecast; -1 for none", _FISHING[plan.fishing] if plan else -1)
    # SS3 stops reading if there is no forecast, but other programs expect the rest.
    _write_plan(text, outline, plan or Forecast(years=1, fishing="recent"))
    return text


def _shares(outline: Outline, shares: dict | None) -> list[Row]:
    """Rows of a season, a fleet and its relative F."""
    even = np.ones(outline.seasons)
    return [
        [season, outline.number(fleet.name), share]
        for fleet in outline.fisheries
        for season, share in enumerate(even * (shares or {}).get(fleet.name, 0.0), start=1)
        if share
    ]


def _write_plan(text: Text, outline: Outline, plan: Forecast) -> None:
    late, level = outline.settings.recruitment.deviations, plan.recruitment
    if late.late and late.late_level != level and outline.settings.recruitment.curve != "survival":
        outline.refuse(
            "recruitment.deviations.late_level",
            "SS3 has one level of recruitment for both the late years and the forecast. Give this "
            "key and projection.forecast.recruitment the same value.",
        )
    text.add("years", plan.years)
    text.add("given F", plan.given_f if plan.given_f is not None else 1)
    spans = {name: getattr(plan, f"{name}_years", None) for name in (MEANS | RANGES).values()}
    spans["recruitment"] = level and level.years
    rows = [
        (code, 1, *(spans[name] or (0, 0)))
        for code, name in (MEANS | RANGES).items()
        if spans[name] or code in RANGES
    ]
    text.add("the years of means are listed", LISTED_YEARS)
    text.rows("factor, method, first year, last year", rows, 4)
    _write_rule(text, outline, plan)
    text.add("loops", 3)
    text.add("first loop with deviations of recruitment", 1 if plan.catch_follows_deviations else 3)
    text.add("level of recruitment", {"curve": 1, "r0": 2, "mean": 4}[level.about] if level else 0)
    text.add("its multiplier", level.multiplier if level else 1)
    anchor = code_of(plan.shares_of, ANCHORS) if plan.shares_of in ANCHORS.values() else 2
    text.add(f"the rule's shares are of {plan.shares_of}", anchor)
    text.add("first year of caps", plan.caps_from or outline.years.stop)
    text.add("implementation error", plan.implementation_sd)
    for what in ("output for the rebuilder", "its first year", "its year of age structure"):
        text.add(what, 0)
    text.add("relative F: 1 of the years above, 2 as listed", 2 if plan.relative_f else 1)
    text.add(f"basis of caps: {plan.catch_basis}", code_of(plan.catch_basis, CATCH_BASES))
    if plan.relative_f:
        text.rows("season, fleet, relative F", _shares(outline, plan.relative_f), 3)
    _write_quotas(text, outline, plan)
    text.add("each fixed catch has its own basis", -1)
    text.rows("year, season, fleet, catch or F, basis", _fixed(outline, plan), 5)
    text.add("", 999)


def _write_rule(text: Text, outline: Outline, plan: Forecast) -> None:
    ruled = plan.ramp_on or set(plan.buffer) != {1}
    text.add("control rule", code_of((plan.ramp_on or "f", plan.buffer_on), RULES) if ruled else 0)
    trigger, limit = (plan.trigger, plan.limit or 0.0) if plan.ramp_on else _NO_RAMP
    text.add("its trigger", trigger)
    text.add(
        "its limit; negative if a closure follows", -max(limit, 1e-9) if plan.closure else limit
    )
    if plan.closure:
        text.add("its closure", plan.closure)
    yearly = len(set(plan.buffer)) > 1
    text.add("its buffer; negative if listed by year", -1 if yearly else plan.buffer[0])
    if yearly:
        text.rows("year, buffer", enumerate(plan.buffer[: plan.years], outline.years.stop), 2)


def _write_quotas(text: Text, outline: Outline, plan: Forecast) -> None:
    caps = [(outline.number(name), cap) for name, cap in (plan.fleet_caps or {}).items()]
    text.rows("fleet, largest catch", caps, 2)
    caps = [(outline.area(name), cap) for name, cap in (plan.area_caps or {}).items()]
    if plan.total_cap is not None and (caps or len(outline.settings.areas) > 1):
        outline.refuse(
            "projection.forecast.total_cap",
            "SS3 has a cap for each area, but none for their total. Use only area_caps.",
        )
    text.rows("area, largest catch", caps if plan.total_cap is None else [(1, plan.total_cap)], 2)
    groups = [
        (outline.number(n), i) for i, own in enumerate(plan.allocation, 1) for n in own.fleets
    ]
    text.rows("fleet, group of allocation", groups, 2)
    if groups:
        rows = [
            (
                outline.years.stop + i,
                *(own.shares[min(i, len(own.shares) - 1)] for own in plan.allocation),
            )
            for i in range(plan.years)
        ]
        text.rows("year, share of each group", rows, len(plan.allocation) + 1)


def _fixed(outline: Outline, plan: Forecast) -> Iterator[Row]:
    for own in plan.fixed:
        basis = _GIVEN_F if own.of == "f" else code_of(own.of, FIXED_BASES)
        for year, value in zip(own.years, own.values, strict=True):
            yield [year, own.season, outline.number(own.fleet), value, basis]
