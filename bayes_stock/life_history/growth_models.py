"""The PyMC models of growth and maturity. Everything that varies between fits is pm.Data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from bayes_stock.family.priors import vector
from bayes_stock.life_history.curves import POWERS, log_density, share_of_asymptote, shortfall
from bayes_stock.life_history.growth_file import (
    GROWTH_PARAMETERS,
    GrowthAnalysis,
    default_priors,
    of_sex,
)
from bayes_stock.scenario.priors import LogNormal, Prior


def growth_model(analysis: GrowthAnalysis, curve: str, sexes: Sequence[str]) -> pm.Model:
    """Length at age, with a curve and a spread for each of `sexes`."""
    settings, fish = analysis.settings, analysis.tables["length_at_age"]
    logged = settings.spread == "lognormal"
    fish = fish.assign(length=np.log(fish["length"]) if logged else fish["length"])
    # Fish of one sex and age enter through their sufficient statistics, so many cost no more.
    by_age = [
        of_sex(fish, sex).groupby("age")["length"].agg(["size", "mean", "var"]) for sex in sexes
    ]
    classes = pd.concat(by_age, keys=range(len(sexes)), names=["group"]).reset_index().fillna(0.0)
    classes["squares"] = classes["var"] * (classes["size"] - 1)
    defaults = default_priors(analysis.tables["length_at_age"], settings.spread)

    with pm.Model(coords={"sex": list(sexes)}, check_bounds=False) as model:
        group = pm.Data("group", classes["group"].to_numpy(np.int64))
        parameters = {}
        for key in GROWTH_PARAMETERS:
            # k means something else in each curve, so a stated prior is for the first alone.
            stated = key != "k" or curve == settings.curves[0]
            priors = [settings.priors.of(sex, key) if stated else defaults[key] for sex in sexes]
            parameters[key] = vector(key, priors, [_median(prior) for prior in priors], "sex")
        L_inf, k, length_young, sigma = parameters.values()
        power = _data("power", POWERS[curve])
        young = shortfall(length_young / L_inf, power, pt)
        elapsed = _data("years_since_young_age", classes["age"] - settings.young_age)
        share = share_of_asymptote(young[group] * pt.exp(-k[group] * elapsed), power, pt)
        spread = (_data("proportional", settings.spread == "proportional"), _data("logged", logged))
        count, centre, squares = (
            _data(f"class_{key}", classes[key]) for key in ("size", "mean", "squares")
        )
        density = log_density(
            L_inf[group] * share, sigma[group], spread, (count, centre, squares), pt
        )
        pm.Potential("lengths", density.sum())
    return model


def maturity_model(groups: Mapping[tuple[str, str], pd.DataFrame]) -> pm.Model:
    """A logistic curve for each measure and sex: 1/(1 + exp(-slope·(x - midpoint)))."""
    positions = [fish[measure] for (measure, _), fish in groups.items()]
    counts = [
        fish["mature"].groupby(x).agg(["size", "sum"])
        for x, fish in zip(positions, groups.values(), strict=True)
    ]
    classes = pd.concat(counts, keys=range(len(counts)), names=["group", "x"]).reset_index()
    priors = {
        "midpoint": [LogNormal(median=x.mean(), log_sd=1) for x in positions],
        "slope": [LogNormal(median=4 / x.std(), log_sd=1.5) for x in positions],
    }
    with pm.Model(coords={"ogive": [" ".join(key) for key in groups]}, check_bounds=False) as model:
        group = pm.Data("group", classes["group"].to_numpy(np.int64))
        midpoint, slope = (
            vector(name, each, [_median(prior) for prior in each], "ogive")
            for name, each in priors.items()
        )
        logit = slope[group] * (_data("position", classes["x"]) - midpoint[group])
        fish, mature = _data("fish", classes["size"]), _data("mature", classes["sum"])
        pm.Potential("stages", (mature * logit - fish * pt.softplus(logit)).sum())
    return model


def _data(name: str, values: Any) -> Any:
    return pm.Data(name, np.array(values, dtype=float))


def _median(parameter: float | Prior) -> float:
    return (
        float(parameter.within(0, np.inf).quantile(0.5))
        if isinstance(parameter, Prior)
        else parameter
    )
