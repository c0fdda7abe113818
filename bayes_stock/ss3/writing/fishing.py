"""The catches of the data file, and the control file's fishing mortality."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayes_stock.scenario.age.fleets import Fleet
from bayes_stock.scenario.age.schedule import by_step
from bayes_stock.ss3.catches import INITIAL_YEAR
from bayes_stock.ss3.cursor import END_OF_LIST
from bayes_stock.ss3.fishing import (
    ALWAYS_HYBRID,
    HYBRID,
    POPE,
    UNCHANGED,
    USUAL_START,
    WITH_DETAILS,
)
from bayes_stock.ss3.writing.lines import FIXED, Lines, element
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.text import Text

_BY_FLEET = 4  # the F method
# SS3 has an F only where there is a catch. This one is so uncertain that it counts for nothing.
_TOKEN = (1.0, 1e4)


class Step(NamedTuple):
    """A season in which a fleet fishes. `f` is NaN where it is solved from the catch."""

    year: int
    season: int
    catch: float
    se: float
    f: float
    phase: int


class Initial(NamedTuple):
    season: int
    catch: float
    se: float
    path: str


def steps_of(outline: Outline, fleet: Fleet) -> Iterator[Step]:
    schedule, at = outline.schedule, list(outline.tables["catch"]).index(fleet.name)
    errors = by_step(outline.settings, outline.tables, "catch_se", "se")[..., at]
    errors, solved = np.nan_to_num(errors, nan=fleet.catch_log_sd), schedule.solved[..., at]
    for step in map(tuple, np.argwhere((schedule.fishes | (schedule.catch > 0))[..., at])):
        catch, f = schedule.catch[..., at][step], schedule.f[..., at][step]
        phase = ALWAYS_HYBRID if solved[step] else 1 if schedule.estimated[..., at][step] else FIXED
        catch, se = (catch, errors[step]) if catch > 0 else _TOKEN
        yield Step(outline.years[step[0]], int(step[1]) + 1, catch, se, f, phase)


def initial_of(lines: Lines, fleet: Fleet) -> Iterator[Initial]:
    place, se = f"fleet.{fleet.name}", fleet.initial_catch_log_sd
    found = [
        Initial(own.season, own.catch, own.log_sd or se, f"{place}.initial_seasons.{i}.f")
        for i, own in enumerate(fleet.initial_seasons)
    ]
    seasons = 0 if found else 1 if fleet.initial_catch else lines.outline.seasons
    for season in range(1, seasons + 1):
        found.append(Initial(season, fleet.initial_catch, se, f"{place}.initial_f"))
    for own in found:
        if own.catch > 0:
            yield own
        elif not lines.is_zero(own.path):
            yield Initial(own.season, *_TOKEN, own.path)


def write_catches(text: Text, lines: Lines) -> None:
    outline, rows = lines.outline, []
    for fleet in outline.fisheries:
        number = outline.number(fleet.name)
        own = [(INITIAL_YEAR, i.season, number, i.catch, i.se) for i in initial_of(lines, fleet)]
        own += [(s.year, s.season, number, s.catch, s.se) for s in steps_of(outline, fleet)]
        if any(row[3:] == _TOKEN for row in own):
            outline.note(
                f"SS3 has an F only where there is a catch. Wherever {fleet.name} has an F but no "
                "catch, it is therefore given a catch of 1 with a standard error of "
                f"{_TOKEN[1]:,.0f}."
            )
        rows += own
    text.rows("catches: year, season, fleet, catch, standard error", rows, 5)


def write_fishing(text: Text, lines: Lines) -> None:
    outline, settings = lines.outline, lines.outline.settings
    ballpark, pope = settings.fitting.f_ballpark, settings.fishing.method == "pope"
    text.add("ballpark F", ballpark.value if ballpark else 0.1)
    text.add(
        "its year; negative for none", ballpark.year if ballpark else -abs(outline.years[0]) - 1
    )
    steps = {fleet.name: list(steps_of(outline, fleet)) for fleet in outline.fisheries}
    for fleet in outline.fisheries:
        _check(lines, fleet, steps[fleet.name], pope)
    given = any(step.phase != ALWAYS_HYBRID for own in steps.values() for step in own)
    by_fleet = given or any(fleet.bycatch for fleet in outline.fisheries)
    text.add("F method", POPE if pope else _BY_FLEET if by_fleet else HYBRID)
    text.add("largest F", settings.fishing.max_f)
    if by_fleet:
        _write_given_f(text, lines, steps)
    elif not pope:
        text.add("iterations of the hybrid method", settings.fishing.iterations)
    initial = sorted(
        (own.season, outline.number(fleet.name), outline.names[fleet.name], own.path)
        for fleet in outline.fisheries
        for own in initial_of(lines, fleet)
    )
    found = [lines.line(f"InitF_seas_{s}_flt_{n}{name}", path) for s, n, name, path in initial]
    lines.write(text, "init_F", found, short=True)


def _check(lines: Lines, fleet: Fleet, steps: list[Step], pope: bool) -> None:
    outline, place, initial = lines.outline, f"fleet.{fleet.name}", list(initial_of(lines, fleet))
    phases = {(step.year, step.phase) for step in steps}
    if pope and (fleet.bycatch or any(phase != ALWAYS_HYBRID for _, phase in phases)):
        problem = (
            f"{fleet.name} has a given or estimated F, which SS3 does not allow with Pope's method."
        )
        outline.refuse("fishing.method", f'{problem} Use "hybrid".')
    if len(phases) > len({year for year, _ in phases}):
        problem = (
            "SS3 cannot solve for a fleet's F in one season and estimate or fix it in another "
            "season of the same year."
        )
        outline.refuse(
            "data.fishing_mortality",
            f"{problem} Treat all seasons of {fleet.name} alike within each year.",
        )
    fitted = fleet.catch_weight and any(step[2:4] != _TOKEN for step in steps)
    if fleet.bycatch and (fitted or fleet.catch_multiplier is not None):
        outline.refuse(
            f"{place}.bycatch",
            "SS3 neither solves for nor fits the catch of a bycatch fleet. Remove this table, or "
            "set estimate_f = true and catch_weight = 0, with no catch_multiplier.",
        )
    if (
        (pope or fleet.bycatch)
        and fleet.initial_catch_weight
        and any(i[1:3] != _TOKEN for i in initial)
    ):
        problem = (
            "SS3 does not fit the initial catch of a bycatch fleet, or any initial catch with "
            "Pope's method. Set this weight to 0."
        )
        outline.refuse(f"{place}.initial_catch_weight", problem)
    if fleet.initial_catch and outline.seasons > 1:
        problem = "SS3 needs the initial catch of each season. Give initial_seasons in its place."
        outline.refuse(f"{place}.initial_catch", problem)
    for own in (own for own in initial if lines.is_zero(own.path)):
        outline.refuse(
            own.path,
            "SS3 needs an F above 0 for an initial catch. Raise this F, or remove the initial "
            "catch.",
        )


def _write_given_f(text: Text, lines: Lines, steps: dict[str, list[Step]]) -> None:
    outline, details = lines.outline, []
    text.add("fleet, starting F, phase; 99 solves F from the catch")
    for name, own in steps.items():
        number, phases = outline.number(name), {step.phase for step in own}
        usual = (
            min(phases) if len(phases) == 1 else 1 if outline.fleet(name).bycatch else ALWAYS_HYBRID
        )
        text.add("", number, USUAL_START, usual)
        for year, season, _, _, f, phase in own:
            value = USUAL_START if np.isnan(f) else f
            label, path = f"F_fleet_{number}_YR_{year}_s_{season}", f"F.{year}.{season}.{name}"
            lines.groups["F_rate"].append(element(label, value, 1 if phase == 1 else FIXED, path))
            if phase == FIXED or phase != usual:
                details.append((number, year, season, value, UNCHANGED, phase))
    text.add("", WITH_DETAILS if details else END_OF_LIST, 0, 0)
    text.add("iterations of the hybrid method", outline.settings.fishing.iterations)
    if details:
        text.rows("fleet, year, season, F, standard error, phase", details, 6)
