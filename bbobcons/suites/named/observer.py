"""A problem given by functions, under an observer that works like COCO's.

It judges each point at which f is called, and looks at the constraints there without charging for it.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bbobcons.problem import Array, Meter
from bbobcons.problem.meter import TARGET_HIT
from bbobcons.problem.user_settings import UserSettings
from bbobcons.suites.blame import ProblemFault, in_problem
from bbobcons.suites.definition import Definition
from bbobcons.suites.interface import Account, Baseline, Evaluated, Step
from bbobcons.suites.named import checks
from bbobcons.suites.named.accuracy import yardstick
from bbobcons.suites.probe import CHANGED, Probe, is_same
from bbobcons.suites.settings import Settings


class ObservedDefinition:
    """With `recheck`, the best point is evaluated again at the end, and so are the points of a `probe`."""

    def __init__(
        self,
        definition: Definition,
        settings: Settings,
        rng: np.random.Generator,
        scratch: Path,
        recheck: bool = False,
        probe: Probe | None = None,
        user_settings: UserSettings | None = None,
    ) -> None:
        self._definition, self._tolerance, self._stop_at = definition, settings.tolerance, settings.stop_at
        self._scratch, self._recheck, self._probe = scratch, recheck, probe
        self.misleads = definition.exact is not None
        self.best: Evaluated | None = None
        self._best_rank = (math.inf, math.inf)  # violation, value
        self._nearly_feasible: Evaluated | None = None
        self._history: list[Step] = []
        self._free_calls: dict[bytes, Evaluated | None] = {}  # the latest uncharged values, by point
        self._as_user = as_user = (user_settings or UserSettings()).call
        constraints = definition.rows(lambda function, x, args: as_user(function, x, *args))
        self._rows = constraints.evaluate if constraints else None
        if constraints:
            constraints.evaluate = self.rows_at
        self.meter = Meter(
            self._objective,
            constraints,
            definition.start(rng, settings.start),
            definition.lower,
            definition.upper,
            settings.evaluations(definition.dimension),
            look_at_g=self.rows_at,
            integrality=definition.integrality,
            x_scale=definition.x_scale,
        )

    def signal_restart(self) -> None:
        pass

    def rows_at(self, x: Array) -> Array:
        return self._call(self._rows, x.copy()) if self._rows else np.empty(0)

    def violation(self, x: Array, rows: Array) -> float:
        beyond = np.maximum(self._definition.lower - x, x - self._definition.upper).max()
        violation = rows.max(initial=max(beyond, 0.0)) if np.isfinite(x).all() else math.inf
        return math.inf if math.isnan(violation) else float(violation)

    def is_feasible(self, x: Array) -> bool:
        return self._violation(x) == 0

    def take_probe(self) -> Probe | None:
        """Evaluate the points by which a sweep recognizes this problem, including a stored best point."""
        probe = checks.take_probe(self._definition, self._evaluate, self._probe)
        if (
            probe
            and self._probe
            and self._probe.point
            and (again := self._look_at(np.array(self._probe.point)))
        ):
            return probe.with_point(again)
        return probe

    def finish(self, answer: Array | None = None) -> Account:
        is_steady = self._is_as_probed()
        baseline = self._baseline()
        repeats, noise = self._confirm_best(is_steady, baseline) if self._recheck else (None, 0.0)
        best, nearly_feasible = self.best, self._nearly_feasible
        log = {
            "history": self._history,
            "best": best and best._asdict(),
            "nearly_feasible": nearly_feasible and nearly_feasible._asdict(),
            "baseline": baseline,
        }
        returned = best
        if answer is not None and not (best and answer.tolist() == best.x):
            returned = self._estimate(answer, 1 if repeats is not False else checks.DRAWS)[0]
        account = Account(self.meter.nfev, self.meter.ncev, None, None, None, log, best and best.violation)
        account = account.with_answer(returned)._replace(
            repeats=repeats, noise=noise, nearby_value=self._nearby_value()
        )
        if not (best and best.violation == 0 and math.isfinite(best.value)):
            return account
        optimum = self._definition.optimum
        error = None if optimum is None else (best.value - optimum) / (abs(optimum) or 1.0)
        return account._replace(best_value=best.value, error=error, x=tuple(best.x))

    def close(self) -> None:
        pass

    def _call(self, function: Callable[..., Any], *arguments: object) -> Any:
        try:
            return in_problem(self._scratch, function, *arguments)
        except ProblemFault as fault:
            self.meter.fail(fault)

    def _violation(self, x: Array) -> float:
        return self.violation(x, self.rows_at(x)) if np.isfinite(x).all() else math.inf

    def _objective(self, x: Array) -> float:
        seen = value = self._call(self._as_user, self._definition.objective, x.copy())
        if self.misleads:
            value = self._call(self._as_user, self._definition.true_objective, x.copy())
        # Once a point is feasible, only a lower value can matter, and the constraints may be expensive.
        if self._best_rank[0] > 0 or value < self._best_rank[1]:
            self._judge(x, value)
        return seen

    def _judge(self, x: Array, value: float) -> None:
        point = Evaluated(x.tolist(), value, self._violation(x))
        if self.best is None and np.array_equal(x, self.meter.first_x0):
            self._free_calls[x.tobytes()] = point
        rank = point.violation, value if math.isfinite(value) else math.inf
        is_best = self.best is None or rank < self._best_rank
        to_beat = self._nearly_feasible.value if self._nearly_feasible else math.inf
        is_nearly_feasible = point.violation <= self._tolerance and rank[1] < to_beat
        if is_best or is_nearly_feasible:
            self._history.append(Step(self.meter.nfev, self.meter.ncev, value, point.violation))
        if is_nearly_feasible:
            self._nearly_feasible = point
        if is_best:
            self.best, self._best_rank = point, rank
            if point.violation == 0 and self._is_close_enough(rank[1]):
                self.meter.end(TARGET_HIT)

    def _is_close_enough(self, value: float) -> bool:
        """Papers stop at an error relative to f*, and the report must agree that such a run is solved."""
        optimum, stop_at = self._definition.optimum, self._stop_at
        if optimum is None or stop_at is None or (optimum and value - optimum >= stop_at * abs(optimum)):
            return False
        history = [step.value for step in self._history]
        measure = yardstick(optimum, self._baseline().start_value, self._nearby_value(), [history])
        return bool(measure.error(value) <= stop_at)

    def _evaluate(self, x: Array) -> Array | None:
        """f and the rows of g, for the harness alone. A fault in such a call must not undo the trial."""
        try:
            rows = in_problem(self._scratch, self._rows, x.copy()) if self._rows else np.empty(0)
            value = in_problem(self._scratch, self._as_user, self._definition.true_objective, x.copy())
        except ProblemFault:
            self._free_calls[x.tobytes()] = None
            return None
        self._free_calls[x.tobytes()] = Evaluated(x.tolist(), value, self.violation(x, rows))
        return np.append(value, rows)

    def _look_at(self, x: Array) -> Evaluated | None:
        if x.tobytes() not in self._free_calls:
            self._evaluate(x)
        return self._free_calls[x.tobytes()]

    def _baseline(self) -> Baseline:
        start = self._look_at(self.meter.first_x0)
        return Baseline(self._definition.optimum, *(start[1:] if start else (None, None)))

    def _nearby_value(self) -> float | None:
        near = self._look_at(checks.nearby(self._definition, self.meter.first_x0)) if self._probe else None
        return near.value if near else None

    def _is_as_probed(self) -> bool:
        """Whether the probe's values repeat. Raises if they differ from those before the sweep."""
        if (
            not self._probe
            or (found := checks.take_probe(self._definition, self._evaluate, self._probe)) is None
        ):
            return True
        if not found.matches(self._probe):
            raise ProblemFault(CHANGED)
        return not found.is_noisy

    def _estimate(self, x: Array, draws: int, *known: Array | None) -> tuple[Evaluated, float]:
        """The mean of new draws, which no search has selected for being low, and the range of their f."""
        results = [*known, *(self._evaluate(x) for _ in range(draws - len(known)))]
        if not (drawn := [result for result in results if result is not None and np.isfinite(result).all()]):
            return Evaluated(x.tolist(), math.nan, math.inf), 0.0
        mean = drawn[0] + np.mean(np.subtract(drawn, drawn[0]), axis=0)  # exact where the draws are equal
        spread = float(np.ptp([result[0] for result in drawn]))
        return Evaluated(x.tolist(), float(mean[0]), self.violation(x, mean[1:])), spread

    def _confirm_best(self, is_steady: bool, baseline: Baseline) -> tuple[bool | None, float]:
        """Whether the best point's values repeat, and the noise. If not, new draws replace its value."""
        best = self.best
        if not (best and math.isfinite(best.value) and math.isfinite(best.violation)):
            return None if is_steady else False, 0.0
        x = np.array(best.x)
        first, again = self._evaluate(x), self._look_at(x)
        if (
            is_steady
            and again
            and is_same(best.value, again.value, baseline.start_value or 0.0)
            and is_same(best.violation, again.violation, baseline.start_violation or 0.0)
        ):
            return True, 0.0
        fair, noise = self._estimate(x, checks.DRAWS, first)
        # The history holds the lowest draws, so each of its values is raised by the error of the best one.
        bias = fair.value - best.value
        self._history = [
            step._replace(
                value=fair.value if step.value == best.value else step.value + bias,
                violation=max(step.violation, fair.violation),
            )
            for step in self._history
        ]
        self.best = fair = fair._replace(violation=max(best.violation, fair.violation))
        self._nearly_feasible = fair if fair.violation <= self._tolerance else None
        return False, noise
