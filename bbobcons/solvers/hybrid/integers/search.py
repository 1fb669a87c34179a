"""Move the integer variables to where no whole step gains, solving for the continuous ones on the way."""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.common.feasibility import satisfied, total_violation
from bbobcons.solvers.hybrid.frame import Frame
from bbobcons.solvers.hybrid.integers.fit import Fit
from bbobcons.solvers.hybrid.integers.lattice import Relaxation
from bbobcons.solvers.hybrid.local.corrections import step_inside
from bbobcons.solvers.hybrid.local.descent import Descent
from bbobcons.solvers.hybrid.local.model import Model
from bbobcons.solvers.hybrid.options import Options

_TRIED = 3  # the number of a model's best points that are evaluated
_SOLVED = 4  # points whose continuous variables are solved for, before the search gives up
_FIRST_RADIUS, _SOLVING_RADIUS = 0.25, 0.1
_WIDEST_RADIUS = 1e12


class IntegerSearch:
    """One search from one start. `centre` is its best point: the least violating, and then the lowest."""

    def __init__(self, frame: Frame, x: Array, options: Options, rng: np.random.Generator) -> None:
        self._frame, self._options, self._rng = frame, options, rng
        self._tried: set[bytes] = set()
        self._solved: set[bytes] = set()
        self.centre = Model(frame, x)
        self._consider(self.centre)

    def rounds(self) -> Iterator[None]:
        """Fit a model and move by it, until the integers stay."""
        fit, radius, refits = None, _FIRST_RADIUS, 0
        while self.centre.f < math.inf:
            start, was_solved = self.centre, self._key(self.centre.x) in self._solved
            fit = Fit(start, radius, fit)
            radius = self._move(fit, radius)
            self._frame.region.problem.caller.iterated()
            yield
            refits = 0 if self._has_moved(start) else refits + 1
            if not refits or not fit.is_fine or (refits < 5 and fit.is_outdated):
                continue
            if was_solved or self._frame.is_integer.all():
                points = Relaxation(self._frame, fit.model, fit.basis, radius).best_points(3 * _SOLVED)
                for x in [x for x in points if self._key(x) not in self._solved][:_SOLVED]:
                    self._solve(x, fit.model.B)
                    yield
                    if self._has_moved(start):
                        break
                else:
                    return
            else:
                self._solve(self.centre.x, fit.model.B)

    def neighbours(self) -> Generator[None, None, bool]:
        """Returns whether a step of one in one integer variable gains, once the continuous ones follow it."""
        frame, start = self._frame, self.centre
        for index, sign in itertools.product(np.flatnonzero(frame.is_integer), (-1, 1)):
            x = frame.clip(start.x + sign * frame.grain * (np.arange(frame.dimension) == index))
            if x[index] != start.x[index]:
                self._solve(x, None)
                yield
            if self._has_moved(start):
                return True
        return False

    def _move(self, fit: Fit, radius: float) -> float:
        """Try the model's best points, then those of a fuller model, then nearer ones. Returns the radius."""
        frame, start, width = self._frame, self.centre, self._frame.width
        widest = min(((frame.upper - frame.lower) / width)[frame.is_integer].max(), _WIDEST_RADIUS)
        for attempt in itertools.count():
            if attempt == 1:
                fit.add_pairs(self._rng)
            points = Relaxation(frame, fit.model, fit.basis, radius).best_points(2 * _TRIED)
            for x in [x for x in points if self._key(x) not in self._tried or x is points[0]][:_TRIED]:
                self._try(x, fit.model.J)
            if self._has_moved(start):
                return min(widest, max(radius, 2 * np.abs((self.centre.x - start.x) / width).max()))
            length = np.abs((points[0] - start.x) / width).max() if points else 0.0
            if attempt:
                radius = min(radius, length) / 3 if length > radius / 10 or not fit.is_fine else radius
                if attempt > 2 or length <= 1.01 * np.abs(fit.basis / width).max():
                    break
        for index in np.argsort(fit.f[: len(fit.g)]):  # the values behind a model may gain where it does not
            self._consider(Model(frame, fit.points[index], (fit.f[index], fit.g[index])))
        return radius

    def _try(self, x: Array, J: Array) -> None:
        """Evaluate x, after its continuous variables have moved it inside the constraints if they can."""
        frame, g = self._frame, self._frame.g(x)
        rest = frame.continuous_at(frame.unscaled(x))
        if rest.dimension and np.isfinite(g).all() and not satisfied(g):
            inside = step_inside(rest, x[~frame.is_integer], g, J[:, ~frame.is_integer], 0 * g, margin=0.01)
            x, g = (frame.scaled(rest.unscaled(inside[0])), inside[1]) if inside else (x, g)
        self._tried.add(self._key(x))
        if total_violation(g) <= total_violation(self.centre.g):
            self._consider(Model(frame, x, (frame.f(x), g)))

    def _solve(self, x: Array, B: Array | None) -> None:
        """Descend in the continuous variables, until it is clear whether that ends below the centre."""
        frame, is_continuous = self._frame, ~self._frame.is_integer
        self._solved.add(self._key(x))
        if not is_continuous.any():
            self._consider(Model(frame, x))
            return
        rest = frame.continuous_at(frame.unscaled(x))
        model = Model(rest, x[is_continuous])
        B = None if B is None else B[np.ix_(is_continuous, is_continuous)]
        descent = Descent(model, _SOLVING_RADIUS, self._options, B)
        for step in itertools.islice(descent.steps, 20 + 2 * rest.dimension):
            is_clear = step.predicted < abs(descent.merit - self.centre.f) / 20
            if is_clear and step.multipliers is not None and not step.at_radius:
                break
        if descent.merit < self.centre.f or not satisfied(self.centre.g):
            end = descent.evaluate_inside() or model
            self._consider(Model(frame, frame.scaled(rest.unscaled(end.x)), (end.f, end.g)))

    def _consider(self, point: Model) -> None:
        best, centre = self._frame.best, self.centre
        if not (math.isfinite(point.f) and np.isfinite(point.g).all()):
            return
        best.offer(self._frame.unscaled(point.x), point.f, point.g)
        to_beat = total_violation(centre.g), centre.f - best.noise_margin - 1e-12 * abs(centre.f)
        if (total_violation(point.g), point.f) < to_beat:
            self.centre = point

    def _has_moved(self, start: Model) -> bool:
        return self._key(self.centre.x) != self._key(start.x)

    def _key(self, x: Array) -> bytes:
        return (x[self._frame.is_integer] + 0.0).tobytes()  # the sum turns -0.0 into 0.0
