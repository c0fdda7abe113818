"""The mean body length or weight of a fleet's fish, whatever their age and sex."""

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.age.history import History
from bayes_stock.age.observations.observed import (
    LEAST_ERROR,
    Observed,
    by_row,
    draw_rows,
    log_sd,
    misfit,
    rows_of,
)
from bayes_stock.age.observations.occasions import Occasions
from bayes_stock.age.terms import data
from bayes_stock.scenario import Scenario


def _rows(scenario: Scenario) -> pd.DataFrame:
    return rows_of(scenario, "mean_sizes", "added_cv", "degrees_of_freedom").assign(least=0.0)


def observe(history: History) -> Observed:
    rows = _rows(history.scenario)
    occasions = Occasions.of(history, rows)
    moments = occasions.size_moments(occasions.of_views(rows, "measure") == "weight", 2)
    sums = occasions.to_members(moments.sum(axis=(2, 3)))
    expected = occasions.to_rows(sums[:, 1] / (sums[:, 0] + 1e-100))

    cv = rows["cv"] + rows["added_cv"]
    se = data("mean_size_se", rows["mean"] * cv.where(cv > 0, LEAST_ERROR))
    residual = (data("mean_size", rows["mean"]) - expected) / se
    values = misfit(residual, rows["degrees_of_freedom"]) + log_sd(history.scenario, se)
    fit = (expected, se, residual, values)
    return by_row("mean_size", rows, rows["mean"], fit, ("part", "measure"))


def simulate(scenario: Scenario, fit: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    """Each new CV keeps the row's standard error as it was."""
    rows, se = _rows(scenario), fit["standard_error"].to_numpy()
    mean = draw_rows(rows, fit, rng)
    cv = np.maximum(se / mean - rows["added_cv"], LEAST_ERROR)
    return scenario.tables["mean_sizes"].assign(mean=mean, cv=cv)
