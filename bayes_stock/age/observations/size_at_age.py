"""Mean length or weight at each age that was read."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr

from bayes_stock.age.history import History
from bayes_stock.age.observations.ageing import readings
from bayes_stock.age.observations.observed import (
    Observed,
    by_row,
    draw_rows,
    log_sd,
    rows_of,
)
from bayes_stock.age.observations.occasions import Occasions, summed, times_matrices
from bayes_stock.age.terms import Tensor, data, positions
from bayes_stock.scenario import Scenario

_SMALL = 1e-6  # keeps an age that no fish is expected to have finite
_SAMPLE = ["year", "season", "month", "fleet", "super_period", "part", "ageing_error", "measure"]


def _rows(scenario: Scenario) -> pd.DataFrame:
    return rows_of(scenario, "size_at_age", "sample_size_multiplier").assign(least=0.0)


def observe(history: History) -> Observed:
    rows = _rows(history.scenario)
    size = rows["sample_size"] * rows["sample_size_multiplier"]
    rows = rows.assign(
        input_sample_size=rows["sample_size"], sample_size=size, weight=rows["weight"] * (size > 0)
    )
    expected, sd = _mean_and_sd(history, rows)
    if (rows["super_period"] != "").any():
        # As in Stock Synthesis, the spread is that at the observation's own time.
        sd = _mean_and_sd(history, rows.assign(super_period=""))[1]
    se = sd / data("size_root_count", np.sqrt(size.where(size > 0, 1.0)))
    residual = (data("observed_size", rows["mean"]) - expected) / se
    fit = (expected, se, residual, residual**2 / 2 + log_sd(history.scenario, se))
    labels = ("part", "sex", "age", "measure", "input_sample_size", "sample_size")
    return by_row("size_at_age", rows, rows["mean"], fit, labels)


def _mean_and_sd(history: History, rows: pd.DataFrame) -> tuple[Tensor, Tensor]:
    """The rows of one sample, which differ in sex and age, share all but the last step."""
    layout, samples = history.layout, rows[_SAMPLE].drop_duplicates()
    sample = rows.groupby(_SAMPLE, sort=False, dropna=False).ngroup().to_numpy()
    occasions = Occasions.of(history, samples)
    moments = occasions.size_moments(occasions.of_views(samples, "measure") == "weight", 3)
    moments = layout.to_sexes(occasions.to_members(moments), 2)
    each = 3 * len(layout.sexes)
    names = occasions.aged["ageing_error"].to_numpy(str)
    method = readings(history, np.repeat(names, each), np.repeat(occasions.member_year, each))
    read = times_matrices(moments.reshape((-1, len(layout.ages))), *method)
    read = read.reshape((len(names), 3, len(layout.sexes), -1)).transpose(1, 0, 3, 2)

    pairs = pd.DataFrame({"sample": sample, "row": np.arange(len(rows))}).merge(
        pd.DataFrame({"sample": occasions.row, "member": np.arange(len(names))})
    )
    row, member = pairs["row"].to_numpy(), pairs["member"].to_numpy()
    bin_ = np.searchsorted(history.scenario.settings.model.data_age_bins, rows["age"])
    sexes = np.column_stack([rows["sex"].isin([sex, "pooled"]) for sex in layout.sexes])
    chosen = read[:, positions("size_member", member), positions("size_bin", bin_[row])]
    sums = (chosen * data("size_sexes", sexes[row])).sum(axis=2) + _SMALL
    mean = sums[1] / sums[0]
    sd = pt.sqrt(pt.maximum(sums[2] / sums[0] - mean**2, _SMALL**4)) + _SMALL
    share = data("member_share", occasions.member_share[member])
    return summed(share * mean, row, len(rows)), summed(share * sd, row, len(rows))


def simulate(scenario: Scenario, fit: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    return scenario.tables["size_at_age"].assign(mean=draw_rows(_rows(scenario), fit, rng))
