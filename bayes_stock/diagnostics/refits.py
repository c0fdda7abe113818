"""A fit under study: the options of its diagnostics, and the refits that they share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.diagnostics.findings import Check, NotApplicable, graded, some
from bayes_stock.diagnostics.slopes import Slopes
from bayes_stock.errors import InputError, collecting
from bayes_stock.family.protocol import REFERENCE_POINTS, STATUS, Method
from bayes_stock.family.variations import Variations, known_names, variations_of
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.methods import fit_scenario
from bayes_stock.inference.runner import Job, Outcome, run_jobs
from bayes_stock.scenario import Scenario

PEELS, STARTS = 5, 20
MOST_REFITS = 1000
SERIES = ("B", "F", *STATUS)
HEADLINE = ("B0", "MSY", *STATUS)
# How far the status may move between two fits before that is remarked on. The literature has no
# such limit, so this is Mohn's rho's.
MATERIAL_CHANGE = 0.2
UNMOVED = 1e-6  # a relative change that is only the search's own error

type Variation = Scenario | Callable[[Scenario], Scenario]


@dataclass(frozen=True, eq=False)
class Estimates:
    """What is kept of a refit: posterior medians, or everything at the mode."""

    values: xr.Dataset
    objective: float

    @classmethod
    def of(cls, fit: Fit) -> "Estimates":
        names = [*REFERENCE_POINTS, *SERIES, "index_expected"]
        values = fit.estimate
        if values is None:
            values = xr.Dataset({name: fit.centre(name) for name in names if name in fit.posterior})
        return cls(values, float(fit.idata["mode"]["objective"].item()))

    def headline(self) -> dict[str, float]:
        """The stock's size and productivity, and its status in the last year."""
        last = self.values.isel(year=-1)
        return {name: float(last[name]) for name in HEADLINE}


type Refit = Outcome[Estimates]


@dataclass(frozen=True, eq=False)
class Study:
    """`method` is that of the peels, the self-test and the refits without an index."""

    fit: Fit
    method: Method | None = None
    peels: int | None = None
    parameter: str | None = None
    values: Sequence[float] | None = None
    starts: int | None = None
    workers: int | None = None
    replicates: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.fit, Fit):
            raise InputError(f"fit: should be a fit, not {self.fit!r}; use `fit` or `load`")
        faults = []
        if self.method not in (None, "nuts", "mode"):
            faults.append(f"method: should be nuts or mode, not {self.method!r}")
        limits = dict.fromkeys(("starts", "workers", "replicates"), MOST_REFITS)
        limits = {"peels": self._most_peels, **limits}
        for key, most in limits.items():
            count = getattr(self, key)
            if count is not None and not (
                isinstance(count, int | np.integer) and 0 < count <= most
            ):
                faults.append(f"{key}: should be a whole number from 1 to {most}, not {count!r}")
        scenario, name = self.fit.scenario, self.parameter or self.variations.SCALE
        with collecting(faults, "parameter: "):
            known_names([name], self.variations.parameter_settings(scenario), "parameter")
        if self.values is not None and not 2 <= len(set(self.values)) <= MOST_REFITS:
            faults.append(f"values: give from 2 to {MOST_REFITS} different numbers")
        for value in () if faults or self.values is None else self.values:
            with collecting(faults, f"values: {value} cannot be used: "):
                self.variations.fix(scenario, {name: value})
        if faults:
            raise InputError(faults)

    @property
    def variations(self) -> Variations:
        return variations_of(self.fit.scenario)

    @cached_property
    def observed(self) -> pd.DataFrame:
        return self.variations.fitted_indices(self.fit.scenario)

    @property
    def refit_method(self) -> Method:
        sampled = self.fit.method == "nuts" and self.variations.SAMPLES_QUICKLY
        return self.method or ("nuts" if sampled else "mode")

    @cached_property
    def lean(self) -> Scenario:
        return lean(self.fit.scenario)

    def generator(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.fit.scenario.settings.sampler.seed, 100 + stream])

    @cached_property
    def mode(self) -> Fit:
        """The full model at its mode."""
        return self._full("mode")

    @cached_property
    def slopes(self) -> Slopes:
        return Slopes.at_mode_of(self.mode)

    @cached_property
    def full(self) -> Fit:
        """The full model by the refits' method, so that like is compared with like."""
        return self.mode if self.refit_method == "mode" else self._full("nuts")

    @cached_property
    def reference(self) -> Estimates:
        return Estimates.of(self.full)

    def _full(self, method: Method) -> Fit:
        self.require_own_graph()
        if method == self.fit.method:
            return self.fit
        full = fit_scenario(
            self.fit.scenario, method, start=self.fit.mode_point, cores=self.workers
        )
        if not full.converged:
            problems = "; ".join(full.verdict.problems)
            raise InputError(f"the full model, refitted by {method}, did not converge: {problems}")
        return full

    def require_own_graph(self) -> None:
        if self.fit.added is not None:
            raise NotApplicable(
                "The model was extended in Python, and its scenario alone cannot rebuild it."
            )

    def refit(
        self,
        description: str,
        variations: Mapping[str, Variation],
        method: Method,
        starts: Sequence[pd.Series] | None = None,
    ) -> list[Refit]:
        """Fit variations of the scenario, from the full model's mode unless given `starts`."""
        self.require_own_graph()
        base, own = self.fit.scenario.resolved(), self.fit.mode_point
        if method == "mode":
            base, own = self.lean, self.mode.mode_point
        jobs = [
            Job(
                name,
                vary if isinstance(vary, Scenario) else partial(vary, base),
                method,
                own if starts is None else starts[at],
            )
            for at, (name, vary) in enumerate(variations.items())
        ]
        return run_jobs(jobs, lambda _, fit: Estimates.of(fit), description, workers=self.workers)

    @cached_property
    def evidence(self) -> pd.Series:
        """By year, the observations that can move the estimates.

        An index with one value is not among them, as that value only sets its catchability.
        """
        lone = self.observed.loc[:, self.observed.count() == 1]
        counts = self.variations.observations_by_year(self.fit.scenario)
        return counts.sub(lone.count(axis="columns"), fill_value=0)

    @property
    def last_observed_year(self) -> int:
        """Peels count back from here, so that each removes something."""
        years = self.evidence.index[self.evidence > 0]
        return int(years[-1] if len(years) else self.fit.scenario.years[-1])

    @property
    def _most_peels(self) -> int:
        return int(self.last_observed_year - self.fit.scenario.years[0] - 1)

    @cached_property
    def peel_years(self) -> list[int]:
        """The last year whose observations each peel fits."""
        last = self.last_observed_year
        count = self.peels or min(PEELS, self._most_peels)
        if count < 1:
            raise NotApplicable("The model has too few years to peel any off.")
        return [last - peel for peel in range(1, count + 1)]

    @cached_property
    def peeled(self) -> list[Refit]:
        """The peels, which the retrospective and the hindcast share."""
        peels: dict[str, Variation] = {
            f"peel {peel}": partial(self.variations.peel, last_year=year)
            for peel, year in enumerate(self.peel_years, start=1)
        }
        return self.refit("Peels", peels, self.refit_method)


