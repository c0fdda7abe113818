"""Random models, damaged at random: each gives a scenario, or a refusal that names a line."""

import random
import re
import time
from pathlib import Path

import pytest

from bayes_stock.errors import InputError
from bayes_stock.ss3 import read_ss3
from tests.ss3.generator import write_model

WORDS = ["0", "-1", "1", "2", "3", "4", "5", "0.5", "27", "99", "101", "-999", "-9999", "999"]
WORDS += ["1e9", "-1e9", "1e-300", "-1e90", "x", "nan", "#"]
SECONDS = 5  # reading takes a tenth of a second


def damage(rng, folder):
    """Drop, change or add a number, or cut a file short."""
    file = rng.choice(sorted(Path(folder).iterdir()))
    rows = [re.sub("#.*", "", text).split() for text in file.read_text("ascii").splitlines()]
    if not (filled := [i for i, words in enumerate(rows) if words]):
        return
    row = rng.choice(filled)
    at = rng.randrange(min(len(rows[row]), 14))
    old = rows[row][at]
    near = [f"-{old}", f"{old}0", old[:-1] or "7", old[:-1] + str(rng.randrange(10))]
    kind = rng.choices(["drop", "change", "add", "cut"], [1, 8, 1, 1])[0]
    if kind == "cut":
        rows[row:] = [rows[row][:at]]
    else:
        new = [] if kind == "drop" else [rng.choice(rng.choice([WORDS, near]))]
        rows[row][at : at + (kind != "add")] = new
    file.write_text("\n".join(map(" ".join, rows)), "ascii")


def read_damaged(seed, folder):
    rng = random.Random(seed)
    write_model(seed % 300, folder)
    for _ in range(rng.choice([1, 1, 2])):
        damage(rng, folder)
    started = time.process_time()
    try:
        assert read_ss3(folder).kind == "age-structured"
    except InputError as error:
        for fault in error.faults:
            assert re.match(r"[\w.]+, line \d+: ", fault), f"seed {seed}: {fault}"
    assert time.process_time() - started < SECONDS, f"seed {seed}"


@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 1000), marks=pytest.mark.slow)], ids=str
)
def test_damage_gives_a_scenario_or_a_line(tmp_path, seeds):
    for seed in seeds:
        read_damaged(seed, tmp_path / str(seed))
