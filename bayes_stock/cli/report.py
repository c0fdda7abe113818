"""`bayes-stock report`."""

from bayes_stock.cli.common import FitPath, conclude, fit_folder
from bayes_stock.cli.grid import redraw_grid


def command(path: FitPath) -> None:
    """Draw the report of a saved fit or grid again, including any diagnostics."""
    from bayes_stock.api import fitting as api
    from bayes_stock.api.diagnosing import write_report_with
    from bayes_stock.api.grids import is_grid_folder
    from bayes_stock.diagnostics.storage import read_results
    from bayes_stock.folders import Destination

    if is_grid_folder(path):
        redraw_grid(path)
        return
    fit, folder = api.load(path), fit_folder(path)
    destination = Destination(folder, "fit")
    destination.check(["report.html"])
    destination.publish(
        None, lambda draft: write_report_with(fit, read_results(fit, folder), draft)
    )
    conclude(fit, f"Report: {folder / 'report.html'}")
