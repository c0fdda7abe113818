"""The defaults that depend on other settings or on the data, written into a document."""

import math
import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.scenario.age.biology import SexGrowth, SexMortality, SexWeight
from bayes_stock.scenario.age.observed_defaults import fill_observations, sexed_observations
from bayes_stock.scenario.age.pattern_defaults import fill_patterns
from bayes_stock.scenario.age.seasons import season_of
from bayes_stock.scenario.age.selectivity import fill_selectivity, sexed_selectivity
from bayes_stock.scenario.age.selectivity.curve import normal
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.age.tags import RELEASES, Tags
from bayes_stock.scenario.documents import Document, Tables
from bayes_stock.scenario.domains import parameter_keys

_BY_SEX = {"mortality": SexMortality, "growth": SexGrowth, "weight": SexWeight}
_IS_RATE = re.compile(r"mortality\.(male\.)?(rate|mature_rate|break_rates\.\d+)")
_UNFISHED_OVER_CATCH = 20


def with_defaults(settings: AgeSettings, tables: Tables, notices: list[str]) -> Document:
    """The settings with every default but log R0 and the starting values."""
    document = settings.as_document()
    _fill_model(document["model"], settings, tables)
    _fill_biology(document)
    fill_patterns(document, settings)
    if RELEASES in tables:
        document.setdefault("tags", Tags().as_document())
    document["fishing"].setdefault("max_f", 0.9 if settings.fishing.method == "pope" else 4.0)
    _fill_deviations(document["recruitment"]["deviations"], settings, tables["catch"].index)
    fill_observations(document, tables, notices)
    for fleet in document["fleet"]:
        _fill_initial_f(fleet)
        fill_selectivity(fleet, document["model"])
    if "relative_f" not in document["reference_points"]:
        document["reference_points"].setdefault("relative_f_years", [0, 0])
    return document


