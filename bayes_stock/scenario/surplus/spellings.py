"""Priors in JABBA's own words, and the priors that they stand for."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayes_stock.scenario.priors import LogNormal, Prior, Uniform, read_parameter
from bayes_stock.scenario.schema import Positive, Section, Word, plain_word

FROM_CATCH = "from-catch"
# FishBase's classes, as CMSY reads them (Froese et al. 2017).
_RESILIENCE = {
    "very-low": (0.015, 0.1),
    "low": (0.05, 0.5),
    "medium": (0.2, 0.8),
    "high": (0.6, 1.5),
}
_SMOOTHING_SD = 0.3706506 * 3  # in years: R's `ksmooth`, at JABBA's bandwidth of 3


class Spelled(Section):
    """A prior whose meaning depends on its parameter, on other keys or on the catch."""


class Lnorm(Spelled):
    """A lognormal whose centre is called its mean, or is left to `bmsy_k`."""

    dist: Word[Literal["lnorm", "lognormal"]]
    mean: Positive | None = None
    cv: Positive | None = None
    log_sd: Positive | None = None
    lower: float | None = None
    upper: float | None = None
    start: float | None = None


class Range(Spelled):
    dist: Word[Literal["range"]] = "range"
    range: tuple[Positive, Positive]


class CmsyRange(Spelled):
    cmsy_range: tuple[Positive, Positive]


class Resilience(Spelled):
    resilience: Word[Literal["very-low", "low", "medium", "high"]]


class FromCatch(Spelled):
    pass


def is_spelled(given: Mapping[str, Any]) -> bool:
    """Whether a table without `dist` is one prior, and not a table of priors by index."""
    ranges = (given.get(key) for key in ("range", "cmsy_range"))
    return any(isinstance(r, list | tuple) for r in ranges) or isinstance(
        given.get("resilience"), str
    )


def read_spelled(given: Any) -> float | Prior | Spelled:
    if isinstance(given, str) and plain_word(given) == FROM_CATCH:
        return FromCatch()
    if not isinstance(given, Mapping):
        return read_parameter(given)
    dist = plain_word(given.get("dist"))
    if dist == "lnorm" and given.keys() & {"median", "range"}:
        return read_parameter({**given, "dist": "lognormal"})
    if dist == "lnorm" or (dist == "lognormal" and not given.keys() & {"median", "range", "mean"}):
        return Lnorm.model_validate(given)
    if dist == "range" or (dist is None and "range" in given):
        return Range.model_validate(given)
    if dist is None and "cmsy_range" in given:
        return CmsyRange.model_validate(given)
    if dist is None and "resilience" in given:
        return Resilience.model_validate(given)
    return read_parameter(given)


def range_moments(low: float, high: float) -> dict[str, float]:
    """JABBA's `range2prior`: the middle of the range, which is 3.92 standard deviations wide."""
    if low >= high:
        raise ValueError("give the range as [low, high], with low below high")
    return {"median": (low + high) / 2, "cv": (high - low) / 3.92 / ((low + high) / 2)}


def meaning(key: str, given: Spelled, shape: float, catch: pd.Series, r: Any) -> tuple[Prior, str]:
    """The prior on the parameter `key`, and what its user should know of the translation."""
    match given:
        case Lnorm():
            return _lognormal(key, given, shape)
        case Range(range=(low, high)) if key == "q":
            return Uniform(lower=low, upper=high), "As in JABBA, a range of q gives its two bounds"
        case Range():
            return LogNormal(range=given.range), "The range holds 95% of a lognormal prior"
        case CmsyRange():
            centred = LogNormal.model_validate(range_moments(*given.cmsy_range))
            return centred, "The prior is centred on the middle of the range"
        case Resilience() if key == "r":
            return LogNormal(range=_RESILIENCE[given.resilience]), "The class gives a 95% range"
        case FromCatch() if key == "psi":
            low, high = first_depletion(catch, _is_productive(r))
            why = f"CMSY's rule puts the first B/K at {low:g} to {high:g}, from the catch alone"
            return LogNormal.model_validate(range_moments(low, high)), why
    what, owner = ("resilience", "r") if isinstance(given, Resilience) else (FROM_CATCH, "psi")
    raise ValueError(f"{what} gives a prior on {owner} only; give a number or a prior with `dist`")


def _lognormal(key: str, given: Lnorm, shape: float) -> tuple[Prior, str]:
    if (given.cv is None) == (given.log_sd is None) or (given.mean is None and key != "m"):
        centre = "mean" if given.dist == "lnorm" else "median"
        raise ValueError(f"a {given.dist} prior takes {centre}, and one of cv and log_sd")
    median, why = given.mean, "As in JABBA, the `mean` of `lnorm` is the prior's median"
    if median is None:
        median, why = shape, "The prior is centred on the shape that Bmsy/K gives"
    elif key == "q":
        median /= math.sqrt(1 + given.cv**2) if given.cv else math.exp((given.log_sd or 0) ** 2 / 2)
        why = "As in JABBA, the `mean` of q is its arithmetic mean"
    elif key == "r" and given.cv:
        why += ". JABBA takes the second number of r.prior as a `log_sd`, and you gave a `cv`"
    rest = given.model_dump(exclude={"dist", "mean"})
    return LogNormal(median=median, **rest), why


def _is_productive(r: Any) -> bool:
    """Whether the upper end of the range of r is above 0.3."""
    return bool((r.quantile(0.975) if isinstance(r, Prior) else r) > 0.3)


def first_depletion(catch: pd.Series, productive: bool) -> tuple[float, float]:
    """CMSY's range of B/K in the first year, by the rule of JABBA's `cmsy.bkprior`.

    Low early catches mean an untouched stock, unless the records of a productive one begin late.
    """
    years = catch.index.to_numpy()
    gaps = np.subtract.outer(years, years) / _SMOOTHING_SD
    weights = np.exp(-(gaps**2) / 2) * (np.abs(gaps) <= 4)
    smooth = weights @ catch.to_numpy() / weights.sum(axis=1)
    share = smooth[:3].mean() / smooth.max()
    step = int(np.searchsorted([0.1, 0.25, 0.33], share, side="right"))
    if step == 3:
        return (0.4, 0.8) if share < 0.66 or years[0] <= 1960 else (0.2, 0.6)
    if productive and years[0] >= 1980:
        return 0.01, (0.2, 0.3, 0.4)[step]
    return (0.9, 0.8, 0.6)[step], 1.0
