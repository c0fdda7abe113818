"""Expected figures are those of Tribuzio (2022), or worked by hand."""

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from tests.conftest import ROOT

SLEEPER, SALMON, DOGFISH, OTHER = (
    "Pacific Sleeper Shark", "Salmon Shark", "Spiny Dogfish", "Other Sharks"
)  # fmt: skip
SCORES = {
    ("bsai", 2.33): [3, 2, 3, 1, 3, 3, 1, 2, 2, 3, 2, 3],
    ("bsai", 1.75): [1, 2, 3, 1, 2, 1, 1, 1, 1, 2, 3, 3],
    ("goa", 2.42): [3, 2, 3, 1, 3, 3, 1, 3, 2, 3, 2, 3],
    ("goa", 1.83): [1, 2, 3, 1, 2, 1, 1, 2, 1, 2, 3, 3],
}
EXAMPLE = ROOT / "models" / "north-atlantic-blue-shark"


@pytest.fixture
def alaska(shared):
    def settings(area):
        catch = {"file": shared / "data" / "alaska-sharks" / f"{area}_catch.csv"}
        if area == "goa":  # its dogfish are assessed from a survey
            catch["columns"] = [SLEEPER, SALMON, OTHER]
        years = [2003, 2015] if area == "bsai" else [1997, 2007]
        return {"data": {"catch": catch}, "limits": {"reference_years": years}}

    return settings


def one_stock(catches, first=2001):
    years = range(first, first + len(catches))
    return {"data": {"catch": pd.DataFrame({"year": years, "shark": catches})}}


def limits(settings, changes=None):
    table = bs.catch_limits(settings, changes).limits()
    return {(stock, method): (ofl, abc) for stock, method, ofl, abc in table.to_numpy()}


def to_a_tonne(*figures):
    return pytest.approx(figures, abs=1.0)


def test_the_bering_sea_figures(alaska):
    found = limits(alaska("bsai"))
    assert found["total catch", "max"] == to_a_tonne(689, 517)
    assert found["sum of species", "max"][0] == 421 + 199 + 305 + 24
    assert found[OTHER, "percentile"] == to_a_tonne(55, 41)
    assert found[DOGFISH, "percentile"] == to_a_tonne(20, 15)
    for rule, figures in enumerate([(59, 44), (53, 40), (47, 35), (41, 31), (35, 26)], 1):
        assert found[SLEEPER, f"cc{rule}"] == to_a_tonne(*figures)


def test_the_gulf_of_alaska_figures(alaska):
    found = limits(alaska("goa"))
    assert found["sum of species", "mean"] == to_a_tonne(570, 427)
    assert found[SLEEPER, "mean"] == to_a_tonne(312, 234)
    assert found[OTHER, "percentile"] == to_a_tonne(123, 92)


def test_the_papers_stated_percentile_does_not_give_its_figures(alaska):
    # Observation 0.9(n + 1) is 12.6 of 13 and 10.8 of 11, so it leans on the very outliers.
    stated = {"limits.percentile_definition": "Weibull"}
    assert limits(alaska("bsai"), stated)[OTHER, "percentile"][0] == pytest.approx(60 + 0.6 * 245)
    assert limits(alaska("goa"), stated)[OTHER, "percentile"][0] == pytest.approx(123 + 0.8 * 1257)


@pytest.mark.parametrize(("area", "mean"), SCORES)
def test_orcs_gives_the_papers_limits_from_its_scores_and_catch_statistics(area, mean):
    statistic, figures = {"bsai": (53.99, (117, 88)), "goa": (91.02, (197, 148))}[area]
    result = bs.catch_limits(one_stock([statistic] * 10), {"orcs.scores": SCORES[area, mean]})
    row = result.working().set_index("method").loc["orcs"]
    assert (round(row["mean_score"], 2), row["status"]) == (mean, "fully-exploited")
    assert round(row["ofl"]) == figures[0]
    # The paper takes 75% of the limit after rounding it.
    assert (row["ofl"], row["abc"]) == to_a_tonne(*figures)


def sleeper_orcs(shared, area, catch_of_2021=None):
    catch = pd.read_csv(shared / "data" / "alaska-sharks" / f"{area}_catch.csv")[["Year", SLEEPER]]
    if catch_of_2021 is not None:
        catch.loc[len(catch)] = [2021, catch_of_2021]
    scores = next(scores for (where, _), scores in SCORES.items() if where == area)
    return limits({"data": {"catch": catch}, "orcs": {"scores": scores}})[SLEEPER, "orcs"]


def test_the_bering_sea_orcs_needs_only_the_year_that_the_public_series_lacks(shared):
    assert sleeper_orcs(shared, "bsai")[0] == pytest.approx(2.16 * 49.25)
    # The paper's window is 2012-2021, and its CC1 of 59 puts the last catch near 81.
    for catch in (56, 81, 1000):
        assert sleeper_orcs(shared, "bsai", catch) == to_a_tonne(117, 88)


def test_the_gulf_series_differs_from_the_one_that_the_paper_used(shared):
    assert sleeper_orcs(shared, "goa")[0] == pytest.approx(2.16 * 72.5)
    # However large the catch of 2021, three of the other years keep the statistic under 91.02.
    assert sleeper_orcs(shared, "goa", 10_000)[0] == pytest.approx(2.16 * 78.5)


