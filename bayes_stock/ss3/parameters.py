"""Reads the parameter lines of the control file, and gives them their form in a scenario."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bayes_stock.ss3 import variation
from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.lines import Document, Entry, Line, Variation
from bayes_stock.ss3.par import ParFile
from bayes_stock.ss3.priors import density, needs_positive_values, prior_term
from bayes_stock.ss3.variation import Timeline

_FROM_PROFILE_FILE = -9999
_AUTOGENERATE = -12345
# Which of the five autogeneration switches governs a group's time-varying lines.
_SWITCH = {"MGparm": 0, "SRparm": 1, "Q_parm": 2, "selparm": 4}
_PAR_GROUPS = (*_SWITCH, "init_F", "recdev_cycle_parm", "parm_dev", "TG_parm")


@dataclass
class ParameterReader:
    """Reads parameter lines in order, and keeps the `.par` file in step with them."""

    file: Cursor
    par: ParFile | None
    last_phase: int | None
    timeline: Timeline
    profile_values: Callable[[], list[float]] = list
    all_priors: bool = False  # whether SS3 counts the priors of fixed parameters too
    delayed: bool = False  # whether a depletion index has the first phase to itself
    depletion_option: int | None = None  # set by the reader of catchability
    autogeneration: tuple[float, ...] = ()
    highest_phase: int = 1
    deviation_vectors: list[Document | None] = field(default_factory=list)  # their keys, in order
    _unpenalised: dict[tuple[str, int], Variation] = field(default_factory=dict)
    _taken: dict[str, int] = field(default_factory=lambda: defaultdict(int))
    _profiled: Iterator[float] | None = None
    _uncounted: dict[tuple[str, int], Line] = field(default_factory=dict)
    _from_phase_0: dict[tuple[str, int], Line] = field(default_factory=dict)
    entered: dict[tuple[str, int], Entry] = field(default_factory=dict)  # of lines read by period

    def read(self, group: str, name: str, width: int = 14) -> Line:
        return self.noted(group, self._line(name, width))

    def _line(self, name: str, width: int) -> Line:
        row = self.file.row(width, f"the parameter line of {name}")
        lower, upper, initial, prior, sd, kind, phase, *varying = row.values
        link, deviations, first, last, their_phase, blocks, form = map(int, varying or [0] * 7)
        return Line(
            *(name, row.line, lower, upper, initial, initial, prior, sd, int(kind), int(phase)),
            *(link, deviations, blocks, form, (first, last), their_phase),
        )

    def noted(self, group: str, line: Line) -> Line:
        """The line with its place and value in the `.par` file."""
        position = self._taken[group]
        self._taken[group] += 1
        values = self.par.groups.get(group, []) if self.par else []
        line = replace(line, position=(group, position))
        if position < len(values):
            line = replace(line, value=values[position])
        elif line.phase == _FROM_PROFILE_FILE:
            line = replace(line, value=self._profile_value(line))
        self._uncounted[line.position] = line
        return line

    def changed(self, line: Line, **changes: Any) -> Line:
        """The line as SS3 rewrites it. A value from the `.par` file stays."""
        if "initial" in changes and self.par is None:
            changes["value"] = changes["initial"]
        line = replace(line, **changes)
        self._uncounted[line.position] = line
        return line

    def _profile_value(self, line: Line) -> float:
        self._profiled = self._profiled or iter(self.profile_values())
        if (value := next(self._profiled, None)) is None:
            self.file.fault(
                f"the phase of -9999 takes {line.name} from profilevalues.ss, which is missing or "
                "has too few values. Add the value there, or give another negative phase.",
                line.line,
            )
        return line.initial if value is None else value

    def check_par(self) -> None:
        for group in _PAR_GROUPS:
            if self.par and len(self.par.groups.get(group, ())) != self._taken[group]:
                raise self.par.mismatch(group, str(self._taken[group]))

    def read_variation(self, group: str, lines: list[Line]) -> list[Line]:
        """Read a group's time-varying lines; gives `lines` with their variation attached."""
        switch = self.autogeneration[_SWITCH[group]]

        def written(default: Line) -> Line:
            line = self._line(default.name, 7) if switch >= 1 else default
            return default if switch == 2 and line.lower == _AUTOGENERATE else line

        def further(*defaults: Line) -> list[Line]:
            found = [written(default) for default in defaults]
            taken = [replace(found[-1], name=line.name, line=line.line) for line in found]
            if taken != found:
                self.file.notice(
                    f"SS3 overwrites this line, for {found[0].name}, with the next one. We do the "
                    "same. Values from a .par file are not affected. To give the two their own "
                    "settings, run `import-ss3` and edit `centre` and `slope`.",
                    found[0].line,
                )
            return [self.noted(group, line) for line in taken]

        found = []
        for line in lines:
            if line.varies:
                parts = variation.read(self.file, self.timeline, line, further, self._deviations)
                line = replace(line, variation=parts)
                self.unused(*parts.idle)
                if parts.deviation_lines:
                    self.deviation_vectors.append(parts.deviation_keys)
                    self._unpenalised[line.position] = parts
            found.append(line)
        return found

    def _deviations(self, count: int, phase: int) -> Document:
        values = self.next_deviations(count) or []
        estimate = self.active(phase)
        keys: Document = {"estimate": estimate, "values": values if any(values) else []}
        return keys | ({"phase": self.phase_number(phase)} if estimate else {})

    def next_deviations(self, count: int) -> list[float] | None:
        """The next vector of parameter deviations in the `.par` file, or None without one."""
        first = self._taken["parm_dev"]
        self._taken["parm_dev"] += count
        if self.par is None:
            return None
        values = self.par.groups.get("parm_dev", [])[first : first + count]
        if len(values) < count:
            raise self.par.mismatch("parm_dev", f"at least {first + count}")
        return values

    def phase_number(self, phase: int) -> int:
        """The phase in which SS3 starts to estimate what the files give this phase."""
        return max(phase + (self.delayed and phase > 0), 1)

    def active(self, phase: int) -> bool:
        """Whether SS3 would estimate in this phase; also notes the highest phase that it runs."""
        if not self._reached(phase):
            return False
        self.highest_phase = max(self.highest_phase, self.phase_number(phase))
        return True

    def _reached(self, phase: int) -> bool:
        return phase >= 0 and (
            self.last_phase is None or self.phase_number(phase) <= self.last_phase
        )

    def estimated(self, line: Line) -> bool:
        return self.active(line.phase) and line.lower != line.upper

    def unused(self, *lines: Line) -> None:
        for line in (part for whole in lines for part in whole.with_parts()):
            if self.estimated(line):
                self.file.notice(
                    f"{line.name} has no effect on any result, so it is left out.", line.line
                )

    def without_prior(self, *lines: Line) -> None:
        """Note that SS3 takes no notice of these lines' priors and phases."""
        for line in lines:
            self._uncounted.pop(line.position, None)

    def counts(self, line: Line) -> bool:
        """Whether SS3 takes notice of the prior and the phase of a line that we leave out."""
        return line.position in self._uncounted

    def priors_left_out(self) -> float:
        """The priors that SS3 counts on parameters which are fixed here, or left out."""
        return sum(
            prior_term(line)
            for line in self._uncounted.values()
            if self.all_priors or self._reached(line.phase)
        )

    def soft_bounds_left_out(self) -> float:
        """SS3 has a soft bound on each selectivity line with a phase above 0, estimated or not."""

        def total(lines: Iterable[Line]) -> float:
            own = (line for line in lines if line.position[0] == "selparm")
            return sum(prior_term(replace(line, prior_type=1, prior_sd=0.001)) for line in own)

        uncounted = (line for line in self._uncounted.values() if line.phase > 0)
        return total(uncounted) - total(self._from_phase_0.values())

    def deviations_left_out(self) -> float:
        """The penalties that SS3 counts on the deviations of parameters that are left out."""
        return sum(map(variation.penalty, self._unpenalised.values()))

    def entry(self, line: Line) -> Entry:
        """The parameter as a number, or a prior with bounds, start and phase; and how it varies."""
        if line.whole:
            if line.position not in self.entered:
                self.entered[line.position] = self.entry(line.whole)
            return self.entered[line.position]
        base = self._steady(line)
        if line.variation:
            if line.variation.deviation_lines:
                self._unpenalised.pop(line.position, None)
            return variation.entry(self.file, self.timeline, line, base, self._steady, self.unused)
        if line.varies:
            self.file.notice(
                f"SS3 keeps {line.name} the same in all years, although this line asks for it to "
                "vary. We do the same.",
                line.line,
            )
        return base

    def _steady(self, line: Line) -> Entry:
        if not self.estimated(line):
            return line.value
        if line.lower > line.upper:
            self.file.fault(
                f"the lower bound of {line.name} is above the upper bound. Correct one of them.",
                line.line,
            )
            return line.value
        return self.prior(line) | {
            "start": self._start(line),
            "phase": self.phase_number(line.phase),
        }

    def prior(self, line: Line) -> Document:
        """The line's prior and bounds, for a scenario that counts them."""
        self._uncounted.pop(line.position, None)
        if line.phase == 0:
            self._from_phase_0[line.position] = line
        return density(self.file, line) | {"lower": line.lower, "upper": line.upper}

    def _start(self, line: Line) -> float:
        if line.lower < line.value < line.upper:
            return line.value
        # An estimate must stay put; a guess needs room for the search to leave the bound.
        margin = (line.upper - line.lower) * (1e-7 if self.par else 1e-3)
        start = min(max(line.value, line.lower + margin), line.upper - margin)
        self.file.notice(
            f"{line.name} starts at {line.value:g}, which is not inside its bounds of "
            f"{line.lower:g} and {line.upper:g}. It starts at {start:.9g} instead.",
            line.line,
        )
        return start

    def can_negate(self, line: Line) -> bool:
        """Whether the line keeps its priors if its sign is reversed."""
        pairs = zip(line.with_parts(), line.negated().with_parts(), strict=True)
        return not any(
            before != after and self.estimated(before) and needs_positive_values(before)
            for before, after in pairs
        )

    def linked(self, line: Line, path: str, times: Sequence[str] = ()) -> Entry:
        """A parameter that is the log of a ratio to the one at `path`, times some others."""
        keys = {"same_as": path, "times": list(times), "log_ratio": self.entry(line)}
        return {key: value for key, value in keys.items() if value}
