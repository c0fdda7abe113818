"""`bayes-stock bands`."""

from bayes_stock.cli.analysis import SettingsPath, finish
from bayes_stock.cli.common import NoReport, Out, default_folder


def command(path: SettingsPath, out: Out = None, no_report: NoReport = False) -> None:
    """Test whether growth bands form once a year, twice a year or in no cycle."""
    from bayes_stock.api.analyses import fit_bands

    fit = fit_bands(path)
    shown = fit.comparison()[["cycle", "aic_difference", "loo_difference", "peak_month"]]
    finish(fit, shown, out or default_folder(path), no_report, fit.preference, fit.verdict)
