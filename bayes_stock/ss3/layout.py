"""The head of the data file: years, ages and fleets."""

from dataclasses import dataclass, replace

from bayes_stock.scenario.age.limits import MAX_AGE, MAX_AREAS, MAX_FLEETS, MAX_SEASONS, MAX_YEARS
from bayes_stock.scenario.age.seasons import stands_for_year
from bayes_stock.ss3.cursor import Cursor
from bayes_stock.tables.wording import clean

FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4


def area_name(number: float) -> str:
    return f"area {int(number)}"


def pattern_name(number: float) -> str:
    return f"pattern {int(number)}"


@dataclass(frozen=True)
class FleetLine:
    name: str
    kind: int
    all_year: bool
    catch_unit: int
    catch_multiplier: bool
    line: int
    area: int  # counted from 1; 0 for a survey of the whole stock
    bycatch: tuple[float, ...] = ()  # whether it counts in the yield, and its F in reference points


@dataclass(frozen=True)
class Layout:
    first_year: int
    last_year: int
    months: tuple[float, ...]  # in each season
    subseasons: int
    spawning_month: float
    sexes: int
    female_spawners_only: bool
    max_age: int
    areas: int
    fleets: tuple[FleetLine, ...]

    @property
    def seasons(self) -> int:
        return len(self.months)

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)

    @property
    def fisheries(self) -> list[FleetLine]:
        """The fleets that have catches, bycatch among them."""
        return [fleet for fleet in self.fleets if fleet.kind in (FISHERY, BYCATCH)]

    def fleet(self, file: Cursor, number: float, line: int) -> FleetLine:
        return self.fleets[file.whole(number, "the fleet", 1, len(self.fleets), line) - 1]


def read_layout(file: Cursor) -> Layout:
    first_year = file.integer("the first year", -9000, 9000)
    last_year = file.integer("the last year", first_year, first_year + MAX_YEARS - 1)
    seasons = file.integer("the number of seasons", 1, MAX_SEASONS)
    months = file.numbers(seasons, "the months of each season")
    if min(months) <= 0 or (seasons > 1 and stands_for_year(months)):
        raise file.error(
            "each season must be longer than 0 months, and if there are several, they must add up "
            "to 12 months. Correct their lengths."
        )
    if sum(months) > 12.1:
        file.notice(
            f"the seasons add up to {sum(months):g} months. They are scaled to 12, as in SS3."
        )
        months = tuple(12 * own / sum(months) for own in months)
    subseasons = file.integer("the number of subseasons", 2, 366)
    spawning_month = file.number("the spawning month")
    if not 1 <= spawning_month < 13:
        file.fault(f"the spawning month must be from 1 to under 13, but is {spawning_month:g}.")
    sexes = file.integer("the number of sexes", -1, 2)
    if sexes == 0:
        raise file.error("the number of sexes must be 1, 2 or -1.")
    max_age = file.integer("the oldest age", 2, MAX_AGE)
    areas = file.integer("the number of areas", 1, MAX_AREAS)
    fleets: list[FleetLine] = []
    for _ in range(file.integer("the number of fleets", 1, MAX_FLEETS)):
        fleets.append(_read_fleet(file, fleets, areas))
    for _ in range(sum(fleet.kind == BYCATCH for fleet in fleets)):
        row = file.row(6, "the settings of a bycatch fleet")
        position = file.whole(row.values[0], "the bycatch fleet", 1, len(fleets), row.line) - 1
        if fleets[position].kind != BYCATCH or fleets[position].bycatch:
            raise file.error(
                "this line names a fleet that is not a bycatch fleet (type 2), or that already has "
                "its settings. Give exactly one line for each bycatch fleet.",
                row.line,
            )
        fleets[position] = replace(fleets[position], bycatch=row.values[1:])
    return Layout(
        first_year=first_year,
        last_year=last_year,
        months=months,
        subseasons=subseasons,
        spawning_month=spawning_month,
        sexes=abs(sexes),
        female_spawners_only=sexes != 1,
        max_age=max_age,
        areas=areas,
        fleets=tuple(fleets),
    )


def _read_fleet(file: Cursor, earlier: list[FleetLine], areas: int) -> FleetLine:
    kind = file.integer("a fleet's type", 1)
    timing, area = file.numbers(2, "a fleet's timing and area")
    area = file.whole(area, "a fleet's area", int(kind < SURVEY), areas) if areas > 1 else 1
    unit = file.integer("a fleet's catch unit")
    multiplier = file.integer("a fleet's catch multiplier switch") == 1
    name = clean(file.word("a fleet's name"))
    if any(name == fleet.name for fleet in earlier):
        file.fault(f"two fleets are named {name!r}. Rename one of them.")
    if kind == PREDATOR:
        file.fault(f"not supported: predator fleets. Remove {name}, or give it another fleet type.")
    if kind > PREDATOR:
        file.notice(
            f"{name} has fleet type {kind}, which SS3 treats as a survey (type 3). We do the same."
        )
    if multiplier and kind != FISHERY:
        file.fault(
            "only a fleet of type 1 can have a catch multiplier. Set the catch multiplier switch "
            f"of {name} to 0."
        )
    if kind in (FISHERY, BYCATCH) and unit not in (1, 2):
        file.fault(f"the catch unit of {name} must be 1 (weight) or 2 (numbers), but is {unit}.")
    if kind == SURVEY and timing < 0:
        file.notice(
            f"{name} is a survey, so its timing of -1 does not make its observations means over "
            "the season. Each observation is taken in its own month, as in SS3."
        )
    all_year = timing < 0 and kind != SURVEY
    return FleetLine(
        name,
        min(kind, SURVEY) if kind > PREDATOR else kind,
        all_year,
        unit,
        multiplier,
        file.line,
        area,
    )
