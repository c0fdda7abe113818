"""Notices of the combinations of settings in which our results differ from SS3's on purpose."""

import pandas as pd

from bayes_stock.scenario.age.seasons import season_of
from bayes_stock.scenario.age.tags import RELEASES
from bayes_stock.ss3.cursor import Findings
from bayes_stock.ss3.data import Data
from bayes_stock.ss3.lines import Document, varies_in_time
from bayes_stock.ss3.starter import Starter
from bayes_stock.ss3.structure import Structure


def notice_patterns(findings: Findings, data: Data, structure: Structure) -> None:
    last = (structure.patterns, structure.timings[-1])
    if data.counted_patterns and all((e.pattern, e.timing) != last for e in structure.events):
        findings.notice_at(
            "data.pattern_counts",
            "the last growth pattern has no settlement at the last time of settlement. In that "
            "case SS3 does not convert its expected morph compositions to proportions. We do "
            "convert them, so the results differ.",
        )
    indices = [keys.get(k, {}) for keys in data.fleets.values() for k in ("index", "normal_index")]
    weighed = any(index.get("unit") == "weight" for index in indices)
    if structure.given_weights and structure.patterns > 1 and weighed:
        findings.notice_at(
            "growth_pattern",
            "for an index by weight, SS3 takes the first rows of wtatage.ss for all growth "
            "patterns. We take each pattern's own, so the results may differ.",
        )


def notice_tags(findings: Findings, starter: Starter, data: Data, biology: Document) -> None:
    if (tagged := data.tables.get(RELEASES)) is None:
        return
    if starter.peel:
        findings.notice_at(
            "tags",
            "SS3 fits the tags after the retrospective year too. We leave them out with the other "
            "data of those years, so the results differ.",
        )
    changing = {"male": "female", "female": "male"}.get(biology.get("sex_change", {}).get("into"))
    if changing and (tagged.get("sex", pd.Series()) == changing).any():
        findings.notice_at(
            "tags",
            "in a release of one sex, SS3 never recaptures a fish that has changed its sex. We do "
            "count those recaptures, so the results differ.",
        )


def notice_retention_by_age(
    findings: Findings, data: Data, structure: Structure, biology: Document
) -> None:
    """get_selectivity in SS_selex.tpl does not carry the dead catch by age into the next year."""
    sizes = [biology.get(key) for key in ("growth", "weight", "maturity", "fecundity")]
    sizes += [
        own.get(key) for own in biology.get("growth_pattern", ()) for key in ("growth", "weight")
    ]
    if not (structure.given_weights or varies_in_time(sizes)):
        return
    for name, fleet in data.fleets.items():
        if fleet.get("retention", {}).get("by") == "age":
            findings.notice_at(
                "growth",
                f"{name} has retention by age, and the biology changes in time. In the years of "
                "such a change, SS3's estimation may remove no fish from the stock for this fleet, "
                "although its report does. We always remove them, so the results differ.",
            )


def notice_stale_mirrors(findings: Findings, data: Data) -> None:
    """SS3 marks the years in which a mirror of retention must change only if it is by length."""
    for name, fleet in data.fleets.items():
        source = data.fleets.get(fleet.get("retention", {}).get("fleet"), {})
        curves = [source.get(key, {}) for key in ("retention", "discard_mortality")]
        if curves[0].get("by") == "age" and varies_in_time(curves):
            findings.notice_at(
                "fitting",
                f"{name} mirrors a retention by age that varies in time. SS3's report follows that "
                "variation, as we do, but its estimation does not, so the results differ.",
            )


def notice_overwritten_means(data: Data, recruitment: Document) -> None:
    """SS_popdyn.tpl finds a changed curve's equilibrium in the array of the season's survival."""
    season, elapsed = season_of(data.layout.months, data.layout.spawning_month)
    curve = [value for key, value in recruitment.items() if key != "regime"]
    if not elapsed or not any(isinstance(value, dict) and "base" in value for value in curve):
        return
    lines = [
        row.line
        for table, rows in data.calendar.every_row.items()
        for row in rows
        if row.fitted and row.month == 0 and row.season == season + 1 and table != "discards"
    ]
    if lines:
        data.calendar.file.notice(
            "spawning falls within this observation's season, and the stock-recruit curve varies "
            "in time. In each year in which the curve changes, SS3 then predicts a fishery's "
            "observations as if nothing were caught during the season. We allow for the catch, so "
            "the likelihoods differ.",
            min(lines),
        )
