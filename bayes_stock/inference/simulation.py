"""Data simulated from a scenario, with the truth behind them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Real

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr

from bayes_stock.autodiff.compiled import Compiled, compile_model
from bayes_stock.autodiff.evaluate import evaluate
from bayes_stock.errors import InputError
from bayes_stock.family.protocol import YEARLY, Array
from bayes_stock.family.variations import variations_of
from bayes_stock.inference.families import family_of
from bayes_stock.inference.finished import reported
from bayes_stock.scenario import Scenario
from bayes_stock.tables import as_checked

_SUFFIX = " (simulated data)"


@dataclass(frozen=True, eq=False)
class Simulation:
    """A scenario with simulated observations, and the true values. `simulate` returns it.

    Attributes
    ----------
    scenario : Scenario
        The original scenario, with every observation replaced by a simulated one.
    truth : pandas.Series
        The true value of each quantity in the summary of a fit.
    timeseries : pandas.DataFrame
        The true time series, with a row for each year and a column for each quantity.

    Examples
    --------
    >>> simulation = bs.simulate(scenario, seed=1)
    >>> refit = bs.fit(simulation.scenario, method="mode", progress=False)
    >>> table = refit.summary().join(simulation.truth, on="quantity")
    """

    scenario: Scenario
    truth: pd.Series
    timeseries: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Simulation of {self.scenario!r}>"


def simulate(scenario: Scenario, parameters: Mapping[str, float], seed: int | None) -> Simulation:
    if not isinstance(parameters, Mapping | pd.Series):
        raise InputError(f"parameters: should map names to numbers, not be {parameters!r}")
    parameters = dict(parameters)
    if faults := [
        f"parameters: '{name}' should be a number, not {value!r}"
        for name, value in parameters.items()
        if isinstance(value, bool) or not isinstance(value, Real)
    ]:
        raise InputError(faults)
    scenario, family = scenario.resolved(), family_of(scenario)
    true = variations_of(scenario).fix(scenario, parameters)
    if seed is not None:
        true = true.replace({"sampler.seed": seed})
    compiled = cache(lambda: compile_model(family.build_model(true, "nuts")))

    def outputs(values: Mapping[str, Array]) -> xr.Dataset:
        return compiled().outputs(unconstrained(compiled(), values))

    # A stream of its own, so that a fit with the same seed shares no random numbers with it.
    rng = np.random.default_rng([true.settings.sampler.seed, 7])
    tables, draw = family.simulate(true, rng, outputs)
    draw = family.derive(true, draw, None)
    truth = {name: row.values(draw).item() for name, row in reported(true, draw, ()).items()}
    simulated = scenario.replace(
        {"name": scenario.settings.name.removesuffix(_SUFFIX) + _SUFFIX},
        tables={name: as_checked(name, table) for name, table in tables.items()},
    )
    names = [*family.TIME_SERIES, *(name for name in YEARLY if name in draw)]
    series = {name: draw[name].to_numpy().ravel() for name in names}
    return Simulation(
        simulated,
        pd.Series({**truth, **parameters}, dtype=float, name="truth").rename_axis("quantity"),
        pd.DataFrame(series, scenario.years),
    )


def unconstrained(compiled: Compiled, values: Mapping[str, Array]) -> Array:
    """Points of a model, from rows of values of its free variables; NaN where none is given."""
    model, count = compiled.model, len(next(iter(values.values())))
    points = np.full((count, compiled.start.size), np.nan)
    for name in values.keys() & compiled.slices.keys():
        variable, rows = model[name], values[name]
        if (transform := model.rvs_to_transforms.get(variable)) is not None:
            (rows,) = evaluate([transform.forward(pt.as_tensor(rows), *variable.owner.inputs)])
        points[:, compiled.slices[name]] = np.reshape(rows, (count, -1))
    return points
