"""Follow the point that a solver would return. It may be worse than the best point that it evaluated."""

import math
from collections.abc import Callable

import numpy as np

from bbobcons.problem import Array, Caller, Problem
from bbobcons.problem.meter import TARGET_HIT
from bbobcons.problem.restarts import Solve
from bbobcons.suites.interface import Observed


class AnswerTracker(Caller):
    """The point that looked best to the solver, unless the run that found it has recommended another."""

    def __init__(self, observed: Observed) -> None:
        self._observed, self._meter = observed, observed.meter
        self._meter.caller = self
        self._recommended: Array | None = None
        self._best_of_earlier_runs: object = self  # a marker that differs from any point and from None
        self._sees_other_values = False
        self._seen_best: Array | None = None
        self._seen_rank = (math.inf, math.inf)  # violation, value

    def recommend(self, x: Array, value: float) -> None:
        self._meter.answer = self._meter.rounded(x.copy())

    def follow(self, spoil_rows: Callable[[Array, Array], Array]) -> None:
        """Judge points by the values that the solver gets, where those are not the true ones."""
        seen_f, observed = self._meter.objective, self._observed

        def objective(x: Array) -> float:
            value = seen_f(x)
            if math.isfinite(value) and (self._seen_rank[0] > 0 or value < self._seen_rank[1]):
                rank = observed.violation(x, spoil_rows(x, observed.rows_at(x))), value
                if rank < self._seen_rank:
                    self._seen_best, self._seen_rank = x.copy(), rank
            return value

        self._meter.objective, self._sees_other_values = objective, True

    def after_each_run(self, solve: Solve) -> Solve:
        """A restart forgets what the run before it has recommended."""

        def run(problem: Problem, rng: np.random.Generator) -> object:
            reason = solve(problem, rng)
            self._end_run()
            return reason

        return run

    def _end_run(self) -> None:
        favourite = self._seen_best if self._sees_other_values else self._observed.best
        if favourite is not self._best_of_earlier_runs:
            self._best_of_earlier_runs, self._recommended = favourite, self._meter.answer

    def point(self) -> Array | None:
        """None stands for the trial's best point. A solver that is stopped at the target returns that one."""
        self._end_run()
        if self._meter.end_reason == TARGET_HIT:
            return None
        return self._seen_best if self._recommended is None else self._recommended
