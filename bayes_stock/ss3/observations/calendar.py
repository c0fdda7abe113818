"""Which rows of observations SS3 fits, when it takes them to be made, and their super-periods."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from bayes_stock.scenario.age.forms import blank
from bayes_stock.scenario.age.seasons import durations, season_of, stands_for_year
from bayes_stock.ss3.cursor import Cursor, Row
from bayes_stock.ss3.layout import FleetLine, Layout

type Values = tuple[float, ...]

PARTITIONS = ("whole", "discarded", "retained")
# The tables whose rows make a year count as one with data, for the deviations of selectivity.
COUNTED_TABLES = ("index", "lengths", "ages", "size_frequencies")


@dataclass(frozen=True)
class Observation:
    """A row with its time worked out. The month is 0 for a mean over the season."""

    year: int
    season: int
    month: float
    fleet: str
    part: str
    values: Values
    line: int
    fitted: bool
    super_period: str = ""


class Kind(NamedTuple):
    """How to read one kind's rows. Positions count from the value after the fleet."""

    table: str
    what: str
    share: int | None  # of a row that only adds its time to a super-period
    part: int | None = None
    alike: Callable[[Observation], Hashable] = lambda row: None  # within a super-period
    unlike: str = ""  # what is wrong with a row that is not
    once: bool = False  # SS3 works out only a fleet's first row in each subseason


class Member(NamedTuple):
    """One time of a super-period. The fitted row has no `share`: it always counts as 1."""

    name: str
    table: str
    row: Observation
    share: float | None
    columns: Mapping[str, Any] = {}  # of `super_periods`, where it is unlike the fitted row


