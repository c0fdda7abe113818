"""The sources of a likelihood profile."""

import numpy as np
import pandas as pd

from bayes_stock.diagnostics import profiling


def test_every_kind_of_observation_can_disagree_and_the_models_own_terms_cannot():
    changes = {
        ("total", ""): [9, 0, 9],
        ("index", "survey"): [20, 0, 20],
        ("discard", "trawl"): [0, 3, 6],
        ("size_frequency", "trawl"): [8, 4, 0],
        ("tags", ""): [0, 5, 10],
        ("catch", "trawl"): [0, 6, 12],
        ("priors", ""): [0, 1, 2],
        ("priors", "survey"): [0, 1, 2],
        ("recruitment", ""): [0, 7, 14],
    }
    rows = [(*key, *point) for key, own in changes.items() for point in enumerate(own)]
    table = pd.DataFrame(rows, columns=["component", "fleet", "value", "change"])
    _, agreement = profiling._checks("log_R0", table.assign(refit="converged"))
    assert agreement.result == "warn"
    assert agreement.figure == (
        "1 of 4 series agree with the total; not tags (5.0), trawl size frequency (4.0), "
        "trawl discard (3.0)"
    )


def test_a_prior_on_catchability_counts_once_among_the_priors(aged, diagnosed):
    prior = {"dist": "normal", "mean": -5, "sd": 3}
    scenario = aged.scenario.replace({"fleet.survey.index.q_prior": prior})
    tables, checks = diagnosed(scenario, "profile", values=[8.8, 9, 9.4])
    assert checks["result"]["Profile of log_R0"] == "pass"
    table = tables["profile"].set_index(["fleet", "component", "value"]).sort_index()
    assert table.index.is_unique
    parts = table.loc["", "negative_log_likelihood"].unstack("component")
    np.testing.assert_allclose(parts.drop(columns="total").sum(axis="columns"), parts["total"])
    assert ("survey", "priors", 9) in table.index
