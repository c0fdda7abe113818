"""`bayes-stock growth`."""

from bayes_stock.cli.analysis import SettingsPath, finish
from bayes_stock.cli.common import NoReport, Out, default_folder


def command(path: SettingsPath, out: Out = None, no_report: NoReport = False) -> None:
    """Fit growth and maturity curves to lengths at age, and compare them."""
    from bayes_stock.api.analyses import fit_growth
    from bayes_stock.folders import Destination, recover
    from bayes_stock.life_history.growth import FILE_NAME, TABLES
    from bayes_stock.life_history.growth_file import read_growth
    from bayes_stock.scenario.analysis import SETTINGS_FILE

    analysis, folder = read_growth(path), out or default_folder(path)
    names = [*TABLES, *(f"data/{name}" for name in analysis.tables)]
    names = [FILE_NAME, SETTINGS_FILE, *(f"{name}.csv" for name in names)]
    recover(folder)
    Destination(folder, "growth", analysis.origin.inputs).check(
        names + ["report.html"] * (not no_report)
    )
    fit = fit_growth(path)
    finish(fit, fit.summary().iloc[:, :4], folder, no_report, fit.preference, fit.verdict)
