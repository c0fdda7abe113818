"""A fleet's curves: their keys, their defaults, and where each one lies."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from pydantic import model_validator

from bayes_stock.scenario.age.selectivity.bins import AXES
from bayes_stock.scenario.age.selectivity.curve import Shapes, curve_key
from bayes_stock.scenario.age.selectivity.discarding import RETENTION, read_discard_mortality
from bayes_stock.scenario.age.selectivity.modifiers import SELECTIVITY, Shaped
from bayes_stock.scenario.documents import Document
from bayes_stock.scenario.domains import Name
from bayes_stock.scenario.schema import Section

if TYPE_CHECKING:
    from bayes_stock.scenario.age.settings import AgeSettings

    type Retained = Any
    type Dying = Any
else:
    Retained, Dying = curve_key(RETENTION.read), curve_key(read_discard_mortality)

SELECTIVITIES = ("length_selectivity", "age_selectivity")
CURVES = (*SELECTIVITIES, "retention", "discard_mortality")


class Selecting(Section):
    """A fleet's keys on the fish that it takes."""

    mirror: Name | None = None
    length_selectivity: Shaped = None
    age_selectivity: Shaped = None
    retention: Retained = None
    discard_mortality: Dying = None

    @property
    def discards_fish(self) -> bool:
        return self.retention is not None

    @model_validator(mode="after")
    def _check_curves(self) -> Self:
        if self.mirror and (self.length_selectivity or self.age_selectivity):
            raise ValueError(
                "mirror takes both selectivities from another fleet; to take one, write "
                f'length_selectivity = {{ shape = "mirror", fleet = "{self.mirror}" }}'
            )
        if self.discard_mortality and not self.retention:
            raise ValueError("discard_mortality needs a retention, to say what is discarded")
        return self


class Placed(NamedTuple):
    """A curve, with its path in the scenario and the name of its axis."""

    path: str
    form: Any
    axis: str


def original(settings: "AgeSettings", fleet: Any, key: str) -> Any:
    """The fleet that has the curve, at the end of any mirrors; or None if they lead to none."""
    by_name = {other.name: other for other in settings.fleet}
    for _ in by_name:
        form = getattr(fleet, key, None)
        if form is None or form.shape != "mirror":
            return form and fleet
        fleet = by_name.get(form.fleet)
    return None


def axis_of(settings: "AgeSettings", fleet: Any, key: str) -> str:
    """Discard mortality is on the axis of the fleet's retention."""
    if key in SELECTIVITIES:
        return AXES[SELECTIVITIES.index(key)]
    source = original(settings, fleet, "retention")
    return str(source.retention.by) if source else "length"


def by_period(path: str, form: Any) -> Iterator[tuple[str, Any, tuple[float, float]]]:
    """A curve, and then those that replace it in some years, with their paths and years."""
    yield path, form, (-math.inf, math.inf)
    for number, period in enumerate(getattr(form, "periods", None) or ()):
        yield f"{path}.periods.{number}.curve", period.curve, period.years


def curves_of(settings: "AgeSettings", fleet: Any) -> Iterator[Placed]:
    for key in CURVES:
        if form := getattr(fleet, key):
            axis = axis_of(settings, fleet, key)
            for path, own, _ in by_period(f"fleet.{fleet.name}.{key}", form):
                yield Placed(path, own, axis)
                if male := getattr(own, "male", None):
                    yield Placed(f"{path}.male", male, axis)


def sexed_selectivity(settings: "AgeSettings") -> Iterator[str]:
    """The places that tell the sexes apart."""
    for fleet in settings.fleet:
        for path, form, _ in curves_of(settings, fleet):
            tables = ("offset", "dogleg", "male")
            yield from (f"{path}.{table}" for table in tables if getattr(form, table, None))


def fill_selectivity(fleet: Document, model: Document) -> None:
    source = fleet.pop("mirror", None)
    lengths = model.get("data_length_bins") or model["length_bins"]
    spans = {"length": (lengths[0], max(lengths[-1], lengths[0] + 1)), "age": (0, model["max_age"])}

    def fill(shapes: Shapes, form: Document | None, axis: str) -> None:
        if form is not None:
            for key, prior in shapes.by_name[form["shape"]].defaults(*spans[axis]).items():
                form.setdefault(key, prior)

    for key, axis in zip(SELECTIVITIES, AXES, strict=True):
        unstated = {"shape": "mirror", "fleet": source} if source else {"shape": "flat"}
        periods = fleet.setdefault(key, unstated).get("periods", ())
        for form in (fleet[key], *(period["curve"] for period in periods)):
            fill(SELECTIVITY, form, axis)
            fill(SELECTIVITY, form.get("male"), axis)
    if retention := fleet.get("retention"):
        fill(RETENTION, retention, retention.get("by", "length"))
