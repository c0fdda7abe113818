"""The control file's mortality, growth and reproduction."""

from dataclasses import replace
from typing import Any

from bayes_stock.ss3.biology import FECUNDITY, FROM_WEIGHTS_FILE, MATURITY, SEASONAL
from bayes_stock.ss3.growth import ASYMPTOTE, CURVES, K_MULTIPLIES, SPREADS
from bayes_stock.ss3.lines import Line
from bayes_stock.ss3.mortality import BY_MATURITY
from bayes_stock.ss3.observations.ageing import KEYS as AGEING_KEYS
from bayes_stock.ss3.writing.lines import Lines
from bayes_stock.ss3.writing.offsets import SEX_LABELS, Strain, strain_lines
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.text import Text, code_of

type Labels = dict[str, str]  # by a parameter's key, SS3's label, with {} for its sex and pattern

_FECUNDITY_AT_AGE = 4  # as a maturity option
_FECUNDITY_LABELS = (
    ("Eggs/kg_inter", "Eggs/kg_slope_wt"),
    ("Eggs_scalar", "Eggs_exp_len"),
    ("Eggs_scalar", "Eggs_exp_wt"),
    ("Eggs_intercept", "Eggs_slope_len"),
    ("Eggs_intercept", "Eggs_slope_Wt"),
)
_SPREAD_LABELS = {"cv": ("CV", "CV"), "sd": ("SD", "SD"), "log": ("lnSD", "LnSD")}
_SEASONAL_LABELS = {0: "F-WL1", 1: "F-WL2", 6: "M-WL1", 7: "M-WL2", 9: "VBK"}


def write_biology(text: Text, lines: Lines, given: dict[str, list[Line]], ageing: str) -> None:
    """`given` has the lines of the stock's structure, and `ageing` names an error with lines."""
    outline, settings = lines.outline, lines.outline.settings
    labels = _write_mortality(text, outline) | _write_growth(text, outline)
    labels |= {"weight.a": "Wtlen_1_{}", "weight.b": "Wtlen_2_{}"}
    _write_reproduction(text, outline)
    sex_change = _write_sex_change(text, lines)
    convention, strains = strain_lines(lines, labels)
    text.add("parameter offsets: 1 none, 2 from females, 3 also from younger fish", convention)

    found: list[Line] = []
    for strain, own in strains.items():
        own = [_within_bins(outline, line) for line in own]
        found += own if strain.male else own + _reproduction(lines, strain)
    found += [*sex_change, *given["distribution"]]
    found.append(lines.line("CohortGrowDev", "growth.cohort_factor", 1.0))
    found += [*given["movement"], *given["platoons"]]
    for number, key in enumerate(("young_age", *AGEING_KEYS) if ageing else (), start=1):
        found.append(lines.line(f"AgeKeyParm{number}", f"ageing.{ageing}.{key}"))
    for fleet in (fleet for fleet in outline.fisheries if fleet.catch_multiplier is not None):
        label = f"Catch_Mult:_{outline.number(fleet.name)}_{outline.names[fleet.name]}"
        found.append(lines.line(label, f"fleet.{fleet.name}.catch_multiplier"))
    for pattern, name in enumerate(settings.patterns):
        own_share = pattern and outline.sexes == 2
        path = f"growth_pattern.{name}.fraction_female" if own_share else "model.fraction_female"
        found.append(lines.line(f"FracFemale_GP_{pattern + 1}", path, 0.5))
    lines.write(text, "MGparm", found)
    _write_seasonal_effects(text, lines)


def _within_bins(outline: Outline, line: Line) -> Line:
    """SS3 warns of a lower bound below the first length bin, even that of a fixed length."""
    first = outline.settings.model.length_bins[0]
    plain = line.name.startswith("L_at_Amin") and line.phase < 0 and not line.varies
    return replace(line, lower=first) if plain and line.value >= first else line


def _write_mortality(text: Text, outline: Outline) -> Labels:
    settings, given = outline.settings, outline.settings.mortality
    what = f"natural mortality: {given.form}"
    if given.form == "constant":
        text.add(what, 0)
        return {"mortality.rate": "NatM_uniform_{}"}
    if given.form == "break-points":
        ages = given.break_ages or ()
        text.add(what, 1)
        text.add("break points", len(ages))
        text.add("their ages", *ages)
        return {f"mortality.break_rates.{i}": f"NatM_break_{i + 1}_{{}}" for i in range(len(ages))}
    if given.form == "maturity":
        own_ogive = given.midpoint is not None
        text.add(what, 5)
        text.add("1 takes the curve of maturity, and 3 has its own", 3 if own_ogive else 1)
        words = ("juv", "power", "infl", "mature", "L50", "slope")[: 4 + 2 * own_ogive]
        return {
            f"mortality.{k}": f"NatM_{w}_{{}}" for k, w in zip(BY_MATURITY, words, strict=False)
        }
    if given.form == "lorenzen":
        needed = "previous" if given.reference_ages else "next"
        if (given.growth_year or "next") != needed:
            outline.refuse(
                "mortality.growth_year",
                "SS3 3.30.25 has this form of Lorenzen mortality only with "
                f'growth_year = "{needed}". Set the key to that value.',
            )
        text.add(what, 6 if given.reference_ages else 2)
        text.add("reference ages", *(given.reference_ages or [given.reference_age]))
        return {"mortality.rate": f"NatM_Lorenzen_{'average' * bool(given.reference_ages)}{{}}"}
    text.add(what, 4 if given.interpolated else 3)
    sections = [settings.of_pattern(i, "mortality") for i in range(len(settings.patterns))]
    sections += [own.male for own in sections] * (outline.sexes - 1)
    text.rows("by sex, growth pattern and age", [own.at_age for own in sections])
    return {}


