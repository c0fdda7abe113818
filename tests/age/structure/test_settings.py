"""The keys and tables of a stock with several populations: their defaults, and their faults."""

import pytest

from bayes_stock.errors import InputError
from bayes_stock.scenario import read_scenario, write_scenario
from bayes_stock.scenario.age.parameters import parameter_slots, starting_values
from tests.age.dynamics.stocks import simulated
from tests.age.structure.populations import (
    AREAS,
    COUNTS,
    EVERYTHING,
    MOVING,
    PATTERNS,
    RECAPTURES,
    RELEASES,
    TAGS,
)

SLOW = "growth_pattern.slow"


def test_a_pattern_follows_the_first_in_all_that_it_does_not_give():
    values = starting_values(parameter_slots(simulated(PATTERNS).settings))
    expected = {"k": 0.15, "male.k": 0.15, "length_old": 100, "male.length_old": 90}
    assert {key: values[f"{SLOW}.growth.{key}"] for key in expected} == expected
    assert values[f"{SLOW}.mortality.male.rate"] == 0.35


@pytest.mark.parametrize("defaults", [False, True])
def test_a_written_scenario_reads_back_the_same(tmp_path, defaults):
    scenario = simulated(EVERYTHING, pattern_counts=COUNTS, **TAGS)
    again = read_scenario(write_scenario(scenario, tmp_path, defaults=defaults))
    assert again.settings == scenario.settings
    assert all(again.tables[name].equals(table) for name, table in scenario.tables.items())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"movement.0.destination": "sooth"}, "destination: no [[area]] is named 'sooth'; did you"),
        ({"movement.0.season": 2}, "north to south, season 2.season: choose from 1 to 1"),
        (
            {
                "movement.1.origin": "north",
                "movement.1.destination": "south",
                "movement.1.season": 1,
            },
            "moves the same fish",
        ),
        ({"movement.1.ages": None}, "ages and log_odds_old go together"),
        (
            {"fleet.line.area": None},
            "fleet.line.area: this key is needed; use one of: north, south",
        ),
        ({"area.south.name": "north"}, "area: two are named 'north'"),
        ({"model.settlements": [{}, {"area": "south"}]}, "model.settlements.1: two have the same"),
        ({"model.settlements": [{"pattern": "fast"}]}, f"{SLOW}: none of model.settlements"),
        ({"growth_pattern.fast.growth": {"k": 1}}, "fast.growth: the first pattern has the"),
        ({f"{SLOW}.mortality": {"mature_rate": 1}}, f"{SLOW}.mortality.mature_rate: is not a key"),
        ({f"{SLOW}.growth.length_young": 95}, f"{SLOW}.growth.male.length_young: 95 must be below"),
        ({"platoons": {"sd_ratio": 1, "shares": [1, 1]}}, "platoons: give 3, 5 or another odd"),
        ({"tags": {"mixing_periods": 2}}, "tags: needs the tables tag_releases and"),
    ],
)
def test_a_fault_in_the_keys_names_its_place(changes, message):
    with pytest.raises(InputError) as caught:
        simulated(MOVING, PATTERNS, changes)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("name", "column", "value", "message"),
    [
        ("tag_recaptures", "year", 2001, "this recapture comes before its release"),
        ("tag_recaptures", "year", 2020, "is outside the catch years"),
        ("tag_recaptures", "release", "third", "data.tag_releases has no such release"),
        ("tag_releases", "area", "east", "no [[area]] is named 'east'"),
        ("tag_releases", "area", "", "give the area of the release"),
        ("tag_releases", "age", 30, "the age must be a whole number up to"),
        ("tag_releases", "season", 2, "give a season from 1 to 1"),
        ("pattern_counts", "pattern", "slo", "no [[growth_pattern]] is named 'slo'"),
    ],
)
def test_a_fault_in_a_table_names_its_line(tmp_path, name, column, value, message):
    tables = {"tag_releases": RELEASES, "tag_recaptures": RECAPTURES, "pattern_counts": COUNTS}
    path = write_scenario(simulated(MOVING, PATTERNS, **tables), tmp_path)
    table = tables[name].copy()
    table.loc[1, column] = value
    table.to_csv(next(tmp_path.rglob(f"{name}.csv")), index=False)
    with pytest.raises(InputError) as caught:
        read_scenario(path)
    assert f"{name}.csv, line 3: {message}" in str(caught.value)


def test_notices_of_what_is_likely_a_slip():
    even = simulated(AREAS, {"area.south.log_share": None})
    assert any("each gets the same number of recruits" in notice for notice in even.notices)
    empty = simulated(AREAS, {"model.settlements": [{"area": "north"}]})
    assert any("'south', and no fish move there" in notice for notice in empty.notices)
