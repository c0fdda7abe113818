"""Stepping a surplus production stock beyond its last year."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayes_stock.family.noise import scores
from bayes_stock.family.protocol import Array, Intensity, Year
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.surplus.observations import observations
from bayes_stock.surplus.process import rise_with_depletion
from bayes_stock.surplus.production import FLOOR, after_catch, before_catch

_MOST_GROWTH = 20.0  # of a log deviation: Student's t can otherwise overflow


class State(NamedTuple):
    log_depletion: Array
    deviation: Array


@dataclass(frozen=True)
class SurplusForward:
    """Row t of `innovations` acts on entering new year t.

    The first years take the `estimated` deviations instead, where an index has seen them.
    """

    K: Array
    r: Array
    m: Array
    plim: float | None
    last: State
    last_catch: Array
    last_unfished: Array  # the log of dynamic B0 over K
    innovations: Array
    estimated: Array
    autocorrelation: Array | float
    rises_with_depletion: bool

    def start(self) -> State:
        available = before_catch(self.last.log_depletion, self.r, self.m, self.plim)
        return self._entering(0, self.last, available, self.last_catch)

    def step(
        self, state: State, year_index: int, catch: Array | None = None, f: Array | None = None
    ) -> tuple[State, Year]:
        biomass = self.K * np.exp(state.log_depletion)
        asked = catch if f is None else f * biomass
        assert asked is not None
        available = before_catch(state.log_depletion, self.r, self.m, self.plim)
        taken = np.minimum(asked, self.K * np.maximum(available - FLOOR, 0))
        following = self._entering(year_index + 1, state, available, taken)
        # F follows the catch asked for, as in JABBA, so an emptied stock counts as overfishing.
        return following, Year(B=biomass, F=asked / biomass, catch=taken)

    def outlook(self, state: State, year_index: int) -> "SurplusOutlook":
        return SurplusOutlook(self, state, year_index)

    def unfished(self, sampled: bool) -> State:
        last = self.last._replace(log_depletion=self.last_unfished)
        return replace(self, last=last, last_catch=0 * self.last_catch).start()

    def _entering(self, year_index: int, before: State, available: Array, taken: Array) -> State:
        if year_index < len(self.estimated):
            deviation = self.estimated[year_index]
        else:
            new = self.innovations[year_index]
            if self.rises_with_depletion:
                new = new * np.sqrt(rise_with_depletion(before.log_depletion, self.m))
            deviation = np.minimum(self.autocorrelation * before.deviation + new, _MOST_GROWTH)
        return State(after_catch(available, taken / self.K) + deviation, deviation)


class SurplusOutlook(NamedTuple):
    forward: SurplusForward
    state: State
    year_index: int

    def at(self, fishing: Intensity) -> tuple[Array, Array]:
        biomass = self.forward.K * np.exp(self.state.log_depletion)
        return biomass, fishing.f * biomass

    def take(self, catch: Array) -> tuple[State, Year]:
        return self.forward.step(self.state, self.year_index, catch)


def forward(
    scenario: Scenario, posterior: xr.Dataset, rng: np.random.Generator | None
) -> SurplusForward:
    options, plan = scenario.settings.model, scenario.settings.projection
    last, shape = posterior.isel(year=-1), (plan.years + 1, posterior.sizes["sample"])
    freedom = options.process_degrees_of_freedom
    noise = np.zeros(shape) if rng is None else scores(rng, shape, freedom)
    rho, sd = _process_error(scenario, posterior)
    innovations, rises = noise * sd, options.process_error == "rises-with-depletion"
    if plan.resample_years:
        rho, rises = 0.0, False
        past = posterior["process_deviation"].sel(year=slice(*plan.resample_years)).values.T
        innovations = np.broadcast_to(past.mean(axis=0), shape)
        if rng is not None:
            innovations = np.take_along_axis(past, rng.integers(len(past), size=shape), axis=0)
    recent = posterior["process_deviation"].values[:, -(plan.recent_deviations or 1) :]
    estimated = np.empty((0, shape[1]))
    if "later_process_deviation" in posterior:
        estimated = posterior["later_process_deviation"].values.T
    return SurplusForward(
        K=last["K"].values,
        r=last["r_yearly" if "r_yearly" in last else "r"].values,
        m=last["m"].values,
        plim=options.plim or None,
        last=State(np.log(last["B_B0"].values), recent.mean(axis=1)),
        last_catch=last["catch"].values,
        last_unfished=np.log(last["dynamic_B0"].values / last["K"].values),
        innovations=innovations,
        estimated=estimated,
        autocorrelation=rho,
        rises_with_depletion=rises,
    )


def _process_error(
    scenario: Scenario, posterior: xr.Dataset
) -> tuple[Array | float, Array | float]:
    """The autocorrelation, and the SD of what is new in each year.

    As in JABBA's `fw_jabba`, the keys of the projection state or keep the deviations' whole SD.
    """
    plan, sd = scenario.settings.projection, posterior["sigma_process"].values
    name = "process_autocorrelation"
    fitted = posterior[name].values if name in posterior else 0.0
    if plan.process_sd is None and plan.process_autocorrelation is None:
        return fitted, sd
    rho = fitted if plan.process_autocorrelation is None else plan.process_autocorrelation
    if plan.process_autocorrelation == "residuals":
        rho = _correlation_of_medians(scenario, posterior)
    whole = sd / np.sqrt(1 - fitted**2) if plan.process_sd is None else plan.process_sd
    return rho, whole * np.sqrt(1 - rho**2)


def _correlation_of_medians(scenario: Scenario, posterior: xr.Dataset) -> float:
    """Of each year's median deviation with the next, from the first fitted value on."""
    rows = observations(scenario.settings, scenario.tables)
    first = min(rows["year"][rows["fitted"]], default=scenario.years[0])
    deviations = posterior["process_deviation"].sel(
        year=slice(min(first, scenario.years[-3]), None)
    )
    medians = np.median(deviations, axis=0)
    if not (np.ptp(medians[:-1]) and np.ptp(medians[1:])):
        return 0.0
    return float(np.corrcoef(medians[:-1], medians[1:])[0, 1])
