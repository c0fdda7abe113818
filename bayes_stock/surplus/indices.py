"""Index observations in long form, and their likelihood with catchability integrated out.

An auxiliary series is fitted as an index of something other than biomass.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_stock.family import priors as variables
from bayes_stock.family.likelihoods import INDEX_DATA
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.priors import Prior
from bayes_stock.scenario.surplus.observations import BLANK_INDEX_SE, observations, years_ahead
from bayes_stock.scenario.surplus.settings import INDEX
from bayes_stock.scenario.surplus.varying import Changing
from bayes_stock.scenario.variation import base_of
from bayes_stock.surplus.changes import Change, add_parts, log_multiples
from bayes_stock.surplus.limits import penalty, variance_ceiling
from bayes_stock.surplus.measures import History, Moments, log_measured
from bayes_stock.surplus.process import misfit


@dataclass(frozen=True)
class Sharing:
    """A parameter of the series: a label, the members and a prior for each group."""

    labels: list[str]
    members: list[tuple[str, ...]]
    priors: list[float | Prior]

    def of(self, series: np.ndarray) -> np.ndarray:
        """The group of each name."""
        position = {name: at for at, group in enumerate(self.members) for name in group}
        return np.array([position[name] for name in series], dtype=np.int64)


@dataclass(frozen=True)
class Indices:
    """`every` has all values, as `observations` gives them, and their `known_variance`.

    `changes` are of the catchabilities that vary, by group. `ahead` counts the years after the last
    catch whose biomass is needed.
    """

    every: pd.DataFrame
    q: Sharing
    variance: Sharing
    changes: dict[int, Change]
    ahead: int

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The values that are fitted."""
        return self.every[self.every["fitted"].to_numpy()]

    @property
    def listed(self) -> pd.DataFrame:
        """The same in the order of a fit's `observed_data`: by column, and the later ones last."""
        return self.rows.iloc[self.listing]

    @property
    def listing(self) -> np.ndarray:
        later = self.rows["later"].to_numpy()
        return np.lexsort((pd.factorize(self.rows["column"].to_numpy())[0] * ~later, later))

    @cached_property
    def terms(self) -> list[tuple[float, float, float] | None]:
        """By group, the `conjugate_terms` of q, or None if it has to be sampled from its prior."""
        own = {group for group, change in self.changes.items() if not change.varying.is_multiple}
        return [None if at in own else conjugate_terms(p) for at, p in enumerate(self.q.priors)]

    @property
    def sampled(self) -> np.ndarray:
        return np.array([term is None for term in self.terms], dtype=bool)

    @property
    def all_sampled(self) -> bool:
        return set(self.terms) == {None} and all(isinstance(q, Prior) for q in self.q.priors)

    def moved(self, scenario: Scenario) -> np.ndarray:
        """By group, whether heavy tails keep a conjugate q from being integrated out."""
        heavy = [any(freedom_of(scenario, name) for name in group) for group in self.q.members]
        return ~self.sampled & np.array(heavy, dtype=bool)


class Catchability(NamedTuple):
    """By group. `log_sd` is 0 unless q is `integrated`; `mean_residual` is of those `moved`."""

    log_q: TensorVariable
    log_sd: TensorVariable
    integrated: np.ndarray
    moved: np.ndarray
    mean_residual: TensorVariable | None


class FittedIndices(NamedTuple):
    """`observed` is as `Indices.listed`, and `order` takes that to the order of the rest.

    The parts of `seen` add up to the log of each expected value, but for the base of its q.
    """

    indices: Indices
    observed: TensorVariable
    order: np.ndarray
    seen: list[TensorVariable]
    variance: TensorVariable
    q: Catchability


