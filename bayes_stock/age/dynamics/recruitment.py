"""The stock-recruitment functions and their equilibria (Methot and Wetzel 2013, appendix A).

`xp` is `numpy` or `pytensor.tensor`, so that the graph and the code that runs after sampling
share one definition.
"""

from types import ModuleType

from bayes_stock.age.dynamics.types import Curve, Values

# Stock Synthesis adds this to spawning output, which keeps recruitment positive in a collapse.
SPAWNING_FLOOR = 0.1
# How sharply the survival of pups is held below 1.
SURVIVAL_JOIN = 100.0


def recruits(
    xp: ModuleType,
    curve: Curve,
    spawning_output: Values,
    parameters: tuple[Values, Values, Values, Values],
    log_multiplier: Values,
) -> Values:
    """Recruits from one year's spawning output. `parameters` are R0, B0, steepness and beta."""
    r0, b0, steepness, beta = parameters
    spawners = spawning_output + SPAWNING_FLOOR
    multiplier = xp.exp(log_multiplier)
    if curve != Curve.SURVIVAL:
        return (
            r0 * relative_recruits(xp, curve, spawners / b0, b0 / r0, steepness, beta) * multiplier
        )
    # Deviations act on survival, so that there are never more recruits than pups.
    survival = _survival(xp, spawners / b0, b0 / r0, steepness, beta) * multiplier
    join = 0.5 * (1 - xp.tanh(0.5 * SURVIVAL_JOIN * (survival - 1)))
    return spawners * (join * survival + 1 - join)


def relative_recruits(
    xp: ModuleType,
    curve: Curve,
    depletion: Values,
    unfished_per_recruit: Values,
    steepness: Values,
    beta: Values,
) -> Values:
    """R/R0 on the curve, at B/B0 = `depletion`."""
    if curve == Curve.BEVERTON_HOLT:
        return 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)
    if curve == Curve.RICKER:
        return depletion * xp.exp(steepness * (1 - depletion))
    survival = _survival(xp, depletion, unfished_per_recruit, steepness, beta)
    return depletion * unfished_per_recruit * survival


def equilibrium_recruits(
    xp: ModuleType,
    curve: Curve,
    spr: Values,
    unfished_per_recruit: Values,
    steepness: Values,
    beta: Values,
) -> Values:
    """R/R0 in equilibrium at a spawning potential ratio; almost 0 if the stock cannot persist."""
    least = 1e-12
    if curve == Curve.BEVERTON_HOLT:
        depletion = (4 * steepness * spr - (1 - steepness)) / (5 * steepness - 1)
    elif curve == Curve.RICKER:
        depletion = 1 + xp.log(spr) / steepness
    else:
        power = 1 + xp.log(spr) / (steepness * xp.log(unfished_per_recruit))
        depletion = xp.where(power > least, xp.maximum(power, least) ** (1 / beta), 0.0)
    return xp.maximum(depletion / spr, least)


def _survival(
    xp: ModuleType, depletion: Values, unfished_per_recruit: Values, z_frac: Values, beta: Values
) -> Values:
    """Survival from pup to recruit in the low-fecundity function (Taylor et al. 2013)."""
    return xp.exp(xp.log(unfished_per_recruit) * (z_frac * (1 - depletion**beta) - 1))
