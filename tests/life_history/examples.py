import numpy as np
import pandas as pd

from tests.conftest import ROOT

PACIFIC = ROOT / "models" / "north-pacific-blue-shark"
PAPER = PACIFIC / "demography.toml"
UNCERTAIN = PACIFIC / "demography-uncertain.toml"
# Table 1 of Yokoi, Fujinami and Semba (2017).
CURVES = {
    "female": {"L_inf": 256.3, "k": 0.147, "t0": -0.97},
    "male": {"L_inf": 284.8, "k": 0.117, "t0": -1.34},
}
FORMULAS = {
    "von-bertalanffy": lambda age, L_inf, k, t0: L_inf * (1 - np.exp(-k * (age - t0))),
    "gompertz": lambda age, L_inf, k, t0: L_inf * np.exp(-np.exp(-k * (age - t0))),
    "logistic": lambda age, L_inf, k, t0: L_inf / (1 + np.exp(-k * (age - t0))),
}


def estimates(result):
    return result.summary().set_index("quantity")["estimate"]


def simulated_fish(count=120, curve="von-bertalanffy", t0=-1.0, cv=0.05):
    """Unsexed fish aged 1 to 12, with L∞ = 100 and k = 0.3."""
    age = np.resize(np.arange(1.0, 13), count)
    noise = np.random.default_rng(1).normal(1, cv, count)
    return pd.DataFrame({"age": age, "length": FORMULAS[curve](age, 100, 0.3, t0) * noise})
