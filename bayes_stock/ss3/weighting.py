"""The end of the control file: variance adjustments, lambdas, and how samples are fitted."""

from bayes_stock.ss3.compositions import Compositions
from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.layout import BYCATCH, FISHERY
from bayes_stock.ss3.parameters import Document, Entry, Line, ParameterReader

_ADJUSTMENTS = {
    1: ("index", "added_se"),
    4: ("lengths", "sample_size_multiplier"),
    5: ("ages", "sample_size_multiplier"),
    6: ("size_at_age", "sample_size_multiplier"),
}
_LAMBDAS = {1: "index", 4: "lengths", 5: "ages", 7: "size_at_age"}
_CATCH_LAMBDAS = {8: "catch_weight", 9: "initial_catch_weight"}
_MODEL_LAMBDAS = {10: "deviations", 11: "priors", 17: "ballpark", 18: "regime"}
_DISTRIBUTIONS = ("multinomial", "dirichlet-multinomial", "dirichlet-multinomial-saturating")


def add_samples(reader: ParameterReader, data: Data, dirichlet: list[Line]) -> None:
    """Give each fleet that has samples its settings from the data file."""
    paths: dict[int, str] = {}

    def log_theta(number: int, path: str) -> Entry:
        if number in paths:
            return {"same_as": paths[number]}
        paths[number] = path
        return reader.entry(dirichlet[number - 1])

    for key, kind in (("lengths", data.lengths), ("ages", data.ages)):
        for name, keys, number in _treated(kind, data, key):
            data.fleets[name][key] = keys
            if number:
                keys["log_theta"] = log_theta(number, f"fleet.{name}.{key}.log_theta")
    for name in data.tables["size_at_age"]["fleet"] if "size_at_age" in data.tables else ():
        data.fleets[name]["size_at_age"] = {}
    reader.unused(*(line for i, line in enumerate(dirichlet, start=1) if i not in paths))


def _treated(kind: Compositions, data: Data, key: str) -> list[tuple[str, Document, int]]:
    """For each fleet with samples: its name, its keys, and its Dirichlet parameter's number."""
    sampled, found = set() if kind.table is None else set(kind.table["fleet"]), []
    for fleet, given in zip(data.layout.fleets, kind.treatments, strict=False):
        if fleet.name not in sampled:
            continue
        keys: Document = {
            "distribution": _DISTRIBUTIONS[given.distribution],
            "added_constant": given.constant,
            "pooled_last_bins": given.last_pooled,
            "sexes_pooled_bins": given.sexes_pooled * (data.layout.sexes == 2),
        }
        if given.tail >= 0:
            keys["tail_proportion"] = given.tail
        # SS3 leaves the floor off Dirichlet-multinomial lengths.
        if key == "ages" or not given.distribution:
            keys["min_sample_size"] = given.min_sample_size
        found.append((fleet.name, keys, given.parameter * bool(given.distribution)))
    return found


def read_weighting(reader: ParameterReader, data: Data) -> tuple[dict[str, float], bool]:
    """Reads the fleets' weights into `data.fleets`.

    Returns the weights of the model's other terms, and whether likelihoods keep their log SD.
    """
    file, layout = reader.file, data.layout
    if file.integer("the switch for tag parameters") > 0 and data.tag_groups:
        fishing = sum(fleet.kind in (FISHERY, BYCATCH) for fleet in layout.fleets)
        file.numbers(14 * (3 * data.tag_groups + 2 * fishing), "the tag parameters")
    for row in file.rows(3, "a variance adjustment"):
        factor = file.whole(row.values[0], "the kind of variance adjustment", 1, 7, row.line)
        fleet = data.fleets[layout.fleet(file, row.values[1], row.line).name]
        table, key = _ADJUSTMENTS.get(factor, ("", ""))
        if table in fleet:
            fleet[table][key] = row.values[2]
    last_change = max(file.integer("the last phase with its own lambdas"), 1)
    log_sd_terms = file.number("the switch for log SD in the likelihoods")
    if log_sd_terms not in (0, 1):
        file.refuse(f"an sd_offset of {log_sd_terms:g}", fix="0 and 1 are.")
    weights = dict.fromkeys(_MODEL_LAMBDAS.values(), 1.0)
    for row in file.rows(5, "a lambda"):
        component, number, phase, weight = *map(int, row.values[:3]), row.values[3]
        by_fleet = component in _LAMBDAS or component in _CATCH_LAMBDAS
        if phase > last_change or component > 18 or (by_fleet and number > len(layout.fleets)):
            file.notice("this lambda's phase or fleet is out of range; SS3 skips it too.", row.line)
        elif phase > reader.highest_phase + 1:
            file.notice("this lambda's phase is never reached, so it has no effect.", row.line)
        elif component in _MODEL_LAMBDAS:
            weights[_MODEL_LAMBDAS[component]] = weight
        elif by_fleet:
            fleet = data.fleets[layout.fleet(file, number, row.line).name]
            if component in _CATCH_LAMBDAS and "catch_unit" in fleet:
                fleet[_CATCH_LAMBDAS[component]] = weight
            elif _LAMBDAS.get(component) in fleet:
                fleet[_LAMBDAS[component]]["weight"] = weight
    _skip_further_reporting(file)
    file.finish()
    return weights, bool(log_sd_terms)


def _skip_further_reporting(file: Cursor) -> None:
    """The quantities that SS3 is to give standard errors for. We give every one an interval."""
    form = file.integer("the switch for further standard errors", 0, 2)
    what = "the further standard errors"
    asked = [file.integer(what) for _ in range((0, 9, 13)[form])] + [0] * 13
    wanted = [(asked[0] > 0, asked[3]), (asked[4] > 0, asked[5]), (asked[6] != 0, asked[8])]
    for used, count in [*wanted, (asked[9] > 0, asked[10])]:
        file.numbers(count * used, what)
