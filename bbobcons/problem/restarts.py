"""Drive a solver on a problem until the run is over, restarting it when it returns early."""

import random
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bbobcons.errors import NOT_RESTARTED, Declined
from bbobcons.problem import Meter, Problem
from bbobcons.problem.guard import Guard
from bbobcons.problem.view import View

Solve = Callable[[Problem, np.random.Generator], object]


class NothingEvaluated(RuntimeError):
    """The solver returned without one call of f or g, so restarting it would never end."""


def drive(
    solve: Solve,
    meter: Meter,
    rng: np.random.Generator,
    *,
    restarts: bool,
    on_restart: Callable[[], None] = lambda: None,
    leave: Callable[[], None] | None = None,
    scratch: Path | None = None,
) -> str:
    """Run `solve` and return why it stopped. A solver may give its own reason by returning a string.

    `leave` and `scratch` are the `Guard`'s.
    """
    reason = ""
    try:
        reason = Guard(meter, leave, scratch).run(lambda: _runs(solve, meter, rng, restarts, on_restart))
    except BaseException as error:
        # Once the run has ended, any error is a RunEnded that the solver or its library has translated.
        # Before that, a RunEnded can only come from an outer run, whose solver has called `minimize`.
        if not meter.end_reason or isinstance(error, KeyboardInterrupt):
            raise
    if meter.fault:
        raise meter.fault
    return meter.end_reason or reason


def _runs(
    solve: Solve, meter: Meter, rng: np.random.Generator, restarts: bool, on_restart: Callable[[], None]
) -> str:
    problem = View(meter)
    draws = _draws(rng) if restarts else None
    while True:
        before = meter.remaining
        try:
            reason = solve(problem, rng)
        except Declined as error:
            if meter.restarts:  # its earlier runs still count
                return f"restart declined: {error}"
            raise
        if meter.end_reason:  # the solver caught RunEnded
            return meter.end_reason
        if meter.remaining == 0:
            return "budget spent"
        if meter.remaining == before and meter.restarts == 0:
            raise NothingEvaluated("the solver returned without calling problem.f or problem.g")
        # A later run that evaluates nothing has found the rest of the budget too small.
        if not restarts or meter.remaining == before:
            return reason if isinstance(reason, str) else "solver returned"
        ignores_its_start = not meter.knows_its_run
        if ignores_its_start and _draws(rng) == draws:
            return NOT_RESTARTED
        with meter.lock:  # the last run may have left a thread behind
            meter.restart_from(meter.random_start(rng))
            on_restart()
        draws = _draws(rng) if ignores_its_start else None


def _draws(rng: np.random.Generator) -> str:
    """Changes whenever `rng` or a global generator is used."""
    legacy: Any = np.random.get_state(legacy=False)
    spawned = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
    words = legacy["state"].pop("key", np.empty(0))
    return repr((rng.bit_generator.state, spawned, hash(words.tobytes()), legacy, hash(random.getstate())))
