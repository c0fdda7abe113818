"""A fit beside others: its family's alternatives, and the approximation at its mode."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from bayes_stock.advice import status
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.summaries import INTERVAL
from bayes_stock.report.figures.charts import Key, chart
from bayes_stock.report.figures.parameters import bulk, density_axes, draw_density, midpoints
from bayes_stock.report.figures.status import RATIOS, figures_of, msy_level
from bayes_stock.report.figures.style import (
    BLUE,
    ORANGE,
    band,
    distinct_line,
    from_zero,
    reference_line,
    year_axis,
)
from bayes_stock.report.html import Block, Callout, Cell, Section, Table
from bayes_stock.report.refits import Refit
from bayes_stock.report.words import label, level_of, line_and_band, percent, ratios_of, with_span

_NOTABLE = 0.2  # change in the probability of green that is pointed out at the top


def alternative_warnings(fit: Fit, refits: Mapping[str, Refit]) -> list[Callout]:
    """A callout for each variation that changes the status, or much changes its certainty."""
    callouts = []
    for name, other in refits.items():
        if isinstance(other, str) or other is fit:
            continue
        green, other_green = _green(fit), _green(other)
        if _quadrant(fit) != _quadrant(other) or abs(green - other_green) >= _NOTABLE:
            b, f = (figures_of(other, ratio)[0, -1] for ratio in ratios_of(fit))
            b_label, f_label = (label(fit, ratio) for ratio in ratios_of(fit))
            text = (
                f"With a {name}, {b_label} is {b:.2f}, {f_label} is {f:.2f} and the probability "
                f"of green is {percent(other_green)}, against {percent(green)} here."
            )
            text += "" if other.converged else " That fit did not converge."
            callouts.append(Callout("warning", "The status depends on a prior.", text))
    return callouts


def alternative_section(fit: Fit, refits: Mapping[str, Refit]) -> Section:
    blocks: list[Block] = []
    fits = {} if any(other is fit for other in refits.values()) else {"This fit": fit}
    for name, other in refits.items():
        name = name[0].upper() + name[1:]
        if isinstance(other, str):
            blocks.append(Callout("note", f"{name}: not shown.", other))
        else:
            fits[f"{name} (this fit)" if other is fit else name] = other
            blocks += _failure(name, other) if other is not fit else []
    if len(fits) > 1:
        fits = dict(sorted(fits.items(), key=lambda pair: pair[1] is not fit))
        panels = [partial(draw_overlay, fits, name) for name in ratios_of(fit)]
        blocks += [
            "Priors that look equally uninformative can give different advice, so the model was "
            "fitted with each of them. If the results disagree, the data do not determine the "
            "size of the stock, and you need to justify your choice of prior.",
            chart("prior-sensitivity", f"Status under each prior. {line_and_band(fit)}", panels),
            comparison_table(f"Results under each prior, with {level_of(fit)} intervals.", fits),
        ]
    return Section("Sensitivity to priors", blocks)


def mode_section(fit: Fit, mode: Refit | None) -> Section:
    title = "Posterior and mode"
    if not isinstance(mode, Fit):
        return Section(title, [Callout("note", "The mode is not shown.", mode)] if mode else [])
    fits = {"Posterior": fit, "Mode, normal approximation": mode}
    panels = [partial(_draw_both, fits, name) for name in (*ratios_of(fit), "MSY", "B0")]
    caption = f"The posterior and its approximation. Status is that of {fit.scenario.years[-1]}."
    blocks: list[Block] = [
        "Many assessments report the posterior mode, with intervals from a normal approximation. "
        "The rest of this report uses the full posterior. The difference between the two shows "
        "the error of that approximation.",
        *_failure("The search for the mode", mode),
        chart("posterior-and-mode", caption, panels, columns=4, height=1.2, left=0.2),
        comparison_table(
            f"The posterior median and the mode, with {level_of(fit)} intervals.", fits
        ),
    ]
    return Section(title, blocks)


def comparison_table(caption: str, fits: Mapping[str, Fit]) -> Table:
    """A column for each fit. Names, units and the year are those of the first."""
    first = next(iter(fits.values()))
    year = first.scenario.years[-1]
    summaries = [fit.summary().set_index("quantity")[list(INTERVAL)] for fit in fits.values()]
    rows: list[list[str | Cell]] = []
    for name in (*ratios_of(first), "B_B0", "MSY", "B0", "B_msy", "F_msy"):
        title = label(first, name) + (f" in {year}" if name in (*RATIOS, "B_B0") else "")
        rows.append([title, *(with_span(*summary.loc[name]) for summary in summaries)])
    shares = [dict(status.kobe(fit).to_numpy()) for fit in fits.values()]
    for quadrant in status.QUADRANTS:
        rows.append([f"Probability of {quadrant}", *(percent(s[quadrant]) for s in shares)])
    rows.append(
        ["Converged", *("yes" if f.converged else Cell("no", "bad") for f in fits.values())]
    )
    return Table(caption, ["", *fits], rows)


def draw_overlay(fits: Mapping[str, Fit], quantity: str, ax: Axes) -> Key:
    """One time series of several fits, each with its interval."""
    first, key, drawn = next(iter(fits.values())), {}, []
    for position, (name, fit) in enumerate(fits.items()):
        drawn.append(figures_of(fit, quantity))
        key[name] = band(ax, fit.posterior["year"], drawn[-1], **distinct_line(position))
    if quantity in RATIOS:
        reference_line(ax, msy_level(first, quantity))
    estimates, _, uppers = np.hstack(drawn)
    from_zero(ax, estimates, uppers, 1.1 * (quantity in RATIOS))
    ax.set_title(label(first, quantity))
    year_axis(ax)
    return key


def _draw_both(fits: Mapping[str, Fit], quantity: str, ax: Axes) -> Key:
    first = next(iter(fits.values()))
    ax.set_title(label(first, quantity))
    draws = {
        name: values
        for name, fit in fits.items()
        if np.isfinite(values := fit.quantities[quantity].values(fit.posterior).values).any()
    }
    if not draws:
        return {}
    lows, highs = zip(*map(bulk, draws.values()), strict=True)
    width = highs[0] - lows[0]
    grid = midpoints(max(min(lows), lows[0] - width), min(max(highs), highs[0] + width))
    colours = dict(zip(fits, (BLUE, ORANGE), strict=True))
    drawn = {name: draw_density(ax, grid, v.ravel(), colours[name]) for name, v in draws.items()}
    density_axes(ax, grid, max(top for _, top in drawn.values()))
    return {name: handle for name, (handle, _) in drawn.items()}


def _failure(name: str, other: Fit) -> list[Block]:
    if other.converged:
        return []
    title = f"{name} did not converge, so its figures are unreliable."
    return [Callout("warning", title, points=other.verdict.problems)]


def _green(fit: Fit) -> float:
    return float(dict(status.kobe(fit).to_numpy())["green"])


def _quadrant(fit: Fit) -> tuple[bool, bool]:
    b, f = (figures_of(fit, ratio)[0, -1] for ratio in ratios_of(fit))
    return bool(status.overfished(b)), bool(status.overfishing(f))
