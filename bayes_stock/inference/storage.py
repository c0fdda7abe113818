"""posterior.nc: one file that reopens a fit. It holds arrays and text, and never code."""

import io
import json
import tomllib
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any, Final

import h5netcdf
import pandas as pd
import xarray as xr

from bayes_stock.errors import InputError
from bayes_stock.inference.convergence import Verdict
from bayes_stock.inference.families import family_of
from bayes_stock.inference.finished import Fit, whole_tree
from bayes_stock.inference.groups import for_arviz
from bayes_stock.scenario import Origin, Scenario, scenario_text
from bayes_stock.tables import as_checked

FORMAT_VERSION = 2
FILE_NAME = "posterior.nc"
_PACKAGES = ("bayes-stock", "pymc", "pytensor", "numba", "numpy", "arviz")
_ENGINE: Final = "h5netcdf"
_LARGE_FIT, _LARGE = 60_000_000, 500_000  # bytes
_PACKED = {"zlib": True, "complevel": 1, "shuffle": True}


def package_versions() -> dict[str, str]:
    def version(package: str) -> str:
        try:
            return metadata.version(package)
        except metadata.PackageNotFoundError:
            return "unknown"

    return {package: version(package) for package in _PACKAGES}


def write_fit(fit: Fit, file: Path) -> None:
    scenario, tree = fit.scenario, whole_tree(fit)
    # At a mode the draws are linearised, and a user's own graph cannot be built again.
    if fit.method == "nuts" and fit.added is None:
        left_out = fit.family.rebuilt(scenario)
        tree["posterior"] = tree["posterior"].to_dataset().drop_vars(left_out, errors="ignore")
    tree.attrs = {
        # A fit that is saved again keeps the versions that made it.
        "package_versions": json.dumps(package_versions()),
        **tree.attrs,
        "format_version": FORMAT_VERSION,
        "method": fit.method,
        "seed": scenario.settings.sampler.seed,
        "scenario": scenario_text(scenario),
        "data": json.dumps({name: _table_record(t) for name, t in scenario.tables.items()}),
        "notices": json.dumps(scenario.notices),
        "verdict": json.dumps(asdict(fit.verdict)),
        "added_variables": json.dumps(fit.added),
    }
    # HDF5 can crash on a full disk, whereas a plain write raises OSError.
    file.write_bytes(_netcdf(tree))


def _netcdf(tree: xr.DataTree) -> memoryview:
    """As `to_netcdf`, which would first import Dask to ask for its scheduler."""
    content, encodings = io.BytesIO(), _compression(tree)
    with h5netcdf.File(content, "w") as root:
        for node in tree.subtree:
            store = xr.backends.H5NetCDFStore(root, node.path, "w", lock=False)
            node.to_dataset(inherit=False).dump_to_store(store, encoding=encodings.get(node.path))
    return content.getbuffer()


def _compression(tree: xr.DataTree) -> dict[str, dict[str, Any]]:
    """A large fit's large tables are packed, with no loss. Those by fleet are mostly empty."""
    if tree.nbytes < _LARGE_FIT:
        return {}
    return {
        node.path: {str(name): _PACKED for name, v in node.data_vars.items() if v.nbytes > _LARGE}
        for node in tree.subtree
    }


def read_fit(file: Path) -> Fit:
    if not file.is_file():
        raise InputError(f"{file}: no such file; give the folder that `fit` wrote")
    try:
        with xr.open_datatree(file, engine=_ENGINE, decode_times=False) as opened:
            version = opened.attrs["format_version"]
            if version not in range(1, FORMAT_VERSION + 1):
                raise InputError(
                    f"{file}: has format {version}, and this release reads formats 1 to "
                    f"{FORMAT_VERSION}; upgrade bayes-stock"
                )
            return _fit_from(for_arviz(opened.load()), file)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(
            f"{file}: is damaged, or is not a fit that bayes-stock saved ({error!r}); "
            "restore it from a copy, or fit the scenario.toml beside it again"
        ) from error


def _fit_from(tree: xr.DataTree, file: Path) -> Fit:
    stored = tree.attrs
    document = tomllib.loads(stored["scenario"])
    # Only the tables inside the file are used, so it cannot point at other files.
    document["data"] = {
        name: as_checked(name, _table(record))
        for name, record in json.loads(stored["data"]).items()
    }
    origin = Origin(file, (), tuple(json.loads(stored["notices"])))
    fields = json.loads(stored["verdict"]).items()
    frozen: dict[str, Any] = {key: tuple(v) if isinstance(v, list) else v for key, v in fields}
    verdict = Verdict(**frozen)
    added = json.loads(stored["added_variables"])
    scenario = Scenario.from_document(document, origin)
    version, family = int(stored["format_version"]), family_of(scenario)
    for group in {"posterior", "estimate"} & tree.children.keys():
        tree[group] = family.upgraded(scenario, tree[group].to_dataset(), version)
    fit = Fit(scenario, stored["method"], tree, verdict, None if added is None else tuple(added))
    for quantity in fit.quantities.values():
        quantity.values(fit.posterior)
    return fit


def _table_record(table: pd.DataFrame) -> dict[str, Any]:
    by_year = table.index.name == "year"
    columns = [[name, column.tolist()] for name, column in table.items()]
    return {"year": table.index.tolist() if by_year else None, "columns": columns}


def _table(record: dict[str, Any]) -> pd.DataFrame:
    years = None if record["year"] is None else pd.Index(record["year"], name="year")
    return pd.DataFrame(dict(record["columns"]), index=years)
