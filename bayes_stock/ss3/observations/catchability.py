"""The control file's catchability."""

from dataclasses import dataclass, replace

from bayes_stock.ss3.data import Data
from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.observations.indices import UNITS
from bayes_stock.ss3.parameters import ParameterReader

_LINKS, _MIRRORS = range(1, 7), (2, 4)
# By link, the keys of the lines that follow that of q.
FURTHER = {
    3: ["q_power"],
    4: ["q_offset"],
    5: ["abundance_offset"],
    6: ["abundance_offset", "q_power"],
}


@dataclass(frozen=True)
class _Setup:
    name: str
    link: int
    info: float
    adjusted: bool
    floats: bool
    line: int
    q: Line
    further: dict[str, Line]


def read_catchability(reader: ParameterReader, data: Data) -> None:
    """Reads each index's catchability into `data.fleets`."""
    file, layout = reader.file, data.layout
    first_years: dict[str, int] = {}
    for observation in data.calendar.every_row["index"]:
        first_years.setdefault(observation.fleet, observation.year)
    rows = {}
    while (row := file.row(6, "a fleet's catchability options")).values[0] > 0:
        name = layout.fleet(file, row.values[0], row.line).name
        rows[name] = row
        if name not in first_years:
            raise file.error(f"{name} has catchability options, but no index. Remove this line.")
    setups = []
    for name in (fleet.name for fleet in layout.fleets if fleet.name in first_years):
        if name not in rows:
            raise file.error(
                f"{name} has an index, but no line of catchability options. Add a line for it."
            )
        (_, link, info, extra_se, adjusted, floats), line = rows[name].values, rows[name].line
        if (link := int(link)) not in _LINKS:
            file.notice(
                f"{name} has a q link of {link}, which SS3 treats as link 1. We do the same.", line
            )
        depletion = UNITS.get(int(data.index_units[name].values[1])) == "depletion"
        q = reader.read("Q_parm", f"log q of {name}")
        keys = FURTHER.get(link, []) + ["extra_se"] * (extra_se > 0)
        further = {key: reader.read("Q_parm", f"the {key} of {name}") for key in keys}
        if depletion:
            reader.depletion_option = int(info)
        q = replace(q, phase=-1) if depletion or floats > 0 else q
        floating = floats > 0 and not depletion
        setups.append(_Setup(name, link, info, adjusted != 0, floating, line, q, further))
    lines = reader.read_variation("Q_parm", [setup.q for setup in setups])
    by_name = {setup.name: replace(setup, q=q) for setup, q in zip(setups, lines, strict=True)}
    _Catchabilities(reader, data, by_name, first_years).assign()


@dataclass(frozen=True)
class _Catchabilities:
    reader: ParameterReader
    data: Data
    setups: dict[str, _Setup]
    first_years: dict[str, int]

    def assign(self) -> None:
        reader, paths, offsets = self.reader, dict[str, str](), dict[str, str]()
        for name, setup in self.setups.items():
            section = "normal_index" if "normal_index" in self.data.fleets[name] else "index"
            if (keys := self.data.fleets[name].get(section)) is None:
                continue
            key, further = "log_q" if section == "index" else "q", dict(setup.further)
            if keys["unit"] == "parameter-deviation":
                keys["parameter"] = setup.info
            if setup.floats:
                self._float(setup, keys, further)
            else:
                *_, source = chain = self._chain(setup)
                if source is not setup and source.q.variation:
                    keys["q_year"] = min(self.first_years[source.name], self.data.layout.last_year)
                further.pop("q_offset", None)
                keys |= self._offsets(chain, f"fleet.{name}.{section}.q_offset", offsets)
                # The first fleet that uses a q holds it, even if it mirrors an unfitted index.
                shared = {"same_as": paths[source.name]} if source.name in paths else None
                keys[key] = shared or reader.entry(source.q)
                paths.setdefault(source.name, f"fleet.{name}.{section}.{key}")
            if (setup.floats or setup.link in _MIRRORS) and self._has_prior(setup.q):
                keys["q_prior"] = reader.prior(setup.q)
            keys |= {key: reader.entry(line) for key, line in further.items()}
        for name, setup in self.setups.items():
            fitted = bool(self.data.fleets[name].keys() & {"index", "normal_index"})
            idle = [
                line for k, line in setup.further.items() if k != "q_offset" or name not in offsets
            ]
            reader.unused(*([] if name in paths else [setup.q]), *([] if fitted else idle))

    def _has_prior(self, line: Line) -> bool:
        """SS3 puts the q that it works out in this parameter's place, and so under its prior."""
        return line.prior_type > 0 and (self.reader.all_priors or self.reader.active(line.phase))

    def _float(self, setup: _Setup, keys: Document, further: dict[str, Line]) -> None:
        file = self.reader.file
        if "normal_index" in self.data.fleets[setup.name]:
            file.fault(
                "q cannot float if the index has normal errors. Set the float option of "
                f"{setup.name} to 0.",
                setup.line,
            )
            return
        keys["q_bias_adjusted"] = setup.adjusted
        ignored = [further.pop(key) for key in FURTHER.get(setup.link, [])]
        self.reader.unused(*ignored)
        if ignored or setup.q.variation:
            file.notice(
                f"the q of {setup.name} floats, so SS3 ignores its link and its variation in time. "
                "We do the same.",
                setup.line,
            )

    def _chain(self, setup: _Setup) -> list[_Setup]:
        """A fleet, and those that it mirrors in turn. SS3 takes each q at its first observation."""
        file, names, chain = self.reader.file, list(self.setups), [setup]
        while (source := chain[-1]).link in _MIRRORS:
            name = self.data.layout.fleet(file, source.info, source.line).name
            if name not in names[: names.index(source.name)] or self.setups[name].floats:
                problem = (
                    "can mirror only the q of an earlier index that does not float. Correct its "
                    "link_info."
                )
                file.fault(f"{source.name} {problem}", source.line)
                break
            chain.append(self.setups[name])
        return chain

    def _offsets(self, chain: list[_Setup], path: str, paths: dict[str, str]) -> Document:
        """Those of a chain add up. `paths` has, by fleet, where its offset was first used."""
        owners, entries = [own for own in chain if "q_offset" in own.further], []
        for i, owner in enumerate(owners):
            shared = {"same_as": paths[owner.name]} if owner.name in paths else None
            entries.append(shared or self.reader.entry(owner.further["q_offset"]))
            paths.setdefault(owner.name, f"{path}.{i}" if len(owners) > 1 else path)
        return {"q_offset": entries if len(entries) > 1 else entries[0]} if entries else {}
