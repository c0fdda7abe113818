"""How often growth bands form: three cycles fitted to edges by month. Nothing here needs PyMC."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from bayes_stock.family.protocol import Array
from bayes_stock.life_history.bands_file import BandAnalysis
from bayes_stock.tables import write_csv

CYCLES = {"annual": 1, "biannual": 2, "none": 0}  # peaks in a year
WORDS = {"annual": "one band a year", "biannual": "two bands a year", "none": "no cycle"}
TABLES = ("comparison", "months")
_POOR_FIT = 0.01


def harmonics(cycle: str, months: Array) -> Array:
    """By month, the terms of the log odds that the band is at the edge.

    The odds then follow a von Mises curve, exp(κ·cos(angle − peak)), once or twice a year.
    """
    angle = CYCLES[cycle] * 2 * np.pi * np.asarray(months, dtype=float) / 12
    terms = np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])
    return terms if CYCLES[cycle] else terms[:, :1]


@dataclass(frozen=True, eq=False)
class FittedBands:
    """`curves` has each cycle's share of edges with the band, at fine steps through the year."""

    analysis: BandAnalysis
    scores: pd.DataFrame
    curves: pd.DataFrame
    problems: tuple[str, ...]

    def comparison(self) -> pd.DataFrame:
        """Compare the three cycles of band formation.

        Returns
        -------
        pandas.DataFrame
            A row for each `cycle`, with the best by AIC first. It also has the peak month and the
            leave-one-out score.

        Examples
        --------
        >>> bands.comparison()["cycle"].iloc[0]
        'annual'
        """
        return self.scores.copy()

    def months(self) -> pd.DataFrame:
        """Give the observed and fitted fraction of fish with a band at the edge, by month.

        Returns
        -------
        pandas.DataFrame
            The columns are `month`, `fish`, `band`, `share`, `lower` and `upper`, and then the
            fitted fraction under each cycle.

        Examples
        --------
        >>> len(bands.months())
        12
        """
        table = self.analysis.tables["edges"]
        intervals = [
            stats.binomtest(band, fish).proportion_ci(method="wilson")
            for band, fish in zip(table["band"], table["fish"], strict=True)
        ]
        lower, upper = np.transpose(intervals)
        table = table.assign(share=table["band"] / table["fish"], lower=lower, upper=upper)
        fitted = self.curves.pivot(index="month", columns="cycle", values="estimate")
        return table.assign(**{c: fitted[c].loc[table["month"]].to_numpy() for c in CYCLES})

    @property
    def converged(self) -> bool:
        return not self.problems

    @property
    def verdict(self) -> str:
        if self.converged:
            return "Converged."
        return (
            f"NOT CONVERGED: {'. '.join(self.problems)}. Do not use LOO or the intervals. Raise "
            "draws in [sampler]."
        )

    @property
    def preference(self) -> str:
        """Which cycle the data favour, and whether they can tell."""
        by_aic, by_loo = self.scores, self.scores.sort_values("loo", kind="stable")
        best, others = by_loo["cycle"].iloc[0], by_loo.iloc[1:]
        close = others["cycle"][others["loo_difference"] <= 2 * others["difference_se"]]
        text = (
            f"AIC prefers {WORDS[by_aic['cycle'].iloc[0]]}, by "
            f"{by_aic['aic_difference'].iloc[1]:.1f}. LOO prefers {WORDS[best]}, by "
            f"{others['loo_difference'].iloc[0]:.1f} (SE {others['difference_se'].iloc[0]:.1f})."
        )
        if len(close):
            text += f" The data cannot rule out {' or '.join(WORDS[name] for name in close)}."
        return text

    @property
    def notices(self) -> tuple[str, ...]:
        return (*self.analysis.notices, *self._findings())

    def _findings(self) -> Iterator[str]:
        if self.scores["p_fit"].iloc[0] < _POOR_FIT:
            yield (
                f"Even the best cycle fits the months poorly (p under {_POOR_FIT}). Its peaks may "
                "be uneven, or the fish of a month not independent, so judge by the figure too."
            )
        if self.scores["high_pareto_k"].any():
            yield "LOO is unreliable for some fish (Pareto k above 0.7), so rely on AIC."

    def write(self, folder: Path) -> None:
        self.analysis.write(folder)
        for name in TABLES:
            write_csv(getattr(self, name)(), folder / f"{name}.csv")
