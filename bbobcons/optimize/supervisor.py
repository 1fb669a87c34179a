"""Stand between a solver and the user's functions: see every call, hear the solver's reports, end its run."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from bbobcons.errors import InputError
from bbobcons.optimize.arguments import RunSettings
from bbobcons.optimize.evaluating.evaluator import Evaluator
from bbobcons.optimize.evaluating.incumbent import EvaluatedPoint
from bbobcons.optimize.exceptions import ExceptionRelay
from bbobcons.optimize.judging.verdict import Verdict
from bbobcons.optimize.keep_feasible import solve_or_give_up
from bbobcons.optimize.progress import Display
from bbobcons.problem import Array, Caller, Finding, Meter, Problem, RunEnded, Stop
from bbobcons.problem.restarts import drive

_IDLE_TOL = 1e-12
_RETURNS = 5  # runs that must end at the best value before restarts are given up
_MOST_CONTINUATIONS = 10  # how often a solver goes on after a check has refuted its claim of a minimum
_PROBES = (0.01, 0.1, 1.0, 1.0) * 25  # shares of the way to a random start


class Supervisor(Caller):
    wants_verdict = True

    def __init__(
        self,
        evaluator: Evaluator,
        settings: RunSettings,
        callback: Callable[[OptimizeResult], None] | None,
        rng: np.random.Generator,
        variables: dict[str, Any],
    ) -> None:
        """`variables` are the meter's arguments that describe them: the start, the bounds and so on."""
        self.tol, self.stop_when_idle = settings.tol, settings.stop_when_idle
        self._evaluator, self._settings, self._callback, self._rng = evaluator, settings, callback, rng
        self._solver, self._incumbent = settings.solver, evaluator.incumbent
        if evaluator.constraints:
            evaluator.constraints.evaluate = self._g
        self.meter = meter = Meter(self._f, evaluator.constraints, budget=settings.budget, **variables)
        meter.caller, meter.answer_batch = self, self._batch
        self.relay = ExceptionRelay(meter, solver_may_handle=settings.name is None)
        self.display = Display(settings.budget) if settings.disp else None
        self.verdict = Verdict(meter, evaluator, settings)
        self.has_seen_batch = False
        self._deadline = time.monotonic() + settings.time_limit
        self._has_limits = min(settings.maxfev, settings.time_limit) < math.inf
        # A round is n + 1 points. It stands for an iteration if the solver reports none.
        self._round_size = len(meter.x0) + 1
        self._next_round, self._rounds_in_iteration = self._round_size, 0
        self._run_values: list[float] = []
        self._is_in_batch = self._is_finding_size = False

    def run(self) -> tuple[str, BaseException | None]:
        """Why the run has ended, and the exception that `minimize` has to raise, if any."""
        error: BaseException | None = None
        try:
            reason = drive(self._solve, self.meter, self._rng, restarts=self._settings.restarts)
        except BaseException as arrived:
            error = arrived
        if self.display:
            self.display.close()
        error = self.relay.finish(error)
        return reason if error is None else f"{type(error).__name__} was raised", error

    def _solve(self, problem: Problem, rng: np.random.Generator) -> object:
        """One run of the solver. A built-in one goes on from the better point that a check has found."""
        verdict, incumbent = self.verdict, self._incumbent
        incumbent.least_of_run = math.inf
        for _ in range(1 + _MOST_CONTINUATIONS):
            verdict.is_refuted = False
            reason = solve_or_give_up(self._settings.solve, problem, rng)
            if not self._settings.name and isinstance(reason, str) and reason.startswith("converged"):
                reason = Stop(Finding.MINIMUM, reason)  # this is how a user's solver asks for a check
            try:
                verdict.solver_returned(reason)
            except RunEnded:
                if isinstance(reason, Stop) and self.meter.end_reason and not self._settings.restarts:
                    self.meter.end_reason = Stop(
                        reason.finding, f"{reason} ({self.meter.end_reason} in the check)"
                    )
                raise
            if not (verdict.is_refuted and self._settings.name and self.meter.remaining):
                break
            self.meter.x0 = verdict.point.x.copy()
        if self._settings.restarts:
            self._run_values.append(incumbent.least_of_run)
            if self.tol and verdict.has_converged:
                self.meter.end(Stop(Finding.MINIMUM, "converged"))
            if self.stop_when_idle and sum(map(verdict.is_as_good_as_best, self._run_values)) >= _RETURNS:
                self.meter.end(
                    Stop(Finding.SAME_MINIMUM_AGAIN, "restarts keep coming back to the same minimum")
                )
        return reason

    def iterated(self) -> None:
        if self._solver.reports_iterations:
            self._end_iteration()

    def converged(self, x: Array) -> None:
        self.verdict.solver_converged(self._point_at(x))

    def found_multipliers(self, x: Array, of_rows: Array) -> None:
        self.verdict.found_multipliers(np.array(x, dtype=float), np.array(of_rows, dtype=float))

    def recommend(self, x: Array, value: float) -> None:
        self.verdict.recommend(replace(self._point_at(x), value=value))

    def _point_at(self, x: Array) -> EvaluatedPoint:
        x = self.meter.rounded(np.asarray(x, dtype=float))
        self._evaluator.offer_with_linear_rows(point := self._incumbent.point_at(x), x)
        return point

    def _f(self, x: Array) -> float:
        value = self._ask("f", x).value
        if not self.verdict.is_probing:
            self.verdict.settling.saw(value, self._incumbent.least_of_run)
        self._after_call()
        return value

    def _g(self, x: Array) -> Array:
        rows = self._ask("g", x).rows
        self._after_call()
        return self._failed_rows(x) if rows is None else rows.copy()

    def _batch(self, call: str, points: Array) -> list[Any]:
        """Reserve the points that the budget allows, evaluate them side by side, and record them in order.

        Only a limit or an error ends the run within a batch, so that the workers cannot change the result.
        """
        meter, answers = self.meter, list[Any]()
        ask, was_in_batch, self._is_in_batch = getattr(meter, call), self._is_in_batch, True
        self.has_seen_batch |= len(points) > 1 and not self.verdict.is_probing
        try:
            # The first call of g may need further calls, to learn the number of rows.
            if call == "g" and len(points) and meter.constraints and meter.constraints.count is None:
                answers, points = [ask(points[0])], points[1:]
            if self._evaluator.takes_batches:
                self._prepare(call, points[: meter.remaining])
            for x in points:
                answers.append(ask(x))
        finally:
            self._is_in_batch = was_in_batch
            meter.charge(call, self._evaluator.record_left_over())
        self._after_call()
        return answers

    def _prepare(self, call: str, points: Array) -> None:
        evaluator, arguments = self._evaluator, (call, points, self._maxfev_left(), self._deadline)
        try:
            evaluator.functions.user_settings.call(evaluator.prepare, *arguments)
        except BaseException as error:  # a lost worker, a full disk or Ctrl-C, which no solver can handle
            self.relay.end_with(error)

    def _maxfev_left(self) -> float:
        used = self._evaluator.simulations if self._evaluator.functions.simulates else self.meter.nfev
        return self._settings.maxfev - used

    def _ask(self, call: str, x: Array) -> EvaluatedPoint:
        if not self._evaluator.is_direct:
            self._prepare(call, x[None])
        try:
            return self._evaluator.answer(call, x)
        except BaseException as error:
            # A check of ours must not lose the run by stepping out of the functions' domain.
            is_outside = isinstance(error, ArithmeticError | ValueError) and not isinstance(error, InputError)
            if is_outside and self.verdict.is_probing:
                return EvaluatedPoint(x.tobytes())
            self.verdict.last_raised = error
            self.relay.raised(error)

    def _failed_rows(self, x: Array) -> Array:
        """The solver needs as many NaN as there are rows, so look for a point that shows their number."""
        constraints = self._evaluator.constraints
        assert constraints
        if constraints.count is None and not self._is_finding_size:
            self._is_finding_size = True
            may_probe = not (constraints.linear and constraints.linear.keep_feasible)
            try:
                for share in _PROBES if may_probe else ():
                    if constraints.count is None:
                        self.meter.g(x + share * (self.meter.random_start(self._rng) - x))
            finally:
                self._is_finding_size = False
            if constraints.count is None:
                constraints.fix_sizes()
        return np.full(constraints.count or 0, np.nan)

    def _after_call(self) -> None:
        meter = self.meter
        if self.display:
            self.display.after_call(self.verdict.so_far)
        if (meter.nfev >= self._next_round or meter.ncev >= self._next_round) and not self._is_in_batch:
            self._end_rounds()
        if self._has_limits and self._maxfev_left() <= 0:
            meter.end("maxfev reached")
        if self._has_limits and time.monotonic() >= self._deadline:
            meter.end("time_limit reached")

    def _end_rounds(self) -> None:
        verdict, solver = self.verdict, self._solver
        rounds = (max(self.meter.nfev, self.meter.ncev) - self._next_round) // self._round_size + 1
        self._next_round += rounds * self._round_size
        if verdict.is_probing:
            return
        for _ in range(rounds):
            self._rounds_in_iteration += 1
            if not solver.reports_iterations or self._rounds_in_iteration > solver.longest_iteration:
                self._end_iteration()
        if verdict.look_for_no_bound() and (self.tol or self.stop_when_idle) and self._settings.name:
            self.meter.end(Stop(Finding.UNBOUNDED, "the problem seems unbounded"))
        if not solver.reports_convergence and verdict.look_for_convergence():
            # A user's solver may have a plan for what follows a minimum, and so do restarts.
            may_be_idle = self.stop_when_idle and self._settings.name and not self._settings.restarts
            if self.tol or (may_be_idle and verdict.settling.holds(_IDLE_TOL)):
                self.meter.end(Stop(Finding.MINIMUM, "converged"))

    def _end_iteration(self) -> None:
        self.verdict.iterations += 1
        self._rounds_in_iteration = 0
        if self.display:
            self.display.iteration(self.verdict.so_far())
        try:
            if self._callback:
                self._evaluator.functions.user_settings.call(self._callback, self.verdict.so_far())
        except StopIteration:
            self.meter.end("stopped by the callback")
        except BaseException as error:
            self.relay.end_with(error)
        if self.verdict.iterations >= self._settings.maxiter:
            self.meter.end("maxiter reached")
