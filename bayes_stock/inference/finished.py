"""A finished fit: its draws, with the scenario that made them."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from bayes_stock.family.protocol import YEARLY, Estimated, Family, Method
from bayes_stock.inference.convergence import Verdict
from bayes_stock.inference.families import family_of
from bayes_stock.inference.groups import constants_of, restored, with_constants
from bayes_stock.inference.peaks import mode_cautions
from bayes_stock.inference.references import along_sample
from bayes_stock.inference.shifts import shift_cautions
from bayes_stock.inference.summaries import headline_quantities, summary_table, timeseries_table
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.status import OWN_RATIOS


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The groups of `idata` are listed in docs/results.md.

    `added` is None unless the user gave the graph; then it names the variables that they added.
    `known_summary` spares working out the summary again.
    """

    scenario: Scenario
    method: Method
    idata: xr.DataTree
    verdict: Verdict
    added: tuple[str, ...] | None = None
    known_summary: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        vars(self)["_constants"] = constants_of(self.idata)

    @property
    def converged(self) -> bool:
        return self.verdict.converged

    @property
    def family(self) -> Family:
        return family_of(self.scenario)

    @cached_property
    def posterior(self) -> xr.Dataset:
        """Draws by chain and draw, with the constants that belong to them.

        At a mode the draws come from the normal approximation.
        """
        return with_constants(whole_tree(self))

    @cached_property
    def samples(self) -> xr.Dataset:
        """The draws along one first dimension, `sample`."""
        return along_sample(self.posterior)

    @property
    def level(self) -> float:
        """The probability that an interval holds."""
        return self.scenario.settings.interval_level

    @property
    def series(self) -> tuple[str, ...]:
        """The family's time series, and those of [status]."""
        return (*self.family.TIME_SERIES, *self.scenario.settings.basis.symbols)

    @cached_property
    def estimate(self) -> xr.Dataset | None:
        """Every variable at the mode or the starting values; None if the fit was sampled."""
        return self.idata["estimate"].to_dataset() if "estimate" in self.idata else None

    @property
    def sampler_statistics(self) -> xr.Dataset | None:
        """Of every transition, where `sample_stats` has only those of the draws kept."""
        groups = [name for name in ("unthinned_stats", "sample_stats") if name in self.idata]
        return self.idata[groups[0]].to_dataset() if groups else None

    @property
    def mode_point(self) -> pd.Series | None:
        """The unconstrained parameters at the mode, by name, for a variation to start from."""
        return self.idata["mode"]["x"].to_series() if "mode" in self.idata else None

    @cached_property
    def quantities(self) -> dict[str, Estimated]:
        """The rows of the summary."""
        return reported(self.scenario, self.posterior, self.added or ())

    @cached_property
    def cautions(self) -> list[str]:
        """Warnings to read before the status."""
        draws = self.posterior if self.estimate is None else self.estimate
        own = self.family.cautions(self.scenario, draws)
        return [*own, *mode_cautions(self.idata), *shift_cautions(self.idata)]

    def centre(self, name: str) -> xr.DataArray:
        """A variable's posterior median, or its value at the mode or the starting values."""
        if self.estimate is not None:
            return self.estimate[name]
        values = self.posterior[name]
        return values.median(["chain", "draw"], skipna=False) if "draw" in values.dims else values

    def summary(self) -> pd.DataFrame:
        """Give the reference points, the last year's status and the parameters, with intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are `quantity`, `estimate`, `lower`, `upper`, `sd`, `r_hat`, `ess_bulk` and
            `ess_tail`. The estimate is the posterior median, or the value at the mode.

        Examples
        --------
        >>> msy = fit.summary().set_index("quantity").loc["MSY"]
        >>> bool(msy["lower"] < msy["estimate"] < msy["upper"])
        True
        """
        return self._summary.copy()

    def timeseries(self) -> pd.DataFrame:
        """Give the biomass, fishing mortality and status by year, with intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are `year`, `quantity`, `estimate`, `lower` and `upper`.

        Examples
        --------
        >>> biomass = fit.timeseries().query("quantity == 'B'")
        >>> len(biomass) == len(scenario.years)
        True
        """
        return self._timeseries.copy()

    def likelihood(self) -> pd.DataFrame:
        """Give the negative log-likelihood of each source of data.

        Returns
        -------
        pandas.DataFrame
            The columns are `component`, `fleet` and `value`. The value is the posterior median, or
            the value at the mode.

        Examples
        --------
        >>> by_component = fit.likelihood().groupby("component")["value"].sum()
        """
        values = self.centre("negative_log_likelihood")
        columns = {name: values[name].to_numpy() for name in ("component", "fleet")}
        return pd.DataFrame({**columns, "value": values.to_numpy()})

    @cached_property
    def _summary(self) -> pd.DataFrame:
        if self.known_summary is not None:
            return self.known_summary
        return summary_table(self.quantities, self.posterior, self.estimate, self.level)

    @cached_property
    def _timeseries(self) -> pd.DataFrame:
        names = [*self.series, *(name for name in YEARLY if name in self.posterior)]
        return timeseries_table(names, self.posterior, self.estimate, self.level)


def whole_tree(fit: Fit) -> xr.DataTree:
    """A copy of a fit's `idata`, with any constants that PyMC's tools have written over."""
    return restored(fit.idata, vars(fit)["_constants"])


def reported(scenario: Scenario, draws: xr.Dataset, added: Iterable[str]) -> dict[str, Estimated]:
    """The headline quantities, the family's parameters, and each element of `added` variables."""
    last = int(scenario.years[-1])
    rows = headline_quantities(last)
    if "B_Bref" in draws:
        rows |= {name: Estimated(name) for name in ("B_ref", "F_ref")}
        rows |= {name: Estimated(name, {"year": last}) for name in OWN_RATIOS}
    rows |= family_of(scenario).parameters(scenario)
    for name in added:
        dims = [str(dim) for dim in draws[name].dims if dim not in ("chain", "draw")]
        for at in itertools.product(*(draws[dim].to_numpy().tolist() for dim in dims)):
            label = f"{name}[{', '.join(map(str, at))}]" if at else name
            rows[label] = Estimated(name, dict(zip(dims, at, strict=True)))
    return rows