def test_the_chosen_limits_sum_to_391_and_not_the_printed_451(alaska, shared):
    catch = pd.read_csv(shared / "data" / "alaska-sharks" / "bsai_catch.csv")
    catch.loc[len(catch)] = [2021, 81, 0, 0, 0]
    species = {
        SLEEPER: {"method": "orcs", "orcs": {"scores": SCORES["bsai", 2.33]}},
        "salmon shark": {"method": "max"},
        OTHER: {"method": "percentile"},
        DOGFISH: {"method": "percentile"},
    }
    found = limits(alaska("bsai"), {"data.catch": catch, "species": species})
    # Four figures that were each rounded to a tonne; the paper's acceptable catch is 293.
    assert found["sum of species", "chosen"] == pytest.approx((391, 293), abs=1.5)
    assert ("sum of species", "orcs") not in found


@pytest.mark.parametrize(
    ("orcs", "expected"),
    [
        ({"scores": [1] * 7 + [2] * 5}, 1.90 * 18.1),  # 90th percentile of 1 to 20
        ({"scores": [1] * 6 + [2] * 6}, 2.16 * 13.25),  # 25th of 11 to 20
        ({"scores": [3] * 6 + [2] * 6}, 2.16 * 13.25),
        ({"scores": [3] * 7 + [2] * 5}, 1.56 * 2.9),  # 10th of 1 to 20
        ({"scores": [3] * 2 + ["unknown"] * 10}, 1.56 * 2.9),
        ({"status": "Fully exploited", "risk": 0.25}, 1.22 * 13.25),
        ({"status": "underexploited", "risk": 0.1}, 0.88 * 18.1),
    ],
)
def test_orcs_classes_and_risks(orcs, expected):
    found = limits(one_stock(range(1, 21)), {"orcs": orcs, "limits.abc_fraction": 0.5})
    assert found["shark", "orcs"] == pytest.approx((expected, expected / 2))


def test_a_species_has_its_own_rules_and_later_years_can_be_left_out():
    catch = pd.DataFrame({"year": range(2001, 2011), "a": range(1, 11), "b": range(30, 20, -1)})
    changes = {"limits.last_year": 2009, "species.b": {"reference_years": [2003, 2005]}}
    found = limits({"data": {"catch": catch}}, changes)
    assert [found[stock, "max"][0] for stock in ("a", "b", "total catch")] == [9, 28, 31]
    assert found["a", "cc1"][0] == 7


@pytest.mark.parametrize(
    ("catches", "changes", "message"),
    [
        ([5, 6, 7, 8], {}, "too short: cc1 to cc5 need 5 years"),
        ([5, 6], {"limits.methods": "max"}, "2001-2002 is too short"),
        ([5] * 9, {"orcs.status": "overexploited"}, "ORCS needs 10 years"),
        ([5] * 8, {"limits.percentile_definition": "weibull"}, "too short a series"),
        ([5, np.nan, 7, 8, 9], {}, "missing in 2002"),
        ([5] * 9, {"limits.reference_years": [1999, 2005]}, "years of 1999-2005 are missing"),
        ([5] * 10, {"orcs.scores": [2] * 11 + [4]}, "protection.*from 1 to 3"),
        ([5] * 10, {"orcs.scores": [0] + [2] * 11}, "from 1 to 3"),
        ([5] * 10, {"orcs.scores": [2] * 11}, "twelve scores, not 11"),
        ([5] * 10, {"orcs": {"status": "overexploited", "risk": 0.33}}, "published only"),
        ([5] * 10, {"limits.methods": ["orcs"]}, "needs scores"),
        ([5] * 10, {"limits.percentile": 0.9}, "in percent"),
        ([5] * 10, {"species.shrak.method": "max"}, "did you mean 'shark'"),
        ([5] * 10, {"limits.abc_fraction": 75}, "abc_fraction"),
        ([5] * 10, {"type": "growth"}, "settings of `growth`"),
    ],
)
def test_bad_input_is_named(catches, changes, message):
    with pytest.raises(bs.InputError, match=message):
        bs.catch_limits(one_stock(catches), changes)


def test_a_gap_in_the_years_is_named():
    settings = one_stock([5] * 10)
    with pytest.raises(bs.InputError, match="no row for 2004"):
        bs.catch_limits(settings, {"data.catch": settings["data"]["catch"].drop(index=3)})


def test_the_shipped_example(run, tmp_path):
    assert run("check", EXAMPLE / "catch-limits.toml")[0] == 0
    assert run("catch-limits", EXAMPLE / "catch-limits.toml", "--out", tmp_path)[0] == 0
    table = pd.read_csv(tmp_path / "limits.csv")
    total = pd.read_csv(EXAMPLE / "catch.csv", index_col="year").sum(axis="columns")
    recent = total.loc[2017:].mean() * np.array([1, 0.9, 0.8, 0.7, 0.6])
    assert list(table) == ["stock", "method", "ofl", "abc"]
    assert list(table["ofl"]) == pytest.approx(
        [total.max(), total.mean(), sorted(total)[45], *recent]
    )
    assert list(table["abc"]) == pytest.approx(list(0.75 * table["ofl"]))
    assert (tmp_path / "figures" / "limits.png").is_file()
    assert "catch columns are summed" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_names_stay_text_and_saved_settings_run_again(tmp_path):
    name = "=<b>$a$</b>"
    catch = pd.DataFrame({"year": range(2001, 2011), name: range(1, 11), "Galludo ñ": 0.0})
    species = {name: {"orcs": {"scores": [2] * 11 + ["unknown"]}}}
    result = bs.catch_limits({"data": {"catch": catch}, "species": species})
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>$a$" not in page
    assert "check that its zeros are true" in page
    assert f"\n'{name}," in (tmp_path / "limits.csv").read_text(encoding="utf-8")
    again = bs.catch_limits(tmp_path / "settings.toml")
    pd.testing.assert_frame_equal(again.limits(), result.limits())
    with pytest.raises(bs.InputError, match="is an input"):
        again.save(tmp_path, report=False)
