"""ES-MF: Algorithms 2 and 3 of Diouane, "A merit function approach for evolution strategies" (2018).

The paper's g is the violation of the relaxable constraints, here `MeritPoint.g`. The bounds, and whatever
the option `unrelaxable` adds, are Omega_nr: f is never called outside them.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from bbobcons.errors import Declined, InputError
from bbobcons.problem import Array, Problem
from bbobcons.solvers.common.failures import finite_or_inf
from bbobcons.solvers.common.feasibility import rounded, satisfied, total_violation
from bbobcons.solvers.common.free_variables import on_free_variables
from bbobcons.solvers.common.polyhedron import Polyhedron
from bbobcons.solvers.common.sufficient_decrease import (
    StepOptions,
    Strategy,
    reach_feasibility,
)
from bbobcons.solvers.options import require, require_positive

OPEN_STEP = 1.0  # sigma_0 without a pair of bounds (section 5)


@dataclass(frozen=True)
class Options(StepOptions):
    penalty: float | None = None  # delta. Default: max(10, g(x_0))
    restoration_threshold: float = 100.0  # C
    violation: Literal["l1", "squared"] = "l1"  # section 3's two choices of g
    # "linear": the known linear constraints, by projection. Or rows of g, from 0, by the extreme barrier.
    unrelaxable: Literal["linear"] | tuple[int, ...] = ()
    feasible_start: bool = False  # first find a feasible point as ES-EB does: the tables' "Starting feasible"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "penalty")
        require(self, "restoration_threshold", lambda C: 1 < C < math.inf, "a finite number above 1")
        require(
            self, "unrelaxable", lambda rows: rows == "linear" or min(rows, default=0) >= 0, "rows from 0"
        )


class MeritPoint(NamedTuple):
    """Outside Omega_nr both values are inf."""

    g: float
    M: float


@on_free_variables
def solve(problem: Problem, rng: np.random.Generator, options: Options) -> str:
    """Algorithm 2 (Main)."""
    merit = Merit(problem, options)
    x0 = merit.region.project(problem.x0[None])[0]
    if merit.barrier_rows or options.feasible_start:
        phase = Strategy(x0, merit.region, rng, options, OPEN_STEP)
        found = reach_feasibility(phase, merit.violation_of_start)
        if found is None:
            return "the feasibility phase stalled"
        x0 = found
    current = merit.start_at(x0)
    strategy = Strategy(x0, merit.region, rng, options, OPEN_STEP)
    while not strategy.stop_reason:
        # Step 1
        offspring = strategy.sample_projected()
        # Step 2
        x_trial = strategy.recombine(offspring, [merit.evaluate(y).M for y in offspring])
        trial = merit.evaluate(x_trial)
        # Step 3. A trial point outside Omega_nr passes no test, and so is unsuccessful.
        reduces_violation = _reduces_violation(trial, current, strategy, options)
        if reduces_violation and trial.M >= current.M:  # "Restoration identifier"
            current = _restore(strategy, merit, current, options)
            continue
        if reduces_violation or strategy.rho < current.M - trial.M:  # "Successful point"
            strategy.succeed(x_trial)
            current = trial
        else:
            strategy.fail()
        # Step 4
        strategy.adapt()
    return strategy.stop_reason


def _restore(strategy: Strategy, merit: "Merit", current: MeritPoint, options: Options) -> MeritPoint:
    """Algorithm 3 (Restoration). Moves `strategy`, and returns the values at its iterate."""
    while not strategy.stop_reason:
        # Step 1
        offspring = strategy.sample_projected()
        # Step 2
        x_trial = strategy.recombine(offspring, [merit.violation(y) for y in offspring])
        trial = merit.evaluate(x_trial)
        # Step 3
        if _reduces_violation(trial, current, strategy, options):
            strategy.succeed(x_trial)
            current = trial
        else:
            # The algorithm leaves x_k+1 and sigma_k+1 undefined on leaving. Theorem A.2's proof has these.
            strategy.fail()
            if trial.M < current.M:
                break
        # Step 4
        strategy.adapt()
    return current


def _reduces_violation(trial: MeritPoint, current: MeritPoint, strategy: Strategy, options: Options) -> bool:
    return current.g - trial.g > strategy.rho and current.g > options.restoration_threshold * strategy.rho


class Merit:
    """Eq. 3, and the split of the constraints into Omega_r and Omega_nr."""

    def __init__(self, problem: Problem, options: Options) -> None:
        projects = options.unrelaxable == "linear"
        if projects and problem.linear is None:
            raise Declined("unrelaxable is 'linear', but no constraint is known to be linear")
        self.region = Polyhedron(problem, problem.linear if projects else None)
        self.barrier_rows = [] if isinstance(options.unrelaxable, str) else list(options.unrelaxable)
        self._problem, self._options = problem, options
        self._delta = math.nan

    def start_at(self, x0: Array) -> MeritPoint:
        """Fix the penalty parameter (section 5), and evaluate x_0."""
        g = self.violation(x0)
        self._delta = self._options.penalty or (max(10.0, g) if g < math.inf else 10.0)
        return self._with_merit(x0, g)

    def evaluate(self, x: Array) -> MeritPoint:
        return self._with_merit(x, self.violation(x))

    def violation(self, x: Array) -> float:
        """g with an extreme barrier on Omega_nr."""
        rows = self._rows(x)
        if self.barrier_rows and not satisfied(rows[self.barrier_rows]):
            return math.inf
        # The projection may have failed, or been undone by the rounding of integer variables.
        if not self.region.is_box and self.region.locate(rounded(self._problem, x[None]))[1].item():
            return math.inf
        if self._options.violation == "l1":
            return total_violation(rows)
        norm = math.hypot(*np.maximum(rows, 0.0).tolist())
        return finite_or_inf(norm * norm)

    def violation_of_start(self, x: Array) -> float:
        """The violation of the rows that x_0 has to satisfy."""
        rows = self._rows(x)
        return total_violation(rows if self._options.feasible_start else rows[self.barrier_rows])

    def _with_merit(self, x: Array, g: float) -> MeritPoint:
        return MeritPoint(
            g, finite_or_inf(float(self._problem.f(x)) + self._delta * g) if g < math.inf else math.inf
        )

    def _rows(self, x: Array) -> Array:
        rows = self._problem.g(x)
        if self.barrier_rows and max(self.barrier_rows) >= len(rows):
            raise InputError(
                f"es-mf option unrelaxable names row {max(self.barrier_rows)}, "
                f"but g has {len(rows)} rows: count them from 0"
            )
        return rows
