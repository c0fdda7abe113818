"""Harvest strategies: what is asked of the stock in each projected year."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bayes_stock.advice.status import recent_catch
from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit
from bayes_stock.scenario.projection import FORECAST, Projection
from bayes_stock.scenario.rules import Rule

type Kind = Literal["catch", "schedule", "msy", "fmsy", "recent_f", "f", "rule", "forecast"]

NO_FISHING = "no fishing"


@dataclass(frozen=True)
class Strategy:
    """The years after the interim ones are fished by `catches`, one a year, by `f`, one a draw, or
    by a `rule`. The forecast of an imported model has none of these, as its family runs it.

    `level` is the constant catch or F, or the multiple of MSY or of F.
    """

    name: str
    kind: Kind
    level: float
    catches: tuple[float | Array, ...] | None = None
    f: Array | None = None
    rule: Rule | None = None


SS3_FORECAST = Strategy(FORECAST, "forecast", np.nan)


def constant_catch(catch: float, plan: Projection) -> Strategy:
    years = plan.years - plan.interim_years
    return Strategy(f"catch {catch:.12g}", "catch", catch, (catch,) * years)


def ruled(rule: Rule) -> Strategy:
    return Strategy(f"rule {rule.name}", "rule", np.nan, rule=rule)


def no_fishing(plan: Projection) -> Strategy:
    return replace(constant_catch(0.0, plan), name=NO_FISHING)


def loop_of(kind: str, closed: object) -> str:
    """Whether a kind of strategy sees the true stock, an estimate of it, or neither."""
    return {"rule": "closed" if closed else "open", "forecast": "open"}.get(kind, "none")


def recent_f(fit: Fit, plan: Projection) -> Array:
    return fit.samples["F"].tail(year=plan.recent_years).mean("year", skipna=False).to_numpy()


def interim_fishing(fit: Fit, plan: Projection) -> list[tuple[float | None, Array | None]]:
    """The catch, or else the F of each draw, in each year before the strategies begin."""
    count = fit.samples.sizes["sample"]
    rates = [
        recent_f(fit, plan) if f == "recent" else np.full(count, f) for f in plan.interim_f or ()
    ]
    return [*((catch, None) for catch in plan.interim_catch), *((None, f) for f in rates)]


def strategies_of(fit: Fit, plan: Projection) -> list[Strategy]:
    """The rules among them are not yet tuned."""
    draws = fit.samples
    recent = recent_catch(fit)
    multiples = [float(f"{multiple * recent:.6g}") for multiple in plan.catch_multiples]
    found = [constant_catch(catch, plan) for catch in sorted({*plan.catches, *multiples})]
    found += [
        Strategy(f"schedule {name}", "schedule", np.nan, catches)
        for name, catches in plan.schedules.items()
    ]
    for multiple in dict.fromkeys(plan.msy_multiples or ()):
        # A catch limit is one number, so it cannot follow each draw's own MSY.
        catches = constant_catch(multiple * float(fit.centre("MSY")), plan).catches
        found.append(Strategy(f"{multiple:.12g} x MSY", "msy", multiple, catches))
    for multiple in dict.fromkeys(plan.fmsy_multiples):
        f = multiple * draws["F_msy"].to_numpy()
        found.append(Strategy(f"{multiple:.12g} x Fmsy", "fmsy", multiple, f=f))
    for multiple in dict.fromkeys(plan.recent_f_multiples):
        name = f"{multiple:.12g} x recent F"
        found.append(Strategy(name, "recent_f", multiple, f=multiple * recent_f(fit, plan)))
    for level in dict.fromkeys(plan.f_values or ()):
        f = np.full(draws.sizes["sample"], level)
        found.append(Strategy(f"F {level:.12g}", "f", level, f=f))
    found += map(ruled, plan.rules or ())
    return found + [SS3_FORECAST] * bool(plan.forecast_years)
