"""What every curve has: keys with roles, defaults, checks and a function. And lists of shapes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator, model_validator

from bayes_stock.scenario.age.selectivity.bins import Bins
from bayes_stock.scenario.age.selectivity.roles import ROLES
from bayes_stock.scenario.documents import Document
from bayes_stock.scenario.domains import parameter_keys
from bayes_stock.scenario.schema import WRITTEN, Section, Word, plain_word, suggestion, worded_error

Sex = Word[Literal["female", "male"]]

# PyTensor's `tensor` module, or NumPy with a `sigmoid`; and an array of either.
type Module = Any
type Values = Any


class Offset(Section):
    """How one sex differs. Each key is added to a parameter of the curve, but for `scale`."""

    sex: Sex
    renamed: ClassVar[Mapping[str, str]] = {}  # by a key here, the curve's, where the two differ

    @classmethod
    def shifts(cls) -> dict[str, str]:
        """By a parameter of the curve, the key that is added to it."""
        return {cls.renamed.get(key, key): key for key in parameter_keys(cls) if key != "scale"}


class Curve(Section):
    """One shape. A subclass has its keys as fields, and its equation as its docstring."""

    shape: str

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        first, last = getattr(self, "first", None), getattr(self, "last", None)
        if first is not None and last is not None and first > last:
            raise ValueError("first must not be above last")
        return self

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        """By case and bin, for several cases whose other keys are the same as these.

        `p` has each parameter as a column with a row for each case, a list of them as a matrix,
        and None for one that is absent. An offset has been added, and `p.scale` is its scale.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method `values`")

    @classmethod
    def defaults(cls, low: float, high: float) -> Document:
        """Priors for the parameters that are left out, given the span of the data's bins."""
        return {}

    def mask(self, bins: Bins) -> NDArray[np.float64]:
        """What `first` and `last` multiply the curve by."""
        within = bins.within(getattr(self, "first", None), getattr(self, "last", None))
        return np.where(within, 1.0, bins.outside)

    def faults(self, bins: Bins) -> Iterator[tuple[str, str]]:
        """Each key that does not fit the bins, with what is wrong and how to mend it."""
        yield from ()


@dataclass(frozen=True)
class Shapes:
    """The curves that one kind of key may hold. Each gains the keys of `common`, after its own."""

    example: str
    common: type[Section] | None = None
    by_name: dict[str, type[Curve]] = field(default_factory=dict)

    def add[T: Curve](self, name: str) -> Callable[[type[T]], type[T]]:
        def register(kind: type[T]) -> type[T]:
            if name in self.by_name:
                raise TypeError(f"there is already a shape '{name}'")
            for key, domain in parameter_keys(kind).items():
                if domain.role not in ROLES:
                    raise TypeError(f"{kind.__name__}.{key} needs one of the roles {list(ROLES)}")
            if self.common:
                names = {key: getattr(kind, key) for key in ("__module__", "__qualname__")}
                kind = type(kind.__name__, (self.common, kind), names | {"__doc__": kind.__doc__})
            self.by_name[name] = kind
            return kind

        return register

    def read(self, given: Any) -> Curve:
        if not isinstance(given, Mapping) or "shape" not in given:
            raise ValueError(f'give a table with a shape, such as {{ shape = "{self.example}" }}')
        shape = str(plain_word(given["shape"]))
        if shape not in self.by_name:
            raise worded_error([(("shape",), f"unknown shape; {suggestion(shape, self.by_name)}")])
        return self.by_name[shape].model_validate({**given, "shape": shape})


def curve_key(read: Callable[[Any], Curve]) -> Any:
    """The type of a key that holds a curve."""
    return Annotated[Any, PlainValidator(read), WRITTEN]


def normal(mean: float, sd: float) -> Document:
    return {"dist": "normal", "mean": round(mean, 3), "sd": round(sd, 3)}


def place_prior(low: float, high: float) -> Document:
    """For the length or age at which a curve rises."""
    return normal(low + (high - low) / 3, (high - low) / 2) | {"lower": low, "upper": high}


def width_prior(low: float, high: float) -> Document:
    return {"dist": "lognormal", "median": (high - low) / 8, "log_sd": 1.0}
