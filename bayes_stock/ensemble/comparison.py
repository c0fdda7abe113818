"""Fits side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayes_stock.advice import status
from bayes_stock.diagnostics import fit_statistics as scoring
from bayes_stock.ensemble import identity
from bayes_stock.ensemble.pool_tables import Ensemble
from bayes_stock.inference.finished import Fit
from bayes_stock.scenario.status import StatusSettings

TABLES = ("summary", "timeseries", "kobe", "percent_error", "fit_statistics")


@dataclass(frozen=True, eq=False)
class Side:
    """The tables of a fit or of a grid's pool, with what they are measured in."""

    summary: pd.DataFrame
    timeseries: pd.DataFrame
    kobe: pd.DataFrame
    method: str
    converged: bool
    units: Mapping[str, str]
    statistics: scoring.FitStatistics
    basis: StatusSettings
    level: float
    is_pool: bool = False

    @classmethod
    def of(cls, fit: Fit | Ensemble) -> Self:
        if isinstance(fit, Fit):
            tables = fit.summary(), fit.timeseries(), status.kobe(fit)
            basis = fit.scenario.settings.basis
            units, statistics = identity.units(fit.scenario), scoring.fit_statistics(fit)
            return cls(*tables, fit.method, fit.converged, units, statistics, basis, fit.level)
        tables = fit.summary(), fit.timeseries(), fit.kobe()
        units, none = fit.first.units, scoring.FitStatistics({})
        method, level = fit.record.method, fit.first.level
        return cls(*tables, method, fit.converged, units, none, fit.basis, level, True)

    @property
    def years(self) -> pd.Index:
        return self.series("B_B0").index

    def series(self, quantity: str) -> pd.DataFrame:
        return self.timeseries[self.timeseries["quantity"] == quantity].set_index("year")

    def estimate(self, quantity: str) -> float:
        return self.summary.set_index("quantity")["estimate"].get(quantity, np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A comparison of fits, in which the first is the reference. `compare` returns it.

    Attributes
    ----------
    warnings : list of str
        A line for each fit that did not converge.
    notes : list of str
        The ways in which the fits are not comparable.

    Examples
    --------
    >>> bs.compare({"base": fit, "pool": ensemble}).warnings
    []
    """

    sides: Mapping[str, Side]

    @property
    def warnings(self) -> list[str]:
        """A line for each fit that did not converge."""
        return [
            f"{name} lacks cells that failed." if side.is_pool else f"{name} is unreliable."
            for name, side in self.sides.items()
            if not side.converged
        ]

    @property
    def notes(self) -> list[str]:
        """What is not alike in the fits."""
        sides = self.sides
        aspects = {
            "Their last years": {name: str(side.years.max()) for name, side in sides.items()},
            "Their methods": {name: side.method for name, side in sides.items()},
            "Their green quadrants": {n: side.basis.events["p_green"] for n, side in sides.items()},
            "Their intervals": {name: f"{100 * side.level:.10g}%" for name, side in sides.items()},
            **{
                f"The units of {quantity}": {name: s.units[quantity] for name, s in sides.items()}
                for quantity in ("B", "F", "MSY")
            },
        }
        return [
            f"{aspect} differ. {'; '.join(f'{name}: {value}' for name, value in values.items())}."
            for aspect, values in aspects.items()
            if len(set(values.values())) > 1
        ]

    @property
    def basis(self) -> StatusSettings:
        """What all the fits measure status against, or else MSY."""
        first, *others = (side.basis for side in self.sides.values())
        return first if all(own.events == first.events for own in others) else StatusSettings()

    def summary(self) -> pd.DataFrame:
        """Give the summaries of all the fits in one table.

        Returns
        -------
        pandas.DataFrame
            A first column `fit`, and then the columns of `Assessment.summary`.

        Examples
        --------
        >>> list(bs.compare({"base": fit, "pool": ensemble}).summary()["fit"].unique())
        ['base', 'pool']
        """
        return self._stacked("summary")

    def timeseries(self) -> pd.DataFrame:
        """Give the time series of all the fits in one table.

        Returns
        -------
        pandas.DataFrame
            A first column `fit`, and then the columns of `Assessment.timeseries`.

        Examples
        --------
        >>> list(bs.compare({"base": fit, "pool": ensemble}).timeseries()["fit"].unique())
        ['base', 'pool']
        """
        return self._stacked("timeseries")

    def kobe(self) -> pd.DataFrame:
        """Give the Kobe probabilities of all the fits in one table.

        Returns
        -------
        pandas.DataFrame
            A first column `fit`, and then the columns of `Assessment.kobe`.

        Examples
        --------
        >>> list(bs.compare({"base": fit, "pool": ensemble}).kobe()["fit"].unique())
        ['base', 'pool']
        """
        return self._stacked("kobe")

    def fit_statistics(self) -> pd.DataFrame:
        """Give each fit's RMSE, deviance information criterion and leave-one-out score.

        Returns
        -------
        pandas.DataFrame
            A row for each fit. An ensemble has no statistics, and the last two need a sampled fit.
            `elpd_difference` is measured from the reference, and is missing unless both fits have
            the same data.

        Examples
        --------
        >>> rmse = bs.compare({"base": fit, "pool": ensemble}).fit_statistics()["rmse"]
        """
        found = [side.statistics for side in self.sides.values()]
        table = scoring.as_table([each.figures for each in found])
        table.insert(0, "fit", list(self.sides))
        table[["elpd_difference", "difference_se"]] = [
            scoring.elpd_difference(each.points, found[0].points) for each in found
        ]
        return table

    def percent_error(self) -> pd.DataFrame:
        """Give the average percent errors of Courtney et al. (2023), relative to the reference.

        Returns
        -------
        pandas.DataFrame
            The column `biomass` averages over B0, and over B in the first and last years that the
            two fits share. It is missing if their B have different units. The column `depletion`
            averages over B/B0 in those two years.

        Examples
        --------
        >>> errors = bs.compare({"base": fit, "pool": ensemble}).percent_error()
        """
        (_, reference), *others = self.sides.items()
        rows = []
        for name, side in others:
            years = reference.years.intersection(side.years)
            row: dict[str, object] = {"fit": name}
            if len(years):
                ends = [years.min(), years.max()]
                row |= {"first_year": ends[0], "last_year": ends[1]}
                ours, theirs = (_at(fit, "B_B0", ends) for fit in (side, reference))
                row["depletion"] = average_percent_error(ours, theirs)
                if _kind_of_biomass(side) == _kind_of_biomass(reference):
                    ours, theirs = (
                        [s.estimate("B0"), *_at(s, "B", ends)] for s in (side, reference)
                    )
                    row["biomass"] = average_percent_error(ours, theirs)
            rows.append(row)
        table = pd.DataFrame(
            rows, columns=["fit", "first_year", "last_year", "biomass", "depletion"]
        )
        return table.astype({"first_year": "Int64", "last_year": "Int64"})

    def _stacked(self, name: str) -> pd.DataFrame:
        tables = {fit: getattr(side, name) for fit, side in self.sides.items()}
        return pd.concat(tables, names=["fit"]).reset_index("fit").reset_index(drop=True)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.sides)}>"


def average_percent_error(values: list[float], references: list[float]) -> float:
    return float(100 * np.mean(np.abs(np.subtract(values, references)) / np.array(references)))


def _at(side: Side, quantity: str, years: list[int]) -> list[float]:
    return side.series(quantity)["estimate"].reindex(years).tolist()


def _kind_of_biomass(side: Side) -> str:
    """The paper compares spawning outputs however they are defined, to expose such changes."""
    unit = side.units["B"]
    return "spawning output" if unit.startswith("spawning output") else unit
