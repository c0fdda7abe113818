"""The data file's compositions of lengths, ages and sizes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayes_stock.scenario.age.observed import COMPOSITIONS, SizeBins
from bayes_stock.scenario.age.samples import (
    Series,
    columns_of,
    composition_samples,
    composition_series,
)
from bayes_stock.scenario.age.seasons import durations
from bayes_stock.ss3.lines import Line
from bayes_stock.ss3.observations.calendar import PARTITIONS, Kind
from bayes_stock.ss3.observations.compositions import AGES, LENGTHS
from bayes_stock.ss3.observations.size_frequencies import SCALES
from bayes_stock.ss3.observations.weighting import DISTRIBUTIONS
from bayes_stock.ss3.writing.lines import Lines
from bayes_stock.ss3.writing.rows import Record, Row, Timetable, records
from bayes_stock.ss3.writing.text import Text, code_of

_SEXES = ("pooled", "female", "male", "joint")
_SIZES = Kind("size_frequencies", "size frequencies", share=2)
_UNSAMPLED = [-1, 0.0001, 0, 0, 0, 0, 0.001]
_SETTINGS = "tail, constant, unsexed bins, pooled bins, distribution, parameter, least sample size"
_WORDS = {"lengths": "Len", "ages": "Age", "size_frequencies": "Sz"}


@dataclass
class Compositions:
    """Writes them, and keeps what the control file needs: Dirichlet lines, and weights."""

    lines: Lines
    timetable: Timetable
    dirichlet: dict[str, Line] = field(default_factory=dict)  # by path
    # By table, fleet and method of size frequencies.
    weights: dict[tuple[str, str, int], float] = field(default_factory=dict)

    def samples(self, table: str) -> list[Record]:
        """Each with its `counts` by sex and bin, and the `keys` that hold for it."""
        outline = self.lines.outline
        if table not in outline.tables:
            return []
        header, _, counts = composition_samples(outline.settings, outline.tables, table)
        known = composition_series(outline.settings, outline.tables, table)[0]
        return [
            record | {"counts": own[: outline.sexes], "keys": known[record["series"]]}
            for record, own in zip(records(header), counts, strict=True)
        ]

    def write_lengths(self, text: Text) -> None:
        outline, samples = self.lines.outline, self.samples("lengths")
        bins = outline.settings.model.data_length_bins
        parts = self._treatments("lengths", samples)
        listed = any(
            row != next(iter(own.values())) for own in parts.values() for row in own.values()
        )
        text.add("length compositions; 2 has settings by partition", 2 if listed else bool(bins))
        if not bins:
            return
        if listed:
            rows = []
            for name, own in parts.items():
                usual, number = own.get("whole") or next(iter(own.values())), outline.number(name)
                rows += [[number, i, *own.get(part, usual)] for i, part in enumerate(PARTITIONS)]
            text.rows(f"fleet, partition, {_SETTINGS}", rows, 9)
        else:
            text.rows(_SETTINGS, [next(iter(own.values())) for own in parts.values()])
        text.add("length bins of the data", len(bins))
        text.add("", *bins)
        rows = self._rows(LENGTHS, samples, lambda own: [])
        heading = "year, month, fleet, sex, partition, sample size, counts"
        text.rows(heading, rows, 6 + outline.sexes * len(bins))

    def write_ages(self, text: Text, errors: list[str]) -> None:
        """From the fleets' settings on. `errors` has the names of the ageing errors."""
        outline, samples = self.lines.outline, self.samples("ages")
        model, settings = outline.settings.model, []
        for name, own in self._treatments("ages", samples).items():
            settings.append(next(iter(own.values())))
            if any(row != settings[-1] for row in own.values()):
                problem = (
                    "SS3 uses the same settings for all parts of a fleet's age samples. Give the "
                    "subsets the same keys."
                )
                outline.refuse(f"fleet.{name}.ages.subsets", problem)
        text.rows(_SETTINGS, settings)
        text.add("ranges of length are numbers of the population's bins", 1)

        def fish(own: Record) -> Row:
            low, high, edges = own["min_length"], own["max_length"], model.length_bins
            first = -1 if np.isnan(low) else np.searchsorted(edges, low - 0.01) + 1
            last = -1 if np.isnan(high) else np.searchsorted(edges, high + 0.01)
            return [errors.index(own["ageing_error"]) + 1, first, last]

        heading = "year, month, fleet, sex, partition, ageing error, lengths, sample size, counts"
        width = 9 + outline.sexes * len(model.data_age_bins or ())
        text.rows(heading, self._rows(AGES, samples, fish), width)

    def write_sizes(self, text: Text) -> None:
        outline, samples = self.lines.outline, self.samples(_SIZES.table)
        used = {sample["size_bins"] for sample in samples}
        sets = {own.name: own for own in outline.settings.size_bins or () if own.name in used}
        sets |= {name: SizeBins(name="sizes") for name in sorted(used - set(sets))}
        if not sets:
            text.add("methods of size frequencies", 0)
            return
        table, columns, edges, rows = outline.tables[_SIZES.table], [], [], []
        for number, (name, bins) in enumerate(sets.items(), start=1):
            at, own = columns_of(bins, table), [s for s in samples if s["size_bins"] == name]
            own = [s | {"counts": s["counts"][:, at] * (at >= 0)} for s in own]
            found = [[number, *row] for row in self._rows(_SIZES, own, lambda _: [], number)]
            first, *others = bins.edges or [float(edge) for edge in table.columns[-len(at) :]]
            edges.append([-first if bins.smaller_fish == "in-first-bin" else first, *others])
            unit, scale = 2 - (bins.counted_in == "weight"), code_of((bins.measure, 1.0), SCALES)
            constant, *distribution = self._size_treatment(bins, own)
            columns.append([len(at), unit, scale, constant, len(found), *distribution])
            rows += found
        if dirichlet := any(column[-1] for column in columns):
            text.add("size frequencies with distributions", -1)
        text.add("methods of size frequencies", len(sets))
        words = ["bins", "unit", "scale", "added constant", "samples", "distribution", "parameter"]
        for word, values in zip(
            words[: 5 + 2 * dirichlet], zip(*columns, strict=True), strict=False
        ):
            text.add(word, *values)
        text.rows("edges; a negative first one takes smaller fish too", edges)
        text.rows("method, year, month, fleet, sex, partition, sample size, counts", rows)

    def _size_treatment(self, bins: SizeBins, samples: list[Record]) -> Row:
        series = {sample["series"]: sample["keys"] for sample in samples}.values()
        found = {tuple(self._treatment(_SIZES.table, own)[:6]) for own in series}
        tail, constant, unsexed, pooled, *distribution = next(iter(found))
        if len(found) > 1 or tail >= 0 or unsexed or pooled:
            self.lines.outline.refuse(
                f"size_bins.{bins.name}",
                "SS3 does not pool the bins of size frequencies, and has one distribution and one "
                "added constant for each set of bins. Give all fleets that use these bins the same "
                "keys, and remove any pooling.",
            )
        if (bins.measure, bins.counted_in) == ("length", "weight"):
            problem = 'SS3 cannot count weight in bins of length. Set this key to "numbers".'
            self.lines.outline.refuse(f"size_bins.{bins.name}.counted_in", problem)
        return [constant, *distribution]

    def _treatments(self, table: str, samples: list[Record]) -> dict[str, dict[str, Row]]:
        """By fleet and part. SS3 wants the Dirichlet parameters numbered in this order."""
        series = {(sample["fleet"], sample["part"]): sample["keys"] for sample in samples}
        return {
            name: {
                p: self._treatment(table, series[name, p])
                for p in PARTITIONS
                if (name, p) in series
            }
            or {"whole": _UNSAMPLED}
            for name in self.lines.outline.names
        }

    def _treatment(self, table: str, series: Series) -> Row:
        keys, lines, number = series.keys, self.lines, 0
        if distribution := code_of(keys.distribution, DISTRIBUTIONS):
            own = ".".join((*series.path, "log_theta"))
            path = lines.root(
                own if own in lines.slots else f"fleet.{series.fleet}.{table}.log_theta"
            )
            if path not in self.dirichlet:
                name = "theta" if distribution == 1 else "Beta" if table == _SIZES.table else "beta"
                label = f"ln(DM_{name})_{_WORDS[table]}_P{len(self.dirichlet) + 1}"
                self.dirichlet[path] = lines.line(label, path)
            number = list(self.dirichlet).index(path) + 1
        tail = -1 if keys.tail_proportion is None else keys.tail_proportion
        pooling = [keys.sexes_pooled_bins, keys.pooled_last_bins]
        return [tail, keys.added_constant, *pooling, distribution, number, keys.min_sample_size]

    def _rows(
        self, kind: Kind, samples: list[Record], fish: Callable[[Record], Row], method: int = 1
    ) -> list[Row]:
        outline, rows = self.lines.outline, []
        fishing, lengths = outline.settings.fishing, durations(outline.settings.model.seasons)

        def multiplier(own: Record) -> float:
            """The fleet's variance adjustment."""
            return getattr(outline.fleet(own["fleet"]), kind.table).sample_size_multiplier or 1.0

        def values(own: Record) -> Row:
            size = own["sample_size"] * (own["keys"].keys.sample_size_multiplier / multiplier(own))
            sex = code_of(own["sex"], _SEXES) if outline.sexes == 2 else 0
            return [sex, code_of(own["part"], PARTITIONS), *fish(own), size, *own["counts"].flat]

        def duration(own: Record) -> float:
            timed = own["month"] or kind is _SIZES or fishing.method == "pope"
            return 1.0 if timed else lengths[self.timetable.season(own)]

        def scale(member: Record, own: Record) -> float:
            return duration(member) / duration(own) * (1.0 if kind is AGES else multiplier(own))

        for sample in samples:
            rows += self.timetable.rows(
                kind, sample | self._weigh(kind, sample, method), values, scale
            )
        return rows

    def _weigh(self, kind: Kind, sample: Record, method: int) -> dict[str, Any]:
        """A subset of no weight is written as rows that SS3 shows, but does not fit."""
        keys, name = sample["keys"].keys, sample["fleet"]
        section = getattr(self.lines.outline.fleet(name), kind.table)
        if not keys.sample_size_multiplier or (section.weight and not keys.weight):
            return {
                "fitted": False,
                "keys": sample["keys"]._replace(
                    keys=section.model_copy(update={"sample_size_multiplier": 1.0})
                ),
            }
        if self.weights.setdefault((kind.table, name, method), keys.weight) != keys.weight:
            self.lines.outline.refuse(
                f"fleet.{name}.{kind.table}.subsets",
                f"SS3 has one weight for all parts of a fleet's {COMPOSITIONS[kind.table].word} "
                "samples. To weight the parts separately, use sample_size_multiplier.",
            )
        return {}
