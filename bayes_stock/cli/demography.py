"""`bayes-stock demography`."""

from bayes_stock.cli.analysis import SettingsPath, finish
from bayes_stock.cli.common import NoReport, Out, default_folder


def command(path: SettingsPath, out: Out = None, no_report: NoReport = False) -> None:
    """Find r and steepness from life history, and write them as priors for a scenario."""
    from bayes_stock.api.analyses import demography

    result, folder = demography(path), out or default_folder(path)
    handed = [f"For a scenario: {folder / name}" for name in result.fragments()]
    finish(result, result.summary().iloc[:, :4], folder, no_report, *handed)
