"""Say what a run has found: its point, whether that is feasible and a minimum, and why the run ended."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from scipy.optimize import OptimizeResult

from bbobcons.optimize.arguments import RunSettings
from bbobcons.optimize.evaluating.evaluator import Evaluator
from bbobcons.optimize.evaluating.incumbent import ROUNDING, SMALL_MISS, EvaluatedPoint
from bbobcons.optimize.judging.neighbourhood import confirm_minimum
from bbobcons.optimize.judging.settling import Settling
from bbobcons.optimize.judging.unbounded import Runaway
from bbobcons.problem import Array, Finding, Meter

T = TypeVar("T")

_DEFAULT_TOL = 1e-8
_WORTH_A_CHECK = 1e-4  # how close to the best a solver's last values must be, if it claims nothing
_SAME_MINIMUM = 1e-6  # values this close, relative to the scale of f
_MUCH_BETTER = 1e-3
_SAME_PLACE = 1e-2  # multipliers hold this far from where they were found, relative to the size of x
_CLAIMS = Finding.MINIMUM, Finding.SINGLE_POINT, Finding.SAME_MINIMUM_AGAIN, Finding.NO_PROGRESS


class Verdict:
    """Weighs what the solver claims, and what its values show.

    Attributes:
        is_probing: the current calls are those of a check, and not the solver's.
        is_refuted: the last check of a claim has found a better point.
    """

    def __init__(self, meter: Meter, evaluator: Evaluator, settings: RunSettings) -> None:
        self._meter, self._evaluator, self._incumbent = meter, evaluator, evaluator.incumbent
        self._solver, self._tol = settings.solver, settings.tol
        self.settling = Settling(len(meter.x0), settings.solver.patience)
        self.iterations = 0
        self.last_raised: BaseException | None = None  # by f or g
        self.is_probing = self.is_refuted = False
        self._converged_value = math.inf
        self._converged_key = b""  # identifies the converged point, which the values of a noisy f cannot
        self._confirmed_above = math.inf  # a value below this is a gain over the minimum that we checked
        self._checked_at = 0  # the number of f calls at the end of the last check
        self._recommended: dict[int, EvaluatedPoint] = {}  # by run
        self._multipliers: list[tuple[Array, Array]] = []
        self._runaway = Runaway(meter)
        self._solver_saw_no_bound = False

    def solver_converged(self, point: EvaluatedPoint) -> None:
        """Believe a solver that has checked this itself. The others are checked when they return."""
        if self._solver.checks_convergence:
            self._converged_value, self._converged_key = min(self._converged_value, point.value), point.key

    def _check_best(self) -> None:
        is_best_run = self.is_as_good_as_best(self._incumbent.least_of_run)
        if is_best_run and not (self.has_converged or self.look_for_no_bound()):
            point, tol = self.point, max(10 * (self._tol or 0.0), _SAME_MINIMUM)
            if (margin := self._probe(confirm_minimum, self._meter, point, tol)) is not None:
                self._confirmed_above = self.point.value - margin
            self.is_refuted = margin is None and self.point.value < point.value
            self._checked_at = self._meter.nfev

    def look_for_convergence(self) -> bool:
        """Whether the values have settled at a confirmed minimum. A failed check delays the next."""
        if not self.settling.holds(self._tol or _DEFAULT_TOL):
            return False
        if self._meter.nfev >= 1.5 * self._checked_at:
            self._check_best()
        return self.has_converged

    def look_for_no_bound(self) -> bool:
        if (best := self._incumbent.best) and best.is_usable and self._runaway.has_gone_far(best):
            self._probe(self._runaway.look_ahead, best)
        return self._runaway.is_endless

    def solver_returned(self, reason: object) -> None:
        finding, meter = getattr(reason, "finding", None), self._meter
        self._solver_saw_no_bound |= finding is Finding.UNBOUNDED
        is_checked = self._solver.checks_convergence and finding is Finding.MINIMUM
        if is_checked or (meter.lower == meter.upper).all():
            self._converged_value = min(self._converged_value, self._incumbent.least_of_run)
        elif not meter.remaining or self.look_for_no_bound() or self._solver.checks_convergence:
            return
        elif finding in _CLAIMS or self.settling.held_at_last(max(self._tol or 0.0, _WORTH_A_CHECK)):
            self._check_best()

    def _probe(self, check: Callable[..., T], *arguments: Any) -> T:
        with self._meter.lock, np.errstate(all="ignore"):
            self.is_probing = True
            try:
                return check(*arguments)
            finally:
                self.is_probing = False

    def found_multipliers(self, x: Array, of_rows: Array) -> None:
        """Keep these multipliers, whose point may yet become the best, and those nearest to the best."""
        self._multipliers = [*sorted(self._multipliers, key=self._distance_from_best)[:1], (x, of_rows)]

    def _distance_from_best(self, found: tuple[Array, Array]) -> float:
        return float(np.abs(found[0] - self.point.x).max())

    def _multipliers_at_best(self) -> list[list[float]] | None:
        x, constraints = self.point.x, self._evaluator.constraints
        nearest = min(reversed(self._multipliers), key=self._distance_from_best, default=None)
        if (
            not nearest
            or self._distance_from_best(nearest) > _SAME_PLACE * np.abs([x, self._meter.first_x0]).max()
        ):
            return None
        return constraints.multipliers(nearest[1]) if constraints else []

    def recommend(self, point: EvaluatedPoint) -> None:
        """Take the solver's answer, even if it measures as infeasible.

        Under noise, another point may measure as feasible only by chance.
        """
        if point.rows is None and point.key == self.point.key:  # too old to be remembered
            point = replace(self.point, value=point.value)
        if point.rows is not None:
            self._recommended[self._meter.restarts] = point

    @property
    def point(self) -> EvaluatedPoint:
        best = self._incumbent.best or EvaluatedPoint(self._meter.first_x0.tobytes())
        return min(self._recommended.values(), key=lambda point: point.rank, default=best)

    def is_as_good_as_best(self, value: float) -> bool:
        best = self.point
        margin = self.settling.margin(best.value, max(self._tol or 0.0, _SAME_MINIMUM))
        return best.is_usable and value <= best.value + margin

    @property
    def has_converged(self) -> bool:
        if self.point.is_usable and self.point.value >= self._confirmed_above:
            return True
        return self.point.key == self._converged_key or self.is_as_good_as_best(self._converged_value)

    def so_far(self) -> OptimizeResult:
        point, meter, evaluator = self.point, self._meter, self._evaluator
        return OptimizeResult(
            x=point.x.copy(),
            fun=point.value,
            maxcv=self._largest_violation(point),
            nit=self.iterations,
            nfev=meter.nfev,
            ncev=meter.ncev,
            **({"nsim": evaluator.simulations} if evaluator.functions.simulates else {}),
            ncaught=evaluator.caught,
            restarts=meter.restarts,
        )

    def result(self, reason: str) -> OptimizeResult:
        point, near_miss = self.point, self._much_better_miss()
        converged, remarks, finding = False, [], getattr(reason, "finding", None)
        if point.violation > 0:
            status, message = 1, f"no feasible point was found ({reason})"
            if self._may_be_rounding(point):
                remarks.append(f"x {self._advice(point)}")
        elif not point.is_usable:
            status, message = 2, f"no feasible point with a finite value was found ({reason})"
        elif self._seems_unbounded():
            status, message = 3, "the problem seems unbounded"
            if finding not in _CLAIMS:
                message = reason if "unbounded" in reason else f"{message} ({reason})"
        else:
            converged = self.has_converged and not near_miss
            status, message = 0, self._describe(reason, finding, converged)
        if near_miss and point.is_usable:
            remarks.append(f"a better point, of value {near_miss.value:.10g}, {self._advice(near_miss)}")
        if self._recommended:
            remarks.append("f is noisy, so fun is an estimate")
        if self._evaluator.caught and not converged:
            remarks.append(
                f"{self._evaluator.caught} calls failed, the last with {self._evaluator.last_caught}"
            )
        message = "; ".join([message, *remarks])
        verdict = {"success": status == 0, "converged": converged, "status": status, "message": message}
        multipliers = self._multipliers_at_best() if converged else None
        return OptimizeResult(**verdict, **self.so_far(), multipliers=multipliers)

    def _describe(self, reason: str, finding: Finding | None, converged: bool) -> str:
        if not converged:
            if finding is Finding.UNBOUNDED:
                return f"f stops falling further out, although the solver says: {reason}"
            doubt = f"convergence is not confirmed, although the solver says: {reason}"
            return doubt if finding is Finding.MINIMUM else reason
        if finding is Finding.SAME_MINIMUM_AGAIN:
            return f"converged: {reason}"
        was_stopped = finding is None and not self._meter.remaining
        return f"converged, and searched on ({reason})" if was_stopped else reason

    def _much_better_miss(self) -> EvaluatedPoint | None:
        miss, value = self._incumbent.near_miss, self.point.value
        return miss if miss and miss.value < value - self.settling.margin(value, _MUCH_BETTER) else None

    def _seems_unbounded(self) -> bool:
        runaway = self._runaway
        if runaway.is_endless or runaway.has_turned:
            return runaway.is_endless
        return not self.has_converged and (self._solver_saw_no_bound or runaway.keeps_accelerating)

    def _largest_violation(self, point: EvaluatedPoint) -> float:
        """Constraints count from their limits, not from the tolerances."""
        constraints, largest = self._evaluator.constraints, point.violation
        if constraints and point.rows is not None and math.isfinite(largest):
            inequalities, equalities = constraints.split(point.rows)
            inequalities = inequalities + constraints.allowance[: len(inequalities)]
            largest = float(np.append(inequalities, np.abs(equalities)).max(initial=largest))
        return largest

    def _may_be_rounding(self, point: EvaluatedPoint) -> bool:
        if point.violation == math.inf or self._incumbent.outside_bounds(point.x):
            return False
        sizes = np.maximum(np.minimum(self._incumbent.row_sizes, 1e12), np.abs(point.x).sum())
        return bool(np.all(point.rows <= np.maximum(ROUNDING * sizes, SMALL_MISS)))

    def _advice(self, point: EvaluatedPoint) -> str:
        constraints, miss = self._evaluator.constraints, self._largest_violation(point)
        assert constraints and point.rows is not None
        only_equalities = (constraints.split(point.rows)[0] <= 0).all()
        keyword = "equality_tolerance" if only_equalities else "constraint_tolerance"
        enough = 10.0 ** math.ceil(math.log10(10 * miss))
        return f"misses the constraints by only {miss:.2g}: if that is rounding, set {keyword}={enough:.0e}"
