"""Join what the calls of f and g have shown about each point, and keep the best point."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bbobcons.problem import Array

# A point is remembered until the points after it hold at least this many numbers.
WINDOW = 5_000_000
_BOOKKEEPING = 50  # a point's Python objects take the room of about this many numbers
# A violation may be rounding if it is below both this share of its row's largest value and this size.
ROUNDING, SMALL_MISS = 1e-14, 1e-6


@dataclass(slots=True)
class EvaluatedPoint:
    key: bytes  # x.tobytes()
    value: float = math.nan
    rows: Array | None = None  # also None if g has failed before its number of rows was known
    violation: float = math.inf
    simulated_calls: str = ""  # which of "f" and "g" need no further simulation here
    error: BaseException | None = None  # what `fun` has raised on the simulation's output

    @property
    def x(self) -> Array:
        return np.frombuffer(self.key)

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.value if math.isfinite(self.value) else math.inf

    @property
    def is_usable(self) -> bool:
        return self.violation == 0 and math.isfinite(self.value)


class Incumbent:
    """The feasible point of least finite f, else the least violating point.

    Attributes:
        near_miss: the point of least f among those that rounding alone makes infeasible.
        least_of_run: the least feasible value since it was last reset.
        row_sizes: the largest size that each row of g has had.
    """

    def __init__(self, lower: Array, upper: Array) -> None:
        self.best: EvaluatedPoint | None = None
        self.near_miss: EvaluatedPoint | None = None
        self.least_of_run = math.inf
        self.row_sizes: Array | float = 0.0
        self._lower, self._upper = np.nan_to_num(lower), np.nan_to_num(upper)  # so that inf is outside
        self._best_rank = math.inf, math.inf
        self._newer: dict[bytes, EvaluatedPoint] = {}
        self._older: dict[bytes, EvaluatedPoint] = {}
        self._row_count = 0

    def point_at(self, x: Array) -> EvaluatedPoint:
        """What is known about x. Old points are forgotten, so that memory stays bounded."""
        if (point := self._newer.get(key := x.tobytes())) is None:
            point = self._older.get(key) or EvaluatedPoint(key)
            if len(self._newer) * (len(x) + self._row_count + _BOOKKEEPING) >= WINDOW:
                self._older, self._newer = self._newer, {}
            self._newer[key] = point
        return point

    def set_rows(self, point: EvaluatedPoint, x: Array, rows: Array) -> None:
        self._row_count = len(rows)
        # argmax is several times faster than max, and finds a NaN too.
        violation = max(rows.item(rows.argmax()) if len(rows) else 0.0, self.outside_bounds(x)) + 0.0
        point.rows, point.violation = rows, math.inf if math.isnan(violation) else violation
        if violation < math.inf:
            self.row_sizes = np.maximum(self.row_sizes, np.abs(rows))

    def outside_bounds(self, x: Array) -> float:
        if np.count_nonzero((self._lower <= x) & (x <= self._upper)) == len(x):
            return 0.0
        return float(np.abs(x - x.clip(self._lower, self._upper)).max()) if np.isfinite(x).all() else math.inf

    def offer(self, point: EvaluatedPoint) -> None:
        """Keep a copy of the point if it is better, so that a later, noisy call there cannot spoil it."""
        if point.violation > SMALL_MISS and point.violation > self._best_rank[0]:
            return
        violation, value = rank = point.rank
        if rank < self._best_rank or self.best is None:
            self.best, self._best_rank = replace(point), rank
        if violation == 0:
            self.least_of_run = min(self.least_of_run, value)
        elif (
            violation <= SMALL_MISS
            and value < (self.near_miss.value if self.near_miss else math.inf)
            and np.all(point.rows <= ROUNDING * self.row_sizes)  # type: ignore[operator]
            and not self.outside_bounds(point.x)
        ):
            self.near_miss = replace(point)
