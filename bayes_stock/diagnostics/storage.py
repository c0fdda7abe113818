"""Diagnostics in a fit's folder. The CSVs are for the user; only the JSON file is read back."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_stock.diagnostics import MODULES
from bayes_stock.diagnostics.findings import Check, Findings
from bayes_stock.diagnostics.suite import checklist
from bayes_stock.errors import InputError
from bayes_stock.inference.finished import Fit
from bayes_stock.progress import say
from bayes_stock.tables import write_csv

FORMAT_VERSION = 1
FOLDER = "diagnostics"
FILE = f"{FOLDER}/diagnostics.json"


def fingerprint(fit: Fit) -> str:
    draws = np.ascontiguousarray(fit.posterior["B"].to_numpy(), dtype="<f8")
    return hashlib.sha256(draws.tobytes()).hexdigest()


def write_results(fit: Fit, results: Mapping[str, Findings], folder: Path) -> None:
    (folder / FOLDER).mkdir(exist_ok=True)
    write_csv(checklist(fit, results), folder / FOLDER / "checklist.csv")
    for result in results.values():
        for name, table in result.tables.items():
            write_csv(table, folder / FOLDER / f"{name}.csv")
    records = {name: _record(result) for name, result in results.items()}
    document = {"format_version": FORMAT_VERSION, "fit": fingerprint(fit), "results": records}
    (folder / FILE).write_text(json.dumps(document), encoding="utf-8")


def read_results(fit: Fit, folder: Path) -> dict[str, Findings]:
    """The diagnostics that the folder holds of this fit, if any."""
    file = folder / FILE
    if not file.exists():
        return {}
    try:
        document = json.loads(file.read_text(encoding="utf-8"))
        if document["format_version"] != FORMAT_VERSION:
            raise InputError(f"{file}: is from a newer release; upgrade bayes-stock")
        if document["fit"] != fingerprint(fit):
            say(f"{file} holds the diagnostics of another fit, so they are left out.")
            return {}
        records = document["results"]
        return {name: _result(name, records[name]) for name in MODULES if name in records}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{file}: is damaged ({error!r}); delete it, and run `diagnose` again"
        ) from error


def _record(result: Findings) -> dict[str, Any]:
    tables = {
        name: {key: [None if pd.isna(v) else v for v in own.tolist()] for key, own in t.items()}
        for name, t in result.tables.items()
    }
    return {"checks": [asdict(check) for check in result.checks], "tables": tables}


def _result(name: str, record: Mapping[str, Any]) -> Findings:
    tables = {}
    for key, columns in record["tables"].items():
        if not (key.isascii() and key.isidentifier()):  # it becomes the name of a file
            raise ValueError(f"{name} has a table named {key!r}")
        filled = {k: [np.nan if v is None else v for v in values] for k, values in columns.items()}
        tables[key] = pd.DataFrame(filled)
    return Findings(tables, [Check(**check) for check in record["checks"]])
