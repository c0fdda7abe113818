"""Sampling every growth model, and comparing them by LOO and WAIC."""

import json
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from bayes_stock.errors import InputError
from bayes_stock.inference.storage import package_versions
from bayes_stock.life_history.curves import Curve, log_density
from bayes_stock.life_history.growth import MATURITY, FittedGrowth, model_name
from bayes_stock.life_history.growth_file import GROWTH_PARAMETERS, GrowthAnalysis, maturity_groups
from bayes_stock.life_history.growth_models import growth_model, maturity_model
from bayes_stock.life_history.sampling import sample_model
from bayes_stock.life_history.scores import comparison, density_scores
from bayes_stock.life_history.specimens import POOLED
from bayes_stock.progress import quiet, stage

_AT_ONCE = 2_000_000  # pointwise densities held in memory


def fit_growth(analysis: GrowthAnalysis) -> FittedGrowth:
    settings = analysis.settings
    young_age = settings.young_age or 0.0
    nodes: dict[str, xr.Dataset] = {}
    pointwise: dict[tuple[str, str], pd.DataFrame] = {}
    problems = {}
    cases = [(curve, grouping) for curve in settings.curves for grouping in settings.groupings]
    jobs: dict[str, tuple[pm.Model, Callable[[xr.Dataset], xr.Dataset]]] = {
        model_name(curve, grouping): (
            growth_model(analysis, curve, settings.groupings[grouping]),
            partial(_growth_quantities, form=curve, young_age=young_age),
        )
        for curve, grouping in cases
    }
    if MATURITY in analysis.tables:
        groups = maturity_groups(analysis.tables[MATURITY], settings)
        jobs[MATURITY] = (maturity_model(groups), partial(_ogives, groups=list(groups)))
    if not next(iter(jobs.values()))[0].free_RVs:
        raise InputError("priors: every parameter is fixed, so there is nothing to fit; free one")
    with threadpool_limits(1, "blas"):
        with stage("Fitting the curves", len(jobs)) as update, quiet():
            for done, (name, (model, derive)) in enumerate(jobs.items(), 1):
                sampled, verdict = sample_model(model, derive, settings.sampler)
                nodes |= {
                    f"models/{name}/{key}": sampled[key] for key in ("posterior", "sample_stats")
                }
                problems[name] = verdict.problems
                update(done)
        with stage("Comparing them", len(cases)) as update:
            for done, case in enumerate(cases, 1):
                posterior = nodes[f"models/{model_name(*case)}/posterior"]
                pointwise[case] = pointwise_scores(analysis, case[0], posterior)
                update(done)
    table = comparison(pointwise).rename_axis(["curve", "sexes"])
    table["converged"] = [not problems[model_name(*case)] for case in table.index]
    reported = f"models/{model_name(*cases[0])}"
    nodes |= {key: nodes[f"{reported}/{key}"] for key in ("posterior", "sample_stats")}
    tree = xr.DataTree.from_dict(nodes)
    tree.attrs = {
        "package_versions": json.dumps(package_versions()),
        "problems": json.dumps(problems),
        "comparison": json.dumps(table.reset_index().to_dict("list")),
    }
    return FittedGrowth(analysis, tree)


def _growth_quantities(draws: xr.Dataset, form: str, young_age: float) -> xr.Dataset:
    L_inf, k, length_young, sigma = (draws[key].to_numpy() for key in GROWTH_PARAMETERS)
    curve = Curve.through(form, L_inf, k, young_age, length_young)
    values = {"L_inf": L_inf, "k": k, "t0": curve.t0, "L0": curve.length(0.0)}
    if young_age > 0:
        values["length_young"] = length_young
    else:
        values["L0"] = length_young
    values |= {"sigma": sigma, "longevity": curve.longevity}
    dims = draws["L_inf"].dims
    return xr.Dataset({key: (dims, value) for key, value in values.items()}, draws["L_inf"].coords)


def _ogives(draws: xr.Dataset, groups: list[tuple[str, str]]) -> xr.Dataset:
    """Scalars with labels such as `age_50[female]`, since a sex may lack either curve."""
    variables = {}
    for position, (measure, sex) in enumerate(groups):
        ogive = draws.isel(ogive=position, drop=True)
        variables[f"{measure}_50[{sex}]"] = ogive["midpoint"]
        variables[f"{measure}_slope[{sex}]"] = ogive["slope"]
    return xr.Dataset(variables)


def pointwise_scores(analysis: GrowthAnalysis, form: str, posterior: xr.Dataset) -> pd.DataFrame:
    """Each fish's PSIS-LOO and WAIC terms (Vehtari, Gelman and Gabry 2017)."""
    spread, fish = analysis.settings.spread, analysis.tables["length_at_age"]
    if POOLED in posterior["sex"]:
        fish = fish.assign(sex=POOLED)
    distinct = fish.drop_duplicates()
    size = posterior.sizes["chain"] * posterior.sizes["draw"]
    step, parts = max(_AT_ONCE // size, 1), []
    for start in range(0, len(distinct), step):
        some = distinct.iloc[start : start + step]
        own = posterior.sel(sex=some["sex"].tolist()).transpose("sex", "chain", "draw")
        age, length = (some[key].to_numpy()[:, None, None] for key in ("age", "length"))
        mean = Curve(form, *(own[key].to_numpy() for key in ("L_inf", "k", "t0"))).length(age)
        kind = (spread == "proportional", spread == "lognormal")
        seen = np.log(length) if kind[1] else length
        with np.errstate(all="ignore"):
            density = log_density(mean, own["sigma"].to_numpy(), kind, (1, seen, 0))
            parts.append(some.assign(**density_scores(density - kind[1] * seen)))
    return fish.merge(pd.concat(parts), how="left", on=list(fish.columns))
