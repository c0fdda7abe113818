"""What projected draws risk: each outcome's probability, the strategy matrices and trade-offs."""

import numpy as np
import pandas as pd

from bayes_stock.advice.simulator import Paths
from bayes_stock.family.protocol import Array
from bayes_stock.inference.kobe import Flags, overfished, overfishing
from bayes_stock.scenario.projection import Projection

PROBABILITIES = ["p_overfished", "p_overfishing", "p_green"]
SCORES = ("mean_catch", "catch_variation", "p_green", "p_green_mean", "p_below_limit")


def events(paths: Paths, plan: Projection) -> dict[str, Flags]:
    """By year and draw. A stock that cannot give the catch is being overfished."""
    low = overfished(paths.get("B_Bref", paths["B_Bmsy"]))
    high = overfishing(paths.get("F_Fref", paths["F_Fmsy"])) | paths["short"].astype(bool)
    return {
        "p_overfished": low,
        "p_overfishing": high,
        "p_green": ~low & ~high,
        "p_red": low & high,
        "p_below_limit": np.logical_or.accumulate(~(paths[plan.limit_of] >= plan.limit)),
        "p_catch_short": paths["short"].astype(bool),
    }


def probabilities(paths: Paths, plan: Projection) -> dict[str, Array]:
    """The risks by year."""
    return {name: flags.mean(axis=1) for name, flags in events(paths, plan).items()}


def scores(paths: Paths, plan: Projection, green: int) -> dict[str, float]:
    """A strategy's performance after the interim years; `green` is a position among all years.

    Each figure is a mean over the draws, so that cells of a grid can be pooled.
    """
    flags, ruled = events(paths, plan), slice(plan.interim_years, None)
    catch = paths["catch"][ruled]
    changes, level = np.abs(np.diff(catch, axis=0)).sum(axis=0), catch[1:].sum(axis=0)
    level = (level + catch[:-1].sum(axis=0)) / 2
    figures = (
        catch,
        np.divide(changes, level, out=np.zeros(len(level)), where=level > 0),
        flags["p_green"][green],
        flags["p_green"][ruled],
        flags["p_below_limit"][-1],
    )
    return {name: float(values.mean()) for name, values in zip(SCORES, figures, strict=True)}


def strategy_matrix(risk: pd.DataFrame) -> pd.DataFrame:
    """The constant catches of a table of risks."""
    rows = risk[risk["kind"] == "catch"].rename(columns={"level": "catch"})
    return rows[["year", "catch", *PROBABILITIES]].reset_index(drop=True)


def f_strategy_matrix(risk: pd.DataFrame) -> pd.DataFrame:
    """The constant Fs of a table of risks."""
    rows = risk[risk["kind"].isin(["fmsy", "recent_f", "f"])]
    rows = rows.rename(columns={"kind": "of", "level": "multiple"})
    return rows[["year", "strategy", "of", "multiple", *PROBABILITIES]].reset_index(drop=True)
