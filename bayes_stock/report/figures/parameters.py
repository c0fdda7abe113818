"""Parameters: priors against posteriors, and the table of estimates."""

from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from scipy import ndimage

from bayes_stock.family.protocol import REFERENCE_POINTS, STATUS, Array, Estimated
from bayes_stock.inference.finished import Fit
from bayes_stock.report.figures.charts import Key, charts
from bayes_stock.report.figures.deviations import deviation_blocks, mixing_cells
from bayes_stock.report.figures.style import BLUE, INK, ORANGE, finite_max
from bayes_stock.report.html import Block, Cell, Heading, Points, Section, Table, folded
from bayes_stock.report.words import (
    centre_name,
    is_about_weak_priors,
    label,
    level_of,
    number,
    span,
    wrapped,
)

_MOST_PANELS = 140
_LONG = 60  # rows
_GRID = 200


def parameter_section(fit: Fit) -> Section:
    # Deviations and Fs, whose priors are no settings of the scenario, are shown by year.
    names = [
        name
        for name, quantity in fit.quantities.items()
        if name not in (*REFERENCE_POINTS, *STATUS) and (quantity.path or not quantity.prior)
    ]
    sd = fit.summary().set_index("quantity")["sd"]
    moving = [name for name in names if sd[name] > 0]
    caption = (
        f"Priors and {'posteriors' if fit.method == 'nuts' else 'approximate posteriors'}, each "
        "scaled to the same area over the range shown. Where the two are alike, the data hold "
        "little information, and the prior determines the result."
    )
    if fit.method == "mode":
        caption += " A density that piles up at both bounds shows that the approximation fails."
    # If there are too many, the values of blocks give way: they are also drawn by year.
    chosen = sorted(moving, key=lambda name: "blocks" in fit.quantities[name].path)[:_MOST_PANELS]
    panels = [partial(draw_prior_posterior, fit, name) for name in moving if name in chosen]
    figures: list[Block] = [*charts("priors", caption, panels, columns=4, height=0.85, left=0.2)]
    if len(moving) > _MOST_PANELS:
        figures.append(
            f"{_MOST_PANELS} of the {len(moving)} parameters are drawn. The table lists all of "
            "them."
        )
    title = "Parameters" if fit.method == "initial" else "Priors and posteriors"
    blocks = [
        *figures[:1],
        *folded("The other parameters' figures", figures[1:], when=len(figures) > 2),
        *folded(f"Table of {len(names)} parameters", [_table(fit, names)], when=len(names) > _LONG),
        *deviation_blocks(fit),
    ]
    if weak := [notice for notice in fit.scenario.notices if is_about_weak_priors(notice)]:
        points = folded(f"{len(weak)} priors", [Points(weak)], when=len(weak) > _LONG)
        blocks += [Heading("Weak priors added for sampling"), *points]
    return Section(title, blocks)


def draw_prior_posterior(fit: Fit, name: str, ax: Axes) -> Key:
    quantity = fit.quantities[name]
    draws = quantity.values(fit.posterior).to_numpy().ravel()
    grid = _range(quantity, draws)
    posterior, top = draw_density(ax, grid, draws, BLUE)
    entry = "Posterior" if fit.method == "nuts" else "Approximate posterior"
    key: dict[str, Artist] = {entry: posterior}
    if fit.estimate is not None:
        estimate = float(quantity.values(fit.estimate))
        key["Estimate"] = ax.axvline(estimate, color=INK, linewidth=0.8)
    if quantity.prior is not None:
        prior = prior_density(quantity, grid)
        (key["Prior"],) = ax.plot(grid, prior, color=ORANGE, linestyle="--", linewidth=1.3)
        top = min(finite_max(prior, top), 1.5 * top)
    density_axes(ax, grid, top)
    ax.set_title(wrapped(label(fit, name)), fontsize=7.5)
    return key


