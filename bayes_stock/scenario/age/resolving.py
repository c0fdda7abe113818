"""From the settings as given to the settings that the model is built from."""

import math
from collections.abc import Iterable
from typing import Any

from bayes_stock.errors import InputError
from bayes_stock.scenario.age import checks
from bayes_stock.scenario.age.defaults import default_log_r0, with_defaults
from bayes_stock.scenario.age.parameters import Slot, parameter_slots, starting_values
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.age.time_checks import variation_faults
from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.domains import Domain
from bayes_stock.scenario.overrides import with_changes
from bayes_stock.scenario.phased_priors import central_value
from bayes_stock.scenario.priors import Prior
from bayes_stock.scenario.schema import validate

_ROOM = 1e-3  # of the range: how far inside a bound a start is put, so that it can move


def resolve(settings: AgeSettings, tables: Tables) -> tuple[AgeSettings, list[str]]:
    """Fill in the defaults and starting values, and check the settings against the data."""
    notices: list[str] = []
    _raise(checks.name_faults(settings, tables))
    document = with_defaults(settings, tables, notices)
    settings = validate(AgeSettings, document)
    faults = list(checks.setting_faults(settings, tables))
    try:
        priors = _completed_priors(parameter_slots(settings).values(), notices)
        settings = validate(AgeSettings, document := with_changes(document, priors))
    except InputError as error:
        raise InputError([*faults, *error.faults]) from None
    slots = parameter_slots(settings)
    values = starting_values(slots)
    _raise(
        [*faults, *variation_faults(slots, tables), *checks.value_faults(settings, slots, values)]
    )
    if settings.recruitment.log_R0 is None and settings.recruitment.log_alpha is None:
        prior = default_log_r0(settings, tables, values)
        document["recruitment"]["log_R0"] = prior | {"start": prior["mean"]}
        settings = validate(AgeSettings, document)
    return settings, [*notices, *checks.setting_notices(settings, tables, slots, values)]


def _raise(faults: Iterable[str]) -> None:
    if found := list(faults):
        raise InputError(found)


def _completed_priors(slots: Iterable[Slot], notices: list[str]) -> dict[tuple[str, ...], Any]:
    """Each prior with its open ends cut to its parameter's domain, and a start inside them."""
    priors, faults = {}, []
    for slot in slots:
        prior, place = slot.parameter, ".".join(slot.replace_path)
        if not isinstance(prior, Prior):
            continue
        domain = slot.domain if slot.same_as is None else Domain()
        cut = prior.within(
            domain.low if prior.lower is None else -math.inf,
            domain.high if prior.upper is None else math.inf,
        )
        (low, high), start = cut.support, prior.start
        if prior.dist == "beta" and cut.support != prior.support:
            faults.append(
                f"{place}: must be {domain}, but this beta prior covers {prior.support[0]:g} to "
                f"{prior.support[1]:g}; stretch it with lower = {low:g} and upper = {high:g}"
            )
        elif low >= high or (start is not None and not low <= start <= high):
            faults.append(f"{place}: must be {domain}; move the prior's bounds and start there")
        elif start is None:
            start = central_value(cut)
        elif start in (low, high):
            room = _ROOM * (high - low if math.isfinite(high - low) else abs(start) or 1)
            start += room if start == low else -room
            notices.append(f"{place} starts on its bound, {prior.start:g}; {start:g} is used.")
        priors[slot.replace_path] = cut.as_document() | {"start": start}
    _raise(faults)
    return priors
