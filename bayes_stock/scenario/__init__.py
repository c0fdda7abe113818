"""The scenario's schema, priors and defaults; reading and writing TOML."""

from bayes_stock.scenario.files import read_scenario, scenario_text, write_scenario
from bayes_stock.scenario.scenario import Origin, Scenario

__all__ = ["Origin", "Scenario", "read_scenario", "scenario_text", "write_scenario"]
