"""The control file, from its start to the seasonal effects: mortality, growth, reproduction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.growth import read_growth
from bayes_stock.ss3.layout import FISHERY, PREDATOR, Layout
from bayes_stock.ss3.lines import Document, Entry, Line
from bayes_stock.ss3.mortality import read_mortality
from bayes_stock.ss3.movement import movement_keys
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.sex_change import read_sex_change, sex_change_keys
from bayes_stock.ss3.structure import Structure, distribution_keys
from bayes_stock.ss3.variation import read_block_designs

FECUNDITY = ("per-weight", "length-power", "weight-power", "length-linear", "weight-linear")
MATURITY = {1: "length-logistic", 2: "age-logistic", 3: "at-age", 6: "at-length"}
FROM_WEIGHTS_FILE = 5  # as a maturity option
DIRECT, FROM_FEMALE, FROM_YOUNGER = 1, 2, 3
REPRODUCTION = ["maturity.midpoint", "maturity.slope", "fecundity.a", "fecundity.b"]
# The ten switches for seasonal effects. SS3 reads the lines of the others, but does not use them.
SEASONAL = {
    0: "weight.seasonal_log_a",
    1: "weight.seasonal_log_b",
    6: "weight.male.seasonal_log_a",
    7: "weight.male.seasonal_log_b",
    9: "growth.seasonal_log_k",
}


@dataclass(frozen=True)
class _Reproduction:
    maturity: Document | None
    fecundity: Document
    first_age: int
    values: list[list[float]]  # of maturity or fecundity, by growth pattern


def read_biology(
    reader: ParameterReader, data: Data, structure: Structure
) -> tuple[Document, list[Line]]:
    """The scenario's sections on biology, and the lines of the ageing error's parameters."""
    file, layout = reader.file, data.layout
    reader.timeline.block_designs = read_block_designs(file, reader.timeline)
    if file.integer("the bound check of time-varying parameters", 1, 3) == 2:
        file.notice(
            "option 2 no longer keeps a time-varying parameter within its bounds, either in SS3 or "
            "here. To keep it within them, use environmental link 3 or deviation link 5."
        )
    reader.autogeneration = tuple(file.integer("the autogeneration switches") for _ in range(5))
    mortality, mortality_keys = read_mortality(file, layout, structure)
    growth, growth_keys = read_growth(file, layout)
    reproduction = _read_reproduction(file, data, structure)
    sex_change = read_sex_change(file, layout)
    convention = file.integer("the convention for parameter offsets", 1, 3)

    keys = [*mortality_keys, *growth_keys, "weight.a", "weight.b"]
    lines = _read_lines(reader, data, structure, keys, sex_change is not None)
    document = distribution_keys(
        reader, layout, structure, lines["distribution"], lines["fraction"]
    )
    document |= {"mortality": mortality[0], "growth": growth, "weight": {}}
    patterns = [document, *document.get("growth_pattern", ())[1:]]
    for own, section in zip(patterns[1:], mortality[1:], strict=False):
        own["mortality"] = section
    females, males = iter(lines["female"]), iter(lines["male"])
    by_pattern = [dict(zip(keys + REPRODUCTION, females, strict=False)) for _ in patterns]
    female, places = (
        by_pattern[0],
        ["", *(f"growth_pattern.{own['name']}." for own in patterns[1:])],
    )
    negated = _negated_slopes(reader, lines["female"] + lines["male"], convention)
    if "mortality.slope" in keys and "mortality" not in negated:
        document["mortality"]["reversed_slope"] = True
    for number, own in enumerate(patterns):
        sexes = {key: by_pattern[number][key] for key in keys}, dict(zip(keys, males, strict=False))
        for male, given in enumerate(sexes):
            options = bool(male), convention, "mortality" in negated
            _Strain(reader, growth, own, places[number], given, *options).put_all()
        negate = "maturity" in negated
        _put_reproduction(reader, document, own, by_pattern[number], reproduction, number, negate)
    if lines["cohort"][0].varies:
        growth["cohort_factor"] = reader.entry(lines["cohort"][0])
    else:
        reader.unused(*lines["cohort"])
    if structure.movements:
        document["movement"] = movement_keys(reader, layout, structure, lines["movement"])
    if structure.platoons:
        document["platoons"] = dict(structure.platoons)
    for line in lines["platoons"]:
        document["platoons"]["sd_ratio"] = _steady(reader, line)
    if sex_change:
        document["sex_change"] = sex_change_keys(reader, sex_change, lines["sex change"])
    if len(structure.timings) > 1 and not structure.given_weights:
        own_lines = lines["female"] + lines["male"] + lines["cohort"]
        document["model"] |= _spread_of_settlements(file, own_lines, female["growth.spread_old"])
    # With one sex, the first pattern's fraction is that of all.
    sexed = [document["model"], *patterns[1:] * (layout.sexes - 1)] * layout.female_spawners_only
    for own, line in zip(sexed, lines["fraction"], strict=False):
        own["fraction_female"] = reader.entry(line)
    reader.unused(*lines["fraction"][len(sexed) :])
    for name, line in zip(_multiplied(layout), lines["multipliers"], strict=True):
        data.fleets[name]["catch_multiplier"] = reader.entry(line)
        held = (line.variation and line.variation.deviation_keys) or {}
        if held.get("continues") and held["years"][1] < layout.last_year - 1:
            file.notice(
                "SS3 holds the last deviation of a catch multiplier for one year only, and may "
                "then go back to the first year's value. We hold it in all later years, so the "
                "results differ.",
                line.line,
            )
    _read_seasonal_effects(reader, layout, document)
    return document, lines["ageing"]


def _negated_slopes(reader: ParameterReader, lines: list[Line], convention: int) -> set[str]:
    """The tables whose slope of maturity takes our sign. The others have `reversed_slope`.

    Those have a prior that allows only positive values, or are an offset from their midpoint.
    """
    tables = {"maturity"} if convention == FROM_YOUNGER else {"maturity", "mortality"}
    return {
        table
        for table in tables
        if all(reader.can_negate(line) for line in lines if line.name.endswith(f"{table}.slope"))
    }


def _spread_of_settlements(file: Cursor, lines: list[Line], place: Line) -> Document:
    """Make_AgeLength_Key keeps one spread for all settlements. It sets that anew for each of them
    in the first year only, so a key that it makes again has the last one's.
    """
    varying = [line.name for line in lines if line.varies and "mortality." not in line.name]
    if any("growth" in name for name in varying):
        file.notice(
            "once growth has changed, SS3 gives every settlement the spread of length at age of "
            "the last settlement. We do the same. To let each keep its own, run `import-ss3` and "
            "remove `model.shared_spread`.",
            place.line,
        )
        return {"shared_spread": True}
    file.notice(
        "each settlement keeps its own spread of length at age here. SS3 gives all of them the "
        "last one's in its report, whose figures may therefore be a little off"
        + ", and in its fit once weight or fecundity has changed, so the results differ"
        * bool(varying)
        + ".",
        place.line,
    )
    return {}


def _steady(reader: ParameterReader, line: Line) -> Entry:
    """A parameter whose variation in time SS3 reads, but does not apply."""
    if line.variation:
        reader.unused(*list(line.with_parts())[1:])
    return reader.entry(replace(line, variation=None))


def _multiplied(layout: Layout) -> list[str]:
    return [f.name for f in layout.fleets if f.catch_multiplier and f.kind == FISHERY]


def _read_lines(
    reader: ParameterReader, data: Data, structure: Structure, keys: list[str], hermaphrodite: bool
) -> dict[str, list[Line]]:
    """The long lines by what they are for, with their variation in time."""
    layout = data.layout
    predators = sum(fleet.kind == PREDATOR for fleet in layout.fleets)
    names = {
        "female": (keys + REPRODUCTION) * structure.patterns,
        "male": [f"male {key}" for key in keys] * structure.patterns * (layout.sexes - 1),
        "sex change": ["hermaphroditism"] * 3 * hermaphrodite,
        "distribution": ["the distribution of recruits"] * structure.distribution_lines,
        "cohort": ["the cohort growth deviation"],
        "movement": ["movement"] * 2 * len(structure.movements),
        "platoons": ["the ratio of the platoons' SDs"] * structure.platoon_lines,
        "ageing": ["ageing error"] * 7 * any(e.from_parameters for e in data.ageing_errors),
        "multipliers": [f"the catch multiplier of {name}" for name in _multiplied(layout)],
        "fraction": ["the fraction of females"] * structure.patterns,
        "predation": ["predation"] * predators * (1 + layout.seasons * (layout.seasons > 1)),
    }
    lines = []
    for part, group in names.items():
        for name in group:
            line = reader.read("MGparm", name)
            if part == "cohort" and (line.initial == 0 or line.lower == line.upper):
                value = line.value if reader.par else 1.0  # SS3 mends this line, too
                line = replace(line, lower=0.1, upper=10, initial=1, value=value, phase=-1)
                reader.without_prior(line := replace(line, prior_type=0))
            if "growth.spread" in name and line.varies:
                reader.file.fault(
                    f"SS3 does not let {name} vary in time. Set the blocks, environmental link and "
                    "deviations of this line to 0.",
                    line.line,
                )
            lines.append(line)
    varied = iter(reader.read_variation("MGparm", lines))
    return {part: list(islice(varied, len(group))) for part, group in names.items()}


def _read_reproduction(file: Cursor, data: Data, structure: Structure) -> _Reproduction:
    file.mark("maturity", "fecundity")
    option = file.integer("the maturity option", 1, 6)
    if option == FROM_WEIGHTS_FILE and not structure.given_weights:
        file.fault(
            "maturity option 5 needs wtatage.ss, but the switch for that file is off. Set the "
            "first value of the control file to 1, or choose another maturity option."
        )
    ages = data.layout.max_age + 1
    values = []
    if width := {3: ages, 4: ages, 6: len(data.population_bins)}.get(option):
        rows = [file.row(width, "maturity or fecundity") for _ in range(structure.patterns)]
        values = [list(row.values) for row in rows]
    given = {"values": values[0]} if values else {}
    first_age = file.integer("the first mature age", 0, data.layout.max_age)
    form = FECUNDITY[file.integer("the fecundity option", 1, 5) - 1]
    if structure.given_weights or option == FROM_WEIGHTS_FILE:
        return _Reproduction(None, {}, first_age, [])  # the file's fecundity includes maturity
    if option not in MATURITY:
        return _Reproduction(None, {"form": "at-age"} | given, first_age, values)
    maturity = {"form": MATURITY[option], "first_age": first_age} | given
    return _Reproduction(maturity, {"form": form}, first_age, values)


def _put_reproduction(
    reader: ParameterReader,
    document: Document,
    own: Document,
    lines: dict[str, Line],
    given: _Reproduction,
    pattern: int,
    negate: bool,
) -> None:
    """`own` is the pattern's table, which for the first is the `document` itself."""
    midpoint, slope, a, b = (lines[key] for key in REPRODUCTION)
    logistic = given.maturity and "values" not in given.maturity
    by_maturity = document["mortality"]["form"] == "maturity"
    own["fecundity"] = {} if pattern else dict(given.fecundity)
    if given.maturity is None:
        reader.unused(a, b)
        if by_maturity:
            document["mortality"]["first_mature_age"] = given.first_age
    else:
        own["maturity"] = {} if pattern else dict(given.maturity)
        own["fecundity"] |= {"a": reader.entry(a), "b": reader.entry(b)}
    if given.values:
        own["maturity" if given.maturity else "fecundity"]["values"] = given.values[pattern]
    if logistic or (by_maturity and "midpoint" not in own["mortality"]):
        ogive = {"midpoint": reader.entry(midpoint)}
        ogive["slope"] = reader.entry(slope.negated() if negate else slope)
        ogive |= {} if negate or pattern else {"reversed_slope": True}
        own["maturity" if logistic else "mortality"] |= ogive
    else:
        reader.unused(midpoint, slope)


