"""The report of limits from catch alone."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bayes_stock.advice.catch_limits import CHOSEN, LimitsFromCatch
from bayes_stock.advice.catch_limits_file import (
    CONSTANT_CATCH,
    HISTORICAL,
    SUM_OF_CATCH_ONLY,
    TOTAL_CATCH,
)
from bayes_stock.report.figures.charts import Key, charts
from bayes_stock.report.figures.style import BLUE, FAINT, GREY, INK, from_zero, year_axis
from bayes_stock.report.html import Block, Callout, Cell, Lead, Section, Table
from bayes_stock.report.pages.analysis import write_analysis_page
from bayes_stock.report.words import MISSING, number, short, with_unit

_MOST_DRAWN = 40
_OUTSIDE = {"tier5": "biomass", "given": "given limit"}
_CAUTION = (
    "Catch alone does not show a stock's status. These rules assume that the catches of the years "
    "that they use could be sustained."
)


def write_report(result: LimitsFromCatch, folder: Path) -> Path:
    settings, limits = result.analysis.settings, result.limits()
    years, unit = result.analysis.tables["catch"].index, settings.catch_unit
    subtitle = f"Limits from catch alone, {years[0]}–{settings.limits.last_year}"
    whole = TOTAL_CATCH if TOTAL_CATCH in result.stocks else next(iter(result.stocks))
    own, chosen = limits[limits["stock"] == whole], limits[limits["method"] == CHOSEN]
    chosen = chosen[chosen["stock"] != SUM_OF_CATCH_ONLY]
    last = result.stocks[whole][0].iloc[-1]
    lead = f"The catch in {settings.limits.last_year} was {number(last)} {unit}."
    if len(chosen) or len(own):
        shown, how = (
            (chosen, "the chosen methods, summed over species") if len(chosen) else (own, "")
        )
        how = how or (own["method"].iloc[0] if len(own) == 1 else "the different methods")
        lead += (
            f" By {how}, the overfishing limit is {_range(shown['ofl'])} {unit} and the acceptable "
            f"catch {_range(shown['abc'])} {unit}."
        )
    sections = [_limit_section(result), _working_section(result), _orcs_section(result)]
    return write_analysis_page(
        result, folder, subtitle, [Lead(lead), Callout("warning", _CAUTION)], sections
    )


def _range(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys([number(values.min()), number(values.max())]))


def draw_catch(result: LimitsFromCatch, stock: str, top: float, ax: Axes) -> Key:
    catch, rules = result.stocks[stock]
    key: dict[str, Artist] = {}
    (key["Catch"],) = ax.plot(catch.index, catch, "o-", color=INK, markersize=2.5, linewidth=1.2)
    methods = result.analysis.settings.limits.methods or ()
    if rules.reference_years and set(methods) & set(HISTORICAL):
        first, last = rules.reference_years
        key["Reference years"] = ax.axvspan(
            first - 0.5, last + 0.5, color=FAINT, alpha=0.6, linewidth=0
        )
    ax.set(title=short(stock, 44), ylabel=with_unit("Catch", result.analysis.settings.catch_unit))
    year_axis(ax)
    from_zero(ax, [top])
    return key


def draw_limits(rows: pd.DataFrame, last_catch: float, top: float, ax: Axes) -> Key:
    places = np.arange(len(rows))
    key = {
        "Overfishing limit": ax.bar(places, rows["ofl"], 0.7, color=BLUE, alpha=0.3),
        "Acceptable catch": ax.bar(places, rows["abc"], 0.7, color=BLUE),
        "Last catch": ax.axhline(last_catch, color=GREY, linestyle="--", linewidth=1.1),
    }
    ax.set_xticks(places, rows["method"].replace("percentile", "perc."))
    from_zero(ax, [top])
    return key


def _limit_section(result: LimitsFromCatch) -> Section:
    limits, settings = result.limits(), result.analysis.settings
    methods = list(dict.fromkeys(limits["method"]))
    rows: list[list[str | Cell]] = []
    for stock, own in limits.groupby("stock", sort=False):
        picked = getattr(settings.species.get(str(stock)), "method", CHOSEN)
        for column in ("ofl", "abc"):
            values = dict(zip(own["method"], own[column], strict=True))
            cells = [Cell(number(values.get(m, np.nan)), "strong" * (m == picked)) for m in methods]
            rows.append([str(stock) if column == "ofl" else "", column.upper(), *cells])
    caption = f"Overfishing limit (OFL) and acceptable catch (ABC), in {settings.catch_unit}."
    caption += " A species' chosen method is in bold." * (CHOSEN in methods)
    panels = []
    for stock in list(result.stocks)[-_MOST_DRAWN:]:
        catch, own = result.stocks[stock][0], limits[limits["stock"] == stock]
        top = max([catch.max(), *own["ofl"]])
        panels += [
            partial(draw_catch, result, stock, top),
            partial(draw_limits, own, catch.iloc[-1], top),
        ]
    blocks: list[Block] = [Table(caption, ["Stock", "", *methods], rows, words=(0, 1))]
    blocks += charts(
        "limits", "Catch, and beside it the limits by each method.", panels, columns=2, height=1.6
    )
    if len(result.stocks) > _MOST_DRAWN:
        blocks.append(f"The last {_MOST_DRAWN} of {len(result.stocks)} stocks are drawn.")
    return Section("Limits", blocks)


def _working_section(result: LimitsFromCatch) -> Section:
    rows = []
    for row in result.working().to_dict("records"):
        method, rules = row["method"], result.stocks[row["stock"]][1]
        percent = (
            rules.orcs.rule.percentile if rules.orcs and method == "orcs" else rules.percentile
        )
        statistic = "mean" if method in CONSTANT_CATCH else method
        statistic = statistic if statistic in ("max", "mean") else f"percentile {percent:g}"
        rows.append([
            row["stock"],
            method,
            _OUTSIDE.get(method, statistic),
            MISSING if method in _OUTSIDE else f"{row['first_year']}–{row['last_year']}",
            number(row["statistic"]),
            f"{row['scalar']:.4g}" if method == "tier5" else f"{row['scalar']:.2f}",
            number(row["ofl"]),
        ])  # fmt: skip
    definition = result.analysis.settings.limits.percentile_definition
    caption = f'Each limit is a statistic times a scalar. Percentiles are "{definition}".'
    header = ["Stock", "Method", "Statistic", "Years", "Value", "Scalar", "OFL"]
    return Section("Working", [Table(caption, header, rows, words=(0, 1, 2, 3))])


def _orcs_section(result: LimitsFromCatch) -> Section:
    scored = {name: rules.orcs for name, (_, rules) in result.stocks.items() if rules.orcs}
    columns = {
        name: {
            **{key.replace("_", " ").capitalize(): str(score) for key, score in orcs.scores or ()},
            "Mean score": MISSING if orcs.mean_score is None else f"{orcs.mean_score:.2f}",
            "Status": orcs.stock_status.replace("-", " "),
            "Risk of overfishing": f"{orcs.risk:.0%}",
        }
        for name, orcs in scored.items()
    }
    attributes = max(columns.values(), key=len, default={})
    rows = [[key, *(column.get(key, MISSING) for column in columns.values())] for key in attributes]
    caption = "A mean score under 1.5 is underexploited, and one over 2.5 overexploited."
    return Section("ORCS scores", [Table(caption, ["Attribute", *columns], rows)] if rows else [])
