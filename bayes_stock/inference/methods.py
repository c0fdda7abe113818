"""From a scenario to a fit, by any method."""

import re
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from bayes_stock.autodiff.compiled import Compiled, compile_model
from bayes_stock.errors import InputError
from bayes_stock.family.protocol import Array, Estimated, Method, Search
from bayes_stock.inference.convergence import Verdict, mode_verdict, with_catches_checked
from bayes_stock.inference.delta import approximate
from bayes_stock.inference.extensions import added_names, added_variables, set_for
from bayes_stock.inference.families import family_of
from bayes_stock.inference.finished import Fit, reported
from bayes_stock.inference.groups import for_arviz
from bayes_stock.inference.journal import resumable
from bayes_stock.inference.mode import Mode, find_mode
from bayes_stock.inference.observations import index_groups
from bayes_stock.inference.optimum import Optimum
from bayes_stock.inference.peaks import OTHER_MODES, peaks_of, unvisited
from bayes_stock.inference.references import with_status
from bayes_stock.inference.sampling.run import Reporting, sample_posterior
from bayes_stock.inference.shifts import MODE_SHIFT, mode_shift
from bayes_stock.inference.storage import package_versions
from bayes_stock.inference.summaries import summary_table
from bayes_stock.inference.weak_priors import with_weak_priors, without_weak_priors
from bayes_stock.progress import stage
from bayes_stock.scenario import Scenario, scenario_text
from bayes_stock.threads import available_cores

type Groups = dict[str, xr.Dataset]

_INITIAL = Verdict(True, "Not fitted: the model is evaluated at its starting values.")
_BULKY = ("index_expected", "index_log_sd")
_BULKY_SIZE = 1_000_000  # values; a larger table for each draw is kept in single precision too


def fit_scenario(
    scenario: Scenario,
    method: Method = "nuts",
    *,
    model: pm.Model | None = None,
    start: pd.Series | None = None,
    cores: int | None = None,
) -> Fit:
    """Fit a scenario, or a `model` that extends its graph.

    `start` gives unconstrained starting values by name, such as another fit's `mode_point`.
    """
    if method not in get_args(Method.__value__):
        raise InputError(f"method: should be nuts, mode or initial, not {method!r}")
    scenario, cores = scenario.resolved(), cores or available_cores()
    # The matrices are small, so threads gain nothing and would make results depend on the machine.
    with threadpool_limits(1, "blas"):
        if method == "nuts":
            with resumable(*_identity(scenario)):
                return _sampled(scenario, model, start, cores)
        compiled, search, x, added = _prepared(scenario, method, model, start)
        if method == "initial":
            point = _derive(scenario, compiled, None, x)
            groups = {"posterior": point, "estimate": point.isel(chain=0, draw=0, drop=True)}
            return _assembled(scenario, method, groups, _INITIAL, added)
        with stage("Finding the mode"):
            mode = find_mode(compiled, search, x, cores)
        groups, verdict = _approximated(scenario, compiled, mode, added or ())
    groups["mode"] = _mode_group(compiled, mode)
    return _assembled(scenario, method, groups, verdict, added)


def _identity(scenario: Scenario) -> list[str]:
    """What makes two fits the same one. A longer time limit does not make it another."""
    text = re.sub(r"max_minutes = \S+?(?=[,\s])", "", scenario_text(scenario))
    return [text, *(table.to_csv() for table in scenario.tables.values()), repr(package_versions())]


def _prepared(
    scenario: Scenario, method: Method, model: pm.Model | None, start: pd.Series | None
) -> tuple[Compiled, Search, Array, tuple[str, ...] | None]:
    """The compiled model, how and from where its mode is sought, and the variables added to it."""
    family = family_of(scenario)
    own, search = family.build_model(scenario, method), family.search(scenario, method)
    if model is None:
        added, compiled = None, compile_model(own, jacobian=search.jacobian)
        _ = method != "initial" and compiled.density
    else:
        added = added_variables(model, own)
        with set_for(method, model, scenario, own):
            extension = added_names(model, own)
            compiled = compile_model(model, jacobian=search.jacobian, extension=extension)
            compiled.bind(density=method != "initial")
    x = compiled.start
    if start is not None:
        x = np.array([start.get(*pair) for pair in zip(compiled.labels, x, strict=True)])
    return compiled, search, x, added


