"""From a fit to the little that a grid keeps of it."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from bayes_stock.advice import areas, status
from bayes_stock.advice.simulator import Simulator
from bayes_stock.diagnostics.fit_statistics import FitStatistics, fit_statistics
from bayes_stock.ensemble import identity
from bayes_stock.ensemble.cell_advice import advice_of, pooled_strategies, projected
from bayes_stock.ensemble.cell_file import Outcome, Result, Row
from bayes_stock.ensemble.management import management
from bayes_stock.ensemble.quantiles import KNOTS, Array, sketch
from bayes_stock.errors import InputError
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.mixing import MIXING


def summarise(fit: Fit, known: Collection[str], peels: int | None, loo: bool) -> Result:
    """Only a converged fit is projected, hindcast over `peels`, and cross-validated if `loo`.

    `known` are the notices that the scenario had before it was fitted.
    """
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
    converged = fit.converged
    statistics = fit_statistics(fit) if converged else FitStatistics({})
    simulator = Simulator(fit)
    strategies = pooled_strategies(simulator) if converged else []
    for labels, draws in projected(simulator, chances) if converged else ():
        rows += labels
        blocks.append(_figures(draws, None))
    outcome = Outcome(
        converged=converged,
        reason="; ".join(fit.verdict.problems),
        notes=(*fit.verdict.notes, *(n for n in fit.scenario.notices if n not in known)),
        last_year=int(fit.scenario.years[-1]),
        estimates=summary["estimate"].to_dict(),
        intervals={
            name: (low, high) for name, low, high in summary[["lower", "upper"]].itertuples()
        },
        kobe=by_year[list(status.QUADRANTS)].iloc[-1].to_dict(),
        management=management(fit),
        likelihood=_likelihood(fit),
        statistics=statistics.figures,
        units=identity.units(fit.scenario) | _catchability_units(fit),
        biomass_label=fit.family.biomass_label(fit.scenario),
        strategies={strategy.name: (strategy.kind, strategy.level) for strategy in strategies},
        level=fit.level,
        status=fit.scenario.settings.basis.as_document(),
        advice=advice_of(simulator) if converged else None,
        **(_hindcast(fit, peels) if converged and peels else {}),
        **(_leave_one_out(statistics) if converged and loo else {}),
    )
    mixing, values = summary[list(MIXING)].to_numpy(), np.array(list(chances.values()))
    return Result(outcome, tuple(rows), np.concatenate(blocks), mixing, tuple(chances), values)


def _past(fit: Fit) -> Iterator[tuple[list[Row], Array]]:
    draws = np.array([q.values(fit.posterior).to_numpy().ravel() for q in fit.quantities.values()])
    yield list(map(Row, fit.quantities)), _figures(draws, fit.summary()["estimate"].to_numpy())
    for name in fit.series:
        estimate = None if fit.estimate is None else fit.estimate[name].to_numpy()
        labels = [Row(name, year) for year in fit.samples["year"].to_numpy().tolist()]
        yield labels, _figures(fit.samples[name].to_numpy().T, estimate)
    centres = {} if fit.estimate is None else status.management_draws(fit, fit.estimate)
    for (name, years), values in status.management_draws(fit, fit.posterior).items():
        draws = values.set_dims(fit.posterior["MSY"].sizes).to_numpy().reshape(1, -1)
        estimate = centres[name, years].to_numpy()[None] if centres else None
        yield [Row(name, None, years, "management_quantities")], _figures(draws, estimate)
    for name in areas.QUANTITIES if "area_B" in fit.samples else ():
        for area in fit.samples["area"].to_numpy().tolist():
            by_year = fit.samples[f"area_{name}"].sel(area=area).to_numpy().T
            labels = [
                Row(name, year, area, "timeseries_by_area") for year in fit.scenario.years.tolist()
            ]
            yield labels, _figures(by_year, None)


def _figures(draws: Array, estimate: Array | None) -> Array:
    knots = sketch(draws)
    centre = knots[:, len(KNOTS) // 2] if estimate is None else estimate
    with np.errstate(all="ignore"):
        sd = np.where(knots[:, 0] == knots[:, -1], 0.0, draws.std(axis=1, ddof=1))
        return np.column_stack([centre, draws.mean(axis=1), sd, knots])


def _catchability_units(fit: Fit) -> dict[str, str]:
    """An index is in arbitrary units, so its q compares only between fits of the same numbers."""
    names = [name for name, row in fit.quantities.items() if row.variable in ("q", "log_q")]
    if not names:
        return {}
    digests = identity.table_digests(fit.scenario.tables)
    index = digests.get("index", "") + digests.get("auxiliary", "")
    return dict.fromkeys(names, f"{index} per {fit.scenario.settings.catch_unit}")


def _likelihood(fit: Fit) -> dict[str, float]:
    """By component, then by component and fleet as in "index[survey]", and in all."""
    table = fit.likelihood()
    components = table.groupby("component", sort=False)["value"].sum().to_dict()
    fleets = table[table["fleet"] != ""].groupby(["component", "fleet"], sort=False)["value"].sum()
    by_fleet = {f"{component}[{fleet}]": value for (component, fleet), value in fleets.items()}
    return components | by_fleet | {"total": table["value"].sum()}


def _hindcast(fit: Fit, peels: int) -> dict[str, Any]:
    from bayes_stock.diagnostics import hindcasting
    from bayes_stock.diagnostics.refits import Study

    try:
        study = Study(fit, peels=peels, workers=1)
        table = hindcasting.run(study).tables["hindcast"]
    except InputError:  # there is no index, or there are too few years
        return {"peels": peels}
    if not np.isfinite(mase := hindcasting.joint_mase(table)):
        return {"peels": peels}
    return {"peels": peels, "mase": mase, "lost_peels": sum(not p.usable for p in study.peeled)}


def _leave_one_out(statistics: FitStatistics) -> dict[str, Any]:
    """Each fitted observation's log density, given the others."""
    if statistics.points is None:
        return {"loo": ()}
    doubtful = statistics.figures["high_pareto_k"]
    return {"loo": statistics.points["elpd_loo"].tolist(), "doubtful_loo": doubtful}
