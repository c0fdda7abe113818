import numpy as np
import pandas as pd
import pytest

from bayes_stock.errors import InputError
from bayes_stock.tables import read_records

CLEAN = "fleet,year,20,22.5\nNA,2001,0.25,3\nEU Spain,2001,,4\n"
EXPECTED = pd.DataFrame(
    {"fleet": ["NA", "EU Spain"], "year": 2001.0, "20": [0.25, np.nan], "22.5": [3.0, 4.0]}
)
FORMS = {
    "clean": CLEAN,
    "other names": CLEAN.replace("fleet,year", "FLEET,Yr"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title and notes": "Lengths, by fleet\n\n" + CLEAN + "Total,,0.25,7\nSource: observers\n",
    "units": CLEAN.replace("22.5\n", "22.5\n,,cm,cm\n"),
    "R's write.csv": ',fleet,year,20,22.5\n1,"NA",2001,0.25,3\n2,EU Spain,2001,NA,4\n',
    "R's write.table": 'fleet year 20 22.5\n"1" "NA" 2001 0.25 3\n"2" "EU Spain" 2001 NA 4\n',
    "remarks": "fleet,year,20,22.5,note\nNA,2001,0.25,3,checked\nEU Spain,2001,,4,\n",
}


def read(source):
    return read_records(source, "lengths", text=["fleet", "sex"], required=["fleet", "year"])


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_forms(saved, content):
    pd.testing.assert_frame_equal(read(saved(content)).frame, EXPECTED)


def test_workbooks_and_data_frames(workbook):
    rows = [["fleet", "year", 20, 22.5], ["NA", 2001, 0.25, 3], ["EU Spain", 2001, None, 4]]
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    for source in (workbook({"one": rows}), frame, frame.set_index(["fleet", "year"]), EXPECTED):
        pd.testing.assert_frame_equal(read(source).frame, EXPECTED)


def test_without_text_columns(saved):
    table = read_records(saved("Mortality\nage;female\n0;0,785\n1;0,488\nFrom ISC\n"), "mortality")
    assert table.frame.to_dict("list") == {"age": [0, 1], "female": [0.785, 0.488]}
    assert table.place(1, "female") == "data.csv, line 4, column 'female'"


def test_a_row_of_text_alone_is_a_record(saved):
    source = saved("fleet,same_as,peak\nA,,9\nEU Spain long line,A,\n")
    frame = read_records(source, "selectivity", text=["fleet", "same_as"]).frame
    assert frame["same_as"].tolist() == ["", "A"]


def test_choosing_columns_and_rows(saved):
    frame = read(saved(CLEAN, columns=["22.5"], where={"fleet": "eu spain"})).frame
    assert frame.to_dict("list") == {"fleet": ["EU Spain"], "year": [2001], "22.5": [4]}


def test_no_rows(saved):
    table = read(saved("fleet,year,20\n"))
    assert table.frame.shape == (0, 3)
    assert "no rows" in table.notices[0]


def test_all_faults_at_once(saved):
    with pytest.raises(InputError) as error:
        read(saved("flete,year,20,20,25\nA,2001,1,2,x\nB,2002,1,2,3\n"))
    expected = ["2 columns are named '20'", "no column 'fleet'. Did you mean 'flete'", "line 2"]
    for part, fault in zip(expected, error.value.faults, strict=True):
        assert part in fault


@pytest.mark.parametrize(
    ("content", "message"),
    [("0,0.7\n1,0.4\n", "no header"), ("age,M\n1,0,785\n2,0,488\n", "has 3 cells")],
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_records(saved(content), "mortality")
