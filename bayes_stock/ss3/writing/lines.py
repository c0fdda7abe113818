"""The scenario's parameters as lines of the control file, each under SS3's own label."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bayes_stock.scenario.age.parameters import Slot, parameter_slots, starting_values
from bayes_stock.scenario.phased_priors import weight_of
from bayes_stock.scenario.priors import Prior
from bayes_stock.scenario.variation import Varying
from bayes_stock.ss3.lines import Document, Line, Span, Variation
from bayes_stock.ss3.priors import needs_positive_values
from bayes_stock.ss3.variation import BLOCK_EFFECTS, DEVIATION_LINKS, LINK_EFFECTS, TREND_SCALES
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.priors import Density, bounds_of, density_of
from bayes_stock.ss3.writing.text import Text, code_of

FIXED = -1  # as a phase
_BLOCK_LABELS = dict(zip(BLOCK_EFFECTS, ("mult", "add", "repl", "delta"), strict=True))
_TREND_LABELS = {
    "logit-offset": ("Final_LogstOffset", "Infl_LogstOffset", "Width_yrs_"),
    "direct": ("Final_direct_", "Infl_yr_", "Width_yr_"),
    "fraction": ("Final_frac_", "Infl_frac_", "Width_yr_"),
}
_LINK_LABELS = {
    "log": {"slope": "mult"},
    "add": {"slope": "add"},
    "logit": {"slope": "add_constr"},
    "logistic": {"centre": "offset", "slope": "lgst_slope"},
}
_DEVIATION_LABELS = ("mult", "add", "rwalk", "_MR_rwalk", "_MR_rwalk_bnd", "_MR_rwalk_pen")


@dataclass(frozen=True)
class Written(Line):
    """Its value is `shift` + `scale` times that of the scenario's parameter at `path`."""

    path: str = ""
    shift: float = 0.0
    scale: float = 1.0

    def _changed(self, change: Any, lower: float, upper: float) -> "Line":
        shift, changed = change(self.shift), super()._changed(change, lower, upper)
        assert isinstance(changed, Written)
        return replace(changed, shift=shift, scale=change(self.shift + self.scale) - shift)


def fixed(label: str, value: float) -> Written:
    room = max(abs(value), 1.0)
    lower, upper = (float(f"{x:.2g}") for x in (min(value, 0) - room, max(value, 0) + room))
    return Written(label, 0, lower, upper, value, value, 0.0, 0.0, 0, FIXED)


def element(label: str, value: float, phase: int, path: str, scale: float = 1.0) -> Line:
    """One of a vector of deviations or of Fs, which has no line in the control file."""
    return Written(label, 0, 0, 0, value, value, 0, 0, 0, phase, path=path, scale=scale)


