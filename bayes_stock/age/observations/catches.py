"""The terms of the objective that concern catch and fishing mortality."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayes_stock.age.history import History
from bayes_stock.age.processes.fishing import fisheries_of
from bayes_stock.age.terms import Tensor, Term, data, fleet_term, positions, scalar_term
from bayes_stock.family.likelihoods import Likelihood, catch_likelihood
from bayes_stock.family.protocol import Array
from bayes_stock.scenario.age.fleets import Fleet
from bayes_stock.scenario.age.schedule import by_step, schedule_of


class _Catches(NamedTuple):
    """By time and fishery."""

    expected: Tensor
    observed: Array
    sd: Array
    weight: Array


def _catches(history: History) -> dict[str, _Catches]:
    """Those of each step, and any initial ones: of each season, and then of the whole year."""
    scenario, population = history.scenario, history.population
    settings, fleets = scenario.settings, fisheries_of(scenario)
    schedule = schedule_of(settings, scenario.tables)
    sd = by_step(settings, scenario.tables, "catch_se", "se")
    sd = np.where(np.isnan(sd), [fleet.catch_log_sd for fleet in fleets], sd)
    weight = np.ones(sd.shape) * [fleet.catch_weight for fleet in fleets]
    if settings.fishing.method == "pope":
        weight *= ~schedule.solved
    given = (values.reshape(-1, len(fleets)) for values in (schedule.catch, sd, weight))
    found = {"catch": _Catches(population.catch, *given)}

    seasons = len(history.layout.seasons)
    initial = np.transpose([_initial(fleet, seasons) for fleet in fleets], (1, 2, 0))
    if initial[0].any():
        expected = population.initial_catch
        expected = pt.concatenate([expected, expected.sum(axis=0, keepdims=True)])
        found["initial_catch"] = _Catches(expected, *initial)
    return found


def _initial(fleet: Fleet, seasons: int) -> Array:
    catch, sd = np.zeros(seasons + 1), np.full(seasons + 1, fleet.initial_catch_log_sd)
    catch[-1] = fleet.initial_catch
    for entry in fleet.initial_seasons:
        catch[entry.season - 1], sd[entry.season - 1] = entry.catch, entry.log_sd or sd[-1]
    return np.stack([catch, sd, np.full(seasons + 1, fleet.initial_catch_weight)])


def catch_terms(history: History) -> list[Term]:
    """Nearly 0 where F is solved for, while the stock can supply the catches."""
    fishing, terms = history.scenario.settings.fishing, []
    for name, catches in _catches(history).items():
        precision = (catches.observed > 0) * catches.weight / catches.sd**2
        ratio = _log_ratio(catches, partial(data, f"{name}_scale"))
        misfit = data(f"{name}_precision", precision / 2) * ratio**2
        terms.append(fleet_term(name, misfit.sum(axis=0), history.layout.fisheries))
    if fishing.method == "pope":
        # Stock Synthesis's form, which rises steeply but stays finite.
        overfishing = history.population.overfishing[0]
        excess = 1000 * overfishing / (1000 + overfishing)
        penalty = data("crash_weight", fishing.crash_weight) * excess * (2 + excess)
        terms.insert(1, scalar_term("crash_penalty", penalty))
    return terms


def _log_ratio(catches: _Catches, as_tensor: Callable[[Array], Tensor] = pt.as_tensor) -> Tensor:
    """A tenth of the observation is added to both sides, so that it stays finite."""
    observed = catches.observed
    scale = np.divide(1, 1.1 * observed, out=np.zeros_like(observed), where=observed > 0)
    return pt.log(catches.expected * as_tensor(scale) + 1 / 11)


def catch_likelihoods(history: History) -> dict[str, Likelihood]:
    layout, found = history.layout, {}
    for name, catches in _catches(history).items():
        at = time, fleet = np.nonzero((catches.observed > 0) & (catches.weight > 0))
        if not len(time):
            continue
        year, season = np.divmod(time, len(layout.seasons))
        rows = pd.DataFrame({"fleet": np.array(layout.fisheries)[fleet], "season": season + 1})
        rows["weight"] = catches.weight[at]
        if name == "catch":
            rows["year"] = layout.years[year]
        else:  # whose last time is the whole year
            rows = rows.assign(year="initial", season=rows["season"].where(year == 0))
        logs = np.log(catches.observed[at])
        centre = _log_ratio(catches)[at] + logs
        found[f"log_{name}"] = catch_likelihood(f"{name}_row", rows, logs, centre, catches.sd[at])
    return found


def ballpark_terms(history: History) -> list[Term]:
    """Draws one year's F towards a guess. It only helps an optimiser."""
    settings, layout = history.scenario.settings, history.layout
    if (ballpark := settings.fitting.f_ballpark) is None:
        return []
    year = min(ballpark.year, layout.last_observed_year)
    steps = positions("ballpark_steps", layout.step(year, np.arange(len(layout.seasons))))
    if settings.fishing.method == "pope":
        f = history.population.fleet_rate[steps].sum()
    else:
        f = _z_less_m(history, int(year - layout.years[0]), steps)
    misfit = pt.log(data("ballpark_f", ballpark.value + 1e-6) / (f + 1e-6)) ** 2 / 2
    weight = data("ballpark_weight", 0.0 if history.sampling else ballpark.weight)
    return [scalar_term("f_ballpark", weight * misfit)]


def _z_less_m(history: History, year: int, steps: Tensor) -> Tensor:
    fishing, layout, population = (
        history.scenario.settings.fishing,
        history.layout,
        history.population,
    )
    first, last = fishing.ages if fishing.unit.startswith("mean") else [layout.ages[-1] // 2] * 2
    pooled = np.eye(len(layout.ages))[first : last + 1]
    if fishing.unit != "mean-unweighted":
        pooled = pooled.sum(axis=0, keepdims=True)
    numbers = data("ballpark_ages", pooled)[:, None, :] * population.numbers[steps[0]]
    natural = history.biology.natural_mortality.at(year) * layout.durations[:, None, None]
    natural = history.rules.to_groups(natural)
    unfished, fished = (
        (numbers * pt.exp(-z.sum(axis=0))).sum(axis=(1, 2))
        for z in (natural, population.total_mortality[steps])
    )
    return pt.log(unfished / fished).sum() / len(pooled)
