"""The table of fit statistics, which the pages of a comparison and of a grid share."""

import pandas as pd

from bayes_stock.report.html import Block, Section, Table
from bayes_stock.report.words import MISSING

# Each column's heading, and how its figures are written.
_COLUMNS = {
    "index_points": ("Index points", "{:,.0f}"),
    "parameters": ("Parameters", "{:,.0f}"),
    "residual_df": ("Residual df", "{:,.0f}"),
    "rmse": ("RMSE", "{:.1%}"),
    "observations": ("Observations", "{:,.0f}"),
    "dic": ("DIC", "{:z,.1f}"),
    "elpd_loo": ("elpd", "{:z,.1f}"),
    "high_pareto_k": ("Pareto k over 0.7", "{:,.0f}"),
    "elpd_difference": ("elpd over the first", "{:z,.1f}"),
    "difference_se": ("Its SE", "{:,.1f}"),
}


def statistics_section(table: pd.DataFrame) -> Section:
    """The first column names each row."""
    shown = {key: form for key, form in _COLUMNS.items() if key in table and table[key].count()}
    rows = [
        [
            str(row[table.columns[0]]),
            *(
                MISSING if pd.isna(row[key]) else form.format(row[key]).replace("-", "−")
                for key, (_, form) in shown.items()
            ),
        ]
        for row in table.to_dict("records")
    ]
    caption = "The root mean square error (RMSE) is that of the log indices."
    if "dic" in shown:
        caption += (
            " A lower DIC and a higher elpd (PSIS-LOO) predict better, but only fits of the same "
            "observations can be compared by them."
        )
    blocks: list[Block] = [Table(caption, ["", *(name for name, _ in shown.values())], rows)]
    return Section("Fit statistics", blocks if shown else [])
