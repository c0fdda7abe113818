"""The defaults that concern observations."""

from collections.abc import Iterator

import pandas as pd

from bayes_stock.scenario.age.forms import with_columns
from bayes_stock.scenario.age.observed import ALL_YEAR, COMPOSITIONS, SAMPLES
from bayes_stock.scenario.age.samples import bin_edges
from bayes_stock.scenario.age.seasons import stands_for_year
from bayes_stock.scenario.age.tags import RELEASES
from bayes_stock.scenario.documents import Document, Tables

# About uniform in the share of the sample size that is kept (Thorson et al. 2017).
_LOG_THETA = {"dist": "normal", "mean": 0.0, "sd": 1.813}
_OWN_THETA = {"distribution", "log_theta"}


def sexed_observations(tables: Tables) -> Iterator[str]:
    """The places that tell the sexes apart."""
    for name in (*SAMPLES, RELEASES):
        if "sex" in tables.get(name, ()) and (tables[name]["sex"] != "pooled").any():
            yield f"data.{name}"


def fill_observations(document: Document, tables: Tables, notices: list[str]) -> None:
    """The bins of the data, and each fleet's section for each kind of data that it has."""
    model = document["model"]
    for key, name in (("data_length_bins", "lengths"), ("data_age_bins", "ages")):
        if name in tables:
            model.setdefault(key, bin_edges(tables[name]))
    if "size_at_age" in tables:
        model.setdefault("data_age_bins", list(range(model["max_age"] + 1)))
    middle = 1 + sum(model["seasons"]) / 2 if stands_for_year(model["seasons"]) else 7.0
    fleets_in = {key: set(tables[key]["fleet"].unique()) for key in tables.keys() & SAMPLES}
    columns = set(tables.get("index", ()))
    for fleet in document["fleet"]:
        name = fleet["name"]
        further = {entry["name"] for entry in fleet.get("index", {}).get("further_columns", ())}
        present = {key for key, names in fleets_in.items() if name in names}
        present |= {"index"} if columns & {name, *further} else set()
        for key in ("index", *SAMPLES):
            if key in present:
                usual = ALL_YEAR if name in tables["catch"] else middle
                month = fleet.setdefault(key, {}).get("month", usual)
                if month not in (usual, ALL_YEAR) and key != "index":
                    notices += _unused_month(tables[key], name, key)
                _fill_section(fleet, key, usual, tables)
            elif fleet.pop(key, None) is not None:
                notices.append(
                    f"fleet.{name}.{key} has no effect: that table has no data of '{name}'."
                )


def _unused_month(table: pd.DataFrame, fleet: str, key: str) -> Iterator[str]:
    rows = with_columns(table[table["fleet"] == fleet], ["season", "month"])
    if count := int((rows["season"].notna() & rows["month"].isna()).sum()):
        yield (
            f"fleet.{fleet}.{key}.month has no effect on the {count} rows of data.{key} that have "
            "a season and no month: each is a mean over its season. To use the month, leave their "
            "season blank."
        )


def _fill_section(fleet: Document, key: str, month: float | str, tables: Tables) -> None:
    section = fleet[key]
    if key == "index" or "month" in SAMPLES[key].names:
        section.setdefault("month", ALL_YEAR if "season" in section else month)
    if key == "discards":
        section.setdefault("unit", fleet["catch_unit"])
    if key not in COMPOSITIONS:
        return
    # Each of several subsets gets an entry, where reweighting can put its own multiplier.
    column, rows = COMPOSITIONS[key].subset, tables[key]
    names = with_columns(rows[rows["fleet"] == fleet["name"]], [column])[column].unique()
    given = {subset["name"] for subset in section.get("subsets", ())}
    if len(names) > 1 and all(names):
        absent = [{"name": name} for name in names if name not in given]
        section["subsets"] = [*section.get("subsets", ()), *absent]
    own = {subset["name"] for subset in section.get("subsets", ()) if subset.keys() & _OWN_THETA}
    if section.get("distribution", "").startswith("dirichlet") and not own >= set(names):
        section.setdefault("log_theta", _LOG_THETA)
    for subset in section.get("subsets", ()):
        if subset.get("distribution", "").startswith("dirichlet") and "log_theta" not in section:
            subset.setdefault("log_theta", _LOG_THETA)
