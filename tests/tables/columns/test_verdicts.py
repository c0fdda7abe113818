"""Stray columns never change what is read, and real series are never taken for them."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from bayes_stock.errors import InputError
from bayes_stock.scenario.documents import read_source
from bayes_stock.tables import Source, read_fishery_data
from tests.tables.columns.strays import stock, strays, with_columns


def assert_same(frames, clean):
    for role, frame in clean.items():
        pd.testing.assert_frame_equal(frames[role], frame, check_index_type=False)


def proposals(error):
    return [ast.literal_eval(x) for x in re.findall(r'"columns": (\[.*?\])\}', str(error))]


def listing(frame, role, columns):
    return read_source({"file": frame, "columns": columns}, role, None, [])


@pytest.mark.parametrize("role", ["catch", "index"])
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 60))]
)
def test_strays_are_left_out_or_named_in_a_refusal(seed, role):
    rng = np.random.default_rng(seed)
    clean = stock(rng)
    for kind, (columns, usual_names, shown_by_values) in strays(rng, clean, role).items():
        usual = usual_names[rng.integers(len(usual_names))]
        headers = [[usual] if isinstance(usual, str) else list(usual)]
        if shown_by_values:
            headers.append([f"zq{letter}" for letter in "abcd"[: len(columns)]])
        for names in headers:
            table = with_columns(rng, clean[role], names, columns)
            try:
                frames, notices = read_fishery_data(**clean | {role: table})
            except InputError as error:
                assert any(f"'{name}'" in str(error) for name in names), kind
                for chosen in proposals(error):
                    frames, _ = read_fishery_data(**clean | {role: listing(table, role, chosen)})
                    assert list(frames[role]) == chosen, kind
                assert len(proposals(error)) >= 2, kind
            else:
                assert list(frames[role]) == list(clean[role]), kind
                assert_same(frames, clean)
                assert all(f"'{name}'" in " ".join(notices) for name in names), kind


@pytest.mark.parametrize("count", [15, pytest.param(800, marks=pytest.mark.slow)])
def test_clean_tables_are_read_without_a_word(count):
    for seed in range(count):
        clean = stock(np.random.default_rng(seed))
        frames, notices = read_fishery_data(**clean)
        assert_same(frames, clean)
        assert notices == ()


@pytest.mark.parametrize("role", ["catch", "index"])
def test_listed_columns_are_taken_as_named(role):
    rng = np.random.default_rng(4)
    clean = stock(rng)
    for kind, (columns, _, _) in strays(rng, clean, role).items():
        names = ["Total", "month", "SE", "lower CI"][: len(columns)]
        table = with_columns(rng, clean[role], names, columns).fillna(1.0)
        frames, _ = read_fishery_data(**clean | {role: listing(table, role, list(table))})
        assert frames[role].to_numpy().tolist() == table.to_numpy().tolist(), kind


YEARS = pd.RangeIndex(1995, 2020, name="year")
RNG = np.random.default_rng(1)
CATCH = pd.Series(1000 * np.exp(RNG.normal(0, 0.2, 25).cumsum()), YEARS).round()
TREND = pd.Series(np.linspace(1, 0.3, 25), YEARS)


def series(names, role):
    """Independent series, each twice the size of the one before."""
    rng, base = np.random.default_rng(2), CATCH if role == "catch" else TREND
    values = {n: (2**i * base * rng.lognormal(0, 0.15, 25)).round(3) for i, n in enumerate(names)}
    return {"catch": CATCH.to_frame("catch")} | {role: pd.DataFrame(values)}


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("catch", "DE|EE|SE|DK|FI"),
        ("catch", "LL|PS|High seas|Hook and line"),
        ("catch", "FAD sets|Dolphin sets|Day boats|Traps"),
        ("catch", "Quarter 1|Quarter 2|Q3|4月"),
        ("catch", "Fleet D|Fleet N|Fleet|SD 25|Depth 100-200"),
        ("catch", "Discards|Catch|Total longline|Spain/Portugal|EU POR LL"),
        ("index", "CPUE_SE|CPUE_NE|CPUE_NW"),
        ("catch", "Areas 1/2|3L/M"),
        ("index", "N|S"),
        ("index", "CPUE (1000 hooks)|CPUE_hours|captura por unidad de esfuerzo"),
        ("index", "LL|Survey|JPN LL"),
        ("index", "Lower Bay|Mid Bay|Upper Bay"),
        ("index", "Std CPUE|Survey catch|catch per unit effort|fish/1000 hooks"),
        ("index", "Day|Night|Winter season|Late period|Q1"),
    ],
)
def test_real_series_with_misleading_names(role, names):
    tables = series(names.split("|"), role)
    assert list(read_fishery_data(**tables)[0][role]) == names.split("|")


@pytest.mark.parametrize("shares", [(0.1, 0.2, 0.3, 0.4), (0.6, 0.4), (0.9, 0.09, 0.01)])
def test_one_catch_split_in_fixed_shares(shares):
    catch = pd.DataFrame({f"F{i}": (CATCH * share).round(1) for i, share in enumerate(shares)})
    assert read_fishery_data(catch)[0]["catch"].columns.size == len(shares)


def test_the_mean_of_two_indices_does_not_replace_them():
    tables = series(["A", "B"], "index")
    tables["index"]["B"] *= 1.5
    tables["index"]["both"] = tables["index"].mean(axis=1)
    with pytest.raises(InputError, match="'both'"):
        read_fishery_data(**tables)


def test_totals_and_subtotals_are_all_left_out():
    catch = series("abcd", "catch")["catch"]
    sums = {"north": catch.a + catch.b, "south": catch.c + catch.d, "ocean": catch.sum(axis=1)}
    assert list(read_fishery_data(catch.assign(**sums))[0]["catch"]) == list("abcd")


@pytest.mark.parametrize(
    "extra",
    [
        lambda catch: catch.sum(axis=1).where(YEARS != 2001, 5.0),
        lambda catch: catch.sum(axis=1) * np.linspace(1.01, 1.03, 25),
        lambda catch: catch.a * 1000,
    ],
    ids=["a total with a slip", "a total with a small part of its own", "kilograms"],
)
def test_catch_that_may_be_counted_twice_is_refused(extra):
    catch = series("ab", "catch")["catch"]
    with pytest.raises(InputError, match="'x'"):
        read_fishery_data(catch.assign(x=extra(catch)))


def test_catches_beside_landings_are_refused():
    catch = series(["Landings", "Catches"], "catch")["catch"]
    with pytest.raises(InputError, match="'Catches' may include 'Landings'"):
        read_fishery_data(catch)


def test_a_table_of_times_alone_is_refused():
    with pytest.raises(InputError, match=r"'survey' holds times.*leaves no series"):
        read_fishery_data(CATCH.to_frame("catch"), pd.DataFrame({"survey": YEARS + 0.5}, YEARS))


def test_a_stray_is_not_taken_for_the_errors_of_an_index():
    tables = series("AB", "index")
    errors = pd.DataFrame({"x": 0.2, "month": 7, "y": 0.3}, YEARS)
    frames, _ = read_fishery_data(**tables, index_se=errors)
    assert frames["index_se"].loc[2000].to_dict() == {"A": 0.2, "B": 0.3}
    with pytest.raises(InputError, match="without errors"):
        read_fishery_data(**tables, index_se=errors[["x", "month"]])


@pytest.mark.parametrize("shape", ["long", "years across"])
def test_other_shapes_of_table(saved, shape):
    index = series(["CPUE"], "index")["index"].eval("a = CPUE * 0.8\nb = CPUE / 0.8").round(3)
    text = index.T.to_csv() if shape != "long" else index.reset_index().melt("year").to_csv()
    frames, _ = read_fishery_data(CATCH.to_frame("catch"), saved(text))
    assert list(frames["index"]) == ["CPUE"]


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        ({"model": {"use_indices": ["A"]}}, ["A", "steady"]),
        ({"model": {"shared_q": [["effort", "steady"]]}}, ["A", "effort", "steady"]),
        ({"priors": {"q": {"steady": 0.1}}}, ["A", "steady"]),
        ({"fleet": [{"name": "effort"}, {"name": "steady"}]}, ["A", "effort", "steady"]),
    ],
)
def test_a_series_that_another_key_names_is_taken_as_named(saved, document, expected):
    index = series(["A", "effort"], "index")["index"].assign(steady=0.5)
    for entry in (index, saved(index.to_csv()).file):
        source = read_source(entry, "index", saved("", "empty").file.parent, [], document)
        assert list(read_fishery_data(CATCH.to_frame("catch"), source)[0]["index"]) == expected


def test_a_data_frame_takes_settings():
    index = series(["A", "effort"], "index")["index"].mask(lambda x: x > 1.9, -1)
    entry = {"file": index, "columns": ["effort"], "missing": [-1]}
    scenario = bs.Scenario(data={"catch": CATCH.rename("catch"), "index": entry})
    for variant in (scenario, scenario.replace({"data.catch": 2 * CATCH.rename("catch")})):
        assert variant.tables["index"].count().to_dict() == {"effort": (index.effort > 0).sum()}
    with pytest.raises(InputError, match=r"data\.index\.sheet: applies to a file"):
        bs.Scenario(data={"catch": CATCH, "index": entry | {"sheet": "a"}})


def test_published_tables_of_many_series_are_read_whole(shared):
    def whole(name):
        return Source(shared / "real-files" / name)

    for catch, index, count in [
        ("halibut/catchHalibut.csv", "halibut/cpueHalibut.csv", 19),
        ("blue-shark-iotc-2017/CatchBSH_IOTC.csv", "blue-shark-iotc-2017/cpueBSH_IOTC.csv", 7),
    ]:
        one = whole(catch).model_copy(update={"columns": ("Gestion" if count > 7 else "GAM",)})
        assert read_fishery_data(one, whole(index))[0]["index"].columns.size == count
    for file in (shared / "data" / "alaska-sharks").glob("*.csv"):
        frames, notices = read_fishery_data(Source(file))
        assert (frames["catch"].columns.size, notices) == (4, ())
