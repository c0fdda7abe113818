"""The biology of each growth pattern but the first, written out in full."""

from typing import Any

from bayes_stock.scenario.age.biology import SexGrowth, SexMortality, SexWeight
from bayes_stock.scenario.age.settings import AgeSettings
from bayes_stock.scenario.age.structure import BIOLOGY, PatternFecundity, PatternMaturity
from bayes_stock.scenario.documents import Document

_PLAIN_LISTS = ("at_age", "values")
_KEYS = {
    "mortality": SexMortality.model_fields,
    "growth": SexGrowth.model_fields,
    "weight": SexWeight.model_fields,
    "maturity": PatternMaturity.model_fields,
    "fecundity": PatternFecundity.model_fields,
}


def fill_patterns(document: Document, settings: AgeSettings) -> None:
    """What a pattern does not give is as in the first, whose own defaults are in `document`."""
    for pattern in document.get("growth_pattern", ())[1:]:
        prefix = f"growth_pattern.{pattern['name']}."
        if "fraction_female" in document["model"]:
            pattern.setdefault("fraction_female", {"same_as": "model.fraction_female"})
        for table in (name for name in BIOLOGY if name in document):
            own, first = pattern.setdefault(table, {}), document[table]
            _fill_sex(own, first, table, prefix)
            if "male" in first:
                if "at_age" in first and settings.mortality.male is None:
                    own.setdefault("male", {}).setdefault("at_age", own["at_age"])
                _fill_sex(own.setdefault("male", {}), first["male"], f"{table}.male", prefix)


def _fill_sex(own: Document, first: Document, path: str, prefix: str) -> None:
    for key in (key for key in _KEYS[path.partition(".")[0]] if key in first):
        given = first[key]
        if key in _PLAIN_LISTS:
            values = own.get(key) or given
            own[key] = values + values[-1:] * (len(given) - len(values)) * (key == "at_age")
        elif isinstance(given, list):
            links = [_link(item, f"{path}.{key}.{i}", prefix) for i, item in enumerate(given)]
            own.setdefault(key, links)
        else:
            own.setdefault(key, _link(given, f"{path}.{key}", prefix))


def _link(given: Any, path: str, prefix: str) -> Document:
    """Where the first pattern's males just follow its females, so do this pattern's."""
    if isinstance(given, dict) and given.keys() == {"same_as"}:
        table, _, rest = given["same_as"].partition(".")
        if rest.removeprefix("male.").partition(".")[0] in _KEYS.get(table, ()):
            return {"same_as": prefix + given["same_as"]}
    return {"same_as": path}
