"""SciPy's COBYLA, COBYQA and SLSQP. They ask for some points twice, so the answers are remembered."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, minimize

from bbobcons.problem import Array, Problem
from bbobcons.problem.user_settings import silenced
from bbobcons.solvers.common.feasibility import rounded
from bbobcons.solvers.common.free_variables import on_free_variables
from bbobcons.solvers.options import require, require_positive
from bbobcons.solvers.peers.adapter import LibraryView, first_steps

_LARGEST_COUNT = 10**9  # SciPy passes its limits on as C integers
_FAINT_SLOPE = 1e-3
_DIFFERENCE_STEP = np.finfo(float).eps ** 0.5  # SLSQP's default
_ITERATIONS_ON_INTEGERS = 10


@dataclass(frozen=True)
class TrustRegionOptions:
    initial_radius: float | None = None  # for each variable, a tenth of its range, or max(1, |x0|) if less
    final_radius: float = 1e-10

    def __post_init__(self) -> None:
        require_positive(self, "initial_radius", "final_radius")
        require(self, "initial_radius", lambda radius: radius >= self.final_radius, "at least final_radius")

    def view_and_radii(self, problem: Problem) -> tuple[LibraryView, float, float]:
        """The methods have one radius for all variables, so each variable gets its first step as its unit."""
        view = LibraryView(problem, None if self.initial_radius else first_steps(problem))
        initial = self.initial_radius or 1.0
        return view, initial, min(self.final_radius / max(1.0, view.units.max()), initial)


@dataclass(frozen=True)
class SlsqpOptions:
    tolerance: float = 1e-10
    max_iterations: int = 1000

    def __post_init__(self) -> None:
        require_positive(self, "tolerance", "max_iterations")


@on_free_variables
def solve_cobyla(problem: Problem, rng: np.random.Generator, options: TrustRegionOptions) -> str:
    view, initial, final = options.view_and_radii(problem)
    settings = {"rhobeg": initial, "tol": final, "maxiter": _call_limit(problem)}
    return _report(view, *run_scipy(view, view.x0, "COBYLA", settings))


@on_free_variables
def solve_cobyqa(problem: Problem, rng: np.random.Generator, options: TrustRegionOptions) -> str:
    view, initial, final = options.view_and_radii(problem)
    limit = _call_limit(problem)
    settings = {"initial_tr_radius": initial, "final_tr_radius": final, "maxfev": limit, "maxiter": limit}
    return _report(view, *run_scipy(view, view.x0, "COBYQA", settings))


@on_free_variables
def solve_slsqp(problem: Problem, rng: np.random.Generator, options: SlsqpOptions) -> str:
    view = LibraryView(problem)

    def hand_over(function: Callable[[Array], float], points: Iterable[Array]) -> list[float]:
        """SciPy's map for the differences of f. It takes those of g next, at the same points."""
        batch = rounded(view, _finite(np.array(list(points))))
        view.f(batch)
        if not _has_matrices(view):
            view.g(batch)
        return list(map(function, batch))

    def run(start: Array, **changes: Any) -> tuple[Array | None, OptimizeResult]:
        limit = min(options.max_iterations, _LARGEST_COUNT)
        settings = {"ftol": options.tolerance, "maxiter": limit, "workers": hand_over, **changes}
        return run_scipy(view, start, "SLSQP", settings, lambda z: view.caller.iterated())

    start = view.x0
    if view.integrality.any():  # only differences of a whole step move them; afterwards they stay
        steps = np.where(view.integrality, 1.0, _DIFFERENCE_STEP)
        start = rounded(view, run(start, eps=steps, maxiter=_ITERATIONS_ON_INTEGERS)[1].get("x", start))
    x, result = run(start)
    # One short step passes SLSQP's test. If that is to end the run, a new start must gain nothing.
    while view.caller.tol and x is not None and result.success:
        next_x, next_result = run(x)
        if not result.fun - next_result.get("fun", np.inf) > options.tolerance:
            break
        x, result = next_x, next_result
    # SLSQP's test is absolute, so it holds at any start if f is tiny or its differences are lost in rounding.
    saw_no_slope = "jac" in result and (result.x == start).all() and np.abs(result.jac).max() < _FAINT_SLOPE
    return _report(view, None if saw_no_slope else x, result)


def _call_limit(problem: Problem) -> int:
    """So high that the budget ends the run first. It only ends a loop over remembered points."""
    return min(2 * (problem.remaining + problem.dimension + 2), _LARGEST_COUNT)


def _report(view: LibraryView, x: Array | None, result: OptimizeResult) -> str:
    words = " ".join(result.message.split()).rstrip(".")
    return view.claim_minimum(x, words) if result.get("success") else words


class _NotFinite(Exception):
    """SciPy asked for a point with NaN or inf in it, from which it does not recover."""


def run_scipy(
    view: LibraryView,
    start: Array,
    method: str,
    settings: dict[str, Any],
    callback: Callable[[Array], None] | None = None,
) -> tuple[Array | None, OptimizeResult]:
    """The method's result as an evaluated, strictly feasible point (else None), and as SciPy gives it."""
    with silenced():
        try:
            result = minimize(
                lambda z: view.f(rounded(view, _finite(z))),
                start,
                method=method,
                bounds=Bounds(view.lower, view.upper),
                constraints=_constraints(view, start, method),
                options=settings,
                callback=callback,
            )
            x = view.feasible_beside(_finite(result.x))
        except _NotFinite:
            return None, OptimizeResult(message=f"{method} broke down on values that are not finite")
    if x is not None:
        view.f(x)
    return x, result


def _finite(z: Array) -> Array:
    if not np.isfinite(z).all():
        raise _NotFinite
    return z


def _has_matrices(problem: Problem) -> bool:
    """Whether matrices describe g. They do not where it rounds some variables."""
    return problem.all_linear and not problem.integrality.any()


def _constraints(view: LibraryView, start: Array, method: str) -> list[Any]:
    """The inequalities and the equalities, each as one constraint."""
    if _has_matrices(view) and (known := view.linear):
        parts = (known.A_ub, -np.inf, known.b_ub), (known.A_eq, known.b_eq, known.b_eq)
        return [LinearConstraint(A, low, high) for A, low, high in parts if len(A)]

    def constraint(index: int) -> Any:
        def values(z: Array) -> Array:
            return view.split(view.g(rounded(view, _finite(z))))[index].copy()

        if method != "SLSQP":
            return NonlinearConstraint(values, (-np.inf, 0.0)[index], 0.0)
        # SciPy would convert a NonlinearConstraint to this form, and waste n calls of g on the way.
        return {"type": "eq", "fun": values} if index else {"type": "ineq", "fun": lambda z: -values(z)}

    return [constraint(index) for index, rows in enumerate(view.split(view.g(start))) if len(rows)]
