"""The family of a scenario, imported only when it is needed."""

from importlib import import_module
from typing import cast

from bayes_stock.graph.family import Family
from bayes_stock.scenario import Scenario

_PACKAGES = {"surplus-production": "surplus", "age-structured": "age"}


def family_of(scenario: Scenario) -> Family:
    return cast(Family, import_module(f"bayes_stock.{_PACKAGES[scenario.kind]}.family"))
