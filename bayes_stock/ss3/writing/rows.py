"""The time and the fleet that each row of observations starts with, and super-periods."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayes_stock.scenario.age.forms import with_columns
from bayes_stock.scenario.age.seasons import durations, season_of, stands_for_year
from bayes_stock.ss3.observations.calendar import COUNTED_TABLES, Kind, subseason_of
from bayes_stock.ss3.writing.outline import Outline

type Record = dict[str, Any]
type Row = list[Any]

_OWN_MONTH = 1000  # added to the month of a fleet whose other observations are means of a season
_DIFFERING = ("part", "ageing_error", "min_length", "max_length")


def records(table: pd.DataFrame) -> list[Record]:
    return [{str(key): value for key, value in row.items()} for row in table.to_dict("records")]


@dataclass
class Timetable:
    """`averaging` has the fleets with an observation that is a mean over its season."""

    outline: Outline
    averaging: set[str]
    years: set[int] = field(default_factory=set)  # those with an index or a composition

    def rows(
        self,
        kind: Kind,
        record: Record,
        values: Callable[[Record], Row],
        scale: Callable[[Record, Record], float] = lambda member, own: 1.0,
    ) -> list[Row]:
        """One row, or those of a super-period.

        SS3 multiplies a member's share, relative to the observation's own, by its `scale`.
        """
        members, own = self._members(kind, record)
        found = []
        for i, member in enumerate(members):
            row = values(member)
            if i != own:
                row[kind.share or 0] = member["share"] / scale(member, record)
            ends = len(members) > 1 and i in (0, len(members) - 1)
            month = self._month(kind, member) * (-1 if ends else 1)
            fitted = i == own and record.get("fitted", True)
            number = self.outline.number(record["fleet"]) * (1 if fitted else -1)
            found.append([member["year"], month, number, *row])
            if kind.table in COUNTED_TABLES:
                self.years.add(int(member["year"]))
        return found

    def _members(self, kind: Kind, record: Record) -> tuple[list[Record], int]:
        """With the position of the one that holds the observation, whose share is 1."""
        if not record.get("super_period"):
            return [record], 0
        table, outline = self.outline.tables["super_periods"], self.outline
        table = table[table["name"] == record["super_period"]]
        columns = ["year", "season", "month", "share", *_DIFFERING]
        members = []
        for given in records(with_columns(table, columns).assign(part=table.get("part", ""))):
            stated = {key: value for key, value in given.items() if value != "" and pd.notna(value)}
            timed = {"month": 0.0, "season": np.nan} if stated.keys() & {"month", "season"} else {}
            members.append(record | {"share": 1.0} | timed | stated)
        members.sort(key=lambda member: (member["year"], self._month(kind, member) % _OWN_MONTH))

        def identity(own: Record) -> tuple:
            return own["year"], self._month(kind, own), *(str(own.get(key)) for key in _DIFFERING)

        own = next((i for i, m in enumerate(members) if identity(m) == identity(record)), None)
        if kind.share is None or own is None:
            outline.refuse(
                f"data.{kind.table}",
                f"SS3 cannot have the super-period '{record['super_period']}'. It has no "
                "super-periods for mean body sizes, and for other data it needs the observation's "
                "own time to be one of the super-period's times. Add that time to "
                "data.super_periods, or remove the super-period.",
            )
            return [record], 0
        first = members[own]["share"]
        return [member | {"share": member["share"] / first} for member in members], own

    def season(self, record: Record) -> int:
        """Counted from 0."""
        if record["month"]:
            return season_of(self.outline.settings.model.seasons, record["month"])[0]
        return 0 if pd.isna(record["season"]) else int(record["season"]) - 1

    def slot(self, record: Record) -> tuple[str, int, int, int]:
        """The fleet, the year, the season and the subseason."""
        model = self.outline.settings.model
        subseason = subseason_of(model.seasons, model.subseasons, record["month"])
        return record["fleet"], record["year"], self.season(record), subseason

    def _month(self, kind: Kind, record: Record) -> float:
        seasons, name = self.outline.settings.model.seasons, record["fleet"]
        if record["month"]:
            return float(record["month"] + _OWN_MONTH * (name in self.averaging))
        if len(seasons) > 1 and pd.isna(record["season"]):
            self.outline.refuse(
                f"data.{kind.table}",
                f"{name} has observations of a whole year, which SS3 does not allow in a model "
                "with seasons. Give each observation its season or its month.",
            )
        months = np.array(seasons) if stands_for_year(seasons) else 12 * durations(seasons)
        season = self.season(record)
        return round(float(1 + months[:season].sum() + months[season] / 2), 6)
