import pymc as pm
import pytest

import bayes_stock as bs
from bayes_stock.report import write_projection_report, write_report
from tests.report.pages import Page, figure_names, small_stock


def first_number(cell):
    return float(cell.split()[0].replace(",", ""))


def test_the_page_leads_with_status_and_verdict_and_has_every_section(blue_shark_report):
    page = Page(blue_shark_report)
    assert page.text.index("In 2021 the stock is") < page.text.index("Converged:") < 400
    assert page.titles == [
        "Data",
        "Stock status",
        "Sensitivity to priors",
        "Trajectories",
        "Production curve",
        "Fits to the indices",
        "Priors and posteriors",
        "Process deviations",
        "Projections",
        "Strategy matrices",
        "Posterior and mode",
        "Convergence",
        "Settings",
    ]
    assert {"kobe", "priors", "ranks", "energy-and-ess"} <= figure_names(blue_shark_report)
    assert "The 10 catch columns are summed" in page.text
    assert 'curve = "pella-tomlinson"' in page.text


def test_both_priors_on_q_are_shown_and_their_conflict_is_at_the_top(blue_shark_report):
    page = Page(blue_shark_report)
    status = page.table("under each prior").loc["B/Bmsy in 2021"].map(first_number)
    # JABBA's medians for these data, with its own prior on q and with a log-uniform one.
    expected = {"Uniform prior on q (this fit)": 1.03, "Log-uniform prior on q": 2.08}
    assert status.to_dict() == pytest.approx(expected, rel=0.07)
    assert page.text.index("The status depends on a prior") < page.text.index("Catch by fleet")


@pytest.mark.parametrize(
    ("words", "column"),
    [("green quadrant", "p_green"), ("B < Bmsy", "p_overfished"), ("F > Fmsy", "p_overfishing")],
)
def test_each_matrix_cell_is_its_strategys_probability(
    blue_shark, blue_shark_report, words, column
):
    table = Page(blue_shark_report).table(words)
    for _, row in blue_shark.projections.strategy_matrix().iterrows():
        cell = table.loc[f"{row['catch']:,.0f} t", f"{row['year']:.0f}"]
        shown = {"<1": 0.0, ">99": 100.0}.get(cell) if cell[0] in "<>" else float(cell)
        assert abs(shown - 100 * row[column]) <= 0.5 + 1e-9


def test_a_fit_that_did_not_converge_says_so_before_anything_else(tmp_path):
    scenario = small_stock(sampler={"chains": 2, "draws": 10, "tune": 30, "retries": 0})
    page = Page(write_report(bs.fit(scenario, progress=False), tmp_path))
    assert page.text.startswith("NOT CONVERGED")
    assert page.text.index("Raise draws and tune") < page.text.index("Stock assessment")
    assert "Log-uniform prior on q did not converge" in page.text
    assert page.table("under each prior").loc["Converged"].tolist() == ["no", "no"]


def test_a_users_own_graph_is_labelled_approximate_and_not_refitted(tmp_path):
    scenario = small_stock()
    with bs.build_model(scenario, method="mode") as model:
        pm.Normal("regime", 0, 1)
    fit = bs.fit(scenario, method="mode", model=model, progress=False)
    page = Page(write_report(fit, tmp_path))
    assert page.text.index("Approximate") < 500
    assert "Log-uniform prior on q: not shown. This fit used your own PyMC model" in page.text
    assert page.table("Parameters").loc["regime", "Prior"] == "in your graph"
    assert "Posterior and mode" not in page.titles


def test_starting_values_give_no_probabilities_and_warnings_come_first(tmp_path):
    scenario = small_stock(indices=()).with_notices(
        ["Weak prior for peak: normal.", "WARNING: the weak priors move the mode's MSY by +3%."]
    )
    page = Page(write_report(bs.fit(scenario, method="initial", progress=False), tmp_path))
    assert page.text.index("Not fitted") < 400
    assert "probabilit" not in page.text.split("The scenario with every default")[0].lower()
    assert not {"Strategy matrices", "Fits to the indices", "Convergence"} & set(page.titles)
    assert page.text.index("move the mode's MSY") < page.text.index("Catch by fleet")
    assert "Weak priors added for sampling Weak prior for peak" in page.text


def test_one_year_of_a_catch_that_empties_the_stock(blue_shark, tmp_path):
    projections = bs.project(blue_shark, catches=[1e8], years=1, interim_catch=[])
    file = write_projection_report(projections, tmp_path)
    assert Page(file).table("cannot supply the requested catch").to_dict() == {
        "2022": {"100,000,000 t": "100"}
    }
    assert figure_names(file) == {"projection-catch"}


def test_a_long_projection_keeps_its_target_year(blue_shark, tmp_path):
    schedules = {"slow rise": [20_000 + 100 * year for year in range(39)]}
    projections = bs.project(blue_shark, schedules=schedules, years=40, green_year=2026)
    page = Page(write_projection_report(projections, tmp_path))
    table = page.table("green quadrant")
    assert list(table.index) == ["slow rise"]
    assert {"2022", "2026", "2061"} <= set(table.columns)
    assert len(table.columns) <= 16
    assert "Some years are left out" in page.text


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_closed_fishery_in_any_unit_with_an_index_of_one_point(tmp_path, unit):
    tables = small_stock().tables
    catch, index = tables["catch"] * unit, tables["index"].copy()
    catch.iloc[[0, -1]] = 0
    index.iloc[1:, 0] = None
    scenario = small_stock().replace(tables={"catch": catch, "index": index})
    page = Page(write_report(bs.fit(scenario, progress=False), tmp_path))
    assert page.table("Management quantities").loc["F/Fmsy", "2020"] == "0"
    assert page.table("each index").loc["survey", "Observations"] == "1"
    assert "nan" not in page.text.split()
