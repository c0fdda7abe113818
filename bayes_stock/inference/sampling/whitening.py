"""Coordinates in which a posterior is nearly a standard normal, so that NUTS can take long steps.

The sampler moves z. A dense linear map gives y = centre + spread @ z, and each element of y is then
bent into the model's x by a sinh-arcsinh function (Jones and Pewsey 2009), which absorbs skew: a
stock size with a cliff on one side, or a parameter against a bound. The Jacobian is counted, so the
posterior is the same whatever the coordinates.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, optimize

from bayes_stock.family.protocol import Array

_DRAWS_TO_BEND = 4  # for each parameter; with fewer, the bends would follow the noise
_STIFFNESS = 20.0  # the precision of a normal penalty on skews and log powers
_MOST_SKEW, _MOST_LOG_POWER = 1.5, 0.7
_MOST_DRAWS = 2000  # more would cost time and teach little


class Bend(NamedTuple):
    """x = location + scale · sinh((asinh y + skew) / power), for each element."""

    location: Array
    scale: Array
    skew: Array
    power: Array

    @classmethod
    def straight(cls, location: Array, scale: Array) -> Self:
        return cls(location, scale, np.zeros_like(scale), np.ones_like(scale))

    def to_model(self, y: Array) -> Array:
        return self.location + self.scale * np.sinh((np.arcsinh(y) + self.skew) / self.power)

    def from_model(self, x: Array) -> tuple[Array, Array, Array]:
        """y, its slope against x, and the slope of the log of that slope."""
        u = (x - self.location) / self.scale
        angle, root = self.power * np.arcsinh(u) - self.skew, np.hypot(1, u)
        rate = self.power / (root * self.scale)
        return (
            np.sinh(angle),
            np.cosh(angle) * rate,
            np.tanh(angle) * rate - u / root**2 / self.scale,
        )


@dataclass(frozen=True)
class Whitening:
    """The map from the sampler's z to the model's x. `spread` is lower triangular."""

    centre: Array
    spread: Array
    bend: Bend

    @classmethod
    def linear(cls, centre: Array, spread: Array) -> Self:
        scale = np.linalg.norm(spread, axis=1)
        root = _triangular(spread / scale[:, None])
        return cls(np.zeros_like(centre), root, Bend.straight(centre, scale))

    @property
    def arrays(self) -> tuple[Array, Array]:
        """As the compiled sampler takes it."""
        return np.array([self.centre, *self.bend]), np.ascontiguousarray(self.spread)

    @property
    def frame(self) -> Array:
        """The matrix from z to the scores of y, and the move in z that adds 1 to each score."""
        scoring = self.spread / np.linalg.norm(self.spread, axis=1, keepdims=True)
        axes = linalg.solve_triangular(scoring, np.eye(len(scoring)), lower=True).T
        return np.ascontiguousarray([scoring, axes])

    def from_model(self, x: Array) -> Array:
        y = self.bend.from_model(x)[0] - self.centre
        return linalg.solve_triangular(self.spread, y.T, lower=True).T

    def draws(self, z: Array, gradient: Array) -> tuple[Array, Array]:
        """Rows of z and of the gradients there, in the model's coordinates."""
        x = self.to_model(z)
        _, slope, curve = self.bend.from_model(x)
        by_y = linalg.solve_triangular(self.spread, gradient.T, lower=True, trans="T").T
        return x, by_y * slope + curve

    def to_model(self, z: Array) -> Array:
        return self.bend.to_model(self.centre + z @ self.spread.T)

    def learn(self, points: Array, gradients: Array) -> "Whitening":
        """Better coordinates, from rows of draws and of the log density's gradients there.

        The linear map balances the draws' covariance against the gradients', which minimises the
        Fisher divergence from a normal, as nutpie does for a diagonal, and needs far fewer draws.
        """
        count, size = points.shape
        middle = np.median(points, axis=0)
        known = self.spread / self.bend.from_model(middle)[1][:, None]
        # The present map counts as some draws, so that a chain that never moved does no harm.
        weight = size / (size + 4 * count)
        bend = self.bend
        if count >= _DRAWS_TO_BEND * size:
            scale = np.sqrt((1 - weight) * points.var(axis=0) + weight * (known**2).sum(axis=1))
            bend = _fitted_bend(Bend.straight(middle, scale), points)
        y, slope, curve = bend.from_model(points)
        guess = known * bend.from_model(middle)[1][:, None]

        def covariance(rows: Array) -> Array:
            rows = rows - rows.mean(axis=0)
            return (1 - weight) * rows.T @ rows / count + weight * np.eye(size)

        of_draws = covariance(np.linalg.solve(guess, y.T).T)
        balanced = transport(covariance((gradients - curve) / slope @ guess), of_draws)
        return Whitening(y.mean(axis=0), _triangular(guess @ _power(balanced, 0.5)), bend)


def few_enough(points: Array) -> Array:
    """Rows of draws to learn from, out of those by chain and draw."""
    rows = points.reshape(-1, points.shape[-1])
    return rows[:: max(1, len(rows) // max(_MOST_DRAWS, _DRAWS_TO_BEND * rows.shape[1]))]


def transport(start: Array, end: Array) -> Array:
    """The symmetric linear map that takes one covariance to another."""
    root = _power(start, 0.5)
    inverse = np.linalg.inv(root)
    return inverse @ _power(root @ end @ root, 0.5) @ inverse


def _triangular(spread: Array) -> Array:
    """The lower triangular root of the same covariance, which halves the sampler's work."""
    root = np.linalg.qr(spread.T, mode="r").T
    return root * np.where(np.diag(root) < 0, -1.0, 1.0)


def _power(matrix: Array, exponent: float) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return axes * np.maximum(values, 1e-12) ** exponent @ axes.T


def _fitted_bend(straight: Bend, points: Array) -> Bend:
    """The bend that makes the draws nearest to jointly normal, so that ridges stay straight."""
    angles = np.arcsinh((points - straight.location) / straight.scale)
    count, size = angles.shape

    def objective(values: Array) -> tuple[float, Array]:
        skew, log_power = values[:size], values[size:]
        scaled = np.exp(log_power) * angles
        y, slope = np.sinh(scaled - skew), np.cosh(scaled - skew)
        centred = y - y.mean(axis=0)
        covariance = centred.T @ centred / count + 1e-6 * np.eye(size)
        misfit = (
            np.linalg.slogdet(covariance)[1] / 2 - np.log(slope).sum() / count - log_power.sum()
        )
        by_angle = (centred @ np.linalg.inv(covariance) * slope - y / slope) / count
        gradient = np.concatenate([-by_angle.sum(axis=0), (by_angle * scaled).sum(axis=0) - 1])
        pull = _STIFFNESS / count * values
        return misfit + pull @ values / 2, gradient + pull

    limits = np.repeat([_MOST_SKEW, _MOST_LOG_POWER], size)
    found = optimize.minimize(
        objective,
        np.zeros(2 * size),
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(-limits, limits),
        options={"maxiter": 60, "ftol": 1e-5},
    )
    return straight._replace(skew=found.x[:size], power=np.exp(found.x[size:]))
