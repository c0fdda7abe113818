"""The public result of a grid: a method for each table of its cells and of their pool."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_stock.advice.status import definitions, kobe_sentence, ratio_labels
from bayes_stock.ensemble import cell_tables, pooled_advice, sensitivity
from bayes_stock.ensemble.cell_file import Outcome, Result, cell_file
from bayes_stock.ensemble.members import Members
from bayes_stock.ensemble.quantiles import Array
from bayes_stock.ensemble.record import FURTHER, Record
from bayes_stock.ensemble.weights import DESCRIPTIONS, doubts, left_out_because, pool_weights
from bayes_stock.errors import InputError
from bayes_stock.scenario.schema import suggestion, validate
from bayes_stock.scenario.status import StatusSettings


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """The results of a grid. `fit_grid` and `load_ensemble` return it.

    It has the tables of a single fit, pooled over the cells that converged, and tables that compare
    the cells.

    Attributes
    ----------
    converged : bool
        Whether every cell converged and could be pooled.
    failures : dict
        The reason why each cell was left out of the pool, by the number of the cell.
    weights : numpy.ndarray
        The weight of each cell in the pool.
    notes : tuple of str
        What could not be pooled, and any reasons to doubt the weights.
    folder : pathlib.Path
        The folder of the results.

    Examples
    --------
    >>> ensemble.weights.tolist()
    [0.5, 0.5]
    """

    folder: Path
    record: Record

    @cached_property
    def outcomes(self) -> list[Outcome]:
        return [Result.read(file).outcome for file in self._files]

    @cached_property
    def weights(self) -> Array:
        given = [cell.weight for cell in self.record.cells]
        return pool_weights(self.outcomes, given, self.record.weighting)

    @cached_property
    def failures(self) -> dict[int, str]:
        """By cell number, why it is left out of the pool."""
        reasons = (left_out_because(outcome, self.record.weighting) for outcome in self.outcomes)
        return {number: reason for number, reason in enumerate(reasons, 1) if reason}

    @property
    def converged(self) -> bool:
        """Whether no cell is left out of the pool."""
        return not self.failures

    @property
    def has_pool(self) -> bool:
        return bool(self.weights.any())

    @property
    def notes(self) -> tuple[str, ...]:
        """What could not be pooled, and what makes the weights doubtful."""
        pooling = self._members.pool.notes if self.has_pool else ()
        return (*pooling, *doubts(self.outcomes, self.record.weighting), *self._advice_notes())

    def _advice_notes(self) -> Iterator[str]:
        if not self._has_advice or (advice := self.first.advice) is None:
            return
        for name in advice.curves:
            yield (
                f"The rule '{name}' is tuned for the whole pool, in tuning.csv. To see it in the "
                "other tables, give it that value in the place of `tune`, and run the grid again."
            )
        if advice.decision_table and "decision_table" not in self.further_tables:
            try:
                self.decision_table()
            except InputError as error:
                yield f"There is no decision table. {error.faults[0]}."

    def cells(self) -> pd.DataFrame:
        """Give the levels, convergence, weight and main estimates of each cell.

        Returns
        -------
        pandas.DataFrame
            A row for each cell.

        Examples
        --------
        >>> msy = ensemble.cells().set_index("curve")["MSY"]
        """
        return cell_tables.cells(self.record, self.outcomes, self.weights)

    def cell_timeseries(self) -> pd.DataFrame:
        """Give each cell's estimates of biomass, fishing mortality and status by year.

        Returns
        -------
        pandas.DataFrame
            The columns are `cell`, `year`, `B`, `F`, `B_B0`, `B_Bmsy` and `F_Fmsy`.

        Examples
        --------
        >>> table = ensemble.cell_timeseries()
        >>> table.pivot(index="year", columns="cell", values="B_Bmsy").shape
        (30, 2)
        """
        return self._cell_timeseries.copy()

    def status_by_level(self) -> pd.DataFrame:
        """Give the status over the converged cells at each level of each axis.

        Returns
        -------
        pandas.DataFrame
            A row for each `axis` and `level`, with its weight in the pool, its median status and
            its mean Kobe probabilities.

        Examples
        --------
        >>> list(ensemble.status_by_level()["level"])
        ['schaefer', 'fox']
        """
        return sensitivity.by_level(self.record, self.outcomes, self.weights)

    def spread(self) -> pd.DataFrame:
        """Give the fraction of the variance in each quantity that each axis explains.

        Returns
        -------
        pandas.DataFrame
            The columns are `quantity`, `source`, `share` and `share_of_total`.

        Examples
        --------
        >>> msy = ensemble.spread().query("quantity == 'MSY'")
        """
        return self._spread.copy()

    def sensitivities(self) -> pd.DataFrame:
        """Give the results of the reference cell, and of the cells that differ in one level.

        Returns
        -------
        pandas.DataFrame
            A row for each such cell, with its management quantities and likelihoods.

        Examples
        --------
        >>> len(ensemble.sensitivities())
        2
        """
        return sensitivity.one_change(self.record, self.outcomes)

    def fit_statistics(self) -> pd.DataFrame:
        """Give each cell's RMSE, deviance information criterion and leave-one-out score.

        Returns
        -------
        pandas.DataFrame
            A row for each cell, which is empty if the cell did not converge. The last two
            statistics need sampled fits, and can be compared only where `same_data` is true.

        Examples
        --------
        >>> rmse = ensemble.fit_statistics().set_index("cell")["rmse"]
        """
        return cell_tables.fit_statistics(self.record, self.outcomes)

    def summary(self) -> pd.DataFrame:
        """Give the pooled medians and intervals, with the worst R-hat and ESS of any cell.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Assessment.summary`.

        Examples
        --------
        >>> msy = ensemble.summary().set_index("quantity").loc["MSY"]
        """
        return self._pooled("summary")

    def timeseries(self) -> pd.DataFrame:
        """Give the pooled biomass, fishing mortality and status by year.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Assessment.timeseries`.

        Examples
        --------
        >>> status = ensemble.timeseries().query("quantity == 'B_Bmsy'")
        """
        return self._pooled("timeseries")

    def kobe(self) -> pd.DataFrame:
        """Give the pooled probability of each Kobe quadrant in the last year.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Assessment.kobe`.

        Examples
        --------
        >>> round(float(ensemble.kobe()["probability"].sum()), 6)
        1.0
        """
        return self._pooled("kobe")

    def status(self) -> pd.DataFrame:
        """Give the pooled probability of each Kobe quadrant in each year.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Assessment.status`.

        Examples
        --------
        >>> p_green = ensemble.status().set_index("year")["green"]
        """
        return self._pooled("status")

    def strategy_matrix(self) -> pd.DataFrame:
        """Give the pooled probabilities by year and constant catch.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Projections.strategy_matrix`.

        Examples
        --------
        >>> ensemble.strategy_matrix()["catch"].nunique()
        2
        """
        return self._pooled("strategy_matrix")

    def f_strategy_matrix(self) -> pd.DataFrame:
        """Give the pooled probabilities by year and constant F.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Projections.f_strategy_matrix`.

        Examples
        --------
        >>> ensemble.f_strategy_matrix()["strategy"].nunique()
        1
        """
        return self._pooled("f_strategy_matrix")

    def risk(self) -> pd.DataFrame:
        """Give the pooled probabilities of each outcome, for every strategy and year.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Projections.risk`.

        Examples
        --------
        >>> worst = ensemble.risk().groupby("strategy")["p_below_limit"].max()
        """
        return self._pooled("risk")

    def trajectories(self) -> pd.DataFrame:
        """Give the pooled projections of biomass, F, status and catch.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Projections.trajectories`.

        Examples
        --------
        >>> biomass = ensemble.trajectories().query("quantity == 'B'")
        """
        return self._pooled("trajectories")

    def management_quantities(self) -> pd.DataFrame:
        """Give the pooled reference points, and the latest and recent status.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Assessment.management_quantities`.

        Examples
        --------
        >>> "MSY" in list(ensemble.management_quantities()["quantity"])
        True
        """
        return self._advised("management_quantities")

    def timeseries_by_area(self) -> pd.DataFrame:
        """Give the pooled series of each area, if all the cells have the same areas.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Assessment.timeseries_by_area`.

        Examples
        --------
        >>> ensemble.timeseries_by_area().empty
        True
        """
        return self._advised("timeseries_by_area")

    def likelihood(self) -> pd.DataFrame:
        """Give the weighted mean of the cells' negative log-likelihoods, by source.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Assessment.likelihood`.

        Examples
        --------
        >>> by_component = ensemble.likelihood().groupby("component")["value"].sum()
        """
        return pooled_advice.likelihood(self._members.outcomes, self._members.weights)

    def largest_catch(self) -> pd.DataFrame:
        """Give the largest constant catch with the required probability of green, to about 1%.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Projections.largest_catch`.

        Examples
        --------
        >>> len(ensemble.largest_catch())
        1
        """
        table = pooled_advice.largest_catch(self._members.advice(), self._members.weights)
        return table if self._members.catches_compare else table.head(0)

    def catch_advice(self) -> pd.DataFrame:
        """Give the pooled catch and overfishing limit of each rule in its first year.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Projections.catch_advice`.

        Examples
        --------
        >>> sorted(ensemble.catch_advice()["quantity"].unique())
        ['catch', 'ofl']
        """
        return self._advised("catch_advice")

    def trade_offs(self) -> pd.DataFrame:
        """Give each strategy's pooled mean catch, its variation and its risks.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Projections.trade_offs`.

        Examples
        --------
        >>> mean_catch = ensemble.trade_offs().set_index("strategy")["mean_catch"]
        """
        return self._advised("trade_offs")

    def tuning(self) -> pd.DataFrame:
        """Give the value of each tuned setting that meets its goal over the whole pool.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Projections.tuning`.

        Examples
        --------
        >>> ensemble.tuning()["setting"].tolist()
        ['target']
        """
        return pooled_advice.tuned(self._members.advice(), self._members.weights)

    def rebuilding(self) -> pd.DataFrame:
        """Give the first year in which the pooled probability of rebuilding is reached.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Projections.rebuilding`.

        Examples
        --------
        >>> years = ensemble.rebuilding().set_index("strategy")["year"]
        """
        return self._advised("rebuilding")

    def decision_table(self, axis: str | None = None) -> pd.DataFrame:
        """Give the outcome of each fixed series of catches at each level of an axis.

        Parameters
        ----------
        axis : str, optional
            The name of the axis. The default is the one in `projection.decision_table`, or else the
            one that changes B/Bmsy most.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Projections.decision_table`. The states of nature are the levels,
            and `probability` is the weight of a level.

        Examples
        --------
        >>> list(ensemble.decision_table("curve")["state"].unique())
        ['schaefer', 'fox']
        """
        asked, axes = self._members.advice()[0].decision_table or {}, self.record.axes
        axis = axis or asked.get("axis") or self.leading_axis()
        if axis not in axes:
            raise InputError(
                f"decision_table.axis: none is named '{axis}'; {suggestion(axis, axes)}"
            )
        streams = pooled_advice.shared_streams(self._members, asked.get("strategies"))
        states = {}
        for level in axes[axis]:
            if self.weights[at := sensitivity.cells_at(self.record, axis, level)].any():
                states[level] = float(self.weights[at].sum()), self._cells.among(at).pool.tables
        return pooled_advice.decision_table(axis, states, streams)

    def leading_axis(self) -> str:
        """The axis that moves B/Bmsy most."""
        spread = self.spread()
        shares = spread[spread["quantity"] == "B_Bmsy"].set_index("source")["share"]
        return max(self.record.axes, key=lambda name: np.nan_to_num(shares.get(name, 0.0)))

    @cached_property
    def first(self) -> Outcome:
        """The cell with the most weight, whose labels stand for all."""
        return self.outcomes[int(self.weights.argmax())]

    @cached_property
    def basis(self) -> StatusSettings:
        return validate(StatusSettings, self.first.status)

    @cached_property
    def further_tables(self) -> dict[str, pd.DataFrame]:
        """By name, those of `FURTHER` that the cells ask for and that have rows."""
        if not self._has_advice or (advice := self.first.advice) is None:
            return {}
        asked = {"trade_offs": advice.loop, "rebuilding": advice.asks_rebuilding}
        asked |= {"definitions": False, "decision_table": False}
        found = {name: getattr(self, name)() for name in FURTHER if asked.get(name, True)}
        pooled = set(self.timeseries()["quantity"])
        symbols = {name: text for name, text in self.basis.symbols.items() if name in pooled}
        found["definitions"] = definitions(symbols)
        with suppress(InputError):  # `notes` reports it
            found |= {"decision_table": self.decision_table()} if advice.decision_table else {}
        return {name: table for name, table in found.items() if len(table)}

    def headline(self) -> str:
        """Say how many cells converged, and how they are weighted.

        Returns
        -------
        str
            One sentence.

        Examples
        --------
        >>> "equal weights" in ensemble.headline()
        True
        """
        total, good = len(self.outcomes), sum(outcome.converged for outcome in self.outcomes)
        text = f"{good} of {total} cells converged"
        if not self.has_pool:
            return f"{text}, and none can be pooled."
        count = np.count_nonzero(self.weights)
        return f"{text}; {count} are pooled with {DESCRIPTIONS[self.record.weighting]}."

    def status_sentence(self) -> str:
        """State the pooled status in the last year.

        Returns
        -------
        str
            The status with its intervals, and the Kobe probabilities.

        Examples
        --------
        >>> ensemble.status_sentence().startswith("In 2024")
        True
        """
        rows = self.summary().set_index("quantity")
        biomass, fishing = (
            "{estimate:.2f} ({lower:.2f}-{upper:.2f})".format(**rows.loc[name])
            for name in self.basis.ratios
        )
        b_label, f_label = ratio_labels(self.basis).values()
        return (
            f"In {self.status()['year'].iloc[-1]}, pooled {b_label} is {biomass} and {f_label} is "
            f"{fishing}. {kobe_sentence(self.kobe())}"
        )

    def __repr__(self) -> str:
        status = [self.status_sentence()] if self.has_pool else []
        return "\n".join([self.record.name, *status, self.headline()])

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(line)}</p>" for line in repr(self).splitlines())

    @cached_property
    def _files(self) -> list[Path]:
        return [cell_file(self.folder, cell.key) for cell in self.record.cells]

    @cached_property
    def _cells(self) -> Members:
        return Members(self._files, self.outcomes, self.weights)

    @cached_property
    def _members(self) -> Members:
        return self._cells.among(range(len(self.outcomes)))

    @property
    def _has_advice(self) -> bool:
        return self.has_pool and self._members.has_advice

    def _pooled(self, name: str) -> pd.DataFrame:
        return self._members.pool.tables[name].copy()

    def _advised(self, name: str) -> pd.DataFrame:
        """A table that the cells of release 0.1 cannot give."""
        self._members.advice()
        return self._pooled(name)

    @cached_property
    def _spread(self) -> pd.DataFrame:
        return sensitivity.spread(self.record, self.outcomes)

    @cached_property
    def _cell_timeseries(self) -> pd.DataFrame:
        return cell_tables.timeseries(self._files, self.basis.ratios)
