"""Further series on the catch years: the catch's errors, auxiliary series and covariates."""

from collections.abc import Mapping

import pandas as pd

from bayes_stock.tables.columns.names import Strength, hints
from bayes_stock.tables.columns.vocabulary import Kind
from bayes_stock.tables.findings import Findings
from bayes_stock.tables.fishery import checked_errors, checked_index
from bayes_stock.tables.index_errors import cv_as_log_sd
from bayes_stock.tables.roles import Given
from bayes_stock.tables.series import scan_series
from bayes_stock.tables.source import Source, Table, refuse_settings, settings_of
from bayes_stock.tables.stored import as_checked, findings_for, settings_for
from bayes_stock.tables.wording import named, quoted, spans

COMPANIONS = ("catch_se", "auxiliary", "auxiliary_se", "environment")
_MAY_BE_AUXILIARY = (Kind.EFFORT, Kind.OTHER, Kind.INDEX)


def read_companions(
    sources: Mapping[str, Given], read: Mapping[str, pd.DataFrame]
) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
    """Wide frames on the years of the catch in `read`, for those of `COMPANIONS` that are given."""
    found, years, tables = Findings(), read["catch"].index, {}
    for label in (label for label in COMPANIONS if label in sources):
        unused = ("blank_as_zero",) if label.endswith("_se") else ("scale", "blank_as_zero")
        found.faults.extend(refuse_settings(settings_of(sources[label]), unused, label))
        if (table := scan_series(sources[label], label, found)) is not None:
            tables[label] = table
    if "auxiliary_se" in sources and "auxiliary" not in sources:
        found.faults.append(
            "`auxiliary_se` is given without `auxiliary`. Add the series, or remove it."
        )
    _refuse_shared_columns(sources, {**read, **{k: t.frame for k, t in tables.items()}}, found)
    found.raise_faults()

    frames = {}
    if "catch_se" in tables:
        frames["catch_se"] = _catch_errors(tables["catch_se"], sources["catch_se"], years, found)
    if "auxiliary" in tables:
        table, source = tables["auxiliary"], sources["auxiliary"]
        _refuse_strays(table, settings_for("auxiliary", source), found)
        observed = frames["auxiliary"] = checked_index(table, years, source, found, "auxiliary")
        if "auxiliary_se" in tables and observed.columns.size:
            errors, source = tables["auxiliary_se"], sources["auxiliary_se"]
            own = findings_for("auxiliary_se", source, found)
            frames["auxiliary_se"] = checked_errors(
                table, observed, errors, source, own, "auxiliary_se"
            )
    if "environment" in tables:
        frames["environment"] = tables["environment"].frame
    found.raise_faults()
    frames = {
        label: as_checked(label, frame.reindex(years))
        for label, frame in frames.items()
        if frame.columns.size
    }
    return frames, tuple(dict.fromkeys(found.notices))


def _refuse_shared_columns(
    sources: Mapping[str, Given], frames: Mapping[str, pd.DataFrame], found: Findings
) -> None:
    """One column of a file must not serve in two roles. A covariate serves only if named."""

    def place(label: str) -> object:
        source = sources[label]
        if not isinstance(source, Source):
            return label
        return source.file.resolve(), source.sheet, source.value, source.where

    labels = [label for label in frames if label != "environment"]
    for position, label in enumerate(labels):
        for other in labels[:position] if label in COMPANIONS else ():
            shared = [name for name in frames[label] if name in frames[other]]
            if shared and place(label) == place(other):
                found.faults.append(
                    f"{settings_of(sources[label]).file.name}: {named(shared)} would be read both "
                    f"as `{other}` and as `{label}`. Give each its own `columns`, or its own file."
                )


def _refuse_strays(table: Table, settings: Source, found: Findings) -> None:
    if settings.columns is not None or table.frame.columns.size == 1:
        return
    found.faults.extend(
        f"{table.origin}: by its name, {quoted(name)} holds {hint.kind}. List the auxiliary series "
        "in `columns`."
        for name, hint in hints(list(table.frame)).items()
        if hint.strength > Strength.FAINT and hint.kind not in _MAY_BE_AUXILIARY
    )


def _catch_errors(table: Table, source: Given, years: pd.Index, found: Findings) -> pd.DataFrame:
    frame, scale = table.frame.reindex(years), settings_for("catch_se", source).scale
    if frame.columns.size > 1:
        found.faults.append(
            f"{table.origin}: has the columns {named(frame.columns)}, but the model has one total "
            "catch. Choose the error of that total with `columns`."
        )
        return frame
    name = frame.columns[0]
    if scale == "natural":
        found.faults.append(
            f'{table.origin}: divide the errors by the total catch, and set scale = "cv".'
        )
    elif (absent := years[frame[name].isna()]).size:
        found.faults.append(
            f"{table.origin}: the error of the catch is missing in {spans(absent)}. Give one for "
            "every catch year, with 0 where the catch is known exactly."
        )
    elif (bad := years[~frame[name].between(0, 2)]).size:
        found.faults.append(
            f"{table.place(bad[0], name)}: the error of the catch must lie from 0 to 2, and does "
            f"not in {spans(bad)}. Write an error of 20% as 0.2."
        )
    elif scale == "cv":
        found.notices.append(
            f"{table.origin}: errors are converted to the log scale as sqrt(log(1 + CV²))."
        )
        return cv_as_log_sd(frame)
    return frame
