"""A grid: its cells, each checked and named by its content before any is fitted."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_stock.ensemble import identity
from bayes_stock.ensemble.editing import Editor, Edits, Layer, Recipe
from bayes_stock.ensemble.schema import MAX_CELLS, Axis, GridSettings, Level, Weighting
from bayes_stock.errors import InputError, collecting
from bayes_stock.family.variations import known_names, variations_of
from bayes_stock.progress import quiet, stage
from bayes_stock.scenario import Origin, Scenario
from bayes_stock.scenario.schema import validate
from bayes_stock.tables import as_checked

_MANY_CELLS = 100

type Axes = dict[str, tuple[Level, ...]]
type Choice = tuple[Level, ...]


@dataclass(frozen=True, eq=False)
class Cell:
    """One level of each axis. `content` digests its scenario, and `data` what that is fitted to."""

    levels: tuple[str, ...]
    weight: float
    seed: int
    content: str
    data: str
    recipe: Recipe

    def key(self, method: str) -> str:
        """The name of the cell's file. A new release refits, in case it mends a fault."""
        return identity.digest(self.content, method, identity.release())

    def scenario(self) -> Scenario:
        """The scenario with the cell's own seed: fitting it gives the cell's results."""
        return self.recipe.make({("sampler", "seed"): self.seed})


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """A grid whose cells have all been checked. `load_grid` returns it.

    Attributes
    ----------
    name : str
        The title of the grid's report.
    axes : dict
        The names of the levels of each axis.

    Examples
    --------
    >>> list(grid.axes)
    ['curve']
    """

    name: str
    settings: GridSettings
    axes: dict[str, tuple[str, ...]]
    cells: tuple[Cell, ...]
    weighting: Weighting
    origin: Origin

    def table(self) -> pd.DataFrame:
        """Give the levels of each cell.

        Returns
        -------
        pandas.DataFrame
            A row for each cell, indexed by its number from 1, and a column for each axis.

        Examples
        --------
        >>> list(grid.table()["curve"])
        ['schaefer', 'fox']
        """
        numbers = pd.RangeIndex(1, len(self.cells) + 1, name="cell")
        return pd.DataFrame([cell.levels for cell in self.cells], numbers, list(self.axes))

    def scenario(self, cell: int) -> Scenario:
        """Give the scenario of one cell, so that you can fit it on its own.

        Parameters
        ----------
        cell : int
            The number of the cell, counted from 1.

        Returns
        -------
        Scenario
            The base scenario with the changes of that cell's levels.

        Examples
        --------
        >>> second = bs.fit(grid.scenario(2), method="mode", progress=False)
        """
        if not 1 <= cell <= len(self.cells):
            raise InputError(f"cell: should be from 1 to {len(self.cells)}, not {cell}")
        return self.cells[cell - 1].scenario()

    def __repr__(self) -> str:
        return f"<Grid {self.name!r}: {len(self.cells)} cells on {', '.join(self.axes)}>"


def plan_grid(
    document: Mapping[str, Any], origin: Origin, load: Callable[[Path], Scenario]
) -> Grid:
    """Check the contents of a grid file, and every cell; `load` reads a base scenario."""
    faults: list[str] = []
    with collecting(faults, f"{origin.file}: " if origin.file else ""):
        return _planned(validate(GridSettings, document), origin, load)
    raise InputError(faults)


