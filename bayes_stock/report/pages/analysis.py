"""What the pages of growth, demography and catch limits share."""

from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from bayes_stock.report.figures.style import BLUE, GREY, ORANGE
from bayes_stock.report.html import Block, Callout, Code, Heading, Section, write_page
from bayes_stock.scenario.analysis import SETTINGS_FILE
from bayes_stock.tables import toml_text

SEX_COLOURS = {"female": ORANGE, "male": BLUE, "pooled": GREY}


def fragment_section(fragments: Mapping[str, str]) -> Section:
    blocks: list[Block] = [
        b for name, text in fragments.items() for b in (Heading(name), Code(text))
    ]
    advice = (
        "These files are in the same folder as this report. Copy their keys into a scenario or, "
        "in Python, use scenario.replace(result.changes(scenario))."
    )
    return Section("For an assessment", [advice, *blocks] if blocks else [])


def write_analysis_page(
    result: Any,
    folder: Path,
    subtitle: str,
    opening: Sequence[Block],
    sections: Sequence[Section],
    warnings: Sequence[Callout] = (),
) -> Path:
    """The page, with the result's notices below the opening and its settings at the end."""
    settings = result.analysis.settings
    notices = [Callout("note", "Notes", points=result.notices)] if result.notices else []
    saved = (
        f"Every default is written out. To repeat the analysis, use the file {SETTINGS_FILE} "
        "beside this report."
    )
    return write_page(
        folder,
        settings.name,
        subtitle,
        [*sections, Section("Settings", [saved, Code(toml_text(settings.as_document()))])],
        warnings=warnings,
        opening=[*opening, *notices],
        footer=f"Made with bayes-stock {metadata.version('bayes-stock')}.",
    )
