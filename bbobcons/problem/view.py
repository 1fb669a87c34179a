"""What a solver sees: a thin view of the meter."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbobcons.problem.caller import Caller
from bbobcons.problem.cocoex_names import CocoexNames
from bbobcons.problem.constraints import Array, Constraints
from bbobcons.problem.meter import Meter


class Problem:
    """Minimize f(x) subject to g(x) <= 0 and lower <= x <= upper, within a budget of f + g calls.

    All threads and copies share that budget. Another process may read the problem, but not evaluate it.

    Attributes:
        dimension: the number of variables.
        constrained: False if there are bounds at most. Then g returns no rows and costs nothing.
        linear: the constraints that are known to be linear, free to read, or None. g includes them.
        all_linear: True if `linear` (or nothing) is all that there is beside the bounds.
        equality_tolerance: how far from 0 an equality may be at a feasible point.
    """

    def __init__(
        self,
        objective: Callable[[Array], float],
        constraints: Constraints | None,
        x0: Array,
        lower: Array,
        upper: Array,
        budget: int,
        *,
        last_call_is_f: bool = False,
    ) -> None:
        self._show(Meter(objective, constraints, x0, lower, upper, budget, last_call_is_f=last_call_is_f))

    def _show(self, meter: Meter) -> None:
        self._meter, constraints = meter, meter.constraints
        self.dimension = len(meter.x0)
        self.constrained = constraints is not None
        self.linear = constraints.linear if constraints else None
        self.all_linear = constraints.all_linear if constraints else True
        self.equality_tolerance = constraints.equality_tolerance if constraints else 0.0

    def f(self, x: Array) -> Any:
        """The objective, for a cost of 1. A (k, n) array gives k values, and costs k."""
        return self._meter.f(x)

    def g(self, x: Array) -> Array:
        """All constraints except the bounds; x is feasible where every one is <= 0. Costs 1.

        A (k, n) array gives a row for each point, and costs k.
        """
        return self._meter.g(x)

    @property
    def n_constraints(self) -> int:
        """The length of g's result. Free in a sweep; in `minimize` it may take one g call to find out."""
        return self._meter.count_constraints()

    def split(self, values: Array) -> tuple[Array, Array]:
        """Separate a result of g into the inequalities (<= 0) and the equalities (= 0)."""
        constraints = self._meter.constraints
        return constraints.split(values) if constraints else (values, np.empty(0))

    def recommend(self, x: Array) -> None:
        """Name the point that the solver would return if it were stopped now. It costs nothing."""
        self._meter.recommend(x)

    @property
    def integrality(self) -> NDArray[np.bool_]:
        """Which variables take whole values only. f and g round those before they are evaluated."""
        return self._meter.integrality.copy()

    @property
    def x_scale(self) -> Array | None:
        """A typical step for each variable, if the user has given one."""
        return None if self._meter.x_scale is None else self._meter.x_scale.copy()

    @property
    def caller(self) -> Caller:
        """For the built-in solvers: when `minimize` wants them to stop, and what they tell it."""
        return self._meter.caller

    # Copies, so that a solver that works in place cannot change what the next run or the harness sees.
    @property
    def x0(self) -> Array:
        """Where this run starts. It is within the bounds, new at each restart, and not always feasible."""
        self._meter.knows_its_run = True
        return self._meter.x0.copy()

    @property
    def restarts(self) -> int:
        """The number of runs before this one."""
        self._meter.knows_its_run = True
        return self._meter.restarts

    @property
    def first_x0(self) -> Array:
        """Where the first run started. On bbob-constrained it is feasible."""
        return self._meter.first_x0.copy()

    @property
    def lower(self) -> Array:
        """The lower bounds, with -inf where a variable has none."""
        return self._meter.lower.copy()

    @property
    def upper(self) -> Array:
        """The upper bounds, with inf where a variable has none."""
        return self._meter.upper.copy()

    @property
    def remaining(self) -> int:
        """The evaluations that are left of the budget."""
        return self._meter.remaining

    @property
    def nfev(self) -> int:
        """The number of f calls so far."""
        return self._meter.nfev

    @property
    def ncev(self) -> int:
        """The number of g calls so far."""
        return self._meter.ncev


class View(Problem, CocoexNames):
    """What the harness gives a solver: the `Problem` of its meter, which also answers to cocoex's names."""

    def __init__(self, meter: Meter) -> None:
        self._show(meter)
