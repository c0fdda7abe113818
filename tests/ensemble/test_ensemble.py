"""Whole grids, fitted in this process."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_stock as bs
from bayes_stock.diagnostics.hindcasting import joint_mase
from bayes_stock.ensemble import identity, running
from bayes_stock.ensemble.record import BY_CELL, POOLED
from bayes_stock.inference import runner
from bayes_stock.inference.convergence import Verdict
from tests.age.scenarios import simulated
from tests.ensemble.grids import PRODUCTIVITY, base, fit_here, grid, grid_file, stamps

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format-1" / "grid"
WEIGHTED = PRODUCTIVITY | {"weights": [1, 3]}
AWKWARD = "<b>=$x_$"


def read(folder, name, **options):
    return pd.read_csv(folder / f"{name}.csv", **options)


@pytest.fixture(scope="module")
def ensemble(tmp_path_factory):
    return fit_here(grid(WEIGHTED, keep_fits=True), tmp_path_factory.mktemp("grid"))


@pytest.fixture(scope="module")
def fits():
    return [bs.fit(c.scenario(), method="mode", progress=False) for c in grid(WEIGHTED).cells]


@pytest.fixture
def would_fit(monkeypatch):
    """The number of cells that a run would send to a cluster."""

    def count(grid, folder):
        def stop(scheduler, workers, cells):
            raise InterruptedError(cells)

        monkeypatch.setattr(running, "connected", stop)
        try:
            running.run_cells(grid, folder, "mode", None, None)
        except InterruptedError as stopped:
            return stopped.args[0]
        return 0

    return count


def test_pooled_probabilities_are_the_weighted_shares_of_draws(ensemble, fits):
    def shares(fit):
        low, high = fit.samples["B_Bmsy"] < 1, fit.samples["F_Fmsy"] > 1
        return np.mean([~low & ~high, low & ~high, ~low & high, low & high], axis=1)

    first, second = map(shares, fits)
    assert abs(first - second).max() > 0.05
    by_year = first / 4 + 3 * second / 4
    np.testing.assert_allclose(ensemble.status().set_index("year").T, by_year)
    assert list(ensemble.kobe()["probability"]) == pytest.approx(by_year[:, -1])
    for name in ("strategy_matrix", "f_strategy_matrix", "risk"):
        first, second = (getattr(fit.projections, name)().filter(like="p_") for fit in fits)
        pooled = read(ensemble.folder, name).filter(like="p_")
        pd.testing.assert_frame_equal(pooled, first / 4 + 3 * second / 4)


def test_pooled_intervals_are_those_of_the_weighted_draws(ensemble, fits):
    draws = np.concatenate([fit.samples["B"].sel(year=2010) for fit in (*fits, fits[1], fits[1])])
    row = ensemble.timeseries().query("quantity == 'B' and year == 2010").iloc[0]
    reached = [(draws < row[column]).mean() for column in ("estimate", "lower", "upper")]
    assert reached == pytest.approx([0.5, 0.025, 0.975], abs=0.01)


def test_pooled_files_have_the_rows_and_columns_of_a_single_fit(ensemble, fits, tmp_path):
    fits[0].save(tmp_path, report=False)
    for name in POOLED:
        ours, theirs = read(ensemble.folder, name), read(tmp_path, name)
        assert list(ours) == list(theirs)
        labels = ours.columns.intersection(["quantity", "quadrant", "year", "strategy", "catch"])
        pd.testing.assert_frame_equal(ours[labels], theirs[labels])


def test_cells_csv_has_each_cells_levels_and_summary(ensemble, fits):
    cells = read(ensemble.folder, "cells", dtype={"converged": str, "productivity": str})
    assert list(cells["productivity"]) == ["0.2", "0.3"]
    assert list(cells["converged"]) == ["true", "true"]
    assert list(cells["weight"]) == [0.25, 0.75]
    for at, fit in enumerate(fits):
        summary = fit.summary()
        assert list(cells.loc[at, summary["quantity"]]) == pytest.approx(list(summary["estimate"]))
        kept = bs.load(ensemble.folder / "fits" / cells["key"][at])
        pd.testing.assert_frame_equal(kept.summary(), summary)
        biomass = ensemble.cell_timeseries().query("cell == @at + 1")["B"]
        assert list(biomass) == pytest.approx(fit.estimate["B"].to_numpy(), rel=1e-6)


def test_a_second_run_fits_only_what_is_missing_or_changed(ensemble, tmp_path, would_fit):
    folder = shutil.copytree(ensemble.folder, tmp_path / "copy")
    before = stamps(folder)
    again = bs.fit_grid(grid(PRODUCTIVITY), folder, report=False, progress=False)
    assert list(again.weights) == [0.5, 0.5]
    assert stamps(folder) == before
    assert would_fit(grid(PRODUCTIVITY | {"values": [0.25, 0.3, 0.2]}), folder) == 1
    assert would_fit(grid(PRODUCTIVITY, set={"sampler.seed": 2}), folder) == 2
    assert would_fit(grid(PRODUCTIVITY, weighting="mase"), folder) == 2
    shutil.rmtree(folder / "fits")
    assert would_fit(grid(PRODUCTIVITY, keep_fits=True), folder) == 2
    damaged = next(folder.glob("cells/*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:500])
    assert would_fit(grid(PRODUCTIVITY), folder) == 1


@pytest.fixture
def failing(monkeypatch):
    """The fit raises an error at r = 0.4, does not converge at 0.5, and lacks memory at 0.6."""
    fit_scenario = runner.fit_scenario

    def fit(scenario, *arguments, **options):
        r = scenario.settings.priors.r
        if r in (0.4, 0.6):
            raise FloatingPointError("overflow") if r == 0.4 else MemoryError
        fitted = fit_scenario(scenario, *arguments, **options)
        return replace(fitted, verdict=Verdict(False, "", ("stuck",))) if r == 0.5 else fitted

    monkeypatch.setattr(runner, "fit_scenario", fit)


def test_failed_cells_are_recorded_and_left_out(failing, run, tmp_path, would_fit):
    file, out = grid_file(tmp_path, [0.4, 0.2, 0.5]), tmp_path / "out"
    fit_here(bs.load_grid(file), out)
    status, output, _ = run("grid", file, "--out", out)
    assert status == 3
    assert "LEFT OUT: cell 3 (productivity = 0.5): stuck" in output
    assert "1 of 3 cells converged" in output
    cells = read(out, "cells", dtype={"converged": str})
    assert list(cells["converged"]) == ["false", "true", "false"]
    assert list(cells["weight"]) == [0, 1, 0]
    assert "overflow" in cells["reason"][0]
    assert read(out, "kobe")["probability"][0] == cells["p_green"][1]
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "2 of 3 cells are left out of the pool" in page
    assert "stuck" in page
    assert would_fit(bs.load_grid(file), out) == 0


def test_with_no_cell_to_pool_the_reasons_are_written(failing, tmp_path, would_fit, monkeypatch):
    hopeless = grid(PRODUCTIVITY | {"values": [0.4, 0.6]})
    with monkeypatch.context() as no_second_try:
        no_second_try.setattr(running, "run_cells", lambda *arguments: None)
        ensemble = fit_here(hopeless, tmp_path, report=True)
    assert "out of memory" in read(tmp_path, "cells")["reason"][1]
    assert not (tmp_path / "summary.csv").exists()
    with pytest.raises(bs.InputError, match="No cell can be pooled"):
        ensemble.kobe()
    assert would_fit(hopeless, tmp_path) == 1


def test_a_stock_too_small_for_its_catches_is_left_out(tmp_path):
    sizes = {"name": "size", "key": "recruitment.log_R0", "values": [7, 2]}
    few = {"sampler": {"chains": 2, "draws": 10}, "projection": {"years": 1, "catches": [0]}}
    ensemble = fit_here(grid(sizes, base=simulated(), set=few), tmp_path)
    assert list(ensemble.failures) == [2]
    assert "cannot supply the reported catches" in ensemble.failures[2]


def test_both_kinds_of_model_pool_only_what_they_measure_alike(tmp_path):
    levels = [{"name": AWKWARD}, {"name": "age", "base": simulated()}]
    few = {"sampler": {"chains": 2, "draws": 20}, "projection": {"years": 3, "catches": [300, 900]}}
    mixed = fit_here(grid({"name": "K", "level": levels}, set=few), tmp_path, report=True)
    assert list(mixed.summary()["quantity"]) == ["MSY", "B_B0", "B_Bmsy", "F_Fmsy"]
    assert set(mixed.timeseries()["quantity"]) == {"B_B0", "B_Bmsy", "F_Fmsy"}
    assert mixed.timeseries()["year"].min() == 2001
    assert len(mixed.strategy_matrix()) == 6
    assert "B, B0, B_msy" in mixed.notes[0]
    assert list(mixed.cells()["K_level"]) == [AWKWARD, "age"]
    assert set(mixed.spread()["quantity"]) == {"MSY", "B_B0", "B_Bmsy", "F_Fmsy"}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;=$x_$" in page
    assert AWKWARD not in page


def test_mase_weights_are_inverse_to_the_hindcasts_errors(fits, tmp_path):
    skilled = fit_here(grid(PRODUCTIVITY, weighting="mase", peels=2), tmp_path)
    errors = np.array([joint_mase(bs.diagnostics.hindcast(fit, 2, workers=1)) for fit in fits])
    assert list(skilled.cells()["mase"]) == pytest.approx(errors)
    assert skilled.weights == pytest.approx(errors[::-1] / errors.sum())


def test_stacking_favours_the_model_that_predicts(tmp_path):
    errors = {"name": "error", "key": "model.added_index_se", "values": [0.05, 0.8]}
    stacked = fit_here(
        grid(errors, base=base(sampler={}), method="nuts", weighting="stacking"), tmp_path
    )
    # The indices were simulated with an error of 0.15.
    assert stacked.weights[0] > 0.9
    count = base().tables["index"].count().sum()
    expected = -count * (np.log(2 * np.pi * 0.15**2) + 1) / 2
    assert stacked.cells()["elpd_loo"][0] == pytest.approx(expected, abs=0.25 * count)
    assert stacked.summary()["r_hat"].max() < 1.01


def test_inputs_and_other_files_are_never_written_over(run, tmp_path):
    file = grid_file(tmp_path)
    (tmp_path / "cells.csv").write_text("mine", encoding="utf-8")
    status, _, errors = run("grid", file, "--out", tmp_path)
    assert status == 2
    assert "was not written by bayes-stock" in errors
    assert not (tmp_path / "cells").exists()


def test_a_grid_folder_of_format_1_opens_whole(run, tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "grid")
    ensemble = bs.load_ensemble(folder)
    assert ensemble.fit_statistics()["rmse"].isna().all()
    for name in set(BY_CELL + POOLED) - {"fit_statistics"}:
        saved = read(folder, name, dtype={"key": str, "level": str} if name != "risk" else None)
        table = getattr(ensemble, name)().replace("", np.nan)
        pd.testing.assert_frame_equal(table, saved, check_dtype=False, rtol=0.01)
    assert run("report", folder)[0] == 0
    assert (folder / "figures" / "kobe.png").is_file()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda record: record.update(format_version=2), "has format 2"),
        (lambda record: record.pop("cells"), "is damaged"),
        (lambda record: record["cells"][0].update(key="../other"), "is damaged"),
        (lambda record: record["cells"][0].update(levels=["none"]), "is damaged"),
        (lambda record: record["cells"][0].update(key="0"), "0.npz: is missing or damaged"),
    ],
)
def test_a_damaged_or_newer_folder_gets_a_clear_message(damage, message, tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "grid")
    record = json.loads((folder / "grid.json").read_text(encoding="utf-8"))
    damage(record)
    (folder / "grid.json").write_text(json.dumps(record), encoding="utf-8")
    with pytest.raises(bs.InputError, match=message):
        bs.load_ensemble(folder)


def test_a_cell_file_that_holds_a_pickle_is_not_opened(tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "grid")
    np.savez(next(folder.glob("cells/*.npz")), format_version=np.array(1, dtype=object))
    with pytest.raises(bs.InputError, match="missing or damaged"):
        bs.load_ensemble(folder)


def test_compare_gives_the_average_percent_error(ensemble, fits, run, tmp_path):
    folders = [
        fit.save(tmp_path / name / "fit", report=False)
        for fit, name in zip(fits, "ab", strict=True)
    ]
    status, output, _ = run("compare", *folders, ensemble.folder, "--out", tmp_path / "out")
    assert status == 0
    reference, other = (
        np.array([fit.estimate["B0"], *fit.estimate["B"].sel(year=[1991, 2020])]) for fit in fits
    )
    depletion = (other[1:] / other[0]) / (reference[1:] / reference[0])
    row = read(tmp_path / "out", "percent_error").iloc[0]
    assert list(row[:3]) == ["b/fit", 1991, 2020]
    assert row["biomass"] == pytest.approx(100 * np.abs(other / reference - 1).mean())
    assert row["depletion"] == pytest.approx(100 * np.abs(depletion - 1).mean())
    assert f"{row['biomass']:.2f}" in output
    assert read(tmp_path / "out", "kobe")["fit"].nunique() == 3
    assert (tmp_path / "out" / "figures" / "trajectories.png").is_file()
    assert run("compare", folders[0])[0] == 2


def test_compare_does_not_set_biomass_against_spawning_output(fits):
    age = bs.fit(simulated(), method="initial", progress=False)
    comparison = bs.compare({"surplus": fits[0], "age": age})
    row = comparison.percent_error().iloc[0]
    assert (row["first_year"], np.isnan(row["biomass"]), row["depletion"] > 0) == (2001, True, True)
    assert any("units of B differ" in note for note in comparison.notes)


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("age-structured", (518800223, "10ce8f10220a4557e367")),
        ("surplus-production", (1614084404, "f16ff3106c914f23d738")),
    ],
)
def test_a_cell_keeps_the_seed_and_key_that_format_1_gave_it(name, released):
    scenario = bs.load_scenario(FIXTURE.parent / name / "scenario.toml")
    tables = identity.table_digests(scenario.tables)
    assert identity.seed_and_content(scenario, tables, None) == released
    if name == "age-structured":
        seasonal = scenario.replace({"model.seasons": [6, 6]})
        assert identity.seed_and_content(seasonal, tables, None) != released


def test_a_pooled_probability_is_not_rounded_to_never_or_to_always(ensemble, monkeypatch):
    kobe = ensemble.kobe().assign(probability=[0.997, 0.003, 0, 0])
    monkeypatch.setattr(bs.Ensemble, "kobe", lambda self: kobe)
    assert ensemble.status_sentence().endswith("green >99%, yellow <1%, orange 0%, red 0%.")


def test_a_scenario_is_not_taken_for_a_fit():
    with pytest.raises(bs.InputError, match="should be fits, ensembles or their folders"):
        bs.compare([base(), base()])
    with pytest.raises(bs.InputError, match="should be a fit"):
        bs.project(base())
