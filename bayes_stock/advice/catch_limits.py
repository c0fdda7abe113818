"""Overfishing limits and acceptable catches from catch alone (Tribuzio 2022)."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_stock.advice.catch_limits_file import (
    CONSTANT_CATCH,
    SUM_OF_CATCH_ONLY,
    SUM_OF_SPECIES,
    TOTAL_CATCH,
    CatchLimitAnalysis,
    Species,
    methods_of,
    stocks,
)
from bayes_stock.advice.outside_limits import OUTSIDE
from bayes_stock.tables import write_csv

CHOSEN = "chosen"
_LIMITS = ["stock", "method", "ofl", "abc"]
_WORKING = ["first_year", "last_year", "statistic", "scalar", "mean_score", "status"]


def percentile(catch: pd.Series, percent: float, definition: str) -> float:
    method: Any = definition.replace("-", "_")
    return float(np.percentile(catch, percent, method=method))


def limit(catch: pd.Series, method: str, rules: Species, definition: str) -> dict[str, Any]:
    """One method's limits, with their working: the limit is a catch statistic times a scalar."""
    if method in OUTSIDE:
        return {"method": method, **getattr(rules, method).working(rules.abc_fraction)}
    scalar, scored = 1.0, {}
    if method in CONSTANT_CATCH:
        used = catch.iloc[-rules.recent_years :]
        statistic, scalar = used.mean(), CONSTANT_CATCH[method]
    elif method == "orcs":
        assert rules.orcs is not None
        rule, scalar = rules.orcs.rule, rules.orcs.scalar
        used = catch.iloc[-(rule.years or len(catch)) :]
        statistic = percentile(used, rule.percentile, definition)
        scored = {"mean_score": rules.orcs.mean_score, "status": rules.orcs.stock_status}
    else:
        used = catch.loc[slice(*rules.reference_years or (None,))]
        is_percentile = method == "percentile"
        statistic = (
            percentile(used, rules.percentile, definition) if is_percentile else used.agg(method)
        )
    return {
        "method": method,
        "ofl": scalar * statistic,
        "abc": rules.abc_fraction * scalar * statistic,
        "first_year": used.index[0],
        "last_year": used.index[-1],
        "statistic": statistic,
        "scalar": scalar,
        **scored,
    }


@dataclass(frozen=True, eq=False)
class LimitsFromCatch:
    analysis: CatchLimitAnalysis

    @cached_property
    def stocks(self) -> dict[str, tuple[pd.Series, Species]]:
        return stocks(self.analysis.settings, self.analysis.tables["catch"])

    @property
    def notices(self) -> tuple[str, ...]:
        table = self.working()
        zero = table[table["ofl"] == 0].groupby("stock", sort=False)["method"].agg(", ".join)
        return self.analysis.notices + tuple(
            f"The limit of '{stock}' is 0 by {methods}: check that its zeros are true catches."
            for stock, methods in zero.items()
        )

    def working(self) -> pd.DataFrame:
        """Give the limits of each catch series, with the steps of their calculation.

        Returns
        -------
        pandas.DataFrame
            The columns are `stock`, `method`, `ofl`, `abc`, `first_year`, `last_year`, `statistic`,
            `scalar`, `mean_score` and `status`.

        Examples
        --------
        >>> result = bs.catch_limits({"data": {"catch": "my-stock/catch.csv"}})
        >>> statistics = result.working()[["stock", "method", "statistic"]]
        """
        settings = self.analysis.settings
        rows = [
            {"stock": name, **limit(catch, method, rules, settings.limits.percentile_definition)}
            for name, (catch, rules) in self.stocks.items()
            for method in methods_of(settings, rules)
        ]
        table = pd.DataFrame(rows, columns=_LIMITS + _WORKING)
        whole = "Int64" if table["first_year"].hasnans else int
        return table.astype({"first_year": whole, "last_year": whole})

    def limits(self) -> pd.DataFrame:
        """Give the overfishing limit and the acceptable biological catch, by stock and method.

        Returns
        -------
        pandas.DataFrame
            The columns are `stock`, `method`, `ofl` and `abc`.

        Examples
        --------
        >>> result = bs.catch_limits({"data": {"catch": "my-stock/catch.csv"}})
        >>> limits = result.limits()
        >>> bool((limits["abc"] < limits["ofl"]).all())
        True
        """
        species, table = self.analysis.settings.species, self.working()[_LIMITS]
        if len(species) < 2:
            return table
        is_total = table["stock"] == TOTAL_CATCH
        parts = table[~is_total]
        chosen = parts[parts["method"] == parts["stock"].map(lambda name: species[name].method)]
        by_method = pd.concat([parts, chosen.assign(method=CHOSEN)]).groupby("method", sort=False)
        # A sum that lacks a species, as when only some are scored for ORCS, is left out.
        sums = by_method[["ofl", "abc"]].sum()[by_method.size() == len(species)].reset_index()
        ordered = [parts, sums.assign(stock=SUM_OF_SPECIES), table[is_total]]
        if 0 < len(from_catch := chosen[~chosen["method"].isin(OUTSIDE)]) < len(chosen):
            part = from_catch[["ofl", "abc"]].sum().to_frame().T
            ordered.insert(1, part.assign(stock=SUM_OF_CATCH_ONLY, method=CHOSEN))
        return pd.concat(ordered, ignore_index=True)[_LIMITS]

    def write(self, folder: Path) -> None:
        self.analysis.write(folder)
        write_csv(self.limits(), folder / "limits.csv")
        write_csv(self.working(), folder / "working.csv")
