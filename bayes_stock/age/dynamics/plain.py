"""The year loop as a plain PyTensor graph: the definition that the compiled loop must equal.

The equations are those of Stock Synthesis (Methot and Wetzel 2013, appendix A).
"""

import pytensor
import pytensor.tensor as pt

from bayes_stock.age.dynamics.equilibrium import mean_survival, spawning_output
from bayes_stock.age.dynamics.recruitment import recruits
from bayes_stock.age.dynamics.types import (
    MAX_F,
    LoopInputs,
    Rules,
    Values,
    Years,
)

# The constants of the hybrid method.
JOIN = 30.0  # how sharply a rate is held below its limit
LIMIT = 0.95  # the limit of the first harvest rate, and the share of max F where its join lies
CATCH_SHARE = 0.1  # of the catch, added to the stock so that the first harvest rate is finite
GUARD = 1e-4  # added to denominators


def plain_loop(inputs: LoopInputs, rules: Rules) -> Years:
    """Run the stock through the years."""

    def step(catch: Values, log_multiplier: Values, numbers: Values, *fixed: Values) -> Years:
        return _year(LoopInputs(*fixed), rules, numbers, catch, log_multiplier)

    years = Years(
        *pytensor.scan(
            step,
            sequences=[inputs.catch, inputs.log_multiplier],
            outputs_info=[*[None] * (len(Years._fields) - 1), inputs.first_numbers],
            # Named, or scan would take in the graph behind them, random variables and all.
            non_sequences=list(inputs),
            return_updates=False,
        )
    )
    return years._replace(next_numbers=years.next_numbers[-1])


def _year(
    inputs: LoopInputs, rules: Rules, numbers: Values, catch: Values, log_multiplier: Values
) -> Years:
    r0, b0, steepness, beta = (inputs.recruitment[i] for i in range(4))

    def spawn(mortality: Values) -> tuple[Values, Values]:
        output = spawning_output(pt, numbers, mortality, inputs.fecundity, inputs.rules)
        return output, recruits(pt, rules.curve, output, (r0, b0, steepness, beta), log_multiplier)

    if not rules.delayed:
        output, born = spawn(inputs.natural_mortality)
        numbers = numbers[:, 0].set(born * inputs.entrants)

    fleet_f = _hybrid_f(inputs, rules, numbers, catch)
    total = inputs.natural_mortality + _over_fleets(fleet_f, inputs.selectivity)
    mean_numbers = numbers * mean_survival(pt, total)
    expected_catch = fleet_f * _available(inputs, mean_numbers)

    survivors = numbers * pt.exp(-total)
    older = pt.zeros_like(numbers)[:, 1:].set(survivors[:, :-1])[:, -1].inc(survivors[:, -1])
    if rules.delayed:
        output, born = spawn(total)
        older = older[:, rules.settlement_age].set(born * inputs.entrants)
    older = pt.specify_shape(older, inputs.first_numbers.type.shape)
    return Years(numbers, mean_numbers, total, fleet_f, expected_catch, output, born, older)


def _hybrid_f(inputs: LoopInputs, rules: Rules, numbers: Values, catch: Values) -> Values:
    """Each fleet's apical F: Pope's approximation, then a fixed number of Baranov corrections."""
    natural, max_f = inputs.natural_mortality, inputs.rules[MAX_F]
    fishing = catch > 0
    midyear = _available(inputs, numbers * pt.exp(-natural / 2))
    harvest_rate = catch / pt.where(fishing, midyear + CATCH_SHARE * catch, 1.0)
    fleet_f = -pt.log1p(-_held_below(harvest_rate, LIMIT, LIMIT)) * fishing
    for _ in range(rules.f_iterations - 1):
        fished = _over_fleets(fleet_f, inputs.selectivity)
        expected = fleet_f * _available(inputs, numbers * mean_survival(pt, natural + fished))
        # Anticipate the change in total mortality that the correction will bring.
        scale = catch.sum() / (expected.sum() + GUARD)
        available = _available(inputs, numbers * mean_survival(pt, natural + scale * fished))
        fleet_f = _held_below(catch / (available + GUARD), LIMIT * max_f, max_f) * fishing
    return fleet_f


def _held_below(rate: Values, start: Values, limit: Values) -> Values:
    """`rate` well below `start`, `limit` well above it, and smooth between."""
    join = pt.sigmoid(JOIN * (start - rate))
    return join * rate + (1 - join) * limit


def _over_fleets(fleet_f: Values, selectivity: Values) -> Values:
    return (fleet_f[:, None, None] * selectivity).sum(axis=0)


def _available(inputs: LoopInputs, numbers: Values) -> Values:
    return (inputs.selected_catch * numbers).sum(axis=(1, 2))
