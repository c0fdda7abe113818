"""The top-level keys that both kinds of model share."""

from collections.abc import Iterator

from pydantic import Field

from bayes_stock.scenario.projection import Projection
from bayes_stock.scenario.references import Reference
from bayes_stock.scenario.sampler import Sampler
from bayes_stock.scenario.schema import (
    FORMAT_VERSION,
    Section,
)
from bayes_stock.scenario.status import StatusSettings


class Settings(Section):
    """The keys that both kinds of model share."""

    format_version: int = FORMAT_VERSION
    name: str = "Stock assessment"
    catch_unit: str = "t"
    interval_level: float = Field(0.95, ge=0.5, lt=1)
    status: StatusSettings | None = None
    sampler: Sampler = Field(default_factory=lambda: Sampler.model_validate({}))
    projection: Projection = Field(default_factory=lambda: Projection.model_validate({}))

    @property
    def basis(self) -> StatusSettings:
        """What status is measured against, which without [status] is MSY."""
        return self.status or StatusSettings()

    def references(self) -> Iterator[tuple[str, Reference]]:
        """Every reference point that is named, with its key."""
        yield from ((f"status.{key}", value) for key, value in self.basis.references())
        for rule in self.projection.rules or ():
            for key, value in rule.references():
                yield f"projection.rules.{rule.name}.{key}", value
        if (rebuilding := self.projection.rebuilding) and rebuilding.target:
            yield "projection.rebuilding.target", rebuilding.target
