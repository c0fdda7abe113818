"""The fish that samples are drawn from. A *draw* is one view of one morph."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bayes_stock.age.observations.occasions import Occasions, scaled, times_matrices
from bayes_stock.age.periods import distinct
from bayes_stock.age.processes.selectivity import FLAT
from bayes_stock.age.terms import Positions, Tensor, data, positions


@dataclass(frozen=True, eq=False)
class Draws:
    occasions: Occasions
    view: Positions
    morph: Positions

    @classmethod
    def of(cls, occasions: Occasions, samples: pd.DataFrame) -> Self:
        lacks = np.array(["male", "female"])[occasions.history.layout.morphs.sex]
        return cls(occasions, *np.nonzero(occasions.of_views(samples, "sex")[:, None] != lacks))

    def in_order(self, case: Positions) -> Self:
        order = np.argsort(case, kind="stable")
        return replace(self, view=self.view[order], morph=self.morph[order])

    @property
    def sample(self) -> Positions:
        return self.occasions.view_row[self.view]

    @property
    def sex(self) -> Positions:
        return self.occasions.history.layout.morphs.sex[self.morph]

    @property
    def strain(self) -> Positions:
        return self.occasions.history.layout.morph_strains[self.morph]

    @property
    def year(self) -> Positions:
        return self.occasions.year[self.view]

    @property
    def curve(self) -> tuple[Positions, Positions, Positions]:
        """Each draw's place among the rows of selectivity."""
        return self.occasions.part[self.view], self.occasions.fleet[self.view], self.year

    @property
    def key(self) -> Positions:
        """A number for each distinct age-length key."""
        period = self.occasions.history.biology.growth.period[self.year]
        return distinct(self.occasions.moment[self.view], period, self.morph).row

    def aged(self, column: str) -> np.ndarray:
        """Each draw's ageing error, or an end of its range of lengths."""
        return self.occasions.aged[column].to_numpy()[self.occasions.member[self.view]]

    def key_of(self, draw: int) -> Tensor:
        """By age and length."""
        growth, moment = (
            self.occasions.history.biology.growth,
            self.occasions.moment[self.view[draw]],
        )
        return growth.keys(int(moment)).table[
            int(growth.period[self.year[draw]]), int(self.morph[draw])
        ]

    def by_age(self) -> Tensor:
        """By draw and age: the numbers alive, times selectivity at age and the draw's share."""
        occasions, view = self.occasions, self.view
        alive, curves = occasions.alive(), occasions.history.selectivity.by_age
        time, curve = alive.row[view], curves.row[self.curve]
        share = occasions.member_share[occasions.member]
        rated = np.where(occasions.fishery >= 0, occasions.fleet, -1)
        first, case = distinct(
            time, self.morph, curve, (share * occasions.share)[view], rated[view]
        )
        first, case = np.sort(first), np.argsort(np.argsort(first))[case]  # which may save a copy
        numbers = alive.table[positions("time", time[first]), positions("morph", self.morph[first])]
        numbers *= curves.table[
            positions("age_curve", curve[first]), positions("sex", self.sex[first])
        ]
        shares = (occasions.shares() * data("member_share", share))[positions("view", view[first])]
        return scaled(numbers, shares)[positions("met", case)]

    def by_length(self) -> Tensor:
        """By draw and population length bin. It is quickest with the draws in order of `key`."""
        curves = self.occasions.history.selectivity.by_length
        rows, selected = curves.row[self.curve], None
        if (rows != FLAT).any():
            selected = curves.table[positions("length_curve", rows), positions("sex", self.sex)]
        return times_matrices(self.by_age(), self.key, self.key_of, selected)