class Lines:
    """Makes the lines, and keeps account of them: SS3 must estimate each parameter exactly once."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self.slots = parameter_slots(outline.settings)
        self.values = starting_values(self.slots)
        self.designs: list[tuple[Span, ...]] = []
        self.series: list[str] = []  # the environmental variables, in the order of their numbers
        self.groups: dict[str, list[Line]] = defaultdict(list)  # by the vectors of the .par file
        self.deviating: list[str] = []  # the paths of the parameters that have deviations
        self.prior_excess = 0.0
        self._bounded: list[str] = []
        self._uses: Counter[str] = Counter()

    def root(self, path: str) -> str:
        """The path at the end of any links that only copy a parameter."""
        slot = self.slots.get(path)
        copies = slot and not (slot.times or slot.varying or slot.parameter != 0)
        return self.root(slot.same_as) if slot and copies and slot.same_as else path

    def is_constant(self, path: str) -> bool:
        """Whether it is absent, or one number that holds in all years."""
        slot = self.slots.get(path)
        return slot is None or (_is_number(slot) and all(map(self.is_constant, slot.factors)))

    def is_zero(self, path: str) -> bool:
        return self.is_constant(path) and not self.values.get(path)

    def follows(self, path: str, other: str) -> bool:
        """Whether the two are one parameter, and not just a number."""
        return not self.is_constant(path) and self.root(path) == self.root(other)

    def line(self, label: str, path: str, default: float = 0.0, *, steady: bool = False) -> Line:
        """The line of a parameter's own value. A `steady` one cannot vary in time in SS3."""
        if self.is_constant(path):
            return fixed(label, self.values.get(path, default))
        slot = self.slots[self.root(path)]
        if slot.factors:
            self.outline.refuse(
                slot.path,
                f"SS3 cannot link this parameter to {slot.same_as}. Give it a number or a prior "
                "of its own.",
            )
        if steady and slot.varying:
            self.outline.refuse(
                slot.path, "SS3 cannot let this parameter vary in time. Keep only its base value."
            )
        return self.own(label, slot, path)

    def own(self, label: str, slot: Slot, user: str = "") -> Line:
        """The line of a slot's own parameter, which for a link is its log ratio."""
        given = slot.parameter
        if isinstance(given, Prior):
            self._count(slot.path, user or slot.path)
            line = self.with_prior(label, slot.path, given)
        else:
            line = replace(fixed(label, given), path=slot.path)
        return self._varied(line, slot, slot.varying) if slot.varying else line

    def summed(self, label: str, paths: Sequence[str]) -> Line:
        """The line of a sum, of which only one term can be more than a number."""
        moving = [path for path in paths if not self.is_constant(path)]
        total = sum(self.values.get(path, 0.0) for path in paths if path not in moving)
        if not moving:
            return fixed(label, total)
        line = self.line(label, moving[0])
        if len(moving) > 1 or (total and not _can_shift(line)):
            others = " and ".join(p for p in paths if p != moving[0] and not self.is_zero(p))
            self.outline.refuse(
                moving[0], f"SS3 cannot add this parameter to {others}. Keep only one of them."
            )
        return line.shifted(total) if total else line

    def negated(self, line: Line, path: str) -> Line:
        turned = line.negated()
        for before, after in zip(line.with_parts(), turned.with_parts(), strict=True):
            if before != after and needs_positive_values(before):
                self.outline.refuse(
                    path,
                    "SS3 gives this slope the other sign, and so cannot give it a lognormal or a "
                    "gamma prior. Use a normal or a beta prior.",
                )
        return turned

    def with_prior(self, label: str, path: str, prior: Prior) -> Line:
        outline, usual = self.outline, self.outline.settings.fitting.prior_weight
        weight, start = weight_of(prior, usual), prior.start
        density = density_of(prior) if weight or not usual else Density()
        if density is None:
            outline.refuse(
                path, f"SS3 has no {prior.dist} prior. Use a lognormal, gamma or uniform one."
            )
        if weight not in (0, usual):
            outline.refuse(path, "SS3 has one weight for all priors. Remove own_weight.")
        mean, sd, kind, excess = density or Density()
        start = float(prior.quantile(0.5)) if start is None else start
        if (bounds := bounds_of(prior, start)) != prior.support:
            self._bounded.append(path or label)
        self.prior_excess += weight * excess
        phase = getattr(prior, "phase", None) or 1
        line = Written(label, 0, *bounds, start, start, mean, sd, kind, phase)
        return replace(line, path=path)

    def _count(self, path: str, user: str) -> None:
        self._uses[path] += 1
        if self._uses[path] > 1:
            self.outline.refuse(
                user,
                f"SS3 cannot use the estimated parameter {path} here as well. Give it a fixed "
                "value, give each place its own parameter, or let one fleet mirror the other.",
            )

    def _varied(self, line: Line, slot: Slot, varying: Varying) -> Line:
        place, label = ".".join(slot.own_steps), line.name

        def part(suffix: str, key: str) -> Line:
            return self.line(f"{label}_{suffix}", f"{place}.{key}")

        line = replace(line, variation=Variation())
        if varying.blocks:
            years = self._block_years(slot, varying)
            blocks = [(span, part("", f"blocks.{i}.value")) for i, span in years.items()]
            line = self.with_blocks(line, blocks, varying.block_effect)
        parts = line.variation or Variation()
        if trend := varying.trend:
            if trend.last_year not in (None, self.outline.years[-1]):
                problem = "SS3's trends run to the model's last year. Remove this key."
                self.outline.refuse(f"{place}.trend.last_year", problem)
            keys = zip(_TREND_LABELS[trend.scale], ("final", "midpoint", "width"), strict=True)
            lines = tuple(part(f"Trend{suffix}", f"trend.{key}") for suffix, key in keys)
            parts = replace(parts, trend=lines, trend_scale=trend.scale)
            line = replace(line, blocks=code_of(trend.scale, TREND_SCALES))
        if link := varying.covariate:
            labels = _LINK_LABELS[link.effect].items()
            lines = tuple(part(f"ENV_{suffix}", f"covariate.{key}") for key, suffix in labels)
            parts = replace(parts, covariate=lines, covariate_effect=link.effect)
            line = replace(line, environment=self._link_code(f"{place}.covariate", link, lines))
        if given := varying.deviations:
            first, last = given.years
            own: Document = {"effect": given.effect, "path": slot.path}
            own["place"] = f"{place}.deviations"
            own["values"] = list(given.values or [0.0] * (last - first + 1))
            spread = (
                part("dev_se", "deviations.sd"),
                part("dev_autocorr", "deviations.autocorrelation"),
            )
            parts = replace(parts, deviation_lines=spread, deviation_keys=own)
            line = replace(
                line,
                deviations=self._deviation_code(f"{place}.deviations", given),
                deviation_years=given.years,
                deviation_phase=given.phase if given.estimate else FIXED,
            )
            if given.estimate:
                self._count(f"{place}.deviations", slot.path)
        return self._with_limits(replace(line, variation=parts), place, varying)

    def _with_limits(self, line: Line, place: str, varying: Varying) -> Line:
        if varying.limits is None or varying.limits == (line.lower, line.upper):
            return line
        if line.phase > 0:
            problem = (
                "SS3 takes these limits from the bounds of the base parameter. Make the limits "
                "equal to those bounds."
            )
            self.outline.refuse(f"{place}.limits", problem)
        return replace(line, lower=varying.limits[0], upper=varying.limits[1])

    def _block_years(self, slot: Slot, varying: Varying) -> dict[int, Span]:
        """Only recruitment has a value of its own in the year before the first."""
        first = self.outline.years[0] - (slot.steps[0] == "recruitment")
        spans = (
            (max(block.years[0], first), min(block.years[1], self.outline.last_forecast_year))
            for block in varying.blocks
        )
        return {i: span for i, span in enumerate(spans) if span[0] <= span[1]}

    def with_blocks(self, line: Line, blocks: list[tuple[Span, Line]], effect: str) -> Line:
        if not blocks:
            return line
        if (design := tuple(span for span, _ in blocks)) not in self.designs:
            self.designs.append(design)
        number = self.designs.index(design) + 1
        stem = f"{line.name}_BLK{number}{_BLOCK_LABELS[effect]}"
        named = tuple((span, replace(own, name=f"{stem}_{span[0]}")) for span, own in blocks)
        return replace(
            line,
            blocks=number,
            block_form=code_of(effect, BLOCK_EFFECTS),
            variation=Variation(blocks=named, block_effect=effect),
        )

    def _link_code(self, place: str, link: Any, lines: Sequence[Line]) -> int:
        if link.density:
            problem = "SS3 3.30.25 does not apply a link to the stock's density. Remove it."
            self.outline.refuse(f"{place}.density", problem)
            return 0
        if len({(o.phase, o.prior_type, o.prior, o.prior_sd) for o in lines}) > 1:
            problem = (
                "SS3 gives the centre the same prior as the slope. Give both fixed values, or give "
                "both the same prior."
            )
            self.outline.refuse(place, problem)
        if link.series not in self.series:
            self.series.append(link.series)
        return 100 * code_of(link.effect, LINK_EFFECTS) + self.series.index(link.series) + 1

    def _deviation_code(self, place: str, given: Any) -> int:
        outline, log_sd = self.outline, given.penalty == "log-sd"
        form = given.effect, given.process
        if form == ("logit", "independent") and given.autocorrelation == 0:
            form = "logit", "autoregressive"
        codes = [code for code, own in DEVIATION_LINKS.items() if own == form]
        codes = [code for code in codes if (code == 6) == (given.penalty == "unit-variance")]
        if not codes:
            outline.refuse(
                place,
                f'SS3 has no deviations with effect = "{given.effect}", process = '
                f'"{given.process}" and penalty = "{given.penalty}". Use effect = "add".',
            )
        if given.years[0] < outline.years[0] or given.years[1] > outline.last_forecast_year:
            outline.refuse(
                f"{place}.years",
                "SS3 needs these years to lie within the model's years and its forecast. Shorten "
                "the range.",
            )
        return (codes or [1])[0] + 10 * log_sd + 20 * given.continues

    def write(self, text: Text, group: str, lines: Sequence[Line], *, short: bool = False) -> None:
        """Some lines, and after them those of their variation in time."""
        further = [part for line in lines for part in list(line.with_parts())[1:]]
        for own, brief in ((lines, short), (further, True)):
            if own:
                varying = " link deviations first last their_phase blocks form" * (not brief)
                text.add(f"lower upper value prior prior_sd prior_type phase{varying}")
            for line in own:
                text.add(line.name, *_settings(line)[: 7 if brief else 14])
        self.groups[group] += [*lines, *further]
        for line in (line for line in lines if line.deviations):
            assert line.variation and line.variation.deviation_keys
            self.deviating.append(line.variation.deviation_keys["path"])
            self.groups["parm_dev"] += _deviations(line)

    def finish(self) -> None:
        """Refuses the estimated parameters that found no place, unless a fault explains that."""
        outline = self.outline
        for path, slot in () if outline.findings.faults else self.slots.items():
            if isinstance(slot.parameter, Prior) and not self._uses[path]:
                outline.refuse(
                    path, "SS3 has no line for this estimated parameter. Give it a fixed value."
                )
        if self._bounded:
            outline.note(
                "SS3 needs two finite bounds for each parameter, so these parameters are given "
                f"wide bounds: {', '.join(self._bounded)}."
            )


