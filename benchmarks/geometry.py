"""What each choice of coordinates costs, in gradients and processor time for one effective draw.

python benchmarks/geometry.py [metrics] [centring] [fishing]

docs/sampler.md has the method and the results.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from process import REFERENCE, ROOT
from threadpoolctl import threadpool_limits

import bayes_stock as bs
from bayes_stock.age import family
from bayes_stock.age.model import objective_graph
from bayes_stock.age.parameters import values
from bayes_stock.age.parameters.bounds import FreeVector
from bayes_stock.age.processes import deviations
from bayes_stock.age.unknowns import free_vectors
from bayes_stock.autodiff.compiled import compile_model
from bayes_stock.inference.mixing import mixing_figures
from bayes_stock.inference.mode import find_mode
from bayes_stock.inference.sampling.chains import Chains
from bayes_stock.inference.sampling.warmup import Position, scattered, warmed_up
from bayes_stock.inference.spaces import Space, easiest_space
from bayes_stock.inference.weak_priors import with_weak_priors
from bayes_stock.progress import quiet

DRAWS, TUNE, CHAINS = 250, 200, 4
DEEPEST = 8  # so that a hopeless metric ends too
ASSESSMENTS = REFERENCE / "assessments"
SHARK = REFERENCE / "ss3" / "indian-ocean-blue-shark" / "model"


def space_of(scenario: bs.Scenario, model: pm.Model | None = None) -> Space:
    compiled = compile_model(model or family.build_model(scenario, "nuts"))
    own = Space(compiled, find_mode(compiled, family.search(scenario, "nuts")))
    return own if model else easiest_space(scenario, own, 1)


def warmed(space: Space) -> tuple[Chains, Position]:
    chains = Chains(space.compiled, 1, 1)
    return chains, warmed_up(chains, scattered(space.compiled, space.mode, CHAINS, 0.8, 1), TUNE)


def cost(chains: Chains, position: Position, watched: int | None = None) -> str:
    """For the parameter a tenth of the way up by ESS, as the very least is too noisy to compare."""
    started = time.process_time()
    run = chains.move(
        position.whitening, position.z, replace(position.tuning, max_depth=DEEPEST), DRAWS
    )
    seconds, points = time.process_time() - started, position.whitening.to_model(run.z[:, :, 0])
    every = [min(mixing_figures(points[..., i])[1:]) for i in range(points.shape[-1])]
    ess = np.quantile(every, 0.1) if watched is None else every[watched]
    return f"{run.statistic('n_steps').sum() / ess:.0f} gradients, {1000 * seconds / ess:.0f} ms"


def low_rank(correlation: np.ndarray) -> np.ndarray:
    """Only the directions whose variance is off by a factor of 2 or more, as in nutpie."""
    variances, axes = np.linalg.eigh(correlation)
    return axes * np.where(np.abs(np.log2(variances)) > 1, variances, 1.0) @ axes.T


def sparse(correlation: np.ndarray) -> np.ndarray:
    """Only the strongest fifth of the partial correlations, kept positive definite."""
    precision = np.linalg.inv(correlation)
    partial = np.abs(precision) / np.sqrt(np.outer(*[np.diag(precision)] * 2))
    weights, axes = np.linalg.eigh(precision * (partial >= np.quantile(partial, 0.8)))
    return axes / np.maximum(np.abs(weights), np.linalg.eigvalsh(precision)[0]) @ axes.T


METRICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "dense": lambda correlation: correlation,
    "low-rank": low_rank,
    "sparse": sparse,
    "diagonal": lambda correlation: np.eye(len(correlation)),
}


def metrics() -> None:
    """Each metric is cut down from the dense one that the warm-up learnt, and gets its own step."""
    names = ("aleutian-pacific-cod-2024", "pacific-hake-2025", "gulf-vermilion-snapper-2020")
    for folder in (SHARK, *(ASSESSMENTS / name / "model" for name in names)):
        chains, (dense, z, tuning) = warmed(space_of(with_weak_priors(bs.load_scenario(folder))))
        sd, points = np.linalg.norm(dense.spread, axis=1), dense.to_model(z)
        correlation = dense.spread @ dense.spread.T / np.outer(sd, sd)
        for name, cut in METRICS.items():
            metric = replace(dense, spread=sd[:, None] * np.linalg.cholesky(cut(correlation)))
            adapting = replace(tuning, rate=0.5, max_depth=5)
            trial = chains.move(metric, metric.from_model(points), adapting, 50)
            step = float(np.exp(np.log(trial.statistic("step_size")[:, 25:]).mean()))
            position = Position(metric, trial.ends, replace(tuning, step_size=step))
            print(f"{folder.parent.name}, {name}: {cost(chains, position)}", flush=True)


class Scaled(FreeVector):
    """Recruitment deviations as sigma times a free value."""

    def build(self) -> pt.TensorVariable:
        model = pm.modelcontext(None)
        sigma = model[values.VARIABLE][model.coords[values.DIM].index("recruitment.sigma")]
        pm.Potential("scaling", len(self.labels) * pt.log(sigma))
        return sigma * FreeVector(*self._replace(lower=-np.inf, upper=np.inf)).build()


def centring() -> None:
    """With sigma estimated. If it is fixed, the two differ by a scale, which the metric absorbs."""
    sigma = {"dist": "lognormal", "median": 0.5, "log_sd": 0.5}
    folders = (ROOT / "models" / "simulated-flatfish", SHARK, ASSESSMENTS / "pollack-2025/model")
    for folder in folders:
        given = bs.load_scenario(folder).replace({"recruitment.sigma": sigma})
        scenario = with_weak_priors(given.resolved())
        vectors = free_vectors(scenario)
        scaled = vectors | {deviations.VARIABLE: Scaled(*vectors[deviations.VARIABLE])}
        for name, own in {"centred": vectors, "non-centred": scaled}.items():
            space = space_of(scenario, objective_graph(scenario, own, True).model)
            at = space.compiled.labels.index(f"{values.VARIABLE}[recruitment.sigma]")
            chains, position = warmed(space)
            found = f"{cost(chains, position)}; for sigma {cost(chains, position, at)}"
            print(f"{scenario.settings.name}, {name}: {found}", flush=True)


def fishing() -> None:
    """F as parameters, against F solved from the catches: the most that solving could gain."""
    given = with_weak_priors(bs.load_scenario(ASSESSMENTS / "gulf-vermilion-snapper-2020/model"))
    fleets = [f.name for f in given.settings.fleet if f.estimate_f and not f.bycatch]
    starts = given.tables["fishing_mortality"]
    solved = given.replace(
        {("fleet", fleet, "estimate_f"): False for fleet in fleets},
        tables={"fishing_mortality": starts[~starts["fleet"].isin(fleets)]},
    )
    for way, scenario in {"parameters": given, "solved": solved.resolved()}.items():
        print(f"F as {way}: {cost(*warmed(space_of(scenario)))}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (metrics, centring, fishing)}
    with threadpool_limits(1, "blas"), quiet():
        for part in sys.argv[1:] or parts:
            parts[part]()
