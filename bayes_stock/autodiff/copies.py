"""Copying a graph with some of its variables replaced."""

from collections.abc import Sequence

from pytensor.graph.basic import Variable
from pytensor.graph.traversal import toposort


def copied(outputs: Sequence[Variable], copies: dict[Variable, Variable]) -> list[Variable]:
    """A copy of a graph, back to the variables in `copies`. The new ones are added to those."""
    for node in toposort(outputs, blockers=list(copies)):
        copy = node.clone_with_new_inputs([copies.get(v, v) for v in node.inputs])
        for old, new in zip(node.outputs, copy.outputs, strict=True):
            new.name = old.name  # which a change of static shape would lose
            copies.setdefault(old, new)
    return [copies.get(output, output) for output in outputs]
