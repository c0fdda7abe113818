"""A scenario as the files of a folder that Stock Synthesis runs."""

from dataclasses import dataclass

from bayes_stock.errors import InputError
from bayes_stock.scenario import Scenario
from bayes_stock.ss3.writing.control import write_control
from bayes_stock.ss3.writing.data import fleets_to_part, write_data
from bayes_stock.ss3.writing.forecast import write_forecast
from bayes_stock.ss3.writing.lines import FIXED, Lines, Written, element
from bayes_stock.ss3.writing.outline import outline_of
from bayes_stock.ss3.writing.starter import CONTROL_FILE, DATA_FILE, bases_of, write_starter
from bayes_stock.ss3.writing.stops import refuse_stops
from bayes_stock.ss3.writing.text import Text
from bayes_stock.ss3.writing.weight_at_age import write_weights

# In the order of SS_param.tpl, in which SS3 reads them whatever the comments say.
_VECTORS = (
    *("MGparm", "SRparm", "recdev_cycle_parm", "recdev_early", "recdev1", "recdev2"),
    *("Fcast_recruitments", "Fcast_impl_error", "init_F", "F_rate", "Q_parm", "selparm"),
    *("TG_parm", "parm_dev"),
)


@dataclass(frozen=True)
class Translation:
    """`files` has each file's text, and `estimated` the parameters that both programs estimate.

    `series` has our time series for each of SS3's labels, and `fleet_names` our name for each of
    its fleets. Our priors exceed SS3's by the constant `prior_excess`.
    """

    files: dict[str, str]
    estimated: tuple[Written, ...]
    series: dict[str, str]
    fleet_names: dict[str, str]
    prior_excess: float
    notices: tuple[str, ...]


def require_ages(scenario: Scenario) -> None:
    if scenario.kind != "age-structured":
        raise InputError(
            f"model.type: SS3 cannot express a {scenario.kind} model. Only an age-structured one "
            "can be exported."
        )


def translate(scenario: Scenario) -> Translation:
    """At its starting values. What SS3 cannot express is refused, by key, in one InputError."""
    require_ages(scenario)
    outline = outline_of(scenario, fleets_to_part(outline_of(scenario)))
    lines, bases = Lines(outline), bases_of(outline)
    data = write_data(lines)
    files = {CONTROL_FILE: write_control(lines, data), DATA_FILE: data.text(lines)}
    files |= {"starter.ss": write_starter(lines, bases), "forecast.ss": write_forecast(outline)}
    files["ss3.par"] = _write_par(lines)
    if "weight_at_age" in outline.tables:
        files["wtatage.ss"] = write_weights(outline)
    refuse_stops(lines)
    lines.finish()
    if outline.findings.faults:
        raise InputError(outline.findings.faults)
    every = (line for name in _VECTORS for line in lines.groups[name])
    return Translation(
        {name: str(text) for name, text in files.items()},
        tuple(line for line in every if isinstance(line, Written) and line.path and line.phase > 0),
        bases.series,
        {theirs: outline.owner(name) for name, theirs in outline.names.items()},
        lines.prior_excess,
        tuple(dict.fromkeys(outline.findings.notices)),
    )


def _write_par(lines: Lines) -> Text:
    plan, text = lines.outline.forecast, Text()
    if plan and plan.implementation_sd:
        lines.groups["Fcast_impl_error"] = [element("", 0.0, FIXED, "")] * plan.years
    text.add("The starting values, written by bayes-stock")
    text.rows("dummy_parm:", [[1]])
    for name in _VECTORS:
        for number, line in enumerate(lines.groups[name], start=1):
            text.rows(f"{name}[{number}]:", [[line.value]])
    text.rows("checksum999:", [[999]])
    return text
