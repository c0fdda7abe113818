"""The year in which a stock is rebuilt to its target."""

import pandas as pd

from bayes_stock.advice.simulator import Paths, Simulator
from bayes_stock.inference.finished import Fit
from bayes_stock.scenario.references import Reference
from bayes_stock.scenario.rules import Rebuilding


def rebuilding_target(fit: Fit) -> tuple[Reference, float]:
    """The biomass to reach, by default that of status, and the probability."""
    settings = fit.scenario.settings
    given = settings.projection.rebuilding or Rebuilding()
    return given.target or settings.basis.biomass_reference, given.probability


def rebuilt_chances(simulator: Simulator, paths: Paths) -> pd.Series:
    """By year, the probability that the stock is at its target or above."""
    target, _ = rebuilding_target(simulator.fit)
    years = simulator.fit.scenario.settings.basis.recruitment_years
    rebuilt = paths["B"] >= simulator.biomass(target, years, paths)
    return pd.Series(rebuilt.mean(axis=1), simulator.years_of(paths))


def rebuilding_table(
    chances: dict[str, pd.Series], target: str, probability: float
) -> pd.DataFrame:
    """From each strategy's chances by year. `year` is missing if the target is never reached."""
    rows = [
        (
            name,
            target,
            probability,
            by_year.index[by_year >= probability].min(),
            by_year.index[-1],
            by_year.iloc[-1],
        )
        for name, by_year in chances.items()
    ]
    columns = ["strategy", "target", "probability", "year", "last_year", "p_last_year"]
    return pd.DataFrame(rows, columns=columns).astype({"year": "Int64"})
