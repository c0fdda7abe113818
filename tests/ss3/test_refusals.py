"""What the importer cannot represent is refused by name, with its file and line."""

import pytest

from bayes_stock.errors import InputError
from bayes_stock.ss3 import read_ss3
from tests.ss3.small_model import FILES, edited, fixed, line, line_number
from tests.ss3.variations import gillnet, regime, short


def faults(folder, **options):
    with pytest.raises(InputError) as caught:
        read_ss3(folder, **options)
    return caught.value.faults


@pytest.mark.parametrize(
    ("name", "feature"),
    [
        ("discards", "data.ss, line 115: not supported: discards"),
        ("seasons-and-morphs", "data.ss, line 14: not supported: several seasons"),
        ("seasons-and-morphs", "control.ss, line 12: not supported: several growth patterns"),
        ("three-areas", "three_area_nomove_dat.ss, line 20: not supported: several areas"),
        ("version-3.24", "starter.ss, line 31: not supported: Stock Synthesis version 3.24"),
    ],
)
def test_published_models_out_of_scope(shared, name, feature):
    found = faults(shared / "reference/ss3-out-of-scope" / name)
    assert any(fault.startswith(feature) for fault in found)
    assert all("not supported" in fault for fault in found)  # the reading kept its place


# The file, the line that is changed, its new text, the feature, and the further lines it needs.
UNSUPPORTED = [
    ("data.ss", "months in each", 3, "seasons that stand in for years", {}),
    ("data.ss", "index of survey", "3 2 0 0", "an index of fishing effort", {}),
    ("data.ss", "index of survey", "3 1 -1 0", "normal errors of an index", {}),
    ("data.ss", "lengths of trawl", "-1 0.001 0 0 3 1 1", "Tweedie", {}),
    ("forecast.ss", "MSY basis", 4, "the last year's F in place of Fmsy", {}),
    ("forecast.ss", "its multiplier", 1, "recruitment off the curve", {"forecast recruitment": 3}),
    ("control.ss", "weight at age from wtatage.ss", 1, "empirical weight at age", {}),
    ("control.ss", "maturity option", 5, "maturity and fecundity from wtatage.ss", {}),
    ("control.ss", "stock-recruit function", 6, "flat-topped Beverton-Holt", {}),
    ("control.ss", "kind of deviations", 3, "deviations from R0", {}),
    ("control.ss", "F method", 1, "Pope's approximation", {"iterations": ""}),
    ("control.ss", "F method", 2, "F that is given by year, or fixed", {"iterations": "0.1 -1 0"}),
    (
        "control.ss",
        "F method",
        2,
        "F as parameters",
        {"iterations": "0.1 1 0", (r" 0\.01$",): " 0.1"},
    ),
    ("control.ss", "q of survey", "3 5 0 0 0 0", "an offset", {"log q": fixed(0, 0)}),
    ("control.ss", "length selectivity of gillnet", "23 0 0 0", "pattern 23", {}),
    ("control.ss", "length selectivity of trawl", "1 3 0 0", "discards and retention", {}),
    (
        "control.ss",
        "length selectivity of trawl",
        "1 0 0 0",
        "an index unit of 30 or more",
        {"index of trawl": "1 30 0 0"},
    ),
    ("control.ss", "log R0", line(9, -9999), "profilevalues.ss", {}),
    (
        "control.ss",
        "trawl width",
        line(12, varying="0 0 0 0 0 1 2"),
        "time blocks on length selectivity of trawl",
        {"survey width": "{}\n" + short(10)},
    ),
    (
        "control.ss",
        "female k",
        line(0.25, varying="0 2 2000 2010 4 0 0"),
        "annual deviations on growth.k",
        {"fraction female": "\n".join(["{}", short(0.1), short(0)])},
    ),
    (
        "control.ss",
        "log q",
        line(0, varying="201 0 0 0 0 0 0"),
        "an environmental link on log q of survey",
        {"autogeneration": "1 1 0 1 1"},
    ),
]


@pytest.mark.parametrize(("file", "comment", "new", "feature", "more"), UNSUPPORTED)
def test_unsupported_setting(tmp_path, file, comment, new, feature, more):
    folder = edited(tmp_path, {comment: new} | more)
    (fault,) = faults(folder)
    assert fault.startswith(f"{file}, line {line_number(folder, file, comment)}: not supported")
    assert feature in fault


def test_generated_knots_and_stacked_regimes(tmp_path):
    edits = {"length selectivity of gillnet": "27 0 0 3"} | gillnet(2, 0, 0, 20, 40, 60, 0, 0, 0)
    regimes, knots = faults(edited(tmp_path, edits | regime("2000 2005", 1, 0.1, base=0.2)))
    assert "regime blocks that are added" in regimes
    assert "a spline whose knots SS3 is to generate (gillnet)" in knots


def test_all_files_are_refused_at_once(tmp_path):
    edits = {"months in each": 3, "MSY basis": 4, "kind of deviations": 4}
    found = faults(edited(tmp_path, edits))
    assert [fault.partition(",")[0] for fault in found] == ["data.ss", "forecast.ss", "control.ss"]


@pytest.mark.parametrize("name", FILES)
def test_truncated_file_gets_its_line(tmp_path, name):
    file = edited(tmp_path) / name
    file.write_text("\n".join(file.read_text("utf-8").splitlines()[:25]), "utf-8")
    (fault,) = faults(tmp_path)
    assert fault.startswith(f"{name}, line 25: the file ends here")


@pytest.mark.parametrize(("unit", "count"), [(b"1\n", 600_000), (b"1 ", 10_000_001)])
def test_file_past_the_limits(tmp_path, unit, count):
    (edited(tmp_path) / "data.ss").write_bytes(unit * count)
    assert "which is the limit" in faults(tmp_path)[0]


@pytest.mark.parametrize("name", FILES)
def test_missing_file(tmp_path, name):
    (edited(tmp_path) / name).unlink()
    assert f"{name}, is not here" in faults(tmp_path)[0]


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"female k": "0.05 0.8 0,25 0 0 0 -1 0 0 0 0 0 0 0"}, "decimals take a point"),
        ({"female k": "0.05 0.8 0.25 0 0 0 -1"}, "needs 14 values, but this line has 7"),
        ({(r"^(1999 7 1 3 0 80) +\d+",): r"\1"}, "12 bins needs 30 values, but this line has 29"),
        ({(r" gillnet\n(?=3)",): " trawl\n"}, "two fleets are named 'trawl'"),
        ({"oldest age": 5000}, "from 2 to 200"),
        ({"last year": 9000}, "from 1996 to 2995"),
        ({"their width, first and last": "0.001 5 85"}, "2 to 500 bins"),
        ({"steepness": line(0.1)}, "recruitment.steepness: must be above 0.2"),
        ({"log R0": line(9, 1, low=14, high=5)}, "lower bound of recruitment.log_R0 is above"),
    ],
)
def test_mistakes_are_named(tmp_path, edits, message):
    assert message in faults(edited(tmp_path, edits))[0]
