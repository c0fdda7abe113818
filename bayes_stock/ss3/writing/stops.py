"""Models that SS3's files can hold, but at which SS3 3.30.25 stops with a fatal error."""

from collections import Counter

from bayes_stock.scenario.age.selectivity.fleet import original
from bayes_stock.scenario.priors import Prior
from bayes_stock.ss3.writing.indices import index_records, observations
from bayes_stock.ss3.writing.lines import Lines
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.rows import Timetable

_MOST_AGE_SAMPLES = 150  # of one fleet in one subseason
_SPREADS = ("sigma", "extra_se", "spread_young", "spread_old")


def refuse_stops(lines: Lines) -> None:
    outline, settings = lines.outline, lines.outline.settings
    model = settings.model
    if (settings.growth.old_age or 0) > model.max_age:
        problem = (
            "SS3 needs this age to be at most model.max_age. Give the length at a younger age."
        )
        outline.refuse("growth.old_age", problem)
    if model.data_length_bins and model.data_length_bins[-1] > model.length_bins[-1]:
        problem = (
            "SS3 needs these bins to lie within model.length_bins. Remove the last ones, or extend "
            "model.length_bins."
        )
        outline.refuse("model.data_length_bins", problem)
    for path, slot in () if settings.fitting.log_sd_terms else lines.slots.items():
        if slot.steps[-1] in _SPREADS and isinstance(slot.parameter, Prior):
            problem = (
                f"SS3 needs these terms to estimate {path}. Set this key to true, or give that "
                "parameter a fixed value."
            )
            outline.refuse("fitting.log_sd_terms", problem)
    _refuse_observations(outline)


def _refuse_observations(outline: Outline) -> None:
    slot = Timetable(outline, set()).slot
    for (name, year, *_), count in Counter(map(slot, index_records(outline))).items():
        if count > 1:
            outline.refuse(
                f"fleet.{outline.owner(name)}.index",
                f"SS3 allows only one observation of a fleet's index in each subseason, but {year} "
                "has more. Raise model.subseasons, or give the further column a fleet of its own.",
            )
            break
    ages = [own for own in observations(outline, "ages") if own["sex"] != "joint-male"]
    for (name, year, *_), count in Counter(map(slot, ages)).most_common(1):
        if count > _MOST_AGE_SAMPLES:
            outline.refuse(
                "data.ages",
                f"SS3 allows at most {_MOST_AGE_SAMPLES} age samples of a fleet at one time, but "
                f"{name} has {count} in {year}. Combine some of them.",
            )
    for table in ("lengths", "ages", "size_at_age", "mean_sizes"):
        kept = {own["fleet"] for own in observations(outline, table) if own["part"] == "retained"}
        for fleet in (fleet for fleet in outline.fleets if fleet.name in kept):
            source = original(outline.settings, fleet, "retention")
            if fleet.bycatch or (source and source.retention.shape == "all-discarded"):
                problem = (
                    f"some rows are of the retained fish of {fleet.name}, but in SS3 that fleet "
                    "discards all its fish."
                )
                outline.refuse(f"data.{table}", f"{problem} Change the part of those rows.")
