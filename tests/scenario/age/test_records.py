from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from bayes_stock.errors import InputError
from bayes_stock.scenario.age import composition_samples
from tests.scenario.age.stock import lengths, stock


def samples(scenario, name="lengths"):
    return composition_samples(scenario.settings, scenario.tables, name)


def test_joint_rows_are_one_sample_in_any_order():
    table = lengths(year=[2001, 2002, 2001], sex=["Joint male", "MALE", "joint_female"])
    header, bins, counts = samples(stock(lengths=table.assign(month=[np.nan, 3, np.nan])))
    assert header[["year", "sex", "month"]].to_numpy().tolist() == [
        [2001, "joint", 0],
        [2002, "male", 3],
    ]
    assert bins == (60, 120, 180)
    assert counts.tolist() == [[[3, 6, 9], [1, 4, 7]], [[0, 0, 0], [2, 5, 8]]]


def test_file_from_a_spreadsheet(tmp_path):
    text = (
        "Año;Fleet;Sample size;X120;X60;180+\n2001;longline;20,5;4;;7\n;;;;;\n2002;longline;9;5;2;8"
    )
    (tmp_path / "lengths.csv").write_bytes(text.encode("cp1252"))
    scenario = stock(lengths=tmp_path / "lengths.csv")
    header, bins, counts = samples(scenario)
    assert (header["sample_size"].tolist(), bins) == ([20.5, 9], (60, 120, 180))
    assert counts[:, 0].tolist() == [[0, 4, 7], [2, 5, 8]]
    assert any("1 blank count(s) are read as 0" in notice for notice in scenario.notices)


def test_empty_row_and_zero_sample_size_are_left_out_aloud():
    table = lengths(sample_size=[20, 0, 20])
    table.loc[0, ["60", "120", "180"]] = 0
    scenario = stock(lengths=table)
    assert samples(scenario)[0]["year"].tolist() == [2003]
    assert any("having no fish" in notice for notice in scenario.notices)
    assert any("a sample size of 0" in notice for notice in scenario.notices)


def test_no_sample_left():
    scenario = stock({"fleet.longline.lengths.weight": 2}, lengths=lengths(sample_size=0))
    assert "lengths" not in scenario.tables
    assert "The selectivity of 'longline' is estimated, but it has no lengths or ages." in (
        scenario.notices
    )


AGES = {"year": [2001], "fleet": "longline", "sample_size": 9, "1": 4, "2": 5}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"lengths": lengths(sex=["joint-male", "male", "male"])}, "needs a joint-female and a"),
        ({"lengths": lengths(sex="F")}, "column 'sex': should be one of pooled, female"),
        ({"lengths": lengths(month=13)}, "column 'month': should be from 1 to under 13"),
        ({"lengths": lengths(sample_size=[1, None, 1])}, "column 'sample_size': is blank"),
        ({"lengths": lengths(**{"60": -1})}, "column '60': cannot be negative"),
        ({"lengths": lengths(**{"60.0": 1})}, "two columns are the bin 60"),
        ({"lengths": lengths(**{"200-220": 1})}, "a bin is headed by its lower edge alone"),
        ({"lengths": lengths(sexe="male")}, "unknown column 'sexe'"),
        ({"lengths": lengths(year=[1990, 2001, 2002])}, "rows of 1990, outside the catch years"),
        ({"lengths": lengths(fleet="long line")}, "did you mean 'longline'?"),
        ({"ages": pd.DataFrame(AGES | {"25": 1})}, "older than model.max_age = 20"),
        ({"ages": pd.DataFrame(AGES | {"ageing_error": "x"})}, "no ageing_error is named 'x'"),
        ({"ages": pd.DataFrame(AGES | {"min_length": 35})}, "a lower edge of model.length_bins"),
        ({"deviations": pd.DataFrame({"year": [2001, 2001], "value": 0})}, "repeats an earlier"),
    ],
)
def test_faults(tables, message):
    with pytest.raises(InputError) as caught:
        stock(**tables)
    assert message in str(caught.value)


def test_a_month_that_the_rows_seasons_override_gets_a_notice():
    scenario = bs.load_scenario(Path(__file__).parents[3] / "models/simulated-flatfish")
    timed = scenario.replace({"fleet.survey.lengths": {"month": 9}})
    rows = scenario.tables["lengths"]
    blank = timed.replace(
        tables={"lengths": rows.assign(season=rows["season"].where(rows["fleet"] != "survey"))}
    )
    told = [
        any("lengths.month has no effect" in n for n in s.notices) for s in (scenario, timed, blank)
    ]
    assert told == [False, True, False]
