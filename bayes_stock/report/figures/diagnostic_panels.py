"""The panels of the diagnostics' figures. Each is drawn from their tables alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from bayes_stock.diagnostics.findings import p_text
from bayes_stock.diagnostics.likelihoods import MOST_PARETO_K
from bayes_stock.diagnostics.prior_influence import SENSITIVE
from bayes_stock.diagnostics.profiling import SIGNIFICANT
from bayes_stock.diagnostics.weights import LEAST_SMOOTHED, loess
from bayes_stock.report.figures.charts import Key
from bayes_stock.report.figures.style import (
    BLUE,
    FAINT,
    GREY,
    INK,
    KOBE,
    ORANGE,
    band,
    from_zero,
    line_style,
    log_scale,
    reference_line,
    series_style,
    year_axis,
)
from bayes_stock.report.words import number, short

_SHADES = {"pass": KOBE["green"], "fail": KOBE["red"]}
_DOT: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": 3.5}


def runs(title: str, points: pd.DataFrame, test: pd.Series, ax: Axes) -> Key:
    key: dict[str, Any] = {}
    years, residuals = points["year"], points["residual"]
    if test["result"] in _SHADES:
        limits = test["lower_3sigma"], test["upper_3sigma"]
        shade = ax.axhspan(*limits, color=_SHADES[test["result"]], alpha=0.16, linewidth=0)
        key["Random: p ≥ 0.05" if test["result"] == "pass" else "Not random: p < 0.05"] = shade
    ax.vlines(years, 0, residuals, color=GREY, linewidth=0.8)
    ax.plot(years, residuals, color=INK, **_DOT)
    if (outside := residuals.abs() > test["upper_3sigma"]).any():
        (key["Beyond three sigma"],) = ax.plot(
            years[outside], residuals[outside], "D", color=ORANGE
        )
    reference_line(ax, 0)
    verdict = "not testable" if test["result"] == "not testable" else p_text(test["p"])
    ax.set_title(f"{short(title, 17)}: {verdict}")
    year_axis(ax)
    return key


def joint_residuals(title: str, points: pd.DataFrame, by: str, ax: Axes) -> Key:
    key = {}
    spread = points.groupby("year")["residual"].quantile([0.25, 0.75]).unstack()
    ax.bar(spread.index, spread[0.75] - spread[0.25], 0.8, spread[0.25], color="#cfd6dd")
    for position, (name, rows) in enumerate(points.groupby(by, sort=False)):
        (key[name],) = ax.plot(rows["year"], rows["residual"], ls="", **series_style(position))
    if points["year"].nunique() >= LEAST_SMOOTHED:
        ordered = points.sort_values("year")
        smooth = loess(ordered["year"], ordered["residual"])
        (key["Smoother"],) = ax.plot(ordered["year"], smooth, color=INK)
    reference_line(ax, 0)
    ax.use_sticky_edges = False
    ax.set(title=title, ylabel="Log residual")
    year_axis(ax)
    return key


def correlation_matrix(indices: pd.DataFrame, pairs: pd.DataFrame, ax: Axes) -> None:
    names = indices["index"].tolist()
    matrix = np.where(np.eye(len(names)), 1.0, np.nan)
    for first, second, r in pairs[["index", "other", "correlation"]].to_numpy():
        row, column = names.index(first), names.index(second)
        matrix[row, column] = matrix[column, row] = r
    colours = colormaps["RdBu"].with_extremes(bad=FAINT)
    ax.imshow(matrix, cmap=colours, vmin=-1.3, vmax=1.3, aspect="auto")
    for (row, column), r in np.ndenumerate(matrix) if len(names) <= 16 else ():
        if row != column and np.isfinite(r):
            text, colour = f"{r:.2f}".replace("-", "−"), "white" if abs(r) > 0.75 else INK
            ax.text(column, row, text, ha="center", va="center", color=colour, fontsize=7.5)
    for members in indices.reset_index(drop=True).groupby("cluster").groups.values():
        low, high = min(members) - 0.5, max(members) + 0.5
        corners = [low, high, high, low, low], [low, low, high, high, low]
        ax.plot(*corners, color=INK, linewidth=1.5, clip_on=False)
    numbers = range(1, len(names) + 1)
    labels = [f"{short(name, 18)}  {number}" for number, name in zip(numbers, names, strict=True)]
    ax.set_yticks(range(len(names)), labels)
    ax.set_xticks(range(len(names)), map(str, numbers))
    ax.grid(visible=False)


def cross_correlation(names: tuple[str, str], rows: pd.DataFrame, ax: Axes) -> None:
    colours = np.where(rows["correlation"] < 0, ORANGE, BLUE)
    ax.bar(rows["lag"], rows["correlation"], 0.7, color=colours)
    ax.set_title(", ".join(short(name, 11) for name in names), fontsize=7.5)
    ax.set(ylim=(-1, 1), yticks=[-1, 0, 1], xticks=[-10, 0, 10], xlim=(-11, 11))


def common_trend(table: pd.DataFrame, ax: Axes) -> Key:
    key = {}
    for position, (name, rows) in enumerate(table.groupby("index", sort=False)):
        (key[name],) = ax.plot(rows["year"], rows["scaled"], ls="", **series_style(position))
    ordered = table.sort_values("year")
    (key["Common trend"],) = ax.plot(ordered["year"], ordered["trend"], color=INK)
    ax.set_ylabel("Log index, less its level")
    year_axis(ax)
    return key


def departures(name: str, rows: pd.DataFrame, ax: Axes) -> None:
    ax.bar(rows["year"], rows["residual"], 0.7, color=np.where(rows["residual"] < 0, ORANGE, BLUE))
    ax.use_sticky_edges = False
    ax.set_title(short(name, 28))
    year_axis(ax)


def scatter(names: tuple[str, str], logs: pd.DataFrame, ax: Axes) -> None:
    """The second index against the first, with their line of least squares."""
    x, y = logs[list(names)].dropna().to_numpy().T
    ax.plot(x, y, "o", color=INK, markersize=2)
    ends = np.array([x.min(), x.max()])
    ax.plot(ends, np.polyval(np.polyfit(x, y, 1), ends), color=BLUE, linewidth=1)
    ax.set_title(", ".join(short(name, 11) for name in names), fontsize=7.5)


def profiled_index(name: str, observed: pd.Series, expected: pd.DataFrame, ax: Axes) -> Key:
    key, fits = {}, expected.groupby("value")
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(fits)))
    for at, (value, rows) in enumerate(fits):
        (line,) = ax.plot(rows["year"], rows["expected"], color=colours[at], linewidth=1)
        if at in (0, len(fits) // 2, len(fits) - 1):
            key[f"At {number(value)}"] = line
    (key["Observed"],) = ax.plot(observed.index, observed, color=INK, **_DOT)
    ax.set_title(short(name, 28))
    year_axis(ax)
    return key


def overlay(title: str, series: Mapping[str, pd.Series], is_ratio: bool, ax: Axes) -> Key:
    """Several fits of one quantity. The first is the full model."""
    key = {}
    for position, (name, values) in enumerate(series.items()):
        look = line_style(position - 1) | {"linewidth": 1.1} if position else {"color": INK}
        (key[name],) = ax.plot(values.index, values, zorder=2 if position else 3, **look)
    _finish(ax, title, pd.concat(series.values()), is_ratio)
    return key


def peels(title: str, rows: pd.DataFrame, ends: Mapping[int, int], is_ratio: bool, ax: Axes) -> Key:
    """Each peel to its last year, and dashed for its forecast of the next."""
    key = {}
    for peel, part in rows.groupby(rows["peel"].astype(int)):
        values = part.set_index("year")["estimate"]
        if not peel:
            (key["Full model"],) = ax.plot(values.index, values, color=INK)
            continue
        look = {"color": line_style(peel - 1)["color"], "linewidth": 1.1}
        fitted, forecast = values.loc[: ends[peel]], values.loc[ends[peel] :]
        (key[f"To {ends[peel]}"],) = ax.plot(fitted.index, fitted, "-o", markevery=[-1], **look)
        ax.plot(forecast.index, forecast, ":", **look)
    _finish(ax, title, rows["estimate"], is_ratio)
    return key


def _finish(ax: Axes, title: str, values: pd.Series, is_ratio: bool) -> None:
    if is_ratio:
        reference_line(ax, 1)
    from_zero(ax, values, least=1.05 * is_ratio)
    ax.set_title(title)
    year_axis(ax)


def hindcast(title: str, observed: pd.Series, curves: pd.DataFrame, ax: Axes) -> Key:
    key: dict[str, Any] = {}
    (key["Observed"],) = ax.plot(observed.index, observed, "-o", color=GREY, lw=0.8, markersize=3)
    for peel, part in curves.groupby("peel"):
        part, colour = part[part["year"] >= observed.index[0]], line_style(peel - 1)["color"]
        last = part["year"].iloc[-1]
        ax.plot(part["year"], part["expected"], color=colour, linewidth=1)
        if last in observed.index:
            (key[f"Prediction of {last}"],) = ax.plot(
                last, part["expected"].iloc[-1], "D", c=colour
            )
    ax.set_title(title)
    year_axis(ax)
    return key


def profile(title: str, rows: pd.DataFrame, by: str, styles: Mapping[str, int], ax: Axes) -> Key:
    key = {}
    for name, part in rows.groupby(by, sort=False):
        look: dict[str, Any] = {"color": INK, "linewidth": 2.2}
        if (by, name) != ("component", "total"):
            look = series_style(styles[name]) | {"linewidth": 1.1, "markersize": 3}
        (key[name],) = ax.plot(part["value"], part["change"], **look)
    reference_line(ax, SIGNIFICANT)
    values = rows["value"]
    if values.min() > 0 and values.max() > 8 * values.min():
        log_scale(ax.xaxis)
    top = np.clip(1.05 * rows["change"].max(), 1.3 * SIGNIFICANT, 30)
    label = short(rows["parameter"].iloc[0], 50)
    ax.set(title=title, xlabel=label, ylabel="Change in −log likelihood", ylim=(0, top))
    return key


def index_fits(name: str, observed: pd.Series, expected: pd.DataFrame, ax: Axes) -> Key:
    models = expected.groupby("model", sort=False)
    series = {model: rows.set_index("year")["expected"] for model, rows in models}
    key = dict(overlay(short(name, 28), series, False, ax))
    (key["Observed"],) = ax.plot(observed.index, observed, color=GREY, **_DOT)
    from_zero(ax, [*observed, *expected["expected"]])
    return key


def jitter(column: str, title: str, table: pd.DataFrame, ax: Axes) -> Key:
    key = {}
    for state, colour in (("converged", BLUE), ("not converged", ORANGE)):
        if not (rows := table[table["refit"] == state]).empty:
            (key[state.capitalize()],) = ax.plot(rows["start"], rows[column], "o", color=colour)
    if column == "change":
        reference_line(ax, 0)
        ax.set_ylim(min(1.1 * table[column].min(), -1), max(1.1 * table[column].max(), 1))
    else:
        from_zero(ax, table[column])
    ax.set(title=title, xlabel="Start")
    year_axis(ax)
    return key


def posterior_predictive(name: str, rows: pd.DataFrame, ax: Axes) -> Key:
    key = {"Replicates": band(ax, rows["year"], rows[["median", "lower", "upper"]].T)}
    (key["Observed"],) = ax.plot(rows["year"], rows["observed"], color=INK, **_DOT)
    if "pareto_k" in rows and not (high := rows[rows["pareto_k"] > MOST_PARETO_K]).empty:
        label = f"Pareto k above {MOST_PARETO_K}"
        (key[label],) = ax.plot(high["year"], high["observed"], "D", color=ORANGE)
    from_zero(ax, rows[["median", "observed"]], rows["upper"])
    ax.set_title(short(name, 28))
    year_axis(ax)
    return key


def prior_depletion(prior: pd.DataFrame, posterior: pd.DataFrame, ax: Axes) -> Key:
    ends = ["lower", "upper"]
    key = {
        "Prior": band(ax, prior["year"], prior[["median", *ends]].T, ORANGE),
        "Posterior": band(ax, posterior["year"], posterior[["estimate", *ends]].T),
    }
    from_zero(
        ax, [*prior["median"], *posterior["estimate"]], [*prior["upper"], *posterior["upper"]]
    )
    ax.set_title("B/B0")
    year_axis(ax)
    return key


def prior_survival(prior: pd.DataFrame, ax: Axes) -> None:
    ax.plot(prior["year"], prior["surviving"], color=ORANGE)
    ax.set(title="Share of the prior's stocks that survive", ylim=(0, 1.05))
    year_axis(ax)


def _by_parameter(ax: Axes, table: pd.DataFrame, title: str) -> np.ndarray:
    rows = np.arange(len(table))
    ax.set_yticks(rows, [short(name, 28) for name in table["parameter"]], fontsize=7.5)
    ax.set(title=title, ylim=(len(table) - 0.5, -0.5))
    return rows


def prior_sensitivity(table: pd.DataFrame, ax: Axes) -> Key:
    rows = _by_parameter(ax, table, "Sensitivity to the prior")
    ax.axvline(SENSITIVE, color=GREY, linewidth=0.8, linestyle="--")
    return {
        "B/Bmsy": ax.barh(rows - 0.2, table["sensitivity_B_Bmsy"], 0.4, color=BLUE),
        "F/Fmsy": ax.barh(rows + 0.2, table["sensitivity_F_Fmsy"], 0.4, color=ORANGE),
    }


def prior_learning(table: pd.DataFrame, ax: Axes) -> Key:
    rows = _by_parameter(ax, table, "Posterior, in SDs of the prior")
    reach = 1.96 * np.sqrt(1 - table["contraction"])
    prior = ax.axvspan(-1.96, 1.96, color=FAINT, zorder=0)
    ax.hlines(rows, table["shift"] - reach, table["shift"] + reach, color=INK, linewidth=1)
    (posterior,) = ax.plot(table["shift"], rows, color=INK, **_DOT)
    return {"95% of the prior": prior, "Posterior mean and 95%": posterior}
