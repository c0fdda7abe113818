"""Parameters: numbers, priors or links to others; and the list of all that a scenario has."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import PlainValidator, TypeAdapter

from bayes_stock.errors import InputError
from bayes_stock.scenario.domains import Domain, number_or_prior, parameter_keys
from bayes_stock.scenario.overrides import steps
from bayes_stock.scenario.priors import Prior
from bayes_stock.scenario.schema import WRITTEN, Section, Several, plain_word, suggestion
from bayes_stock.scenario.variation import Varying

ANALYTIC = "analytic"


def _read_own(given: Any) -> float | Prior | Varying:
    """A parameter that is not linked to another."""
    if isinstance(given, Mapping) and "dist" not in given and given.keys() & Varying.model_fields:
        return Varying.model_validate(given)
    return given if isinstance(given, Varying) else number_or_prior(given)


class Link(Section):
    """Another parameter, times exp(`log_ratio`) and the parameters at the paths in `times`."""

    same_as: str
    times: Several[str] | None = None
    log_ratio: Annotated[Any, PlainValidator(_read_own), WRITTEN] = None


def _read(given: Any) -> float | Prior | Link | Varying | None:
    if isinstance(given, Mapping) and "dist" not in given and given.keys() & Link.model_fields:
        return Link.model_validate(given)
    return given if given is None or isinstance(given, Link) else _read_own(given)


def _read_catchability(given: Any) -> Any:
    if not isinstance(given, str):
        return _read(given)
    if plain_word(given) != ANALYTIC:
        raise ValueError(f'should be "{ANALYTIC}", a number or a prior, not {given!r}')
    return ANALYTIC


def _read_several(given: Any) -> Any:
    if not isinstance(given, list | tuple) or not given or any(item is None for item in given):
        raise ValueError("give a list in [brackets] of one or more numbers or priors")
    return TypeAdapter(tuple[Annotated[Any, PlainValidator(_read)], ...]).validate_python(given)


def _read_addends(given: Any) -> Any:
    return _read_several(given) if isinstance(given, list | tuple) else _read(given)


# A key that holds a parameter is one of these two, annotated with its `Domain`.
Parameter = Annotated[Any, PlainValidator(_read), WRITTEN]
ParameterList = Annotated[Any, PlainValidator(_read_several), WRITTEN]

Real = Annotated[Parameter, Domain()]
AboveZero = Annotated[Parameter, Domain(0)]
FromZero = Annotated[Parameter, Domain(0, from_low=True)]
UsuallyPositive = Annotated[Parameter, Domain(0, binding=False)]
Share = Annotated[Parameter, Domain(0, 1, to_high=True)]
Chance = Annotated[Parameter, Domain(0, 1, from_low=True, to_high=True)]
Steepness = Annotated[Parameter, Domain(0.2, 1, to_high=True)]
Catchability = Annotated[Any, PlainValidator(_read_catchability), WRITTEN, Domain()]
Addends = Annotated[Any, PlainValidator(_read_addends), WRITTEN, Domain()]  # one, or a list
Rates = Annotated[ParameterList, Domain(0)]
SteadyReal = Annotated[Parameter, Domain(steady=True)]
SteadyReals = Annotated[ParameterList, Domain(steady=True)]
SteadyAboveZero = Annotated[Parameter, Domain(0, steady=True)]
SteadyFromZero = Annotated[Parameter, Domain(0, from_low=True, steady=True)]
Correlation = Annotated[Parameter, Domain(-1, 1, steady=True)]


@dataclass(frozen=True)
class Slot:
    """One parameter of a scenario. With `same_as`, `parameter` is its log ratio to that one.

    With `varying`, `parameter` is the base value. The parameters of that variation are slots too,
    and `part_of` leads back from them.
    """

    steps: tuple[str, ...]
    parameter: float | Prior
    domain: Domain
    same_as: str | None = None
    varying: Varying | None = None
    part_of: "Slot | None" = None
    times: tuple[str, ...] = ()

    @property
    def factors(self) -> tuple[str, ...]:
        """The paths of the parameters whose product it is linked to."""
        return () if self.same_as is None else (self.same_as, *self.times)

    @property
    def path(self) -> str:
        return ".".join(self.steps)

    @property
    def own_steps(self) -> tuple[str, ...]:
        """The key that holds `parameter`, or its table of variation."""
        return self.steps if self.same_as is None else (*self.steps, "log_ratio")

    @property
    def replace_path(self) -> tuple[str, ...]:
        """The key of `parameter`, for `Scenario.replace`."""
        return self.own_steps if self.varying is None else (*self.own_steps, "base")

    @property
    def label(self) -> str:
        """Its name in results: `log_R0`, `growth.male.k`, `length_selectivity.peak[longline]`."""
        path, whole = self.own_steps, self.part_of
        if whole and whole.varying and path[-3] == "blocks":
            path = (*path[:-3], f"from_{whole.varying.blocks[int(path[-2])].years[0]}")
        if path[0] == "fleet":
            return f"{'.'.join(path[2:]).removeprefix('index.')}[{path[1]}]"
        return ".".join(path[1:] if path[:2] == ("recruitment", "log_R0") else path)


def parameter_slots(settings: Section) -> dict[str, Slot]:
    """Every parameter by its path, each after the one that it is linked to."""
    given = {slot.path: slot for slot in _slots_in(settings, ())}
    ordered: dict[str, Slot] = {}
    faults = []
    for start in given:
        chain = [] if start in ordered else [start]
        while chain:
            path = chain[-1]
            slot = given[path] = _with_plain_paths(given[path], given)
            waits_for = next((other for other in slot.factors if other not in ordered), None)
            place = f"{path}.{'same_as' if waits_for == slot.same_as else 'times'}"
            if waits_for in chain:
                faults.append(
                    f"{place}: the links run in a circle; give one of these parameters a value"
                )
            elif waits_for in given:
                chain.append(waits_for)
                continue
            elif waits_for is not None:
                hint = suggestion(waits_for, given)
                faults.append(f"{place}: no parameter is at '{waits_for}'; {hint}")
            ordered[chain.pop()] = slot
    if faults:
        raise InputError(faults)
    return ordered


def _with_plain_paths(slot: Slot, given: Mapping[str, Slot]) -> Slot:
    if all(path in given for path in slot.factors):
        return slot
    first, *others = (path if path in given else ".".join(steps(path)) for path in slot.factors)
    return replace(slot, same_as=first, times=tuple(others))


def _slots_in(section: Section, place: tuple[str, ...]) -> Iterator[Slot]:
    kind = type(section)
    # A section's `own_domains` are those that depend on its other keys.
    domains = {**parameter_keys(kind), **getattr(section, "own_domains", {})}
    for key in kind.model_fields:
        value, domain = getattr(section, key), domains.get(key)
        if value is None or (domain is None and isinstance(value, str | int | float)):
            continue
        if isinstance(value, tuple) and domain is None and value and type(value[0]) is float:
            continue
        items = [((*place, key), value)]
        if isinstance(value, tuple):
            items = [((*place, key, getattr(v, "name", str(i))), v) for i, v in enumerate(value)]
        for path, item in items:
            if domain is None:
                if isinstance(item, Section):
                    yield from _slots_in(item, path)
            elif isinstance(item, Link):
                yield from _with_parts(path, item.log_ratio or 0.0, domain, item)
            elif isinstance(item, float | Prior | Varying):
                yield from _with_parts(path, item, domain, None)


def _with_parts(
    path: tuple[str, ...], given: Any, domain: Domain, link: Link | None
) -> Iterator[Slot]:
    """A parameter's slot, after those of its variation in time."""
    same_as, times = (link.same_as, link.times or ()) if link else (None, ())
    if not isinstance(given, Varying):
        yield Slot(path, given, domain, same_as, times=times)
        return
    whole = Slot(path, given.base, domain, same_as, given, times=times)
    for part in _slots_in(given, whole.own_steps):
        replaces = part.steps[-3] == "blocks" and given.block_effect == "replace"
        yield replace(
            part, part_of=whole, domain=domain if replaces and not same_as else part.domain
        )
    yield whole


def varying_paths(slots: Mapping[str, Slot]) -> set[str]:
    """Of the parameters that vary in time, or are linked to one that does."""
    paths: set[str] = set()
    for path, slot in slots.items():
        if slot.varying or not paths.isdisjoint(slot.factors):
            paths.add(path)
    return paths


def starting_values(slots: Mapping[str, Slot]) -> dict[str, float]:
    """Each parameter's fixed or starting value, by path. Every prior must have its `start`."""
    values: dict[str, float] = {}
    for path, slot in slots.items():
        own = slot.parameter.start if isinstance(slot.parameter, Prior) else slot.parameter
        assert own is not None
        factors = [values[other] for other in slot.factors]
        values[path] = math.prod(factors) * math.exp(min(own, 700)) if factors else own
    return values
