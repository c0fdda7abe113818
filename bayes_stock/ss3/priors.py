"""The prior of a parameter line."""

import math

from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.lines import Document, Line

SYMMETRIC_BETA, BETA, LOGNORMAL, _LOGNORMAL_MEAN, GAMMA, NORMAL = range(1, 7)
_OFFSET = 0.0001  # keeps SS3's beta densities finite on their bounds


def _skipped(line: Line) -> bool:
    logs = line.prior_type in (LOGNORMAL, _LOGNORMAL_MEAN)
    return (logs and line.lower <= 0) or (line.prior_type == GAMMA and line.lower < 0)


def needs_positive_values(line: Line) -> bool:
    """Whether the prior is one that cannot be shifted, or have its sign reversed."""
    return line.prior_type in (LOGNORMAL, _LOGNORMAL_MEAN, GAMMA) and not _skipped(line)


def density(file: Cursor, line: Line) -> Document:
    """The keys of the prior, without its bounds."""
    kind, mean, sd = line.prior_type, line.prior, line.prior_sd
    if kind <= 0 or (kind == SYMMETRIC_BETA and sd == 0):
        return {"dist": "uniform"}
    if kind > NORMAL or sd <= 0:
        file.fault(
            f"the prior of {line.name} is not valid. Give it a type from 0 to 6, and a positive "
            "SD.",
            line.line,
        )
        return {"dist": "uniform"}
    if _skipped(line):
        file.notice(
            f"SS3 skips the prior of {line.name}, because its lower bound is not positive. The "
            "prior is therefore uniform here too. To apply it, raise the lower bound above 0.",
            line.line,
        )
        return {"dist": "uniform"}
    if kind in (LOGNORMAL, _LOGNORMAL_MEAN):
        log_mode = mean - (sd**2 / 2 if kind == _LOGNORMAL_MEAN else 0)
        if abs(log_mode) > 700:
            file.fault(
                f"the lognormal prior of {line.name} has a mean of {mean:g}, which is too far from "
                "0 for a logarithm. Give the mean on the log scale.",
                line.line,
            )
            return {"dist": "uniform"}
        return {"dist": "normal-in-log", "mode": math.exp(log_mode), "log_sd": sd}
    if kind == SYMMETRIC_BETA:
        return {"dist": "symmetric-beta", "shape": sd}
    name = {BETA: "scaled-beta", GAMMA: "gamma", NORMAL: "normal"}[kind]
    return {"dist": name, "mean": mean, "sd": sd}


def prior_term(line: Line) -> float:
    """What the prior adds to SS3's objective at the line's value, or 0 if that is undefined."""
    if not SYMMETRIC_BETA <= line.prior_type <= NORMAL or _skipped(line):
        return 0.0
    try:
        return _term(line)
    except (ArithmeticError, ValueError):
        return 0.0


def _term(line: Line) -> float:
    x, low, high, mean, sd = line.value, line.lower, line.upper, line.prior, line.prior_sd
    if line.prior_type == SYMMETRIC_BETA:
        shares = (x - low + _OFFSET) * (high - x + _OFFSET) / (high - low) ** 2
        return -sd * math.log(4 * shares)
    if line.prior_type == BETA:
        share, size = (mean - low) / (high - low), (mean - low) * (high - mean) / sd**2 - 1
        above = math.log((x - low + _OFFSET) / (mean - low + _OFFSET))
        below = math.log((high - x + _OFFSET) / (high - mean + _OFFSET))
        return (1 - size * share) * above + (1 - size * (1 - share)) * below
    if line.prior_type == GAMMA:
        shape, scale = (mean / sd) ** 2, sd**2 / mean
        return shape * math.log(scale) + math.lgamma(shape) - (shape - 1) * math.log(x) + x / scale
    if line.prior_type != NORMAL:
        x = math.log(x) + (sd**2 / 2 if line.prior_type == _LOGNORMAL_MEAN else 0)
    return ((x - mean) / sd) ** 2 / 2
