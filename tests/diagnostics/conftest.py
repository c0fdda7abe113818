import pandas as pd
import pytest

import bayes_stock as bs
from tests.diagnostics.aged import aged_stock
from tests.diagnostics.planted import stock

FEW_DRAWS = {"sampler.chains": 2, "sampler.draws": 500}


@pytest.fixture(scope="session")
def clean():
    """A simulated surplus production stock with no fault, at its mode."""
    return bs.fit(stock(1).replace(FEW_DRAWS), method="mode", progress=False)


@pytest.fixture(scope="session")
def aged():
    """A simulated age-structured stock with no fault, at its mode."""
    return bs.fit(aged_stock().replace(FEW_DRAWS), method="mode", progress=False)


@pytest.fixture(scope="session")
def indian_ocean(shared):
    """Stock Synthesis's Indian Ocean model at its mode, and a reader of that program's results."""
    folder = shared / "reference" / "ss3" / "indian-ocean-blue-shark"
    fit = bs.fit(
        bs.load_scenario(folder / "model").replace(FEW_DRAWS), method="mode", progress=False
    )
    return fit, lambda name: pd.read_csv(folder / "expected" / f"{name}.csv")


@pytest.fixture
def diagnosed():
    """Diagnose a fit, or a scenario at its mode; gives the tables and the checklist by check."""

    def diagnose(fit, only, **options):
        if isinstance(fit, bs.Scenario):
            fit = bs.fit(fit.replace(FEW_DRAWS), method="mode", progress=False)
        diagnosis = bs.diagnose(fit, only, progress=False, **options)
        return diagnosis.tables, diagnosis.checklist().set_index("check")

    return diagnose
