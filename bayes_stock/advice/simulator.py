"""Steps every draw of a fit through the projected years, under any strategy."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayes_stock.advice.control import Errors, Levels, Manager, errors_of
from bayes_stock.advice.strategies import Strategy, interim_fishing
from bayes_stock.family.protocol import SHORT, Array, Forward, Year
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.references import References, Span
from bayes_stock.scenario.advice_checks import yearly_index
from bayes_stock.scenario.projection import Projection
from bayes_stock.scenario.references import DYNAMIC, SPR, Reference
from bayes_stock.scenario.rules import Rule
from bayes_stock.scenario.status import OWN_RATIOS, StatusSettings

type Paths = dict[str, Array]

# The streams of random numbers. The first is that of the fit.
_PROCESS, _ERRORS = 2, 3


class Simulator:
    """All strategies meet the same random numbers. `fresh` gives others, from the same seed."""

    def __init__(self, fit: Fit, fresh: bool = False) -> None:
        self.fit, self._fresh = fit, fresh
        self.plan: Projection = fit.scenario.settings.projection
        self.count = fit.samples.sizes["sample"]
        self.years = int(fit.scenario.years[-1]) + 1 + np.arange(self.plan.years)
        self.green_year = self.plan.green_year or int(self.years[-1])
        self.green_position = self.green_year - int(self.years[0])

    def years_of(self, paths: Paths) -> np.ndarray:
        """An imported forecast may cover other years than the projection."""
        return self.years[0] + np.arange(len(paths["B"]))

    @cached_property
    def at_mode(self) -> "Simulator | None":
        """For a fit at the mode, the simulator of that one point, with no new deviations."""
        fit = self.fit
        if fit.method != "mode" or fit.estimate is None:
            return None
        point = xr.DataTree.from_dict({"posterior": fit.estimate.expand_dims(chain=1, draw=1)})
        return Simulator(Fit(fit.scenario, "initial", point, fit.verdict))

    def paths(self, strategy: Strategy, years: int | None = None, errors: bool = True) -> Paths:
        """The draws of each quantity, shaped (year, sample), for all years or the first `years`.

        A rule also gives `ofl` and `advice`. Without `errors` it runs in an open loop.
        """
        with np.errstate(all="ignore"):
            if strategy.kind == "forecast":
                return self._with_status(dict(self._forecast))
            state, interim = self._interim
            positions = range(len(interim), years or self.plan.years)
            if strategy.rule:
                return self._ruled(strategy.rule, positions, errors)
            steps, asked = list(interim), self._interim_asked
            for position in positions:
                at = position - len(interim)
                catch = None if strategy.catches is None else strategy.catches[at]
                state, year = self._step(state, position, catch, strategy.f)
                steps.append(year)
                asked.append(np.broadcast_to(0.0 if catch is None else catch, self.count))
            return self._gathered(steps, asked)

    def biomass(self, reference: Reference, years: Span, paths: Paths | None = None) -> Array:
        """A reference biomass by year and draw, over the years of `paths` or of the projection."""
        count = self.plan.years if paths is None else len(paths["B"])
        if reference.name != DYNAMIC:
            return np.broadcast_to(self.references.value(reference, years), (count, self.count))
        own = paths.get("dynamic_B0") if paths else None
        return reference.multiple * (self._unfished if own is None else own)[:count]

    def levels(self, rule: Rule) -> Levels:
        """A rule with no trigger has no ramp. Its limit of fishing is by default that of status,
        unless its target is an SPR."""
        years, references, basis = rule.recruitment_years, self.references, self._basis
        by_spr = rule.target is not None and rule.target.name == SPR and not basis.by_spr
        usual = rule.target.times(1.0) if rule.target and by_spr else basis.fishing_reference
        with np.errstate(all="ignore"):
            ofl = references.intensity(
                rule.ofl or usual, years if rule.ofl else basis.recruitment_years
            )
            target = references.intensity(rule.target, years) if rule.target else None
            none = np.zeros((self.plan.years, 1))
            limit = self.biomass(rule.limit, years) if rule.limit else none
            trigger = self.biomass(rule.trigger, years) if rule.trigger else limit
        catch = references.value(rule.target_catch) if rule.target_catch else None
        return Levels(
            ofl if rule.target == (rule.ofl or usual) else target, catch, ofl, trigger, limit
        )

    @cached_property
    def references(self) -> References:
        return References(self.fit.scenario, self._samples)

    def _ruled(self, rule: Rule, positions: range, with_errors: bool) -> Paths:
        state, interim = self._interim
        steps, asked, levels = list(interim), self._interim_asked, self.levels(rule)
        errors = self._errors if with_errors else errors_of(None, (self.plan.years, 1), None)
        before = interim[-1].catch if interim else self._last_catch
        outlook = self._forward.outlook(state, positions.start)
        manager = Manager(rule, levels, outlook, before)
        if rule.index:
            manager.index, catchability = self._past_index(rule)
            manager.index += [
                catchability * y.B * e for y, e in zip(interim, errors.assessment, strict=False)
            ]
        found = {"ofl": list(np.full((len(interim), self.count), np.nan))}
        found["advice"] = list(found["ofl"])
        for position in positions:
            outlook, error = self._forward.outlook(state, position), errors.assessment[position]
            due = (position - positions.start) % rule.every == 0
            ofl, advice = manager.advise(outlook, position, error, due)
            asked.append(advice * errors.implementation[position])
            state, year = outlook.take(asked[-1])
            steps.append(year)
            found["ofl"].append(np.nan_to_num(ofl))
            found["advice"].append(advice)
            if rule.index:
                manager.index.append(catchability * year.B * error)
        return self._gathered(steps, asked) | {name: np.array(v) for name, v in found.items()}

    def _past_index(self, rule: Rule) -> tuple[list[Array], Array]:
        """Its last observed values, and each draw's ratio of those to B."""
        assert rule.index is not None and rule.index_years is not None
        values = yearly_index(self.fit.scenario.tables, rule.index).to_numpy()[
            -sum(rule.index_years) :
        ]
        biomass, known = self.fit.samples["B"].to_numpy()[:, -len(values) :], np.isfinite(values)
        ratio = values[known].mean() / biomass[:, known].mean(axis=1)
        return [np.full(self.count, value) for value in values], ratio

    def _gathered(self, steps: list[Year], asked: list[Array]) -> Paths:
        fields = zip(Year._fields, zip(*steps, strict=True), strict=True)
        paths = {name: np.array(values) for name, values in fields if values[0] is not None}
        paths["short"] = ~(paths["catch"] >= SHORT * np.array(asked)) & (np.array(asked) > 0)
        return self._with_status(paths)

    def _with_status(self, paths: Paths) -> Paths:
        # A stock that has no value any more has collapsed.
        for name, missing in {"B": 0.0, "F": np.inf, "catch": 0.0}.items():
            paths[name] = np.nan_to_num(paths[name], nan=missing, posinf=np.inf)
        B, F, draws, basis = paths["B"], paths["F"], self.fit.samples, self._basis
        paths["B_B0"] = B / draws["B0"].to_numpy()
        paths["B_Bmsy"] = B / draws["B_msy"].to_numpy()
        paths["F_Fmsy"] = F / draws["F_msy"].to_numpy()
        if basis.ratios == OWN_RATIOS:
            level = self.biomass(basis.biomass_reference, basis.recruitment_years, paths)
            paths["B_Bref"] = B / level
            paths["F_Fref"] = self.references.fishing_status(F, paths.get("spr"))
        return paths

    def _step(self, state: Any, position: int, catch: Any, f: Array | None) -> tuple[Any, Year]:
        catches = None if catch is None else np.full(self.count, catch)
        return self._forward.step(state, position, catches, f)

    def _rng(self, stream: int) -> np.random.Generator | None:
        seed = self.fit.scenario.settings.sampler.seed if self.plan.seed is None else self.plan.seed
        streams = [seed, stream, *[1] * self._fresh]
        return None if self.fit.method == "initial" else np.random.default_rng(streams)

    @cached_property
    def _basis(self) -> StatusSettings:
        return self.fit.scenario.settings.basis

    @cached_property
    def _samples(self) -> xr.Dataset:
        return self.fit.family.restored(self.fit.scenario, self.fit.samples)

    @cached_property
    def _forward(self) -> Forward:
        return self.fit.family.forward(self.fit.scenario, self._samples, self._rng(_PROCESS))

    @cached_property
    def _forecast(self) -> Paths:
        fit = self.fit
        sampled = fit.method == "nuts"
        return fit.family.forecast(fit.scenario, self._samples, self._rng(_PROCESS), sampled)

    @cached_property
    def _errors(self) -> Errors:
        return errors_of(self.plan.closed_loop, (self.plan.years, self.count), self._rng(_ERRORS))

    @cached_property
    def _interim(self) -> tuple[Any, list[Year]]:
        state, steps = self._forward.start(), []
        for position, (catch, f) in enumerate(interim_fishing(self.fit, self.plan)):
            state, year = self._step(state, position, catch, f)
            steps.append(year)
        return state, steps

    @property
    def _interim_asked(self) -> list[Array]:
        catches = self.plan.interim_catch or [0.0] * self.plan.interim_years
        return [np.full(self.count, catch) for catch in catches]

    @property
    def _last_catch(self) -> Array:
        draws = self.fit.samples
        catch = draws["reported_catch" if "reported_catch" in draws else "catch"]
        return np.broadcast_to(catch.isel(year=-1).to_numpy(), self.count)

    @cached_property
    def _unfished(self) -> Array:
        """Dynamic B0 by projected year and draw."""
        state, path = self._forward.unfished(self.fit.method == "nuts"), []
        for position in range(self.plan.years):
            state, year = self._step(state, position, 0.0, None)
            path.append(year.B)
        return np.array(path)
