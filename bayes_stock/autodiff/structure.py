"""Splitting a graph into what the data alone determine and a structure that can be cached."""

import hashlib
import sys
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.op import HasInnerGraph, Op
from pytensor.graph.traversal import toposort
from pytensor.graph.type import Type
from pytensor.scalar.basic import ScalarOp
from pytensor.tensor import TensorType

from bayes_stock.autodiff.caching import digest, source_digest


@dataclass(frozen=True)
class Structure:
    """A graph cut where its data-only parts end.

    Each entry of `lifted` lists equal variables that become one input of the compiled function.
    Graphs with the same `fingerprint` compute the same function of their parameters and inputs.
    """

    parameters: Sequence[Variable]
    outputs: Sequence[Variable]
    lifted: list[list[Variable]]
    fingerprint: str


def split(parameters: Sequence[Variable], outputs: Sequence[Variable]) -> Structure:
    """Find the parts of `outputs` that depend on pm.Data but on no parameter."""
    nodes = list(toposort(outputs))
    operations = {node: _describe(node.op) for node in nodes}
    given = {variable: f"parameter {i} {variable.type!r}" for i, variable in enumerate(parameters)}
    keys = _keys(operations, given)

    varying, from_data = set(parameters), set()
    for node in nodes:
        if not varying.isdisjoint(node.inputs):
            varying.update(node.outputs)
        elif any(v in from_data or _is_data(v) for v in node.inputs):
            from_data.update(node.outputs)

    lifted: dict[Any, list[Variable]] = {}
    seen, pending = set(), list(reversed(outputs))
    while pending:
        variable = pending.pop()
        if variable in seen:
            continue
        seen.add(variable)
        is_data = variable in from_data or _is_data(variable)
        if is_data and isinstance(variable.type, TensorType):
            lifted.setdefault(keys.get(variable, variable), []).append(variable)
        elif variable.owner is not None:
            pending.extend(reversed(variable.owner.inputs))

    for position, equals in enumerate(lifted.values()):
        given.update(dict.fromkeys(equals, f"data {position} {equals[0].type!r}"))
    keys = _keys(operations, given)
    fingerprint = digest([*given.values(), *(keys.get(v) or _leaf(v) for v in outputs)])
    return Structure(parameters, outputs, list(lifted.values()), fingerprint)


def _is_data(variable: Variable) -> bool:
    """`build_model` turns most data into constants, which keep their names."""
    return isinstance(variable, SharedVariable) or (
        isinstance(variable, Constant) and variable.name is not None
    )


def _keys(operations: Mapping[Any, str], given: Mapping[Variable, str]) -> dict[Variable, str]:
    """A key for each variable, equal for two only if they are computed in the same way."""
    keys = dict(given)
    for node, operation in operations.items():
        key = digest([operation, *(keys.get(v) or _leaf(v) for v in node.inputs)])
        for position, output in enumerate(node.outputs):
            keys.setdefault(output, f"{key} {position} {output.type!r}")
    return keys


def _leaf(variable: Variable) -> str:
    if isinstance(variable, Constant):
        return f"{variable.type!r} {_describe(variable.data)}"
    return f"variable {id(variable)}"


def _describe(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_describe, value))})"
    if isinstance(value, Mapping):
        return _describe(sorted(value.items(), key=lambda item: str(item[0])))
    if isinstance(value, Op):
        return _describe_op(value)
    text = repr(value)
    # An object known only by its address cannot be recognised again, so it must never match.
    return text if isinstance(value, Type) or " at 0x" not in text else uuid.uuid4().hex


def _describe_op(op: Any) -> str:
    kind = type(op)
    parts = [kind.__module__, kind.__qualname__]
    if isinstance(op, HasInnerGraph):
        inputs, outputs = op.inner_inputs, op.inner_outputs
        given = {variable: f"inner {i} {variable.type!r}" for i, variable in enumerate(inputs)}
        keys = _keys({node: _describe(node.op) for node in toposort(outputs)}, given)
        parts += [keys.get(v) or _leaf(v) for v in outputs]
        parts.append(repr(getattr(op, "info", None)))
    elif hasattr(op, "__props__"):
        parts += [_describe(getattr(op, name)) for name in op.__props__]
    elif isinstance(op, ScalarOp):
        parts.append(str(op))
    else:
        parts.append(_describe(vars(op)))
    if kind.__module__.partition(".")[0] not in ("pytensor", "pymc"):
        file = getattr(sys.modules.get(kind.__module__), "__file__", None)
        parts.append(source_digest(Path(file).parent) if file else uuid.uuid4().hex)
    return digest(parts)
