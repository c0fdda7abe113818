"""The section [sampler]."""

from typing import Any

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
)

from bayes_stock.errors import InputError
from bayes_stock.scenario.schema import Section

MAX_DRAW_YEARS = 10_000_000


class Sampler(Section):
    chains: int = Field(4, ge=2, le=64)
    draws: int = Field(1000, ge=10, le=100_000)
    tune: int = Field(600, ge=10, le=100_000)
    target_accept: float = Field(0.9, gt=0, lt=1)
    seed: int = Field(1, ge=0, lt=2**63)
    retries: int = Field(3, ge=0, le=5)
    max_minutes: float = Field(30.0, gt=0)

    @model_serializer(mode="wrap")
    def _without_automatic(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """The sampler chooses these unless they are set, so writing them would change the fit."""
        automatic = {"draws", "tune", "target_accept"} - self.model_fields_set
        return {key: value for key, value in dump(self).items() if key not in automatic}

    def check_size(self, years: int) -> None:
        """A fit keeps about 140 bytes for each year of each draw."""
        if self.chains * self.draws * years > MAX_DRAW_YEARS:
            raise InputError(
                f"sampler.draws: chains x draws x years is over {MAX_DRAW_YEARS:,}; "
                f"ask for at most {MAX_DRAW_YEARS // (self.chains * years):,} draws"
            )
