"""Priors as users state them, and the standard parameters that each statement implies."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import PlainValidator, model_validator

from bayes_stock.scenario.schema import (
    WRITTEN,
    Positive,
    Section,
    plain_word,
    suggestion,
    worded_error,
)

_Z_95 = NormalDist().inv_cdf(0.975)


class Prior(Section):
    """A distribution, cut to `lower` and `upper` if given. An optimiser begins at `start`."""

    dist: str
    lower: float | None = None
    upper: float | None = None
    start: float | None = None

    forms: ClassVar[tuple[tuple[str, ...], ...]] = ((),)
    domain: ClassVar[tuple[float, float]] = (0.0, math.inf)

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {key for form in self.forms for key in form if getattr(self, key) is not None}
        if given not in [set(form) for form in self.forms]:
            options = "; or ".join(" and ".join(form) for form in self.forms)
            raise ValueError(f"a {self.dist} prior takes {options}")
        low, high = self.support
        if low >= high:
            raise ValueError(f"the prior allows no value: it runs from {low:g} to {high:g}")
        if self.start is not None and not low <= self.start <= high:
            raise ValueError(f"start = {self.start:g} is outside {low:g} to {high:g}; move it in")
        self.arguments()
        return self

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.domain
        return (
            low if self.lower is None else max(low, self.lower),
            high if self.upper is None else min(high, self.upper),
        )

    @property
    def is_proper(self) -> bool:
        return True

    def arguments(self) -> dict[str, float]:
        """The standard parameters, under PyMC's names."""
        return {}

    def distribution(self) -> Any:
        """The uncut distribution, from scipy.stats."""
        from scipy import stats

        return self._in_scipy(stats, **self.arguments())

    def _in_scipy(self, stats: Any, **arguments: float) -> Any:
        low, high = self.support
        return stats.uniform(low, high - low)

    def quantile(self, probability: ArrayLike) -> NDArray[np.float64]:
        """Quantiles of the prior as cut."""
        distribution = self.distribution()
        with np.errstate(all="ignore"):
            low, high = distribution.cdf(self.support)
            return distribution.ppf(low + np.asarray(probability) * (high - low))

    def log_density(self, values: ArrayLike) -> NDArray[np.float64]:
        """The log density; a cut or improper prior is not normalised."""
        if self.is_proper:
            return self.distribution().logpdf(values)
        return np.zeros(np.shape(values))

    def within(self, low: float, high: float) -> Self:
        """The same prior, cut further."""
        lower, upper = max(self.support[0], low), min(self.support[1], high)
        if (lower, upper) == self.support:
            return self
        bounds = {"lower": lower, "upper": upper}
        return self.model_copy(update={k: v for k, v in bounds.items() if math.isfinite(v)})

    def describe(self) -> str:
        settings = {k: v for k, v in self.as_document().items() if k not in ("dist", "start")}
        terms = [f"{k} {v:g}" if isinstance(v, float) else f"{k} {v}" for k, v in settings.items()]
        return f"{self.dist}({', '.join(terms)})" if terms else self.dist


class LogNormal(Prior):
    dist: Literal["lognormal"] = "lognormal"
    median: Positive | None = None
    cv: Positive | None = None
    log_sd: Positive | None = None
    range: tuple[Positive, Positive] | None = None

    forms = (("median", "cv"), ("median", "log_sd"), ("range",))

    def arguments(self) -> dict[str, float]:
        if self.range is not None:
            low, high = map(math.log, self.range)
            if low >= high:
                raise ValueError("range must be [low, high], with low below high")
            return {"mu": (low + high) / 2, "sigma": (high - low) / (2 * _Z_95)}
        assert self.median is not None
        sigma = math.sqrt(math.log1p(self.cv * self.cv)) if self.cv else self.log_sd
        assert sigma is not None
        return {"mu": math.log(self.median), "sigma": sigma}

    def _in_scipy(self, stats: Any, **arguments: float) -> Any:
        return stats.lognorm(arguments["sigma"], scale=math.exp(arguments["mu"]))


class _WithMoments(Prior):
    mean: float | None = None
    sd: Positive | None = None
    cv: Positive | None = None

    def _moments(self) -> tuple[float, float]:
        assert self.mean is not None
        sd = self.sd or abs(self.mean) * (self.cv or 0)
        if sd == 0:
            raise ValueError("cv needs a mean other than 0; give sd instead")
        return self.mean, sd


class Normal(_WithMoments):
    dist: Literal["normal"] = "normal"

    forms = (("mean", "sd"), ("mean", "cv"))
    domain = (-math.inf, math.inf)

    def arguments(self) -> dict[str, float]:
        return dict(zip(("mu", "sigma"), self._moments(), strict=True))

    def _in_scipy(self, stats: Any, **arguments: float) -> Any:
        return stats.norm(arguments["mu"], arguments["sigma"])


