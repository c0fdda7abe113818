import pytest

import bayes_stock as bs
from tests.surplus import stocks


@pytest.fixture(scope="module")
def fit():
    return bs.fit(stocks.scenario(), method="mode", progress=False)


@pytest.fixture(scope="module")
def known():
    """A Schaefer stock without uncertainty: K 10,000, r 0.3, Bmsy 5,000, Fmsy 0.15."""
    return bs.fit(stocks.scenario(priors={"K": 10_000, "r": 0.3}), method="initial")
