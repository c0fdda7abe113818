"""The faults and notices that are collected while tables are read."""

from dataclasses import dataclass, field

from bayes_stock.errors import InputError


@dataclass
class Findings:
    """What reading has to tell the user; it goes on after a fault, to find the others too."""

    faults: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(self.faults)