class Beta(_WithMoments):
    """A beta distribution stretched over `lower` to `upper`, which are 0 and 1 if not given."""

    dist: Literal["beta"] = "beta"
    alpha: Positive | None = None
    beta: Positive | None = None

    forms = (("mean", "cv"), ("mean", "sd"), ("alpha", "beta"))

    _cut: tuple[float, float] | None = None

    @property
    def _span(self) -> tuple[float, float]:
        return self.lower or 0.0, 1.0 if self.upper is None else self.upper

    @property
    def support(self) -> tuple[float, float]:
        return self._cut or self._span

    def within(self, low: float, high: float) -> Self:
        """Moving `lower` and `upper` would change the distribution, so the cut is kept apart."""
        ends = max(self.support[0], low), min(self.support[1], high)
        if ends == self.support:
            return self
        cut = self.model_copy()
        cut._cut = ends
        return cut

    def arguments(self) -> dict[str, float]:
        if self.alpha is not None and self.beta is not None:
            return {"alpha": self.alpha, "beta": self.beta}
        (low, high), (mean, sd) = self._span, self._moments()
        if not low < mean < high:
            raise ValueError(f"a beta prior's mean must lie between {low:g} and {high:g}")
        widest = math.sqrt((mean - low) * (high - mean))
        if sd >= widest:
            raise ValueError(
                f"no beta distribution with mean {mean:g} has an sd of {sd:.3g}; "
                f"lower cv or sd until the sd is under {widest:.3g}"
            )
        size, share = (widest / sd) ** 2 - 1, (mean - low) / (high - low)
        return {"alpha": share * size, "beta": (1 - share) * size}

    def _in_scipy(self, stats: Any, **arguments: float) -> Any:
        low, high = self._span
        return stats.beta(arguments["alpha"], arguments["beta"], low, high - low)


class Gamma(_WithMoments):
    dist: Literal["gamma"] = "gamma"
    shape: Positive | None = None
    rate: Positive | None = None
    scale: Positive | None = None

    forms = (("shape", "rate"), ("shape", "scale"), ("mean", "cv"), ("mean", "sd"))

    def arguments(self) -> dict[str, float]:
        if self.shape is not None:
            return {"alpha": self.shape, "beta": self.rate or 1 / (self.scale or 1)}
        mean, sd = self._moments()
        if mean <= 0:
            raise ValueError("a gamma prior's mean must be above 0")
        return {"alpha": (mean / sd) ** 2, "beta": mean / sd**2}

    def _in_scipy(self, stats: Any, **arguments: float) -> Any:
        return stats.gamma(arguments["alpha"], scale=1 / arguments["beta"])


class InverseGamma(Prior):
    dist: Literal["inverse-gamma"] = "inverse-gamma"
    shape: Positive
    scale: Positive

    def arguments(self) -> dict[str, float]:
        return {"alpha": self.shape, "beta": self.scale}

    def _in_scipy(self, stats: Any, **arguments: float) -> Any:
        return stats.invgamma(self.shape, scale=self.scale)


class HalfNormal(Prior):
    dist: Literal["half-normal"] = "half-normal"
    sd: Positive

    def arguments(self) -> dict[str, float]:
        return {"sigma": self.sd}

    def _in_scipy(self, stats: Any, **arguments: float) -> Any:
        return stats.halfnorm(scale=self.sd)


class Uniform(Prior):
    dist: Literal["uniform"] = "uniform"

    domain = (-math.inf, math.inf)

    @property
    def is_proper(self) -> bool:
        return all(map(math.isfinite, self.support))


class LogUniform(Prior):
    dist: Literal["log-uniform"] = "log-uniform"

    @property
    def is_proper(self) -> bool:
        return self.support[0] > 0 and math.isfinite(self.support[1])

    def _in_scipy(self, stats: Any, **arguments: float) -> Any:
        return stats.loguniform(*self.support)

    def log_density(self, values: ArrayLike) -> NDArray[np.float64]:
        return super().log_density(values) if self.is_proper else -np.log(values)


def by_name(*kinds: type[Prior]) -> dict[str, type[Prior]]:
    """Kinds of prior by their `dist`."""
    return {kind.model_fields["dist"].default: kind for kind in kinds}


PRIORS = by_name(LogNormal, Normal, Beta, Gamma, InverseGamma, HalfNormal, Uniform, LogUniform)


def read_parameter(given: Any, priors: Mapping[str, type[Prior]] = PRIORS) -> float | Prior:
    """A number, which fixes a parameter, or a table with `dist`, which gives it a prior."""
    if isinstance(given, Prior):
        return given
    if isinstance(given, int | float | np.number) and not isinstance(given, bool):
        if not math.isfinite(given):
            raise ValueError(f"should be a finite number, not {given}")
        return float(given)
    if not isinstance(given, Mapping) or "dist" not in given:
        raise ValueError(
            "give a number, which fixes it, or a prior with `dist`, such as "
            '{ dist = "lognormal", median = 0.2, cv = 0.5 }'
        )
    spelled = str(plain_word(given["dist"])).replace("-", "")
    for name, prior in priors.items():
        if name.replace("-", "") == spelled:
            return prior.model_validate({**given, "dist": name})
    hint = suggestion(given["dist"], priors)
    if spelled == "lnorm":
        hint = "here write 'lognormal', with a median"
    raise worded_error([(("dist",), f"unknown distribution; {hint}")])


def _read(given: Any) -> float | Prior:
    return read_parameter(given)


Parameter = Annotated[float | Prior, PlainValidator(_read), WRITTEN]