def indices_of(scenario: Scenario, *, all_fitted: bool = False) -> Indices:
    settings, options = scenario.settings, scenario.settings.model
    every = observations(settings, scenario.tables)
    if all_fitted:
        every["fitted"] = True
    is_index = every["table"].to_numpy() == INDEX
    added = np.where(is_index, options.added_index_se, options.added_auxiliary_se or 0)
    every["known_variance"] = np.nan_to_num(every["se"], nan=BLANK_INDEX_SE) ** 2 + added**2
    names = list(dict.fromkeys(every["series"].to_numpy()[every["fitted"].to_numpy()]))
    q, variance = (settings.groups(key, names) for key in ("q", "observation_variance"))

    def sharing(groups: dict) -> Sharing:
        return Sharing([" + ".join(g) for g in groups], [*groups], [*map(base_of, groups.values())])

    changes = {
        at: Change(given, f"q{at + 1}", " + ".join(group), ("priors", "q", group[0]))
        for at, (group, given) in enumerate(q.items())
        if isinstance(given, Changing)
    }
    ahead = years_ahead(every, int(scenario.years[-1]))
    return Indices(every, sharing(q), sharing(variance), changes, ahead)


def freedom_of(scenario: Scenario, name: str) -> float | None:
    """The degrees of freedom of a series' errors; None if they are normal."""
    return scenario.settings.model.of_series("index_degrees_of_freedom", name)


def conjugate_terms(prior: float | Prior) -> tuple[float, float, float] | None:
    """Write the prior on u = log q as tilt·u - precision·(u - mean)²/2, if it has that form."""
    if not isinstance(prior, Prior) or prior.within(0, math.inf).support != (0, math.inf):
        return None
    if prior.dist == "lognormal":
        return 0.0, prior.arguments()["sigma"] ** -2, prior.arguments()["mu"]
    return {"uniform": (1.0, 0.0, 0.0), "log-uniform": (0.0, 0.0, 0.0)}.get(prior.dist)


def add_indices(
    scenario: Scenario, indices: Indices, stock: History, typical: History
) -> FittedIndices | None:
    """Add the indices' variances and likelihood to the model in context.

    `typical` is a stock, in numbers, at which a catchability that is sampled starts.
    """
    if indices.rows.empty:
        return None
    by_year, listing = np.argsort(indices.rows["year"].to_numpy(), kind="stable"), indices.listing
    model, rows, order = (
        pm.modelcontext(None),
        indices.rows.iloc[by_year],
        listing.argsort()[by_year],
    )
    model.add_coords({"q_group": indices.q.labels, "variance_group": indices.variance.labels})
    at, log_index = Moments.of(rows, scenario), np.log(rows["value"].to_numpy())
    q_group = indices.q.of(at.series)

    variance = pm.Data("known_variance", rows["known_variance"].to_numpy())
    of_variance = pm.Data("variance_of_observation", indices.variance.of(at.series))
    variance += _added_variances(scenario, indices.variance)[of_variance]
    observed = pm.Data(INDEX_DATA, log_index[order.argsort()])
    seen = [log_measured(scenario, stock, at, indices.ahead, pt)]
    residual = observed[pm.Data("observation_by_year", order)] - seen[0]

    terms = indices.terms
    sampled = None
    if None in terms:
        gaps = log_index - log_measured(scenario, typical, at, indices.ahead)
        guesses = np.exp(np.bincount(q_group, gaps) / np.bincount(q_group))
        others = [1.0 if t else prior for t, prior in zip(terms, indices.q.priors, strict=True)]
        sampled = variables.vector("sampled_q", others, list(guesses), "q_group")
    if indices.changes:
        seen.append(_changes_of_q(scenario, indices, sampled, q_group, at.year))
        residual -= seen[1]

    freedom = np.array([freedom_of(scenario, name) or 0.0 for name in at.series])
    group = pm.Data("q_of_observation", q_group)
    q = _catchability(terms, sampled, residual, 1 / variance, group, indices.moved(scenario))
    squares = (residual - q.log_q[group]) ** 2 / variance
    if freedom.any():
        heavy = misfit(squares, pm.Data("index_freedom", np.maximum(freedom, 1)), pt)
        squares = pt.where(pm.Data("has_heavy_tails", freedom > 0), heavy, squares)
    pm.Potential("index", -(squares + pt.log(variance)).sum() / 2)
    return FittedIndices(indices, observed, order, seen, variance, q)


