"""Learning hops between the two modes of a parameter that mixes far more slowly than the rest.

Such a parameter's draws are cut into two groups. Few other parameters differ between them, such as
those of the same curve. A hop is the linear map that takes the one group's mean and covariance of
these to the other's (Dowson and Landau 1982), and the way back is its inverse.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from bayes_stock.family.protocol import Array
from bayes_stock.inference.mixing import mixing_figures
from bayes_stock.inference.sampling.whitening import transport

_MOST_MEMBERS, _DRAWS_A_MEMBER = 16, 12
# The least difference of a member between the groups, in SDs or in log SDs. One member too many
# spoils a hop as surely as one too few, so each of these gives a hop of its own.
_DISTINCT = (1.0, 2.0)
_EAGER = 3.0  # from the larger group a hop is tried this many times as often as it could succeed
_STRAGGLING = 0.2  # of the median ESS, or of the draws if they are fewer
_RIDGE = 1e-3


class Hops(NamedTuple):
    """By hop; `side` is 1 if the first member's score is above the cut, and 0 if not."""

    members: np.ndarray  # (hop, member), filled up with -1
    cuts: Array
    chances: Array  # (hop, side), of trying
    log_jacobians: Array  # of the way up
    centres: Array  # (hop, side, member)
    stretches: Array  # (hop, side, member, member): the linear map, less the identity

    @classmethod
    def learnt(cls, scores: Array, slow: Sequence[int]) -> Self:
        """From rows of scores, for each of the `slow` parameters that has draws enough."""
        found = [hop for i in slow if _has_two_sides(scores[:, i]) for hop in _hops(scores, i)]
        most = _MOST_MEMBERS
        shapes = (most,), (), (2,), (), (2, most), (2, most, most)
        members, *others = (
            np.array([hop[field] for hop in found], dtype=float).reshape(len(found), *shape)
            for field, shape in enumerate(shapes)
        )
        return cls(members.astype(np.int64), *others)


def stragglers(points: Array) -> list[int]:
    """The parameters that mix far more slowly than most, the slowest first; by chain and draw."""
    ess = np.array([min(mixing_figures(chains)[1:]) for chains in np.moveaxis(points, -1, 0)])
    limit = _STRAGGLING * min(np.median(ess), points[..., 0].size)
    return [int(i) for i in np.argsort(ess) if ess[i] < limit]


def _has_two_sides(values: Array) -> bool:
    return len(np.unique(values)) > 2 * _DRAWS_A_MEMBER


def _hops(scores: Array, slow: int) -> Iterator[tuple[Array | float, ...]]:
    cut = _cut(scores[:, slow])
    groups = scores[scores[:, slow] <= cut], scores[scores[:, slow] > cut]
    counts = np.array([len(group) for group in groups])
    means = np.array([group.mean(axis=0) for group in groups])
    sds = np.array([group.std(axis=0) for group in groups]) + _RIDGE
    difference = np.hypot((means[1] - means[0]) / sds[counts.argmax()], np.log(sds[1] / sds[0]))
    difference[slow] = np.inf
    most = np.clip(counts.min() // _DRAWS_A_MEMBER, 1, _MOST_MEMBERS)
    for count in np.unique([min((difference > least).sum(), most) for least in _DISTINCT]):
        own, identity, spare = np.argsort(-difference)[:count], np.eye(count), _MOST_MEMBERS - count
        up = transport(*(np.cov(group[:, own].T) + _RIDGE**2 * identity for group in groups))
        yield (
            np.pad(own, (0, spare), constant_values=-1),
            cut,
            np.minimum(_EAGER * counts[::-1] / counts, 1.0),
            np.linalg.slogdet(up)[1],
            np.pad(means[:, own], ((0, 0), (0, spare))),
            np.pad([up - identity, np.linalg.inv(up) - identity], ((0, 0), (0, spare), (0, spare))),
        )


def _cut(values: Array) -> float:
    """The cut with the best fit of one normal to each side (Kittler and Illingworth 1986)."""
    ordered = np.unique(values)
    counts = np.arange(1, len(ordered))

    def misfit(values: Array) -> Array:
        mean, square = (np.cumsum(values**power)[:-1] / counts for power in (1, 2))
        return counts * (np.log(np.maximum(square - mean**2, _RIDGE**2)) / 2 - np.log(counts))

    both = misfit(ordered) + misfit(ordered[::-1])[::-1]
    at = _DRAWS_A_MEMBER - 1 + both[_DRAWS_A_MEMBER - 1 : 1 - _DRAWS_A_MEMBER].argmin()
    return float(ordered[at : at + 2].mean())
