"""NOMAD's mesh adaptive direct search, through PyNomadBBO.

NOMAD runs in a child process. In ours it would keep the handler of Ctrl-C for good, swallow exceptions from
f and g, carry its random state from one run into the next, and crash the interpreter on its own errors.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bbobcons import system
from bbobcons.problem import Array, Finding, Problem, Stop
from bbobcons.solvers.common.feasibility import rounded, satisfied, total_violation
from bbobcons.solvers.common.free_variables import on_free_variables
from bbobcons.solvers.common.polyhedron import Polyhedron
from bbobcons.solvers.common.sufficient_decrease import StepOptions, Strategy, reach_feasibility
from bbobcons.solvers.options import require_positive
from bbobcons.solvers.peers.adapter import LibraryView, first_steps

_HUGE = 1e100  # NOMAD squares violations, and fails on inf
# NOMAD takes numbers within 1e-13 for equal, and so a violation of 3e-7, which it squares, for none.
_LEAST_VIOLATION = 1e-6
_MAGNIFICATION = 2.0**64  # of f and g. It sharpens NOMAD's comparisons, but would spoil its models
_NARROW = 1e-3  # a variable whose first step is shorter gets a smaller unit
WITHOUT_MODELS = ["QUAD_MODEL_SEARCH no", "DIRECTION_TYPE ORTHO 2N", "EVAL_QUEUE_SORT DIR_LAST_SUCCESS"]


@dataclass(frozen=True)
class Options:
    quadratic_models: bool = False  # off in both papers by Diouane et al., on by default in NOMAD
    feasible_start: bool = False  # first find a feasible point as ES-MF does with the same option
    max_points: int | None = None  # in one run, counted from its first f call as the papers do

    def __post_init__(self) -> None:
        require_positive(self, "max_points")


class _Enough(Exception):
    """The run has had its `max_points`."""


@on_free_variables
def solve_extreme_barrier(problem: Problem, rng: np.random.Generator, options: Options) -> str:
    return _solve(problem, rng, options, "EB")


@on_free_variables
def solve_progressive_barrier(problem: Problem, rng: np.random.Generator, options: Options) -> str:
    return _solve(problem, rng, options, "PB")


def _solve(problem: Problem, rng: np.random.Generator, options: Options, barrier: str) -> str:
    steps = first_steps(problem)
    view = LibraryView(problem, np.where(steps < _NARROW, steps, 1.0))
    start = view.x0
    if options.feasible_start:
        phase = Strategy(start, Polyhedron(view), rng, StepOptions(), open_step=1.0)
        found = reach_feasibility(phase, lambda x: total_violation(view.g(x)))
        if found is None:
            return "the feasibility phase stalled"
        start = rounded(view, found)
    earlier_f_calls, points = problem.nfev, 0

    def evaluate(coordinates: list[float]) -> str | None:
        nonlocal points
        if points == options.max_points:
            raise _Enough
        remaining = problem.remaining
        z = view.clip(np.array(coordinates))  # NOMAD compares with a tolerance
        rows = view.g(z)
        # An extreme barrier has no use for f at an infeasible point.
        outputs = np.append(view.f(z) if barrier == "PB" or satisfied(rows) else _HUGE, rows)
        points += problem.nfev > earlier_f_calls and problem.remaining < remaining  # a repeat is free
        if not (np.isfinite(outputs[0]) and (rows < np.inf).all()):
            return None
        outputs = outputs.clip(-_HUGE, _HUGE) * (1.0 if options.quadratic_models else _MAGNIFICATION)
        outputs[1:][(rows > 0) & (outputs[1:] < _LEAST_VIOLATION)] = _LEAST_VIOLATION
        return " ".join(map(repr, outputs.tolist()))

    parameters = [
        f"DIMENSION {len(start)}",
        "BB_OUTPUT_TYPE OBJ" + f" {barrier}" * len(view.g(start)),
        vector("LOWER_BOUND", view.lower),
        vector("UPPER_BOUND", view.upper),
        f"BB_INPUT_TYPE ( {' '.join(np.where(view.integrality, 'I', 'R'))} )",
        *([] if view.x_scale is None else [vector("INITIAL_FRAME_SIZE", first_steps(view))]),
        f"SEED {rng.integers(1, 100_000)}",  # NOMAD takes time in proportion to its seed
        "DISPLAY_DEGREE 0",
        *([] if options.quadratic_models else WITHOUT_MODELS),
    ]
    try:
        return run_nomad(start, parameters, evaluate)
    except _Enough:
        return "max_points reached"


def vector(name: str, values: Array) -> str:
    """A parameter as one vector, with a dash for inf. NOMAD accepts single entries too, but ignores them."""
    return f"{name} ( {' '.join(repr(value) if np.isfinite(value) else '-' for value in values.tolist())} )"


def run_nomad(start: Array, parameters: list[str], evaluate: Callable[[list[float]], str | None]) -> str:
    child = subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("nomad_process.py")],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        **system.OWN_GROUP,  # Ctrl-C is for us to act on
    )
    assert child.stdin and child.stdout
    message: object = [start.tolist(), parameters]
    points = 0
    try:
        while True:
            with suppress(OSError):  # a crash shows in the next line
                print(json.dumps(message), file=child.stdin, flush=True)
            if not (line := child.stdout.readline()):
                break
            request = json.loads(line)
            if isinstance(request, str):
                words = f"NOMAD: {request.strip()}"
                return Stop(Finding.NO_PROGRESS, words) if "mesh" in words.lower() else words
            message = evaluate(request)
            points += 1
    finally:
        child.kill()
        child.communicate()
    raise RuntimeError(f"NOMAD crashed after {points} points, with exit status {child.returncode}")
