"""SS3 models whose fleets between them have every pattern of selectivity and retention.

stock_synthesis_curves.csv has the curves in SS3's reports of them. To record it again:

    python -m tests.age.processes.selectivity.patterns PATH_TO_SS3
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.ss3_report import read_report

RESULTS = Path(__file__).with_name("stock_synthesis_curves.csv")
SMALL = Path(__file__).parents[4] / "models" / "small-ss3-model"
YEARS = range(1996, 2021)
FACTORS = {"Lsel": "length", "Ret": "length", "Mort": "length", "Asel": "age", "Aret": "age"}
FACTORS |= {"Amort": "age"}


class Fleet(NamedTuple):
    """`options` is SS3's line. A value is a number, or (base, block from 2005) to vary in time."""

    axis: str
    options: str
    values: tuple = ()


def length(options, *values):
    return Fleet("length", options, values)


def age(options, *values):
    return Fleet("age", options, values)


DOME = (42, -2, 4.5, 5)
AGE_DOME = (4.2, -1.5, 1, 2.5)
DOGLEG = (6, 0.2, -0.3, 0.5)
SPLINE = (20, 35, 50, 66, -3, -0.5, 0, -1)
AGE_SPLINE = (2, 5, 8, 11, -2, 0, 0.3, -1)
DOUBLE_LOGISTIC = (5.3, 0.02, 0.3, 1.1, -1, -0.2, 0.7, 2.4)
KEPT = (35, 3, 2, 4)

