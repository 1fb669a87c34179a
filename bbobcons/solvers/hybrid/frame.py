"""The problem in variables of comparable size."""

import math
from functools import cached_property
from typing import Self

import numpy as np

from bbobcons.errors import Declined
from bbobcons.problem import Array
from bbobcons.solvers.common.failures import finite_or_inf
from bbobcons.solvers.common.feasibility import mirrored
from bbobcons.solvers.common.qp import solve_qp
from bbobcons.solvers.hybrid.best import Best
from bbobcons.solvers.hybrid.region import NO_ROOM, Region

# Far from 0, steps must grow with |x|, or they would be lost in its rounding.
_LEAST_SIZE_PER_MAGNITUDE = 1e-4


class Frame:
    """Each variable is divided by about its width: the range in which the problem is expected to vary.

    Args:
        widths: one for each of the region's variables.
        anchor: the point at which the widths hold.
        holds_integers: leave out the integer variables, which keep their values at the anchor.
    """

    def __init__(
        self, region: Region, best: Best, widths: Array, anchor: Array, holds_integers: bool = False
    ) -> None:
        self.region, self.best, self.widths, self._anchor = region, best, widths, anchor
        self._moving = ~region.is_integer if holds_integers else None
        self._unit = 2.0 ** np.round(np.log2(self._own(widths)))  # a power of two rounds nothing
        self.width, self.lower, self.upper = map(self.scaled, (widths, region.lower, region.upper))
        self.is_integer = self._own(region.is_integer)
        self.grain: Array = self.is_integer / self._unit  # an integer variable's step of one
        self.dimension, self.is_box = len(self._unit), not len(region.b)
        self.tangents: list[tuple[Array, Array, Array]] = []  # x, g and J of the last two Jacobians
        self.pole: Array | None = None  # where f was last seen to be -inf
        self.jacobian = None if region.jacobian is None else self._own(region.jacobian) * self._unit
        self._has_integers, self._scaled_anchor = self.is_integer.any(), self.scaled(anchor)

    @property
    def spans_the_bounds(self) -> bool:
        return bool((self.width == self.upper - self.lower).all())

    def resized(self, widths: Array, anchor: Array) -> Self:
        return type(self)(self.region, self.best, widths, anchor, self._moving is not None)

    def unrecorded(self, width: Array) -> Self:
        """A frame for a search whose points must not replace the best one. `width` is in this one's units."""
        widths = np.where(self.region.is_integer, self.widths, self.unscaled(width))
        return type(self)(self.region, Best(self.region), widths, self._anchor, self._moving is not None)

    def continuous_at(self, z: Array) -> Self:
        """The frame of the continuous variables, with the integer ones as in z."""
        if not self.region.is_integer.any():
            return self
        anchor = np.where(self.region.is_integer, z, self._anchor)
        return type(self)(self.region, self.best, self.widths, anchor, holds_integers=True)

    def scaled(self, z: Array) -> Array:
        """From the region's variables z to the frame's x."""
        return self._own(z) / self._unit

    def unscaled(self, x: Array) -> Array:
        if self._moving is None:
            return x * self._unit
        z = np.tile(self._anchor, (*x.shape[:-1], 1))
        z[..., self._moving] = x * self._unit
        return z

    def planes_through(self, x: Array, g: Array) -> Array | None:
        """The Jacobian of g, if it was the same at two distant points and also predicts g at x."""
        if len(self.tangents) < 2:
            return None
        (_, _, earlier), (point, at_point, J) = self.tangents
        sizes = 1e-6 * np.abs(J).max(axis=1)
        is_same = (np.abs(J - earlier).max(axis=1) <= sizes).all()
        predicts = (np.abs(at_point + J @ (x - point) - g) <= sizes * np.abs(x - point).sum()).all()
        return J if is_same and predicts else None

    def sizes(self, x: Array) -> Array:
        """The unit of a step at x, for each variable. It is 1, unless x is far from the anchor."""
        return np.maximum(
            np.maximum(np.abs(x - self._scaled_anchor), _LEAST_SIZE_PER_MAGNITUDE * np.abs(x)), 1.0
        )

    def clip(self, x: Array) -> Array:
        """One point, or one to a row, moved to where calls are allowed."""
        x = np.minimum(np.maximum(x, self.lower), self.upper)
        x = x if self.is_box else self._pulled_inside(x)
        return np.where(self.is_integer, np.rint(x * self._unit) / self._unit, x) if self._has_integers else x

    def mirrored(self, x: Array) -> Array:
        """Like `clip`, but reflected at the bounds."""
        return self.clip(mirrored(x, self.lower, self.upper))

    def projected(self, x: Array) -> Array:
        """Like `clip`, but the nearest allowed point."""
        nearest = None if self.is_box else self._nearest(x, 0.0)
        return self.clip(x if nearest is None else nearest)

    @cached_property
    def centre(self) -> Array:
        """A point near the best one, well within the bounds and the `keep_feasible` rows."""
        for depth in 4.0 ** -np.arange(1, 40):
            x = self._nearest(self.scaled(self.best.x), depth)
            if x is not None and (self._excess(x, roundings=8) < 0).all():
                return x
        if (self.widths == 1).all():
            raise Declined(NO_ROOM)
        plain = self.resized(np.ones_like(self.widths), self._anchor)  # the widths may be to blame
        return self.scaled(plain.unscaled(plain.centre))

    def f(self, x: Array) -> float:
        """The objective, with inf for any value that is not finite."""
        value = self.region.f(self.unscaled(x))
        self.pole = x if value == -math.inf else self.pole
        return finite_or_inf(value)

    def g(self, x: Array) -> Array:
        """At one point, or at one to a row."""
        return self.region.g(self.unscaled(x))

    def f_of_rows(self, points: Array) -> Array:
        return np.asarray(self.region.f(self.unscaled(points)))

    def values(self, points: Array) -> Array:
        """For each point, f and then the rows of g."""
        g = self.g(points)
        return np.column_stack([self.f_of_rows(points), g])

    def _own(self, columns: np.ndarray) -> np.ndarray:
        return columns if self._moving is None else columns[..., self._moving]

    def _pulled_inside(self, x: Array) -> Array:
        for _ in range(4):  # a long way back rounds too much for one pull
            is_outside = ~(self._excess(x, roundings=1) <= 0).all(axis=-1, keepdims=True)
            if not is_outside.any():
                return x
            beyond, depth = np.maximum(self._excess(x, roundings=2), 0.0), -self._excess(self.centre, 2)
            share = 1 / (1 + (beyond / depth).max(axis=-1, keepdims=True))
            x = np.where(is_outside, self.centre + share * (x - self.centre), x).clip(self.lower, self.upper)
        return np.where((self._excess(x, roundings=1) <= 0).all(axis=-1, keepdims=True), x, self.centre)

    def _excess(self, x: Array, roundings: int) -> Array:
        """By how much x violates each `keep_feasible` row, after adding this many rounding errors."""
        z, region = self.unscaled(x), self.region
        terms = np.abs(z) @ region.terms[0].T + region.terms[1]
        return z @ region.A.T - region.b + roundings * (self.dimension + 4) * math.ulp(1.0) * terms

    def _nearest(self, x: Array, depth: float) -> Array | None:
        A, n = self._own(self.region.A) * self._unit, self.dimension
        room = self.region.b - self.region.A @ self.unscaled(x) - depth * np.linalg.norm(A, axis=1)
        move = solve_qp(np.eye(n), np.zeros(n), A, room, self.lower - x + depth, self.upper - x - depth)
        return None if move is None else x + move[0]


class WithoutObjective(Frame):
    """For reaching the constraints with g calls alone, where f does not exist outside them."""

    def f(self, x: Array) -> float:
        return 0.0

    def f_of_rows(self, points: Array) -> Array:
        return np.zeros(len(points))