def _planned(settings: GridSettings, origin: Origin, load: Callable[[Path], Scenario]) -> Grid:
    editor = Editor(origin.file.parent if origin.file else Path(), load)
    base = editor.base([{"": settings}])
    axes = {axis.name: _levels(axis, settings, editor) for axis in settings.axes}
    choices = _choices(axes, settings.design)
    checker = _Checker(editor)
    cells = []
    faults: dict[str, list[Choice]] = {}
    with quiet(len(choices) < _MANY_CELLS), stage("Checking the cells", len(choices)) as update:
        for done, choice in enumerate(choices):
            try:
                cells.append(checker.cell(choice, _layers(settings, axes, choice)))
            except InputError as error:
                for fault in error.faults:
                    faults.setdefault(fault, []).append(choice)
            update(done)
    if faults:
        raise InputError(f"{_where(axes, at, len(choices))}{fault}" for fault, at in faults.items())

    has_weights = any(level.weight is not None for levels in axes.values() for level in levels)
    weighting = settings.weighting or ("user" if has_weights else "equal")
    _check_weighting(weighting, has_weights, cells)
    notices = [*origin.notices, *editor.notices, *checker.notices, *_notices(cells)]
    if weighting != "user" and any(cell.weight not in (0, 1) for cell in cells):
        notices.append(f"Under {weighting} weighting, only level weights of 0 have any effect.")
    return Grid(
        settings.name or base.settings.name,
        settings,
        {name: tuple(level.name for level in levels) for name, levels in axes.items()},
        tuple(cells),
        weighting,
        Origin(origin.file, (*origin.inputs, *checker.inputs), tuple(dict.fromkeys(notices))),
    )


def _levels(axis: Axis, settings: GridSettings, editor: Editor) -> tuple[Level, ...]:
    """An each-index design has all the indices first, and then a level for each."""
    if axis.design is None:
        return axis.listed_levels
    recipe = editor.recipe([{"": settings}])
    try:
        scenario = recipe.make()
    except InputError:  # the grid's own changes may be whole only with those of the levels
        scenario = recipe.source
    names = list(variations_of(scenario).fitted_indices(scenario))
    grouped = known_names(itertools.chain(*axis.together), names, "fitted index")
    if len(set(grouped)) < len(grouped):
        raise InputError(f"axis.{axis.name}.together: an index is listed twice; list it once")
    groups = dict.fromkeys(next((g for g in axis.together if n in g), (n,)) for n in names)
    if len(groups) < 2:
        raise InputError(f"{axis.design} needs two indices or more, and the base has {len(groups)}")
    word, key = ("only", "indices") if "alone" in axis.design else ("without", "without_indices")
    levels = [{"name": f"{word} {' + '.join(group)}", key: group} for group in groups]
    return tuple(map(Level.model_validate, [{"name": "all"}, *levels]))


def _choices(axes: Axes, design: str) -> list[Choice]:
    sizes = [len(levels) for levels in axes.values()]
    count = 1 + sum(sizes) - len(sizes) if design == "one-at-a-time" else math.prod(sizes)
    if count > MAX_CELLS:
        raise InputError(
            f"has {count:,} cells, and the limit is {MAX_CELLS:,}. Use fewer levels, or "
            'design = "one-at-a-time" to find the axes that matter.'
        )
    if design != "one-at-a-time":
        return list(itertools.product(*axes.values()))
    first = tuple(levels[0] for levels in axes.values())
    return [first] + [
        (*first[:at], level, *first[at + 1 :])
        for at, levels in enumerate(axes.values())
        for level in levels[1:]
    ]


def _layers(settings: GridSettings, axes: Axes, choice: Choice) -> list[Layer]:
    """One change at a time overrides the other axes' first levels; crossed levels are equals."""
    levels = dict(zip(axes, choice, strict=True))
    if settings.design != "one-at-a-time":
        return [{"": settings}, levels]
    changed = {name: level for name, level in levels.items() if level is not axes[name][0]}
    return [{"": settings}, {k: v for k, v in levels.items() if k not in changed}, changed]


def _require_same_status(scenario: Scenario, first: Scenario) -> None:
    ours, theirs = scenario.settings, first.settings
    if ours.basis.events != theirs.basis.events:
        raise InputError(
            "status: cells that are pooled must be measured against the same reference points; "
            "give [status] in the grid's [set], or run a grid for each"
        )
    if ours.interval_level != theirs.interval_level:
        raise InputError(
            "interval_level: must be the same in every cell; give it in the grid's [set]"
        )


