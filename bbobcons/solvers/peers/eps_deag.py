"""The epsilon-constrained differential evolution with an archive and gradient-based mutation.

After Takahama and Sakai (IEEE CEC 2010). Where the paper leaves room, it does what their program does.
"""

import math
from dataclasses import dataclass
from functools import cmp_to_key
from typing import Any

import numpy as np

from bbobcons.problem import Array, Finding, Problem, Stop
from bbobcons.solvers.common.differences import constraint_jacobian
from bbobcons.solvers.common.feasibility import mirrored, total_violation
from bbobcons.solvers.options import require, require_fraction, require_population, require_positive
from bbobcons.solvers.peers import populations

_LEAST_EXPONENT = 3.0  # cp_min
_LATE = 0.95  # T_lambda / T_c: the level is 1e-5 by then
_ATTEMPTS = 2  # a parent whose child loses gets a second child


@dataclass(frozen=True)
class Options:
    population: int | None = None  # N = 4 n
    archive: int | None = None  # M = 100 n, the population included
    scale_factor: float = 0.5  # F_0
    crossover_rate: float = 0.9  # CR_0
    level_quantile: float = 0.9  # theta
    control_generations: int = 1000  # T_c
    gradient_rate: float = 0.1  # P_g
    gradient_steps: int = 3  # R_g

    def __post_init__(self) -> None:
        require_population(self, "population", 4)
        require_population(self, "archive", 5)
        require_positive(self, "control_generations", "gradient_steps")
        require_fraction(self, "crossover_rate", "level_quantile", "gradient_rate")
        require(self, "scale_factor", lambda F: 0 < F <= 2, "a number above 0 and at most 2")


class _Individual:
    """x and its violation phi. f is called once, and only for a comparison that needs it."""

    __slots__ = ("f", "phi", "problem", "x")

    def __init__(self, problem: Problem, x: Array, rows: Array) -> None:
        self.problem, self.x, self.phi = problem, x, min(total_violation(rows), populations.HUGE)
        self.f: float | None = None
        if self.phi == 0:  # it may be the best so far
            self.objective()

    def objective(self) -> float:
        if self.f is None:
            self.f = float(self.problem.f(self.x))
            if not math.isfinite(self.f):  # it counts as violating everything, so that it never leads
                self.f, self.phi = math.inf, populations.HUGE
        return self.f

    def beats(self, other: "_Individual", level: float) -> bool:
        """The strict epsilon comparison."""
        if max(self.phi, other.phi) <= level or self.phi == other.phi:
            return (self.objective(), self.phi) < (other.objective(), other.phi)
        return self.phi < other.phi


def solve(problem: Problem, rng: np.random.Generator, options: Options) -> str:
    n = problem.dimension
    N = options.population or 4 * n
    M = max(options.archive or 100 * n, N + 1)
    lower, upper = populations.finite_bounds(problem)

    points = [_Individual(problem, x, problem.g(x)) for x in populations.initial_points(problem, rng, M)]
    usable = [
        point.phi for point in points if point.phi < populations.HUGE
    ]  # failures must not set the level
    initial_level = level = float(np.quantile(usable, options.level_quantile)) if usable else 0.0
    exponent = max(_LEAST_EXPONENT, (-5 - math.log10(level or 1.0)) / math.log10(1 - _LATE))
    points.sort(key=cmp_to_key(lambda one, other: -one.beats(other, level)))
    population, X = points[:N], [point.x for point in points]  # X is the population, then the archive

    t = 0
    while level > 0 or not populations.collapsed(np.array(X[:N])):
        t += 1
        progress, F = t / options.control_generations, options.scale_factor
        if _LATE < progress < 1:  # a last push toward the feasible region
            F = 0.3 * F + 0.7
            exponent = 0.3 * exponent + 0.7 * _LEAST_EXPONENT
        if rng.random() < 0.05:
            F = min(1 + abs(rng.normal(0, 0.05)), 1.1)
        level = initial_level * (1 - progress) ** exponent if progress < 1 else 0.0

        draws = _draw(N, M, n, options.crossover_rate, rng)
        for i in range(N):
            for r1, r2, r3, crossed, slot in draws[i::N]:
                x = np.where(crossed, X[r1] + F * (X[r2] - X[r3]), X[i])
                if np.minimum(np.maximum(x, lower), upper).tobytes() != x.tobytes():  # the fastest test
                    x = mirrored(x, lower, upper)
                rows = problem.g(x)
                if t % n == 0 and rng.random() < options.gradient_rate:
                    x, rows = _gradient_mutation(problem, x, rows, rng, options.gradient_steps)
                child = _Individual(problem, x, rows)
                if child.beats(population[i], level):
                    population[i], X[i] = child, x
                    break
                X[slot] = x
    return Stop(Finding.NO_PROGRESS, "the population has collapsed")


def _draw(N: int, M: int, n: int, CR: float, rng: np.random.Generator) -> list[tuple[Any, ...]]:
    """The choices of DE/rand/1/exp for every attempt of a generation. Parent i has those at i, N + i, ...

    They are r1, r2, r3, the crossed coordinates and the child's place in the archive, should it lose.
    r3 comes from population and archive in 95% of the cases.
    """
    count = _ATTEMPTS * N
    from_archive, first = rng.random((2, count))
    partners = populations.distinct_others(
        rng, np.arange(count) % N, [N, N, np.where(from_archive < 0.95, M, N)]
    )
    lengths = rng.geometric(1 - CR, count) if CR < 1 else np.full(count, n)
    crossed = (np.arange(n) - (first * n).astype(np.intp)[:, None]) % n < lengths[:, None]
    slots = rng.integers(N, M, count)
    return list(zip(*(r.tolist() for r in partners), crossed, slots.tolist(), strict=True))


def _gradient_mutation(
    problem: Problem, x: Array, rows: Array, rng: np.random.Generator, steps: int
) -> tuple[Array, Array]:
    """Newton steps by the pseudo-inverse on the violated rows. Those of equalities include the tolerance."""
    for _ in range(steps):
        violated = rows > 0
        if not violated.any() or (violated.sum() == 1 and rng.random() < 0.5):
            break
        jacobian = constraint_jacobian(problem, x, rows)[violated]
        if not (np.isfinite(rows[violated]).all() and np.isfinite(jacobian).all()):
            break
        x = (x - np.linalg.lstsq(jacobian, rows[violated])[0]).clip(*populations.finite_bounds(problem))
        rows = problem.g(x)
    return x, rows
