"""Leap over the kinks in a valley's floor, at which a descent's steps shrink to nothing."""

import math
from collections import deque

from bbobcons.problem import Array
from bbobcons.solvers.hybrid.local.model import Model
from bbobcons.solvers.hybrid.local.subproblems import largest

_LEAP = 0.2  # the length of a leap, as a share of the trail's length
_MOST_MISSES = 3


class Trail:
    """The latest points of a descent. Their direction is the valley's, whatever the slopes say."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._points: deque[tuple[Array, Array]] = deque(maxlen=100)
        self._misses, self._least_merit = 0, math.inf

    @property
    def has_leapt(self) -> bool:
        return self._least_merit < math.inf

    def extend(self) -> None:
        model = self._model
        # A hundred large matrices would fill the memory, so those share the first one.
        B = self._points[0][1] if self._points and len(model.x) > 100 else model.B
        self._points.append((model.x, B))

    def way(self) -> float:
        """How far it has come, or 0 if a leap is not worth trying."""
        if len(self._points) < 5 or self._misses >= _MOST_MISSES:
            return 0.0
        return largest(self._model.x - self._points[0][0])

    def leap(self) -> float | None:
        """Move the model onward, even uphill, with the B from before the kink. Returns the length."""
        model, (start, B) = self._model, self._points[0]
        merit = model.merit(model.f, model.g)
        self._misses = 0 if merit < self._least_merit else self._misses + 1
        self._least_merit = min(merit, self._least_merit)
        length = _LEAP * largest(model.x - start)
        there = Model(model.frame, model.frame.clip(model.x + _LEAP * (model.x - start)))
        if there.f == math.inf:
            return None
        self._points.clear()
        self._points.append((model.x, B))
        model.x, model.f, model.g, model.B = there.x, there.f, there.g, B
        return length
