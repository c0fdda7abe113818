"""PyMC variables whose draws come from a NumPy function and whose density is a graph."""

import copy
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import MeasurableOp, _logprob
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RNGConsumerOp

from bayes_stock.autodiff.evaluate import evaluate

_OFFSET = "_counted_once"


class Drawn(RNGConsumerOp):
    """`draw(rng, *parameters)`, as a tensor with the shape of a `typical` value."""

    default_output = 1

    def __init__(self, draw: Callable[..., Any]) -> None:
        self.__setstate__({"draw": draw})

    def __setstate__(self, state: dict[str, Any]) -> None:
        _teach_numba()
        self.__dict__.update(state)

    def of(self, typical: Any, *parameters: Any) -> Variable:
        return self(pytensor.shared(np.random.default_rng()), typical, *parameters)

    def make_node(self, rng: Variable, typical: Any, *parameters: Any) -> Apply:
        tensors = [pt.as_tensor(value) for value in (typical, *parameters)]
        return Apply(self, [rng, *tensors], [rng.type(), tensors[0].type()])

    def update(self, node: Apply) -> dict[Variable, Variable]:
        return {node.inputs[0]: node.outputs[0]}

    def infer_shape(self, node: Apply, shapes: Sequence[Any]) -> list[Any]:
        return [None, shapes[1]]

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: list[list[Any]]) -> None:
        rng, typical, *parameters = inputs
        outputs[0][0] = rng = copy.deepcopy(rng)
        drawn = np.array(self.draw(rng, *parameters), dtype=np.float64, order="C")
        outputs[1][0] = drawn.reshape(np.shape(typical))


class Distribution(Drawn, MeasurableOp):
    """It has a `density(value, *parameters)` too, and samplers start at its typical value."""

    def __init__(self, name: str, draw: Callable[..., Any], density: Callable[..., Any]) -> None:
        super().__init__(draw)
        self.name, self.density = name, density
        self._print_name = (name, rf"\operatorname{{{name}}}")


class Counted(Distribution):
    """That of observations which a potential already counts. They are its typical value.

    A second potential, `offset_name`, takes their density off again while they are unchanged.
    """


def offset_name(observed: str) -> str:
    return observed + _OFFSET


def offset_variables(model: pm.Model) -> list[str]:
    """The names that have an offset, whatever has become of their variables."""
    names = [potential.name for potential in model.potentials]
    return [name.removesuffix(_OFFSET) for name in names if name.endswith(_OFFSET)]


def is_unchanged(model: pm.Model, observed: Variable) -> bool:
    """Whether a `Counted` variable is observed to be what its potential counts."""
    return np.array_equal(*evaluate([model.rvs_to_values[observed], observed.owner.inputs[1]]))


def without_cancelling_terms(model: pm.Model) -> pm.Model:
    """A model with the same density, less each `Counted` variable that its offset cancels."""
    counted = [rv for rv in model.observed_RVs if isinstance(rv.owner.op, Counted)]
    if not counted:
        return model
    offsets = {rv: model.named_vars.get(offset_name(rv.name)) for rv in counted}
    pairs = {*offsets, *offsets.values()}
    used = set(ancestors([v for v in model.named_vars.values() if v not in pairs]))
    gone = {
        variable
        for rv, offset in offsets.items()
        if offset in model.potentials and used.isdisjoint([rv, offset]) and is_unchanged(model, rv)
        for variable in (rv, offset)
    }
    lean = object.__new__(type(model))  # `copy.copy` would clone the whole graph
    vars(lean).update(vars(model))
    lean.observed_RVs = [rv for rv in model.observed_RVs if rv not in gone]
    lean.potentials = [potential for potential in model.potentials if potential not in gone]
    lean.rvs_to_values = {rv: v for rv, v in model.rvs_to_values.items() if rv not in gone}
    lean.rvs_to_transforms = {rv: model.rvs_to_transforms[rv] for rv in lean.rvs_to_values}
    return lean


@_logprob.register(Distribution)
def _density(op: Distribution, values: Any, rng: Any, typical: Any, *given: Any, **_: Any) -> Any:
    return op.density(*values, *given)


@_support_point.register(Distribution)
def _start(op: Distribution, rv: Variable, rng: Variable, typical: Variable, *_: Any) -> Variable:
    return typical


@cache
def _teach_numba() -> None:
    """Only when needed: a surplus production fit would otherwise never import that backend."""
    from pytensor.link.numba.dispatch import basic

    @basic.register_funcify_and_cache_key(Drawn)
    def to_numba(op: Drawn, node: Apply, **_: Any) -> tuple[Callable[..., Any], None]:
        with warnings.catch_warnings(action="ignore"):  # that it calls Python, as it is meant to
            return basic.generate_fallback_impl(op, node), None