def lean(scenario: Scenario) -> Scenario:
    """The scenario with few draws around its mode, for when only the estimate is kept."""
    return scenario.resolved().replace({"sampler.chains": 2, "sampler.draws": 10})


def refit_checks(refits: Sequence[Outcome[Any]]) -> list[Check]:
    """A line that names the refits which were left out, if any were."""
    lost = [f"{r.name} ({r.state}: {r.problem})" for r in refits if r.usable is None]
    if not lost:
        return []
    figure = f"{len(lost)} of {len(refits)} are left out: {some(lost)}"
    advice = (
        "Fit those variations on their own to see why. The other results use only the refits "
        "that succeeded."
    )
    return [
        graded("Refits", figure, "all converge", advice, warn=True, fail=len(lost) == len(refits))
    ]


def headline_of(refit: Refit) -> dict[str, float]:
    """The headline figures, which are missing unless the refit converged."""
    return refit.usable.headline() if refit.usable else dict.fromkeys(HEADLINE, np.nan)


def expected_indices(
    observed: pd.DataFrame, fits: Mapping[Any, Estimates], key: str
) -> pd.DataFrame:
    """What several fits expect of each index observation, in long form."""
    expected = {
        label: fit.values["index_expected"].transpose("year", "index").to_pandas()
        for label, fit in fits.items()
    }
    seen = {
        label: table.reindex_like(observed).where(observed.notna())
        for label, table in expected.items()
    }
    stacked = pd.concat(seen).stack().dropna().rename_axis([key, "year", "index"])
    return stacked.reset_index(name="expected")


def series_table(fits: Mapping[str, Estimates | None], key: str) -> pd.DataFrame:
    """The time series of several fits, in long form."""
    parts = [
        estimates.values[name]
        .to_series()
        .rename("estimate")
        .reset_index()
        .assign(**{key: label, "quantity": name})
        for label, estimates in fits.items()
        if estimates is not None
        for name in SERIES
    ]
    return pd.concat(parts, ignore_index=True)[[key, "year", "quantity", "estimate"]]
