"""From a fit to the little that a grid keeps of it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import logsumexp

from bayes_stock.advice import status
from bayes_stock.advice.projections import TRAJECTORIES, Projections, probabilities
from bayes_stock.advice.strategies import strategies_of
from bayes_stock.ensemble import identity
from bayes_stock.ensemble.quantiles import KNOTS, Array, sketch
from bayes_stock.ensemble.result import Outcome, Result, Row
from bayes_stock.graph.variations import variations_of
from bayes_stock.inference.fit import Fit
from bayes_stock.inference.summaries import MIXING

_DOUBTFUL_PARETO_K = 0.7


def summarise(fit: Fit, peels: int | None) -> Result:
    """With `peels`, a converged fit is also hindcast. Only a converged fit is projected."""
    summary, by_year = fit.summary().set_index("quantity"), status.status_by_year(fit)
    rows, blocks = [], []
    for labels, block in _past(fit):
        rows += labels
        blocks.append(block)
    chances = {
        Row(name, year): chance
        for name in status.QUADRANTS
        for year, chance in zip(by_year["year"].tolist(), by_year[name].tolist(), strict=True)
    }
    projections = Projections(fit)
    strategies = strategies_of(fit, projections.plan) if fit.converged else []
    years = projections.years.tolist()
    for strategy in strategies:
        paths = projections.paths(strategy)
        for name, values in probabilities(paths, projections.plan).items():
            chances |= {Row(name, y, strategy.name): p for y, p in zip(years, values, strict=True)}
        rows += [Row(name, year, strategy.name) for name in TRAJECTORIES for year in years]
        blocks.append(_figures(np.concatenate([paths[name] for name in TRAJECTORIES]), None))
    outcome = Outcome(
        converged=fit.converged,
        reason="; ".join(fit.verdict.problems),
        notes=fit.verdict.notes,
        last_year=int(fit.scenario.years[-1]),
        estimates=summary["estimate"].to_dict(),
        intervals={
            name: (low, high) for name, low, high in summary[["lower", "upper"]].itertuples()
        },
        kobe=by_year[list(status.QUADRANTS)].iloc[-1].to_dict(),
        management=_management(fit),
        likelihood=fit.likelihood().groupby("component", sort=False)["value"].sum().to_dict(),
        units=identity.units(fit.scenario),
        biomass_label=fit.family.biomass_label(fit.scenario),
        strategies={strategy.name: (strategy.kind, strategy.level) for strategy in strategies},
        **(_skill(fit, peels) if fit.converged else {}),
    )
    mixing, values = summary[list(MIXING)].to_numpy(), np.array(list(chances.values()))
    return Result(outcome, tuple(rows), np.concatenate(blocks), mixing, tuple(chances), values)


def _past(fit: Fit) -> Iterator[tuple[list[Row], Array]]:
    draws = np.array([q.values(fit.posterior).to_numpy().ravel() for q in fit.quantities.values()])
    yield list(map(Row, fit.quantities)), _figures(draws, fit.summary()["estimate"].to_numpy())
    for name in fit.family.TIME_SERIES:
        estimate = None if fit.estimate is None else fit.estimate[name].to_numpy()
        labels = [Row(name, year) for year in fit.samples["year"].to_numpy().tolist()]
        yield labels, _figures(fit.samples[name].to_numpy().T, estimate)


def _figures(draws: Array, estimate: Array | None) -> Array:
    knots = sketch(draws)
    centre = knots[:, len(KNOTS) // 2] if estimate is None else estimate
    with np.errstate(all="ignore"):
        sd = np.where(knots[:, 0] == knots[:, -1], 0.0, draws.std(axis=1, ddof=1))
        return np.column_stack([centre, draws.mean(axis=1), sd, knots])


def _management(fit: Fit) -> dict[str, float]:
    table = status.management_quantities(fit)
    return dict(zip(table["quantity"], table["estimate"], strict=True))


def _skill(fit: Fit, peels: int | None) -> dict[str, Any]:
    skill = _leave_one_out(fit) if "log_likelihood" in fit.idata else {}
    if peels is None:
        return skill
    from bayes_stock.diagnostics.hindcasting import hindcast, joint_mase

    mase = joint_mase(hindcast(fit, peels=peels, workers=1))
    return skill | {"peels": peels, "mase": mase if np.isfinite(mase) else None}


def _leave_one_out(fit: Fit) -> dict[str, Any]:
    """Each fitted index observation's log density given the others (Vehtari et al. 2017)."""
    from arviz_stats.base import array_stats

    density = fit.idata["log_likelihood"]["log_index"]
    fitted = variations_of(fit.scenario).fitted_indices(fit.scenario)
    observed = zip(density["index"].to_numpy(), density["year"].to_numpy(), strict=True)
    order = [
        at
        for (name, year), at in sorted((pair, at) for at, pair in enumerate(observed))
        if name in fitted and np.isfinite(fitted.at[year, name])
    ]
    if not order:
        return {}
    values = density.to_numpy().reshape(-1, density.sizes["observation"]).T[order].astype(float)
    # ArviZ takes the log-likelihood itself, and negates it to get the importance ratios.
    log_weights, pareto_k = array_stats.psislw(values.copy())
    loo = logsumexp(log_weights + values, axis=1) - logsumexp(log_weights, axis=1)
    return {"loo": loo.tolist(), "doubtful_loo": int((pareto_k > _DOUBTFUL_PARETO_K).sum())}
