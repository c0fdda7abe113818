"""An age-structured model's observations; see `bayes_stock.family.pointwise.Pointwise`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr

from bayes_stock.age.details import details
from bayes_stock.age.observations import kinds_of
from bayes_stock.age.observations.cells import samples_of
from bayes_stock.age.observations.observed import counted
from bayes_stock.age.outputs.stored import free_values
from bayes_stock.age.simulation import observations_at, with_composition_keys
from bayes_stock.age.stock import Stock, at_points
from bayes_stock.age.terms import Tensor
from bayes_stock.age.variations import fitted_indices, index_likelihood
from bayes_stock.family.likelihoods import Likelihood, details_of
from bayes_stock.family.pointwise import (
    CELL_COLUMNS,
    MEASUREMENT_COLUMNS,
    OBSERVATION_COLUMNS,
    Centre,
    ErrorSetting,
)
from bayes_stock.family.protocol import Array, Method
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.observed import COMPOSITIONS
from bayes_stock.scenario.priors import Prior

# Tails that are pooled where the fish end, and a constant in every cell, only steady a fit. With
# them the cells would not be a sample of fish.
_AS_SAMPLED = {"added_constant": 0.0, "tail_proportion": None}
# The kinds with one number in a row, and the key that tunes the errors of each.
_TUNED_BY = {
    "normal_index": "added_se",
    "discards": "added_se",
    "mean_sizes": "added_cv",
    "size_at_age": "sample_size_multiplier",
}


def sample_densities(
    scenario: Scenario, method: Method, draws: xr.Dataset
) -> tuple[pd.DataFrame, Array]:
    kinds = {name: kind for name, kind in kinds_of(scenario).items() if name != "index"}
    if not kinds:
        return _joined([], OBSERVATION_COLUMNS), np.empty((draws.sizes["sample"], 0))
    likelihoods: dict[str, Likelihood] = {}

    def wanted(stock: Stock) -> dict[str, Tensor]:
        for name, kind in kinds.items():
            if likelihood := kind.observe(stock.history).likelihood():
                likelihoods[name] = likelihood
        return {
            f"{name} density": own.density(pt.as_tensor(own.observed), *own.parameters)
            for name, own in likelihoods.items()
        }

    found = at_points(scenario, free_values(scenario, draws), wanted, sampling=method == "nuts")
    tables = [
        own.rows.assign(kind=_word(name), detail=details_of(own.rows), value=_digest(own.observed))
        for name, own in likelihoods.items()
    ]
    densities = np.hstack([np.empty((draws.sizes["sample"], 0)), *found.values()])
    return _joined(tables, OBSERVATION_COLUMNS), densities


def _digest(observed: Array) -> Array:
    """Each observation, or a number that changes with the counts in its cells."""
    cells = observed.reshape(len(observed), -1)
    return (cells * np.sqrt((cells != 0).cumsum(axis=1))).sum(axis=1)


def _degrees_of_freedom(scenario: Scenario, name: str, rows: pd.DataFrame) -> Array:
    fleets = scenario.settings.fleet
    stated = {f.name: getattr(getattr(f, name), "degrees_of_freedom", None) for f in fleets}
    return np.array([stated[fleet] for fleet in rows["fleet"]], dtype=float)


def _word(name: str) -> str:
    return COMPOSITIONS[name].word if name in COMPOSITIONS else name.removesuffix("s")


def _mean_fits(
    scenario: Scenario, points: xr.Dataset, names: list[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    fits = details(scenario, points).fits if names else {}
    for name in names:
        yield name, fits[name].mean("draw").to_dataframe()


def composition_cells(scenario: Scenario, points: xr.Dataset) -> pd.DataFrame:
    names = [name for name in COMPOSITIONS if name in scenario.tables]
    tables, plain = [], with_composition_keys(scenario, _AS_SAMPLED)
    for name, cells in _mean_fits(plain, points, names):
        samples = samples_of(plain, name)[0]
        cells = cells[counted(cells)]
        size, effective = cells["sample_size"], cells["effective_sample_size"]
        # The effective size is n·(1 + β)/(n + β) (Thorson et al. 2017). With n = 1, β does nothing.
        differs = (size - effective).abs() > 1e-7 * size
        tables.append(
            cells.assign(
                kind=_word(name),
                sample=cells["observation"] + 1,
                detail=cells["observation"].map(details_of(samples)),
                observed=size * cells["observed"],
                expected=size * cells["expected"],
                concentration=(size * (effective - 1) / (size - effective)).where(differs, np.inf),
            )
        )
    return _joined(tables, CELL_COLUMNS)


def measurements(scenario: Scenario, points: xr.Dataset) -> pd.DataFrame:
    names = [name for name in kinds_of(scenario) if name in _TUNED_BY]
    tables = [
        rows.assign(
            kind=_word(name),
            degrees_of_freedom=_degrees_of_freedom(scenario, name, rows),
            error_unit=rows["observed"] if _TUNED_BY.get(name) == "added_cv" else 1.0,
        )[counted(rows)]
        for name, rows in _mean_fits(scenario, points, names)
    ]
    return _joined(tables, MEASUREMENT_COLUMNS)


def error_settings(scenario: Scenario) -> dict[tuple[str, str], ErrorSetting]:
    """An estimated extra error tunes itself, and a truncated one has no residuals of SD 1."""
    return {
        (_word(name), fleet.name): ErrorSetting(
            ("fleet", fleet.name, name, key), getattr(keys, key), key.endswith("multiplier")
        )
        for name, key in _TUNED_BY.items()
        for fleet in scenario.settings.fleet
        if name in scenario.tables and (keys := getattr(fleet, name)) and keys.weight
        if not isinstance(getattr(keys, "extra_se", None), Prior)
        if getattr(keys, "distribution", None) != "truncated-normal"
    }


def _joined(tables: list[pd.DataFrame], columns: tuple[str, ...]) -> pd.DataFrame:
    if not tables:
        return pd.DataFrame(columns=list(columns))
    return pd.concat([table[list(columns)] for table in tables], ignore_index=True)


def index_innovations(scenario: Scenario, centre: Centre) -> pd.DataFrame:
    """Deviations count as parameters, so no observation tells anything more of a later one."""
    observed = fitted_indices(scenario)
    expected, sd = (
        centre(name).transpose("year", "index").to_pandas()[observed.columns].astype(float)
        for name in ("index_expected", "index_log_sd")
    )
    is_mean = [index_likelihood(scenario, name).is_mean for name in observed]
    return np.log(observed / expected) / sd + sd * is_mean / 2


def replicate(
    scenario: Scenario, point: xr.Dataset, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    tables = observations_at(scenario, point, rng)
    if "index" in tables:  # one with an analytic q and no fitted year has no expected value
        tables["index"] = tables["index"].astype(float).fillna(scenario.tables["index"])
    return tables
