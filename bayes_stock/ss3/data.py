"""The data file."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayes_stock.ss3.compositions import (
    AgeingError,
    Bins,
    Compositions,
    read_ages,
    read_lengths,
    read_population_bins,
    read_size_at_age,
)
from bayes_stock.ss3.cursor import Cursor, Row
from bayes_stock.ss3.layout import BYCATCH, FISHERY, Calendar, Layout, Observation, read_layout

_INITIAL_YEAR = -999
_DEFAULT_CATCH_SE = 0.01
_INDEX_UNITS = {0: "numbers", 1: "weight", 30: "spawning-output", 33: "recruits", 34: "depletion"}
_OTHER_INDEX_UNITS = {
    2: "fishing effort or F",
    31: "recruitment deviations",
    32: "spawning output times the recruitment deviation",
    35: "a parameter's deviations",
    36: "recruitment deviations",
}


@dataclass(frozen=True)
class Data:
    layout: Layout
    tables: dict[str, pd.DataFrame]
    fleets: dict[str, dict[str, Any]]  # each fleet's keys of the scenario, as far as known
    initial_catches: tuple[str, ...]  # a fleet's name for each line of initial F
    with_catchability: frozenset[str]  # fleets with index rows, fitted or not
    special_indices: frozenset[str]  # fleets whose unit of index is neither weight nor numbers
    population_bins: Bins
    lengths: Compositions
    ages: Compositions
    ageing_errors: tuple[AgeingError, ...]
    size_frequency_parameters: int
    tag_groups: int


def read_data(file: Cursor) -> Data:
    layout = read_layout(file)
    calendar = Calendar(file, layout)
    fleets: dict[str, dict[str, Any]] = {f.name: {"name": f.name} for f in layout.fleets}
    tables, initial_catches = _read_catch(file, layout, fleets)
    # SS3 takes these lines in order, whatever fleet number they carry.
    units = {fleet.name: file.row(4, "a fleet's index unit and error") for fleet in layout.fleets}
    index_tables, with_catchability = _read_indices(file, units, calendar, fleets)
    _skip_discards_and_body_size(file)
    population = read_population_bins(file)
    lengths = read_lengths(file, layout, calendar)
    population = population or lengths.bins
    if not population:
        raise file.error("the population is to use the length bins of the data, which has none.")
    ages, errors = read_ages(file, layout, calendar, population, lengths.bins)
    sizes = read_size_at_age(file, layout, calendar, ages.bins, errors)
    if file.integer("the number of environmental variables") > 0:
        file.rows(3, "an environmental value")  # only a link, which we refuse, would use them
    size_frequency_parameters = _skip_size_frequencies(file, layout)
    tag_groups = _skip_tags_and_morphs(file)
    file.number("the switch for selectivity priors")
    file.finish()
    samples = {"lengths": lengths.table, "ages": ages.table, "size_at_age": sizes}
    return Data(
        layout=layout,
        tables=tables | index_tables | {k: v for k, v in samples.items() if v is not None},
        fleets=fleets,
        initial_catches=initial_catches,
        with_catchability=with_catchability,
        special_indices=frozenset(name for name, row in units.items() if row.values[1] >= 30),
        population_bins=population,
        lengths=lengths,
        ages=ages,
        ageing_errors=errors,
        size_frequency_parameters=size_frequency_parameters,
        tag_groups=tag_groups,
    )


def _commonest(values: list[float]) -> float:
    return Counter(values).most_common(1)[0][0]


def _read_catch(
    file: Cursor, layout: Layout, fleets: dict[str, dict[str, Any]]
) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
    catch: dict[tuple[int, str], float] = defaultdict(float)
    errors: dict[tuple[int, str], float] = {}
    initial_seasons, unused = set(), []
    for row in file.rows(5, "a catch"):
        year, season, number, amount, se = row.values
        fleet = layout.fleet(file, number, row.line)
        in_model = year == _INITIAL_YEAR or layout.first_year <= year <= layout.last_year
        key = int(year), fleet.name
        if amount == 0:
            continue
        if not in_model or fleet.kind > BYCATCH:
            unused.append(row.line)
            continue
        if amount < 0 or (season > 0 and se <= 0):
            file.fault("a catch and its standard error must be positive.", row.line)
        if key in catch and layout.seasons == 1:
            file.notice(f"this catch is added to an earlier one of {fleet.name}.", row.line)
        catch[key] += amount
        errors[key] = se if season > 0 else errors.get(key, _DEFAULT_CATCH_SE)
        if year == _INITIAL_YEAR:
            seasons = [min(season, layout.seasons)] if season > 0 else range(1, layout.seasons + 1)
            initial_seasons |= {(s, number, fleet.name) for s in seasons}
    if unused:
        file.notice(
            f"{len(unused)} catch(es), the first here, belong to a survey or lie outside the "
            "model's years. SS3 does not use them, and they are left out.",
            unused[0],
        )
    years = pd.RangeIndex(layout.first_year, layout.last_year + 1, name="year")
    columns, unusual = {}, []
    for fleet in layout.fleets:
        if fleet.kind != FISHERY:
            continue
        name, keys = fleet.name, fleets[fleet.name]
        columns[name] = [catch.get((year, name), 0.0) for year in years]
        by_year = {year: errors[year, name] for year in years if (year, name) in errors}
        usual = _commonest(list(by_year.values()) or [_DEFAULT_CATCH_SE])
        unusual += [(year, name, se) for year, se in by_year.items() if se != usual]
        keys["catch_unit"] = "weight" if fleet.catch_unit == 1 else "numbers"
        keys["catch_log_sd"] = usual
        if (_INITIAL_YEAR, name) in catch:
            keys["initial_catch"] = catch[_INITIAL_YEAR, name]
            keys["initial_catch_log_sd"] = errors[_INITIAL_YEAR, name]
    tables = {"catch": pd.DataFrame(columns, index=years)}
    if unusual:
        tables["catch_se"] = pd.DataFrame(unusual, columns=["year", "fleet", "se"])
    return tables, tuple(name for _, _, name in sorted(initial_seasons))


def _read_indices(
    file: Cursor, units: dict[str, Row], calendar: Calendar, fleets: dict[str, dict[str, Any]]
) -> tuple[dict[str, pd.DataFrame], frozenset[str]]:
    layout = calendar.layout
    rows = file.rows(5, "an index observation")
    with_catchability = frozenset(
        layout.fleet(file, abs(row.values[2]), row.line).name
        for row in rows
        if row.values[0] >= layout.first_year
    )
    by_fleet: dict[str, list[Observation]] = defaultdict(list)
    for observation in calendar.fitted(rows, "indices"):
        by_fleet[observation.fleet].append(observation)
    values, errors, unusual = {}, {}, []
    for name, unit_row in units.items():
        if name not in by_fleet:
            continue
        observations = by_fleet[name]
        keys = _index_keys(file, name, unit_row.values, unit_row.line)
        _check_index(file, layout, observations, lognormal=unit_row.values[2] >= 0)
        usual = _commonest([o.month for o in observations])
        fleets[name]["index"] = keys | {"month": usual or "all-year"}
        values[name] = {o.year: o.values[0] for o in observations}
        errors[name] = {o.year: o.values[1] for o in observations}
        unusual += [(o.year, name, o.month) for o in observations if o.month != usual]
    tables = {
        key: pd.DataFrame(columns).sort_index().rename_axis("year")
        for key, columns in (("index", values), ("index_se", errors))
        if columns
    }
    if unusual:
        tables["index_months"] = pd.DataFrame(unusual, columns=["year", "fleet", "month"])
    return tables, with_catchability


def _index_keys(file: Cursor, name: str, values: tuple[float, ...], line: int) -> dict[str, Any]:
    unit, error = int(values[1]), int(values[2])
    if unit not in _INDEX_UNITS:
        kind = _OTHER_INDEX_UNITS.get(unit, "an unknown kind")
        file.refuse(f"an index of {kind} (unit {unit}, {name})", line)
    if error < 0:
        file.refuse(f"normal errors of an index (error type {error}, {name})", line)
    keys: dict[str, Any] = {"unit": _INDEX_UNITS.get(unit)}
    if error == 1:
        keys["distribution"] = "lognormal-mean"
        file.notice(
            f"error type 1 of {name} is read as recent SS3 releases read it, as a bias-corrected "
            "lognormal. Older ones took it for Student's t with 1 degree of freedom.",
            line,
        )
    elif error > 1:
        keys |= {"distribution": "student-t", "degrees_of_freedom": error}
    return keys


def _check_index(
    file: Cursor, layout: Layout, observations: list[Observation], lognormal: bool
) -> None:
    seen, repeated = set(), []
    for observation in observations:
        value, se = observation.values
        if (lognormal and value <= 0) or se < 0:
            file.fault("an index must be positive, and its error not negative.", observation.line)
        if observation.year in seen:
            repeated.append(observation)
        seen.add(observation.year)
    if repeated and layout.seasons == 1:
        file.refuse(
            f"several observations of one index in a year ({repeated[0].fleet})",
            repeated[0].line,
            "Give each month a survey of its own.",
        )


def _skip_discards_and_body_size(file: Cursor) -> None:
    if count := file.count("the number of fleets with discards"):
        file.refuse("discards")
        file.numbers(3 * count, "the units of discards")
        file.rows(5, "a discard observation")
    if file.integer("the switch for mean body size") > 0:
        line = file.line
        file.number("the degrees of freedom of mean body size")
        rows = file.rows(7, "a mean body size")
        if any(row.values[0] > 0 and row.values[2] > 0 for row in rows):
            file.refuse("mean body weight or length observations", line)


def _skip_size_frequencies(file: Cursor, layout: Layout) -> int:
    """Returns the highest number that they give to a Dirichlet-multinomial parameter."""
    first = file.integer("the number of size-frequency methods", -1, 1000)
    methods = file.count("the number of size-frequency methods") if first < 0 else first
    if not methods:
        return 0
    file.refuse("generalised size frequencies")
    what = "the size-frequency settings"
    bins = [file.count(what) for _ in range(methods)]
    file.numbers(3 * methods, what)
    samples = [file.count(what) for _ in range(methods)]
    parameters = [file.count(what) for _ in range(2 * methods if first < 0 else 0)][methods:]
    file.numbers(sum(bins), "the size-frequency bins")
    for count, width in zip(samples, bins, strict=True):
        file.numbers(count * (7 + layout.sexes * width), "the size frequencies")
    return max(parameters, default=0)


def _skip_tags_and_morphs(file: Cursor) -> int:
    """Returns the number of tag groups."""
    groups = 0
    if form := file.integer("the switch for tags", 0, 2):
        file.refuse("tag releases and recaptures")
        groups, recaptures = file.count("the tag groups"), file.count("the recaptures")
        file.numbers(1 + form + 8 * groups + 5 * recaptures, "the tag data")
    if file.integer("the switch for morph compositions"):
        file.refuse("morph compositions")
        samples, morphs = file.count("the morph samples"), file.count("the morphs")
        file.numbers(1 + samples * (5 + morphs), "the morph compositions")
    return groups
