"""`bayes-stock catch-limits`."""

from bayes_stock.cli.analysis import SettingsPath, finish
from bayes_stock.cli.common import NoReport, Out, default_folder


def command(path: SettingsPath, out: Out = None, no_report: NoReport = False) -> None:
    """Set overfishing limits and acceptable catches from catch alone."""
    from bayes_stock.api.analyses import catch_limits

    result = catch_limits(path)
    finish(result, result.limits(), out or default_folder(path), no_report)
