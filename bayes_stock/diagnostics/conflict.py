"""Conflict between indices: correlations, clusters, and the status without each in turn."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from scipy.cluster import hierarchy

from bayes_stock.advice.status import QUADRANTS
from bayes_stock.diagnostics.common_trend import common_trend
from bayes_stock.diagnostics.findings import (
    Check,
    Findings,
    NotApplicable,
    graded,
    p_value_check,
    some,
    unless,
)
from bayes_stock.diagnostics.refits import (
    MATERIAL_CHANGE,
    UNMOVED,
    Refit,
    Study,
    Variation,
    headline_of,
    refit_checks,
    series_table,
)
from bayes_stock.inference.kobe import overfished, overfishing
from bayes_stock.scenario import Scenario

LEAST_SHARED_YEARS = 5
MOST_LAG = 10


def _correlation(first: np.ndarray, second: np.ndarray) -> tuple[float, int]:
    """Pearson's correlation over the years that both have, and their number."""
    both = ~np.isnan(first + second)
    first, second = first[both], second[both]
    if len(first) < LEAST_SHARED_YEARS or not (np.ptp(first) and np.ptp(second)):
        return np.nan, len(first)
    return float(np.corrcoef(first, second)[0, 1]), len(first)


def cross_correlations(index: pd.DataFrame) -> pd.DataFrame:
    """The correlation of log `index` with log `other` `lag` years later, on consecutive years."""
    logs = {name: np.log(column.to_numpy(float)) for name, column in index.items()}
    padded = {name: np.pad(at, MOST_LAG, constant_values=np.nan) for name, at in logs.items()}
    rows = [
        (name, other, lag, *_correlation(logs[name], padded[other][MOST_LAG + lag :][: len(index)]))
        for name, other in itertools.combinations_with_replacement(logs, 2)
        for lag in range(-MOST_LAG, MOST_LAG + 1)
    ]
    return pd.DataFrame(rows, columns=["index", "other", "lag", "correlation", "years"])


def correlations(lagged: pd.DataFrame) -> pd.DataFrame:
    """The pairs at lag 0. `p` is the chance of so low a correlation between unrelated series."""
    pairs = lagged[(lagged["lag"] == 0) & (lagged["index"] != lagged["other"])]
    pairs = pairs.drop(columns="lag").reset_index(drop=True)
    r, freedom = pairs["correlation"], (pairs["years"] - 2).clip(lower=1)
    return pairs.assign(p=stats.t.cdf(r * (freedom / (1 - r**2)) ** 0.5, freedom))


def clusters(names: list[str], pairs: pd.DataFrame) -> pd.Series:
    """Groups in which no two indices are negatively correlated, in the order of their tree.

    The linkage is complete, on 1 - r. Indices that share too few years count as uncorrelated.
    """
    tree = hierarchy.linkage((1 - pairs["correlation"].fillna(0)).clip(lower=0), "complete")
    order = hierarchy.leaves_list(tree)
    groups = hierarchy.fcluster(tree, 1, "distance")[order]
    return pd.Series(pd.factorize(groups)[0] + 1, [names[at] for at in order])


