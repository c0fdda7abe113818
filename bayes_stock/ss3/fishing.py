"""The control file's fishing mortality."""

import math
from dataclasses import dataclass, field

import pandas as pd

from bayes_stock.ss3.catches import Step, by_step, catch_tables
from bayes_stock.ss3.cursor import Cursor, Row
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.layout import BYCATCH, FleetLine, Layout
from bayes_stock.ss3.lines import Document
from bayes_stock.ss3.parameters import ParameterReader

POPE, _PARAMETERS, HYBRID = 1, 2, 3
ALWAYS_HYBRID = 99  # as a phase
UNCHANGED = -999  # as a detailed input's error or phase
WITH_DETAILS = -9998
USUAL_START = 0.05


@dataclass(frozen=True)
class Fishing:
    section: Document
    ballpark: Document | None
    tables: dict[str, pd.DataFrame]


@dataclass
class _Setup:
    """With `starts`, which holds each fleet's starting F and phase, every F is a parameter."""

    iterations: int = 4
    starts: dict[str, tuple[float, int]] | None = None
    details: list[Row] = field(default_factory=list)


def read_fishing(reader: ParameterReader, data: Data, use_par: bool, last_observed: int) -> Fishing:
    """Reads to the initial F. The fleets' keys go into `data.fleets`."""
    file, layout = reader.file, data.layout
    value, year = file.number("the ballpark F"), file.integer("the ballpark F's year")
    ballpark = {"value": value, "year": min(year, last_observed)}
    file.mark("fishing", "data.fishing_mortality")
    method = file.integer("the F method", 1, 4)
    line, max_f = file.line, file.number("the largest F")
    setup = _read_setup(file, layout, method)
    for fleet in layout.fisheries:
        if fleet.kind == BYCATCH:
            data.fleets[fleet.name]["bycatch"] = _bycatch(file, layout, fleet, last_observed)
            if fleet.name not in (setup.starts or ()):
                problem = f"{fleet.name} is a bycatch fleet, so its F must be given by parameters."
                file.fault(f"{problem} Choose F method 2, or list the fleet under method 4.", line)
    rows = [] if setup.starts is None else _given_f(reader, data, setup, use_par)
    tables = catch_tables(data.catches, layout, data.fleets)
    if rows:
        tables["fishing_mortality"] = by_step(rows, layout, "f", "use")
    _read_initial_f(reader, data)
    section: Document = {"method": "pope", "max_f": max_f}
    if method != POPE:
        section = {"max_f": max_f, "iterations": max(setup.iterations, 1)}
        _require_errors(file, data)
    return Fishing(section, ballpark if year >= layout.first_year else None, tables)


def _read_setup(file: Cursor, layout: Layout, method: int) -> _Setup:
    if method == POPE:
        return _Setup()
    if method == HYBRID:
        return _Setup(file.integer("the iterations of the hybrid method"))
    if method == _PARAMETERS:
        start = file.number("the starting F"), file.integer("the phase of F")
        count = max(file.integer("the number of detailed F inputs"), 0)
        details = [file.row(6, "a detailed F input") for _ in range(count)]
        return _Setup(starts={fleet.name: start for fleet in layout.fisheries}, details=details)
    starts, details = {}, []
    while (row := file.row(3, "a fleet's start and phase of F")).values[0] >= 0:
        if 1 <= row.values[0] <= len(layout.fleets):
            fleet = layout.fleet(file, row.values[0], row.line)
            starts[fleet.name] = row.values[1], int(row.values[2])
            if fleet not in layout.fisheries:
                file.fault(
                    f"{fleet.name} is not a fishery, so it has no F. Remove this line.", row.line
                )
        else:
            file.notice(
                "the model has no fleet with this line's number. The line is skipped, as in SS3.",
                row.line,
            )
    iterations = file.integer("the iterations of the hybrid method")
    if row.values[0] == WITH_DETAILS:
        while (detail := file.row(6, "a detailed F input")).values[0] >= 0:
            details.append(detail)
    return _Setup(iterations, starts, details)


def _bycatch(file: Cursor, layout: Layout, fleet: FleetLine, last_observed: int) -> Document:
    in_yield, basis, first, last, _ = fleet.bycatch
    keys: Document = {"in_yield": in_yield != 2}
    basis = int(basis)
    if basis == 2:
        keys["f"] = first
    elif basis == 3:
        keys["f_years"] = [max(int(first), layout.first_year), min(int(last), last_observed)]
    elif basis != 1:
        keys["f"] = 0.0
    return keys


