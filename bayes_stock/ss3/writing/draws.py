"""A posterior's draws in the form of SS3's posteriors.sso and derived_posteriors.sso."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayes_stock.ss3.writing.folder import Translation

# Every run of SS3 appends to the files of these names in its own folder, so ours lie apart.
FOLDER = "mcmc"
_POINTS = {"SSB_MSY": "B_msy", "annF_MSY": "F_msy", "Dead_Catch_MSY": "MSY"}


def draw_files(
    translation: Translation, samples: xr.Dataset, values: Mapping[str, NDArray[np.float64]]
) -> dict[str, str]:
    """`samples` has the draws along `sample`, and `values` each parameter's by its path."""
    count = samples.sizes["sample"]

    def drawn(values: xr.DataArray) -> NDArray[np.float64]:
        return np.broadcast_to(values.to_numpy(), count)

    objective = drawn(samples["negative_log_likelihood"].sum("source", skipna=False))
    head = [("Iter", np.arange(1, count + 1)), ("Objective_function", objective)]
    parameters = [
        (own.name, own.shift + own.scale * values[own.path]) for own in translation.estimated
    ]
    virgin = {"SSB": drawn(samples["B0"]), "Recr": np.exp(drawn(samples["log_R0"]))}
    derived = []
    for label, name in translation.series.items():
        derived += [(f"{label}_Virgin", virgin[label])] if label in virgin else []
        years = samples["year"].to_numpy().tolist()
        derived += [(f"{label}_{year}", drawn(samples[name].sel(year=year))) for year in years]
    derived += [(label, drawn(samples[name])) for label, name in _POINTS.items()]
    return {
        f"{FOLDER}/posteriors.sso": _text(head + parameters),
        f"{FOLDER}/derived_posteriors.sso": _text(head + derived),
    }


def _text(columns: list[tuple[str, NDArray]]) -> str:
    """SS3's labels hold no space and no quotation mark, so none is quoted."""
    table = pd.DataFrame({i: values for i, (_, values) in enumerate(columns)})
    rows = table.to_csv(sep=" ", header=False, index=False, na_rep="NaN", lineterminator="\n")
    return " ".join(label for label, _ in columns) + "\n" + rows
