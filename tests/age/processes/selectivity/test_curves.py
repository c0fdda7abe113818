"""Curves written in a scenario, against values worked out by hand."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import multivariate_normal

import bayes_stock as bs
from bayes_stock.age.processes.selectivity import DEAD, FLAT, RETAINED, SELECTED
from bayes_stock.age.processes.selectivity.deviations import correlate
from bayes_stock.scenario.age.parameters import Real
from bayes_stock.scenario.age.selectivity import DISCARD_MORTALITY, RETENTION, SELECTIVITY, roles
from bayes_stock.scenario.age.selectivity.curve import Curve, Shapes, place_prior
from bayes_stock.scenario.age.selectivity.modifiers import BinDeviations, Dogleg
from tests.age.processes.selectivity.graphs import curves, graph
from tests.age.scenarios import YEARS, simulated

AGES, LENGTHS = np.arange(16), np.arange(25, 340, 10)
LOGISTIC = {"shape": "logistic", "inflection": 4, "width": 2}
RISING = 1 / (1 + 19.0 ** (-(AGES - 4) / 2))


def gillnet(**keys):
    return simulated({f"fleet.gillnet.{key}": value for key, value in keys.items()})


def curve(age_selectivity):
    """The females' curve in the first year."""
    return curves(gillnet(age_selectivity=age_selectivity))["Asel"][1, 0, 0]


def blocks(base, *values):
    spans = [{"years": [2005 + 5 * i, 2009 + 5 * i], "value": v} for i, v in enumerate(values)]
    return {"base": base, "blocks": spans}


@pytest.fixture
def bell():
    """The entry of the manual's guide to adding a curve."""

    @SELECTIVITY.add("bell")
    class Bell(Curve):
        peak: roles.Position = None
        log_width: roles.LogWidth
        first: float | None = None

        @classmethod
        def defaults(cls, low, high):
            return {"peak": place_prior(low, high)}

        def values(self, xp, bins, p):
            return xp.exp((bins.points - p.peak) ** 2 * -xp.exp(-p.log_width))

    yield
    del SELECTIVITY.by_name["bell"]


def test_a_new_curve_takes_one_entry(bell):
    form = {"shape": "bell", "peak": 6, "log_width": math.log(4)}
    assert curve(age_selectivity=form)[[4, 6, 8]] == pytest.approx([1 / math.e, 1, 1 / math.e])
    moving = curves(gillnet(age_selectivity=form | {"peak": blocks(6, 9), "first": 5}))["Asel"][1]
    assert list(moving[[0, 4], 0].argmax(axis=1)) == [6, 9] and not moving[..., :5].any()
    default = gillnet(age_selectivity={"shape": "bell", "log_width": 1}).settings.fleet[1]
    assert default.age_selectivity.peak.support == (0, 15)


def test_a_parameter_needs_a_role():
    class Vague(Curve):
        height: Real

    with pytest.raises(TypeError, match=r"Vague\.height needs one of the roles"):
        Shapes("vague").add("vague")(Vague)


def test_each_distinct_period_has_one_row_and_mirrors_share_it():
    changes = {
        "fleet.longline.age_selectivity": LOGISTIC | {"inflection": blocks(4, 5, 6)},
        "fleet.gillnet.age_selectivity": {"shape": "mirror", "fleet": "longline"},
    }
    built = graph(simulated(changes))[1]
    row = built.by_age.row
    assert len(np.unique(row)) == 3 and (row == row[SELECTED, 0]).all()
    assert row[SELECTED, 0, 0] == row[SELECTED, 0, -1]
    assert (built.by_length.row[:, 1] == FLAT).all()


def test_the_parts_of_the_catch():
    kept = {"shape": "logistic", "by": "age", "inflection": 5, "width": 1, "asymptote_logit": 2}
    offset = {"offset": {"sex": "male", "inflection": 2}}
    found = curves(
        gillnet(age_selectivity=LOGISTIC, retention=kept | offset, discard_mortality=0.3)
    )
    share = expit(2) * expit(AGES - np.array([[5], [7]]))
    np.testing.assert_allclose(found["age"][RETAINED, 1, 3], RISING * share)
    np.testing.assert_allclose(found["age"][DEAD, 1, 3], RISING * (share + 0.3 * (1 - share)))
    assert (found["length"][:, 1] == 1).all()


def test_retention_by_length_goes_with_selectivity_by_age():
    found = curves(gillnet(retention={"shape": "logistic", "inflection": 100, "width": 0}))
    np.testing.assert_array_equal(found["length"][RETAINED, 1, 0, 0], LENGTHS > 100)
    assert (found["length"][DEAD, 1] == 1).all()  # all discards die


