"""The section [status]: what the stock's status is measured against."""

from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from bayes_stock.scenario.domains import Years
from bayes_stock.scenario.references import (
    AT,
    BMSY,
    DYNAMIC,
    FMSY,
    GIVEN,
    SPR,
    Biomass,
    Fishing,
    Reference,
    Referring,
    read_reference,
)

MSY_RATIOS, OWN_RATIOS = ("B_Bmsy", "F_Fmsy"), ("B_Bref", "F_Fref")
_PLAIN_INTENSITIES = ("SPR", "1-SPR")


def _read_intensity(given: Any) -> Any:
    word = given.upper().replace(" ", "").replace("−", "-") if isinstance(given, str) else None
    return word if word in _PLAIN_INTENSITIES else read_reference("F", given)


class StatusSettings(Referring):
    biomass: Biomass | None = None
    fishing: Fishing | None = None
    depletion: Biomass | None = None
    fishing_intensity: Annotated[Any, PlainValidator(_read_intensity), PlainSerializer(str)] = None
    relative_f: Fishing | None = None
    recruitment_years: Years | None = None
    recent_years: Annotated[int, Field(ge=1)] | Years | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, reference in self.references():
            if not reference.multiple > 0:
                raise ValueError(f"{key} is the denominator of the status; give a value above 0")
        if self.fishing and self.fishing.name == SPR and self.fishing.multiple != 1:
            raise ValueError(
                'fishing cannot be a multiple of an SPR target; give another target, such as "F45%"'
            )
        return self

    @property
    def biomass_reference(self) -> Reference:
        """If only an F is named, this is the biomass that it leads to."""
        fishing = self.fishing or FMSY
        if self.biomass or fishing.name in (GIVEN, FMSY.name):
            return self.biomass or BMSY
        return fishing.other or Reference("B", AT, other=fishing)

    @property
    def fishing_reference(self) -> Reference:
        """If only a biomass is named, this is the F that leads to it."""
        biomass = self.biomass or BMSY
        if self.fishing or biomass.name in (GIVEN, BMSY.name):
            return self.fishing or FMSY
        steady = Reference("B", "B0", biomass.multiple) if biomass.name == DYNAMIC else biomass
        return biomass.other or Reference("F", AT, other=steady)

    @property
    def ratios(self) -> tuple[str, str]:
        """The two quantities that the Kobe quadrants are drawn from."""
        at_msy = (self.biomass_reference, self.fishing_reference) == (BMSY, FMSY)
        return MSY_RATIOS if at_msy else OWN_RATIOS

    @property
    def by_spr(self) -> bool:
        """Whether overfishing is judged by the spawning potential ratio, and not by F."""
        return self.fishing_reference.name == SPR

    @property
    def symbols(self) -> dict[str, str]:
        """The label of each time series that these settings add."""
        found = {}
        if self.ratios == OWN_RATIOS:
            fishing = self.fishing_reference
            found["B_Bref"] = self.biomass_reference.ratio
            found["F_Fref"] = _intensity_label(fishing) if self.by_spr else fishing.ratio
        if self.depletion:
            found["depletion"] = self.depletion.ratio
        if self.fishing_intensity:
            found["fishing_intensity"] = _intensity_label(self.fishing_intensity)
        if self.relative_f:
            found["relative_F"] = self.relative_f.ratio
        return found

    @property
    def events(self) -> dict[str, str]:
        """What each probability is of, in symbols."""
        b, f = self.biomass_reference.label, self.fishing_reference.label
        return {
            "p_green": f"B ≥ {b} and F ≤ {f}",
            "p_overfished": f"B < {b}",
            "p_overfishing": f"F > {f}",
        }

    def recent(self, years: Any, count: int) -> list[int]:
        """Which of the model's years are recent; the last `count` if this section does not say."""
        if isinstance(self.recent_years, tuple):
            return list(range(self.recent_years[0], self.recent_years[1] + 1))
        return [int(year) for year in years[-(self.recent_years or count) :]]


def _intensity_label(basis: Reference | str) -> str:
    if isinstance(basis, str):
        return basis.replace("-", "−")
    if basis.spr is not None and basis.multiple == 1:
        return f"(1−SPR)/(1−{basis.spr:g})"
    return f"(1−SPR)/(1−SPR at {basis.label})"
