"""`bayes-stock report`."""

from bayes_stock.cli.common import FitPath, conclude, fit_folder


def command(path: FitPath) -> None:
    """Draw a saved fit's report again."""
    from bayes_stock import api
    from bayes_stock.folders import Destination
    from bayes_stock.report import write_report

    fit, folder = api.load(path), fit_folder(path)
    destination = Destination(folder, "fit")
    destination.check(["report.html"])
    destination.publish(None, lambda draft: write_report(fit, draft))
    conclude(fit, f"Report: {folder / 'report.html'}")
