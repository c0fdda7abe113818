"""The cells that make up a pool: all that have weight, or those at one level of an axis."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from bayes_stock.ensemble.cell_file import Advice, Outcome, Result
from bayes_stock.ensemble.pooling import Pool, pool
from bayes_stock.ensemble.quantiles import Array
from bayes_stock.errors import InputError


@dataclass(frozen=True, eq=False)
class Members:
    """The file, the outcome and the weight of each cell."""

    files: Sequence[Path]
    outcomes: Sequence[Outcome]
    weights: Array

    def among(self, positions: Iterable[int]) -> Self:
        """Those of some cells that have weight, with weights that sum to 1."""
        # In the order of their keys, so that the order of axes and levels changes no digit.
        used = sorted((at for at in positions if self.weights[at]), key=lambda at: self.files[at])
        if not used:
            raise InputError("No cell can be pooled; the column `reason` of the cells says why.")
        weights = self.weights[used]
        whole = 1.0 if len(used) == np.count_nonzero(self.weights) else weights.sum()
        files, outcomes = [self.files[at] for at in used], [self.outcomes[at] for at in used]
        return type(self)(files, outcomes, weights / whole)

    @cached_property
    def pool(self) -> Pool:
        return pool(self.outcomes, self.weights, map(Result.read, self.files))

    @property
    def has_advice(self) -> bool:
        return all(outcome.advice for outcome in self.outcomes)

    def advice(self) -> list[Advice]:
        if not self.has_advice:
            raise InputError(
                "An earlier release fitted these cells, and did not keep what this table needs; "
                "run the grid into a new folder."
            )
        return [outcome.advice for outcome in self.outcomes if outcome.advice]

    @property
    def catches_compare(self) -> bool:
        """Whether the cells have the same unit of catch and the same last year."""
        return len({(own.units["catch"], own.last_year) for own in self.outcomes}) == 1
