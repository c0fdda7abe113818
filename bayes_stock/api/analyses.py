"""The public face of growth, bands, demography and catch limits: a function and a result each."""

from dataclasses import dataclass, fields
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

from bayes_stock.advice.catch_limits import LimitsFromCatch
from bayes_stock.advice.catch_limits_file import read_catch_limits
from bayes_stock.folders import Destination
from bayes_stock.life_history.bands import FittedBands
from bayes_stock.life_history.bands_file import read_bands
from bayes_stock.life_history.demography import SolvedDemography, solve_demography
from bayes_stock.life_history.demography_file import read_demography
from bayes_stock.life_history.growth import FittedGrowth, read_fitted_growth
from bayes_stock.life_history.growth_file import read_growth
from bayes_stock.progress import quiet
from bayes_stock.scenario.analysis import Changes, Given


class _Saved:
    """What gives a result its folder."""

    _page: ClassVar[str]

    @classmethod
    def of(cls, result: Any) -> Self:
        return cls(**{field.name: getattr(result, field.name) for field in fields(result)})

    def save(self: Any, folder: str | PathLike[str], *, report: bool = True) -> Path:
        """Write the settings, data, tables and report to a folder. Other files there are kept.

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
        >>> result = bs.demography("north-pacific-blue-shark/demography.toml")
        >>> (result.save("results/demography", report=False) / "summary.csv").exists()
        True
        """

        def draw(draft: Path) -> None:
            import_module(f"bayes_stock.report.pages.{self._page}").write_report(self, draft)

        destination = Destination(
            Path(folder), self.analysis.settings.type, self.analysis.origin.inputs
        )
        destination.publish(self.write, draw if report else None)
        return Path(folder)

    def __repr__(self: Any) -> str:
        return f"<{type(self).__name__} {self.analysis.settings.name!r}>"


@dataclass(frozen=True, eq=False, repr=False)
class GrowthFit(_Saved, FittedGrowth):
    """Fitted growth and maturity curves. `fit_growth` and `load_growth` return it.

    Attributes
    ----------
    idata : xarray.DataTree
        The posterior draws, which ArviZ reads directly. The reported model is in `posterior`, and
        all the models are in `models`.
    converged : bool
        Whether the models in the summary converged.
    notices : tuple of str
        The guesses made in reading the data, and any doubts about the fit.

    Examples
    --------
    >>> growth.converged
    True
    """

    _page = "growth"


@dataclass(frozen=True, eq=False, repr=False)
class BandsFit(_Saved, FittedBands):
    """A test of how often growth bands form. `fit_bands` returns it.

    Attributes
    ----------
    preference : str
        The cycle that the data favour, and whether they can rule out the others.
    converged : bool
        Whether the sampling of all three cycles converged.
    notices : tuple of str
        The guesses made in reading the data, and any doubts about the fit.

    Examples
    --------
    >>> bands.converged
    True
    """

    _page = "bands"


@dataclass(frozen=True, eq=False, repr=False)
class Demography(_Saved, SolvedDemography):
    """The growth rate of a population, and the priors that follow. `demography` returns it.

    Attributes
    ----------
    draws : pandas.DataFrame
        The results and the inputs of each draw. There is only one draw if no input is uncertain.
    notices : tuple of str
        The guesses made in reading the inputs, and any doubts about the results.

    Examples
    --------
    >>> result = bs.demography("north-pacific-blue-shark/demography.toml")
    >>> result.draws["r"].round(2).tolist()
    [0.21]
    """

    _page = "demography"


@dataclass(frozen=True, eq=False, repr=False)
class CatchLimits(_Saved, LimitsFromCatch):
    """Overfishing limits and acceptable catches from catch alone. `catch_limits` returns it.

    Attributes
    ----------
    notices : tuple of str
        The guesses made in reading the catch, and any doubts about the limits.

    Examples
    --------
    >>> result = bs.catch_limits({"data": {"catch": "my-stock/catch.csv"}})
    >>> notices = result.notices
    """

    _page = "catch_limits"


