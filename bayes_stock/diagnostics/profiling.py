"""The likelihood profile: which data set a parameter, and whether they agree."""

import math
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from bayes_stock.diagnostics.findings import Check, Findings, graded, some, unless
from bayes_stock.diagnostics.prior_influence import is_of_a_scale
from bayes_stock.diagnostics.refits import (
    Estimates,
    Study,
    Variation,
    expected_indices,
    refit_checks,
)
from bayes_stock.errors import InputError
from bayes_stock.family.protocol import Estimated
from bayes_stock.inference.summaries import interval
from bayes_stock.scenario.priors import Prior

SIGNIFICANT = 1.92  # half the 95% point of chi-squared with one degree of freedom
# Any other component that has fleets is a kind of observation.
_NOT_OBSERVED = ("catch", "initial_catch", "priors")
_FLAT = 1e-3
_STEPS = 10
_REACH = 1.8  # times the distance to each end of the 95% interval
_AROUND_FIXED = 0.3
_COLUMNS = [
    "parameter",
    "value",
    "component",
    "fleet",
    "negative_log_likelihood",
    "change",
    "refit",
]


def run(study: Study) -> Findings:
    study.require_own_graph()
    name = study.parameter or study.variations.SCALE
    values = _default_values(study, name) if study.values is None else study.values
    values = sorted(set(map(float, values)))
    variations: dict[str, Variation] = {
        f"{name} = {value:.15g}": partial(study.variations.fix, values={name: value})
        for value in values
    }
    refits = study.refit(f"Profile of {name}", variations, "mode")
    scales = _scale_parameters(study, name)
    rows = [
        (name, value, *source, np.nan, refit.state)
        for value, refit in zip(values, refits, strict=True)
        for source in (_sources(refit.usable, scales) if refit.usable else [("total", "", np.nan)])
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    by_source = table.groupby(["component", "fleet"])["negative_log_likelihood"]
    table["change"] = table["negative_log_likelihood"] - by_source.transform("min")
    # A source with a weight of 0 says nothing.
    silent = by_source.transform(lambda values: (values == 0).all()).astype(bool)
    table = table[~silent].reset_index(drop=True)
    tables = {"profile": table}
    fits = {value: r.usable for value, r in zip(values, refits, strict=True) if r.usable}
    if fits and not study.observed.columns.empty:
        tables["profile_indices"] = expected_indices(study.observed, fits, "value")
    return Findings(tables, [*_checks(name, table), *refit_checks(refits)])


def _scale_parameters(study: Study, profiled: str) -> list[Estimated]:
    """Those that the search takes on the log scale, where a uniform prior is not flat."""
    family, scenario = study.fit.family, study.fit.scenario
    if not family.search(scenario, "mode").jacobian:
        return []
    settings = study.variations.parameter_settings(scenario)
    return [
        row
        for name, row in family.stated_priors(scenario).items()
        if name in settings and name != profiled and row.prior and is_of_a_scale(row.prior)
    ]


def _sources(estimates: Estimates, scales: list[Estimated]) -> list[tuple[str, str, float]]:
    """The total, each component, and each fleet of a component that has fleets."""
    values = estimates.values["negative_log_likelihood"]
    sources = pd.DataFrame({key: values[key] for key in ("component", "fleet")})
    sources["value"] = values.to_numpy()
    # A fleet may have two terms of one component, such as a lognormal and a normal index.
    sources = sources.groupby(["component", "fleet"], sort=False, as_index=False).sum(skipna=False)
    logs = [row.power * math.log(row.values(estimates.values)) for row in scales]
    sources.loc[sources.eval("component == 'priors' and fleet == ''"), "value"] -= sum(logs)
    rows = [("total", "", estimates.objective)]
    for component, part in sources.groupby("component", sort=False):
        rows.append((component, "", part["value"].sum()))
        if component not in _NOT_OBSERVED or len(part) > 1:
            rows += part[part["fleet"] != ""].itertuples(index=False, name=None)
    # A search that integrates parameters out minimises more than the sum of the sources.
    rest = estimates.objective - sources["value"].sum()
    return [*rows, ("integration", "", rest if abs(rest) > 1e-6 else 0.0)]


def observed_series(table: pd.DataFrame) -> pd.DataFrame:
    """A profile's rows of each series of observations. The tags are one series, of no fleet."""
    of_fleet = (table["fleet"] != "") & ~table["component"].isin(_NOT_OBSERVED)
    return table[of_fleet | (table["component"] == "tags")]


def _default_values(study: Study, name: str) -> list[float]:
    """Round numbers to well beyond the 95% interval, or around a fixed value."""
    setting = study.variations.parameter_settings(study.fit.scenario)[name]
    if isinstance(setting, Prior):
        fit = study.mode if study.fit.method == "initial" else study.fit
        row = fit.summary().set_index("quantity").loc[name]
        centre, ends = row["estimate"], interval(fit.quantities[name].values(fit.posterior))[1:]
        support = np.sign(setting.support) * np.abs(setting.support) ** (
            1 / fit.quantities[name].power
        )
    else:
        centre, ends, support = setting, np.full(2, setting), np.array([-np.inf, np.inf])
    if not np.ptp(ends) > 1e-3 * abs(centre):
        ends = centre + np.array([-1, 1]) * _AROUND_FIXED / _REACH * (abs(centre) or 1)
    if ends[0] > 0 and ends[1] > 1.5 * ends[0]:
        ratios = np.clip((ends / centre) ** _REACH, 1 / 30, 30)
        low, high = np.clip(centre * ratios, *support)
        grid = np.geomspace(low, high, _STEPS + 1)
        values = [float(f"{value:.3g}") for value in grid]
    else:
        low, high = np.clip(centre + _REACH * (ends - centre), *support)
        step = _round_step((high - low) / _STEPS)
        multiples = range(math.floor(low / step), math.ceil(high / step) + 1)
        values = [float(f"{step * multiple:.12g}") for multiple in multiples]
    allowed = []
    for value in values:
        with suppress(InputError):
            study.variations.fix(study.fit.scenario, {name: value})
            allowed += [value] if support[0] <= value <= support[1] else []
    return allowed


def _round_step(rough: float) -> float:
    decade = 10.0 ** math.floor(math.log10(rough))
    return min((decade * m for m in (1, 2, 2.5, 5, 10)), key=lambda s: abs(math.log(s / rough)))


def _checks(name: str, table: pd.DataFrame) -> list[Check]:
    title, table = f"Profile of {name}", table[table["refit"] == "converged"]
    sums = table[table["fleet"] == ""]
    total = sums[sums["component"] == "total"].set_index("value")["change"]
    if len(total) < 3:
        return [
            Check(title, "not testable", "fewer than three values converged", "", "Try others.")
        ]
    best = total.idxmin()
    priors = sums[sums["component"] == "priors"].set_index("value")["change"]
    data = total - priors.reindex(total.index, fill_value=0)
    data -= data.min()
    below, above = data.loc[: data.idxmin()].max(), data.loc[data.idxmin() :].max()
    figure = (
        f"the total is least at {best:g}; without the priors it rises by {below:.1f} below its "
        f"least value and by {above:.1f} above"
    )
    advice = (
        f"The data do not bound {name} on both sides here, so the priors or fixed values "
        "determine it."
    )
    threshold = f"a rise of {SIGNIFICANT} on each side"
    check = graded(title, figure, threshold, advice, warn=min(below, above) < SIGNIFICANT)
    series = observed_series(table)
    reach = series.groupby(["component", "fleet"])["change"].transform("max")
    reason = f"no observed series changes along the profile, so the model's own terms bound {name}"
    checks = [unless(not (reach > _FLAT).any(), check, reason)]

    if series.groupby(["component", "fleet"]).ngroups > 1:
        # A series that fits about as well everywhere can neither agree nor disagree.
        at_best = series[(series["value"] == best) & (reach > SIGNIFICANT)]
        pulling = at_best[at_best["change"] > SIGNIFICANT].sort_values("change", ascending=False)
        names = [
            f"{r.fleet} {r.component.replace('_', ' ')} ({r.change:.1f})".strip()
            for r in pulling.itertuples()
        ]
        figure = f"{len(at_best) - len(names)} of {len(at_best)} series agree with the total"
        figure += f"; not {some(names)}" if names else ""
        if flat := (series["value"] == best).sum() - len(at_best):
            figure += f"; {flat} more cannot tell these values apart"
        threshold = f"none fits better by {SIGNIFICANT} at another value"
        advice = "Those series favour a different value. Check their selectivity and their weights."
        check = graded(f"Agreement on {name}", figure, threshold, advice, warn=names)
        reason = f"fewer than two series change by {SIGNIFICANT} along the profile"
        checks.append(unless(len(at_best) < 2, check, reason))
    return checks
