"""Two-stage data weighting (Francis 2011), as the 2023 North Atlantic assessment does it.

Index errors are floored first, without the model. Then the other data's weights and the
bias-correction ramp are set from the mode, and the mode found again, until none moves.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_stock.diagnostics import WEIGHTED, measurement_errors
from bayes_stock.diagnostics import weights as methods
from bayes_stock.diagnostics.observations import SAMPLE_KEYS, few_points, sample_fits
from bayes_stock.diagnostics.refits import HEADLINE, Estimates, lean
from bayes_stock.errors import InputError
from bayes_stock.family.pointwise import ErrorSetting, pointwise_of
from bayes_stock.family.variations import Weights, variations_of
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.methods import fit_scenario
from bayes_stock.progress import quiet, say, stage
from bayes_stock.scenario import Scenario

COMPOSITION_METHODS = ("auto", "francis", "mcallister-ianelli")
MOST_ROUNDS = 25
# The relative change in a multiplier or an error, or the change in a share of the bias correction.
SETTLED = 0.01
FEW_YEARS = 10  # up to which the paper takes the smaller of the two methods' weights
_RAMP = ("last year with none", "first full year", "last full year", "first year with none again")
_COLUMNS = ["setting", "of", "old", "new", "method", "lower", "upper"]

type Row = tuple[Any, ...]  # the first five of the columns, or all
type Key = tuple[str, str]  # a kind of data, and a series


@dataclass(frozen=True, eq=False)
class Proposal:
    """Weights and settings of errors, with how they were found and how far they moved."""

    weights: Weights
    errors: Mapping[Key, float]
    methods: Mapping[Key, str] = field(default_factory=dict)
    intervals: Mapping[Key, tuple[float, ...]] = field(default_factory=dict)
    deviations: pd.DataFrame | None = None
    change: float = 0.0


@dataclass(frozen=True, eq=False)
class Reweighted:
    """`problem` is empty if the weights settled; `details` are the tables behind the figures."""

    scenario: Scenario
    weights: pd.DataFrame
    comparison: pd.DataFrame
    rounds: int
    problem: str
    details: dict[str, pd.DataFrame]

    @property
    def headline(self) -> str:
        if self.problem:
            return f"NOT CONVERGED: {self.problem}. Do not use these weights as they are."
        if self.rounds:
            return f"The weights settled to within {SETTLED:.0%} in round {self.rounds}."
        same = (self.weights["old"] == self.weights["new"]).all()
        return (
            "No weight needs to change." if same else "The index errors are raised to their floors."
        )


def reweighted(scenario: Scenario, steps: Sequence[str], by: str) -> Reweighted:
    """`steps` are some of `WEIGHTED`, and `by` is the method for compositions."""
    if by not in COMPOSITION_METHODS:
        known = ", ".join(COMPOSITION_METHODS)
        raise InputError(f"compositions: should be one of {known}, not {by!r}")
    vary, scenario = variations_of(scenario), scenario.resolved()
    old, observed = vary.weights(scenario), vary.fitted_indices(scenario)
    errors = pointwise_of(scenario).error_settings(scenario)
    present = dict(zip(WEIGHTED, (observed.size, old.multipliers, errors, old.ramp), strict=True))
    if not (steps := [step for step in steps if present[step]]):
        raise InputError(
            "Nothing of that kind can be weighted. The model needs a fitted index, multinomial "
            "compositions, discards or mean sizes, or estimated recruitment deviations."
        )
    rows: list[Row] = []
    details, floored = {}, scenario
    if "indices" in steps:
        details["smoothers"] = methods.smoothed_indices(observed)
        floored, rows = _floored(scenario, methods.smoother_errors(details["smoothers"]))
    errors = errors if "measurements" in steps else {}

    with stage("Reweighting"):
        first = fit = _mode(scenario, None)
        if floored is not scenario:
            fit = _mode(floored, first)
        now = called = Proposal(old, {key: setting.value for key, setting in errors.items()})
        tuned, rounds, problem = floored, 0, ""
        while fit.converged:
            called = _proposal(fit, now, errors, steps, by)
            if rounds:
                say(f"Round {rounds}: the largest change is {called.change:.1%}")
            if called.change < SETTLED:
                break
            if rounds == MOST_ROUNDS:
                problem = f"the weights still move by {called.change:.0%} after {rounds} rounds"
                break
            now, rounds = called, rounds + 1
            tuned = vary.set_weights(floored, now.weights)
            if errors:
                tuned = tuned.replace({errors[key].path: at for key, at in now.errors.items()})
            fit = _mode(tuned, fit)
        else:
            problem = f"the mode did not converge in round {rounds}: "
            problem += "; ".join(fit.verdict.problems)

    if (deviations := called.deviations) is not None:
        details["recruitment_sigma"] = methods.implied_sigma(fit, deviations)
        details["ramp"] = deviations["share"].reset_index()
        for key, ramp in {"old": old.ramp, "new": now.weights.ramp}.items():
            details["ramp"][key] = methods.ramp_shares(ramp or (), deviations.index)
    rows += _rows(old, errors, replace(called, weights=now.weights, errors=now.errors), steps)
    table = pd.DataFrame([dict(zip(_COLUMNS, row, strict=False)) for row in rows], columns=_COLUMNS)
    return Reweighted(tuned, table, _comparison(first, fit), rounds, problem, details)


def _floored(scenario: Scenario, floors: pd.Series) -> tuple[Scenario, list[Row]]:
    vary = variations_of(scenario)
    old = vary.index_errors(scenario).mean()
    raised = {name: floor for name, floor in floors.items() if floor > old[name] + 1e-5}
    rows: list[Row] = []
    for name, error in old.items():
        method = f"kept: fewer than {methods.LEAST_SMOOTHED} points"
        if name in floors:
            method = "LOESS floor" if name in raised else f"kept: the floor is {floors[name]:.3f}"
        rows.append(("mean index error", name, error, raised.get(name, error), method))
    return (vary.raise_index_errors(scenario, raised) if raised else scenario), rows


def _mode(scenario: Scenario, near: Fit | None) -> Fit:
    with quiet():
        return fit_scenario(lean(scenario), "mode", start=near.mode_point if near else None)


def _proposal(
    fit: Fit, now: Proposal, first: Mapping[Key, ErrorSetting], steps: Sequence[str], by: str
) -> Proposal:
    """The weights that a fit calls for."""
    multipliers, ramp, errors = dict(now.weights.multipliers), now.weights.ramp, dict(now.errors)
    named, intervals, deviations, changes = {}, {}, None, [0.0]
    if "compositions" in steps:
        for key, samples in sample_fits(fit).groupby(SAMPLE_KEYS):
            if key in multipliers and (found := multiplier(samples, by)):
                changes.append(abs(found[1] / multipliers[key] - 1))
                named[key], multipliers[key] = found[0], float(f"{found[1]:.4g}")
                if found[0] == "Francis":
                    intervals[key] = tuple(methods.francis_interval(samples))
    if errors:
        measured = pointwise_of(fit.scenario).measurements(fit.scenario, few_points(fit))
        for key, rows in measured.groupby(SAMPLE_KEYS):
            if key in errors and len(rows) >= measurement_errors.LEAST_MEASURED:
                setting = first[key]._replace(value=errors[key])
                value, change = measurement_errors.called_for(rows, setting, first[key].value)
                named[key], errors[key] = measurement_errors.METHOD, float(f"{value:.4g}")
                changes.append(change)
    if "ramp" in steps:
        deviations = methods.deviations(fit)
        ramp, years = methods.fitted_ramp(deviations["share"]), deviations.index
        old, new = (methods.ramp_shares(each or (), years) for each in (now.weights.ramp, ramp))
        changes.append(np.abs(new - old).max())
    return Proposal(Weights(multipliers, ramp), errors, named, intervals, deviations, max(changes))


def multiplier(samples: pd.DataFrame, by: str) -> tuple[str, float] | None:
    """A fleet's method and multiplier, unless its samples are too few to give one."""
    found = {}
    if by != "mcallister-ianelli":
        found["Francis"] = methods.francis(samples)
    if by == "mcallister-ianelli" or (by == "auto" and samples["year"].nunique() <= FEW_YEARS):
        found["McAllister-Ianelli"] = methods.mcallister_ianelli(samples)
    usable = [pair for pair in found.items() if np.isfinite(pair[1])]
    return min(usable, key=lambda pair: pair[1], default=None)


