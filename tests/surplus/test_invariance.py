import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from tests.surplus import stocks

STATUS = ["B_B0", "B_Bmsy", "F_Fmsy"]


def changed(name):
    data = stocks.tables()
    if name == "columns":
        return {key: table.iloc[:, ::-1] for key, table in data.items()}
    table, factor = name
    return data | {table: data[table] * factor}


CHANGES = ["columns", ("catch", 1e-6), ("catch", 1e6), ("index", [1e-12, 1, 1e12])]


@pytest.fixture(scope="module", params=["mode", "nuts"])
def base(request):
    return bs.fit(stocks.scenario(), method=request.param, progress=False)


@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_status_ignores_units_and_the_order_of_columns(base, change):
    fit = bs.fit(stocks.scenario(changed(change)), method=base.method, progress=False)
    assert fit.converged
    gap = (stocks.estimates(fit) - stocks.estimates(base)) / stocks.estimates(base, "sd")
    # Rounding sends the chains apart, so two samples differ by their Monte Carlo error.
    assert gap[STATUS].abs().max() < (0.01 if base.method == "mode" else 0.15)
    factor = change[1] if change[0] == "catch" else 1
    assert stocks.estimates(fit)["MSY"] / factor == pytest.approx(
        stocks.estimates(base)["MSY"], rel=0.01
    )


def test_the_seed_decides_the_result(base):
    again, other = (
        bs.fit(stocks.scenario(), method=base.method, seed=s, progress=False) for s in (1, 2)
    )
    pd.testing.assert_frame_equal(again.summary(), base.summary(), check_exact=True)
    pd.testing.assert_frame_equal(
        again.projections.risk(), base.projections.risk(), check_exact=True
    )
    assert not np.array_equal(other.posterior["K"], base.posterior["K"])


def test_the_simulated_truth_is_inside_the_intervals(base):
    lower, upper = (stocks.estimates(base, end) for end in ("lower", "upper"))
    for name, truth in {"K": stocks.K, "r": stocks.R, "MSY": stocks.K * stocks.R / 4}.items():
        assert lower[name] < truth < upper[name]
