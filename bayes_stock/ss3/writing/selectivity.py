"""The control file's selectivity, the Dirichlet parameters after it, and its deviations by bin."""

from itertools import product

import numpy as np

from bayes_stock.scenario.age.fleets import Fleet
from bayes_stock.scenario.age.selectivity.bins import AXES, Bins
from bayes_stock.ss3.lines import Line
from bayes_stock.ss3.selectivity.deviations import BEYOND
from bayes_stock.ss3.selectivity.sexes import DOGLEG, OFFSETS
from bayes_stock.ss3.writing.curve_labels import curve_labels, sex_labels
from bayes_stock.ss3.writing.curves import Curve, Inexpressible, Pattern, pattern_of
from bayes_stock.ss3.writing.lines import FIXED, Lines, element
from bayes_stock.ss3.writing.periods import curve_lines
from bayes_stock.ss3.writing.retention import retention_lines
from bayes_stock.ss3.writing.text import Text, code_of


def write_selectivity(text: Text, lines: Lines, dirichlet: list[Line]) -> None:
    outline, found, deviating = lines.outline, list[Line](), []
    for axis in AXES:
        bins = Bins.of(axis, outline.settings.model)
        text.add(f"selectivity by {axis}: pattern, retention, male option, special")
        for fleet in outline.fleets:
            key = f"{axis}_selectivity"
            curve = Curve(lines, f"fleet.{fleet.name}.{key}", getattr(fleet, key), bins)
            try:
                found += _write_pattern(text, curve, fleet)
            except Inexpressible as lack:
                key, lacking, fix = lack.args
                outline.refuse(f"{curve.path}.{key}", f"SS3 cannot have {lacking}. {fix}.")
            deviating += [(curve, fleet)] * bool(curve.form.deviations)
    lines.write(text, "selparm", found + dirichlet)
    text.add("deviations of selectivity by year and bin", bool(deviating))
    for curve, fleet in deviating:
        _write_deviations(text, curve, fleet)
    if deviating:
        text.rows("end of these deviations", [], 11)


def _write_pattern(text: Text, curve: Curve, fleet: Fleet) -> list[Line]:
    lines, outline, by_length = curve.lines, curve.lines.outline, curve.bins.is_length
    pattern = pattern_of(curve)
    labels = curve_labels(outline, fleet.name, pattern, by_length)
    found = curve_lines(curve, pattern, labels)
    retention, kept = retention_lines(lines, fleet, curve.bins.name)
    option, table, keys = _male_option(curve, pattern)
    labels = sex_labels(outline, fleet.name, keys, option, by_length) if option else []
    sexes = [lines.line(a, f"{curve.path}.{table}.{b}") for a, b in zip(labels, keys, strict=True)]
    youngest = pattern.youngest
    if (dogleg := curve.form.dogleg) and dogleg.first:
        if by_length:
            raise Inexpressible(
                "dogleg.first", "a dogleg that starts at some length", "Remove this key"
            )
        youngest = int(dogleg.first)
    row = 100 * youngest + pattern.number, retention, option, pattern.special
    text.add(f"{outline.names[fleet.name]}: {curve.form.shape}", *row)
    return [*found, *kept, *sexes]


def _male_option(curve: Curve, pattern: Pattern) -> tuple[int, str, tuple[str, ...]]:
    """The option, and the table and the keys of its lines."""
    if dogleg := curve.form.dogleg:
        if curve.bins.is_length and curve.form.shape in ("flat", "mirror"):
            raise Inexpressible(
                "dogleg",
                f"a dogleg on a {curve.form.shape} curve by length",
                "Remove the dogleg, or give the fleet a curve of its own",
            )
        return 1 + (dogleg.sex == "female"), "dogleg", DOGLEG
    if offset := getattr(curve.form, "offset", None):
        if pattern.number not in OFFSETS:
            raise Inexpressible("offset", "an offset on this curve", "Use a dogleg")
        return 3 + (offset.sex == "female"), "offset", OFFSETS[pattern.number]
    return 0, "", ()


def _write_deviations(text: Text, curve: Curve, fleet: Fleet) -> None:
    lines, outline, given = curve.lines, curve.lines.outline, curve.form.deviations
    place, by_length = f"{curve.path}.deviations", curve.bins.is_length
    if given.density != "stock-synthesis":
        outline.refuse(
            f"{place}.density",
            'SS3 has only density = "stock-synthesis". Set the key to that value.',
        )
    bins = [at + by_length for at in curve.bins.span(given.first, given.last)]
    axis, name = "LEN" if by_length else "AGE", outline.label(fleet.name)
    found = [
        lines.line(f"sigmasel_{name}_{axis}({max(bins[i], 1)})", f"{place}.sd.{i}")
        for i in range(len(given.sd))
    ]
    correlated = given.year_correlation is not None or given.bin_correlation is not None
    labels = {"year": f"rho_yr_{name}_{axis}", "bin": f"rho_{name}{axis}"}
    for key, label in labels.items() if correlated else ():
        found.append(lines.line(label, path := f"{place}.{key}_correlation"))
        if not lines.is_constant(path):
            outline.refuse(path, "SS3 cannot estimate this correlation. Give it a number.")
    phase = given.phase if given.estimate else FIXED
    text.add(
        "fleet, years, bins, last bin with an SD, correlated, axis, phase, before, after",
        *(outline.number(fleet.name), *given.years, bins[0], bins[-1], bins[len(given.sd) - 1]),
        *(correlated, 2 - by_length, phase, code_of(given.before, BEYOND)),
        code_of(given.after, BEYOND),
    )
    lines.write(text, "selparm", found, short=True)
    cells = list(product(range(given.years[0], given.years[1] + 1), bins))
    values = np.ravel(given.values) if given.values else np.zeros(len(cells))
    for i, ((year, at), value) in enumerate(zip(cells, values, strict=True)):
        label = f"{outline.names[fleet.name]}_ARDEV_y{year}_{'Lbin' if by_length else 'A'}{at}"
        lines.groups["parm_dev"].append(element(label, value, phase, f"{place}.{i}"))
