"""The control file's stock-recruit curve, its regime and its deviations."""

from itertools import combinations, groupby

from bayes_stock.scenario.age.forms import with_columns
from bayes_stock.scenario.age.recruitment import CURVE_KEYS
from bayes_stock.ss3.deviations import ABOUT_R0, ALL_YEARS, FITTED_YEARS, SUM_PENALISED, SUM_TO_ZERO
from bayes_stock.ss3.lines import Line, Span
from bayes_stock.ss3.recruitment import CURVES, IDLE
from bayes_stock.ss3.writing.lines import FIXED, Lines, element, fixed
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.text import Text, code_of

_FREE = 2  # the kind of deviations that need not sum to zero
_LABELS = {
    "beverton-holt": ("BH_steep",),
    "ricker": ("Ricker_beta",),
    "survival": ("surv_zfrac", "surv_Beta"),
    "constant": ("SCAA_null",),
    "hockey-stick": ("hockey_infl", "hockey_min_R"),
    "flat-topped": ("BH_flat_steep",),
    "shepherd": ("steepness", "Shepherd_c"),
    "ricker-power": ("RkrPower_steep", "RkrPower_gamma"),
    "beverton-holt-ab": ("BH_steep_derived", "BH_ln(alpha)", "BH_ln(beta)"),
}
_IDLE_VALUES = {"log_R0": 10.0, "steepness": 0.7}
_PLACE = "recruitment.deviations"


def write_recruitment(text: Text, lines: Lines) -> None:
    given = lines.outline.settings.recruitment
    text.add(f"stock-recruit curve: {given.curve}", code_of(given.curve, CURVES))
    text.add("steepness in the initial equilibrium", given.initial_on_curve)
    text.add("unused", 0)
    keys = dict.fromkeys(["log_R0", *IDLE.get(given.curve, ()), *CURVE_KEYS[given.curve]])
    labels = ("LN(R0)_derived" if given.log_R0 is None else "LN(R0)", *_LABELS[given.curve])
    found = [
        lines.line(f"SR_{label}", f"recruitment.{key}", _IDLE_VALUES.get(key, 0.0))
        for key, label in zip(keys, labels, strict=True)
    ]
    found += [lines.line("SR_sigmaR", "recruitment.sigma"), _regime(lines)]
    lines.write(text, "SRparm", [*found, lines.line("SR_autocorr", "recruitment.autocorrelation")])
    _write_deviations(text, lines)


def _regime(lines: Lines) -> Line:
    """SS3 has one parameter for all that multiplies the curve, and for the initial offset."""
    outline, given, label = lines.outline, lines.outline.settings.recruitment, "SR_regime"
    whole = [key for key in ("regime", "initial_regime") if getattr(given, key) is not None]
    blocked = bool(given.regimes) or not lines.is_zero("recruitment.initial_offset")
    if given.curve == "survival" and (given.regimes or given.regime is not None):
        outline.refuse(
            "recruitment.regime",
            "SS3 applies no regime to the survival curve. Remove regime and regimes.",
        )
    overlap = any(
        a.years[0] <= b.years[1] and b.years[0] <= a.years[1]
        for a, b in combinations(given.regimes, 2)
    )
    if len(whole) + blocked > 1 or overlap:
        outline.refuse(
            "recruitment",
            "SS3 cannot add up regime, regimes, initial_regime and initial_offset, or regimes "
            "that overlap. Write them all as the blocks of one regime.",
        )
    if not whole:
        return _blocked_regime(lines, label)
    path, before = f"recruitment.{whole[0]}", outline.years[0] - 1
    line = lines.line(label, path)
    if whole == ["initial_regime"] and not line.varies:
        return lines.with_blocks(fixed(label, 0.0), [((before, before), line)], "replace")
    if line.variation and not line.varies:  # only a regime that varies counts in the equilibrium
        return lines.with_blocks(line, [((before, before), fixed("", 0.0))], "add")
    return line


