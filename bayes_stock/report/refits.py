"""The further fits that a report sets beside a fit: its family's alternatives, and its mode."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from bayes_stock.errors import InputError
from bayes_stock.family.protocol import Method
from bayes_stock.forks import ahead
from bayes_stock.inference.families import family_of
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.methods import fit_scenario
from bayes_stock.progress import quiet, stage
from bayes_stock.scenario import Scenario, scenario_text

# A fit, or why there is none.
type Refit = Fit | str
type _Known = Mapping[tuple[str, Method], Refit]

_OWN_GRAPH = (
    "This fit used your own PyMC model, which the report cannot rebuild with other settings."
)
_STARTED: ContextVar[Callable[[], _Known | None]] = ContextVar("started", default=lambda: None)


@contextmanager
def started_early(scenario: Scenario, method: Method) -> Iterator[None]:
    """While the block fits this scenario, fit its alternatives on another core."""
    scenario = scenario.resolved()
    others = [s for s in family_of(scenario).alternatives(scenario).values() if s is not scenario]
    if method == "initial" or not others:
        yield
        return

    def work() -> _Known:
        return {(scenario_text(s), method): _fitted(s, method, cores=1) for s in others}

    with ahead(work) as result:
        token = _STARTED.set(result)
        try:
            yield
        finally:
            _STARTED.reset(token)


def alternative_fits(fit: Fit) -> dict[str, Refit]:
    """The family's variations, fitted by the same method."""
    if fit.method == "initial":
        return {}
    known: _Known = _STARTED.get()() or {}
    return {
        name: fit
        if scenario is fit.scenario
        else known.get((scenario_text(scenario), fit.method))
        or _refit(fit, scenario, fit.method, f"the {name}")
        for name, scenario in fit.family.alternatives(fit.scenario).items()
    }


def mode_fit(fit: Fit) -> Refit | None:
    """The normal approximation of a sampled fit."""
    return _refit(fit, fit.scenario, "mode", "the mode") if fit.method == "nuts" else None


def _refit(fit: Fit, scenario: Scenario, method: Method, name: str) -> Refit:
    if fit.added is not None:
        return _OWN_GRAPH
    with stage(f"Fitting {name} for comparison"):
        return _fitted(scenario, method)


def _fitted(scenario: Scenario, method: Method, cores: int | None = None) -> Refit:
    try:
        with quiet():
            return fit_scenario(scenario, method, cores=cores)
    except InputError as error:
        return f"It could not be fitted: {error}"
