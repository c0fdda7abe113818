"""The data file's environmental variables, as the scenario's table."""

import math

import pandas as pd

from bayes_stock.errors import InputError
from bayes_stock.ss3.cursor import Row
from bayes_stock.ss3.variation import Timeline

_STANDARDISED = -1  # as a year; any other below 0 asks for centring only


def series_names(rows: list[Row], years: range) -> dict[int, str]:
    """The variables that have a value in these years."""
    numbers = {int(row.values[1]) for row in rows if int(row.values[0]) in years}
    return {number: f"variable {number}" for number in sorted(numbers)}


def environment_table(timeline: Timeline) -> pd.DataFrame | None:
    """The series that some parameter is linked to. As in SS3, a year without a value has 0."""
    records = [
        (year, name, value)
        for name in timeline.series.values()
        if name in timeline.linked
        for year, value in sorted(series_values(timeline, name).items())
    ]
    return pd.DataFrame(records, columns=["year", "series", "value"]) if timeline.linked else None


def series_values(timeline: Timeline, name: str) -> dict[int, float]:
    """By year, centred or standardised if the data file asks for that."""
    rows = [row for row in timeline.environment if timeline.series.get(int(row.values[1])) == name]
    years = range(timeline.first_year - 1, timeline.last_forecast_year + 1)
    given = [(int(row.values[0]), row.values[2]) for row in rows if int(row.values[0]) in years]
    codes = {int(row.values[0]): row for row in rows if row.values[0] <= -1}
    values, centre, scale = [value for _, value in given], 0.0, 1.0
    if codes:
        centre = sum(values) / len(values)
    if _STANDARDISED in codes:
        # SS3's formula, which is a little above the usual SD unless the mean is 0.
        variance = sum(x * x for x in values) / max(len(values) - 1, 1) - centre**2
        if variance <= 0 or len(values) < 2:
            place = getattr(codes[_STANDARDISED].values[0], "place", "")
            raise InputError(
                f"{place}: this environmental variable does not vary, so it cannot be "
                "standardised. Correct its values, or remove this line."
            )
        scale = math.sqrt(variance)
    found = {year: (value - centre) / scale for year, value in given}
    return found if min(found) <= timeline.last_year else {timeline.last_year: 0.0} | found
