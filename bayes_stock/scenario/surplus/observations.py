"""The values of the indices and of the auxiliary series: one row each, or a table by year."""

import numpy as np
import pandas as pd

from bayes_stock.scenario.documents import Tables
from bayes_stock.scenario.surplus.settings import INDEX, SurplusSettings

BLANK_INDEX_SE = 0.09
SERIES_TABLES = (INDEX, "auxiliary")
_COLUMNS = {
    **dict.fromkeys(["table", "series", "column"], object),
    **dict.fromkeys(["row", "year"], np.int64),
    **dict.fromkeys(["fraction", "value", "se"], np.float64),
    **dict.fromkeys(["later", "fitted"], np.bool_),
}


def series_names(tables: Tables) -> list[str]:
    return [name for label in SERIES_TABLES for name in tables.get(label, ())]


def observations(settings: SurplusSettings, tables: Tables) -> pd.DataFrame:
    """Every value, by series and then by time, whether it is `fitted` or not.

    `row` is its position in its `table`, and `fraction` the share of its `year` that has passed.
    It is `later` if that year is after the last catch. `se` is NaN where the table of errors is
    blank. A series with several values in a year has a `column` for the first of each year, one
    for the second, and so on, because diagnostics take one value a year.
    """
    model, last = settings.model, tables["catch"].index[-1]
    parts: list[dict[str, np.ndarray]] = []
    for label in (label for label in SERIES_TABLES if label in tables):
        table, errors = tables[label], tables.get(f"{label}_se")
        for name, values in zip(table.columns, table.to_numpy().T, strict=True):
            rows = np.flatnonzero(~np.isnan(values))
            times = table.index.to_numpy()[rows]
            years, fraction = times.astype(np.int64), times % 1.0
            if label == INDEX and not fraction.any():
                fraction += ((model.of_series("index_month", name) or 1) - 1) / 12
            columns = _columns(name, years, last)
            fitted = years <= (np.inf if model.last_index_year is None else model.last_index_year)
            if model.use_indices is not None and name not in model.use_indices:
                fitted &= np.isin(columns, model.use_indices)
            se = np.zeros(len(rows)) if errors is None else errors[name].to_numpy()[rows]
            names = np.full(len(rows), label, object), np.full(len(rows), name, object), columns
            found = *names, rows, years, fraction, values[rows], se, years > last, fitted
            parts.append(dict(zip(_COLUMNS, found, strict=True)))
    return pd.DataFrame({
        key: np.concatenate([np.empty(0, kind), *(part[key] for part in parts)])
        for key, kind in _COLUMNS.items()
    })  # fmt: skip


def _columns(name: str, years: np.ndarray, last: int) -> np.ndarray:
    rank = np.arange(len(years)) - np.searchsorted(years, years)
    count = rank[years <= last].max(initial=0) + 1
    names = [name] if count == 1 else [f"{name} (no. {n + 1} of the year)" for n in range(count)]
    return np.array(names, object)[np.minimum(rank, count - 1)]


def by_year(rows: pd.DataFrame, years: pd.Index, key: str = "value") -> pd.DataFrame:
    """A `key` of the rows, by catch year and column. The later ones have no place in it."""
    within = ~rows["later"].to_numpy()
    across, columns = pd.factorize(rows["column"].to_numpy()[within])
    values = np.full((len(years), len(columns)), np.nan)
    values[rows["year"].to_numpy()[within] - years[0], across] = rows[key].to_numpy()[within]
    return pd.DataFrame(values, years, list(columns))


def years_ahead(rows: pd.DataFrame, last: int) -> int:
    """For how many years after the last catch the model needs the biomass on 1 January.

    A peel needs it as well, to predict the values that it left out.
    """
    fitted, timed = rows["fitted"].to_numpy(), rows["fraction"].to_numpy() > 0
    series = rows["series"].to_numpy()
    furthest = (rows["year"].to_numpy() + timed)[fitted].max(initial=last)
    return max(int(furthest - last), int(not set(series[fitted]).isdisjoint(series[timed])))


def later_catches(settings: SurplusSettings, tables: Tables, ahead: int) -> list[float]:
    """The catches between the last reported one and the last biomass that is needed."""
    given = settings.model.later_catch or (float(tables["catch"].iloc[-1].sum()),)
    return [given[min(year, len(given) - 1)] for year in range(ahead - 1)]
