"""The settings of `demography`, and where each of its inputs comes from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, PlainValidator

from bayes_stock.errors import InputError
from bayes_stock.life_history.curves import VON_BERTALANFFY
from bayes_stock.life_history.mortality import ESTIMATORS
from bayes_stock.life_history.specimens import OLDEST, SEXES, sex_named
from bayes_stock.scenario import Origin
from bayes_stock.scenario.analysis import (
    Analysis,
    AnalysisSettings,
    Changes,
    Given,
    open_analysis,
    refuse,
    with_notices,
)
from bayes_stock.scenario.priors import PRIORS, Prior, read_parameter
from bayes_stock.scenario.schema import (
    WRITTEN,
    NonNegative,
    Section,
    Several,
    Word,
    plain_word,
    suggestion,
)
from bayes_stock.scenario.surplus.settings import peak_of
from bayes_stock.tables import Source, read_records
from bayes_stock.tables.wording import abridged, named

if TYPE_CHECKING:
    from bayes_stock.life_history.growth import FittedGrowth

GROWTH_KEYS = ("L_inf", "k", "t0")
FOWLER = "fowler"
LEAST_SHAPE = 1.05  # nearer to Fox's curve, growth at low density says nothing of r


class Triangular(Prior):
    dist: Literal["triangular"] = "triangular"
    lower: float
    mode: float
    upper: float

    domain = (-math.inf, math.inf)

    def arguments(self) -> dict[str, float]:
        if not self.lower <= self.mode <= self.upper:
            raise ValueError("mode must lie between lower and upper")
        return {"c": (self.mode - self.lower) / (self.upper - self.lower)}

    def _in_scipy(self, stats: Any, **arguments: float) -> Any:
        return stats.triang(arguments["c"], self.lower, self.upper - self.lower)


def _uncertain(low: float, high: float = math.inf, *, from_low: bool = False) -> PlainValidator:
    """A number within bounds, or a distribution, which is cut to them."""
    allowed = f"{'at least' if from_low else 'above'} {low:g}"
    allowed += f" and at most {high:g}" if math.isfinite(high) else ""

    def read(given: Any) -> float | Prior:
        value = read_parameter(given, PRIORS | {"triangular": Triangular})
        if not isinstance(value, Prior):
            if not (low < value <= high or (from_low and value == low)):
                raise ValueError(f"must be {allowed}, not {value:g}")
            return value
        least, most = value.support
        if not value.is_proper:
            raise ValueError(f"a {value.dist} distribution needs lower and upper")
        stretched = value.dist in ("beta", "triangular", "uniform", "log-uniform")
        centre = getattr(value, "mean", None) or getattr(value, "median", None)
        outside = most <= low or least >= high or not (centre is None or low < centre <= high)
        if outside or (stretched and not low <= least < most <= high):
            raise ValueError(f"must be {allowed}; move the distribution within that")
        return value.within(low, high)

    return PlainValidator(read)


Real = Annotated[Any, _uncertain(-math.inf), WRITTEN]
AboveZero = Annotated[Any, _uncertain(0), WRITTEN]
FromZero = Annotated[Any, _uncertain(0, from_low=True), WRITTEN]
Age = Annotated[Any, _uncertain(0, OLDEST), WRITTEN]
Cycle = Annotated[Any, _uncertain(1, 20, from_low=True), WRITTEN]
Share = Annotated[Any, _uncertain(0, 1), WRITTEN]
Rate = Annotated[Any, _uncertain(0, 20), WRITTEN]
_SOME = Field(min_length=1, max_length=OLDEST + 1)


class Sex(Section):
    age_at_maturity: Age | None = None
    maturity_slope: AboveZero | None = None
    longevity: Age | None = None
    mortality: Annotated[Several[Rate], _SOME] | None = None
    L_inf: AboveZero | None = None
    k: AboveZero | None = None
    t0: Real | None = None
    weight_a: AboveZero | None = None
    weight_b: AboveZero | None = None


class Reproduction(Section):
    litter_size: Annotated[Several[FromZero], _SOME]
    cycle: Cycle = 1.0
    years_to_first_birth: FromZero = 1.0
    fraction_female: Share = 0.5


def _estimator(name: str) -> str:
    if name not in ESTIMATORS:
        raise ValueError(f"unknown estimator; {suggestion(name, ESTIMATORS)}")
    return name


class Mortality(Section):
    estimators: Several[Word[Annotated[str, AfterValidator(_estimator)]]] | None = None
    combine: Word[Literal["draw", "mean", "lowest"]] = "draw"
    mid_year: bool = False
    target: Rate | None = None
    target_ages: tuple[NonNegative, NonNegative] | None = None
    multiplier: AboveZero = 1.0
    first_year_survival: Share | None = None


def _read_peak(given: Any) -> float | str:
    if plain_word(given) == FOWLER:
        return FOWLER
    if not isinstance(given, float) or not 0.05 <= given <= 0.9:
        raise ValueError(f'should be a number from 0.05 to 0.9, or "{FOWLER}", not {given!r}')
    return given


class ForAssessment(Section):
    bmsy_k: Annotated[Any, PlainValidator(_read_peak)] = 0.5
    match: Word[Literal["growth-rate", "fmsy"]] = "growth-rate"
    estimate_shape: bool = False
    least_cv: Annotated[NonNegative, Field(le=3)] = 0.0


class DemographySettings(AnalysisSettings):
    type: Word[Literal["demography"]] = "demography"
    name: str = "Demography"
    model: Word[Literal["two-sex", "leslie"]] | None = None
    draws: int = Field(10_000, ge=100, le=200_000)
    seed: int = Field(1, ge=0, lt=2**63)
    reproduction: Reproduction
    female: Sex = Field(default_factory=Sex)
    male: Sex | None = None
    mortality: Mortality = Field(default_factory=Mortality)
    assessment: ForAssessment = Field(default_factory=ForAssessment)

    @property
    def sexes(self) -> tuple[str, ...]:
        return SEXES if self.model == "two-sex" or self.male else SEXES[:1]

    def owner(self, sex: str, key: str) -> str | None:
        """Whose table gives a sex's value: males have the females' unless they state their own."""
        stating = (s for s in (sex, "female") if getattr(getattr(self, s), key, None) is not None)
        return next(stating, None)


@dataclass(frozen=True, eq=False)
class DemographyAnalysis(Analysis[DemographySettings]):
    growth: "FittedGrowth | None" = None

    @property
    def sexes(self) -> tuple[str, ...]:
        return self.settings.sexes

    def has_curve(self, sex: str) -> bool:
        return self.growth is not None or all(self.settings.owner(sex, key) for key in GROWTH_KEYS)

    def fitted_ogive(self, sex: str) -> tuple[np.ndarray, np.ndarray] | None:
        """The growth fit's maturity by age, unless this sex states its own age at maturity."""
        stated = self.settings.owner(sex, "age_at_maturity") == sex
        return None if stated or self.growth is None else self.growth.ogive("age", sex)


