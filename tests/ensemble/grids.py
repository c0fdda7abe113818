"""Small grids on simulated stocks."""

from pathlib import Path

import bayes_stock as bs
from bayes_stock.ensemble.running import save_cell
from bayes_stock.ensemble.worker import Order, fit_cell
from bayes_stock.scenario import write_scenario
from tests.surplus import stocks

MODELS = Path(__file__).parents[2] / "models" / "north-atlantic-blue-shark"
PRODUCTIVITY = {"name": "productivity", "key": "priors.r", "values": [0.2, 0.3]}
GRID_FILE = """
base = "base/scenario.toml"
method = "mode"

[[axis]]
name = "productivity"
key = "priors.r"
values = {values}
"""


def base(**settings):
    projection = {"years": 3, "catches": [300, 900], "fmsy_multiples": [1]}
    return stocks.scenario(
        **{"sampler": {"chains": 2, "draws": 100}, "projection": projection} | settings
    )


def grid(*axes, **keys):
    return bs.load_grid({"base": base(), "method": "mode", "axis": list(axes), **keys})


def grid_file(folder, values=(0.2, 0.3), text=GRID_FILE):
    write_scenario(base(), folder / "base", defaults=False)
    (folder / "grid.toml").write_text(text.replace("{values}", str([*values])), encoding="utf-8")
    return folder / "grid.toml"


def fit_here(grid, folder, report=False):
    """Fit in this process, which spares a cluster's start, and then pool as usual."""
    order = Order.of(grid, grid.settings.method)
    for cell in grid.cells:
        save_cell(folder, cell.key(order.method), fit_cell(cell, order))
    return bs.fit_grid(grid, folder, report=report, progress=False)


def stamps(folder):
    return {file.name: file.stat().st_mtime_ns for file in folder.glob("cells/*.npz")}
