"""The control file, part by part, and the scenario's document that the parts add up to."""

from itertools import pairwise

from bayes_stock.errors import collecting
from bayes_stock.ss3 import differences
from bayes_stock.ss3.benchmarks import reference_points, status
from bayes_stock.ss3.biology import read_biology
from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.environment import environment_table, series_names
from bayes_stock.ss3.files import Files
from bayes_stock.ss3.fishing import read_fishing
from bayes_stock.ss3.forecast import Forecast
from bayes_stock.ss3.forecast_plan import forecast_regime
from bayes_stock.ss3.lines import Document, varies_in_time
from bayes_stock.ss3.observations.ageing import ageing_table
from bayes_stock.ss3.observations.catchability import read_catchability
from bayes_stock.ss3.observations.finishing import finish_observations
from bayes_stock.ss3.observations.weighting import add_samples
from bayes_stock.ss3.par import ParFile
from bayes_stock.ss3.parameters import ParameterReader
from bayes_stock.ss3.recruitment import read_recruitment
from bayes_stock.ss3.selectivity import read_selectivity
from bayes_stock.ss3.starter import Starter
from bayes_stock.ss3.structure import Structure, read_structure
from bayes_stock.ss3.variation import Timeline
from bayes_stock.ss3.weight_at_age import read_weights
from bayes_stock.ss3.weighting import Lambdas, read_weighting


def start_reader(
    file: Cursor,
    files: Files,
    par: ParFile | None,
    starter: Starter,
    data: Data,
    forecast: Forecast,
    depletion_option: int | None,
) -> ParameterReader:
    """`depletion_option` is 0 if R0 is first fitted to a depletion index alone; 1 stops there."""
    first, last = data.layout.first_year, data.layout.last_year
    timeline = Timeline(
        first_cohort=first - data.layout.max_age,
        first_year=first,
        last_year=last,
        last_forecast_year=last + forecast.years,
        series=series_names(data.environment, range(first - 1, last + forecast.years + 1)),
        in_equilibrium=frozenset(series_names(data.environment, range(first - 1, first)).values()),
        environment=data.environment,
    )
    return ParameterReader(
        file,
        par,
        last_phase=1 if depletion_option == 1 else starter.last_phase,
        timeline=timeline,
        profile_values=files.profile_values,
        all_priors=starter.all_priors,
        delayed=depletion_option is not None,
    )


