"""A small stock with simulated data, for tests of single options."""

import numpy as np
import pandas as pd

from bayes_stock.scenario import Scenario

YEARS = np.arange(2001, 2021)
BINS = np.arange(40, 281, 20)


def lengths(fleet="longline", sex="pooled", years=(2005, 2012, 2018), seed=0):
    shares = np.exp(-(((BINS - 160) / 45) ** 2))
    counts = np.random.default_rng(seed).multinomial(80, shares / shares.sum(), len(years))
    header = pd.DataFrame({"year": years, "fleet": fleet, "sex": sex, "sample_size": 25.0})
    return header.join(pd.DataFrame(counts, columns=BINS.astype(str)))


def simulated(changes=None, **tables):
    """Two sexes and two fleets. `changes` and `tables` are as for `Scenario.replace`."""
    rng = np.random.default_rng(1)
    catch = {"year": YEARS, "longline": np.linspace(500, 3000, 20), "gillnet": 400.0}
    index = np.linspace(2, 1, 15) * rng.lognormal(0, 0.1, 15)
    scenario = Scenario(
        data={
            "catch": pd.DataFrame(catch),
            "index": pd.DataFrame({"year": YEARS[5:], "longline": index}),
            "lengths": lengths(),
        },
        model={
            "type": "age-structured",
            "max_age": 15,
            "length_bins": {"first": 20, "last": 330, "width": 10},
        },
        mortality={"rate": 0.2},
        growth={"length_young": 50, "length_old": 280, "k": 0.15, "male": {"length_old": 250}},
        weight={"a": 3.2e-6, "b": 3.13},
        maturity={"midpoint": 180, "slope": 0.1},
        recruitment={
            "log_R0": {"dist": "normal", "mean": 7, "sd": 1},
            "steepness": 0.7,
            "sigma": 0.3,
        },
        fleet=[
            {"name": "longline", "length_selectivity": {"shape": "logistic"}},
            {"name": "gillnet", "age_selectivity": {"shape": "range", "first": 1, "last": 4}},
        ],
    )
    return scenario.replace(changes, tables=tables) if changes or tables else scenario
