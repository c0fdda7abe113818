"""Ageing error, from the data file's definitions and the control file's seven parameters."""

import pandas as pd

from bayes_stock.ss3.data import Data
from bayes_stock.ss3.lines import Document, Line
from bayes_stock.ss3.parameters import ParameterReader

KEYS = ("bias_young", "bias_old", "bias_bend", "sd_young", "sd_old", "sd_bend")


def ageing_table(reader: ParameterReader, data: Data, lines: list[Line]) -> pd.DataFrame | None:
    """The errors that are given by age. One that comes from parameters goes into `data.keys`."""
    tables = [data.tables[name] for name in ("ages", "size_at_age") if name in data.tables]
    used, records = {name for table in tables for name in table["ageing_error"]}, []
    used |= {member.columns.get("ageing_error") for member in data.calendar.members}
    for number, error in enumerate(data.ageing_errors, start=1):
        name = f"reading {number}"
        if error.from_parameters and name in used:
            data.keys["ageing"] = [{"name": name} | _from_parameters(reader, lines)]
        elif error.from_parameters:
            reader.unused(*lines)
        elif name in used:
            records += [
                (name, age, mean if mean > -1 else age + 0.5, sd)
                for age, (mean, sd) in enumerate(zip(error.mean, error.sd, strict=True))
            ]
    return pd.DataFrame(records, columns=["name", "age", "mean", "sd"]) if records else None


def _from_parameters(reader: ParameterReader, lines: list[Line]) -> Document:
    start, *others = lines
    keys: Document = {"young_age": reader.entry(start)}
    for key, line in zip(KEYS, others, strict=True):
        # SS3 keeps a straight line throughout if a bend starts at 0.
        if key.endswith("bend") and line.value == 0:
            reader.unused(line)
        else:
            keys[key] = reader.entry(line)
    return keys
