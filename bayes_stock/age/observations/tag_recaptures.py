"""Recaptures of tags (Methot and Wetzel 2013, appendix A).

The number that all fleets report of one release in one period is negative binomial, and its split
among the fleets is multinomial.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from scipy.special import gammaln

from bayes_stock.age.dynamics.compiled.op import compiled_recaptures
from bayes_stock.age.dynamics.tagged import TagInputs, TagPlan, plain_recaptures
from bayes_stock.age.history import History
from bayes_stock.age.layout import Layout
from bayes_stock.age.observations.observed import Observed, by_cell, counted
from bayes_stock.age.parameters.values import Key
from bayes_stock.age.processes.selectivity import RETAINED
from bayes_stock.age.terms import Positions, Tensor, data, positions, scalar_term
from bayes_stock.family.likelihoods import Likelihood, row_labels
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.forms import with_columns
from bayes_stock.scenario.age.samples import steps_of
from bayes_stock.scenario.age.schedule import schedule_of
from bayes_stock.scenario.age.tags import RECAPTURES, RELEASES

_STRAY = 1e-6  # tags that each fleet may report in any period, so that none is impossible
_CERTAIN = 50.0  # as a logit


class _Study(NamedTuple):
    """The tags up to the last observed year. A cell is one release in one period."""

    releases: pd.DataFrame  # with each one's `step`
    end: int  # the step after the last
    periods: int
    release: Positions  # this and the rest are by cell
    period: Positions
    fitted: np.ndarray
    observed: Array  # (cell, fleet)


def _study(scenario: Scenario) -> _Study:
    settings, layout, tags = scenario.settings, Layout.of(scenario), scenario.settings.tags
    assert tags is not None
    releases, found = (
        scenario.tables[name].assign(
            step=steps_of(scenario.tables[name], settings, layout.years[0])
        )
        for name in (RELEASES, RECAPTURES)
    )
    end = int(layout.step(layout.last_observed_year + 1, 0))
    releases, found = releases[releases["step"] < end], found[found["step"] < end]
    start = releases["step"].to_numpy(np.int64)
    periods = end - int(start.min(initial=end))
    periods = periods if tags.last_period is None else min(periods, tags.last_period + 1)
    which = pd.Index(releases["release"]).get_indexer(pd.Index(found["release"]))
    when = np.minimum(found["step"].to_numpy() - start[which], periods - 1)
    observed = np.zeros((len(releases), periods, len(layout.fleets)))
    np.add.at(observed, (which, when, layout.fleet_positions(found["fleet"])), found["number"])
    release, period = np.nonzero(start[:, None] + np.arange(periods) < end)
    enough = observed[:, tags.mixing_periods :].sum(axis=(1, 2)) >= tags.min_recaptures
    fitted = enough[release] & (period >= tags.mixing_periods)
    return _Study(releases, end, periods, release, period, fitted, observed[release, period])


def _by_release(history: History, study: _Study, key: str, default: float) -> Tensor:
    parameters = history.parameters
    usual: Key = parameters.optional(f"tags.{key}", default)
    paths = [f"tags.releases.{name}.{key}" for name in study.releases["release"]]
    return parameters.take(key, [path if path in parameters else usual for path in paths])


def _weights(scenario: Scenario, study: _Study, key: str) -> Array:
    """By cell."""
    tags = scenario.settings.tags
    assert tags is not None
    own = {entry.name: getattr(entry, key) for entry in tags.releases or ()}
    weights = study.releases["release"].map(own).astype(float).fillna(getattr(tags, key))
    return weights.to_numpy()[study.release] * study.fitted


def _released(history: History, study: _Study) -> Tensor:
    """By release and group. The tags are spread as the fish of that area, sex and age are."""
    layout, groups = history.layout, history.layout.groups
    rows = with_columns(study.releases, ["area", "sex", "step", "age", "number"])
    area = np.array([layout.areas.index(name or layout.areas[0]) for name in rows["area"]])
    lacks = np.array(["male", "female"])[groups.sex]
    tagged = (groups.area == area[:, None]) & (rows["sex"].to_numpy()[:, None] != lacks)
    step, age = (positions(f"release_{key}", rows[key]) for key in ("step", "age"))
    fish = (history.population.numbers[step, :, age] + 1e-100) * data("is_tagged", tagged)
    kept = pt.sigmoid(-_by_release(history, study, "logit_initial_loss", -_CERTAIN))
    return fish * (data("released", rows["number"]) * kept / fish.sum(axis=1))[:, None]


def _reported(history: History, study: _Study) -> tuple[Tensor, Tensor]:
    """By release, period and fishery, and in total."""
    layout, rules, population = history.layout, history.rules, history.population
    first, seasons = int(study.releases["step"].min()), len(layout.seasons)
    steps, transfers = slice(first, study.end), history.transfers
    year, season = np.divmod(np.arange(first, study.end), seasons)
    at = layout.fleet_positions(layout.fisheries), year[:, None], layout.mid_season(season)[:, None]
    retained = history.gear.at_age(RETAINED, *at, False, catch=True)
    fishes = schedule_of(history.scenario.settings, history.scenario.tables).fishes[year, season]
    mortality = met = population.total_mortality[steps]
    if rules.pope:
        natural = rules.to_groups(history.biology.natural_mortality.at(year))
        natural = natural[positions("step", np.arange(len(year))), positions("season", season)]
        met = pt.exp(natural * data("half_season", -layout.durations[season, None, None] / 2))
    logit, decay = (
        history.parameters.take(
            key, [history.parameters.optional(f"fleet.{f}.tags.{key}", x) for f in layout.fisheries]
        )
        for key, x in (("logit_reporting", _CERTAIN), ("reporting_decay", 0.0))
    )
    loss = pt.sigmoid(_by_release(history, study, "logit_chronic_loss", -_CERTAIN))
    inputs = TagInputs(
        released=_released(history, study),
        loss=loss[:, None] * data("season_duration", layout.durations),
        survival=pt.exp(-mortality),
        mortality=met,
        fleet_rate=population.fleet_rate[steps],
        retained=retained.table,
        transfers=transfers
        and transfers.by_age.table.reshape((-1, len(rules.routes.source), rules.ages)),
        reporting=pt.sigmoid(logit)
        * pt.exp(data("tag_period", np.arange(study.periods))[:, None] * decay),
    )
    plan = TagPlan(
        first_step=study.releases["step"].to_numpy() - first,
        age=study.releases["age"].to_numpy(np.int64),
        season=season,
        transfer_row=transfers.by_age.row[year] * seasons + season if transfers else 0 * year,
        fleet_row=np.where(fishes, retained.row, -1),
        periods=study.periods,
    )
    return (compiled_recaptures if rules.compiled else plain_recaptures)(inputs, plan, rules)


def observe(history: History) -> Observed:
    scenario, layout, study = history.scenario, history.layout, _study(history.scenario)
    if not len(study.release):
        return Observed([])
    reported, totals = _reported(history, study)
    release, period = positions("tag_release", study.release), positions("period", study.period)
    expected = totals[release, period] + _STRAY * len(layout.fleets)
    observed, logs = study.observed.sum(axis=1), pt.log(expected)

    # With a variance of `spread` times the mean. Most cells are empty, and need no gamma function.
    spread = _by_release(history, study, "overdispersion", 2.0)
    size, some = expected / (spread - 1)[release], np.flatnonzero(observed)
    filled, count = positions("filled_cell", some), data("recaptured", observed[some])
    of_filled = pt.gammaln(size[filled]) - pt.gammaln(count + size[filled])
    of_filled += data("log_orderings", gammaln(observed[some] + 1))
    of_filled -= count * pt.log1p(-1 / spread)[release[filled]]
    by_number = (size * pt.log(spread)[release])[filled].inc(of_filled)

    cell, fleet = np.nonzero(study.observed)
    fishery = pd.Index(layout.fisheries).get_indexer(pd.Index(layout.fleets))[fleet]
    where = positions("fleet_cell", cell)
    own = reported[release[where], period[where], positions("fishery", np.maximum(fishery, 0))]
    own = pt.log(own * data("is_fishery", fishery >= 0) + _STRAY)
    by_fleet = (data("recaptured", observed) * logs)[where].inc(
        data("of_fleet", -study.observed[cell, fleet]) * own
    )
    values = data("tag_weight", _weights(scenario, study, "weight")) * by_number
    values += data("tag_fleet_weight", _weights(scenario, study, "fleet_weight")) * by_fleet

    se, fisheries = pt.sqrt(expected * spread[release]), layout.fleet_positions(layout.fisheries)
    variables = by_cell(
        expected=expected,
        standard_error=se,
        residual=(data("recaptured", observed) - expected) / se,
        negative_log_likelihood=by_number + by_fleet,
    )
    variables["fleet_expected"] = (("cell", "fishery"), reported[release, period])
    variables["fleet_observed"] = (("cell", "fishery"), data("seen", study.observed[:, fisheries]))
    year, season = np.divmod(
        study.releases["step"].to_numpy()[study.release] + study.period, len(layout.seasons)
    )
    labels = {
        "release": study.releases["release"].to_numpy(str)[study.release],
        **{"period": study.period, "year": layout.years[year], "season": season + 1},
        **{"observation": np.arange(len(year)), "fleet": np.full(len(year), "")},
        **{"fitted": study.fitted, "weight": _weights(scenario, study, "weight")},
    }
    fit = expected, spread[release], reported[release, period]
    likelihood = partial(_likelihood, scenario, study, labels, *fit)
    return Observed([scalar_term("tags", values.sum())], variables, observed, labels, likelihood)


def _likelihood(
    scenario: Scenario, study: _Study, labels: dict[str, np.ndarray], *fit: Tensor
) -> Likelihood | None:
    """By cell and fleet. `fit` has each cell's expected total, its spread, and its fisheries'."""
    rows, layout = pd.DataFrame(labels), Layout.of(scenario)
    if not len(at := np.flatnonzero(counted(rows))):
        return None
    rows, (expected, spread, by_fishery) = rows.iloc[at], (values[at] for values in fit)
    by_fleet = by_fishery @ np.eye(len(layout.fleets))[layout.fleet_positions(layout.fisheries)]
    weights = [_weights(scenario, study, key)[at] for key in ("weight", "fleet_weight")]
    coords = {"tag_period": row_labels(rows), "tag_fleet": list(layout.fleets)}
    return Likelihood(
        "NegativeBinomial",
        rows,
        coords,
        study.observed[at],
        (expected, spread, by_fleet),
        partial(_density, (1.0, 1.0)),
        _draw,
        weighted=partial(_density, weights),
    )


def _density(
    weights: Sequence[Any], values: Tensor, expected: Tensor, spread: Tensor, by_fleet: Tensor
) -> Tensor:
    total, size = values.sum(axis=1), expected / (spread - 1)
    number = pt.gammaln(total + size) - pt.gammaln(size) - pt.gammaln(total + 1)
    number += total * pt.log1p(-1 / spread) - size * pt.log(spread)
    shares = (by_fleet + _STRAY) / expected[:, None]
    split = pt.gammaln(total + 1) + (values * pt.log(shares) - pt.gammaln(values + 1)).sum(axis=1)
    return number * weights[0] + split * weights[1]


def _draw(rng: np.random.Generator, expected: Array, spread: Array, by_fleet: Array) -> np.ndarray:
    caught = by_fleet.sum(axis=1)
    totals = rng.negative_binomial(expected / (spread - 1), 1 / spread) * (caught > 0)
    return rng.multinomial(totals, by_fleet / (caught[:, None] * (1 + 1e-12) + 1e-300))


def simulate(scenario: Scenario, fit: xr.Dataset | None, rng: np.random.Generator) -> pd.DataFrame:
    """Every period gets new recaptures, and those after the last are dated to the last."""
    given, fisheries = scenario.tables[RECAPTURES], np.array(scenario.tables["catch"].columns)
    if fit is None:
        return given
    expected, shares = fit["expected"].to_numpy(), fit["fleet_expected"].to_numpy()
    spread = fit["standard_error"].to_numpy() ** 2 / expected
    drawn = _draw(rng, expected, spread, shares)
    cell, fishery = np.nonzero(drawn)
    if not len(cell):
        return given.assign(number=0.0)
    columns = {key: fit[key].to_numpy()[cell] for key in ("release", "year", "season")}
    return pd.DataFrame(columns | {"fleet": fisheries[fishery], "number": drawn[cell, fishery]})
