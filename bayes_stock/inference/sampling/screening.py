"""A quick look at the sampler's own draws, to tell when the full check is worth making."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_stock.family.protocol import Array
from bayes_stock.inference.mixing import MIXING, mixing_figures

_SUSPECTS = 6  # by each symptom


def worst_rows(points: Array, labels: Sequence[str]) -> pd.DataFrame:
    """Rows as in a summary, for the parameters that seem to mix worst, by chain and draw."""
    half = points.shape[1] // 2
    halves = np.concatenate([points[:, :half], points[:, -half:]])
    middle, sd = np.median(halves, axis=(0, 1)), halves.std(axis=(0, 1))
    # Clipped scores stand in for the ranks that R-hat uses, which take far longer.
    scores = np.clip((halves - middle) / np.where(sd > 0, sd, 1.0), -2.5, 2.5)
    symptoms = [values.mean(axis=1).var(axis=0) for values in (scores, np.abs(scores))]
    symptoms += [-np.square(np.diff(values, axis=1)).mean(axis=(0, 1)) for values in (scores,)]
    suspects = np.unique([np.argsort(symptom)[-_SUSPECTS:] for symptom in symptoms])
    rows = [[labels[i], 1.0, *mixing_figures(points[..., i])] for i in suspects]
    return pd.DataFrame(rows, columns=["quantity", "sd", *MIXING])
