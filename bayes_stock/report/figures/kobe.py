"""The Kobe plot, and the probability of its quadrants year by year."""

import itertools
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike
from scipy import ndimage

from bayes_stock.advice import status
from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit
from bayes_stock.report.figures.charts import Key
from bayes_stock.report.figures.style import INK, KOBE, finite_max, mark_ends, year_axis
from bayes_stock.report.words import percent

MEANINGS = {
    "green": "Not overfished, no overfishing",
    "yellow": "Overfished, no overfishing",
    "orange": "Not overfished, overfishing",
    "red": "Overfished and overfishing",
}
REGIONS = (0.95, 0.8, 0.5)
_REGION_COLOURS = ("#ffffffb0", "#c9d0d8e0", "#8d99a6f0")
_CORNERS = {"green": (1, 0), "yellow": (0, 0), "orange": (1, 1), "red": (0, 1)}
_BINS, _REACH = 120, 6.0


def draw_kobe(fit: Fit, ax: Axes) -> Key:
    labels = status.ratio_labels(fit.scenario.settings.basis)
    track = pd.DataFrame({name: fit.centre(name).to_series() for name in labels})
    b, f = (fit.samples[name].isel(year=-1).to_numpy() for name in track)
    shares = None if fit.method == "initial" else dict(status.kobe(fit).to_numpy())
    return draw_kobe_of(ax, track.rename(columns=labels), b, f, shares)


def draw_kobe_of(
    ax: Axes, track: pd.DataFrame, b: Array, f: Array, shares: Mapping[str, float] | None
) -> Key:
    """A track of two labelled ratios by year, and the last year's equally likely draws."""
    x, y = track.to_numpy().T
    right, top = _limit(x, b), _limit(y, f)
    draw_quadrants(ax, right, top, shares, np.column_stack([x, y]), list(track))
    regions = _draw_uncertainty(ax, b, f) if len(b) > 1 else {}
    (line,) = ax.plot(x, y, "o-", color=INK, markersize=2.6, linewidth=0.9, zorder=4)
    key = {"Year by year": line} | mark_ends(ax, track.index, x, y)
    _label_years(ax, track.index.to_numpy(), x / right, y / top)
    return {**key, **regions}


def draw_quadrants(
    ax: Axes,
    right: float,
    top: float,
    shares: Mapping[str, float] | None = None,
    avoid: ArrayLike = (),
    labels: Iterable[str] = ("B/Bmsy", "F/Fmsy"),
) -> None:
    """The background of a Kobe plot, with each quadrant's name and probability in a corner.

    A label takes the corner that hides the fewest of the (B/Bmsy, F/Fmsy) points in `avoid`.
    """
    points = np.reshape(avoid, (-1, 2))
    for name, (east, north) in _CORNERS.items():
        xs, ys = (right if east else 0, 1), (top if north else 0, 1)
        size = (abs(xs[0] - 1), abs(ys[0] - 1))
        colour = to_rgba(KOBE[name], 0.62)
        ax.add_artist(Rectangle((east, north), *size, facecolor=colour, linewidth=0, zorder=0))
        if shares is None:
            continue
        corners = list(itertools.product(xs, ys))
        hidden = (np.abs(points[:, None] - corners) < (0.22 * right, 0.09 * top)).all(axis=2)
        x, y = corners[hidden.sum(axis=0).argmin()]
        ax.annotate(
            f"{name.capitalize()} {percent(shares[name])}",
            (x, y),
            (-6 if x == max(xs) else 6, -6 if y == max(ys) else 6),
            textcoords="offset points",
            annotation_clip=False,
            ha="right" if x == max(xs) else "left",
            va="top" if y == max(ys) else "bottom",
            fontweight="bold",
            bbox={"boxstyle": "round,pad=0.25", "facecolor": "#ffffffd0", "linewidth": 0},
            zorder=4.5,
        )
    ax.plot([1, 1, np.nan, 0, right], [0, top, np.nan, 1, 1], color=INK, linewidth=0.7, zorder=3)
    across, up = labels
    ax.set(xlim=(0, right), ylim=(0, top), xlabel=across, ylabel=up)
    ax.grid(False)


