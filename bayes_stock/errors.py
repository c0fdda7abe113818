"""The one error that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The error that is raised for bad input. It is a kind of `ValueError`.

    Parameters
    ----------
    faults : str or iterable of str
        The messages.

    Attributes
    ----------
    faults : tuple of str
        One message for each error that was found. It says where the error is and how to correct it.

    Examples
    --------
    >>> try:
    ...     scenario.replace({"model.curve": "foxx"})
    ... except bs.InputError as error:
    ...     print(len(error.faults))
    1
    """

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults = (faults,) if isinstance(faults, str) else tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


@contextmanager
def collecting(faults: list[str], prefix: str = "") -> Iterator[None]:
    """Add the block's faults to a list and go on, so that the user sees them all at once."""
    try:
        yield
    except InputError as error:
        faults.extend(prefix + fault for fault in error.faults)
