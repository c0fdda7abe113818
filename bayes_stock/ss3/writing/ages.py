"""The data file's ageing errors, mean sizes at age, and counts of growth patterns."""

from collections import defaultdict

import numpy as np

from bayes_stock.ss3.observations import mean_sizes, pattern_counts
from bayes_stock.ss3.observations.calendar import PARTITIONS
from bayes_stock.ss3.writing.indices import observations
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.rows import Record, Row, Timetable
from bayes_stock.ss3.writing.text import Text, code_of

_EXACT = 0.001  # the SD of ages that are read without error
_SAMPLE = ("year", "season", "month", "fleet", "super_period", "part", "ageing_error", "measure")


def ageing_errors(outline: Outline) -> list[str]:
    """The names of those in use; "" stands for none."""
    used = {
        own["ageing_error"] for t in ("ages", "size_at_age") for own in observations(outline, t)
    }
    used |= set(outline.table("super_periods").get("ageing_error", ())) - {""}
    return sorted(used, key=lambda name: (len(name), name))


def from_parameters(outline: Outline, errors: list[str]) -> str:
    names = [own.name for own in outline.settings.ageing or () if own.name in errors]
    if len(names) > 1:
        problem = (
            "SS3 allows only one ageing error with parameters. Give the others in the table "
            "data.ageing_error."
        )
        outline.refuse("ageing", problem)
    return names[0] if names else ""


def write_ageing(text: Text, outline: Outline, errors: list[str]) -> None:
    ages, table = np.arange(outline.settings.model.max_age + 1), outline.table("ageing_error")
    text.add("ageing errors", len(errors))
    for name in errors:
        if name == from_parameters(outline, errors) or not name:
            rows = [ages + 0.5, np.full(len(ages), -1.0 if name else _EXACT)]
        else:
            own = table[table["name"] == name].set_index("age").reindex(ages)
            rows = [own["mean"].to_numpy(), np.maximum(own["sd"].to_numpy(), 1e-12)]
        text.rows(f"{name or 'exact ages'}: the mean and the SD at each true age", map(list, rows))


def write_size_at_age(text: Text, timetable: Timetable, errors: list[str]) -> None:
    outline = timetable.outline
    bins = list(outline.settings.model.data_age_bins or ())
    samples: dict[tuple, list[Record]] = defaultdict(list)
    for record in observations(outline, "size_at_age"):
        if outline.sexes == 2 and record["sex"] == "pooled":
            problem = (
                "in a model with two sexes, SS3 has no mean size for both sexes together. Give the "
                "mean size of each sex."
            )
            outline.refuse("data.size_at_age", problem)
        twins = samples[tuple(str(record[key]) for key in _SAMPLE)]
        cell = (int(record["sex"] == "male"), bins.index(record["age"]))
        sample = next((own for own in twins if not own["cells"][1][cell]), None)
        if sample is None:
            twins.append(sample := record | {"cells": np.zeros((2, outline.sexes, len(bins)))})
        sample["cells"][:, *cell] = record["mean"], record["sample_size"]

    def values(own: Record) -> Row:
        error = (errors.index(own["ageing_error"]) + 1) * (-1 if own["measure"] == "weight" else 1)
        sex = 3 if outline.sexes == 2 else 0
        return [sex, code_of(own["part"], PARTITIONS), error, 1, *own["cells"].flat]

    text.add("mean sizes at age", bool(samples))
    if samples:
        every = (sample for twins in samples.values() for sample in twins)
        rows = [row for own in every for row in timetable.rows(mean_sizes.AT_AGE, own, values)]
        heading = "year, month, fleet, sex, partition, ageing error, share, means, sample sizes"
        text.rows(heading, rows, 7 + 2 * outline.sexes * len(bins))


def write_pattern_counts(text: Text, timetable: Timetable) -> None:
    outline, samples = timetable.outline, dict[tuple, Record]()
    patterns = outline.settings.patterns
    for record in observations(outline, "pattern_counts"):
        key = tuple(str(record.get(key)) for key in _SAMPLE)
        sample = samples.setdefault(key, record | {"counts": [0.0] * len(patterns)})
        sample["counts"][patterns.index(record["pattern"])] = record["count"]
        if record["part"] != "retained" and outline.fleet(record["fleet"]).retention:
            problem = "SS3 counts growth patterns only among retained fish. Remove the other rows."
            outline.refuse("data.pattern_counts", problem)
    text.add("counts of growth patterns", bool(samples))
    if not samples:
        return
    sections = {
        fleet.name: fleet.pattern_counts for fleet in outline.fleets if fleet.pattern_counts
    }
    if len({(own.weight, own.added_constant) for own in sections.values()}) > 1:
        problem = (
            "SS3 has one weight and one added_constant for all fleets. Give every fleet the same "
            "values."
        )
        outline.refuse("data.pattern_counts", problem)

    def values(own: Record) -> Row:
        size = own["sample_size"] * sections[own["fleet"]].sample_size_multiplier
        return [code_of("retained", PARTITIONS), size, *own["counts"]]

    rows = [timetable.rows(pattern_counts.KIND, own, values)[0] for own in samples.values()]
    text.add("samples", len(rows))
    text.add("growth patterns", len(patterns))
    text.add("added constant", next(iter(sections.values())).added_constant)
    text.rows("year, month, fleet, partition, sample size, counts", rows)