def _blocked_regime(lines: Lines, label: str) -> Line:
    outline, given = lines.outline, lines.outline.settings.recruitment

    def owner(path: str) -> str | float:
        return lines.values[path] if lines.is_constant(path) else lines.root(path)

    yearly = {outline.years[0] - 1: owner("recruitment.initial_offset")}
    yearly |= dict.fromkeys(outline.years, 0.0)
    for number, regime in enumerate(given.regimes):
        within = (year for year in outline.years if regime.years[0] <= year <= regime.years[1])
        yearly |= dict.fromkeys(within, owner(f"recruitment.regimes.{number}.log_offset"))
    ahead, last = outline.forecast.regime if outline.forecast else (), outline.years[-1]
    for year in range(last + 1, outline.last_forecast_year + 1):
        value = ahead[min(year - last, len(ahead)) - 1] if ahead else 0.0
        yearly[year] = yearly[last] if value == "last" else value

    def line_of(own: str | float) -> Line:
        return lines.line(label, own) if isinstance(own, str) else fixed(label, own)

    initial, *later = yearly.values()
    if initial == 0 and len(set(later)) == 1:
        return line_of(later[0])
    # A parameter that comes back has one long block, and the later blocks win within it.
    blocks: list[tuple[Span, Line]] = []
    seen: set[str | float] = set()
    for own, run in groupby(yearly, yearly.__getitem__):
        years = list(run)
        if isinstance(own, str) and own not in seen:
            blocks.append(((years[0], max(y for y in yearly if yearly[y] == own)), line_of(own)))
        elif not isinstance(own, str) and (own or any(s[1] > years[0] for s, _ in blocks)):
            blocks.append(((years[0], years[-1]), line_of(own)))
        seen.add(own)
    return lines.with_blocks(fixed(label, 0.0), blocks, "replace")


def _periods(outline: Outline) -> dict[str, range]:
    """SS3's follow each other without a gap, and the late one runs on through the forecast."""
    given, years = outline.settings.recruitment.deviations, outline.years
    oldest = years[0] - outline.settings.model.max_age
    early, main, late = (
        range(max(span[0], oldest), min(span[1], years[-1]) + 1) if span else range(0)
        for span in (given.early, given.main, given.late)
    )
    if not main:
        if any(own and name in given.estimate for name, own in (("early", early), ("late", late))):
            outline.refuse(
                f"{_PLACE}.main",
                "SS3 estimates early or late deviations only if there are main deviations. Give "
                "the first and last years of the main deviations.",
            )
        main = range(early.stop if early else years[0], late.start if late else years.stop)
    for name, own, apart in (
        ("early", early, early.stop != main.start),
        ("late", late, (late.start, late.stop) != (main.stop, years.stop)),
    ):
        if own and apart and name in given.estimate:
            outline.refuse(
                f"{_PLACE}.{name}",
                "SS3's early, main and late deviations follow each other without a gap, up to the "
                "last year. Change the years so that they do.",
            )
    return {
        "early": range(early.start, main.start) if early else early,
        "main": main,
        "late": range(main.stop, outline.last_forecast_year + 1),
    }


def _kind(outline: Outline) -> int:
    recruitment = outline.settings.recruitment
    given, survival = recruitment.deviations, recruitment.curve == "survival"
    from_r0, centred = given.about == "r0", given.sum_to_zero and "main" in given.estimate
    if (from_r0 and (centred or survival)) or (
        given.sum_penalty and (centred or from_r0 == survival)
    ):
        outline.refuse(
            _PLACE,
            'SS3 has sum_to_zero only with about = "curve", and sum_penalty only with about = '
            '"r0", which the survival curve does not take. Change one of these keys.',
        )
    if not given.main:
        return 0
    if given.sum_penalty or from_r0:
        return SUM_PENALISED if given.sum_penalty else ABOUT_R0
    return SUM_TO_ZERO if given.sum_to_zero else _FREE


def _bias(outline: Outline) -> tuple[list[float], float]:
    settings, last = outline.settings, outline.years[-1]
    given, peel = settings.recruitment.deviations, settings.fitting.last_observed_year
    moved = last - peel if given.ramp_follows_peel and peel is not None else 0
    oldest = outline.years[0] - settings.model.max_age
    begins, full, declines, ends = given.bias_ramp or (oldest - 2, oldest - 1, last, last + 1)
    ramp = [begins, full, declines - moved, ends - moved]
    if given.bias_ramp or moved or given.bias_maximum != 1:
        return ramp, given.bias_maximum
    return ramp, ALL_YEARS if outline.forecast and outline.forecast.bias_corrected else FITTED_YEARS


