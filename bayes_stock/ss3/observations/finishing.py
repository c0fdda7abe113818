"""What can be settled about the observations only once the whole control file has been read."""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from bayes_stock.scenario.age.forms import with_columns
from bayes_stock.scenario.age.observed import SELECTED_UNITS
from bayes_stock.scenario.age.pooling import pooled
from bayes_stock.scenario.age.samples import as_samples
from bayes_stock.scenario.age.seasons import durations
from bayes_stock.ss3.cursor import Cursor
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.observations.calendar import Member, Observation, lean, table_of
from bayes_stock.ss3.observations.discards import cost_without_catch
from bayes_stock.ss3.parameters import ParameterReader


def finish_observations(
    reader: ParameterReader, data: Data, log_sd_terms: float, pope: bool
) -> dict[str, float]:
    """Completes `data`. Returns, by component, what SS3's objective counts and ours does not."""
    _name_deviations(reader, data)
    # But for Pope's method, SS3 takes the mean numbers of a season times its length in years.
    factors = np.ones(data.layout.seasons) if pope else durations(data.layout.months)
    _scale_indices(data, factors)
    _drop_floating_periods(data.calendar.file, data)
    left_out = _drop_idle_discards(data, log_sd_terms)
    left_out |= _misplaced_constants(data)
    used = {name for table in data.tables.values() for name in table.get("super_period", ())}
    records = []
    for member in data.calendar.members:
        if member.name in used and (share := _share(data, member)) > 0:
            when = data.calendar.when(member.row)
            if member.table in ("lengths", "ages") and member.row.month == 0:
                share *= factors[member.row.season - 1]
            records.append(
                {"name": member.name}
                | {key: when[key] for key in ("year", "season", "month")}
                | {"part": _part(data, member), "share": share}
                | dict(member.columns)
            )
    if (table := table_of(records)) is not None:
        table = table.fillna({"ageing_error": ""})
        data.tables["super_periods"] = (
            table if any(table.get("part", [])) else table.drop(columns="part", errors="ignore")
        )
    return left_out


def _scale_indices(data: Data, factors: np.ndarray) -> None:
    averaged = {row.fleet for row in data.calendar.every_row["index"] if row.month == 0}
    for name in averaged if (factors != 1).any() else ():
        keys = data.fleets[name].get("index") or data.fleets[name].get("normal_index", {})
        if keys.get("unit") in SELECTED_UNITS:
            keys["times_duration"] = True


def _part(data: Data, member: Member) -> str:
    """Blank where it is the observation's own."""
    own = next(m.row.part for m in data.calendar.members if m.name == member.name and m.row.fitted)
    differs = member.row.part != own and "retention" in data.fleets[member.row.fleet]
    return member.row.part if differs else ""


def _share(data: Data, member: Member) -> float:
    """Of these two kinds, SS3 takes a row's sample size after its variance adjustment."""
    if member.share is None:
        return 1.0
    if member.table not in ("lengths", "size_frequencies"):
        return member.share
    fleet = member.row.fleet
    share = member.share * data.fleets[fleet][member.table].get("sample_size_multiplier", 1.0)
    whole = data.lengths.treatments[fleet, "whole"] if member.table == "lengths" else None
    return max(share, whole.min_sample_size) if whole and not whole.distribution else share


def _name_deviations(reader: ParameterReader, data: Data) -> None:
    """An index of a parameter's deviations holds them, until their path is known."""
    for name, fleet in data.fleets.items():
        if "parameter" not in (keys := fleet.get("normal_index", {})):
            continue
        number, vectors = int(keys["parameter"]), reader.deviation_vectors
        if 1 <= number <= len(vectors) and vectors[number - 1] is not None:
            keys["parameter"] = vectors[number - 1]
        else:
            reader.file.fault(
                f"{name} is an index of deviations, so its link_info must be the number of a "
                "parameter's vector of yearly deviations. There is no such vector with the number "
                f"{number}, so correct the link_info."
            )


