"""The head of the control file, and the lines of the distribution of recruits and of movement."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from bayes_stock.scenario.age.settings import Settlement
from bayes_stock.ss3.layout import Layout
from bayes_stock.ss3.lines import Line
from bayes_stock.ss3.movement import AS_FIRST, AS_YOUNG, first_moving_age
from bayes_stock.ss3.structure import BY_EVENT, BY_FACTOR, USUAL_PLATOONS, Event, Structure
from bayes_stock.ss3.writing.lines import Lines, fixed
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.text import Text

_ONE_SETTLEMENT = 4  # the method of distributing recruits that has no parameters
_STEPS_A_YEAR = 96  # of the search for the first age that moves


def write_structure(text: Text, lines: Lines, layout: Layout) -> dict[str, list[Line]]:
    """Returns the lines of the distribution of recruits, of movement and of platoons."""
    outline, settings = lines.outline, lines.outline.settings
    text.add("weights at age from wtatage.ss", "weight_at_age" in outline.tables)
    text.add(f"growth patterns {', '.join(settings.patterns)}", len(settings.patterns))
    platoons = _write_platoons(text, lines)
    events = _events(outline)
    method, distribution = _distribution(lines, events)
    text.add("method of distributing recruits", method)
    text.add("one stock-recruit curve for all areas", 1)
    text.add("settlements", len(events))
    text.add("unused", 0)
    text.rows("growth pattern, month, area, age", events)
    moves = _moves(outline)
    if len(settings.areas) > 1:
        text.add("movements", len(moves))
    if moves:
        structure = Structure(False, len(settings.patterns), None, method, list(events), 0, 0, [])
        text.add("first age that moves", _first_age(outline, layout, structure, moves))
        rows = [(*way, *(move.ages or (0, layout.max_age))) for way, move in moves.items()]
        text.rows("season, growth pattern, origin, destination, young age, old age", rows)
    return {"distribution": distribution, "movement": _movement(lines, moves), "platoons": platoons}


def _write_platoons(text: Text, lines: Lines) -> list[Line]:
    platoons = lines.outline.settings.platoons
    text.add("platoons", len(platoons.shares) if platoons else 1)
    if platoons is None:
        return []
    if len(platoons.shares) not in USUAL_PLATOONS:
        lines.outline.refuse("platoons.shares", "SS3 has 3 or 5 platoons. Give that many shares.")
    line = lines.line("Platoon_SD_Ratio", "platoons.sd_ratio")
    estimated = line.phase > 0
    text.add("ratio of SDs; negative if a parameter", -line.value if estimated else line.value)
    text.add("shares of the platoons", *np.divide(platoons.shares, sum(platoons.shares)))
    return [line] * estimated


def _events(outline: Outline) -> dict[Event, list[str]]:
    """Each settlement, with the paths of the log shares of its time, its area and its pattern."""
    settings, model = outline.settings, outline.settings.model
    only = Settlement(month=model.settlement_month, age=model.settlement_age)
    found = {}
    for number, entry in enumerate(model.settlements or [only]):
        patterns = [entry.pattern] if entry.pattern else settings.patterns
        for pattern, area in product(patterns, [entry.area] if entry.area else settings.areas):
            event = Event(outline.pattern(pattern), entry.month, outline.area(area), entry.age or 0)
            owners = f"model.settlements.{number}", f"area.{area}", f"growth_pattern.{pattern}"
            found[event] = [f"{owner}.log_share" for owner in owners]
    return found


def _distribution(lines: Lines, events: dict[Event, list[str]]) -> tuple[int, list[Line]]:
    settings = lines.outline.settings
    moving = [[lines.root(p) for p in own if not lines.is_constant(p)] for own in events.values()]
    every = [path for own in moving for path in own]
    if not every and [(event.pattern, event.area) for event in events] == [(1, 1)]:
        return _ONE_SETTLEMENT, []
    timings: dict[tuple[float, int], str] = {}
    unlike = [
        path
        for event, (path, *_) in events.items()
        if not _alike(lines, path, timings.setdefault(event.timing, path))
    ]
    factored = any(not lines.is_zero(path) for _, *others in events.values() for path in others)
    separate = len(set(every)) == len(every) and all(len(own) < 2 for own in moving)
    if separate and (unlike or not factored):
        return BY_EVENT, [
            lines.summed(f"RecrDist_GP_{e.pattern}_area_{e.area}_month_{int(e.month)}", paths)
            for e, paths in events.items()
        ]
    for path in unlike:
        lines.outline.refuse(
            path,
            "SS3 takes a share for each settlement, or else shares by area, by pattern and by "
            "time of settlement. Give the settlements of one time the same share.",
        )
    factors = [
        *((f"GP_{i}", f"growth_pattern.{n}.log_share") for i, n in enumerate(settings.patterns, 1)),
        *((f"Area_{i}", f"area.{name}.log_share") for i, name in enumerate(settings.areas, 1)),
        *((f"month_{int(month)}", path) for (month, _), path in timings.items()),
    ]
    return BY_FACTOR, [lines.line(f"RecrDist_{label}", path) for label, path in factors]


def _alike(lines: Lines, path: str, other: str) -> bool:
    numbers = lines.is_constant(path) and lines.is_constant(other)
    same = lines.values.get(path, 0.0) == lines.values.get(other, 0.0)
    return (numbers and same) or lines.follows(path, other)


def _moves(outline: Outline) -> dict[tuple[int, ...], Any]:
    """By season, pattern, origin and destination, the movement that holds."""
    found: dict[tuple[int, ...], Any] = {}
    for move in outline.settings.movement or ():
        seasons = [move.season] if move.season else range(1, outline.seasons + 1)
        patterns = [move.pattern] if move.pattern else outline.settings.patterns
        for season, pattern in product(seasons, map(outline.pattern, patterns)):
            found[season, pattern, outline.area(move.origin), outline.area(move.destination)] = move
    return found


def _first_age(
    outline: Outline, layout: Layout, structure: Structure, moves: dict[tuple[int, ...], Any]
) -> float:
    """SS3 has one age since settlement for all movements; find one that gives each its own."""
    leaving = {way: move.first_age for way, move in moves.items() if way[2] != way[3]}
    steps = sorted(range(_STEPS_A_YEAR * (layout.max_age + 1)), key=lambda i: i % _STEPS_A_YEAR > 0)
    for age in (step / _STEPS_A_YEAR for step in steps):
        tried = replace(structure, first_moving_age=age)
        if all(first_moving_age(layout, tried, w[0] - 1, w[1]) == a for w, a in leaving.items()):
            return age
    problem = "SS3 has one first age for all movements. Give them the same first_age."
    outline.refuse("movement", problem)
    return 0.0


def _movement(lines: Lines, moves: dict[tuple[int, ...], Any]) -> list[Line]:
    found: list[Line] = []
    first: dict[str, str] = {}
    for (season, pattern, origin, destination), move in moves.items():
        young = f"movement.{move.name}.log_odds"
        for end, path in (("A", young), ("B", f"{young}_old" if move.ages else young)):
            label = f"MoveParm_{end}_seas_{season}_GP_{pattern}from_{origin}to_{destination}"
            if end == "B" and lines.follows(path, young):
                found.append(fixed(label, AS_YOUNG))
            elif end in first and lines.follows(path, first[end]):
                found.append(fixed(label, AS_FIRST))
            else:
                found.append(lines.line(label, path))
            first.setdefault(end, path)
    return found
