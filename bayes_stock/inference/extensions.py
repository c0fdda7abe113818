"""The graph that a user gets from a scenario, and the same made ready for a fit again."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import get_args

import numpy as np
import pymc as pm

from bayes_stock.autodiff.random import Counted, is_unchanged, offset_variables
from bayes_stock.errors import InputError
from bayes_stock.family.generative import for_pymc
from bayes_stock.family.likelihoods import INDEX_DATA
from bayes_stock.family.protocol import Method
from bayes_stock.inference.families import family_of
from bayes_stock.scenario import Scenario

type Values = Mapping[str, np.ndarray]

_ONE_METHOD = threading.Lock()  # two threads may fit one model by different methods


def user_model(scenario: Scenario, method: Method) -> pm.Model:
    """The model for PyMC's tools. What differs between methods stays data, for `set_for`."""
    given = family_of(scenario).generative(scenario, method)
    own, others = _data(given.model), [_data(other) for other in _others(scenario, method)]
    by_method = {name for name in own if not all(_same(v, own, [name]) for v in others)}
    return for_pymc(given._replace(inputs={*given.inputs, *by_method}))


def _others(scenario: Scenario, method: Method) -> list[pm.Model]:
    methods = [other for other in get_args(Method.__value__) if other != method]
    return [family_of(scenario).build_model(scenario, other) for other in methods]


def added_variables(model: pm.Model, own: pm.Model) -> tuple[str, ...]:
    """The free variables of `model` that the scenario's `own` graph lacks."""
    if missing := [v.name for v in own.deterministics + own.free_RVs if v.name not in model]:
        raise InputError(
            f"model: lacks {', '.join(missing)}; start from build_model of the same scenario, "
            "with the same method"
        )
    if faults := list(_interventions(model, own)):
        raise InputError(faults)
    # One of the user's may have the name of a working array, which their model does not show.
    known = {variable.name for variable in own.free_RVs}
    return tuple(variable.name for variable in model.free_RVs if variable.name not in known)


def added_names(model: pm.Model, own: pm.Model) -> set[str]:
    known = {v.name for v in (*own.free_RVs, *own.deterministics, *own.potentials)}
    return model.named_vars.keys() - known


def _interventions(model: pm.Model, own: pm.Model) -> Iterator[str]:
    """A fit's tables and report describe its scenario, so its parameters and data must be those."""
    for kind in ("free_RVs", "deterministics"):
        kept = {variable.name for variable in getattr(model, kind)}
        for name in (v.name for v in getattr(own, kind) if v.name not in kept):
            yield (
                f"model: {name} was replaced, as by pm.do or pm.observe, which `fit` could not "
                "report; fix the parameter in the scenario, or use pm.sample"
            )
    counted = {rv.name: rv for rv in model.observed_RVs if isinstance(rv.owner.op, Counted)}
    changed = [name for name, rv in counted.items() if not is_unchanged(model, rv)]
    changed += [name for name in offset_variables(model) if name not in counted]
    if INDEX_DATA in own and not _same(_data(model), _data(own), [INDEX_DATA]):
        changed.append("log_index")
    for name in dict.fromkeys(changed):
        yield (
            f"model: {name} does not observe the scenario's data, which `fit` would report; "
            "change them with scenario.replace(tables=...), or use pm.sample"
        )


@contextmanager
def set_for(method: Method, model: pm.Model, scenario: Scenario, own: pm.Model) -> Iterator[None]:
    """Within the block, `model` is as if it had been built for `method`, as `own` was.

    A family's methods may differ in their objective, as in the bias correction of recruitment.
    Such differences are `pm.Data`, so they can be changed under the user's additions.
    """
    others = _others(scenario, method)
    with _ONE_METHOD:
        given = _data(model)
        changes = _changes(method, model, own, others)
        try:
            _set(model, changes)
            yield
        finally:
            _set(model, {name: given[name] for name in changes})


def _changes(method: Method, model: pm.Model, own: pm.Model, others: list[pm.Model]) -> Values:
    """The data to replace: those of the method that the model was built for, if it is another."""
    given, wanted, alternatives = _data(model), _data(own), [_data(other) for other in others]
    parts = set().union(*(own.named_vars.keys() ^ other.named_vars.keys() for other in others))
    unfit = [name for name in sorted(parts) if (name in model) != (name in own)]
    by_method = [
        name
        for name in sorted(wanted.keys() & given.keys())
        if not all(_same(values, wanted, [name]) for values in alternatives)
    ]
    if not unfit and any(_same(values, given, by_method) for values in [wanted, *alternatives]):
        return {name: wanted[name] for name in by_method}
    # What the user has set stays, but the rest must then be right for this method already.
    unfit += [
        name
        for name in by_method
        if not _same(wanted, given, [name]) and any(_same(v, given, [name]) for v in alternatives)
    ]
    if unfit:
        raise InputError(
            f"model: has {', '.join(unfit)} as another method needs them; start from "
            f'build_model(scenario, method="{method}")'
        )
    return {}


def _data(model: pm.Model) -> Values:
    return {variable.name: variable.get_value() for variable in model.data_vars}


def _same(one: Values, other: Values, names: list[str]) -> bool:
    return all(n in one and np.array_equal(one[n], other[n], equal_nan=True) for n in names)


def _set(model: pm.Model, values: Values) -> None:
    for name, value in values.items():
        model[name].set_value(value)
