"""Simulated stocks, clean or with a planted fault, and the check that should find each fault."""

import numpy as np
import pandas as pd

import bayes_stock as bs

YEARS = pd.Index(range(1981, 2021), name="year")
K, PROCESS_SD, INDEX_SD = 10_000.0, 0.05, 0.15
R_PRIOR = {"dist": "lognormal", "median": 0.3, "log_sd": 0.2}

# A fault's diagnostic, and the line of the checklist that should flag it.
MATCHING = {
    "creep": ("residuals", "Runs test, indices"),
    "unreported catch": ("retrospective", "Retrospective, B"),
    "conflict": ("indices", "Negative correlations"),
    "wrong prior": ("priors", "Priors against the data"),
}


def stock(seed, fault=None):
    """A Schaefer stock that is fished down and then let recover a little, with two indices.

    creep: the CPUE's catchability rises by 2% a year.
    unreported catch: in the last 8 years the catch is 2.5 times that reported.
    conflict: the CPUE follows another stock, which rises as this one falls.
    wrong prior: the prior on r is centred 3 times too high.
    """
    rng = np.random.default_rng(seed)
    r = rng.lognormal(np.log(R_PRIOR["median"]), R_PRIOR["log_sd"])
    reported_f = r / 2 * np.interp(YEARS, [1981, 1996, 2002, 2008, 2020], [0.2, 1.7, 1.7, 0.8, 0.8])
    true_f = reported_f * np.where((YEARS > 2012) & (fault == "unreported catch"), 2.5, 1)
    biomass = [0.9 * K]
    for f, noise in zip(true_f[:-1], rng.lognormal(0, PROCESS_SD, len(YEARS) - 1), strict=True):
        b = biomass[-1]
        biomass.append((b + r * b * (1 - b / K) - f * b) * noise)
    biomass = np.array(biomass)

    seen = {"survey": biomass, "cpue": biomass}
    if fault == "creep":
        seen["cpue"] = biomass * 1.02 ** np.arange(len(YEARS))
    if fault == "conflict":
        seen["cpue"] = K**1.5 / np.sqrt(biomass)
    index = pd.DataFrame(seen, YEARS) / K * rng.lognormal(0, INDEX_SD, (len(YEARS), 2))
    data = {
        "catch": pd.DataFrame({"catch": reported_f * biomass}, YEARS),
        "index": index,
        "index_se": index * 0 + 0.1,
    }
    priors = {
        "K": {"dist": "lognormal", "median": K, "cv": 1},
        "r": R_PRIOR | ({"median": 3 * R_PRIOR["median"]} if fault == "wrong prior" else {}),
        "q": {"dist": "log-uniform"},
    }
    return bs.Scenario(name="Simulated stock", data=data, model={"catch_log_sd": 0}, priors=priors)


def checklist(seed, fault, only, method="mode"):
    fit = bs.fit(stock(seed, fault), method=method, seed=seed, progress=False)
    return bs.diagnose(fit, only, progress=False).checklist().set_index("check")
