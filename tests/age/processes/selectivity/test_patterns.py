"""Each of SS3's patterns, read from its files, against SS3's own reports."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayes_stock as bs
from bayes_stock.autodiff.compiled import compile_model
from bayes_stock.scenario.age import parameter_slots
from bayes_stock.scenario.age.selectivity.bins import Bins
from bayes_stock.scenario.files import write_scenario
from bayes_stock.ss3.folder import import_folder, read_ss3
from tests.age.evaluation import assert_gradient_matches_differences
from tests.age.processes.selectivity import patterns
from tests.age.processes.selectivity.graphs import curves, graph
from tests.age.processes.selectivity.patterns import CURVES, DEVIATIONS, FACTORS, YEARS, age, length

RECORDED = pd.read_csv(patterns.RESULTS, keep_default_na=False)
PRINTED = {"rtol": 1e-5, "atol": 1e-9}  # SS3's report has six figures


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    folder = patterns.write_model(tmp_path_factory.mktemp("patterns"), deviations=DEVIATIONS)
    scenario, changes = bs.load_scenario(folder), {}
    for fleet in scenario.settings.fleet:
        for axis in ("length", "age"):
            if grid := getattr(fleet, f"{axis}_selectivity").deviations:
                bins = Bins.of(axis, scenario.settings.model).span(grid.first, grid.last)
                values = patterns.deviation_values(grid.year_count * len(bins))
                path = f"fleet.{fleet.name}.{axis}_selectivity.deviations.values"
                changes[path] = values.reshape(grid.year_count, -1).tolist()
    return scenario.replace(changes)


@pytest.fixture(scope="module")
def found(imported):
    return curves(imported)


@pytest.mark.parametrize("name", CURVES)
def test_each_pattern_gives_the_curves_of_ss3(found, name):
    position, rows = 1 + list(CURVES).index(name), RECORDED.query("fleet == @name")
    assert len(rows)
    for factor in FACTORS:
        ours = found[factor][position]
        expected = np.ones_like(ours)
        for row in rows.query("factor == @factor").itertuples():
            expected[row.from_year - YEARS[0] :, row.sex - 1] = row.values.split()
        if (name, factor) == ("kept_mirror", "Mort"):
            expected[:] = 1  # the report lists the mirrored mortality, but SS3's catch lacks it
        np.testing.assert_allclose(ours, expected, err_msg=factor, **PRINTED)


def test_the_deviations_have_the_likelihood_of_ss3(found):
    expected = float(RECORDED.query("factor == 'Parm_devs'")["values"].item())
    assert found["penalty"] == pytest.approx(expected, rel=1e-5)


def test_a_written_scenario_has_the_same_curves(imported, tmp_path):
    assert (
        bs.load_scenario(write_scenario(imported, tmp_path)).settings.fleet
        == imported.settings.fleet
    )


def test_every_curve_has_its_gradient_on_the_tape(imported):
    def loose(value):
        return {"dist": "uniform", "lower": value - 0.1, "upper": value + 0.11, "start": value}

    changes = {
        slot.replace_path: loose(slot.parameter)
        for slot in parameter_slots(imported.settings).values()
        if slot.steps[0] == "fleet"
        and slot.domain.role
        and isinstance(slot.parameter, float)
        and slot.same_as is None
        and slot.domain.allows(slot.parameter - 0.1)
    }
    model, built = graph(imported.replace(changes))
    with model:
        tables = (built.by_length.table, built.by_age.table)
        total = sum((table * pt.arange(1.0, table.shape[-1] + 1)).sum() for table in tables)
        pm.Potential("curves", total / 100 + sum(built.penalties))
    compiled = compile_model(model)
    assert compiled.start.size > 300
    assert_gradient_matches_differences(
        compiled, compiled.start + 0.01 * np.cos(compiled.start.cumsum())
    )


def read(tmp_path, **fleets):
    return bs.load_scenario(patterns.write_model(tmp_path, fleets))


def test_a_dogleg_of_flat_length_selectivity_is_skipped_as_in_ss3(tmp_path):
    scenario = read(tmp_path, net=length("0 0 1 0", 40, 0, -1, -2))
    assert scenario.settings.fleet[1].length_selectivity.dogleg is None
    assert any("its pattern is 0" in notice for notice in scenario.notices)


def test_soft_bounds_are_those_of_ss3_whatever_the_phase(tmp_path):
    lines = [f"0 100 {start} 0 1 0 {phase}" + " 0" * 7 for start, phase in ((10, 50), (5, 0))]
    folder = patterns.write_model(tmp_path, {"net": length("1 0 0 0", *lines)})
    never_reached, at_once = (-0.001 * np.log(4 * share * (1 - share)) for share in (0.1, 0.05))
    left_out = import_folder(folder, from_par=False).left_out["soft_bounds"]
    assert left_out == pytest.approx(never_reached - at_once, rel=1e-3)


def test_generated_lines_have_the_bounds_and_phases_of_ss3(imported):
    form = next(f for f in imported.settings.fleet if f.name == "all_lines").length_selectivity
    first, middle = form.log_values[0], form.log_values[2]
    assert (first.dist, first.support, first.phase, middle) == ("symmetric-beta", (-9, 7), 2, -1)
    assert (form.slope_first.support, form.slope_last.support) == ((-0.001, 1), (-1, 0.001))


@pytest.mark.parametrize(
    ("fleet", "words"),
    [
        (length("6 0 0 5", 30, 34, *[0] * 5), "have no length bin between them"),
        (age("41 0 0 2", 1, 9, 0, 1, 1), "is scaled over ages past 2"),
        (age("12 4 0 0", 2, 2, 3, 1, 2, 0, 9, 1, 0, 2, 1, 0.4, 0), "results differ from SS3's"),
    ],
)
def test_what_we_do_not_follow_has_a_notice(tmp_path, fleet, words):
    assert any(words in notice for notice in read(tmp_path, net=fleet).notices)


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        (length("7 0 0 0"), "SS3 has no length selectivity pattern 7"),
        (length("27 0 0 2", *[0] * 7), "must be a whole number from 3 to 100"),
        (length("27 0 0 3", 1, *[0] * 8), "length compositions, but it has none"),
        (length("27 0 0 3", 0, 0, 0, 30, 20, 40, 0, 0, 0), "must be in rising order"),
        (length("1 -2 0 0", 30, 10), "mirrors itself"),
        (length("1 5 0 0", 30, 10), "the retention option must be"),
        (length("22 0 3 0", *patterns.DOME), "male option 3 cannot be used"),
        (age("44 0 0 3", 14, 14, 15, *[0] * 7), "run past the oldest"),
        (age("1612 0 0 0", 3, 2), "above the model's oldest age"),
    ],
)
def test_faults_name_their_line(tmp_path, fleet, message):
    with pytest.raises(bs.InputError, match=rf"control\.ss, line \d+: .*{message}"):
        read(tmp_path, net=fleet)


@pytest.mark.parametrize(
    "name",
    [
        "petrale-sole-2023",
        "noaa-hake-2019-semi-parametric-selex",
        "gulf-vermilion-snapper-2020",
        "pacific-bluefin-2024",
    ],
)
def test_published_models_have_the_curves_in_their_reports(shared, name):
    folder = shared / "reference/assessments" / name
    scenario = read_ss3(folder / "model", from_par=True)
    ours, years = curves(scenario), list(scenario.years)
    reported = patterns.reported_curves(folder / "expected")
    assert len(reported) > 10
    for (factor, fleet, sex, year), curve in reported.items():
        if year in years:
            found = ours[factor][fleet - 1, years.index(year), sex - 1]
            np.testing.assert_allclose(found, curve, err_msg=f"{factor} {fleet} {year}", **PRINTED)
