"""The data file's catches, and the scenario's tables and keys for them."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import pandas as pd

from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.layout import BYCATCH, Layout
from bayes_stock.ss3.lines import Document

INITIAL_YEAR = -999
_DEFAULT_SE = 0.01

type Step = tuple[int, int, str]  # a year, a season and a fleet


@dataclass(frozen=True)
class Catches:
    """The initial equilibrium is the year before the first. A catch of 0 has no entry."""

    amounts: dict[Step, float]
    errors: dict[Step, float]
    places: dict[Step, str]

    def error(self, step: Step) -> float:
        """The likelihood squares it, so that its sign does not matter."""
        se = self.errors.get(step, _DEFAULT_SE)
        return se if se > 0 else -se or _DEFAULT_SE

    def steps(self, layout: Layout, fleet: str) -> list[Step]:
        """Those of the model's years in which the fleet fishes, in order."""
        every = ((y, s, fleet) for y in layout.years for s in range(1, layout.seasons + 1))
        return [step for step in every if self.amounts.get(step, 0) > 0]


def read_catches(file: Cursor, layout: Layout) -> Catches:
    file.mark("data.catch", "data.seasonal_catch", "data.catch_se")
    amounts: dict[Step, float] = defaultdict(float)
    errors, places = {}, {}
    lines: dict[str, list[int]] = defaultdict(list)
    for row in file.rows(5, "a catch"):
        (year, season), (number, amount, se) = map(int, row.values[:2]), row.values[2:]
        if year != INITIAL_YEAR and year not in layout.years:
            lines["outside"] += [row.line] * (amount != 0)
            continue
        fleet = layout.fleet(file, number, row.line)
        if fleet.kind > BYCATCH:
            lines["outside"] += [row.line] * (amount != 0)
            continue
        year = layout.first_year - 1 if year == INITIAL_YEAR else year
        seasons = [min(season, layout.seasons)] if season > 0 else range(1, layout.seasons + 1)
        lines["late"] += [row.line] * (season > layout.seasons and amount != 0)
        lines["negative"] += [row.line] * (amount < 0)
        for step in ((year, each, fleet.name) for each in seasons):
            lines["added"] += [row.line] * bool(amount and amounts[step])
            amounts[step] += amount / len(seasons)
            if season > 0:
                errors[step], places[step] = se, file.place(row.line)
    for kind, words in {
        "outside": "belong to a survey or lie outside the model's years. They are left out",
        "late": "name a season after the last one. They are moved to the last season",
        "added": "repeat an earlier year, season and fleet. They are added to the earlier catch",
        "negative": "are negative. A season whose total is negative has no catch",
    }.items():
        if found := sorted(set(lines[kind])):
            file.notice(
                f"{len(found)} catch(es), starting at this line, {words}, as in SS3.", found[0]
            )
    return Catches({step: amount for step, amount in amounts.items() if amount}, errors, places)


def catch_tables(
    catches: Catches, layout: Layout, fleets: dict[str, Document]
) -> dict[str, pd.DataFrame]:
    """Also gives each of `fleets` its unit and its usual standard error."""
    seasonal, unusual = [], []
    years = pd.RangeIndex(layout.first_year, layout.last_year + 1, name="year")
    columns = {}
    for fleet in layout.fisheries:
        steps, totals = catches.steps(layout, fleet.name), dict.fromkeys(years, 0.0)
        errors = [catches.error(step) for step in steps]
        usual = Counter(errors or [_DEFAULT_SE]).most_common(1)[0][0]
        for step, se in zip(steps, errors, strict=True):
            totals[step[0]] += catches.amounts[step]
            seasonal.append((*step, catches.amounts[step]))
            unusual += [(*step, float(se))] * (se != usual)
        columns[fleet.name] = list(totals.values())
        unit = "weight" if fleet.catch_unit == 1 else "numbers"
        fleets[fleet.name] |= {"catch_unit": unit, "catch_log_sd": usual}
    tables = {"catch": pd.DataFrame(columns, index=years)}
    if layout.seasons > 1:
        tables["seasonal_catch"] = by_step(seasonal, layout, "catch")
    if unusual:
        tables["catch_se"] = by_step(unusual, layout, "se")
    return tables


def by_step(rows: list[tuple], layout: Layout, *columns: str) -> pd.DataFrame:
    """A tidy table whose rows start with a step."""
    table = pd.DataFrame(rows, columns=["year", "season", "fleet", *columns])
    return table if layout.seasons > 1 else table.drop(columns="season")