def _write_growth(text: Text, outline: Outline) -> Labels:
    given = outline.settings.growth
    labels = {"length_young": "L_at_Amin", "length_old": "L_at_Amax", "k": "VonBert_K"}
    kind, multiplies, ages = 1, given.k_multiplies or "younger", given.k_ages or ()
    order = sorted(range(len(ages)), key=ages.__getitem__, reverse=multiplies != "younger")
    if given.curve == "cessation":
        labels = {"length_young": "L_at_Age0", "length_old": "Linf", "k": "rmax"}
    if given.curve in CURVES.values():
        kind, labels["shape"] = code_of(given.curve, CURVES), given.curve.title()
    if ages:
        kind = code_of(multiplies, K_MULTIPLIES)
        labels["k"] += "_young" if multiplies == "younger" else "_old"
    labels = {key: f"{label}_{{}}" for key, label in labels.items()}
    word = "each" if multiplies == "base" else "mult"
    labels |= {f"k_multipliers.{i}": f"Age_K_{word}_{{}}_a_{ages[i]}" for i in order}
    young, old = _SPREAD_LABELS[given.spread.partition("-")[0]]
    labels |= {"spread_young": f"{young}_young_{{}}", "spread_old": f"{old}_old_{{}}"}

    text.add(f"growth: {given.curve}", kind)
    text.add("young age", given.young_age)
    text.add("old age; 999 for the asymptote", given.old_age or ASYMPTOTE)
    decay = {"linear": -999, "none": -998}.get(given.plus_group, given.plus_group_decay)
    text.add(f"growth in the plus group: {given.plus_group}", decay)
    text.add("unused", 0)
    if ages:
        text.add("ages with their own K", len(ages))
        text.add("those ages", *(ages[i] for i in order))
    text.add("SD added to length at age", given.added_sd)
    text.add(f"spread of length: {given.spread}", code_of(given.spread, SPREADS))
    return {f"growth.{key}": label for key, label in labels.items()}


def _write_reproduction(text: Text, outline: Outline) -> None:
    settings, weights = outline.settings, outline.table("weight_at_age")
    maturity, form, table = settings.maturity, settings.fecundity.form, "maturity"
    if len(weights):
        option, table = FROM_WEIGHTS_FILE, ""
    elif maturity is None:
        option, table = _FECUNDITY_AT_AGE, "fecundity"
    else:
        option = code_of(maturity.form, MATURITY)
    text.add("maturity option", option)
    sections: list[Any] = [
        settings.of_pattern(i, table) for i in range(len(settings.patterns)) if table
    ]
    if sections and sections[0].values:
        text.rows(f"{table} by growth pattern", [own.values for own in sections])
    first_age = maturity.first_age if maturity else settings.mortality.first_mature_age or 0
    text.add("first mature age", first_age)
    text.add("fecundity option", code_of(form, FECUNDITY, 1) if form in FECUNDITY else 1)


def _reproduction(lines: Lines, strain: Strain) -> list[Line]:
    settings, name = lines.outline.settings, f"{SEX_LABELS[0]}_GP_{strain.pattern + 1}"
    form, maturity = settings.fecundity.form, settings.maturity
    a, b = _FECUNDITY_LABELS[code_of(form, FECUNDITY) if form in FECUNDITY else 0]
    slope = lines.line(f"Mat_slope_{name}", path := strain.path("maturity.slope"), 1.0)
    return [
        lines.line(f"Mat50%_{name}", strain.path("maturity.midpoint"), 1.0),
        slope if maturity and maturity.reversed_slope else lines.negated(slope, path),
        lines.line(f"{a}_{name}", strain.path("fecundity.a"), 1.0),
        lines.line(f"{b}_{name}", strain.path("fecundity.b")),
    ]


def _write_sex_change(text: Text, lines: Lines) -> list[Line]:
    change = lines.outline.settings.sex_change
    text.add("hermaphroditism", 0 if change is None else 1 if change.into == "male" else -1)
    if change is None:
        return []
    if change.first_age > 9:
        lines.outline.refuse(
            "sex_change.first_age", "SS3 allows a first age of at most 9. Lower it."
        )
    text.add(
        "its season, and as the decimal its first age", f"{change.season or -1}.{change.first_age}"
    )
    text.add("share of males in the spawning output", change.male_spawning_share)
    labels = {"midpoint": "Infl_age", "sd": "stdev", "maximum": "asymptote"}
    return [lines.line(f"Herm_{label}", f"sex_change.{key}") for key, label in labels.items()]


def _write_seasonal_effects(text: Text, lines: Lines) -> None:
    used = {at: path for at, path in SEASONAL.items() if f"{path}.0" in lines.slots}
    text.add("seasonal effects on biology", *(at in used for at in range(10)))
    found = [
        lines.line(f"{_SEASONAL_LABELS[at]}_seas_{season + 1}", f"{path}.{season}")
        for at, path in used.items()
        for season in range(lines.outline.seasons)
    ]
    lines.write(text, "MGparm", found, short=True)
