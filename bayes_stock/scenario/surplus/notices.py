"""What the user of a valid surplus production scenario should know."""

from collections.abc import Iterator

import pandas as pd

from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.surplus.observations import BLANK_INDEX_SE, later_catches, years_ahead
from bayes_stock.scenario.surplus.settings import INDEX, SurplusSettings
from bayes_stock.scenario.surplus.varying import Changing
from bayes_stock.scenario.variation import base_of
from bayes_stock.tables.wording import spans


def notices(settings: SurplusSettings, tables: Tables, rows: pd.DataFrame) -> Iterator[str]:
    catch, fitted = tables["catch"], rows[rows["fitted"]]
    counts = fitted["series"].value_counts(sort=False)
    q = settings.groups("q", list(counts.index))
    if catch.shape[1] > 1:
        yield f"The {catch.shape[1]} catch columns are summed: {', '.join(catch.columns)}."
    columns = set(fitted["column"])
    if left_out := [name for name in rows["column"].unique() if name not in columns]:
        yield f"use_indices or last_index_year leaves these out: {', '.join(left_out)}."
    blank = fitted[fitted["se"].isna()]
    for name in blank["series"].unique():
        years = ", ".join(map(str, blank["year"][blank["series"] == name].unique()))
        yield f"'{name}' has no standard error in {years}; JABBA's {BLANK_INDEX_SE} is used."
    for group, given in q.items():
        if counts[list(group)].sum() == 1 and not getattr(base_of(given), "is_proper", True):
            yield f"'{group[0]}' has one observation and its own q, so it shows no trend."
    if fitted.empty and not settings.priors.depletion:
        yield "With no index and no depletion prior, the status reflects the priors alone."
    carrying_capacity = settings.priors.K
    typical = getattr(carrying_capacity, "median", carrying_capacity)
    if isinstance(typical, float) and typical < catch.sum(axis="columns").max():
        yield (
            f"K is set at {typical:g}, which is below the largest catch. Check that their units "
            "agree."
        )
    yield from _of_auxiliary_series(settings, list(counts.index))
    yield from _of_later_values(settings, tables, rows)
    yield from _of_variation(settings, tables, q)


def _of_auxiliary_series(settings: SurplusSettings, names: list[str]) -> Iterator[str]:
    for name in names:
        if (measure := settings.model.measure_of(name)) != INDEX:
            lag = settings.model.auxiliary_lag[name]
            when = {0: "in the same year", 1: "in the year before"}.get(
                lag, f"as a mean of the {lag} years before"
            )
            what = measure.replace("_", "/").replace("effort", "effort, in proportion to F")
            yield f"'{name}' is fitted as {what} {when} (model.auxiliary_lag is {lag})."
            if measure == "Z":
                yield (
                    f"As in JABBA, '{name}' is taken as the share that dies in a year. If it is an "
                    "instantaneous rate Z, give 1 - exp(-Z)."
                )


def _of_later_values(
    settings: SurplusSettings, tables: Tables, rows: pd.DataFrame
) -> Iterator[str]:
    last, later = int(tables["catch"].index[-1]), rows[rows["later"]]
    catches = later_catches(settings, tables, years_ahead(rows, last))
    if settings.model.later_catch and not catches:
        yield "model.later_catch is not used, because no fitted index value depends on it."
    if later.empty:
        return
    if (unused := later["year"][~later["fitted"]]).size:
        yield f"Index values of {spans(unused)} come after the last catch, and are left out."
    if (used := later["year"][later["fitted"]]).size:
        assumed = "They need no further catch."
        if catches:
            taken = ", ".join(f"{c:,.10g} in {y}" for y, c in enumerate(catches, start=last + 1))
            assumed = f"To reach them, the catch is taken to be {taken}"
            given = settings.model.later_catch
            assumed += "." if given else f", as in {last}; model.later_catch sets other catches."
        yield (
            f"Index values of {spans(used)} come after the last catch. They inform the status of "
            f"{last} and the projections. {assumed}"
        )


def _of_variation(settings: SurplusSettings, tables: Tables, q: dict) -> Iterator[str]:
    r, years = settings.priors.r, tables["catch"].index
    varying = {"r": r} | {f"q[{' + '.join(group)}]": given for group, given in q.items()}
    for name, given in varying.items():
        if not isinstance(given, Changing):
            continue
        if given.covariate:
            series = tables["environment"][given.covariate.series]
            if (absent := years[series.isna()]).size:
                yield f"'{given.covariate.series}' has no value for {spans(absent)}; 0 is used."
        walk = given.deviations
        if (
            walk
            and walk.process == "random-walk"
            and walk.years[1] < years[-1]
            and not walk.continues
        ):
            yield (
                f"The random walk of {name} ends in {walk.years[1]}, and {name} then returns to "
                "its base. To keep its last value, set continues = true."
            )
    if isinstance(r, Changing):
        first, last = settings.model.reference_years or years[[-1, -1]]
        yield (
            f"Productivity varies. Fmsy, MSY and F/Fmsy are those of the productivity of "
            f"{spans(range(first, last + 1))} (model.reference_years), and projections keep that "
            f"of {years[-1]}."
        )
    elif settings.model.reference_years:
        yield "model.reference_years has no effect, because r does not vary."
    if q and all(isinstance(given, Changing) and given.is_free for given in q.values()):
        if isinstance(r, Changing) and r.is_free:
            yield (
                "WARNING: Changes in catchability and in productivity are both estimated, and no "
                "index has a steady catchability. The data cannot tell the two apart, so their "
                "priors decide the status. Fix one of them, or add an index whose q is steady."
            )
        else:
            yield (
                "No index has a steady catchability, so a change in q is hard to tell from a "
                "change in biomass. The status depends on the prior of that change."
            )