def read_demography(given: Given, changes: Changes = None) -> DemographyAnalysis:
    entries = {"mortality": False, "growth": False}
    settings, sources, origin = open_analysis(
        given, changes, DemographySettings, entries, ["growth"]
    )
    tables, growth = {}, None
    if "mortality" in sources:
        tables["mortality"], notices = read_mortality(sources["mortality"])
        origin = with_notices(origin, notices)
    if "growth" in sources:
        growth, origin = _growth_fit(sources["growth"], origin)
    if settings.model is None:
        by_sex = growth is not None and growth.analysis.settings.sexes == "separate"
        two = settings.male or by_sex or "male" in tables.get("mortality", ())
        settings = settings.model_copy(update={"model": "two-sex" if two else "leslie"})
    analysis = DemographyAnalysis(settings, tables, origin, growth)
    refuse(origin, list(_faults(analysis)))
    return DemographyAnalysis(settings, tables, with_notices(origin, [*_notices(analysis)]), growth)


def _growth_fit(entry: Any, origin: Origin) -> tuple["FittedGrowth", Origin]:
    from bayes_stock.life_history.growth import FittedGrowth, read_fitted_growth

    if isinstance(entry, Source) and entry.model_fields_set == {"file"}:
        entry = read_fitted_growth(Path(entry.file))
        origin = Origin(origin.file, origin.inputs + entry.analysis.origin.inputs, origin.notices)
    if not isinstance(entry, FittedGrowth):
        refuse(origin, ["data.growth: give the folder that `growth` wrote, or a fit of fit_growth"])
    return entry, origin


