"""The settings of `catch-limits`, checked against the catch."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, Field

from bayes_stock.advice.orcs import Orcs
from bayes_stock.advice.outside_limits import OUTSIDE, GivenLimit, Tier5
from bayes_stock.scenario.analysis import (
    Analysis,
    AnalysisSettings,
    Changes,
    Given,
    open_analysis,
    refuse,
    with_notices,
)
from bayes_stock.scenario.schema import Section, Several, Word, suggestion
from bayes_stock.tables import read_fishery_data
from bayes_stock.tables.wording import find_name

type Method = Literal["max", "mean", "percentile", "cc1", "cc2", "cc3", "cc4", "cc5", "orcs"]
# NumPy's names for types 1 to 9 of Hyndman and Fan (1996).
type Definition = Literal[
    "inverted-cdf",
    "averaged-inverted-cdf",
    "closest-observation",
    "interpolated-inverted-cdf",
    "hazen",
    "weibull",
    "linear",
    "median-unbiased",
    "normal-unbiased",
]

HISTORICAL = ("max", "mean", "percentile")
CONSTANT_CATCH = {"cc1": 1.0, "cc2": 0.9, "cc3": 0.8, "cc4": 0.7, "cc5": 0.6}
SUM_OF_SPECIES, TOTAL_CATCH = "sum of species", "total catch"
SUM_OF_CATCH_ONLY = "sum of catch-only species"
LEAST_REFERENCE_YEARS, LEAST_ORCS_YEARS = 3, 10


def _in_percent(value: float) -> float:
    if not 1 <= value <= 100:
        raise ValueError(f"give it in percent, from 1 to 100, such as 90; not {value:g}")
    return value


Percentile = Annotated[float, AfterValidator(_in_percent)]
Fraction = Annotated[float, Field(gt=0, le=1)]
Count = Annotated[int, Field(ge=1)]


class Rules(Section):
    """How limits follow from one catch series."""

    reference_years: tuple[int, int] | None = None
    percentile: Percentile = 90
    recent_years: Count = 5
    abc_fraction: Fraction = 0.75


class Limits(Rules):
    by: Word[Literal["species", "total"]] = "species"
    methods: Annotated[Several[Word[Method]], Field(min_length=1)] | None = None
    percentile_definition: Word[Definition] = "linear"
    last_year: int | None = None


class Species(Rules):
    """Only the rules that a species states replace those of [limits]."""

    method: Word[Literal[Method, "tier5", "given"]] | None = None
    orcs: Orcs | None = None
    tier5: Tier5 | None = None
    given: GivenLimit | None = None


class CatchLimitSettings(AnalysisSettings):
    type: Word[Literal["catch-limits"]] = "catch-limits"
    name: str = "Catch limits"
    catch_unit: str = "t"
    limits: Limits = Field(default_factory=Limits)
    orcs: Orcs | None = None
    species: dict[str, Species] = Field(default_factory=dict)


type CatchLimitAnalysis = Analysis[CatchLimitSettings]


def read_catch_limits(given: Given, changes: Changes = None) -> CatchLimitAnalysis:
    settings, sources, origin = open_analysis(given, changes, CatchLimitSettings, {"catch": True})
    tables, guesses = read_fishery_data(sources["catch"])
    catch = tables["catch"]
    refuse(origin, list(_name_faults(settings, catch)))
    filled = _with_defaults(settings, catch)
    refuse(origin, list(_series_faults(filled, catch, settings)))
    return Analysis(filled, tables, with_notices(origin, [*guesses, *_notices(filled, catch)]))


def stocks(
    settings: CatchLimitSettings, catch: pd.DataFrame
) -> dict[str, tuple[pd.Series, Species]]:
    """Each series that gets limits, up to the last year, with its rules."""
    catch = catch.loc[: settings.limits.last_year]
    found = {name: (catch[name], rules) for name, rules in settings.species.items()}
    if len(found) != 1:
        common = {key: getattr(settings.limits, key) for key in Rules.model_fields}
        found[TOTAL_CATCH] = (catch.sum(axis="columns"), Species(**common, orcs=settings.orcs))
    return found


def methods_of(settings: CatchLimitSettings, rules: Species) -> list[str]:
    """The methods asked for, with ORCS only where the stock is scored; then its outside limits."""
    asked = [name for name in settings.limits.methods or () if name != "orcs" or rules.orcs]
    return asked + [name for name in OUTSIDE if getattr(rules, name)]


def _name_faults(settings: CatchLimitSettings, catch: pd.DataFrame) -> Iterator[str]:
    columns, limits = list(catch.columns), settings.limits
    if limits.last_year is not None and limits.last_year not in catch.index:
        yield (
            f"limits.last_year: {limits.last_year} is outside the catch years; choose a year from "
            f"{catch.index[0]} to {catch.index[-1]}"
        )
    if limits.by == "total":
        if settings.species:
            yield 'species: limits.by = "total" sets no limits by species; remove one of them'
        return
    matches = [find_name(name, columns) for name in settings.species]
    for name, match in zip(settings.species, matches, strict=True):
        if match is None:
            yield f"species.{name}: the catch has no such column; {suggestion(name, columns)}"
        elif matches.count(match) > 1:
            yield f"species.{name}: '{match}' has two tables; merge them"
    of_complex = {SUM_OF_SPECIES, SUM_OF_CATCH_ONLY, TOTAL_CATCH}
    for name in of_complex & set(columns) if len(columns) > 1 else ():
        yield f"data.catch: '{name}' names the rows of the complex; rename that column"
    if len(columns) == 1 and settings.orcs and any(s.orcs for s in settings.species.values()):
        yield "orcs: the only stock is scored twice; keep one of the tables"


def _with_defaults(settings: CatchLimitSettings, catch: pd.DataFrame) -> CatchLimitSettings:
    limits = settings.limits
    last = limits.last_year or int(catch.index[-1])
    scored = settings.orcs or any(rules.orcs for rules in settings.species.values())
    every = [*HISTORICAL, *CONSTANT_CATCH, *(["orcs"] if scored else [])]
    filled: dict[str, Any] = {
        "last_year": last,
        "reference_years": limits.reference_years or (int(catch.index[0]), last),
        "methods": tuple(dict.fromkeys(limits.methods or every)),
    }
    limits = limits.model_copy(update=filled)
    common = {key: getattr(limits, key) for key in Rules.model_fields}
    orcs = settings.orcs
    if limits.by == "species" and catch.shape[1] == 1:
        common["orcs"], orcs = orcs, None
    stated = {
        find_name(name, list(catch.columns)): {
            key: getattr(own, key) for key in own.model_fields_set
        }
        for name, own in settings.species.items()
    }
    species = {
        name: Species(**common | stated.get(name, {}))
        for name in (catch.columns if limits.by == "species" else ())
    }
    return settings.model_copy(update={"limits": limits, "species": species, "orcs": orcs})


def _series_faults(
    settings: CatchLimitSettings, catch: pd.DataFrame, as_given: CatchLimitSettings
) -> Iterator[str]:
    listed, all_stocks = settings.limits.methods or (), stocks(settings, catch)
    scored = any(rules.orcs for _, rules in all_stocks.values())
    if "orcs" in listed and not scored:
        yield 'limits.methods: "orcs" needs scores; add them in [orcs], or to a species'
    if scored and "orcs" not in listed:
        yield 'limits.methods: there are ORCS scores, so add "orcs", or remove the scores'
    for name, (series, rules) in all_stocks.items():
        own = [s for key, s in as_given.species.items() if find_name(key, [name])]
        for key, fault in _too_short(series, rules, methods_of(settings, rules), settings.limits):
            place = f"species.{name}" if own and key in own[0].model_fields_set else "limits"
            yield f"{place}.{key}: {fault}"
        if rules.method and rules.method not in methods_of(settings, rules):
            needs = "scores in its `orcs`" if rules.method == "orcs" else "to be in limits.methods"
            needs = f"a table `{rules.method}`" if rules.method in OUTSIDE else needs
            yield f'species.{name}.method: "{rules.method}" needs {needs}'
        for key in OUTSIDE if rules.method is None else ():
            if getattr(rules, key):
                yield f'species.{name}.{key}: to use this limit, add method = "{key}"'
    unchosen = [name for name, rules in settings.species.items() if rules.method is None]
    if 0 < len(unchosen) < len(settings.species):
        yield (
            "species: the chosen limits can be summed only if every species has a `method`; "
            f"add one to {', '.join(unchosen)}"
        )


def _too_short(
    series: pd.Series, rules: Species, methods: list[str], limits: Limits
) -> Iterator[tuple[str, str]]:
    assert rules.reference_years is not None
    (first, last), years = rules.reference_years, series.index
    held = f"the catch covers {years[0]}-{years[-1]}"
    count = last - first + 1
    if set(methods) & set(HISTORICAL):
        rank = rules.percentile / 100 * (count + 1)
        if first > last:
            yield "reference_years", "give [first, last], in rising order"
        elif first < years[0] or last > years[-1]:
            yield (
                "reference_years",
                f"years of {first}-{last} are missing: {held}; choose within it",
            )
        elif count < LEAST_REFERENCE_YEARS:
            least = LEAST_REFERENCE_YEARS
            yield "reference_years", f"{first}-{last} is too short; give {least} years or more"
        elif "percentile" in methods and limits.percentile_definition == "weibull" and (
            not 1 <= round(rank, 9) <= count
        ):  # fmt: skip
            yield "percentile", (
                f"{count} years are too short a series to have observation {rank:g}; lengthen "
                "reference_years, or choose another percentile_definition"
            )  # fmt: skip
    if set(methods) & set(CONSTANT_CATCH) and len(years) < rules.recent_years:
        yield "recent_years", (
            f"the series is too short: cc1 to cc5 need {rules.recent_years} years, and {held}; "
            "add years, or leave them out of limits.methods"
        )  # fmt: skip
    if "orcs" in methods and len(years) < LEAST_ORCS_YEARS:
        yield "methods", (
            f"the series is too short: ORCS needs {LEAST_ORCS_YEARS} years, and {held}; add years"
        )  # fmt: skip


def _notices(settings: CatchLimitSettings, catch: pd.DataFrame) -> Iterator[str]:
    if settings.limits.by == "total" and catch.shape[1] > 1:
        yield f"The {catch.shape[1]} catch columns are summed: {', '.join(catch.columns)}."
    if settings.limits.last_year != catch.index[-1]:
        yield f"limits.last_year leaves out the catch after {settings.limits.last_year}."
    for name, (_, rules) in stocks(settings, catch).items():
        scores = rules.orcs.scores if rules.orcs else None
        if scores and len(scores.known) < 12:
            yield (
                f"The ORCS status of '{name}' is based on only {len(scores.known)} of the 12 "
                "attributes."
            )
        if scores and scores.behavior == 1:
            yield f"'{name}' scores 1 for behavior, where the published table has only 2 and 3."