def draw_density(ax: Axes, grid: Array, draws: Array, colour: str) -> tuple[Patch, float]:
    """A smoothed histogram on the midpoints in `grid`; returns its legend entry and height."""
    step = grid[1] - grid[0]
    counts, _ = np.histogram(draws, len(grid), (grid[0] - step / 2, grid[-1] + step / 2))
    low, high = np.quantile(draws[np.isfinite(draws)], [0.25, 0.75])
    bandwidth = 0.8 * (high - low) * len(draws) ** -0.2  # about Silverman's
    density = ndimage.gaussian_filter1d(
        counts / max(int(counts.sum()), 1), max(bandwidth / step, 0.5)
    )
    outline = np.column_stack([[grid[0], *grid, grid[-1]], [0, *density, 0]])
    ax.add_artist(Polygon(outline, facecolor=f"{colour}40", linewidth=0))
    ax.add_artist(Line2D(grid, density, color=colour, linewidth=1.2))
    return Patch(facecolor=f"{colour}40", edgecolor=colour), float(density.max())


def density_axes(ax: Axes, grid: Array, top: float) -> None:
    ax.set(xlim=(grid[0], grid[-1]), ylim=(0, 1.06 * top or 1))
    ax.yaxis.set_visible(False)
    ax.spines["left"].set_visible(False)


def midpoints(low: float, high: float) -> Array:
    if not high - low > 1e-9 * abs(high):
        low, high = low - (abs(low) or 1) / 100, high + (abs(high) or 1) / 100
    return low + (np.arange(_GRID) + 0.5) * (high - low) / _GRID


def bulk(draws: Array) -> tuple[float, float]:
    """The range of nearly all the draws, without a tail so long that it would hide the rest."""
    low, first, third, high = np.quantile(draws[np.isfinite(draws)], [0.001, 0.25, 0.75, 0.999])
    return max(low, first - 6 * (third - first)), min(high, third + 6 * (third - first))


def prior_density(quantity: Estimated, grid: Array) -> Array:
    """The prior of the reported value, as shares of what it puts on the grid."""
    prior, power = quantity.prior, quantity.power
    assert prior is not None
    with np.errstate(all="ignore"):
        log_density = prior.log_density(grid**power) + np.log(np.abs(grid ** (power - 1)))
        inside = (prior.support[0] <= grid**power) & (grid**power <= prior.support[1])
        density = np.exp(log_density - finite_max(log_density[inside])) * inside
        return density / np.nansum(density)


def _range(quantity: Estimated, draws: Array) -> Array:
    """The posterior's range, widened towards the prior's as far as leaves it readable."""
    low, high = bulk(draws)
    prior, width = quantity.prior, high - low
    if prior is None:
        return midpoints(low, high)
    with np.errstate(all="ignore"):
        least, most = np.power(prior.support, 1 / quantity.power)
        ends = prior.quantile([0.01, 0.95]) ** (1 / quantity.power) if prior.is_proper else None
    if ends is not None and np.isfinite(ends).all():
        low, high = np.clip(ends[0], low - 2 * width, low), np.clip(ends[1], high, high + 2 * width)
    return midpoints(max(low - width / 10, least), min(high + width / 10, most))


def _table(fit: Fit, names: list[str]) -> Table:
    summary, sampled = fit.summary().set_index("quantity"), fit.method == "nuts"
    rows = []
    for name in names:
        row, quantity = summary.loc[name], fit.quantities[name]
        prior = "fixed" if quantity.path else "in your graph"
        if quantity.prior is not None:
            prior = quantity.prior.describe() + (" on its square" if quantity.power == 2 else "")
        spread = "" if row["sd"] == 0 else span(row["lower"], row["upper"])
        cells: list[str | Cell] = [label(fit, name), prior, number(row["estimate"]), spread]
        if sampled:
            cells += mixing_cells(row["r_hat"], min(row["ess_bulk"], row["ess_tail"]))
        rows.append(cells)
    header = [
        "Parameter",
        "Prior",
        centre_name(fit),
        f"{level_of(fit)} interval",
        *["R-hat", "ESS"] * sampled,
    ]
    caption = "Parameters." + " ESS is the smaller of the bulk and tail figures." * sampled
    return Table(caption, header, rows, words=(0, 1))
