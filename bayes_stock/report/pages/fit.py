"""The report of a fit, and the shorter one of its projections."""

import gc
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from bayes_stock.advice import status
from bayes_stock.advice.projections import Projections
from bayes_stock.forks import shared_out
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.storage import package_versions
from bayes_stock.progress import quiet, stage
from bayes_stock.report import refits
from bayes_stock.report.figures import comparisons, structure
from bayes_stock.report.figures.changes import change_section
from bayes_stock.report.figures.convergence import convergence_section
from bayes_stock.report.figures.data import data_section
from bayes_stock.report.figures.indices import index_section
from bayes_stock.report.figures.parameters import parameter_section
from bayes_stock.report.figures.production import production_section
from bayes_stock.report.figures.projections import advice_of, matrix_section, projection_section
from bayes_stock.report.figures.status import (
    RATIOS,
    process_section,
    status_section,
    trajectory_section,
)
from bayes_stock.report.html import Block, Callout, Code, Lead, Section, Tiles, folded, write_page
from bayes_stock.report.words import label, level_of, number, percent, ratios_of, span
from bayes_stock.scenario import scenario_text
from bayes_stock.tables import toml_text

_LONG_LISTING = 150  # lines
_METHODS = {
    "nuts": "posterior sampled by NUTS",
    "mode": "approximate: the mode, with Laplace intervals",
    "initial": "not fitted: starting values only",
}


def write_report(
    fit: Fit,
    folder: str | PathLike[str],
    *,
    projections: Projections | None = None,
    extra: Sequence[Section] = (),
) -> Path:
    """Write report.html and figures/. `extra` sections come just before the settings."""
    projections = projections or Projections(fit)
    alternatives = refits.alternative_fits(fit)
    with _light_collection():
        with stage("Preparing the report"):
            details = structure.details_of(fit)
        parts: list[Callable[[], Section | Sequence[Section]]] = [
            lambda: structure.data_section(details) if details else data_section(fit),
            partial(status_section, fit),
            partial(comparisons.alternative_section, fit, alternatives),
            partial(trajectory_section, fit),
            partial(production_section, fit),
            partial(change_section, fit),
            *(structure.sections(details) if details else [partial(index_section, fit)]),
            partial(parameter_section, fit),
            partial(process_section, fit),
            partial(projection_section, projections),
            partial(matrix_section, projections),
            partial(advice_of, projections),
            slowest := lambda: comparisons.mode_section(fit, refits.mode_fit(fit)),
            partial(convergence_section, fit),
        ]
        order = sorted(parts, key=lambda part: part is not slowest)
        with shared_out(order) as results, stage("Drawing the report"), quiet():
            drawn = dict(zip(order, results(), strict=True))
        sections = [section for part in parts for section in _listed(drawn[part])]
        sections += [*extra, _settings_section(fit)]
        cautions = comparisons.alternative_warnings(fit, alternatives)
        return _write(fit, folder, "", [*_opening(projections), *cautions], sections)


def _listed(drawn: Section | Sequence[Section]) -> Sequence[Section]:
    return [drawn] if isinstance(drawn, Section) else drawn


def write_projection_report(projections: Projections, folder: str | PathLike[str]) -> Path:
    """Write report.html and figures/ for projections alone."""
    settings = Code(toml_text({"projection": projections.plan.as_document()}))
    sections = [
        projection_section(projections),
        matrix_section(projections),
        *advice_of(projections),
        Section("Settings", [settings]),
    ]
    return _write(projections.fit, folder, ": projections", _opening(projections), sections)


@contextmanager
def _light_collection() -> Iterator[None]:
    """Hide PyMC's many objects from the garbage collector, which drawing keeps setting off."""
    thaw = not gc.get_freeze_count()
    gc.freeze()
    try:
        yield
    finally:
        if thaw:
            gc.unfreeze()


def _write(
    fit: Fit, folder: str | PathLike[str], suffix: str, opening: list[Block], parts: list[Section]
) -> Path:
    scenario, verdict = fit.scenario, fit.verdict
    kind = scenario.kind.replace("surplus-", "surplus ").capitalize()
    subtitle = f"{kind} model, {scenario.years[0]}–{scenario.years[-1]} · {_METHODS[fit.method]}"
    warnings = [Callout("warning", "Warning:", caution) for caution in fit.cautions]
    if not fit.converged:
        warnings.insert(0, Callout("bad", verdict.headline, "What to try:", verdict.advice))
    versions = fit.idata.attrs.get("package_versions")
    made_with = json.loads(versions) if versions else package_versions()
    footer = f"Fitted with {', '.join(f'{name} {v}' for name, v in made_with.items())}."
    title = scenario.settings.name + suffix
    return write_page(
        Path(folder), title, subtitle, parts, warnings=warnings, opening=opening, footer=footer
    )


def _opening(projections: Projections) -> list[Block]:
    fit = projections.fit
    blocks: list[Block] = [Lead(status.status_sentence(fit))]
    if fit.converged:
        title, _, text = fit.verdict.headline.partition(": ")
        title += ":" if text else ""
        blocks.append(Callout("good" if fit.method == "nuts" else "warning", title, text))
    blocks.append(_tiles(projections))
    blocks += [Callout("warning", "Note:", note) for note in projections.notes]
    for notice in fit.scenario.notices:
        if notice.startswith("WARNING: "):
            blocks.append(Callout("warning", "Warning:", notice.removeprefix("WARNING: ")))
    return blocks


def _tiles(projections: Projections) -> Tiles:
    fit = projections.fit
    rows, year = fit.summary().set_index("quantity"), fit.scenario.years[-1]
    tiles = []
    for name in (*ratios_of(fit), "MSY"):
        estimate, lower, upper = rows.loc[name, ["estimate", "lower", "upper"]]
        if name in RATIOS:
            title, value = f"{label(fit, name)} in {year}", f"{estimate:.2f}"
            spread = f"{lower:.2f}–{upper:.2f}"
        else:
            title, value, spread = label(fit, name), number(estimate), span(lower, upper)
        tiles.append(
            (title, value, "starting value" if np.isnan(lower) else f"{level_of(fit)}: {spread}")
        )
    if fit.method != "initial":
        shares = dict(status.kobe(fit).to_numpy())
        tiles.append((f"Green in {year}", percent(shares["green"]), "Kobe probability"))
        ((target, chance, catch),) = projections.largest_catch().itertuples(index=False)
        title = label(fit, "catch").replace("Catch", "Largest catch", 1)
        value = "none" if np.isnan(catch) else number(catch)
        tiles.append((title, value, f"for {100 * chance:.10g}% green in {target}"))
    return Tiles(tiles)


def _settings_section(fit: Fit) -> Section:
    blocks: list[Block] = [
        "The scenario with every default written out, as saved in scenario.toml beside this "
        "report. Fitting that file gives these results again."
    ]
    if fit.added is not None:
        added = f" It adds {', '.join(fit.added)}." if fit.added else ""
        blocks = [f"This fit used your own PyMC model, which extends the scenario below.{added}"]
    text = scenario_text(fit.scenario)
    listing = folded("The scenario", [Code(text)], when=text.count("\n") > _LONG_LISTING)
    return Section("Settings", [*blocks, *listing])
