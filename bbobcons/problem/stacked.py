"""Several constraints with limits on either side, as the rows of one black box."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bbobcons.errors import InputError
from bbobcons.problem.constraints import Array, Constraints, Linear
from bbobcons.problem.returned import as_numbers

# Calls a user's function with x and its further arguments.
Call = Callable[[Callable[..., Any], Array, tuple[Any, ...]], Any]


@dataclass(frozen=True)
class Range:
    """lower <= function(x, *args) <= upper, where the function may be a known matrix."""

    function: Callable[..., Any]
    lower: Array
    upper: Array
    keep_feasible: bool = False
    args: tuple[Any, ...] = ()
    matrix: Array | None = None

    @property
    def size(self) -> int | None:
        """The number of values, unless it is a black box with one limit, which may stand for many."""
        return len(self.lower) if self.matrix is not None or len(self.lower) != 1 else None


class Stacked(Constraints):
    """`allowance` is what each row may be violated by, and has been subtracted from it."""

    def __init__(
        self, ranges: list[Range], equality_tolerance: float, constraint_tolerance: float, call: Call
    ) -> None:
        super().__init__(self._evaluate)
        self.ranges, self._call = ranges, call
        self.equality_tolerance = max(equality_tolerance, constraint_tolerance)
        self._constraint_tolerance = constraint_tolerance
        self._are_sizes_final = False
        self.black_boxes = [(index, r) for index, r in enumerate(ranges) if r.matrix is None]
        self._sizes_seen = [1] * len(ranges)
        known = [r for r in ranges if r.matrix is not None]
        self.all_linear = len(known) == len(ranges)
        if known:
            self.linear = self._linear(known)
            self.n_equalities = len(self.linear.b_eq)
        if all(r.size is not None for r in ranges):
            self._lay_out([len(r.lower) for r in ranges])

    def _linear(self, known: list[Range]) -> Linear:
        layout = _Layout(known, [len(r.lower) for r in known], self._constraint_tolerance, 0.0)
        A = layout.signs[:, None] * np.vstack([r.matrix for r in known if r.matrix is not None])[layout.rows]
        b = layout.signs * layout.limits
        first = len(b) - 2 * layout.equalities
        b[:first] += layout.allowance[:first]
        equal = slice(first, first + layout.equalities)
        return Linear(A[:first], b[:first], A[equal], b[equal], any(r.keep_feasible for r in known))

    def _evaluate(self, x: Array) -> Any:
        x = np.asarray(x, dtype=float)
        results = [as_numbers(self._call(r.function, x.copy(), r.args), i) for i, r in self.black_boxes]
        return self.rows_at(x, results)

    def rows_at(self, x: Array, results: Iterable[Array | None]) -> Array | None:
        """The rows of g, from the `results` of the black boxes, in which None is a failure."""
        if (values := self.values(x, results)) is None:
            return None
        layout = self._layout
        return layout.signs * (values[layout.rows] - layout.limits) - layout.allowance

    def values(self, x: Array, results: Iterable[Array | None]) -> Array | None:
        """The values of all constraints, or None if a function has failed before it showed their number."""
        remaining = iter(results)
        parts: list[Any] = [next(remaining) if r.matrix is None else r.matrix.dot(x) for r in self.ranges]
        if not self._are_sizes_final:
            self._sizes_seen = [1 if part is None else len(part) for part in parts]
            if any(part is None and r.size is None for r, part in zip(self.ranges, parts, strict=True)):
                return None
            self.fix_sizes()
        for index, size in enumerate(self.sizes):
            if parts[index] is None or len(parts[index]) != size:
                parts[index] = _spread_failure(parts[index], size, index)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def multipliers(self, of_rows: Array) -> list[list[float]]:
        """By constraint, with the signs of SLSQP: >= 0 for an inequality, and df/dlimit for an equality."""
        layout = self._layout
        is_equality = np.arange(len(of_rows)) >= len(of_rows) - 2 * layout.equalities
        signed = np.where(is_equality, -layout.signs, 1.0) * of_rows
        by_value = np.bincount(layout.rows, signed, sum(self.sizes))
        return [part.tolist() for part in np.split(by_value, np.cumsum(self.sizes)[:-1])]

    def fix_sizes(self) -> None:
        """Learn each function's number of values from a call. A failed call counts as one value."""
        seen = zip(self.ranges, self._sizes_seen, strict=True)
        sizes = [size if size > 1 else len(r.lower) * size for r, size in seen]
        for index, (limits, size) in enumerate(zip(self.ranges, sizes, strict=True)):
            if len(limits.lower) not in (1, size):
                raise InputError(
                    f"constraint {index} returned {size} values for {len(limits.lower)} limits: match them"
                )
        self._lay_out(sizes)
        self.n_equalities, self._are_sizes_final = self._layout.equalities, True

    def _lay_out(self, sizes: list[int]) -> None:
        self._layout = layout = _Layout(
            self.ranges, sizes, self._constraint_tolerance, self.equality_tolerance
        )
        self.count, self.allowance, self.sizes = len(layout.rows), layout.allowance, sizes
        self.known_rows = np.repeat([r.matrix is not None for r in self.ranges], sizes)[layout.rows]


class _Layout:
    """Rows sign * (value[row] - limit) <= allowance, in the order that `Constraints` prescribes."""

    def __init__(
        self, ranges: list[Range], sizes: list[int], constraint_tolerance: float, equality_tolerance: float
    ) -> None:
        sized = list(zip(ranges, sizes, strict=True))
        lower = np.concatenate([np.broadcast_to(r.lower, size) for r, size in sized])
        upper = np.concatenate([np.broadcast_to(r.upper, size) for r, size in sized])
        kept = np.repeat([r.keep_feasible for r in ranges], sizes)
        equal = np.flatnonzero(lower == upper)
        sides = [
            (row, sign, limit, 0.0 if kept[row] else constraint_tolerance)
            for row in np.flatnonzero(lower != upper)
            for sign, limit in ((-1.0, lower[row]), (1.0, upper[row]))
            if np.isfinite(limit)
        ]
        sides += [(row, sign, upper[row], equality_tolerance) for sign in (1.0, -1.0) for row in equal]
        rows, self.signs, self.limits, self.allowance = np.array(sides).reshape(-1, 4).T.copy()
        self.rows, self.equalities = rows.astype(int), len(equal)


def _spread_failure(values: Array | None, size: int, index: int) -> Array:
    """Simulations often report a failure as one NaN or inf in place of their vector."""
    if values is None or (len(values) == 1 and not np.isfinite(values[0])):
        return np.full(size, np.nan if values is None else values[0])
    hint = ", also for a failure in the first call" if size == 1 else ""
    raise InputError(
        f"constraint {index} returned {len(values)} values, not {size}: always return as many{hint}"
    )
