"""The advice of a pool, against that of its cells' own fits."""

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from tests.ensemble import grids

LOOP = {"assessment_sd": 0.2, "assessment_autocorrelation": 0.5}


def test_a_pool_has_the_advice_of_its_cells_draws_together(tmp_path):
    rule = {"name": "it", "target": "Fmsy", "trigger": "0.5 Bmsy"}
    plan = {"years": 6, "catches": [300, 900], "closed_loop": LOOP, "decision_table": {}}
    plan |= {"rules": ["spict", rule | {"tune": {"probability": 0.6}}], "rebuilding": {}}
    sampler, status = {"chains": 2, "draws": 500}, {"biomass": "0.45 B0"}
    base = grids.base(projection=plan, status=status, interval_level=0.8, sampler=sampler)
    grid = grids.grid(grids.PRODUCTIVITY, base=base)
    pool = grids.fit_here(grid, tmp_path, report=True)
    fits = [bs.fit(grid.scenario(cell), method="mode", progress=False) for cell in (1, 2)]

    def green(**asked):
        return np.mean([bs.project(fit, **asked).risk()["p_green"].iloc[-1] for fit in fits])

    assert green(catches=[pool.largest_catch()["catch"].item()]) == pytest.approx(0.6, abs=0.01)
    tuned = rule | {"target": f"{pool.tuning()['value'].item()} Fmsy"}
    assert green(rules=[tuned]) == pytest.approx(0.6, abs=0.01)
    draws = [fit.projections.advice_draws["rule spict", 2021, "ofl"] for fit in fits]
    found = pool.catch_advice().iloc[0][["estimate", "lower", "upper"]].tolist()
    assert found == pytest.approx(np.quantile(draws, [0.5, 0.1, 0.9]), rel=0.01)
    means = np.mean([fit.projections.trade_offs()["mean_catch"][:3] for fit in fits], axis=0)
    assert pool.trade_offs()["mean_catch"].tolist() == pytest.approx(means)
    state = pool.decision_table().query("strategy == 'catch 900'")["B"].to_numpy()[:6]
    own = fits[0].projections.trajectories().query("strategy == 'catch 900' and quantity == 'B'")
    assert state == pytest.approx(own["estimate"].to_numpy(), rel=0.005)

    single = fits[0].save(tmp_path / "single", report=False)
    for file in single.glob("*.csv"):
        columns = [list(pd.read_csv(folder / file.name)) for folder in (single, tmp_path)]
        assert columns[0] == columns[1] or columns[0] == [*columns[1], "loop"], file.name
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "B ≥ 0.45 B0" in page and "closed loop" in page and "80% interval" in page
    assert "95% interval" not in page
