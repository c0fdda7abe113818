"""Predicting each index value from the earlier ones, with the model made linear along its fit.

The parameters stay at their estimates, and the errors of the process and of the catch are
integrated out (Thygesen et al. 2017). The state is the whole history: each year's distance of log
depletion from the fitted path, and then each catch's relative distance from the fitted one.
"""

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import ndtr

from bayes_stock.family.pointwise import Centre
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.surplus.observations import by_year
from bayes_stock.surplus.catch_error import catch_errors
from bayes_stock.surplus.changes import productivity_change
from bayes_stock.surplus.graph import assumed_catches
from bayes_stock.surplus.indices import freedom_of, indices_of
from bayes_stock.surplus.measures import History, Moments, log_measured
from bayes_stock.surplus.process import innovations, yearly_variance
from bayes_stock.surplus.production import after_catch, before_catch

_STEP = 1e-6


def index_innovations(scenario: Scenario, centre: Centre) -> pd.DataFrame:
    """A Kalman filter. Values of the same time are taken in the order of their columns."""
    indices = indices_of(scenario)
    rows = indices.rows[~indices.rows["later"]]
    at, column = Moments.of(rows, scenario), pd.factorize(rows["column"])[0]
    fitted = _fitted(scenario, centre, indices.ahead)
    mean, covariance = _before_any_index(scenario, centre, fitted, indices.ahead)
    up, down = (
        log_measured(scenario, _moved(fitted, s), at, indices.ahead) for s in (_STEP, -_STEP)
    )
    slopes = ((up - down) / (2 * _STEP)).T
    expected, sd = (
        centre(k).to_numpy()[at.year, column] for k in ("index_expected", "index_log_sd")
    )
    misfit, noise = np.log(rows["value"].to_numpy() / expected), sd.astype(float) ** 2

    scores = np.empty(len(rows))
    for row in np.argsort(at.year + at.fraction, kind="stable"):
        shared = covariance @ slopes[row]
        error, unsure = misfit[row] - slopes[row] @ mean, slopes[row] @ shared
        total = unsure + noise[row]
        scores[row] = error / np.sqrt(total)
        if freedom := freedom_of(scenario, at.series[row]):
            # An outlier must not spoil the next prediction, so it gets the weight of Student's t.
            total = unsure + noise[row] * (freedom + scores[row] ** 2) / (freedom + 1)
        mean, covariance = (
            mean + shared * error / total,
            covariance - np.outer(shared, shared) / total,
        )
    return by_year(rows.assign(score=scores), scenario.years, "score")


def _fitted(scenario: Scenario, centre: Centre, ahead: int) -> History:
    path = np.concatenate([centre(name) for name in ("B_B0", "later_B_B0")[: 1 + bool(ahead)]])
    r = centre("r_yearly" if productivity_change(scenario) else "r").to_numpy()
    catch = centre("catch").to_numpy()
    return History(float(centre("K")), float(centre("m")), r + 0 * catch, np.log(path), catch)


def _moved(fitted: History, step: float) -> History:
    """A history for each element of the state, with that element moved."""
    count = len(fitted.log_depletion)
    moves = step * np.eye(count + len(fitted.catch))
    path, catch = fitted.log_depletion + moves[:, :count], fitted.catch * (1 + moves[:, count:])
    return fitted._replace(log_depletion=path, catch=catch)


def _before_any_index(
    scenario: Scenario, centre: Centre, fitted: History, ahead: int
) -> tuple[Array, Array]:
    """The mean and the covariance of the state."""
    options, years, count = scenario.settings.model, len(fitted.catch), len(fitted.log_depletion)
    correlated = scenario.settings.priors.process_autocorrelation is not None
    rho, psi = float(centre("process_autocorrelation")) if correlated else 0.0, float(centre("psi"))
    leaving, later = np.minimum(np.arange(count - 1), years - 1), assumed_catches(scenario, ahead)

    def new_errors(stock: History) -> Array:
        path, taken = np.atleast_2d(stock.log_depletion), np.atleast_2d(stock.catch)[:, leaving]
        taken[:, years:] = later
        available = before_catch(path[:, :-1], stock.r[leaving], stock.m, options.plim or None)
        expected = np.insert(after_catch(available, taken / stock.K), 0, np.log(psi), axis=1)
        return innovations(path - expected, rho, count)

    reported = centre("reported_catch").to_numpy()
    share = np.divide(reported, fitted.catch, out=np.ones(years), where=reported > 0)
    # The first two moments of the true catch over the reported one.
    logs = np.outer([1, 2], catch_errors(scenario))
    folded = 2 * ndtr(logs) if options.catch_error == "under-reported" else 1.0
    first, second = folded * np.exp(logs**2 / 2)
    steady = float(centre("process_variance"))
    variance = yearly_variance(scenario, steady, fitted.log_depletion, fitted.m, count)

    # The process errors and the catches are independent, and both are linear in the state.
    slopes = (new_errors(_moved(fitted, _STEP)) - new_errors(_moved(fitted, -_STEP))).T / (
        2 * _STEP
    )
    by_path, by_catch = slopes[:, :count], slopes[:, count:]
    to_path = solve_triangular(by_path, np.hstack([np.eye(count), -by_catch]), lower=True)
    to_state = np.vstack([to_path, np.eye(years, count + years, count)])
    means = np.append(-new_errors(fitted)[0], share * first - 1)
    variances = np.append(variance + np.zeros(count), share**2 * (second - first**2))
    return to_state @ means, to_state * variances @ to_state.T
