"""The rules of the dynamics, from a scenario."""

from bayes_stock.age.dynamics.types import Curve, Rules
from bayes_stock.scenario import Scenario

_CURVES = {"beverton-holt": Curve.BEVERTON_HOLT, "ricker": Curve.RICKER, "survival": Curve.SURVIVAL}


def rules_of(scenario: Scenario) -> Rules:
    """The timing, the recruitment curve and the settings of the hybrid method."""
    settings = scenario.settings
    return Rules(
        curve=_CURVES[settings.recruitment.curve],
        spawning_time=(settings.model.spawning_month - 1) / 12,
        settlement_time=(settings.model.settlement_month - 1) / 12,
        settlement_age=settings.model.settlement_age,
        max_f=settings.fishing.max_f,
        f_iterations=settings.fishing.iterations,
        initial_steepness=settings.recruitment.initial_on_curve,
    )
