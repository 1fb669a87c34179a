"""What the wrapped libraries have in common: their units, their memory and their last step."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from bbobcons.problem import Array, Finding, Problem, Stop
from bbobcons.solvers.common.differences import constraint_jacobian
from bbobcons.solvers.common.feasibility import rounded, satisfied, typical_steps
from bbobcons.solvers.common.free_variables import FreeVariables
from bbobcons.solvers.common.repair import step_inside

_REMEMBERED_POINTS = 4096


def first_steps(problem: Problem) -> Array:
    """The typical steps, but at most a tenth of each variable's range. They are 1 on COCO.

    A wider range says little, since modellers write 1e6 for a bound that does not matter.
    """
    steps = np.minimum(typical_steps(problem), problem.upper / 10 - problem.lower / 10)
    return np.maximum(steps, problem.integrality)


class LibraryView(FreeVariables):
    """The problem as a library is shown it. The libraries ask for some points twice, and pay only once."""

    def __init__(self, whole: Problem, units: Array | None = None) -> None:
        super().__init__(whole, units)
        self._known_f, self._known_g = _Memory(super().f), _Memory(super().g)

    def f(self, x: Array) -> Any:
        return self._known_f.answer(x)

    def g(self, x: Array) -> Array:
        return self._known_g.answer(x)

    def clip(self, x: Array) -> Array:
        return x.clip(self.lower, self.upper)

    def feasible_beside(self, x: Array) -> Array | None:
        """A strictly feasible point next to a library's result, which often has a small violation."""
        x = self.clip(rounded(self, x))
        if satisfied(rows := self.g(x)):
            return x
        J = constraint_jacobian(self, x, rows)
        if not (np.isfinite(J).all() and np.isfinite(rows).all()):
            return None
        with np.errstate(all="ignore"):
            found = step_inside(self, x, rows, J, margin=0.01, size=max(1.0, np.abs(x).max()))
        return found[0] if found else None

    def claim_minimum(self, x: Array | None, words: str) -> Stop:
        """Report that a library has converged at x, unless there are integers, which its steps miss."""
        if x is not None and not self.integrality.any():
            self.caller.converged(x)
        return Stop(Finding.MINIMUM, words)


class _Memory:
    """The answers of f or of g at the points that were last asked for."""

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self._function = function
        self._answers: OrderedDict[bytes, Any] = OrderedDict()

    def answer(self, x: Array) -> Any:
        """For one point, or for a batch, whose new points stay one batch."""
        answers = self._answers
        if x.ndim == 2:
            if new := {key: row for row in x if (key := row.tobytes()) not in answers}:
                answers.update(zip(new, self._function(np.array(list(new.values()))), strict=True))
            return np.array([self.answer(row) for row in x])
        if (key := x.tobytes()) not in answers:
            answers[key] = self._function(x)
        answers.move_to_end(key)
        while len(answers) > _REMEMBERED_POINTS:
            answers.popitem(last=False)
        return answers[key]
