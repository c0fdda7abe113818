"""SS3's own results, from ss_summary.sso and Report.sso."""

import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.ss3.cursor import find_file

_MAX_BYTES = 1 << 30  # of a report, unpacked
_SUMMARY, _REPORT = ("ss_summary.sso",), ("Report.sso", "Report.sso.gz")
_SECTIONS = (
    "LIKELIHOOD",
    "DERIVED_QUANTITIES",
    "LEN_SELEX",
    "AGE_SELEX",
    "NUMBERS_AT_AGE",
    "Natural_Mortality",
    "Biology_at_age_in_endyr",
    "MEAN_SIZE_TIMESERIES",
)
# Older releases leave out "report:" and its number.
_HEADING = re.compile(r"(\S+) report:\d+|([A-Z][A-Za-z_]{8,})\s*$|(LIKELIHOOD) \S+\s*$")
_COMPONENTS = {
    "catch": "catch",
    "equil_catch": "initial_catch",
    "survey": "index",
    "discard": "discard",
    "mean_body_wt": "mean_size",
    "length_comp": "length",
    "age_comp": "age",
    "size_at_age": "size_at_age",
    "gen_size_comp": "size_frequency",
    "sizefreq": "size_frequency",
    "morphcomp": "growth_pattern",
    **dict.fromkeys(("tag_data_1", "tag_data_2", "tag_comp", "tag_negbin"), "tags"),
    "recruitment": "recruitment",
    "initeq_regime": "initial_recruitment",
    "forecast_recruitment": "late_recruitment",
    "parm_priors": "priors",
    "parm_softbounds": "soft_bounds",
    "parm_devs": "parameter_deviations",
    "f_ballpark": "f_ballpark",
    "crash_pen": "crash_penalty",
    "total": "total",
    "total_logl": "total",
}
_BY_FLEET = {
    "catch": "catch",
    "init_equ": "initial_catch",
    "surv": "index",
    "disc": "discard",
    "mnwt": "mean_size",
    "length": "length",
    "age": "age",
    "sizeatage": "size_at_age",
}


@dataclass(frozen=True)
class Results:
    """`likelihood` is by our names of the components, and `derived` by SS3's labels."""

    files: tuple[Path, ...]
    release: str
    likelihood: dict[str, float]
    derived: dict[str, float]
    sections: dict[str, list[list[str]]] = field(default_factory=dict)  # the report's, in words

    def by_fleet(self) -> dict[str, list[float]]:
        """Each component's weighted value for every fleet, if there is a report."""
        rows = {row[0].lower(): row[2:] for row in self.sections.get("LIKELIHOOD", ())}
        return {
            component: [
                _number(weight) * _number(value)
                for weight, value in zip(rows[f"{key}_lambda:"], rows[f"{key}_like:"], strict=False)
            ]
            for key, component in _BY_FLEET.items()
            if {f"{key}_lambda:", f"{key}_like:"} <= rows.keys()
        }

    def table(self, section: str, *header: str) -> pd.DataFrame | None:
        """The rows of a section under the one that has these words, if the report has them."""
        rows = self.sections.get(section, [])
        start = next((i for i, row in enumerate(rows) if set(header) <= set(row)), None)
        if start is None:
            return None
        names = rows[start]
        body = [row[: len(names)] for row in rows[start + 1 :] if len(row) >= len(names)]
        return pd.DataFrame(body, columns=names).loc[:, ~pd.Index(names).duplicated()]


def read_results(folder: Path, given: Path | None = None) -> Results:
    """From `given`, a file or a folder; or else from `folder`, or `expected` beside it."""
    summary, report = _find(folder, given)
    sections = _report_sections(report) if report else {}
    source = summary or report
    assert source is not None
    if summary:
        rows = [line.split() for line in _lines(summary)]
        end = next((i for i, row in enumerate(rows) if row[:1] == ["#_PARAMETERS"]), len(rows))
        components, derived = _labelled(rows[:end]), _labelled(rows[end:])
    else:
        components = _labelled(sections.get("LIKELIHOOD", []))
        derived = _labelled(sections.get("DERIVED_QUANTITIES", []))
    named = [(_COMPONENTS[k.lower()], v) for k, v in components.items() if k.lower() in _COMPONENTS]
    likelihood = dict(named)
    if "tags" in likelihood:  # which SS3 gives in two parts
        likelihood["tags"] = sum(value for name, value in named if name == "tags")
    if "total" not in likelihood or "SSB_Virgin" not in derived:
        raise InputError(
            f"{source}: the file has no likelihood or no SSB_Virgin, so there is nothing to "
            "compare with. It is cut short, or is not from SS3 3.30. Run SS3 again."
        )
    release = re.match(r"#V(3\.\d\d(?:\.\w+)*)", next(_lines(source)))
    files = tuple(file for file in (summary, report) if file)
    return Results(files, release[1] if release else "unknown", likelihood, derived, sections)


def _find(folder: Path, given: Path | None) -> tuple[Path | None, Path | None]:
    if given is not None and given.is_file():
        is_summary = any(
            line.startswith("#_LIKELIHOOD")
            for _, line in zip(range(30), _lines(given), strict=False)
        )
        return (given, None) if is_summary else (None, given)
    places = [given] if given else [folder, folder / "sso", folder.resolve().parent / "expected"]
    for place in places:
        found = find_file(place, *_SUMMARY), find_file(place, *_REPORT)
        if any(found):
            return found
    raise InputError(
        f"{given or folder}: there is no ss_summary.sso or Report.sso to compare with. Run SS3 "
        "there, or name the folder of its results with --results."
    )


def _lines(path: Path) -> Iterator[str]:
    opener, size = gzip.open if path.suffix.lower() == ".gz" else open, 0
    try:
        with opener(path, "rt", encoding="latin-1") as file:
            while line := file.readline(1 << 22):
                if (size := size + len(line)) > _MAX_BYTES:
                    raise InputError(
                        f"{path}: the file is larger than the limit of 1 GB. Give ss_summary.sso "
                        "instead."
                    )
                yield line
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the file cannot be read ({error}). Copy it again.") from None


def _report_sections(path: Path) -> dict[str, list[list[str]]]:
    sections: dict[str, list[list[str]]] = {}
    current = None
    for line in _lines(path):
        if heading := _HEADING.match(line):
            name = heading[heading.lastindex or 0]
            if name in _SECTIONS:
                current = sections[name] = []  # the table of contents comes first
            elif heading[1] or name.isupper():
                current = None
        elif current is not None and (words := line.split()):
            current.append(words)
    return sections


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return float("nan")


def _labelled(rows: list[list[str]]) -> dict[str, float]:
    """The first value under each label. Releases before 3.30.10 wrote SPB for SSB."""
    pairs = [(row[0].replace("SPB_", "SSB_"), _number(row[1])) for row in rows if len(row) > 1]
    return dict(reversed(pairs))
