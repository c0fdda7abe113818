"""A small age-structured stock with simulated indices and lengths."""

from functools import cache

import numpy as np
import pandas as pd

import bayes_stock as bs

BINS = list(range(10, 101, 5))
TRUE = {"log_R0": 9.0, "length_selectivity.inflection[trawl]": 40.0}
TRUE["length_selectivity.width[trawl]"] = 10.0


@cache
def aged_stock(seed=1, years=25, fish=100, stated=None, samples=1):
    """Each of a year's `samples` has this many `fish`, and is `stated` to have another number."""
    years = pd.RangeIndex(2021 - years, 2021, name="year")
    catch = np.interp(years, np.quantile(years, [0, 0.5, 1]), [500, 3500, 2000])
    months = np.linspace(1, 13, samples + 2)[1:-1]
    header = pd.MultiIndex.from_product([years, months], names=["year", "month"]).to_frame(
        index=False
    )
    lengths = header.assign(fleet="trawl", sample_size=fish, **dict.fromkeys(map(str, BINS), 1))
    design = bs.Scenario(
        data={
            "catch": pd.DataFrame({"trawl": catch}, years),
            "index": pd.DataFrame({"trawl": 1.0, "survey": 1.0}, years),
            "lengths": lengths,
        },
        model={"type": "age-structured", "max_age": 10, "length_bins": BINS},
        mortality={"rate": 0.3},
        growth={"length_young": 15, "length_old": 85, "k": 0.25},
        weight={"a": 1e-5, "b": 3},
        maturity={"midpoint": 45, "slope": 0.2},
        recruitment={"steepness": 0.75, "sigma": 0.3},
        fleet=[
            {"name": "trawl", "length_selectivity": {"shape": "logistic"}, "index": {"se": 0.15}},
            {"name": "survey", "mirror": "trawl", "index": {"se": 0.15}},
        ],
    )
    scenario = bs.simulate(design, TRUE, seed=seed).scenario
    lengths = scenario.tables["lengths"].assign(sample_size=stated or fish)
    return scenario.replace(tables={"lengths": lengths})
