"""What can be wrong with the areas, movement, growth patterns, platoons and sex change."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from bayes_stock.scenario.age.fleets import Fleet
from bayes_stock.scenario.age.forms import row_faults, with_columns
from bayes_stock.scenario.age.observed import SAMPLES, SELECTED_UNITS
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.age.structure import BIOLOGY, covered
from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.schema import Section, suggestion

_SAMPLE = ["year", "season", "fleet", "month", "part"]


def unknown(name: str | None, known: Sequence[str], table: str) -> str:
    """What is wrong with the name of an area or a pattern, if anything."""
    if not name or name in known:
        return ""
    hint = suggestion(name, known) if any(known) else "add one, or remove the name"
    return f"no [[{table}]] is named '{name}'; {hint}"


def structure_name_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    """Faults in the structure as given, which the defaults and the other checks depend on."""
    for table in ("area", "growth_pattern", "movement"):
        names = Counter(entry.name for entry in getattr(settings, table) or ())
        for name in (name for name, count in names.items() if count > 1):
            yield f"{table}: two are named '{name}'; remove one, or give each its own name"
    entries: dict[str, Section] = {f"fleet.{fleet.name}": fleet for fleet in settings.fleet}
    entries |= {f"model.settlements.{i}": s for i, s in enumerate(settings.model.settlements)}
    entries |= {f"movement.{move.name}": move for move in settings.movement or ()}
    for (place, entry), key in product(
        entries.items(), ("area", "origin", "destination", "pattern")
    ):
        known = (
            (settings.patterns, "growth_pattern") if key == "pattern" else (settings.areas, "area")
        )
        if problem := unknown(getattr(entry, key, None), *known):
            yield f"{place}.{key}: {problem}"
    for fleet in settings.fleet if len(settings.areas) > 1 else ():
        if fleet.area is None and _meets_fish(fleet, tables):
            yield f"fleet.{fleet.name}.area: this key is needed; {suggestion('', settings.areas)}"
    for pattern in (settings.growth_pattern or ())[:1]:
        for key in (key for key in (*BIOLOGY, "fraction_female") if getattr(pattern, key)):
            place = "model.fraction_female" if key == "fraction_female" else f"[{key}]"
            yield (
                f"growth_pattern.{pattern.name}.{key}: the first pattern has the scenario's own "
                f"biology; move this to {place}"
            )


def _meets_fish(fleet: Fleet, tables: Tables) -> bool:
    index = fleet.index or fleet.normal_index
    sampled = any(
        (tables[name]["fleet"] == fleet.name).any()
        for name in tables.keys() & SAMPLES.keys() - {"normal_index"}
    )
    return sampled or fleet.name in tables["catch"] or not index or index.unit in SELECTED_UNITS


def structure_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    """Faults in the structure with its defaults."""
    yield from _settlement_faults(settings)
    yield from _movement_faults(settings)
    yield from _pattern_faults(settings)
    yield from _count_faults(settings, tables)
    model, change = settings.model, settings.sex_change
    if change and (change.season or 0) > len(model.seasons):
        yield f"sex_change.season: choose from 1 to {len(model.seasons)}"
    if change and change.first_age > model.max_age:
        yield f"sex_change.first_age: is too old for model.max_age = {model.max_age}; lower it"
    if settings.platoons and "weight_at_age" in tables:
        yield "platoons: they differ in growth, which data.weight_at_age replaces; remove one"
    lognormal = settings.growth.spread.startswith("log")
    if settings.platoons and lognormal and model.conventions != "stock-synthesis":
        yield "platoons: they need lengths at age that are normal; choose another growth.spread"


def _settlement_faults(settings: AgeSettings) -> Iterator[str]:
    settlements = settings.model.settlements
    seen: set[tuple[Any, int, int]] = set()
    for number, entry in enumerate(settlements):
        places = covered(entry.area, settings.areas), covered(entry.pattern, settings.patterns)
        own = set(product([(entry.month, entry.age)], *places))
        if own & seen:
            where = " in the same area and pattern" * bool(settings.area or settings.growth_pattern)
            yield f"model.settlements.{number}: two have the same month and age{where}; keep one"
        seen |= own
    for number, name in enumerate(settings.patterns) if settlements else ():
        if all(pattern != number for *_, pattern in seen):
            yield f"growth_pattern.{name}: none of model.settlements is of this pattern; add one"


def _movement_faults(settings: AgeSettings) -> Iterator[str]:
    model = settings.model
    seen: dict[tuple[Any, ...], str] = {}
    for move in settings.movement or ():
        place = f"movement.{move.name}"
        if (move.season or 0) > len(model.seasons):
            yield f"{place}.season: choose from 1 to {len(model.seasons)}"
        if move.first_age > model.max_age:
            yield f"{place}.first_age: is too old for model.max_age = {model.max_age}; lower it"
        seasons = [move.season] if move.season else range(1, len(model.seasons) + 1)
        cases = product(seasons, covered(move.pattern, settings.patterns))
        others = {seen.setdefault((move.origin, move.destination, *c), move.name) for c in cases}
        for other in sorted(others - {move.name}):
            yield f"{place}: '{other}' moves the same fish the same way; keep one"


def _pattern_faults(settings: AgeSettings) -> Iterator[str]:
    for pattern in (settings.growth_pattern or ())[1:]:
        place = f"growth_pattern.{pattern.name}"
        if pattern.fraction_female is not None and settings.model.fraction_female is None:
            yield f"{place}.fraction_female: with one sex it needs female_spawners_only = true"
        for table in BIOLOGY:
            own, first = getattr(pattern, table), getattr(settings, table)
            yield from _sex_faults(own, first, f"{place}.{table}", table)
            own, first = getattr(own, "male", None), getattr(first, "male", None)
            yield from _sex_faults(own, first, f"{place}.{table}.male", table)


def _sex_faults(
    own: Section | None, first: Section | None, place: str, table: str
) -> Iterator[str]:
    for key, value in own or ():
        like = getattr(first, key, None)
        if key == "t0" and value is not None:
            yield f"{place}.t0: a growth pattern takes length_young in its place"
        elif value is not None and like is None:
            yield f"{place}.{key}: is not a key of the form that [{table}] has; remove it"
        elif isinstance(value, tuple) and len(value) != len(like or ()):
            yield f"{place}.{key}: has {len(value)} values; give {len(like or ())}, as in [{table}]"
        elif key == "at_age" and value and value[-1] == 0:
            yield f"{place}.at_age: the last must be above 0, or the oldest never die"
        elif table == "maturity" and key == "values" and value and max(value) > 1.001:
            yield f"{place}.values: these are shares, so none can be above 1"


def _count_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    if (table := tables.get(name := "pattern_counts")) is None:
        return
    for pattern in table["pattern"].unique()[:300]:
        if problem := unknown(pattern, settings.patterns, "growth_pattern"):
            yield from row_faults(table, name, table["pattern"] == pattern, problem)
    sample = with_columns(table, _SAMPLE).groupby(_SAMPLE, dropna=False).ngroup()
    problems = {
        "the rows of one sample differ in sample_size; give each that of the whole sample": (
            table["sample_size"].groupby(sample).transform("nunique") > 1
        ),
        "this sample has no fish; remove it": table["count"].groupby(sample).transform("sum") == 0,
    }
    for problem, bad in problems.items():
        yield from row_faults(table, name, bad, problem)


def structure_notices(settings: AgeSettings) -> Iterator[str]:
    """What is allowed, but is more often a slip than a choice."""
    settlements, areas = settings.model.settlements, settings.areas
    for key, kind in (("area", "areas"), ("growth_pattern", "growth patterns")):
        entries = getattr(settings, key) or ()
        named = any(getattr(entry, key.removeprefix("growth_")) for entry in settlements)
        if len(entries) > 1 and not named and all(e.log_share is None for e in entries):
            yield f"No log_share is given for the {kind}, so each gets the same number of recruits."
    reached = {areas[i] for entry in settlements for i in covered(entry.area, areas)} or set(areas)
    for _ in areas:
        reached |= {m.destination for m in settings.movement or () if m.origin in reached}
    for name in (name for name in areas if name not in reached):
        yield f"No recruits settle in the area '{name}', and no fish move there, so it is empty."
