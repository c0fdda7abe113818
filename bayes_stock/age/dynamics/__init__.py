"""Population dynamics: the initial equilibrium and the year loop."""

from bayes_stock.age.dynamics.settings import rules_of
from bayes_stock.age.dynamics.simulate import simulate
from bayes_stock.age.dynamics.types import STOCK_DIMS, Curve, Population, Rules, Stock

__all__ = ["STOCK_DIMS", "Curve", "Population", "Rules", "Stock", "rules_of", "simulate"]
