"""The defaults that depend on other settings or on the data, written into a document."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.scenario.age.fleets import ALL_YEAR, SAMPLES, SELECTIVITIES
from bayes_stock.scenario.age.records import bin_edges
from bayes_stock.scenario.age.settings import AgeSettings

type Document = dict[str, Any]
type Tables = Mapping[str, pd.DataFrame]

_BY_SEX = {
    "mortality": ("rate",),
    "growth": ("length_young", "length_old", "k", "shape", "spread_young", "spread_old"),
    "weight": ("a", "b"),
}
_UNFISHED_OVER_CATCH = 20
# About uniform in the share of the sample size that is kept (Thorson et al. 2017).
_LOG_THETA = {"dist": "normal", "mean": 0.0, "sd": 1.813}


def with_defaults(settings: AgeSettings, tables: Tables, notices: list[str]) -> Document:
    """The settings with every default but log R0 and the starting values."""
    document = settings.as_document()
    _fill_model(document["model"], settings, tables)
    _fill_biology(document)
    _fill_deviations(document["recruitment"]["deviations"], settings, tables["catch"].index)
    fleets_in = {key: set(tables[key]["fleet"].unique()) for key in tables.keys() & SAMPLES}
    fleets_in |= {key: set(tables.get(key, ())) for key in ("catch", "index")}
    for fleet in document["fleet"]:
        _fill_fleet(fleet, fleets_in, notices)
        _fill_selectivity(fleet, document["model"])
    if "relative_f" not in document["reference_points"]:
        document["reference_points"].setdefault("relative_f_years", [0, 0])
    return document


def by_sex(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    """The places that tell the sexes apart."""
    yield from (f"{name}.male" for name in _BY_SEX if getattr(settings, name).male is not None)
    for fleet in settings.fleet:
        for key in SELECTIVITIES:
            for table in ("offset", "dogleg"):
                if getattr(getattr(fleet, key), table, None):
                    yield f"fleet.{fleet.name}.{key}.{table}"
    for name in SAMPLES:
        if "sex" in tables.get(name, ()) and (tables[name]["sex"] != "pooled").any():
            yield f"data.{name}"


def _fill_model(model: Document, settings: AgeSettings, tables: Tables) -> None:
    model.setdefault("sexes", 2 if any(by_sex(settings, tables)) else 1)
    if model.setdefault("female_spawners_only", model["sexes"] == 2):
        model.setdefault("fraction_female", 0.5)
    model.setdefault("settlement_age", int(model["spawning_month"] > 1))
    for key, name in (("data_length_bins", "lengths"), ("data_age_bins", "ages")):
        if name in tables:
            model.setdefault(key, bin_edges(tables[name]))
    if "size_at_age" in tables:
        model.setdefault("data_age_bins", list(range(model["max_age"] + 1)))


def _fill_biology(document: Document) -> None:
    mortality, growth = document["mortality"], document["growth"]
    ages = document["model"]["max_age"] + 1
    _replace_t0(growth)
    if document["model"]["sexes"] == 2:
        male_spread = growth.get("male", {})
        if "spread_young" in male_spread and "spread_old" not in growth:
            male_spread.setdefault("spread_old", {"same_as": "growth.male.spread_young"})
    growth.setdefault("spread_old", {"same_as": "growth.spread_young"})
    for name, keys in _BY_SEX.items() if document["model"]["sexes"] == 2 else ():
        links = {key: {"same_as": f"{name}.{key}"} for key in keys if key in document[name]}
        document[name]["male"] = links | document[name].get("male", {})
    if "male" in mortality and "at_age" in mortality:
        mortality["male"].setdefault("at_age", mortality["at_age"])
    if "male" in mortality and "break_rates" in mortality:
        paths = [f"mortality.break_rates.{i}" for i in range(len(mortality["break_rates"]))]
        mortality["male"].setdefault("break_rates", [{"same_as": path} for path in paths])
    for sex in (mortality, mortality.get("male", {})):
        if rates := sex.get("at_age"):
            sex["at_age"] = rates + rates[-1:] * (ages - len(rates))
    if document["fecundity"]["form"] == "per-weight":
        fecundity = document["fecundity"] = {"a": 1.0, "b": 0.0} | document["fecundity"]
        if (fecundity["a"], fecundity["b"]) == (1, 0):
            fecundity.setdefault("unit", document["catch_unit"])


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


def _fill_fleet(fleet: Document, fleets_in: Mapping[str, set[str]], notices: list[str]) -> None:
    name = fleet["name"]
    if fleet["initial_catch"] > 0:
        fleet.setdefault("initial_f", {"dist": "uniform", "lower": 0, "upper": 1, "start": 0.02})
    for key in ("index", *SAMPLES):
        if name in fleets_in.get(key, ()):
            section = fleet.setdefault(key, {})
            section.setdefault("month", ALL_YEAR if name in fleets_in["catch"] else 7.0)
            if section.get("distribution", "").startswith("dirichlet"):
                section.setdefault("log_theta", _LOG_THETA)
        elif fleet.pop(key, None) is not None:
            notices.append(f"fleet.{name}.{key} has no effect: that table has no data of '{name}'.")


def _fill_selectivity(fleet: Document, model: Document) -> None:
    source = fleet.pop("mirror", None)
    lengths = model.get("data_length_bins") or model["length_bins"]
    spans = (lengths[0], max(lengths[-1], lengths[0] + 1)), (0, model["max_age"])
    for key, (low, high) in zip(SELECTIVITIES, spans, strict=True):
        unstated = {"shape": "mirror", "fleet": source} if source else {"shape": "flat"}
        form, span = fleet.setdefault(key, unstated), high - low
        place = _normal(low + span / 3, span / 2) | {"lower": low, "upper": high}
        if form["shape"] == "logistic":
            form.setdefault("inflection", place)
            form.setdefault("width", {"dist": "lognormal", "median": span / 8, "log_sd": 1.0})
        elif form["shape"] == "double-normal":
            form.setdefault("peak", place)
            form.setdefault("top_logit", _normal(-3, 2))
            form.setdefault("ascending_log_width", _normal(2 * math.log(span / 6), 2))
            form.setdefault("descending_log_width", _normal(2 * math.log(span / 3), 2))


def _normal(mean: float, sd: float) -> Document:
    return {"dist": "normal", "mean": round(mean, 3), "sd": round(sd, 3)}


def default_log_r0(settings: AgeSettings, tables: Tables, values: Mapping[str, float]) -> Document:
    """A wide prior around the recruitment of a stock that could easily have borne the catches."""
    ages, mortality = np.arange(settings.model.max_age + 1), settings.mortality
    rates = [value for path, value in values.items() if path.startswith("mortality.")]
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
    return _normal(centre, 2)
