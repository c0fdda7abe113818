"""Jitter: is the mode found again from scattered starts, and is there a better one?"""

import numpy as np
import pandas as pd

from bayes_stock.diagnostics.findings import Check, Findings, NotApplicable, graded, unless
from bayes_stock.diagnostics.prior_points import prior_points
from bayes_stock.diagnostics.refits import HEADLINE, STARTS, Estimates, Study
from bayes_stock.family.protocol import Array

SAME = 0.05  # objectives that differ by less are one optimum
_SCATTER = 0.3
_LEAST_SHARE = 0.25
_LEAST_SPREAD = 0.01  # on the unconstrained scale


def run(study: Study) -> Findings:
    mode, (origin, starts) = study.mode, _starts(study)
    full = Estimates.of(mode)
    same = {str(number + 1): study.lean for number in range(len(starts))}
    refits = study.refit("Jitter", same, "mode", starts)
    rows = [
        {"start": int(refit.name), "refit": refit.state, "problem": refit.problem}
        | ({"objective": refit.kept.objective, **refit.kept.headline()} if refit.kept else {})
        for refit in refits
    ]
    table = pd.DataFrame(
        rows, columns=["start", "objective", "change", *HEADLINE, "refit", "problem"]
    )
    table["change"] = table["objective"] - full.objective
    tables = {"jitter": table}
    # A lower objective shows that the fit is no optimum, whether or not that run converged.
    if table["change"].min() < -SAME:
        best = refits[int(table["change"].idxmin())].kept
        assert best is not None
        tables["jitter_best"] = pd.DataFrame(
            [
                (name, float(row.values(full.values)), float(row.values(best.values)))
                for name, row in mode.quantities.items()
            ],
            columns=["quantity", "fit", "best"],
        )
    huddled = all((start - origin).abs().max() < _LEAST_SPREAD for start in starts)
    return Findings(
        tables, [unless(huddled, _check(table), "no start lies away from the fit's own")]
    )


def _starts(study: Study) -> tuple[Array, list[pd.Series]]:
    """The model's own start, and others that lie a part of the way to draws from the priors."""
    rng = study.generator(1)
    compiled, drawn = prior_points(study.fit, "mode", study.starts or STARTS, rng)
    if not compiled.start.size:
        raise NotApplicable("Every parameter is fixed.")
    moves = np.where(np.isnan(drawn), rng.standard_normal(drawn.shape), drawn - compiled.start)
    starts = []
    for move in moves * _SCATTER:
        for _ in range(10):
            density, gradient = compiled.logp_and_gradient(compiled.start + move)
            if np.isfinite([density, *gradient]).all():
                break
            move = move / 2
        starts.append(pd.Series(compiled.start + move, compiled.labels))
    return compiled.start, starts


def _check(table: pd.DataFrame) -> Check:
    converged, change = table["refit"] == "converged", table["change"]
    better = change < -SAME
    counts = {
        "find a better one": better.sum(),
        "a worse one": (converged & (change > SAME)).sum(),
        "do not converge": (~converged & ~better).sum(),
    }
    same = (converged & (change.abs() <= SAME)).sum()
    figure = f"{same} of {len(table)} starts find the same mode"
    figure += "".join(f", {count} {what}" for what, count in counts.items() if count)
    advice = (
        "Few starts find this mode. Run more starts, and give fixed values to the parameters "
        "that the data do not identify."
    )
    if better.any():
        figure += f"; the best is lower by {-change.min():.2f}"
        advice = "Fit again with the values in jitter_best.csv as each prior's `start`."
    threshold = f"none better by {SAME}, and {_LEAST_SHARE:.0%} the same"
    few = same < _LEAST_SHARE * len(table)
    return graded("Jitter", figure, threshold, advice, warn=few, fail=better.any())
