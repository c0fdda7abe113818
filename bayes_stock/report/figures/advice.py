"""Control rules, their trade-offs, decision tables and rebuilding, for a fit or a grid's pool."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayes_stock.inference.summaries import INTERVAL
from bayes_stock.report.figures.charts import Key, chart
from bayes_stock.report.figures.style import GREY, from_zero, series_style
from bayes_stock.report.html import Block, Cell, Section, Table
from bayes_stock.report.words import MISSING, SYMBOLS, number, percent, with_span, with_unit

type Tables = Mapping[str, pd.DataFrame]

LOOPS = {
    "open": "The rules run in an open loop: they see the true stock, which understates risk.",
    "closed": "The rules run in a closed loop, with assessment and implementation error.",
}
TRADE_OFFS = {
    "catch_variation": "Yearly change in catch",
    "p_green": "Chance of green",
    "p_green_mean": "Years that are green",
    "p_below_limit": "Risk of falling below the limit",
}
_GOALS = {
    "green": "green",
    "not-overfished": "not overfished",
    "not-overfishing": "no overfishing",
    "above-limit": "never below the limit",
}
_MOST_YEARS, _MOST_STREAMS, _MOST_MARKED = 6, 12, 20


def loop_sentence(table: pd.DataFrame) -> str:
    """Which loop a table's rules ran in, after a space; nothing if it has none."""
    rules = table[table["strategy"].str.startswith("rule ")]
    return f" {LOOPS[rules['loop'].iloc[0]]}" if len(rules) else ""


def strategy_name(strategy: str, unit: str) -> str:
    """A strategy's name for a reader."""
    kind, _, rest = strategy.partition(" ")
    if kind == "catch":
        return f"{float(rest):,.10g} {unit}".strip()
    return rest if kind in ("schedule", "rule") else strategy.replace(" x ", " × ")


def advice_sections(tables: Tables, labels: Mapping[str, str], level: str) -> list[Section]:
    """`level` is that of the intervals, as a percentage.

    `labels` has the catch's `unit`, the `limit` in words, the `green_year`, the column of biomass
    `status`, and that column's label as `biomass`.
    """
    unit, rules, later = labels["unit"], list[Block](), []
    if len(table := tables.get("catch_advice", ())):
        rules.append(_catch_advice(table, unit, level))
    if len(table := tables.get("tuning", ())):
        rules.append(_tuning(table))
    if len(table := tables.get("trade_offs", ())):
        rules += _trade_offs(table, labels)
    if len(table := tables.get("decision_table", ())):
        later.append(Section("Decision table", _decisions(table, labels)))
    if len(table := tables.get("rebuilding", ())):
        later.append(Section("Rebuilding", [_rebuilding(table, unit)]))
    return [Section("Catch advice", rules), *later]


def _catch_advice(table: pd.DataFrame, unit: str, level: str) -> Table:
    rows = []
    for (strategy, year), part in table.groupby(["strategy", "year"], sort=False):
        figures = part.set_index("quantity").loc[["ofl", "catch"], list(INTERVAL)].to_numpy()
        rows.append(
            [strategy_name(str(strategy), unit), str(year), *(with_span(*f) for f in figures)]
        )
    caption = (
        "The catch advice of each rule in its first year, without assessment error (open loop)."
    )
    if table["lower"].notna().any():
        caption += f" Estimates, with {level} intervals."
    header = ["Rule", "Year", with_unit("Overfishing limit", unit), with_unit("Catch", unit)]
    return Table(caption, header, rows)


def _tuning(table: pd.DataFrame) -> Table:
    rows: list[list[str | Cell]] = [
        [
            strategy_name(row["strategy"], ""),
            f"{percent(row['goal'])} {_GOALS[row['of']]} in {row['year']}",
            row["setting"],
            Cell("not reached", "bad") if np.isnan(row["value"]) else f"{row['value']:.4g}",
            *(MISSING if np.isnan(row[p]) else f"{row[p]:.1%}" for p in ("probability", "p_fresh")),
        ]
        for row in table.to_dict("records")
    ]
    header = ["Rule", "Goal", "Setting", "Value", "Probability", "On fresh random numbers"]
    caption = (
        "The tuned rules. For a reference point, the value is the multiplier of that reference "
        "point." + loop_sentence(table)
    )
    return Table(caption, header, rows, words=(0, 1, 2))


