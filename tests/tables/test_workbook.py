import datetime
import zipfile

import pytest

from bayes_stock.errors import InputError
from bayes_stock.tables import read_series

ROWS = [["Year", "A"], [2001, 1.234], [2002, 980]]
SHEET = "xl/worksheets/sheet1.xml"


def rewrite(source, old, new):
    with zipfile.ZipFile(source.file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[SHEET]
    parts[SHEET] = parts[SHEET].replace(old, new)
    with zipfile.ZipFile(source.file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return source


def values(source):
    return read_series(source, "catch").frame["A"].dropna().to_dict()


def test_title_dates_text_numbers_and_totals(workbook):
    rows = [
        ["Landings"],
        [],
        [None, "Date", "A"],
        [None, datetime.date(2001, 7, 1), 1.234],
        [None, datetime.date(2002, 7, 1), " 980,5"],
        [None, datetime.date(2003, 7, 1), "#N/A"],
        [None, "Total", "=SUM(C4:C6)"],
    ]
    assert values(workbook({"one": rows})) == {2001: 1.234, 2002: 980.5}


def test_choice_of_sheet(workbook):
    sheets = {"Read me": [["Notes"]], "North": ROWS, "South": [["Year", "A"], [2001, 5], [2002, 6]]}
    assert values(workbook(sheets, sheet="south")) == {2001: 5, 2002: 6}
    with pytest.raises(InputError, match='sheet = "North"'):
        values(workbook(sheets))
    with pytest.raises(InputError, match="Did you mean 'North'"):
        values(workbook(sheets, sheet="Nort"))
    del sheets["South"]
    table = read_series(workbook(sheets), "catch")
    assert table.place(2002, "A") == "data.xlsx, sheet 'North', row 3, column 'A'"
    assert "only one with a table" in table.notices[0]


def test_a_formula_gives_its_stored_result_and_is_refused_without_one(workbook):
    source = workbook({"one": [*ROWS, [2003, "=B3*2"]]})
    with pytest.raises(InputError, match=r"row 4, column 'A': the formula '=B3\*2' has no stored"):
        values(source)
    with zipfile.ZipFile(source.file) as archive:
        empty = archive.read(SHEET).partition(b"</f>")[2].partition(b"</c>")[0]
    assert values(rewrite(source, b"</f>" + empty, b"</f><v>1960</v>"))[2003] == 1960


def test_a_wrong_declared_size_loses_no_rows(workbook):
    assert values(rewrite(workbook({"one": ROWS}), b"A1:B3", b"A1:B2")) == {2001: 1.234, 2002: 980}


@pytest.mark.parametrize(
    ("old", "piece", "times", "message"),
    [
        (b"</sheetData>", b" ", 51_000_000, "bytes when unpacked"),
        (b"</sheetData>", b"<row/>", 2_100_000, "XML elements"),
        pytest.param(b"</sheetData>", b'<row r="2000000000"/>', 1, "rows", marks=pytest.mark.slow),
        (b"</sheetData>", b'<row r="9"><c r="XFD9"><v>1</v></c></row>', 1, "columns"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]>', 1, "damaged"),
        (b"</sheetData>", b"<row", 1, "damaged"),
    ],
)
def test_oversized_and_damaged_workbooks(workbook, old, piece, times, message):
    with pytest.raises(InputError, match=message):
        values(rewrite(workbook({"one": ROWS}), old, piece * times + old))
