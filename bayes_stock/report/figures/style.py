"""How every figure looks. The colours stay apart under the common kinds of colour blindness."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike

OUTLIER = 3.0  # scales of its error; one normal error in 370 lies further out
LARGEST_BUBBLE = 4.0
INK, GREY, SILVER, FAINT = "#1c2733", "#66717e", "#8d99a6", "#e4e8ec"
BLUE, ORANGE = "#0b62a4", "#d55e00"
# Okabe and Ito's palette, filled up from Tol's muted one.
SERIES = (BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", ORANGE, "#332288", "#999933")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", ":", "-.")
SEXES: dict[str, dict[str, Any]] = {
    "pooled": {"color": INK},
    "female": {"color": ORANGE},
    "male": {"color": BLUE, "linestyle": "--"},
}
# The customary four, at four different lightnesses.
KOBE = {"green": "#1fa383", "yellow": "#f5e663", "orange": "#f0a02c", "red": "#b3261e"}

# DejaVu Sans comes with Matplotlib. The others, where installed, add East Asian scripts.
_FALLBACKS = (
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Arial Unicode MS",
)
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # users' names may hold a $
    "text.hinting": "no_hinting",
    "font.size": 8.5,
    "ytick.left": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#9aa4af",
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed place saves measuring every tick
    "axes.titlepad": 5,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.xmargin": 0.02,
    "axes.prop_cycle": cycler(color=SERIES),
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    **{f"{axis}tick.color": "#9aa4af" for axis in "xy"},
    **{f"{axis}tick.labelcolor": "#4a5561" for axis in "xy"},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
}


@cache
def _settings() -> dict[Any, Any]:
    installed = set(font_manager.get_font_names())
    fonts = ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed)]
    # Matplotlib's own defaults first, so that a user's matplotlibrc cannot change a report.
    looks = ("axes", "figure", "font", "grid", "legend", "lines", "patch", "text", "xtick", "ytick")
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key.startswith(looks)}
    return defaults | _SETTINGS | {"font.family": fonts}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's style."""
    with mpl.rc_context(_settings()), warnings.catch_warnings():
        # A name that no installed font can show is still spelled out in the page's tables.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def series_style(position: int) -> dict[str, Any]:
    """A colour and a marker, which together differ for the first 56 series."""
    return {"color": SERIES[position % len(SERIES)], "marker": MARKERS[position % len(MARKERS)]}


def line_style(position: int) -> dict[str, Any]:
    """A colour, and once those are used up a dash."""
    turn, colour = divmod(position, len(SERIES))
    return {"color": SERIES[colour], "linestyle": DASHES[turn % len(DASHES)]}


class _Compact(ticker.Formatter):
    """Labels that fit a fixed margin, such as 0.25, 1500, 30k, 1.2M and 2e−6."""

    def format_ticks(self, values: list[float]) -> list[str]:
        largest = max(map(abs, values), default=0)
        return [self._text(value, largest) for value in values]

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._text(x, abs(x))

    def _text(self, value: float, largest: float) -> str:
        if getattr(self.axis, "get_scale", str)() == "log":
            largest = 1.2 * abs(value)  # so that a million is 1M
        if abs(value) <= 1e-12 * largest:
            return "0"
        if 1e4 <= largest < 1e9:
            scale, suffix = (1e6, "M") if largest >= 1.2e6 else (1e3, "k")
            text = f"{value / scale:.6g}{suffix}"
        elif 2e-3 <= largest < 1e4:
            text = f"{value:.6g}"
        else:
            digits, exponent = f"{value:.5e}".split("e")
            text = f"{float(digits):g}e{int(exponent)}"
        return text.replace("-", "−")


def plain_ticks(axis: Axis, most: int = 5, *, whole: bool = False) -> None:
    """At most `most` steps of round size, with short labels."""
    steps = [1, 2, 5, 10] if whole else [1, 2, 2.5, 5, 10]
    axis.set_major_locator(
        ticker.MaxNLocator(most, steps=steps, integer=whole, min_n_ticks=1 if whole else 2)
    )
    axis.set_major_formatter(_Compact())


