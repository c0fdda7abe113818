"""The public face of the diagnostics and of reweighting: their tables, and their folders."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Literal

import pandas as pd

from bayes_stock.api.assessment import Assessment
from bayes_stock.diagnostics import WEIGHTED, chosen, storage, suite
from bayes_stock.diagnostics.findings import Findings
from bayes_stock.diagnostics.refits import Study
from bayes_stock.diagnostics.reweighting import Reweighted, reweighted
from bayes_stock.errors import InputError
from bayes_stock.folders import Destination
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.storage import FILE_NAME, read_fit
from bayes_stock.progress import quiet
from bayes_stock.scenario import Scenario, write_scenario
from bayes_stock.tables import write_csv


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """The results of the diagnostics of a fit. `diagnose` returns it.

    Attributes
    ----------
    fit : Assessment
        The fit that was diagnosed.
    tables : dict of pandas.DataFrame
        Every table of results, by the name of its CSV file.

    Examples
    --------
    >>> diagnosis = bs.diagnose(fit, only="residuals")
    >>> list(diagnosis.tables["runs_test"]["index"])
    ['longline', 'survey']
    """

    fit: Fit
    _results: Mapping[str, Findings]

    def checklist(self) -> pd.DataFrame:
        """Give the result of each check, with its threshold and advice on what to do.

        Returns
        -------
        pandas.DataFrame
            The columns are `diagnostic`, `check`, `result`, `figure`, `threshold` and `advice`.

        Examples
        --------
        >>> checklist = bs.diagnose(fit, only="residuals").checklist()
        >>> problems = checklist.query("result in ['warn', 'fail']")
        """
        return suite.checklist(self.fit, self._results)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its CSV file."""
        found = self._results.values()
        return {name: table.copy() for result in found for name, table in result.tables.items()}

    def save(self, folder: str | PathLike[str], *, report: bool = True) -> Path:
        """Add the diagnostics to the fit's folder and report, and keep those of earlier runs.

        Parameters
        ----------
        folder : str or path
            The folder of this fit. If it holds no fit yet, this fit is saved there first.
        report : bool
            Whether to draw the report as well as the tables.

        Returns
        -------
        pathlib.Path
            The folder.

        Examples
        --------
        >>> folder = bs.diagnose(fit, only="residuals").save("diagnosed", report=False)
        >>> (folder / "diagnostics" / "checklist.csv").exists()
        True
        """
        folder = Path(folder)
        if not (folder / FILE_NAME).exists():
            Assessment.of(self.fit).save(folder, report=False)
        results: dict[str, Findings] = {}

        def write(draft: Path) -> None:
            if storage.fingerprint(read_fit(folder / FILE_NAME)) != storage.fingerprint(self.fit):
                raise InputError(f"{folder}: holds another fit; save this one there first")
            results.update(storage.read_results(self.fit, folder) | dict(self._results))
            storage.write_results(self.fit, results, draft)

        def draw(draft: Path) -> None:
            write_report_with(self.fit, results, draft)

        Destination(folder, "fit/diagnostics").publish(write, draw if report else None)
        return folder

    def __repr__(self) -> str:
        lines = []
        for row in self.checklist().itertuples():
            lines.append(f"{row.result.upper():<15}{row.check}: {row.figure}")
            if row.result in ("warn", "fail"):
                lines.append(f"{'':<15}{row.advice}")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            return self.checklist().to_html(index=False)


def diagnose(
    fit: Fit,
    only: str | Iterable[str] | None = None,
    *,
    method: Literal["nuts", "mode"] | None = None,
    peels: int | None = None,
    parameter: str | None = None,
    values: Sequence[float] | None = None,
    starts: int | None = None,
    workers: int | None = None,
    replicates: int | None = None,
    progress: bool = True,
) -> Diagnosis:
    """Run the diagnostics of a fit. Each is also a function of `bayes_stock.diagnostics`.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    only : str or list of str, optional
        The names of the diagnostics to run. By default, all are run except "self-test".
    method : {"nuts", "mode"}, optional
        The method of the retrospective peels, the self-test and the fits without an index. The
        default is "nuts" for a sampled surplus production model, and "mode" otherwise.
    peels : int, optional
        The number of retrospective peels, 5 by default.
    parameter : str, optional
        The parameter to profile. The default is K or log_R0.
    values : list of float, optional
        The values of the profile. By default, they reach well beyond the 95% interval.
    starts : int, optional
        The number of jittered starts, 20 by default.
    workers : int, optional
        The number of refits that run at once. The default is one for each core.
    replicates : int, optional
        The number of simulated data sets in the self-test, 50 by default.
    progress : bool
        Whether to print the progress of the work.

    Returns
    -------
    Diagnosis
        The checklist and the tables of results.

    Examples
    --------
    >>> only = ["residuals", "retrospective"]
    >>> diagnosis = bs.diagnose(fit, only, method="mode", peels=3, progress=False)
    >>> "retrospective" in diagnosis.tables
    True
    """
    names = chosen(only)
    if replicates is not None and "self-test" not in names:
        raise InputError("replicates: is for the self-test, which runs only if `only` names it")
    study = Study(fit, method, peels, parameter, values, starts, workers, replicates)
    with quiet(not progress):
        return Diagnosis(fit, suite.run_all(names, study))


