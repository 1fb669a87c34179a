"""One bbob-constrained problem under COCO's own observer."""

import errno
import math
import re
import shutil
import sys
from pathlib import Path
from typing import Any

import cocoex
import numpy as np

from bbobcons.problem import Array, Constraints, Meter
from bbobcons.problem.meter import TARGET_HIT
from bbobcons.suites import COCO
from bbobcons.suites.interface import Account, Evaluated

# Each coordinate of the point where the harness makes its own calls: far from every target, yet finite.
STAND_IN = 1e10
# Near the largest float, the constraints of the linear slopes overflow to NaN, which COCO takes for feasible:
# a solver that diverged would hit every target. So such a point is treated like one with inf in it.
LARGEST_NORM = 1e200
_MOST_INFEASIBLE = 1000  # the most infeasible points that are stored before their violations are compared

cocoex.log_level("error")


class ObservedCoco:
    """cocoex selects other problems if the numbers are invalid, and needs an ASCII path as `scratch`."""

    misleads = False

    def __init__(self, function: int, dimension: int, instance: int, budget: int, scratch: Path) -> None:
        self._folder = scratch / "log"
        # The suite and the observer must outlive the problem.
        self._suite = cocoex.Suite(
            COCO, f"instances: {instance}", f"dimensions: {dimension} function_indices: {function}"
        )
        self._observer = cocoex.Observer(
            COCO, f'outer_folder: "{scratch}" result_folder: {self._folder.name}'
        )
        self._coco = coco = self._suite.get_problem(0, self._observer)
        self._stand_in = np.full(dimension, STAND_IN)
        self._stand_in_value = sys.float_info.max  # also COCO's best value while no point was feasible
        self._spent_at_last_f = 0
        self._best_value = math.inf
        self.best: list[float] | None = None  # among the feasible points
        # These matter only if no point turns out feasible, so they are kept as bytes and compared late.
        self._infeasible: list[bytes] = []
        self._known_rows: dict[bytes, bytes] = {}
        self._unobserved: Any = None
        constraints = Constraints(self._constraints)
        constraints.count = coco.number_of_constraints
        self.meter = Meter(
            self._objective,
            constraints,
            coco.initial_solution,
            coco.lower_bounds,
            coco.upper_bounds,
            budget,
            last_call_is_f=True,
        )
        self.meter.shortcuts = {
            "f": self._objective_of_rows,
            "g": lambda rows: list(map(self._constraints, rows)),
        }

    def signal_restart(self) -> None:
        self._observer.signal_restart(self._coco)

    def rows_at(self, x: Array) -> Array:
        return self._plain().constraint(x)

    def violation(self, x: Array, rows: Array) -> float:
        violation = float(rows.max(initial=0.0))
        return math.inf if math.isnan(violation) else violation

    def is_feasible(self, x: Array) -> bool:
        return bool((self.rows_at(x) <= 0).all())

    def finish(self, answer: Array | None = None) -> Account:
        meter, coco = self.meter, self._coco
        nfev, ncev = meter.nfev, meter.ncev
        if self._spent_at_last_f != nfev + ncev:
            nfev += 1  # the closing call, for which the meter has kept one evaluation
        self._catch_up(nfev, ncev)
        best = float(coco.best_observed_fvalue1)
        coco.free()
        log = {kind: self._read(kind) for kind in ("info", "dat", "tdat", "rdat")}
        log["info"] = log["info"].rpartition(", ")[2]
        # COCO ignores write errors.
        for kind in ("dat", "tdat"):
            last = log[kind][:-1].rpartition("\n")[2]
            if not (log[kind].endswith("\n") and last.startswith(f"{nfev} {ncev} ") and "|" in log["info"]):
                raise OSError(errno.ENOSPC, "COCO's log was cut short", str(self._folder.parent))
        best_value = best if best < self._stand_in_value else None
        x = tuple(self.best) if self.best else None
        return self._with_answer(
            Account(nfev, ncev, best_value, float(last.split()[2]), x, log, None), answer
        )

    def close(self) -> None:
        self._coco.free()
        if self._unobserved is not None:
            self._unobserved.free()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _plain(self) -> Any:
        """The same problem without the observer."""
        if self._unobserved is None:
            self._unobserved = self._suite.get_problem(0)
        return self._unobserved

    def _constraints(self, x: Array) -> Array:
        rows: Array = self._coco.constraint(x)
        if self.best is None:
            if len(self._known_rows) > 2 * _MOST_INFEASIBLE:
                self._known_rows.clear()
            self._known_rows[x.tobytes()] = rows.tobytes()
        return rows

    def _least_infeasible(self) -> Array:
        known = self._known_rows
        rows = b"".join(
            known.get(x) or self.rows_at(np.frombuffer(x).copy()).tobytes() for x in self._infeasible
        )
        violations = np.frombuffer(rows).reshape(len(self._infeasible), -1).max(axis=1, initial=0.0)
        return np.frombuffer(self._infeasible[np.nan_to_num(violations, nan=np.inf).argmin()]).copy()

    def _with_answer(self, account: Account, answer: Array | None) -> Account:
        header = re.search(r"Fopt \(([^)]*)\)", account.log["dat"])
        optimum = float(header[1]) if header else math.nan

        def judged(x: Array) -> tuple[Evaluated, float]:
            value = float(self._plain()(x)) if math.hypot(*x.tolist()) <= LARGEST_NORM else math.inf
            rows = self.rows_at(x)
            error = max(value - optimum, 0.0) + float(np.maximum(rows, 0).sum())
            return Evaluated(x.tolist(), value, self.violation(x, rows)), error

        best: tuple[Evaluated | None, float | None] = None, None
        if self.best:
            best = Evaluated(self.best, self._best_value, 0.0), max(self._best_value - optimum, 0.0)
        elif self._infeasible:
            best = judged(self._least_infeasible())
        point, error = best if answer is None else judged(answer)
        return account.with_answer(point)._replace(
            violation=best[0] and best[0].violation, answer_error=error
        )

    def _objective(self, x: Array) -> float:
        meter, coco = self.meter, self._coco
        spent = self._spent_at_last_f = meter.nfev + meter.ncev
        if coco.evaluations + coco.evaluations_constraints != spent - 1:
            self._catch_up(meter.nfev - 1, meter.ncev)
        if math.hypot(*x.tolist()) > LARGEST_NORM:
            return math.inf
        value = coco(x)
        if value < self._best_value and self._keep_if_best(x, value):
            meter.end(TARGET_HIT)
        return value

    def _objective_of_rows(self, points: Array) -> list[float]:
        meter, coco, values = self.meter, self._coco, []
        if np.abs(points).max() < LARGEST_NORM / len(points[0]):  # false for NaN
            self._catch_up(meter.nfev, meter.ncev)
            for x in points:
                values.append(value := coco(x))
                if value < self._best_value and self._keep_if_best(x, value):
                    meter.end_reason = TARGET_HIT
                    break
            self._spent_at_last_f = meter.nfev + meter.ncev + len(values)
        return values

    def _keep_if_best(self, x: Array, value: float) -> bool:
        """Returns whether it hits the final target."""
        if value != self._coco.best_observed_fvalue1:  # x is infeasible
            if self.best is None:
                self._infeasible.append(x.tobytes())
                if len(self._infeasible) > _MOST_INFEASIBLE:
                    self._infeasible = [self._least_infeasible().tobytes()]
                    self._known_rows.clear()
            return False
        self._best_value, self.best = value, x.tolist()
        return bool(self._coco.final_target_hit)

    def _catch_up(self, nfev: int, ncev: int) -> None:
        """COCO does not count calls with NaN or inf in x. Make as many, at a point that earns nothing."""
        coco = self._coco
        for _ in range(ncev - coco.evaluations_constraints):
            coco.constraint(self._stand_in)
        for _ in range(nfev - coco.evaluations):
            if math.isfinite(value := coco(self._stand_in)) and value == coco.best_observed_fvalue1:
                self._stand_in_value = value

    def _read(self, kind: str) -> str:
        pattern = "*.info" if kind == "info" else f"*/*.{kind}"
        return "".join(path.read_text() for path in self._folder.glob(pattern))
