"""A PyMC model as compiled functions of one unconstrained vector."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray
from pymc.initial_point import make_initial_point_expression
from pymc.logprob.utils import local_remove_check_parameter
from pytensor.graph.basic import Variable
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.rewriting.utils import rewrite_graph

from bayes_stock.autodiff.evaluate import evaluate
from bayes_stock.autodiff.fallback import (
    Flatten,
    density_and_gradient,
    load_program,
    shapes_and_values,
)
from bayes_stock.autodiff.random import without_cancelling_terms
from bayes_stock.autodiff.structure import split
from bayes_stock.autodiff.tape import Unsupported, log_probability, record, stabilised
from bayes_stock.errors import InputError
from bayes_stock.threads import in_parallel, stop_if_abandoned

type Array = NDArray[np.float64]


@dataclass(frozen=True)
class Bound:
    """A program with its data. `table` points into `arrays`, which it keeps alive."""

    program: Any
    table: np.ndarray
    arrays: list[np.ndarray]

    @cached_property
    def _table_address(self) -> int:
        return self.table.ctypes.data

    def __call__(self, x: Array, out: Array) -> int:
        x = np.ascontiguousarray(x, dtype=np.float64)
        return self.program.ctypes(x.ctypes.data, self._table_address, out.ctypes.data, out.size)

    def at_rows(self, rows: Array, cores: int) -> Array:
        flat = np.empty((len(rows), max(self(rows[0], np.empty(0)), 0)))

        def fill(part: np.ndarray) -> None:
            for i in part:
                stop_if_abandoned()
                if self(rows[i], flat[i]) != flat.shape[1]:
                    raise RuntimeError("The model's outputs failed; do its arrays' shapes agree?")

        in_parallel(fill, np.array_split(np.arange(len(rows)), cores), cores)
        return flat


@dataclass(frozen=True)
class Compiled:
    """A model's log density and outputs. Calls release the GIL and are safe across threads.

    `extension` names the variables and potentials that a user added.
    """

    model: pm.Model
    jacobian: bool
    start: Array
    shapes: Mapping[str, tuple[int, ...]]
    taped: bool = True
    extension: frozenset[str] = frozenset()

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each free variable lies in the vector."""
        ends = itertools.accumulate(math.prod(shape) for shape in self.shapes.values())
        return {
            name: slice(end - math.prod(shape), end)
            for (name, shape), end in zip(self.shapes.items(), ends, strict=True)
        }

    @cached_property
    def labels(self) -> list[str]:
        """A name for each element of the vector."""
        labels: list[str] = []
        for name, shape in self.shapes.items():
            axes = [
                self.model.coords.get(dim) or range(size)
                for dim, size in zip(self._dims(name, len(shape)), shape, strict=True)
            ]
            labels += [
                f"{name}[{', '.join(map(str, at))}]" if at else name
                for at in itertools.product(*axes)
            ]
        return labels

    @cached_property
    def density(self) -> Bound:
        model = self.model
        # A weight, so that optimising and sampling share their machine code.
        weight = pytensor.shared(np.float64(self.jacobian))
        random, their_random = self._split(model.basic_RVs)
        potentials, their_potentials = self._split(model.potentials)
        # Asking PyMC for the potentials too would copy the whole graph, which the tape can spare.
        density = model.logp(random, jacobian=False) if random else pt.zeros(())
        if not model.check_bounds:
            unchecked = in2out(local_remove_check_parameter)
            density = rewrite_graph(density, include=(), custom_rewrite=unchecked, clone=False)

        def with_the_rest(
            density: Variable, random: list[Variable], potentials: list[Variable]
        ) -> Variable:
            jacobians = [
                transform.log_jac_det(model.rvs_to_values[rv], *rv.owner.inputs).sum()
                for rv in random
                if (transform := model.rvs_to_transforms.get(rv)) is not None
            ]
            density += sum(potential.sum() for potential in potentials)
            return density + weight * sum(jacobians)

        own = with_the_rest(density, random, potentials)
        if not (their_random or their_potentials):
            return self._bind([own], [False], gradient=True)
        added = log_probability(their_random, model, self._own) if their_random else pt.zeros(())
        added = with_the_rest(added, their_random, their_potentials)
        return self._bind([own, added], [False, True], gradient=True)

    def _split(self, variables: Sequence[Variable]) -> tuple[list[Variable], list[Variable]]:
        """The package's own, and those of the extension."""
        added = [variable for variable in variables if variable.name in self.extension]
        return [variable for variable in variables if variable.name not in self.extension], added

    @property
    def _own(self) -> list[Variable]:
        """What an extension can build on, besides the free variables."""
        return self._split([*self.model.deterministics, *self.model.potentials])[0]

    def logp_and_gradient(self, x: Array) -> tuple[float, Array]:
        out = np.empty(self.start.size + 1)
        if x.shape != self.start.shape or self.density(x, out) != out.size:
            raise RuntimeError("The model's density failed; do its arrays' shapes agree?")
        return float(out[0]), out[1:]

    @cached_property
    def _stored(self) -> tuple[dict[str, Variable], Bound]:
        variables = [*self.model.free_RVs, *self.model.deterministics]
        added = [variable.name in self.extension for variable in variables]
        return {v.name: v for v in variables}, self._bind(variables, added, gradient=False)

    def bind(self, *, density: bool = True) -> None:
        """Read the model's data now, so that later changes to them have no effect here."""
        _ = self._stored, density and self.density

    def outputs(self, points: Array, cores: int = 1) -> xr.Dataset:
        """Every free and deterministic variable at points shaped (chain, draw, parameter)."""
        graphs, function = self._stored
        points = points.reshape((1,) * (3 - points.ndim) + points.shape)
        rows = points.reshape(points.shape[0] * points.shape[1], self.start.size)
        flat = function.at_rows(rows, cores)
        lengths = iter(flat[0].tolist())
        cursor = sum(graph.ndim for graph in graphs.values())
        variables = {}
        for name, graph in graphs.items():
            shape = [int(next(lengths)) for _ in range(graph.ndim)]
            values = flat[:, cursor : (cursor := cursor + math.prod(shape))]
            dims = ("chain", "draw", *self._dims(name, graph.ndim))
            variables[name] = (dims, values.reshape(*points.shape[:2], *shape).copy())
        used = {dim for dims, _ in variables.values() for dim in dims}
        coords = {dim: list(at) for dim, at in self.model.coords.items() if at and dim in used}
        coords |= {"chain": list(range(points.shape[0])), "draw": list(range(points.shape[1]))}
        return xr.Dataset(variables, coords)

    def vector_function(self, vector: Variable) -> Callable[[Array, int], Array]:
        """One vector of the graph, as a function of rows of points and a number of cores."""
        function = self._bind([vector], [False], gradient=False)
        return lambda rows, cores: function.at_rows(rows, cores)[:, 1:]

    def _dims(self, name: str, count: int) -> list[str]:
        dims = self.model.named_vars_to_dims.get(name) or [None] * count
        return [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(dims)]

    def _bind(self, outputs: Sequence[Variable], added: Sequence[bool], *, gradient: bool) -> Bound:
        """`outputs` may depend on the model's random variables, as on their values.

        With `gradient` they are the parts of one sum. `added` says which are the extension's.
        """
        model = self.model

        def whole(parts: Sequence[Variable]) -> Sequence[Variable]:
            return [sum(parts[1:], parts[0])] if gradient else parts

        if self.taped:
            shapes = dict(zip(model.value_vars, self.shapes.values(), strict=True))
            values = model.replace_rvs_by_values(model.basic_RVs) if model.basic_RVs else []
            meanings = dict(zip(model.basic_RVs, values, strict=True))
            theirs = list(itertools.compress(outputs, added))
            # A user's extension may have an operation that only PyTensor's compiler knows.
            with suppress(Unsupported):
                rewritten = iter(stabilised(theirs, model, self._own, gradient=gradient))
                parts = [next(rewritten) if a else v for v, a in zip(outputs, added, strict=True)]
                return Bound(*record(shapes, meanings, whole(parts), gradient=gradient))
        flatten = density_and_gradient if gradient else shapes_and_values
        return self._compile(model.replace_rvs_by_values(whole(outputs)), flatten)

    def _compile(self, outputs: Sequence[Variable], flatten: Flatten) -> Bound:
        structure = split(self.model.value_vars, outputs)
        lifted = [equals[0] for equals in structure.lifted]
        arrays = [
            np.array(value, dtype=variable.dtype, order="C")
            for variable, value in zip(lifted, evaluate(lifted), strict=True)
        ]
        table: list[int] = []
        for name, shape in self.shapes.items():
            table += [self.slices[name].start * self.start.itemsize, *shape]
        for array in arrays:
            table += [array.ctypes.data, *array.shape]
        return Bound(load_program(structure, flatten), np.array(table, dtype=np.int64), arrays)


def compile_model(
    model: pm.Model, *, jacobian: bool = True, taped: bool = True, extension: Iterable[str] = ()
) -> Compiled:
    """Prepare a model; each of its functions is recorded on a tape when first needed.

    What a tape cannot hold, or everything without `taped`, goes through PyTensor's compiler.
    The variables named in `extension` are a user's, and get PyTensor's stabilising rewrites.
    """
    if unfit := [value.name for value in model.value_vars if value.dtype != "float64"]:
        raise InputError(f"NUTS needs continuous parameters in float64; these are not: {unfit}")
    model = without_cancelling_terms(model)
    expressions = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
        jitter_rvs=set(),
        return_transformed=True,
    )
    starts = evaluate(expressions)
    shapes = {rv.name: np.shape(start) for rv, start in zip(model.free_RVs, starts, strict=True)}
    start = np.concatenate([[], *map(np.ravel, starts)])
    return Compiled(model, jacobian, start, shapes, taped, frozenset(extension))
