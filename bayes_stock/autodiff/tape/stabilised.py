"""A user's part of a graph, rewritten as PyTensor would rewrite it before compiling.

PyMC writes densities naively, as log(1 - sigmoid(x)), and leaves it to PyTensor's rewrites to make
them stable. The package's own graphs are written stably, so they are spared the time that it takes.
"""

from collections.abc import Collection, Sequence
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.basic import transformed_conditional_logp
from pytensor.compile.builders import OpFromGraph
from pytensor.gradient import DisconnectedGrad, GradClip, GradScale, UndefinedGrad, ZeroGrad
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import ancestors

from bayes_stock.autodiff.copies import copied
from bayes_stock.autodiff.tape.recorder import Unsupported

_REWRITES = ("canonicalize", "stabilize", "specialize", "local_check_parameter_to_ninf_switch")
# These are only for speed. The first makes an operation that a tape lacks, and the others look for
# a BLAS to link C code to, and warn if there is none.
_FOR_SPEED = ("local_pow_to_nested_squaring", "cxx_only")


class Stabilised(Op):
    """A rewritten graph, which only a tape can run. It uses the C library's functions there."""

    def __init__(self, inputs: Sequence[Variable], outputs: Sequence[Variable]) -> None:
        self.inner_inputs, self.inner_outputs = list(inputs), list(outputs)

    def make_node(self, *inputs: Variable) -> Apply:
        return Apply(self, inputs, [output.type() for output in self.inner_outputs])

    def perform(self, *_: Any) -> None:
        raise NotImplementedError("Only a tape runs this.")


def stabilised(
    outputs: Sequence[Variable], model: pm.Model, own: Collection[Variable], *, gradient: bool
) -> list[Variable]:
    """The same values, rewritten as far back as the parameters and the package's `own` variables.

    Those go in as they are, so that a tape does not compute them twice.
    """
    if not outputs:
        return []
    given = {variable: variable.type() for variable in own}
    outputs = model.replace_rvs_by_values(copied(outputs, {v: v for v in model.basic_RVs} | given))
    ends = [v for v in ancestors(outputs) if not isinstance(v, Constant) and _is_an_end(v)]
    reached = set(ancestors(outputs, blockers=ends))
    inner = {end: end.type() for end in ends if end in reached}
    graph = FunctionGraph(list(inner.values()), copied(outputs, dict(inner)), clone=False)
    if gradient and any(_sets_its_gradient(node.op) for node in graph.apply_nodes):
        raise Unsupported("a gradient that is not that of the value")
    rewrite_graph(graph, include=_REWRITES, exclude=_FOR_SPEED)
    inputs = copied(list(inner), {new: old for old, new in given.items()})
    return Stabilised(graph.inputs, graph.outputs).make_node(*inputs).outputs


def log_probability(
    random: Sequence[Variable], model: pm.Model, own: Collection[Variable]
) -> Variable:
    """That of a user's random variables, from the package's `own` variables as they are.

    `Model.logp` would copy those, and with them the whole graph that they come from.
    """
    given = {variable: variable.type() for variable in own}
    copies = dict(zip(model.basic_RVs, copied(model.basic_RVs, dict(given)), strict=True))
    terms = transformed_conditional_logp(
        [copies[rv] for rv in random],
        rvs_to_values={copies[rv]: value for rv, value in model.rvs_to_values.items()},
        rvs_to_transforms={copies[rv]: to for rv, to in model.rvs_to_transforms.items()},
        jacobian=False,
    )
    total = sum(pt.as_tensor(term, allow_xtensor_conversion=True).sum() for term in terms)
    return copied([total], {new: old for old, new in given.items()})[0]


def _sets_its_gradient(op: Op) -> bool:
    if type(op) is OpFromGraph:
        return op.pullback_overrides is not None
    return isinstance(op, ZeroGrad | UndefinedGrad | DisconnectedGrad | GradClip | GradScale)


def _is_an_end(variable: Variable) -> bool:
    """An input, or a result of an Op with its own compiled function, such as the year loop."""
    return variable.owner is None or callable(getattr(variable.owner.op, "function", None))
