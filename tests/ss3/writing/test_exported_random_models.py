"""Random small models that mix options, exported and read back."""

import pytest

import bayes_stock as bs
from bayes_stock.ss3 import read_ss3
from tests.ss3.generator import write_model
from tests.ss3.generator.options import FIRST_RARE, FIRST_STRUCTURED
from tests.ss3.writing.against_ss3 import at_start

SEEDS = [first + i for i in range(13) for first in (0, FIRST_STRUCTURED, FIRST_RARE)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_importing_an_export_gives_the_same_result(seed, tmp_path):
    write_model(seed, tmp_path)
    fit = at_start(read_ss3(tmp_path))
    written = bs.export(fit, tmp_path / "export")  # which reads its files back, and compares
    assert not [notice for notice in written.notices if "reference points will" in notice]
