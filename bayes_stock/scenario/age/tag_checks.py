"""What can be wrong with the releases and recaptures of tags."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from bayes_stock.scenario.age.forms import row_faults, with_columns
from bayes_stock.scenario.age.samples import steps_of
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.age.structure_checks import unknown
from bayes_stock.scenario.age.tags import RECAPTURES, RELEASES
from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.schema import suggestion
from bayes_stock.tables.wording import listed


def tag_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    if (RELEASES in tables) != (RECAPTURES in tables):
        yield f"data.{RELEASES} and data.{RECAPTURES} go together; give both, with rows"
    if RELEASES not in tables:
        places = ["tags"] * bool(settings.tags)
        for place in places + [f"fleet.{f.name}.tags" for f in settings.fleet if f.tags]:
            yield f"{place}: needs the tables {RELEASES} and {RECAPTURES}; add them, or remove it"
    elif RECAPTURES in tables:
        yield from _time_faults(settings, tables)
        yield from _release_faults(settings, tables[RELEASES])
        yield from _recapture_faults(settings, tables)


def _time_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    years, seasons = tables["catch"].index, len(settings.model.seasons)
    for name in (RELEASES, RECAPTURES):
        table = tables[name]
        season = with_columns(table, ["season"])["season"]
        problems = {
            f"is outside the catch years, {years[0]}-{years[-1]}; correct or remove the row": (
                ~table["year"].isin(years)
            ),
            f"give a season from 1 to {seasons}": (season > seasons)
            | season.isna() & (seasons > 1),
        }
        for problem, bad in problems.items():
            yield from row_faults(table, name, bad, problem)


def _release_faults(settings: AgeSettings, table: pd.DataFrame) -> Iterator[str]:
    area, oldest, tags = (
        with_columns(table, ["area"])["area"],
        settings.model.max_age,
        settings.tags,
    )
    assert tags is not None
    problems = {
        f"the age must be a whole number up to model.max_age = {oldest}": (
            (table["age"] % 1 > 0) | (table["age"] > oldest)
        ),
        "give the area of the release": (area == "") & (len(settings.areas) > 1),
    }
    problems |= {
        unknown(name, settings.areas, "area"): area == name for name in area.unique()[:300]
    }
    for problem, bad in problems.items():
        yield from row_faults(table, RELEASES, bad, problem) if problem else ()
    names = set(table["release"])
    for name, count in Counter(release.name for release in tags.releases or ()).items():
        if name not in names:
            hint = suggestion(name, table["release"][:30])
            yield f"tags.releases.{name}: data.{RELEASES} has no such release; {hint}"
        elif count > 1:
            yield f"tags.releases: two entries are named '{name}'; remove one"
    if tags.last_period is not None and tags.last_period < tags.mixing_periods:
        yield "tags.last_period: is within the mixing periods, so nothing is fitted; raise it"


def _recapture_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    table, releases, first = tables[RECAPTURES], tables[RELEASES], tables["catch"].index[0]
    released = table["release"].map(
        steps_of(releases, settings, first).set_axis(releases["release"])
    )
    problems = {
        f"data.{RELEASES} has no such release; add it, or correct the name": released.isna(),
        "this recapture comes before its release; correct the year or the season of one": (
            steps_of(table, settings, first) < released
        ),
    }
    for problem, bad in problems.items():
        yield from row_faults(table, RECAPTURES, bad, problem)


def tag_notices(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    if (table := tables.get(RECAPTURES)) is None:
        return
    found, catch = table[table["number"] > 0], tables["catch"]
    idle = [
        name
        for name, years in found.groupby("fleet")["year"]
        if name not in catch or (catch.loc[years, name] == 0).any()
    ]
    if idle:
        yield (
            f"Tags were recaptured by {listed(list(map(str, idle)), 8)} in a year with no catch. "
            "The model expects no recaptures then, so each of them adds a large amount to the "
            "negative log-likelihood."
        )
    released = tables[RELEASES].set_index("release")["number"]
    returned = found.groupby("release")["number"].sum()
    if excess := list(returned.index[returned > released[returned.index]]):
        yield f"More tags were recaptured than released for {listed(excess, 8)}."