def _added_variances(scenario: Scenario, groups: Sharing) -> TensorVariable:
    limit, priors = scenario.settings.model.tau_limit, groups.priors
    guesses = [min(0.02, limit**2 / 2)] * len(priors)
    tau2 = variables.vector(
        "observation_variance", priors, guesses, "variance_group", variance_ceiling(limit)
    )
    estimated = np.flatnonzero([isinstance(prior, Prior) for prior in priors])
    if estimated.size:
        free = tau2 if estimated.size == len(priors) else tau2[pm.Data("free_variance", estimated)]
        excess = pt.log(free) / 2 - pm.Data("log_tau_limit", np.log(limit))
        pm.Potential("tau_limit", -penalty(excess, pt).sum())
    return tau2


def _changes_of_q(
    scenario: Scenario,
    indices: Indices,
    sampled: TensorVariable | None,
    q_group: np.ndarray,
    years: np.ndarray,
) -> TensorVariable:
    """The log of each value's catchability over its base."""
    logs = []
    for group, change in indices.changes.items():
        base = pt.as_tensor(1.0, dtype="float64")
        if sampled is not None and not change.varying.is_multiple:
            base = sampled[group]
        logs.append(log_multiples(scenario, change, base, add_parts(change), indices.ahead))
    count = len(scenario.years) + indices.ahead
    labels = [change.group for change in indices.changes.values()]
    pm.modelcontext(None).add_coords({"varying_q": labels, "elapsed": range(count)})
    table = pm.Deterministic("log_q_multiple", pt.stack(logs), dims=("varying_q", "elapsed"))
    row = pd.Index(list(indices.changes)).get_indexer(q_group)
    place = pm.Data("q_multiple_of_observation", np.maximum(row, 0) * count + years)
    return table.ravel()[place] * pm.Data("q_varies", (row >= 0).astype(float))


def _catchability(
    terms: list[tuple[float, float, float] | None],
    sampled: TensorVariable | None,
    residual: TensorVariable,
    weight: TensorVariable,
    group: TensorVariable,
    moved: np.ndarray,
) -> Catchability:
    """Log q is its conditional mean where q is integrated out.

    The likelihood times a conjugate prior is a normal curve in log q, so its integral is its
    peak times its width. This adds the prior at the peak and the width; the caller, the rest.
    With heavy tails the curve is not normal. Log q is then sampled as its distance from the mean
    residual, which has a Jacobian of 1 and still removes the ridge between q and K.
    """
    q_group, mean_residual = group.get_value(), None
    tilt, precision, mean = (
        pm.Data(f"q_{name}", np.array([term[at] if term else 0.0 for term in terms]))
        for at, name in enumerate(("tilt", "precision", "log_median"))
    )
    total = precision[group].inc(weight)
    log_q = (precision * mean + tilt)[group].inc(weight * residual) / total
    log_total, log_sd = pt.log(total), total**-0.5
    conjugate = np.array([term is not None for term in terms])
    if moved.any():
        model, at = pm.modelcontext(None), np.flatnonzero(moved)
        model.add_coord("heavy_q", [model.coords["q_group"][position] for position in at])
        shares = pm.Data("share_of_q", (q_group == at[:, None]) / np.bincount(q_group)[at, None])
        mean_residual = (shares * residual).sum(axis=1)
        own = mean_residual + pm.Flat("log_q_offset", dims="heavy_q", initval=np.zeros(len(at)))
        log_q = log_q[pm.Data("q_is_offset_at", at)].set(own)
        normal = pm.Data("q_is_normal", (~moved).astype(float))
        log_total, log_sd = log_total * normal, log_sd * normal
    integral = tilt * log_q - (precision * (log_q - mean) ** 2 + log_total) / 2
    if sampled is not None:
        integrated = pm.Data("q_is_integrated", conjugate)
        log_q = pt.where(integrated, log_q, pt.log(sampled))
        integral, log_sd = integral * integrated, log_sd * integrated
    pm.Potential("q_integral", integral.sum())
    pm.Deterministic("log_q_sd", log_sd, dims="q_group")
    pm.Deterministic("log_q_mean", log_q, dims="q_group")
    return Catchability(log_q, log_sd, conjugate & ~moved, moved, mean_residual)