CURVES = {
    "logistic": length("1 0 3 0", (35, 41), 12, 3, (-2, 1), 0.8),
    "dome": length("24 0 4 0", *DOME, -3, (-1, 0.5), 3, 0.4, -0.5, 0.7, 0.8),
    "old_dome": length("2 0 3 0", *DOME, -999, -1, 3, 0.4, -0.5, 0.7, 0.8),
    "freed_dome": length("24 0 3 0", *DOME, (-999, -1), (0.5, -999), 3, 0.4, 3, 0.7, 1.2),
    "cut_dome": length("24 0 0 0", *DOME, -1005, -1024),
    "high_dome": length("23 0 1 0", *DOME, -2, 1.4, 44, 0.2, -0.3, 0.5),
    "sharp_dome": length("22 0 2 0", *DOME, (44, 30), 0.2, -0.3, 0.5),
    "part_mirror": length("5 0 0 {dome}", 6, 20),
    "mirror_mirror": length("15 0 0 {part_mirror}"),
    "log_linear": length("6 0 0 4", 20, 68, -3, (-1, 0.4), 0, -0.5),
    "rounded_knots": length("6 0 0 7", 25, 60, -3, -1, 0, -0.5, -0.2, -1, -2),
    "scaled_log_linear": length("43 0 0 3", 10, 18, 25, 65, -2, 0.3, -0.5),
    "double_logistic": length("8 0 0 0", 42, 0.02, 0.3, -1.5, -1, -0.2, -1.8, 6),
    "grown_logistic": length("8 0 0 1", 42, 0.02, 0.3, -1.5, -1, -0.2, -1.8, 6),
    "product": length("9 0 0 0", 30, 0.3, 25, 0.2, 4, 1),
    "range": length("11 0 0 0", 5, 40),
    "lines": length("21 0 0 4", 20, (35, 40), 50, 70, 0.1, 0.8, 1.1, 0.4),
    "exponential": length("25 0 0 0", 0.2, 0.4, 0.3),
    "spline": length("27 0 0 4", 0, 0.2, 1e30, *SPLINE),
    "cut_spline": length("27 0 0 4", 10, 1e30, -0.01, *SPLINE),
    "scaled_spline": length("42 0 0 4", 14, 30, 10, 0.2, -0.01, *SPLINE),
    "not_0": age("10 0 0 0"),
    "ages": age("11 0 2 0", 2, 9, *DOGLEG),
    "young_flat": age("200 0 1 0", *DOGLEG),
    "young_females": age("300 0 2 0", *DOGLEG),
    "age_logistic": age("212 0 1 0", (3, 4), 2, *DOGLEG),
    "bent_mirror": age("15 0 2 {age_logistic}", 4, (-0.2, 0.3), 0.1, -1),
    "sharp_logistic": age("113 0 0 0", *DOUBLE_LOGISTIC),
    "smooth_logistic": age("18 0 0 0", *DOUBLE_LOGISTIC),
    "logits": age("114 0 0 0", 4, -999, -7, -5, (-3, 6), -999, 2, 1, -4, *[-999] * 7),
    "half_normal": age("216 0 0 0", -0.4, 2),
    "walk": age("17 0 0 7", -1000, -1000, 1, (0.5, 0.1), -999, -0.2, 0.1, -0.3),
    "ended_walk": age("17 0 0 -4", 0, 2, 1, 0.2, -0.4),
    "scaled_walk": age("41 0 0 6", 3, 5, -1000, 2, 1, -999, 0.1, -0.3, -0.2),
    "age_product": age("19 0 0 0", 3, 1.5, 9, 0.8, 1, 0),
    "age_dome": age("220 0 3 0", *AGE_DOME, -3, -1, 0.5, 0.4, -0.5, 0.7, 0.8),
    "cut_age_dome": age("320 0 1 0", *AGE_DOME, -1002, -1011, *DOGLEG),
    "age_exponential": age("126 0 0 0", 0.9, 0.35, 0.2),
    "age_spline": age("127 0 0 4", 0, 0.8, -0.1, *AGE_SPLINE),
    "scaled_age_spline": age("342 0 0 4", 0, 7, 0, 1e30, 1e30, *AGE_SPLINE),
    "sexed_walk": age("44 0 0 4", 1, 2, 5, -0.2, 1, (0.5, 0.2), -999, -0.3, 0.7, -1000, -999, 0.1),
    "sexed_logits": age("45 0 0 4", 2, 3, 5, -0.2, -9, (-6, -4), -999, 3, -8, -1000, 2, -999),
    "kept": length("1 1 0 0", 30, 10, (35, 40), 3, (2, 999), 4),
    "dying": length("1 2 0 0", 30, 10, 35, 3, 999, 0, 25, 4, (0.3, 0.6), 5),
    "kept_dome": length(
        "24 4 1 0", *DOME, -999, -999, *KEPT, 60, 5, -6, 25, 4, 0.3, 0, 44, 0, 0, 1
    ),
    "none_kept": length("1 3 0 0", 30, 10),
    "kept_mirror": length("15 -{dying} 0 {kept}"),
    "old_share": length("1 1 0 0", 30, 10, 35, 3, "0 1 0.8 0.5 1 0 -1 0 0 0 0 0 0 0", 0),
    "kept_by_age": age("12 2 0 0", 2, 2, (3, 4), 0.7, 2, 0.5, 2, 1, 0.4, -1),
    "dome_by_age": age("12 4 0 0", 2, 2, 3, 0.7, 2, 0.5, 10, 1, -2, 2, 1, 0.4, -1),
    "mirror_by_age": age("12 -{kept_by_age} 0 0", (2, 3), 1),
    "given_knots": length("27 0 0 4", 1, 0.2, -0.01, *SPLINE),
    "all_lines": length("27 0 0 5", 12, *[0] * 12),
    "age_lines": age("27 0 0 3", 2, *[0] * 8),
    "by_year": age("17 0 0 4", -1000, 0, 1, 0.5, 0.1),
    "by_length": length("1 0 3 0", 35, 12, 3, 1, 0.8),
    "by_bin": age("12 0 0 0", 3, 2),
    "yearly_mirror": age("15 0 0 {by_year}"),
}
# The fleet, the rest of SS3's line, and the SDs and correlations.
DEVIATIONS = (
    ("by_year", "2003 2005 1 4 1 1 2 2 1 3", (0.6, 0.4, -0.3)),
    ("by_length", "2010 2011 8 10 -1 0 1 2 3 0", (0.8,)),
    ("by_bin", "1996 1997 2 5 3 1 2 2 0 1", (0.5, 0.9, 0.2, 0.3)),
)
SAMPLED = ("given_knots", "all_lines", "age_lines")


def _line(value):
    if isinstance(value, str):
        return value
    base, design = (value[0], "1 2") if isinstance(value, tuple) else (value, "0 0")
    return f"-2000 2000 {base} 0 1 0 -1 0 0 0 0 0 {design}"


def _samples(fleets, bins, details):
    """Simulated samples, one of which SS3 does not fit but counts for its knots."""
    rng = np.random.default_rng(1)
    shape = np.exp(-(np.linspace(-2.2, 2.2, bins) ** 2))
    rows = [
        f"{year} 7 {sign * number} {sex} 0 {details} 20 "
        + " ".join(map(str, rng.poisson(30 * np.tile(np.roll(shape, sex - 2), 2))))
        for number in fleets
        for year, sign, sex in ((2004, 1, 3), (2010, -1, 2), (2015, 1, 0))
    ]
    return [*rows, "-9999" + " 0" * (5 + len(details.split()) + 2 * bins)]


