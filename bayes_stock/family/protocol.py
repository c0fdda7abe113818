"""The protocol that a model family meets. Nothing downstream asks which family it has."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayes_stock.scenario import Scenario
from bayes_stock.scenario.priors import Prior

if TYPE_CHECKING:
    import pymc as pm

    from bayes_stock.family.generative import Generative
    from bayes_stock.family.simulation import Outputs, Simulated

type Method = Literal["nuts", "mode", "initial"]
type Held = Literal["B", "F", "spr"]
type Array = NDArray[np.float64]

REFERENCE_POINTS = ("B0", "B_msy", "F_msy", "MSY")
STATUS = ("B_B0", "B_Bmsy", "F_Fmsy")
# Further time series, which a fit has if its productivity varies.
YEARLY = ("r_yearly", "F_msy_yearly", "MSY_yearly", "F_Fmsy_yearly")
SHORT = 0.99  # of the catch asked for: solving for F leaves a smaller gap than this
# A variable's attribute: at a mode, draw it on its own scale, and hold it between these two limits.
LINEAR_WITHIN = "linear_within"
# `kind` is length or age. `observed` and `expected` are means, with a `standard_error` for a sample
# of the effective size. A `conditional` sample is of ages at a given length.
SAMPLE_FIT_COLUMNS = (
    *("kind", "fleet", "observation", "year", "conditional", "draw"),
    *("observed", "expected", "standard_error"),
    *("input_sample_size", "effective_sample_size", "implied_sample_size"),
)


@dataclass(frozen=True)
class Estimated:
    """A reported parameter: where its draws are, its prior, and its key in the scenario.

    `prior` is None for a fixed value. The prior is on the reported value raised to `power`, as
    when a standard deviation is reported and its variance has the prior.
    """

    variable: str
    selection: Mapping[str, Any] = field(default_factory=dict)
    prior: Prior | None = None
    path: tuple[str, ...] = ()
    power: int = 1

    def values(self, draws: xr.Dataset) -> xr.DataArray:
        # By position and without coordinates: `sel` would cost a tenth of a fit at the mode.
        at = {dim: draws.get_index(dim).get_loc(label) for dim, label in self.selection.items()}
        return xr.DataArray(draws.variables[self.variable].isel(at), name=self.variable)


@dataclass(frozen=True)
class Search:
    """How a model's mode is defined and found.

    `jacobian`: the density is that of the unconstrained parameters, as the sampler sees it.
    `phases`: by free variable, the phase from which each element moves; 1 if not listed.
    `marginal`: a scalar free variable whose mode is taken with all others integrated out.
    `logits`: by free variable, which elements are logits between bounds that the mode may lie on.
    `restarts`: further starting points, each as steps from the first by free variable.
    `relief`: likewise, one step towards a larger stock, for a start that cannot bear the catches.
    `explored`: by free variable, the elements along which other modes are sought.
    `sizes`: likewise, those that set the stock's size, along which they are sought hardest.
    """

    jacobian: bool = True
    phases: Mapping[str, Any] = field(default_factory=dict)
    marginal: str | None = None
    logits: Mapping[str, Any] = field(default_factory=dict)
    restarts: tuple[Mapping[str, Any], ...] = ()
    relief: Mapping[str, Any] = field(default_factory=dict)
    explored: Mapping[str, Any] = field(default_factory=dict)
    sizes: Mapping[str, Any] = field(default_factory=dict)


class Reshaped(NamedTuple):
    """A model with the same posterior as the family's own, in coordinates that may be easier.

    It starts at the point that it was made around. Its unconstrained vector is the own model's,
    but for the `elements` of one free `variable`, whose values in the own model are `original`.
    """

    model: "pm.Model"
    variable: str
    elements: NDArray[np.int64]
    original: Any


class Year(NamedTuple):
    """One projected year, a value for each draw. `catch` is what was really taken."""

    B: Array
    F: Array
    catch: Array
    spr: Array | None = None  # only if status is judged by it


class Intensity(NamedTuple):
    """How hard to fish, by draw: an F in the reported unit, or the sum of the fleets' apical Fs."""

    f: Array
    apical: bool = False


class Steady(NamedTuple):
    """An equilibrium, by draw. A model without ages has NaN for the last two fields."""

    B: Array
    F: Array
    apical: Array
    spr: Array
    B_per_recruit: Array


class Equilibria(Protocol):
    def at(self, of: Held, value: Array) -> Steady:
        """The equilibrium with this biomass, reported F or spawning potential ratio."""


class Outlook(Protocol):
    """One year of every draw, before its fishing is chosen."""

    def at(self, fishing: Intensity) -> tuple[Array, Array]:
        """The B and the catch that this fishing would give."""

    def take(self, catch: Array) -> tuple[Any, Year]:
        """The next state and the year, with a catch that is shared among fleets as an F is."""


