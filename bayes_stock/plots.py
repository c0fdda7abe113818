"""Each function in `bayes_stock.plots` draws one of the main figures of the report."""

from collections.abc import Iterable
from functools import partial
from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from bayes_stock.advice.projections import Projections
from bayes_stock.errors import InputError
from bayes_stock.inference.finished import Fit
from bayes_stock.report.figures.advice import TRADE_OFFS, draw_trade_off
from bayes_stock.report.figures.charts import Panel
from bayes_stock.report.figures.kobe import draw_kobe
from bayes_stock.report.figures.parameters import draw_prior_posterior
from bayes_stock.report.figures.production import draw_production
from bayes_stock.report.figures.projections import draw_projection, strategy_names
from bayes_stock.report.figures.status import draw_trajectory
from bayes_stock.report.figures.structure.indices import index_panels
from bayes_stock.report.figures.style import plain_ticks, styled
from bayes_stock.report.words import short
from bayes_stock.scenario.schema import suggestion

__all__ = [
    "index",
    "kobe",
    "prior_posterior",
    "production",
    "projection",
    "trade_offs",
    "trajectory",
]


def kobe(fit: Fit, *, ax: Axes | None = None) -> Figure:
    """Draw the Kobe plot, with the history of the status and the uncertainty of the last year.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.

    Examples
    --------
    >>> bs.plots.kobe(fit).savefig("kobe.pdf")
    """
    return _plot(partial(draw_kobe, fit), ax, (6.2, 4.8))


def trajectory(fit: Fit, quantity: str = "B_Bmsy", *, ax: Axes | None = None) -> Figure:
    """Draw one time series with its interval.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    quantity : str
        A quantity of `fit.timeseries()`, or "catch".
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> figure, (left, right) = plt.subplots(1, 2)
    >>> bs.plots.trajectory(fit, "B", ax=left) is figure
    True
    """
    _check("quantity", quantity, [*fit.timeseries()["quantity"].unique(), "catch"])
    return _plot(partial(draw_trajectory, fit, quantity), ax)


def production(fit: Fit, *, ax: Axes | None = None) -> Figure:
    """Draw the equilibrium yield against depletion, with the catches.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.

    Examples
    --------
    >>> figure = bs.plots.production(fit)
    """
    return _plot(partial(draw_production, fit), ax)


def index(fit: Fit, name: str, *, ax: Axes | None = None) -> Figure:
    """Draw the observed and fitted values of one abundance index.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    name : str
        The name of the index.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.

    Examples
    --------
    >>> figure = bs.plots.index(fit, "survey")
    """
    panels = index_panels(fit)
    _check("name", name, panels)
    return _plot(panels[name], ax)


def prior_posterior(fit: Fit, parameter: str, *, ax: Axes | None = None) -> Figure:
    """Draw the posterior density of one quantity, with its prior if it has one.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    parameter : str
        A quantity of `fit.summary()` that is not fixed.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.

    Examples
    --------
    >>> figure = bs.plots.prior_posterior(fit, "r")
    """
    _check("parameter", parameter, fit.summary().query("sd > 0")["quantity"])
    return _plot(partial(draw_prior_posterior, fit, parameter), ax)


def projection(
    projections: Projections, quantity: str = "B_Bmsy", *, ax: Axes | None = None
) -> Figure:
    """Draw one projected quantity under every strategy that has it.

    Parameters
    ----------
    projections : Projections
        The result of `project`, or the `projections` of a fit.
    quantity : str
        A quantity of `projections.trajectories()`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.

    Examples
    --------
    >>> figure = bs.plots.projection(bs.project(fit, catches=[400, 600]), "B")
    """
    table = projections.trajectories()
    _check("quantity", quantity, table["quantity"].unique())
    having = table.loc[table["quantity"] == quantity, "strategy"].unique()
    names = strategy_names(projections)["name"].loc[having]
    return _plot(partial(draw_projection, projections, names, quantity), ax)


def trade_offs(
    projections: Projections, quantity: str = "p_green", *, ax: Axes | None = None
) -> Figure:
    """Draw one measure of performance against the mean catch of each strategy.

    Parameters
    ----------
    projections : Projections
        The result of `project`, or the `projections` of a fit.
    quantity : {"p_green", "p_green_mean", "p_below_limit", "catch_variation"}
        The column of `projections.trade_offs()` to draw.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.

    Examples
    --------
    >>> figure = bs.plots.trade_offs(bs.project(fit, rules=["spict"], catches=[400, 600]))
    """
    _check("quantity", quantity, TRADE_OFFS)
    unit = projections.fit.scenario.settings.catch_unit
    return _plot(partial(draw_trade_off, projections.trade_offs(), unit, quantity), ax)


def _check(argument: str, given: str, known: Iterable[str]) -> None:
    names = list(known)
    if given not in names:
        hint = suggestion(given, names) if names else "this fit has none"
        raise InputError(f"{argument}: {given!r} cannot be plotted; {hint}")


def _plot(panel: Panel, ax: Axes | None, size: tuple[float, float] = (6.4, 3.6)) -> Figure:
    from matplotlib import pyplot

    # Choosing a backend changes Matplotlib's settings, which leaving the style would undo.
    figure = None if ax else pyplot.figure(figsize=size, layout="constrained")
    with styled():
        ax = ax or cast(Figure, figure).add_subplot()
        plain_ticks(ax.xaxis, 6)
        plain_ticks(ax.yaxis, 6)
        if key := panel(ax):
            labels = [short(label, 44) for label in key]
            if figure:
                ax.legend(key.values(), labels, loc="upper left", bbox_to_anchor=(1, 1))
            else:
                ax.legend(key.values(), labels)
    # The caller's axes were made outside the style, where a $ in a name would start a formula.
    for text in ax.get_children():
        if isinstance(text, Text):
            text.set_parse_math(False)
    ax.yaxis.label.set_parse_math(False)
    return cast(Figure, ax.get_figure(root=True))
