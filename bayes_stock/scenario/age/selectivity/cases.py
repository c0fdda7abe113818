"""From curves and their parameters to the arguments of a curve's function."""

from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from bayes_stock.scenario.age.selectivity.bins import Bins
from bayes_stock.scenario.age.selectivity.curve import Module, Values
from bayes_stock.scenario.age.selectivity.modifiers import Modifiers
from bayes_stock.scenario.domains import parameter_keys

# Gives a matrix of parameters by case, from their paths or from numbers that stand in for them.
type Take = Callable[[str, list[list[str | float]]], Values]


class _NumPy:
    sigmoid = staticmethod(expit)

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


class Case(NamedTuple):
    """One curve to compute: a fleet's own, or that of the sex that has its offset."""

    path: str
    form: Any
    offset: bool = False

    def paths(self) -> list[str]:
        """Of its parameters."""
        own = [path for key in parameter_keys(self.form.__class__) for path in self.paths_of(key)]
        shifts = parameter_keys(self.form.offset.__class__) if self.offset else ()
        return [*own, *(f"{self.path}.offset.{key}" for key in shifts)]

    def paths_of(self, key: str) -> list[str]:
        given = getattr(self.form, key)
        if isinstance(given, tuple):
            return [f"{self.path}.{key}.{i}" for i in range(len(given))]
        return [] if given is None else [f"{self.path}.{key}"]

    def kind(self) -> tuple[Any, ...]:
        """The same for cases that differ only in their parameters' values."""
        kind, parameters = type(self.form), parameter_keys(self.form.__class__)
        return kind, *(
            len(self.paths_of(key)) if key in parameters else getattr(self.form, key)
            for key in kind.model_fields
            if key not in ("offset", *Modifiers.model_fields)
        )


def evaluate(cases: Sequence[Case], xp: Module, bins: Bins, take: Take) -> Values:
    """By case and bin. The cases are all of one kind."""
    form = cases[0].form
    offset = next((case.form.offset for case in cases if case.offset), None)

    def of_offset(key: str, otherwise: float) -> Values:
        paths = [[f"{case.path}.offset.{key}" if case.offset else otherwise] for case in cases]
        return take(f"offset_{key}", paths)

    given: dict[str, Any] = {"scale": of_offset("scale", 1.0) if hasattr(offset, "scale") else 1.0}
    for key in parameter_keys(form.__class__):
        if getattr(form, key) is None:
            given[key] = None
            continue
        given[key] = take(key, [[*case.paths_of(key)] for case in cases])
        if offset and key in offset.shifts():
            given[key] = given[key] + of_offset(offset.shifts()[key], 0.0)
    return form.values(xp, bins, SimpleNamespace(**given))


def curve_at(case: Case, bins: Bins, values: Mapping[str, float]) -> Values:
    """One curve by bin, with NumPy, from its parameters' values by path."""

    def take(name: str, keys: list[list[str | float]]) -> Values:
        return np.array([[values[k] if isinstance(k, str) else k for k in row] for row in keys])

    with np.errstate(all="ignore"):
        return evaluate([case], _NumPy(), bins, take)[0]
