"""The data file's length and age compositions, and its ageing errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

import pandas as pd

from bayes_stock.scenario.age.limits import MAX_BINS
from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.layout import Layout
from bayes_stock.ss3.observations.calendar import PARTITIONS, Calendar, Kind, Observation, table_of

Bins = tuple[float, ...]

LENGTHS = Kind("lengths", "length compositions", share=2, part=1)
AGES = Kind("ages", "age compositions", share=5, part=1)


@dataclass(frozen=True)
class Treatment:
    """One line of composition settings."""

    tail: float
    constant: float
    sexes_pooled: int
    last_pooled: int
    distribution: int
    parameter: int
    min_sample_size: float
    line: int


@dataclass(frozen=True)
class Compositions:
    bins: Bins = ()
    treatments: dict[tuple[str, str], Treatment] = field(default_factory=dict)  # by fleet and part
    table: pd.DataFrame | None = None


@dataclass(frozen=True)
class AgeingError:
    mean: tuple[float, ...]
    sd: tuple[float, ...]

    @property
    def from_parameters(self) -> bool:
        return self.sd[0] < 0


def read_bins(file: Cursor, count: int, what: str) -> Bins:
    bins = file.numbers(count, what)
    if bins and (bins[0] < 0 or any(high <= low for low, high in pairwise(bins))):
        raise file.error(
            f"{what} must be {count} numbers in rising order, and none may be negative."
        )
    return bins


def read_population_bins(file: Cursor) -> Bins:
    """The population's length bins, or none if they are to be the data's.

    SS3 reaches each edge by adding a width to the one before, with the rounding that this brings.
    """
    method = file.integer("the method for length bins", 1, 3)
    if method == 1:
        return ()
    if method == 3:
        count = file.integer("the number of population length bins", 2, MAX_BINS)
        return read_bins(file, count, "the population length bins")
    width, first, last = file.numbers(3, "the width, first and last of the length bins")
    if width <= 0 or first < 0 or not 1 <= (last - first) / width < MAX_BINS:
        raise file.error(
            f"the bin width and the first and last lengths must give 2 to {MAX_BINS} bins. Correct "
            "them."
        )
    return tuple(accumulate([first, *[width] * (int((last - first) / width + 1) - 1)]))


def without_rounding(population: Bins, data: Bins) -> Bins:
    """The edges as they were meant, but for those that lie just outside the first data bin.

    One below it moves the start of a double normal. One above it makes SS3 lose a bin of fish.
    """

    def matters(edge: float, meant: float) -> bool:
        return bool(data) and (edge < meant == data[0] or edge > meant == data[1])

    return tuple(edge if matters(edge, round(edge, 10)) else round(edge, 10) for edge in population)


def read_lengths(file: Cursor, calendar: Calendar) -> Compositions:
    layout, form = calendar.layout, file.integer("the switch for length compositions", 0, 2)
    if not form:
        return Compositions()
    treatments = _treatments(file, layout) if form == 1 else _listed_treatments(file, layout)
    count = file.integer("the number of length bins", 2, MAX_BINS)
    bins = read_bins(file, count, "the length bins")
    rows = file.rows(6 + layout.sexes * count, f"a length composition with {count} bins")
    records = []
    for sample in calendar.fitted(rows, LENGTHS):
        sex, _, size, *counts = sample.values
        pooled = treatments[sample.fleet, sample.part].sexes_pooled
        records += sample_rows(calendar, sample, sex, {"sample_size": size}, counts, bins, pooled)
    return Compositions(bins, treatments, table_of(records))


def read_ages(
    file: Cursor, calendar: Calendar, population: Bins, length_bins: Bins
) -> tuple[Compositions, tuple[AgeingError, ...]]:
    layout, count = calendar.layout, file.integer("the number of age bins", 0, MAX_BINS)
    if not count:
        return Compositions(), ()
    bins = read_bins(file, count, "the age bins")
    errors = tuple(
        AgeingError(
            file.row(layout.max_age + 1, "the mean ages of an ageing error").values,
            file.row(layout.max_age + 1, "the SDs of an ageing error").values,
        )
        for _ in range(file.count("the number of ageing errors"))
    )
    if sum(error.from_parameters for error in errors) > 1:
        file.fault(
            "only one ageing error can come from parameters, but several have the negative first "
            "SD that asks for this. Give the SDs of the others by age."
        )
    treatments = _treatments(file, layout)
    method = file.integer("the method for length ranges of age data")
    edges = length_bins if method == 2 else population
    rows = file.rows(9 + layout.sexes * count, f"an age composition with {count} bins")

    samples = calendar.fitted(rows, AGES)
    if samples and (method not in (1, 2, 3) or not edges):
        problem = (
            "the method for the length ranges of age data must be 1, 2 or 3, and method 2 needs "
            "length bins in the data. Correct the method."
        )
        file.fault(problem, samples[0].line)
        samples = []

    def fish_of(row: Observation) -> dict[str, Any]:
        first, last = _length_range(method, row.values[3], row.values[4], edges or population)
        if first not in population or last not in population or first > last:
            problem = (
                f"the lengths {first:g} to {last:g} are not a range of the population's length "
                "bins. Correct this row's two lengths."
            )
            file.fault(problem, row.line)
        name = error_name(file, row.values[2], errors, row.line)
        return {"ageing_error": name, "min_length": first, "max_length": last}

    calendar.describe_members(AGES, fish_of)
    records = []
    for sample in samples:
        sex, _, _, _, _, size, *counts = sample.values
        details = fish_of(sample) | {"sample_size": size}
        if (details["min_length"], details["max_length"]) == (population[0], population[-1]):
            details |= {"min_length": math.nan, "max_length": math.nan}
        pooled = treatments[sample.fleet, sample.part].sexes_pooled
        records += sample_rows(calendar, sample, sex, details, counts, bins, pooled)
    return Compositions(bins, treatments, table_of(records)), errors


def treatment(file: Cursor, values: Sequence[float], line: int) -> Treatment:
    tail, constant, sexes_pooled, last_pooled, distribution, parameter, floor = values
    if distribution == 3:
        raise file.error(
            "not supported: the multivariate Tweedie likelihood (error type 3). Choose error type "
            "0, 1 or 2.",
            line,
        )
    if distribution > 0 and parameter < 1:
        file.fault(
            "a Dirichlet-multinomial needs the number of its parameter. Give a number from 1 after "
            "the error type.",
            line,
        )
    return Treatment(
        tail=tail,
        constant=constant,
        sexes_pooled=max(int(sexes_pooled), 0),
        last_pooled=max(int(last_pooled), 0),
        distribution=file.whole(distribution, "the composition's error type", 0, 2, line),
        parameter=file.whole(
            max(parameter, 0), "the composition's parameter number", 0, 1000, line
        ),
        min_sample_size=max(floor, 0.001),
        line=line,
    )


def _treatments(file: Cursor, layout: Layout) -> dict[tuple[str, str], Treatment]:
    found: dict[tuple[str, str], Treatment] = {}
    for fleet in layout.fleets:
        row = file.row(7, "a fleet's composition settings")
        own = treatment(file, row.values, row.line)
        found |= {(fleet.name, part): own for part in PARTITIONS}
    return found


def _listed_treatments(file: Cursor, layout: Layout) -> dict[tuple[str, str], Treatment]:
    """The list form, in which a negative fleet stands for all parts of it and of those after it."""
    names = [fleet.name for fleet in layout.fleets]
    unlisted = Treatment(0, 0, 0, 0, 0, 0, 0.001, file.line)
    found = {(name, part): unlisted for name in names for part in PARTITIONS}
    for row in file.rows(9, "a fleet's composition settings"):
        number = file.whole(abs(row.values[0]), "the fleet", 1, len(names), row.line)
        own = treatment(file, row.values[2:], row.line)
        if row.values[0] < 0:
            found |= {(name, part): own for name in names[number - 1 :] for part in PARTITIONS}
        else:
            part = PARTITIONS[file.whole(row.values[1], "the partition", 0, 2, row.line)]
            found[names[number - 1], part] = own
    return found


def error_name(file: Cursor, number: float, errors: tuple[AgeingError, ...], line: int) -> str:
    if not 1 <= number < len(errors) + 1:
        file.fault(f"the ageing error must be from 1 to {len(errors)}, but is {number:g}.", line)
    return f"reading {int(number)}"


def _length_range(method: int, low: float, high: float, edges: Bins) -> tuple[float, float]:
    """The lower edges of the first and last bins. SS3 drops the fraction of a bin's number."""
    if method == 3:
        return low if low > 0 else edges[0], high if 0 < high <= edges[-1] else edges[-1]
    first = edges[max(int(low), 1) - 1] if low < len(edges) + 1 else math.inf
    return first, edges[int(high) - 1] if 1 <= high <= len(edges) else edges[-1]


