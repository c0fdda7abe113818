"""The fish that a fleet discarded, dead or alive, or their share of all that it caught."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr

from bayes_stock.age.history import History
from bayes_stock.age.observations.observed import (
    LEAST_ERROR,
    Observed,
    by_row,
    draw_rows,
    log_sd,
    log_within_unit,
    misfit,
    rows_of,
)
from bayes_stock.age.observations.occasions import Occasions, summed
from bayes_stock.age.terms import Tensor, data
from bayes_stock.scenario import Scenario

_NO_CATCH = 1e-7  # keeps the fraction of no catch finite, as in Stock Synthesis


def _rows(scenario: Scenario) -> pd.DataFrame:
    keys = ("unit", "distribution", "degrees_of_freedom", "added_se")
    rows = rows_of(scenario, "discards", *keys)
    logged = rows["distribution"] == "lognormal"
    from_cv = (rows["cv"] * rows["discard"]).where(~logged, np.sqrt(np.log1p(rows["cv"] ** 2)))
    sd = np.maximum(rows["se"].fillna(from_cv) + rows["added_se"], LEAST_ERROR)
    return rows.assign(
        part="discarded",
        sd=sd,
        logged=logged,
        truncated=rows["distribution"] == "truncated-normal",
        least=0.0,
        most=np.where(rows["unit"] == "fraction", 1.0, np.inf),
    )


def observe(history: History) -> Observed:
    rows = _rows(history.scenario)
    expected, sd = _expected(history, rows), data("discard_sd", rows["sd"])
    logged = data("discard_is_lognormal", rows["logged"])
    observed = rows["discard"].where(~rows["logged"], np.log(rows["discard"].clip(lower=1e-300)))
    centre = pt.switch(logged, pt.log(pt.maximum(expected, 1e-100)), expected)
    residual = (data("discard", observed) - centre) / sd
    constant = log_sd(history.scenario, sd)
    if rows["truncated"].any():
        # The chance that an untruncated value lies from 0 to 1 takes the place of log SD.
        truncated = data("is_truncated", rows["truncated"])
        constant = pt.switch(truncated, -log_within_unit(expected, sd), constant)
    fit = (expected, sd, residual, misfit(residual, rows["degrees_of_freedom"]) + constant)
    return by_row("discard", rows, rows["discard"], fit, ("unit", "distribution"))


def _expected(history: History, rows: pd.DataFrame) -> Tensor:
    occasions = Occasions.of(history, rows, "removed")
    catch_unit = np.array([fleet.catch_unit for fleet in history.scenario.settings.fleet])
    unit = occasions.of_views(rows, "unit")
    weighed = np.where(unit == "fraction", catch_unit[occasions.fleet], unit) == "weight"
    taken = occasions.selected(weighed, catch=True) * occasions.shares()
    members = len(occasions.row)
    discarded = summed(taken, occasions.member, members)
    caught = summed(taken * data("is_caught", occasions.share > 0), occasions.member, members)
    share = data("is_fraction", rows["unit"].to_numpy()[occasions.row] == "fraction")
    return occasions.to_rows(pt.switch(share, discarded / (caught + _NO_CATCH), discarded))


def simulate(scenario: Scenario, fit: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    """No discard is negative, nor a fraction above 1. Each row's error is kept, as its `se`."""
    rows = _rows(scenario)
    se = np.maximum(rows["sd"] - rows["added_se"], LEAST_ERROR)
    table = scenario.tables["discards"].drop(columns="cv", errors="ignore")
    return table.assign(discard=draw_rows(rows, fit, rng), se=se)
