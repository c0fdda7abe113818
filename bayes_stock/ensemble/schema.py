"""The keys of a grid file."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bayes_stock.scenario.overrides import steps
from bayes_stock.scenario.schema import NonNegative, Section, Several, Word

FORMAT_VERSION = 1
MAX_AXES = 30
MAX_LEVELS = 1_000
MAX_CELLS = 20_000

type Key = tuple[str, ...]
type IndexDesign = Literal["each-index-alone", "each-index-left-out"]
type GridMethod = Literal["nuts", "mode"]
type Weighting = Literal["equal", "user", "mase", "stacking"]


def _number_as_name(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, int | float) else value


Name = Annotated[str, Field(min_length=1), BeforeValidator(_number_as_name)]


class Changes(Section):
    """What is changed in a scenario."""

    set: dict[str, Any] = Field(default_factory=dict)
    remove: Several[str] = ()
    indices: Several[str] | None = None
    without_indices: Several[str] = ()

    @property
    def values(self) -> dict[Key, Any]:
        """`set`, as a value for each key path."""
        return dict(pair for key, item in self.set.items() for pair in _leaves(steps(key), item))


class Variant(Changes):
    """Changes for any model, and further ones for each kind."""

    base: Any = None
    surplus: Changes | None = None
    age: Changes | None = None

    def for_kind(self, kind: str) -> list[Changes]:
        own = {"surplus-production": self.surplus, "age-structured": self.age}[kind]
        return [self] if own is None else [self, own]


class Level(Variant):
    name: Name
    weight: NonNegative | None = None


class Axis(Section):
    name: Name
    level: Several[Level] = ()
    key: str | None = None
    values: Several[Any] = ()
    names: Several[Name] = ()
    weights: Several[NonNegative] = ()
    design: Word[IndexDesign] | None = None
    together: tuple[tuple[str, ...], ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.level) + bool(self.key or self.values) + bool(self.design) != 1:
            raise ValueError("give one of: `level` tables, a `key` with `values`, or a `design`")
        if bool(self.key) != bool(self.values):
            raise ValueError("`key` and `values` go together; give both")
        for key in ("names", "weights"):
            if (given := len(getattr(self, key))) not in (0, len(self.values)):
                raise ValueError(f"has {given} `{key}` for {len(self.values)} `values`")
        if not self.names and not all(isinstance(v, str | int | float) for v in self.values):
            raise ValueError("values that are tables or lists need `names`; give one for each")
        if self.together and not self.design:
            raise ValueError("`together` groups the indices of a `design`; give one, or remove it")
        _require_distinct("level", (level.name for level in self.listed_levels))
        weights = [level.weight for level in self.listed_levels]
        if None in weights and any(weight is not None for weight in weights):
            raise ValueError("some levels have a weight; give one to every level, or to none")
        if weights and all(weight == 0 for weight in weights):
            raise ValueError("every weight is 0; give at least one level a weight above 0")
        return self

    @property
    def listed_levels(self) -> tuple[Level, ...]:
        """The levels, unless a design makes them from the scenario's indices."""
        names, weights = self.names or self.values, self.weights or [None] * len(self.values)
        return self.level or tuple(
            Level(name=name, weight=weight, set={str(self.key): value})
            for name, weight, value in zip(names, weights, self.values, strict=True)
        )


class GridSettings(Variant):
    format_version: int = FORMAT_VERSION
    base: Any
    name: str | None = None
    design: Word[
        Literal["factorial", "one-at-a-time", "each-index-alone", "each-index-left-out"]
    ] = "factorial"
    together: tuple[tuple[str, ...], ...] = ()
    method: Word[GridMethod] = "nuts"
    weighting: Word[Weighting] | None = None
    peels: int = Field(5, ge=1, le=30)
    keep_fits: bool = False
    axis: Several[Axis] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.format_version != FORMAT_VERSION:
            raise ValueError(f"this release reads format {FORMAT_VERSION}; upgrade bayes-stock")
        if self.together and not self.design.startswith("each-index"):
            raise ValueError("`together` groups the indices of an each-index design; remove it")
        if not self.axes:
            raise ValueError("has no axis; add an [[axis]], or an each-index `design`")
        if len(self.axes) > MAX_AXES:
            raise ValueError(f"has more than {MAX_AXES} axes, which is the limit")
        if sum(len(axis.level or axis.values) for axis in self.axes) > MAX_LEVELS:
            raise ValueError(f"has more than {MAX_LEVELS:,} levels in all, which is the limit")
        _require_distinct("axis", (axis.name for axis in self.axes))
        return self

    @property
    def axes(self) -> tuple[Axis, ...]:
        """An each-index design is a first axis, which is crossed with the others."""
        if not self.design.startswith("each-index"):
            return self.axis
        made = {"name": "indices", "design": self.design, "together": self.together}
        return (Axis.model_validate(made), *self.axis)


def _require_distinct(what: str, names: Iterable[str]) -> None:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"more than one {what} is named '{twice[0]}'; give each its own name")


def _leaves(path: Key, value: Any) -> Iterator[tuple[Key, Any]]:
    """Tables are merged key by key, but a prior, a data file or a selectivity is one value."""
    if (
        isinstance(value, Mapping)
        and value
        and value.keys().isdisjoint(("dist", "same_as", "file"))
        and not isinstance(value.get("shape"), str)
    ):
        for key, item in value.items():
            yield from _leaves((*path, str(key)), item)
    else:
        yield path, value
