"""A family's model in the form that PyMC's own tools need; docs/pymc.md describes it.

A fit needs only the density, which the families write as potentials over few free variables.
Here the free variables can be drawn too, and the data are observed variables. The density stays.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.variable import TensorConstant, TensorVariable

from bayes_stock.autodiff.copies import copied
from bayes_stock.autodiff.random import Counted, Distribution, offset_name
from bayes_stock.family.likelihoods import Likelihood
from bayes_stock.family.tensors import Tensor


class Source(NamedTuple):
    """Where a free variable comes from before any data: `draw(rng, *parents)`."""

    distribution: str
    draw: Callable[..., Any]
    parents: Sequence[Tensor] = ()

    @classmethod
    def equal_to(cls, distribution: str, value: Tensor) -> "Source":
        """For a variable that is drawn together with others."""
        return cls(distribution, lambda rng, value: value, (value,))


class Generative(NamedTuple):
    """`sources` has each free variable, after its parents. `inputs` names data that users set."""

    model: pm.Model
    sources: Mapping[str, Source]
    likelihoods: Mapping[str, Likelihood]
    inputs: Collection[str]


def for_pymc(given: Generative) -> pm.Model:
    """All other data become constants, as PyMC would draw and store hundreds of working arrays."""
    old = given.model
    inputs = [variable for variable in old.data_vars if variable.name in given.inputs]
    copies = {
        variable: TensorConstant(variable.type, variable.get_value(), variable.name)
        for variable in {*old.data_vars, *old.dim_lengths.values()} - set(inputs)
    }
    dims, plain = old.named_vars_to_dims.get, {}
    for name, source in given.sources.items():
        (plain[name],) = copied([old[name]], dict(copies))
        copies[old[name]] = _drawable(
            plain[name], old.rvs_to_initial_values[old[name]], source, copies
        )

    with pm.Model(coords=old.coords, check_bounds=old.check_bounds) as model:
        for variable in inputs:
            model.register_data_var(variable, dims(variable.name))
        for rv in old.free_RVs:
            transform = old.rvs_to_transforms[rv]
            transform = transform and _Held(transform, plain[rv.name].owner.inputs)
            model.register_rv(copies[rv], rv.name, dims=dims(rv.name), default_transform=transform)
        for kind in ("deterministics", "potentials"):
            for variable in copied(getattr(old, kind), copies):
                if kind == "potentials" and variable.ndim:
                    variable = variable.sum().copy(variable.name)
                getattr(model, kind).append(variable)
                model.add_named_variable(variable, dims(variable.name))
        for name, likelihood in given.likelihoods.items():
            _observe(name, likelihood, copies)
    for variable in (*model.basic_RVs, *model.deterministics, *model.potentials):
        own = model.named_vars_to_dims.get(variable.name, ())
        if len(own) == variable.ndim and all(model.coords[dim] is not None for dim in own):
            variable.__class__, variable.tag.shape = _Sized, [len(model.coords[dim]) for dim in own]
    return model


class _Sized(TensorVariable):
    """`pm.model_to_graphviz` would find each shape by drawing from the priors, even flat ones."""

    @property
    def shape(self) -> Tensor:
        return pt.constant(self.tag.shape, dtype="int64")


def _drawable(plain: Tensor, start: Any, source: Source, copies: dict[Tensor, Tensor]) -> Tensor:
    """The start goes into the variable, as `pm.do` and others refuse a model with `initval`."""
    distribution = Distribution(
        source.distribution, source.draw, lambda value, *_: pm.logp(plain, value)
    )
    return distribution.of(np.asarray(start, dtype=float), *copied(source.parents, copies))


class _Held(Transform):
    """A transform that keeps the arguments of the variable that it was made for."""

    def __init__(self, transform: Transform, inputs: Sequence[Tensor]) -> None:
        self.transform, self.inputs = transform, inputs
        self.name, self.ndim_supp = transform.name, 0

    def forward(self, value: Tensor, *_: Tensor) -> Tensor:
        return self.transform.forward(value, *self.inputs)

    def backward(self, value: Tensor, *_: Tensor) -> Tensor:
        return self.transform.backward(value, *self.inputs)

    def log_jac_det(self, value: Tensor, *_: Tensor) -> Tensor:
        return self.transform.log_jac_det(value, *self.inputs)


def _observe(name: str, likelihood: Likelihood, copies: dict[Tensor, Tensor]) -> None:
    """The observed variable, and the potential that offsets it.

    The family's own term stays, with its weights and constants. So the offset takes the variable's
    density off, and adds the weighted change if the variable is given other values.
    """
    model = pm.modelcontext(None)
    counted, *parameters = copied(
        [pt.as_tensor(likelihood.observed), *likelihood.parameters], copies
    )
    model.add_coords(likelihood.coords)
    if counted in model.data_vars:
        model.named_vars_to_dims[counted.name] = tuple(likelihood.coords)
    distribution = Counted(likelihood.distribution, likelihood.draw, likelihood.density)
    variable = distribution.of(counted, *parameters)
    variable.name = name
    model.make_obs_var(variable, counted, tuple(likelihood.coords), None, None, None)

    def weighted(values: Tensor) -> Tensor:
        if likelihood.weighted:
            return likelihood.weighted(values, *parameters)
        return likelihood.rows["weight"].to_numpy(float) * likelihood.density(values, *parameters)

    offset = -likelihood.density(variable, *parameters).sum()
    if likelihood.refusal:
        refuse = CheckAndRaise(ValueError, f"{name}: {likelihood.refusal}")
        offset = refuse(offset, pt.eq(variable, counted).all())
    else:
        offset += (weighted(variable) - weighted(counted)).sum()
    pm.Potential(offset_name(name), offset)
