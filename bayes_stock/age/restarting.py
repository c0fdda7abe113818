"""A fit's estimates by their paths in the scenario, and the scenario that starts from them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.age.outputs.stored import free_values
from bayes_stock.age.parameters import values as scalars
from bayes_stock.age.parameters import variation
from bayes_stock.age.processes import deviations, fishing
from bayes_stock.age.processes.selectivity import deviations as by_bin
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age import parameter_slots
from bayes_stock.scenario.age.schedule import schedule_of
from bayes_stock.scenario.age.selectivity.bins import AXES, Bins

_ROOM = 1e-9  # of the range: how far inside a bound an estimate on it is put


def _vectors(scenario: Scenario) -> Iterator[tuple[str, tuple[str, ...], tuple[int, ...]]]:
    """Each table of estimated deviations, in its variable's order: that, its key and its shape."""
    settings = scenario.settings
    for slot in parameter_slots(settings).values():
        if slot.varying and (own := slot.varying.deviations) and own.estimate:
            count = own.years[1] - own.years[0] + 1
            yield variation.VARIABLE, (*slot.own_steps, "deviations"), (count,)
    for fleet in settings.fleet:
        for axis in AXES:
            if (grid := getattr(fleet, key := f"{axis}_selectivity").deviations) and grid.estimate:
                bins = len(Bins.of(axis, settings.model).span(grid.first, grid.last))
                yield (
                    by_bin.VARIABLE,
                    ("fleet", fleet.name, key, "deviations"),
                    (grid.year_count, bins),
                )


def _steps(scenario: Scenario, chosen: np.ndarray) -> list[tuple[int, int, str]]:
    years, names = scenario.years, scenario.tables["catch"].columns
    return [(int(years[y]), s + 1, names[f]) for y, s, f in np.argwhere(chosen).tolist()]


def _f_path(step: tuple[int, int, str]) -> str:
    return ".".join(map(str, ("F", *step)))


def values_by_path(scenario: Scenario, samples: xr.Dataset, sampling: bool) -> dict[str, Array]:
    """The draws of all that is estimated. A deviation's path ends in its year or its position."""
    free, cohorts = free_values(scenario, samples), deviations.cohorts_of(scenario)
    if (centred := deviations.centred_deviations(scenario, sampling)).any():
        drawn = free[deviations.VARIABLE]
        free[deviations.VARIABLE] = drawn - centred * drawn[:, centred].mean(axis=1, keepdims=True)
    estimated = schedule_of(scenario.settings, scenario.tables).estimated
    paths = {
        scalars.VARIABLE: [slot.path for slot, _ in scalars.estimated_slots(scenario.settings)],
        deviations.VARIABLE: [
            f"recruitment.deviations.{y}" for y in cohorts.years[cohorts.estimated]
        ],
        fishing.VARIABLE: list(map(_f_path, _steps(scenario, estimated))),
    }
    for name, key, shape in _vectors(scenario):
        paths.setdefault(name, []).extend(f"{'.'.join(key)}.{i}" for i in range(np.prod(shape)))
    return {path: own for name in free for path, own in zip(paths[name], free[name].T, strict=True)}


def as_sampled(scenario: Scenario) -> Scenario:
    """The scenario whose mode has the bias correction and the constraint of its posterior."""
    scenario = deviations.fully_corrected(scenario) or scenario
    if (
        deviations.centred_deviations(scenario, False)
        > deviations.centred_deviations(scenario, True)
    ).any():
        return scenario.replace({"recruitment.deviations.sum_to_zero": False})
    return scenario


def starting_at(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    """The same model, starting from values whose paths are those of `values_by_path`."""
    changes: dict[Any, Any] = {}
    for slot, prior in scalars.estimated_slots(scenario.settings):
        low, high = prior.support
        room = _ROOM * (high - low if np.isfinite(high - low) else 1.0)
        start = min(max(values[slot.path], low + room), high - room)
        changes[slot.replace_path] = prior.as_document() | {"start": start}
    for _, key, shape in _vectors(scenario):
        own = [values[f"{'.'.join(key)}.{i}"] for i in range(np.prod(shape))]
        changes[(*key, "values")] = np.reshape(own, shape).tolist()
    tables = {
        "deviations": _deviations(scenario, values),
        "fishing_mortality": _f(scenario, values),
    }
    return scenario.resolved().replace(changes, tables=tables)


def _deviations(scenario: Scenario, values: Mapping[str, float]) -> pd.DataFrame:
    cohorts = deviations.cohorts_of(scenario)
    found, at = cohorts.given.copy(), np.flatnonzero(cohorts.estimated)
    found[at] = [values[f"recruitment.deviations.{year}"] for year in cohorts.years[at]]
    if len(centred := at[deviations.centred_deviations(scenario, False)]):
        found[centred] -= found[centred].mean()
    table = pd.DataFrame(
        {"year": cohorts.years, "value": found, "corrected": 1.0 * cohorts.corrected}
    )
    return table[cohorts.period != ""].reset_index(drop=True)


def _f(scenario: Scenario, values: Mapping[str, float]) -> pd.DataFrame:
    schedule = schedule_of(scenario.settings, scenario.tables)
    given = ~np.isnan(schedule.f) & ~schedule.estimated
    rows = [
        (*s, f, "fixed") for s, f in zip(_steps(scenario, given), schedule.f[given], strict=True)
    ]
    rows += [
        (*step, values[_f_path(step)], "start") for step in _steps(scenario, schedule.estimated)
    ]
    return pd.DataFrame(rows, columns=["year", "season", "fleet", "f", "use"])
