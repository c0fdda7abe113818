"""The distribution of one kind of data, and those that both families have."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayes_stock.family import noise
from bayes_stock.family.protocol import Array
from bayes_stock.family.tensors import Positions, Tensor

INDEX_DATA = "observed_log_index"
_ALONE = 1 - 1e-9  # the leverage of a value that alone decides its catchability
_DETAILS = (
    *("season", "month", "part", "size_bins", "measure", "sex", "age", "min_length"),
    *("release", "period"),
)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The observations that a fit counts. `rows` has each one's `fleet`, `year` and `weight`.

    `observed` has them along its first axis, and `coords` labels all its axes.
    `density(values, *parameters)` is a graph of each one's log density, with every constant and
    no weight. `draw(rng, *parameters)` gives new values, from arrays.
    `weighted` is like `density`, for a fit that does more than multiply it by the weights.
    `refusal` says how to change the values, if the model uses them elsewhere too.
    """

    distribution: str
    rows: pd.DataFrame
    coords: Mapping[str, Sequence[Any]]
    observed: Any
    parameters: Sequence[Tensor]
    density: Callable[..., Tensor]
    draw: Callable[..., Array]
    weighted: Callable[..., Tensor] | None = None
    refusal: str = ""


def details_of(rows: pd.DataFrame) -> pd.Series:
    """Such as "month 7, female", from the columns that differ within a fleet's year."""
    varying = [
        key
        for key in _DETAILS
        if key in rows and rows.groupby(["fleet", "year"])[key].nunique(dropna=False).max() > 1
    ]
    texts = [
        ", ".join(_detail(*pair) for pair in zip(varying, row, strict=True) if pd.notna(pair[1]))
        for row in rows[varying].to_numpy(object)
    ]
    return pd.Series(texts, rows.index, dtype=str)


def _detail(key: Any, value: Any) -> str:
    return value if isinstance(value, str) else f"{key.replace('min_', '')} {value:g}"


def row_labels(rows: pd.DataFrame) -> list[str]:
    """Such as "trawl 2005, month 7". Rows that would share a label are numbered."""
    parts = zip(rows["fleet"], rows["year"], details_of(rows), strict=True)
    labels = pd.Series([f"{fleet} {year}, {detail}".strip(", ") for fleet, year, detail in parts])
    numbers = labels.groupby(labels).cumcount() + 1
    return [text if n == 1 else f"{text} ({n})" for text, n in zip(labels, numbers, strict=True)]


def error_name(freedom: Any) -> str:
    return "Normal" if np.isnan(np.array(freedom, dtype=float)).all() else "StudentT"


class Integrated(NamedTuple):
    """Log q by group, given all else: its SD, or 0 where it is not integrated out.

    A draw moves it from its best value by `shift` plus `spread` times a normal score.
    """

    sd: Tensor
    shift: Tensor
    spread: Tensor


def index_likelihood(
    rows: pd.DataFrame,
    observed: Tensor,
    centre: Tensor,
    sd: Tensor,
    group: Positions,
    q: Integrated | None,
) -> Likelihood:
    """Log indices around `centre`, which has the best q. `rows` has their `degrees_of_freedom`.

    Values that share a q which is integrated out are not independent. Each then has its density
    given the others, which is what leave-one-out needs (Bürkner, Gabry and Vehtari 2021).
    """
    freedom, weight = (rows[key].to_numpy(float) for key in ("degrees_of_freedom", "weight"))

    def density(values: Tensor, centre: Tensor, sd: Tensor, *q: Tensor) -> Tensor:
        if not q:
            return noise.log_density(values - centre, sd, freedom, pt)
        variance = Integrated(*q).sd[group] ** 2
        variance = pt.switch(weight * variance / sd**2 < _ALONE, variance, 0.0)
        rest = 1 - weight * variance / sd**2
        wider = pt.sqrt(sd**2 + variance / rest)
        return noise.log_density((values - centre) / rest, wider, freedom, pt)

    def draw(rng: np.random.Generator, centre: Array, sd: Array, *q: Array) -> Array:
        if q:
            _, shift, spread = q
            centre = centre + (shift + spread * rng.standard_normal(len(shift)))[group]
        return centre + sd * noise.scores(rng, sd.shape, freedom)

    refusal = (
        "a catchability is worked out from these values, so change them with "
        f'pm.set_data({{"{INDEX_DATA}": values}})'
    )
    return Likelihood(
        error_name(freedom),
        rows,
        {"observation": row_labels(rows)},
        observed,
        (centre, sd, *(q or ())),
        density,
        draw,
        refusal=refusal if q else "",
    )


def catch_likelihood(
    dim: str,
    rows: pd.DataFrame,
    observed: Any,
    centre: Tensor,
    sd: Array,
    *,
    under_reported: bool = False,
) -> Likelihood:
    """Log catches: normal around `centre`, or half-normal below it."""

    def density(values: Tensor, centre: Tensor) -> Tensor:
        return noise.log_density(values - centre, sd, xp=pt) + np.log(2) * under_reported

    def draw(rng: np.random.Generator, centre: Array) -> Array:
        errors = sd * noise.scores(rng, sd.shape)
        return centre - np.abs(errors) if under_reported else centre + errors

    return Likelihood(
        "HalfNormal" if under_reported else "Normal",
        rows,
        {dim: row_labels(rows)},
        observed,
        (centre,),
        density,
        draw,
        refusal="the catches also drive the stock, so change them in the scenario",
    )