def _rows(
    old: Weights, errors: Mapping[Key, ErrorSetting], new: Proposal, steps: Sequence[str]
) -> Iterator[Row]:
    for key, was in old.multipliers.items() if "compositions" in steps else ():
        method = new.methods.get(key, "kept: its samples give no weight")
        value, interval = new.weights.multipliers[key], new.intervals.get(key, ())
        yield f"{key[0]} sample size multiplier", key[1], was, value, method, *interval
    for key, setting in errors.items():
        method = new.methods.get(
            key, f"kept: fewer than {measurement_errors.LEAST_MEASURED} points"
        )
        name = f"{key[0]} {setting.path[-1]}".replace("_", " ")
        yield name, key[1], setting.value, new.errors[key], method
    if "ramp" in steps and old.ramp and new.weights.ramp:
        for name, was, value in zip((*_RAMP, "maximum"), old.ramp, new.weights.ramp, strict=True):
            yield "bias ramp", name, was, value, "Methot-Taylor"


def _comparison(old: Fit, new: Fit) -> pd.DataFrame:
    columns = {
        key: Estimates.of(fit).headline() if fit.converged else dict.fromkeys(HEADLINE, np.nan)
        for key, fit in {"old": old, "new": new}.items()
    }
    return pd.DataFrame(columns).rename_axis("quantity").reset_index()
