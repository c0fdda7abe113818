"""Variations of the small SS3 model in biology, timing and sampling.

options.csv has what SS3 gives at each one's starting values. To record it again:

    python -m tests.age.options PATH_TO_SS3
"""

import sys
from pathlib import Path

import pandas as pd

from tests.ss3.small_model import edited, fixed, line
from tests.ss3.variations import COMMON, LABELS, VARIATIONS, regime, run_stock_synthesis, short

RESULTS = Path(__file__).with_name("options.csv")
_SPREADS = ("female young CV", "female old CV", "male young CV", "male old CV")
_SETTLEMENT = "growth pattern, month, area and age of settlement"
_LENGTHS, _AGES = r"^1997 7 1 3 0 80 .*$", r"^1996 7 3 3 0 1 -1 -1 80 .*$"
_FISH = "0 1 3 5 9 12 8 6 4 2 1 0 0 2 2 6 8 9 7 5 2 1 0 0"
_AGED = "1 4 9 7 3 2 1 0 0 1 2 5 8 6 2 1 1 0 1 0"
_WEIGHTS = "0.2 0.4 0.7 1.0 1.4 1.8 2.0 2.3 2.5 2.8 " * 2


def estimated(value):
    return line(value, 2, low=value - abs(value) / 2, high=value + abs(value) / 2)


def spread(form, *values):
    return {"form of the spread of length": form} | dict(
        zip(_SPREADS, map(estimated, values), strict=True)
    )


def fecundity(form, a, b):
    return {"fecundity option": form, "fecundity a": estimated(a), "fecundity b": estimated(b)}


def mortality(form, female="", male=""):
    return {"type of natural mortality": form, "female mortality": female, "male mortality": male}


def row(first, last, count=16):
    return " ".join(f"{first + (last - first) * i / (count - 1):.4f}" for i in range(count))


def after(pattern, *rows):
    return {(pattern,): "\n".join([r"\g<0>", *rows])}


_GROWTH = {
    "female young length": estimated(20),
    "female old length": estimated(70),
    "female k": estimated(0.25),
}
_TRAWL_INDEX = {
    "q of survey": "1 1 0 0 0 1\n{}",
    "log q": fixed(0, 0),
} | after(r"^1996 7 3 +\d+ 0.15$", "2000 7 1 90 0.3", "2005 7 1 80 0.2", "2010 7 1 70 0.3")

