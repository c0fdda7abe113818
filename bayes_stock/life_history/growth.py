"""Fitted growth: its tables and its file. Nothing here needs PyMC."""

import json
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.errors import InputError
from bayes_stock.folders import recover
from bayes_stock.life_history import handover
from bayes_stock.life_history.curves import TITLES, Curve
from bayes_stock.life_history.growth_file import SEPARATE, GrowthAnalysis, read_growth
from bayes_stock.life_history.intervals import interval_columns, summarise
from bayes_stock.life_history.specimens import POOLED
from bayes_stock.scenario import Origin, Scenario
from bayes_stock.scenario.age.seasons import year_length
from bayes_stock.scenario.analysis import Analysis
from bayes_stock.tables import toml_text, write_csv

FORMAT_VERSION = 1
FILE_NAME = "posterior.nc"
MATURITY = "maturity"
TABLES = ("summary", "parameters", "comparison", "length_at_age")
_SPREADS = {"constant": "sd-by-age", "proportional": "cv-by-age", "lognormal": "log-sd-by-age"}
_CM = {"mm": 0.1, "cm": 1.0, "m": 100.0}


def model_name(curve: str, grouping: str) -> str:
    return f"{curve}-{grouping}"


@dataclass(frozen=True, eq=False)
class FittedGrowth:
    """`idata.posterior` is the reported model's; every model's is under `idata.models`."""

    analysis: GrowthAnalysis
    idata: xr.DataTree

    def posterior(self, sex: str, curve: str | None = None) -> xr.Dataset:
        """One sex's draws along `sample`. Where sexes were pooled, either gets the pooled curve."""
        settings = self.analysis.settings
        grouping = POOLED if POOLED in (sex, settings.sexes) else SEPARATE
        draws = self._model(model_name(curve or settings.curves[0], grouping))
        draws = draws.sel(sex=POOLED if grouping == POOLED else sex, drop=True)
        return draws.stack(sample=("chain", "draw"), create_index=False)

    def curve(self, sex: str, form: str | None = None) -> Curve:
        draws = self.posterior(sex, form)
        values = (draws[key].to_numpy() for key in ("L_inf", "k", "t0"))
        return Curve(form or self.analysis.settings.curves[0], *values)

    def ogive(self, measure: str, sex: str) -> tuple[np.ndarray, np.ndarray] | None:
        """Draws of the midpoint and slope of maturity by "age" or "length", if it was fitted."""
        sex = POOLED if self.analysis.settings.sexes == POOLED else sex
        if MATURITY not in self.analysis.tables or f"{measure}_50[{sex}]" not in self._model(
            MATURITY
        ):
            return None
        midpoint, slope = (
            self._model(MATURITY)[f"{measure}_{key}[{sex}]"] for key in ("50", "slope")
        )
        return midpoint.to_numpy().ravel(), slope.to_numpy().ravel()

    def _model(self, name: str) -> xr.Dataset:
        return self.idata[f"models/{name}/posterior"].to_dataset()

    def _reported(self) -> list[str]:
        settings = self.analysis.settings
        names = [model_name(settings.curves[0], grouping) for grouping in settings.groupings]
        return names + [MATURITY] * (MATURITY in self.analysis.tables)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        parts = [summarise(self._model(name)) for name in self._reported()]
        return pd.concat(parts, ignore_index=True)

    def summary(self) -> pd.DataFrame:
        """Give the parameters of the first growth curve and of maturity, with intervals.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `Assessment.summary`. Each name includes the sex, as in
            `k[female]` or `k[pooled]`.

        Examples
        --------
        >>> k = growth.summary().set_index("quantity").loc["k[female]"]
        """
        return self._summary.copy()

    def parameters(self) -> pd.DataFrame:
        """Give the parameters of every growth curve, with intervals.

        Returns
        -------
        pandas.DataFrame
            A first column `curve`, and then the columns of the summary.

        Examples
        --------
        >>> list(growth.parameters()["curve"].unique())
        ['von-bertalanffy']
        """
        settings = self.analysis.settings
        parts = {
            curve: pd.concat(
                summarise(self._model(model_name(curve, g))) for g in settings.groupings
            )
            for curve in settings.curves
        }
        return pd.concat(parts, names=["curve"]).reset_index("curve").reset_index(drop=True)

    def comparison(self) -> pd.DataFrame:
        """Compare the curves, and separate with pooled sexes, by leave-one-out cross-validation.

        Returns
        -------
        pandas.DataFrame
            A row for each `curve` and choice of `sexes`, with the best first. `loo` and `waic` are
            on the scale of deviance, so lower is better.

        Examples
        --------
        >>> list(growth.comparison()["sexes"])
        ['separate', 'pooled']
        """
        return pd.DataFrame(json.loads(self.idata.attrs["comparison"]))

    def length_at_age(self) -> pd.DataFrame:
        """Give the first curve's mean length at each whole age, up to that of the oldest fish.

        Returns
        -------
        pandas.DataFrame
            The columns are `sex`, `age`, `estimate`, `lower` and `upper`.

        Examples
        --------
        >>> females = growth.length_at_age().query("sex == 'female'")
        >>> females["estimate"].is_monotonic_increasing
        True
        """
        ages = np.arange(int(np.ceil(self.analysis.tables["length_at_age"]["age"].max())) + 1)
        parts = []
        for sex in (sex for sexes in self.analysis.settings.groupings.values() for sex in sexes):
            columns = interval_columns(self.curve(sex).length(ages[:, None]), axis=1)
            parts.append(pd.DataFrame({"sex": sex, "age": ages, **columns}))
        return pd.concat(parts, ignore_index=True)

    def _problems(self, reported: bool) -> list[str]:
        return [
            f"{name}: {'; '.join(problems)}"
            for name, problems in json.loads(self.idata.attrs["problems"]).items()
            if problems and (name in self._reported()) == reported
        ]

    @property
    def converged(self) -> bool:
        """Whether the models in the summary did; the comparison says so of the others."""
        return not self._problems(reported=True)

    @property
    def verdict(self) -> str:
        if self.converged:
            rows = self.summary()
            ess = rows[["ess_bulk", "ess_tail"]].min(axis=None)
            return f"Converged: largest R-hat {rows['r_hat'].max():.3f}, smallest ESS {ess:.0f}."
        return (
            f"NOT CONVERGED: {'. '.join(self._problems(reported=True))}. Do not use these results. "
            "Raise draws and target_accept in [sampler]; with few old or young fish, give L_inf or "
            "length_young a prior."
        )

    @property
    def preference(self) -> str:
        """Which model predicts best, and whether the data can tell."""
        table = self.comparison()
        names = [
            f"the {TITLES[c]} curve with {s} sexes" for c, s in table[["curve", "sexes"]].to_numpy()
        ]
        if len(table) == 1:
            return f"Only {names[0]} was fitted."
        gap, se = table.loc[1, ["loo_difference", "difference_se"]]
        clarity = "" if gap > 2 * se else ", which the data cannot rule out"
        return f"LOO prefers {names[0]}, by {gap:.1f} (SE {se:.1f}) over {names[1]}{clarity}."

    @property
    def notices(self) -> tuple[str, ...]:
        return (*self.analysis.notices, *self._findings())

    def _findings(self) -> Iterator[str]:
        settings, table = self.analysis.settings, self.comparison()
        yield from (
            f"An alternative did not converge. {p}." for p in self._problems(reported=False)
        )
        own = table.set_index(["curve", "sexes"]).loc[settings.curves[0], settings.sexes]
        if own["loo_difference"] > 2 * own["difference_se"]:
            yield (
                "Another model predicts clearly better than the reported one, which is the first "
                "of `curves` with the grouping in `sexes`."
            )
        if outliers := table["high_pareto_k"].max():
            yield f"LOO is unreliable for {outliers} fish (Pareto k above 0.7): look for outliers."
        try:
            self.centimetres()
        except InputError as error:
            yield f"No keys for a scenario are written ({error})."
        oldest = self.analysis.tables["length_at_age"]["age"].max()
        for sex in settings.reported_sexes:
            curve = self.curve(sex)
            if (reached := np.median(curve.length(oldest) / curve.L_inf)) < 0.8:
                yield (
                    f"At the oldest age the {sex} curve is at only {reached:.0%} of L_inf, so "
                    "L_inf and longevity are extrapolated and depend on their priors."
                )

    def centimetres(self) -> float:
        """The size of the unit of length, which assessments and mortality estimators need in cm."""
        unit = self.analysis.settings.length_unit
        size = _CM.get((unit.lower().split() or [""])[0])
        if size is None:
            raise InputError(
                f"length_unit: '{unit}' cannot be put in cm; begin it with mm, cm or m"
            )
        return size

    def growth_table(self, by_sex: bool = True) -> dict[str, Any]:
        """The posterior medians as the [growth] of an age-structured scenario."""
        settings, cm = self.analysis.settings, self.centimetres()
        curves, spreads = {}, {}
        for sex in settings.reported_sexes if by_sex else [POOLED]:
            curve = self.curve(sex)
            curves[sex] = Curve(curve.form, cm * curve.L_inf, curve.k, curve.t0)
            sigma = float(self.posterior(sex)["sigma"].median())
            spreads[sex] = sigma * (cm if settings.spread == "constant" else 1)
        return handover.growth_table(curves, spreads) | {"spread": _SPREADS[settings.spread]}

    def _maturity_table(self, years_per_age: float = 1.0) -> dict[str, Any]:
        for measure, size in {"length": self.centimetres(), "age": 1 / years_per_age}.items():
            if ogive := self.ogive(measure, "female"):
                midpoint, slope = map(np.median, ogive)
                values = {"midpoint": midpoint * size, "slope": slope / size}
                return {"maturity": {"form": f"{measure}-logistic", **handover.rounded(values)}}
        return {}

    def changes(self, scenario: Scenario) -> dict[str, Any]:
        """Give the fitted growth and maturity as changes to a scenario.

        Parameters
        ----------
        scenario : Scenario
            The age-structured scenario that will be changed.

        Returns
        -------
        dict
            The posterior medians, to pass to `scenario.replace`.

        Examples
        --------
        >>> shark = bs.load_scenario("simulated-shark/scenario.toml")
        >>> updated = shark.replace(growth.changes(shark))
        """
        if scenario.kind != handover.AGE_STRUCTURED:
            raise InputError(
                "A surplus production model has no growth; pass this fit to demography"
            )
        growth = self.growth_table(by_sex=scenario.settings.model.sexes == 2)
        changes = handover.growth_changes(scenario, growth)
        if scenario.settings.fecundity.form != "at-age":
            changes |= self._maturity_table(year_length(scenario.settings.model.seasons))
        return changes

    def write_posterior(self, file: Path) -> None:
        tree = self.idata.copy()
        tables = {name: table.to_dict("list") for name, table in self.analysis.tables.items()}
        tree.attrs = tree.attrs | {
            "format_version": FORMAT_VERSION,
            "growth": toml_text(self.analysis.settings.as_document()),
            "data": json.dumps(tables),
            "notices": json.dumps(self.analysis.notices),
        }
        file.write_bytes(tree.to_netcdf(engine="h5netcdf"))

    def write(self, folder: Path) -> None:
        self.write_posterior(folder / FILE_NAME)
        self.analysis.write(folder)
        for name in TABLES:
            write_csv(getattr(self, name)(), folder / f"{name}.csv")
        for name, text in self.fragments().items():
            (folder / name).write_text(text, encoding="utf-8")

    def fragments(self) -> dict[str, str]:
        """By file name, TOML to put into a scenario."""
        try:
            tables = {"growth": self.growth_table(), **self._maturity_table()}
        except InputError:
            return {}
        notes = [
            "Posterior medians, in cm and years.",
            "The scenario must measure length in the same way.",
        ]
        notes += ["Leave out [maturity] if [fecundity] is given by age."] * ("maturity" in tables)
        notes += [] if self.converged else [handover.NOT_CONVERGED]
        return handover.fragment(handover.AGE_STRUCTURED, tables, notes)


def read_fitted_growth(path: Path) -> FittedGrowth:
    """Reopen what `growth` saved, from its folder or its posterior.nc. It holds no code."""
    recover(path if path.is_dir() else path.parent)
    file = path / FILE_NAME if path.is_dir() else path
    if not file.is_file():
        raise InputError(f"{file}: no such file; give the folder that `growth` wrote")
    try:
        with xr.open_datatree(file, engine="h5netcdf", decode_times=False) as opened:
            tree = opened.load()
        stored = tree.attrs
        if stored["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"{file}: has format {stored['format_version']}, and this release reads format "
                f"{FORMAT_VERSION}; upgrade bayes-stock"
            )
        data = {name: pd.DataFrame(table) for name, table in json.loads(stored["data"]).items()}
        checked = read_growth(tomllib.loads(stored["growth"]) | {"data": data})
        origin = Origin(file, (file,), tuple(json.loads(stored["notices"])))
        fit = FittedGrowth(Analysis(checked.settings, checked.tables, origin), tree)
        _ = fit.converged, fit.notices
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(
            f"{file}: is damaged, or is not a fit that `growth` saved ({error!r}); fit it again"
        ) from error
    return fit