def test_a_mirror_of_retention_may_bring_the_mortality():
    mirror = {"shape": "mirror", "fleet": "gillnet"}
    own = {"retention": {"shape": "constant", "level": blocks(0.5, 0.9)}, "discard_mortality": 0.2}
    scenario = gillnet(**own).replace({f"fleet.longline.{key}": mirror for key in own})
    parts = curves(scenario)["length"][:, 0, :, 0, -1]
    assert (parts[DEAD] / parts[SELECTED])[[0, 4]] == pytest.approx([0.6, 0.92])


def test_males_may_have_a_curve_of_another_shape():
    found = curves(gillnet(age_selectivity=LOGISTIC | {"male": {"shape": "range", "first": 9}}))
    np.testing.assert_allclose(found["Asel"][1, 0], [RISING, AGES >= 9])


GRID = {"years": [2005, 2007], "first": 2, "last": 3, "sd": [0.5, 0.2]}
GRID |= {"year_correlation": 0.6, "bin_correlation": -0.3}
VALUES = np.array([[0.3, -1.0], [1.2, 0.4], [-0.6, 0.9]])
CORRELATION = np.kron(0.6 ** np.abs(np.subtract.outer(*[range(3)] * 2)), [[1, -0.3], [-0.3, 1]])


def test_deviations_have_the_density_of_a_correlated_normal():
    grid = GRID | {"values": VALUES.tolist(), "before": "mean", "after": "nearest"}
    found = curves(gillnet(age_selectivity=LOGISTIC | {"deviations": grid}))
    density = multivariate_normal(cov=CORRELATION).logpdf(VALUES.ravel())
    assert found["penalty"] == pytest.approx(-density - 3 * math.log(2 * math.pi))
    logs = np.log(found["Asel"][1, :, 1] / RISING)
    expected = np.vstack([[VALUES.mean(axis=0)] * 4, VALUES, [VALUES[-1]] * (len(YEARS) - 7)])
    np.testing.assert_allclose(logs[:, 2:4], expected * [0.5, 0.2], atol=1e-12)
    np.testing.assert_allclose(np.delete(logs, [2, 3], axis=1), 0, atol=1e-12)


def test_prior_draws_of_deviations_have_their_correlations():
    settings = gillnet(age_selectivity=LOGISTIC | {"deviations": GRID}).settings
    path = "fleet.gillnet.age_selectivity.deviations"
    factor = np.eye(6)  # the map is linear, so this shows all of it
    correlate(factor, settings, {f"{path}.year_correlation": 0.6, f"{path}.bin_correlation": -0.3})
    np.testing.assert_allclose(factor.T @ factor, CORRELATION)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"age_selectivity": {"shape": "logistc"}}, "did you mean 'logistic'"),
        ({"age_selectivity": {"shape": "half-normal"}}, "peak_logit: this key is needed"),
        ({"age_selectivity": LOGISTIC | {"width": 0}}, "width: cannot be 0"),
        (
            {"age_selectivity": LOGISTIC | {"offset": {"sex": "male", "width": -2}}},
            "is nan at age 4 with the fixed and starting values",
        ),
        (
            {"age_selectivity": {"shape": "logits", "logits": [1, 2], "scale_over": [1, 40]}},
            "scale_over: 40 is not an age of the model; is it 15",
        ),
        ({"age_selectivity": {"shape": "logits", "logits": [0] * 17}}, "only 16 bins"),
        (
            {"age_selectivity": {"shape": "piecewise-linear", "knots": [5, 2], "levels": [1, 1]}},
            "in rising order",
        ),
        (
            {"age_selectivity": LOGISTIC | {"male": LOGISTIC, "offset": {"sex": "male"}}},
            "remove the offset or dogleg",
        ),
        (
            {"age_selectivity": LOGISTIC | {"deviations": GRID | {"values": [[0]] * 3}}},
            "values: give 2 values for each year",
        ),
        ({"discard_mortality": 0.5}, "needs a retention"),
        ({"retention": {"shape": "all-discarded"}, "discard_mortality": 1.5}, "at most 1"),
        ({"retention": {"shape": "mirror", "fleet": "longline"}}, "'longline' has no retention"),
        ({"retention": {"shape": "mirror", "fleet": "gillnet"}}, "is a mirror too"),
    ],
)
def test_faults_name_their_place(keys, message):
    with pytest.raises(bs.InputError, match=message) as error:
        gillnet(**keys)
    assert "fleet.gillnet" in str(error.value)


def test_the_manual_has_every_shape_and_key():
    manual = (Path(__file__).parents[4] / "docs" / "selectivity.md").read_text()
    lists = (SELECTIVITY, RETENTION, DISCARD_MORTALITY)
    kinds = [Dogleg, BinDeviations, *(kind for shapes in lists for kind in shapes.by_name.values())]
    words = {name for shapes in lists for name in shapes.by_name}
    words |= {key for kind in kinds for key in kind.model_fields}
    assert [word for word in words if not re.search(rf"`{word}[` ]", manual)] == []