def _put(document: Document, path: str, entry: Entry) -> None:
    *steps, last = path.split(".")
    for step in steps[:-1]:
        document = document.setdefault(step, {})
    if last.isdigit():
        document.setdefault(steps[-1], []).append(entry)
    else:
        document.setdefault(steps[-1], {})[last] = entry


@dataclass(frozen=True)
class _Strain:
    """The lines of one sex of one growth pattern, under SS3's three conventions for offsets."""

    reader: ParameterReader
    growth: Document
    document: Document  # the pattern's table, or for the first the whole scenario
    place: str  # the path of that table
    lines: dict[str, Line]
    male: bool
    convention: int
    negate: bool  # the slope of mortality, to give it our sign

    def put_all(self) -> None:
        in_effect = len(self.growth.get("k_ages", ()))
        for key, line in self.lines.items():
            if ".k_multipliers." in key and int(key.rpartition(".")[2]) >= in_effect:
                self.reader.unused(line)
            else:
                _put(self.document, self._path(key), self._entry(key, line))

    def _path(self, key: str) -> str:
        return key.replace(".", ".male.", 1) if self.male else key

    def _entry(self, key: str, line: Line) -> Entry:
        reader, keys, later = self.reader, list(self.lines), self.male or bool(self.place)
        if key.startswith("weight") or (".k_multipliers." in key and self.convention != DIRECT):
            return reader.entry(line)
        chained = key == "growth.spread_old" or (key.startswith("mortality") and key != keys[0])
        if self.convention == FROM_YOUNGER and chained:
            return reader.linked(line, self.place + self._path(keys[keys.index(key) - 1]))
        if later and self.convention != DIRECT:
            rule = self.growth.get("k_multiplies"), self.growth.get("k_ages", ())
            factors = youngest_multipliers(*rule) if key == "growth.k" else []
            return reader.linked(line, key, factors)
        if later and (source := self._copied(key, line)):
            reader.unused(line)
            return {"same_as": source}
        return reader.entry(line.negated() if key == "mortality.slope" and self.negate else line)

    def _copied(self, key: str, line: Line) -> str | None:
        """The first pattern's females, or this pattern's, if the line's value asks for theirs."""
        if key.startswith("growth.spread"):
            return key if line.value <= 0 else None
        if key.startswith("mortality") and line.value < 0:
            return key
        return self.place + key if self.male and line.initial == 0 and line.phase < 0 else None