OPTIONS = {
    "CV by age": spread(1, 0.15, 0.06, 0.1, 0.09) | _GROWTH | {"old age": 9},
    "SD by length": spread(2, 2, 6, 3, 5) | {"SD added to length": 0.1},
    "SD by age": spread(3, 2, 6, 3, 5),
    "lognormal lengths": spread(4, 0.15, 0.06, 0.1, 0.09) | _GROWTH,
    "growth from age 0": {"young age": 0, "female young length": line(8)},
    "a long linear phase": _GROWTH | {"young age": 2.3, "old age": 10.5},
    "plus group with decay": _GROWTH | {"plus group": 0.15, "female k": estimated(0.1)},
    "plus group unadjusted": {"plus group": -998, "female k": line(0.1)},
    "Richards with decay": {
        "growth model": 2,
        "plus group": 0.2,
        "female k": f"{estimated(0.15)}\n{estimated(1.6)}",
        "male k": fixed(0.4, -0.5),
    },
    "mortality at age": mortality(f"3\n{row(0.5, 0.15)}\n{row(0.4, 0.3)}"),
    "mortality at break points": mortality(
        "1\n3\n1.5 4 9", "\n".join(map(estimated, (0.5, 0.2, 0.3))), fixed(0.4, 0.3, 0.2)
    ),
    "Lorenzen with estimated growth": mortality("2\n4", estimated(0.25), line(0.3)) | _GROWTH,
    "maturity at age": {"maturity option": f"3\n{row(0.1, 1)}"},
    "fecundity at age": {"maturity option": f"4\n{row(0, 30)}"},
    "maturity at length": {"maturity option": f"6\n{row(0, 1, 33)}", "first mature age": 3},
    "a late first spawning": {"first mature age": 5, "maturity midpoint": estimated(45)},
    "eggs per kilogram": fecundity(1, 2, 0.5) | {"female weight b": estimated(3)},
    "eggs as a power of length": fecundity(2, 0.001, 2.5),
    "pups linear in length": fecundity(4, -20, 0.5),
    "pups linear in weight": fecundity(5, -3, 4),
    "uneven sexes": {"fraction female": estimated(0.4)},
    "Ricker": {"stock-recruit function": 2, "steepness": estimated(1.2)},
    "Ricker on the initial curve": {
        "stock-recruit function": 2,
        "steepness": estimated(1.2),
        "steepness in the initial equilibrium": 1,
    },
    "survival with a regime": fecundity(4, -20, 0.8)
    | {"stock-recruit function": 7, "steepness": f"{estimated(0.6)}\n{estimated(1.5)}"}
    | regime("1995 1995", 1, -0.2),
    "estimated sigma and autocorrelation": {
        "sigma R": estimated(0.5),
        "autocorrelation": estimated(0.4),
        "late weight": 2,
    },
    "late settlement": {_SETTLEMENT: "1 5 1 0"},
    "settlement after the survey": {_SETTLEMENT: "1 9 1 0", "subseasons": 4}
    | mortality("1\n2\n1 6", fixed(0.5, 0.2), fixed(0.4, 0.3)),
    "spawning in autumn": {"spawning month": 9.5, _SETTLEMENT: "1 1 1 1"} | _GROWTH,
    "settlement in the next spring": {"spawning month": 7, _SETTLEMENT: "1 4 1 1"}
    | mortality("2\n4", line(0.25), line(0.3)),
    "observations through the year": {
        "subseasons": 6,
        (r"^(200[0-4]) 7 3 ",): r"\1 2.5 3 ",
        (r"^(201[0-4]) 7 3 ",): r"\1 11 3 ",
        (r"^(201\d) 7 1 3 ",): r"\1 1004 1 3 ",
    }
    | _GROWTH,
    "an index of the fishery": _TRAWL_INDEX,
    "an index in numbers": _TRAWL_INDEX | {"index of trawl": "1 0 0 0"},
    "an index of the mean": {"index of survey": "3 1 1 0"},
    "an index of recruits": {"index of survey": "3 33 0 0"},
    "an index of late spawners": {"index of survey": "3 30 0 0", "spawning month": 4}
    | {_SETTLEMENT: "1 1 1 1"},
    "extra error with an analytic q": {
        "q of survey": "3 1 0 1 0 1",
        "log q": "{}\n" + estimated(0.1),
    },
    "lengths by sex": after(
        _LENGTHS, *(f"{1998 + sex} 7 2 {sex} 0 40 {_FISH}" for sex in (0, 1, 2))
    ),
    "ages by sex": after(
        _AGES, *(f"{1998 + sex} 7 1 {sex} 0 1 -1 -1 40 {_AGED}" for sex in (0, 1, 2))
    ),
    "compressed tails": {
        "lengths of trawl": "0.05 0.001 3 2 0 0 1",
        "lengths of gillnet": "0 1e-07 0 0 0 0 100",
        "ages of survey": "0.03 0.0001 2 1 0 0 1",
    },
    "ages at length": after(
        _AGES,
        *(
            f"2003 7 1 {sex} 0 1 {first} {last} 20 {_AGED}"
            for sex, first, last in ((1, 12, 12), (2, 14, 18), (3, 1, 9), (0, 30, 33))
        ),
    )
    | _GROWTH,
    "data bins across population bins": {"their width, first and last": "2 6 86"},
    "Dirichlet lengths and ages": {
        "lengths of trawl": "-1 0.0001 0 0 2 1 1",
        "ages of survey": "-1 0.0001 0 0 1 2 1",
        "survey width": "\n".join(["{}", estimated(4), estimated(0.5)]),
    },
    "mean weight at age": {
        "mean size at age": f"1\n2010 7 1 3 0 -1 0 {_WEIGHTS}{'9 ' * 20}\n-9999{' 0' * 46}",
        "variance adjustments": "6 1 0.5\n{}",
    }
    | _GROWTH,
    "catch in numbers at the start": {
        (r"^1 -1 1 1 0 trawl",): "1 -1 1 2 0 trawl",
        "initial F of trawl": short(0.1, 1, low=0, high=1),
    },
    "more catch than the stock has": {"log R0": line(7.6, 1, low=5, high=14)},
}


def option(folder, name):
    return edited(folder, COMMON | OPTIONS[name])


if __name__ == "__main__":
    VARIATIONS.update(OPTIONS)
    results = {name: run_stock_synthesis(sys.argv[1], name) for name in OPTIONS}
    table = pd.DataFrame.from_dict(results, orient="index")[LABELS.split()]
    table.fillna(0).to_csv(RESULTS, index_label="option")
