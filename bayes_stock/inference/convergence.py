"""Whether a fit can be trusted, in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayes_stock.family.protocol import REFERENCE_POINTS, STATUS, Array, Estimated
from bayes_stock.inference.faults import Faults
from bayes_stock.inference.kobe import MAX_KOBE_ERROR
from bayes_stock.inference.mode import Mode

MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT = 0.005
MAX_GAIN_LEFT = 1e-3  # log-density units that a Newton step from the mode may still promise
_WORST_CATCH_MISFIT = 4.5  # a year: as if every catch were missed by three standard errors
_UNLINKED = 0.15  # a correlation this weak explains about 2% of a quantity's variance
_NEAR_BOUND = 0.01  # of the range, as in Stock Synthesis


@dataclass(frozen=True)
class Verdict:
    """`problems` say why a fit did not converge, `advice` what to try, `notes` what was done."""

    converged: bool
    headline: str
    problems: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Mixing:
    """The worst figure of each kind over a summary, with the quantity that has it."""

    r_hat: float
    r_hat_of: str
    ess: float
    ess_of: str
    divergent: float
    undefined: tuple[str, ...]
    slow: tuple[str, ...] = ()  # all that fail the rule, the worst first

    @classmethod
    def of(cls, summary: pd.DataFrame, diverging: xr.DataArray | Array) -> "Mixing":
        rows = summary.set_index("quantity")
        finite = np.isfinite(rows["sd"])
        moving = rows[finite & (rows["sd"] > 0)]
        undefined, share = tuple(rows.index[~finite]), float(diverging.mean())
        if moving.empty:
            return cls(np.inf, "every quantity", 0.0, "every quantity", share, undefined)
        r_hat = moving["r_hat"].fillna(np.inf)
        ess = moving[["ess_bulk", "ess_tail"]].fillna(0).min(axis="columns")
        slow = ess[(r_hat > MAX_R_HAT) | (ess < MIN_ESS)].sort_values(kind="stable").index
        worst = r_hat.max(), str(r_hat.idxmax()), ess.min(), str(ess.idxmin())
        return cls(*worst, share, undefined, tuple(slow))

    @property
    def shortfall(self) -> float:
        """How many times the draws it would take to meet the rule; R-hat - 1 falls as they grow."""
        needs = (self.r_hat - 1) / (MAX_R_HAT - 1), MIN_ESS / max(self.ess, 1)
        return min(max(*needs, 1.001), MIN_ESS) if self.is_slow else 1.0

    @property
    def diverges(self) -> bool:
        return self.divergent > MAX_DIVERGENT

    @property
    def is_slow(self) -> bool:
        return self.r_hat > MAX_R_HAT or self.ess < MIN_ESS

    @property
    def problems(self) -> tuple[str, ...]:
        checks = {
            f"R-hat is {self.r_hat:.3f} for {self.r_hat_of}, above {MAX_R_HAT}": (
                self.r_hat > MAX_R_HAT
            ),
            f"ESS is {self.ess:.0f} for {self.ess_of}, below {MIN_ESS}": self.ess < MIN_ESS,
            f"{self.divergent:.1%} of the transitions diverged, above {MAX_DIVERGENT:.1%}": (
                self.diverges
            ),
            f"some draws give no value for {_some(self.undefined)}": bool(self.undefined),
        }
        return tuple(problem for problem, found in checks.items() if found)


def sampling_verdict(
    mixing: Mixing,
    notes: Sequence[str],
    faults: Faults | None = None,
    kobe_error: float | None = None,
) -> Verdict:
    error = ""
    if kobe_error is not None:
        error = f"The Kobe probabilities have a Monte Carlo error of {100 * kobe_error:.1f} points"
        error += "." if kobe_error <= MAX_KOBE_ERROR else "; more draws would lower it."
    if not mixing.problems:
        figures = (
            f"largest R-hat {mixing.r_hat:.3f}, smallest ESS {mixing.ess:.0f}, "
            f"{mixing.divergent:.1%} divergent"
        )
        return Verdict(True, f"Converged: {figures}. {error}".strip(), notes=tuple(notes))
    faults, notes = faults or Faults(), [*notes, *filter(None, [error])]
    advice = _sampling_advice(mixing, faults)
    if faults.link is None or mixing.diverges or mixing.undefined:
        return _failed(mixing.problems, advice, notes)
    strength, parameter, quantity = faults.link
    effect = (
        f"The advice is hardly affected: it does not depend on them (no rank correlation is over "
        f"{strength:.2f})."
        if strength < _UNLINKED
        else f"The advice may be affected: {quantity} depends on {parameter} (rank correlation "
        f"{strength:.2f}). Do not use these results for advice."
    )
    headline = (
        f"NOT CONVERGED: {'; '.join(mixing.problems)}. Status and the reference points meet the "
        f"rule, and only these parameters fall short: {_some(mixing.slow)}. {effect}"
    )
    return Verdict(False, headline, mixing.problems, tuple(advice), tuple(notes))


def _sampling_advice(mixing: Mixing, faults: Faults) -> list[str]:
    advice = []
    if mixing.is_slow:
        parameters = [name for name in mixing.slow if name not in (*REFERENCE_POINTS, *STATUS)]
        advice.append(
            f"The slowest to mix: {_some(parameters or mixing.slow)}. Raise draws and tune in "
            "[sampler]."
        )
    if mixing.diverges:
        where = f"The transitions diverge where {' and '.join(faults.diverging)}. "
        advice.append(
            f"{where * bool(faults.diverging)}Raise target_accept in [sampler] towards 0.999."
        )
    if mixing.undefined:
        advice.append("Narrow the priors to values at which the stock can replace itself.")
    advice.append(
        "If that fails, the data may not identify a parameter: give it a tighter prior or fix "
        "it, and look for indices that conflict."
    )
    return advice


def mode_verdict(
    mode: Mode, labels: Sequence[str], quantities: Mapping[str, Estimated], estimate: xr.Dataset
) -> Verdict:
    problems, notes = [], []
    if mode.x.size:
        steepest = int(np.abs(mode.gradient).argmax())
        notes.append(
            f"The largest gradient is {abs(mode.gradient[steepest]):.2g}, for {labels[steepest]}."
        )
        if (gain := mode.gain_left()) > MAX_GAIN_LEFT:
            problems.append(f"the objective could still fall by {gain:.2g}")
        curvatures, axes = np.linalg.eigh(mode.hessian)
        if curvatures[0] < -MAX_GAIN_LEFT:
            along = labels[int(np.abs(axes[:, 0]).argmax())]
            problems.append(f"the Hessian is not positive definite, along {along}")
    if bounded := on_a_bound(quantities, estimate):
        notes.append(f"On a bound: {', '.join(bounded)}. Their intervals are unreliable.")
    if missing := [name for name, q in quantities.items() if not np.isfinite(q.values(estimate))]:
        problems.append(f"there is no value for {_some(missing)}")
    if not problems:
        headline = "Mode found. Approximate: intervals come from a normal (Laplace) approximation."
        return Verdict(True, headline, notes=tuple(notes))
    advice = "Try other `start` values, or fix the parameters that the data do not identify."
    return _failed(problems, [advice], notes)


def with_catches_checked(verdict: Verdict, draws: xr.Dataset) -> Verdict:
    """A search, or a chain, can settle on a stock too small for its catches. That is no result."""
    sources = draws["negative_log_likelihood"]
    misfit = float(sources.where(sources["component"] == "catch").sum("source").median())
    if not misfit > _WORST_CATCH_MISFIT * draws.sizes["year"]:
        return verdict
    problem = f"the stock cannot supply the reported catches (-log L {misfit:.3g})"
    advice = "Check the units of the catch, and let the stock be larger: see its start and bounds."
    return _failed([*verdict.problems, problem], [advice, *verdict.advice], verdict.notes)


def _failed(problems: Sequence[str], advice: Sequence[str], notes: Sequence[str]) -> Verdict:
    headline = f"NOT CONVERGED: {'; '.join(problems)}. Do not use these results for advice."
    return Verdict(False, headline, tuple(problems), tuple(advice), tuple(notes))


def on_a_bound(quantities: Mapping[str, Estimated], estimate: xr.Dataset) -> list[str]:
    """The parameters with two bounds that lie within 1% of their range from either."""
    found = []
    for name, quantity in quantities.items():
        low, high = quantity.prior.support if quantity.prior else (-np.inf, np.inf)
        if np.isfinite(high - low):
            value = float(quantity.values(estimate)) ** quantity.power
            if quantity.prior and quantity.prior.dist == "log-uniform" and low > 0:
                low, value, high = np.log([low, value, high])
            if min(value - low, high - value) < _NEAR_BOUND * (high - low):
                found.append(name)
    return found


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
