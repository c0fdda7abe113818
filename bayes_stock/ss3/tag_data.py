"""The data file's releases and recaptures of tags."""

import pandas as pd

from bayes_stock.scenario.age.tags import RECAPTURES, RELEASES
from bayes_stock.ss3.cursor import Cursor, Row
from bayes_stock.ss3.layout import Layout, area_name
from bayes_stock.ss3.lines import Document
from bayes_stock.ss3.observations.reading import Observations

SEXES = ("pooled", "female", "male")
WITH_MINIMUM = 2  # as the switch


def release_name(number: float) -> str:
    return f"release {int(number)}"


def read_tag_data(file: Cursor, layout: Layout, into: Observations) -> int:
    """Adds the two tables and the section on tags, and returns the number of releases."""
    file.mark("tags", f"data.{RELEASES}", f"data.{RECAPTURES}")
    if not (form := file.integer("the switch for tags", 0, WITH_MINIMUM)):
        return 0
    count, found = file.count("the number of tag groups"), file.count("the number of recaptures")
    mixing = file.integer("the mixing periods of tags", 0)
    last = file.integer("the last period of tags", 0)
    keys: Document = {"mixing_periods": mixing, "last_period": last}
    if form == WITH_MINIMUM:
        keys["min_recaptures"] = max(file.integer("the least number of recaptures"), 0)
    # SS3 numbers the releases in their order, whatever their first column says.
    releases = [
        _release(file, layout, i + 1, _values(file, 8, "a tag release")) for i in range(count)
    ]
    rows = [_values(file, 5, "a tag recapture") for _ in range(found)]
    recaptures = [_recapture(file, layout, releases, last, row) for row in rows]
    if late := [row.line for row in rows if row.values[1] > layout.last_year]:
        file.notice(
            f"{len(late)} recapture(s), starting at this line, come after the last year. As in "
            "SS3, they count in the last period of their release if the model reaches that period. "
            "Otherwise they are left out.",
            late[0],
        )
    if releases:
        none = releases[0] | {"fleet": layout.fleets[0].name, "number": 0.0}
        columns = ["release", "year", *["season"] * (layout.seasons > 1)]
        own = ["area"] * (layout.areas > 1) + ["sex"] * (layout.sexes > 1)
        into.tables[RELEASES] = pd.DataFrame(releases)[[*columns, *own, "age", "number"]]
        table = pd.DataFrame([row for row in recaptures if row] or [none])
        into.tables[RECAPTURES] = table[[*columns, "fleet", "number"]]
        into.keys["tags"] = keys
    return count


def _values(file: Cursor, width: int, what: str) -> Row:
    """The counts above say where these rows end, so several may share a line."""
    return Row(file.numbers(width, what), file.line)


def _release(file: Cursor, layout: Layout, number: int, row: Row) -> Document:
    _, area, year, season, _, sex, age, tags = row.values

    def whole(value: float, what: str, lowest: int, highest: int) -> int:
        return int(file.whole(value, f"the {what} of a tag release", lowest, highest, row.line))

    if tags <= 0:
        file.fault("the number of tags in a release must be above 0. Correct it.", row.line)
    return {
        "release": release_name(number),
        "year": whole(year, "year", layout.first_year, layout.last_year),
        "season": whole(season, "season", 1, layout.seasons),
        "area": area_name(whole(area, "area", 1, layout.areas)),
        "sex": SEXES[whole(sex, "sex", 0, layout.sexes)],
        "age": whole(age, "age", 0, layout.max_age),
        "number": float(tags),
    }


def _recapture(
    file: Cursor, layout: Layout, releases: list[Document], last_period: int, row: Row
) -> Document | None:
    group, year, season, fleet, tags = row.values
    release = releases[file.whole(group, "the tag group", 1, len(releases), row.line) - 1]
    season = file.whole(season, "the season of a recapture", 1, layout.seasons, row.line)
    when = int(year), int(season)
    if when < (release["year"], release["season"]):
        file.fault(
            f"this recapture comes before its release, in {release['year']}. Correct the year or "
            "the season of the recapture or of the release.",
            row.line,
        )
    if tags < 0:
        file.fault("the number of recaptures cannot be negative. Correct it.", row.line)
    if year > layout.last_year:
        when = layout.last_year, layout.seasons
        if (when[0] - release["year"]) * layout.seasons + when[1] - release["season"] < last_period:
            return None
    name = layout.fleet(file, fleet, row.line).name
    return release | {"year": when[0], "season": when[1], "fleet": name, "number": float(tags)}
