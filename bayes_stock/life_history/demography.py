"""What a life history implies: r, generation time, net reproductive rate, steepness and priors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.errors import InputError, collecting
from bayes_stock.family.protocol import Array, Estimated
from bayes_stock.inference.summaries import summary_table
from bayes_stock.life_history import handover
from bayes_stock.life_history.demography_file import FOWLER, LEAST_SHAPE, DemographyAnalysis
from bayes_stock.life_history.handover import AGE_STRUCTURED, SURPLUS
from bayes_stock.life_history.intervals import interval_columns
from bayes_stock.life_history.life_table import LifeTable, life_table
from bayes_stock.life_history.matrix import Population, Schedule, fowler_bmsy_k, steepness
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.recruitment import CURVE_KEYS
from bayes_stock.scenario.age.seasons import year_length
from bayes_stock.scenario.analysis import refuse
from bayes_stock.scenario.surplus import shape_for
from bayes_stock.tables import write_csv

_MOST_BARREN = 0.05
_GROWTH_COPY = "data/growth.nc"


def pella_tomlinson_r(r: Any, m: float, match: str) -> Any:
    """The r of production r/(m-1)·B·(1 - (B/K)^(m-1)), from a demographic rate of increase.

    Either a sparse stock grows as fast, r/(m-1), or Fmsy, r/m, is half that rate as in Schaefer's.
    """
    return r * (m - 1 if match == "growth-rate" else m / 2)


def _population(table: LifeTable, model: str | None, pick: Any) -> Population:
    """`pick` takes an array of draws to those that are wanted."""
    sexes = [Schedule(*map(pick, vars(sex).values())) for sex in table.schedules.values()]
    if model == "two-sex":
        return Population.two_sex(pick(table.litter), *sexes)
    return Population(pick(table.litter), sexes[:1])


def _rates(population: Population) -> dict[str, Array]:
    r = population.rate_of_increase()
    net, generation = population.lifetime(r)
    return {
        "r": r,
        "lambda": np.exp(r),
        "generation_time": generation,
        "net_reproductive_rate": net,
        "steepness": steepness(net),
    }


@dataclass(frozen=True, eq=False)
class SolvedDemography:
    """`draws` has a row a draw: its results, then its inputs. Without uncertainty it has one."""

    analysis: DemographyAnalysis
    table: LifeTable
    draws: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """Give the growth rate, generation time, steepness and related quantities, with intervals.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Assessment.summary`.

        Examples
        --------
        >>> result = bs.demography("north-pacific-blue-shark/demography.toml")
        >>> r = result.summary().set_index("quantity").loc["r"]
        """
        results = self.draws.drop(columns=list(self.table.inputs))
        rows = []
        for name, column in results.items():
            # Twice over, a single draw gets the interval and SD of a fixed quantity.
            values = np.resize(column.dropna(), (1, max(column.count(), 2)))
            draws = xr.Dataset({name: (("chain", "draw"), values)})
            rows.append(summary_table({str(name): Estimated(str(name))}, draws, draws.median()))
        return pd.concat(rows, ignore_index=True)

    def life_table(self) -> pd.DataFrame:
        """Give the mortality, survivorship and fraction breeding, by sex and age.

        Returns
        -------
        pandas.DataFrame
            The columns are `sex`, `age`, `quantity`, `estimate`, `lower` and `upper`.

        Examples
        --------
        >>> result = bs.demography("north-pacific-blue-shark/demography.toml")
        >>> survivorship = result.life_table().query("quantity == 'survivorship'")
        """
        parts = []
        for sex, schedule in self.table.schedules.items():
            quantities = {
                "mortality": self.table.mortality[sex],
                "survivorship": np.exp(schedule.log_survivorship),
                "breeding": schedule.breeding,
            }
            ages = np.arange(int(np.ceil(self.draws[f"{sex}.longevity"].max())) + 1)
            for name, values in quantities.items():
                columns = interval_columns(values[self.draws.index][:, ages], axis=0)
                parts.append(pd.DataFrame({"sex": sex, "age": ages, "quantity": name, **columns}))
        return pd.concat(parts, ignore_index=True)

    def matrix(self) -> pd.DataFrame:
        """Give the projection matrix of the draw with the median r, at its stable age structure.

        Returns
        -------
        pandas.DataFrame
            A square matrix, with a row and a column for each class of sex and age.

        Examples
        --------
        >>> result = bs.demography("north-pacific-blue-shark/demography.toml")
        >>> matrix = result.matrix()
        >>> matrix.shape[0] == matrix.shape[1]
        True
        """
        row = self.draws["r"].sort_values().index[len(self.draws) // 2]
        population = _population(self.table, self.analysis.settings.model, lambda a: a[[row]])
        classes = [
            (f"{sex} {age:.0f}", age < self.draws.loc[row, f"{sex}.longevity"] + 1)
            for sex in self.analysis.sexes[: len(population.sexes)]
            for age in population.ages
        ]
        names, lived = map(list, zip(*classes, strict=True))
        matrix = population.matrix(self.draws.loc[[row], "r"].to_numpy())
        return pd.DataFrame(matrix, pd.Index(names, name="to"), names).loc[lived, lived]

    @property
    def _female_rate(self) -> pd.Series:
        """An age-structured model counts only females' young, so its steepness is Leslie's."""
        return self.draws.get("net_reproductive_rate_leslie", self.draws["net_reproductive_rate"])

    @cached_property
    def _peak(self) -> float:
        stated = self.analysis.settings.assessment.bmsy_k
        return round(float(self.draws["Bmsy_K"].median()), 3) if stated == FOWLER else stated

    def _surplus_tables(self) -> dict[str, dict[str, Any]]:
        wanted, r = self.analysis.settings.assessment, self.draws["r"].to_numpy()
        if np.median(r) <= 0:
            raise InputError(
                "There is no prior for r: with these vital rates the stock cannot grow."
            )
        m = 2.0 if self._peak == 0.5 else shape_for(self._peak)
        if wanted.match == "growth-rate" and m < LEAST_SHAPE:
            raise InputError(
                f"There is no prior for r: Fowler's Bmsy/K of {self._peak} gives a curve with no "
                'finite growth rate at low density. Set assessment.match = "fmsy", or give bmsy_k.'
            )
        converted = pella_tomlinson_r(r[r > 0], m, wanted.match)
        priors = {"r": handover.lognormal_prior(converted, wanted.least_cv)}
        model: dict[str, Any] = {"curve": "pella-tomlinson", "bmsy_k": self._peak}
        if wanted.estimate_shape:
            peaks = self.draws["Bmsy_K"].quantile((np.arange(201) + 0.5) / 201)
            priors["m"] = handover.lognormal_prior(peaks.map(shape_for).to_numpy(), wanted.least_cv)
            del model["bmsy_k"]
        elif m == 2:
            model = {"curve": "schaefer"}
        return {"model": model, "priors": priors}

    def _steepness(self) -> Any:
        rates = self._female_rate.to_numpy()
        if np.median(rates) <= 1:
            raise InputError("There is no prior for steepness: females do not replace themselves.")
        return handover.steepness_prior(
            rates[rates > 1], self.analysis.settings.assessment.least_cv
        )

    def _age_tables(
        self, sex_count: int = 2, max_age: int | None = None, years_per_age: float = 1.0
    ) -> dict[str, Any]:
        mortality, sexes = [], self.analysis.sexes[:sex_count]
        for sex in sexes:
            # The last age that the fish survive stands for all older ones.
            lived = max(int(np.ceil(self.draws[f"{sex}.longevity"].median())), 1)
            rates = np.median(self.table.mortality[sex][self.draws.index, :lived], axis=0)
            if max_age is not None:
                years = (np.arange(max_age + 1) * years_per_age + 1e-9).astype(int)
                rates = rates[years[years < lived]]
            mortality.append(handover.rounded(rates))
        constant = all(len(set(rates)) == 1 for rates in mortality)
        tables = {
            "mortality": handover.by_sex(
                [{"rate": m[0]} if constant else {"at_age": m} for m in mortality]
            ),
            "recruitment": {"curve": "beverton-holt", "steepness": self._steepness()},
        }
        if self.analysis.growth is not None:
            tables["growth"] = self.analysis.growth.growth_table(by_sex=sex_count == 2)
        elif self.analysis.has_curve("female"):
            tables["growth"] = handover.growth_table({sex: self.table.curves[sex] for sex in sexes})
        return tables

    def changes(self, scenario: Scenario) -> dict[str, Any]:
        """Give the results as changes to a scenario.

        Parameters
        ----------
        scenario : Scenario
            The scenario that will be changed.

        Returns
        -------
        dict
            The changes, to pass to `scenario.replace`. For a surplus production model, they are r
            and the shape for which it was converted. For an age-structured model, they are
            steepness, mortality and growth.

        Examples
        --------
        >>> result = bs.demography("north-pacific-blue-shark/demography.toml")
        >>> updated = scenario.replace(result.changes(scenario))
        """
        if scenario.kind == SURPLUS:
            tables = self._surplus_tables()
            changes: dict[str, Any] = {"model.bmsy_k": None, "priors.m": None}
        else:
            model = scenario.settings.model
            tables = self._age_tables(model.sexes, model.max_age, year_length(model.seasons))
            old_curve = CURVE_KEYS[scenario.settings.recruitment.curve]
            changes = dict.fromkeys(f"recruitment.{key}" for key in old_curve)
            changes |= {"model.sexes": model.sexes, "mortality": tables.pop("mortality")}
            if growth := tables.pop("growth", None):
                changes |= handover.growth_changes(scenario, growth)
        return changes | {
            f"{name}.{k}": v for name, table in tables.items() for k, v in table.items()
        }

    @cached_property
    def _handed_over(self) -> tuple[dict[str, str], list[str]]:
        """The fragments, and why any is missing."""
        match = self.analysis.settings.assessment.match
        warning = [] if self.converged else [handover.NOT_CONVERGED]
        files: dict[str, str] = {}
        refusals: list[str] = []
        with collecting(refusals):
            matched = "growth at low density" if match == "growth-rate" else "Fmsy = r/2"
            notes = [f"r is converted for this shape, by matching {matched}.", *warning]
            files |= handover.fragment(SURPLUS, self._surplus_tables(), notes)
        with collecting(refusals):
            notes = [
                "Steepness holds only with this mortality. Lengths are in cm, and ages in years.",
                "Cut at_age after the scenario's max_age, if it goes further.",
                *warning,
            ]
            files |= handover.fragment(AGE_STRUCTURED, self._age_tables(), notes)
        return files, refusals

    def fragments(self) -> dict[str, str]:
        """By file name, TOML to put into a scenario."""
        return self._handed_over[0]

    @property
    def converged(self) -> bool:
        """False if the growth fit that it draws from did not converge."""
        return self.analysis.growth is None or self.analysis.growth.converged

    @property
    def notices(self) -> tuple[str, ...]:
        found = (
            *self.analysis.notices,
            *self.table.notices,
            *self._findings(),
            *self._handed_over[1],
        )
        return tuple(dict.fromkeys(found))

    def _findings(self) -> Iterator[str]:
        wanted, r = self.analysis.settings.assessment, self.draws["r"]
        if barren := len(self.table.litter) - len(r):
            yield f"In {barren} draws no fish lives to breed; they are left out."
        for name, share in {
            "r": (r <= 0).mean(),
            "steepness": (self._female_rate <= 1).mean(),
        }.items():
            if 0 < share < 0.5:
                yield (
                    f"In {100 * share:.2g}% of the draws the stock cannot grow. They count in the "
                    f"summary, but not in the prior for {name}."
                )
        if len(r) == 1 and not wanted.least_cv:
            yield (
                "No input is uncertain, so r and steepness are written as fixed numbers. To get "
                "priors, give the inputs distributions, or set assessment.least_cv."
            )
        if "r_leslie" in self.draws and (r - self.draws["r_leslie"]).median() > 0.01:
            yield (
                f"The two-sex r is above the females' own ({self.draws['r_leslie'].median():.3f}): "
                "where males outnumber breeding females, the mating function gives more than a "
                'litter to each. model = "leslie" is the cautious choice.'
            )
        if (
            wanted.match == "growth-rate"
            and r.median() > 0
            and LEAST_SHAPE < shape_for(self._peak) < 1.5
        ):
            yield (
                f"With Bmsy/K at {self._peak}, matching growth at low density gives a small r and "
                'Fmsy. Compare assessment.match = "fmsy".'
            )

    def write(self, folder: Path) -> None:
        growth = self.analysis.growth
        if growth is not None:
            (folder / "data").mkdir(exist_ok=True)
            growth.write_posterior(folder / _GROWTH_COPY)
        self.analysis.write(folder, {"growth": _GROWTH_COPY} if growth else None)
        write_csv(self.summary(), folder / "summary.csv")
        write_csv(self.draws, folder / "draws.csv")
        write_csv(self.life_table(), folder / "life_table.csv")
        write_csv(self.matrix(), folder / "matrix.csv", index=True)
        for name, text in self.fragments().items():
            (folder / name).write_text(text, encoding="utf-8")


def solve_demography(analysis: DemographyAnalysis) -> SolvedDemography:
    model = analysis.settings.model
    try:
        table = life_table(analysis)
    except InputError as error:
        refuse(analysis.origin, error.faults)
    female, *males = list(table.schedules.values())[: 2 if model == "two-sex" else 1]
    breeds = [
        sex.breeding * sex.survival * np.exp(sex.log_survivorship) for sex in (female, *males)
    ]
    breeds[0] = breeds[0] * table.litter
    rows = np.flatnonzero(np.all([(each > 0).any(axis=1) for each in breeds], axis=0))
    if (barren := 1 - len(rows) / len(table.litter)) > _MOST_BARREN:
        share = f"in {barren:.0%} of the draws " if len(table.litter) > 1 else ""
        fault = f"{share}no fish lives to breed; check age_at_maturity, longevity and litter_size"
        refuse(analysis.origin, [fault])
    results = _rates(_population(table, model, lambda draws: draws[rows]))
    with np.errstate(all="ignore"):
        results["Bmsy_K"] = fowler_bmsy_k(results["r"], results["generation_time"])
    if model == "two-sex":
        leslie = _rates(_population(table, "leslie", lambda draws: draws[rows]))
        results |= {f"{name}_leslie": values for name, values in leslie.items()}
    inputs = {key: values[rows] for key, values in table.inputs.items()}
    draws = pd.DataFrame(results | inputs, index=rows).dropna(axis="columns", how="all")
    return SolvedDemography(analysis, table, draws)
