import math

import numpy as np
import pandas as pd
import pytest

from bayes_stock.errors import InputError
from bayes_stock.tables import read_fishery_data

CATCH = "year,catch\n2001,10\n2002,0\n2003,30\n"
INDEX = "year,A,B\n2002,2,40\n2003,4,50\n"


@pytest.fixture
def read(saved):
    """Read three texts, each alone or paired with its settings; notices come as one string."""

    def run(catch=CATCH, index=None, errors=None):
        sources = []
        for name, given in [("catch.csv", catch), ("cpue.csv", index), ("se.csv", errors)]:
            text, settings = given if isinstance(given, tuple) else (given, {})
            sources.append(text and saved(text, name, **settings))
        frames, notices = read_fishery_data(*sources)
        return frames, " ".join(notices)

    return run


def test_catch_alone(read):
    frames, notices = read()
    assert list(frames) == ["catch"]
    assert frames["catch"]["catch"].to_dict() == {2001: 10, 2002: 0, 2003: 30}
    assert notices == ""


def test_indices_and_errors_are_put_on_the_catch_years(read):
    frames, _ = read(CATCH, INDEX + "2004,,\n", "year,B,A\n2003,0.4,0.2\n2002,,0.1\n")
    np.testing.assert_array_equal(frames["index"], [[np.nan, np.nan], [2, 40], [4, 50]])
    np.testing.assert_array_equal(frames["index_se"], [[np.nan] * 2, [0.1, np.nan], [0.2, 0.4]])
    assert list(frames["index_se"].index) == [2001, 2002, 2003]


def test_all_faults_of_all_files_come_at_once(read):
    with pytest.raises(InputError) as error:
        read(
            "year,X,Y\n2001,-5,1\n2002,abc,\n2002,1,1\n2005,1,1\n",
            "year,A,B\n2001,0,1\n2002,1,-999\n2009,1,\n",
            "year,A,B\n2001,0.1,-0.2\n",
        )
    expected = [
        "catch.csv: year 2002 is repeated",
        "catch.csv, line 3, column 'X': 'abc'",
        "no row for 2003-2004",
        "catch.csv, line 2, column 'X': the catch of 2001 is negative",
        "catch.csv, line 3, column 'Y': the catch is missing in 2002",
        "cpue.csv, line 2, column 'A': an index must be above zero",
        "cpue.csv, line 4, column 'A': observed in 2009, outside the catch years 2001-2005",
        "`missing = [-999]`",
        "se.csv, line 2, column 'B': a standard error cannot be negative",
    ]
    for part, fault in zip(expected, error.value.faults, strict=True):
        assert part in fault


def test_blank_catch_is_zero_only_when_asked(read):
    text = "year,X,Y\n2001,1,\n2002,2,3\n"
    with pytest.raises(InputError, match="blank_as_zero = true"):
        read(text)
    frames, notices = read((text, {"blank_as_zero": True}))
    assert frames["catch"]["Y"].tolist() == [0, 3]
    assert "'Y' is 0 in 2001" in notices


def test_a_total_column_does_not_double_the_catch(read):
    text = "year,X,Y,Total (t)\n2001,100.4,200.4,301\n2002,5,1,6\n"
    frames, notices = read(text)
    assert list(frames["catch"]) == ["X", "Y"]
    assert "'Total (t)' is the sum" in notices
    assert read((text, {"columns": ["Total (t)"]}))[0]["catch"].sum().item() == 307
    with pytest.raises(InputError, match="count catch twice"):
        read(text.replace("301", "350"))
    assert list(read(text.replace("Total (t)", "All"))[0]["catch"]) == ["X", "Y"]


def test_a_total_may_be_added_to_what_it_leaves_out(read):
    text = "year,X,Total,Discards\n2001,9,9,1\n2002,5,5,2\n"
    frames, notices = read((text, {"columns": ["Total", "Discards"]}))
    assert frames["catch"].sum(axis=1).tolist() == [10, 7]
    assert "as `columns` asks" in notices
    frames, notices = read((text, {"columns": ["X", "Total"]}))
    assert list(frames["catch"]) == ["X", "Total"] and "counted twice" in notices


def test_checked_frames_are_trusted_only_as_far_as_they_were_checked(read):
    catch = read("year,X,Y\n2001,1,2\n2002,3,4\n")[0]["catch"]
    frames, notices = read_fishery_data(catch.assign(Total=[3, 7]))
    assert list(frames["catch"]) == ["X", "Y"] and "'Total' is the sum" in notices[0]
    assert "natural scale" in read_fishery_data(catch, catch, catch * 9)[1][0]
    with pytest.raises(InputError, match="negative"):
        read_fishery_data(-catch)


def test_columns_named_like_something_else_are_pointed_out(read):
    assert "'CPUE' is named as an abundance index" in read("year,catch,CPUE\n2001,10,2\n")[1]
    assert "'A_se' is named as errors" in read(CATCH, "year,A,A_se\n2001,10,0.2\n")[1]
    assert "otherwise: 'survey'" in read("year,trawl,survey\n2001,10,2\n")[1]