def read_control(
    reader: ParameterReader, files: Files, starter: Starter, data: Data, forecast: Forecast
) -> tuple[Document, dict[str, float]]:
    """The document, and by component what SS3's objective counts and ours does not."""
    file, layout, tables = reader.file, data.layout, data.tables
    last_observed = layout.last_year - starter.peel
    structure = read_structure(file, layout)
    if not structure.given_weights:
        _require_length_bins(file, data)
    biology, ageing = read_biology(reader, data, structure)
    ageing_error = ageing_table(reader, data, ageing)
    recruitment = read_recruitment(reader, forecast, last_observed)
    fishing = read_fishing(reader, data, starter.use_par, last_observed)
    read_catchability(reader, data)
    add_samples(reader, data, read_selectivity(reader, data, structure.given_weights))
    deviations = recruitment.deviations.section
    if recruitment.deviations.late_phase_follows:
        _follow_all_phases(reader, deviations)
    weights = read_weighting(reader, data)
    pope = fishing.section.get("method") == "pope"
    unfitted = finish_observations(reader, data, weights.log_sd_terms, pope)
    if not pope:
        differences.notice_overwritten_means(data, recruitment.section)
    _check_structure(file, data, structure, biology)
    differences.notice_patterns(file.findings, data, structure)
    differences.notice_tags(file.findings, starter, data, biology)
    if not file.findings.faults:
        reader.check_par()
    if structure.given_weights:
        with collecting(file.findings.faults):
            source = files.open("wtatage.ss", "weight at age")
            males = bool(biology.get("sex_change", {}).get("male_spawning_share"))
            tables["weight_at_age"] = read_weights(source, data, structure, males, forecast.years)

    differences.notice_retention_by_age(file.findings, data, structure, biology)
    differences.notice_stale_mirrors(file.findings, data)
    if starter.peel:
        _notice_peel(file, deviations, last_observed)
    deviations["weight"] = weights.deviations
    # SS3 computes the regime's term together with that of the deviations, or not at all.
    counted = bool(weights.deviations and (deviations["main"] or "early" in deviations))
    recruitment.section["initial_offset_weight"] = weights.regime if counted else 0.0
    if pope:
        fishing.section["crash_weight"] = weights.crash
    _drop_unfitted_catches(file, data, pope)
    tables = fishing.tables | tables
    tables |= {
        "ageing_error": ageing_error,
        "deviations": recruitment.deviations.table,
        "environment": environment_table(reader.timeline),
    }
    left_out = (
        unfitted
        | recruitment.deviations.in_forecast
        | {"priors": weights.priors * reader.priors_left_out()}
        | {"parameter_deviations": weights.parameter_deviations * reader.deviations_left_out()}
        | ({"soft_bounds": reader.soft_bounds_left_out()} if starter.soft_bounds else {})
    )
    if "recruitment" in left_out:
        left_out["recruitment"] *= weights.deviations * weights.log_sd_terms
    if (plan := recruitment.deviations.forecast) and "regime" not in recruitment.section:
        plan["regime"] = forecast_regime(file.findings, reader.timeline, recruitment.section)
    points = reference_points(file.findings, starter, data, forecast, biology)
    changing = structure.given_weights or varies_in_time(biology)
    if starter.target_from_virgin and (changing or recruitment.varies):
        points["biomass_target_of"] = "b0"
    if recruitment.varies and points.get("curve_biology") == "first-year":
        del points["curve_biology"]  # Get_Benchmarks in SS_benchfore.tpl counts the regime, too
        if changing:
            file.findings.notice_at(
                "reference_points",
                "the starter file asks for the stock-recruit curve to use the first year's "
                "biology. However, SS3 uses the biology of the benchmark years whenever a "
                "recruitment parameter varies in time, even if it is only the regime. We do the "
                "same. To change this, run `import-ss3` and set `reference_points.curve_biology`.",
            )
    if points.get("msy") == "maximum" and not pope:
        points["past_max_f"] = True
    return {
        "data": {name: table for name, table in tables.items() if table is not None},
        "model": _model(starter, data) | biology.pop("model"),
        **biology,
        **data.keys,
        "recruitment": recruitment.section,
        "fishing": fishing.section | starter.fishing(layout.max_age),
        "reference_points": points,
        "status": status(starter, forecast),
        "projection": {"forecast": plan} if plan else {},
        "fitting": _fitting(starter, weights, fishing.ballpark, last_observed),
        "fleet": [_fleet(keys) for keys in data.fleets.values()],
    }, left_out


def _check_structure(file: Cursor, data: Data, structure: Structure, biology: Document) -> None:
    """Sets the conventions that a stock with several groups needs, and says what they mean."""
    findings = file.findings
    lognormal = biology["growth"]["spread"].startswith("log") and structure.platoons
    if lognormal or biology.keys() & {"area", "growth_pattern", "sex_change"}:
        biology["model"]["conventions"] = "stock-synthesis"
    for key in sorted(biology.keys() & {"movement", "sex_change"}):
        findings.notice_at(
            key,
            "SS3 applies these rates to other ages in its equilibria than in its years, so an "
            "unfished stock drifts a little from B0. We do the same. To use one rule for both, run "
            "`import-ss3` and remove `model.conventions`.",
        )
    if data.counted_patterns not in (0, structure.patterns) or data.counted_patterns == 1:
        findings.faults.append(
            f"{findings.places['data.pattern_counts.']}: each morph composition has "
            f"{data.counted_patterns} value(s), and the control file has {structure.patterns} "
            "growth pattern(s). The two numbers must be equal, and at least 2. Correct one of "
            "them, or remove the morph compositions."
        )


