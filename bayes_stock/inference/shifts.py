"""Why the posterior's median differs from the mode that an optimiser reports."""

import numpy as np
import xarray as xr

from bayes_stock.family.protocol import Array, Method
from bayes_stock.inference.families import family_of
from bayes_stock.inference.optimum import Optimum, nearest_optimum
from bayes_stock.inference.summaries import WATCHED, watched
from bayes_stock.progress import stage
from bayes_stock.scenario import Scenario

MODE_SHIFT = "mode_shift"
_NOTABLE = 0.5  # posterior SDs
_OTHER = "heavier mode"
_CAUSES = {
    "bias correction": "the bias correction",
    "other aids": "the other aids to the optimiser",
    "weak priors": "weak priors",
    _OTHER: "sampling around another mode, which holds more of the probability",
    "median": "the skew of the posterior",
}


def mode_shift(
    given: Scenario,
    optimum: Optimum,
    sampled: Scenario,
    centre: Array,
    posterior: xr.Dataset,
    cores: int,
) -> xr.Dataset:
    """Status and MSY at the mode and at the median, by `step`.

    `centre` is the point around which `sampled`, the scenario with its weak priors, was sampled.
    If they differ notably, the steps between are modes too, each with one more cause at work.
    """
    draws = watched(posterior)
    steps = {"mode": watched(optimum.estimate), "median": draws.median(["chain", "draw"])}
    sd = draws.std(["chain", "draw"])
    if _moved(steps["mode"], steps["median"], sd):
        with stage("Explaining the shift from the mode"):
            between = _modes_between(given, optimum, sampled, cores)
            near = watched(nearest_optimum(sampled, "nuts", centre, cores)[1])
        if _moved(between["weak priors"], near, sd):
            between[_OTHER] = near
        steps = {"mode": steps["mode"], **between, "median": steps["median"]}
    values = [step.to_dataarray().to_numpy() for step in steps.values()]
    variables = {
        "value": (("step", "quantity"), np.array(values)),
        "posterior_sd": ("quantity", sd.to_dataarray().to_numpy()),
        "B0_at_mode": float(optimum.estimate["B0"]),
        "objective_at_mode": float(optimum.estimate["negative_log_likelihood"].sum(skipna=False)),
    }
    return xr.Dataset(variables, {"step": list(steps), "quantity": list(WATCHED)})


def _moved(mode: xr.Dataset, median: xr.Dataset, sd: xr.Dataset) -> list[str]:
    # A quantity that no parameter moves differs only by rounding.
    least = _NOTABLE * sd + 1e-6 * abs(mode)
    return [name for name in WATCHED if abs(median[name] - mode[name]) > least[name]]


def _modes_between(
    given: Scenario, optimum: Optimum, sampled: Scenario, cores: int
) -> dict[str, xr.Dataset]:
    x, estimate, found = optimum.mode.x, optimum.estimate, {}
    ways: dict[str, tuple[Scenario | None, Method]] = {
        "bias correction": (family_of(given).fully_corrected(given), "mode"),
        "other aids": (given, "nuts"),
        "weak priors": (None if sampled is given else sampled, "nuts"),
    }
    for name, (scenario, method) in ways.items():
        if scenario is not None:
            x, estimate = nearest_optimum(scenario, method, x, cores)
        found[name] = watched(estimate)
    return found


def shift_cautions(tree: xr.DataTree) -> list[str]:
    if MODE_SHIFT not in tree or tree[MODE_SHIFT].sizes["step"] == 2:
        return []
    value, sd = (
        tree[MODE_SHIFT].dataset[name].to_dataset("quantity") for name in ("value", "posterior_sd")
    )
    sentences, causes = [], [_CAUSES[step] for step in value["step"].to_numpy()[1:]]
    for name in _moved(value.sel(step="mode"), value.sel(step="median"), sd):
        steps = value[name].to_numpy()
        digits = int(np.clip(2 - np.floor(np.log10(np.abs(steps).max())), 0, 6))
        changes = np.diff(steps)
        parts = [
            f"{change:+,.{digits}f} from {cause}"
            for change, cause in zip(changes, causes, strict=True)
            if change.round(digits) or abs(change) == np.abs(changes).max()
        ]
        sentences.append(
            f"{WATCHED[name]} is {steps[-1]:,.{digits}f} against {steps[0]:,.{digits}f}, a shift "
            f"of {abs(steps[-1] - steps[0]) / float(sd[name]):.1f} SD: {', '.join(parts)}."
        )
    return [" ".join(["The posterior median differs from the mode.", *sentences])]
