"""What can be wrong between the sections of a scenario, or between them and its data."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from bayes_stock.errors import InputError
from bayes_stock.scenario.age.defaults import by_sex
from bayes_stock.scenario.age.limits import MAX_ARRAY_SIZE
from bayes_stock.scenario.age.observed import COMPOSITIONS, SAMPLES, SELECTED_UNITS
from bayes_stock.scenario.age.observed_checks import observation_faults, observation_notices
from bayes_stock.scenario.age.parameters import Slot, varying_paths
from bayes_stock.scenario.age.projection_checks import projection_faults
from bayes_stock.scenario.age.samples import index_series
from bayes_stock.scenario.age.schedule import schedule_faults, schedule_notices
from bayes_stock.scenario.age.selectivity import (
    CURVES,
    SELECTIVITIES,
    curve_faults,
    selectivity_faults,
)
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.age.structure_checks import (
    structure_faults,
    structure_name_faults,
    structure_notices,
)
from bayes_stock.scenario.age.tag_checks import tag_faults, tag_notices
from bayes_stock.scenario.age.tags import RELEASES
from bayes_stock.scenario.age.time_checks import season_faults, variation_notices
from bayes_stock.scenario.age.weights import given_weights
from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.priors import Prior
from bayes_stock.scenario.schema import suggestion
from bayes_stock.tables.wording import spans


def name_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    """Faults in the fleets as given, which the defaults depend on."""
    names = [fleet.name for fleet in settings.fleet]
    for name, count in Counter(names).items():
        if count > 1:
            yield f"fleet: {count} fleets are named '{name}'; give each its own name"
    for key, table in tables.items():
        used = table if key in ("catch", "index") else table.get("fleet", ())
        if key in ("index", "index_months"):
            used = [name for name in used if name not in index_series(settings)]
        for name in list(dict.fromkeys(used))[:300] if key != "index_se" else ():
            if name and name not in names:
                hint = suggestion(name, names)
                yield f"data.{key}: no [[fleet]] is named '{name}'; add one, or {hint}"
    shares = {
        "reference_points.relative_f": settings.reference_points.relative_f,
        "projection.fleet_shares": settings.projection.fleet_shares,
        "reference_points.prices": settings.reference_points.prices,
        "reference_points.costs": settings.reference_points.costs,
        "reference_points.held_fleets": settings.reference_points.held_fleets,
    }
    for key, given in shares.items():
        for name in given or ():
            if name not in tables["catch"]:
                yield f"{key}: '{name}' has no catch column; {suggestion(name, tables['catch'])}"
    for fleet in settings.fleet:
        selects = fleet.mirror or fleet.length_selectivity or fleet.age_selectivity
        index = fleet.index or fleet.normal_index
        if not selects and (not index or index.unit in SELECTED_UNITS):
            yield (
                f"fleet.{fleet.name}: needs a length_selectivity, an age_selectivity or a mirror; "
                'if it takes all fish alike, write age_selectivity = { shape = "flat" }'
            )
        catches = (fleet.initial_catch, fleet.initial_f, fleet.initial_seasons)
        if fleet.name not in tables["catch"] and (
            fleet.bycatch or fleet.estimate_f or fleet.catch_multiplier
        ):
            yield f"fleet.{fleet.name}: its catch settings need a column in the catch table"
        if fleet.name not in tables["catch"] and any(catches):
            yield f"fleet.{fleet.name}: an initial catch or F needs a column in the catch table"
    if settings.model.sexes == 1:
        for place in by_sex(settings, tables):
            yield f"{place}: tells the sexes apart, so it needs model.sexes = 2"
    yield from structure_name_faults(settings, tables)


def setting_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    """Faults in the settings with their defaults."""
    years = tables["catch"].index
    yield from _model_faults(settings, tables)
    yield from _biology_faults(settings, tables)
    yield from structure_faults(settings, tables)
    yield from tag_faults(settings, tables)
    yield from schedule_faults(settings, tables)
    yield from _year_faults(settings, int(years[0]), int(years[-1]))
    for fleet in settings.fleet:
        yield from selectivity_faults(settings, fleet)
    yield from observation_faults(settings, tables)
    yield from _deviation_faults(settings, tables)
    yield from projection_faults(settings, tables)


def _model_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    model = settings.model
    if len(model.length_bins) < 2:
        yield "model.length_bins: give two bins or more"
    if model.sexes == 2 and not model.female_spawners_only:
        yield "model.female_spawners_only: with two sexes only females spawn; remove the key"
    elif model.fraction_female is not None and not model.female_spawners_only:
        yield "model.fraction_female: with one sex it needs female_spawners_only = true"
    yield from season_faults(settings)
    if model.subseasons % 2:
        yield "model.subseasons: must be even, so that one starts in the middle of each season"
    ages = {
        "model.summary_age": model.summary_age,
        "fishing.ages": max(settings.fishing.ages or [0]),
        "maturity.first_age": settings.maturity.first_age if settings.maturity else 0,
        "mortality.reference_age": settings.mortality.reference_age or 0,
        "mortality.reference_ages": min(settings.mortality.reference_ages or [0]),
        "growth.k_ages": max(settings.growth.k_ages or [0]),
        "growth.young_age": settings.growth.young_age,
    }
    for key, age in ages.items():
        if age > model.max_age - (key == "growth.young_age"):
            yield f"{key}: {age:g} is too old for model.max_age = {model.max_age}; lower it"
    rows = len(tables["catch"]) * len(model.seasons) * len(settings.fleet)
    rows = max(rows, *(len(tables.get(name, ())) for name in SAMPLES))
    morphs = (model.sexes or 1) * len(model.timings) * len(settings.patterns)
    morphs *= len(settings.platoons.shares) if settings.platoons else 1
    steps = len(tables["catch"]) * len(model.seasons)
    if rows * morphs * (model.max_age + 1) > MAX_ARRAY_SIZE:
        yield (
            f"model: years × seasons × fleets (or samples) × sexes × settlements × ages is above "
            f"{MAX_ARRAY_SIZE:,}, which is the limit, with each growth pattern and platoon "
            "counted; pool fleets, or lower max_age"
        )
    releases = len(tables.get(RELEASES, ()))
    if steps * len(settings.areas) * morphs * max(model.max_age + 1, releases) > MAX_ARRAY_SIZE:
        yield (
            "model: years × seasons × areas × sexes × settlements × patterns × platoons × ages (or "
            f"tag releases) is above {MAX_ARRAY_SIZE:,}, which is the limit; pool some of them"
        )


def _biology_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    try:
        weights = given_weights(settings, tables)
    except InputError as error:
        yield from error.faults
        return
    model, maturity, mortality = settings.model, settings.maturity, settings.mortality
    given_whole = settings.fecundity.form == "at-age"
    has_curve = maturity is not None and maturity.form == "length-logistic"
    if mortality.form == "maturity" and not (has_curve or (mortality.midpoint and mortality.slope)):
        yield "mortality: give midpoint and slope, since maturity is not logistic in length"
    if maturity is None and not given_whole and (weights is None or weights.fecundity is None):
        yield "maturity: this table is needed; add it, with midpoint and slope"
    if maturity is not None and given_whole:
        yield 'maturity: fecundity with form = "at-age" includes maturity; remove one'
    lists = {
        "mortality.at_age": mortality.at_age,
        "mortality.male.at_age": mortality.male.at_age if mortality.male else None,
        "fecundity.values": settings.fecundity.values,
        "maturity.values": maturity.values if maturity else None,
    }
    for key, values in lists.items():
        count, of = model.max_age + 1, f"age from 0 to {model.max_age}"
        if key == "maturity.values" and maturity and maturity.form == "at-length":
            count, of = len(model.length_bins), "of model.length_bins"
        if values is not None and len(values) != count:
            yield f"{key}: has {len(values)} values; give {count}, one for each {of}"
        elif values is not None and not any(values):
            yield f"{key}: all are 0, so nothing would spawn; correct them"
    if maturity and maturity.values and max(maturity.values) > 1.001:
        yield "maturity.values: these are shares, so none can be above 1"


def _year_faults(settings: AgeSettings, first: int, last: int) -> Iterator[str]:
    fitting, deviations = settings.fitting, settings.recruitment.deviations
    periods = {n: span for n in ("early", "main", "late") if (span := getattr(deviations, n))}
    oldest = first - settings.model.max_age
    for name, span in periods.items():
        if span[0] < oldest or span[1] > last:
            yield (
                f"recruitment.deviations.{name}: must lie within {oldest}, when the first year's "
                f"oldest fish were born, and {last}"
            )
    for (name, span), (following, later) in pairwise(periods.items()):
        if span[1] >= later[0]:
            yield f"recruitment.deviations.{name}: must end before {following} begins"
    benchmarks = {}
    for key in ("relative_f_years", "biology_years", "selectivity_years", "settlement_years"):
        given = getattr(settings.reference_points, key) or (0, 0)
        span = benchmarks[f"reference_points.{key}"] = [y if y > 0 else last + y for y in given]
        if span[0] > span[1]:
            yield f"reference_points.{key}: give [first, last], in rising order"
    if (level := deviations.late_level) and level.years and deviations.late:
        benchmarks["recruitment.deviations.late_level.years"] = list(level.years)
        if level.years[1] >= deviations.late[0]:
            yield "recruitment.deviations.late_level.years: must end before the late years begin"
    if settings.recruitment.curve == "survival" and (level or deviations.about != "curve"):
        yield (
            "recruitment.deviations: remove about and late_level, which cannot be used with "
            'curve = "survival"'
        )
    for fleet in settings.fleet:
        if fleet.bycatch and fleet.bycatch.f_years:
            benchmarks[f"fleet.{fleet.name}.bycatch.f_years"] = list(fleet.bycatch.f_years)
    chosen: Mapping[str, Iterable[int | None]] = {
        "fitting.last_observed_year": [fitting.last_observed_year],
        "fitting.f_ballpark.year": [fitting.f_ballpark.year if fitting.f_ballpark else None],
        **benchmarks,
        "recruitment.regimes": [y for regime in settings.recruitment.regimes for y in regime.years],
    }
    for key, years in chosen.items():
        for year in years:
            if year is not None and not first <= year <= last:
                yield f"{key}: {year} is outside the catch years; choose from {first} to {last}"


def _deviation_faults(settings: AgeSettings, tables: Tables) -> Iterator[str]:
    years = tables["catch"].index
    deviations = settings.recruitment.deviations
    if "deviations" in tables:
        periods = filter(None, (deviations.early, deviations.main, deviations.late))
        covered = {y for first, last in periods for y in range(first, last + 1) if abs(y) < 1e5}
        # A peel may take years out of every period.
        peel = settings.fitting.last_observed_year or years[-1]
        given = tables["deviations"]
        outside = {y for y in given["year"] if y not in covered and not peel < y <= years[-1]}
        if outside:
            yield f"data.deviations: no period of recruitment.deviations has {spans(outside)}"


def value_faults(
    settings: AgeSettings, slots: Mapping[str, Slot], values: Mapping[str, float]
) -> Iterator[str]:
    """Fixed and starting values that the model cannot be evaluated at."""
    for path, slot in slots.items():
        if not slot.domain.allows(values[path]):
            verb = "starts at" if isinstance(slot.parameter, Prior) else "is"
            yield f"{path}: must be {slot.domain}, but {verb} {values[path]:g}"
        elif values[path] == 0 and path.endswith(("growth.shape", "growth.male.shape")):
            yield f"{path}: cannot be 0"
        is_sd = path == "recruitment.sigma" or path.endswith("index.extra_se")
        if is_sd and isinstance(slot.parameter, Prior) and not settings.fitting.log_sd_terms:
            yield f"{path}: can be estimated only with fitting.log_sd_terms = true"
    yield from curve_faults(settings, values, varying_paths(slots))
    growth = settings.growth
    sexes = ("growth", "growth.male")[: settings.model.sexes]
    for sex in (settings.pattern_path(i, s) for i in range(len(settings.patterns)) for s in sexes):
        young, old = values[f"{sex}.length_young"], values[f"{sex}.length_old"]
        if young >= old:
            yield f"{sex}.length_young: {young:g} must be below length_old, {old:g}"
        if young <= 0 and growth.curve == "richards":
            yield f"{sex}.length_young: must be above 0, but is {young:g}; raise young_age"
        for key in ("spread_young", "spread_old"):
            if values[f"{sex}.{key}"] == 0 and not growth.added_sd:
                yield f"{sex}.{key}: must be above 0"


def setting_notices(
    settings: AgeSettings, tables: Tables, slots: Mapping[str, Slot], values: Mapping[str, float]
) -> Iterator[str]:
    """What is allowed, but is more often a slip than a choice."""
    fleets, bins = settings.fleet, settings.model.length_bins
    if not tables.keys() & {"index", RELEASES, *SAMPLES}:
        yield "With no index and no samples, the status reflects the priors alone."
    if values["growth.length_old"] > 1.25 * bins[-1] or values["growth.length_old"] < bins[1]:
        yield (
            f"growth.length_old is {values['growth.length_old']:g}, but the length bins run from "
            f"{bins[0]:g} to {bins[-1]:g}. Check that both are in cm."
        )
    for sex in ("growth", "growth.male")[: settings.model.sexes]:
        if values[f"{sex}.length_young"] < 0:
            yield (
                f"{sex}.length_young is negative. Fish whose mean length is still below 0 have no "
                "meaningful lengths; raise young_age unless no fleet takes them."
            )
    yield from schedule_notices(settings, tables)
    yield from structure_notices(settings)
    yield from tag_notices(settings, tables)
    yield from variation_notices(slots, tables, settings.projection.forecast_years)
    if settings.maturity and settings.maturity.reversed_slope:
        if values["maturity.slope"] > 0:
            yield "maturity.slope is positive and reversed, so maturity falls with size."
    elif values.get("maturity.slope", 1) < 0:
        yield "maturity.slope is negative, so maturity falls with size. SS3 uses the other sign."
    if list(ramp := settings.recruitment.deviations.bias_ramp or ()) != sorted(ramp):
        yield "The four years of recruitment.deviations.bias_ramp are not in rising order."
    mirrored = {getattr(getattr(fleet, key), "fleet", None) for fleet in fleets for key in CURVES}
    estimated = {
        slot.steps[1]
        for slot in slots.values()
        if isinstance(slot.parameter, Prior) and set(slot.steps[2:3]) & set(SELECTIVITIES)
    }
    linked = {slots[other].steps[1] for slot in slots.values() for other in slot.factors}
    for fleet in fleets:
        name = fleet.name
        if name in mirrored | linked or any(getattr(fleet, key) for key in COMPOSITIONS):
            continue
        if name not in tables["catch"] and not any(getattr(fleet, k) for k in ("index", *SAMPLES)):
            yield f"Fleet '{name}' has no catch and no observations, so it has no effect."
        elif name in estimated:
            yield f"The selectivity of '{name}' is estimated, but it has no lengths or ages."
    yield from observation_notices(settings, tables)
