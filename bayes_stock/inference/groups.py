"""The groups of a fit's DataTree, laid out as ArviZ needs them.

ArviZ reduces every variable of `posterior` over chain and draw, and then joins the results. So it
fails on a variable that has no draws, and on a coordinate that is not its dimension's own. Both
are kept in `constant_data`, whatever the family calls them.
"""

import xarray as xr

_CONSTANTS = "constant_data"


def for_arviz(tree: xr.DataTree) -> xr.DataTree:
    """The tree with only draws in `posterior`. One that is already so is given back as it is."""
    posterior = with_constants(tree)
    constants = [name for name, values in posterior.data_vars.items() if "draw" not in values.dims]
    labels = [name for name in posterior.coords if name not in posterior.dims]
    if not any(name in tree["posterior"].variables for name in constants + labels):
        return tree
    posterior = _labelled(posterior)
    tree = tree.copy()
    tree["posterior"] = posterior.drop_vars(constants + labels)
    tree[_CONSTANTS] = posterior[constants + labels].drop_attrs(deep=False)
    return tree


def with_constants(tree: xr.DataTree) -> xr.Dataset:
    """All that the family derived, as one dataset: the draws, and what is the same in each."""
    posterior = tree["posterior"].to_dataset()
    if (constants := constants_of(tree)) is None:
        return posterior
    # A user may have selected from the posterior alone, so its labels decide.
    return xr.merge([posterior, constants], join="left", compat="override")


def constants_of(tree: xr.DataTree) -> xr.Dataset | None:
    return tree[_CONSTANTS].to_dataset() if _CONSTANTS in tree else None


def restored(tree: xr.DataTree, constants: xr.Dataset | None) -> xr.DataTree:
    """A copy with these constants. PyMC replaces the whole group when it extends a tree."""
    tree, present = tree.copy(), constants_of(tree)
    if constants is None:
        return tree
    if present is None or constants.variables.keys() - present.variables:
        tree[_CONSTANTS] = xr.merge([constants, present or {}], join="left", compat="override")
    return tree


def _labelled(posterior: xr.Dataset) -> xr.Dataset:
    """Name each position of a dimension that has only further coordinates, as "index: survey"."""
    for dim in [dim for dim in posterior.dims if dim not in posterior.coords]:
        parts = [c.to_numpy().astype(str) for c in posterior.coords.values() if c.dims == (dim,)]
        names = [": ".join(filter(None, words)) for words in zip(*parts, strict=True)]
        if len(set(names)) == posterior.sizes[dim]:
            posterior = posterior.assign_coords({dim: names})
    return posterior
