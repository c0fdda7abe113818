"""Releases and recaptures of tags in the data file, and their lines in the control file."""

import math
from dataclasses import replace

from bayes_stock.scenario.age.forms import with_columns
from bayes_stock.scenario.age.tags import RECAPTURES, RELEASES, TAG_FORMS
from bayes_stock.ss3.lines import Line
from bayes_stock.ss3.tag_data import SEXES, WITH_MINIMUM
from bayes_stock.ss3.tags import AS_BEFORE, BY_FLEET, BY_RELEASE, NEVER
from bayes_stock.ss3.writing.lines import Lines, fixed
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.rows import Record, records
from bayes_stock.ss3.writing.text import Text, code_of

# SS3's label of each key, and the value that stands for its absence.
_LINES = {
    "logit_initial_loss": ("TG_loss_init_", NEVER),
    "logit_chronic_loss": ("TG_loss_chronic_", NEVER),
    "overdispersion": ("TG_overdispersion_", 2.0),
    "logit_reporting": ("TG_report_fleet:_", -NEVER),
    "reporting_decay": ("TG_rpt_decay_fleet:_", 0.0),
}


def release_names(outline: Outline) -> list[str]:
    return list(outline.table(RELEASES).get("release", ()))


def _records(outline: Outline, name: str) -> list[Record]:
    return records(with_columns(outline.table(name), TAG_FORMS[name].names).fillna({"season": 1}))


def write_tag_data(text: Text, outline: Outline) -> None:
    tags, names = outline.settings.tags, release_names(outline)
    text.add("tags", 0 if not (tags and names) else WITH_MINIMUM if tags.min_recaptures else 1)
    if not (tags and names):
        return
    releases = [
        (
            i,
            outline.area(r["area"]),
            r["year"],
            r["season"],
            0,
            code_of(r["sex"], SEXES),
            r["age"],
            r["number"],
        )
        for i, r in enumerate(_records(outline, RELEASES), start=1)
    ]
    found: dict[tuple, float] = {}
    for r in _records(outline, RECAPTURES):
        key = names.index(r["release"]) + 1, r["year"], r["season"], outline.number(r["fleet"])
        found[key] = found.get(key, 0.0) + r["number"]
    text.add("releases", len(releases))
    text.add("rows of recaptures", len(found))
    text.add("mixing periods", tags.mixing_periods)
    whole = len(outline.years) * outline.seasons
    text.add("last period", whole if tags.last_period is None else tags.last_period)
    if tags.min_recaptures:
        text.add("least number of recaptures", math.ceil(tags.min_recaptures))
    text.rows("release, area, year, season, unused, sex, age, number", releases)
    text.rows("release, year, season, fleet, number", [(*key, found[key]) for key in sorted(found)])


def write_tag_lines(text: Text, lines: Lines) -> None:
    outline, names = lines.outline, release_names(lines.outline)
    text.add("parameters of tags", bool(names))
    if not names:
        return
    fleets = [fleet.name for fleet in outline.fleets[: len(outline.fisheries)]]
    found: list[Line] = []
    holders: dict[str, int] = {}  # by parameter, the position of its line
    for key, (label, default) in _LINES.items():
        own = [f"tags.releases.{name}.{key}" for name in names]
        paths = [path if path in lines.slots else f"tags.{key}" for path in own]
        first = len(found) if key in BY_RELEASE else 0
        for i, path in enumerate(
            [f"fleet.{n}.tags.{key}" for n in fleets] if key in BY_FLEET else paths
        ):
            source = holders.setdefault(lines.root(path), len(found))
            if first <= source < len(found) and not lines.is_constant(path):
                phase = AS_BEFORE - 1 - (source - first)
                found.append(replace(fixed(f"{label}{i + 1}", lines.values[path]), phase=phase))
            else:
                found.append(lines.line(f"{label}{i + 1}", path, default))
    lines.write(text, "TG_parm", found)
