"""What is too bulky to keep for every draw, worked out again at a few."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayes_stock.age.model import Graph, build_graph
from bayes_stock.age.outputs.kept import Variables
from bayes_stock.age.outputs.stock_details import stock_coords, stock_details
from bayes_stock.age.processes import deviations
from bayes_stock.autodiff.evaluate import evaluate
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.observed import SAMPLES
from bayes_stock.scenario.age.tags import RECAPTURES


class Details(NamedTuple):
    """The stock, and the fits to each kind of sample that the scenario has.

    docs/age-model.md lists the variables. At one point, `.to_dataframe()` makes a fit a tidy table.
    """

    stock: xr.Dataset
    lengths: xr.Dataset | None
    ages: xr.Dataset | None
    size_at_age: xr.Dataset | None


class AllDetails(Details):
    """Further kinds of data are attributes, so that the four fields above can still be unpacked."""

    fits: Mapping[str, xr.Dataset]

    def __getattr__(self, kind: str) -> xr.Dataset | None:
        if kind not in (*SAMPLES, RECAPTURES):
            raise AttributeError(kind)
        return self.fits.get(kind)


def details(scenario: Scenario, points: xr.Dataset) -> AllDetails:
    """Calculate biology, selectivity, numbers at age and expected samples for some draws.

    Parameters
    ----------
    scenario : Scenario
        An age-structured scenario. It may have samples that the fit left out, whose expected values
        are then predictions.
    points : xarray.Dataset
        The variables of a posterior, with any or none of its dimensions of draws.

    Returns
    -------
    Details
        Its attribute `stock` is a Dataset of the population. It also has an attribute for each
        table of observations, such as `lengths`, which is None if there are no such data.

    Examples
    --------
    >>> from bayes_stock.age.details import details
    >>> found = details(age_fit.scenario, age_fit.idata["estimate"].to_dataset())
    >>> "pearson_residual" in found.lengths.to_dataframe()
    True
    """
    graph = build_graph(scenario, "initial")
    parts = {name: kind.variables for name, kind in graph.observed.items() if kind.variables}
    with graph.model:
        own = {"stock": stock_details(graph.stock)}
    found = _evaluate(graph, own | parts, points)
    fits = {name: graph.observed[name].labelled(found[name]) for name in parts}
    stock = found["stock"].assign_coords(stock_coords(graph.stock))
    result = AllDetails(stock, *map(fits.get, Details._fields[1:]))
    result.fits = fits
    return result


def _evaluate(
    graph: Graph, parts: Mapping[str, Variables], points: xr.Dataset
) -> dict[str, xr.Dataset]:
    # The deviations are taken as the fit applied them, so that its method need not be known.
    stock, like = graph.stock, points["stock_log_R0"]
    applied = points["recruitment_deviation"].reindex(
        cohort=stock_coords(stock)["cohort"], fill_value=0.0
    )
    sources = {
        stock.births.initial_deviation: points["stock_initial_deviation"],
        stock.births.log_multiplier: points["stock_log_multiplier"],
        stock.deviations.values: applied,
        **{free: points[name] for name, free in graph.free.items() if name != deviations.VARIABLE},
    }
    arrays = {key: values.transpose(*like.dims, ...).values for key, values in sources.items()}
    outputs = [tensor for variables in parts.values() for _, tensor in variables.values()]
    rows = [
        evaluate(
            outputs, {key: np.array(values[at], dtype=float) for key, values in arrays.items()}
        )
        for at in np.ndindex(like.shape)
    ]
    columns = (np.reshape(c, like.shape + np.shape(c[0])) for c in zip(*rows, strict=True))
    return {
        part: xr.Dataset(
            {name: ((*like.dims, *dims), next(columns)) for name, (dims, _) in variables.items()},
            like.coords if like.dims else None,
        )
        for part, variables in parts.items()
    }