def fit_growth(settings: Given, changes: Changes = None, *, progress: bool = True) -> GrowthFit:
    """Fit growth and maturity curves to lengths at age, and compare them.

    Parameters
    ----------
    settings : str, path or dict
        A TOML file of the type "growth", or a dictionary of its keys. In a dictionary, a data table
        may be a DataFrame.
    changes : dict, optional
        New values for some settings, by their dotted paths, as in `Scenario.replace`.
    progress : bool
        Whether to print the progress of the work.

    Returns
    -------
    GrowthFit
        The fitted curves.

    Examples
    --------
    >>> changes = {"curves": ["gompertz"], "sexes": "pooled"}
    >>> result = bs.fit_growth("north-pacific-blue-shark/growth.toml", changes, progress=False)
    >>> list(result.comparison()["curve"])
    ['gompertz']
    """
    analysis = read_growth(settings, changes)
    from bayes_stock.life_history import growth_fitting

    with quiet(not progress):
        return GrowthFit.of(growth_fitting.fit_growth(analysis))


def load_growth(path: str | PathLike[str]) -> GrowthFit:
    """Reopen a saved growth fit.

    Parameters
    ----------
    path : str or path
        The folder that the fit was saved in, or its file `posterior.nc`.

    Returns
    -------
    GrowthFit
        The fitted curves.

    Examples
    --------
    >>> folder = growth.save("results/growth", report=False)
    >>> bs.load_growth(folder).converged
    True
    """
    return GrowthFit.of(read_fitted_growth(Path(path)))


def fit_bands(settings: Given, changes: Changes = None, *, progress: bool = True) -> BandsFit:
    """Test how often growth bands form, from the state of their edges in each month.

    Parameters
    ----------
    settings : str, path or dict
        A TOML file of the type "bands", or a dictionary of its keys. In a dictionary, a data table
        may be a DataFrame.
    changes : dict, optional
        New values for some settings, by their dotted paths, as in `Scenario.replace`.
    progress : bool
        Whether to print the progress of the work.

    Returns
    -------
    BandsFit
        The comparison of an annual cycle, a biannual cycle and no cycle.

    Examples
    --------
    >>> bands = bs.fit_bands("north-pacific-blue-shark/bands.toml", progress=False)
    >>> len(bands.comparison())
    3
    """
    analysis = read_bands(settings, changes)
    from bayes_stock.life_history import bands_fitting

    with quiet(not progress):
        return BandsFit.of(bands_fitting.fit_bands(analysis))


def demography(settings: Given, changes: Changes = None) -> Demography:
    """Calculate the growth rate and steepness of a population from its life history.

    Parameters
    ----------
    settings : str, path or dict
        A TOML file of the type "demography", or a dictionary of its keys. In a dictionary, a data
        table may be a DataFrame.
    changes : dict, optional
        New values for some settings, by their dotted paths, as in `Scenario.replace`. The key
        `data.growth` may be the result of `fit_growth`.

    Returns
    -------
    Demography
        The results of the matrix model, and priors for an assessment.

    Examples
    --------
    >>> changes = {"reproduction.cycle": 2}
    >>> result = bs.demography("north-pacific-blue-shark/demography.toml", changes)
    >>> result.draws["r"].round(2).tolist()
    [0.17]
    """
    return Demography.of(solve_demography(read_demography(settings, changes)))


def catch_limits(settings: Given, changes: Changes = None) -> CatchLimits:
    """Set overfishing limits and acceptable catches from the catch alone.

    Parameters
    ----------
    settings : str, path or dict
        A TOML file of the type "catch-limits", or a dictionary of its keys. In a dictionary, a data
        table may be a DataFrame.
    changes : dict, optional
        New values for some settings, by their dotted paths, as in `Scenario.replace`.

    Returns
    -------
    CatchLimits
        The limits by each method.

    Examples
    --------
    >>> settings = {"data": {"catch": "my-stock/catch.csv"}, "limits": {"by": "total"}}
    >>> bs.catch_limits(settings, {"limits.methods": ["max"]}).limits()["method"].tolist()
    ['max']
    """
    return CatchLimits(read_catch_limits(settings, changes))
