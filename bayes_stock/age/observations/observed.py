"""What every kind of data gives to the model, and the parts that they build it from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from scipy import special, stats

from bayes_stock.age.layout import Layout
from bayes_stock.age.terms import Tensor, Term, data, fleet_term, positions
from bayes_stock.family.likelihoods import Likelihood, error_name, row_labels
from bayes_stock.family.noise import log_density
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.samples import full_rows

type Variables = dict[str, tuple[tuple[str, ...], Tensor]]

LEAST_ERROR = 0.001  # stands in for an error that an adjustment takes to 0 or less
_TINY = 1e-100
ROW_LABELS = ("year", "season", "month", "fleet", "super_period", "weight", "fitted")


@dataclass(frozen=True)
class Observed:
    """The fit to one table. Only `terms` are part of the objective.

    `likelihood` makes the distribution of the observations that count, if there are any. A fit
    never needs it. The rest is for `details`.
    """

    terms: list[Term]
    variables: Variables = field(default_factory=dict)
    observed: Any = None  # this and each label are by cell
    labels: Mapping[str, Any] = field(default_factory=dict)
    likelihood: Callable[[], Likelihood | None] = lambda: None

    def labelled(self, fit: xr.Dataset) -> xr.Dataset:
        """The values of `variables`, with the observations and their labels."""
        if self.observed is None:
            return fit
        coords = {name: ("cell", np.asarray(values)) for name, values in self.labels.items()}
        return fit.assign(observed=("cell", np.asarray(self.observed))).assign_coords(coords)


def by_cell(**variables: Tensor) -> Variables:
    return {name: (("cell",), values) for name, values in variables.items()}


def rows_of(scenario: Scenario, name: str, *keys: str) -> pd.DataFrame:
    """A table with all its columns, whether each row is `fitted`, its `weight`, and other keys."""
    rows = full_rows(scenario.settings, scenario.tables, name)
    sections = {fleet.name: getattr(fleet, name) for fleet in scenario.settings.fleet}
    return with_keys(rows, [sections[fleet] for fleet in rows["fleet"]], scenario, keys)


def with_keys(
    rows: pd.DataFrame, sections: Sequence[Any], scenario: Scenario, keys: Sequence[str]
) -> pd.DataFrame:
    columns = {key: [getattr(section, key) for section in sections] for key in ("weight", *keys)}
    return rows.assign(**columns, fitted=rows["year"] <= Layout.of(scenario).last_observed_year)


def counted(rows: pd.DataFrame) -> np.ndarray:
    """Which rows are part of the likelihood."""
    return (rows["fitted"] & (rows["weight"] > 0)).to_numpy(bool)


def weighted_term(component: str, rows: pd.DataFrame, values: Tensor) -> Term:
    """From the negative log-likelihood of each row."""
    owner, fleets = pd.factorize(rows["fleet"])
    weight = data(f"{component}_weight", rows["weight"] * rows["fitted"])
    return fleet_term(component, weight * values, list(fleets), positions("row_fleet", owner))


def by_row(
    component: str,
    rows: pd.DataFrame,
    observed: Any,
    fit: tuple[Tensor, Tensor, Tensor, Tensor],
    labels: Sequence[str] = (),
) -> Observed:
    """The fit to a table with one number in each row.

    `fit` has its expected value, its standard error, its residual in units of that error, and its
    negative log-likelihood. `rows` may have the columns of `Errors`.
    """
    expected, se, residual, values = fit
    variables = by_cell(
        expected=expected, standard_error=se, residual=residual, negative_log_likelihood=values
    )
    named = {name: rows[name] for name in (*ROW_LABELS, *labels)}
    likelihood = partial(_row_likelihood, component, rows, observed, expected, se)
    return Observed(
        [weighted_term(component, rows, values)], variables, observed, named, likelihood
    )


def _row_likelihood(
    component: str, rows: pd.DataFrame, observed: Any, expected: Tensor, se: Tensor
) -> Likelihood | None:
    if not len(at := np.flatnonzero(counted(rows))):
        return None
    rows, observed = rows.iloc[at], np.asarray(observed, dtype=float)[at]
    errors, coords = Errors.of(rows), {f"{component}_row": row_labels(rows)}
    name = "LogNormal" if errors.logged.all() else error_name(errors.degrees_of_freedom)
    parameters = expected[at], se[at]
    return Likelihood(name, rows, coords, observed, parameters, errors.density, errors.draw)


def misfit(residual: Tensor, degrees_of_freedom: Any) -> Tensor:
    """Without its constants, the negative log density: Student's t, or normal where NaN or None."""
    freedom = np.array(degrees_of_freedom, dtype=float)
    if not (heavy := ~np.isnan(freedom)).any():
        return residual**2 / 2
    df = data("degrees_of_freedom", np.where(heavy, freedom, 1.0))
    student = (df + 1) / 2 * pt.log1p(residual**2 / df)
    return pt.switch(data("is_student", heavy), student, residual**2 / 2)


def log_sd(scenario: Scenario, sd: Tensor) -> Tensor:
    return data("log_sd_terms", scenario.settings.fitting.log_sd_terms) * pt.log(sd)


class Errors(NamedTuple):
    """By row: normal or Student's t, of the value or, if it is `logged`, of its logarithm.

    A draw lies from `least` to `most`. The density allows for that only if it is `truncated`.
    """

    degrees_of_freedom: Any = np.nan
    logged: Any = False
    truncated: Any = False
    least: Any = -np.inf
    most: Any = np.inf

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Errors":
        """From the columns of the same names; one that is missing has its default."""
        given = cls._field_defaults.items()
        return cls(*(np.full(len(rows), rows.get(key, x), dtype=type(x)) for key, x in given))

    def density(self, values: Tensor, expected: Tensor, se: Tensor) -> Tensor:
        error, scale = values - expected, 0.0
        if self.logged.any():
            logs, centre = (pt.log(pt.maximum(x, _TINY)) for x in (values, expected))
            error, scale = pt.switch(self.logged, logs - centre, error), self.logged * logs
        if self.truncated.any():
            scale += pt.switch(self.truncated, log_within_unit(expected, se), 0.0)
        return log_density(error, se, self.degrees_of_freedom, pt) - scale

    def draw(self, rng: np.random.Generator, expected: Any, se: Any) -> Array:
        centre, *limits = (
            np.where(self.logged, np.log(np.maximum(x, _TINY)), x)
            for x in (expected, self.least, self.most)
        )
        freedom, se = np.nan_to_num(self.degrees_of_freedom, nan=np.inf), np.asarray(se)
        low, high = (special.stdtr(freedom, (limit - centre) / se) for limit in limits)
        drawn = np.clip(centre + se * stats.t.ppf(rng.uniform(low, high), freedom), *limits)
        return np.exp(drawn, out=drawn, where=self.logged)


def log_within_unit(expected: Tensor, sd: Tensor) -> Tensor:
    """The log of the chance that a normal value lies from 0 to 1."""
    scale = sd * np.sqrt(2)
    return pt.log((pt.erfc((expected - 1) / scale) - pt.erfc(expected / scale)) / 2 + 1e-300)


def draw_rows(rows: pd.DataFrame, fit: xr.Dataset, rng: np.random.Generator) -> Array:
    """New values for the rows of `by_row`, from its variables at one point."""
    return Errors.of(rows).draw(rng, fit["expected"], fit["standard_error"])
