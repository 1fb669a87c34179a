"""Warn where the chosen solver will not do what `keep_feasible` asks."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from bbobcons.errors import Declined
from bbobcons.problem import Problem
from bbobcons.problem.stacked import Stacked
from bbobcons.solvers import CATALOG


def warn_unless_honoured(
    name: str | None, bounds: Any, constraints: Stacked | None, *, simulates: bool
) -> None:
    kept = [r for r in constraints.ranges if r.keep_feasible] if constraints else []
    # A feasible-only solver asks g whether it may call f, which is no help if g runs the simulation.
    g_simulates = simulates and not (constraints and constraints.all_linear)
    careful = [] if g_simulates else [solver for solver, entry in CATALOG.items() if entry.feasible_only]
    if any(r.matrix is None for r in kept):
        what, able = "a nonlinear constraint", careful
    elif kept:
        what, able = (
            "a linear constraint",
            [solver for solver, entry in CATALOG.items() if entry.keeps_linear_constraints] + careful,
        )
    elif np.any(getattr(bounds, "keep_feasible", False)):
        what, able = "the bounds", [solver for solver, entry in CATALOG.items() if not entry.leaves_bounds]
    else:
        return
    if name not in able:
        if constraints and not constraints.all_linear:
            able = [solver for solver in able if not CATALOG[solver].linear_only]
        advice = f"these solvers would: {', '.join(able)}" if able else "with simulate, no solver can"
        who = f"{name} does" if name else "your solver may"
        warnings.warn(f"{who} not honour keep_feasible for {what}; {advice}", OptimizeWarning, stacklevel=3)


def solve_or_give_up(solve: Callable[..., object], problem: Problem, rng: np.random.Generator) -> object:
    """Solve without `keep_feasible` if the solver declines with it, as when the rows leave no room."""
    try:
        return solve(problem, rng)
    except Declined as declined:
        if not (problem.linear and problem.linear.keep_feasible and "keep_feasible" in str(declined)):
            raise
        warnings.warn(f"{declined}. Going on without it", OptimizeWarning, stacklevel=9)
    problem.linear = replace(problem.linear, keep_feasible=False)
    return solve(problem, rng)
