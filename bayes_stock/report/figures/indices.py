"""How well the model follows each index of abundance."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import stats

from bayes_stock.family.protocol import Array
from bayes_stock.family.variations import variations_of
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.summaries import interval
from bayes_stock.report.figures.charts import Key, charts
from bayes_stock.report.figures.style import (
    INK,
    OUTLIER,
    SILVER,
    band,
    from_zero,
    log_scale,
    ring,
    year_axis,
)
from bayes_stock.report.html import Block, Section, Table
from bayes_stock.report.words import SYMBOLS, centre_name, line_and_band, number, short

TITLE = "Fits to the indices"
_WIDE = 50  # an index whose values differ by more than this factor needs a log scale


class About(NamedTuple):
    """What an index measures, whose it is, and the degrees of freedom of its errors."""

    measures: str = ""
    fleet: str = ""
    freedom: float | None = None


def half_width(freedom: ArrayLike | None) -> Array:
    """Of a 95% interval, in standard errors: Student's t, or the normal's for None or NaN."""
    return stats.t.ppf(0.975, np.nan_to_num(np.array(freedom, dtype=float), nan=np.inf))


def index_names(fit: Fit) -> list[str]:
    return fit.posterior["index"].to_numpy().tolist() if "index_expected" in fit.posterior else []


def about_index(fit: Fit, name: str) -> About:
    form = variations_of(fit.scenario).index_likelihood(fit.scenario, name)
    return About(SYMBOLS.get(form.measures, form.measures.title()), "", form.degrees_of_freedom)


def index_fit(fit: Fit, name: str) -> pd.DataFrame:
    """An index by year: its time, value and log-scale SD, and the expectation with its interval."""
    at = None if fit.estimate is None else fit.estimate.sel(index=name)
    draws = fit.posterior[["index_expected", "index_log_sd"]].sel(index=name)
    expected = interval(
        draws["index_expected"], None if at is None else at["index_expected"], fit.level
    )
    years = draws["year"].to_numpy()
    table = pd.DataFrame(expected.T, years, ["expected", "lower", "upper"])
    table["observed"] = variations_of(fit.scenario).all_indices(fit.scenario)[name]
    sd = draws["index_log_sd"].transpose(..., "year") if at is None else at["index_log_sd"]
    table["sd"] = np.median(sd.to_numpy().reshape(-1, len(years)), axis=0)
    table["fitted"] = table["observed"].notna() & table["sd"].notna()
    if "index_fitted" in fit.posterior:
        table["fitted"] &= fit.posterior["index_fitted"].sel(index=name).to_numpy().astype(bool)
    timed = "index_time" in fit.posterior
    table["time"] = fit.posterior["index_time"].sel(index=name).to_numpy() if timed else years
    return pd.concat([table, _later(fit, name)]) if "later_expected" in fit.posterior else table


def _later(fit: Fit, name: str) -> pd.DataFrame:
    """The same of the values that come after the last catch."""
    at, times = fit.estimate, fit.posterior["later_time"].to_numpy()
    figures = interval(
        fit.posterior["later_expected"], None if at is None else at["later_expected"], fit.level
    )
    table = pd.DataFrame(figures.T, times.astype(int), ["expected", "lower", "upper"])
    observed, sd = (fit.centre(key).to_numpy() for key in ("later_observed", "later_log_sd"))
    table = table.assign(observed=observed, sd=sd, fitted=True, time=times)
    return table[fit.posterior["later_index"].to_numpy() == name]


def index_section(fit: Fit, about: Mapping[str, About] | None = None) -> Section:
    fits = {name: index_fit(fit, name) for name in index_names(fit)}
    if not fits:
        return Section(TITLE, [])
    caption = (
        "The observed and fitted values of each index, in its own unit. Bars are 95% intervals "
        "of the total observation error, which includes the given and the estimated parts. "
        f"{line_and_band(fit)}"
    )
    about = about or {name: about_index(fit, name) for name in fits}
    panels = [partial(draw_index, name, table, about[name]) for name, table in fits.items()]
    columns = 2 if len(fits) in (1, 2, 4) else 3
    figures = charts("index-fits", caption, panels, columns=columns, height=1.5, left=0.66)
    return Section(TITLE, [*figures, _table(fit, fits, about), *_outlier_blocks(fits, about)])


def draw_index(name: str, table: pd.DataFrame, about: About, ax: Axes) -> Key:
    seen = table[table["observed"].notna()]
    shown = table.loc[seen.index.min() - 2 : seen.index.max() + 2] if len(seen) else table
    key = {"Model": band(ax, shown["time"], shown[["expected", "lower", "upper"]].T)}
    used, unused = seen[seen["fitted"]], seen[~seen["fitted"]]
    reach = np.exp(np.minimum(half_width(about.freedom) * used["sd"], 20))
    lower, upper = used["observed"] / reach, used["observed"] * reach
    ax.vlines(used["time"], lower, upper, color=SILVER, linewidth=0.8)
    (key["Observed"],) = ax.plot(used["time"], used["observed"], "o", color=INK, markersize=3)
    if about.freedom and len(far := _outliers(table)):
        key["Outlier"] = ring(ax, far["time"], far["observed"])
    if len(unused):
        (key["Observed, not fitted"],) = ax.plot(
            unused["time"], unused["observed"], "o", color=INK, markerfacecolor="white"
        )
    ax.set(title=short(name, 28), ylabel=about.measures)
    if seen["observed"].max() > _WIDE * seen["observed"].min():
        log_scale(ax.yaxis)
        both = seen[["observed", "expected"]].where(lambda values: values > 0)
        ax.set_ylim(both.min().min() / 3, both.max().max() * 3)
        ax.set_ylabel(f"{about.measures} (log scale)" if about.measures else "Log scale")
    else:
        from_zero(ax, [*shown["expected"], *seen["observed"]], [*upper, *shown["upper"]])
    year_axis(ax)
    return key


def _residuals(table: pd.DataFrame) -> pd.Series:
    used = table[table["fitted"]]
    return (used["observed"] / used["expected"]).map(np.log)


def _outliers(table: pd.DataFrame) -> pd.DataFrame:
    used = table[table["fitted"]]
    used = used.assign(score=_residuals(table).to_numpy() / used["sd"].to_numpy())
    return used[used["score"].abs() > OUTLIER]


def _outlier_blocks(fits: dict[str, pd.DataFrame], about: Mapping[str, About]) -> list[Block]:
    heavy = {name: freedom for name in fits if (freedom := about[name].freedom)}
    rows = [
        # The weight is that of Lange, Little and Taylor (1989).
        [
            name,
            str(year),
            *map(number, (value, expected, score, (freedom + 1) / (freedom + score**2))),
        ]
        for name, freedom in heavy.items()
        for year, value, expected, score in _outliers(fits[name])[
            ["observed", "expected", "score"]
        ].itertuples()
    ]
    far = f"more than {OUTLIER:g} times the scale of its error from the model"
    if not rows:
        return [f"Of the indices with heavy tails, no value lies {far}."] * bool(heavy)
    caption = (
        f"Outliers: each value lies {far}. Student's t gives it this share of the weight that it "
        "would have under a lognormal error."
    )
    return [Table(caption, ["Index", "Year", "Observed", "Expected", "Distance", "Weight"], rows)]


def _table(fit: Fit, fits: dict[str, pd.DataFrame], about: Mapping[str, About]) -> Table:
    rows = []
    for name, table in fits.items():
        residuals = _residuals(table)
        years = f"{residuals.index.min()}–{residuals.index.max()}" if len(residuals) else "none"
        figures = table.loc[table["fitted"], "sd"].mean(), (residuals**2).mean() ** 0.5
        if about[name].fleet not in ("", name):
            name = f"{name} (with the catchability of {about[name].fleet})"
        rows.append([name, years, str(len(residuals)), *map(number, figures)])
    caption = (
        "The error that the model allows each index, and the root mean square of its residuals "
        f"from the {centre_name(fit).lower()}. Both are on the log scale."
    )
    return Table(caption, ["Index", "Years fitted", "Observations", "Mean SD", "RMSE"], rows)
