"""The settings of a surplus production scenario, with JABBA's defaults."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter

from bayes_stock.errors import InputError
from bayes_stock.scenario.priors import (
    InverseGamma,
    LogNormal,
    Parameter,
    Prior,
    Uniform,
    read_parameter,
    write_parameter,
)
from bayes_stock.scenario.schema import (
    NonNegative,
    Positive,
    Section,
    Settings,
    Several,
    Status,
    Word,
    suggestion,
)
from bayes_stock.tables import Source, read_fishery_data

BLANK_INDEX_SE = 0.09
_FIXED_SHAPES = {"schaefer": 2.0, "fox": 1.001}
_DEFAULT_Q = Uniform()
_DEFAULT_OBSERVATION_VARIANCE = InverseGamma(shape=0.001, scale=0.001)

type ByIndex = float | Prior | dict[str, float | Prior]


def _read_by_index(given: Any) -> ByIndex:
    if isinstance(given, Mapping) and "dist" not in given:
        return TypeAdapter(dict[str, Parameter]).validate_python(given)
    return read_parameter(given)


def _write_by_index(setting: Any) -> Any:
    if isinstance(setting, dict):
        return {name: write_parameter(parameter) for name, parameter in setting.items()}
    return write_parameter(setting)


IndexParameter = Annotated[Any, PlainValidator(_read_by_index), PlainSerializer(_write_by_index)]


class DepletionPrior(LogNormal):
    of: Status[Literal["B_B0", "B_Bmsy", "F_Fmsy"]] = "B_B0"
    year: int
    dist: Word[Literal["lognormal"]] = "lognormal"


class SurplusModel(Section):
    type: Word[Literal["surplus-production"]] = "surplus-production"
    curve: Word[Literal["schaefer", "fox", "pella-tomlinson"]] = "schaefer"
    bmsy_k: Annotated[float, Field(ge=0.05, le=0.9)] | None = None
    plim: Annotated[float, Field(ge=0, lt=1)] = 0.0
    catch_log_sd: Annotated[float, Field(ge=0, le=2)] = 0.1
    catch_error: Word[Literal["symmetric", "under-reported"]] = "symmetric"
    added_index_se: NonNegative | None = None
    use_indices: Several[str] | None = None
    last_index_year: int | None = None
    shared_q: tuple[tuple[str, ...], ...] = ()
    shared_variance: tuple[tuple[str, ...], ...] = ()
    depletion_limits: tuple[Positive, Positive] = (0.02, 1.3)
    sigma_process_limit: Positive = 0.2
    tau_limit: Positive = 1.0


class SurplusPriors(Section):
    K: Parameter | None = None
    r: Parameter = LogNormal(median=0.2, log_sd=0.5)
    psi: Parameter = LogNormal(median=0.9, cv=0.25)
    m: Parameter | None = None
    q: IndexParameter = _DEFAULT_Q
    process_variance: Parameter = InverseGamma(shape=4, scale=0.01)
    observation_variance: IndexParameter = _DEFAULT_OBSERVATION_VARIANCE
    depletion: Several[DepletionPrior] = ()


class SurplusSettings(Settings):
    model: SurplusModel = Field(default_factory=SurplusModel)
    priors: SurplusPriors = Field(default_factory=SurplusPriors)

    @property
    def shape(self) -> float | Prior:
        """The shape m, from the curve, from Bmsy/K or as given."""
        if self.priors.m is not None:
            return self.priors.m
        return _FIXED_SHAPES.get(self.model.curve) or shape_for(self.model.bmsy_k or 0.4)

    def groups(self, key: str, indices: Sequence[str]) -> dict[tuple[str, ...], float | Prior]:
        """The sets of indices that share a `q` or an `observation_variance`, with their priors."""
        shared = self.model.shared_q if key == "q" else self.model.shared_variance
        setting = getattr(self.priors, key)
        by_index = setting if isinstance(setting, dict) else {"default": setting}
        default = by_index.get("default", SurplusPriors.model_fields[key].default)
        groups = {}
        for index in indices:
            group = next((group for group in shared if index in group), (index,))
            named = [by_index[name] for name in group if name in by_index]
            groups[tuple(name for name in group if name in indices)] = (named or [default])[0]
        return groups


SETTINGS = SurplusSettings
TABLES = ("catch", "index", "index_se")


def shape_for(bmsy_k: float) -> float:
    """Solve Bmsy/K = m^(-1/(m-1)) for m, by bisection, which keeps scipy out of `check`."""
    low, high = 1e-3, 1e3
    for _ in range(70):
        m = math.sqrt(low * high)
        low, high = (m, high) if _peak(m) < bmsy_k else (low, m)
    return m


def _peak(m: float) -> float:
    return math.exp(-1.0 if m == 1 else -math.log(m) / (m - 1))


def fitted_indices(settings: SurplusSettings, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The index observations that the model sees, on all catch years."""
    index = tables.get("index", tables["catch"].iloc[:, :0])
    model = settings.model
    if model.use_indices is not None:
        index = index.loc[:, index.columns.isin(model.use_indices)]
    if model.last_index_year is not None:
        index = index.loc[: model.last_index_year].reindex(index.index)
    return index.dropna(axis="columns", how="all")


