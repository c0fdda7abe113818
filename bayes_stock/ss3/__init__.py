"""Stock Synthesis 3.30 input files, read into a scenario."""

from bayes_stock.ss3.folder import read_ss3

__all__ = ["read_ss3"]
