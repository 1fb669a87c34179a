"""What passes between `minimize` and a solver, beside the calls of f and g."""

from bbobcons.problem.constraints import Array


class Caller:
    """The base class, which a sweep uses, asks nothing of the solver and ignores its reports."""

    tol: float | None = None  # return at the first point that has converged to this
    wants_verdict: bool = False  # spend calls on checking a minimum, which a sweep does not need
    stop_when_idle = False  # return once further search is unlikely to help

    def iterated(self) -> None:
        """The solver has finished an iteration. This may end the run."""

    def converged(self, x: Array) -> None:
        """The solver's test of convergence holds at x, where it has called f and g."""

    def found_multipliers(self, x: Array, of_rows: Array) -> None:
        """At about x, the gradient of f + of_rows @ g vanishes in the variables that are off their bounds."""

    def recommend(self, x: Array, value: float) -> None:
        """Name the best point of a noisy f, where f and g were called, and estimate its true value."""
