import pytest

from bayes_stock.scenario.priors import read_parameter


def test_a_beta_prior_is_cut_and_not_stretched():
    """Beta(2, 1) has the density 2x, so below 0.5 its distribution function is 4x²."""
    cut = read_parameter({"dist": "beta", "alpha": 2, "beta": 1}).within(-1, 0.5)
    assert cut.support == (0, 0.5)
    assert cut.quantile([0.25, 1]) == pytest.approx([0.25, 0.5])
    assert cut.log_density(0.5) == pytest.approx(0)
    by_moments = read_parameter({"dist": "beta", "mean": 0.5, "sd": 0.05**0.5})
    assert by_moments.within(0, 0.6).arguments() == pytest.approx({"alpha": 2, "beta": 2})
