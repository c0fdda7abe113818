"""What the graph keeps of every draw: yearly series, and the conditions for reference points."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_stock.age.dynamics.equilibrium import equilibrium
from bayes_stock.age.dynamics.simulate import simulate
from bayes_stock.age.dynamics.step import available, total
from bayes_stock.age.dynamics.types import Rules
from bayes_stock.age.outputs.conditions import BENCHMARK, RECENT, Conditions, dims_of
from bayes_stock.age.outputs.conventions import ReportedF, in_yield
from bayes_stock.age.outputs.effort import effort_years
from bayes_stock.age.periods import ByPeriod, year_shares
from bayes_stock.age.processes.deviations import cohorts_of
from bayes_stock.age.processes.recruitment import curve_in, curve_paths
from bayes_stock.age.processes.selectivity import DEAD, RETAINED
from bayes_stock.age.stock import Stock
from bayes_stock.age.terms import Tensor, data, positions
from bayes_stock.family.protocol import Array

type Variables = dict[str, tuple[tuple[str, ...], Tensor]]


def kept_variables(stock: Stock) -> Variables:
    history, deviations = stock.history, stock.deviations
    cohorts = cohorts_of(history.scenario)
    kept = (cohorts.period != "") | (cohorts.years >= history.layout.years[0])
    pm.modelcontext(None).add_coord("cohort", cohorts.years[kept])
    if routes := len(stock.rules.routes.source):
        pm.modelcontext(None).add_coord("route", range(routes))
    variables: Variables = {
        "stock_log_R0": ((), pt.log(stock.base_curve.R0)),
        "stock_initial_deviation": (("age",), stock.births.initial_deviation),
        "stock_log_multiplier": (("year",), stock.births.log_multiplier),
        "stock_numbers": (("group", "age"), history.population.next_numbers),
        "sigma_R": ((), deviations.sigma),
        "recruitment_autocorrelation": ((), deviations.autocorrelation),
        "recruitment_deviation": (
            ("cohort",),
            deviations.values[positions("kept_cohort", np.flatnonzero(kept))],
        ),
        "B0": ((), stock.base_curve.B0),
    }
    if stock.density_change is not None:
        variables["density_change"] = ((), stock.density_change)
    variables |= _series(stock) | _by_area(stock) | condition_variables(stock)
    # Copies, since a variable takes its name from the model, and some of these are the same.
    return {name: (dims, value.copy()) for name, (dims, value) in variables.items()}


def _series(stock: Stock) -> Variables:
    history, rules, life = stock.history, stock.rules, stock.life
    layout, population, scenario = history.layout, history.population, history.scenario
    years, seasons = len(layout.years), len(layout.seasons)

    def by_year(values: Tensor) -> Tensor:
        return values.reshape((years, seasons, *tuple(values.shape)[1:]))

    year, season = np.divmod(np.arange(years * seasons)[:, None], seasons)
    places = (layout.fleet_positions(layout.fisheries), year, layout.mid_season(season))

    def weight_of(part: int) -> Tensor:
        taken = history.gear.at_age(part, *places, True, catch=True)
        return by_year(population.fleet_rate * _available(rules, taken, population.mean_numbers))

    dead, rate = weight_of(DEAD), by_year(population.fleet_rate)
    numbers, mortality = by_year(population.numbers), by_year(population.total_mortality)
    share, natural, fecundity, transfers = life.at(rules)
    weight, reported = rules.to_groups(history.biology.weight.at()), ReportedF.of(scenario)
    fished = mortality - natural
    fished = -pt.expm1(-fished) if rules.pope else fished
    spawners = [
        equilibrium(pt, rules, share, natural, fecundity, transfers, f).spawning_output
        for f in (fished, None)
    ]
    never_fished = simulate(life, stock.births, stock.removals.none(), rules)
    yearly = {
        "B": population.spawning_output,
        "F": reported(pt, numbers, natural, mortality, weight, total(rate), total(dead)),
        "catch": total(dead * data("counts_as_yield", in_yield(scenario))),
        "recruits": population.recruits,
        "total_biomass": total(numbers[:, 0] * weight),
        "summary_biomass": total((numbers[:, 0] * weight)[..., reported.summary_age :]),
        "SPR": spawners[0] / spawners[1],
        "dynamic_B0": never_fished.spawning_output,
        "dynamic_total_biomass": total(by_year(never_fished.numbers)[:, 0] * weight),
    }
    by_fleet = {"fleet_F": rate.sum(axis=1), "fleet_catch": dead.sum(axis=1)}
    if any(fleet.discards_fish for fleet in scenario.settings.fleet):
        by_fleet["fleet_landings"] = weight_of(RETAINED).sum(axis=1)
    mean_rate = (rate * data("effort_years", effort_years(scenario))[:, None]).sum(axis=0)
    return {
        **{name: (("year",), values) for name, values in yearly.items()},
        **{name: (("year", "fishery"), values) for name, values in by_fleet.items()},
        "stock_rate": (("season", "fishery"), mean_rate),
        "final_numbers": (
            ("sex", "age"),
            layout.to_sexes(layout.to_morphs(population.next_numbers, 0), 0),
        ),
    }


def _by_area(stock: Stock) -> Variables:
    history, rules, life = stock.history, stock.rules, stock.life
    layout, population, fecundity = history.layout, history.population, life.fecundity
    if rules.areas == 1:
        return {}
    unfished, season = equilibrium(pt, rules, *life.at(rules, 0)), rules.spawning_season
    living = unfished.numbers[season] * pt.exp(
        -rules.spawning_share * unfished.total_mortality[season]
    )
    b0 = stock.base_curve.R0 * (layout.by_area(living, 0) * fecundity.at(0)).sum(axis=(1, 2))
    numbers = layout.by_area(population.numbers[:: len(layout.seasons)], 1)
    shares = layout.by_area(life.recruit_share.at(), 1).sum(axis=2)
    yearly = {
        "area_B": history.spawning_by_area(fecundity),
        "area_recruits": population.recruits[:, None] * shares,
        "area_total_biomass": total(numbers * history.biology.weight.at()[:, None]),
    }
    return {"area_B0": (("area",), b0)} | {k: (("year", "area"), v) for k, v in yearly.items()}


def _available(rules: Rules, taken: ByPeriod, numbers: Tensor) -> Tensor:
    """By step and fishery. With few periods, one product for all pairs is the least work."""
    steps, fisheries = taken.row.shape
    if rules.areas * taken.row.max() > 20 * fisheries:
        return available(rules, taken.at(), numbers)
    pairs = numbers.reshape((steps * rules.areas, -1)) @ pt.flatten(taken.table, 2).T
    return pairs[
        positions("catch_place", np.arange(steps)[:, None] * rules.areas + rules.fishery_areas),
        positions("catch_period", taken.row),
    ]


def condition_variables(stock: Stock) -> Variables:
    history = stock.history
    settings, years, parameters = (
        history.scenario.settings,
        history.layout.years,
        history.parameters,
    )
    points, last = settings.reference_points, year_shares(years, (0, 0))
    spans = (points.biology_years, points.selectivity_years, points.settlement_years)
    shares = [year_shares(years, span) for span in spans]
    benchmark = _averaged(stock, *shares)
    curve = [value[-1] for value in stock.births.by_year]
    names = Conditions._fields[-4:]
    found = {RECENT + name: value for name, value in zip(names, curve, strict=True)}

    anchored = points.curve_biology == "first-year" and not any(
        parameters.slots[path].varying for path in curve_paths(settings)
    )
    if not anchored and settings.recruitment.curve != "beverton-holt-ab":
        unfished = equilibrium(
            pt,
            stock.rules,
            benchmark["recruit_share"],
            benchmark["natural_mortality"],
            benchmark["fecundity"],
            benchmark.get("transfers"),
        )
        curve = list(curve_in(settings, parameters, len(years) - 1, unfished.spawning_output))
    benchmark |= dict(zip(names, curve, strict=True))
    varies = history.biology.given_weight is not None or bool(history.selectivity.penalties)
    varies = varies or any(slot.varying for slot in parameters.slots.values())
    if varies and not all(np.array_equal(share, last) for share in shares):
        found |= {
            RECENT + name: value for name, value in _averaged(stock, last, last, last).items()
        }
    found |= {BENCHMARK + name: value for name, value in benchmark.items()}
    return {name: (dims_of(name, stock.rules.areas), value) for name, value in found.items()}


def _averaged(
    stock: Stock, biology: Array, selectivity: Array, settlement: Array
) -> dict[str, Tensor]:
    """The fields of `Conditions` but the curve, given weights on the years."""
    gear, life, points = (
        stock.history.gear,
        stock.life,
        stock.history.scenario.settings.reference_points,
    )
    years = (biology, selectivity, bool(points.last_year_weights))
    fields = {
        "natural_mortality": stock.rules.to_groups(life.natural_mortality.mean(biology)),
        "fecundity": stock.rules.to_groups(life.fecundity.mean(biology)),
        "weight": stock.rules.to_groups(stock.history.biology.weight.mean(biology)),
        "recruit_share": life.recruit_share.mean(settlement),
        "selectivity": gear.averaged(DEAD, False, *years),
        "selected_weight": gear.averaged(DEAD, True, *years),
    }
    if life.transfers:
        fields["transfers"], fields["next_age_transfers"] = (
            t.mean(settlement) for t in life.transfers
        )
    if points.maximise in ("landings", "profit"):
        fields["landed_weight"] = gear.averaged(RETAINED, True, *years)
    return fields
