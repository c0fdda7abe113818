"""The end of the control file: variance adjustments and lambdas."""

from dataclasses import dataclass

from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.observations.weighting import LAMBDAS, adjust_variance, set_lambda
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.tags import TAG_LAMBDAS, read_tag_parameters, set_tag_lambda

CATCH_LAMBDAS = {8: "catch_weight", 9: "initial_catch_weight"}
MORPH_LAMBDA = 14
MODEL_LAMBDAS = {
    10: "deviations",
    11: "priors",
    12: "parameter_deviations",
    13: "crash",
    17: "ballpark",
    18: "regime",
}


@dataclass(frozen=True)
class Lambdas:
    """The weights of the terms that are not a fleet's, in the last phase that SS3 runs."""

    log_sd_terms: float
    deviations: float = 1.0
    priors: float = 1.0
    parameter_deviations: float = 1.0
    crash: float = 1.0
    ballpark: float = 1.0
    regime: float = 1.0


def read_weighting(reader: ParameterReader, data: Data) -> Lambdas:
    """The fleets' weights go into `data.fleets`."""
    file, layout = reader.file, data.layout
    read_tag_parameters(reader, data)
    for row in file.rows(3, "a variance adjustment"):
        adjust_variance(file, data, row)
    file.mark("fitting")
    last_change = max(file.integer("the last phase with its own lambdas"), 1 + reader.delayed)
    log_sd_terms = file.number("the switch for log SD in the likelihoods")
    if log_sd_terms in (0, 1):
        log_sd_terms = bool(log_sd_terms)
    else:
        file.notice(
            f"this switch is {log_sd_terms:g}, and not 0 or 1. SS3 multiplies the logarithm of "
            "each SD by it. We do the same, but any SD that is estimated is then biased. Set the "
            "switch to 1 to avoid this."
        )
    weights = _depletion_alone(file, data) if reader.delayed and reader.highest_phase == 1 else {}
    for row in file.rows(5, "a lambda"):
        component, number, phase, weight = *map(int, row.values[:3]), row.values[3]
        by_fleet = component in LAMBDAS or component in CATCH_LAMBDAS
        if phase > last_change or component > 18 or (by_fleet and number > len(layout.fleets)):
            file.notice(
                "the phase, component or fleet of this lambda is out of range. It is skipped, as "
                "in SS3.",
                row.line,
            )
        elif phase > reader.highest_phase:
            problem = f"SS3's last phase is {reader.highest_phase}, so this lambda has no effect."
            file.notice(problem, row.line)
        elif component in MODEL_LAMBDAS:
            weights[MODEL_LAMBDAS[component]] = weight
        elif component in TAG_LAMBDAS:
            set_tag_lambda(data, component, number, weight)
        elif component == MORPH_LAMBDA:
            for fleet in data.fleets.values():
                fleet.get("pattern_counts", {})["weight"] = weight
        elif component in LAMBDAS:
            set_lambda(file, data, row)
        elif by_fleet:
            fleet = data.fleets[layout.fleet(file, number, row.line).name]
            if "catch_unit" in fleet:
                fleet[CATCH_LAMBDAS[component]] = weight
    _skip_further_reporting(file)
    file.finish()
    return Lambdas(log_sd_terms, **weights)


def _depletion_alone(file: Cursor, data: Data) -> dict[str, float]:
    """The weights of a first phase in which R0 is fitted to a depletion index."""
    file.notice(
        "SS3 stops after the phase in which it fits R0 to the depletion index alone. We therefore "
        "give all other observations a weight of 0, and fix all other parameters."
    )
    for fleet in data.fleets.values():
        if "catch_unit" in fleet:
            fleet["initial_catch_weight"] = 0.0
        for key in (*LAMBDAS.values(), "normal_index", "pattern_counts"):
            if key in fleet and fleet[key].get("unit") != "depletion":
                fleet[key]["weight"] = 0.0
    data.keys.get("tags", {}).update(weight=0.0, fleet_weight=0.0)
    return {"deviations": 0.0, "ballpark": 0.0}


def _skip_further_reporting(file: Cursor) -> None:
    """The quantities that SS3 is to give standard errors for. We give every one an interval."""
    form = file.integer("the switch for further standard errors", 0, 2)
    what = "the further standard errors"
    asked = [file.integer(what) for _ in range((0, 9, 13)[form])] + [0] * 13
    wanted = [(asked[0] > 0, asked[3]), (asked[4] > 0, asked[5]), (asked[6] != 0, asked[8])]
    for used, count in [*wanted, (asked[9] > 0, asked[10])]:
        file.numbers(count * used, what)
