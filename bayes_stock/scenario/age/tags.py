"""The section on tags, and the keys of a fleet that reports them."""

from typing import Annotated

from pydantic import Field

from bayes_stock.scenario.age.forms import Form
from bayes_stock.scenario.age.parameters import Parameter, SteadyReal
from bayes_stock.scenario.domains import Domain, Name
from bayes_stock.scenario.schema import NonNegative, Section, Several

RELEASES, RECAPTURES = "tag_releases", "tag_recaptures"
TAG_FORMS = {
    RELEASES: Form("release year [season] [area] [sex] age number", "release", positive="number"),
    RECAPTURES: Form("release year [season] fleet number"),
}

Overdispersion = Annotated[Parameter, Domain(1, steady=True)]


class Reporting(Section):
    logit_reporting: SteadyReal = None
    reporting_decay: SteadyReal = None


class Release(Section):
    """The keys that differ for one release."""

    name: Name
    logit_initial_loss: SteadyReal = None
    logit_chronic_loss: SteadyReal = None
    overdispersion: Overdispersion = None
    weight: NonNegative | None = None
    fleet_weight: NonNegative | None = None


class Tags(Section):
    """A period is one season, counted from 0 in the season of release."""

    mixing_periods: Annotated[int, Field(ge=0)] = 1
    last_period: Annotated[int, Field(ge=0)] | None = None
    min_recaptures: NonNegative = 0.0
    logit_initial_loss: SteadyReal = None
    logit_chronic_loss: SteadyReal = None
    overdispersion: Overdispersion = 2.0
    weight: NonNegative = 1.0
    fleet_weight: NonNegative = 1.0
    releases: Several[Release] | None = None
