"""The state-space Pella-Tomlinson model as a PyMC graph (Winker et al. 2018).

The log depletions are the parameters and the transition is one vectorised density. Sampling the
process errors instead, through a loop over years, diverges in the hundreds.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_stock.family import priors as variables
from bayes_stock.family.protocol import Array, Method
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.phased_priors import central_value
from bayes_stock.scenario.priors import Prior
from bayes_stock.scenario.surplus.observations import later_catches
from bayes_stock.scenario.variation import base_of
from bayes_stock.surplus.catch_error import add_error, catch_errors, moments, total_catch
from bayes_stock.surplus.changes import add_parts, log_multiples, productivity_change
from bayes_stock.surplus.indices import FittedIndices, add_indices, indices_of
from bayes_stock.surplus.limits import depletion_penalty, penalty, status_costs, variance_ceiling
from bayes_stock.surplus.measures import History
from bayes_stock.surplus.process import innovations, later_years, misfit, yearly_variance
from bayes_stock.surplus.production import after_catch, before_catch


class Graph(NamedTuple):
    """A model with handles on its parts. `catch_error` has that error's conditional mean and SD."""

    model: pm.Model
    stock: History
    ahead: int
    catch_error: tuple[TensorVariable, TensorVariable] | None
    indices: FittedIndices | None


def assumed_catches(scenario: Scenario, ahead: int) -> Array:
    """Those after the last reported one that lead to the biomass `ahead` years after it."""
    return np.array(later_catches(scenario.settings, scenario.tables, ahead), dtype=float)


def build_graph(scenario: Scenario, method: Method = "nuts") -> Graph:
    settings, indices = scenario.settings, indices_of(scenario)
    options, priors = settings.model, settings.priors
    years, ahead = len(scenario.years), indices.ahead
    start = _starting_values(scenario, ahead)
    with pm.Model(coords={"year": list(scenario.years)}, check_bounds=False) as model:
        K = variables.scalar("K", priors.K, start["K"])
        r = leaving = variables.scalar("r", base_of(priors.r), start["r"])
        psi = variables.scalar("psi", priors.psi, start["psi"])
        m = variables.scalar("m", settings.shape, start["m"])
        limit = options.sigma_process_limit
        # From a large SD the search ends at a false mode, where biomass follows every index value.
        guess = (min(limit, 0.2) / 3) ** 2
        variance = variables.scalar(
            "process_variance", priors.process_variance, guess, variance_ceiling(limit)
        )
        path = log_depletion = pm.Flat("log_depletion", dims="year", initval=start["path"][:years])
        if ahead:
            model.add_coord("later_year", later_years(scenario, ahead))
            later = pm.Flat("later_log_depletion", dims="later_year", initval=start["path"][years:])
            path = pt.concatenate([log_depletion, later])
        if change := productivity_change(scenario):
            multiples = log_multiples(scenario, change, r, add_parts(change))
            r = pm.Deterministic("r_yearly", r * pt.exp(multiples), dims="year")
            leaving = r[np.minimum(np.arange(years + ahead - 1), years - 1)]

        plim = pm.Data("plim", options.plim) if options.plim else None
        available = before_catch(path[:-1], leaving, m, plim, pt)
        yearly = yearly_variance(scenario, variance, path, m, years + ahead, pt)
        catch = pm.Data("reported_catch", total_catch(scenario), dims="year")
        conditional = None
        if catch_errors(scenario).any():
            log_sd = pm.Data("catch_log_sd", catch_errors(scenario), dims="year")
            mean, sd = moments(log_sd, catch / K, available, path, yearly, years - (not ahead), pt)
            if not ahead:  # the last year's catch enters no transition
                mean, sd = pt.concatenate([mean, [0.0]]), pt.concatenate([sd, [1.0]])
            conditional, error = (mean, sd), log_sd * add_error(scenario, mean, sd)
            # Nothing is estimated at the starting values, so there the catch is as reported.
            applied = pm.Data("catch_error_applied", np.float64(method != "initial"))
            catch *= pt.exp(applied * error)
        pm.Deterministic("catch", catch, dims="year")

        taken = catch if ahead else catch[:-1]
        if ahead > 1:
            taken = pt.concatenate(
                [catch, pm.Data("later_catch", assumed_catches(scenario, ahead))]
            )
        expected = pt.concatenate([pt.log(psi)[None], after_catch(available, taken / K, pt)])
        _add_process(scenario, path - expected, yearly, ahead)

        pm.Potential("depletion_limits", -depletion_penalty(scenario, log_depletion, pt))
        if isinstance(priors.process_variance, Prior):
            excess = pt.log(variance) / 2 - pm.Data("log_sigma_limit", np.log(limit))
            pm.Potential("sigma_process_limit", -penalty(excess, pt))

        stock = History(K, m, r, path, catch)
        for number, cost in enumerate(status_costs(scenario, stock, pt), start=1):
            pm.Potential(f"depletion_prior_{number}", -cost)

        pm.Deterministic("B", K * pt.exp(log_depletion), dims="year")
        half = np.full(years + ahead, math.log(0.5))
        typical = History(start["K"], start["m"], start["r"], half, total_catch(scenario))
        fitted = add_indices(scenario, indices, stock, typical)
    return Graph(model, stock, ahead, conditional, fitted)


def _add_process(
    scenario: Scenario, deviation: TensorVariable, variance: TensorVariable, ahead: int
) -> None:
    years, given = len(scenario.years), scenario.settings.priors.process_autocorrelation
    pm.Deterministic("process_deviation", deviation[:years] if ahead else deviation, dims="year")
    if ahead:
        pm.Deterministic("later_process_deviation", deviation[years:], dims="later_year")
    if given is not None:
        guess = central_value(given.within(-1, 1)) if isinstance(given, Prior) else given
        rho = variables.scalar("process_autocorrelation", given, guess, 1.0, -1.0)
        deviation = innovations(deviation, rho, years + ahead)
    squares = misfit(
        deviation**2 / variance, scenario.settings.model.process_degrees_of_freedom, pt
    )
    pm.Potential("process", -(squares + pt.log(variance)).sum() / 2)


def _starting_values(scenario: Scenario, ahead: int) -> dict[str, Any]:
    """The priors' medians, with K raised until the stock can bear the catches."""
    priors, catch = scenario.settings.priors, total_catch(scenario)

    def start(parameter: float | Prior, least: float = 0.0) -> float:
        if not isinstance(parameter, Prior):
            return parameter
        positive = parameter.within(0, math.inf)
        median = float(positive.quantile(0.5))
        return variables.starting_value(positive, max(median if median < 1e300 else 1.0, least))

    values: dict[str, Any] = {
        "K": start(priors.K, 8 * catch.max()),
        "r": start(base_of(priors.r)),
        "psi": start(priors.psi),
        "m": start(scenario.settings.shape),
    }
    path = [math.log(values["psi"])]
    catch = np.append(catch, assumed_catches(scenario, ahead)) if ahead else catch[:-1]
    for taken in catch / values["K"]:
        expected = after_catch(before_catch(path[-1], values["r"], values["m"], None), taken)
        path.append(float(np.clip(expected, math.log(0.2), 0.0)))
    return values | {"path": np.array(path)}