def _drop_floating_periods(file: Cursor, data: Data) -> None:
    table = data.tables.get("index_months")
    for name, fleet in data.fleets.items():
        own = [m for m in data.calendar.members if m.table == "index" and m.row.fleet == name]
        if table is None or not own or "index" not in fleet or "log_q" in fleet["index"]:
            continue
        file.notice(
            f"SS3 ignores the super-periods of the index of {name}, because its q floats. We do "
            "the same.",
            own[0].row.line,
        )
        table.loc[table["super_period"].isin([m.name for m in own]), "super_period"] = ""
    if table is not None:
        data.tables["index_months"] = lean(table)


def _drop_idle_discards(data: Data, log_sd_terms: float) -> dict[str, float]:
    """SS3 expects a discard of -1 in a season with no catch, whatever the parameters."""
    if (table := data.tables.get("discards")) is None:
        return {}
    rows = [row for row in data.calendar.every_row["discards"] if row.fitted]
    members = [member.row for member in data.calendar.members if member.table == "discards"]

    def fished(row: Observation) -> bool:
        return data.catches.amounts.get((row.year, row.season, row.fleet), 0) > 0

    if empty := [row for row in members if not fished(row)]:
        data.calendar.file.notice(
            "the fleet has no catch at the time of this row of a super-period. SS3 expects a "
            "discard of -1 there and we expect 0, so the results differ a little.",
            empty[0].line,
        )
    idle = [i for i, row in enumerate(rows) if not fished(row) and not row.super_period]
    if not idle:
        return {}
    data.calendar.file.notice(
        f"{len(idle)} discard(s), starting at this line, are in a season in which their fleet has "
        "no catch. They only add a constant to SS3's likelihood and change no estimate, so they "
        "are left out.",
        rows[idle[0]].line,
    )
    cost = sum(
        cost_without_catch(data.fleets[rows[i].fleet]["discards"], table.iloc[i], log_sd_terms)
        for i in idle
    )
    table = data.tables["discards"] = table.drop(index=idle).reset_index(drop=True)
    for name in {rows[i].fleet for i in idle} - set(table["fleet"]):
        del data.fleets[name]["discards"]
    if table.empty:
        del data.tables["discards"]
    return {} if math.isnan(cost) else {"discard": cost}


def _misplaced_constants(data: Data) -> dict[str, float]:
    """SS3 gives a part's lengths the constant of the whole catch's distribution (SS_prelim.tpl)."""
    if (table := data.tables.get("lengths")) is None:
        return {}
    header, total, lines = with_columns(table, ["fleet", "sex", "part", "sample_size"]), 0.0, []
    for (fleet, part), rows in header.groupby(["fleet", "part"]):
        own, whole = (data.lengths.treatments[str(fleet), str(p)] for p in (part, "whole"))
        if bool(own.distribution) == bool(whole.distribution):
            continue
        section = data.fleets[str(fleet)]["lengths"]
        keys = section | next((s for s in section.get("subsets", ()) if s["name"] == part), {})
        samples, _, counts = as_samples(table.loc[rows.index], "lengths", rows)
        names = ("tail_proportion", "sexes_pooled_bins", "pooled_last_bins", "added_constant")
        samples = samples.assign(**{name: keys.get(name) for name in names})
        cells = pooled(samples, counts[:, : data.layout.sexes])
        size = samples["sample_size"].to_numpy() * keys.get("sample_size_multiplier", 1.0)
        size = np.maximum(size, keys.get("min_sample_size", 0.0))
        fish = size[cells.sample] * cells.observed
        gap = gammaln(size + 1).sum() + (xlogy(fish, cells.observed) - gammaln(fish + 1)).sum()
        total += keys.get("weight", 1.0) * (gap if own.distribution else -gap)
        lines.append(own.line)
    if not lines:
        return {}
    data.calendar.file.notice(
        "these lengths do not have the same error distribution as their fleet's whole catch. SS3 "
        f"then adds a constant of {total:.6g} to its likelihood. The constant changes no estimate, "
        "so we leave it out.",
        min(lines),
    )
    return {"length": total}
