"""How observations are weighted: their distributions, variance adjustments and lambdas."""

from typing import Any

from bayes_stock.scenario.age.observed import COMPOSITIONS, SAMPLES
from bayes_stock.ss3.cursor import Cursor, Row
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.observations.calendar import lean
from bayes_stock.ss3.observations.compositions import Treatment
from bayes_stock.ss3.parameters import ParameterReader

ADJUSTMENTS = {
    1: ("index", "added_se"),
    2: ("discards", "added_se"),
    3: ("mean_sizes", "added_cv"),
    4: ("lengths", "sample_size_multiplier"),
    5: ("ages", "sample_size_multiplier"),
    6: ("size_at_age", "sample_size_multiplier"),
    7: ("size_frequencies", "sample_size_multiplier"),
}
LAMBDAS = {
    1: "index",
    2: "discards",
    3: "mean_sizes",
    4: "lengths",
    5: "ages",
    6: "size_frequencies",
    7: "size_at_age",
}
DISTRIBUTIONS = ("multinomial", "dirichlet-multinomial", "dirichlet-multinomial-saturating")


def add_samples(reader: ParameterReader, data: Data, dirichlet: list[Line]) -> None:
    """Give each fleet that has samples its settings from the data file."""
    _settle_parts(data)
    paths: dict[int, str] = {}
    for table in (name for name in COMPOSITIONS if name in data.tables):
        rows, column = data.tables[table], COMPOSITIONS[table].subset
        subsets = rows[column] if column in rows else ["whole"] * len(rows)
        by_fleet: dict[str, dict[str, Document]] = {}
        for fleet, subset in dict.fromkeys(zip(rows["fleet"], subsets, strict=True)):
            by_fleet.setdefault(fleet, {})[subset] = _keys(data, table, fleet, subset)
        for fleet in (name for name in data.fleets if name in by_fleet):
            section = data.fleets[fleet][table] = _with_subsets(by_fleet[fleet])
            places = {f"fleet.{fleet}.{table}": section}
            places |= {
                f"fleet.{fleet}.{table}.subsets.{s['name']}": s for s in section.get("subsets", ())
            }
            for path, keys in places.items():
                if number := keys.get("log_theta"):
                    shared = {"same_as": paths[number]} if number in paths else None
                    keys["log_theta"] = shared or reader.entry(dirichlet[number - 1])
                    paths.setdefault(number, f"{path}.log_theta")
    for name in data.tables["size_at_age"]["fleet"] if "size_at_age" in data.tables else ():
        data.fleets[name]["size_at_age"] = {}
    reader.unused(*(line for i, line in enumerate(dirichlet, start=1) if i not in paths))


def _settle_parts(data: Data) -> None:
    """A fleet without retention keeps its whole catch."""
    keeping = [name for name, keys in data.fleets.items() if "retention" not in keys]
    for name in SAMPLES.keys() & data.tables.keys():
        lines = {
            row.fleet: row.line
            for row in reversed(data.calendar.every_row[name])
            if row.fitted
            and row.fleet in keeping
            and (row.part == "discarded" or name == "discards")
        }
        for fleet, line in lines.items():
            problem = (
                f"these data are of discards, but {fleet} has no retention curve. Add one in the "
                "control file."
            )
            data.calendar.file.fault(problem, line)
        if "part" in (table := data.tables[name]):
            part = table["part"].mask(table["fleet"].isin(keeping), "whole")
            data.tables[name] = lean(table.assign(part=part))


def _keys(data: Data, table: str, fleet: str, subset: str) -> Document:
    """`log_theta` is still the number of its parameter."""
    given: Treatment
    if table == "size_frequencies":
        given = next(m.treatment for m in data.size_methods if m.keys["name"] == subset)
        return _distribution(given)
    kind = data.lengths if table == "lengths" else data.ages
    given, whole = kind.treatments[fleet, subset], kind.treatments[fleet, "whole"]
    by_sex = data.layout.sexes == 2 and given.sexes_pooled < len(kind.bins)
    keys = _distribution(given) | {
        "pooled_last_bins": given.last_pooled,
        "sexes_pooled_bins": given.sexes_pooled * by_sex,
    }
    if given.tail >= 0:
        keys["tail_proportion"] = given.tail
    # SS3 takes the floor from the whole catch's line, and leaves it off Dirichlet lengths.
    if table == "ages" or not whole.distribution:
        keys["min_sample_size"] = whole.min_sample_size
    return keys


def _distribution(given: Treatment) -> Document:
    keys: Document = {
        "distribution": DISTRIBUTIONS[given.distribution],
        "added_constant": given.constant,
    }
    return keys | ({"log_theta": given.parameter} if given.distribution and given.parameter else {})


def _with_subsets(by_subset: dict[str, Document]) -> Document:
    """The keys that all subsets agree on, and an entry for each of several with its others."""
    first, *others = by_subset.values()
    if not others:
        return first
    common = {
        key: value for key, value in first.items() if all(o.get(key) == value for o in others)
    }
    if "distribution" not in common:
        common.pop("log_theta", None)
    subsets = [
        {"name": name} | {key: value for key, value in keys.items() if key not in common}
        for name, keys in by_subset.items()
    ]
    return common | {"subsets": subsets}


def _section(file: Cursor, data: Data, row: Row, table: str) -> dict[str, Any]:
    """The keys that a line concerns, or spare ones if its fleet has no such data."""
    fleet = data.fleets[data.layout.fleet(file, row.values[1], row.line).name]
    return fleet.get("normal_index" if table == "index" and "normal_index" in fleet else table, {})


def adjust_variance(file: Cursor, data: Data, row: Row) -> None:
    """Apply one line of variance adjustment."""
    factor = file.whole(row.values[0], "the kind of variance adjustment", 1, 7, row.line)
    table, key = ADJUSTMENTS[factor]
    _section(file, data, row, table)[key] = row.values[2]


def set_lambda(file: Cursor, data: Data, row: Row) -> None:
    """Apply one line of lambda, whose component is in `LAMBDAS`."""
    table = LAMBDAS[int(row.values[0])]
    keys = _section(file, data, row, table)
    if table == "size_frequencies" and keys:
        name, rows = f"method {int(row.values[4])}", data.tables[table]
        fleet = data.layout.fleet(file, row.values[1], row.line).name
        if not ((rows["fleet"] == fleet) & (rows["size_bins"] == name)).any():
            file.notice(
                f"{fleet} has no size frequencies of {name}, so this lambda has no effect.",
                row.line,
            )
            return
        keys = next((own for own in keys.get("subsets", ()) if own["name"] == name), keys)
    keys["weight"] = row.values[3]