def _is_number(slot: Slot) -> bool:
    return not isinstance(slot.parameter, Prior) and slot.varying is None


def _can_shift(line: Line) -> bool:
    """Whether a number can be added to it in all years, without a change to its priors."""
    parts = line.variation or Variation()
    effects = {
        parts.block_effect,
        parts.covariate_effect if parts.covariate else "add",
        (parts.deviation_keys or {}).get("effect", "add"),
    }
    adds = effects <= {"add", "replace", "accumulate"} and parts.trend_scale == "direct"
    return adds and not any(map(needs_positive_values, line.with_parts()))


def _settings(line: Line) -> tuple[float, ...]:
    return (
        *(line.lower, line.upper, line.initial, line.prior, line.prior_sd, line.prior_type),
        *(line.phase, line.environment, line.deviations, *line.deviation_years),
        *(line.deviation_phase, line.blocks, line.block_form),
    )


def _deviations(line: Line) -> Iterator[Line]:
    assert isinstance(line, Written) and line.variation and line.variation.deviation_keys
    keys, kind = line.variation.deviation_keys, _DEVIATION_LABELS[line.deviations % 10 - 1]
    sign = 1.0 if keys["effect"] == "log" else line.scale
    for i, value in enumerate(keys["values"]):
        label = f"{line.name}_DEV{kind}_{line.deviation_years[0] + i}"
        yield element(label, value, line.deviation_phase, f"{keys['place']}.{i}", sign)
