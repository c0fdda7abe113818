"""The report of a growth fit."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import expit

from bayes_stock.life_history.curves import TITLES
from bayes_stock.life_history.growth import MATURITY, FittedGrowth
from bayes_stock.life_history.growth_file import maturity_groups, of_sex
from bayes_stock.report.figures.charts import FULL, HALF, Key, chart
from bayes_stock.report.figures.style import DASHES, INK, SERIES, band, reference_line
from bayes_stock.report.html import Block, Callout, Cell, Lead, Section, Table, Tiles
from bayes_stock.report.pages.analysis import SEX_COLOURS, fragment_section, write_analysis_page
from bayes_stock.report.words import number, span, with_unit

_QUANTILES = [0.5, 0.025, 0.975]


def write_report(fit: FittedGrowth, folder: Path) -> Path:
    settings, fish = fit.analysis.settings, fit.analysis.tables["length_at_age"]
    title = TITLES[settings.curves[0]]
    subtitle = f"{title} growth of {len(fish):,} fish, {settings.sexes} sexes · sampled by NUTS"
    opening: list[Block] = [Lead(fit.preference), _tiles(fit)]
    if fit.converged:
        opening.insert(1, Callout("good", fit.verdict))
    sections = [
        _curve_section(fit),
        _comparison_section(fit),
        _maturity_section(fit),
        Section("Estimates", [_estimates(fit)]),
        fragment_section(fit.fragments()),
    ]
    warnings = [] if fit.converged else [Callout("bad", fit.verdict)]
    return write_analysis_page(fit, folder, subtitle, opening, sections, warnings)


def _tiles(fit: FittedGrowth) -> Tiles:
    settings, rows = fit.analysis.settings, fit.summary().set_index("quantity")
    names = {
        "L_inf": ("L∞", settings.length_unit),
        "k": ("k", "per year"),
        "longevity": ("Longevity", "years"),
    }
    tiles = []
    for key, (name, unit) in names.items():
        for sex in settings.reported_sexes:
            estimate, lower, upper = rows.loc[f"{key}[{sex}]", ["estimate", "lower", "upper"]]
            tiles.append(
                (with_unit(f"{name}, {sex}", unit), number(estimate), f"95%: {span(lower, upper)}")
            )
    return Tiles(tiles)


def _ages(fit: FittedGrowth) -> np.ndarray:
    return np.linspace(0, 1.1 * fit.analysis.tables["length_at_age"]["age"].max(), 80)


def _draw_fish(fit: FittedGrowth, sex: str, ax: Axes, colour: str) -> None:
    fish = of_sex(fit.analysis.tables["length_at_age"], sex)
    ax.plot(
        fish["age"], fish["length"], ".", color=colour, alpha=0.3, markersize=3.5, markeredgewidth=0
    )
    ax.set(xlabel="Age (years)", ylabel=with_unit("Length", fit.analysis.settings.length_unit))


def draw_curves(fit: FittedGrowth, ax: Axes) -> Key:
    ages, key = _ages(fit), {}
    sexes = fit.analysis.settings.reported_sexes
    for sex in sexes:
        _draw_fish(fit, sex, ax, SEX_COLOURS[sex])
    for sex, dash in zip(sexes, DASHES, strict=False):
        figures = np.quantile(fit.curve(sex).length(ages[:, None]), _QUANTILES, axis=1)
        key[sex.capitalize()] = band(ax, ages, figures, SEX_COLOURS[sex], linestyle=dash)
    ax.set_ylim(bottom=0)
    return key


def draw_residuals(fit: FittedGrowth, sex: str, ax: Axes) -> None:
    fish, spread = of_sex(fit.analysis.tables["length_at_age"], sex), fit.analysis.settings.spread
    curve, sigma = fit.curve(sex), float(fit.posterior(sex)["sigma"].median())
    mean = fish["age"].map({age: np.median(curve.length(age)) for age in fish["age"].unique()})
    if spread == "lognormal":
        residuals = np.log(fish["length"] / mean) / sigma + sigma / 2
    else:
        residuals = (fish["length"] - mean) / (sigma * (mean if spread == "proportional" else 1))
    ax.plot(fish["age"], residuals, ".", color=SEX_COLOURS[sex], alpha=0.4, markeredgewidth=0)
    reference_line(ax, 0)
    ax.set(title=sex.capitalize(), xlabel="Age (years)", ylabel="Residual (SDs)")


def _curve_section(fit: FittedGrowth) -> Section:
    residuals = [partial(draw_residuals, fit, sex) for sex in fit.analysis.settings.reported_sexes]
    caption = "Each fish, and mean length at age: posterior medians with 95% credible intervals."
    advice = (
        "Residuals. A trend suggests that another curve is needed, and a funnel shape suggests "
        "another setting of `spread`."
    )
    return Section(
        "Growth",
        [
            chart("growth", caption, partial(draw_curves, fit), height=3.4),
            chart("residuals", advice, residuals),
        ],
    )


def draw_alternatives(fit: FittedGrowth, sex: str, ax: Axes) -> Key:
    _draw_fish(fit, sex, ax, SEX_COLOURS["pooled"])
    ages, key = _ages(fit), {}
    for form, colour, dash in zip(
        fit.analysis.settings.curves, (INK, *SERIES[1:]), DASHES, strict=False
    ):
        median = np.median(fit.curve(sex, form).length(ages[:, None]), axis=1)
        (key[TITLES[form]],) = ax.plot(ages, median, color=colour, linestyle=dash)
    ax.set(title=sex.capitalize(), ylim=(0, None))
    return key


def _comparison_section(fit: FittedGrowth) -> Section:
    rows = [
        [
            TITLES[row["curve"]],
            row["sexes"],
            *(
                f"{row[key]:,.1f}"
                for key in ("loo", "loo_difference", "difference_se", "p_loo", "waic")
            ),
            Cell("yes") if row["converged"] else Cell("no", "bad"),
        ]
        for row in fit.comparison().to_dict("records")
    ]
    header = ["Curve", "Sexes", "LOO", "Behind the best", "SE", "Parameters", "WAIC", "Converged"]
    caption = (
        "The expected error in predicting a new fish, by leave-one-out cross-validation (LOO) on "
        "the scale of deviance. Lower is better, and a difference under twice its standard error "
        "(SE) is not clear evidence. The column Parameters is the effective number of parameters."
    )
    blocks: list[Block] = [Table(caption, header, rows, words=(0, 1))]
    settings = fit.analysis.settings
    if len(settings.curves) > 1:
        panels = [partial(draw_alternatives, fit, sex) for sex in settings.reported_sexes]
        blocks.append(chart("curves", "The posterior median of each curve.", panels, height=2.4))
    return Section("Model comparison", blocks)


def draw_maturity(
    fit: FittedGrowth, measure: str, groups: dict[str, pd.DataFrame], ax: Axes
) -> Key:
    key = {}
    for (sex, fish), dash, marker in zip(groups.items(), DASHES, "os", strict=False):
        ogive, x = fit.ogive(measure, sex), fish[measure]
        assert ogive is not None
        grid = np.linspace(x.min(), x.max(), 120)
        figures = np.quantile(expit(ogive[1] * (grid[:, None] - ogive[0])), _QUANTILES, axis=1)
        key[sex.capitalize()] = band(ax, grid, figures, SEX_COLOURS[sex], linestyle=dash)
        binned = fish[[measure, "mature"]].groupby(pd.cut(x, 20), observed=True).mean()
        ax.plot(binned[measure], binned["mature"], marker, color=SEX_COLOURS[sex], markersize=3)
    unit = "years" if measure == "age" else fit.analysis.settings.length_unit
    ax.set(xlabel=with_unit(measure.capitalize(), unit), ylabel="Share mature", ylim=(-0.03, 1.03))
    return key


def _maturity_section(fit: FittedGrowth) -> Section:
    if MATURITY not in fit.analysis.tables:
        return Section("Maturity", [])
    by_measure: dict[str, dict[str, pd.DataFrame]] = {}
    for (measure, sex), fish in maturity_groups(
        fit.analysis.tables[MATURITY], fit.analysis.settings
    ).items():
        by_measure.setdefault(measure, {})[sex] = fish
    panels = [partial(draw_maturity, fit, *pair) for pair in by_measure.items()]
    caption = "Logistic maturity curves with 95% credible intervals, and the shares observed."
    return Section(
        "Maturity", [chart("maturity", caption, panels, width=FULL if len(panels) > 1 else HALF)]
    )


def _estimates(fit: FittedGrowth) -> Table:
    rows = [
        [
            row["quantity"],
            number(row["estimate"]),
            span(row["lower"], row["upper"]),
            "fixed" if row["sd"] == 0 else f"{row['r_hat']:.3f}",
            number(min(row["ess_bulk"], row["ess_tail"])),
        ]
        for row in fit.summary().to_dict("records")
    ]
    caption = (
        "L0 is the length at age 0, sigma the spread of length, and longevity the age at 95% of "
        "L∞. t0 is the age at length 0 or, in the Gompertz and logistic curves, of the inflection."
    )
    return Table(caption, ["Quantity", "Median", "95% interval", "R-hat", "ESS"], rows)
