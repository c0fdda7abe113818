"""The published assessments: their graphs, and their modes."""

import numpy as np
import pytest

from bayes_stock.age import family
from bayes_stock.autodiff import compiled as compiling
from bayes_stock.inference.convergence import MAX_GAIN_LEFT
from bayes_stock.inference.optimum import Optimum
from bayes_stock.ss3 import read_ss3
from tests.age.evaluation import assert_equals_plain_graph
from tests.ss3.test_assessments import INDEX, models

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(shared, name):
    return INDEX.parent / name / "model"


@pytest.fixture(autouse=True)
def no_slow_path(monkeypatch):
    def refuse(*arguments):
        pytest.fail("The tape could not hold this graph, so PyTensor would have compiled it.")

    monkeypatch.setattr(compiling, "load_program", refuse)


@pytest.mark.parametrize("name", models("single"))
def test_the_compiled_loop_equals_the_plain_graph(folder):
    assert_equals_plain_graph(read_ss3(folder, from_par=True), points=1)


@pytest.mark.parametrize("name", models("single") + models("structured"))
def test_from_the_files_starts_the_mode_is_as_good_as_ss3s_estimates(folder):
    model = family.build_model(read_ss3(folder, from_par=True), "mode")
    theirs = compiling.compile_model(model, jacobian=False)
    mode = Optimum.of(read_ss3(folder)).mode
    assert mode.gain_left() < MAX_GAIN_LEFT
    assert np.linalg.eigvalsh(mode.hessian)[0] > -MAX_GAIN_LEFT
    assert mode.objective < 0.1 - theirs.logp_and_gradient(theirs.start)[0]
