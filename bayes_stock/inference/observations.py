"""Index observations under the likelihood that a fit gave them."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayes_stock.family.noise import log_density, scores
from bayes_stock.family.pointwise import pointwise_of
from bayes_stock.family.protocol import Array
from bayes_stock.family.variations import IndexLikelihood, variations_of
from bayes_stock.inference.references import along_sample
from bayes_stock.scenario import Scenario


class Predicted(NamedTuple):
    """The log of an index is `centre` + `sd` times a normal or t score; years lie last."""

    centre: Array
    sd: Array
    freedom: float | None

    @classmethod
    def of(cls, draws: xr.Dataset, name: str, years: Any, form: IndexLikelihood) -> "Predicted":
        expected, sd = (
            draws[key].sel(index=name, year=years).to_numpy().astype(float)
            for key in ("index_expected", "index_log_sd")
        )
        return cls(np.log(expected) - form.is_mean * sd**2 / 2, sd, form.degrees_of_freedom or None)

    def draw(self, rng: np.random.Generator) -> Array:
        return self.centre + self.sd * scores(rng, self.sd.shape, self.freedom)

    def standardised(self, observed: Array) -> Array:
        return (np.log(observed) - self.centre) / self.sd

    def log_density(self, observed: Array) -> Array:
        return log_density(np.log(observed) - self.centre, self.sd, self.freedom)


def index_groups(
    scenario: Scenario, posterior: xr.Dataset, *, with_density: bool
) -> dict[str, xr.Dataset]:
    """The log of each fitted observation, and its unweighted density, as ArviZ wants them."""
    variations = variations_of(scenario)
    fitted = variations.fitted_indices(scenario)
    series = [(str(name), values.dropna()) for name, values in fitted.items() if values.count()]
    names = [name for name, values in series for _ in values]
    years = [year for _, values in series for year in values.index]
    observed = [values.to_numpy() for _, values in series]
    if has_later := "later_observed" in posterior:  # than the last catch
        names += posterior["later_index"].to_numpy().tolist()
        years += posterior["later_time"].to_numpy().astype(int).tolist()
        observed.append(posterior["later_observed"].to_numpy())
    if not names:
        return {}
    coords: dict[str, Any] = {"index": ("observation", names), "year": ("observation", years)}
    log_index = np.log(np.concatenate(observed))
    groups = {"observed_data": xr.Dataset({"log_index": ("observation", log_index)}, coords)}
    if with_density:
        parts = []
        for name, values in series:
            form = variations.index_likelihood(scenario, name)
            predicted = Predicted.of(posterior, name, values.index.to_numpy(), form)
            parts.append(predicted.log_density(values.to_numpy()))
        if has_later:
            later = pointwise_of(scenario).sample_densities(
                scenario, "nuts", along_sample(posterior)
            )[1]
            parts.append(later.reshape(posterior["later_expected"].shape))
        coords |= {name: posterior[name] for name in ("chain", "draw")}
        density = np.concatenate(parts, axis=-1, dtype=np.float32)
        groups["log_likelihood"] = xr.Dataset(
            {"log_index": (("chain", "draw", "observation"), density)}, coords
        )
    return groups
