import pytest

import bayes_stock as bs
from tests.life_history.examples import PACIFIC


@pytest.fixture(scope="session")
def growth():
    """The shipped example, with default settings."""
    return bs.fit_growth(PACIFIC / "growth.toml", progress=False)


@pytest.fixture(scope="session")
def saved_growth(growth, tmp_path_factory):
    return growth.save(tmp_path_factory.mktemp("growth"))
