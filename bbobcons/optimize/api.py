"""`minimize`: any of the solvers on a user's own problem, called like SciPy's."""

import hashlib
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from bbobcons.errors import Declined, InputError
from bbobcons.optimize.arguments import generator, read_flag, read_settings, read_tolerance, seed_as_text
from bbobcons.optimize.evaluating.checkpoint import Checkpoint
from bbobcons.optimize.evaluating.evaluator import Evaluator
from bbobcons.optimize.evaluating.functions import Functions
from bbobcons.optimize.evaluating.history import Recorder
from bbobcons.optimize.evaluating.incumbent import Incumbent
from bbobcons.optimize.evaluating.workers import Workers
from bbobcons.optimize.exceptions import attach_result
from bbobcons.optimize.keep_feasible import warn_unless_honoured
from bbobcons.optimize.progress import read_callback
from bbobcons.optimize.supervisor import Supervisor
from bbobcons.problem import RunEnded
from bbobcons.problem.scipy_forms import (
    read_bounds,
    read_constraints,
    read_integrality,
    read_start,
    read_x_scale,
)
from bbobcons.problem.stacked import Stacked
from bbobcons.problem.user_settings import UserSettings
from bbobcons.solvers import CATALOG


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    method: str | Callable[..., object] | None = "hybrid",
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    budget: float | None = None,
    time_limit: float | None = None,
    seed: int | np.random.Generator | None = None,
    restarts: bool = False,
    catch: type[BaseException] | tuple[type[BaseException], ...] = (),
    simulate: Callable[..., Any] | None = None,
    equality_tolerance: float = 1e-8,
    constraint_tolerance: float = 0.0,
    integrality: Any = None,
    x_scale: Any = None,
    workers: Any = None,
    vectorized: bool = False,
    checkpoint: Any = None,
    history: bool = False,
    **more_options: Any,
) -> OptimizeResult:
    """Minimize `fun(x, *args)` without derivatives.

    With `tol`, the run ends at the first point that has converged to it. With a `budget` and no `tol`, the
    solver may spend it all. With neither, the run ends once further search is unlikely to help.

    Args:
        fun: the objective, which returns one real number. NaN, an infinity or a masked value is a failure.
        x0: the start, with at most 2,000 variables. It may be infeasible, and is moved into the bounds.
        args: further arguments of `fun`, or of `simulate` if that is given.
        method: a name from `bbobcons solvers` in any letter case, or a function `solve(problem, rng)`.
        jac: ignored, but `True` means that `fun` returns a pair (value, gradient).
        hess: ignored.
        hessp: ignored.
        bounds: `scipy.optimize.Bounds`, or (low, high) pairs. `None`, an infinity or a size of 1e19 or more
            leaves a side open, and equal bounds fix a variable.
        constraints: one or several of `LinearConstraint`, `NonlinearConstraint` and SciPy's dicts.
        tol: end the run at the first point that has converged to this.
        callback: is given the best point after each iteration, and may raise `StopIteration` to end the run.
            Its forms are `callback(x)`, `callback(intermediate_result)` by that name, and
            `callback(x, state)`, which may also return True to end the run. For a solver that reports no
            iterations, one is n + 1 points.
        options: `maxiter`, `maxfev` (or `maxfun`), `disp`, `ftol` (for `tol`) and the solver's own settings,
            here or as keywords. `maxfev` counts the calls of f, or the simulations, and raises the default
            budget to twice its value. Your own solver gets the options that its signature takes.
        budget: the most f + g calls, where one g call evaluates every constraint. Default: 1000 per variable.
        time_limit: in seconds. A call of f or g that has begun is not interrupted.
        seed: a whole number or a NumPy `Generator`. The same seed gives the same run.
        restarts: start the solver again from a random point whenever it stops before the run is over.
        catch: exception types that count as a failed evaluation.
        simulate: `simulate(x, *args)` runs once per point. `fun` and the constraint functions are then
            called as `function(x, output)`.
        equality_tolerance: how far from its value an equality may be at a feasible point.
        constraint_tolerance: how far any constraint may be violated at a feasible point. Solvers use this
            room. Bounds and `keep_feasible` inequalities get none.
        integrality: True for each variable that takes whole values only, or one flag for all.
        x_scale: a typical step for each variable, or one for all.
        workers: who evaluates the points: a number of processes (-1 for all cores), an executor, a Dask
            client, a `multiprocessing` pool, or a function like `map`.
        vectorized: your functions take k points at once, as the columns of an x of shape (n, k). `fun`
            returns k values, and a constraint returns the shape (k,) or (m, k).
        checkpoint: a file that stores every evaluation. The same call again goes on from it.
        history: keep every point and its values in the result's `history`.

    Returns:
        An `OptimizeResult` for the best feasible point that was evaluated, else for the least violating one.

        - `x`, `fun`: the point and its value, which is NaN if f was not called there.
        - `success`: the point is feasible, its value is finite, and the problem does not seem unbounded.
        - `converged`: in addition, a search has closed in on the point, and no nearby step gains.
        - `status`: 0 for success, 1 without a feasible point, 2 without a finite value at one, and 3 if the
          problem seems unbounded.
        - `message`: why the run ended.
        - `maxcv`: the largest violation. It counts from the limits, so it can be above 0 on success.
        - `multipliers`: a list for each constraint if `hybrid` has converged on a smooth problem, or None.
        - `nit`, `nfev`, `ncev`: the numbers of iterations, of f calls and of g calls.
        - `ncaught`, `restarts`, `nsim`: the numbers of caught exceptions, of restarts and of simulations.
        - `history`: a `History`, if you have asked for it.

    Raises:
        InputError: for a bad argument.
        Declined: if the solver does not apply to this problem.
        BaseException: whatever your functions raise, Ctrl-C or the loss of a worker, with the result so far
            as `.result`, or as `.minimize_result` if that name is taken.
    """
    start = read_start(x0)
    integrality, lower, upper = read_integrality(integrality, *read_bounds(bounds, len(start)))
    variables = {"x0": start.clip(lower, upper), "lower": lower, "upper": upper, "integrality": integrality}
    x_scale = read_x_scale(x_scale, len(start))
    equality_tolerance = read_tolerance("equality_tolerance", equality_tolerance)
    constraint_tolerance = read_tolerance("constraint_tolerance", constraint_tolerance)
    stacked = read_constraints(constraints, len(start), equality_tolerance, constraint_tolerance)
    limits = {"tol": tol, "budget": budget, "time_limit": time_limit}
    settings = read_settings(method, options, more_options, len(start), **limits, restarts=restarts)
    user_settings = UserSettings(solver_sets_filters=settings.name is None)
    vectorized = read_flag("vectorized", vectorized)
    functions = Functions(fun, args, jac, catch, simulate, stacked, vectorized, user_settings)
    pool, callback, stored_seed = Workers(workers, functions), read_callback(callback), seed_as_text(seed)
    recorder = Recorder(stacked, lower, upper) if read_flag("history", history) else None
    warn_unless_honoured(settings.name, bounds, stacked, simulates=functions.simulates)
    if pool.is_parallel and settings.name and not settings.solver.batches:
        _warn_of_idle_workers(f"{settings.name} asks")
    with ExitStack() as stack:
        if checkpoint is not None:
            checkpoint = Checkpoint(checkpoint, _describe(variables, stacked, functions), stored_seed)
            stack.callback(checkpoint.close)
            stored_seed = checkpoint.seed
        stack.callback(pool.close)
        stack.enter_context(user_settings)
        if settings.name:  # overflow and NaN are normal in a solver, whatever the user wants for their code
            stack.enter_context(np.errstate(all="ignore"))
        if checkpoint is not None:
            checkpoint.check_functions(pool.evaluate_one)
        evaluator = Evaluator(functions, stacked, Incumbent(lower, upper), pool, checkpoint, recorder)
        rng = generator(seed, stored_seed)
        supervisor = Supervisor(evaluator, settings, callback, rng, variables | {"x_scale": x_scale})
        reason, error = supervisor.run()
        with np.errstate(all="ignore"):
            evaluator.record_unused()
            result = supervisor.verdict.result(reason)
            if recorder:
                result.history = recorder.history()
    if error is not None:
        _raise_with_result(error, result, supervisor, has_checkpoint=checkpoint is not None)
    if supervisor.display:
        supervisor.display.end(result)
    if pool.is_parallel and not (settings.name or supervisor.has_seen_batch):
        _warn_of_idle_workers("your solver, which could give problem.f a (k, n) array, has asked")
    return result


