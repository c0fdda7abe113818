"""The public face of a fit and of its projections: their tables, and their folders."""

from dataclasses import dataclass, fields
from functools import cached_property, partial
from html import escape
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Self

import pandas as pd

from bayes_stock.advice import areas, status
from bayes_stock.advice.projections import Projections
from bayes_stock.family.protocol import REFERENCE_POINTS, STATUS
from bayes_stock.folders import Destination
from bayes_stock.forks import beside
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.storage import FILE_NAME, write_fit
from bayes_stock.inference.summaries import INTERVAL
from bayes_stock.markup import prose_html
from bayes_stock.scenario import write_scenario
from bayes_stock.tables import write_csv


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Fit):
    """A fitted model, with a method for each table of results. `fit` and `load` return it.

    Attributes
    ----------
    idata : xarray.DataTree
        The posterior draws and the sampler's statistics, which ArviZ reads directly.
    scenario : Scenario
        The settings and data that were fitted.
    method : str
        "nuts", "mode" or "initial".
    converged : bool
        Whether the fit met the criteria for convergence.
    projections : Projections
        The projections that the scenario asks for.

    Examples
    --------
    >>> import arviz as az
    >>> list(az.summary(fit.idata, var_names=["B0", "MSY"]).index)
    ['B0', 'MSY']
    """

    @classmethod
    def of(cls, fit: Fit) -> Self:
        return cls(**{field.name: getattr(fit, field.name) for field in fields(Fit)})

    def kobe(self) -> pd.DataFrame:
        """Give the probability of each Kobe quadrant in the last year.

        Returns
        -------
        pandas.DataFrame
            The columns are `quadrant` and `probability`.

        Examples
        --------
        >>> list(fit.kobe()["quadrant"])
        ['green', 'yellow', 'orange', 'red']
        """
        return status.kobe(self)

    def status(self) -> pd.DataFrame:
        """Give the probability of each Kobe quadrant in each year.

        Returns
        -------
        pandas.DataFrame
            The columns are `year`, `green`, `yellow`, `orange` and `red`.

        Examples
        --------
        >>> p_green = fit.status().set_index("year")["green"]
        """
        return status.status_by_year(self)

    def management_quantities(self) -> pd.DataFrame:
        """Give the reference points, and the latest and recent status, with intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are `quantity`, `years`, `estimate`, `lower` and `upper`.

        Examples
        --------
        >>> fit.management_quantities().to_csv("management.csv", index=False)
        """
        return status.management_quantities(self)

    def timeseries_by_area(self) -> pd.DataFrame:
        """Give the biomass, depletion and recruitment of each area by year.

        Returns
        -------
        pandas.DataFrame
            The columns are `year`, `area`, `quantity`, `estimate`, `lower` and `upper`. The table
            is empty if the model has only one area.

        Examples
        --------
        >>> fit.timeseries_by_area().empty
        True
        """
        return areas.timeseries_by_area(self)

    @cached_property
    def projections(self) -> Projections:
        """The projections that the scenario asks for."""
        return Projections(self)

    def save(self, folder: str | PathLike[str], *, report: bool = True) -> Path:
        """Write the posterior, the scenario, the tables and the report to a folder.

        The files of an earlier fit in that folder are replaced. All other files are kept.

        Parameters
        ----------
        folder : str or path
            The folder to write to. It is created if necessary.
        report : bool
            Whether to draw the report as well as the tables.

        Returns
        -------
        pathlib.Path
            The folder.

        Examples
        --------
        >>> folder = fit.save("assessment")
        >>> (folder / "report.html").exists()
        True
        """
        destination = Destination(Path(folder), "fit", self.scenario.origin.inputs)
        results = partial(self._write_results, report=report)
        destination.publish(results, self._write_report if report else None)
        return Path(folder)

    def _write_results(self, folder: Path, *, report: bool = False) -> None:
        with beside(partial(write_fit, self, folder / FILE_NAME)):
            self._write_tables(folder)
            if report:
                import_module("bayes_stock.report.pages.fit")  # while the other core writes

    def _write_tables(self, folder: Path) -> None:
        write_scenario(self.scenario, folder)
        tables = {
            "summary": self.summary(),
            "timeseries": self.timeseries(),
            "kobe": self.kobe(),
            "status": self.status(),
            "management_quantities": self.management_quantities(),
            "likelihood": self.likelihood(),
        }
        if len(by_area := self.timeseries_by_area()):
            tables["timeseries_by_area"] = by_area
        if symbols := self.scenario.settings.basis.symbols:
            tables["definitions"] = status.definitions(symbols)
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        write_projections(self.projections, folder)

    def _write_report(self, folder: Path) -> None:
        from bayes_stock.report import write_report

        write_report(self, folder, projections=self.projections)

    def __repr__(self) -> str:
        cautions = [f"WARNING: {caution}" for caution in self.cautions]
        lines = [*cautions, status.status_sentence(self), self.verdict.headline]
        return "\n".join([self.scenario.settings.name, *lines])

    def _repr_html_(self) -> str:
        from bayes_stock.report.words import number

        name, *lines = repr(self).splitlines()
        lines += [*self.verdict.advice, *(f"Note: {notice}" for notice in self.scenario.notices)]
        shown = dict.fromkeys([*REFERENCE_POINTS, *STATUS, *self.scenario.settings.basis.ratios])
        headline = self.summary().set_index("quantity").loc[list(shown)]
        table = headline[list(INTERVAL)].map(number).rename_axis(index=None)
        words = "".join(f"<p>{prose_html(line)}</p>" for line in lines)
        return f"<p><b>{escape(name)}</b></p>{words}{table.to_html()}"


def write_projections(projections: Projections, folder: Path) -> None:
    for name, table in projections.tables().items():
        write_csv(table, folder / f"{name}.csv")
