"""Deviations of selectivity by year and bin, autoregressive in both (Xu et al. 2019)."""

import math
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayes_stock.age.layout import Layout
from bayes_stock.age.parameters.bounds import FreeVector
from bayes_stock.age.parameters.values import Parameters
from bayes_stock.age.processes.selectivity.stack import FLAT, Stack
from bayes_stock.age.terms import Positions, Tensor, data, positions
from bayes_stock.family.protocol import Array
from bayes_stock.scenario.age import AgeSettings
from bayes_stock.scenario.age.selectivity.bins import AXES, Bins
from bayes_stock.scenario.age.selectivity.modifiers import DEVIATION_LIMIT, BinDeviations

VARIABLE, DIM = "selectivity_deviation", "deviating_selectivity"


class _Grid(NamedTuple):
    """One curve's deviations."""

    fleet: str
    bins: Bins
    given: BinDeviations

    @property
    def path(self) -> str:
        return f"fleet.{self.fleet}.{self.bins.name}_selectivity.deviations"

    @property
    def span(self) -> range:
        return self.bins.span(self.given.first, self.given.last)

    @property
    def sd_paths(self) -> list[str]:
        """By bin."""
        return [f"{self.path}.sd.{min(i, len(self.given.sd) - 1)}" for i in range(len(self.span))]

    @property
    def is_correlated(self) -> bool:
        """Stock Synthesis drops the correlations from the squares if the SD differs by bin."""
        return self.given.density == "standard" or len(self.given.sd) == 1

    @property
    def labels(self) -> list[list[str]]:
        """By year and bin."""
        name, first = f"{self.bins.name}_selectivity.deviation", self.given.years[0]
        return [
            [f"{name}_{year}_at_{self.bins.edges[at]:g}[{self.fleet}]" for at in self.span]
            for year in range(first, first + self.given.year_count)
        ]

    @property
    def start(self) -> Array:
        return np.array(self.given.values or np.zeros((self.given.year_count, len(self.span))))


def _grids(settings: AgeSettings) -> Iterator[_Grid]:
    for fleet in settings.fleet:
        for axis in AXES:
            if given := getattr(fleet, f"{axis}_selectivity").deviations:
                yield _Grid(fleet.name, Bins.of(axis, settings.model), given)


def selectivity_vector(settings: AgeSettings) -> FreeVector | None:
    """All the deviations that are estimated: by curve, then year, then bin."""
    rows = [
        (label, value, grid.given.phase)
        for grid in _grids(settings)
        if grid.given.estimate
        for label, value in zip(chain(*grid.labels), grid.start.flat, strict=True)
    ]
    if not rows:
        return None
    labels, start, phase = zip(*rows, strict=True)
    return FreeVector(VARIABLE, DIM, labels, -DEVIATION_LIMIT, DEVIATION_LIMIT, start, phase)


def holding(settings: AgeSettings, values: Mapping[str, float]) -> dict[Any, Any]:
    """The changes to a scenario that fix the estimated deviations at these values."""
    changes: dict[Any, Any] = {}
    for grid in (grid for grid in _grids(settings) if grid.given.estimate):
        place = ("fleet", grid.fleet, f"{grid.bins.name}_selectivity", "deviations")
        changes[(*place, "values")] = [[values[label] for label in row] for row in grid.labels]
        changes[(*place, "estimate")] = False
    return changes


def correlate(draws: Array, settings: AgeSettings, by_path: Mapping[str, Any]) -> None:
    """Turn rows of standard normal draws into draws from the prior, given their parameters."""
    taken = 0

    def given(path: str) -> Array:
        return np.reshape(by_path.get(path, 0.0), (-1, 1))

    for grid in (grid for grid in _grids(settings) if grid.given.estimate):
        place = slice(taken, taken := taken + grid.start.size)
        values = draws[:, place].reshape(-1, *grid.start.shape)
        for axis, key in enumerate(("year", "bin") if grid.is_correlated else (), start=1):
            rho, along = given(f"{grid.path}.{key}_correlation"), np.moveaxis(values, axis, 0)
            for i in range(1, len(along)):
                along[i] = rho * along[i - 1] + np.sqrt(1 - rho**2) * along[i]
        if grid.given.density == "stock-synthesis":
            values *= np.stack(np.broadcast_arrays(*map(given, grid.sd_paths)), axis=-1)
        draws[:, place] = values.reshape(len(draws), -1)


class Deviations:
    """The deviations of all curves, and their negative log-likelihoods."""

    def __init__(self, settings: AgeSettings, layout: Layout, parameters: Parameters) -> None:
        self._years = layout.years
        self._logs: dict[tuple[str, str], tuple[_Grid, Tensor]] = {}
        self.penalties: list[Tensor] = []
        taken = 0
        for grid in _grids(settings):
            if grid.given.estimate:
                at = taken + np.arange(grid.start.size).reshape(grid.start.shape)
                values, taken = parameters.free[VARIABLE][positions("grid", at)], taken + at.size
            else:
                values = data("fixed_selectivity_deviation", grid.start)
            sd = parameters.take("selectivity_sd", grid.sd_paths)
            self._logs[grid.fleet, grid.bins.name] = grid, values * sd
            self.penalties.append(_penalty(grid, values, sd, parameters))

    def factors(self, fleet: str, stack: Stack) -> Positions:
        """By year, the row of what a fleet's selectivity is multiplied by."""
        grid, logs = self._logs[fleet, stack.bins.name]
        given, count = grid.given, grid.given.year_count
        if "mean" in (given.before, given.after):
            logs = pt.concatenate([logs, logs.sum(axis=0, keepdims=True) / count])
        own = self._years - given.years[0]
        before = {"none": -1, "nearest": 0, "mean": count}[given.before]
        after = {"none": -1, "nearest": count - 1, "mean": count}[given.after]
        own = np.select([own < 0, own >= count], [before, after], own)
        used = np.unique(own[own >= 0])
        if not used.size:
            return np.full(len(own), FLAT)
        factors = pt.exp(logs[positions("deviating_year", used)])
        outside = (grid.span.start, len(stack.bins) - grid.span.stop)
        left, right = (data("no_deviation", np.ones((len(used), width))) for width in outside)
        rows = stack.add(pt.concatenate([left, factors, right], axis=1), len(used))
        return np.where(own < 0, FLAT, rows[np.searchsorted(used, own)])


def _penalty(grid: _Grid, values: Tensor, sd: Tensor, parameters: Parameters) -> Tensor:
    """The correlation matrix is the Kronecker product of one for years and one for bins."""
    given, (years, bins) = grid.given, grid.start.shape
    total: Tensor = 0.0
    if given.density == "stock-synthesis":
        # SS_objfunc.tpl gives the values an SD of `sd`, although they are multiplied by it too.
        counted = years if given.years_with_data is None else given.years_with_data
        total += data("years_with_data", counted) * (pt.log(sd) + math.log(2 * math.pi) / 2).sum()
        values = values / sd
    for key, links in (("year", (years - 1) * bins), ("bin", (bins - 1) * years)):
        if getattr(given, f"{key}_correlation") is not None:
            rho = parameters.take("selectivity_correlation", f"{grid.path}.{key}_correlation")
            total += links / 2 * pt.log1p(-(rho**2))
            if grid.is_correlated:
                fresh = (values[1:] - rho * values[:-1]) / pt.sqrt(1 - rho**2)
                values = pt.concatenate([values[:1], fresh])
        values = values.T
    return total + (values**2).sum() / 2
