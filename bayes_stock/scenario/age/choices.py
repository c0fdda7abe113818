"""Sections in which one key, such as `form`, decides which of the others are taken."""

from collections.abc import Iterable, Mapping
from typing import Any

from bayes_stock.scenario.schema import Section, worded_error


def require_keys(
    section: Section, choice: str, keys: Mapping[str, Iterable[str]], optional: Iterable[str] = ()
) -> None:
    """Check a section whose `choice` key decides which of `keys` it takes."""
    chosen = getattr(section, choice)
    taken, faults = set(keys.get(chosen, ())), []
    for key in dict.fromkeys(key for group in keys.values() for key in group):
        given = getattr(section, key) is not None
        if given and key not in taken:
            others = " or ".join(f'"{name}"' for name, group in keys.items() if key in group)
            faults.append(((key,), f'is for {choice} = {others}, not "{chosen}"; change one'))
        elif not given and key in taken and key not in optional:
            faults.append(((key,), f'{choice} = "{chosen}" needs this key; add it'))
    if faults:
        raise worded_error(faults)


def with_choice(given: Any, choice: str, signs: Mapping[str, str]) -> Any:
    """Where the `choice` key is omitted, the first key in `signs` that is present sets it."""
    if not isinstance(given, Mapping) or choice in given:
        return given
    return {**given, **next(({choice: form} for key, form in signs.items() if key in given), {})}
