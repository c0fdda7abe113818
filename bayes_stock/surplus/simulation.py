"""A surplus production stock and its indices, simulated forwards in time."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.family.noise import scores
from bayes_stock.family.protocol import Array
from bayes_stock.family.simulation import BATCH, Outputs, Simulated, first_accepted
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.priors import Prior
from bayes_stock.scenario.variation import base_of
from bayes_stock.surplus.catch_error import catch_errors, drawn_errors, total_catch
from bayes_stock.surplus.changes import (
    SCORES,
    Change,
    drawn_multiples,
    drawn_parts,
    productivity_change,
)
from bayes_stock.surplus.expectations import history_of
from bayes_stock.surplus.graph import assumed_catches
from bayes_stock.surplus.indices import Indices, Sharing, freedom_of, indices_of
from bayes_stock.surplus.limits import depletion_penalty, penalty, status_costs, variance_ceiling
from bayes_stock.surplus.measures import History, Moments, log_measured
from bayes_stock.surplus.process import (
    QUIET_VARIANCE,
    is_quiet,
    later_years,
    rise_with_depletion,
)
from bayes_stock.surplus.production import after_catch, before_catch


def simulate(scenario: Scenario, rng: np.random.Generator, outputs: Outputs) -> Simulated:
    """The graph has no forward pass, as its depletions are parameters, so `outputs` is unused."""
    # Observations that are not fitted are simulated too, so that no real one is left among them.
    every, fitted = indices_of(scenario, all_fitted=True), indices_of(scenario)
    stock = first_accepted(partial(prior_stocks, scenario, rng, every.ahead), rng)
    if every.rows.empty:
        return Simulated({}, stock.expand_dims("chain"))
    at = Moments.of(every.rows, scenario)
    logs = log_measured(scenario, history_of(stock), at, every.ahead)[0]
    log_q, parts, multiples = _catchabilities(scenario, every, logs, rng)
    logs += (log_q[:, None] + multiples)[every.q.of(at.series), at.year]
    limit = scenario.settings.model.tau_limit
    added = np.array([_observation_variance(prior, limit, rng) for prior in every.variance.priors])
    sd = np.sqrt(every.rows["known_variance"].to_numpy() + added[every.variance.of(at.series)])
    tables = noisy_tables(scenario, every.rows, logs, sd, rng)

    def among_all(some: Sharing, all_: Sharing) -> np.ndarray:
        return all_.of(np.array([members[0] for members in some.members]))

    q, variance = among_all(fitted.q, every.q), among_all(fitted.variance, every.variance)
    stock = stock.assign_coords(q_group=fitted.q.labels, variance_group=fitted.variance.labels)
    stock["log_q_mean"] = ("draw", "q_group"), log_q[None, q]
    stock["observation_variance"] = ("draw", "variance_group"), added[None, variance]
    for group, change in fitted.changes.items():
        stock = stock.assign(_as_variables(change, parts[q[group]]))
    stock["log_q_multiple"] = (
        ("draw", "varying_q", "elapsed"),
        multiples[None, q[[*fitted.changes]]],
    )
    stock = stock.isel(later_year=slice(fitted.ahead), missing_dims="ignore")
    return Simulated(tables, stock.expand_dims("chain"))


def noisy_tables(
    scenario: Scenario, rows: pd.DataFrame, logs: Array, sd: Array, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """The scenario's tables, with new values around `logs` for these rows."""
    tables, series = {}, rows["series"].to_numpy()
    for label in rows["table"].unique():
        given = scenario.tables[label]
        noise = scores(rng, given.shape, [freedom_of(scenario, name) for name in given])
        values = given.to_numpy(copy=True)
        for column, name in enumerate(given):
            own = series == name
            at = rows["row"].to_numpy()[own]
            values[at, column] = np.exp(logs[own] + sd[own] * noise[at, column])
        tables[label] = pd.DataFrame(values, *given.axes)
    return tables


def _as_variables(change: Change, parts: Mapping[str, Array]) -> dict[str, Any]:
    """Draws of the parameters of a variation, under the graph's names."""
    dims, walk = ("draw", f"{change.stem}_deviation_year"), change.varying.deviations
    return {
        change.variable(key): (dims[: values.ndim], values)
        for key, values in parts.items()
        if key != SCORES or (walk and walk.estimate)
    }


