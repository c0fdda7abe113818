"""The data file's indices, discards and mean body sizes."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from bayes_stock.scenario.age.fleets import Fleet
from bayes_stock.scenario.age.forms import with_columns
from bayes_stock.scenario.age.samples import full_rows, index_series, month_or_zero
from bayes_stock.ss3.observations import discards, indices, mean_sizes
from bayes_stock.ss3.observations.calendar import PARTITIONS
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.rows import Record, Row, Timetable, records
from bayes_stock.ss3.writing.text import Text, code_of

_NEARLY_NORMAL = 10**6  # degrees of freedom


def observations(outline: Outline, name: str) -> list[Record]:
    if name not in outline.tables:
        return []
    return records(full_rows(outline.settings, outline.tables, name))


def index_records(outline: Outline) -> Iterator[Record]:
    """Of both tables of indices. A column's own added error is taken into its standard errors."""
    known, errors = index_series(outline.settings), outline.table("index_se")
    columns = ["year", "fleet", "season", "month", "super_period"]
    unusual = records(with_columns(outline.table("index_months"), columns))
    times = {(row["year"], row["fleet"]): row for row in unusual}
    for column, values in outline.table("index").items():
        owner, keys, path = known[str(column)]
        name = outline.indexed(owner)
        usual: Any = outline.fleet(name).index
        if keys.weight not in (0, usual.weight):
            problem = "SS3 has one weight for a fleet's index. Give this column a fleet of its own."
            outline.refuse(".".join((*path, "weight")), problem)
        stated = errors[column].dropna().to_dict() if column in errors else {}
        for year, value in values.dropna().items():
            record = {
                "year": year,
                "fleet": name,
                "value": value,
                "fitted": keys.weight == usual.weight,
            }
            record["se"] = stated.get(year, keys.se) + (keys.added_se - usual.added_se)
            record |= {"month": month_or_zero(keys.month), "season": keys.season or math.nan}
            if own := times.get((year, column)):
                record["super_period"] = own["super_period"]
                if pd.notna(own["month"]) or pd.notna(own["season"]):
                    record["month"] = own["month"] if pd.notna(own["month"]) else 0.0
                    record["season"] = own["season"]
            yield record
    for record in observations(outline, "normal_index"):
        record["fleet"] = outline.indexed(record["fleet"])
        normal: Any = outline.fleet(record["fleet"]).normal_index
        yield record | ({"se": normal.se} if pd.isna(record["se"]) else {})


def index_rows(timetable: Timetable) -> list[Row]:
    outline = timetable.outline

    def order(own: Record) -> tuple:
        return outline.number(own["fleet"]), own["year"], timetable.season(own), own["month"]

    return [
        row
        for record in sorted(index_records(outline), key=order)
        for row in timetable.rows(indices.KIND, record, lambda own: [own["value"], own["se"]])
    ]


def write_indices(text: Text, outline: Outline, rows: list[Row]) -> None:
    text.add("indices: fleet, unit, error type, standard errors in the report")
    for fleet in outline.fleets:
        keys = fleet.index or fleet.normal_index
        unit = code_of(keys.unit if keys else "weight", indices.UNITS)
        text.add(
            outline.names[fleet.name], outline.number(fleet.name), unit, _error(outline, fleet), 0
        )
    text.rows("year, month, fleet, index, standard error", rows, 5)


def _error(outline: Outline, fleet: Fleet) -> int:
    place = f"fleet.{outline.owner(fleet.name)}.index"
    if fleet.index and fleet.normal_index:
        outline.refuse(
            place,
            "SS3 allows only one index for each fleet. Move normal_index to a new fleet that "
            "mirrors this one.",
        )
    if fleet.index is None:
        return indices.NORMAL if fleet.normal_index else 0
    if fleet.index.degrees_of_freedom:
        return _freedom(outline, place, fleet.index.degrees_of_freedom, 2)
    return int(fleet.index.distribution == "lognormal-mean")


def _freedom(outline: Outline, place: str, degrees: float, least: int) -> int:
    if degrees % 1 or degrees < least:
        problem = f"SS3 allows only a whole number of at least {least}. Round this value."
        outline.refuse(f"{place}.degrees_of_freedom", problem)
    return int(degrees)


def write_discards(text: Text, timetable: Timetable) -> None:
    outline, setups, rows = timetable.outline, [], []
    every = observations(outline, "discards")
    for fleet in outline.fleets:
        if (keys := fleet.discards) is None:
            continue
        place, own = f"fleet.{fleet.name}.discards", [r for r in every if r["fleet"] == fleet.name]
        if keys.unit == "weight" != fleet.catch_unit:
            problem = (
                "SS3 accepts discards in weight only if the catch is also in weight. Give the "
                "discards in numbers, or as a fraction."
            )
            outline.refuse(f"{place}.unit", problem)
        if keys.degrees_of_freedom:
            error = _freedom(outline, place, keys.degrees_of_freedom, 1)
        elif keys.distribution == "normal" and any(pd.notna(record["se"]) for record in own):
            error = discards.WITH_SE[0]
        else:
            error = code_of(keys.distribution, discards.DISTRIBUTIONS)
        unit = 1 if keys.unit == fleet.catch_unit else 2 if keys.unit == "fraction" else 3
        setups.append((outline.number(fleet.name), unit, error))
        for record in own:
            record |= {"month": 0.0, "spread": _spread(outline, record, error)}
            rows += timetable.rows(discards.KIND, record, lambda r: [r["discard"], r["spread"]])
    text.add("fleets with discards", len(setups))
    if setups:
        text.rows("fleet, unit, error type", setups)
        text.rows("year, month, fleet, discard, error", rows, 5)


def _spread(outline: Outline, record: Record, error: int) -> float:
    """The standard error or the CV, whichever this error type takes."""
    value, cv, se = record["discard"], record["cv"], record["se"]
    if error in discards.WITH_SE:
        logged = discards.DISTRIBUTIONS[error] == "lognormal"
        return se if pd.notna(se) else math.sqrt(math.log1p(cv**2)) if logged else cv * value
    if pd.notna(se) and not value:
        problem = f"SS3 needs a CV for this distribution, and the discard of {record['year']} is 0."
        outline.refuse(f"fleet.{record['fleet']}.discards", f'{problem} Use "normal".')
    return se / (value or 1) if pd.notna(se) else cv


def write_mean_sizes(text: Text, timetable: Timetable) -> None:
    outline, every = timetable.outline, observations(timetable.outline, "mean_sizes")
    text.add("mean body sizes", bool(every))
    if not every:
        return
    degrees = {fleet.mean_sizes.degrees_of_freedom for fleet in outline.fleets if fleet.mean_sizes}
    if len(degrees) > 1:
        problem = (
            "SS3 has one value of degrees_of_freedom for the mean sizes of all fleets. Give every "
            "fleet the same value."
        )
        outline.refuse("data.mean_sizes", problem)
    text.add("their degrees of freedom", degrees.pop() or _NEARLY_NORMAL)

    def values(own: Record) -> Row:
        measure = 1 + (own["measure"] == "weight")
        return [code_of(own["part"], PARTITIONS), measure, own["mean"], own["cv"]]

    rows = [row for record in every for row in timetable.rows(mean_sizes.BODY, record, values)]
    text.rows("year, month, fleet, partition, 1 length or 2 weight, mean, CV", rows, 7)
