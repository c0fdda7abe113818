"""The transitions of NUTS, compiled (Hoffman and Gelman 2014; Betancourt 2017, appendix A).

A step whose energy error is too large is split into 2, 4, 8, ... smaller ones, and is kept only if
the way back would be split alike (Bou-Rabee, Carpenter, Kleppe and Liu 2025). So the step size can
suit the bulk of a posterior that also has a cliff, as where a stock nearly fails to bear its catch.
"""

import math
from typing import Any

from bayes_stock.autodiff.native import allocating, inlined
from bayes_stock.inference.sampling.states import (
    GRADIENT,
    MOMENTUM,
    Array,
    Z,
    copy,
    evaluate,
    summing,
)

STATISTICS = ("diverging", "energy", "logp", "depth", "n_steps", "step_size", "acceptance_rate")
EDGE = 4  # a spare state

_DIVERGENCE = 1000.0  # an error in the energy
_JITTER = 0.2  # of the step size, so that no orbit keeps to a period of the posterior
_TAKEN, _IRREVERSIBLE, _DIVERGED = range(3)


@summing
def _energy(state: Array) -> float:
    n, kinetic = state.shape[1] - 1, 0.0
    for i in range(n):
        kinetic += state[MOMENTUM, i] ** 2
    return kinetic / 2 - state[Z, n]


@summing
def _turned(first: Array, last: Array, step: float) -> bool:
    """Whether an orbit that was followed from `first` to `last` has begun to come back."""
    at_first = at_last = 0.0
    for i in range(first.shape[1] - 1):
        apart = last[Z, i] - first[Z, i]
        at_first += apart * first[MOMENTUM, i]
        at_last += apart * last[MOMENTUM, i]
    return at_first * step < 0 or at_last * step < 0


@summing
def _leap(
    target: Any, start: Array, state: Array, step: float, parts: int, tolerance: float
) -> tuple[bool, int]:
    """Leapfrog `step` in `parts`. Gives whether the energy kept to `tolerance`, and the cost."""
    copy(start, state)
    n, small = state.shape[1] - 1, step / parts
    lowest = highest = _energy(start)
    for done in range(parts):
        for i in range(n):
            state[MOMENTUM, i] += small / 2 * state[GRADIENT, i]
            state[Z, i] += small * state[MOMENTUM, i]
        evaluate(target, state)
        if state[Z, n] == -math.inf:
            return False, done + 1
        for i in range(n):
            state[MOMENTUM, i] += small / 2 * state[GRADIENT, i]
        energy = _energy(state)
        lowest, highest = min(lowest, energy), max(highest, energy)
        if not highest - lowest <= tolerance:
            return False, done + 1
    return True, parts


@inlined
def _step(
    target: Any, start: Array, state: Array, spare: Array, step: float, rules: Any
) -> tuple[int, int, float]:
    """One step, split as need be. Gives its outcome, its cost, and the energy of it unsplit."""
    tolerance, halvings, _ = rules
    cost, unsplit, level, within = 0, math.inf, -1, False
    while not within:
        level += 1
        if level > halvings:
            return _DIVERGED, cost, unsplit
        allowed = tolerance if level < halvings else _DIVERGENCE
        within, spent = _leap(target, start, state, step, 1 << level, allowed)
        cost += spent
        if level == 0 and state[Z, -1] > -math.inf:
            unsplit = _energy(state)
    for coarser in range(level - 1, -1, -1):
        within, spent = _leap(target, state, spare, -step, 1 << coarser, tolerance)
        cost += spent
        if within:
            return _IRREVERSIBLE, cost, unsplit
    return _TAKEN, cost, unsplit


@allocating
def transition(
    target: Any, drawn: Array, states: Array, size: float, rules: Any, rng: Any, record: Array
) -> None:
    """Move `drawn[0]` on. The other rows of `drawn` get further draws from the same orbit.

    After a divergence, `states[EDGE]` is the last state before it.
    """
    n, deepest, extra = drawn.shape[2] - 1, rules[2], len(drawn) - 1
    ends, now, before, spare, joint = states[:2], states[2], states[3], states[EDGE], states[5]
    # For the subtree of each height that is being built: its first state, and its left half's last.
    firsts, middles = states[6 : 6 + deepest], states[6 + deepest : 6 + 2 * deepest]
    proposed = states[6 + 2 * deepest :]
    for i in range(n):
        drawn[0, MOMENTUM, i] = rng.standard_normal()
    for row in range(2):
        copy(drawn[0], ends[row])
    for row in range(extra):
        copy(drawn[0], drawn[row + 1])
    initial, weight = _energy(drawn[0]), 1.0
    jittered = size * (1 + _JITTER * (2 * rng.random() - 1))
    depth, cost, tried, accepted, outcome, stop = 0, 0, 0, 0.0, _TAKEN, False
    while depth < deepest and not stop:
        side = int(rng.random() < 0.5)
        step, added = jittered * (2 * side - 1), 0.0
        copy(ends[side], joint)
        copy(joint, now)
        for leaf in range(1 << depth):
            now, before = before, now
            outcome, spent, unsplit = _step(target, before, now, spare, step, rules)
            cost, tried = cost + spent, tried + 1
            # Symmetric in the error, so that a chain that is falling towards the bulk learns too.
            accepted += 2 / (1 + math.exp(min(abs(unsplit - initial), 700.0)))
            error = _energy(now) - initial
            if outcome == _TAKEN and error > _DIVERGENCE:
                outcome = _DIVERGED
            if outcome != _TAKEN:
                copy(before, states[EDGE])
                stop = True
                break
            own = math.exp(min(-error, 600.0))
            added += own
            for row in range(extra + 1):
                if rng.random() * added <= own:
                    copy(now, proposed[row])
            for height in range(depth + 1):
                if leaf % (1 << height) == 0:
                    copy(now, firsts[height])
            for height in range(1, depth + 1):
                if (leaf + 1) % (1 << height):
                    copy(now, middles[height])
                    break
                stop = stop or _turned(firsts[height], now, step)
                if height > 1:
                    stop = stop or _turned(firsts[height], firsts[height - 1], step)
                    stop = stop or _turned(middles[height], now, step)
            if stop:
                break
        if stop:
            break
        # The draw favours the new half, which is further away.
        for row in range(extra + 1):
            if rng.random() * (weight + added * (row > 0)) < added:
                copy(proposed[row], drawn[row])
        weight += added
        copy(now, ends[side])
        stop = _turned(ends[1 - side], now, step)
        if depth:
            stop = stop or _turned(ends[1 - side], firsts[depth], step) or _turned(joint, now, step)
        depth += 1
    record[0], record[1], record[2] = outcome == _DIVERGED, _energy(drawn[0]), drawn[0, Z, n]
    record[3], record[4], record[5], record[6] = depth, cost, size, accepted / tried