def prior_stocks(
    scenario: Scenario, rng: np.random.Generator, ahead: int = 0
) -> tuple[xr.Dataset, dict[str, Array]]:
    """A batch of stocks, which run on for `ahead` years after the last catch, and their costs."""
    settings, years = scenario.settings, len(scenario.years)
    options, priors = settings.model, settings.priors
    given = {"K": priors.K, "r": base_of(priors.r), "m": settings.shape, "psi": priors.psi}
    scalars = {name: _draws(prior, rng) for name, prior in given.items()}
    K, r, m, psi = scalars.values()
    limit = options.sigma_process_limit
    variance, costs = _variances(priors.process_variance, limit, "sigma_process_limit", rng)
    scalars["process_variance"] = variance
    errors = catch_errors(scenario) * drawn_errors(scenario, (BATCH, years), rng)
    catch = total_catch(scenario) * np.exp(errors)
    noise = scores(rng, (BATCH, years + ahead), options.process_degrees_of_freedom)
    rho = np.zeros(BATCH)
    if priors.process_autocorrelation is not None:
        rho = scalars["process_autocorrelation"] = _draws(
            priors.process_autocorrelation, rng, 1, -1
        )
    series, variables, rates = {"catch": catch}, {}, r[:, None]
    if change := productivity_change(scenario):
        parts = drawn_parts(change, BATCH, rng)
        variables = _as_variables(change, parts)
        rates = series["r_yearly"] = rates * np.exp(drawn_multiples(scenario, change, r, parts))
    rates = np.broadcast_to(rates, catch.shape)

    path, deviation = run_forward(scenario, noise, K, m, psi, variance, rho, rates, catch)
    with np.errstate(all="ignore"):
        costs |= _costs(scenario, History(K[:, None], m[:, None], rates, path[:, :years], catch))
        series["B"] = K[:, None] * np.exp(path[:, :years])

    coords = {"year": list(scenario.years)}
    for name, values in {"log_depletion": path, "process_deviation": deviation}.items():
        series[name] = values[:, :years]
        if ahead:
            coords["later_year"] = later_years(scenario, ahead)
            variables[f"later_{name}"] = (("draw", "later_year"), values[:, years:])
    variables |= {name: (("draw",), values) for name, values in scalars.items()}
    variables |= {name: (("draw", "year"), values) for name, values in series.items()}
    return xr.Dataset(variables, coords), costs


def run_forward(scenario: Scenario, noise: Array, *parameters: Array) -> tuple[Array, Array]:
    """Log depletion and the process deviations, from standard errors by stock and year.

    The parameters have a row for each stock. The last two are by year; `rates` may have just one.
    """
    K, m, psi, variance, rho, rates, catch = parameters
    options, (stocks, count) = scenario.settings.model, noise.shape
    later = assumed_catches(scenario, count - len(scenario.years))
    taken = np.column_stack([catch, np.tile(later, (stocks, 1))])
    quiet = is_quiet(scenario, count)
    deviation = noise * np.sqrt(np.where(quiet, QUIET_VARIANCE, variance[:, None]))
    path = deviation.copy()
    path[:, 0] += np.log(psi)
    # A heavy tail can throw a stock out of all range; its costs then refuse it.
    with np.errstate(over="ignore", invalid="ignore"):
        for year in range(count - 1):
            if options.process_error == "rises-with-depletion":
                deviation[:, year + 1] *= np.sqrt(rise_with_depletion(path[:, year], m))
            deviation[:, year + 1] += rho * deviation[:, year]
            rate = rates[:, min(year, rates.shape[1] - 1)]
            available = before_catch(path[:, year], rate, m, options.plim or None)
            path[:, year + 1] = deviation[:, year + 1] + after_catch(available, taken[:, year] / K)
    return path, deviation


def _costs(scenario: Scenario, stocks: History) -> dict[str, Array]:
    costs = {
        "stays within model.depletion_limits": depletion_penalty(scenario, stocks.log_depletion)
    }
    for number, cost in enumerate(status_costs(scenario, stocks), start=1):
        costs[f"meets depletion prior {number}"] = cost
    return costs


def _draws(
    given: float | Prior, rng: np.random.Generator, ceiling: float = math.inf, floor: float = 0.0
) -> Array:
    if not isinstance(given, Prior):
        return np.full(BATCH, given)
    return given.within(floor, ceiling).quantile(rng.random(BATCH))


def _variances(
    given: float | Prior, limit: float, key: str, rng: np.random.Generator
) -> tuple[Array, dict[str, Array]]:
    """Draws of a variance, and the cost of the soft limit on its square root."""
    drawn = _draws(given, rng, variance_ceiling(limit))
    if not isinstance(given, Prior):
        return drawn, {}
    return drawn, {f"stays below model.{key}": penalty(np.log(drawn / limit**2) / 2)}


def _observation_variance(given: float | Prior, limit: float, rng: np.random.Generator) -> float:
    def propose() -> tuple[xr.Dataset, dict[str, Array]]:
        drawn, costs = _variances(given, limit, "tau_limit", rng)
        return xr.Dataset({"variance": ("draw", drawn)}), costs

    return first_accepted(propose, rng)["variance"].item()


def _catchabilities(
    scenario: Scenario, indices: Indices, logs: Array, rng: np.random.Generator
) -> tuple[Array, dict[int, dict[str, Array]], Array]:
    """By group: log q, the parameters of its variation, and the log of its multiple in each year.

    A flat prior cannot be drawn from; q then keeps the index at its present scale.
    """
    groups = indices.q.of(indices.rows["series"].to_numpy())
    misfit = np.log(indices.rows["value"].to_numpy()) - logs
    log_q = np.array([
        np.log(_draws(prior, rng)[0])
        if not isinstance(prior, Prior) or prior.within(0, math.inf).is_proper
        else misfit[groups == group].mean()
        for group, prior in enumerate(indices.q.priors)
    ])  # fmt: skip
    parts, multiples = {}, np.zeros((len(log_q), len(scenario.years) + indices.ahead))
    for group, change in indices.changes.items():
        parts[group], base = drawn_parts(change, 1, rng), np.exp(log_q[[group]])
        multiples[group] = drawn_multiples(scenario, change, base, parts[group], indices.ahead)
    return log_q, parts, multiples
