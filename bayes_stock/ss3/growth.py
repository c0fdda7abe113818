"""The control file's options for growth."""

from itertools import pairwise, takewhile

from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.layout import Layout
from bayes_stock.ss3.lines import Document

SPREADS = ("cv-by-length", "cv-by-age", "sd-by-length", "sd-by-age", "log-sd-by-age")
CURVES = {2: "richards", 8: "cessation"}
K_MULTIPLIES = {3: "younger", 4: "older", 5: "base"}
ASYMPTOTE = 999  # as the old age


def read_growth(file: Cursor, layout: Layout) -> tuple[Document, list[str]]:
    """The section without its parameters, and their keys in the order of their lines."""
    file.mark("growth")
    kind = file.integer("the growth model", 1, 8)
    if kind in (6, 7):
        raise file.error(f"SS3 has no growth model {kind}. Choose one from 1 to 5, or 8.")
    young_age, old_age, decay, _ = file.numbers(4, "the growth settings")
    section: Document = {"curve": CURVES.get(kind, "von-bertalanffy")}
    if section["curve"] == "cessation" and (young_age, old_age) != (0, ASYMPTOTE):
        file.notice(
            "the growth cessation model always runs from age 0 to its asymptote. The two reference "
            "ages are therefore ignored, as in SS3."
        )
        young_age, old_age = 0.0, ASYMPTOTE
    further = ["shape"] if kind in CURVES else []
    if kind in K_MULTIPLIES:
        count = file.integer("the number of ages with their own K", 0, layout.max_age + 1)
        further = [f"k_multipliers.{i}" for i in range(count)]
        if ages := _read_k_ages(file, layout, count, K_MULTIPLIES[kind]):
            section |= {"k_ages": ages, "k_multiplies": K_MULTIPLIES[kind]}
    section |= {
        "young_age": young_age,
        "added_sd": file.number("the SD added to length at age"),
        "spread": SPREADS[file.integer("the form of the spread of length at age", 0, 4)],
        "plus_group": "linear" if decay == -999 else "decay" if decay > 0.0001 else "none",
    }
    if old_age != ASYMPTOTE:
        section["old_age"] = old_age
    if section["plus_group"] == "decay":
        section["plus_group_decay"] = decay
    keys = ["length_young", "length_old", "k", *further, "spread_young", "spread_old"]
    return section, [f"growth.{key}" for key in keys]


def _read_k_ages(file: Cursor, layout: Layout, count: int, multiplies: str) -> list[int]:
    """Those that take effect: SS3 looks for each in turn, and stops at one that it cannot find."""
    ages = [file.integer("the ages with their own K") for _ in range(count)]
    rising = multiplies == "younger"
    if any(a == b or (a < b) != rising for a, b in pairwise(ages)):
        file.fault(f"give the ages with their own K in {'rising' if rising else 'falling'} order.")
    searched = range(int(rising), layout.max_age + (multiplies != "older"))
    found = list(takewhile(searched.__contains__, ages))
    if len(found) < count:
        file.notice(
            f"SS3 looks for these ages only from {searched[0]} to {searched[-1]}. The multiplier "
            f"of K for age {ages[len(found)]} and those listed after it therefore have no effect, "
            "either in SS3 or here."
        )
    return found
