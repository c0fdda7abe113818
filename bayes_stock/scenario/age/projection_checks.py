"""What can be wrong between [projection] and the rest of an age-structured scenario."""

from collections.abc import Iterator

from bayes_stock.scenario.age.projection import Forecast
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.schema import suggestion

_SPANS = ("relative_f", "selectivity", "mortality", "settlement", "movement")


def projection_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    plan, given = settings.projection, settings.recruitment.deviations
    estimated = [span for name in given.estimate if (span := getattr(given, name))]
    if plan.recruitment_autocorrelation is not None:
        place = "projection.recruitment_autocorrelation"
        if plan.resample_years:
            yield f"{place}: has no effect with resample_years; keep one"
        elif not estimated:
            yield f"{place}: this model estimates no recruitment deviations; remove the key"
    if plan.resample_years:
        years = range(plan.resample_years[0], plan.resample_years[1] + 1)
        if lacking := [y for y in years if not any(a <= y <= b for a, b in estimated)]:
            yield (
                f"projection.resample_years: {lacking[0]} has no estimated recruitment deviation; "
                "choose years that have one"
            )
    if plan.forecast:
        for key, fault in _forecast_faults(plan.forecast, settings, tables):
            yield f"projection.forecast.{key}: {fault}"


def _forecast_faults(
    forecast: Forecast, settings: AgeSettings, tables: Tables
) -> Iterator[tuple[str, str]]:
    first, last = map(int, tables["catch"].index[[0, -1]])
    seasons, fisheries = len(settings.model.seasons), list(tables["catch"])
    names = {
        "relative_f": forecast.relative_f or (),
        "fleet_caps": forecast.fleet_caps or (),
        "fixed": [entry.fleet for entry in forecast.fixed],
        "allocation": [name for group in forecast.allocation for name in group.fleets],
    }
    for key, given in names.items():
        for name in (name for name in given if name not in fisheries):
            yield key, f"'{name}' has no catch column; {suggestion(name, fisheries)}"
    if len(set(names["allocation"])) < len(names["allocation"]):
        yield "allocation", "a fleet is in two groups; keep it in one"
    for name in (name for name in forecast.area_caps or () if name not in settings.areas):
        yield "area_caps", f"no area is named '{name}'; use total_cap, or an area's name"
    for name, shares in (forecast.relative_f or {}).items():
        if isinstance(shares, tuple) and len(shares) != seasons:
            yield f"relative_f.{name}", f"give {seasons} values, one for each season"
    spans = {f"{key}_years": getattr(forecast, f"{key}_years") for key in _SPANS}
    spans["recruitment.years"] = forecast.recruitment and forecast.recruitment.years
    for key, span in spans.items():
        start, end = (year if year > 0 else last + year for year in span or (0, 0))
        if not first <= start <= end <= last:
            yield key, f"give [first, last] in rising order, within {first} to {last}"
    for entry in forecast.fixed:
        if entry.season > seasons:
            yield "fixed", f"there is no season {entry.season}; choose from 1 to {seasons}"
        if not all(last < year <= last + forecast.years for year in entry.years):
            yield "fixed", f"its years must lie from {last + 1} to {last + forecast.years}"
