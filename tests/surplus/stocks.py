"""A small simulated stock, and scenarios on it."""

import numpy as np
import pandas as pd

import bayes_stock as bs

YEARS = pd.Index(range(1991, 2021), name="year")
K, R = 10_000.0, 0.3


def tables(seed=1):
    rng = np.random.default_rng(seed)
    fishing = np.interp(YEARS, [1991, 2006, 2012, 2020], [0.02, 0.24, 0.18, 0.09])
    biomass = [0.9 * K]
    for f in fishing[:-1]:
        b = biomass[-1]
        biomass.append((b + R * b * (1 - b / K) - f * b) * np.exp(rng.normal(0, 0.04)))
    biomass = np.array(biomass)
    catch = pd.DataFrame({"line": 0.6 * fishing * biomass, "net": 0.4 * fishing * biomass}, YEARS)
    noise = np.exp(rng.normal(0, 0.15, (3, len(YEARS))))
    index = pd.DataFrame(
        dict(zip("abc", noise * biomass * [[1e-3], [2e-2], [1e-3]], strict=True)), YEARS
    )
    index.loc[:1999, "b"] = index.loc[2005:2007, "a"] = index.loc[2012:, "c"] = np.nan
    return {"catch": catch, "index": index, "index_se": index * 0 + [0.1, 0.15, 0.12]}


def scenario(data=None, **settings):
    model = {"catch_log_sd": 0} | settings.pop("model", {})
    return bs.Scenario(data=data or tables(), model=model, **settings)


def estimates(fit, column="estimate"):
    return fit.summary().set_index("quantity")[column]
