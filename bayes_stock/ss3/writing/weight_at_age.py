"""wtatage.ss: empirical weight and fecundity at age."""

import numpy as np
import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.scenario.age.fleets import Fleet
from bayes_stock.scenario.age.seasons import season_of
from bayes_stock.scenario.age.weights import GivenWeights, given_weights
from bayes_stock.ss3.weight_at_age import KINDS
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.text import Text, code_of


def write_weights(outline: Outline) -> Text:
    model, text = outline.settings.model, Text("Weight and fecundity at age")
    years, given = _with_forecast(outline)
    if given.fecundity is None:
        problem = "SS3 takes fecundity from this table too. Add rows of the kind 'fecundity'."
        outline.refuse("data.weight_at_age", problem)
        return text
    patterns, seasons = len(outline.settings.patterns), outline.seasons
    if len(model.timings) > seasons:
        problem = "SS3 has weights for only one settlement in each season. Remove a settlement."
        outline.refuse("data.weight_at_age", problem)
    spawning, rows = season_of(model.seasons, model.spawning_month)[0], []
    for at, season in np.ndindex(len(years), seasons):
        males = given.spawning is not None and season == spawning
        kinds = {
            "fecundity": given.fecundity[at],
            "middle": given.catch[-1, at, season],
            "start": (given.spawning if males else given.start)[at],  # type: ignore[index]
        }
        found = {code_of(kind, KINDS): values for kind, values in kinds.items()}
        found |= {i + 1: given.catch[i, at, season] for i in range(len(outline.fleets))}
        year = -years[at] if at == len(years) - 1 else years[at]  # which holds from then on
        for fleet, values in found.items():
            for group, own in enumerate(values.reshape(-1, model.max_age + 1)):
                # SS3 numbers the groups as if every season had a settlement.
                sex, pattern, birth = np.unravel_index(group, (outline.sexes, patterns, seasons))
                rows.append((year, season + 1, sex + 1, pattern + 1, birth + 1, fleet, *own))
    text.add("oldest age", model.max_age)
    heading = "year, season, sex, growth pattern, settlement, fleet, and the values at each age"
    text.rows(heading, sorted(rows, key=lambda row: row[5]), 7 + model.max_age)
    return text


def _with_forecast(outline: Outline) -> tuple[range, GivenWeights]:
    """The weights in SS3's order of fleets, and then those of mid-season, as of a further fleet."""
    table, last = outline.tables["weight_at_age"], outline.years[-1]
    years = range(
        outline.years[0], min(max(table["year"].max(), last), outline.last_forecast_year) + 1
    )
    header = [column for column in table if not str(column)[0].isdigit()]
    for year in range(last + 1, years.stop):
        carried = table[table["year"] == year - 1].assign(year=year)
        table = pd.concat([carried, table], ignore_index=True).drop_duplicates(header, keep="last")
    tables = {"weight_at_age": table, "catch": pd.DataFrame(index=pd.Index(years))}

    def weights(further: Fleet) -> GivenWeights:
        fleets = (*(outline.fleet(outline.owner(name)) for name in outline.names), further)
        found = given_weights(outline.settings.model_copy(update={"fleet": fleets}), tables)
        assert found is not None
        return found

    try:
        return years, weights(Fleet.model_construct(name=""))
    except InputError:  # every fleet has its own, and SS3 only reports those of mid-season
        return years, weights(outline.fleets[0])