def test_an_empty_index_is_left_out_with_its_errors(read):
    frames, notices = read(CATCH, "year,A,B\n2001,,3\n", "year,a1,b1\n2001,0.1,0.2\n")
    assert frames["index_se"].loc[2001].to_dict() == {"B": 0.2}
    assert "no values in 'A'" in notices
    with pytest.raises(InputError, match="no observations"):
        read(CATCH, "year,A\n2001,NA\n")


def test_a_peel_may_remove_every_observation(read):
    frames, _ = read(CATCH, INDEX, "year,A,B\n2002,0.1,0.2\n")
    peeled, _ = read_fishery_data(**{name: frame.loc[:2001] for name, frame in frames.items()})
    assert list(peeled) == ["catch"]


def test_a_large_code_in_an_index_is_refused(read):
    catch, index = CATCH + "2004,1\n", "year,A\n2001,1\n2002,9999\n2003,2\n2004,3\n"
    with pytest.raises(InputError, match=r"missing = \[9999\]"):
        read(catch, index)
    assert read(catch, (index, {"missing": []}))[0]["index"].loc[2002, "A"] == 9999


@pytest.mark.parametrize(
    ("header", "columns", "expected", "notice"),
    [
        ("x,y", None, {"A": 0.1, "B": 0.2}, "by position: 'x' for 'A', 'y' for 'B'"),
        ("A,y", None, {"A": 0.1, "B": 0.2}, "by position: 'y' for 'B'"),
        ("b,a", None, {"A": 0.2, "B": 0.1}, "'a' is read as the errors of 'A'"),
        ("A,B", ["B"], {"B": 0.2}, ""),
        ("x,y", ["B"], {"B": 0.2}, "'y' for 'B'"),
        ("x,y", ["B", "A"], {"A": 0.1, "B": 0.2}, "'y' for 'B'"),
    ],
)
def test_matching_errors(read, header, columns, expected, notice):
    frames, notices = read(CATCH, (INDEX, {"columns": columns}), f"year,{header}\n2002,0.1,0.2\n")
    assert frames["index_se"].loc[2002].to_dict() == expected
    assert notice in notices


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        ("year,B,x\n2002,0.1,0.2\n", "without errors: 'A'.*'B' is in a different position"),
        ("year,seB,seA\n2002,0.1,0.2\n", "a different position"),
        ("year,A\n2002,0.1\n", "without errors: 'B'"),
        ("year,A,B,C\n2002,0.1,0.2,0.3\n", "without an index: 'C'"),
    ],
)
def test_errors_that_cannot_be_matched(read, errors, message):
    with pytest.raises(InputError, match=message):
        read(CATCH, INDEX, errors)


@pytest.mark.parametrize(("scale", "cell"), [("cv", "0.5"), ("CV", "50%"), ("natural", "20")])
def test_errors_are_converted_to_the_log_scale(read, scale, cell):
    frames, _ = read(CATCH, "year,B\n2002,40\n", (f"year,B\n2002,{cell}\n", {"scale": scale}))
    log_sd = frames["index_se"].loc[2002, "B"]
    # The moments of a lognormal variable with that log-scale SD.
    mean, mean_square = math.exp(log_sd**2 / 2), math.exp(2 * log_sd**2)
    assert math.sqrt(mean_square - mean**2) / mean == pytest.approx(0.5)


def test_errors_that_look_like_another_scale(read):
    assert 'scale = "natural"' in read(CATCH, "year,B\n2002,40\n", "year,B\n2002,8\n")[1]
    assert "suggest CVs" in read(CATCH, "year,B\n2002,40\n", "year,B_CV\n2002,0.2\n")[1]
    assert read(CATCH, "year,B\n2002,40\n", ("year,B\n2002,8\n", {"scale": "log"}))[1] == ""
    index = pd.DataFrame({"A": [0.5, 2, 1, 3, 0.2, 1.5]}, index=range(2001, 2007))
    assert "rise with the index" in read_fishery_data(index, index, index / 5)[1][0]
    assert read_fishery_data(index, index, index * 0 + 0.2)[1] == ()


def test_one_long_file_holds_everything(saved):
    source = saved("year,fleet,catch,cpue,se\n2001,X,5,1.5,0.1\n2001,Y,6,,\n2002,X,7,,\n2002,Y,8,,")
    frames, _ = read_fishery_data(source, source, source)
    assert frames["catch"].to_dict("list") == {"X": [5, 7], "Y": [6, 8]}
    assert frames["index"].loc[2001].to_dict() == {"X": 1.5}
    assert frames["index_se"].loc[2001].to_dict() == {"X": 0.1}


def test_one_column_cannot_have_two_roles(saved):
    source = saved("year,landings,survey\n2001,5,1.5\n")
    with pytest.raises(InputError, match="both as `catch` and as `index`"):
        read_fishery_data(source, source)


def test_settings_without_effect_are_refused(read):
    with pytest.raises(InputError, match="`scale` does not apply to the catch"):
        read((CATCH, {"scale": "cv"}))
    with pytest.raises(InputError, match="`index_se` is given without `index`"):
        read(CATCH, None, INDEX)