class Forward(Protocol):
    """Steps every draw forward. Its random numbers are fixed, so all strategies share them."""

    def start(self) -> Any:
        """The state at the start of the first new year."""

    def step(
        self, state: Any, year_index: int, catch: Array | None = None, f: Array | None = None
    ) -> tuple[Any, Year]:
        """Fish one year under a catch or an F. The given state is left as it was."""

    def outlook(self, state: Any, year_index: int) -> Outlook: ...

    def unfished(self, sampled: bool) -> Any:
        """As `start`, had the stock never been fished. `sampled` draws are those of NUTS."""


class Family(Protocol):
    """A kind of model, as a module of functions."""

    TIME_SERIES: tuple[str, ...]
    LEAST_DRAWS: int  # of each chain, before the sampler first asks whether it can stop

    def build_model(self, scenario: Scenario, method: Method) -> "pm.Model":
        """The density that a fit uses, and the results that it keeps."""

    def generative(self, scenario: Scenario, method: Method) -> "Generative":
        """That model, with how its parameters and its data are drawn."""

    def search(self, scenario: Scenario, method: Method) -> Search: ...

    def reshaped(
        self, scenario: Scenario, point: Mapping[str, Array], sd: Mapping[str, Array]
    ) -> Reshaped | None:
        """Other coordinates to sample in, given each free variable's value at the mode and SD."""

    def fully_corrected(self, scenario: Scenario) -> Scenario | None:
        """The scenario whose mode has the posterior's bias correction, if its own has not."""

    def sampling_notices(self, scenario: Scenario) -> list[str]:
        """What the user should know before the scenario is sampled."""

    def derive(
        self, scenario: Scenario, draws: xr.Dataset, rng: np.random.Generator | None
    ) -> xr.Dataset:
        """From the graph's variables to all that a fit keeps; without `rng`, nothing is drawn."""

    def parameters(self, scenario: Scenario) -> dict[str, Estimated]: ...

    def weak_priors(self, scenario: Scenario, estimates: Mapping[str, float]) -> dict[str, Prior]:
        """By their names in `parameters`, priors that may replace flat ones, near the estimates."""

    def stated_priors(self, scenario: Scenario) -> dict[str, Estimated]:
        """Each prior that the user can choose, with the quantity that it is on."""

    def prior_draws(self, scenario: Scenario, rng: np.random.Generator) -> dict[str, Array]:
        """A batch of draws of the graph's variables, a row each; NaN if a prior is improper."""

    def sample_fits(self, scenario: Scenario, points: xr.Dataset) -> pd.DataFrame:
        """`SAMPLE_FIT_COLUMNS` of each fitted composition at each of `points`, along `draw`."""

    def simulate(
        self, scenario: Scenario, rng: np.random.Generator, outputs: "Outputs"
    ) -> "Simulated":
        """One stock from the joint prior that a fit uses, and new values for its observations."""

    def biomass_label(self, scenario: Scenario) -> tuple[str, str]:
        """What B is, and its unit."""

    def yield_curve(self, scenario: Scenario, draws: xr.Dataset) -> xr.Dataset:
        """Each draw's equilibrium `yield_curve` and its `yield_curve_B`, along `yield_point`."""

    def alternatives(self, scenario: Scenario) -> dict[str, Scenario]:
        """Variations that can reverse the advice, which every report shows beside the fit."""

    def cautions(self, scenario: Scenario, draws: xr.Dataset) -> list[str]:
        """Warnings that must come before the status, for a posterior or for one point."""

    def rebuilt(self, scenario: Scenario) -> tuple[str, ...]:
        """The variables that a posterior is saved without, as its parameters give them again."""

    def restored(self, scenario: Scenario, samples: xr.Dataset) -> xr.Dataset:
        """Draws along `sample`, with the variables of `rebuilt`."""

    def equilibria(self, scenario: Scenario, samples: xr.Dataset) -> Equilibria:
        """Under the conditions of the reference points; the restored draws lie along `sample`."""

    def forecast(
        self,
        scenario: Scenario,
        samples: xr.Dataset,
        rng: np.random.Generator | None,
        sampled: bool,
    ) -> dict[str, Array]:
        """The scenario's own forecast by year and draw, if `forecast_years` is above 0.

        It has the fields of `Year`, `ofl`, `short` and, if any reference needs it, `dynamic_B0`.
        """

    def upgraded(self, scenario: Scenario, draws: xr.Dataset, version: int) -> xr.Dataset:
        """Draws, or an estimate, that were saved in some format, as `derive` gives them now."""

    def forward(
        self, scenario: Scenario, posterior: xr.Dataset, rng: np.random.Generator | None
    ) -> Forward:
        """A stepper for `scenario.settings.projection.years` years; draws lie along `sample`."""
