"""The stock's history, with all that an observation of it needs."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayes_stock.age.dynamics.simulate import Transfers
from bayes_stock.age.dynamics.types import Population, Rules
from bayes_stock.age.layout import Layout
from bayes_stock.age.parameters.values import Parameters
from bayes_stock.age.periods import ByPeriod
from bayes_stock.age.processes.biology import Biology
from bayes_stock.age.processes.gear import Gear
from bayes_stock.age.processes.selectivity import Selectivity
from bayes_stock.age.terms import Tensor, data
from bayes_stock.scenario import Scenario


@dataclass(frozen=True)
class History:
    scenario: Scenario
    layout: Layout
    parameters: Parameters
    biology: Biology
    selectivity: Selectivity
    gear: Gear
    population: Population
    recruitment_deviation: Tensor  # (year,)
    sampling: bool  # whether the graph is for the posterior, and not for the mode
    rules: Rules
    transfers: Transfers | None

    def spawning_by_area(self, fecundity: ByPeriod) -> Tensor:
        """By year and area, the spawning output of fish with this fecundity."""
        rules, population, groups = self.rules, self.population, self.rules.groups
        steps = slice(rules.spawning_season, None, len(rules.durations))
        alive = population.numbers[steps]
        if rules.spawning_share:
            alive *= pt.exp(-rules.spawning_share * population.total_mortality[steps])
        # Recruits that settle at once come after the spawning, unless the first numbers hold them.
        at_once = (groups.lag == 0) & (groups.season == rules.spawning_season)
        present = np.ones((len(self.layout.years), len(at_once), rules.ages))
        present[int(rules.spawning_season == 0) :, at_once, 0] = 0.0
        alive = self.layout.by_area(alive * data("present_at_spawning", present), 1)
        return (alive * fecundity.at()[:, None]).sum(axis=(2, 3))
