"""What an index measures, and the parts of its catchability that all indices have."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayes_stock.age.history import History
from bayes_stock.age.observations.occasions import Occasions
from bayes_stock.age.parameters.priors import coefficients_of, negative_log_densities
from bayes_stock.age.parameters.values import BASE
from bayes_stock.age.terms import Positions, Tensor, Term, data, fleet_term, positions
from bayes_stock.scenario.age.observed import SELECTED_UNITS
from bayes_stock.scenario.phased_priors import weight_of


@dataclass(frozen=True)
class Measured:
    """Rows of an index, by member. `section` is the fleets' key that has their settings."""

    history: History
    section: str
    rows: pd.DataFrame
    occasions: Occasions

    @classmethod
    def of(cls, history: History, section: str, rows: pd.DataFrame) -> "Measured":
        """A fleet that discards has an index of the fish that it retains."""
        return cls(
            history, section, rows, Occasions.of(history, rows.assign(part="retained"), "duration")
        )

    @property
    def fleets(self) -> np.ndarray:
        return self.rows["fleet"].to_numpy(str)[self.occasions.row]

    def keys(self, key: str, fleets: np.ndarray) -> np.ndarray:
        sections = {f.name: getattr(f, self.section) for f in self.history.scenario.settings.fleet}
        values = (getattr(sections[name], key) for name in fleets)
        return np.fromiter(values, dtype=object, count=len(fleets))

    def take(self, key: str, fleets: np.ndarray, years: Any = BASE) -> Tensor:
        """A parameter, or 0 for a fleet that lacks it."""
        parameters = self.history.parameters
        paths = [parameters.optional(f"fleet.{name}.{self.section}.{key}", 0.0) for name in fleets]
        return parameters.take(key, paths, years)

    def catchability(self, key: str, fleets: np.ndarray, years: Any = BASE) -> Tensor:
        held = self.keys("q_year", fleets).astype(float) - self.history.layout.years[0]
        chosen = np.where(np.isnan(held), years, held).astype(np.int64)
        listed = (len(own) for own in self.keys("q_offset", fleets) if isinstance(own, tuple))
        offsets = ["q_offset", *(f"q_offset.{i}" for i in range(max(listed, default=0)))]
        return sum((self.take(k, fleets, years) for k in offsets), self.take(key, fleets, chosen))

    def abundance(self) -> Tensor:
        """By member, with its offset and its power."""
        occasions, fleets, years = self.occasions, self.fleets, self.occasions.member_year
        units = self.keys("unit", fleets)[occasions.member]
        values = data("no_abundance", np.zeros(len(units)))
        if np.isin(units, SELECTED_UNITS).any():
            scales = self.keys("times_duration", fleets).astype(bool)[occasions.member]
            duration = self.history.layout.durations[occasions.season]
            factor = np.where(scales & np.isnan(occasions.elapsed), duration, 1.0)
            values = occasions.selected(units == "weight") * data("index_duration", factor)
        for unit in sorted(set(units) - set(SELECTED_UNITS)):
            values = pt.switch(data("has_unit", units == unit), _UNITS[unit](self), values)
        values = occasions.to_members(values) + self.take("abundance_offset", fleets, years)
        powered = self.keys("q_power", fleets) != 0
        if not powered.any():
            return values
        power = 1 + self.take("q_power", fleets, years)
        raised = pt.exp(power * pt.log(pt.maximum(values, 1e-100)))
        return pt.switch(data("has_power", powered), raised, values)

    def prior_terms(self, catchability: Tensor, fleets: np.ndarray) -> list[Term]:
        """The priors on catchabilities that are worked out, and so are not parameters."""
        priors = self.keys("q_prior", fleets)
        own = [i for i, prior in enumerate(priors) if prior is not None]
        if not own:
            return []
        usual = self.history.scenario.settings.fitting.prior_weight
        costs = [
            negative_log_densities(
                catchability[i : i + 1], [[coefficients_of(priors[i])]], weight_of(priors[i], usual)
            )
            for i in own
        ]
        term = fleet_term("priors", pt.concatenate(costs), fleets[own].tolist())
        return [term._replace(name=f"{self.section}_q_prior")]


def _latest(measured: Measured, series: Tensor, before: Tensor) -> Tensor:
    """A yearly series as of the latest spawning, which may be the year before's."""
    occasions = measured.occasions
    year = occasions.year + (occasions.season >= measured.history.layout.spawning[0])
    return pt.concatenate([before[None], series])[positions("spawning_year", year)]


def _local_spawning_output(measured: Measured) -> Tensor:
    """That of the fleet's area, or of the whole stock if it names none."""
    history, fleet, whole = measured.history, measured.occasions.fleet, _spawning_output(measured)
    settings, layout, biology = history.scenario.settings, history.layout, history.biology
    if len(layout.areas) == 1:
        return whole
    as_ss3 = settings.model.conventions == "stock-synthesis"
    by_area = history.spawning_by_area(biology.female_fecundity if as_ss3 else biology.fecundity)
    before = by_area[0] / by_area[0].sum() * history.population.initial_spawning_output
    at = positions("view", np.arange(len(fleet))), positions("area", layout.fleet_areas[fleet])
    local = np.array([own.area is not None for own in settings.fleet])[fleet]
    return pt.switch(data("has_area", local), _latest(measured, by_area, before)[at], whole)


def _spawning_output(measured: Measured) -> Tensor:
    population = measured.history.population
    return _latest(measured, population.spawning_output, population.initial_spawning_output)


def _recruits(measured: Measured) -> Tensor:
    recruits = measured.history.population.recruits
    return _latest(measured, recruits, recruits[0])


def _depletion(measured: Measured) -> Tensor:
    return (_local_spawning_output(measured) + 1e-6) / (measured.history.population.B0 + 1e-6)


def _effort(measured: Measured) -> Tensor:
    occasions, layout = measured.occasions, measured.history.layout
    fishery = pd.Index(layout.fisheries).get_indexer(pd.Index(layout.fleets))[occasions.fleet]
    at = positions("effort_step", occasions.step), positions("effort_fleet", np.maximum(fishery, 0))
    return measured.history.population.fleet_F[at]


def _recruitment_deviation(measured: Measured) -> Tensor:
    return measured.history.recruitment_deviation[positions("index_year", measured.occasions.year)]


def _parameter_deviation(measured: Measured) -> Tensor:
    """It is 0 outside the deviations' years."""
    occasions, history = measured.occasions, measured.history
    paths = measured.keys("parameter", measured.fleets)[occasions.member]
    values = data("no_deviation", np.zeros(len(paths)))
    for path in sorted(set(paths) - {None}):
        deviations, years = history.parameters.deviations_of(path)
        place: Positions = history.layout.years[occasions.year] - years[0]
        used = (paths == path) & (place >= 0) & (place < len(years))
        values += data("has_deviation", used) * deviations[positions("deviation", place * used)]
    return values


# By view. Each of these takes no account of selectivity.
_UNITS: dict[str, Callable[[Measured], Tensor]] = {
    "spawning-output": _local_spawning_output,
    "recruits": _recruits,
    "depletion": _depletion,
    "effort": _effort,
    "recruitment-deviation": _recruitment_deviation,
    "recruitment-multiplier": lambda m: pt.exp(_recruitment_deviation(m)),
    "spawning-output-times-multiplier": lambda m: (
        _spawning_output(m) * pt.exp(_recruitment_deviation(m))
    ),
    "parameter-deviation": _parameter_deviation,
}
