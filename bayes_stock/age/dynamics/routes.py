"""The ways by which fish pass from one group to another, as they move or change their sex."""

from typing import NamedTuple

import numpy as np

from bayes_stock.age.layout import Layout
from bayes_stock.age.terms import Positions
from bayes_stock.scenario.age import AgeSettings
from bayes_stock.scenario.age.structure import covered


class Routes(NamedTuple):
    """Pairs of groups. If there are any, then staying in a group is a route too."""

    source: Positions
    target: Positions


def open_ways(settings: AgeSettings) -> np.ndarray:
    """By pattern, origin and destination, whether any fish goes that way or stays."""
    areas = settings.areas
    ways = np.tile(np.eye(len(areas), dtype=bool), (len(settings.patterns), 1, 1))
    for move in settings.movement or ():
        patterns = list(covered(move.pattern, settings.patterns))
        ways[patterns, areas.index(move.origin), areas.index(move.destination)] = True
    return ways


def routes_of(settings: AgeSettings, layout: Layout) -> Routes:
    morphs, count, pairs = layout.morphs, len(layout.morphs.sex), []
    ways, change = open_ways(settings), settings.sex_change
    for morph in range(count) if settings.movement or change else ():
        becomes = [morph]
        if change and layout.sexes[morphs.sex[morph]] != change.into:
            becomes.append((morph + count // 2) % count)
        pairs += [
            (origin * count + morph, destination * count + other)
            for origin, destination in np.argwhere(ways[morphs.pattern[morph]])
            for other in becomes
        ]
    return Routes(*np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2).T)
