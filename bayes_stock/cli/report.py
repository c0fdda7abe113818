"""`bayes-stock report`."""

from bayes_stock.cli.common import FitPath, conclude, fit_folder


def command(path: FitPath) -> None:
    """Draw a saved fit's report again, with the diagnostics in its folder."""
    from bayes_stock import api
    from bayes_stock.diagnosis import write_report_with
    from bayes_stock.diagnostics.storage import read_results
    from bayes_stock.folders import Destination

    fit, folder = api.load(path), fit_folder(path)
    destination = Destination(folder, "fit")
    destination.check(["report.html"])
    destination.publish(
        None, lambda draft: write_report_with(fit, read_results(fit, folder), draft)
    )
    conclude(fit, f"Report: {folder / 'report.html'}")
