"""PyMC's tools without PyTensor's compiler, which takes minutes. The slow tests use it."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from pytensor.compile.mode import Mode

from bayes_stock.autodiff.compiled import Compiled, compile_model

IGNORE_POTENTIALS = pytest.mark.filterwarnings("ignore:The effect of Potentials")


def _plainly():
    return {"compile_kwargs": {"mode": Mode("py", None)}}


def repeated(fit, draws):
    """The fit's first draw, many times."""
    tree = fit.idata.copy()
    one = tree["posterior"].to_dataset().isel(chain=[0], draw=[0] * draws)
    tree["posterior"] = one.assign_coords(draw=range(draws))
    return tree


def prior_predictive(model, draws, **options):
    found = pm.sample_prior_predictive(draws, model=model, random_seed=1, **_plainly(), **options)
    groups = [name for name in ("prior", "prior_predictive") if name in found]
    return xr.merge([found[name].to_dataset() for name in groups]).isel(chain=0)


def posterior_predictive(model, idata, **options):
    return pm.sample_posterior_predictive(
        idata, model=model, random_seed=1, progressbar=False, **_plainly(), **options
    )["posterior_predictive"].to_dataset()


def log_likelihood(model, idata):
    return pm.compute_log_likelihood(
        idata, model=model, extend_inferencedata=False, progressbar=False, **_plainly()
    )


def densities(model, x):
    """The log density and gradient as a fit has them, and with every term that PyMC sees."""
    quick = compile_model(model)
    whole = Compiled(model, True, quick.start, quick.shapes)
    return quick.logp_and_gradient(x), whole.logp_and_gradient(x)


def assert_same_density(model, own):
    own = compile_model(own)
    np.testing.assert_allclose(compile_model(model).start, own.start, atol=1e-12)
    x = own.start + np.random.default_rng(0).normal(0, 1e-3, own.start.size)
    value, gradient = own.logp_and_gradient(x)
    for found, slopes in densities(model, x):
        assert found == pytest.approx(value, rel=1e-10)
        np.testing.assert_allclose(slopes, gradient, rtol=1e-7, atol=1e-9 * abs(gradient).max())
    assert not compile_model(model).model.observed_RVs  # so a fit pays nothing for them
