"""From draws of life history to the keys of a scenario."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from bayes_stock.family.protocol import Array
from bayes_stock.life_history.curves import POWERS, VON_BERTALANFFY, Curve
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.seasons import year_length
from bayes_stock.tables import toml_text

SURPLUS, AGE_STRUCTURED = "surplus-production", "age-structured"
NOT_CONVERGED = "NOT CONVERGED: do not use these values."
_NEAR_GOMPERTZ = 1e-4  # Richards's shape cannot be 0 itself
_SPREAD_KEYS = ("spread", "spread_young", "spread_old", "added_sd")
_PLUS_GROUP_KEYS = ("plus_group", "plus_group_decay")


def rounded(value: Any) -> Any:
    """Five significant digits, as plain floats."""
    if isinstance(value, Mapping):
        return {key: rounded(item) for key, item in value.items()}
    return [*map(rounded, value)] if np.ndim(value) else float(f"{value:.5g}")


def _sd(draws: Array) -> float:
    return float(draws.std()) if np.ptp(draws) else 0.0


def lognormal_prior(draws: Array, least_cv: float = 0.0) -> float | dict[str, Any]:
    """The draws' median and CV; a number if they do not vary.

    The SD of their logs would be ruled by draws near 0, and would stretch the upper tail.
    """
    median, cv = np.median(draws), max(_sd(draws) / draws.mean(), least_cv)
    return {"dist": "lognormal", **rounded({"median": median, "cv": cv})} if cv else rounded(median)


def steepness_prior(net_reproductive_rate: Array, least_cv: float) -> float | dict[str, Any]:
    """A beta distribution over 0.2 to 1 with the mean and SD of the steepness that rates imply.

    On that range's logit scale steepness is log((rate - 1)/5), where `least_cv` can widen it.
    """
    logits = np.log((net_reproductive_rate - 1) / 5)
    log_sd = max(_sd(logits), math.sqrt(math.log1p(least_cv**2)))
    if log_sd == 0:
        return rounded(0.2 + 0.8 * expit(logits[0]))
    if log_sd > logits.std():
        logits = np.median(logits) + log_sd * ndtri((np.arange(2000) + 0.5) / 2000)
    shares = expit(logits)
    size = shares.mean() * (1 - shares.mean()) / shares.var() - 1
    shapes = {"alpha": size * shares.mean(), "beta": size * (1 - shares.mean())}
    return {"dist": "beta", **rounded(shapes), "lower": 0.2, "upper": 1.0}


def by_sex(tables: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """A scenario's table: the females' or only sex's keys, and the males' below them."""
    return tables[0] | ({"male": tables[1]} if len(tables) > 1 else {})


def growth_table(curves: Mapping[str, Curve], spreads: Mapping[str, float] | None = None) -> dict:
    """[growth], from the medians of each sex's curve in cm."""
    first = next(iter(curves.values()))
    # Where von Bertalanffy's curve has no length at birth, the scenario's starts later.
    latest = max(float(np.median(curve.t0)) for curve in curves.values())
    young_age = (
        max(math.floor(latest + 1.25), 0) if first.form == VON_BERTALANFFY and latest >= 0 else 0
    )
    tables = []
    for sex, curve in curves.items():
        values = {"length_young": curve.length(young_age), "length_old": curve.L_inf, "k": curve.k}
        if spreads:
            values["spread_young"] = values["spread_old"] = spreads[sex]
        tables.append(rounded({key: np.median(draws) for key, draws in values.items()}))
    form: dict[str, Any] = {"curve": first.form}
    if first.form != VON_BERTALANFFY:
        form = {"curve": "richards", "shape": POWERS[first.form] or _NEAR_GOMPERTZ}
    return form | {"young_age": young_age} | by_sex(tables)


def growth_changes(scenario: Scenario, table: dict[str, Any]) -> dict[str, Any]:
    """Replace a scenario's curve, and keep what the table is silent on: spread and plus group."""
    old = scenario.document["growth"]
    keys = _PLUS_GROUP_KEYS + (() if "spread" in table else _SPREAD_KEYS)

    def kept(section: Mapping[str, Any]) -> dict[str, Any]:
        return {key: section[key] for key in keys if key in section}

    male = kept(old.get("male", {})) | table.get("male", {})
    growth = kept(old) | table | ({"male": male} if male else {})
    growth["young_age"] /= year_length(scenario.settings.model.seasons)
    # Left to its default, the number of sexes would follow the new table.
    return {"growth": growth, "model.sexes": scenario.settings.model.sexes}


def fragment(kind: str, tables: Mapping[str, Any], notes: Sequence[str]) -> dict[str, str]:
    """A file's name and text. A scenario takes the keys as they stand."""
    lines = [f'Keys for a scenario of type "{kind}".', *notes]
    return {f"for-{kind}.toml": "".join(f"# {line}\n" for line in lines) + "\n" + toml_text(tables)}