def _data(names, sexes):
    count, sampled = len(names), [i + 1 for i, name in enumerate(names) if name in SAMPLED]
    treatments = ["0.02 0.001 1 0 0 0 1"] * count
    return [
        f"1996 2020 1 12 2 1 {sexes} 15 1 {count}",
        *(f"1 -1 1 1 0 {name}" for name in names),
        *(f"{year} 1 1 500 0.01" for year in YEARS),
        *(f"2020 1 {i + 1} 0.1 0.01" for i in range(1, count)),
        "-9999 0 0 0 0",
        *(f"{i + 1} 1 0 0" for i in range(count)),
        *("-9999 0 0 0 0", "0", "0", "2", "2.5 5 85", "1", *treatments, "12"),
        " ".join(map(str, range(15, 75, 5))),
        *_samples(sampled, 12, ""),
        *("10", "1 2 3 4 5 6 7 8 9 10", "1", "-1 " * 16, "0.1 " * 16, *treatments, "1"),
        *_samples(sampled, 10, "1 -1 -1"),
        *["0", "0", "0", "0", "0", "0", "999"],
    ]


def _control(fleets, deviations):
    numbers = {name: i + 1 for i, name in enumerate(fleets)}
    text = (SMALL / "control.ss").read_text().replace("1995 1995", "2005 2012")
    head, tail = text[: text.index("     0      1     0.05")], text[text.index("0       # tag") :]
    options, values = [], []
    for axis in ("length", "age"):
        for fleet in fleets.values():
            options.append(fleet.options.format(**numbers) if fleet.axis == axis else "0 0 0 0")
            values += fleet.values if fleet.axis == axis else ()
    blocks = [f"-2000 2000 {value[1]} 0 1 0 -1" for value in values if isinstance(value, tuple)]
    grids = [
        f"{numbers[name]} {row}\n" + "\n".join(f"-5 5 {value} 0 1 0 -1" for value in given)
        for name, row, given in deviations
    ]
    grids = ["1", *grids, "-9999" + " 0" * 10] if grids else ["0"]
    return [head, "-9999 0 0 0 0 0", *options, *map(_line, values), *blocks, *grids, tail]


def write_model(folder, curves=None, deviations=()):
    """The small model's biology, with a fleet for each curve."""
    fleets = {"trawl": length("1 0 0 0", 35, 12)} | (CURVES if curves is None else curves)
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("starter.ss", "forecast.ss"):
        shutil.copy(SMALL / name, folder)
    (folder / "data.ss").write_text("\n".join(_data(list(fleets), 2)) + "\n")
    (folder / "control.ss").write_text("\n".join(_control(fleets, deviations)))
    return folder


def deviation_values(count):
    return np.round(np.sin(1 + np.arange(count)), 3)


def reported_curves(folder):
    """The curves in a report by factor, fleet number, sex and year, as far as it lists them."""
    report, found = read_report(folder), {}
    for section, start in (("LEN_SELEX", 5), ("AGE_SELEX", 7)):
        for words in map(str.split, report.sections.get(section, ())):
            if words and words[0] in FACTORS and words[2].isdigit():
                sex = words[3 if start == 5 else 4]
                found[words[0], int(words[1]), int(sex), int(words[2])] = np.array(
                    words[start:], float
                )
    return found


def _run(program, folder):
    command = [program, "-maxfn", "0", "-phase", "50", "-nohess"]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)


def _with_deviations(program, folder):
    """Run SS3 again from its own .par file, with values for the deviations."""
    lines = (folder / "ss3.par").read_text().splitlines()
    for i, line in enumerate(lines):
        if line.startswith("# parm_dev"):
            lines[i + 1] = " ".join(map(str, deviation_values(len(lines[i + 1].split()))))
    (folder / "ss3.par").write_text("\n".join(lines) + "\n")
    starter = folder / "starter.ss"
    starter.write_text(starter.read_text().replace("0       # starting", "1       # starting"))
    _run(program, folder)


def record(program):
    with tempfile.TemporaryDirectory() as temporary:
        folder = write_model(Path(temporary), deviations=DEVIATIONS)
        _run(program, folder)
        _with_deviations(program, folder)
        curves, likelihood = reported_curves(folder), read_report(folder).likelihood
    names, rows, latest = ["trawl", *CURVES], [], {}
    for (factor, number, sex, year), curve in sorted(curves.items()):
        before = latest.get((factor, number, sex), np.ones(len(curve)))
        if year in YEARS and (curve != before).any():
            rows.append((names[number - 1], factor, sex, year, " ".join(f"{x:g}" for x in curve)))
            latest[factor, number, sex] = curve
    rows.append(("", "Parm_devs", 0, 0, likelihood["Parm_devs"]))
    table = pd.DataFrame(rows, columns=["fleet", "factor", "sex", "from_year", "values"])
    table.to_csv(RESULTS, index=False)


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