def _require_length_bins(file: Cursor, data: Data) -> None:
    if not data.has_bins:
        file.findings.faults.append(
            f"{file.findings.places['model.length_bins.']}: the population's length bins are to be "
            "taken from the length data, but the data have no bins. Set the method for length bins "
            "to 2, and give the bin width and the first and last bins."
        )


def _notice_peel(file: Cursor, deviations: Document, last_observed: int) -> None:
    if deviations["bias_maximum"] and "late" in deviations["estimate"]:
        file.findings.notice_at(
            "fitting.last_observed_year",
            "as in SS3, the bias ramp does not move with the retrospective year, so recruitment "
            f"after {last_observed} may lie below the curve. To move the ramp, run `import-ss3` "
            "and set `recruitment.deviations.ramp_follows_peel = true`.",
        )


def _drop_unfitted_catches(file: Cursor, data: Data, pope: bool) -> None:
    """SS3 has no likelihood for a bycatch fleet's catch, nor for any with Pope's method."""
    for name, fleet in data.fleets.items():
        initial = fleet.keys() & {"initial_catch", "initial_seasons"}
        if "bycatch" in fleet:
            fleet["catch_weight"] = 0.0
        if initial and ("bycatch" in fleet or pope):
            fleet["initial_catch_weight"] = 0.0
            file.findings.notice_at(
                "fishing",
                "SS3 does not fit the initial catch of a bycatch fleet, or any initial catch with "
                f"Pope's method. The initial catch of {name} therefore has a weight of 0.",
            )


def _follow_all_phases(reader: ParameterReader, deviations: Document) -> None:
    if reader.delayed and reader.last_phase == 1:  # R0 is fitted alone
        deviations["phases"].pop("late")
        deviations["estimate"].remove("late")
    else:
        reader.highest_phase += 1
        deviations["phases"]["late"] = reader.highest_phase


def _fitting(
    starter: Starter, weights: Lambdas, ballpark: Document | None, last_observed: int
) -> Document:
    fitting: Document = {
        "prior_weight": weights.priors,
        "parameter_deviation_weight": weights.parameter_deviations,
        "log_sd_terms": weights.log_sd_terms,
        "soft_bounds": starter.soft_bounds,
    }
    if starter.peel:
        fitting["last_observed_year"] = last_observed
    if ballpark and weights.ballpark:
        fitting["f_ballpark"] = ballpark | {"weight": weights.ballpark}
    return fitting


def _model(starter: Starter, data: Data) -> Document:
    layout = data.layout
    model = {
        "type": "age-structured",
        "max_age": layout.max_age,
        "length_bins": _bins(data.population_bins),
        "sexes": layout.sexes,
        "seasons": list(layout.months),
        "spawning_month": layout.spawning_month,
        "subseasons": layout.subseasons,
        "summary_age": starter.summary_age,
    }
    if layout.sexes == 1 and layout.female_spawners_only:
        model["female_spawners_only"] = True
    # Bins matter without samples too: a double normal starts at the first data bin.
    if data.lengths.bins and "lengths" not in data.tables:
        model["data_length_bins"] = _bins(data.lengths.bins)
    if "size_at_age" in data.tables and "ages" not in data.tables:
        model["data_age_bins"] = _bins(data.ages.bins)
    return model


def _bins(edges: tuple[float, ...]) -> Document | list[float]:
    widths = {round(high - low, 9) for low, high in pairwise(edges)}
    if len(widths) != 1 or any(edge != round(edge, 10) for edge in edges):
        return list(edges)
    return {"first": edges[0], "last": edges[-1], "width": widths.pop()}


def _fleet(keys: Document) -> Document:
    """A fleet with its selectivity said as briefly as it can be."""
    length, age = keys.get("length_selectivity", {}), keys.get("age_selectivity", {})
    flat = {"shape": "flat"}
    if length == age and length.keys() == {"shape", "fleet"}:
        keys = keys | {"mirror": length["fleet"]}
        dropped = ["length_selectivity", "age_selectivity"]
    else:
        dropped = ["length_selectivity"] if length == flat else ["age_selectivity"] * (age == flat)
    return {key: value for key, value in keys.items() if key not in dropped}
