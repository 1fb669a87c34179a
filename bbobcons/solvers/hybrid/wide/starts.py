"""Where to start again, and when enough starts have come back to the best point."""

import numpy as np

from bbobcons.problem import Array
from bbobcons.solvers.hybrid.best import Best
from bbobcons.solvers.hybrid.frame import Frame

_LEAST_RETURNS, _MOST_RETURNS = 4, 8


def uniform(frame: Frame, count: int, rng: np.random.Generator) -> Array:
    """Points within the bounds, or where those are wider, within a width around the best point."""
    lower = np.maximum(frame.scaled(frame.best.x) - frame.width / 2, frame.lower)
    lower = np.maximum(np.minimum(lower, frame.upper - frame.width), frame.lower)
    return frame.clip(lower - frame.grain / 2 + (frame.width + frame.grain) * rng.random((count, len(lower))))


def around_best(frame: Frame, spread: float, rng: np.random.Generator) -> Array:
    """Half of the moves change only a few variables, which keeps what the others have achieved."""
    move = spread * (frame.width + frame.grain) * rng.standard_normal(frame.dimension)
    if rng.random() < 0.5:
        move *= rng.permutation(frame.dimension) < rng.geometric(0.5)
    return frame.mirrored(frame.scaled(frame.best.x) + move)


class Survey:
    """Counts the descents that end at the best value. Each other minimum raises the number required."""

    def __init__(self, best: Best) -> None:
        self._best = best
        self._ends: list[float] = []
        self._width = 0.0  # values this close to the best one count as equal to it

    @property
    def minima(self) -> int:
        """The number of different minima seen.

        A descent toward a worse minimum is cut short, so two of them count as one if their gaps to the best
        value differ by less than a tenth.
        """
        gaps = np.sort([gap for end in self._ends if (gap := end - self._best.f) > self._width])
        return 1 + int(np.count_nonzero(gaps > 1.1 * np.append(0.0, gaps[:-1])))

    @property
    def is_conclusive(self) -> bool:
        returns = sum(end - self._best.f <= self._width for end in self._ends)
        return self._best.violation == 0 and returns >= min(_LEAST_RETURNS + self.minima - 1, _MOST_RETURNS)

    def count(self, end: float | None, tolerance: float) -> None:
        self._width = tolerance + 2 * self._best.noise_margin
        if end is not None:
            self._ends.append(end)
