"""The data file."""

from dataclasses import dataclass

from bayes_stock.scenario.age.fleets import Fleet
from bayes_stock.scenario.age.observed import SAMPLES
from bayes_stock.ss3.layout import BYCATCH, FISHERY, SURVEY, Layout
from bayes_stock.ss3.writing import ages, indices
from bayes_stock.ss3.writing.compositions import Compositions
from bayes_stock.ss3.writing.fishing import write_catches
from bayes_stock.ss3.writing.lines import Lines
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.rows import Record, Row, Timetable
from bayes_stock.ss3.writing.tags import write_tag_data
from bayes_stock.ss3.writing.text import Text


@dataclass(frozen=True)
class DataFile:
    """Its parts before and after the environment, which waits for the control file's links."""

    head: Text
    tail: Text
    compositions: Compositions
    ageing: str  # the name of the ageing error that has parameters

    def text(self, lines: Lines) -> Text:
        text, table = Text("The data"), lines.outline.table("environment")
        text.extend(self.head)
        text.add(f"environmental variables {', '.join(lines.series)}", len(lines.series))
        if lines.series:
            rows = table[table["series"].isin(lines.series)]
            rows = rows.assign(series=rows["series"].map(lines.series.index) + 1)
            rows = rows[rows["year"] >= lines.outline.years[0] - 1]
            text.rows(
                "year, variable, value", rows[["year", "series", "value"]].to_numpy().tolist(), 3
            )
        text.extend(self.tail)
        return text


def layout_of(outline: Outline) -> Layout:
    model, years = outline.settings.model, outline.years
    return Layout(
        *(years[0], years[-1], tuple(model.seasons), model.subseasons, model.spawning_month),
        *(outline.sexes, bool(model.female_spawners_only), model.max_age),
        areas=len(outline.settings.areas),
        fleets=(),
    )


def write_data(lines: Lines) -> DataFile:
    outline, head, middle, tail = lines.outline, Text(), Text(), Text()
    model, timetable = outline.settings.model, Timetable(outline, _averaging(outline))
    _write_layout(head, outline, timetable.averaging)
    write_catches(head, lines)
    index_rows = indices.index_rows(timetable)
    indices.write_discards(middle, timetable)
    indices.write_mean_sizes(middle, timetable)
    middle.add("the population's length bins are listed", 3)
    middle.add("their number", len(model.length_bins))
    middle.add("", *model.length_bins)
    compositions, errors = Compositions(lines, timetable), ages.ageing_errors(outline)
    compositions.write_lengths(middle)
    bins = model.data_age_bins if errors else ()
    middle.add("age bins of the data", len(bins or ()))
    if bins:
        middle.add("", *bins)
        ages.write_ageing(middle, outline, errors)
        compositions.write_ages(middle, errors)
    ages.write_size_at_age(middle, timetable, errors)
    compositions.write_sizes(tail)
    write_tag_data(tail, outline)
    ages.write_pattern_counts(tail, timetable)
    tail.add("priors on selectivity", 0)
    tail.add("", 999)
    indices.write_indices(head, outline, _with_idle_years(timetable, index_rows))
    head.extend(middle)
    return DataFile(head, tail, compositions, ages.from_parameters(outline, errors))


def _samples(outline: Outline) -> list[Record]:
    tables = (name for name in SAMPLES if name != "normal_index")
    return [record for name in tables for record in indices.observations(outline, name)]


def fleets_to_part(outline: Outline) -> set[str]:
    """Those whose index is taken at another time than a sample of the same subseason."""
    timetable = Timetable(outline, set())
    months = {timetable.slot(own): own["month"] for own in indices.index_records(outline)}
    return {
        own["fleet"]
        for own in _samples(outline)
        if months.get(timetable.slot(own), own["month"]) != own["month"]
    }


def _averaging(outline: Outline) -> set[str]:
    """The fleets with an observation that is a mean over its season."""
    every = [*indices.index_records(outline), *_samples(outline)]
    members = outline.table("super_periods").reindex(columns=["name", "season", "month"])
    means = (members["month"] == 0) | (members["month"].isna() & members["season"].notna())
    periods = set(members["name"][means])
    return {own["fleet"] for own in every if not own["month"] or own.get("super_period") in periods}


def _with_idle_years(timetable: Timetable, rows: list[Row]) -> list[Row]:
    """Rows that are not fitted, where a setting rests on the years in which SS3 finds any data."""
    outline, wanted = timetable.outline, []
    for fleet in outline.fleets:
        for given in (fleet.length_selectivity.deviations, fleet.age_selectivity.deviations):
            years = range(given.years[0], given.years[1] + 1) if given else range(0)
            idle = [year for year in years if year not in timetable.years]
            counted = (
                len(years) if not given or given.years_with_data is None else given.years_with_data
            )
            wanted += idle[: max(counted - len(years) + len(idle), 0)]
            timetable.years.update(wanted)
    if not (wanted and rows):
        return rows
    _, month, fleet, value, se = rows[-1]
    return rows + [[year, abs(month), -abs(fleet), value, se] for year in wanted]


def _write_layout(text: Text, outline: Outline, averaging: set[str]) -> None:
    layout, settings = layout_of(outline), outline.settings
    text.add("first year", layout.first_year)
    text.add("last year", layout.last_year)
    text.add("seasons", layout.seasons)
    text.add("their months", *layout.months)
    text.add("subseasons", layout.subseasons)
    text.add("month of spawning", layout.spawning_month)
    text.add("sexes", -1 if layout.sexes == 1 and layout.female_spawners_only else layout.sexes)
    text.add("oldest age", layout.max_age)
    text.add(f"areas {', '.join(settings.areas)}", layout.areas)
    text.add("fleets", len(outline.fleets))
    text.add("type, timing, area, unit of catch, catch multiplier, name")
    for fleet in outline.fleets:
        # SS3 takes a mean over the season only for a fishery, which need not have any catch.
        fishes = fleet.name in outline.tables["catch"] or fleet.name in averaging
        kind = SURVEY if not fishes else BYCATCH if fleet.bycatch else FISHERY
        if fishes and fleet.name not in outline.tables["catch"]:
            outline.note(
                f"SS3 allows means over a season only for fisheries, so {fleet.name} is written as "
                "a fishery that has no catch."
            )
        area = outline.area(fleet.area) if fleet.area or layout.areas == 1 else 0
        unit, multiplied = 1 + (fleet.catch_unit == "numbers"), fleet.catch_multiplier is not None
        timing = -1 if fleet.name in averaging else 1
        text.add("", kind, timing, area, unit, multiplied and fishes, outline.names[fleet.name])
    if rows := [_bycatch(outline, fleet) for fleet in outline.fisheries if fleet.bycatch]:
        text.rows(
            "bycatch: fleet, in the yield, basis of F, F or its first year, last year, 0", rows
        )


def _bycatch(outline: Outline, fleet: Fleet) -> Row:
    assert fleet.bycatch is not None
    given = fleet.bycatch
    basis = (
        (3, *given.f_years) if given.f_years else (1, 0, 0) if given.f is None else (2, given.f, 0)
    )
    return [outline.number(fleet.name), 1 if given.in_yield else 2, *basis, 0]
