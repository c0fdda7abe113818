"""One module for each kind of data, named as its table; see docs/extending-data.md.

Each has `observe(sampled) -> Observed`, and `simulate(scenario, fit, rng)` for a new table.
"""

from importlib import import_module
from types import ModuleType

from bayes_stock.age.history import History
from bayes_stock.age.observations.index import derive_observations, observation_parameters
from bayes_stock.age.observations.observed import Observed
from bayes_stock.age.observations.residuals import sample_means
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.observed import SAMPLES
from bayes_stock.scenario.age.tags import RECAPTURES

__all__ = [
    "Observed",
    "derive_observations",
    "kinds_of",
    "observation_parameters",
    "observe",
    "sample_means",
]


def kinds_of(scenario: Scenario) -> dict[str, ModuleType]:
    """The module of each kind of data that a scenario has."""
    names = [name for name in ("index", *SAMPLES, RECAPTURES) if name in scenario.tables]
    return {name: import_module(f"{__name__}.{name}") for name in names}


def observe(history: History) -> dict[str, Observed]:
    """The fit to each table of observations. It must be called within the model."""
    return {name: kind.observe(history) for name, kind in kinds_of(history.scenario).items()}
