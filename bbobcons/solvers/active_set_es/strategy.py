"""The start (Section 3) and the iteration (Fig. 1) of the active-set (1+1)-ES."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bbobcons.problem import Array, Finding, Problem, Stop
from bbobcons.solvers.active_set_es.projection import ProjectedPoint, Projector
from bbobcons.solvers.common.failures import finite_or_inf
from bbobcons.solvers.common.feasibility import feasible_start, search_box
from bbobcons.solvers.common.free_variables import on_free_variables
from bbobcons.solvers.options import require, require_positive

FAILURES_PER_HALVING = 10
START_ATTEMPTS = 10
SMALLEST_STEP = 1e-13  # relative to the first step size; rounding in the projection hides anything smaller
LARGEST_STEP = 1e50


@dataclass(frozen=True)
class Options:
    step_size: float | None = None  # the first sigma; a fifth of the narrowest range between bounds
    suspension_probability: float = 0.2  # p
    use_active_set: bool = True  # False gives the plain projecting (1+1)-ES of Fig. 2
    projection_tolerance: float = 0.01  # larger values give rougher projections for fewer g calls
    max_iterations: int | None = None  # f calls in one run; no limit
    patience: int | None = None  # failed iterations in a row that end a run; 200 + 20 n

    def __post_init__(self) -> None:
        require_positive(self, "step_size", "projection_tolerance", "max_iterations", "patience")
        require(self, "suspension_probability", lambda p: 0 <= p < 1, "a number from 0 to below 1")


@on_free_variables
def solve(
    problem: Problem,
    rng: np.random.Generator,
    options: Options,
    observe: Callable[[Array, float, float], None] = lambda x, value, sigma: None,
) -> str:
    """`observe` sees the parent, its value and the step size after each f call."""
    n, project = problem.dimension, Projector(problem, options.projection_tolerance)
    sigma = first_sigma = options.step_size or _default_step_size(problem)
    parent = _start(problem, project, rng)
    if parent is None:
        return "no feasible start found"
    value = finite_or_inf(problem.f(parent.x))
    iterations, last_success = 1, 1
    n_reduced = None
    while True:
        observe(parent.x, value, sigma)
        if iterations == options.max_iterations:
            return "iteration limit reached"
        # The paper stops at a known optimum. At a vertex sigma never changes, so it cannot tell alone.
        if iterations - last_success >= (options.patience or 200 + 20 * n):
            return Stop(Finding.MINIMUM, "no more progress")

        if n_reduced is None:  # 1.
            n_reduced = project.reduced_dimension(parent) if options.use_active_set else n
        offspring, failures = None, 0
        while offspring is None:  # 2.
            if sigma <= SMALLEST_STEP * first_sigma:
                return Stop(Finding.NO_PROGRESS, "step size too small")
            if sigma >= LARGEST_STEP * first_sigma:
                return Stop(Finding.UNBOUNDED, "step size too large")
            y = parent.x + sigma * rng.standard_normal(n)  # (a)
            kappa = options.use_active_set and (  # (b)
                n_reduced == 0 or rng.random() < options.suspension_probability
            )
            offspring = project(y, parent, keep_active=options.use_active_set and not kappa)  # (c)
            if offspring is None:
                failures += 1
                # Not in the paper, whose loop never ends if every projection from this far away fails.
                if failures % FAILURES_PER_HALVING == 0:
                    sigma /= 2

        iterations += 1
        offspring_value = finite_or_inf(problem.f(offspring.x))
        if offspring_value < value:  # 3.
            parent, value, last_success = offspring, offspring_value, iterations  # (a)
            if not kappa:
                sigma *= 2 ** (1 / n_reduced)  # (b)
            n_reduced = None
        elif not kappa:
            sigma *= 2 ** (-1 / (4 * n_reduced))


def _default_step_size(problem: Problem) -> float:
    lower, upper = search_box(problem)
    return 0.2 * float((upper - lower).min())


def _start(problem: Problem, project: Projector, rng: np.random.Generator) -> ProjectedPoint | None:
    """The projection of x0. The paper is silent on a failure: we try uniform points, then a search."""
    x, box = problem.x0, search_box(problem)
    for _ in range(START_ATTEMPTS):
        if start := project.start_from(x):
            return start
        x = rng.uniform(*box)
    found = feasible_start(problem, rng)
    return None if found is None else project.start_from(found)
