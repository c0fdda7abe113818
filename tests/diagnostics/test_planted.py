"""benchmarks/diagnostics.py measures these rates on more stocks."""

import pytest

from tests.diagnostics.planted import MATCHING, checklist


def flags(seeds, fault, planted):
    diagnostic, check = MATCHING[fault]
    results = [checklist(s, fault if planted else None, diagnostic)["result"][check] for s in seeds]
    return sum(result in ("warn", "fail") for result in results)


@pytest.mark.parametrize("fault", MATCHING)
def test_the_matching_check_flags_a_fault_and_passes_the_clean_stock(fault):
    assert (flags([1], fault, True), flags([1], fault, False)) == (1, 0)


@pytest.mark.slow
@pytest.mark.parametrize("fault", MATCHING)
def test_faults_are_usually_flagged_and_clean_stocks_seldom(fault):
    seeds = range(101, 113)
    assert flags(seeds, fault, True) >= 8
    assert flags(seeds, fault, False) <= 3
