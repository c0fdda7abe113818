"""The biology, selectivity and recruitment that hold in an equilibrium or a projection."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayes_stock.age.dynamics.recruitment import Parameters
from bayes_stock.age.dynamics.types import Rules, Values
from bayes_stock.family.protocol import Array

# The prefixes of a fit's variables. A field that is not stored as recent is as in the benchmarks.
BENCHMARK, RECENT = "stock_", "recent_"


class Conditions(NamedTuple):
    """After sampling, each field has a leading axis of draws."""

    natural_mortality: Values  # per step
    fecundity: Values
    weight: Values  # on 1 January
    recruit_share: Values
    transfers: Values  # as `Transfers.by_age`; None if all fish stay in their group
    next_age_transfers: Values
    selectivity: Values  # the share that is killed; this and the next two are by morph
    selected_weight: Values  # that, times the mean weight of those fish
    landed_weight: Values  # likewise for the fish that are landed; None unless it is needed
    R0: Values
    B0: Values  # of the curve
    steepness: Values  # the first parameter of the curve's shape
    beta: Values  # and the second

    @property
    def curve(self) -> Parameters:
        return Parameters(self.R0, self.B0, self.steepness, self.beta)

    @property
    def life(self) -> tuple[Values, Values, Values, Values]:
        """The first arguments of `equilibrium`."""
        return self.recruit_share, self.natural_mortality, self.fecundity, self.transfers


_BY_FLEET = ("selectivity", "selected_weight", "landed_weight")
DIMS: dict[str, tuple[str, ...]] = {
    "natural_mortality": ("season", "group", "age"),
    **dict.fromkeys(("fecundity", "weight"), ("group", "age")),
    "recruit_share": ("group",),
    **dict.fromkeys(("transfers", "next_age_transfers"), ("season", "route", "age")),
    **dict.fromkeys(_BY_FLEET, ("season", "fishery", "group", "age")),
    **dict.fromkeys(Conditions._fields[-4:], ()),
}


# What a posterior is saved without, since a projection can work it out again.
BULKY = tuple(p + name for p in (BENCHMARK, RECENT) for name, dims in DIMS.items() if "age" in dims)


def dims_of(variable: str, areas: int) -> tuple[str, ...]:
    """With one area the morphs are the groups, and have their name."""
    name = variable.partition("_")[2]
    return ("season", "fishery", "morph", "age") if areas > 1 and name in _BY_FLEET else DIMS[name]


def flattened(values: xr.DataArray, draws: xr.Dataset, sample_dims: Sequence[str]) -> Array:
    """One leading axis of draws, also for a variable that was stored once for all of them."""
    own = {dim: size for dim, size in values.sizes.items() if dim not in sample_dims}
    spread = values.variable.set_dims({dim: draws.sizes[dim] for dim in sample_dims} | own)
    return np.asarray(spread.values, dtype=float).reshape(-1, *own.values())


def conditions_of(draws: xr.Dataset, sample_dims: Sequence[str], prefix: str) -> Conditions:
    """The conditions in every draw."""

    def field(name: str) -> Array | None:
        values = draws.get(prefix + name, draws.get(BENCHMARK + name))
        return (
            None
            if values is None
            else flattened(
                values.transpose(..., *dims_of(prefix + name, draws.sizes.get("area", 1))),
                draws,
                sample_dims,
            )
        )

    return Conditions(*map(field, Conditions._fields))


def conserving(rules: Rules, given: Conditions) -> Conditions:
    """Draws of the approximation at a mode are made share by share, and need not add up to 1."""
    if given.transfers is None:
        return given
    same = np.equal.outer(rules.routes.source, rules.routes.source)
    now, later = (
        shares / (same @ shares) for shares in (given.transfers, given.next_age_transfers)
    )
    return given._replace(transfers=now, next_age_transfers=later)