def _trade_offs(table: pd.DataFrame, labels: Mapping[str, str]) -> list[Block]:
    unit, loop = labels["unit"], loop_sentence(table)
    rows = [
        [strategy_name(row["strategy"], unit), row["loop"].replace("none", MISSING)]
        + [number(row["mean_catch"])]
        + [percent(row.get(name, np.nan)) for name in TRADE_OFFS]
        for row in table.to_dict("records")
    ]
    header = ["Strategy", "Loop", with_unit("Mean catch", unit), *TRADE_OFFS.values()]
    about = (
        f"The probability of green refers to {labels['green_year']}, and the limit is "
        f"{labels['limit']}."
    )
    shown = [name for name in ("p_green", "p_below_limit", "catch_variation") if name in table]
    panels = [partial(draw_trade_off, table, unit, name) for name in shown]
    return [
        Table(f"Trade-offs over the years of the strategies. {about}{loop}", header, rows, (0, 1)),
        chart(
            "trade-offs",
            f"Each measure of performance against the mean catch. {about}{loop}",
            panels,
            columns=3,
            left=0.55,
        ),
    ]


def draw_trade_off(table: pd.DataFrame, unit: str, quantity: str, ax: Axes) -> Key:
    """A column of the trade-offs against mean catch. Constant catches are a grey line."""
    key, constant = {}, table["kind"] == "catch"
    if constant.any():
        (key["Constant catches"],) = ax.plot(
            *table.loc[constant, ["mean_catch", quantity]].to_numpy().T, ".-", color=GREY, lw=0.8
        )
    others = table[~constant].sort_values("kind", key=lambda kind: kind != "rule", kind="stable")
    for position, row in enumerate(others.to_dict("records")):
        look = series_style(position) if position < _MOST_MARKED else {"color": GREY, "marker": "x"}
        name = strategy_name(row["strategy"], unit) if position < _MOST_MARKED else "Others"
        (key[name],) = ax.plot(row["mean_catch"], row[quantity], ls="", ms=7, clip_on=False, **look)
    from_zero(ax, table[quantity], least=0.02)
    if quantity.startswith("p_green"):
        ax.set_ylim(0, 1)
    ax.margins(x=0.08)
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    ax.set(title=TRADE_OFFS[quantity], xlabel=with_unit("Mean catch", unit))
    return key


def _decisions(table: pd.DataFrame, labels: Mapping[str, str]) -> list[Block]:
    states, status = table.drop_duplicates("state"), labels["status"]
    quantity = table["quantity"].iloc[0]
    told = [
        f"{row['state']} ({percent(row['probability'])}"
        + (")" if np.isnan(row["value"]) else f", median {number(row['value'])})")
        for row in states.to_dict("records")
    ]
    text = (
        f"The states of nature follow {SYMBOLS.get(quantity, quantity)}: {'; '.join(told)}. Each "
        "series of catches is applied in every state."
    )
    if not table["strategy"].str.startswith(("catch ", "schedule ")).all():
        text += " For a rule or a constant F, the series is its median catch in the middle state."
    streams, rows = list(table.groupby("strategy", sort=False)), list[list[str | Cell]]()
    for strategy, part in streams[:_MOST_STREAMS]:
        years = part["year"].unique()
        for position, year in enumerate(years[evenly_spaced(len(years), _MOST_YEARS)]):
            own = part[part["year"] == year]
            name = (
                Cell(strategy_name(str(strategy), labels["unit"]), "strong") if not position else ""
            )
            figures = [f"{b:.2f} ({percent(p)})" for b, p in own[[status, "p_green"]].to_numpy()]
            rows.append([name, str(year), number(own["catch"].iloc[0]), *figures])
    caption = (
        f"Median {labels['biomass']} in each state, with the probability of green in brackets. "
        "decision_table.csv has every series and year."
    )
    header = ["Strategy", "Year", with_unit("Catch", labels["unit"]), *states["state"]]
    return [text + loop_sentence(table), Table(caption, header, rows)]


def _rebuilding(table: pd.DataFrame, unit: str) -> Table:
    rows = [
        [
            strategy_name(row["strategy"], unit),
            f"not by {row['last_year']}" if pd.isna(row["year"]) else str(row["year"]),
            percent(row["p_last_year"]),
        ]
        for row in table.to_dict("records")
    ]
    target, probability = table[["target", "probability"]].iloc[0]
    caption = (
        f"The first projected year in which biomass is at or above {target} with a probability of "
        f"{100 * probability:.10g}%.{loop_sentence(table)}"
    )
    return Table(caption, ["Strategy", "Year", "Probability in the last year"], rows)


def evenly_spaced(count: int, most: int) -> Sequence[int]:
    """At most `most` evenly spaced positions, the first and last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int)).tolist()
