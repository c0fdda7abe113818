"""The control file's parameters and lambdas of tags."""

from dataclasses import replace

from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.lines import Document, Entry, Line
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.tag_data import release_name

TAG_LAMBDAS = {15: "fleet_weight", 16: "weight"}
AS_BEFORE = -1000  # as a phase; a lower one names the line to follow
NEVER = -50.0  # as a logit
# The bounds, value, prior mean, prior SD and kind of prior that SS3 generates.
BY_RELEASE = {
    "logit_initial_loss": (-10, 10, -7.0, -7, 0.001, 1),
    "logit_chronic_loss": (-10, 10, -7.0, -7, 0.001, 1),
    "overdispersion": (1, 10, 2.0, 2, 0.001, 1),
}
BY_FLEET = {
    "logit_reporting": (-10, 10, 7.0, 7, 0.001, 1),
    "reporting_decay": (-4, 0, 0.0, 0, 2, 6),
}


def read_tag_parameters(reader: ParameterReader, data: Data) -> None:
    """They go into the section on tags, and into `data.fleets`."""
    file, layout = reader.file, data.layout
    written = file.integer("the switch for tag parameters") > 0
    if not data.tag_groups:
        return
    # SS3 has a line for each fishery, but gives them to the first fleets, whatever those are.
    fleets = [fleet.name for fleet in layout.fleets[: len(layout.fisheries)]]
    releases = [release_name(number + 1) for number in range(data.tag_groups)]
    owners = [(key, name) for key in BY_RELEASE for name in releases]
    owners += [(key, name) for key in BY_FLEET for name in fleets]
    lines = [
        _line(reader, written, key, name, name in (releases[0], fleets[0])) for key, name in owners
    ]
    entries: dict[tuple[str, str], Entry] = {}
    paths: dict[int, str] = {}
    used = {fleet.name for fleet in layout.fisheries}
    for position, (key, name) in enumerate(owners):
        first = owners.index((key, releases[0] if key in BY_RELEASE else fleets[0]))
        source = _followed(file, lines, position, first, key in BY_RELEASE)
        if source in paths:
            entries[key, name] = {"same_as": paths[source]}
        elif key in BY_RELEASE or name in used:
            entries[key, name] = entry = reader.entry(lines[source])
            if isinstance(entry, dict):
                place = "tags" if position == first else f"tags.releases.{name}"
                paths[source] = f"{place if key in BY_RELEASE else f'fleet.{name}.tags'}.{key}"
        else:
            reader.unused(lines[position])
    _put_releases(data.keys["tags"], releases, entries)
    for fleet in layout.fisheries:
        keys = {key: entries[key, fleet.name] for key in BY_FLEET if fleet.name in fleets}
        data.fleets[fleet.name]["tags"] = keys or {"logit_reporting": NEVER}
    if used != set(fleets):
        file.notice(
            "SS3 gives the reporting rates of tags to the first fleets of the data file, and one "
            "of those is a survey. A fishery that is listed later therefore reports no tags, "
            "either in SS3 or here. To avoid this, list the fisheries before the surveys."
        )


def _line(reader: ParameterReader, written: bool, key: str, name: str, first: bool) -> Line:
    what = f"{key} of {name}"
    if written:
        line = reader.read("TG_parm", what)
    else:
        lower, upper, value, mean, sd, kind = (BY_RELEASE | BY_FLEET)[key]
        phase = -4 if first else AS_BEFORE
        line = Line(what, reader.file.line, lower, upper, value, value, mean, sd, kind, phase)
        line = reader.noted("TG_parm", line)
    # SS3 counts a prior here if its SD is above 0, and no line of tags varies in time.
    line = replace(line, environment=0, deviations=0, blocks=0)
    return reader.changed(line, prior_type=line.prior_type * (line.prior_sd > 0))


def _followed(file: Cursor, lines: list[Line], position: int, first: int, by_release: bool) -> int:
    """The line whose value holds here. A fleet's code counts all lines, not those of its kind."""
    own = position
    while lines[position].phase == AS_BEFORE and position > first:
        position -= 1
    if (phase := lines[position].phase) > AS_BEFORE:
        return position
    source = AS_BEFORE - phase - 1 + first * by_release
    if phase == AS_BEFORE or source >= len(lines):
        problem = f"the phase of {phase} makes {lines[own].name} follow a line that does not exist."
        raise file.error(f"{problem} Give it a phase above -1000.", lines[position].line)
    return source


def _put_releases(tags: Document, names: list[str], entries: dict[tuple[str, str], Entry]) -> None:
    """The first release's keys hold for all that do not differ from it."""
    tags |= {key: entries[key, names[0]] for key in BY_RELEASE}
    for name in names[1:]:
        for key in BY_RELEASE:
            entry = entries[key, name]
            if entry != ({"same_as": f"tags.{key}"} if isinstance(entry, dict) else tags[key]):
                _release(tags, name)[key] = entry


def _release(tags: Document, name: str) -> Document:
    releases = tags.setdefault("releases", [])
    if not any(release["name"] == name for release in releases):
        releases.append({"name": name})
    return next(release for release in releases if release["name"] == name)


def set_tag_lambda(data: Data, component: int, group: int, weight: float) -> None:
    if 1 <= group <= data.tag_groups:
        _release(data.keys["tags"], release_name(group))[TAG_LAMBDAS[component]] = weight
