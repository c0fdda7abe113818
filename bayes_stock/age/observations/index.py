"""Indices of abundance with errors on the log scale.

Each column of the table is one series. Several columns may belong to one fleet, and share its q.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray

from bayes_stock.age.history import History
from bayes_stock.age.layout import Layout
from bayes_stock.age.observations.abundance import Measured
from bayes_stock.age.observations.observed import LEAST_ERROR, Observed, log_sd, misfit
from bayes_stock.age.terms import Positions, Tensor, data, fleet_term, positions
from bayes_stock.family import noise
from bayes_stock.family.likelihoods import INDEX_DATA, Integrated, Likelihood, index_likelihood
from bayes_stock.family.protocol import Array, Estimated
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.forms import with_columns
from bayes_stock.scenario.age.samples import index_series, month_or_zero
from bayes_stock.scenario.priors import Uniform

_NO_ABUNDANCE = 1e-6  # keeps a logarithm finite; Stock Synthesis leaves it out with an analytic q


@dataclass(frozen=True, eq=False)
class IndexData:
    """The indices, as arrays by year and column."""

    names: tuple[str, ...]
    settings: tuple[Any, ...]
    fleets: np.ndarray
    owner: Positions  # each column's place in `fleets`
    observed: Array
    fitted: NDArray[np.bool_]
    se: Array  # with the added, but not the extra, standard error
    times: pd.DataFrame  # of every year and column, in the order of a flattened array

    def each(self, key: str) -> np.ndarray:
        """One setting of every column."""
        return np.array([getattr(settings, key) for settings in self.settings])

    @property
    def analytic(self) -> NDArray[np.bool_]:
        return np.array([settings.log_q == "analytic" for settings in self.settings])

    @property
    def siblings(self) -> Array:
        """By column and column, 1 where they share a q."""
        return (self.owner[:, None] == self.owner).astype(float)


def index_data(scenario: Scenario) -> IndexData:
    tables, layout = scenario.tables, Layout.of(scenario)
    table, known = tables["index"].reindex(layout.years), index_series(scenario.settings)
    names = tuple(table.columns)
    settings = tuple(known[name].keys for name in names)
    owner, fleets = pd.factorize(np.array([known[name].fleet for name in names]))
    se = np.full(table.shape, np.nan)
    if "index_se" in tables:
        se = tables["index_se"].reindex(index=layout.years, columns=list(names)).to_numpy(float)
    se = np.where(np.isnan(se), [s.se for s in settings], se) + [s.added_se for s in settings]

    year, column = np.indices(table.shape).reshape(2, -1)
    times = pd.DataFrame(
        {
            "year": layout.years[year],
            "fleet": fleets[owner[column]],
            "month": np.array([month_or_zero(s.month) for s in settings])[column],
            "season": np.array([s.season for s in settings], dtype=float)[column],
            "super_period": "",
        }
    )
    if (given := tables.get("index_months")) is not None:
        given = with_columns(given, list(times))
        at = (given["year"] - layout.years[0]) * len(names) + given["fleet"].map(names.index)
        timed = given["month"].notna() | given["season"].notna()
        times.loc[at[timed], "month"] = given["month"][timed].fillna(0.0).to_numpy()
        times.loc[at[timed], "season"] = given["season"][timed].to_numpy()
        times.loc[at, "super_period"] = given["super_period"].to_numpy()
    observed = table.to_numpy(float)
    fitted = ~np.isnan(observed) & (layout.years <= layout.last_observed_year)[:, None]
    se = np.where(se > 0, se, LEAST_ERROR)
    return IndexData(names, settings, fleets, owner, observed, fitted, se, times)


def _seen(measured: Measured) -> Tensor:
    """By row, the log of the expected index, but for an analytic q."""
    fleets, occasions = measured.fleets, measured.occasions
    analytic = measured.keys("log_q", fleets) == "analytic"
    floor = data("least_abundance", np.where(analytic, 1e-30, _NO_ABUNDANCE))
    log_q = measured.catchability("log_q", fleets, occasions.member_year)
    return occasions.to_rows(log_q + pt.log(pt.maximum(measured.abundance(), 0.0) + floor))


def observe(history: History) -> Observed:
    given = index_data(history.scenario)
    everywhere = Measured.of(history, "index", given.times)
    best, values = data("no_analytic_q", np.zeros(len(given.fleets))), data("no_index", [])
    owner = given.owner[np.nonzero(given.fitted)[1]]
    likelihood = Observed([]).likelihood
    if len(owner):
        best, values, likelihood = _fit(history, given)
    log_q = everywhere.catchability("log_q", given.fleets) + best
    term = fleet_term("index", values, given.fleets.tolist(), positions("index_fleet", owner))

    column = positions("column_fleet", given.owner)
    expected = pt.exp(_seen(everywhere).reshape(given.se.shape) + best[column])
    years = np.arange(len(given.se))[:, None]
    sd = data("index_se_by_year", given.se)
    sd += everywhere.take("extra_se", given.fleets[given.owner], years)
    pm.modelcontext(None).add_coord("index", given.names)
    pm.Deterministic("log_q", log_q[column], dims="index")
    pm.Deterministic("index_expected", expected, dims=("year", "index"))
    pm.Deterministic("index_log_sd", sd, dims=("year", "index"))
    return Observed([term, *everywhere.prior_terms(log_q, given.fleets)], likelihood=likelihood)


def _fit(
    history: History, given: IndexData
) -> tuple[Tensor, Tensor, Callable[[], Likelihood | None]]:
    """Each fleet's analytic log q, or 0; each fitted value's weighted cost; their likelihood."""
    year, column = np.nonzero(given.fitted)
    measured = Measured.of(history, "index", given.times[given.fitted.ravel()])
    fleet, count = given.owner[column], len(given.fleets)
    owner = positions("index_fleet", fleet)
    weights, logs = given.each("weight"), np.log(given.observed[year, column])
    # Those that count are listed as in a fit's `observed_data`: by column, and then by year.
    listed = np.argsort(column, kind="stable")
    listed = listed[weights[column[listed]] > 0]
    observed, seen = data(INDEX_DATA, logs[listed]), _seen(measured)
    gap = data("every_log_index", logs)[positions("listed", listed)].set(observed) - seen
    sd = data("index_se", given.se[year, column])
    sd += measured.take("extra_se", given.fleets[fleet], year)
    constants = data("index_weight", weights[column]) * log_sd(history.scenario, sd)

    best = data("no_analytic_q", np.zeros(count))
    if given.analytic.any():
        # The columns of a fleet count in q as they do in the likelihood, unless none does.
        most = (given.siblings * weights).max(axis=1)
        say = np.divide(weights, most, out=np.ones(len(most)), where=most > 0)[column]
        counts = np.bincount(fleet, say, count)
        precision = data("index_say", say) / sd**2
        information = data("index_unobserved", counts == 0)[owner].inc(precision)
        analytic = np.bincount(given.owner, given.analytic) > 0
        shift = measured.keys("q_bias_adjusted", given.fleets).astype(float) * counts / 2
        best = data("q_bias_adjustment", shift)[owner].inc(gap * precision) / information
        best *= data("q_is_analytic", analytic)
        # Integrating log q out, and not just maximising over it, leaves this term, which an
        # estimated standard error feels. Each observation takes an equal share of it.
        paths = [f"fleet.{name}.index.extra_se" for name in given.fleets]
        integrated = history.sampling & analytic & list(map(history.parameters.is_estimated, paths))
        share = integrated[fleet] * (most[column] > 0) / (2 * np.bincount(fleet)[fleet])
        constants += data("q_integrated", share) * pt.log(information)[owner]

    is_mean = data("index_is_mean", (given.each("distribution") == "lognormal-mean")[column])
    residual = (gap - best[owner] + is_mean * sd**2 / 2) / sd
    values = misfit(residual, given.each("degrees_of_freedom")[column])

    def likelihood() -> Likelihood | None:
        if not len(listed):
            return None
        own, q = column[listed], None
        keys = {key: given.each(key)[own] for key in ("weight", "degrees_of_freedom")}
        years = history.layout.years[year[listed]]
        rows = pd.DataFrame({"fleet": np.array(given.names)[own], "year": years, **keys})
        if (informed := np.bincount(fleet[listed], given.analytic[own], count) > 0).any():
            known = pt.as_tensor(1.0 - informed)[fleet[listed]].inc(weights[own] / sd[listed] ** 2)
            q_sd = informed / pt.sqrt(known)
            q = Integrated(q_sd, pt.zeros(count), q_sd)
        centre = seen + best[owner] - is_mean * sd**2 / 2
        return index_likelihood(rows, observed, centre[listed], sd[listed], fleet[listed], q)

    return best, data("index_weight", weights[column]) * values + constants, likelihood


def simulate(scenario: Scenario, point: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    """From a draw of the model. An analytic q has a flat prior; it keeps the present scale."""
    given, sd = index_data(scenario), point["index_log_sd"].to_numpy()
    errors = noise.scores(rng, sd.shape, given.each("degrees_of_freedom"))
    errors -= (given.each("distribution") == "lognormal-mean") * sd / 2
    values = point["index_expected"] * np.exp(sd * errors)
    return values.to_pandas().where(~np.isnan(given.observed)).rename_axis(columns=None)


def derive_observations(
    scenario: Scenario, draws: xr.Dataset, rng: np.random.Generator | None
) -> xr.Dataset:
    """Add `index_fitted`, and give back to each analytic q the uncertainty that it lost.

    Given the rest, log q is normal around its best value. Without observations it has none.
    """
    if "index" not in scenario.tables:
        return draws
    index, log_q = index_data(scenario), draws["log_q"]
    unobserved = index.fitted.any(axis=0) @ index.siblings == 0
    shift = np.where(index.analytic & unobserved, np.nan, np.zeros(log_q.shape))
    if rng is not None:
        weights = index.fitted * index.each("weight") * index.analytic
        information = (weights / draws["index_log_sd"].to_numpy() ** 2).sum(
            axis=-2
        ) @ index.siblings
        variance = np.divide(1, information, out=np.zeros(log_q.shape), where=information > 0)
        scores = rng.standard_normal((*log_q.shape[:-1], len(index.fleets)))
        shift += np.sqrt(variance) * scores[..., index.owner]
    return draws.assign(
        log_q=log_q + shift,
        index_expected=draws["index_expected"] * np.exp(shift)[..., None, :],
        index_fitted=(("year", "index"), index.fitted & (index.each("weight") > 0)),
    )


def observation_parameters(scenario: Scenario) -> dict[str, Estimated]:
    """The analytic catchabilities that the data inform."""
    if "index" not in scenario.tables:
        return {}
    index, found = index_data(scenario), {}
    informed = index.analytic & index.fitted.any(axis=0) & (index.each("weight") > 0)
    for column in np.flatnonzero(informed)[::-1]:
        fleet = str(index.fleets[index.owner[column]])
        path, selection = ("fleet", fleet, "index", "log_q"), {"index": index.names[column]}
        found[f"log_q[{fleet}]"] = Estimated("log_q", selection, Uniform(), path)
    return dict(reversed(found.items()))
