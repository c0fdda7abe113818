"""The faults and notices that concern observations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayes_stock.scenario.age.forms import PARTS, row_faults, with_columns
from bayes_stock.scenario.age.observed import COMPOSITIONS, SAMPLES, Index
from bayes_stock.scenario.age.parameters import ANALYTIC, parameter_slots
from bayes_stock.scenario.age.samples import (
    bin_edges,
    columns_of,
    composition_series,
    full_rows,
    index_series,
    month_or_zero,
)
from bayes_stock.scenario.age.seasons import season_of, time_of_month
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.schema import suggestion
from bayes_stock.scenario.variation import base_of
from bayes_stock.tables.wording import listed, spans


def observation_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    """Faults in the observations, or between them and the settings with their defaults."""
    yield from _record_faults(tables)
    yield from _timing_faults(settings, tables)
    yield from _part_faults(settings, tables)
    yield from _index_faults(settings, tables)
    yield from _discard_faults(settings, tables)
    yield from _bin_faults(settings, tables)
    yield from _size_bin_faults(settings, tables)
    yield from _subset_faults(settings, tables)
    yield from _ageing_faults(settings, tables)


def _record_faults(tables: Tables) -> Iterator[str]:
    years = tables["catch"].index
    for name in (*SAMPLES, "index_months", "super_periods"):
        if name in tables and (outside := set(tables[name]["year"]) - set(years)):
            bad = tables[name]["year"].isin(outside)
            yield row_faults(
                tables[name],
                name,
                bad & (bad.cumsum() == 1),
                f"data.{name} has rows of {spans(outside)}, outside the catch years "
                f"{years[0]}-{years[-1]}; extend the catch, or remove those rows",
            )[0]
    for fleet in tables["index_months"]["fleet"].unique() if "index_months" in tables else ():
        if fleet not in tables.get("index", ()):
            yield f"data.index_months: '{fleet}' has no column in data.index; remove its rows"


def _timing_problem(seasons: tuple[float, ...], month: float, season: float) -> str:
    """What is wrong with a time. A month of 0 or NaN, and a season of NaN, are not given."""
    if season > len(seasons):
        return f"there is no season {season:g}, as model.seasons has {len(seasons)}; correct one"
    if not month > 0:
        return ""
    if time_of_month(seasons, month) >= 1:
        return (
            f"the model's year has {sum(seasons):g} months; give a month under {sum(seasons) + 1:g}"
        )
    if season >= 1 and season_of(seasons, month)[0] + 1 != season:
        return f"month {month:g} is not in season {season:g}; leave one of them blank"
    return ""


def _timing_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    seasons = settings.model.seasons
    periods = list(tables["super_periods"]["name"].unique()) if "super_periods" in tables else []
    for name in (*SAMPLES, "index_months", "super_periods"):
        if (table := tables.get(name)) is None:
            continue
        rows = with_columns(table, ["month", "season", "super_period"]).fillna(0.0)
        for month, season in rows[["month", "season"]].drop_duplicates().to_numpy()[:1000]:
            if problem := _timing_problem(seasons, month, season):
                bad = (rows["month"] == month) & (rows["season"] == season)
                yield from row_faults(table, name, bad, problem)
        for period in sorted(set(rows["super_period"]) - {"", *periods})[:10]:
            problem = f"data.super_periods has no '{period}'; {suggestion(period, periods)}"
            yield from row_faults(table, name, rows["super_period"] == period, problem)
    sections = {".".join(series.path): series.keys for series in index_series(settings).values()}
    sections |= {
        f"fleet.{f.name}.{key}": getattr(f, key) for f in settings.fleet for key in SAMPLES
    }
    for path, keys in sections.items():
        month, season = month_or_zero(getattr(keys, "month", None)), getattr(keys, "season", None)
        if problem := _timing_problem(seasons, month, season or 0):
            yield f"{path}: {problem}"


def _part_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    keeping = [fleet.name for fleet in settings.fleet if not fleet.discards_fish]
    for name in SAMPLES:
        table = tables.get(name)
        if table is not None and (name == "discards" or "part" in table):
            discarded = name == "discards" or table["part"] == "discarded"
            problem = "this fleet discards no fish; give it a retention, or remove the row"
            yield from row_faults(table, name, table["fleet"].isin(keeping) & discarded, problem)


def _index_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    years, taken = tables["catch"].index, [fleet.name for fleet in settings.fleet]
    for fleet in settings.fleet:
        for column in (fleet.index and fleet.index.further_columns) or ():
            place = f"fleet.{fleet.name}.index.further_columns"
            if column.name in taken:
                yield f"{place}: a fleet or another column is named '{column.name}'; rename it"
            taken.append(column.name)
        if fleet.index and fleet.normal_index:
            yield f"fleet.{fleet.name}: is in both data.index and data.normal_index; keep one"
        for key in ("index", "normal_index"):
            if (keys := getattr(fleet, key)) is None:
                continue
            place = f"fleet.{fleet.name}.{key}"
            if keys.unit == "effort" and fleet.name not in tables["catch"]:
                yield f"{place}.unit: effort needs a column in the catch table; add one"
            if keys.q_year is not None and keys.q_year not in years:
                yield f"{place}.q_year: choose from the catch years, {years[0]} to {years[-1]}"
            if keys.unit == "parameter-deviation":
                slots = parameter_slots(settings).items()
                known = [path for path, slot in slots if slot.varying and slot.varying.deviations]
                if keys.parameter not in known:
                    hint = suggestion(keys.parameter, known) if known else "give it deviations"
                    yield f"{place}.parameter: '{keys.parameter}' has no yearly deviations; {hint}"


def _discard_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    if (table := tables.get("discards")) is None:
        return
    rows, catch = full_rows(settings, tables, "discards"), tables["catch"]
    sections = {fleet.name: fleet.discards for fleet in settings.fleet if fleet.discards}
    unit, distribution = (
        rows["fleet"].map({name: getattr(keys, key) for name, keys in sections.items()})
        for key in ("unit", "distribution")
    )
    logged, share = distribution == "lognormal", unit == "fraction"
    problems = {
        "give one of cv and se": rows["cv"].isna() == rows["se"].isna(),
        "this fleet has no column in the catch table; add one": ~rows["fleet"].isin(catch),
        "a fraction cannot be above 1; correct it, or the fleet's discards.unit": (
            share & (rows["discard"] > 1)
        ),
        "with lognormal errors a discard must be above 0; remove the row": (
            logged & (rows["discard"] == 0)
        ),
    }
    for problem, bad in problems.items():
        yield from row_faults(table, "discards", bad, problem)


def _bin_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    model, population = settings.model, settings.model.length_bins
    for name, key in (("lengths", "data_length_bins"), ("ages", "data_age_bins")):
        if name not in tables:
            continue
        edges, stated = bin_edges(tables[name]), getattr(model, key)
        if len(edges) != len(stated) or not np.allclose(edges, stated):
            odd = listed([f"{edge:g}" for edge in sorted(set(edges) ^ set(stated))], 8)
            yield f"model.{key}: does not match the columns of data.{name} in {odd}; remove the key"
    if "lengths" in tables:
        edges = bin_edges(tables["lengths"])
        too_small = edges[1] <= population[0] and settings.binning != "stock-synthesis"
        if too_small or edges[-1] > population[-1]:
            yield (
                f"data.lengths: its bins, {edges[0]:g} to {edges[-1]:g}, reach beyond "
                f"model.length_bins, {population[0]:g} to {population[-1]:g}; widen those, and "
                "check that both are in cm"
            )
    for name in (name for name in ("ages", "super_periods") if name in tables):
        ranges = tables[name].reindex(columns=["min_length", "max_length"])
        for key, values in ranges.items():
            if odd := listed([f"{v:g}" for v in sorted(set(values.dropna()) - set(population))], 8):
                yield f"data.{name}: {key} must be a lower edge of model.length_bins, unlike {odd}"
        if (ranges["min_length"] > ranges["max_length"]).any():
            yield f"data.{name}: a min_length is above its max_length; swap them"
    if "size_at_age" in tables:
        ages = sorted(set(tables["size_at_age"]["age"]) - set(model.data_age_bins or ()))
        if odd := listed([f"{age:g}" for age in ages], 8):
            yield f"data.size_at_age: its ages must be among model.data_age_bins, unlike {odd}"


def _size_bin_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    name = "size_frequencies"
    if (table := tables.get(name)) is None:
        return
    sets, used = (
        {bins.name: bins for bins in settings.size_bins or ()},
        full_rows(settings, tables, name)["size_bins"],
    )
    if not sets:
        yield f"size_bins: data.{name} needs this key; add a [[size_bins]] with a name and measure"
        return
    counts = table.iloc[:, -len(bin_edges(table)) :].to_numpy()
    for label in used.unique()[:300]:
        if label not in sets:
            problem = f"no [[size_bins]] is named '{label}'; {suggestion(label, sets)}"
            yield from row_faults(table, name, used == label, problem)
            continue
        bins, columns = sets[label], columns_of(sets[label], table)
        stray = np.delete(counts, columns[columns >= 0], axis=1).any(axis=1)
        problem = f"has fish in a column that is no edge of '{label}'; move them, or add the edge"
        yield from row_faults(table, name, (used == label) & stray, problem)
        if (columns < 0).any():
            absent = listed([f"{edge:g}" for edge in np.array(bins.edges)[columns < 0]], 8)
            yield f"size_bins.{label}.edges: data.{name} has no column for {absent}; add it"
        largest, last = (bins.edges or bin_edges(table))[-1], settings.model.length_bins[-1]
        if bins.measure == "length" and largest > last:
            yield (
                f"size_bins.{label}: its last bin, {largest:g}, is beyond the last of "
                f"model.length_bins, {last:g}; widen those, and check that both are in cm"
            )


def _subset_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    sets = {bins.name: bins for bins in settings.size_bins or ()}
    for name in (name for name in COMPOSITIONS if name in tables):
        known = list(PARTS if COMPOSITIONS[name].subset == "part" else sets)
        subsets = full_rows(settings, tables, name)[COMPOSITIONS[name].subset].to_numpy()
        for fleet in settings.fleet:
            for subset in getattr(getattr(fleet, name), "subsets", None) or ():
                if subset.name not in known and subset.name not in subsets:
                    hint = suggestion(subset.name, known)
                    place = f"fleet.{fleet.name}.{name}.subsets"
                    yield f"{place}: there is no subset '{subset.name}'; {hint}"
        found, labels = composition_series(settings, tables, name)
        for label, series in found.items():
            own = sets.get(subsets[labels == label][0]) if name == "size_frequencies" else None
            count = len((own and own.edges) or bin_edges(tables[name]))
            for setting in ("pooled_last_bins", "sexes_pooled_bins"):
                if getattr(series.keys, setting) >= count:
                    yield f"{'.'.join(series.path)}.{setting}: must be under {count}"


def _ageing_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    oldest, defined = settings.model.max_age, tables.get("ageing_error")
    known = [] if defined is None else list(defined["name"].unique())
    for ageing in settings.ageing or ():
        if ageing.name in known:
            yield f"ageing.{ageing.name}: data.ageing_error has that name too; rename one"
        young = base_of(ageing.young_age)
        if ((young if isinstance(young, float) else getattr(young, "start", 0)) or 0) >= oldest:
            yield f"ageing.{ageing.name}.young_age: must be under model.max_age = {oldest}"
        for key in ("bias_bend", "sd_bend"):
            if getattr(ageing, key) == 0:
                yield (
                    f"ageing.{ageing.name}.{key}: cannot be 0; to get a straight line, remove "
                    "this key"
                )
        known.append(ageing.name)
    for name, rows in () if defined is None else defined.groupby("name"):
        if absent := set(range(oldest + 1)) - set(rows["age"]):
            yield f"data.ageing_error: '{name}' has no row for age {spans(absent)}; add every age"
    for key in ("ages", "size_at_age", "super_periods"):
        for name in (
            tables[key]["ageing_error"].unique() if "ageing_error" in tables.get(key, ()) else ()
        ):
            if name and name not in known:
                yield f"data.{key}: no ageing_error is named '{name}'; {suggestion(name, known)}"
    if (table := tables.get("ages")) is not None:
        too_old = np.greater(bin_edges(table), oldest)
        exact = table[table["ageing_error"] == ""] if "ageing_error" in table else table
        if exact.iloc[:, -len(too_old) :].to_numpy()[:, too_old].any():
            yield (
                f"data.ages: has fish older than model.max_age = {oldest}, the plus group; raise "
                "that, or add those columns together"
            )


def observation_notices(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    """What is allowed, but is more often a slip than a choice."""
    if "index" in tables:
        yield from _index_notices(settings, tables["index"], tables.get("index_se"))


def _index_notices(
    settings: AgeSettings, index: pd.DataFrame, index_se: pd.DataFrame | None
) -> Iterator[str]:
    years, given = index.index.to_numpy(), index_series(settings)
    errors = np.full(index.shape, np.nan) if index_se is None else index_se.reindex_like(index)
    columns = zip(index, index.notna().to_numpy().T, np.asarray(errors).T, strict=True)
    for name, observed, se in columns:
        keys = given[name].keys
        blank, exact = years[observed & np.isnan(se)], years[observed & (se + keys.added_se <= 0)]
        if len(blank) and (index_se is not None or keys.se == Index().se):
            yield f"'{name}' has no standard error in {spans(blank)}; {keys.se} is used."
        if len(exact):
            yield f"'{name}' has an error of 0 or less in {spans(exact)}; 0.001 is used."
        if observed.sum() == 1 and keys.log_q == ANALYTIC and not keys.further_columns:
            yield f"'{name}' has one observation and its own q, so it says nothing of the trend."
