"""The priors of docs/jabba.md, read as a user would copy them, against JABBA's definitions."""

import math
import re
import tomllib

import pytest
from scipy import optimize, stats

from tests.conftest import ROOT
from tests.report.pages import small_stock

PAGE = (ROOT / "docs" / "jabba.md").read_text(encoding="utf-8")
SHAPE = optimize.brentq(lambda m: m ** (-1 / (m - 1)) - 0.4, 1.1, 2)


def log_sd(cv):
    return math.sqrt(math.log(1 + cv**2))


def priors_for(argument):
    """The priors of a scenario that follows the first row with this argument of `build_jabba`."""
    row = next(line for line in PAGE.splitlines() if f"`{argument}`" in line.partition(" | ")[0])
    setting = re.search(r"`([\w.]+ = [^`]+)`", row.partition(" | ")[2])[1]
    model = {"curve": "pella-tomlinson"}
    return small_stock(priors=tomllib.loads(setting), model=model).settings.priors


@pytest.mark.parametrize(
    ("argument", "key", "theirs"),
    [
        ("r.prior = c(0.2, 0.5)", "r", stats.lognorm(0.5, scale=0.2)),
        ("K.prior = c(50000, 1)", "K", stats.lognorm(log_sd(1), scale=50000)),
        ("psi.prior = c(0.9, 0.25)", "psi", stats.lognorm(log_sd(0.25), scale=0.9)),
        ("psi.prior = c(0.9, 0.05)", "psi", stats.beta(39.1, 39.1 / 9)),
        ("shape.CV = 0.3", "m", stats.lognorm(0.3, scale=SHAPE)),
        ("q1.prior = c(0.5, 2)", "q", stats.uniform(0.5, 1.5)),
        (
            "q1.prior = c(0.8, 0.75)",
            "q",
            stats.lognorm(log_sd(0.75), scale=0.8 * math.exp(-(log_sd(0.75) ** 2) / 2)),
        ),
        ("q_bounds = c(0.0001, 10)", "q", stats.uniform(0.0001, 9.9999)),
        ("igamma = c(4, 0.01)", "process_variance", stats.invgamma(4, scale=0.01)),
    ],
)
def test_a_row_gives_jabba_s_prior(argument, key, theirs):
    prior = getattr(priors_for(argument), key)
    prior = prior["survey"] if isinstance(prior, dict) else prior
    for share in (0.05, 0.5, 0.95):
        assert prior.quantile(share) == pytest.approx(theirs.ppf(share), rel=1e-6)


def test_the_depletion_prior_takes_its_cv_as_a_log_sd():
    (prior,) = priors_for('b.prior = c(0.4, 0.3, 2015, "bk")').depletion
    assert prior.arguments() == pytest.approx({"mu": math.log(0.4), "sigma": 0.3})
    assert (prior.of, prior.year) == ("B_B0", 2015)
