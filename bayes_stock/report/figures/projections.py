"""Projections, and the Kobe II strategy matrices."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from bayes_stock.advice.projections import Projections
from bayes_stock.inference.summaries import INTERVAL
from bayes_stock.report.figures.advice import (
    advice_sections,
    evenly_spaced,
    loop_sentence,
    strategy_name,
)
from bayes_stock.report.figures.charts import Key, chart
from bayes_stock.report.figures.status import figures_of, msy_level
from bayes_stock.report.figures.style import (
    GREY,
    INK,
    band,
    from_zero,
    line_style,
    reference_line,
    year_axis,
)
from bayes_stock.report.html import Block, Callout, Cell, Section, Table
from bayes_stock.report.words import MISSING, label, level_of, number, percent, ratios_of

_MOST_LINES, _MOST_COLUMNS = 12, 15
_RISK_STEPS: tuple[float, ...] = (0.05, 0.2, 0.4, 0.5, 0.6, 0.8)
_GRAVE_RISKS = ("p_below_limit", "p_catch_short")
_GRAVE_STEPS = (0.0, 0.01, 0.05, 0.1, 0.2, 0.4)
_GROUPS = {
    "catch": ("constant catches", ("catch",)),
    "schedule": ("catch schedules", ("schedule",)),
    "msy": ("constant catches that are multiples of MSY", ("msy",)),
    "f": ("constant fishing mortality", ("fmsy", "recent_f", "f")),
    "rule": ("control rules", ("rule",)),
    "forecast": ("the model's own SS3 forecast", ("forecast",)),
}


def strategy_names(projections: Projections) -> pd.DataFrame:
    """The `kind` of each strategy, and its `name` for a reader."""
    rows = projections.risk().drop_duplicates("strategy").set_index("strategy")
    unit = projections.fit.scenario.settings.catch_unit
    names = [strategy_name(strategy, unit) for strategy in rows.index]
    return pd.DataFrame({"kind": rows["kind"], "name": names})


def limit_words(projections: Projections) -> str:
    plan = projections.plan
    return f"{label(projections.fit, plan.limit_of)} of {plan.limit:,.10g}"


def advice_of(projections: Projections) -> list[Section]:
    fit, status = projections.fit, ratios_of(projections.fit)[0]
    labels = {"unit": fit.scenario.settings.catch_unit, "limit": limit_words(projections)}
    labels |= {"status": status, "biomass": label(fit, status)}
    labels["green_year"] = str(projections.simulator.green_year)
    return advice_sections(projections.tables(), labels, level_of(fit))


def largest_catch_sentence(projections: Projections) -> str:
    ((year, chance, catch),) = projections.largest_catch().itertuples(index=False)
    goal = f"a {100 * chance:.10g}% probability of the green quadrant in {year}"
    if np.isnan(catch):
        return f"Not even a closed fishery gives {goal}."
    unit = projections.fit.scenario.settings.catch_unit
    return f"The largest constant catch that keeps {goal} is {f'{number(catch)} {unit}'.strip()}."


def projection_section(projections: Projections) -> Section:
    fit, plan, years = projections.fit, projections.plan, projections.years
    text = "The stock is projected from its starting values, without uncertainty."
    if fit.method != "initial":
        text = (
            f"Every draw is projected to {years[-1]} with process uncertainty, and all strategies "
            "use the same random numbers."
        )
    if plan.interim_catch:
        interim = zip(years, plan.interim_catch, strict=False)
        taken = ", ".join(f"{catch:,.10g} in {year}" for year, catch in interim)
        text += f" Before they begin, the catch ({fit.scenario.settings.catch_unit}) is {taken}."
    if plan.interim_f:
        rates = [f"{f:g}" if f != "recent" else "the recent F" for f in plan.interim_f]
        taken = ", ".join(f"{f} in {year}" for year, f in zip(years, rates, strict=False))
        text += f" Before they begin, F is {taken}."
    if loop := plan.closed_loop:
        text += (
            f" The rules see the stock with a log-scale error of SD {loop.assessment_sd:g}, "
            f"autocorrelation {loop.assessment_autocorrelation:g} and bias "
            f"{loop.assessment_bias:g}. Their catch is taken with an error of SD "
            f"{loop.implementation_sd:g} and bias {loop.implementation_bias:g}."
        )
    blocks: list[Block] = [text]
    strategies = strategy_names(projections)
    for group, (title, kinds) in _GROUPS.items():
        names = strategies.loc[strategies["kind"].isin(kinds), "name"]
        if names.empty:
            continue
        shown = evenly_spaced(len(names), _MOST_LINES)
        caption = f"Projections under {title}."
        if len(shown) < len(names):
            caption += f" {len(shown)} of the {len(names)} strategies are drawn."
        if fit.method != "initial":
            which = "first and last strategy" if len(names) > 1 else "strategy"
            caption += (
                f" Lines are medians; bands are {level_of(fit)} intervals of the past and of "
                f"the {which}."
            )
        if group == "forecast" and fit.method == "mode":
            caption = caption.replace("Lines are medians", "Lines are at the mode, as in SS3")
        caption += loop_sentence(projections.risk()) if group == "rule" else ""
        caption += " Its rule sees the true stock, in an open loop." * (group == "forecast")
        quantities = (*ratios_of(fit), "catch")
        panels = [partial(draw_projection, projections, names.iloc[shown], q) for q in quantities]
        blocks.append(
            chart(f"projection-{group}", caption, panels, columns=3, height=2.1, left=0.5)
        )
    return Section("Projections", blocks)


def draw_projection(projections: Projections, names: pd.Series, quantity: str, ax: Axes) -> Key:
    """A quantity's recent past, and its future under the strategies that `names` labels."""
    fit = projections.fit
    observed = "catch" if quantity == "ofl" else quantity
    recent = max(10, projections.plan.years // 2)
    years, past = fit.scenario.years.to_numpy()[-recent:], figures_of(fit, observed)[:, -recent:]
    band(ax, years, past, INK)
    table = projections.trajectories()
    futures = table[table["quantity"] == quantity].groupby("strategy")
    drawn, key = [past], {}
    ordered = names.index.str.startswith("catch ").all()
    for position, (strategy, name) in enumerate(names.items()):
        rows = futures.get_group(strategy)
        ahead = np.append(years[-1], rows["year"])
        figures = np.column_stack([past[:, -1], rows[list(INTERVAL)].T])
        figures[:, 0] = figures[:, 0] if observed == quantity else np.nan
        if 0 < position < len(names) - 1:
            figures[1:] = np.nan
        look = line_style(position)
        if ordered:
            look = {"color": colormaps["viridis"](0.8 * position / max(len(names) - 1, 1))}
        drawn.append(figures)
        key[name] = band(ax, ahead, np.minimum(figures, 1e15), **look)
    level = msy_level(fit, observed)
    reference_line(ax, level)
    ax.axvline(years[-1], color=GREY, linewidth=0.6, zorder=1)
    estimates, _, uppers = np.hstack(drawn)
    if quantity in ("F", "F_Fmsy", "F_Fref"):  # F has no ceiling as a stock collapses
        ceiling = max(3 * level, *past[0])
        estimates, uppers = np.minimum(estimates, ceiling), np.minimum(uppers, ceiling)
    from_zero(ax, estimates, uppers, 1.1 * level)
    ax.set_title(label(fit, quantity))
    year_axis(ax)
    return key


def matrix_section(projections: Projections) -> Section:
    if projections.fit.method == "initial":
        return Section("Strategy matrices", [])
    plan, risk = projections.plan, projections.risk()
    events = projections.fit.scenario.settings.basis.events
    captions = {
        "p_green": f"Probability (%) of the green quadrant: {events['p_green']}. Bold figures "
        f"reach the target of {100 * plan.green_probability:.10g}%.",
        "p_overfished": f"Probability (%) that the stock is overfished: {events['p_overfished']}.",
        "p_overfishing": f"Probability (%) of overfishing: {events['p_overfishing']}.",
        "p_below_limit": f"Probability (%) that {label(projections.fit, plan.limit_of)} has fallen "
        f"below the limit of {plan.limit:g} in this or an earlier projected year.",
    }
    blocks: list[Block] = [
        Callout("note", largest_catch_sentence(projections)),
        "The colour changes from blue through yellow to red as the risk increases. A stock that "
        "collapses counts as overfished, and one that cannot supply the catch counts as subject "
        "to overfishing.",
    ]
    if risk["p_catch_short"].any():
        captions["p_catch_short"] = (
            "Probability (%) that the stock cannot supply the requested catch."
        )
    years = projections.years[evenly_spaced(plan.years, _MOST_COLUMNS)].tolist()
    if len(years) < plan.years:
        years = sorted({*years, plan.green_year or years[-1]})
        blocks.append("Some years are left out here; risk.csv has them all.")
    names = strategy_names(projections)["name"]
    rows = risk[risk["year"].isin(years)].assign(name=lambda rows: rows["strategy"].map(names))
    for column, caption in captions.items():
        target = plan.green_probability if column == "p_green" else None
        blocks.append(matrix(caption, rows, column, target))
    return Section("Strategy matrices", blocks)


def matrix(caption: str, risk: pd.DataFrame, column: str, target: float | None = None) -> Table:
    """A `column` of probabilities in colour, from rows of `strategy`, `name` and `year`."""
    steps = _RISK_STEPS
    if column in _GRAVE_RISKS:
        steps, caption = _GRAVE_STEPS, f"{caption} Yellow begins at 5%."
    years, rows = risk["year"].unique(), list[list[str | Cell]]()
    for _, part in risk.groupby("strategy", sort=False):
        # An imported forecast may end before the other strategies do.
        chances = part.set_index("year")[column].reindex(years)
        cells = [Cell(MISSING) if np.isnan(p) else risk_cell(p, target, steps) for p in chances]
        rows.append([part["name"].iloc[0], *cells])
    return Table(caption + loop_sentence(risk), ["Strategy", *map(str, years)], rows, matrix=True)


def risk_cell(
    probability: float, target: float | None = None, steps: tuple[float, ...] = _RISK_STEPS
) -> Cell:
    """A coloured percentage: of something bad or, given a target, of something good."""
    risk = probability if target is None else 1 - probability
    look = f"risk-{np.searchsorted(steps, round(risk, 9))}"
    reached = target is not None and probability >= target
    return Cell(percent(probability, ""), look + " strong" * int(reached))