def _forecast_deviations(lines: Lines, last: float, corrects: bool) -> list[float]:
    """Those that give our forecast's recruits, after the `last` year's deviation.

    Unless SS3 `corrects` the bias in those years itself, the deviations hold that correction.
    """
    recruitment, plan = lines.outline.settings.recruitment, lines.outline.forecast
    if plan is None:
        return []
    found = [*plan.deviations, *[0.0] * plan.years][: plan.years]
    if "late" in recruitment.deviations.estimate and not plan.deviations:
        rho = lines.values.get("recruitment.autocorrelation", 0.0)
        found = [last * rho**year for year in range(1, plan.years + 1)]
    # apply_recdev in SS_recruit.tpl corrects neither constant recruitment nor a mean of years.
    about_mean = plan.recruitment is not None and plan.recruitment.about == "mean"
    if plan.bias_corrected and (not corrects or about_mean or recruitment.curve == "constant"):
        return [value - lines.values["recruitment.sigma"] ** 2 / 2 for value in found]
    return found


def _write_deviations(text: Text, lines: Lines) -> None:
    outline, recruitment = lines.outline, lines.outline.settings.recruitment
    given, periods, kind = recruitment.deviations, _periods(outline), _kind(outline)
    phases = {n: getattr(given.phases, n) if n in given.estimate else FIXED for n in periods}
    if given.late == () and periods["late"].start <= outline.years[-1]:
        phases["late"] = FIXED
    table = with_columns(outline.table("deviations"), ["year", "value", "corrected"])
    spans = [getattr(given, name) for name in periods if getattr(given, name)]
    table = (
        table[[any(a <= year <= b for a, b in spans) for year in table["year"]]]
        if len(table)
        else table
    )
    values = dict(zip(table["year"], table["value"], strict=True))
    corrected = set(table["year"][table["corrected"] != 0])
    ramp, maximum = _bias(outline)
    corrects = bool(kind) and maximum == ALL_YEARS and phases["late"] != FIXED
    ahead = _forecast_deviations(lines, values.get(outline.years[-1], 0.0), corrects)
    values |= enumerate(ahead, outline.years.stop)
    if any(ahead) and not kind:
        problem = (
            "SS3 has deviations in its forecast only if the model has main deviations. Remove "
            "deviations and bias_corrected here, or give recruitment.deviations.main some years."
        )
        outline.refuse("projection.forecast", problem)

    groups = {
        "early": "recdev_early",
        "main": f"recdev{min(kind, 2)}",
        "late": "Fcast_recruitments",
    }
    listed = []
    for name, years in periods.items() if kind else [("early", periods["early"])]:
        for year in years:
            value, phase = values.get(year, 0.0), phases[name] if kind else FIXED
            path = f"{_PLACE}.{year}" if year < outline.years.stop else ""
            lines.groups[groups[name]].append(
                element(_label(outline, name, year), value, phase, path)
            )
            # SS3 corrects the bias of a fixed deviation only if the control file lists it.
            if kind and (year in corrected or (phase > 0 and value)):
                listed.append((year, value))

    text.add("kind of recruitment deviations", kind)
    text.add("first year of the main deviations", periods["main"].start)
    text.add("their last year", periods["main"].stop - 1)
    text.add("their phase", phases["main"] if kind else FIXED)
    text.add("advanced options", 1)
    text.add(
        "first year of the early deviations", periods["early"].start if periods["early"] else 0
    )
    text.add("their phase", phases["early"] if kind and periods["early"] else FIXED)
    text.add("phase of the late deviations", phases["late"] if kind else FIXED)
    text.add("their weight", given.late_weight)
    for turn, what in zip(ramp, ("begins", "is full", "declines", "ends"), strict=True):
        text.add(f"the bias correction {what}", turn)
    text.add("largest bias correction", maximum)
    count = len(recruitment.cycle or ())
    text.add("period of a cycle", count)
    text.add("lower bound of the deviations", given.lower)
    text.add("their upper bound", given.upper)
    text.add("deviations that are listed below", len(listed))
    cycle = [lines.line(f"RecrDev_Cycle_{i + 1}", f"recruitment.cycle.{i}") for i in range(count)]
    lines.write(text, "recdev_cycle_parm", cycle)
    text.rows("year, deviation", listed)


def _label(outline: Outline, period: str, year: int) -> str:
    if year >= outline.years.stop:
        return f"ForeRecr_{year}"
    before = outline.years[0] - year
    return f"{period.title()}_" + (f"InitAge_{before}" if before > 0 else f"RecrDev_{year}")
