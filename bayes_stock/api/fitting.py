"""The public functions that load, fit, project and simulate. They import PyMC only when needed."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from bayes_stock.errors import InputError
from bayes_stock.scenario import Scenario, read_scenario

if TYPE_CHECKING:
    import pymc as pm

    from bayes_stock.advice.projections import Projections
    from bayes_stock.api.assessment import Assessment
    from bayes_stock.inference.simulation import Simulation


def load_scenario(path: str | PathLike[str]) -> Scenario:
    """Read and check a scenario file, or a folder of Stock Synthesis input files.

    Parameters
    ----------
    path : str or path
        A TOML scenario file, a folder that holds a `scenario.toml`, or a folder of Stock Synthesis
        3.30 input files.

    Returns
    -------
    Scenario
        The settings and the data. Its `notices` list any guesses made in reading them.

    Raises
    ------
    InputError
        If the files have errors. All of them are listed at once.

    Examples
    --------
    >>> scenario = bs.load_scenario("my-stock/scenario.toml")
    >>> list(scenario.tables["index"].columns)
    ['longline', 'survey']
    """
    path = Path(path)
    if not path.is_dir():
        return read_scenario(path)
    names = {file.name.lower() for file in path.iterdir()}
    if "scenario.toml" in names and not any(name.startswith("starter.ss") for name in names):
        return read_scenario(path / "scenario.toml")
    from bayes_stock.ss3 import read_ss3

    return read_ss3(path)


def build_model(
    scenario: Scenario, *, method: Literal["nuts", "mode", "initial"] = "nuts"
) -> "pm.Model":
    """Build the PyMC model of a scenario, which you can inspect or extend and then pass to `fit`.

    Parameters
    ----------
    scenario : Scenario
        The settings and the data.
    method : {"nuts", "mode", "initial"}
        The method whose objective function the model has. It matters only for an age-structured
        model, and `fit` always uses the objective function of its own method.

    Returns
    -------
    pymc.Model
        The model. Each kind of data is an observed variable, so PyMC's own functions, such as
        `pymc.sample_posterior_predictive`, work on it and on the `idata` of a fit.

    Examples
    --------
    >>> import pymc as pm
    >>> model = bs.build_model(scenario)
    >>> with model:
    ...     price = pm.LogNormal("price", mu=1, sigma=0.2)
    >>> extended = bs.fit(scenario, model=model, method="mode", progress=False)
    >>> "price" in list(extended.summary()["quantity"])
    True
    """
    from bayes_stock.inference.extensions import user_model

    return user_model(_checked(scenario), method)


def fit(
    scenario: Scenario,
    *,
    method: Literal["nuts", "mode", "initial"] = "nuts",
    seed: int | None = None,
    model: "pm.Model | None" = None,
    progress: bool = True,
) -> "Assessment":
    """Fit the model of a scenario to its data.

    Parameters
    ----------
    scenario : Scenario
        The settings and the data.
    method : {"nuts", "mode", "initial"}
        "nuts" samples the posterior. "mode" finds the posterior mode, with approximate intervals.
        "initial" evaluates the model at its starting values.
    seed : int, optional
        A random seed that replaces the scenario's.
    model : pymc.Model, optional
        The result of `build_model` for this scenario, with your additions.
    progress : bool
        Whether to print the progress of the work.

    Returns
    -------
    Assessment
        The fit. It is returned even if it did not converge, so check its `converged`.

    Examples
    --------
    >>> fit = bs.fit(scenario, seed=1, progress=False)
    >>> fit.converged
    True
    """
    scenario = _checked(scenario)
    if seed is not None:
        scenario = scenario.replace({"sampler.seed": seed})
    from bayes_stock.api.assessment import Assessment
    from bayes_stock.api.given_estimates import estimate_notices
    from bayes_stock.inference.methods import fit_scenario
    from bayes_stock.progress import quiet

    with quiet(not progress):
        found = fit_scenario(scenario, method, model=model)
        told = found.scenario.with_notices(estimate_notices(scenario, found))
    return Assessment.of(replace(found, scenario=told))


def load(path: str | PathLike[str]) -> "Assessment":
    """Reopen a saved fit.

    Parameters
    ----------
    path : str or path
        The folder that the fit was saved in, or its file `posterior.nc`.

    Returns
    -------
    Assessment
        The fit, with its scenario and data.

    Examples
    --------
    >>> folder = fit.save("saved-fit", report=False)
    >>> bs.load(folder).method
    'nuts'
    """
    from bayes_stock.api.assessment import Assessment
    from bayes_stock.folders import recover
    from bayes_stock.inference.storage import FILE_NAME, read_fit

    path = Path(path)
    recover(path if path.is_dir() else path.parent)
    if (path / "grid.json").is_file():
        raise InputError(
            f"{path}: holds a grid, not a fit. With keep_fits = true, its cells' fits are in "
            "fits/; in Python, load_ensemble opens the grid."
        )
    return Assessment.of(read_fit(path / FILE_NAME if path.is_dir() else path))


def project(fit: "Assessment", **settings: Any) -> "Projections":
    """Project a fitted stock under catches, fishing mortalities or harvest control rules.

    Parameters
    ----------
    fit : Assessment
        The fitted model.
    **settings
        Keys of a scenario's `[projection]` table, such as `years`, `catches` and `rules`. If you
        name any strategy, it replaces all the strategies of the scenario. The scenario's other
        projection settings still apply.

    Returns
    -------
    Projections
        The projections, with a method for each table of results.

    Examples
    --------
    >>> projections = bs.project(fit, catches=[400, 600], years=5)
    >>> projections.strategy_matrix().shape
    (10, 5)
    """
    from bayes_stock.advice import projections

    return projections.project(fit, **settings)


def simulate(
    scenario: Scenario, parameters: Mapping[str, float] | None = None, *, seed: int | None = None
) -> "Simulation":
    """Simulate a stock under the scenario's catches, with new values for all its observations.

    Parameters
    ----------
    scenario : Scenario
        It supplies the model, the priors, the catches, and the times and errors of the
        observations.
    parameters : dict, optional
        True values of parameters, by their names in the summary of a fit. The other parameters are
        drawn from their priors.
    seed : int, optional
        A random seed that replaces the scenario's.

    Returns
    -------
    Simulation
        A scenario with the simulated data, and the true values.

    Examples
    --------
    >>> simulation = bs.simulate(scenario, {"r": 0.3}, seed=1)
    >>> round(float(simulation.truth["r"]), 3)
    0.3
    """
    from bayes_stock.inference import simulation

    return simulation.simulate(_checked(scenario), {} if parameters is None else parameters, seed)


def _checked(scenario: Scenario) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario: should be a Scenario, not {scenario!r}; use load_scenario")
    return scenario
