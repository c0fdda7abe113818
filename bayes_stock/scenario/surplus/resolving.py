"""Filling in the defaults that depend on the data, and putting JABBA's words into plain priors."""

from typing import Any

import pandas as pd
from pydantic import ValidationError

from bayes_stock.errors import InputError
from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.priors import LogNormal
from bayes_stock.scenario.schema import suggestion
from bayes_stock.scenario.surplus.checks import data_faults, setting_faults
from bayes_stock.scenario.surplus.notices import notices
from bayes_stock.scenario.surplus.observations import observations
from bayes_stock.scenario.surplus.settings import (
    INDEX,
    MEASURES,
    SurplusModel,
    SurplusSettings,
    shape_for,
)
from bayes_stock.scenario.surplus.spellings import Lnorm, Spelled, meaning
from bayes_stock.scenario.surplus.varying import Changing
from bayes_stock.scenario.variation import base_of
from bayes_stock.tables.wording import spans

_AUXILIARY_KEYS = ("auxiliary_measures", "auxiliary_lag", "added_auxiliary_se")


def resolve(settings: SurplusSettings, tables: Tables) -> tuple[SurplusSettings, list[str]]:
    """Fill in the defaults that depend on the data, and check the settings against them."""
    catch = tables["catch"].sum(axis="columns")
    if not catch.max() > 0 or len(catch) < 3:
        raise InputError("data.catch: the model needs three years or more, and some catch above 0")
    settings, said = _plain_priors(settings, catch)
    model, priors = settings.model, settings.priors
    filled = _auxiliary(model, tables) | {"catch_log_sd": _catch_log_sd(model, tables)}
    if model.added_index_se is None:
        filled["added_index_se"] = 0.001 if "index_se" in tables else 0.1
    if model.curve == "pella-tomlinson" and model.bmsy_k is None and priors.m is None:
        filled["bmsy_k"] = 0.4
    if priors.K is None:
        priors = priors.model_copy(update={"K": LogNormal(median=8 * float(catch.max()), cv=1)})
    settings = _with_model(settings.model_copy(update={"priors": priors}), filled)
    rows = observations(settings, tables)
    if model.process_from == "first-index":
        settings = _with_model(settings, {"process_from": _first_index_year(rows)})
    if faults := [*setting_faults(settings, tables, rows)] or [
        *data_faults(settings, tables, rows)
    ]:
        raise InputError(faults)
    return settings, [*said, *notices(settings, tables, rows)]


def _with_model(settings: SurplusSettings, changes: dict[str, Any]) -> SurplusSettings:
    return settings.model_copy(update={"model": settings.model.model_copy(update=changes)})


def _first_index_year(rows: pd.DataFrame) -> int:
    years = rows["year"][rows["fitted"] & (rows["table"] == INDEX)]
    if years.empty:
        raise InputError("model.process_from: no index is fitted; give a year, or remove the key")
    return int(years.min())


def _plain_priors(settings: SurplusSettings, catch: pd.Series) -> tuple[SurplusSettings, list[str]]:
    said: list[str] = []
    faults: list[str] = []
    plain: dict[str, Any] = {}

    def translated(key: str, place: str, given: Any) -> Any:
        if isinstance(given, dict):
            return {name: translated(key, f"{place}.{name}", own) for name, own in given.items()}
        if isinstance(given, Changing):
            return given.model_copy(update={"base": translated(key, f"{place}.base", given.base)})
        if not isinstance(given, Spelled):
            return given
        shape = shape_for(settings.model.bmsy_k or 0.4)
        try:
            prior, why = meaning(key, given, shape, catch, base_of(plain.get("r")))
        except ValueError as error:
            text = error.errors()[0]["msg"] if isinstance(error, ValidationError) else str(error)
            faults.append(f"{place}: {text.removeprefix('Value error, ')}")
            return 1.0
        said.append(f"{place} is read as {prior.describe()}. {why}.")
        return prior

    for key in ("K", "r", "psi", "m", "q", "process_variance", "observation_variance"):
        plain[key] = translated(key, f"priors.{key}", getattr(settings.priors, key))
    if faults:
        raise InputError(faults)
    shape = settings.priors.m
    if isinstance(shape, Lnorm) and shape.mean is None:  # its median now says what bmsy_k said
        settings = _with_model(settings, {"bmsy_k": None})
    return settings.model_copy(update={"priors": settings.priors.model_copy(update=plain)}), said


def _auxiliary(model: SurplusModel, tables: Tables) -> dict[str, Any]:
    if "auxiliary" not in tables:
        if given := [key for key in _AUXILIARY_KEYS if getattr(model, key) is not None]:
            raise InputError(
                f"model.{key}: there is no auxiliary series; add `auxiliary` to [data], or remove "
                "the key"
                for key in given
            )
        return {}
    names, faults = list(tables["auxiliary"]), []
    for key in ("auxiliary_measures", "auxiliary_lag"):
        setting = getattr(model, key)
        faults += [
            f"model.{key}: no auxiliary series is named '{name}'; {suggestion(name, names)}"
            for name in (setting if isinstance(setting, dict) else ())
            if name not in (*names, "default")
        ]
    measures = {name: model.of_series("auxiliary_measures", name) for name in names}
    for name, measure in measures.items():
        if measure is None:
            faults.append(
                f"model.auxiliary_measures: say what '{name}' measures; use one of: "
                f"{', '.join(MEASURES)}"
            )
        if name in tables.get(INDEX, ()):
            faults.append(f"data.auxiliary: an index is named '{name}' too; rename one of them")
    if faults:
        raise InputError(faults)
    lags = {name: model.of_series("auxiliary_lag", name) for name in names}
    usual, added = 0.001 if "auxiliary_se" in tables else 0.1, model.added_auxiliary_se
    return {
        "auxiliary_measures": measures,
        "auxiliary_lag": {name: 1 if lag is None else lag for name, lag in lags.items()},
        "added_auxiliary_se": usual if added is None else added,
    }


def _catch_log_sd(model: SurplusModel, tables: Tables) -> float | tuple[float, ...]:
    """One number, or one for each catch year."""
    given, years = model.catch_log_sd, tables["catch"].index
    if "catch_se" in tables:
        read = tuple(tables["catch_se"].iloc[:, 0].tolist())
        if "catch_log_sd" in model.model_fields_set and given != read:
            raise InputError(
                "model.catch_log_sd and data.catch_se both give the errors of the catch; keep one"
            )
        return read
    if isinstance(given, dict):
        if strange := [key for key in given if key not in (*map(str, years), "default")]:
            raise InputError(
                f"model.catch_log_sd: '{strange[0]}' is not a catch year; use years from "
                f"{years[0]} to {years[-1]}, and `default` for the others"
            )
        if "default" not in given and (absent := [y for y in years if str(y) not in given]):
            raise InputError(
                f"model.catch_log_sd: has no value for {spans(absent)}; add them, or a `default`"
            )
        return tuple(given[str(year) if str(year) in given else "default"] for year in years)
    if isinstance(given, tuple) and len(given) != len(years):
        raise InputError(
            f"model.catch_log_sd: has {len(given)} values; give {len(years)}, one for each year "
            f"from {years[0]} to {years[-1]}"
        )
    return given
