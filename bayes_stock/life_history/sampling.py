"""Sampling one of the small models of growth, maturity or band formation."""

from collections.abc import Callable

import pymc as pm
import xarray as xr

from bayes_stock.autodiff.compiled import compile_model
from bayes_stock.errors import InputError
from bayes_stock.family.protocol import Search
from bayes_stock.inference.convergence import Verdict
from bayes_stock.inference.mode import find_mode
from bayes_stock.inference.sampling.run import Reporting, sample_posterior
from bayes_stock.inference.spaces import Space
from bayes_stock.life_history.intervals import summarise
from bayes_stock.scenario.sampler import Sampler
from bayes_stock.threads import available_cores


def sample_model(
    model: pm.Model, derive: Callable[[xr.Dataset], xr.Dataset], sampler: Sampler
) -> tuple[dict[str, xr.Dataset], Verdict]:
    compiled = compile_model(model)
    try:
        mode = find_mode(compiled, Search())
    except InputError:
        raise InputError(
            "priors: at their medians the curve gives some fish no positive length. Check that "
            "they are in the units of the data, and that no fish is younger than young_age."
        ) from None
    reporting = Reporting(lambda points: derive(compiled.outputs(points)), summarise)
    return sample_posterior(Space(compiled, mode), sampler, reporting, available_cores())[:2]
