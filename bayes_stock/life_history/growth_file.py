"""The settings of `growth`, checked against the fish."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, get_args

import pandas as pd
from pydantic import AfterValidator, Field

from bayes_stock.errors import InputError, collecting
from bayes_stock.life_history.specimens import POOLED, SEXES, Codes, Columns, read_specimens
from bayes_stock.scenario.analysis import (
    Analysis,
    AnalysisSettings,
    Changes,
    Given,
    open_analysis,
    refuse,
    with_notices,
)
from bayes_stock.scenario.priors import LogNormal, Parameter, Prior
from bayes_stock.scenario.sampler import Sampler
from bayes_stock.scenario.schema import NonNegative, Section, Several, Word

SEPARATE = "separate"
GROWTH_PARAMETERS = ("L_inf", "k", "length_young", "sigma")
LEAST_FISH, LEAST_AGES = 10, 4


def _positive(parameter: float | Prior) -> float | Prior:
    if not isinstance(parameter, Prior):
        if parameter <= 0:
            raise ValueError(f"must be above 0, not {parameter:g}")
    elif parameter.support[1] <= 0 or (parameter.dist == "beta" and parameter.support[0] < 0):
        raise ValueError("is positive; move the distribution's bounds above 0")
    elif (getattr(parameter, "mean", None) or 0) < 0:
        raise ValueError("is positive; give the distribution a mean of 0 or more")
    elif not parameter.within(0, math.inf).is_proper:
        raise ValueError(f"a {parameter.dist} distribution needs lower and upper above 0")
    return parameter


PositiveParameter = Annotated[Parameter, AfterValidator(_positive)]
type CurveName = Literal["von-bertalanffy", "gompertz", "logistic"]


class SexPriors(Section):
    L_inf: PositiveParameter | None = None
    k: PositiveParameter | None = None
    length_young: PositiveParameter | None = None
    sigma: PositiveParameter | None = None


class GrowthPriors(SexPriors):
    female: SexPriors | None = None
    male: SexPriors | None = None

    def of(self, sex: str, key: str) -> float | Prior:
        return getattr(getattr(self, sex, None), key, None) or getattr(self, key)


class GrowthSettings(AnalysisSettings):
    type: Word[Literal["growth"]] = "growth"
    name: str = "Growth"
    length_unit: str = "cm"
    curves: Annotated[Several[Word[CurveName]], Field(min_length=1)] = get_args(CurveName.__value__)
    sexes: Word[Literal["separate", "pooled"]] | None = None
    spread: Word[Literal["constant", "proportional", "lognormal"]] = "constant"
    young_age: NonNegative | None = None
    columns: Columns | None = None
    codes: Codes | None = None
    priors: GrowthPriors = Field(default_factory=GrowthPriors)
    sampler: Sampler = Field(default_factory=lambda: Sampler.model_validate({}))

    @property
    def groupings(self) -> dict[str, tuple[str, ...]]:
        """The ways of grouping fish that are compared, the reported one first."""
        return ({SEPARATE: SEXES} if self.sexes == SEPARATE else {}) | {POOLED: (POOLED,)}

    @property
    def reported_sexes(self) -> tuple[str, ...]:
        return next(iter(self.groupings.values()))


type GrowthAnalysis = Analysis[GrowthSettings]


def read_growth(given: Given, changes: Changes = None) -> GrowthAnalysis:
    entries = {"length_at_age": True, "maturity": False}
    settings, sources, origin = open_analysis(given, changes, GrowthSettings, entries)
    columns, codes = settings.columns or Columns(), settings.codes or Codes()
    tables, notices = {}, []
    faults: list[str] = []
    for name, source in sources.items():
        needed = ["age", "length"] if name == "length_at_age" else ["mature"]
        if name == "length_at_age":
            needed += columns.model_fields_set - {"age", "length"} - (
                {"mature"} if "maturity" in sources else set()
            )  # fmt: skip
        with collecting(faults):
            tables[name], found = read_specimens(source, name, columns, codes, needed)
            notices += found
    if faults:
        raise InputError(faults)
    fish = tables["length_at_age"]
    if "maturity" in tables and fish["mature"].notna().any():
        notices.append("Maturity comes from data.maturity, and not from the aged fish.")
    staged = tables.get("maturity", fish)
    staged = staged[staged["mature"].notna()]
    aged = fish.dropna(subset=["age", "length"]).drop(columns="mature")
    if len(aged) < len(fish):
        notices.append(f"{len(fish) - len(aged)} fish without an age or a length are left out.")
    if settings.sexes is None:
        both = set(SEXES) <= set(aged["sex"])
        settings = settings.model_copy(update={"sexes": SEPARATE if both else POOLED})
        if not both:
            notices.append("The fish are not of two known sexes, so one curve is fitted to all.")
    tables = {"length_at_age": aged, "maturity": staged}
    for name, table in tables.items() if settings.sexes == SEPARATE else ():
        if unsexed := int((table["sex"] == "").sum()):
            tables[name] = table[table["sex"] != ""]
            notices.append(
                f"{name}: {unsexed} fish of unknown sex are left out of every model; "
                'sexes = "pooled" would use them.'
            )
    refuse(origin, list(_faults(settings, tables["length_at_age"])))
    settings = _with_defaults(settings, tables["length_at_age"])
    ogives = maturity_groups(tables["maturity"], settings)
    notices += _maturity_notices(tables["maturity"], settings, ogives)
    if "maturity" in sources and not ogives:
        refuse(origin, [f"data.maturity: gives no curve; it needs {_OGIVE_NEEDS}"])
    if not ogives:
        del tables["maturity"]
    tables = {name: table.reset_index(drop=True) for name, table in tables.items()}
    return Analysis(settings, tables, with_notices(origin, notices))


def of_sex(fish: pd.DataFrame, sex: str) -> pd.DataFrame:
    return fish if sex == POOLED else fish[fish["sex"] == sex]


_OGIVE_NEEDS = f"{LEAST_FISH} fish or more with an age or a length, some mature and some not"


def maturity_groups(
    staged: pd.DataFrame, settings: GrowthSettings
) -> dict[tuple[str, str], pd.DataFrame]:
    """The fish of each measure (age or length) and sex that can give a maturity curve."""
    groups = {
        (measure, sex): of_sex(staged, sex).dropna(subset=measure)
        for measure in ("age", "length")
        for sex in settings.reported_sexes
    }
    return {
        key: fish
        for key, fish in groups.items()
        if len(fish) >= LEAST_FISH and fish["mature"].nunique() == 2 and fish[key[0]].nunique() > 1
    }


def _maturity_notices(
    staged: pd.DataFrame, settings: GrowthSettings, ogives: dict
) -> Iterator[str]:
    for measure in ("age", "length"):
        for sex in settings.reported_sexes if staged[measure].notna().any() else ():
            if (fish := ogives.get((measure, sex))) is None:
                yield f"No {sex} maturity curve by {measure}: one needs {_OGIVE_NEEDS}."
                continue
            immature, mature = (fish[measure][fish["mature"] == stage] for stage in (0, 1))
            if mature.mean() <= immature.mean():
                raise InputError(
                    f"maturity: by {measure}, mature {sex} fish lie no higher than immature ones. "
                    "Check the codes, and state them in [codes]."
                )
            if mature.min() >= immature.max():
                yield (
                    f"Mature and immature {sex} fish do not overlap in {measure}, so the slope of "
                    "that curve reflects its prior."
                )


def _faults(settings: GrowthSettings, fish: pd.DataFrame) -> Iterator[str]:
    for sex in settings.reported_sexes:
        group = of_sex(fish, sex)
        if len(group) < LEAST_FISH or group["age"].nunique() < LEAST_AGES:
            yield (
                f"data.length_at_age: a curve needs {LEAST_FISH} fish and {LEAST_AGES} ages, and "
                f"there are {len(group)} {sex} fish of {group['age'].nunique()} ages; add fish"
                + ("" if sex == POOLED else ', or set sexes = "pooled"')
            )
        elif group["length"].nunique() == 1 or group["age"].corr(group["length"]) <= 0:
            yield f"data.length_at_age: {sex} length does not rise with age; check the columns"
    stated = [settings.priors, settings.priors.female, settings.priors.male]
    if settings.sexes == POOLED and any(stated[1:]):
        yield "priors: the sexes are pooled, so move the priors of each sex to [priors]"
    if settings.young_age is None and any(p and p.length_young for p in stated):
        yield "priors.length_young: say at which age with young_age, such as 0 for birth"
    if settings.young_age is not None and settings.young_age >= fish["age"].max():
        yield "young_age: should lie among the youngest ages; lower it"


def default_priors(fish: pd.DataFrame, spread: str) -> dict[str, Prior]:
    """Wide priors that take only their scale from the data."""
    lengths, ages = fish["length"], fish["age"]
    centres = {
        "L_inf": (lengths.max(), 0.5),
        "k": (3 / ages.max(), 1.5),
        "length_young": (lengths[ages == ages.min()].mean(), 1.0),
        "sigma": (0.1 * (lengths.mean() if spread == "constant" else 1), 1.5),
    }
    return {
        key: LogNormal(median=float(f"{median:.3g}"), log_sd=log_sd)
        for key, (median, log_sd) in centres.items()
    }


def _with_defaults(settings: GrowthSettings, fish: pd.DataFrame) -> GrowthSettings:
    defaults = default_priors(fish, settings.spread)
    unset = {key: prior for key, prior in defaults.items() if getattr(settings.priors, key) is None}
    young_age = float(fish["age"].min()) if settings.young_age is None else settings.young_age
    filled = {
        "priors": settings.priors.model_copy(update=unset),
        "young_age": young_age,
        "curves": tuple(dict.fromkeys(settings.curves)),
        # The tables now have the standard names and codes.
        "columns": None,
        "codes": None,
    }
    return settings.model_copy(update=filled)