def by_sex(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    """The places that tell the sexes apart."""
    yield from (f"{name}.male" for name in _BY_SEX if getattr(settings, name).male is not None)
    for pattern in settings.growth_pattern or ():
        sexed = (name for name in _BY_SEX if getattr(getattr(pattern, name), "male", None))
        yield from (f"growth_pattern.{pattern.name}.{name}.male" for name in sexed)
    if settings.sex_change:
        yield "sex_change"
    yield from sexed_selectivity(settings)
    yield from sexed_observations(tables)


def _fill_model(model: Document, settings: AgeSettings, tables: Tables) -> None:
    model.setdefault("sexes", 2 if any(by_sex(settings, tables)) else 1)
    if model.setdefault("female_spawners_only", model["sexes"] == 2):
        model.setdefault("fraction_female", 0.5)
    spawning = season_of(model["seasons"], model["spawning_month"])

    def youngest(month: float) -> int:
        """Recruits settle in the year of their birth, if a season starts in time for them."""
        return int(season_of(model["seasons"], month)[0] < spawning[0] + (spawning[1] > 0))

    model.setdefault("settlement_age", youngest(model["settlement_month"]))
    for settlement in model["settlements"]:
        settlement.setdefault("age", youngest(settlement["month"]))


def _fill_biology(document: Document) -> None:
    mortality, growth = document["mortality"], document["growth"]
    ages = document["model"]["max_age"] + 1
    _replace_t0(growth)
    if document["model"]["sexes"] == 2:
        male_spread = growth.get("male", {})
        if "spread_young" in male_spread and "spread_old" not in growth:
            male_spread.setdefault("spread_old", {"same_as": "growth.male.spread_young"})
    growth.setdefault("spread_old", {"same_as": "growth.spread_young"})
    for name, kind in _BY_SEX.items() if document["model"]["sexes"] == 2 else ():
        keys = [key for key in parameter_keys(kind) if key in document[name]]
        links = {key: _same_as(f"{name}.{key}", document[name][key]) for key in keys}
        document[name]["male"] = links | document[name].get("male", {})
    if "male" in mortality and "at_age" in mortality:
        mortality["male"].setdefault("at_age", mortality["at_age"])
    for sex in (mortality, mortality.get("male", {})):
        if rates := sex.get("at_age"):
            sex["at_age"] = rates + rates[-1:] * (ages - len(rates))
    if document["fecundity"]["form"] == "per-weight":
        fecundity = document["fecundity"] = {"a": 1.0, "b": 0.0} | document["fecundity"]
        if (fecundity["a"], fecundity["b"]) == (1, 0):
            fecundity.setdefault("unit", document["catch_unit"])


def _same_as(path: str, given: object) -> Document | list[Document]:
    """A link to the parameter at a path, or to each of a list of them."""
    if isinstance(given, list):
        return [{"same_as": f"{path}.{i}"} for i in range(len(given))]
    return {"same_as": path}


def _replace_t0(growth: Document) -> None:
    """The model's curve passes through a length at the young age, so put t0 into that form."""
    female, male = dict(growth), growth.get("male", {})
    if "length_young" not in male and male.keys() & {"t0", "k", "length_old"}:
        sexes = {"growth": growth, "growth.male": male}
    else:
        sexes = {"growth": growth}
    for place, sex in sexes.items():
        curve = female | sex
        if "t0" not in curve:
            continue
        numbers = all(isinstance(curve[key], float) for key in ("length_old", "k"))
        if not numbers or "old_age" in curve or curve["curve"] != "von-bertalanffy":
            raise InputError(
                f"{place}.t0: needs a von Bertalanffy curve with no old_age, and numbers for "
                "length_old and k; give length_young in its place"
            )
        if curve["t0"] >= curve["young_age"]:
            raise InputError(f"{place}.t0: leaves no length at young_age; set young_age above t0")
        growing = max(curve["k"], 0) * (curve["young_age"] - curve["t0"])
        sex["length_young"] = -curve["length_old"] * math.expm1(-growing)
        sex.pop("t0", None)


def _fill_deviations(deviations: Document, settings: AgeSettings, years: pd.Index) -> None:
    first, last = int(years[0]), int(years[-1])
    early, late = deviations.get("early"), deviations.get("late")
    main = deviations.setdefault(
        "main", [early[1] + 1 if early else first, late[0] - 1 if late else last]
    )
    peel = settings.fitting.last_observed_year
    if main and peel is not None and peel < main[1] <= last:
        # As in Stock Synthesis, the years that a peel takes from the main period become late.
        if late and late[0] == main[1] + 1:
            late[0] = max(peel + 1, main[0])
        elif late is None:
            deviations["late"] = [max(peel + 1, main[0]), last]
        deviations["main"] = [main[0], peel] if main[0] <= peel else []
    elif main and main[1] < last:
        deviations.setdefault("late", [main[1] + 1, last])


def _fill_initial_f(fleet: Document) -> None:
    wide = {"dist": "uniform", "lower": 0, "upper": 1, "start": 0.02}
    if fleet["initial_catch"] > 0:
        fleet.setdefault("initial_f", wide)
    for season in fleet["initial_seasons"]:
        season.setdefault("f", wide)


def default_log_r0(settings: AgeSettings, tables: Tables, values: Mapping[str, float]) -> Document:
    """A wide prior around the recruitment of a stock that could easily have borne the catches."""
    ages, mortality = np.arange(settings.model.max_age + 1), settings.mortality
    rates = [value for path, value in values.items() if _IS_RATE.fullmatch(path)]
    at_age = np.broadcast_to(mortality.at_age or np.mean(rates), ages.shape)
    with np.errstate(all="ignore"):
        alive = np.exp(at_age - np.cumsum(at_age)) / np.where(
            ages == ages[-1], -np.expm1(-at_age), 1
        )
        old, young = values["growth.length_old"], max(values["growth.length_young"], 0)
        growing = np.maximum(ages - settings.growth.young_age, 0)
        length = old - (old - young) * np.exp(-values["growth.k"] * growing)
        biomass = alive * values["weight.a"] * length ** values["weight.b"]
        per_recruit = {
            "weight": biomass.sum(),
            "numbers": biomass.sum() ** 2 / (biomass**2 / alive).sum(),
        }
        units = {fleet.name: fleet.catch_unit for fleet in settings.fleet}
        catch = tables["catch"]
        recruits = catch.to_numpy() @ [1 / per_recruit[units[name]] for name in catch]
        centre = float(np.log(_UNFISHED_OVER_CATCH * np.max(recruits)))
    if not math.isfinite(centre):
        raise InputError("recruitment.log_R0: the catches give no default for this key; add it")
    return normal(centre, 2)