def write_report_with(fit: Fit, results: Mapping[str, Findings], folder: Path) -> None:
    from bayes_stock.report import write_report
    from bayes_stock.report.figures.diagnostics import diagnostic_sections

    write_report(fit, folder, extra=diagnostic_sections(fit, results))


@dataclass(frozen=True, eq=False, repr=False)
class Reweighting:
    """A scenario with tuned data weights, and a record of the tuning. `reweight` returns it.

    Attributes
    ----------
    scenario : Scenario
        The new scenario, with the tuned weights.
    converged : bool
        Whether the weights stopped changing, and every search for the mode converged.

    Examples
    --------
    >>> tuned.converged
    True
    >>> refit = bs.fit(tuned.scenario, method="mode", progress=False)
    """

    _tuned: Reweighted

    @property
    def scenario(self) -> Scenario:
        return self._tuned.scenario

    @property
    def converged(self) -> bool:
        return not self._tuned.problem

    def weights(self) -> pd.DataFrame:
        """Give the old and new value of each weight.

        Returns
        -------
        pandas.DataFrame
            The columns are `setting`, `of`, `old`, `new`, `method`, `lower` and `upper`. The last
            two are the 95% interval of a Francis multiplier.

        Examples
        --------
        >>> changes = tuned.weights()[["setting", "of", "old", "new"]]
        """
        return self._tuned.weights.copy()

    def comparison(self) -> pd.DataFrame:
        """Give B0, MSY and the last year's status at the mode, with the old and new weights.

        Returns
        -------
        pandas.DataFrame
            The columns are `quantity`, `old` and `new`.

        Examples
        --------
        >>> msy = tuned.comparison().set_index("quantity").loc["MSY"]
        """
        return self._tuned.comparison.copy()

    def recruitment_sigma(self) -> pd.DataFrame:
        """Give the SD of recruitment that the estimated deviations and their errors imply.

        Returns
        -------
        pandas.DataFrame
            The columns are `period`, `deviations`, `sigma`, `sd_of_deviations`,
            `root_mean_variance` and `implied_sigma`. The table is empty if the bias ramp was not
            tuned.

        Examples
        --------
        >>> list(tuned.recruitment_sigma()["period"])
        ['main', 'all']
        """
        return self._tuned.details.get("recruitment_sigma", pd.DataFrame()).copy()

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the new scenario with its data, the tables and a report to a folder.

        Parameters
        ----------
        folder : str or path
            The folder to write to. It is created if necessary.

        Returns
        -------
        pathlib.Path
            The folder.

        Examples
        --------
        >>> (tuned.save("tuned") / "scenario.toml").exists()
        True
        """

        def write(draft: Path) -> None:
            write_scenario(self.scenario, draft)
            write_csv(self.weights(), draft / "weights.csv")
            write_csv(self.comparison(), draft / "comparison.csv")
            if not (sigma := self.recruitment_sigma()).empty:
                write_csv(sigma, draft / "recruitment_sigma.csv")

        def draw(draft: Path) -> None:
            from bayes_stock.report.pages.weighting import write_weighting_report

            write_weighting_report(self._tuned, draft)

        Destination(Path(folder), "reweight", self.scenario.origin.inputs).publish(write, draw)
        return Path(folder)

    def __repr__(self) -> str:
        weights = self.weights().dropna(axis="columns", how="all")
        texts = [
            table.to_string(index=False, float_format="{:.6g}".format, na_rep="")
            for table in (weights, self.recruitment_sigma(), self.comparison())
            if not table.empty
        ]
        return "\n\n".join([*texts, self._tuned.headline])


def reweight(
    scenario: Scenario | Fit,
    only: str | Iterable[str] | None = None,
    *,
    compositions: Literal["auto", "francis", "mcallister-ianelli"] = "auto",
    progress: bool = True,
) -> Reweighting:
    """Tune the weights of a scenario's data, and its bias ramp.

    Parameters
    ----------
    scenario : Scenario or Assessment
        The scenario to tune, or a fit of it.
    only : str or list of str, optional
        What to tune: "indices", "compositions", "measurements" or "ramp". By default, everything
        that the model has is tuned.
    compositions : {"auto", "francis", "mcallister-ianelli"}
        The method for compositions. "auto" is Francis's method if there are more than ten years of
        samples, and otherwise whichever method gives the smaller weight.
    progress : bool
        Whether to print the progress of the work.

    Returns
    -------
    Reweighting
        The new scenario, and the old and new weights.

    Examples
    --------
    >>> result = bs.reweight(age_fit, "compositions", compositions="francis", progress=False)
    >>> result.converged
    True
    """
    if isinstance(scenario, Fit):
        if scenario.added is not None:
            raise InputError("The model was extended in Python, and reweighting cannot rebuild it")
        scenario = scenario.scenario
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario: should be a Scenario, not {scenario!r}; use load_scenario")
    with quiet(not progress):
        return Reweighting(reweighted(scenario, chosen(only, WEIGHTED), compositions))