def run(study: Study) -> Findings:
    scenario, vary = study.fit.scenario, study.variations
    index = vary.all_indices(scenario).loc[: vary.last_observed_year(scenario)]
    # Effort and the like need not rise and fall with abundance.
    index = index[[name for name in index if not vary.index_likelihood(scenario, name).measures]]
    fitted = [name for name in study.observed if name in index]
    if index.shape[1] < 2:
        raise NotApplicable("There are fewer than two indices, so none can conflict.")
    lagged = cross_correlations(index)
    pairs = correlations(lagged)
    pairs["fitted"] = pairs["index"].isin(fitted) & pairs["other"].isin(fitted)
    groups = clusters(list(index), pairs)
    table = pd.DataFrame({"index": groups.index, "cluster": groups.to_numpy()})
    table["fitted"] = table["index"].isin(fitted)
    table["least_correlation"] = [
        pairs["correlation"][(pairs["index"] == name) | (pairs["other"] == name)].min()
        for name in table["index"]
    ]
    tables = {"indices": table, "index_correlations": pairs, "index_cross_correlations": lagged}
    tables["index_trend"] = common_trend(index)

    tested = pairs[pairs["fitted"]]
    p = pd.Series(tested["p"].to_numpy(), tested["index"] + " with " + tested["other"])
    advice = "Do not average conflicting indices: fit each cluster as a scenario of its own."
    checks = [p_value_check("Negative correlations", p, "pairs", advice)]
    title = "Status without each index"
    if len(fitted) < 2:
        checks = [Check(title, "does not apply", "Fewer than two indices are fitted.")]
    elif study.fit.added is not None:
        checks += [Check(title, "does not apply", "The model was extended in Python.")]
    else:
        full, refits = study.reference, _without_each(study, fitted)
        rows = [{"refit": refit.state, **headline_of(refit)} for refit in refits]
        dropped = pd.DataFrame(rows, index=fitted)
        for name in ("B_Bmsy", "F_Fmsy"):
            dropped[f"change_{name}"] = dropped[name] / full.headline()[name] - 1
        dropped["quadrant"] = [_quadrant(row) for row in rows]
        tables["indices"] = table.join(dropped, on="index")
        fits = {"all indices": full} | {refit.name: refit.usable for refit in refits}
        tables["indices_series"] = series_table(fits, "fit")
        checks += [_status_check(title, dropped, _quadrant(full.headline())), *refit_checks(refits)]
    return Findings(tables, checks)


def _without_each(study: Study, fitted: list[str]) -> list[Refit]:
    def without(name: str, scenario: Scenario) -> Scenario:
        others = [other for other in study.observed if other != name]
        return scenario.replace(study.variations.only_indices(scenario, others))

    variations: dict[str, Variation] = {f"without {n}": partial(without, n) for n in fitted}
    return study.refit("Leaving out each index", variations, study.refit_method)


def _quadrant(status: dict) -> str:
    biomass, fishing = np.array(status["B_Bmsy"]), np.array(status["F_Fmsy"])
    return "" if np.isnan(biomass) else QUADRANTS[overfished(biomass) + 2 * overfishing(fishing)]


def _status_check(title: str, dropped: pd.DataFrame, quadrant: str) -> Check:
    lost = dropped.index[dropped["refit"] != "converged"]
    dropped = dropped.drop(lost)
    if dropped.empty:
        return Check(title, "not testable", "no refit converged", "", "See the check named Refits.")
    moved = dropped[["change_B_Bmsy", "change_F_Fmsy"]].abs().max(axis="columns") > MATERIAL_CHANGE
    decisive = dropped.index[moved | (dropped["quadrant"] != quadrant)]
    figure = ", ".join(
        f"{label} {dropped[name].min():.2f} to {dropped[name].max():.2f}"
        for name, label in (("B_Bmsy", "B/Bmsy"), ("F_Fmsy", "F/Fmsy"))
    )
    if len(decisive):
        figure += f"; it depends on {some(decisive)}"
    threshold = f"the same Kobe quadrant, and changes within {MATERIAL_CHANGE:.0%}"
    advice = "The advice depends on those indices. Justify them, or include both choices in a grid."
    check = graded(title, figure, threshold, advice, warn=len(decisive))
    unmoved = not (dropped.filter(like="change_").abs() > UNMOVED).any(axis=None)
    check = unless(unmoved, check, "no index has any effect on the status")
    # The index without which the model cannot be fitted is the likeliest to decide the status.
    reason = (
        f"there is no result without {some(lost)}; for the others, {figure}" if len(lost) else ""
    )
    return unless(len(lost), check, reason, "See the check named Refits.")
