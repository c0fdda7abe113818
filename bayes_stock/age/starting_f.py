"""Where F is a parameter, the F that would take the catches."""

from collections.abc import Mapping

import numpy as np

from bayes_stock.age.parameters.bounds import FreeVector
from bayes_stock.age.processes import fishing
from bayes_stock.age.stock import Stock, at_points
from bayes_stock.age.terms import Tensor
from bayes_stock.family.protocol import Array
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.schedule import schedule_of

_LEAST, _MOST = 1e-9, 0.9  # the second is a share of the maximum


def solved_f(scenario: Scenario, values: Mapping[str, Array], solving: np.ndarray) -> Array:
    """The estimated Fs when those in `solving` are solved for, at each row of `values`."""

    def f_of(stock: Stock) -> dict[str, Tensor]:
        return {"f": stock.history.population.fleet_F}

    found = at_points(scenario, values, f_of, solving=solving)["f"]
    estimated, given = (
        schedule_of(scenario.settings, scenario.tables).estimated,
        values[fishing.VARIABLE],
    )
    f = found.reshape(-1, *estimated.shape)[:, estimated]
    usable = solving[estimated] & np.isfinite(f)
    return np.where(usable, np.clip(f, _LEAST, _MOST * scenario.settings.fishing.max_f), given)


def with_starting_f(scenario: Scenario, vectors: dict[str, FreeVector]) -> dict[str, FreeVector]:
    """An estimated F with no start of its own starts at the F that takes the catch."""
    schedule = schedule_of(scenario.settings, scenario.tables)
    if not (solving := schedule.estimated & np.isnan(schedule.f) & (schedule.catch > 0)).any():
        return vectors
    starts = {name: np.broadcast_to(v.start, (1, len(v.labels))) for name, v in vectors.items()}
    own = vectors[fishing.VARIABLE]
    return vectors | {own.name: own._replace(start=solved_f(scenario, starts, solving)[0])}
