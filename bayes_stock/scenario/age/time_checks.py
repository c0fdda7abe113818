"""What can be wrong with the seasons, the settlements, and variation in time."""

from collections.abc import Iterator, Mapping

from bayes_stock.scenario.age.limits import MAX_SETTLEMENTS
from bayes_stock.scenario.age.parameters import Slot, varying_paths
from bayes_stock.scenario.age.seasons import season_of, stands_for_year, time_of_month
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.schema import suggestion
from bayes_stock.tables.wording import spans

_YEARS_AHEAD = 1000  # how far past the last year deviations may run, as in an imported forecast


def season_faults(settings: AgeSettings) -> Iterator[str]:
    model = settings.model
    months = sum(model.seasons)
    if months > 12.1 or (stands_for_year(model.seasons) and len(model.seasons) > 1):
        yield (
            f"model.seasons: they add up to {months:g} months; make that 12, or give one shorter "
            "season that stands for each year"
        )
        return
    settlements = {
        f"model.settlements.{i}.": (s.month, s.age) for i, s in enumerate(model.settlements)
    }
    if settlements and model.settlement_month != 1:
        yield "model.settlements: takes the place of settlement_month; remove one"
    if len(model.timings) > MAX_SETTLEMENTS:
        yield f"model.settlements: more than {MAX_SETTLEMENTS} differ in month or age; pool some"
    settlements = settlements or {
        "model.settlement_": (model.settlement_month, model.settlement_age)
    }
    spawning, elapsed = season_of(model.seasons, model.spawning_month)
    for place, (month, age) in settlements.items():
        if time_of_month(model.seasons, month) >= min(months / 12, 1) + 1e-9 * stands_for_year(
            model.seasons
        ):
            yield f"{place}month: is past the end of the only season; set it to 1"
        in_same_step = (
            month >= model.spawning_month and season_of(model.seasons, month)[0] == spawning
        )
        if age == 0 and in_same_step and elapsed:
            yield (
                f"{place}age: with spawning after the start of a season, recruits enter in a later "
                "season or in the next year; set it to 1"
            )
        if (age or 0) > model.max_age - 2:
            yield f"{place}age: {age} is too old for model.max_age = {model.max_age}; lower it"
    if time_of_month(model.seasons, model.spawning_month) >= min(months / 12, 1) + 1e-9:
        yield "model.spawning_month: is past the end of the only season; set it to 1"
    lists = {"growth.seasonal_log_k": settings.growth.seasonal_log_k}
    for place, sex in (("weight", settings.weight), ("weight.male", settings.weight.male)):
        lists |= {
            f"{place}.seasonal_log_{key}": getattr(sex, f"seasonal_log_{key}", None) for key in "ab"
        }
    lists |= {
        f"reference_points.relative_f.{name}": f
        for name, f in (settings.reference_points.relative_f or {}).items()
    }
    for place, values in lists.items():
        if isinstance(values, tuple) and len(values) != len(model.seasons):
            yield f"{place}: give {len(model.seasons)} values, one for each season"


def variation_faults(slots: Mapping[str, Slot], tables: Tables) -> Iterator[str]:
    first, last = tables["catch"].index[[0, -1]]
    known = list(tables["environment"]["series"].unique()) if "environment" in tables else []
    varies = varying_paths(slots)
    for path, slot in slots.items():
        if path in varies and slot.domain.steady:
            yield f"{path}: cannot vary in time; give it a number or a prior"
        if (varying := slot.varying) is None:
            continue
        if (covariate := varying.covariate) and covariate.series and covariate.series not in known:
            hint = suggestion(covariate.series, known) if known else "add that table to [data]"
            yield f"{path}.covariate: data.environment has no series '{covariate.series}'; {hint}"
        if (deviations := varying.deviations) and not (
            first <= deviations.years[0] and deviations.years[1] <= last + _YEARS_AHEAD
        ):
            yield f"{path}.deviations.years: choose years from {first} to {last}"
        if varying.trend and first == last:
            yield f"{path}.trend: needs two years or more; remove it"
        elif varying.trend and not first < (varying.trend.last_year or last) <= last:
            yield f"{path}.trend.last_year: choose a year from {first + 1} to {last}"


def variation_notices(slots: Mapping[str, Slot], tables: Tables, ahead: int) -> Iterator[str]:
    years = tables["catch"].index
    for path, slot in slots.items():
        for block in slot.varying.blocks if slot.varying else ():
            if block.years[0] > years[-1] + ahead or block.years[1] < years[0] - 1:
                yield f"The block of {path} from {block.years[0]} is outside the model's years."
        if slot.varying and (covariate := slot.varying.covariate) and covariate.series:
            rows = tables["environment"]
            if absent := set(years) - set(rows["year"][rows["series"] == covariate.series]):
                yield f"'{covariate.series}' has no value for {spans(absent)}; 0 is used."
