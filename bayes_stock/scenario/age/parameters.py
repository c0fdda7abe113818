"""Parameters: numbers, priors or links to others; and the list of all that a scenario has."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, TypeAdapter

from bayes_stock.errors import InputError
from bayes_stock.scenario.age.priors import AGE_PRIORS
from bayes_stock.scenario.overrides import steps
from bayes_stock.scenario.priors import Prior, read_parameter
from bayes_stock.scenario.schema import Section, plain_word, suggestion

ANALYTIC = "analytic"


@dataclass(frozen=True)
class Domain:
    """The values that make sense for a parameter. A prior's open ends are cut to them.

    `low` itself is allowed if `from_low`, and `high` if `to_high`. Where the domain is not
    `binding`, the user may go outside it on purpose.
    """

    low: float = -math.inf
    high: float = math.inf
    from_low: bool = False
    to_high: bool = False
    binding: bool = True

    def allows(self, value: float) -> bool:
        above = value > self.low or (self.from_low and value == self.low)
        below = value < self.high or (self.to_high and value == self.high)
        return (above and below) or not self.binding

    def __str__(self) -> str:
        low = f"{'at least' if self.from_low else 'above'} {self.low:g}"
        high = f"{'at most' if self.to_high else 'below'} {self.high:g}"
        ends = ((low, self.low), (high, self.high))
        return " and ".join(words for words, end in ends if math.isfinite(end)) or "finite"


def _write(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_write(item) for item in value]
    return value.as_document() if isinstance(value, Section) else value


def _number_or_prior(given: Any) -> float | Prior:
    return read_parameter(given, AGE_PRIORS)


class Link(Section):
    """Another parameter, times exp(`log_ratio`)."""

    same_as: str
    log_ratio: Annotated[Any, PlainValidator(_number_or_prior), PlainSerializer(_write)] = None


def _read(given: Any) -> float | Prior | Link | None:
    if isinstance(given, Mapping) and "dist" not in given and given.keys() & Link.model_fields:
        return Link.model_validate(given)
    return given if given is None or isinstance(given, Link) else _number_or_prior(given)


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


_WRITTEN = PlainSerializer(_write)
_Parameter = Annotated[Any, PlainValidator(_read), _WRITTEN]

Real = Annotated[_Parameter, Domain()]
AboveZero = Annotated[_Parameter, Domain(0)]
FromZero = Annotated[_Parameter, Domain(0, from_low=True)]
UsuallyPositive = Annotated[_Parameter, Domain(0, binding=False)]
Share = Annotated[_Parameter, Domain(0, 1, to_high=True)]
Steepness = Annotated[_Parameter, Domain(0.2, 1, to_high=True)]
Correlation = Annotated[_Parameter, Domain(-1, 1)]
Catchability = Annotated[Any, PlainValidator(_read_catchability), _WRITTEN, Domain()]
Reals = Annotated[Any, PlainValidator(_read_several), _WRITTEN, Domain()]
Rates = Annotated[Any, PlainValidator(_read_several), _WRITTEN, Domain(0)]


@dataclass(frozen=True)
class Slot:
    """One parameter of a scenario. With `same_as`, `parameter` is its log ratio to that one."""

    steps: tuple[str, ...]
    parameter: float | Prior
    domain: Domain
    same_as: str | None = None

    @property
    def path(self) -> str:
        return ".".join(self.steps)

    @property
    def replace_path(self) -> tuple[str, ...]:
        """The key of `parameter`, for `Scenario.replace`."""
        return self.steps if self.same_as is None else (*self.steps, "log_ratio")

    @property
    def label(self) -> str:
        """Its name in results: `log_R0`, `growth.male.k`, `length_selectivity.peak[longline]`."""
        path = self.replace_path
        if path[0] == "fleet":
            return f"{'.'.join(path[2:]).removeprefix('index.')}[{path[1]}]"
        return "log_R0" if path == ("recruitment", "log_R0") else ".".join(path)


def parameter_slots(settings: Section) -> dict[str, Slot]:
    """Every parameter by its path, each after the one that it is linked to."""
    given = {slot.path: slot for slot in _slots_in(settings, ())}
    ordered: dict[str, Slot] = {}
    faults = []
    for path in given:
        chain: list[Slot] = []
        while path not in ordered:
            slot = given[path]
            if slot.same_as is not None and slot.same_as not in given:
                slot = replace(slot, same_as=".".join(steps(slot.same_as)))
            chain.append(slot)
            if slot.same_as is None:
                break
            if slot.same_as not in given:
                hint = suggestion(slot.same_as, given)
                faults.append(f"{path}.same_as: no parameter is at '{slot.same_as}'; {hint}")
                break
            if any(slot.same_as == link.path for link in chain):
                faults.append(f"{path}.same_as: the links run in a circle; give one a value")
                break
            path = slot.same_as
        ordered |= {link.path: link for link in reversed(chain)}
    if faults:
        raise InputError(faults)
    return ordered


@cache
def _domains(kind: type[Section]) -> dict[str, Domain | None]:
    """Each key of a section, with its domain if it is a parameter."""
    return {
        key: next((item for item in field.metadata if isinstance(item, Domain)), None)
        for key, field in kind.model_fields.items()
    }


def _slots_in(section: Section, place: tuple[str, ...]) -> Iterator[Slot]:
    for key, domain in _domains(type(section)).items():
        value = getattr(section, key)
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
                yield Slot(path, item.log_ratio or 0.0, domain, item.same_as)
            elif isinstance(item, float | Prior):
                yield Slot(path, item, domain)


def starting_values(slots: Mapping[str, Slot]) -> dict[str, float]:
    """Each parameter's fixed or starting value, by path. Every prior must have its `start`."""
    values: dict[str, float] = {}
    for path, slot in slots.items():
        own = slot.parameter.start if isinstance(slot.parameter, Prior) else slot.parameter
        assert own is not None
        linked = slot.same_as
        values[path] = own if linked is None else values[linked] * math.exp(min(own, 700))
    return values
