"""The observations of the data file, in its order."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_stock.scenario.age import binning
from bayes_stock.ss3.cursor import Cursor, Row
from bayes_stock.ss3.layout import Layout
from bayes_stock.ss3.observations.calendar import COUNTED_TABLES, Calendar
from bayes_stock.ss3.observations.compositions import (
    AgeingError,
    Bins,
    Compositions,
    read_ages,
    read_lengths,
    read_population_bins,
    without_rounding,
)
from bayes_stock.ss3.observations.discards import read_discards
from bayes_stock.ss3.observations.indices import read_indices
from bayes_stock.ss3.observations.mean_sizes import read_mean_sizes, read_size_at_age
from bayes_stock.ss3.observations.size_frequencies import Method, read_size_frequencies

_ANY_BINS = (0.0, 1000.0)


@dataclass(frozen=True)
class Observations:
    tables: dict[str, pd.DataFrame]
    keys: dict[str, Any]  # the scenario's top-level keys on observations
    calendar: Calendar
    index_units: dict[str, Row]
    population_bins: Bins
    has_bins: bool  # if not, the bins stand in for none, which only wtatage.ss can do without
    lengths: Compositions
    ages: Compositions
    ageing_errors: tuple[AgeingError, ...]
    size_methods: tuple[Method, ...]

    @property
    def special_indices(self) -> frozenset[str]:
        """The fleets whose unit of index is one that SS3 gives no selectivity."""
        return frozenset(name for name, row in self.index_units.items() if row.values[1] >= 30)

    @property
    def dirichlet_parameters(self) -> int:
        lines = [*self.lengths.treatments.values(), *self.ages.treatments.values()]
        lines += [method.treatment for method in self.size_methods]
        return max((line.parameter for line in lines), default=0)

    @property
    def years_with_data(self) -> frozenset[int]:
        """Those with an index or a composition, fitted or not."""
        rows = self.calendar.every_row
        return frozenset(row.year for name in COUNTED_TABLES for row in rows[name])


def read_observations[T](
    file: Cursor,
    layout: Layout,
    fleets: dict[str, dict[str, Any]],
    read_environment: Callable[[], T],
) -> tuple[Observations, T]:
    """From the units of indices to the size frequencies. The environment stands among them."""
    calendar = Calendar(file, layout)
    file.mark("data.index", "data.index_se", "data.index_months", "data.normal_index")
    # SS3 takes these lines in order, whatever fleet number they carry.
    units = {fleet.name: file.row(4, "a fleet's index unit and error") for fleet in layout.fleets}
    tables = read_indices(file, units, calendar, fleets)
    file.mark("data.discards")
    tables["discards"] = read_discards(file, calendar, fleets)
    file.mark("data.mean_sizes")
    tables["mean_sizes"] = read_mean_sizes(file, calendar, fleets)
    population = read_population_bins(file)
    file.mark("data.lengths")
    lengths = read_lengths(file, calendar)
    population = without_rounding(population, lengths.bins) or lengths.bins
    file.findings.places["model.length_bins."] = file.place()
    has_bins, population = bool(population), population or _ANY_BINS
    file.mark("data.ages", "data.ageing_error")
    ages, errors = read_ages(file, calendar, population, lengths.bins)
    file.mark("data.size_at_age")
    tables["size_at_age"] = read_size_at_age(file, calendar, ages.bins, errors)
    environment = read_environment()
    file.mark("data.size_frequencies")
    methods, sizes = read_size_frequencies(file, calendar)
    tables |= {"lengths": lengths.table, "ages": ages.table, "size_frequencies": sizes}

    keys: dict[str, Any] = {}
    if sizes is not None:
        used = set(sizes["size_bins"])
        keys["size_bins"] = [method.keys for method in methods if method.keys["name"] in used]
    if sizes is not None or _splits_bins_oddly(file, population, lengths):
        keys["binning"] = "stock-synthesis"
    given = {name: table for name, table in tables.items() if table is not None}
    found = Observations(
        given, keys, calendar, units, population, has_bins, lengths, ages, errors, methods
    )
    return found, environment


def _splits_bins_oddly(file: Cursor, population: Bins, lengths: Compositions) -> bool:
    bins = np.array(population), np.array(lengths.bins)
    if lengths.table is None or np.allclose(
        binning.overlap(*bins), binning.lengths_in_sequence(*bins)
    ):
        return False
    file.findings.notice_at(
        "data.lengths",
        "the data's length bins cut through the population's bins, if only through rounding, in a "
        "way that makes SS3 lose or misplace some fish. We do the same. To divide the fish by the "
        "overlap of the bins instead, run `import-ss3` and remove the key `binning`.",
    )
    return True