def youngest_multipliers(multiplies: str | None, ages: Sequence[int]) -> list[str]:
    """SS3 takes the male's K as an offset from the female's at age 0, after its multipliers."""
    return [
        f"growth.k_multipliers.{i}"
        for i, age in enumerate(ages)
        if multiplies == "older" or (multiplies == "base" and age == 0)
    ]


def _read_seasonal_effects(reader: ParameterReader, layout: Layout, document: Document) -> None:
    switches = [reader.file.integer("the seasonal effects") for _ in range(10)]
    for position in (i for i, switch in enumerate(switches) if switch > 0):
        path = SEASONAL.get(position, "")
        name = path or "a seasonal effect"
        lines = [reader.read("MGparm", f"{name}, season {i + 1}", 7) for i in range(layout.seasons)]
        if path and (layout.sexes == 2 or ".male." not in path):
            for season, line in enumerate(lines):
                _put(document, f"{path}.{season}", reader.entry(line))
        else:
            reader.unused(*lines)
            if any(line.value for line in lines):
                reader.file.notice(
                    "SS3 does not apply this seasonal effect, so it is left out here too.",
                    lines[0].line,
                )
    weight = document["weight"]
    for key in ("seasonal_log_a", "seasonal_log_b") if layout.sexes == 2 else ():
        if key in weight:  # males would otherwise follow the females
            weight["male"].setdefault(key, [0.0] * layout.seasons)
