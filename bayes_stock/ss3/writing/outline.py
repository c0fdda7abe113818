"""What every file needs to know: the years, the fleets in SS3's order, and their names there."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age import AgeSettings, parameter_slots
from bayes_stock.scenario.age.fleets import Fleet
from bayes_stock.scenario.age.projection import Forecast
from bayes_stock.scenario.age.schedule import Schedule, schedule_of
from bayes_stock.scenario.age.selectivity import CURVES, SELECTIVITIES
from bayes_stock.scenario.documents import Tables
from bayes_stock.ss3.cursor import Findings
from bayes_stock.ss3.tags import NEVER

_INDICES = ("index", "normal_index")
# These would end a name or start a comment in SS3 or in R, or start a formula in a spreadsheet.
_UNSAFE = re.compile(r"""[\s#"'`\\]|^[=+\-@]""")


@dataclass(frozen=True)
class Outline:
    """`forecast` is the scenario's, or one year of it where SS3 needs one for another setting.

    `stand_ins` has the fleets that only SS3 has, each with the fleet whose index it holds.
    """

    settings: AgeSettings
    tables: Tables
    fleets: tuple[Fleet, ...]
    names: dict[str, str]
    schedule: Schedule
    forecast: Forecast | None
    stand_ins: dict[str, str]
    findings: Findings = field(default_factory=Findings)

    @property
    def years(self) -> range:
        index = self.tables["catch"].index
        return range(int(index[0]), int(index[-1]) + 1)

    @property
    def last_forecast_year(self) -> int:
        return self.years[-1] + (self.forecast.years if self.forecast else 0)

    @property
    def seasons(self) -> int:
        return len(self.settings.model.seasons)

    @property
    def sexes(self) -> int:
        return self.settings.model.sexes or 1

    @property
    def fisheries(self) -> list[Fleet]:
        return [fleet for fleet in self.fleets if fleet.name in self.tables["catch"]]

    def number(self, fleet: str) -> int:
        return list(self.names).index(fleet) + 1

    def fleet(self, name: str) -> Fleet:
        return self.fleets[self.number(name) - 1]

    def owner(self, fleet: str) -> str:
        return self.stand_ins.get(fleet, fleet)

    def indexed(self, fleet: str) -> str:
        """The fleet that holds this one's index."""
        return next((name for name, owner in self.stand_ins.items() if owner == fleet), fleet)

    def label(self, fleet: str) -> str:
        """How SS3 names a fleet in the labels of its parameters."""
        return f"{self.names[fleet]}({self.number(fleet)})"

    def area(self, name: str | None) -> int:
        return self.settings.areas.index(name) + 1 if name else 1

    def pattern(self, name: str | None) -> int:
        return self.settings.patterns.index(name) + 1 if name else 1

    def table(self, name: str) -> pd.DataFrame:
        return self.tables.get(name, pd.DataFrame())

    def refuse(self, key: str, problem: str) -> None:
        self.findings.faults.append(f"{key}: {problem}")

    def note(self, notice: str) -> None:
        self.findings.notices.append(notice)


def outline_of(scenario: Scenario, parted: Collection[str] = ()) -> Outline:
    """The index of each fleet in `parted` gets a fleet of its own."""
    settings, tables = scenario.settings, scenario.tables
    ordered, stand_ins = _in_order(settings, tables), dict[str, str]()
    fleets = [
        fleet.model_copy(update=dict.fromkeys(_INDICES)) if fleet.name in parted else fleet
        for fleet in ordered
    ]
    for fleet in (fleet for fleet in ordered if fleet.name in parted):
        name = f"{fleet.name}_index"
        while any(name == other.name for other in fleets):
            name += "_"
        fleets.append(_stand_in(fleet, name))
        stand_ins[name] = fleet.name
    names, schedule = _safe_names([fleet.name for fleet in fleets]), schedule_of(settings, tables)
    outline = Outline(
        settings, tables, tuple(fleets), names, schedule, _forecast(settings), stand_ins
    )
    for name, owner in stand_ins.items():
        outline.note(
            "SS3 gives all of a fleet's observations in one subseason the same time. The index of "
            f"{owner} is not taken at the same time as its samples, so it is moved to a new fleet, "
            f"{names[name]}, which mirrors {owner}."
        )
    if ordered != tuple(settings.fleet):
        outline.note(
            "SS3 needs each mirror to come after the fleet that it mirrors, and the fleets that "
            "report tags to come before the surveys. Its fleets are therefore in this order: "
            f"{', '.join(names.values())}."
        )
    if changed := [f"'{ours}' is {theirs}" for ours, theirs in names.items() if ours != theirs]:
        outline.note(f"SS3 and r4ss need plain names without spaces, so {', '.join(changed)}.")
    return outline


def _stand_in(fleet: Fleet, name: str) -> Fleet:
    curves = (key for key in CURVES if getattr(fleet, key))
    mirrors = {key: {"shape": "mirror", "fleet": fleet.name} for key in curves}
    mirrors.pop("discard_mortality", None)
    mirror = Fleet.model_validate({"name": name, "area": fleet.area} | mirrors)
    return mirror.model_copy(update={key: getattr(fleet, key) for key in _INDICES})


def _forecast(settings: AgeSettings) -> Forecast | None:
    """SS3 takes the late deviations and listed shares of F from its forecast."""
    deviations, shares = settings.recruitment.deviations, settings.reference_points.relative_f
    if settings.projection.forecast or not (deviations.late or shares):
        return settings.projection.forecast
    keys: dict[str, Any] = {"fishing": "msy", "relative_f": shares} if shares else {}
    return Forecast.model_validate(
        {"years": 1, "fishing": "recent", "recruitment": deviations.late_level} | keys
    )


def _in_order(settings: AgeSettings, tables: Tables) -> tuple[Fleet, ...]:
    """The scenario's order, but for fleets that SS3 needs earlier."""
    fleets, catch = list(settings.fleet), tables["catch"]
    later = [fleet for fleet in fleets[catch.shape[1] :] if fleet.name in catch]
    if settings.tags and any(getattr(f.tags, "logit_reporting", None) != NEVER for f in later):
        fleets.sort(key=lambda fleet: fleet.name not in catch)
    slots, by_name = parameter_slots(settings), {fleet.name: fleet for fleet in fleets}
    placed: dict[str, Fleet] = {}

    def place(fleet: Fleet, waiting: frozenset[str]) -> None:
        followed = [getattr(getattr(fleet, key), "fleet", None) for key in SELECTIVITIES]
        for key in ("index.log_q", "normal_index.q"):
            if (q := slots.get(f"fleet.{fleet.name}.{key}")) and q.same_as:
                followed += slots[q.same_as].steps[1:2]
        for name in followed:
            if name in by_name and name not in waiting:
                place(by_name[name], waiting | {name})
        placed.setdefault(fleet.name, fleet)

    for fleet in fleets:
        place(fleet, frozenset([fleet.name]))
    return tuple(placed.values())


def _safe_names(names: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in names:
        safe = _UNSAFE.sub("_", name)
        while safe != name and safe in (*names, *found.values()):
            safe += "_"
        found[name] = safe
    return found
