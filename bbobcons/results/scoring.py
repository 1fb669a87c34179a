"""Score trials on named problems. They are scored together, because all solvers share f* and the gap."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from bbobcons.errors import listed
from bbobcons.results.reader import ResultFolder
from bbobcons.results.records import Record
from bbobcons.suites.interface import Baseline, Step
from bbobcons.suites.named.accuracy import Yardstick, yardstick

_MISQUOTED = 1e-6  # a given optimum may be this far above the true one, relatively


class NamedTrial(NamedTuple):
    """A done trial. Its history may be cut short before it is scored."""

    record: Record
    history: Sequence[Step]
    baseline: Baseline
    run: tuple[str, int, int, str]  # the problem, instance, seed and kind of start, which fix x0

    @classmethod
    def read(cls, folder: ResultFolder, record: Record) -> "NamedTrial":
        run = str(record.function), record.instance, folder.settings.seed, folder.settings.start
        return cls(record, folder.trace(record).history, folder.baseline(record), run)

    def least(self, tolerance: float = 0.0) -> float:
        """The least value with a violation up to `tolerance`, or inf."""
        feasible = (step.value for step in self.history if step.violation <= tolerance)
        return min(filter(math.isfinite, feasible), default=math.inf)


class Scoring:
    """Counts a point as feasible if its violation is at most `tolerance`.

    Attributes:
        optima: the given optima, by problem.
        references: f* of each problem: its optimum, or else the least feasible value of any trial, or inf.
        beaten: the problems on which a feasible point is clearly better than the given optimum.
        noisy: the problems on which a best value did not repeat.
        guessed_starts: the problems for which f(x0) is not stored.
    """

    def __init__(self, trials: Iterable[NamedTrial], tolerance: float = 0.0) -> None:
        self._tolerance = tolerance
        self.optima: dict[str, float] = {}
        least: dict[str, float] = {}
        runs = defaultdict(list)
        for trial in trials:
            name = trial.run[0]
            runs[trial.run].append(trial)
            least[name] = min(least.get(name, math.inf), trial.least(tolerance))
            if trial.baseline.optimum is not None:
                self.optima[name] = trial.baseline.optimum
        self.references = least | self.optima
        self._yardsticks = {
            run: yardstick(self.references[run[0]], *_start(own), [[s.value for s in t.history] for t in own])
            for run, own in runs.items()
        }
        everyone = [trial for own in runs.values() for trial in own]
        self.beaten = sorted({trial.run[0] for trial in everyone if self._beats_optimum(trial)})
        self.noisy = sorted({trial.run[0] for trial in everyone if trial.record.repeats is False})
        self.guessed_starts = sorted(
            {run[0] for run, own in runs.items() if all(t.baseline.start_value is None for t in own)}
        )

    def yardstick(self, trial: NamedTrial) -> Yardstick:
        return self._yardsticks[trial.run]

    def error(self, trial: NamedTrial, values: Any) -> Any:
        """The error of one value of this trial, or of an array of them."""
        return self.yardstick(trial).error(values, trial.record.noise)

    def warnings(self) -> list[str]:
        """The warnings that both the closing table and the report show."""
        beaten = f"A feasible point is better than the given optimum of {listed(self.beaten)}: check it."
        noisy = (
            f"The values of {listed(self.noisy)} do not repeat, most likely from noise. Each best point is "
            "scored by the mean of new calls, and no finer than they vary. For exact scores, give "
            "Definition(..., exact=) the objective without noise."
        )
        return [beaten] * bool(self.beaten) + [noisy] * bool(self.noisy)

    def _beats_optimum(self, trial: NamedTrial) -> bool:
        if (optimum := self.optima.get(trial.run[0])) is None:
            return False
        margin = _MISQUOTED * (abs(optimum) or self.yardstick(trial).gap) + 3 * trial.record.noise
        return trial.least() < optimum - margin


def _start(trials: Sequence[NamedTrial]) -> tuple[float | None, float | None]:
    """f at and near x0. Where it is not stored, the first value that most solvers saw stands for it."""
    stored = [(t.baseline.start_value, t.record.nearby_value) for t in trials]
    stored = [pair for pair in stored if None not in pair] or [pair for pair in stored if pair[0] is not None]
    if stored:  # under noise, each trial has its own draw
        return sorted(stored, key=lambda pair: pair[0] or 0.0)[len(stored) // 2]
    steps = [step for trial in trials for step in trial.history[:1] if math.isfinite(step.value)]
    counts = Counter(step.value for step in steps)
    ranked = [(-counts[step.value], step.nfev + step.ncev, step.value) for step in steps]
    return min(ranked)[-1] if ranked else None, None
