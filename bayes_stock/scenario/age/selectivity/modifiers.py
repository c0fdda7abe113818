"""What any curve of selectivity may add: a difference between the sexes, periods and deviations."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bayes_stock.scenario.age.limits import MAX_YEARS
from bayes_stock.scenario.age.parameters import Correlation, ParameterList
from bayes_stock.scenario.age.selectivity.bins import Bins
from bayes_stock.scenario.age.selectivity.curve import Module, Sex, Shapes, Values, curve_key
from bayes_stock.scenario.age.selectivity.roles import Log, Position
from bayes_stock.scenario.domains import Domain, Phase, Years
from bayes_stock.scenario.schema import NonNegative, Section, Several, Word

if TYPE_CHECKING:
    type Shaped = Any
else:
    Shaped = curve_key(lambda given: SELECTIVITY.read(given))

DEVIATION_LIMIT = 10.0
Beyond = Word[Literal["none", "nearest", "mean"]]


class Dogleg(Section):
    """One sex's log ratio to the other, linear between three points (SS_selex.tpl)."""

    sex: Sex
    position: Position
    at_first: Log = 0.0
    at_position: Log = 0.0
    at_last: Log = 0.0
    first: NonNegative | None = None
    below_first: Word[Literal["equal", "unselected"]] | None = None

    def values(self, xp: Module, bins: Bins, p: Any) -> Values:
        """The ratio, by case and bin."""
        x, position = bins.points, p.position - (0.0 if bins.is_length else 1e-5)
        before = position >= x
        end, at_end = xp.where(before, x[0], x[-1]), xp.where(before, p.at_first, p.at_last)
        run = xp.where(xp.abs(position - end) > 0, position - end, 1.0)
        ratio = xp.exp(at_end + (p.at_position - at_end) * (x - end) / run)
        return xp.where(
            bins.within(self.first, None), ratio, float(self.below_first != "unselected")
        )


class BinDeviations(Section):
    """Log deviations by year and bin (Xu et al. 2019), which are `sd` times `values`."""

    years: Years
    first: NonNegative | None = None
    last: NonNegative | None = None
    sd: Annotated[ParameterList, Domain(0, steady=True)]
    year_correlation: Correlation = None
    bin_correlation: Correlation = None
    before: Beyond = "none"
    after: Beyond = "none"
    density: Word[Literal["standard", "stock-synthesis"]] = "standard"
    years_with_data: Annotated[int, Field(ge=0)] | None = None
    estimate: bool = True
    phase: Phase = 1
    values: Annotated[Several[tuple[float, ...]], Field(max_length=MAX_YEARS)] = ()

    @model_validator(mode="before")
    @classmethod
    def _one_sd_is_a_list(cls, given: Any) -> Any:
        single = isinstance(given, dict) and not isinstance(given.get("sd", []), list | tuple)
        return given | {"sd": [given["sd"]]} if single else given

    @property
    def year_count(self) -> int:
        return self.years[1] - self.years[0] + 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.year_count > MAX_YEARS:
            raise ValueError(f"years may span at most {MAX_YEARS} years; shorten them")
        if self.first is not None and self.last is not None and self.first > self.last:
            raise ValueError("first must not be above last")
        if self.values and len(self.values) != self.year_count:
            raise ValueError(
                f"has {len(self.values)} lists of values; give {self.year_count}, one for each year"
            )
        if self.years_with_data is not None and self.density == "standard":
            raise ValueError('years_with_data is for density = "stock-synthesis"; change one')
        return self

    def faults(self, bins: Bins) -> Iterator[tuple[str, str]]:
        count = len(bins.span(self.first, self.last))
        if len(self.sd) > count:
            yield "sd", f"there are only {count} bins with deviations; give fewer"
        if any(len(row) != count for row in self.values):
            yield "values", f"give {count} values for each year, one for each bin"
        elif self.estimate and np.abs(self.values).max(initial=0) > DEVIATION_LIMIT:
            yield "values", f"must start within ±{DEVIATION_LIMIT:g}"


class Period(Section):
    """Years in which the curve has another shape, or other keys that are not parameters."""

    years: Years
    curve: Shaped

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.curve.shape == "mirror" or self.curve.periods or self.curve.deviations:
            raise ValueError("a period's curve cannot be a mirror, or have periods or deviations")
        return self


class Modifiers(Section):
    """They apply in this order."""

    male: Shaped = None
    dogleg: Dogleg | None = None
    periods: Annotated[Several[Period], Field(max_length=MAX_YEARS)] | None = None
    deviations: BinDeviations | None = None

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        spans = sorted(period.years for period in self.periods or ())
        if any(later[0] <= earlier[1] for earlier, later in pairwise(spans)):
            raise ValueError("two periods overlap; end one before the other begins")
        return self

    @model_validator(mode="after")
    def _check_sexes(self) -> Self:
        if getattr(self, "offset", None) and self.dogleg:
            raise ValueError("the sexes differ by an offset or by a dogleg; keep one")
        if self.male is None:
            return self
        if self.dogleg or getattr(self, "offset", None):
            raise ValueError("males have a curve of their own, so remove the offset or dogleg")
        if any(getattr(self.male, key, None) for key in ("offset", *Modifiers.model_fields)):
            raise ValueError(
                "the males' curve can have no offset, dogleg, male, periods or deviations"
            )
        if "mirror" in (getattr(self, "shape", None), self.male.shape):
            raise ValueError("a mirror takes the curves of both sexes; remove male")
        return self


SELECTIVITY = Shapes("logistic", Modifiers)
