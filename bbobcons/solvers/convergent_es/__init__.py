"""ES-EB, ES-LC-B and ES-LC-P.

Diouane, Gratton and Vicente, "Globally convergent evolution strategies for constrained optimization",
Comput. Optim. Appl. 62 (2015). All three are its Algorithm 2.1 (common/sufficient_decrease.py), and differ
in how they make the offspring.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bbobcons.errors import Declined
from bbobcons.problem import Array, Problem
from bbobcons.solvers.common.failures import finite_or_inf
from bbobcons.solvers.common.feasibility import rounded, satisfied, total_violation
from bbobcons.solvers.common.free_variables import on_free_variables
from bbobcons.solvers.common.polyhedron import Polyhedron
from bbobcons.solvers.common.sufficient_decrease import (
    StepOptions,
    Strategy,
    descend,
    reach_feasibility,
)
from bbobcons.solvers.convergent_es.ellipsoid import ellipsoid_centre
from bbobcons.solvers.convergent_es.generators import TangentCones
from bbobcons.solvers.convergent_es.identification import identify
from bbobcons.solvers.convergent_es.search_step import SearchStep

OPEN_STEP = 20.0  # sigma_0 without a pair of bounds (section 4.2)
# Fitting the search step's model takes of the order of n^6 operations in every iteration.
SEARCH_DEFAULT_VARIABLES, SEARCH_MAX_VARIABLES = 20, 100


@dataclass(frozen=True)
class LinearOptions(StepOptions):
    search_step: bool | None = None  # Default: only if there are just bounds (section 4.2)


@on_free_variables
def solve_barrier(problem: Problem, rng: np.random.Generator, options: StepOptions) -> str:
    """ES-EB (section 4.6): bounds by projection, all other constraints by the extreme barrier."""
    box = Polyhedron(problem)
    x0 = reach_feasibility(
        Strategy(problem.x0, box, rng, options, OPEN_STEP), lambda x: total_violation(problem.g(x))
    )
    if x0 is None:
        return "the feasibility phase stalled"

    def barrier(points: Array) -> list[float]:
        return [finite_or_inf(problem.f(x)) if satisfied(problem.g(x)) else math.inf for x in points]

    return descend(Strategy(x0, box, rng, options, OPEN_STEP), barrier, Strategy.sample_projected)


@on_free_variables
def solve_generators(problem: Problem, rng: np.random.Generator, options: LinearOptions) -> str:
    """ES-LC-B (section 3): the extreme barrier, with generators of the tangent cone among the directions."""
    region = identify(problem, rng)
    cones = TangentCones(region)

    def generate(strategy: Strategy) -> Array:
        D_k = cones.generators(strategy.x, strategy.sigma)
        return np.vstack([strategy.sample(), strategy.x + strategy.sigma * D_k])

    return _solve_linear(problem, rng, options, region, generate)


@on_free_variables
def solve_projection(problem: Problem, rng: np.random.Generator, options: LinearOptions) -> str:
    """ES-LC-P (section 3): every offspring is projected onto the feasible region."""
    region = identify(problem, rng)
    return _solve_linear(problem, rng, options, region, Strategy.sample_projected)


def _solve_linear(
    problem: Problem,
    rng: np.random.Generator,
    options: LinearOptions,
    region: Polyhedron,
    generate: Callable[[Strategy], Array],
) -> str:
    search = SearchStep(region) if _wants_search_step(options, region) else None

    def feasible(points: Array) -> Iterator[bool]:
        """Call g where rounding decides, or at every point if the coefficients were only measured."""
        for x, inside, outside in zip(points, *region.locate(rounded(problem, points)), strict=True):
            yield not outside and ((inside and problem.all_linear) or satisfied(problem.g(x)))

    def barrier(points: Array) -> list[float]:
        verdicts = zip(points, feasible(points), strict=True)
        values = [finite_or_inf(problem.f(x)) if is_feasible else math.inf for x, is_feasible in verdicts]
        if search:
            search.remember(points, values)
        return values

    x0 = next((x for x in _starts(problem, region) if all(feasible(x[None]))), None)
    if x0 is None:
        problem.g(problem.x0)  # so that there is a point, and its violation, to report
        return "the linear constraints leave no feasible point"
    strategy = Strategy(x0, region, rng, options, OPEN_STEP)
    return descend(strategy, barrier, generate, search.propose if search else None)


def _starts(problem: Problem, region: Polyhedron) -> Iterator[Array]:
    """Section 4.2: x0 if it is feasible, else the centre of the largest ellipsoid in the region."""
    yield problem.x0
    nearest = region.project(problem.x0[None])[0]
    # Departure: a restart takes the nearest point, since the centre is the same every time.
    if not problem.restarts and (centre := ellipsoid_centre(region, nearest)) is not None:
        yield centre
    yield nearest


def _wants_search_step(options: LinearOptions, region: Polyhedron) -> bool:
    free_variables = region.basis.shape[1]
    if options.search_step is None:
        return region.is_box and free_variables <= SEARCH_DEFAULT_VARIABLES
    if options.search_step and free_variables > SEARCH_MAX_VARIABLES:
        raise Declined(f"the search step takes at most {SEARCH_MAX_VARIABLES} variables: switch it off")
    return options.search_step