def sample_rows(
    calendar: Calendar,
    sample: Observation,
    sex_code: float,
    details: dict[str, Any],
    counts: list[float],
    bins: Sequence[float],
    sexes_pooled: int = 0,
) -> list[dict[str, Any]]:
    """One sample as rows of our table: two if it holds the sex ratio, else one."""
    file, layout = calendar.file, calendar.layout
    first, second = counts[: len(bins)], counts[len(bins) :]
    if sex_code not in (0, 1, 2, 3) or (sex_code == 2 and layout.sexes == 1):
        file.fault(
            "the sex code must be 0, 1, 2 or 3, and code 2 needs a model with two sexes.",
            sample.line,
        )
        return []
    if layout.sexes == 1:
        parts = {"pooled": first}
    elif sex_code == 3 and sexes_pooled >= len(bins):
        parts = {"pooled": [female + male for female, male in zip(first, second, strict=True)]}
    else:
        parts = (
            {"pooled": first},
            {"female": first},
            {"male": second},
            {"joint-female": first, "joint-male": second},
        )[int(sex_code)]
        if sex_code == 0 and any(second) and second != first:
            file.notice(
                "with sex code 0, SS3 reads only the first half of the row. We do the same, so the "
                "counts in the second half are left out.",
                sample.line,
            )
    used = [count for part in parts.values() for count in part]
    if min(used) < 0 or details["sample_size"] < 0:
        file.fault(
            "a composition cannot have a negative count or sample size. Correct this row.",
            sample.line,
        )
        return []
    if not any(used) or details["sample_size"] == 0:
        file.notice(
            "this sample has no fish or a sample size of 0, so it is left out.", sample.line
        )
        return []
    head, names = calendar.when(sample), [f"{edge:.12g}" for edge in bins]
    return [
        head | {"sex": sex, "part": sample.part} | details | dict(zip(names, part, strict=True))
        for sex, part in parts.items()
    ]