def read_mortality(source: Source | pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The columns age, female and perhaps male, from age 0 on; and notices."""
    table = read_records(source, "mortality", required=["age"])
    frame, origin, notices = table.frame.sort_values("age"), table.origin, list(table.notices)
    others = [name for name in frame.columns if name != "age"]
    sexes = {name: sex for name in others if (sex := sex_named(name))}
    if len(others) == 1 and not sexes:
        sexes = {others[0]: "female"}
    if sorted(sexes.values()) not in (["female"], list(SEXES)):
        raise InputError(
            f"{origin}: beside age, give one column of mortality, or the two columns female and "
            f"male; it has {named(others) or 'none'}. Rename them, or choose with `columns`."
        )
    if unused := [name for name in others if name not in sexes]:
        notices.append(f"{origin}: {named(unused)} not used.")
    faults = []
    if frame.empty or frame["age"].tolist() != list(range(len(frame))):
        faults.append(f"{origin}: give each whole age once, from 0 up and without gaps.")
    for name in sexes:
        # One sex may end before the other.
        rates = frame[name].loc[: frame[name].last_valid_index()]
        faults += [
            f"{table.place(row, name)}: natural mortality must be above 0 and at most 20, not "
            f"{'blank' if np.isnan(rate) else f'{rate:g}'}. Correct it."
            for row, rate in rates[~((rates > 0) & (rates <= 20))].items()
        ]
    if faults:
        raise InputError(abridged(faults, origin))
    return frame[["age", *sexes]].rename(columns=sexes).reset_index(drop=True), notices


def _faults(analysis: DemographyAnalysis) -> Iterator[str]:
    settings, growth = analysis.settings, analysis.growth
    estimators = settings.mortality.estimators or ()
    stated = [f"{sex}.mortality" for sex in SEXES if settings.owner(sex, "mortality") == sex]
    given = {"data.mortality": analysis.tables, "mortality.estimators": estimators}
    origins = [key for key, value in given.items() if value]
    if len(origins + stated[:1]) > 1:
        yield f"{' and '.join(origins + stated)} each give mortality; keep one"
    elif not origins and "female.mortality" not in stated:
        yield "give mortality: a table in data.mortality, mortality.estimators, or female.mortality"
    for sex in analysis.sexes:
        own = [key for key in GROWTH_KEYS if settings.owner(sex, key) == sex]
        if growth is not None and own:
            yield f"{sex}.{own[0]}: data.growth gives the curve; keep one of them"
        elif own and not analysis.has_curve(sex):
            yield f"{sex}: a growth curve needs all of L_inf, k and t0; add the rest"
    if any(
        analysis.fitted_ogive(s) is None and not settings.owner(s, "age_at_maturity")
        for s in analysis.sexes
    ):
        yield "female.age_at_maturity: this key is needed, or a growth fit with maturity by age"
    if not analysis.has_curve("female") and settings.female.longevity is None:
        yield "female.longevity: this key is needed, or a growth curve for Taylor's estimate"
    for name in estimators:
        needs, place = ESTIMATORS[name].needs, f'mortality.estimators: "{name}" needs'
        if "curve" in needs and not analysis.has_curve("female"):
            yield f"{place} growth; add L_inf, k and t0 to [female], or a fit in data.growth"
        elif VON_BERTALANFFY in needs and growth and growth.curve("female").form != VON_BERTALANFFY:
            yield f"{place} von Bertalanffy's k; fit growth with that curve first in `curves`"
        if "weight" in needs and None in (settings.female.weight_a, settings.female.weight_b):
            yield f"{place} weight; add weight_a and weight_b (kg from cm) to [female]"
    yield from _target_faults(settings.mortality)
    if settings.model == "two-sex" and settings.reproduction.fraction_female == 1:
        yield 'reproduction.fraction_female: 1 leaves no males; lower it, or set model = "leslie"'
    yield from _assessment_faults(settings.assessment)


def _target_faults(mortality: Mortality) -> Iterator[str]:
    scaled = [name for name in mortality.estimators or () if "target" in ESTIMATORS[name].needs]
    if scaled and mortality.target is None:
        yield f'mortality.target: "{scaled[0]}" scales mortality to this mean rate; add it'
    for key in () if scaled else ("target", "target_ages"):
        if getattr(mortality, key) is not None:
            yield f'mortality.{key}: only the estimator "walter" uses it; add that, or remove this'
    if mortality.target_ages and mortality.target_ages[0] >= mortality.target_ages[1]:
        yield "mortality.target_ages: give [youngest, oldest], in rising order"


def _assessment_faults(wanted: ForAssessment) -> Iterator[str]:
    if wanted.bmsy_k == FOWLER:
        return
    if wanted.estimate_shape:
        yield f'assessment.estimate_shape: a prior for the shape needs bmsy_k = "{FOWLER}"'
    if wanted.match == "growth-rate" and wanted.bmsy_k < (least := peak_of(LEAST_SHAPE)):
        yield (
            f"assessment.bmsy_k: under {least:.3f} the curve is near Fox's or beyond, and "
            'has no finite growth rate at low density to match; raise it, or set match = "fmsy"'
        )


def _notices(analysis: DemographyAnalysis) -> Iterator[str]:
    settings, growth = analysis.settings, analysis.growth
    if "male" in analysis.sexes:
        borrowed = [key for key in Sex.model_fields if settings.owner("male", key) == "female"]
        if analysis.fitted_ogive("male"):
            borrowed = [key for key in borrowed if "maturity" not in key]
        if analysis.tables and "male" not in analysis.tables["mortality"]:
            borrowed.append("mortality")
        if borrowed:
            yield f"Males are given the females' {', '.join(borrowed)}."
    if taylor := [sex for sex in analysis.sexes if not settings.owner(sex, "longevity")]:
        yield f"Longevity ({', '.join(taylor)}) is Taylor's: the age at 95% of L_inf."
    if growth is not None and not growth.converged:
        yield "The growth fit did NOT CONVERGE, so do not use these results; fit it again."
