"""Indices with normal errors on their own scale, whose values may be 0 or negative."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.age.history import History
from bayes_stock.age.observations.abundance import Measured
from bayes_stock.age.observations.observed import (
    LEAST_ERROR,
    Observed,
    by_row,
    draw_rows,
    log_sd,
    rows_of,
)
from bayes_stock.age.terms import data
from bayes_stock.scenario import Scenario

_TABLE = "normal_index"


def observe(history: History) -> Observed:
    scenario = history.scenario
    rows = rows_of(scenario, _TABLE, "added_se", "unit")
    measured, fleets = Measured.of(history, _TABLE, rows), rows["fleet"].to_numpy(str)
    q = measured.catchability("q", measured.fleets, measured.occasions.member_year)
    expected = measured.occasions.to_rows(q * measured.abundance())

    given = (
        rows["se"].fillna(pd.Series(measured.keys("se", fleets), dtype=float)) + rows["added_se"]
    )
    years = rows["year"].to_numpy() - history.layout.years[0]
    se = data("normal_index_se", given.where(given > 0, LEAST_ERROR))
    se += measured.take("extra_se", fleets, years)
    residual = (data("normal_index", rows["value"]) - expected) / se
    fit = (expected, se, residual, residual**2 / 2 + log_sd(scenario, se))
    observed, names = by_row("index", rows, rows["value"], fit, ("unit",)), pd.unique(fleets)
    terms = [term._replace(name=_TABLE) for term in observed.terms]
    terms += measured.prior_terms(measured.catchability("q", names), names)
    return replace(observed, terms=terms)


def simulate(scenario: Scenario, fit: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    return scenario.tables[_TABLE].assign(value=draw_rows(rows_of(scenario, _TABLE), fit, rng))
