"""The production equations, written once for NumPy and PyTensor: pass either module as `xp`."""

from typing import Any

import numpy as np

FLOOR = 0.001  # JABBA's least expected depletion


def _expm1_ratio(x: Any, xp: Any) -> Any:
    """expm1(x)/x, smooth through 0."""
    near = xp.abs(x) < 1e-5
    return xp.where(near, 1 + x / 2 + x * x / 6, xp.expm1(x) / xp.where(near, 1.0, x))


def production(log_depletion: Any, r: Any, m: Any, plim: Any, xp: Any = np) -> Any:
    """Surplus production over K: r/(m-1)·P·(1 - P^(m-1)) (Winker et al. 2018).

    In this form it passes smoothly through the Fox curve at m = 1. Below `plim` it is scaled by
    P/plim, as in JABBA; None means no such limit.
    """
    depletion = xp.exp(log_depletion)
    surplus = -r * depletion * log_depletion * _expm1_ratio((m - 1) * log_depletion, xp)
    return surplus if plim is None else surplus * xp.minimum(depletion / plim, 1.0)


def before_catch(log_depletion: Any, r: Any, m: Any, plim: Any, xp: Any = np) -> Any:
    """Next year's depletion, were nothing caught."""
    return xp.exp(log_depletion) + production(log_depletion, r, m, plim, xp)


def after_catch(available: Any, catch_over_k: Any, xp: Any = np) -> Any:
    """The log of next year's expected depletion."""
    return xp.log(xp.maximum(available - catch_over_k, FLOOR))


def bmsy_over_k(m: Any, xp: Any = np) -> Any:
    """m^(-1/(m-1)), smooth through m = 1."""
    return xp.exp(-1 / _expm1_ratio(xp.log(m), xp))
