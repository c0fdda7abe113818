"""The starter file."""

from typing import NamedTuple

from bayes_stock.ss3.benchmarks import DEPLETION_BASES, PLAIN_INTENSITIES, fishing_levels
from bayes_stock.ss3.starter import F_UNITS
from bayes_stock.ss3.writing.forecast import with_f01
from bayes_stock.ss3.writing.lines import Lines
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.text import Text, code_of

DATA_FILE, CONTROL_FILE = "data.ss", "control.ss"


class Bases(NamedTuple):
    """What SS3 reports status against. `series` has our series for each of its labels."""

    depletion: int
    share: float
    intensity: int
    f: int
    first_year_curve: bool
    series: dict[str, str]


def bases_of(outline: Outline) -> Bases:
    settings, status = outline.settings, outline.settings.basis
    points, series = settings.reference_points, {"SSB": "B", "Recr": "recruits"}
    # SS3 takes the biomass target from B0 if depletion is, and the curve keeps its first biology.
    from_b0 = points.biomass_target_of == "b0"
    first_year_curve = from_b0 or points.curve_biology == "first-year"
    depletion, share, ratio = (2, 1.0, "B_Bmsy") if first_year_curve > from_b0 else (1, 1.0, "B_B0")
    lacking = []
    if given := status.depletion:
        if given.name in DEPLETION_BASES.values() and (given.name == "B0" or not from_b0):
            depletion, share, ratio = (
                code_of(given.name, DEPLETION_BASES),
                given.multiple,
                "depletion",
            )
        else:
            lacking.append("depletion")
    levels = fishing_levels(
        points.as_document(), first_year_curve and depletion == 1, with_f01(outline)
    )
    codes = {}
    for key, known in (("fishing_intensity", levels | PLAIN_INTENSITIES), ("relative_f", levels)):
        if (word := str(getattr(status, key)).replace("Fspr", levels[1])) in known.values():
            codes[key] = code_of(word, known)
        elif getattr(status, key):
            lacking.append(key)
    for key in lacking:
        outline.note(
            f"SS3 cannot report status.{key} as this scenario defines it, so SS3 will use its "
            "usual basis instead."
        )
    series |= {"SPRratio": "fishing_intensity"} if "fishing_intensity" in codes else {}
    series |= {"F": "relative_F" if "relative_f" in codes else "F", "Bratio": ratio}
    intensity, f = codes.get("fishing_intensity", 4), codes.get("relative_f", 0)
    return Bases(depletion, share, intensity, f, first_year_curve, series)


def write_starter(lines: Lines, bases: Bases) -> Text:
    outline, settings, text = lines.outline, lines.outline.settings, Text("The starter file")
    fishing, peel = settings.fishing, settings.fitting.last_observed_year
    if fishing.ages and fishing.ages[1] > settings.model.max_age - 2:
        problem = (
            f"SS3 calculates mean F only up to age {settings.model.max_age - 2}. End the range at "
            "that age or earlier."
        )
        outline.refuse("fishing.ages", problem)
    text.add(f"The scenario is named {settings.name}")
    text.add("", DATA_FILE)
    text.add("", CONTROL_FILE)
    text.add("starting values: 0 from the control file, 1 from ss3.par", 1)
    text.add("screen output", 0)
    text.add("detail of Report.sso", 1)
    for what in ("echoinput.sso", "ParmTrace.sso", "CumReport.sso"):
        text.add(what, 0)
    text.add("priors count whatever the phase, so that a run without estimation has them too", 1)
    text.add("soft bounds", settings.fitting.soft_bounds)
    text.add("data files to write", 1)
    phases = [line.phase for group in lines.groups.values() for line in group]
    text.add("last phase", max([10, *phases]))
    text.add("MCMC burn-in", 0)
    text.add("MCMC thinning", 1)
    text.add("jitter", 0)
    text.add("first year with standard errors", -1)
    text.add("last year with standard errors", -2)
    text.add("further years with standard errors", 0)
    text.add("convergence criterion", 0.0001)
    text.add("retrospective year", 0 if peel is None else peel - outline.years[-1])
    text.add("youngest age of summary biomass", settings.model.summary_age)
    text.add(f"depletion basis: {DEPLETION_BASES[bases.depletion]}", bases.depletion)
    text.add("depletion fraction", bases.share)
    text.add("SPR basis", bases.intensity)
    text.add(f"unit of F: {fishing.unit}", code_of(fishing.unit, F_UNITS) or 1)
    if fishing.ages:
        text.add("ages of mean F", *fishing.ages)
    text.add("basis of F", bases.f)
    text.add("MCMC detail", 0)
    text.add("ALK tolerance", 0)
    text.add("random seed", -1)
    text.add("the stock-recruit curve keeps the first year's biology", bases.first_year_curve)
    text.add("", "3.30")
    return text