def _raise_with_result(
    error: BaseException, result: OptimizeResult, supervisor: Supervisor, *, has_checkpoint: bool
) -> None:
    is_ours = isinstance(error, InputError | Declined)
    # A RunEnded can only come from a sweep whose solver has called `minimize`.
    if not isinstance(error, RunEnded) and (result.success or not is_ours):
        is_failure = error is supervisor.verdict.last_raised and isinstance(error, Exception) and not is_ours
        attach_result(error, result, could_be_caught=is_failure, has_checkpoint=has_checkpoint)
    context = error.__context__
    try:
        raise error
    finally:  # raising it inside the user's own `except` block would overwrite this
        object.__setattr__(error, "__context__", context)


def _warn_of_idle_workers(who: str) -> None:
    able = ", ".join(name for name, entry in CATALOG.items() if entry.batches)
    message = f"{who} for one point at a time, so the workers save no time; these solvers use them: {able}"
    warnings.warn(message, OptimizeWarning, stacklevel=3)


def _describe(variables: dict[str, Any], constraints: Stacked | None, functions: Functions) -> dict[str, Any]:
    """The facts by which a checkpoint recognizes its problem."""
    digest = hashlib.sha256()
    for limits in constraints.ranges if constraints else ():
        for part in (limits.lower, limits.upper, limits.matrix):
            digest.update(b"|" if part is None else part.astype("<f8").tobytes() + b"|")
    return {
        "x0": variables["x0"].tolist(),
        "bounds": np.column_stack([variables["lower"], variables["upper"]]).tolist(),
        "integrality": variables["integrality"].tolist(),
        "constraints": digest.hexdigest()[:16],
        "simulate": functions.simulates,
    }