@dataclass
class Calendar:
    """Sorts rows into those fitted and those not, and times them as SS3 does.

    SS3 keeps one moment for each fleet in each subseason: that of the first row it meets there,
    of any kind of data. So the kinds must pass through one calendar, in the file's order.
    """

    file: Cursor
    layout: Layout
    members: list[Member] = field(default_factory=list)
    every_row: dict[str, list[Observation]] = field(default_factory=lambda: defaultdict(list))
    _months: dict[tuple[int, int, int, str], float] = field(default_factory=dict)

    def fitted(self, rows: list[Row], kind: Kind) -> list[Observation]:
        timed, lines, seen = [], defaultdict(list), set()
        periods: list[list[int]] = []
        opened: dict[str, list[int]] = {}
        for row in rows:
            year, month, number = int(row.values[0]), row.values[1], row.values[2]
            if year < self.layout.first_year:
                lines["unused"].append(row.line)
                continue
            fleet = self.layout.fleet(self.file, abs(number), row.line)
            own, season, subseason = self._timing(abs(month), fleet, row.line)
            slot = (year, season, subseason, fleet.name)
            shared, values = self._months.setdefault(slot, own), row.values[3:]
            fitted = number > 0 and year <= self.layout.last_year
            part = self._part(values, kind, row.line)
            timed.append(
                Observation(year, season + 1, shared, fleet.name, part, values, row.line, fitted)
            )
            marked = month < 0 and kind.share is not None
            lines["moved"] += [row.line] * (fitted and shared != own)
            lines["second"] += [row.line] * (fitted and kind.once and slot in seen)
            lines["unmarked"] += [row.line] * (month < 0 and not marked)
            lines["unused"] += [row.line] * (not fitted and not marked and fleet.name not in opened)
            seen.add(slot)
            if fleet.name in opened:
                opened[fleet.name].append(len(timed) - 1)
                periods += [opened.pop(fleet.name)] if marked else []
            elif marked:
                opened[fleet.name] = [len(timed) - 1]
        for places in opened.values():
            problem = "this super-period never ends. Give its last row a negative month too."
            self.file.fault(problem, timed[places[0]].line)
        for places in periods:
            self._close(timed, places, kind)
        self._explain(lines, kind.what)
        self.every_row[kind.table] += timed
        return [row for row in timed if row.fitted]

    def _part(self, values: Values, kind: Kind, line: int) -> str:
        code = 0 if kind.part is None else values[kind.part]
        if code not in (0, 1, 2):
            self.file.fault(f"the partition must be 0, 1 or 2, but is {code:g}.", line)
            return PARTITIONS[0]
        return PARTITIONS[int(code)]

    def _close(self, timed: list[Observation], places: list[int], kind: Kind) -> None:
        rows, real = [timed[i] for i in places], [i for i in places if timed[i].fitted]
        if len(real) > 1:
            self.file.fault(
                "a super-period can have only one observation. Give its other rows a negative "
                "fleet number.",
                timed[real[1]].line,
            )
        if len(real) != 1:
            return
        own = timed[real[0]]
        if later := [row.line for row in rows if row.year > self.layout.last_year]:
            self.file.notice(
                "this row of a super-period is after the last year, so it is left out. SS3's "
                "estimation calculates no expected value for it, so SS3 may not converge, or its "
                "likelihood may differ from ours by a constant.",
                later[0],
            )
        rows = [row for row in rows if row.line not in later]
        for row in rows:
            if kind.alike(row) != kind.alike(own):
                problem = f"this row of a super-period {kind.unlike}"
                self.file.fault(f"{problem}. Give it the code of line {own.line}.", row.line)
        name = f"{own.fleet} {kind.table} {len({m.name for m in self.members}) + 1}"
        timed[real[0]] = replace(own, super_period=name)
        self.members += [
            Member(name, kind.table, row, None if row.fitted else row.values[kind.share or 0])
            for row in rows
        ]

    def describe_members(
        self, kind: Kind, columns: Callable[[Observation], dict[str, Any]]
    ) -> None:
        """Give each member of a super-period the columns in which it is unlike the fitted row."""
        own = {
            m.name: columns(m.row) for m in self.members if m.table == kind.table and m.row.fitted
        }
        for i, member in enumerate(self.members):
            if member.name in own:
                unlike = {k: v for k, v in columns(member.row).items() if v != own[member.name][k]}
                self.members[i] = member._replace(columns=unlike)

    def _explain(self, lines: dict[str, list[int]], what: str) -> None:
        for reason, words in {
            "unused": "have a negative fleet number or lie outside the model's years. SS3 does not "
            "fit them, so they are left out.",
            "moved": "take the month of their fleet's first observation in the same subseason, as "
            "in SS3.",
            "second": "follow another row of their fleet in the same subseason. SS3 gives them no "
            "expected value. We do give them one, so the results differ. Use more subseasons to "
            "separate them.",
            "unmarked": "have a negative month. SS3 has no super-periods for these data, and "
            "ignores the sign. We do the same.",
        }.items():
            if found := lines[reason]:
                self.file.notice(
                    f"{len(found)} row(s) of {what}, starting at this line, {words}", found[0]
                )

    def _timing(self, month: float, fleet: FleetLine, line: int) -> tuple[float, int, int]:
        """The month or 0, and the season and subseason, both counted from 0."""
        parts, seasons = self.layout.subseasons, self.layout.months
        averaged = fleet.all_year and month <= 999
        month = max(month - 1000 * (month > 999), 1.0)
        if stands_for_year(seasons):
            return 0.0 if averaged else 1 + seasons[0] / 2, 0, parts // 2
        if month >= 13:
            self.file.fault(f"the month must be under 13, but is {month:g}.", line)
            month = 1.0
        season, month = season_of(seasons, month)[0], 0.0 if averaged else month
        return month, season, subseason_of(seasons, parts, month)

    def when(self, row: Observation) -> dict[str, Any]:
        """The columns that every table of ours starts with."""
        season = row.season if row.month == 0 and self.layout.seasons > 1 else math.nan
        return {
            "year": row.year,
            "season": season,
            "fleet": row.fleet,
            "month": row.month,
            "super_period": row.super_period,
        }


def subseason_of(seasons: Sequence[float], parts: int, month: float) -> int:
    """Counted from 0. A month of 0, for a mean over the season, falls in the middle one."""
    if not month or stands_for_year(seasons):
        return parts // 2
    season, elapsed = season_of(seasons, month)
    return int((elapsed + 1e-9) / durations(seasons)[season] * parts)


def table_of(records: list[dict[str, Any]]) -> pd.DataFrame | None:
    return lean(pd.DataFrame(records)) if records else None


def lean(table: pd.DataFrame) -> pd.DataFrame:
    """Without the optional columns that say nothing."""
    optional = ("season", "super_period", "part", "min_length", "max_length", "cv", "se")
    idle = [c for c in optional if c in table and (table[c].isna() | (table[c] == blank(c))).all()]
    return table.drop(columns=idle)