def read_tables(
    sources: Mapping[str, Source | pd.DataFrame],
) -> tuple[dict[str, pd.DataFrame], Sequence[str]]:
    return read_fishery_data(sources["catch"], sources.get("index"), sources.get("index_se"))


def resolve(
    settings: SurplusSettings, tables: Mapping[str, pd.DataFrame]
) -> tuple[SurplusSettings, list[str]]:
    """Fill in the defaults that depend on the data, and check the settings against them."""
    model, priors = settings.model, settings.priors
    catch = tables["catch"].sum(axis="columns")
    if not catch.max() > 0 or len(catch) < 3:
        raise InputError("data.catch: the model needs three years or more, and some catch above 0")
    filled: dict[str, Any] = {}
    if model.added_index_se is None:
        filled["added_index_se"] = 0.001 if "index_se" in tables else 0.1
    if model.curve == "pella-tomlinson" and model.bmsy_k is None and priors.m is None:
        filled["bmsy_k"] = 0.4
    if priors.K is None:
        priors = priors.model_copy(update={"K": LogNormal(median=8 * float(catch.max()), cv=1)})
    settings = settings.model_copy(
        update={"model": model.model_copy(update=filled), "priors": priors}
    )
    faults = [
        *_curve_faults(settings),
        *_name_faults(settings, list(tables["index"]) if "index" in tables else []),
        *_prior_faults(settings, catch),
    ]
    if faults := faults or list(_variance_faults(settings, tables)):
        raise InputError(faults)
    return settings, list(_notices(settings, tables))


def _curve_faults(settings: SurplusSettings) -> Iterator[str]:
    model, shape = settings.model, settings.shape
    for key, value in {"model.bmsy_k": model.bmsy_k, "priors.m": settings.priors.m}.items():
        if value is not None and model.curve != "pella-tomlinson":
            yield f'{key}: the {model.curve} curve has a set shape; use curve = "pella-tomlinson"'
    if model.bmsy_k is not None and settings.priors.m is not None:
        yield "model.bmsy_k and priors.m both set the shape; keep one"
    if isinstance(shape, float) and shape > 0 and model.plim >= _peak(shape):
        yield f"model.plim: must be below Bmsy/K ({_peak(shape):.3g}), or MSY is not the peak"
    if model.depletion_limits[0] >= model.depletion_limits[1]:
        yield "model.depletion_limits: give [low, high], with low below high"
    if model.catch_error == "under-reported" and model.catch_log_sd == 0:
        yield "model.catch_error: under-reporting needs a catch_log_sd above 0"
    if settings.projection.fleet_shares is not None:
        yield "projection.fleet_shares: this model has one total catch; remove the key"


def _name_faults(settings: SurplusSettings, indices: list[str]) -> Iterator[str]:
    model = settings.model
    named = {"model.use_indices": list(model.use_indices or ())}
    for key, sharing in {"q": "shared_q", "observation_variance": "shared_variance"}.items():
        groups, setting = getattr(model, sharing), getattr(settings.priors, key)
        members = named[f"model.{sharing}"] = [name for group in groups for name in group]
        for name in sorted({name for name in members if members.count(name) > 1}):
            yield f"model.{sharing}: '{name}' is listed twice; put it in one group"
        if isinstance(setting, dict):
            named[f"priors.{key}"] = [name for name in setting if name != "default"]
            for group in groups:
                given = [setting[name] for name in group if name in setting]
                if any(prior != given[0] for prior in given):
                    yield f"priors.{key}: {', '.join(group)} share it; give them one prior"
    for key, names in named.items():
        hint = " (a prior for all indices needs `dist`)" if key.startswith("priors") else ""
        for name in names:
            if name not in indices:
                yield f"{key}: no index is named '{name}'{hint}; {suggestion(name, indices)}"