class _Checker:
    """Makes each cell's scenario once, and keeps only its digests and notices."""

    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        self._sources: dict[Scenario, tuple[Scenario, dict[str, str]]] = {}
        self._first: Scenario | None = None
        self.notices: dict[str, None] = {}
        self.inputs: dict[Path, None] = {}

    def cell(self, choice: Choice, layers: Sequence[Layer]) -> Cell:
        recipe = self._editor.recipe(layers)
        scenario = recipe.make()
        self._first = self._first or scenario
        _require_same_status(scenario, self._first)
        if recipe.source not in self._sources:
            tables = identity.table_digests(scenario.tables)
            self._sources[recipe.source] = _without_paths(recipe.source), tables
        source, tables = self._sources[recipe.source]
        # A level leaves indices out on purpose, so that needs no notice.
        self.notices |= {n: None for n in scenario.notices if not n.startswith("use_indices")}
        self.inputs |= dict.fromkeys(scenario.origin.inputs)
        shared = self._shared_catches(scenario, self._first)
        return Cell(
            tuple(level.name for level in choice),
            math.prod(1.0 if level.weight is None else level.weight for level in choice),
            *identity.seed_and_content(scenario, tables, shared.get(("projection",))),
            identity.observations(scenario, tables),
            Recipe(source, recipe.edits | shared),
        )

    def _shared_catches(self, scenario: Scenario, first: Scenario) -> Edits:
        """Multiples of the recent catch become tonnages, those of the first cell, for all."""
        plan = scenario.settings.projection
        if not plan.catch_multiples or scenario.settings.catch_unit != first.settings.catch_unit:
            return {}
        if (recent := identity.recent_catch(first)) is None:
            notice = (
                "Catch in numbers, or with discards, weighs differently in each cell, and so do "
                "multiples of it. "
                "For a pooled strategy matrix, give projection.catches in the grid's [set]."
            )
            self.notices[notice] = None
            return {}
        catches = {*plan.catches, *(float(f"{m * recent:.6g}") for m in plan.catch_multiples)}
        shared = {"catches": sorted(catches), "catch_multiples": []}
        return {("projection",): plan.as_document() | shared}


def _without_paths(scenario: Scenario) -> Scenario:
    """A Windows path cannot even be unpickled on a Linux worker."""
    data = {name: as_checked(name, table) for name, table in scenario.tables.items()}
    origin = Origin(notices=scenario.origin.notices)
    return Scenario.from_document({**scenario.document, "data": data}, origin)


def _where(axes: Axes, choices: Sequence[Choice], total: int) -> str:
    """Name the cells that have a fault by the levels that they share."""
    if len(choices) == total:
        return "every cell: "
    shared = [
        f"{name} = {levels[0].name}"
        for name, levels in zip(axes, zip(*choices, strict=True), strict=True)
        if len(axes[name]) > 1 and all(level is levels[0] for level in levels)
    ]
    cells = "the cell" if len(choices) == 1 else f"{len(choices)} cells"
    return f"{cells} with {', '.join(shared)}: " if shared else f"{cells}: "


def _check_weighting(weighting: Weighting, has_weights: bool, cells: Sequence[Cell]) -> None:
    if weighting == "user" and not has_weights:
        raise InputError('weighting: "user" needs weights; give them to the levels of an axis')
    numbered = {cell.data: at for at, cell in reversed([*enumerate(cells, 1)]) if cell.weight}
    if not numbered:
        raise InputError("every cell has a weight of 0; give some levels a weight above 0")
    if weighting == "stacking" and len(numbered) > 1:
        one, other = (", ".join(cells[at - 1].levels) for at in sorted(numbered.values())[:2])
        raise InputError(
            f"weighting: stacking compares likelihoods, but the cells ({one}) and ({other}) are "
            'fitted to different data, or weigh them differently. Use "mase", "user" or "equal".'
        )


def _notices(cells: Sequence[Cell]) -> Iterator[str]:
    counts = Counter(cell.content for cell in cells)
    if repeated := next((content for content, count in counts.items() if count > 1), None):
        first, second, *_ = (at for at, cell in enumerate(cells, 1) if cell.content == repeated)
        yield (
            f"The {len(cells)} cells hold only {len(counts)} different scenarios: for example, "
            f"cells {first} and {second} are the same. Each scenario is fitted once, but counts "
            "in the pool once for each of its cells."
        )
