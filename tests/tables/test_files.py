"""Paths, TOML, writing and limits."""

import csv
import subprocess
import sys
import tracemalloc

import pandas as pd
import pytest

from bayes_stock.errors import InputError
from bayes_stock.tables import (
    Source,
    read_records,
    read_series,
    read_toml,
    resolve_path,
    safe_file_name,
    write_csv,
)


def test_windows_paths_and_letter_case(tmp_path):
    file = tmp_path / "Data" / "catch.csv"
    file.parent.mkdir()
    file.touch()
    assert resolve_path(tmp_path, r".\Data\catch.csv") == (file, ())
    found, notices = resolve_path(tmp_path, r"data\Catch.CSV")
    assert found.samefile(file)
    assert len(notices) == (0 if (tmp_path / "DATA").exists() else 1)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "catch.csv").touch()
    path, _ = resolve_path(tmp_path, "cacth.csv")
    with pytest.raises(InputError, match=r"cacth\.csv: file not found\. Did you mean 'catch\.csv'"):
        read_series(Source(file=path), "catch")
    with pytest.raises(InputError, match="is a folder"):
        read_series(Source(file=tmp_path), "catch")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_toml_encodings(saved, encoding, end):
    notices = []
    file = saved(f'name = "Requin à peau"{end}[a]{end}b = 1{end}'.encode(encoding)).file
    assert read_toml(file, notices) == {"name": "Requin à peau", "a": {"b": 1}}
    assert len(notices) == (encoding == "cp1252")


def test_toml_as_pasted(saved):
    text = '```toml\na\u00a0=\u00a0TRUE\nb = "= TRUE\u00a0Pe\u0302che"\n```\n'
    assert read_toml(saved(text).file) == {"a": True, "b": "= TRUE\u00a0P\u00eache"}


def test_a_stray_byte_does_not_garble_the_rest(saved):
    notices = []
    file = saved('a = "Pêche"\n'.encode() + 'b = "Año"\n'.encode("cp1252")).file
    assert read_toml(file, notices) == {"a": "Pêche", "b": "Año"}
    assert "a mix of" in notices[0]


@pytest.mark.parametrize(
    ("written", "value"),
    [
        (r'"data\catch.csv"', r"data\catch.csv"),
        (r'"data\new\total.csv"', r"data\new\total.csv"),
        (r'"C:\Users\model"', r"C:\Users\model"),
        (r'"models\ss3"', r"models\ss3"),
        (r'"data\\catch.csv"', r"data\catch.csv"),
        (r"'data\new.csv'", r"data\new.csv"),
        (r'"a\u00f1o.csv"', "año.csv"),
        (r'"two\nlines \"x\""', 'two\nlines "x"'),
    ],
)
def test_toml_backslashes(saved, written, value):
    assert read_toml(saved(f"# it's a \"path\nkey = {written}\n").file) == {"key": value}


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("r = 0,2", "decimal point"),
        ("curve = fox", "double quotes"),
        ("curve = “fox”", "straight quotes"),
        ("K = 600\u00a0000", "thousands"),
        ("a = 2", "once"),
    ],
)
def test_toml_faults_name_the_line_and_the_fix(saved, line, hint):
    with pytest.raises(InputError, match=rf"s\.toml, line 2: .*{hint}"):
        read_toml(saved(f"a = 1\n{line}\n", "s.toml").file)


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 50_000, "a" + ".a" * 200_000 + " = 1", 'a = "' + r"\"" * 200_000, "#" * 2**20],
    ids=["nesting", "dotted key", "open string", "size"],
)
def test_outlandish_toml_is_refused(saved, text):
    with pytest.raises(InputError):
        read_toml(saved(text).file)


def test_formulas_are_written_as_text_and_read_back(tmp_path):
    names = ["=1+1", "+A1", "-B1", "@SUM(A1)", "'=x", "it's"]
    frame = pd.DataFrame({"fleet": names, "=x": -1.5})
    write_csv(frame, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["fleet", "'=x"]
    assert [row[0] for row in rows] == ["'=1+1", "'+A1", "'-B1", "'@SUM(A1)", "''=x", "it's"]
    assert {row[1] for row in rows} == {"-1.5"}
    back = read_records(Source(file=tmp_path / "a.csv"), "fleets", text=["fleet"])
    pd.testing.assert_frame_equal(back.frame, frame)


def test_safe_file_names(tmp_path):
    names = ["../x", "/x", r"..\x", "a/b", "a:b", "a b", "..", "", "NUL", "con.txt", "é" * 300]
    safe = [safe_file_name(name) for name in names]
    assert len(set(safe)) == len(names)
    for name in safe:
        (tmp_path / name).touch()
        assert not set(name) & set('/\\:*?"<>| ') and name.split(".")[0].lower() not in (
            "nul",
            "con",
        )
    assert len(list(tmp_path.iterdir())) == len(names)
    assert safe_file_name("EU-ESP_año.1") == "EU-ESP_año.1"


def table(years, series):
    header = ",".join(["year", *(f"s{i}" for i in range(series))])
    return header + "".join(f"\n{1000 + year}" + ",1" * series for year in range(years))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "x" * 20_000_001, "20,000,000 bytes"),
        (lambda: "1\n" * 200_001, "200,000 rows"),
        (lambda: "," * 2_000_001, "2,000,000 cells"),
        (lambda: "year," + "A" * 10_001, "10,000 characters"),
        (lambda: table(1, 2_000), "2,000 columns"),
        (lambda: table(1_001, 1), "1,000 years"),
        (lambda: table(2, 501), "500 series"),
    ],
)
def test_limits(saved, make, message):
    with pytest.raises(InputError, match=f"more than {message}"):
        read_series(saved(make()), "catch")


def test_a_huge_file_is_refused_without_being_loaded(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(200_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="20,000,000 bytes"):
            read_series(Source(file=tmp_path / "huge.csv"), "catch")
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_ten_times_the_usual_size(saved):
    assert read_series(saved(table(700, 100)), "catch").frame.sum().sum() == 70_000


def test_import_leaves_out_what_few_files_need():
    code = (
        "import sys, bayes_stock.tables;"
        "print({'openpyxl', 'charset_normalizer', 'scipy', 'pymc'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