def _given_f(reader: ParameterReader, data: Data, setup: _Setup, use_par: bool) -> list[tuple]:
    """The rows of the steps whose F is not solved from the catch."""
    phases: dict[Step, int] = {}
    values: dict[Step, float] = {}
    for fleet in data.layout.fisheries:
        start, phase = (setup.starts or {}).get(fleet.name, (USUAL_START, ALWAYS_HYBRID))
        phase = (
            1 if fleet.kind == BYCATCH else phase if 0 != phase < ALWAYS_HYBRID else ALWAYS_HYBRID
        )
        for step in data.catches.steps(data.layout, fleet.name):
            phases[step], values[step] = phase, start
    chosen = _apply_details(reader.file, data, setup.details, phases, values)
    if reader.par:
        found = reader.par.groups.get("F_rate", [])
        listed = list(values)
        if len(found) != len(listed):  # up to 3.30.22, an F that stays hybrid has no value there
            listed = [step for step in values if phases[step] < ALWAYS_HYBRID]
        if len(found) != len(listed):
            raise reader.par.mismatch("F_rate", str(len(values)))
        values |= zip(listed, found, strict=True)
    rows: dict[str, list[tuple]] = {fleet.name: [] for fleet in data.layout.fisheries}
    for step, phase in phases.items():
        if phase < ALWAYS_HYBRID and reader.active(phase):
            # In a later phase SS3 starts from the F that takes the catch.
            known = reader.par or phase <= 1 or step in chosen
            rows[step[2]].append((*step, float(values[step]) if known else math.nan, "start"))
        elif phase <= 1 or (phase < ALWAYS_HYBRID and use_par and reader.par):
            rows[step[2]].append((*step, float(values[step]), "fixed"))
    for name, own in rows.items():
        whole = len(own) == len(data.catches.steps(data.layout, name))
        if own and whole and all(row[-1] == "start" for row in own):
            data.fleets[name]["estimate_f"] = True
            own[:] = [row for row in own if not math.isnan(row[-2])]
    return [row for own in rows.values() for row in own]


def _apply_details(
    file: Cursor, data: Data, details: list[Row], phases: dict[Step, int], values: dict[Step, float]
) -> set[Step]:
    """Returns the steps that are given a value. The error and phase go to the whole year."""
    layout, chosen = data.layout, set()
    for row in details:
        number, year, season, f, se, phase = row.values
        name = layout.fleet(file, number, row.line).name
        years = [year] if year > 0 else [y for y in layout.years if y >= -year]
        steps = [(int(y), s, name) for y in years for s in range(1, layout.seasons + 1)]
        if not (steps := [step for step in steps if step in phases]):
            file.notice(
                f"{name} has no catch at this time, so this F has no effect, as in SS3.", row.line
            )
        for step in steps:
            if phase != UNCHANGED:
                phases[step] = int(phase)
            if se != UNCHANGED:
                data.catches.errors[step], data.catches.places[step] = se, file.place(row.line)
            if step[1] == int(season):
                values[step] = f
                chosen.add(step)
    return chosen


def _require_errors(file: Cursor, data: Data) -> None:
    catches = data.catches
    for step, se in catches.errors.items():
        if se == 0 and catches.amounts.get(step, 0) > 0 and "bycatch" not in data.fleets[step[2]]:
            problem = (
                "the standard error of this catch is 0. Give it a positive value, such as 0.01."
            )
            file.findings.faults.append(f"{catches.places[step]}: {problem}")
            return


def _read_initial_f(reader: ParameterReader, data: Data) -> None:
    layout, catches = data.layout, data.catches
    for season in range(1, layout.seasons + 1):
        for fleet in layout.fisheries:
            step, keys = (layout.first_year - 1, season, fleet.name), data.fleets[fleet.name]
            if step not in catches.amounts:
                continue
            line = reader.read("init_F", f"the initial F of {fleet.name}", width=7)
            if (catch := catches.amounts[step]) < 0:
                continue
            f, se = reader.entry(line), catches.error(step)
            if layout.seasons == 1:
                keys |= {"initial_catch": catch, "initial_f": f, "initial_catch_log_sd": se}
            else:
                entry = {"season": season, "catch": catch, "f": f, "log_sd": se}
                keys.setdefault("initial_seasons", []).append(entry)