def _prior_faults(settings: SurplusSettings, catch: pd.Series) -> Iterator[str]:
    model, priors = settings.model, settings.priors
    limits = {"process_variance": "sigma_process_limit", "observation_variance": "tau_limit"}
    for key in ("K", "r", "psi", "m", "q", "process_variance", "observation_variance"):
        setting = getattr(priors, key)
        for name, prior in (setting if isinstance(setting, dict) else {"": setting}).items():
            place = f"priors.{key}.{name}".rstrip(".")
            if isinstance(prior, Prior):
                limit = getattr(model, limits[key]) ** 2 if key in limits else math.inf
                positive = prior.within(0, math.inf)
                if prior.support[1] <= 0 or (prior.dist == "beta" and prior.support[0] < 0):
                    yield f"{place}: {key} is positive; move the prior's bounds above 0"
                elif getattr(prior, "mean", None) is not None and prior.as_document()["mean"] < 0:
                    yield f"{place}: {key} is positive; give the prior a mean of 0 or more"
                elif not positive.is_proper and key != "q":
                    yield f"{place}: a {prior.dist} prior on {key} needs lower and upper above 0"
                elif prior.support[0] >= limit:
                    yield f"{place}: lies wholly above model.{limits[key]}²; raise that limit"
            elif prior is not None and (
                prior < 0 or (prior == 0 and key != "observation_variance")
            ):
                yield f"{place}: must be above 0, not {prior:g}"
    years = f"choose a year from {catch.index[0]} to {catch.index[-1]}"
    for prior in priors.depletion:
        if prior.year not in catch.index:
            yield f"priors.depletion.year: {prior.year} is outside the catch years; {years}"
        elif prior.of == "F_Fmsy" and catch[prior.year] == 0:
            yield f"priors.depletion: F is 0 in {prior.year}, which has no catch; use another year"
        if (prior.lower, prior.upper, prior.start) != (None, None, None):
            yield "priors.depletion: takes no lower, upper or start; remove them"
    if model.last_index_year is not None and model.last_index_year not in catch.index:
        yield f"model.last_index_year: {model.last_index_year} is outside the catch years; {years}"


def _variance_faults(
    settings: SurplusSettings, tables: Mapping[str, pd.DataFrame]
) -> Iterator[str]:
    index = fitted_indices(settings, tables)
    if settings.model.added_index_se:
        return
    for group, prior in settings.groups("observation_variance", list(index)).items():
        for name in group if prior == 0 else ():
            observed = index[name].notna()
            if "index_se" not in tables or (tables["index_se"][name][observed] == 0).any():
                yield f"model.added_index_se: '{name}' would have no error at all; set it above 0"


def _notices(settings: SurplusSettings, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    catch, index = tables["catch"], fitted_indices(settings, tables)
    if catch.shape[1] > 1:
        yield f"The {catch.shape[1]} catch columns are summed: {', '.join(catch.columns)}."
    if left_out := [name for name in tables.get("index", ()) if name not in index]:
        yield f"use_indices or last_index_year leaves these out: {', '.join(left_out)}."
    for name in index if "index_se" in tables else ():
        blank = index.index[index[name].notna() & tables["index_se"][name].isna()]
        if len(blank):
            years = ", ".join(map(str, blank))
            yield f"'{name}' has no standard error in {years}; JABBA's {BLANK_INDEX_SE} is used."
    for group, prior in settings.groups("q", list(index)).items():
        if index[list(group)].count().sum() == 1 and not getattr(prior, "is_proper", True):
            yield f"'{group[0]}' has one observation and its own q, so it shows no trend."
    if index.columns.empty and not settings.priors.depletion:
        yield "With no index and no depletion prior, the status reflects the priors alone."
    carrying_capacity = settings.priors.K
    typical = getattr(carrying_capacity, "median", carrying_capacity)
    if isinstance(typical, float) and typical < catch.sum(axis="columns").max():
        yield f"K is put at {typical:g}, below the largest catch. Check that their units agree."
