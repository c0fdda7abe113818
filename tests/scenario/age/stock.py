"""The scenario at the head of docs/age-scenario.md, with a little data."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_stock.scenario import Scenario
from bayes_stock.scenario.overrides import with_changes

MANUAL = (Path(__file__).parents[3] / "docs" / "age-scenario.md").read_text(encoding="utf-8")
YEARS = np.arange(2000, 2012)


def lengths(**columns):
    head = {"year": [2001, 2002, 2003], "fleet": "longline", "sample_size": 20}
    return pd.DataFrame(head | {"60": [1, 2, 3], "120": [4, 5, 6], "180": [7, 8, 9]} | columns)


def stock(changes=(), **tables):
    document = tomllib.loads(re.search(r"```toml\n(.*?)```", MANUAL, re.S)[1])
    document["data"] = {
        "catch": pd.DataFrame({"year": YEARS, "longline": YEARS - 1900.0, "gillnet": 50.0}),
        "index": pd.DataFrame({"year": YEARS, "longline": np.linspace(2, 1, len(YEARS))}),
        "lengths": lengths(),
    } | tables
    return Scenario(**with_changes(document, dict(changes)))
