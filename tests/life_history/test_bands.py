import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayes_stock as bs
from bayes_stock.life_history.bands import CYCLES
from bayes_stock.life_history.bands_fitting import maximum_likelihood
from tests.life_history.examples import PACIFIC

MONTH = np.arange(1, 13)
# Bands that last some months and are sometimes misread, so no model here is exactly right.
SHARES = {
    "annual": np.where(np.isin(MONTH, [12, 1, 2, 3]), 0.8, 0.2),
    "biannual": np.where(np.isin(MONTH, [2, 3, 8, 9]), 0.8, 0.2),
    "none": np.full(12, 0.4),
}


def edges(cycle, seed, fish=40):
    band = np.random.default_rng(seed).binomial(fish, SHARES[cycle])
    return pd.DataFrame({"month": MONTH, "fish": fish, "band": band})


def fitted(table):
    return bs.fit_bands({"data": {"edges": table}}, progress=False)


@pytest.mark.parametrize(
    ("planted", "least"),
    [pytest.param("annual", 98, marks=pytest.mark.slow), ("biannual", 98), ("none", 60)],
)
def test_aic_picks_the_planted_cycle(planted, least):
    """Without a cycle, each of two idle models wins by chance in exp(-2) of the samples."""
    picks = [
        min(CYCLES, key=lambda cycle: maximum_likelihood(table, cycle)["aic"])
        for table in (edges(planted, seed) for seed in range(100))
    ]
    assert picks.count(planted) >= least


@pytest.mark.slow
@pytest.mark.parametrize(("planted", "peak"), [("annual", 1.5), ("biannual", 2.5)])
def test_loo_picks_the_planted_cycle_and_is_sure(planted, peak):
    fit = fitted(edges(planted, 1))
    best = fit.comparison().iloc[0]
    assert (best["cycle"], best["loo_difference"]) == (planted, 0)
    assert best["peak_month"] == pytest.approx(peak, abs=0.5)
    assert "cannot rule out" not in fit.preference


def test_without_a_cycle_none_is_picked_and_loo_is_the_exact_one():
    fit = fitted(pd.DataFrame({"month": MONTH, "fish": 40, "band": [15, 18, 14, 17] * 3}))
    best = fit.comparison().iloc[0]
    assert (best["cycle"], best["loo_difference"]) == ("none", 0)
    logit = np.linspace(-2, 1, 3001)
    share = special.expit(logit)

    def evidence(band, plain):
        return special.logsumexp(
            band * np.log(share) + plain * np.log1p(-share) - logit**2 / (2 * 2.5**2)
        )

    exact = 480 * evidence(192, 288) - 192 * evidence(191, 288) - 288 * evidence(192, 287)
    # With 400 effective draws, the Monte Carlo error is about 0.15.
    assert best["loo"] == pytest.approx(-2 * exact, abs=0.6)


def test_aic_is_that_of_a_von_mises_curve_of_the_odds():
    table = edges("annual", 2)

    def misfit(x):
        odds = np.exp(x[0]) * stats.vonmises.pdf(np.pi * MONTH / 6, abs(x[1]), x[2])
        share = odds / (1 + odds)
        return -(table["band"] * np.log(share) + (40 - table["band"]) * np.log1p(-share)).sum()

    least = optimize.minimize(misfit, [1.0, 1.0, 1.0], method="Nelder-Mead", tol=1e-9).fun
    assert maximum_likelihood(table, "annual")["aic"] == pytest.approx(2 * least + 6)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (edges("none", 1).assign(month=MONTH - 1), "from 1 to 12"),
        (edges("none", 1).assign(band=0.4), "a count"),
        (edges("none", 1).assign(band=41), "a count"),
        (edges("none", 1).drop(columns="fish"), "1 or 0"),
        (edges("none", 1).assign(fish=np.nan), "is blank"),
        (edges("none", 1).assign(band=0), "same kind of edge"),
        (edges("none", 1).head(5), "6 different months"),
    ],
)
def test_bad_input_is_named(table, message):
    with pytest.raises(bs.InputError, match=message):
        fitted(table)


def test_the_command_reads_a_row_a_fish_as_it_reads_counts(run, tmp_path):
    counts = pd.read_csv(PACIFIC / "simulated_edges.csv")
    rows = [(m, int(at < band)) for m, fish, band in counts.to_numpy() for at in range(fish)]
    pd.DataFrame(rows, columns=["Month", "Band"]).to_csv(tmp_path / "fish.csv", index=False)
    (tmp_path / "bands.toml").write_text('[data]\nedges = "fish.csv"\n', encoding="utf-8")
    status, out, _ = run("bands", tmp_path / "bands.toml", "--out", tmp_path / "out")
    assert status == 0 and "AIC prefers one band a year" in out
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "out" / "months.csv")[list(counts)], counts
    )
    assert (tmp_path / "out" / "figures" / "edges.png").exists()
    for file in (tmp_path / "out" / "settings.toml", PACIFIC / "bands.toml"):
        assert run("check", file)[0] == 0
