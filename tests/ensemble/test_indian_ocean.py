"""The eight runs of table 4 of the 2021 Indian Ocean blue shark assessment."""

import pandas as pd
import pytest

import bayes_stock as bs
from tests.ensemble.grids import fit_here

FLEETS = {
    "JPN": "S2_JPN_LATE",
    "PRT": "S3_EU_POR",
    "ESP": "S4_EU_ESP",
    "TWN": "S5_TAI",
    "REU": "S7_REUNION",
    "ZAF": "S8_ZAF",
}
# Y_MSY, SB_zero and SB_2019/SB_msy, as the paper prints them.
PAPER = {
    "MSY": [33_532, 33_600, 35_452, 34_212, 36_022, 32_251, 34_180, 34_525],
    "B0": [118_625, 118_874, 125_779, 121_077, 127_867, 119_329, 120_233, 118_143],
    "B_Bmsy": [1.21, 1.21, 1.35, 1.27, 1.39, 1.15, 1.27, 1.27],
}


def table_4(folder):
    """The grid's keys, and Stock Synthesis's results in the order of its cells."""
    runs = pd.read_csv(folder / "expected" / "sensitivities.csv")
    levels = [
        {
            "name": f"{run.indices}, h {run.steepness}, sigma {run.sigma_r}",
            "indices": [FLEETS[name] for name in run.indices.split()],
            "set": {"recruitment": {"steepness": run.steepness, "sigma": run.sigma_r}},
        }
        for run in runs.itertuples()
    ]
    axes = [{"name": "run", "level": levels}]
    return {"base": str(folder / "model"), "method": "mode", "axis": axes}, runs


def test_the_runs_agree_with_stock_synthesis_and_the_paper(shared, tmp_path):
    keys, runs = table_4(shared / "reference" / "ss3" / "indian-ocean-blue-shark")
    few = {"sampler": {"chains": 2, "draws": 10}, "projection": {"years": 1, "catches": [0]}}
    cells = fit_here(bs.load_grid(keys | {"set": few}), tmp_path).cells()
    assert cells["converged"].all()
    for name, printed in PAPER.items():
        assert list(cells[name]) == pytest.approx(list(runs[name]), rel=0.002)
        assert list(cells[name]) == pytest.approx(printed, rel=0.005)