def _mode_group(compiled: Compiled, mode: Mode) -> xr.Dataset:
    at_mode = {"x": ("unconstrained", mode.x), "objective": mode.objective}
    return xr.Dataset(at_mode, {"unconstrained": compiled.labels})


def _derive(
    scenario: Scenario,
    compiled: Compiled,
    rng: np.random.Generator | None,
    points: Array,
    cores: int = 1,
) -> xr.Dataset:
    draws = family_of(scenario).derive(scenario, compiled.outputs(points, cores), rng)
    return with_status(scenario, draws)


def _generator(scenario: Scenario) -> np.random.Generator:
    return np.random.default_rng([scenario.settings.sampler.seed, 1])


def _approximated(
    scenario: Scenario, compiled: Compiled, mode: Mode, added: tuple[str, ...]
) -> tuple[Groups, Verdict]:
    sampler = scenario.settings.sampler
    estimate, draws = approximate(
        partial(_derive, scenario, compiled, None),
        mode,
        family_of(scenario).parameters(scenario).values(),
        (sampler.chains, sampler.draws),
        _generator(scenario),
    )
    verdict = mode_verdict(mode, compiled.labels, reported(scenario, draws, added), estimate)
    return {"posterior": draws, "estimate": estimate}, verdict


def _sampled(given: Scenario, model: pm.Model | None, start: pd.Series | None, cores: int) -> Fit:
    started, family, optimum = time.monotonic(), family_of(given), None
    if model is not None:
        scenario = without_weak_priors(given)
    elif family.search(given, "mode").jacobian:  # so its mode is the sampler's own
        scenario = with_weak_priors(given, None, cores)
    else:
        with stage("Finding the mode"):
            optimum = Optimum.of(given, cores)
        scenario = with_weak_priors(given, optimum, cores)
    compiled, search, x, added = _prepared(scenario, "nuts", model, start)
    if not x.size:
        raise InputError("Every parameter is fixed, so nothing can be sampled; use method initial")
    with stage("Finding the posterior's modes"):
        mode, known = find_mode(compiled, search, x, cores), [optimum.mode.x] if optimum else []
        peaks = peaks_of(scenario, compiled, search, mode, known, cores, extended=model is not None)

    def quantities(draws: xr.Dataset) -> dict[str, Estimated]:
        return reported(scenario, draws, added or ())

    reporting = Reporting(
        partial(_derive, scenario, compiled, _generator(scenario), cores=cores),
        lambda draws: summary_table(
            quantities(draws), draws, level=scenario.settings.interval_level
        ),
        quantities,
    )
    groups, verdict, summary, points = sample_posterior(
        peaks.space,
        scenario.settings.sampler,
        reporting,
        cores,
        least_draws=family.LEAST_DRAWS,
        started=started,
    )
    posterior, groups["mode"] = groups["posterior"], _mode_group(compiled, peaks.mode)
    if (others := unvisited(scenario, compiled, peaks, posterior, points)) is not None:
        groups[OTHER_MODES] = others
    if optimum:
        groups[MODE_SHIFT] = mode_shift(given, optimum, scenario, peaks.mode.x, posterior, cores)
    told = [notice for notice in family.sampling_notices(scenario) if notice not in given.notices]
    fit = _assembled(scenario.with_notices(told), "nuts", groups, verdict, added)
    return replace(fit, known_summary=summary)


def _assembled(
    scenario: Scenario,
    method: Method,
    groups: Mapping[str, xr.Dataset],
    verdict: Verdict,
    added: tuple[str, ...] | None,
) -> Fit:
    posterior = groups["posterior"]
    if method != "initial":
        verdict = with_catches_checked(verdict, groups.get("estimate", posterior))
    observations = index_groups(scenario, posterior, with_density=method == "nuts")
    smaller = {
        name: values.astype(np.float32)
        for name, values in posterior.data_vars.items()
        if name in _BULKY or (values.ndim > 3 and values.size > _BULKY_SIZE)
    }
    tree = xr.DataTree.from_dict({**groups, "posterior": posterior.assign(smaller), **observations})
    return Fit(scenario, method, for_arviz(tree), verdict, added)
