"""Users' CSV, Excel and TOML files, read into checked tables."""

from bayes_stock.tables.companions import read_companions
from bayes_stock.tables.files import read_text, resolve_path
from bayes_stock.tables.fishery import read_fishery_data
from bayes_stock.tables.records import read_records
from bayes_stock.tables.series import read_series
from bayes_stock.tables.source import Source, Table
from bayes_stock.tables.stored import as_checked, stored_entry
from bayes_stock.tables.toml import read_toml
from bayes_stock.tables.toml_writing import toml_text
from bayes_stock.tables.writing import safe_file_name, write_csv

__all__ = [
    "Source",
    "Table",
    "as_checked",
    "read_companions",
    "read_fishery_data",
    "read_records",
    "read_series",
    "read_text",
    "read_toml",
    "resolve_path",
    "safe_file_name",
    "stored_entry",
    "toml_text",
    "write_csv",
]