def log_scale(axis: Axis) -> None:
    """A logarithmic axis. Matplotlib's own labels need the mathematics that the style turns off."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")  # type: ignore[attr-defined]
    axis.set_major_locator(ticker.LogLocator(subs=(1, 3), numticks=8))
    axis.set_major_formatter(_Compact())
    axis.set_minor_locator(ticker.NullLocator())


def year_axis(ax: Axes) -> None:
    inches = ax.bbox.width / ax.figure.dpi
    plain_ticks(ax.xaxis, min(max(int(2.3 * inches), 3), 11), whole=True)


def distinct_line(position: int) -> dict[str, Any]:
    """A colour and a dash, for a few lines that may lie on top of each other."""
    turn, colour = divmod(position, len(SERIES))
    return {"color": SERIES[colour], "linestyle": DASHES[(position + turn) % len(DASHES)]}


def reference_line(ax: Axes, value: float) -> Any:
    return ax.axhline(value, color=GREY, linewidth=0.8, linestyle=(0, (4, 3)), zorder=1.5)


def band(ax: Axes, x: ArrayLike, figures: ArrayLike, color: Any = BLUE, **line: Any) -> Any:
    """A line with its interval, from rows of estimates, lower ends and upper ends."""
    estimate, lower, upper = np.asarray(figures, dtype=float)
    if np.isfinite(lower).any():
        ax.fill_between(np.asarray(x), lower, upper, color=color, alpha=0.17, linewidth=0)
    return ax.plot(x, estimate, color=color, **line)[0]


def ring(ax: Axes, x: ArrayLike, y: ArrayLike) -> Any:
    """Mark outliers."""
    return ax.plot(x, y, "o", color=ORANGE, markerfacecolor="none", markersize=9, mew=1.3)[0]


def bubbles(
    ax: Axes, x: ArrayLike, y: ArrayLike, residuals: ArrayLike, unit: float
) -> dict[str, Any]:
    """Residuals as bubbles of `unit` square points for each unit, and their legend entries."""
    x, y, residuals, key = np.asarray(x), np.asarray(y), np.asarray(residuals), {}
    area = unit * np.minimum(np.abs(residuals), LARGEST_BUBBLE)
    for label, sign, face, edge in (
        ("More than expected (+2)", 1, f"{BLUE}b0", "none"),
        ("Fewer than expected (−2)", -1, "none", ORANGE),
    ):
        seen = sign * residuals > 0.05
        ax.scatter(x[seen], y[seen], area[seen], facecolors=face, edgecolors=edge, linewidths=0.5)
        look: dict[str, Any] = {"marker": "o", "mfc": face, "mec": edge, "linestyle": "none"}
        key[label] = Line2D([], [], markersize=np.sqrt(2 * unit), mew=0.5, **look)
    ax.grid(False)
    return key


def mark_ends(ax: Axes, years: ArrayLike, x: np.ndarray, y: np.ndarray) -> dict[str, Any]:
    """Mark the first and last point of a track, and return their legend entries."""
    look: dict[str, Any] = {"color": INK, "markersize": 7.5, "clip_on": False, "zorder": 4}
    return {
        str(np.asarray(years)[at]): ax.plot(x[at], y[at], marker, markerfacecolor=face, **look)[0]
        for at, marker, face in ((0, "s", "white"), (-1, "o", SERIES[4]))
    }


def finite_max(*arrays: ArrayLike) -> float:
    values = np.concatenate([np.ravel(array) for array in arrays]).astype(float)
    return float(values[np.isfinite(values)].max(initial=-math.inf))


def from_zero(ax: Axes, estimates: ArrayLike, uppers: ArrayLike = (), least: float = 0.0) -> None:
    """Show all the estimates from zero up, and the intervals unless they would dwarf them."""
    highest = finite_max(estimates, least)
    top = min(finite_max(uppers, highest), 3 * highest)
    ax.set_ylim(0, 1.05 * top if top > 0 else 1)
