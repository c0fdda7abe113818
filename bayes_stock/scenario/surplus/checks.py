"""What can be wrong with the settings of a surplus production scenario, given its data."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.priors import Prior
from bayes_stock.scenario.schema import suggestion
from bayes_stock.scenario.surplus.observations import series_names, years_ahead
from bayes_stock.scenario.surplus.settings import INDEX, SurplusSettings, peak_of
from bayes_stock.scenario.surplus.varying import (
    KINDS,
    Changing,
    Part,
    domain_faults,
    variation_faults,
)
from bayes_stock.scenario.variation import base_of
from bayes_stock.tables.wording import spans

_MOST_LATER_YEARS = 5
_OF_FISHING = ("effort", "F", "F_Fmsy")


def setting_faults(settings: SurplusSettings, tables: Tables, rows: pd.DataFrame) -> Iterator[str]:
    yield from _curve_faults(settings)
    yield from _name_faults(settings, tables, rows)
    yield from _prior_faults(settings, tables)
    yield from _year_faults(settings, tables["catch"].sum(axis="columns"))


def _curve_faults(settings: SurplusSettings) -> Iterator[str]:
    model, shape = settings.model, settings.shape
    for key, value in {"model.bmsy_k": model.bmsy_k, "priors.m": settings.priors.m}.items():
        if value is not None and model.curve != "pella-tomlinson":
            yield f'{key}: the {model.curve} curve has a set shape; use curve = "pella-tomlinson"'
    if model.bmsy_k is not None and settings.priors.m is not None:
        yield (
            "model.bmsy_k and priors.m both set the shape; keep one. A lognormal prior on m "
            "without a median is centred on bmsy_k"
        )
    if isinstance(shape, float) and shape > 0 and model.plim >= peak_of(shape):
        yield f"model.plim: must be below Bmsy/K ({peak_of(shape):.3g}), or MSY is not the peak"
    if model.depletion_limits[0] >= model.depletion_limits[1]:
        yield "model.depletion_limits: give [low, high], with low below high"
    if model.catch_error == "under-reported" and not np.any(model.catch_log_sd):
        yield "model.catch_error: under-reporting needs a catch_log_sd above 0"
    if settings.projection.fleet_shares is not None:
        yield "projection.fleet_shares: this model has one total catch; remove the key"
    for key, reference in settings.references():
        if reference.needs_ages:
            instead = (
                '"Fmsy" or "F at 0.4 B0"' if reference.measure == "F" else '"Bmsy" or "0.4 B0"'
            )
            yield (
                f"{key}: {reference} needs ages, which a surplus production model does not have; "
                f"set {key.rpartition('.')[2]} to a reference such as {instead}"
            )
    if settings.basis.fishing_intensity:
        yield "status.fishing_intensity: SPR needs ages, which this model lacks; remove the key"


def _keys(setting: Any) -> list[str]:
    return [name for name in setting if name != "default"] if isinstance(setting, dict) else []


def _name_faults(settings: SurplusSettings, tables: Tables, rows: pd.DataFrame) -> Iterator[str]:
    model, series = settings.model, series_names(tables)
    indices = list(tables.get(INDEX, ()))
    named = {
        "model.use_indices": (list(model.use_indices or ()), [*series, *rows["column"].unique()]),
        "model.index_month": (_keys(model.index_month), indices),
        "model.index_degrees_of_freedom": (_keys(model.index_degrees_of_freedom), series),
    }
    for key, sharing in {"q": "shared_q", "observation_variance": "shared_variance"}.items():
        groups, setting = getattr(model, sharing), getattr(settings.priors, key)
        members = [name for group in groups for name in group]
        named |= {f"model.{sharing}": (members, series), f"priors.{key}": (_keys(setting), series)}
        for name in sorted({name for name in members if members.count(name) > 1}):
            yield f"model.{sharing}: '{name}' is listed twice; put it in one group"
        for group in groups:
            given = [setting[name] for name in group if name in _keys(setting)]
            if any(prior != given[0] for prior in given):
                yield f"priors.{key}: {', '.join(group)} share it; give them one prior"
            kinds = {model.measure_of(name) for name in group}
            if len(kinds) > 1 and (key == "q" or INDEX in kinds):
                yield (
                    f"model.{sharing}: {', '.join(group)} measure different things; put them in "
                    "separate groups"
                )
    for key, (names, known) in named.items():
        for name in (name for name in names if name not in known):
            hint = " (a prior for all indices needs `dist`)" if key.startswith("priors") else ""
            if key == "priors.q" and name in KINDS:
                hint = " (a q that varies in time needs a `base`)"
            yield f"{key}: no index is named '{name}'{hint}; {suggestion(name, known)}"
    for key in ("index_month", "index_degrees_of_freedom"):
        if getattr(model, key) is not None and not named[f"model.{key}"][1]:
            yield f"model.{key}: there is no index; remove the key"
    for name in indices if model.index_month is not None else ():
        asked = name in _keys(model.index_month) or not isinstance(model.index_month, dict)
        if asked and (tables[INDEX][name].dropna().index.to_numpy() % 1).any():
            yield (
                f"model.index_month: '{name}' has decimal years, which give its timing already; "
                "give months by name, to the other indices only"
            )


def _prior_faults(settings: SurplusSettings, tables: Tables) -> Iterator[str]:
    model, priors = settings.model, settings.priors
    limits = {"process_variance": "sigma_process_limit", "observation_variance": "tau_limit"}
    for key in ("K", "r", "psi", "m", "q", "process_variance", "observation_variance"):
        setting = getattr(priors, key)
        for name, given in (setting if isinstance(setting, dict) else {"": setting}).items():
            place, prior = f"priors.{key}.{name}".rstrip("."), base_of(given)
            if isinstance(given, Changing):
                yield from variation_faults(place, given, tables)
                place += ".base"
            if isinstance(prior, Prior):
                limit = getattr(model, limits[key]) ** 2 if key in limits else math.inf
                positive = prior.within(0, math.inf)
                if prior.support[1] <= 0 or (prior.dist == "beta" and prior.support[0] < 0):
                    yield f"{place}: {key} is positive; move the prior's bounds above 0"
                elif getattr(prior, "mean", None) is not None and prior.as_document()["mean"] < 0:
                    yield f"{place}: {key} is positive; give the prior a mean of 0 or more"
                elif not positive.is_proper and key != "q":
                    yield f"{place}: a {prior.dist} prior on {key} needs lower and upper above 0"
                elif prior.support[0] >= limit:
                    yield f"{place}: lies wholly above model.{limits[key]}²; raise that limit"
            elif prior is not None and (
                prior < 0 or (prior == 0 and key != "observation_variance")
            ):
                yield f"{place}: must be above 0, not {prior:g}"
    if (rho := priors.process_autocorrelation) is not None:
        yield from domain_faults("priors.process_autocorrelation", Part("", "", rho, -1, 1))


def _year_faults(settings: SurplusSettings, catch: pd.Series) -> Iterator[str]:
    model, plan = settings.model, settings.projection
    years = f"choose a year from {catch.index[0]} to {catch.index[-1]}"
    for prior in settings.priors.depletion:
        if prior.year not in catch.index:
            yield f"priors.depletion.year: {prior.year} is outside the catch years; {years}"
        elif prior.of == "F_Fmsy" and catch[prior.year] == 0:
            yield f"priors.depletion: F is 0 in {prior.year}, which has no catch; use another year"
        if (prior.lower, prior.upper, prior.start) != (None, None, None):
            yield "priors.depletion: takes no lower, upper or start; remove them"
    # An index may outlast the catch, and so may the last year of it that is fitted.
    last = model.last_index_year
    if last is not None and not catch.index[0] <= last <= catch.index[-1] + _MOST_LATER_YEARS:
        yield f"model.last_index_year: {last} is outside the catch years; {years}"
    named = [("reference_years", year) for year in model.reference_years or ()]
    for key, year in [*named, ("process_from", model.process_from)]:
        if year is not None and year not in catch.index:
            yield f"model.{key}: {year} is outside the catch years; {years}"
    if (plan.recent_deviations or 1) > len(catch):
        yield f"projection.recent_deviations: the model has {len(catch)} years; give no more"
    for key in ("process_sd", "process_autocorrelation", "recent_deviations"):
        if plan.resample_years and getattr(plan, key) is not None:
            yield f"projection.{key}: has no effect with resample_years; keep one"
    correlated = (plan.process_autocorrelation, settings.priors.process_autocorrelation)
    if plan.recent_deviations and correlated == (None, None):
        yield "projection.recent_deviations: has no effect without a process_autocorrelation"


def data_faults(settings: SurplusSettings, tables: Tables, rows: pd.DataFrame) -> Iterator[str]:
    """Of the values that are fitted, once the settings themselves are in order."""
    model, catch = settings.model, tables["catch"].sum(axis="columns")
    fitted, last = rows[rows["fitted"]], int(catch.index[-1])
    variances = settings.groups("observation_variance", list(fitted["series"].unique()))
    for group in (group for group, prior in variances.items() if prior == 0):
        for name in group:
            key = "added_index_se" if model.measure_of(name) == INDEX else "added_auxiliary_se"
            if not getattr(model, key) and (fitted["se"][fitted["series"] == name] == 0).any():
                yield f"model.{key}: '{name}' would have no error at all; set it above 0"

    for name, measure in (model.auxiliary_measures or {}).items():
        lag, years = model.auxiliary_lag[name], fitted["year"][fitted["series"] == name]
        fished = catch.rolling(lag, 1).max().shift(1, fill_value=catch.iloc[0]) if lag else catch
        if measure in _OF_FISHING and (idle := [year for year in years if not fished[year]]):
            yield (
                f"data.auxiliary: with a lag of {lag}, '{name}' of {spans(idle)} measures the "
                "fishing of years without catch; leave those values blank"
            )

    if not fitted["later"].any():
        return
    leave_out = f"to leave such values out, set model.last_index_year = {last}"
    for name, own in fitted.groupby("series", sort=False):
        if own["later"].all():
            yield f"data.index: '{name}' begins after {last}; extend the catch or, {leave_out}"
        elif (latest := own["year"].max()) > last + _MOST_LATER_YEARS:
            yield (
                f"data.index: '{name}' has a value in {latest}, more than {_MOST_LATER_YEARS} "
                f"years after the last catch; correct the year, extend the catch or, {leave_out}"
            )
    needed = years_ahead(rows, last) - 1
    if model.later_catch is not None and len(model.later_catch) < needed:
        yield (
            f"model.later_catch: give {needed}, one for each of "
            f"{spans(range(last + 1, last + needed + 1))}"
        )