def draw_quadrant_history(shares: pd.DataFrame, ax: Axes) -> Key:
    """The table of `status_by_year` as stacked bands."""
    years = shares["year"].to_numpy()
    edges = np.add.outer(years, [-0.5, 0.5]).ravel()
    layers = [shares[name].to_numpy().repeat(2) for name in KOBE]
    ax.stackplot(edges, layers, colors=list(KOBE.values()), linewidth=0)
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1), ylabel="Probability")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    year_axis(ax)
    return {MEANINGS[name]: Patch(color=colour) for name, colour in KOBE.items()}


def density_regions(b: Array, f: Array) -> tuple[Array, Array, Array, Array] | None:
    """A grid of B/Bmsy and F/Fmsy, a density on it, and the levels that enclose `REGIONS`.

    The draws lie along a narrow curve, so they are smoothed as whitened logarithms: smoothing
    them as they stand would widen the regions. None if they do not spread in two dimensions.
    """
    with np.errstate(all="ignore"):
        logs = np.log([b, f])
    logs = logs[:, np.isfinite(logs).all(axis=0)]
    if logs.shape[1] < max(100, 0.99 * len(b)):
        return None
    variances, axes = np.linalg.eigh(np.cov(logs))
    if variances[0] < 1e-4 * variances[1] or variances[1] < 1e-10:
        return None
    centre, root = logs.mean(axis=1), axes * np.sqrt(variances)
    scores = np.linalg.solve(root, logs - centre[:, None])
    counts, edges, _ = np.histogram2d(scores[0], scores[1], _BINS, [(-_REACH, _REACH)] * 2)
    step = 2 * _REACH / _BINS
    density = ndimage.gaussian_filter(counts, 1.4 * logs.shape[1] ** (-1 / 6) / step)
    at_draws = ndimage.map_coordinates(density, (scores + _REACH) / step - 0.5, order=1)
    levels = np.quantile(at_draws, 1 - np.array(REGIONS))
    if not (np.diff([0, *levels, density.max()]) > 0).all():
        return None
    grid = np.stack(np.meshgrid(*[edges[:-1] + step / 2] * 2, indexing="ij"), axis=-1)
    x, y = np.exp(np.minimum(grid @ root.T + centre, 10)).transpose(2, 0, 1)
    return x, y, density, levels


def _draw_uncertainty(ax: Axes, b: Array, f: Array) -> Key:
    regions = density_regions(b, f)
    if regions is None:
        some = slice(None, None, max(1, len(b) // 1000))
        (dots,) = ax.plot(b[some], f[some], ".", color="#4a5561", markersize=2, alpha=0.5)
        return {"Draws": dots}
    x, y, density, levels = regions
    ax.contourf(x, y, density, [*levels, np.inf], colors=_REGION_COLOURS, zorder=2)
    ax.contour(x, y, density, levels, colors="#4a5561", linewidths=0.5, zorder=2)
    return {
        f"{share:.0%}": Patch(facecolor=colour, edgecolor="#4a5561", linewidth=0.5)
        for share, colour in zip(REGIONS[::-1], _REGION_COLOURS[::-1], strict=True)
    }


def _limit(track: Array, draws: Array) -> float:
    finite = draws[np.isfinite(draws)]
    highest = finite_max(track, 1.0)
    spread = float(np.quantile(finite, 0.99)) if finite.size else 0.0
    return max(2.0, 1.1 * highest, min(1.1 * spread, 2.5 * highest))


def _label_years(ax: Axes, years: np.ndarray, x: Array, y: Array) -> None:
    """Name the last and first years, and each round one that has room; x and y run 0 to 1."""
    step = 5 if len(years) <= 30 else 10
    placed: list[int] = []
    for at in [len(years) - 1, 0, *np.flatnonzero(years % step == 0)]:
        crowded = any(abs(x[at] - x[to]) < 0.1 and abs(y[at] - y[to]) < 0.05 for to in placed)
        if np.isfinite(x[at] + y[at]) and not crowded:
            placed.append(at)
            ax.annotate(
                str(years[at]),
                (x[at], y[at]),
                (6, 6) if x[at] < 0.92 else (-26, 6),
                xycoords="axes fraction",
                textcoords="offset points",
                fontsize=8,
                fontweight="bold" if at == len(years) - 1 else "normal",
                path_effects=[withStroke(linewidth=2, foreground="#ffffffc0")],
                zorder=5,
            )
