import pytest

import bayes_stock as bs
from tests.surplus.jabba import CASES, distances


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    "case", [pytest.param(c, marks=() if "blue-shark" in c else pytest.mark.slow) for c in CASES]
)
def test_agrees_with_jabba(shared, case, seed):
    folder = shared / "reference" / "jabba" / case
    fit = bs.fit(bs.load_scenario(folder / "scenario.toml"), seed=seed, progress=False)
    assert fit.converged, fit.verdict.headline
    assert fit.summary()["ess_bulk"].min() >= 400
    found = distances(fit, folder / "expected")
    assert all(share <= 1 for share in found.values()), found
